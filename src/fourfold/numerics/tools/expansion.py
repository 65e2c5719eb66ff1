"""These kernels find the quantiles of a nearly normal law from its moments (Cornish and Fisher 1938).

With large counts, the difference or product of two betas is nearly normal, and its moments are known exactly. A series
in those moments then gives a quantile far sooner than integration does. The caller builds the central moments,
`standardize` turns them into cumulants, and `expanded_quantile` sums the series. It also estimates its own error, so
that the caller can fall back on a slower method.

Element k of an array of moments or cumulants holds the one of order k, for k from 0 to `ORDER`.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel

ORDER = 10  # the highest moment used
WORKSPACE = (ORDER + 1, 3 * ORDER)  # the shape of the scratch array of `expanded_quantile`
_CHOOSE = np.array([[math.comb(n, k) for k in range(ORDER + 1)] for n in range(ORDER + 1)], float)
_FACTORIAL = np.array([math.factorial(k) for k in range(ORDER + 1)], float)

# The scratch array has a row for each order of the series, and then these two.
_TERMS_ROW = ORDER - 1
_DERIVATIVES_ROW = ORDER


@kernel
def beta_moments(a: float, b: float, out: Floats) -> None:
    """Write the central moments of Beta(a, b), by m[k + 1] = k (p q m[k - 1] + (q - p) m[k]) / (a + b + k).

    Here p is the mean and q = 1 - p.
    """
    n = a + b
    p = a / n
    q = b / n
    out[0] = 1.0
    out[1] = 0.0
    for k in range(1, ORDER):
        out[k + 1] = k / (n + k) * (p * q * out[k - 1] + (q - p) * out[k])


@kernel
def difference_moments(x: Floats, y: Floats, out: Floats) -> None:
    """Write the central moments of X - Y from those of independent X and Y.

    The moment of order k is the sum over j of C(k, j) x[k - j] (-1)^j y[j].
    """
    for k in range(ORDER + 1):
        out[k] = 0.0
        for j in range(k + 1):
            signed = -y[j] if j % 2 else y[j]
            out[k] += _CHOOSE[k, j] * x[k - j] * signed


@kernel
def product_moments(x_mean: float, x: Floats, y_mean: float, y: Floats, out: Floats, work: Floats) -> None:
    """Write the central moments of X Y, from the means and the central moments of independent X and Y.

    With dX and dY the deviations from the means, X Y less its mean is Y dX + x_mean dY. Its moment of order k is

        the sum over j + m = k of C(k, j) E[dX^j] x_mean^m E[Y^j dY^m],

    which has no large terms to cancel.
    """
    for k in range(ORDER + 1):
        out[k] = 0.0
        work[k] = y[k]
    for j in range(ORDER + 1):  # work[m] holds E[Y^j dY^m]
        power = 1.0
        for m in range(ORDER + 1 - j):
            out[j + m] += _CHOOSE[j + m, j] * x[j] * power * work[m]
            power *= x_mean
        for m in range(ORDER - j):
            work[m] = y_mean * work[m] + work[m + 1]


@kernel
def bernoulli_cumulants(p: float, out: Floats) -> None:
    """Write the cumulants of a Bernoulli variate, by inverting the relation in `moments_from` with every moment p."""
    for k in range(1, ORDER + 1):
        out[k] = p
        for j in range(1, k):
            out[k] -= _CHOOSE[k - 1, j - 1] * out[j] * p


@kernel
def moments_from(cumulants: Floats, out: Floats) -> None:
    """Write the moments about 0: m[k] is the sum over j from 1 to k of C(k - 1, j - 1) cumulants[j] m[k - j]."""
    out[0] = 1.0
    for k in range(1, ORDER + 1):
        moment = 0.0
        for j in range(1, k + 1):
            moment += _CHOOSE[k - 1, j - 1] * cumulants[j] * out[k - j]
        out[k] = moment


@kernel
def standardize(moments: Floats, cumulants: Floats) -> float:
    """Rescale central moments in place to a variance of 1, write their cumulants, and return the former sd."""
    sd = math.sqrt(moments[2])
    power = 1.0
    for k in range(1, ORDER + 1):
        power /= sd
        cumulants[k] = moments[k] = moments[k] * power
        for j in range(2, k - 1):
            cumulants[k] -= _CHOOSE[k - 1, j - 1] * cumulants[j] * moments[k - j]
    return sd


@kernel
def expanded_quantile(cumulants: Floats, z: float, work: Floats) -> tuple[float, float]:
    """Return the standardized quantile at the normal score z, and an estimate of its error (Lee and Lin 1992).

    Write the quantile as z + shift, and D for d/dz. The law's distribution function there is

        exp[shift D + the sum over k >= 3 of cumulants[k] (-D)^k / k!] Phi(z),

    which must equal Phi(z). Cumulant k is small of order k - 2, and the shift is a sum of terms of orders 1, 2 and so
    on. If G[k] is the exponent's part of order k, the exponential's part of order j is a polynomial in D,

        F[j] = the sum over k from 1 to j of (k / j) G[k] F[j - k],    F[0] = 1.

    Term j of the shift is F[j]'s coefficient of D, and is chosen to make F[j] Phi(z) = 0.

    The series is only asymptotic. It is cut where three terms in a row are least, and their size is the error.
    """
    coefficients = work  # coefficients[j, m] multiplies D^m in F[j]
    terms = work[_TERMS_ROW]
    derivatives = work[_DERIVATIVES_ROW]  # derivatives[m] is D^m Phi(z) / phi(z), a Hermite polynomial up to its sign
    derivatives[1] = 1.0
    derivatives[2] = -z
    for m in range(2, 3 * (ORDER - 2)):
        derivatives[m + 1] = -z * derivatives[m] - (m - 1) * derivatives[m - 1]

    coefficients[0, 0] = 1.0
    partial_sum = best = z
    least_error = math.inf
    for j in range(1, ORDER - 1):
        terms[j] = 0.0
        for m in range(3 * j + 1):
            coefficients[j, m] = 0.0
        for k in range(1, j + 1):  # (k / j) G[k] = from_shift D + from_cumulant D^(k + 2)
            from_shift = k / j * terms[k]
            from_cumulant = k / j * cumulants[k + 2] / _FACTORIAL[k + 2] * (1 - 2 * (k % 2))
            for m in range(3 * (j - k) + 1):
                coefficients[j, m + 1] += from_shift * coefficients[j - k, m]
                coefficients[j, m + k + 2] += from_cumulant * coefficients[j - k, m]
        for m in range(2, 3 * j + 1):
            terms[j] -= coefficients[j, m] * derivatives[m]
        coefficients[j, 1] = terms[j]
        partial_sum += terms[j]
        if j > 3:
            error = abs(terms[j]) + abs(terms[j - 1]) + 0.25 * abs(terms[j - 2])
            if error < least_error:
                best = partial_sum
                least_error = error
    return best, least_error
