"""Sums over the outcomes of two binomials. A count of infinitely many trials is Poisson, and its p is its mean."""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..compiling.threads import map_rows
from .beta import beta, logit_density, tails
from .special import LOG_ROOT_2PI, stirling_error


@kernel
def _poisson(x: float, mean: float) -> float:
    """By Stirling's formula with its error term, in which no large logs cancel (Loader 2000)."""
    if x == 0.0 or mean <= 0.0:
        return math.exp(-mean) if x == 0.0 else 0.0
    log_ratio = math.log1p((mean - x) / x) if mean > 0.5 * x else math.log(mean / x)
    return math.exp(x * log_ratio - (mean - x) - stirling_error(x) - LOG_ROOT_2PI) / math.sqrt(x)


@kernel
def pmf(x: float, n: float, p: float) -> float:
    """The binomial probability, through a beta density, so that no large log factorials cancel."""
    if n == math.inf:
        return _poisson(x, p)
    if p <= 0.0 or p >= 1.0:
        return 1.0 if x == n * p else 0.0
    log_p, log_q = math.log(p), math.log1p(-p)
    if x == 0.0 or x == n:
        return math.exp(n * (log_q if x == 0.0 else log_p))
    return logit_density(beta(x, n - x), (p, 1.0 - p, log_p, log_q)) * n / (x * (n - x))


@kernel
def terms(n: int, p: float, cut: float, work: Floats, row: int) -> tuple[int, int, float]:
    """Write the terms above `cut` times the largest. Returns their range and their sum."""
    p = min(max(p, 0.0), 1.0)
    low = high = min(int((n + 1) * p), n)
    work[row, low] = total = term = 1.0
    odds = p / (1.0 - p)
    while high < n and term > cut:
        term *= odds * (n - high) / (high + 1)
        high += 1
        work[row, np.uintp(high)] = term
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
    """The largest x with at most `cut` below it."""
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
        if tails(beta(x, n - x + 1.0), point, 1e-6)[1] <= cut:
            low = x
        else:
            high = x - 1.0
    return low


@kernel
def _poisson_end(mean: float, far: float, cut: float) -> float:
    """The count nearest the mean, on the side of `far`, with at most `cut` beyond it by Chernoff's bound."""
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
def windows(rows: Floats, out: Floats) -> None:
    """For rows (n, p, cut), the first and last count of the range with at most `cut` beyond each end."""
    for i in range(len(rows)):
        n, p, cut = rows[i, 0], rows[i, 1], rows[i, 2]
        if n < math.inf:
            out[i, 0], out[i, 1] = _first_likely(n, p, 1.0 - p, cut), n - _first_likely(n, 1.0 - p, p, cut)
        else:
            last = math.ceil(p + 9.0 * math.sqrt(p) + 30.0) + 0.0 if p > 0.0 else 0.0
            out[i, 0], out[i, 1] = _poisson_end(p, 0.0, cut), _poisson_end(p, last, cut)


@entry
def probabilities(rows: Floats, out: Floats) -> None:
    """For rows (x, n, p)."""
    for i in range(len(rows)):
        out[i, 0] = pmf(rows[i, 0], rows[i, 1], rows[i, 2])


@kernel
def _fill(n: float, p: float, first: float, last: float, out: Floats) -> int:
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
    """Expectations over a tile of outcomes whose corner and sizes are `origin` = (x1, x2, n1, n2).

    A row is (p1, p2, first x1, last x1, first x2, last x2, top, bottom). `out` gets the expectation of
    each of `values`, then the probabilities that `lower` exceeds top and that `upper` is under bottom.
    """
    count = values.shape[2]
    f1, f2, by_column = np.empty(lower.shape[0]), np.empty(lower.shape[1]), np.empty(lower.shape[1] * count)
    above, below, lines = np.empty(len(f2)), np.empty(len(f2)), values.reshape(len(values), -1)
    for s in range(len(rows)):
        size1 = _fill(origin[2], rows[s, 0], rows[s, 2], rows[s, 3], f1)
        size2 = _fill(origin[3], rows[s, 1], rows[s, 4], rows[s, 5], f2)
        i0, j0, top, bottom = int(rows[s, 2] - origin[0]), int(rows[s, 4] - origin[1]), rows[s, 6], rows[s, 7]
        by_column[: size2 * count], above[:size2], below[:size2], out[s] = 0.0, 0.0, 0.0, 0.0
        for i in range(size1):  # over x1 first, in long loops that the compiler can vectorize
            low, high, line, weight = lower[i0 + i, j0:], upper[i0 + i, j0:], lines[i0 + i, j0 * count :], f1[i]
            for k in range(size2 * count):
                by_column[k] += weight * line[k]
            for j in range(size2):
                above[j] += weight if low[j] > top else 0.0
                below[j] += weight if high[j] < bottom else 0.0
        for j in range(size2):
            for k in range(count):
                out[s, k] += f2[j] * by_column[j * count + k]
            out[s, count] += f2[j] * above[j]
            out[s, count + 1] += f2[j] * below[j]


def likely_counts(n: Floats | float, p: Floats | float, cut: Floats | float) -> Floats:
    """The first and the last count that matter."""
    return map_rows(windows, np.column_stack(np.broadcast_arrays(n, p, cut)), 2)
