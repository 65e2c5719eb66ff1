"""The distribution of logit M1 - logit M2, where each M = W U + (1 - W) V for three independent betas.

This is the log odds ratio under misclassification with internal validation (Lu 2024), where M is a group's true
prevalence of exposure. Each logit M is evaluated at the fixed, weighted points of a lattice (`tools/lattice.py`), and
gathered into a histogram. The difference's distribution is the convolution of the two histograms. Convolving smooths
the lattice's error unless one logit is much wider than the other, so the number of points follows that ratio.

The six shapes of an M are those of W, of U and of V. A name that ends in `_rest` holds 1 minus the value.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.lattice import GENERATORS, beta_quantiles, levels, point
from ..tools.roots import find_root
from ..tools.special import normal_cdf, squared

# There are three tiers of accuracy, and each of these tuples has an entry for each.
_POINTS = (2**11, 2**14, 2**18)
_GENERATORS = (GENERATORS[11], GENERATORS[14], GENERATORS[18])
_BINS = (384, 1024, 8192)
_STEPS = (0.7, 0.5, 0.25)  # between the knots of `beta_quantiles`
_COARSE, _MEDIUM, _FINE = range(3)

_SCORE, _WEIGHT = range(2)  # the rows of the lattice's levels
_W, _W_REST, _U, _U_REST, _V, _V_REST, _POINT_WEIGHT = range(7)  # the rows of a table; the first six also index shapes


class LogitHistogram(NamedTuple):
    """A distribution with the probability mass[j] at the node first + j * spacing."""

    mass: Floats
    first: float
    spacing: float


@kernel
def _rough_sd(shapes: Floats) -> float:
    """Approximate the standard deviation of logit M by the delta method."""
    w_size = shapes[_W] + shapes[_W_REST]
    u_size = shapes[_U] + shapes[_U_REST]
    v_size = shapes[_V] + shapes[_V_REST]
    w = shapes[_W] / w_size
    u = shapes[_U] / u_size
    v = shapes[_V] / v_size
    w_rest = shapes[_W_REST] / w_size
    u_rest = shapes[_U_REST] / u_size
    v_rest = shapes[_V_REST] / v_size
    variance = w * w * u * u_rest / (u_size + 1.0) + w_rest * w_rest * v * v_rest / (v_size + 1.0)
    variance += squared(u * v_rest - v * u_rest) * w * w_rest / (w_size + 1.0)  # u (1 - v) - v (1 - u) is u - v
    return math.sqrt(variance) / ((w * u + w_rest * v) * (w * u_rest + w_rest * v_rest))


@kernel
def _tabulate(shapes: Floats, grid: Floats, tier: int) -> Floats:
    """Tabulate W, U and V, each followed by 1 minus itself, at each level of the lattice."""
    table = np.empty((6, grid.shape[1]))
    for row in (_W, _U, _V):
        beta_quantiles(shapes[row], shapes[row + 1], grid[_SCORE], _STEPS[tier], table[row : row + 2])
    return table


@kernel
def _histogram(shapes: Floats, grid: Floats, tier: int) -> LogitHistogram:
    """Make the histogram of logit M. Each point's weight is shared between the two nodes beside it."""
    points = _POINTS[tier]
    bins = _BINS[tier]
    table = _tabulate(shapes, grid, tier)
    logits = np.empty(points)
    low = math.inf
    high = -math.inf
    for k in range(points):
        w, u, v = point(k, points, _GENERATORS[tier])
        m = table[_W, w] * table[_U, u] + table[_W_REST, w] * table[_V, v]
        m_rest = table[_W, w] * table[_U_REST, u] + table[_W_REST, w] * table[_V_REST, v]
        logits[k] = math.log(max(m, 1e-300) / max(m_rest, 1e-300))
        low = min(low, logits[k])
        high = max(high, logits[k])
    spacing = max((high - low) / bins, 1e-300)
    mass = np.zeros(bins + 2)
    total = 0.0
    for k in range(points):
        w, u, v = point(k, points, _GENERATORS[tier])
        weight = grid[_WEIGHT, w] * grid[_WEIGHT, u] * grid[_WEIGHT, v]
        place = (logits[k] - low) / spacing
        j = int(place)
        mass[j] += weight * (j + 1 - place)
        mass[j + 1] += weight * (place - j)
        total += weight
    for j in range(bins + 2):
        mass[j] /= total
    return LogitHistogram(mass, low, spacing)


