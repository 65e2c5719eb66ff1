"""A `Table` holds one 2x2 table or an array of them, and its `Source` says how it was counted."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.checks import Floats, Ints
from ...core.errors import FourfoldError
from ...core.results import Result

HOW_TO_MAKE = "Use Table(a, b, c, d), Table.from_groups(x1, n1, x2, n2) or tabulate(data, exposure=..., outcome=...)."


@dataclass(frozen=True)
class OrderedLevels:
    """This record lists the levels of an exposure that share one reference level, including the reference."""

    levels: tuple[str, ...]
    has_order: bool
    is_evident: bool
    """An order is evident if it surely runs from less to more, which the order of codes or lines need not."""
    was_sorted: bool
    """The levels count as sorted if they were moved from the order in which they were typed."""


@dataclass(frozen=True)
class Source:
    """A source records how a table was counted from data."""

    exposure: str = ""
    outcome: str = ""
    exposed: str = ""
    unexposed: str = ""
    case: str = ""
    noncase: str = ""
    rows_used: int = 0
    rows_missing: int = 0
    groups: tuple[str, ...] = ()
    """Each table of an array has its name here."""
    by: str = ""
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    _is_level_named: bool = field(default=False, repr=False)
    """A level counts as named if the user chose the exposed level or its reference."""
    _outcome_totals: tuple[int, int] = field(default=(0, 0), repr=False)
    """The totals count the cases and the non-cases in the data, whether or not their exposure is known."""
    _is_typed: bool = field(default=False, repr=False)
    """A table counts as typed if its counts came after the command."""
    _count_columns: tuple[str, ...] = field(default=(), repr=False)
    """The counts came from the four columns named here."""
    _has_totals: bool = field(default=False, repr=False)
    """The count columns held events and totals if this is true, and otherwise the four cells."""
    _heading: str = field(default="", repr=False)
    """A typed table had this heading over the exposure's levels."""
    _ordered_levels: OrderedLevels | None = field(default=None, repr=False)
    """The exposure's levels are listed here if several are compared with one reference."""
    _merged_strata: tuple[str, ...] = field(default=(), repr=False)
    """A merged stratum is the sum of several rows that held a table each."""
    _matching: str = field(default="", repr=False)
    """Matched data have `columns` here if each member has its own column, and otherwise the design's name."""
    _time: str = field(default="", repr=False)
    """The time at risk came from the column, or has the label, named here."""
    _is_expected: bool = field(default=False, repr=False)
    """The time column holds expected counts if this is true."""


def with_level(column: str, level: str) -> str:
    """Label a level as `smoker = yes` or `age >=65`, or by itself if the column has no name."""
    if column and level.startswith(("<", ">")):
        return f"{column} {level}"
    return " = ".join(filter(None, (column, level)))


def notes_for_rows(source: Source | None) -> list[str]:
    """List the notes on the data, and then one that names the event, for tidy rows that have no column for it."""
    if source is None:
        return []
    level = [f"The event is {with_level(source.outcome, source.case)}."] if source.case else []
    return [*source.notes, *level]


@dataclass(frozen=True, eq=False)
class LabelledCounts(Result):
    """This result shows counts as they are, with their labels."""

    data: Any
    """The data are a `Table`, `Pairs`, `Rates` or `Rate`."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Table:
    """A table holds the four counts of an exposure against an outcome.

    The exposed with and without the outcome are `a` and `b`, and the unexposed with and without it are `c` and `d`.
    Each count is a whole number from 0 to 10^12, or an array of them; arrays broadcast.

    >>> Table(22, 25, 82, 251).n1
    47
    """

    a: int | Ints
    b: int | Ints
    c: int | Ints
    d: int | Ints
    source: Source | None = field(default=None)

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike, *, source: Source | None = None) -> None:
        checks.freeze(self, {name: checks.counts(name, value) for name, value in zip("abcd", (a, b, c, d))})
        object.__setattr__(self, "source", source)

    @classmethod
    def from_groups(cls, x1: ArrayLike, n1: ArrayLike, x2: ArrayLike, n2: ArrayLike) -> Table:
        """Make a table from the events and size of the exposed group, and then those of the unexposed."""
        given = {"x1": x1, "n1": n1, "x2": x2, "n2": n2}
        a, m, c, n = checks.broadcast(**{k: checks.counts(k, v, 2 * checks.MAX_CELL) for k, v in given.items()})
        for group, events, size in ((1, a, m), (2, c, n)):
            problem = f"more events than the group's total n{group}; give events first, then the total"
            checks.refuse(f"x{group}", events.astype(float), events > size, problem)
        return cls(a, m - a, c, n - c)

    @property
    def n1(self) -> int | Ints:
        """Count the exposed, a + b."""
        return self.a + self.b

    @property
    def n2(self) -> int | Ints:
        """Count the unexposed, c + d."""
        return self.c + self.d

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of the array of tables, which is () for one table."""
        return np.shape(self.a)

    def __getitem__(self, index: Any) -> Table:
        return Table(*(getattr(self, name)[index] for name in "abcd"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and all(np.array_equal(getattr(self, k), getattr(other, k)) for k in "abcd")

    def __hash__(self) -> int:
        return hash(cells_of(self).tobytes())

    def __repr__(self) -> str:
        return f"Table({self.a!r}, {self.b!r}, {self.c!r}, {self.d!r})"

    def _repr_html_(self) -> str:
        return LabelledCounts(self)._repr_html_()


def cells_of(table: Table) -> Floats:
    """Return rows (a, b, c, d) of floats, which hold every count exactly and cannot overflow in products."""
    if not isinstance(table, Table):
        raise FourfoldError(f"Expected a Table, not {type(table).__name__}. {HOW_TO_MAKE}")
    return np.stack([np.ravel(getattr(table, name)) for name in "abcd"], axis=1, dtype=float)
