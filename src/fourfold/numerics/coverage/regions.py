"""Integrals of two binomials' probabilities over the part of each grid cell that lies below a contrast.

Integrated over its probability, a binomial term is a beta distribution. So the inner integral is a
beta's distribution function, and the outer is Gauss-Legendre on panels within which all is smooth.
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
_SCORES = (-6.5, -4.0, -2.0, 0.0, 2.0, 4.0, 6.5)


@kernel
def partner(kind: int, y: float, t: float) -> float:
    """The x whose contrast with y is t, clipped to [0, 1]."""
    if kind == DIFFERENCE:
        return min(max(y + t, 0.0), 1.0)
    scaled = y * math.exp(min(max(t, -600.0), 600.0))
    return min(scaled, 1.0) if kind == LOG_RATIO else scaled / (1.0 - y + scaled)


@kernel
def _knot(law: Beta, score: float) -> float:
    """Roughly the beta's quantile at a normal score."""
    n = law[0] + law[1]
    return squared(
        math.sin(min(max(math.asin(math.sqrt(law[0] / n)) + 0.5 * score / math.sqrt(n), 0.0), 0.5 * math.pi))
    )


@kernel
def _cdf(law: Beta, x: float, tolerance: float) -> float:
    return x if x <= 0.0 or x >= 1.0 else tails(law, (x, 1.0 - x, -700.0, -700.0), tolerance)[0]


@entry
def cell_masses(rows: Floats, out: Floats, kind: int, edges: Floats) -> None:
    """For rows (a, b, c, d, t), with X ~ Beta(a + 1, b + 1) and Y ~ Beta(c + 1, d + 1), the probability of
    each cell (X's interval, then Y's) together with a contrast below t."""
    size = len(edges) - 1
    cuts, at_edges = np.empty(2 * len(edges) + 2 * len(_SCORES)), np.empty(len(edges))
    for r in range(len(rows)):
        x_law, y_law, t = beta(rows[r, 0] + 1.0, rows[r, 1] + 1.0), beta(rows[r, 2] + 1.0, rows[r, 3] + 1.0), rows[r, 4]
        for k in range(size * size):
            out[r, k] = 0.0
        if t == -math.inf:
            continue
        x_low, x_high = _knot(x_law, _SCORES[0]), _knot(x_law, _SCORES[-1])
        low, high = max(_knot(y_law, _SCORES[0]), edges[0]), min(_knot(y_law, _SCORES[-1]), edges[-1])
        for k in range(size + 1):
            if x_low <= edges[k] <= x_high:
                at_edges[k] = _cdf(x_law, edges[k], 1e-8)
            else:
                at_edges[k] = 0.0 if edges[k] < x_low else 1.0
            cuts[2 * k], cuts[2 * k + 1] = edges[k], partner(kind, edges[k], -t)
        for k in range(len(_SCORES)):
            cuts[-2 * k - 1] = _knot(y_law, _SCORES[k])
            cuts[-2 * k - 2] = partner(kind, _knot(x_law, _SCORES[k]), -t)
        start = max(low, partner(kind, max(x_low, edges[0]), -t))
        for _ in range(len(cuts) + 200):  # a panel for each cut, and those that shrink towards the pole
            if not start < high:
                break
            end = high
            if kind == LOG_ODDS:  # the partner has a pole just outside [0, 1], so panels shrink towards it
                gap = math.exp(-min(abs(t), 20.0))
                end = min(end, start + (2.0 * (start + gap) if t > 0.0 else 0.67 * (1.0 - start + gap)))
            for cut in cuts:
                end = cut if start < cut < end else end
            middle, half = 0.5 * (start + end), 0.5 * (end - start)
            x, i, j = partner(kind, middle, t), 0, 0
            for k in range(1, size + 1):
                i, j = i + (edges[k] <= x), j + (edges[k] < middle)
            whole = part = 0.0
            for k in range(len(_NODES)):
                y = min(max(middle + half * _NODES[k], 1e-200), 1.0 - 1e-16)
                weight = half * _WEIGHTS[k] * logit_density(y_law, (y, 1.0 - y, 0.0, 0.0)) / (y * (1.0 - y))
                whole += weight
                if i < size:
                    slack = min(1e-9 / weight, 1e-4)  # a light node needs fewer digits
                    part += weight * ((1.0 if x > x_high else _cdf(x_law, partner(kind, y, t), slack)) - at_edges[i])
            for k in range(min(i + 1, size)):
                out[r, k * size + j] += part if k == i else whole * (at_edges[k + 1] - at_edges[k])
            start = end
