"""The largest probabilities that an interval lies above the true contrast, below it, or either.

These jump where the truth crosses a limit, and their peaks are at the jumps. The sweep moves the truth
upwards through every limit, keeps the outcomes that miss as runs within rows, and at each jump
maximises over the nuisance probability where the jumping outcome is likely.

A row of `blocks` is (n1, n2, weight, first x1, last x1, first x2, last x2, its first row of outcomes).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.checks import Floats
from .binomial import pmf
from .jit import entry, kernel
from .regions import partner
from .restricted import LOG_ODDS
from .special import squared

LOWER_LIMIT, UPPER_LIMIT, NO_JUMP = 0, 1, 2
_CUT = 1e-9
_CLOSE = 2e-4  # a parabola through the grid can fall short of a skewed peak by about this


@kernel
def _terms(n: float, p: float, first: int, last: int, out: Floats) -> tuple[int, int]:
    """Write the likely binomial terms, counted from `first`, and return their range."""
    low = high = min(max(int((n + 1.0) * p), first), last)
    out[low - first] = term = peak = pmf(float(low), n, p)
    odds = p / (1.0 - p)
    while high < last and term > _CUT:
        term *= odds * (n - high) / (high + 1)
        high += 1
        out[high - first] = term
    term = peak
    while low > first and term > _CUT:
        term *= low / (odds * (n - low + 1.0))
        low -= 1
        out[low - first] = term
    return low - first, high - first


@kernel
def _index_row(missing: Any, runs: Any, side: int, row: int) -> None:
    """`runs[side, row]` is a count, then the places where runs of misses start and end."""
    count, inside = 0, False
    for j in range(missing.shape[2] + 1):
        if (j < missing.shape[2] and missing[side, row, j]) != inside:
            count, inside = count + 1, not inside
            runs[side, row, count] = j
    runs[side, row, 0] = count


@kernel
def _misses(p1: float, p2: float, state: Any) -> tuple[float, float]:
    blocks, runs, f1, f2 = state
    high = low = 0.0
    for b in range(len(blocks)):
        i0, i1 = _terms(blocks[b, 0], p1, int(blocks[b, 3]), int(blocks[b, 4]), f1)
        j0, j1 = _terms(blocks[b, 1], p2, int(blocks[b, 5]), int(blocks[b, 6]), f2)
        running = 0.0
        for j in range(j0, j1 + 1):
            f2[j], running = running, running + f2[j]
        f2[j1 + 1] = running
        for i in range(i0, i1 + 1):
            row = int(blocks[b, 7]) + i
            for side in range(2):
                mass = 0.0
                for k in range(1, runs[side, row, 0], 2):
                    mass += (
                        f2[min(max(runs[side, row, k + 1], j0), j1 + 1)] - f2[min(max(runs[side, row, k], j0), j1 + 1)]
                    )
                mass *= blocks[b, 2] * f1[i]
                high, low = high + mass * (side == 0), low + mass * (side == 1)
    return high, low


@kernel
def _point(line: Any, place: float) -> tuple[float, float]:
    """The risks at `place` along the line, which is evenly spaced in the arcsine of one of them."""
    kind, t, by_first, start, step = line
    p = squared(math.sin(start + place * step))
    return (p, partner(kind, p, -t)) if by_first else (partner(kind, p, t), p)


@kernel
def _record(line: Any, place: float, state: Any, best: Floats, into: Floats) -> None:
    p1, p2 = _point(line, place)
    into[1], into[2] = _misses(p1, p2, state)
    into[0] = into[1] + into[2]
    if into[0] > best[0]:
        best[3], best[4] = p1, p2
    for k in range(3):
        best[k] = max(best[k], into[k])


@kernel
def _polish(line: Any, place: float, count: int, k: int, state: Any, best: Floats, values: Floats) -> None:
    """A second, narrower parabola about a place whose misses are in `values[0]`."""
    if 0.2 <= place <= count - 0.2:
        _record(line, place - 0.2, state, best, values[1])
        _record(line, place + 0.2, state, best, values[2])
        bend = 2.0 * values[0, k] - values[1, k] - values[2, k]
        if bend > 0.0:
            shift = min(max(0.1 * (values[2, k] - values[1, k]) / bend, -0.4), 0.4)
            _record(line, min(max(place + shift, 0.0), count), state, best, values[1])


@entry
def worst_misses(
    starts: Floats, out: Floats, kind: int, box: Floats, blocks: Floats, limits: Floats, events: Floats
) -> None:
    """For each row (first event, end), the largest miss, miss above and miss below, and the first's p1 and p2.

    `box` is (low p1, high p1, low p2, high p2). `limits` is [lower or upper, row, x2]. An event is
    (contrast, its kind, row, x2, a, b, c, d), in rising order.
    """
    _, rows, columns = limits.shape
    missing, runs = np.empty(limits.shape, np.bool_), np.empty((2, rows, columns + 3), np.int32)
    state = blocks, runs, np.empty(rows + 1), np.empty(columns + 2)
    sizes = blocks[-1, 0], blocks[0, 1]
    most = int(7.0 * math.sqrt(max(sizes[0], sizes[1]))) + 8
    values, likelihood, scratch = np.empty((most, 3)), np.empty(most), np.empty((3, 3))
    for s in range(len(starts)):
        best, origin = out[s], events[int(starts[s, 0]), 0]
        for k in range(5):
            best[k] = 0.0
        for row in range(rows):
            for j in range(columns):
                missing[0, row, j], missing[1, row, j] = limits[0, row, j] >= origin, limits[1, row, j] < origin
            for side in range(2):
                _index_row(missing, runs, side, row)
        for e in range(int(starts[s, 0]), int(starts[s, 1])):
            t, jump, row, column = events[e, 0], int(events[e, 1]), int(events[e, 2]), int(events[e, 3])
            if jump == UPPER_LIMIT:
                missing[1, row, column] = True
                _index_row(missing, runs, jump, row)
            low2, high2 = max(box[2], partner(kind, box[0], -t)), min(box[3], partner(kind, box[1], -t))
            ends = partner(kind, low2, t), partner(kind, high2, t), low2, high2
            angles = [math.asin(math.sqrt(p)) for p in ends]
            reach = math.sqrt(sizes[0]) * (angles[1] - angles[0]), math.sqrt(sizes[1]) * (angles[3] - angles[2])
            for family in range(2):
                if reach[family] < reach[1 - family] * (0.1 if kind == LOG_ODDS else 0.9) or (
                    family and not reach[1] > 0.0
                ):
                    continue
                count = int(4.0 * reach[family]) + 4 if reach[family] > 0.0 else 0
                line = (
                    kind,
                    t,
                    family == 0,
                    angles[2 * family],
                    (angles[2 * family + 1] - angles[2 * family]) / max(count, 1),
                )
                peak = -math.inf
                for i in range(count + 1):
                    p1, p2 = _point(line, float(i))
                    likelihood[i] = events[e, 4] * math.log(p1 + 1e-300) + events[e, 5] * math.log(1.0 - p1 + 1e-300)
                    likelihood[i] += events[e, 6] * math.log(p2 + 1e-300) + events[e, 7] * math.log(1.0 - p2 + 1e-300)
                    peak = max(peak, likelihood[i])
                for i in range(count + 1):
                    values[i, 0] = values[i, 1] = values[i, 2] = math.nan
                    if likelihood[i] > peak - 6.0:
                        _record(line, float(i), state, best, values[i])
                for i in range(1, count):
                    for k in range(3):
                        left, top, right = values[i - 1, k], values[i, k], values[i + 1, k]
                        bend = 2.0 * top - left - right
                        shift = 0.5 * (right - left) / bend
                        near = (-1.0 if i == 1 else -0.5) <= shift <= (1.0 if i == count - 1 else 0.5)
                        if bend > 0.0 and near and max(left, top, right) + 0.25 * bend > best[k]:
                            _record(line, i + shift, state, best, scratch[0])
                            if scratch[0, k] > best[k] - _CLOSE:
                                _polish(line, i + shift, count, k, state, best, scratch)
            if jump == LOWER_LIMIT:
                missing[0, row, column] = False
                _index_row(missing, runs, jump, row)
