"""These kernels treat the noncentral hypergeometric distribution as an exponential family, for sums over tables.

An outcome is the offset j of the first cell from its observed value. At the log odds ratio t (Fisher 1935),

    P(j) = w(j) exp(t j - K(t)),    w(j) = a! b! c! d! / [(a + j)! (b - j)! (c - j)! (d + j)!].

As w(0) = 1, -K(t) is the table's conditional log likelihood. Terms are taken outwards from the mode, relative to the
mode's, whose own size comes from log-gamma differences. So nothing overflows, however unlikely the table is at t.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import LOG_ODDS, Four, cells_at, fit
from ..tools.special import squared
from .hypergeometric import log_factorial_ratio

NEGLIGIBLE = 1e-19  # a sum ends at a term this small beside the mode's


@kernel
def _mode(cells: Four, t: float) -> float:
    """Return an outcome at or beside the mode: the fitted first cell's offset n1 p1 - a = b p1 - a q1, rounded."""
    a, b, c, d = cells
    p1, q1, _, _ = fit(LOG_ODDS, cells, t)
    return min(max(-min(a, d), np.rint(b * p1 - a * q1)), min(b, c))


@kernel
def _neighbour_ratio(cells: Four, odds_ratio: float, j: float, direction: float) -> float:
    """Return P(j + direction) / P(j), for a direction of 1 or -1."""
    a, b, c, d = cells
    if direction < 0.0:
        return (a + j) / (b - j + 1.0) * (d + j) / (c - j + 1.0) / odds_ratio
    return odds_ratio * (b - j) / (a + j + 1.0) * (c - j) / (d + j + 1.0)


@kernel
def _most_terms(cells: Four) -> int:
    """Return a bound on the terms to one side of the mode, which spans over 100 standard deviations."""
    a, b, c, d = cells
    return 1000 + 64 * int(math.sqrt(min(a, d) + min(b, c)))


@entry
def cumulants(rows: Floats, out: Floats) -> None:
    """Write K(t), the mean K'(t) of j and its variance K''(t), for each row (a, b, c, d, t).

    With m the mode, K(t) = log w(m) + t m + log sum P(j) / P(m). The moments are summed about m.
    """
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        t = rows[i, 4]
        clipped_t = min(max(t, -300.0), 300.0)
        mode = _mode(cells, clipped_t)
        odds_ratio = math.exp(clipped_t)
        others = first_moment = second_moment = 0.0  # these sums leave out the mode, whose term is 1
        for direction in (-1.0, 1.0):
            term = 1.0
            for steps in range(1, _most_terms(cells)):
                term *= _neighbour_ratio(cells, odds_ratio, mode + direction * (steps - 1), direction)
                others += term
                first_moment += term * direction * steps
                second_moment += term * steps * steps
                if not term > NEGLIGIBLE:
                    break
        log_w = 0.0
        if mode != 0.0:
            log_w = -log_factorial_ratio(cells, mode)
        total = 1.0 + others
        out[i, 0] = log_w + t * mode + math.log1p(others)
        out[i, 1] = mode + first_moment / total
        out[i, 2] = second_moment / total - squared(first_moment / total)


@entry
def relative_probabilities(row: Floats, out: Floats, t: float, first: float) -> None:
    """Write P(j) / P(mode) for one table at j = `first`, `first` + 1 and so on. The mode must be among them."""
    cells = row[0], row[1], row[2], row[3]
    mode_index = int(_mode(cells, t) - first)
    odds_ratio = math.exp(t)
    out[mode_index] = 1.0
    for i in range(mode_index, len(out) - 1):
        out[i + 1] = out[i] * _neighbour_ratio(cells, odds_ratio, first + i, 1.0)
    for i in range(mode_index, 0, -1):
        out[i - 1] = out[i] * _neighbour_ratio(cells, odds_ratio, first + i, -1.0)
