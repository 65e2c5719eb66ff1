"""Integrals of an outcome's probability over the part of each cell of a grid of risks that lies below a contrast.

Mean coverage integrates each outcome's probability over the risks (x, y) that its interval covers. As a function of
the risks, the probability of the table (a, b, c, d) is proportional to the joint density of the independent
X ~ Beta(a + 1, b + 1) and Y ~ Beta(c + 1, d + 1). With x(y) for the risk whose contrast with y is t, the mass of the
cell [x0, x1] by [y0, y1] below t is therefore

    the integral from y0 to y1 of  f_Y(y) (F_X(x(y), clipped to [x0, x1]) - F_X(x0)) dy.

The integral is by five-point Gauss-Legendre rules, on panels within which the integrand is smooth.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Beta, beta, logit_density, tails
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO
from ..tools.special import squared

_NODES, _WEIGHTS = (tuple(values) for values in np.polynomial.legendre.leggauss(5))
_SCORES = (-6.5, -4.0, -2.0, 0.0, 2.0, 4.0, 6.5)  # panels end at these normal scores; the mass beyond is ignored

_A, _B, _C, _D, _T = range(5)  # the columns of a row


@kernel
def risk_at_contrast(kind: int, y: float, t: float) -> float:
    """Find the risk x whose contrast with y is t, clipped to [0, 1]. With -t, this finds y from x."""
    if kind == DIFFERENCE:
        return min(max(y + t, 0.0), 1.0)
    scaled = y * math.exp(min(max(t, -600.0), 600.0))
    if kind == LOG_RATIO:
        return min(scaled, 1.0)
    return scaled / (1.0 - y + scaled)


@kernel
def _rough_quantile(law: Beta, score: float) -> float:
    """Approximate a beta's quantile at a normal score, taking arcsin(sqrt(X)) as normal with variance 1 / (4 n)."""
    a, b, _ = law
    n = a + b
    angle = math.asin(math.sqrt(a / n)) + 0.5 * score / math.sqrt(n)
    return squared(math.sin(min(max(angle, 0.0), 0.5 * math.pi)))


@kernel
def _cdf(law: Beta, x: float, tolerance: float) -> float:
    """Compute a beta's distribution function at an x from 0 to 1."""
    if x <= 0.0 or x >= 1.0:
        return x
    below, _, _ = tails(law, (x, 1.0 - x, -700.0, -700.0), tolerance)
    return below


@kernel
def _list_breaks(kind: int, t: float, x_law: Beta, y_law: Beta, edges: Floats, breaks: Floats) -> None:
    """Write the values of y at which a panel must end: where y or x(y) meets an edge, or one of its beta's scores."""
    for k in range(len(edges)):
        breaks[2 * k] = edges[k]
        breaks[2 * k + 1] = risk_at_contrast(kind, edges[k], -t)
    for k in range(len(_SCORES)):
        breaks[-2 * k - 1] = _rough_quantile(y_law, _SCORES[k])
        breaks[-2 * k - 2] = risk_at_contrast(kind, _rough_quantile(x_law, _SCORES[k]), -t)


@kernel
def _panel_end(kind: int, t: float, start: float, end: float, breaks: Floats) -> float:
    """Find the end of the panel that begins at `start`, and may run as far as `end`."""
    if kind == LOG_ODDS:  # x(y) has a pole just outside [0, 1], so panels shrink towards it
        gap = math.exp(-min(abs(t), 20.0))
        longest = 2.0 * (start + gap) if t > 0.0 else 0.67 * (1.0 - start + gap)
        end = min(end, start + longest)
    for y in breaks:
        if start < y < end:
            end = y
    return end


@entry
def cell_masses(rows: Floats, out: Floats, kind: int, edges: Floats) -> None:
    """Write the probability that (X, Y) is in each cell with a contrast below t, for rows (a, b, c, d, t).

    Both risks are cut at `edges`, into `size` intervals. X's interval i and Y's interval j have the column i size + j.
    """
    size = len(edges) - 1
    breaks = np.empty(2 * len(edges) + 2 * len(_SCORES))
    cdf_at_edges = np.empty(len(edges))
    for r in range(len(rows)):
        x_law = beta(rows[r, _A] + 1.0, rows[r, _B] + 1.0)
        y_law = beta(rows[r, _C] + 1.0, rows[r, _D] + 1.0)
        t = rows[r, _T]
        for k in range(size * size):
            out[r, k] = 0.0
        if t == -math.inf:
            continue
        x_low = _rough_quantile(x_law, _SCORES[0])
        x_high = _rough_quantile(x_law, _SCORES[-1])
        y_low = max(_rough_quantile(y_law, _SCORES[0]), edges[0])
        y_high = min(_rough_quantile(y_law, _SCORES[-1]), edges[-1])
        for k in range(size + 1):
            if x_low <= edges[k] <= x_high:
                cdf_at_edges[k] = _cdf(x_law, edges[k], 1e-8)
            elif edges[k] < x_low:
                cdf_at_edges[k] = 0.0
            else:
                cdf_at_edges[k] = 1.0
        _list_breaks(kind, t, x_law, y_law, edges, breaks)

        start = max(y_low, risk_at_contrast(kind, max(x_low, edges[0]), -t))
        for _ in range(len(breaks) + 200):  # a panel for each break, and those that shrink towards the pole
            if not start < y_high:
                break
            end = _panel_end(kind, t, start, y_high, breaks)
            middle = 0.5 * (start + end)
            half = 0.5 * (end - start)
            x = risk_at_contrast(kind, middle, t)
            i = j = 0  # the cell that the curve crosses in this panel
            for k in range(1, size + 1):
                i += edges[k] <= x
                j += edges[k] < middle
            y_mass = 0.0  # the probability that Y is in the panel
            crossed_mass = 0.0  # the probability of the panel's part of that cell, below the curve
            for k in range(len(_NODES)):
                y = min(max(middle + half * _NODES[k], 1e-200), 1.0 - 1e-16)
                weight = half * _WEIGHTS[k] * logit_density(y_law, (y, 1.0 - y, 0.0, 0.0)) / (y * (1.0 - y))
                y_mass += weight
                if i < size:
                    tolerance = min(1e-9 / weight, 1e-4)  # a light node needs fewer digits
                    cdf = 1.0 if x > x_high else _cdf(x_law, risk_at_contrast(kind, y, t), tolerance)
                    crossed_mass += weight * (cdf - cdf_at_edges[i])
            for k in range(i):  # these cells lie wholly below the curve
                out[r, k * size + j] += y_mass * (cdf_at_edges[k + 1] - cdf_at_edges[k])
            if i < size:
                out[r, i * size + j] += crossed_mass
            start = end
