"""These kernels give binomial probabilities, and expectations over the outcomes of two binomials.

An infinite number of trials n stands for a Poisson count, and p is then its mean.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..compiling.threads import map_rows
from .beta import beta, logit_density, tails
from .special import LOG_ROOT_2PI, stirling_error

# These are the columns of a row of `weigh`.
_P1 = 0
_P2 = 1
_FIRST_X1 = 2
_LAST_X1 = 3
_FIRST_X2 = 4
_LAST_X2 = 5
_TOP = 6
_BOTTOM = 7


@kernel
def _poisson_pmf(x: float, mean: float) -> float:
    """Return exp(-mean) mean^x / x!, in a form in which no large logs cancel (Loader 2000).

    The form is exp[x log(mean / x) - (mean - x) - stirling_error(x)] / sqrt(2 pi x).
    """
    if x == 0.0:
        return math.exp(-mean)
    if mean <= 0.0:
        return 0.0
    log_ratio = math.log1p((mean - x) / x) if mean > 0.5 * x else math.log(mean / x)
    return math.exp(x * log_ratio - (mean - x) - stirling_error(x) - LOG_ROOT_2PI) / math.sqrt(x)


@kernel
def pmf(x: float, n: float, p: float) -> float:
    """Return the binomial probability C(n, x) p^x (1 - p)^(n - x).

    It is computed through C(n, x) = n / [x (n - x) B(x, n - x)], so that no large log factorials cancel.
    """
    if n == math.inf:
        return _poisson_pmf(x, p)
    if p <= 0.0 or p >= 1.0:
        return 1.0 if x == n * p else 0.0
    log_p = math.log(p)
    log_q = math.log1p(-p)
    if x == 0.0:
        return math.exp(n * log_q)
    if x == n:
        return math.exp(n * log_p)
    return logit_density(beta(x, n - x), (p, 1.0 - p, log_p, log_q)) * n / (x * (n - x))


@kernel
def relative_pmf(n: int, p: float, cut: float, work: Floats, row: int) -> tuple[int, int, float]:
    """Write P(x) / P(mode) to `work[row, x]`, outwards from the mode until it falls to `cut`.

    Return the least and the greatest x written, and the sum of the terms.
    """
    p = min(max(p, 0.0), 1.0)
    low = high = min(int((n + 1) * p), n)
    work[row, low] = total = term = 1.0
    odds = p / (1.0 - p)
    while high < n and term > cut:
        term *= odds * (n - high) / (high + 1)
        high += 1
        work[row, np.uintp(high)] = term  # an unsigned index saves the compiler's test for a negative one
        total += term
    term = 1.0
    while low > 0 and term > cut:
        term *= low / (odds * (n - low + 1))
        low -= 1
        work[row, np.uintp(low)] = term
        total += term
    return low, high, total


@kernel
def _first_likely(n: float, p: float, q: float, cut: float) -> float:
    """Return the largest x with P(X < x) <= `cut`, for a binomial X with q = 1 - p."""
    if p <= 0.0 or q <= 0.0:
        return n * p
    if n <= 200.0 and q > 0.05:  # a few terms from the end are quicker than a search
        term = below = math.exp(n * math.log(q))
        for x in range(int(n)):
            if below > cut:
                return float(x)
            term *= (n - x) * p / ((x + 1.0) * q)
            below += term
        return n
    point = p, q, math.log(p), math.log(q)
    high = min(math.floor(n * p) + 1.0, n)
    low = max(math.floor(n * p - 9.0 * math.sqrt(n * p * q) - 30.0), 0.0)
    for _ in range(64):
        if not low < high:
            break
        x = math.ceil(0.5 * (low + high))
        _, below_x, _ = tails(beta(x, n - x + 1.0), point, 1e-6)  # P(X < x) = P(Beta(x, n - x + 1) > p)
        if below_x <= cut:
            low = x
        else:
            high = x - 1.0
    return low


@kernel
def _poisson_end(mean: float, far: float, cut: float) -> float:
    """Return the count nearest the mean, on the side of `far`, that has a probability of at most `cut` beyond it.

    The tail beyond x is taken to be Chernoff's bound, exp[(x - mean) - x log(x / mean)].
    """
    near = math.floor(mean) + 0.0
    for _ in range(64):
        if abs(far - near) <= 1.0:
            break
        x = math.floor(0.5 * (near + far)) + 0.0
        if x * math.log1p((x - mean) / mean) - (x - mean) > -math.log(cut):
            far = x
        else:
            near = x
    return far


@entry
def _likely_ranges(rows: Floats, out: Floats) -> None:
    """Write the first and last count that leave at most `cut` beyond each of them, for each row (n, p, cut)."""
    for i in range(len(rows)):
        n = rows[i, 0]
        p = rows[i, 1]
        cut = rows[i, 2]
        if n < math.inf:
            out[i, 0] = _first_likely(n, p, 1.0 - p, cut)
            out[i, 1] = n - _first_likely(n, 1.0 - p, p, cut)
        else:
            far_above = 0.0
            if p > 0.0:
                far_above = math.ceil(p + 9.0 * math.sqrt(p) + 30.0) + 0.0
            out[i, 0] = _poisson_end(p, 0.0, cut)
            out[i, 1] = _poisson_end(p, far_above, cut)


@entry
def probabilities(rows: Floats, out: Floats) -> None:
    """Write the binomial or Poisson probability of x, for each row (x, n, p)."""
    for i in range(len(rows)):
        out[i, 0] = pmf(rows[i, 0], rows[i, 1], rows[i, 2])


@kernel
def _fill_pmf(n: float, p: float, first: float, last: float, out: Floats) -> int:
    """Write the probabilities of the counts from `first` to `last` by their recurrence, and return how many."""
    count = int(last - first) + 1
    out[0] = pmf(first, n, p)
    for k in range(1, count):
        if n < math.inf:
            out[k] = out[k - 1] * p * (n - first - k + 1.0) / ((1.0 - p) * (first + k))
        else:
            out[k] = out[k - 1] * p / (first + k)
    return count


@entry
def weigh(rows: Floats, out: Floats, origin: Floats, lower: Floats, upper: Floats, values: Floats) -> None:
    """Write the sums of P(x1) P(x2) g(x1, x2) over a rectangle of outcomes, for several g and for each scenario.

    `lower`, `upper` and `values` hold the limits and the other quantities at each outcome of the rectangle. `origin`
    holds its least x1 and x2, then the groups' sizes n1 and n2. A row is one scenario: p1 and p2, the first and last x1
    to sum over, the first and last x2, and the thresholds `top` and `bottom`.

    A row of `out` gets the expectation of each of `values`, then P(lower > top) and P(upper < bottom).
    """
    least_x1 = origin[0]
    least_x2 = origin[1]
    n1 = origin[2]
    n2 = origin[3]
    height, width = lower.shape
    quantities = values.shape[2]
    values_by_x1 = values.reshape(len(values), -1)
    pmf1 = np.empty(height)
    pmf2 = np.empty(width)
    sums_by_x2 = np.empty(width * quantities)
    above_by_x2 = np.empty(width)
    below_by_x2 = np.empty(width)
    for s in range(len(rows)):
        size1 = _fill_pmf(n1, rows[s, _P1], rows[s, _FIRST_X1], rows[s, _LAST_X1], pmf1)
        size2 = _fill_pmf(n2, rows[s, _P2], rows[s, _FIRST_X2], rows[s, _LAST_X2], pmf2)
        i0 = int(rows[s, _FIRST_X1] - least_x1)
        j0 = int(rows[s, _FIRST_X2] - least_x2)
        top = rows[s, _TOP]
        bottom = rows[s, _BOTTOM]
        sums_by_x2[: size2 * quantities] = 0.0
        above_by_x2[:size2] = 0.0
        below_by_x2[:size2] = 0.0
        out[s] = 0.0
        for i in range(size1):  # the sum over x1 comes first, in long loops that the compiler can vectorize
            lower_limits = lower[i0 + i, j0:]
            upper_limits = upper[i0 + i, j0:]
            line_of_values = values_by_x1[i0 + i, j0 * quantities :]
            weight = pmf1[i]
            for k in range(size2 * quantities):
                sums_by_x2[k] += weight * line_of_values[k]
            for j in range(size2):
                above_by_x2[j] += weight if lower_limits[j] > top else 0.0
                below_by_x2[j] += weight if upper_limits[j] < bottom else 0.0
        for j in range(size2):
            for k in range(quantities):
                out[s, k] += pmf2[j] * sums_by_x2[j * quantities + k]
            out[s, quantities] += pmf2[j] * above_by_x2[j]
            out[s, quantities + 1] += pmf2[j] * below_by_x2[j]


def likely_counts(n: Floats | float, p: Floats | float, cut: Floats | float) -> Floats:
    """Return the first and the last count of the range that leaves a probability of at most `cut` beyond each end."""
    return map_rows(_likely_ranges, np.column_stack(np.broadcast_arrays(n, p, cut)), 2)
