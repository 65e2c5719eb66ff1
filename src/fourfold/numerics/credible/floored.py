"""The distribution of a measure of four Dirichlet(a, b, c, d) cells, after each cell is raised to a floor.

The cells are E X, E (1 - X), (1 - E) Y and (1 - E)(1 - Y), for the independent share exposed E ~ Beta(a + b, c + d)
and risks X ~ Beta(a, b) and Y ~ Beta(c, d). The floor makes corners and atoms that quadrature cannot follow. So the
measure is evaluated at the fixed, weighted points of a lattice (`tools/lattice.py`), and its quantiles are theirs.
Each coordinate of a point takes one of a few levels, at which the betas' quantiles are tabulated.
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

_ATTRIBUTABLE_RISK = 3  # the kind that follows the three contrasts; the last kind is the attributable fraction
_POINTS = 2**16
_GENERATOR = GENERATORS[16]
_SAMPLE_EVERY = 31

_A, _B, _C, _D, _FLOOR = range(5)  # the columns of a row
_E, _X, _Y = range(3)  # the three betas
_QUANTILE, _REST = range(2)  # the rows of a beta's table: its quantile at each level, and 1 minus that
_CELL_A, _CELL_B, _UNEXPOSED = range(3)  # the rows of what is kept for each point while E and X stay the same
_VALUE, _WEIGHT = range(2)  # the rows of the pool, and of the lattice's levels


@kernel
def _select(pool: Floats, count: int, mass: float) -> float:
    """Find the least value with `mass` at or below it, among the pool's first `count` columns, which are overwritten.

    This is a weighted quickselect. Its loops have no branches, which the processor could not predict.
    """
    pivot = 0.0
    for _ in range(count):  # each round drops at least the pivot
        pivot = pool[_VALUE, count * 5 // 13]
        below = equal = 0.0
        for i in range(count):
            below += pool[_WEIGHT, i] * (pool[_VALUE, i] < pivot)
            equal += pool[_WEIGHT, i] * (pool[_VALUE, i] == pivot)
        if below < mass <= below + equal:
            return pivot
        if mass <= below:
            sign = 1.0  # keep the values below the pivot
        else:
            sign = -1.0
            mass -= below + equal
        kept = 0
        for i in range(count):
            value = pool[_VALUE, i]
            weight = pool[_WEIGHT, i]
            pool[_VALUE, kept] = value
            pool[_WEIGHT, kept] = weight
            kept += sign * value < sign * pivot
        if kept == 0:
            return pivot
        count = kept
    return pivot


@kernel
def _measure(kind: int, a: float, b: float, c: float, d: float) -> float:
    """Compute a measure from the four cells. A ratio is on its natural scale."""
    if kind == LOG_ODDS:
        return a * d / (b * c)
    if kind == LOG_RATIO:
        return a * (c + d) / (c * (a + b))
    if kind == DIFFERENCE:
        scale = a + b
    elif kind == _ATTRIBUTABLE_RISK:
        scale = a + b + c + d
    else:
        scale = a + c
    return (a * d - b * c) / ((c + d) * scale)


@kernel
def _gather(values: Floats, weights: Floats, sign: float, bound: float, pool: Floats) -> int:
    """Copy to the pool the points with sign * value <= bound, and count them."""
    count = 0
    for k in range(len(values)):
        value = sign * values[k]
        weight = weights[k]
        pool[_VALUE, np.uintp(count)] = value
        pool[_WEIGHT, np.uintp(count)] = weight
        count += value <= bound
    return count


@kernel
def _quantile(values: Floats, weights: Floats, sign: float, share: float, total: float, pool: Floats) -> float:
    """Find the value with that share of the total weight at or below it; at or above it, if `sign` is -1.

    A sample of the points shows about where the value lies, so that only the points up to there need be searched.
    """
    count = 0
    for k in range(0, len(values), _SAMPLE_EVERY):
        pool[_VALUE, count] = sign * values[k]
        pool[_WEIGHT, count] = weights[k]
        count += 1
    bound = _select(pool, count, 1.3 * share * total / _SAMPLE_EVERY)
    count = _gather(values, weights, sign, bound, pool)
    if not pool[_WEIGHT, :count].sum() >= share * total:  # the sample misled
        count = _gather(values, weights, sign, math.inf, pool)
    return sign * _select(pool, count, share * total)


@compiled_entry
def _arrange(spread: float, scores: Floats, point_levels: Any, weights: Floats) -> None:
    """Fill the three arrays of `lattice_for`, for levels that are `spread` times as wide as the betas."""
    grid = levels(_POINTS, spread)
    filled = np.zeros(len(scores), np.int64)
    for k in range(_POINTS):
        e, x, y = point(k, _POINTS, _GENERATOR)
        at = filled[y] * len(scores) + y
        point_levels[_E, at] = e
        point_levels[_X, at] = x
        weights[at] = grid[_WEIGHT, e] * grid[_WEIGHT, x] * grid[_WEIGHT, y]
        scores[y] = grid[_VALUE, y]
        filled[y] += 1


@lru_cache(maxsize=8)
def lattice_for(farthest: float) -> tuple[Floats, Any, Floats]:
    """Make the lattice for quantiles out to the normal score `farthest`.

    The results are the normal score of each level, the levels of E and X at each point, and each point's weight. The
    points run through Y's levels in order, again and again, so those need no array.
    """
    scores = np.empty(_POINTS // PER_LEVEL)
    point_levels = np.empty((2, _POINTS), np.uint16)
    weights = np.empty(_POINTS)
    _arrange(max(1.25, 0.6 * farthest), scores, point_levels, weights)
    return scores, point_levels, weights


@kernel
def _evaluate(kind: int, first_group: Floats, y_table: Floats, floor: float, values: Floats) -> None:
    """Write the measure at every point to `values`."""
    size = y_table.shape[1]
    for start in range(0, _POINTS, size):
        a = first_group[_CELL_A, start:]
        b = first_group[_CELL_B, start:]
        unexposed = first_group[_UNEXPOSED, start:]
        out = values[start:]
        for y in range(size):
            c = max(unexposed[y] * y_table[_QUANTILE, y], floor)
            d = max(unexposed[y] * y_table[_REST, y], floor)
            out[y] = _measure(kind, a[y], b[y], c, d)


@compiled_entry
def floored_summary(rows: Floats, out: Floats, kind: int, scores: Floats, null: float, lattice: Any) -> None:
    """Write the measure's quantiles at the normal `scores` or, if there are none, its probability above `null`.

    A row is (a, b, c, d, floor), with the floor as a share of all the subjects. Ratios are on their natural scale.
    Successive rows often have the same E and X, and the work on those is then kept.
    """
    level_scores, point_levels, weights = lattice
    tables = np.empty((3, 2, len(level_scores)))
    first_group = np.empty((3, _POINTS))
    values = np.empty(_POINTS)
    pool = np.empty((2, _POINTS + 1))
    total = weights.sum()
    kept_for = (-1.0, -1.0, -1.0, -1.0)
    for i in range(len(rows)):
        a = rows[i, _A]
        b = rows[i, _B]
        c = rows[i, _C]
        d = rows[i, _D]
        floor = rows[i, _FLOOR]
        if kept_for != (a, b, c + d, floor):
            kept_for = a, b, c + d, floor
            beta_quantiles(a + b, c + d, level_scores, 0.25, tables[_E])
            beta_quantiles(a, b, level_scores, 0.25, tables[_X])
            for k in range(_POINTS):
                e = point_levels[_E, k]
                x = point_levels[_X, k]
                first_group[_CELL_A, k] = max(tables[_E, _QUANTILE, e] * tables[_X, _QUANTILE, x], floor)
                first_group[_CELL_B, k] = max(tables[_E, _QUANTILE, e] * tables[_X, _REST, x], floor)
                first_group[_UNEXPOSED, k] = tables[_E, _REST, e]
        beta_quantiles(c, d, level_scores, 0.25, tables[_Y])
        _evaluate(kind, first_group, tables[_Y], floor, values)
        for j in range(len(scores)):
            sign = 1.0 if scores[j] <= 0.0 else -1.0  # count from the nearer end
            out[i, j] = _quantile(values, weights, sign, normal_cdf(sign * scores[j]), total, pool)
        if len(scores) == 0:
            out[i, 0] = (weights * (values > null)).sum() / total
