"""The distribution of logit M1 - logit M2, where each M = W U + (1 - W) V for three independent betas.

Each M is tabulated on a lattice and the two histograms are convolved. The convolution smooths the
lattice's error unless one M is much wider than the other, so the number of points follows that ratio.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.lattice import GENERATORS, beta_quantiles, levels, point
from ..tools.roots import find_root
from ..tools.special import normal_cdf, squared

_POINTS = (2**11, 2**14, 2**18)
_GENERATORS = (GENERATORS[11], GENERATORS[14], GENERATORS[18])
_BINS = (384, 1024, 8192)
_STEPS = (0.7, 0.5, 0.25)


@kernel
def _spread(shapes: Floats) -> float:
    """About the standard deviation of logit M."""
    wn, un, vn = shapes[0] + shapes[1], shapes[2] + shapes[3], shapes[4] + shapes[5]
    w, w_rest, u, v = shapes[0] / wn, shapes[1] / wn, shapes[2] / un, shapes[4] / vn
    u_rest, v_rest = shapes[3] / un, shapes[5] / vn
    variance = w * w * u * u_rest / (un + 1.0) + w_rest * w_rest * v * v_rest / (vn + 1.0)
    variance += squared(u * v_rest - v * u_rest) * w * w_rest / (wn + 1.0)
    return math.sqrt(variance) / ((w * u + w_rest * v) * (w * u_rest + w_rest * v_rest))


@kernel
def _tabulate(shapes: Floats, grid: Floats, tier: int) -> Floats:
    laws = np.empty((6, grid.shape[1]))
    for i in range(3):
        beta_quantiles(shapes[2 * i], shapes[2 * i + 1], grid[0], _STEPS[tier], laws[2 * i : 2 * i + 2])
    return laws


@kernel
def _histogram(shapes: Floats, grid: Floats, tier: int) -> tuple[Floats, float, float]:
    """The mass of logit M at evenly spaced nodes, the first node, and their spacing."""
    points, bins, laws = _POINTS[tier], _BINS[tier], _tabulate(shapes, grid, tier)
    values, mass = np.empty(points), np.zeros(bins + 2)
    low, high = math.inf, -math.inf
    for k in range(points):
        w, u, v = point(k, points, _GENERATORS[tier])
        m, rest = laws[0, w] * laws[2, u] + laws[1, w] * laws[4, v], laws[0, w] * laws[3, u] + laws[1, w] * laws[5, v]
        values[k] = math.log(max(m, 1e-300) / max(rest, 1e-300))
        low, high = min(low, values[k]), max(high, values[k])
    spacing, total = max((high - low) / bins, 1e-300), 0.0
    for k in range(points):
        w, u, v = point(k, points, _GENERATORS[tier])
        weight, place = grid[1, w] * grid[1, u] * grid[1, v], (values[k] - low) / spacing
        j = int(place)
        mass[j] += weight * (j + 1 - place)
        mass[j + 1] += weight * (place - j)
        total += weight
    for j in range(bins + 2):
        mass[j] /= total
    return mass, low, spacing


@kernel
def _excess(t: float, args: Any) -> float:
    """P(wide - narrow <= t), less the target."""
    running, start, spacing, mass, first, step, target = args
    total, top = 0.0, len(running) - 1.0
    for j in range(len(mass)):
        place = min(max((t + first + j * step - start) / spacing + 0.5, 0.0), top - 1e-9)
        i = int(place)
        total += mass[j] * (running[i] + (place - i) * (running[i + 1] - running[i]))
    return total - target


@entry
def mixture_summary(rows: Floats, out: Floats, scores: Floats) -> None:
    """For rows of twelve shapes (W, U, V of each M), quantiles at normal `scores`, then the mass above 0."""
    spread, least = 1.3, 0
    for z in scores:
        spread = max(spread, 0.6 * abs(z))
        if abs(z) > 2.6 or 0.0 < abs(z) < 1.2:  # far tails and narrow intervals need the finer lattices
            least = 2
        elif abs(z) > 2.0:
            least = max(least, 1)
    grids = [np.empty((2, 0)) for _ in range(3)]
    for i in range(len(rows)):
        first, second = _spread(rows[i, :6]), _spread(rows[i, 6:])
        sign, ratio = 1.0 if first >= second else -1.0, max(first / second, second / first)
        tier = min(least + int(not ratio < 2.5) + int(not ratio < 8.0), 2)
        for shape in rows[i]:
            tier = 2 if shape < 0.5 else tier
        if grids[tier].shape[1] == 0:
            grids[tier] = levels(_POINTS[tier], spread)
        at = 0 if sign > 0.0 else 6
        wide, start, spacing = _histogram(rows[i, at : at + 6], grids[tier], tier)
        narrow, origin, step = _histogram(rows[i, 6 - at : 12 - at], grids[tier], tier)
        running = np.zeros(len(wide) + 1)
        for j in range(len(wide)):
            running[j + 1] = running[j] + wide[j]
        low, high = start - spacing - origin - len(narrow) * step, start + len(wide) * spacing - origin
        for j in range(len(scores)):
            target = normal_cdf(sign * scores[j])
            args = running, start, spacing, narrow, origin, step, target
            out[i, j] = sign * find_root(_excess, args, low, -target, high, 1.0 - target, 1e-3 * spacing)
        below = _excess(0.0, (running, start, spacing, narrow, origin, step, 0.0))
        out[i, len(scores)] = 1.0 - below if sign > 0.0 else below


@entry
def mixture_points(shapes: Floats, out: Floats) -> None:
    """Fill the 2^18 columns of `out` with W, 1 - W, U, 1 - U, V, 1 - V and a weight."""
    tier = len(_POINTS) - 1
    grid = levels(_POINTS[tier], 1.5)
    laws = _tabulate(shapes, grid, tier)
    for k in range(_POINTS[tier]):
        at = point(k, _POINTS[tier], _GENERATORS[tier])
        for j in range(6):
            out[j, k] = laws[j, at[j // 2]]
        out[6, k] = grid[1, at[0]] * grid[1, at[1]] * grid[1, at[2]]
