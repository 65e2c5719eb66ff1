"""This module describes two independent groups to the search for a sample size."""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ...core.sizing import Blocks, Normal, Sizing
from ...numerics.score.two_binomials import restricted_fits
from ..common.scales import CONTRAST_OF, to_working
from .designs import TwoGroupSampling
from .measures import MEASURES


class TwoGroupSizing(Sizing):
    sampling = TwoGroupSampling
    has_two_groups = True

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        return Blocks.one_each(sizes, self.second(sizes), self.truth["p1"], self.truth["p2"])

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, n1 - x1, x2, n2 - x2])

    def expected(self, size: float) -> Floats:
        """Return the expected cells (a, b, c, d) when the first group has `size` subjects."""
        p1 = self.truth["p1"]
        p2 = self.truth["p2"]
        return size * np.array([p1, 1 - p1, self.ratio * p2, self.ratio * (1 - p2)])

    def normal(self, measure: str, null: float) -> Normal:
        """Return the terms of Farrington and Manning's (1990) formula for n1, which at no effect is Fleiss's.

            n1 = (z sqrt(V(q1, q2)) + z_power sqrt(V(p1, p2)))^2 / D^2,   V(x, y) = x (1 - x) + k^2 y (1 - y) / r.

        Here r = n2 / n1, and q1 and q2 are the likeliest risks under the null for the expected table. For rd, k = 1 and
        D = p1 - p2 - null. Otherwise k = null and D = p1 - k p2. An odds ratio with a null other than 1, and risks
        inside (0, 1), has instead D = log(OR / null) and V(x, y) = 1 / (x (1 - x)) + 1 / (r y (1 - y)).
        """
        p1 = self.truth["p1"]
        p2 = self.truth["p2"]
        r = self.ratio
        fit = np.empty((1, 4))
        restricted_fits(self.expected(1)[None], fit, CONTRAST_OF[measure], float(to_working(measure, null)))
        q1, _, q2, _ = fit[0]

        def log_odds_variance(x: float, y: float) -> float:
            return 1 / (x * (1 - x)) + 1 / (r * y * (1 - y))

        if measure == "or" and null != 1 and min(p1, p2) > 0 and max(p1, p2) < 1:
            difference = math.log(p1 * (1 - p2) / (p2 * (1 - p1) * null))
            return Normal("log-odds", difference, log_odds_variance(q1, q2), log_odds_variance(p1, p2))
        if measure == "rd":
            k = 1.0
            difference = p1 - p2 - null
        else:
            k = null
            difference = p1 - null * p2

        def variance(x: float, y: float) -> float:
            return x * (1 - x) + k * k * y * (1 - y) / r

        name = "fleiss" if null == MEASURES[measure].null else "farrington-manning"
        return Normal(name, difference, variance(q1, q2), variance(p1, p2))
