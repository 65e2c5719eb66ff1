"""Define the blocks in which a result is laid out, before it becomes text, HTML, a Word document or a sheet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, NamedTuple

from ..core.results import Result, rows_of, tidy_columns
from ..settings.spelling import prefixed, without_hint
from .rounding import number, share


@dataclass(frozen=True)
class Heading:
    """A heading opens a section."""

    text: str


@dataclass(frozen=True)
class Text:
    """A text holds lines that belong together, each of which is wrapped on its own."""

    lines: Sequence[str]


class Finding(Text):
    """A finding answers the user's question in words."""


class Caution(Text):
    """A caution warns that the numbers may not mean what they seem to."""


class Small(Text):
    """Small print holds footnotes and other asides."""


class MethodsLine(Small):
    """A methods line names the methods used. Reports omit it, because they have a methods paragraph."""


class Hint(Small):
    """A hint suggests what to try next, and is shown only on the screen."""


@dataclass(frozen=True)
class Count:
    """A count is a cell that shows a numerator, its total and their percentage."""

    count: int
    total: int

    @property
    def fraction(self) -> str:
        return f"{self.count}/{self.total}"

    @property
    def percent(self) -> str:
        if self.total:
            return share(self.count / self.total)
        return ""

    def __str__(self) -> str:
        if self.total:
            return f"{self.fraction} ({self.percent})"
        return self.fraction


Cell = str | Count


@dataclass(frozen=True)
class Grid:
    """A grid is a table whose first column names its rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    align: str
    """The alignment is `l` or `r` for each column, and its last letter serves for any further columns."""
    summaries: int = 0
    """The last `summaries` rows sum up the rows above them."""

    def side(self, column: int) -> str:
        """Return `l` or `r`, the side to which a column is aligned."""
        return self.align[min(column, len(self.align) - 1)]

    def is_summary(self, row: int) -> bool:
        return row >= len(self.rows) - self.summaries

    def without_empty_columns(self) -> Grid:
        keep = [i for i in range(len(self.header)) if not i or any(row[i] for row in self.rows)]
        rows = [[row[i] for i in keep] for row in self.rows]
        return Grid([self.header[i] for i in keep], rows, "".join(map(self.side, keep)), self.summaries)


@dataclass(frozen=True)
class Code:
    """A code block is shown verbatim, and only in reports."""

    text: str


@dataclass(frozen=True)
class Picture:
    """A picture holds a chart, and is shown only in reports."""

    chart: Any


@dataclass(frozen=True)
class Script:
    """A script is the package's own HTML markup, in which users' text is already escaped. Only HTML shows it."""

    markup: str
    caption: str


Block = Heading | Text | Grid | Code | Picture | Script
MOST_ROWS = 200


class Report(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Footnotes:
    """Footnotes are numbered as they are first marked, so that no note can appear without its mark."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def marked(self, text: str, notes: Iterable[str]) -> str:
        """Append the numbers of the notes to the text, as in `5.57 [1,3]`."""
        numbers = sorted({self._numbers.setdefault(note, len(self._numbers) + 1) for note in notes})
        if numbers:
            return f"{text} [{','.join(map(str, numbers))}]".strip()
        return text

    def lines(self) -> list[str]:
        return [prefixed(f"[{i}] ", note) for note, i in self._numbers.items()]


@singledispatch
def layout(result: Result) -> list[Block]:
    """Return the blocks that show a result. A type with no registered view shows its tidy rows."""
    return tidy_grid(tidy_columns(result))


@singledispatch
def title_of(result: Result) -> str:
    """Return the title of a result's report."""
    return "Results"


def to_send(blocks: Iterable[Block]) -> list[Block]:
    """Remove all advice on settings from the blocks, for output that is saved or sent to other readers."""
    kept: list[Block] = []
    for block in blocks:
        if not isinstance(block, Text):
            kept.append(block)
        elif not isinstance(block, Hint) and (lines := list(filter(None, map(without_hint, block.lines)))):
            kept.append(replace(block, lines=lines))
    return kept


def first_rows_only(total: int, what: str = "rows") -> list[str]:
    """Return a line that says that only the first MOST_ROWS are shown, or no line if all are."""
    if total <= MOST_ROWS:
        return []
    return [f"The first {MOST_ROWS} of {total:,} {what} are shown. A CSV file of the results has them all."]


def tidy_grid(columns: dict[str, Any]) -> list[Block]:
    """Lay out the first tidy rows as a grid, without the columns that are empty."""
    total = len(next(iter(columns.values()), ()))
    rows = rows_of({name: values[:MOST_ROWS] for name, values in columns.items()})
    names = [name for name in columns if any(row[name] not in (None, "") for row in rows)]
    align = "".join("l" if any(isinstance(row[name], str) for row in rows) else "r" for name in names)
    grid = Grid(names, [[_cell(row[name]) for name in names] for row in rows], align or "l")
    return [grid, Small(first_rows_only(total))]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    if value is None:
        return ""
    return str(value)


def joined(items: Iterable[str]) -> str:
    """Join items as in `a, b and c`."""
    *first, last = list(items) or [""]
    return " and ".join(filter(None, [", ".join(first), last]))
