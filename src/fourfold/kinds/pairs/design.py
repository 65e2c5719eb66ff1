"""How matched pairs are sampled."""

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
    """`n` pairs, whose members are positive with probabilities `p1` and `p2`, and have the correlation `phi`."""

    n: int


def _spread(p1: Floats, p2: Floats) -> Floats:
    """The product of the two members' standard deviations."""
    return np.sqrt(p1 * (1 - p1) * p2 * (1 - p2))


def cell_probabilities(scenarios: Mapping[str, Any]) -> Floats:
    """The four probabilities. One that is 0 but for rounding is 0; a negative one means an impossible `phi`."""
    p1, p2 = scenarios["p1"], scenarios["p2"]
    covariance = scenarios["phi"] * _spread(p1, p2)
    apart = np.column_stack([p1 * p2, p1 * (1 - p2), (1 - p1) * p2, (1 - p1) * (1 - p2)])
    cells = apart + np.outer(covariance, [1, -1, -1, 1])
    return np.where(np.abs(cells) <= 1e-12 * apart, 0.0, cells)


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
        if measure == "or":  # the root y of the marginal odds ratio solves y^2 - phi (1 - or) y - or = 0
            half = scenarios["phi"] * (1 - effect) / 2
            effect = (half + np.sqrt(half * half + effect)) ** 2
        return super().other_risk(measure, effect, known, sign, scenarios)

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        scenarios, shape, possible = super().complete(given, measure)
        return scenarios, shape, possible & (cell_probabilities(scenarios) >= 0).all(axis=1)

    def why_impossible(self, scenario: Mapping[str, float]) -> str:
        p1, p2 = np.array([scenario["p1"]]), np.array([scenario["p2"]])
        if not _spread(p1, p2) > 0:
            return super().why_impossible(scenario)
        least, most = ((both - p1 * p2) / _spread(p1, p2) for both in range_of_both(p1, p2))
        inwards = np.ceil(least[0] * 1e4 - 1e-9) / 1e4, np.floor(most[0] * 1e4 + 1e-9) / 1e4
        return f"phi is impossible: those proportions allow a correlation from {inwards[0]:g} to {inwards[1]:g}"

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        return (
            value_of(cell_probabilities(scenarios), measure) if measure == "or" else super().truth(measure, scenarios)
        )

    def space(self, span: tuple[float, float] = (0.0, 1.0), exposure: float | None = None) -> PairSpace:
        return PairSpace(self.design.n, (span, span))

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        """Given the number of discordant pairs, b and a are independent binomials."""
        qa, qb, qc, qd = cell_probabilities(scenarios).T
        discordant, concordant = np.maximum(qb + qc, 1e-300), np.maximum(qa + qd, 1e-300)
        return split_blocks(self.design.n, (qb + qc) / (qa + qb + qc + qd), qb / discordant, qa / concordant)

    def outcomes(self, block: OutcomeBlock, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x2, x1, block.n1 - x1, block.n2 - x2])

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        (cells,) = cell_probabilities(scenario)
        return rng.multinomial(self.design.n, cells / cells.sum(), runs)


def fitted(row: Floats, measure: str) -> Fitted | None:
    """At the observed cells, with half a pair in an empty one.

    Nearby are the Wilson intervals of the two proportions and of the share of discordant pairs.
    """
    a, b, c, _ = row
    if not (n := int(row.sum())) or n > checks.MAX_CELL:
        return None
    cells, counts = np.maximum(row, 0.5), np.array([a + b, a + c, b + c])
    lower, upper, _ = wilson_limits(counts, n - counts, critical(checks.tail(0.95)))
    first, second, discordance = zip(lower.tolist(), upper.tolist())
    return Fitted(MatchedPairs(n), parameters_of(cells / cells.sum()), PairSpace(n, (first, second), discordance))
