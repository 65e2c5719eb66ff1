"""Matched pairs whose number is to be found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.checks import Floats
from ...core.sizing import Blocks, Normal, Sizing
from ...numerics.coverage.outcomes import likely_outcomes
from .design import PairSampling, cell_probabilities


@dataclass(frozen=True)
class PairSizing(Sizing):
    concordant_as_one: bool = False
    """Whether the method ignores how the concordant pairs divide, so that they can all be negative."""

    sampling = PairSampling
    unit = "pairs"

    def for_method(self, limits: Callable[[Floats], Floats]) -> Sizing:
        found = limits(np.array([[5.0, 7, 2, 9], [13, 7, 2, 1], [0, 7, 2, 14]]))
        return replace(self, concordant_as_one=bool(np.allclose(found, found[:, :1], rtol=1e-12, atol=0)))

    def expected(self, size: float) -> Floats:
        return size * cell_probabilities(self.truth)[0]

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        """One for each likely number of discordant pairs, given which b and a are independent binomials."""
        qa, qb, qc, qd = self.expected(1)
        split = np.column_stack(np.broadcast_arrays(sizes, 0, min(qb + qc, 1), 0, cut, 1, 1))
        owner, discordant, _, weight = likely_outcomes(split)
        first, both = qb / max(qb + qc, 1e-300), 0.0 if self.concordant_as_one else qa / max(qa + qd, 1e-300)
        owner, ones = owner.astype(np.int64), np.ones(len(owner))
        return Blocks(owner, discordant, sizes[owner] - discordant, first * ones, both * ones, weight)

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x2, x1, n1 - x1, n2 - x2])

    def normal(self, measure: str, null: float) -> Normal:
        """At no effect, Connor's (1987) formula for McNemar's test."""
        qa, qb, qc, _ = self.expected(1)
        name = "connor" if null == (measure != "rd") else "normal"
        if measure == "rd":
            variance = qb + qc - (qb - qc) ** 2
            return Normal(name, qb - qc - null, max(qb + qc, abs(null)) - null**2, variance)
        both = qa if measure == "rr" else 0.0
        difference = both + qb - null * (both + qc)
        return Normal(name, difference, null * (qb + qc), both * (1 - null) ** 2 + qb + null**2 * qc - difference**2)
