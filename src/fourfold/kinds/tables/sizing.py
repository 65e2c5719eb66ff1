"""Two groups whose size is to be found."""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ...core.sizing import Blocks, Normal, Sizing
from ...numerics.score.two_binomials import restricted_fits
from ..common.scales import CONTRAST_OF, to_working
from .designs import TwoGroupSampling


class TwoGroupSizing(Sizing):
    sampling = TwoGroupSampling
    has_two_groups = True

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        return Blocks.one_each(sizes, self.second(sizes), self.truth["p1"], self.truth["p2"])

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, n1 - x1, x2, n2 - x2])

    def expected(self, size: float) -> Floats:
        p1, p2 = self.truth["p1"], self.truth["p2"]
        return size * np.array([p1, 1 - p1, self.ratio * p2, self.ratio * (1 - p2)])

    def normal(self, measure: str, null: float) -> Normal:
        """Farrington and Manning's (1990), which at no effect is Fleiss's. An odds ratio's margin takes logs."""
        p1, p2, r = self.truth["p1"], self.truth["p2"], self.ratio
        restricted_fits(
            self.expected(1)[None], fit := np.empty((1, 4)), CONTRAST_OF[measure], float(to_working(measure, null))
        )
        q1, q2 = fit[0, ::2]
        if measure == "or" and null != 1 and min(p1, p2) > 0 and max(p1, p2) < 1:
            difference = math.log(p1 * (1 - p2) / (p2 * (1 - p1) * null))
            return Normal(
                "log-odds", difference, *(1 / (x * (1 - x)) + 1 / (r * y * (1 - y)) for x, y in ((q1, q2), (p1, p2)))
            )
        k, difference = (1, p1 - p2 - null) if measure == "rd" else (null, p1 - null * p2)
        variances = (x * (1 - x) + k * k * y * (1 - y) / r for x, y in ((q1, q2), (p1, p2)))
        return Normal("fleiss" if null == (measure != "rd") else "farrington-manning", difference, *variances)
