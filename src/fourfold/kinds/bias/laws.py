"""A law is what is assumed of a bias parameter: a constant, or a distribution."""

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
    """This base class is the law of a constant. A subclass is a distribution from `low` to `high`."""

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
        """Draw values as the quantiles at uniform numbers. A constant uses no random numbers."""
        if self.is_constant:
            return np.full(size, self.low)
        return self.quantile(rng.random(size))

    def at_normals(self, z: Floats) -> Floats:
        """Return the quantiles at Phi(z), for standard normal scores z."""
        from scipy.special import ndtr

        return self.quantile(ndtr(z))


@dataclass(frozen=True, eq=False)
class Trapezoid(Law):
    """The density is flat between two modes. A triangle's modes are equal, and a uniform's are its ends."""

    modes: tuple[float, float]

    def quantile(self, u: Floats) -> Floats:
        """Return the quantiles at the probabilities u.

        With the modes m1 and m2, the density's height is H = 2 / (high + m2 - m1 - low). The quantile is

            low + sqrt(2 u (m1 - low) / H)            up to u1 = H (m1 - low) / 2,
            m1 + (u - u1) / H                         on the flat part,
            high - sqrt(2 (1 - u) (high - m2) / H)    above 1 - H (high - m2) / 2.

        The code adds up the distance covered within each of the three parts, so that it needs no branch.
        """
        m1, m2 = self.modes
        height = 2 / (self.high + m2 - m1 - self.low)
        below = height * (m1 - self.low) / 2
        above = height * (self.high - m2) / 2
        rising = np.sqrt(np.minimum(u, below) * (2 * (m1 - self.low) / height))
        flat = np.clip(u - below, 0, max(1 - above - below, 0)) / height
        falling = self.high - m2 - np.sqrt(np.minimum(1 - u, above) * (2 * (self.high - m2) / height))
        return np.clip(self.low + rising + flat + falling, self.low, self.high)


@dataclass(frozen=True, eq=False)
class Beta(Law):
    """A beta distribution has two positive shapes."""

    shapes: tuple[float, float]

    def quantile(self, u: Floats) -> Floats:
        from scipy.special import betaincinv

        return betaincinv(*self.shapes, u)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.beta(*self.shapes, size)

    def at_normals(self, z: Floats) -> Floats:
        """Interpolate the quantiles at Phi(z) on a grid, whose error is far below that of any number of draws."""
        grid = np.linspace(-6, 6, 2401)
        return np.interp(z, grid, super().at_normals(grid))


@dataclass(frozen=True, eq=False)
class FromSciPy(Law):
    """A SciPy distribution may reach beyond a parameter's range, and draws out there are discarded."""

    inverse: Any

    def quantile(self, u: Floats) -> Floats:
        return np.asarray(self.inverse(u), float)


def _from_text(name: str, text: str) -> Law:
    """Read a distribution from text such as "beta(25, 3)"."""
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
    if not modes:
        return Trapezoid(shown, low, high, (low, high))
    return Trapezoid(shown, low, high, (modes[0], modes[-1]))


def _from_scipy(name: str, given: Any) -> Law:
    """Wrap a SciPy distribution, whose quantile function is `ppf` or `icdf`."""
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
    """Read a number, text or a SciPy distribution as the law of a parameter that lies from `low` to `high`."""
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        law = _from_scipy(name, given)
    elif isinstance(given, str) and not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", given):
        law = _from_text(name, given)
    else:
        value = checks.number(name, float(given) if isinstance(given, str) else given)
        law = Law(f"{value:.10g}", value, value)
    if isinstance(law, FromSciPy):
        least = most = law.median
    else:
        least = law.low
        most = law.high
    if not low <= least <= most <= high:
        percent = " Write 0.9 for 90%." if high == 1 and 1 < most <= 100 else ""
        raise FourfoldError(f"{name} is {law.text}, but it must lie from {low:g} to {high:g}.{percent}", about=name)
    return law
