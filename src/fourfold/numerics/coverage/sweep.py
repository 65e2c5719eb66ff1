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

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import LOG_ODDS
from ..tools.special import squared
from .regions import partner

LOWER_LIMIT, UPPER_LIMIT, NO_JUMP = 0, 1, 2
_CUT = 1e-8
_STEP = 0.25  # in root n times the arcsine: half a standard deviation
_BETWEEN_TWO = 0.75  # a step from its top, the sharpest peak, that of a single outcome, still has this much
_UNLIKELY = 6.0  # a fall of the log-likelihood
_CLOSE = 2e-4  # a parabola through the grid can fall short of a skewed peak by about this


@kernel
def _terms(n: float, p: float, first: int, last: int, out: Floats) -> tuple[int, int, float]:
    """Write the likely binomial terms as multiples of the largest, counted from `first`. Their range, and their sum."""
    low = high = min(max(int((n + 1.0) * p), first), last)
    out[low - first] = total = term = 1.0
    odds = p / (1.0 - p)
    while high < last and term > _CUT:
        term *= odds * (n - high) / (high + 1)
        high += 1
        out[np.uintp(high - first)], total = term, total + term
    term = 1.0
    while low > first and term > _CUT:
        term *= low / (odds * (n - low + 1.0))
        low -= 1
        out[np.uintp(low - first)], total = term, total + term
    return low - first, high - first, total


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
def _mass(runs: Any, first_row: int, f1: Floats, i0: int, i1: int, below: Floats, j0: int, j1: int) -> float:
    """The probability of one side's misses. `below[j]` is that of the columns before j, from j0 to j1."""
    total = 0.0
    for i in range(i0, i1 + 1):
        row = np.uintp(first_row + i)  # unsigned, which spares the compiled code a test for a negative index
        for k in range(1, runs[row, 0], 2):
            start, end = min(max(runs[row, k], j0), j1), min(max(runs[row, k + 1], j0), j1)
            total += f1[np.uintp(i)] * (below[np.uintp(end)] - below[np.uintp(start)])
    return total


@kernel
def _misses(p1: float, p2: float, state: Any) -> tuple[float, float]:
    blocks, runs, f1, f2 = state
    high = low = 0.0
    for b in range(len(blocks)):
        i0, i1, total1 = _terms(blocks[b, 0], p1, int(blocks[b, 3]), int(blocks[b, 4]), f1)
        j0, j1, total2 = _terms(blocks[b, 1], p2, int(blocks[b, 5]), int(blocks[b, 6]), f2)
        running = 0.0
        for j in range(j0, j1 + 1):
            f2[np.uintp(j)], running = running, running + f2[np.uintp(j)]
        f2[j1 + 1] = running
        first_row, weight = int(blocks[b, 7]), blocks[b, 2] / (total1 * total2)
        high += weight * _mass(runs[0], first_row, f1, i0, i1, f2, j0, j1 + 1)
        low += weight * _mass(runs[1], first_row, f1, i0, i1, f2, j0, j1 + 1)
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


@kernel
def _likely_places(line: Any, count: int, event: Floats, likelihood: Floats) -> tuple[int, int]:
    """The first and the last place at which the jumping outcome is likely. Its likelihood has one peak."""
    own = event[4:6] if line[2] else event[6:8]
    start = 0.0 if line[4] == 0.0 else (math.asin(math.sqrt(own[0] / max(own[0] + own[1], 1.0))) - line[3]) / line[4]
    first = last = int(min(max(start, 0.0), count))
    peak = -math.inf
    for direction in (1, -1):
        for i in range(last if direction > 0 else first - 1, count + 1 if direction > 0 else -1, direction):
            p1, p2 = _point(line, float(i))
            likelihood[i] = event[4] * math.log(p1 + 1e-300) + event[5] * math.log(1.0 - p1 + 1e-300)
            likelihood[i] += event[6] * math.log(p2 + 1e-300) + event[7] * math.log(1.0 - p2 + 1e-300)
            peak, first, last = max(peak, likelihood[i]), min(first, i), max(last, i)
            if likelihood[i] <= peak - _UNLIKELY:
                break
    while first < last and likelihood[first] <= peak - _UNLIKELY:
        first += 1
    while last > first and likelihood[last] <= peak - _UNLIKELY:
        last -= 1
    return first, last


@kernel
def _resolves_both(line: Any, first: int, last: int, count: int, size: float) -> bool:
    """Whether the steps between those places are short for the other group too, which has that size."""
    other, before = 1 if line[2] else 0, math.nan
    for i in range(max(first - 1, 0), min(last + 1, count) + 1):
        angle = math.sqrt(size) * math.asin(math.sqrt(_point(line, float(i))[other]))
        if abs(angle - before) > 1.2 * _STEP:
            return False
        before = angle
    return count > 0


