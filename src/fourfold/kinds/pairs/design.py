"""Matched pairs are sampled as one multinomial, whose cells follow from two proportions and their correlation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats, Ints, Mask
from ...core.designs import Design, Fitted, OutcomeBlock, Scenarios
from ..common.binomials import split_blocks
from ..common.normal import critical, wilson_limits
from ..common.risks import TwoRisks
from .pairs import MEASURES, value_of
from .space import PairSpace, parameters_of, range_of_both


@dataclass(frozen=True)
class MatchedPairs(Design):
    """This design has `n` pairs, whose members are positive with probabilities `p1` and `p2` and correlation `phi`."""

    n: int


def _sd_product(p1: Floats, p2: Floats) -> Floats:
    """Multiply the two members' standard deviations."""
    return np.sqrt(p1 * (1 - p1) * p2 * (1 - p2))


def cell_probabilities(scenarios: Mapping[str, Any]) -> Floats:
    """Return rows (qa, qb, qc, qd), in which qa = p1 p2 + phi sqrt(p1 (1 - p1) p2 (1 - p2)).

    A probability that is 0 but for rounding is set to 0. A negative one means that `phi` is impossible.
    """
    p1 = scenarios["p1"]
    p2 = scenarios["p2"]
    covariance = scenarios["phi"] * _sd_product(p1, p2)
    independent = np.column_stack([p1 * p2, p1 * (1 - p2), (1 - p1) * p2, (1 - p1) * (1 - p2)])
    cells = independent + np.outer(covariance, [1, -1, -1, 1])
    return np.where(np.abs(cells) <= 1e-12 * independent, 0.0, cells)


class PairSampling(TwoRisks):
    record = MatchedPairs
    name = "matched-pairs"
    parameters = ("p1", "p2", "phi")
    effects = MEASURES
    enumerable = True

    def check(self, name: str, values: Any) -> Floats:
        if name != "phi":
            return super().check(name, values)
        phi = checks.numbers(name, values)
        checks.refuse(name, phi, ~(np.abs(phi) <= 1), "it is the correlation within a pair, from -1 to 1")
        return phi

    def other_risk(self, measure: str, effect: Floats, known: Floats, sign: int, scenarios: Scenarios) -> Floats:
        """Solve for the other proportion, first converting a conditional odds ratio to the marginal one.

        If y^2 is the marginal odds ratio, qb / qc = (y^2 - phi y) / (1 - phi y). So y^2 - phi (1 - or) y - or = 0.
        """
        if measure == "or":
            half = scenarios["phi"] * (1 - effect) / 2
            effect = (half + np.sqrt(half * half + effect)) ** 2
        return super().other_risk(measure, effect, known, sign, scenarios)

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        scenarios, shape, possible = super().complete(given, measure)
        return scenarios, shape, possible & (cell_probabilities(scenarios) >= 0).all(axis=1)

    def why_impossible(self, scenario: Mapping[str, float]) -> str:
        """Explain why a scenario is impossible, giving the range of `phi` that its proportions allow."""
        p1 = np.array([scenario["p1"]])
        p2 = np.array([scenario["p2"]])
        if not _sd_product(p1, p2) > 0:
            return super().why_impossible(scenario)
        least, most = ((both - p1 * p2) / _sd_product(p1, p2) for both in range_of_both(p1, p2))
        low = np.ceil(least[0] * 1e4 - 1e-9) / 1e4  # rounded inwards, so that the printed ends are possible
        high = np.floor(most[0] * 1e4 + 1e-9) / 1e4
        return f"phi is impossible: those proportions allow a correlation from {low:g} to {high:g}"

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        if measure == "or":
            return value_of(cell_probabilities(scenarios), measure)
        return super().truth(measure, scenarios)

    def space(self, span: tuple[float, float] = (0.0, 1.0), exposure: float | None = None) -> PairSpace:
        return PairSpace(self.design.n, (span, span))

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        """Yield a block for each likely number of discordant pairs, given which b and a are independent binomials."""
        qa, qb, qc, qd = cell_probabilities(scenarios).T
        discordant = np.maximum(qb + qc, 1e-300)
        concordant = np.maximum(qa + qd, 1e-300)
        return split_blocks(self.design.n, (qb + qc) / (qa + qb + qc + qd), qb / discordant, qa / concordant)

    def outcomes(self, block: OutcomeBlock, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x2, x1, block.n1 - x1, block.n2 - x2])

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        (cells,) = cell_probabilities(scenario)
        return rng.multinomial(self.design.n, cells / cells.sum(), runs)


def fitted(row: Floats, measure: str) -> Fitted | None:
    """Return the design and the truth that one study suggests, or None if it has no pairs or too many.

    The truth is the observed cells, with half a pair in an empty one. The nearby truths keep the two proportions and
    the share of discordant pairs within their 95% Wilson intervals.
    """
    a, b, c, _ = row
    if not (n := int(row.sum())) or n > checks.MAX_CELL:
        return None
    cells = np.maximum(row, 0.5)
    counts = np.array([a + b, a + c, b + c])
    lower, upper, _ = wilson_limits(counts, n - counts, critical(checks.tail(0.95)))
    first, second, discordance = zip(lower.tolist(), upper.tolist())
    return Fitted(MatchedPairs(n), parameters_of(cells / cells.sum()), PairSpace(n, (first, second), discordance))
