"""This module describes one group to the search for a sample size."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.sizing import Blocks, Normal, Sizing
from .kind import OneGroupSampling


class OneGroupSizing(Sizing):
    sampling = OneGroupSampling

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        return Blocks.one_each(sizes, 0.0, self.truth["p1"], 0.0)

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, n1 - x1])

    def expected(self, size: float) -> Floats:
        return size * np.array([self.truth["p1"], 1 - self.truth["p1"]])

    def normal(self, measure: str, null: float) -> Normal:
        """Return the terms of n = (z sqrt(t (1 - t)) + z_power sqrt(p (1 - p)))^2 / (p - t)^2, where t is `null`."""
        p = self.truth["p1"]
        return Normal("normal", p - null, null * (1 - null), p * (1 - p))
