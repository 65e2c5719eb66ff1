"""The stages of reading pass on `RawRows`, a grid of text, and `Sheet`, which has named columns.

Names and levels are compared by their *key*, which is their text without case, stray spaces or invisible marks.
"""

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
"""A row is the number of the line on which it starts, and its cells."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad")) | {0x2212: "-", 0x2013: "-"}


@lru_cache(maxsize=1 << 16)
def spelling(text: str) -> str:
    """Remove stray spaces, invisible marks, enclosing quotes and a needless `.0` from a name or level."""
    plain = " ".join(unicodedata.normalize("NFKC", text).translate(_INVISIBLE).split())
    if len(plain) > 2 and plain[0] == plain[-1] == '"':
        plain = plain[1:-1].strip()
    if re.fullmatch(r"-?\d(?:\.\d+)?[eE]\+0\d", plain) and float(plain).is_integer():
        return str(int(float(plain)))
    return re.sub(r"^(-?\d+)[.,](0|00|0000+)$|^(0)[.,]000$", r"\1\3", plain)


def key(text: object) -> str:
    """Return the form in which names and levels are compared, which is the `spelling` without its case."""
    return spelling(str(text)).casefold()


def filled(cells: Sequence[str]) -> int:
    """Count the cells that are not blank."""
    return sum(1 for cell in cells if cell.strip())


def text_of(position: int) -> pl.Expr:
    """Select a column of a sheet's frame as trimmed text, with "" in place of null."""
    return pl.col(str(position)).fill_null("").str.strip_chars()


def damaged(kind: str, error: BaseException) -> FourfoldError:
    """Make the error for a file that its format's reader could not read."""
    reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:120]
    return FourfoldError(f"The {kind} cannot be read: it is cut short or damaged ({reason}). Save or copy it again.")


def check_width(count: int) -> None:
    if count > MAX_COLUMNS:
        raise FourfoldError(f"There are {count:,} columns, past the limit of {MAX_COLUMNS:,}. Keep those you need.")


@dataclass
class Origin:
    """An origin holds what the file's format knows about the data, besides the cells."""

    unit: str = "row"
    """Messages call a place a `line` in a text file, and a `row` elsewhere."""
    delimiter: str = ""
    guessed: str = ""
    """The name of the code page is kept if it was guessed."""
    merged: dict[int, int] = field(default_factory=dict)
    """Each column that has a cell merged over several rows is mapped to the last such row."""
    unfinished: bool = False
    """The text is unfinished if it ends without a line end."""
    row_names: bool = False
    """A file has row names if its rows begin with a number in quotes, as R writes them."""
    weight: str | None = None
    """An SPSS file may name a column by which its rows are weighted."""
    notes: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        """Name a place at the start of a message, as in `Line 7` or `Row 7`."""
        return f"{self.unit.capitalize()} {line}"

    def places(self, lines: Sequence[int]) -> str:
        """Name some places within a message, as in `lines 7, 9`."""
        return f"{self.unit}{'s' if len(lines) > 1 else ''} {listing(lines, 6)}"


@dataclass
class RawRows:
    """Raw rows are a file's rows of text, before any of them is known to be a header."""

    rows: Callable[[], Iterator[Row]]
    head: list[Row]
    """The head is the first `HEAD` rows that are not blank."""
    origin: Origin
    scan: Callable[[int, int], pl.LazyFrame | None] | None = None
    """A large file has a fast reader, which takes the header's line and width and returns the rows below it.

    The reader returns None unless all those rows are plain and complete.
    """

    @classmethod
    def of(cls, rows: Sequence[Row], origin: Origin) -> RawRows:
        return cls(lambda: iter(rows), [row for row in rows if filled(row[1])][:HEAD], origin)


class Fault(NamedTuple):
    """A fault says what is wrong with a count, in parts from which a message is built."""

    problem: str
    """The problem is the predicate of the message, such as `is negative`."""
    edit: str = ""
    """The edit is a clause that says how to mend the file."""
    hint: str = ""
    """The hint is a sentence that names the settings that would resolve the fault."""
    subject: str = "the count"

    def at(self, place: str) -> Note:
        """Build the message for this fault at a place in the file."""
        edit = f"; {self.edit}" if self.edit else ""
        return Note(f"{place}: {self.subject} {self.problem}{edit}.", self.hint)


