"""Fisher's noncentral hypergeometric distribution, and the lower limits of its log odds ratio t.

An outcome is the offset j of the first cell from its observed value, with all margins fixed. Sums run
outwards from the mode only as far as the terms matter, so their cost is the standard deviation's.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..score.two_binomials import informative
from ..tools.restricted import LOG_ODDS, Four, fit, swap
from ..tools.roots import find_rising_root, find_root
from ..tools.special import probit, stirling_error


@kernel
def sums(cells: Four, t: float, k: float, cut: float) -> tuple[float, float, float, float, float]:
    """P(j < 0), P(j = 0), P(j > 0), P(j <= k) and the mean of j."""
    a, b, c, d = cells
    first, last, ratio = -min(a, d), min(b, c), math.exp(t)
    p1, q1, _, _ = fit(LOG_ODDS, cells, t)
    mode = min(max(first, np.rint(b * p1 - a * q1)), last)  # `first`, if an empty margin leaves nothing to fit
    below = at = above = far = moment = 0.0
    most = 1000 + 64 * int(math.sqrt(last - first))  # over 100 standard deviations
    for side in range(2):
        j, term = mode, 1.0
        for _ in range(most):
            if side == 0 or j != mode:
                below, at, above = below + term * (j < 0.0), at + term * (j == 0.0), above + term * (j > 0.0)
                far, moment = far + term * (j <= k), moment + term * j
            if not term >= cut or j == (first if side else last):
                break
            if side:
                term *= (a + j) * (d + j) / (ratio * (b - j + 1.0) * (c - j + 1.0))
            else:
                term *= ratio * (b - j) * (c - j) / ((a + j + 1.0) * (d + j + 1.0))
            j += 1.0 - 2.0 * side
    total = below + at + above
    return below / total, at / total, above / total, far / total, moment / total


@kernel
def rough(cells: Four) -> tuple[float, float]:
    """The log odds ratio and its standard error, after adding 0.5 to every cell."""
    a, b, c, d = cells[0] + 0.5, cells[1] + 0.5, cells[2] + 0.5, cells[3] + 0.5
    return math.log(a * d / (b * c)), math.sqrt(1.0 / a + 1.0 / b + 1.0 / c + 1.0 / d)


@kernel
def _excess(t: float, args: Any) -> float:
    """The p-value less its target, as normal scores. It has `share` of the observed outcome, and all j <= k."""
    cells, k, share, z, cut = args
    below, at, above, far, _ = sums(cells, t, k, cut)
    return probit(above + share * at + far, below - far + (1.0 - share) * at) - z


@kernel
def _central(cells: Four, tail: float, share: float) -> float:
    centre, sd = rough(cells)
    z = probit(tail, 1.0 - tail)
    return find_rising_root(_excess, (cells, -math.inf, share, z, 1e-13 * tail), centre + z * sd, 0.2 * sd, 1e-11 * sd)


@kernel
def log_rise(x: float, k: float) -> float:
    """log Gamma(x + k) - log Gamma(x), without cancellation."""
    return (x - 0.5) * math.log1p(k / x) + k * (math.log(x + k) - 1.0) + stirling_error(x + k) - stirling_error(x)


@kernel
def _tie(cells: Four, k: float) -> float:
    """The t from which the outcome k < 0 is no likelier than the observed one. It rises with k."""
    a, b, c, d = cells
    t = (log_rise(a + 1.0, k) + log_rise(d + 1.0, k) + log_rise(b + 1.0, -k) + log_rise(c + 1.0, -k)) / k
    return 0.0 if abs(t) < 1e-13 else t


@kernel
def _least_likely(cells: Four, alpha: float, share: float) -> float:
    """The lowest t that the test by probability accepts.

    The p-value jumps up at each tie, and between ties it falls and then rises. So the limit is the first
    tie at which it reaches alpha, unless it already does at the end of the stretch before.
    """
    z, cut, sd = probit(alpha, 1.0 - alpha), 1e-13 * alpha, rough(cells)[1]
    first = -min(cells[0], cells[3])
    low, high, step = first - 1.0, -1.0, 1.0
    k = float(round(2.0 * probit(0.5 * alpha, 1.0 - 0.5 * alpha) / sd))
    for _ in range(200):
        if not high - low > 1.0:
            break
        k = min(max(k, low + 1.0), high - 1.0)
        if _excess(_tie(cells, k), (cells, k, share, z, cut)) >= -1e-11:
            high = k
        else:
            low = k
        k = min(max(float(math.floor(0.5 * (low + high))), k - step), k + step)
        step *= 2.0
    end, args = _tie(cells, high), (cells, low, share, z, cut)
    at_end = _excess(end, args)
    if at_end <= 0.0:
        return end
    if low < first:
        return _central(cells, alpha, share)
    start = _tie(cells, low)
    return find_root(_excess, args, start, _excess(start, args), end, at_end, 1e-11 * sd)


@entry
def conditional_limits(rows: Floats, out: Floats, tail: float, share: float, by_probability: bool) -> None:
    """Both limits; NaN where a margin is empty."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        for side in range(2):
            if not informative(LOG_ODDS, cells):
                t = math.nan
            elif min(cells[0], cells[3]) == 0.0:
                t = -math.inf
            else:
                t = _least_likely(cells, 2.0 * tail, share) if by_probability else _central(cells, tail, share)
            out[i, side], cells = -t if side else t, swap(cells)


@entry
def conditional_tails(rows: Floats, out: Floats, t: float, share: float, by_probability: bool) -> None:
    """The two one-sided p-values at t; by probability, half of the two-sided one twice."""
    for i in range(len(rows)):
        cells, at_t = (rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]), t
        if by_probability and min(cells[1], cells[2]) > 0.0 and -t < _tie(swap(cells), -1.0):
            cells, at_t = swap(cells), -t  # so that the observed outcome is not below the mode
        low, high = -min(cells[0], cells[3]) - 1.0, 0.0
        for _ in range(64 if by_probability else 0):
            if not high - low > 1.0:
                break
            k = float(math.floor(0.5 * (low + high)))
            low, high = (k, high) if _tie(cells, k) <= at_t - 1e-9 / k + 2e-14 else (low, k)
        below, at, above, far, _ = sums(cells, at_t, low, 1e-300)
        out[i, 0], out[i, 1] = above + share * at, below + share * at
        if by_probability:
            out[i, 0] = out[i, 1] = 0.5 * (above + share * at + far)
        if not informative(LOG_ODDS, cells):
            out[i, 0] = out[i, 1] = math.nan


@kernel
def _mean(t: float, cells: Four) -> float:
    return sums(cells, t, -math.inf, 1e-16)[4]


@entry
def conditional_estimates(rows: Floats, out: Floats) -> None:
    """The t under which the observed outcome is the mean."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        centre, sd = rough(cells)
        if min(cells[0], cells[1], cells[2], cells[3]) == 0.0:
            out[i, 0] = math.log(cells[0] * cells[3] / (cells[1] * cells[2]))
        else:
            out[i, 0] = find_rising_root(_mean, cells, centre, 0.05 * sd, 1e-11 * sd)
