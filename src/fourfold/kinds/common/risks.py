"""Designs whose truth is two risks, given as such or as one of them and an effect."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...core import checks
from ...core.checks import Floats, Mask
from ...core.designs import Sampling, Scenarios, count_of
from ...core.errors import FourfoldError
from ...core.measures import Measure


class TwoRisks(Sampling):
    parameters: ClassVar[tuple[str, ...]] = ("p1", "p2")
    effects: ClassVar[tuple[Measure, ...]]
    """The measures by whose names an effect can be given."""

    def exposure(self, scenarios: Scenarios) -> Floats | float:
        return scenarios.get("exposure", 0.5)

    def other_risk(self, measure: str, effect: Floats, known: Floats, sign: int, scenarios: Scenarios) -> Floats:
        """p1 from p2 if `sign` is 1, and p2 from p1 if it is -1."""
        e = self.exposure(scenarios)
        if measure == "rd":
            return known + sign * effect
        if measure == "par":
            return known + sign * effect / e
        ratio = (1 + effect / (1 - effect) / e if measure == "paf" else effect) ** sign
        return known * ratio / (1 - known + known * ratio) if measure == "or" else known * ratio

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        p1, p2, e = scenarios["p1"], scenarios["p2"], self.exposure(scenarios)
        with np.errstate(all="ignore"):
            if measure == "rd":
                return p1 - p2
            if measure == "rr":
                return p1 / p2
            if measure == "or":
                return p1 * (1 - p2) / ((1 - p1) * p2)
            par = e * (p1 - p2)
            return par if measure == "par" else par / (e * p1 + (1 - e) * p2)

    def _effect_names(self) -> tuple[str, ...]:
        return "effect", *(measure.name for measure in self.effects)

    def accepts(self) -> tuple[str, ...]:
        return *self.parameters, *self._effect_names()

    def check(self, name: str, values: Any) -> Floats:
        return checks.numbers(name, values) if name in self._effect_names() else super().check(name, values)

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        scenarios, shape = self.flattened(given)
        effects = [name for name in given if name in self._effect_names()]
        risks = [name for name in ("p1", "p2") if name in given]
        if len(effects) + len(risks) != 2 or not risks:
            raise FourfoldError("Give the truth as p1 with p2, or as one of them with the effect.")
        self.require(scenarios, self.parameters[2:])
        possible = np.ones(count_of(scenarios), bool)
        if effects:
            effect, of = scenarios.pop(effects[0]), measure if effects[0] == "effect" else effects[0]
            other, sign = ("p2", -1) if risks == ["p1"] else ("p1", 1)
            with np.errstate(all="ignore"):
                found = self.other_risk(of, effect, scenarios[risks[0]], sign, scenarios)
            least = next(each.low for each in self.effects if each.name == of)
            possible = (found > -1e-12) & (found < 1 + 1e-12) & (effect >= least)
            scenarios[other] = np.clip(found, 0, 1)
        return {name: scenarios[name] for name in self.parameters}, shape, possible