@kernel
def _excess(t: float, args: Any) -> float:
    """Compute Pr(wide - narrow <= t) minus the target, as the sum of Pr(narrow = x) Pr(wide <= t + x) over nodes x.

    `cumulative[i]` is the wide logit's mass before its node i. Each node's mass is spread evenly over its bin.
    """
    wide, cumulative, narrow, target = args
    mass = narrow.mass
    top = len(cumulative) - 1.0
    total = 0.0
    for j in range(len(mass)):
        place = (t + narrow.first + j * narrow.spacing - wide.first) / wide.spacing + 0.5
        place = min(max(place, 0.0), top - 1e-9)
        i = int(place)
        total += mass[j] * (cumulative[i] + (place - i) * (cumulative[i + 1] - cumulative[i]))
    return total - target


@kernel
def _lattice_needed(scores: Floats) -> tuple[float, int]:
    """Choose the spread of the lattice's levels, and the least tier, for quantiles at these normal scores."""
    spread = 1.3
    tier = _COARSE
    for z in scores:
        spread = max(spread, 0.6 * abs(z))
        if abs(z) > 2.6 or 0.0 < abs(z) < 1.2:  # far tails and narrow intervals need the finer lattices
            tier = _FINE
        elif abs(z) > 2.0:
            tier = max(tier, _MEDIUM)
    return spread, tier


@entry
def mixture_summary(rows: Floats, out: Floats, scores: Floats) -> None:
    """Write the quantiles at the normal `scores`, then the probability above 0, for rows of M1's and M2's shapes."""
    spread, least_tier = _lattice_needed(scores)
    grids = [np.empty((2, 0)) for _ in range(3)]  # each tier's levels are made when first needed
    for i in range(len(rows)):
        wide_shapes = rows[i, :6]
        narrow_shapes = rows[i, 6:]
        sd1 = _rough_sd(wide_shapes)
        sd2 = _rough_sd(narrow_shapes)
        sign = 1.0  # logit M1 - logit M2 is sign * (wide - narrow)
        if not sd1 >= sd2:
            sign = -1.0
            wide_shapes, narrow_shapes = narrow_shapes, wide_shapes
        ratio = max(sd1 / sd2, sd2 / sd1)
        tier = min(least_tier + int(not ratio < 2.5) + int(not ratio < 8.0), _FINE)
        for shape in rows[i]:
            if shape < 0.5:
                tier = _FINE
        if grids[tier].shape[1] == 0:
            grids[tier] = levels(_POINTS[tier], spread)

        wide = _histogram(wide_shapes, grids[tier], tier)
        narrow = _histogram(narrow_shapes, grids[tier], tier)
        cumulative = np.zeros(len(wide.mass) + 1)
        for j in range(len(wide.mass)):
            cumulative[j + 1] = cumulative[j] + wide.mass[j]
        low = wide.first - wide.spacing - narrow.first - len(narrow.mass) * narrow.spacing
        high = wide.first + len(wide.mass) * wide.spacing - narrow.first
        for j in range(len(scores)):
            target = normal_cdf(sign * scores[j])
            args = wide, cumulative, narrow, target
            out[i, j] = sign * find_root(_excess, args, low, -target, high, 1.0 - target, 1e-3 * wide.spacing)
        below = _excess(0.0, (wide, cumulative, narrow, 0.0))
        out[i, len(scores)] = 1.0 - below if sign > 0.0 else below


@entry
def mixture_points(shapes: Floats, out: Floats) -> None:
    """Fill the 2^18 columns of `out` with the finest lattice's points: W, 1 - W, U, 1 - U, V, 1 - V and a weight."""
    points = _POINTS[_FINE]
    grid = levels(points, 1.5)
    table = _tabulate(shapes, grid, _FINE)
    for k in range(points):
        w, u, v = point(k, points, _GENERATORS[_FINE])
        for row, level in ((_W, w), (_U, u), (_V, v)):
            out[row, k] = table[row, level]
            out[row + 1, k] = table[row + 1, level]
        out[_POINT_WEIGHT, k] = grid[_WEIGHT, w] * grid[_WEIGHT, u] * grid[_WEIGHT, v]
