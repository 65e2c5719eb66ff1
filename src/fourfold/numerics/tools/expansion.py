"""Quantiles of a nearly normal law from its moments, by the expansion of Cornish and Fisher (1938)."""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel

ORDER = 10
"""The highest moment used. Arrays of moments start at the 0th."""
_CHOOSE = np.array([[math.comb(n, k) for k in range(ORDER + 1)] for n in range(ORDER + 1)], float)
_FACTORIAL = np.array([math.factorial(k) for k in range(ORDER + 1)], float)
WORKSPACE = (ORDER + 1, 3 * ORDER)


@kernel
def beta_moments(a: float, b: float, out: Floats) -> None:
    """Central moments, by their three-term recurrence."""
    n = a + b
    p, q = a / n, b / n
    out[0], out[1] = 1.0, 0.0
    for k in range(1, ORDER):
        out[k + 1] = k / (n + k) * (p * q * out[k - 1] + (q - p) * out[k])


@kernel
def difference_moments(x: Floats, y: Floats, out: Floats) -> None:
    """Central moments of X - Y, from those of independent X and Y."""
    for k in range(ORDER + 1):
        out[k] = 0.0
        for j in range(k + 1):
            out[k] += _CHOOSE[k, j] * x[k - j] * (-y[j] if j % 2 else y[j])


@kernel
def product_moments(x_mean: float, x: Floats, y_mean: float, y: Floats, out: Floats, work: Floats) -> None:
    """Likewise of X Y. Less its mean, that is Y dX + x_mean dY, whose moments have no large terms to cancel."""
    for k in range(ORDER + 1):
        out[k], work[k] = 0.0, y[k]
    for j in range(ORDER + 1):  # work[m] is the mean of Y^j dY^m
        power = 1.0
        for m in range(ORDER + 1 - j):
            out[j + m] += _CHOOSE[j + m, j] * x[j] * power * work[m]
            power *= x_mean
        for m in range(ORDER - j):
            work[m] = y_mean * work[m] + work[m + 1]


@kernel
def bernoulli_cumulants(p: float, out: Floats) -> None:
    """From its moments about 0, which are all p."""
    for k in range(1, ORDER + 1):
        out[k] = p
        for j in range(1, k):
            out[k] -= _CHOOSE[k - 1, j - 1] * out[j] * p


@kernel
def moments_from(cumulants: Floats, out: Floats) -> None:
    """The moments about 0."""
    out[0] = 1.0
    for k in range(1, ORDER + 1):
        moment = 0.0
        for j in range(1, k + 1):
            moment += _CHOOSE[k - 1, j - 1] * cumulants[j] * out[k - j]
        out[k] = moment


@kernel
def standardize(moments: Floats, cumulants: Floats) -> float:
    """Write the cumulants of the law in units of its standard deviation, which is returned."""
    sd, power = math.sqrt(moments[2]), 1.0
    for k in range(1, ORDER + 1):
        power /= sd
        cumulants[k] = moments[k] = moments[k] * power
        for j in range(2, k - 1):
            cumulants[k] -= _CHOOSE[k - 1, j - 1] * cumulants[j] * moments[k - j]
    return sd


@kernel
def expanded_quantile(cumulants: Floats, z: float, work: Floats) -> tuple[float, float]:
    """The standardized quantile at the normal score z, and an estimate of its error.

    With D for d/dz, the distribution function at z + shift is exp(shift D + sum of cumulant_k (-D)^k / k!) applied to
    the normal's. Term j of the shift cancels what is left of order j, where cumulant k is of order k - 2 (Lee and Lin
    1992). The series is only asymptotic: it ends where three terms in a row are least, which gives the estimate.
    """
    orders, derivatives, terms = work, work[ORDER], work[ORDER - 1]  # orders[j, m] is the coefficient of D^m
    derivatives[1], derivatives[2] = 1.0, -z  # of the normal distribution function, over its density
    for m in range(2, 3 * (ORDER - 2)):
        derivatives[m + 1] = -z * derivatives[m] - (m - 1) * derivatives[m - 1]
    orders[0, 0], total, best, least = 1.0, z, z, math.inf
    for j in range(1, ORDER - 1):
        terms[j] = 0.0
        for m in range(3 * j + 1):
            orders[j, m] = 0.0
        for k in range(1, j + 1):
            by_shift, by_cumulant = k / j * terms[k], k / j * cumulants[k + 2] / _FACTORIAL[k + 2] * (1 - 2 * (k % 2))
            for m in range(3 * (j - k) + 1):
                orders[j, m + 1] += by_shift * orders[j - k, m]
                orders[j, m + k + 2] += by_cumulant * orders[j - k, m]
        for m in range(2, 3 * j + 1):
            terms[j] -= orders[j, m] * derivatives[m]
        orders[j, 1] = terms[j]
        total += terms[j]
        error = abs(terms[j]) + abs(terms[j - 1]) + 0.25 * abs(terms[j - 2]) if j > 3 else math.inf
        if error < least:
            best, least = total, error
    return best, least
