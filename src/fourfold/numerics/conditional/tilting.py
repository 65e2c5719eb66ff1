"""Fisher's noncentral hypergeometric distribution as an exponential family, for sums over tables.

An outcome is the offset j of the first cell from its observed value. At the log odds ratio t, its probability is
w(j) exp(t j - K(t)), with w(0) = 1. Terms are taken outwards from the mode, relative to the mode's, and the mode's own
size comes from log-gamma differences. So nothing overflows, however unlikely the observed table is at t.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import LOG_ODDS, Four, fit
from ..tools.special import squared
from .hypergeometric import log_rise

NEGLIGIBLE = 1e-19


@kernel
def _mode(cells: Four, t: float) -> float:
    a, b, c, d = cells
    p1, q1, _, _ = fit(LOG_ODDS, cells, t)
    return min(max(-min(a, d), np.rint(b * p1 - a * q1)), min(b, c))


@kernel
def _step(cells: Four, ratio: float, j: float, direction: float) -> float:
    """The probability of j + direction over that of j."""
    a, b, c, d = cells
    if direction < 0.0:
        return (a + j) / (b - j + 1.0) * (d + j) / (c - j + 1.0) / ratio
    return ratio * (b - j) / (a + j + 1.0) * (c - j) / (d + j + 1.0)


@kernel
def _reach(cells: Four) -> int:
    """Over 100 standard deviations."""
    a, b, c, d = cells
    return 1000 + 64 * int(math.sqrt(min(a, d) + min(b, c)))


@entry
def cumulants(rows: Floats, out: Floats) -> None:
    """For rows (a, b, c, d, t): K(t), and the mean and the variance of j, which are its derivatives."""
    for i in range(len(rows)):
        a, b, c, d = cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        t = min(max(rows[i, 4], -300.0), 300.0)
        mode, ratio = _mode(cells, t), math.exp(t)
        others = first = second = 0.0
        for direction in (-1.0, 1.0):
            term = 1.0
            for steps in range(1, _reach(cells)):
                term *= _step(cells, ratio, mode + direction * (steps - 1), direction)
                others, first, second = others + term, first + term * direction * steps, second + term * steps * steps
                if not term > NEGLIGIBLE:
                    break
        log_w = 0.0
        if mode != 0.0:
            log_w = -(
                log_rise(a + 1.0, mode) + log_rise(d + 1.0, mode) + log_rise(b + 1.0, -mode) + log_rise(c + 1.0, -mode)
            )
        out[i, 0] = log_w + rows[i, 4] * mode + math.log1p(others)
        out[i, 1] = mode + first / (1.0 + others)
        out[i, 2] = second / (1.0 + others) - squared(first / (1.0 + others))


@entry
def relative_probabilities(row: Floats, out: Floats, t: float, first: float) -> None:
    """Of the offsets `first`, `first` + 1, ... of one table, relative to the mode's, which must be among them."""
    cells = row[0], row[1], row[2], row[3]
    place, ratio = int(_mode(cells, t) - first), math.exp(t)
    out[place] = 1.0
    for i in range(place, len(out) - 1):
        out[i + 1] = out[i] * _step(cells, ratio, first + i, 1.0)
    for i in range(place, 0, -1):
        out[i - 1] = out[i] * _step(cells, ratio, first + i, -1.0)
