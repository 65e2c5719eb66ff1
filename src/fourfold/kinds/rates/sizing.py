"""Person-time that is to be found, in whole units."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.sizing import Blocks, Normal, Sizing
from .designs import OneRateSampling, PersonTimeSampling
from .strata import likeliest_rates


class PersonTimeSizing(Sizing):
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
        rates = self.truth["rate1"], self.truth["rate2"]
        k, difference = (1, rates[0] - rates[1] - null) if measure == "rd" else (null, rates[0] - null * rates[1])
        (fitted,) = likeliest_rates(
            self.expected(1)[None], measure, np.array([null if measure == "rd" else np.log(null)])
        )
        return Normal("normal", difference, *(x + k * k * y / self.ratio for x, y in (fitted, rates)))


class OneRateSizing(Sizing):
    sampling = OneRateSampling
    unit = "units of person-time"

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        return Blocks.one_each(sizes * np.inf, 0.0, sizes * self.truth["rate1"], 0.0)

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, sizes])

    def expected(self, size: float) -> Floats:
        return size * np.array([self.truth["rate1"], 1])

    def normal(self, measure: str, null: float) -> Normal:
        return Normal("normal", self.truth["rate1"] - null, null, self.truth["rate1"])
