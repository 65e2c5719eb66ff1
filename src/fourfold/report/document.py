"""A result laid out for people, before it is terminal text, Markdown, HTML, a Word document or a sheet."""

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
    text: str


@dataclass(frozen=True)
class Text:
    """Lines that belong together, each wrapped on its own."""

    lines: Sequence[str]


class Finding(Text):
    """The answer to the question asked."""


class Caution(Text):
    """What may make the numbers mean something else than they seem to."""


class Small(Text):
    """Footnotes, and the like."""


class MethodsLine(Small):
    """Left out of a report, which has a methods paragraph."""


class Hint(Small):
    """What to try next. It shows on the screen only."""


@dataclass(frozen=True)
class Count:
    """A cell with a count, its total and its percentage."""

    count: int
    total: int

    @property
    def fraction(self) -> str:
        return f"{self.count}/{self.total}"

    @property
    def percent(self) -> str:
        return share(self.count / self.total) if self.total else ""

    def __str__(self) -> str:
        return f"{self.fraction} ({self.percent})" if self.total else self.fraction


Cell = str | Count


@dataclass(frozen=True)
class Grid:
    """A table whose first column names its rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    align: str
    """`l` or `r` for each column; the last letter serves for the rest."""
    summaries: int = 0
    """How many of the last rows sum up the others."""

    def side(self, column: int) -> str:
        return self.align[min(column, len(self.align) - 1)]

    def is_summary(self, row: int) -> bool:
        return row >= len(self.rows) - self.summaries

    def without_empty_columns(self) -> Grid:
        keep = [i for i in range(len(self.header)) if not i or any(row[i] for row in self.rows)]
        rows = [[row[i] for i in keep] for row in self.rows]
        return Grid([self.header[i] for i in keep], rows, "".join(map(self.side, keep)), self.summaries)


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Picture:
    """A figure. Like `Code`, it shows in reports only."""

    chart: Any


@dataclass(frozen=True)
class Script:
    """Markup made by the package itself, in which any text from a user is already escaped. It shows in HTML only."""

    markup: str
    caption: str


Block = Heading | Text | Grid | Code | Picture | Script
MOST_ROWS = 200


class Report(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Footnotes:
    """Numbers each note as it is first marked, so that none can stand without its mark."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def marked(self, text: str, notes: Iterable[str]) -> str:
        numbers = sorted({self._numbers.setdefault(note, len(self._numbers) + 1) for note in notes})
        return f"{text} [{','.join(map(str, numbers))}]".strip() if numbers else text

    def lines(self) -> list[str]:
        return [prefixed(f"[{i}] ", note) for note, i in self._numbers.items()]


@singledispatch
def layout(result: Result) -> list[Block]:
    """The blocks that show a result. By default, its tidy rows."""
    return tidy_grid(tidy_columns(result))


@singledispatch
def title_of(result: Result) -> str:
    return "Results"


def to_send(blocks: Iterable[Block]) -> list[Block]:
    """Without any advice on settings."""
    kept: list[Block] = []
    for block in blocks:
        if not isinstance(block, Text):
            kept.append(block)
        elif not isinstance(block, Hint) and (lines := list(filter(None, map(without_hint, block.lines)))):
            kept.append(replace(block, lines=lines))
    return kept


def first_rows_only(total: int, what: str = "rows") -> list[str]:
    """What to say if there are too many to show."""
    more = f"The first {MOST_ROWS} of {total:,} {what} are shown. A CSV file of the results has them all."
    return [more] if total > MOST_ROWS else []


def tidy_grid(columns: dict[str, Any]) -> list[Block]:
    total = len(next(iter(columns.values()), ()))
    rows = rows_of({name: values[:MOST_ROWS] for name, values in columns.items()})
    names = [name for name in columns if any(row[name] not in (None, "") for row in rows)]
    align = "".join("l" if any(isinstance(row[name], str) for row in rows) else "r" for name in names)
    grid = Grid(names, [[_cell(row[name]) for name in names] for row in rows], align or "l")
    return [grid, Small(first_rows_only(total))]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return "" if value is None else str(value)


def joined(items: Iterable[str]) -> str:
    """`a, b and c`."""
    *first, last = list(items) or [""]
    return " and ".join(filter(None, [", ".join(first), last]))
