"""In these designs the truth is two risks, which the user gives as such or as one risk and an effect."""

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
    """This base class converts between the risks p1 and p2 and the measures of effect."""

    parameters: ClassVar[tuple[str, ...]] = ("p1", "p2")
    effects: ClassVar[tuple[Measure, ...]]
    """An effect can be given under the name of any of these measures."""

    def exposure(self, scenarios: Scenarios) -> Floats | float:
        """Return e, the share of the population that is exposed."""
        return scenarios.get("exposure", 0.5)

    def other_risk(self, measure: str, effect: Floats, known: Floats, sign: int, scenarios: Scenarios) -> Floats:
        """Solve for p1 given the effect and the `known` risk p2 if `sign` is 1, or for p2 given p1 if it is -1.

        With e the share exposed, PAR = e (p1 - p2) and PAF / (1 - PAF) = e (p1 / p2 - 1).
        """
        e = self.exposure(scenarios)
        if measure == "rd":
            return known + sign * effect
        if measure == "par":
            return known + sign * effect / e
        ratio = effect
        if measure == "paf":
            ratio = 1 + effect / (1 - effect) / e
        ratio = ratio**sign
        if measure == "or":
            return known * ratio / (1 - known + known * ratio)
        return known * ratio

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        p1 = scenarios["p1"]
        p2 = scenarios["p2"]
        e = self.exposure(scenarios)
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
        """Fill in the risk that an effect implies. Return the scenarios, their shape, and which are possible."""
        scenarios, shape = self.flattened(given)
        effects = [name for name in given if name in self._effect_names()]
        risks = [name for name in ("p1", "p2") if name in given]
        if len(effects) + len(risks) != 2 or not risks:
            raise FourfoldError("Give the truth as p1 with p2, or as one of them with the effect.")
        self.require(scenarios, self.parameters[2:])
        possible = np.ones(count_of(scenarios), bool)
        if effects:
            effect = scenarios.pop(effects[0])
            effect_measure = measure if effects[0] == "effect" else effects[0]
            other, sign = ("p2", -1) if risks == ["p1"] else ("p1", 1)
            with np.errstate(all="ignore"):
                found = self.other_risk(effect_measure, effect, scenarios[risks[0]], sign, scenarios)
            least = next(each.low for each in self.effects if each.name == effect_measure)
            possible = (found > -1e-12) & (found < 1 + 1e-12) & (effect >= least)
            scenarios[other] = np.clip(found, 0, 1)
        return {name: scenarios[name] for name in self.parameters}, shape, possible
