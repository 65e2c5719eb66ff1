"""This design samples a case-control study with a misclassified exposure and internal validation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Ints, Mask
from ...core.designs import Design, Scenarios
from ..common.risks import TwoRisks
from ..tables.measures import MEASURES

_RATES = ("sensitivity", "specificity")


@dataclass(frozen=True)
class Misclassified(Design):
    """The study has `n1` cases and `n2` controls, each of whom is validated with probability `validated`.

    `p1` and `p2` are the true prevalences of exposure in cases and controls. The error rates are
    `sensitivity1` and `specificity1` in cases and `sensitivity2` and `specificity2` in controls, or
    `sensitivity` and `specificity` for both. Coverage is always simulated.
    """

    n1: int
    n2: int
    validated: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "validated", checks.number("validated", self.validated, 0, 1))


class MisclassifiedSampling(TwoRisks):
    record = Misclassified
    name = "misclassified"
    parameters = ("p1", "p2", "sensitivity1", "specificity1", "sensitivity2", "specificity2")
    effects = (MEASURES["or"],)
    own_estimates = True

    def accepts(self) -> tuple[str, ...]:
        return *super().accepts(), *_RATES

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        """Complete the scenarios, after giving both groups any error rate that was stated once."""
        shared = {f"{rate}{group}": given[rate] for rate in _RATES if rate in given for group in "12"}
        return super().complete(shared | {name: v for name, v in given.items() if name not in _RATES}, measure)

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        """Draw each arm's six counts from one multinomial, in the order that `internal.py` describes."""
        arms = []
        for group, size in (("1", self.design.n1), ("2", self.design.n2)):
            p, se, sp = (scenario[name + group] for name in ("p", *_RATES))
            joint = np.array([p * se, (1 - p) * (1 - sp), p * (1 - se), (1 - p) * sp])  # X+E+, X+E-, X-E+, X-E-
            apparent = joint[::2] + joint[1::2]  # X+, X-
            cells = np.concatenate([(1 - self.design.validated) * apparent, self.design.validated * joint])
            arms.append(rng.multinomial(size, cells / cells.sum(), runs))
        return np.hstack(arms)