@kernel
def _climb(line: Any, first: int, last: int, count: int, state: Any, best: Floats, values: Floats) -> None:
    """Record the misses at those places, and at the top of each peak between them that could be the highest."""
    scratch = values[-3:]
    may_be_highest = False
    for i in range(first, last + 1, 2):
        _record(line, float(i), state, best, values[i])
        for k in range(3):
            may_be_highest = may_be_highest or values[i, k] > _BETWEEN_TWO * best[k]
    if not may_be_highest and first > 0 and last < count:
        return
    for i in range(first + 1, last + 1, 2):
        _record(line, float(i), state, best, values[i])
    for i in range(first + 1, last):
        for k in range(3):
            left, top, right = values[i - 1, k], values[i, k], values[i + 1, k]
            bend = 2.0 * top - left - right
            shift = 0.5 * (right - left) / bend
            near = (-1.0 if i == 1 else -0.5) <= shift <= (1.0 if i == count - 1 else 0.5)
            if bend > 0.0 and near and max(left, top, right) + 0.25 * bend > best[k]:
                _record(line, i + shift, state, best, scratch[0])
                if scratch[0, k] > best[k] - _CLOSE:
                    _polish(line, i + shift, count, k, state, best, scratch)


@kernel
def _search(kind: int, box: Floats, event: Floats, state: Any, best: Floats, values: Floats, work: Floats) -> None:
    """Along the event's contrast: in even steps for the group that moves further, and for the other if need be."""
    t, sizes = event[0], (state[0][-1, 0], state[0][0, 1])
    low2, high2 = max(box[2], partner(kind, box[0], -t)), min(box[3], partner(kind, box[1], -t))
    starts = math.asin(math.sqrt(partner(kind, low2, t))), math.asin(math.sqrt(low2))
    spans = math.asin(math.sqrt(partner(kind, high2, t))) - starts[0], math.asin(math.sqrt(high2)) - starts[1]
    reach = math.sqrt(sizes[0]) * spans[0], math.sqrt(sizes[1]) * spans[1]
    leader = 1 if reach[1] > reach[0] else 0
    for group in (leader, 1 - leader):
        if group != leader and not reach[group] > reach[leader] * (0.1 if kind == LOG_ODDS else 0.9):
            break
        count = int(reach[group] / _STEP) + 4 if reach[group] > 0.0 else 0
        line = kind, t, group == 0, starts[group], spans[group] / max(count, 1)
        first, last = _likely_places(line, count, event, work)
        _climb(line, first, last, count, state, best, values)
        if _resolves_both(line, first, last, count, sizes[1 - group]):
            break


@kernel
def _jump(events: Floats, first: int, last: int, side: int, missing: Any, runs: Any) -> None:
    """Pass those of the events that are limits on that side. An outcome misses above its upper limit, and no longer
    above its lower one."""
    for e in range(first, last + 1):
        if events[e, 1] == side:
            missing[side, int(events[e, 2]), int(events[e, 3])] = side == UPPER_LIMIT
            _index_row(missing, runs, side, int(events[e, 2]))


@entry
def worst_misses(
    starts: Floats, out: Floats, kind: int, box: Floats, blocks: Floats, limits: Floats, events: Floats, known: Floats
) -> None:
    """For each row (first event, end), the largest miss, miss above and miss below, and the first's p1 and p2.

    `box` is (low p1, high p1, low p2, high p2). `limits` is [lower or upper, row, x2]. An event is
    (contrast, its kind, row, x2, a, b, c, d, whether to search there), in rising order.
    `known` is a result to improve on.
    """
    _, rows, columns = limits.shape
    missing, runs = np.empty(limits.shape, np.bool_), np.empty((2, rows, columns + 3), np.int32)
    state = blocks, runs, np.empty(rows + 1), np.empty(columns + 2)
    most = int(7.0 * math.sqrt(max(blocks[-1, 0], blocks[0, 1]))) + 8
    values, work = np.empty((most + 3, 3)), np.empty(most)
    for s in range(len(starts)):
        best, origin = out[s], events[int(starts[s, 0]), 0]
        for k in range(5):
            best[k] = known[k]
        for row in range(rows):
            for j in range(columns):
                missing[0, row, j], missing[1, row, j] = limits[0, row, j] >= origin, limits[1, row, j] < origin
            for side in range(2):
                _index_row(missing, runs, side, row)
        first, end = int(starts[s, 0]), int(starts[s, 1])
        for last in range(first, end):  # outcomes with the same limit jump together
            if last + 1 < end and events[last + 1, 0] == events[last, 0] and events[last + 1, 1] == events[last, 1]:
                continue
            _jump(events, first, last, UPPER_LIMIT, missing, runs)
            for e in range(first, last + 1):
                if events[e, 8]:
                    _search(kind, box, events[e], state, best, values, work)
            _jump(events, first, last, LOWER_LIMIT, missing, runs)
            first = last + 1
