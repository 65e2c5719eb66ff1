"""A `Pairs` holds the counts of matched pairs, or an array of such counts."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.checks import Floats, Ints
from ...core.measures import Measure
from ..tables.table import LabelledCounts, Source

CELLS = ("both", "first", "second", "neither")
EXCHANGED = [0, 2, 1, 3]
"""Taking the cells in this order exchanges the members of each pair."""
DISCORDANT = slice(1, 3)
"""These columns hold b and c, the pairs whose members differ."""
MEASURES = (
    Measure("rd", "difference in proportions", low=-1.0, high=1.0, null=0.0, unit="points"),
    Measure("rr", "ratio of proportions", low=0.0, high=math.inf, null=1.0),
    Measure("or", "conditional odds ratio", low=0.0, high=math.inf, null=1.0),
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Pairs:
    """This record counts the pairs positive on `both` members, the `first` only, the `second` only, and `neither`.

    A count is a whole number from 0 to 10^12, or an array of them; arrays broadcast. Every measure compares the first
    member with the second. In a matched case-control study the first is the case, and positive means exposed.

    >>> Pairs(1, 1, 7, 12).n
    21
    """

    both: int | Ints
    first: int | Ints
    second: int | Ints
    neither: int | Ints
    source: Source | None = field(default=None)

    def __init__(
        self, both: ArrayLike, first: ArrayLike, second: ArrayLike, neither: ArrayLike, *, source: Source | None = None
    ) -> None:
        cells = {name: checks.counts(name, value) for name, value in zip(CELLS, (both, first, second, neither))}
        checks.freeze(self, cells)
        object.__setattr__(self, "source", source)

    @property
    def n(self) -> int | Ints:
        """Count all the pairs."""
        concordant: int | Ints = self.both + self.neither
        discordant: int | Ints = self.first + self.second
        return concordant + discordant

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of the array of studies, which is () for one study."""
        return np.shape(self.both)

    def __getitem__(self, index: Any) -> Pairs:
        return Pairs(*(getattr(self, name)[index] for name in CELLS))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pairs) and all(np.array_equal(getattr(self, k), getattr(other, k)) for k in CELLS)

    def __hash__(self) -> int:
        return hash(rows_of_pairs(self).tobytes())

    def __repr__(self) -> str:
        return f"Pairs({self.both!r}, {self.first!r}, {self.second!r}, {self.neither!r})"

    def _repr_html_(self) -> str:
        return LabelledCounts(self)._repr_html_()


def rows_of_pairs(pairs: Pairs) -> Floats:
    """Return rows (a, b, c, d) of floats, in the order of `CELLS`."""
    return np.stack([np.ravel(getattr(pairs, name)) for name in CELLS], axis=1, dtype=float)


def value_of(rows: Floats, measure: str) -> Floats:
    """Compute a measure from rows of cell counts or cell probabilities, giving NaN for 0/0."""
    a, b, c, d = rows.T
    with np.errstate(all="ignore"):
        if measure == "rd":
            return (b - c) / (a + b + c + d)
        if measure == "rr":
            return (a + b) / (a + c)
        return b / c
