"""One 2x2 table, or an array of them."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.results import Result

HOW_TO_MAKE = "Use Table(a, b, c, d), Table.from_groups(x1, n1, x2, n2) or tabulate(data, exposure=..., outcome=...)."


@dataclass(frozen=True)
class OrderedLevels:
    """The levels of an exposure that share one reference, with that reference."""

    levels: tuple[str, ...]
    has_order: bool
    is_evident: bool
    """Whether that order surely means more and less, as that of codes or of a table's lines need not."""
    was_sorted: bool
    """Whether it differs from the order in which they were typed."""


@dataclass(frozen=True)
class Source:
    """How a table was counted from data."""

    exposure: str = ""
    outcome: str = ""
    exposed: str = ""
    unexposed: str = ""
    case: str = ""
    noncase: str = ""
    rows_used: int = 0
    rows_missing: int = 0
    groups: tuple[str, ...] = ()
    """The name of each table of an array."""
    by: str = ""
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    _is_level_named: bool = field(default=False, repr=False)
    """Whether the user chose the exposed level or its reference."""
    _outcome_totals: tuple[int, int] = field(default=(0, 0), repr=False)
    """The cases and the others in the data, whether or not their exposure is known."""
    _is_typed: bool = field(default=False, repr=False)
    """Whether the counts were typed after the command."""
    _count_columns: tuple[str, ...] = field(default=(), repr=False)
    """The four columns that held the counts."""
    _has_totals: bool = field(default=False, repr=False)
    """Whether those counts were events and totals, and not the cells."""
    _heading: str = field(default="", repr=False)
    """In a typed table, the heading of the exposure's levels."""
    _ordered_levels: OrderedLevels | None = field(default=None, repr=False)
    """The levels of the exposure, if several are compared with one reference."""
    _merged_strata: tuple[str, ...] = field(default=(), repr=False)
    """The strata that are the sum of several rows, each of which was a table."""
    _matching: str = field(default="", repr=False)
    """For matched data, `columns` if each member has its own; or the design by which subjects were matched."""
    _time: str = field(default="", repr=False)
    """The column or the label of the time at risk."""
    _is_expected: bool = field(default=False, repr=False)
    """Whether that column holds expected counts."""


def with_level(column: str, level: str) -> str:
    """`smoker = yes` or `age >=65`; the level alone if the column has no name."""
    return f"{column} {level}" if column and level[:1] in ("<", ">") else " = ".join(filter(None, (column, level)))


def notes_for_rows(source: Source | None) -> list[str]:
    """For tidy rows that have no column for the outcome's level: which it was, after the notes on the data."""
    if source is None:
        return []
    level = [f"The event is {with_level(source.outcome, source.case)}."] if source.case else []
    return [*source.notes, *level]


@dataclass(frozen=True, eq=False)
class LabelledCounts(Result):
    """Data that are to be shown as they are, with labels."""

    data: Any
    """A `Table`, `Pairs`, `Rates` or `Rate`."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Table:
    """Counts of exposed with (`a`) and without (`b`) the outcome, and unexposed with (`c`) and without (`d`).

    Each is a whole number from 0 to 10^12, or an array of them; arrays broadcast.

    >>> Table(22, 25, 82, 251).n1
    47
    """

    a: Any
    b: Any
    c: Any
    d: Any
    source: Source | None = field(default=None)

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike, *, source: Source | None = None) -> None:
        checks.freeze(self, {name: checks.counts(name, value) for name, value in zip("abcd", (a, b, c, d))})
        object.__setattr__(self, "source", source)

    @classmethod
    def from_groups(cls, x1: ArrayLike, n1: ArrayLike, x2: ArrayLike, n2: ArrayLike) -> Table:
        """From the events and size of the exposed group, then of the unexposed."""
        given = {"x1": x1, "n1": n1, "x2": x2, "n2": n2}
        a, m, c, n = checks.broadcast(**{k: checks.counts(k, v, 2 * checks.MAX_CELL) for k, v in given.items()})
        for group, events, size in ((1, a, m), (2, c, n)):
            problem = f"more events than the group's total n{group}; give events first, then the total"
            checks.refuse(f"x{group}", events.astype(float), events > size, problem)
        return cls(a, m - a, c, n - c)

    @property
    def n1(self) -> Any:
        """The number exposed."""
        return self.a + self.b

    @property
    def n2(self) -> Any:
        """The number unexposed."""
        return self.c + self.d

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of tables; () for one table."""
        return np.shape(self.a)

    def __getitem__(self, index: Any) -> Table:
        return Table(self.a[index], self.b[index], self.c[index], self.d[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and all(np.array_equal(getattr(self, k), getattr(other, k)) for k in "abcd")

    def __hash__(self) -> int:
        return hash(cells_of(self).tobytes())

    def __repr__(self) -> str:
        return f"Table({self.a!r}, {self.b!r}, {self.c!r}, {self.d!r})"

    def _repr_html_(self) -> str:
        return LabelledCounts(self)._repr_html_()


def cells_of(table: Table) -> Floats:
    """Rows (a, b, c, d) of floats, which hold every count exactly and cannot overflow in products."""
    if not isinstance(table, Table):
        raise FourfoldError(f"Expected a Table, not {type(table).__name__}. {HOW_TO_MAKE}")
    return np.stack([np.ravel(getattr(table, name)) for name in "abcd"], axis=1, dtype=float)
