"""What the stages hand on: a `Grid` of raw rows, and a `Sheet` of named columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import polars as pl

from ..core.errors import FourfoldError, listing, unknown
from ..settings.spelling import Note

MAX_COLUMNS = 20_000
MAX_LINE = 1_000_000
MAX_UNPACKED = 2 * 10**9
HEAD = 60  # the header is looked for in this many rows

Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad")) | {0x2212: "-", 0x2013: "-"}


@lru_cache(maxsize=1 << 16)
def spelling(text: str) -> str:
    """A name or level without stray spaces, invisible marks or a needless `.0`."""
    plain = " ".join(unicodedata.normalize("NFKC", text).translate(_INVISIBLE).split())
    if len(plain) > 2 and plain[0] == plain[-1] == '"':
        plain = plain[1:-1].strip()
    if re.fullmatch(r"-?\d(?:\.\d+)?[eE]\+0\d", plain) and float(plain).is_integer():
        return str(int(float(plain)))
    return re.sub(r"^(-?\d+)[.,](0|00|0000+)$|^(0)[.,]000$", r"\1\3", plain)


def key(text: object) -> str:
    """The spelling without its case."""
    return spelling(str(text)).casefold()


def filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def text_of(position: int) -> pl.Expr:
    """A column of a sheet's frame, trimmed, with "" for nothing."""
    return pl.col(str(position)).fill_null("").str.strip_chars()


def damaged(kind: str, error: BaseException) -> FourfoldError:
    reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:120]
    return FourfoldError(f"The {kind} cannot be read: it is cut short or damaged ({reason}). Save or copy it again.")


def check_width(count: int) -> None:
    if count > MAX_COLUMNS:
        raise FourfoldError(f"There are {count:,} columns, past the limit of {MAX_COLUMNS:,}. Keep those you need.")


@dataclass
class Origin:
    """What the format knows about the data, besides the cells."""

    unit: str = "row"
    """What a place is called: `line` in a text file."""
    delimiter: str = ""
    guessed: str = ""
    """The code page, if it was guessed."""
    merged: dict[int, int] = field(default_factory=dict)
    """For each column in which a cell is merged over several rows, the last such row."""
    unfinished: bool = False
    """Whether the text ends without a line end."""
    row_names: bool = False
    """Whether rows begin with a number in quotes, as R writes their names."""
    weight: str | None = None
    """The column by which the file says that its rows are weighted."""
    notes: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        """`Line 7` or `Row 7`."""
        return f"{self.unit.capitalize()} {line}"

    def places(self, lines: Sequence[int]) -> str:
        return f"{self.unit}{'s' if len(lines) > 1 else ''} {listing(lines, 6)}"


@dataclass
class RawRows:
    """Rows of text, of which none is yet known to be a header."""

    rows: Callable[[], Iterator[Row]]
    head: list[Row]
    """The first rows that are not blank."""
    origin: Origin
    scan: Callable[[int, int], pl.LazyFrame | None] | None = None
    """For a large file: from the header's line and width, the rows below it, if they are all plain and complete."""

    @classmethod
    def of(cls, rows: Sequence[Row], origin: Origin) -> RawRows:
        return cls(lambda: iter(rows), [row for row in rows if filled(row[1])][:HEAD], origin)


class Fault(NamedTuple):
    """What is wrong with a count."""

    problem: str
    """What is said of the subject, as in `is negative`."""
    edit: str = ""
    """A clause on how to mend the file."""
    hint: str = ""
    """A sentence on the settings that would settle it."""
    subject: str = "the count"

    def at(self, place: str) -> Note:
        edit = f"; {self.edit}" if self.edit else ""
        return Note(f"{place}: {self.subject} {self.problem}{edit}.", self.hint)


class Value(NamedTuple):
    """One distinct text of a column."""

    text: str | None
    rows: int
    line: int
    """Where it first occurs."""


