"""A bias with all that is assumed of its parameters, from the user's arguments."""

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
        """Whether this is misclassification with the same error rates in both groups."""
        if not isinstance(self.mechanism, Misclassifying):
            return False
        return all(self.is_shared(*pair) or self._is_one_constant(*pair) for pair in self.mechanism.pairs)

    def _is_one_constant(self, first: str, second: str) -> bool:
        ends = {end for name in (first, second) for end in (self.laws[name].low, self.laws[name].high)}
        return len(ends) == 1

    def is_shared(self, first: str, second: str) -> bool:
        return self.laws[first] is self.laws[second]

    @property
    def varying_pairs(self) -> list[tuple[str, str]]:
        """Those with a distribution for each group."""
        pairs = [pair for pair in self.mechanism.pairs if not self.is_shared(*pair)]
        return [pair for pair in pairs if not any(self.laws[name].is_constant for name in pair)]

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        drawn: dict[Law, Floats] = {}
        for first, second in self.varying_pairs if self.correlation else ():
            assert self.correlation is not None
            z, other = rng.standard_normal((2, size))
            partner = self.correlation * z + math.sqrt(1 - self.correlation**2) * other
            drawn |= {
                self.laws[first]: self.laws[first].at_normals(z),
                self.laws[second]: self.laws[second].at_normals(partner),
            }
        drawn |= {law: law.draw(rng, size) for law in dict.fromkeys(self.laws.values()) if law not in drawn}
        return {name: drawn[law] for name, law in self.laws.items()}

    def named(self) -> dict[str, str]:
        """Each parameter's title, with what is assumed of it."""
        titles, found = self.mechanism.titles, {}
        shared = {
            name: first
            for first, second in self.mechanism.pairs
            if self.is_shared(first, second)
            for name in (first, second)
        }
        for name, law in self.laws.items():
            title = f"{self.mechanism.shared_title(name)}, the same in both groups" if name in shared else titles[name]
            found[title] = law.text
        return found | ({} if self.correlation is None else {"Correlation between the groups": f"{self.correlation:g}"})


def _items(given: Any) -> list[Any]:
    """One value or several. Text is split at the commas that are outside brackets."""
    several = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    return [part for item in several for part in (re.split(r",(?![^(]*\))", item) if isinstance(item, str) else [item])]


def _misclassifying(measure: str, variable: Any, rates: Mapping[str, Any]) -> tuple[Mechanism, dict[str, Law]]:
    if variable is None or any(given is None for given in rates.values()):
        raise FourfoldError(
            f"Misclassification needs {MISCLASSIFIED} (exposure or outcome), {SENSITIVITY} and {SPECIFICITY}. "
            "None has a default; give 1 for a rate that is perfect."
        )
    laws: dict[str, Law]
    mechanism, laws = (
        Misclassifying(measure, checks.choice("misclassified variable", variable, ("exposure", "outcome"))),
        {},
    )
    for (name, given), pair in zip(rates.items(), mechanism.pairs):
        if len(own := [law_of(name, item, 0, 1) for item in _items(given)]) not in (1, 2):
            raise FourfoldError(
                f"{name} is one value for both groups, or two: for {' and for '.join(mechanism.groups)}."
            )
        laws |= dict(zip(pair, (own[0], own[-1])))
    return mechanism, laws


def _selecting(measure: str, given: Sequence[Any]) -> tuple[Mechanism, dict[str, Law]]:
    if len(given) == 1 and measure == "or":
        return SelectingOdds(measure), {"factor": law_of("selection", given[0], 0, math.inf)}
    if len(given) != 4:
        raise FourfoldError(
            "selection is four chances of entering the study: for exposed cases, exposed non-cases, unexposed cases "
            "and unexposed non-cases. For the measure or, it may be their one odds ratio."
        )
    return Selecting(measure), {f"s{cell}": law_of("selection", item, 0, 1) for cell, item in zip("abcd", given)}


def _confounding(measure: str, given: Sequence[Any]) -> tuple[Mechanism, dict[str, Law]]:
    if len(given) != 3:
        raise FourfoldError(
            "confounder is three values: its prevalence in the exposed, that in the unexposed, and its effect on the "
            f"outcome as an {measure}."
        )
    laws = {name: law_of("The confounder's prevalence", item, 0, 1) for name, item in zip(("q1", "q2"), given)}
    laws["effect"] = law_of("The confounder's effect", given[2], *((-1, 1) if measure == "rd" else (0, math.inf)))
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
    found = Assumptions(
        mechanism, laws, None if correlation is None else checks.number("correlation", correlation, -1, 1)
    )
    if correlation is not None and not found.varying_pairs:
        raise FourfoldError(f"{CORRELATION} is between two groups' own distributions, and there is no such pair here.")
    if correlation is None and found.varying_pairs and is_misclassified:
        raise FourfoldError(
            f"Each group has its own distribution, so say how their draws go together: {CORRELATION(0.8)} is usual, "
            "and 0 makes them independent."
        )
    return found