class Value(NamedTuple):
    """A value is one distinct text of a column, with the number of rows that hold it."""

    text: str | None
    rows: int
    line: int
    """The text first occurs on this line."""


class Sheet:
    """A sheet is a file's data as named columns of text.

    `frame` has the column `line`, and for each of `names` a column that is named by its position: "0", "1" and so on.
    In a file of counts it also has `subjects`, the number of subjects for which each row stands. In a file of rates,
    `subjects` holds each row's events and `time` its time at risk. In a file of arms, they hold each arm's events and
    size.
    """

    def __init__(self, names: list[str], frame: pl.LazyFrame, origin: Origin, size: int | None = None) -> None:
        self.names = names
        self.origin = origin
        self.size = size
        """The size is the number of rows as read, or None if the file is only scanned."""
        self.labels: dict[int, dict[str, str]] = {}
        """Each column that has value labels maps the key of each code to its label."""
        self.orders: dict[int, list[str]] = {}
        """Each column of ordered categories lists their keys in order."""
        self.durations: set[int] = set()
        """A column of stored durations has a number of days as its text."""
        self.above: list[Row] = []
        """The rows above the header are kept here."""
        self.blank_lines: list[int] = []
        """The blank lines below the header are listed here, unless the file is only scanned."""
        self.typed = False
        """A sheet that was made from a typed table has rows and columns that the user never sees."""
        self.heading = ""
        """A typed table may have a heading over the exposure's levels."""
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
        """Find a column's position by its exact name, or else by its key. Return None if there is no such column."""
        for same in (lambda text: text == name, lambda text: key(text) == key(name)):
            found = [i for i, text in enumerate(self.names) if same(text)]
            if len(found) > 1 and key(name):
                places = listing(i + 1 for i in found)
                raise FourfoldError(f"Columns {places} are all called '{name}'. Rename all but one of them.")
            if len(found) == 1:
                return found[0]
        return None

    def column(self, name: object) -> int:
        """Find a column's position, and refuse a name that no column has."""
        if (position := self.find(name)) is None:
            raise unknown("column", name, [text.strip() for text in self.names if text.strip()])
        return position

    def title(self, position: int) -> str:
        """Return a column's name as messages show it."""
        return " ".join(self.names[position].split())

    def fault_at(self, line: int, position: int, fault: str | Fault) -> str:
        """Word a fault as a message that starts with its line and column."""
        place = f"{self.origin.place(line)}, column '{self.title(position)}'"
        if isinstance(fault, Fault):
            return fault.at(place)
        return f"{place}: {fault}."

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """Run a query, and report any failure as damage to the file."""
        try:
            return query.collect(engine="streaming")
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise damaged("data", error) from None

    def rows(self, query: pl.LazyFrame) -> list[Row]:
        """Run a query on the frame, and return its rows with their cells trimmed."""
        found = self.collect(query.select("line", *map(text_of, range(len(self.names)))))
        return [(line, cells) for line, *cells in found.iter_rows()]

    def combinations(self, positions: Iterable[int]) -> pl.DataFrame:
        """Group the rows by their texts in some columns, in the order of the file.

        Each group has its first `line`, its number of `rows`, and its sums of `subjects` and of any `time`. This is the
        only pass over a large file. The result is kept, and a later call for some of the same columns is summed from
        it.
        """
        columns = [str(position) for position in dict.fromkeys(positions)]
        schema = self.frame.collect_schema()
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
        """List the distinct texts of a column, in the order of the file."""
        return [Value(*row) for row in self.combinations([position]).select(str(position), "rows", "line").iter_rows()]

    def set_aside(self, lines: Sequence[int], what: str) -> None:
        """Take rows out of the data, and say what they are."""
        if lines:
            self.frame = self.frame.filter(~pl.col("line").is_in(list(lines)))
            self.notes.append(f"Left out as {what}: {self.origin.places(sorted(lines))}.")
