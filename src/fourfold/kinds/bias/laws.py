"""What is assumed of a bias parameter: a constant, or a distribution."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError, listing, suggestion

FORMS = {
    "uniform": ("low", "high"),
    "beta": ("alpha", "beta"),
    "triangular": ("low", "mode", "high"),
    "trapezoidal": ("low", "mode 1", "mode 2", "high"),
}


@dataclass(frozen=True, eq=False)
class Law:
    text: str
    low: float
    high: float

    @property
    def is_constant(self) -> bool:
        return self.low == self.high

    @property
    def median(self) -> float:
        return float(self.quantile(np.array([0.5]))[0])

    def quantile(self, u: Floats) -> Floats:
        return np.full(len(u), self.low)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return np.full(size, self.low) if self.is_constant else self.quantile(rng.random(size))

    def at_normals(self, z: Floats) -> Floats:
        """The quantiles at standard normal scores."""
        from scipy.special import ndtr

        return self.quantile(ndtr(z))


@dataclass(frozen=True, eq=False)
class Trapezoid(Law):
    """Flat between its two modes. A triangle has one mode, and a uniform has its ends as modes."""

    modes: tuple[float, float]

    def quantile(self, u: Floats) -> Floats:
        (first, second), height = self.modes, 2 / (self.high + self.modes[1] - self.modes[0] - self.low)
        below, above = height * (first - self.low) / 2, height * (self.high - second) / 2
        rising = np.sqrt(np.minimum(u, below) * (2 * (first - self.low) / height))
        flat = np.clip(u - below, 0, max(1 - above - below, 0)) / height
        falling = self.high - second - np.sqrt(np.minimum(1 - u, above) * (2 * (self.high - second) / height))
        return np.clip(self.low + rising + flat + falling, self.low, self.high)


@dataclass(frozen=True, eq=False)
class Beta(Law):
    shapes: tuple[float, float]

    def quantile(self, u: Floats) -> Floats:
        from scipy.special import betaincinv

        return betaincinv(*self.shapes, u)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.beta(*self.shapes, size)

    def at_normals(self, z: Floats) -> Floats:
        """By interpolation, whose error is far below that of any number of draws."""
        grid = np.linspace(-6, 6, 2401)
        return np.interp(z, grid, super().at_normals(grid))


@dataclass(frozen=True, eq=False)
class FromSciPy(Law):
    """Its support may pass a parameter's range. Draws beyond that are discarded."""

    inverse: Any

    def quantile(self, u: Floats) -> Floats:
        return np.asarray(self.inverse(u), float)


def _from_text(name: str, text: str) -> Law:
    forms = listing(f"{form}({', '.join(parts)})" for form, parts in FORMS.items())
    if not (match := re.fullmatch(r"\s*([A-Za-z_-]+)\s*\((.*)\)\s*", text)):
        counts = " For counts from a validation study, write beta(correct + 1, wrong + 1)." if "/" in text else ""
        raise FourfoldError(f"{name} must be a number or one of {forms}; not '{text}'.{counts}", about=name)
    if (form := match[1].lower()) not in FORMS:
        raise FourfoldError(
            f"{name} has the unknown distribution '{form}'.{suggestion(form, FORMS)} Use one of {forms}."
        )
    try:
        values = [float(part) for part in match[2].replace(",", " ").replace(";", " ").split()]
    except ValueError:
        values = []
    wanted = f"{form}({', '.join(FORMS[form])})"
    if len(values) != len(FORMS[form]) or not all(map(math.isfinite, values)):
        raise FourfoldError(
            f"{name} is '{text}', but it must be {wanted}, with numbers that have decimal points.", about=name
        )
    shown = f"{form}({', '.join(f'{value:.10g}' for value in values)})"
    if form == "beta":
        if min(values) <= 0:
            raise FourfoldError(f"{name} is '{text}', but both shapes of {wanted} must be positive.", about=name)
        return Beta(shown, 0.0, 1.0, (values[0], values[1]))
    if values != sorted(values) or values[0] == values[-1]:
        raise FourfoldError(f"{name} is '{text}', but the numbers of {wanted} must rise, in that order.", about=name)
    low, *modes, high = values
    return Trapezoid(shown, low, high, (modes[0], modes[-1]) if modes else (low, high))


def _from_scipy(name: str, given: Any) -> Law:
    inverse = getattr(given, "ppf", None) or given.icdf
    try:
        low, high = (float(end) for end in inverse(np.array([0.0, 1.0])))
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise FourfoldError(
            f"{name} must be one SciPy distribution with valid parameters, such as stats.beta(25, 3).", about=name
        )
    if not hasattr(given, "dist"):
        return FromSciPy(str(given), low, high, inverse)
    arguments = [*map(str, given.args), *(f"{key}={value}" for key, value in given.kwds.items())]
    return FromSciPy(f"{given.dist.name}({', '.join(arguments)})", low, high, inverse)


def law_of(name: str, given: Any, low: float, high: float) -> Law:
    """From a number, text or a SciPy distribution, for a parameter that lies from `low` to `high`."""
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        law = _from_scipy(name, given)
    elif isinstance(given, str) and not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", given):
        law = _from_text(name, given)
    else:
        value = checks.number(name, float(given) if isinstance(given, str) else given)
        law = Law(f"{value:.10g}", value, value)
    least, most = (law.median, law.median) if isinstance(law, FromSciPy) else (law.low, law.high)
    if not low <= least <= most <= high:
        percent = " Write 0.9 for 90%." if high == 1 and 1 < most <= 100 else ""
        raise FourfoldError(f"{name} is {law.text}, but it must lie from {low:g} to {high:g}.{percent}", about=name)
    return law
