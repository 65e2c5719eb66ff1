"""What is estimated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import checks
from .checks import Floats
from .errors import FourfoldError, listing


@dataclass(frozen=True)
class Measure:
    """A measure of one kind of data, with its range and its value under no effect."""

    name: str
    title: str
    low: float
    high: float
    null: float
    unit: str = ""
    """`%` or `points`, if people read it multiplied by 100; or another that follows its figures, as `per 1,000`."""

    @property
    def scale(self) -> int:
        """By what it is multiplied when it is shown."""
        return 100 if self.unit in ("%", "points") else 1

    @property
    def is_ratio(self) -> bool:
        """Whether it runs from 0 to infinity, so that widths and axes are on the log scale."""
        return self.low == 0 and self.high == math.inf

    @property
    def is_share(self) -> bool:
        """Whether it runs from 0 to 1."""
        return self.low == 0 and self.high == 1

    @property
    def is_fraction(self) -> bool:
        """Whether it runs from minus infinity to 1."""
        return self.low == -math.inf and self.high == 1

    def bounded(self, values: Floats) -> Floats:
        """On a scale where the range is finite, so that an unbounded interval has a width."""
        if self.is_ratio:
            return 1 - 1 / (1 + values)
        return 1 / (2 - values) if self.is_fraction else values


def measure_named(name: Any, among: Sequence[Measure], elsewhere: Sequence[str] = ()) -> Measure:
    """`name` may be None if there is only one to choose from. `elsewhere` are names that apply to other data."""
    by_name = {measure.name: measure for measure in among}
    if name is None:
        if len(among) == 1:
            return among[0]
        raise FourfoldError(f"A measure is needed. Choose from: {listing(by_name)}.")
    if (key := str(name).strip().lower()) in elsewhere and key not in by_name:
        raise FourfoldError(f"The measure '{key}' does not apply here. Choose from: {listing(by_name)}.")
    return by_name[checks.choice("measure", key, by_name)]
