"""A measure is the quantity that is estimated, such as a risk difference."""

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
    """A measure belongs to one kind of data, and has a range and a value under no effect."""

    name: str
    title: str
    low: float
    high: float
    null: float
    unit: str = ""
    """The unit follows the figures, as `per 1,000` does. With `%` or `points`, they are multiplied by 100."""

    @property
    def scale(self) -> int:
        """Return the factor by which the measure is multiplied when it is shown."""
        return 100 if self.unit in ("%", "points") else 1

    @property
    def is_ratio(self) -> bool:
        """Say whether the measure runs from 0 to infinity, so that its widths and axes are on the log scale."""
        return self.low == 0 and self.high == math.inf

    @property
    def is_share(self) -> bool:
        """Say whether the measure runs from 0 to 1."""
        return self.low == 0 and self.high == 1

    @property
    def is_fraction(self) -> bool:
        """Say whether the measure runs from minus infinity to 1."""
        return self.low == -math.inf and self.high == 1

    def bounded(self, values: Floats) -> Floats:
        """Map values to a scale with a finite range, so that an unbounded interval has a width.

        A ratio r becomes r / (1 + r), written as 1 - 1 / (1 + r) so that infinity gives 1. A fraction f becomes
        1 / (2 - f). Other measures are unchanged.
        """
        if self.is_ratio:
            return 1 - 1 / (1 + values)
        if self.is_fraction:
            return 1 / (2 - values)
        return values


def measure_named(name: Any, among: Sequence[Measure], elsewhere: Sequence[str] = ()) -> Measure:
    """Find a measure by its name, which may be None if there is only one to choose from.

    `elsewhere` lists the measures of other data, which get an error of their own.
    """
    by_name = {measure.name: measure for measure in among}
    if name is None:
        if len(among) == 1:
            return among[0]
        raise FourfoldError(f"A measure is needed. Choose from: {listing(by_name)}.")
    if (key := str(name).strip().lower()) in elsewhere and key not in by_name:
        raise FourfoldError(f"The measure '{key}' does not apply here. Choose from: {listing(by_name)}.")
    return by_name[checks.choice("measure", key, by_name)]
