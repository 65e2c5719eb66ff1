"""These classes describe designs whose person-time is still to be found, in whole units."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.sizing import Blocks, Normal, Sizing
from .designs import OneRateSampling, PersonTimeSampling
from .strata import likeliest_rates


class PersonTimeSizing(Sizing):
    """The size is the first group's person-time, and the second group has `ratio` times as much."""

    sampling = PersonTimeSampling
    unit = "units of person-time"
    has_two_groups = True

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        return Blocks.one_each(
            sizes * np.inf, np.inf, sizes * self.truth["rate1"], self.second(sizes) * self.truth["rate2"]
        )

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, sizes, x2, self.second(sizes)])

    def expected(self, size: float) -> Floats:
        return size * np.array([self.truth["rate1"], 1, self.ratio * self.truth["rate2"], self.ratio])

    def normal(self, measure: str, null: float) -> Normal:
        """Approximate the score test as normal, for one unit of time in the first group.

        The statistic is r1 - r2 - null for a difference, and r1 - null r2 for a ratio. With k as the multiplier of r2,
        its variance is rate1 + k^2 rate2 / ratio. Under the null, the rates are the likeliest that satisfy it.
        """
        rate1 = self.truth["rate1"]
        rate2 = self.truth["rate2"]
        if measure == "rd":
            k = 1.0
            difference = rate1 - rate2 - null
            working_null = null
        else:
            k = null
            difference = rate1 - null * rate2
            working_null = np.log(null)
        null_rate1, null_rate2 = likeliest_rates(self.expected(1)[None], measure, np.array([working_null]))[0]
        null_variance = null_rate1 + k * k * null_rate2 / self.ratio
        variance = rate1 + k * k * rate2 / self.ratio
        return Normal("normal", difference, null_variance, variance)


class OneRateSizing(Sizing):
    """The size is the person-time of the only group."""

    sampling = OneRateSampling
    unit = "units of person-time"

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        return Blocks.one_each(sizes * np.inf, 0.0, sizes * self.truth["rate1"], 0.0)

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, sizes])

    def expected(self, size: float) -> Floats:
        return size * np.array([self.truth["rate1"], 1])

    def normal(self, measure: str, null: float) -> Normal:
        """Approximate the score test as normal. In one unit of time, the count's variance is its rate."""
        return Normal("normal", self.truth["rate1"] - null, null, self.truth["rate1"])