class Sheet:
    """Named columns of text. `frame` has the column `line`, and one named by its position for each of `names`.

    In a file of counts it also has `subjects`, the number for which each row stands. In one of rates those are the
    row's events, and it has their `time`.
    """

    def __init__(self, names: list[str], frame: pl.LazyFrame, origin: Origin, size: int | None = None) -> None:
        self.names, self.origin = names, origin
        self.size = size
        """The number of rows as read; None if the file is only scanned."""
        self.labels: dict[int, dict[str, str]] = {}
        """For a column with value labels, the label of each code's key."""
        self.orders: dict[int, list[str]] = {}
        """For a column of ordered categories, their keys."""
        self.durations: set[int] = set()
        """The columns of stored durations, whose text is a number of days."""
        self.above: list[Row] = []
        """The rows above the header."""
        self.blank_lines: list[int] = []
        """Those below the header, in a file that is not only scanned."""
        self.typed = False
        """Whether it was made from a typed table, so that its rows and columns are not ones that the user sees."""
        self.heading = ""
        """Of the exposure's levels in such a table."""
        self.frame = frame

    @property
    def frame(self) -> pl.LazyFrame:
        return self._frame

    @frame.setter
    def frame(self, frame: pl.LazyFrame) -> None:
        self._frame = frame
        self._counted: list[pl.DataFrame] = []

    @property
    def notes(self) -> list[str]:
        return self.origin.notes

    def find(self, name: object) -> int | None:
        """The position of the column that the user means, if there is one."""
        for same in (lambda text: text == name, lambda text: key(text) == key(name)):
            found = [i for i, text in enumerate(self.names) if same(text)]
            if len(found) > 1 and key(name):
                places = listing(i + 1 for i in found)
                raise FourfoldError(f"Columns {places} are all called '{name}'. Rename all but one of them.")
            if len(found) == 1:
                return found[0]
        return None

    def column(self, name: object) -> int:
        if (position := self.find(name)) is None:
            raise unknown("column", name, [text.strip() for text in self.names if text.strip()])
        return position

    def title(self, position: int) -> str:
        return " ".join(self.names[position].split())

    def fault_at(self, line: int, position: int, fault: str | Fault) -> str:
        place = f"{self.origin.place(line)}, column '{self.title(position)}'"
        return fault.at(place) if isinstance(fault, Fault) else f"{place}: {fault}."

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect(engine="streaming")
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise damaged("data", error) from None

    def rows(self, query: pl.LazyFrame) -> list[Row]:
        """Some rows of the frame, with their cells trimmed."""
        found = self.collect(query.select("line", *map(text_of, range(len(self.names)))))
        return [(line, cells) for line, *cells in found.iter_rows()]

    def combinations(self, positions: Iterable[int]) -> pl.DataFrame:
        """The distinct texts of some columns together, each with its first `line`, its `rows` and its `subjects`.

        This is the one pass over a large file; all else is worked out on these few rows.
        """
        columns, schema = [str(position) for position in dict.fromkeys(positions)], self.frame.collect_schema()
        time = [pl.sum("time")] if "time" in schema else []
        keys: list[Any] = columns or [pl.lit(0).alias("all")]
        for counted in self._counted:
            if set(columns) <= set(counted.columns):
                return counted.group_by(keys).agg(pl.min("line"), pl.sum("rows", "subjects"), *time).sort("line")
        subjects = pl.sum("subjects") if "subjects" in schema else pl.len()
        query = self.frame.group_by(keys).agg(pl.min("line"), *time, rows=pl.len(), subjects=subjects)
        self._counted.append(self.collect(query).sort("line"))
        return self._counted[-1]

    def values(self, position: int) -> list[Value]:
        """In the order of the file."""
        return [Value(*row) for row in self.combinations([position]).select(str(position), "rows", "line").iter_rows()]

    def set_aside(self, lines: Sequence[int], what: str) -> None:
        """Take rows out of the data, and say what they are."""
        if lines:
            self.frame = self.frame.filter(~pl.col("line").is_in(list(lines)))
            self.notes.append(f"Left out as {what}: {self.origin.places(sorted(lines))}.")
