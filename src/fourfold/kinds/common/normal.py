"""This module holds the normal approximations, and Wilson's limits for a proportion."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits, Notes
from .scales import to_natural, to_working

Fit = Callable[..., tuple[Floats, Floats]]
"""A fit takes rows and a measure, and returns the estimate on the working scale and its standard error."""
FEW = 5
"""With a count below this, a normal approximation is not to be trusted."""


def critical(tail: float) -> float:
    """Return z, the standard normal quantile with the probability `tail` above it."""
    return -NormalDist().inv_cdf(tail)


def normal_tails(z: Floats) -> tuple[Floats, Floats]:
    """Return the standard normal probabilities above and below z."""
    if z.size > 100:
        from scipy.special import ndtr  # slow to import, so one table does without it

        return ndtr(-z), ndtr(z)
    above, below = (np.array([0.5 * math.erfc(sign * x / math.sqrt(2)) for x in z]) for sign in (1, -1))
    return above, below


def chi_square_tail(statistic: float, df: int) -> float:
    """Return the chi-square probability above `statistic`, on `df` degrees of freedom."""
    if df == 1:
        return math.erfc(math.sqrt(statistic / 2))
    from scipy.special import chdtrc

    return float(chdtrc(df, statistic))


def normal_limits(measure: str, centre: Floats, error: Floats, tail: float) -> Limits:
    """Return centre +- z error, taken from the working to the natural scale, or NaN unless both terms are finite."""
    half = np.where(np.isfinite(centre) & np.isfinite(error), critical(tail) * error, np.nan)
    return Limits(to_natural(measure, centre - half), to_natural(measure, centre + half))


def wald_tails(fit: Fit, rows: Floats, measure: str, null: float, **options: Any) -> tuple[Floats, Floats]:
    """Return the one-sided p-values of Wald's z = (estimate - null) / standard error, on the working scale."""
    centre, error = fit(rows, measure, **options)
    return normal_tails(np.where(np.isfinite(centre), centre - to_working(measure, null), np.nan) / error)


def too_narrow(counts: Floats, instead: str) -> Notes:
    """Make a warning, which recommends the method `instead`, for the rows that have a count under FEW."""
    note = f"A cell is empty or under {FEW}, so this normal approximation can be too narrow. Use {instead}."
    return {note: counts.min(axis=1) < FEW}


def wilson_lower(x: Floats, rest: Floats, z: float) -> Floats:
    """Return Wilson's (1927) lower limit for x events and `rest` non-events, where n = x + rest.

    The limits are (x + z^2/2 +- z sqrt(x (n - x) / n + z^2/4)) / (n + z^2). They multiply to x^2 / (n (n + z^2)), so
    the lower comes from the upper without a subtraction. Exchanging x and `rest` gives 1 less the upper limit.
    """
    n = x + rest
    upper_numerator = x + z * z / 2 + z * np.sqrt(x * rest / n + z * z / 4)
    return x * x / (n * upper_numerator)


def wilson_limits(x: Floats, rest: Floats, z: float) -> Limits:
    """Return Wilson's (1927) limits, (x + z^2/2 +- z sqrt(x (n - x) / n + z^2/4)) / (n + z^2), with n = x + rest."""
    n = x + rest
    upper = (x + z * z / 2 + z * np.sqrt(x * rest / n + z * z / 4)) / (n + z * z)
    return Limits(wilson_lower(x, rest, z), np.where((rest == 0) & (x > 0), 1.0, upper))


def wilson_margins(x: Floats, rest: Floats, z: float) -> tuple[Floats, Floats]:
    """Return the distances from the proportion x / n down and up to Wilson's (1927) limits, with n = x + rest.

    The limits less x / n are (z^2 (n - 2x) / (2n) +- z sqrt(x (n - x) / n + z^2/4)) / (n + z^2). Subtracting x / n
    from the limits themselves would lose digits when n is large.
    """
    n = x + rest
    shift = z * z * (rest - x) / (2 * n)
    half = z * np.sqrt(x * rest / n + z * z / 4)
    return (half - shift) / (n + z * z), (half + shift) / (n + z * z)
