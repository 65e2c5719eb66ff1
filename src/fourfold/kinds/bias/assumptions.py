"""This module reads the user's arguments as one bias, with a value or a distribution for each parameter."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...settings.estimation import CONFOUNDER, CORRELATION, MISCLASSIFIED, SELECTION, SENSITIVITY, SPECIFICITY
from .laws import Law, law_of
from .mechanisms import Confounding, Mechanism, Misclassifying, Selecting, SelectingOdds


@dataclass(frozen=True)
class Assumptions:
    """The assumptions are the mechanism of a bias, and a law for each of its parameters."""

    mechanism: Mechanism
    laws: Mapping[str, Law]
    """Two parameters that have the very same law share each draw."""
    correlation: float | None = None

    @property
    def are_fixed(self) -> bool:
        return all(law.is_constant for law in self.laws.values())

    @property
    def medians(self) -> dict[str, float]:
        return {name: law.median for name, law in self.laws.items()}

    @property
    def are_nondifferential(self) -> bool:
        """Say whether this is misclassification with the same error rates in both groups."""
        if not isinstance(self.mechanism, Misclassifying):
            return False
        return all(self.is_shared(*pair) or self._is_one_constant(*pair) for pair in self.mechanism.pairs)

    def _is_one_constant(self, first: str, second: str) -> bool:
        """Say whether two parameters are both fixed at the same value."""
        ends = {end for name in (first, second) for end in (self.laws[name].low, self.laws[name].high)}
        return len(ends) == 1

    def is_shared(self, first: str, second: str) -> bool:
        """Say whether two parameters share each draw."""
        return self.laws[first] is self.laws[second]

    @property
    def varying_pairs(self) -> list[tuple[str, str]]:
        """List the pairs of parameters in which each group has a distribution of its own."""
        pairs = [pair for pair in self.mechanism.pairs if not self.is_shared(*pair)]
        return [pair for pair in pairs if not any(self.laws[name].is_constant for name in pair)]

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        """Draw every parameter (Fox, MacLehose and Lash 2021).

        A correlated pair starts from standard normals z1 and z2 = rho z1 + sqrt(1 - rho^2) e, with e independent of z1.
        Each parameter is then its law's quantile at Phi(z).
        """
        drawn: dict[Law, Floats] = {}
        if rho := self.correlation:
            for first, second in self.varying_pairs:
                z1, e = rng.standard_normal((2, size))
                z2 = rho * z1 + math.sqrt(1 - rho**2) * e
                drawn[self.laws[first]] = self.laws[first].at_normals(z1)
                drawn[self.laws[second]] = self.laws[second].at_normals(z2)
        for law in self.laws.values():
            if law not in drawn:
                drawn[law] = law.draw(rng, size)
        return {name: drawn[law] for name, law in self.laws.items()}

    def named(self) -> dict[str, str]:
        """Map each parameter's title to the text of its value or distribution."""
        titles = self.mechanism.titles
        shared = {name for pair in self.mechanism.pairs if self.is_shared(*pair) for name in pair}
        texts = {}
        for name, law in self.laws.items():
            if name in shared:
                texts[f"{self.mechanism.shared_title(name)}, the same in both groups"] = law.text
            else:
                texts[titles[name]] = law.text
        if self.correlation is not None:
            texts["Correlation between the groups"] = f"{self.correlation:g}"
        return texts


def _items(given: Any) -> list[Any]:
    """Read one value or several as a list. Text is split at the commas that are outside brackets."""
    if not isinstance(given, list | tuple | np.ndarray):
        given = [given]
    items = []
    for item in given:
        if isinstance(item, str):
            items.extend(re.split(r",(?![^(]*\))", item))
        else:
            items.append(item)
    return items


def _misclassifying(measure: str, variable: Any, rates: Mapping[str, Any]) -> tuple[Mechanism, dict[str, Law]]:
    """Read the sensitivity and the specificity, each as one law for both groups or as one for each."""
    if variable is None or any(given is None for given in rates.values()):
        raise FourfoldError(
            f"Misclassification needs {MISCLASSIFIED} (exposure or outcome), {SENSITIVITY} and {SPECIFICITY}. "
            "None has a default; give 1 for a rate that is perfect."
        )
    mechanism = Misclassifying(measure, checks.choice("misclassified variable", variable, ("exposure", "outcome")))
    laws: dict[str, Law] = {}
    for (name, given), (first, second) in zip(rates.items(), mechanism.pairs):
        by_group = [law_of(name, item, 0, 1) for item in _items(given)]
        if len(by_group) not in (1, 2):
            raise FourfoldError(
                f"{name} is one value for both groups, or two: for {' and for '.join(mechanism.groups)}."
            )
        laws[first] = by_group[0]
        laws[second] = by_group[-1]
    return mechanism, laws


def _selecting(measure: str, given: Sequence[Any]) -> tuple[Mechanism, dict[str, Law]]:
    """Read the four chances of selection or, for an odds ratio, the one odds ratio of those chances."""
    if len(given) == 1 and measure == "or":
        return SelectingOdds(measure), {"factor": law_of("selection", given[0], 0, math.inf)}
    if len(given) != 4:
        raise FourfoldError(
            "selection is four chances of entering the study: for exposed cases, exposed non-cases, unexposed cases "
            "and unexposed non-cases. For the measure or, it may be their one odds ratio."
        )
    return Selecting(measure), {f"s{cell}": law_of("selection", item, 0, 1) for cell, item in zip("abcd", given)}


def _confounding(measure: str, given: Sequence[Any]) -> tuple[Mechanism, dict[str, Law]]:
    """Read the confounder's prevalence in each group, and its effect on the outcome."""
    if len(given) != 3:
        raise FourfoldError(
            "confounder is three values: its prevalence in the exposed, that in the unexposed, and its effect on the "
            f"outcome as an {measure}."
        )
    laws = {name: law_of("The confounder's prevalence", item, 0, 1) for name, item in zip(("q1", "q2"), given)}
    effect_range = (-1, 1) if measure == "rd" else (0, math.inf)
    laws["effect"] = law_of("The confounder's effect", given[2], *effect_range)
    return Confounding(measure), laws


def assumptions_of(
    measure: str,
    misclassified: Any,
    sensitivity: Any,
    specificity: Any,
    selection: Any,
    confounder: Any,
    correlation: Any,
) -> Assumptions:
    """Check that the arguments describe exactly one bias, and return the assumptions about it."""
    is_misclassified = any(given is not None for given in (misclassified, sensitivity, specificity))
    if is_misclassified + (selection is not None) + (confounder is not None) != 1:
        raise FourfoldError(f"Give one bias: {MISCLASSIFIED} with its rates, {SELECTION}, or {CONFOUNDER}.")
    if is_misclassified:
        mechanism, laws = _misclassifying(
            measure, misclassified, {"sensitivity": sensitivity, "specificity": specificity}
        )
    elif selection is None:
        mechanism, laws = _confounding(measure, _items(confounder))
    else:
        mechanism, laws = _selecting(measure, _items(selection))
    if correlation is not None:
        correlation = checks.number("correlation", correlation, -1, 1)
    found = Assumptions(mechanism, laws, correlation)
    if correlation is not None and not found.varying_pairs:
        raise FourfoldError(f"{CORRELATION} is between two groups' own distributions, and there is no such pair here.")
    if correlation is None and found.varying_pairs and is_misclassified:
        raise FourfoldError(
            f"Each group has its own distribution, so say how their draws go together: {CORRELATION(0.8)} is usual, "
            "and 0 makes them independent."
        )
    return found
