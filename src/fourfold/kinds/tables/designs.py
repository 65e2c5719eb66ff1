"""A 2x2 table is sampled either as two groups of fixed size or as one cross-section."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...core import checks
from ...core.checks import Floats, Ints
from ...core.designs import Design, Fitted, OutcomeBlock, Scenarios, one_block
from ..common.binomials import Binomials, split_blocks
from ..common.normal import critical, wilson_limits
from ..common.risks import TwoRisks
from .measures import CONTRASTS, MEASURES


@dataclass(frozen=True)
class TwoGroups(Design):
    """This design has independent groups of `n1` exposed and `n2` unexposed, with risks `p1` and `p2`."""

    n1: int
    n2: int


@dataclass(frozen=True)
class CrossSection(Design):
    """This design samples `n` subjects, each exposed with probability `exposure` and then at risk `p1`, else `p2`."""

    n: int


class _TableSampling(TwoRisks):
    effects = tuple(MEASURES.values())
    enumerable = True

    def outcomes(self, block: OutcomeBlock, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, block.n1 - x1, x2, block.n2 - x2])


class TwoGroupSampling(_TableSampling):
    """The events are independent: a ~ Binomial(n1, p1) and c ~ Binomial(n2, p2)."""

    record = TwoGroups
    name = "two-groups"

    def exposure(self, scenarios: Scenarios) -> float:
        return float(self.design.n1 / (self.design.n1 + self.design.n2))

    def space(self, span: tuple[float, float] = (0.0, 1.0), exposure: float | None = None) -> Binomials:
        return Binomials(self.design.n1, self.design.n2, span)

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        return one_block(self.design.n1, self.design.n2, scenarios["p1"], scenarios["p2"])

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        n1 = self.design.n1
        n2 = self.design.n2
        a = rng.binomial(n1, scenario["p1"], runs)
        c = rng.binomial(n2, scenario["p2"], runs)
        return np.column_stack([a, n1 - a, c, n2 - c])


class CrossSectionSampling(_TableSampling):
    """The number exposed is n1 ~ Binomial(n, exposure), and given n1 the two groups are independent binomials."""

    record = CrossSection
    name = "cross-section"
    parameters = ("p1", "p2", "exposure")
    largest_ranked = 60

    def share_exposed(self, exposure: float | None) -> float:
        return 0.5 if exposure is None else checks.number("exposure", exposure, 1e-6, 1 - 1e-6)

    def space(self, span: tuple[float, float] = (0.0, 1.0), exposure: float | None = None) -> Binomials:
        return Binomials(self.design.n, None, span, exposure)

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        return split_blocks(self.design.n, scenarios["exposure"], scenarios["p1"], scenarios["p2"])

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        n1 = rng.binomial(self.design.n, scenario["exposure"], runs)
        n2 = self.design.n - n1
        a = rng.binomial(n1, scenario["p1"])
        c = rng.binomial(n2, scenario["p2"])
        return np.column_stack([a, n1 - a, c, n2 - c])


def fitted(row: Floats, measure: str) -> Fitted | None:
    """Return the design and the true risks that one table suggests, or None if a group is empty.

    The risks are those observed, with a risk of 0 or 1 moved half a subject inwards. For rd, rr and or, the nearby
    truths are the risks within their 95% Wilson intervals.
    """
    a, b, c, d = row
    events = np.array([a, c])
    sizes = np.array([a + b, c + d])
    if not sizes.all():
        return None
    n1, n2 = map(int, sizes)
    truth = dict(zip(("p1", "p2"), (np.clip(events, 0.5, sizes - 0.5) / sizes).tolist()))
    if measure not in CONTRASTS:
        return Fitted(CrossSection(n1 + n2), truth | {"exposure": n1 / (n1 + n2)})
    lower, upper, _ = wilson_limits(events, sizes - events, critical(checks.tail(0.95)))
    first, second = zip(lower.tolist(), upper.tolist())
    return Fitted(TwoGroups(n1, n2), truth, Binomials(n1, n2, first, second_risks=second))
