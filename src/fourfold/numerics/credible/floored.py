"""A contrast of a four-cell Dirichlet whose scaled cells are raised to a floor, on a fixed lattice.

The floor makes corners and atoms that quadrature cannot follow.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import compiled_entry, kernel
from ..tools.lattice import GENERATORS, PER_LEVEL, beta_quantiles, levels, point
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO
from ..tools.special import normal_cdf

SHARE_TIMES_DIFFERENCE = 3  # after the three contrasts; the last kind is the attributable fraction
_POINTS, _GENERATOR = 2**16, GENERATORS[16]
_SAMPLE_EVERY = 31


@kernel
def _select(pool: Floats, count: int, mass: float) -> float:
    """Of the first columns (value, weight), the value with `mass` at or below it: a weighted quickselect."""
    pivot = 0.0
    for _ in range(count):  # each round drops at least the pivot
        pivot = pool[0, count * 5 // 13]
        below = equal = 0.0
        for i in range(count):
            below += pool[1, i] * (pool[0, i] < pivot)
            equal += pool[1, i] * (pool[0, i] == pivot)
        if below < mass <= below + equal:
            return pivot
        keep = 1.0 if mass <= below else -1.0
        mass -= 0.0 if keep > 0.0 else below + equal
        kept = 0
        for i in range(count):
            value, weight = pool[0, i], pool[1, i]
            pool[0, kept], pool[1, kept] = value, weight
            kept += keep * value < keep * pivot
        if kept == 0:
            return pivot
        count = kept
    return pivot


@kernel
def _contrast(kind: int, a: float, b: float, c: float, d: float) -> float:
    if kind == LOG_ODDS:
        return a * d / (b * c)
    if kind == LOG_RATIO:
        return a * (c + d) / (c * (a + b))
    if kind == DIFFERENCE:
        scale = a + b
    elif kind == SHARE_TIMES_DIFFERENCE:
        scale = a + b + c + d
    else:
        scale = a + c
    return (a * d - b * c) / ((c + d) * scale)


@kernel
def _quantile(values: Floats, weights: Floats, sign: float, share: float, total: float, pool: Floats) -> float:
    """The value with that share of the weight at or below it; above it, for a negative `sign`.

    A sample of the points shows about where it lies, so that only those up to there need be searched.
    """
    count = 0
    for k in range(0, len(values), _SAMPLE_EVERY):
        pool[0, count], pool[1, count], count = sign * values[k], weights[k], count + 1
    for bound in (_select(pool, count, 1.3 * share * total / _SAMPLE_EVERY), math.inf):
        count = 0
        for k in range(len(values)):
            pool[0, np.uintp(count)], pool[1, np.uintp(count)] = sign * values[k], weights[k]
            count += sign * values[k] <= bound
        if pool[1, :count].sum() >= share * total:
            break
    return sign * _select(pool, count, share * total)


@compiled_entry
def _arrange(spread: float, scores: Floats, places: Any, weights: Floats) -> None:
    grid, filled = levels(_POINTS, spread), np.zeros(len(scores), np.int64)
    for k in range(_POINTS):
        e, x, y = point(k, _POINTS, _GENERATOR)
        at = filled[y] * len(scores) + y
        places[0, at], places[1, at], weights[at] = e, x, grid[1, e] * grid[1, x] * grid[1, y]
        scores[y], filled[y] = grid[0, y], filled[y] + 1


@lru_cache(maxsize=8)
def lattice_for(farthest: float) -> tuple[Floats, Any, Floats]:
    """For quantiles out to that normal score: the levels' scores; the levels of the share exposed and of the first
    risk at each point; and its weight. The points run through the second risk's levels in order, again and again."""
    lattice = np.empty(_POINTS // PER_LEVEL), np.empty((2, _POINTS), np.uint16), np.empty(_POINTS)
    _arrange(max(1.25, 0.6 * farthest), *lattice)
    return lattice


@kernel
def _contrasts(kind: int, parts: Floats, second: Floats, floor: float, values: Floats) -> None:
    """At every point. Rows of `parts` are the cells a and b, and the share unexposed; of `second`, its risk and 1 less
    that, level by level."""
    size = second.shape[1]
    for start in range(0, _POINTS, size):
        a, b, unexposed, out = parts[0, start:], parts[1, start:], parts[2, start:], values[start:]
        for y in range(size):
            c, d = max(unexposed[y] * second[0, y], floor), max(unexposed[y] * second[1, y], floor)
            out[y] = _contrast(kind, a[y], b[y], c, d)


@compiled_entry
def floored_summary(rows: Floats, out: Floats, kind: int, scores: Floats, null: float, lattice: Any) -> None:
    """For rows (a, b, c, d, floor as a share), quantiles at normal `scores`; without any, the mass above `null`.

    Ratios are on their natural scale. Rows in turn often have the same first group, whose work is then kept.
    """
    grid, places, weights = lattice
    laws, pool, parts = np.empty((3, 2, len(grid))), np.empty((2, _POINTS + 1)), np.empty((3, _POINTS))
    values, total, kept = np.empty(_POINTS), weights.sum(), (-1.0, -1.0, -1.0, -1.0)
    for i in range(len(rows)):
        a, b, c, d, floor = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4]
        if kept != (a, b, c + d, floor):
            kept = a, b, c + d, floor
            beta_quantiles(a + b, c + d, grid, 0.25, laws[0])
            beta_quantiles(a, b, grid, 0.25, laws[1])
            for k in range(_POINTS):
                e, x = places[0, k], places[1, k]
                parts[0, k] = max(laws[0, 0, e] * laws[1, 0, x], floor)
                parts[1, k] = max(laws[0, 0, e] * laws[1, 1, x], floor)
                parts[2, k] = laws[0, 1, e]
        beta_quantiles(c, d, grid, 0.25, laws[2])
        _contrasts(kind, parts, laws[2], floor, values)
        for j in range(len(scores)):
            sign = 1.0 if scores[j] <= 0.0 else -1.0
            out[i, j] = _quantile(values, weights, sign, normal_cdf(sign * scores[j]), total, pool)
        if len(scores) == 0:
            out[i, 0] = (weights * (values > null)).sum() / total
