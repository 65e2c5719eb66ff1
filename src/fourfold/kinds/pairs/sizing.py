"""This module describes matched pairs to the search for a sample size."""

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
    """All concordant pairs can be counted in d if the method ignores how they divide."""

    sampling = PairSampling
    unit = "pairs"

    def for_method(self, limits: Callable[[Floats], Floats]) -> Sizing:
        """Set `concordant_as_one` by trying the method on three tables that differ only in how a + d divides."""
        found = limits(np.array([[5.0, 7, 2, 9], [13, 7, 2, 1], [0, 7, 2, 14]]))
        return replace(self, concordant_as_one=bool(np.allclose(found, found[:, :1], rtol=1e-12, atol=0)))

    def expected(self, size: float) -> Floats:
        return size * cell_probabilities(self.truth)[0]

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        """Make a block for each likely number of discordant pairs, given which b and a are independent binomials."""
        qa, qb, qc, qd = self.expected(1)
        # A row is (n1, n2, p1, p2, cut, step 1, step 2). The second binomial is empty.
        binomials = np.column_stack(np.broadcast_arrays(sizes, 0, min(qb + qc, 1), 0, cut, 1, 1))
        owner, discordant, _, weight = likely_outcomes(binomials)
        owner = owner.astype(np.int64)
        b_if_discordant = qb / max(qb + qc, 1e-300)
        a_if_concordant = 0.0 if self.concordant_as_one else qa / max(qa + qd, 1e-300)
        concordant = sizes[owner] - discordant
        ones = np.ones(len(owner))
        return Blocks(owner, discordant, concordant, b_if_discordant * ones, a_if_concordant * ones, weight)

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x2, x1, n1 - x1, n2 - x2])

    def normal(self, measure: str, null: float) -> Normal:
        """Return the mean D of one pair's score at the null t, its null variance V0, and its true variance V.

            rd:  D = qb - qc - t            V0 = max(qb + qc, |t|) - t^2    V = qb + qc - (qb - qc)^2
            rr:  D = qa + qb - t (qa + qc)  V0 = t (qb + qc)                V = qa (1 - t)^2 + qb + t^2 qc - D^2

        The odds ratio takes the terms of rr with qa = 0. At no effect, all give Connor's (1987) formula.
        """
        qa, qb, qc, _ = self.expected(1)
        no_effect = 0 if measure == "rd" else 1
        name = "connor" if null == no_effect else "normal"
        if measure == "rd":
            variance = qb + qc - (qb - qc) ** 2
            return Normal(name, qb - qc - null, max(qb + qc, abs(null)) - null**2, variance)
        if measure != "rr":
            qa = 0.0
        difference = qa + qb - null * (qa + qc)
        variance = qa * (1 - null) ** 2 + qb + null**2 * qc - difference**2
        return Normal(name, difference, null * (qb + qc), variance)
