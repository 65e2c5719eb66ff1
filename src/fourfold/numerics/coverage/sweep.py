"""The sweep, which finds the largest probabilities that an interval lies above the true contrast, below it, or either.

A grid of risks understates the worst miss, because the probability of a miss is a sawtooth. As the true contrast t
rises, an outcome stops missing when t passes its lower limit, and starts again when t passes its upper limit. Between
these jumps the probability is smooth, and its peaks are nearly always at a jump. So the sweep moves t upwards through
every limit in turn, and keeps the set of outcomes that miss up to date (`missing.py`). At each jump it maximizes the
probability of that set along the line of risks (p1, p2) that have the contrast t. It searches only the part of the line
where the jumping outcome is likely, since elsewhere the jump changes next to nothing.

An event is a value of t at which the sweep stops: a limit, or one of some values between the limits. A `place` on a
line counts steps of its grid, and need not be whole.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import LOG_ODDS
from ..tools.special import squared
from .missing import LOWER_LIMIT, N1, N2, UPPER_LIMIT, MissingOutcomes, list_runs, miss_probabilities
from .regions import risk_at_contrast

NO_JUMP = 2  # the side of an event that is neither a LOWER_LIMIT nor an UPPER_LIMIT

# The columns of an event: the contrast; the side; the outcome's row and column; its cells; and whether to search there.
_T, _SIDE, _ROW, _COLUMN, _A, _B, _C, _D, _SEARCH = range(9)
_LOW1, _HIGH1, _LOW2, _HIGH2 = range(4)  # the box of risks
_EITHER, _ABOVE, _BELOW, _P1, _P2 = range(5)  # a result: the three misses, and the risks at which the first is largest
_MISSES = 3
_VERTEX, _BEFORE, _AFTER = range(3)  # the rows of the scratch space for refining a peak

_STEP = 0.25  # a step of the grid, in sqrt(n) arcsin(sqrt(p)): half a standard deviation
_ONE_STEP_DOWN = 0.75  # the sharpest peak, that of a single outcome, keeps this share of its height a step from its top
_UNLIKELY = 6.0  # an outcome is unlikely where its log-likelihood is this far below its peak
_CLOSE = 2e-4  # a parabola through the grid can fall short of a skewed peak by about this


class SweepLine(NamedTuple):
    """A grid on the line of risks whose contrast is t. It is even in arcsin(sqrt(p)) of one of the risks."""

    kind: int
    t: float
    steps_in_p1: bool
    start: float
    step: float
    steps: int


@kernel
def _arcsine(p: float) -> float:
    """Transform a risk to the scale on which a proportion's standard deviation is about 1 / (2 sqrt(n))."""
    return math.asin(math.sqrt(p))


@kernel
def _risks(line: SweepLine, place: float) -> tuple[float, float]:
    """Find (p1, p2) at a place on the line."""
    p = squared(math.sin(line.start + place * line.step))
    if line.steps_in_p1:
        return p, risk_at_contrast(line.kind, p, -line.t)
    return risk_at_contrast(line.kind, p, line.t), p


@kernel
def _record(line: SweepLine, place: float, missing: MissingOutcomes, worst: Floats, into: Floats) -> None:
    """Write the three misses at a place to `into`, and raise those in `worst` that they exceed."""
    p1, p2 = _risks(line, place)
    into[_ABOVE], into[_BELOW] = miss_probabilities(p1, p2, missing)
    into[_EITHER] = into[_ABOVE] + into[_BELOW]
    if into[_EITHER] > worst[_EITHER]:
        worst[_P1] = p1
        worst[_P2] = p2
    for k in range(_MISSES):
        worst[k] = max(worst[k], into[k])


@kernel
def _refine(line: SweepLine, place: float, k: int, missing: MissingOutcomes, worst: Floats, scratch: Floats) -> None:
    """Record the top of a narrow parabola for the miss k, about a place whose misses are in `scratch[_VERTEX]`."""
    if 0.2 <= place <= line.steps - 0.2:
        _record(line, place - 0.2, missing, worst, scratch[_BEFORE])
        _record(line, place + 0.2, missing, worst, scratch[_AFTER])
        bend = 2.0 * scratch[_VERTEX, k] - scratch[_BEFORE, k] - scratch[_AFTER, k]
        if bend > 0.0:
            shift = min(max(0.1 * (scratch[_AFTER, k] - scratch[_BEFORE, k]) / bend, -0.4), 0.4)
            _record(line, min(max(place + shift, 0.0), line.steps), missing, worst, scratch[_BEFORE])


@kernel
def _log_likelihood(line: SweepLine, place: int, a: float, b: float, c: float, d: float) -> float:
    """Compute a log p1 + b log(1 - p1) + c log p2 + d log(1 - p2) at a place on the line."""
    p1, p2 = _risks(line, float(place))
    first = a * math.log(p1 + 1e-300) + b * math.log(1.0 - p1 + 1e-300)
    second = c * math.log(p2 + 1e-300) + d * math.log(1.0 - p2 + 1e-300)
    return first + second


@kernel
def _likely_places(line: SweepLine, event: Floats, log_likelihood: Floats) -> tuple[int, int]:
    """Find the first and the last place at which the event's outcome is likely.

    The likelihood has one peak. The search starts at the observed risk of the group that the line steps in, and walks
    each way until the outcome is unlikely. An event that is no jump has no counts, and so gets the whole line.
    """
    a = event[_A]
    b = event[_B]
    c = event[_C]
    d = event[_D]
    observed = a / max(a + b, 1.0) if line.steps_in_p1 else c / max(c + d, 1.0)
    start = 0.0
    if line.step != 0.0:
        start = (_arcsine(observed) - line.start) / line.step
    first = last = int(min(max(start, 0.0), line.steps))
    peak = -math.inf
    for i in range(first, line.steps + 1):
        log_likelihood[i] = _log_likelihood(line, i, a, b, c, d)
        peak = max(peak, log_likelihood[i])
        last = i
        if log_likelihood[i] <= peak - _UNLIKELY:
            break
    for i in range(first - 1, -1, -1):
        log_likelihood[i] = _log_likelihood(line, i, a, b, c, d)
        peak = max(peak, log_likelihood[i])
        first = i
        if log_likelihood[i] <= peak - _UNLIKELY:
            break
    while first < last and log_likelihood[first] <= peak - _UNLIKELY:
        first += 1
    while last > first and log_likelihood[last] <= peak - _UNLIKELY:
        last -= 1
    return first, last


@kernel
def _is_fine_for_other_group(line: SweepLine, first: int, last: int, other_size: float) -> bool:
    """Tell whether the steps between two places are also short for the group that the line does not step in."""
    previous = math.nan
    for i in range(max(first - 1, 0), min(last + 1, line.steps) + 1):
        p1, p2 = _risks(line, float(i))
        position = math.sqrt(other_size) * _arcsine(p2 if line.steps_in_p1 else p1)
        if abs(position - previous) > 1.2 * _STEP:
            return False
        previous = position
    return line.steps > 0


@kernel
def _climb(line: SweepLine, first: int, last: int, missing: MissingOutcomes, worst: Floats, values: Floats) -> None:
    """Record the misses from the first place to the last, and at the top of each peak that could be the highest.

    Every other place is tried first. If none comes near the worst misses so far, the places between cannot beat them.
    """
    scratch = values[-3:]
    may_be_highest = False
    for i in range(first, last + 1, 2):
        _record(line, float(i), missing, worst, values[i])
        for k in range(_MISSES):
            may_be_highest = may_be_highest or values[i, k] > _ONE_STEP_DOWN * worst[k]
    if not may_be_highest and first > 0 and last < line.steps:
        return
    for i in range(first + 1, last + 1, 2):
        _record(line, float(i), missing, worst, values[i])
    for i in range(first + 1, last):
        # Each place takes the vertices within half a step of it, or all the way to an end of the line beside it.
        least_shift = -1.0 if i == 1 else -0.5
        most_shift = 1.0 if i == line.steps - 1 else 0.5
        for k in range(_MISSES):
            left = values[i - 1, k]
            top = values[i, k]
            right = values[i + 1, k]
            bend = 2.0 * top - left - right
            shift = 0.5 * (right - left) / bend  # to the vertex of the parabola
            if bend > 0.0 and least_shift <= shift <= most_shift and max(left, top, right) + 0.25 * bend > worst[k]:
                _record(line, i + shift, missing, worst, scratch[_VERTEX])
                if scratch[_VERTEX, k] > worst[k] - _CLOSE:
                    _refine(line, i + shift, k, missing, worst, scratch)


@kernel
def _largest_sizes(blocks: Floats) -> tuple[float, float]:
    """Find the largest size of each group. From block to block, n1 rises and n2 falls."""
    return blocks[-1, N1], blocks[0, N2]


@kernel
def _search(
    kind: int, box: Floats, event: Floats, missing: MissingOutcomes, worst: Floats, values: Floats, work: Floats
) -> None:
    """Maximize the misses along the line of an event's contrast, within the box.

    The grid is even for the group that moves through more standard deviations. If that is too coarse for the other
    group, and the other group moves far enough to matter, a grid that is even for it is searched too.
    """
    t = event[_T]
    sizes = _largest_sizes(missing.blocks)
    low2 = max(box[_LOW2], risk_at_contrast(kind, box[_LOW1], -t))
    high2 = min(box[_HIGH2], risk_at_contrast(kind, box[_HIGH1], -t))
    # Each of these pairs has an entry for each group.
    starts = _arcsine(risk_at_contrast(kind, low2, t)), _arcsine(low2)
    spans = _arcsine(risk_at_contrast(kind, high2, t)) - starts[0], _arcsine(high2) - starts[1]
    lengths = math.sqrt(sizes[0]) * spans[0], math.sqrt(sizes[1]) * spans[1]
    longer = int(lengths[1] > lengths[0])
    share_that_matters = 0.1 if kind == LOG_ODDS else 0.9
    for group in (longer, 1 - longer):
        if group != longer and not lengths[group] > lengths[longer] * share_that_matters:
            break
        steps = 0
        if lengths[group] > 0.0:
            steps = int(lengths[group] / _STEP) + 4
        line = SweepLine(kind, t, group == 0, starts[group], spans[group] / max(steps, 1), steps)
        first, last = _likely_places(line, event, work)
        _climb(line, first, last, missing, worst, values)
        if _is_fine_for_other_group(line, first, last, sizes[1 - group]):
            break


@kernel
def _pass_limits(events: Floats, first: int, last: int, side: int, is_missing: Any, runs: Any) -> None:
    """Move the truth past those of the events from `first` to `last` that are limits on one side.

    An outcome misses once the truth is past its upper limit, and stops missing once the truth is past its lower one.
    """
    for e in range(first, last + 1):
        if events[e, _SIDE] == side:
            row = int(events[e, _ROW])
            is_missing[side, row, int(events[e, _COLUMN])] = side == UPPER_LIMIT
            list_runs(is_missing, runs, side, row)


@kernel
def _start_at(t: float, limits: Floats, is_missing: Any, runs: Any) -> None:
    """Find the outcomes that miss a truth just below t."""
    _, rows, columns = limits.shape
    for row in range(rows):
        for j in range(columns):
            is_missing[LOWER_LIMIT, row, j] = limits[LOWER_LIMIT, row, j] >= t
            is_missing[UPPER_LIMIT, row, j] = limits[UPPER_LIMIT, row, j] < t
        for side in range(2):
            list_runs(is_missing, runs, side, row)


@entry
def worst_misses(
    starts: Floats, out: Floats, kind: int, box: Floats, blocks: Floats, limits: Floats, events: Floats, known: Floats
) -> None:
    """Sweep each piece of the events, and write its result: the three largest misses, and the risks of the first.

    A row of `starts` is a piece's first event and the one after its last. The events are in rising order of their
    contrast. `box` confines the risks, and `limits` is indexed by side, row and column, as `missing.py` lays them out.
    `known` is a result to improve on. The constants at the top of this module name the columns of these arrays.
    """
    _, rows, columns = limits.shape
    is_missing = np.empty(limits.shape, np.bool_)
    runs = np.empty((2, rows, columns + 3), np.int32)
    missing = MissingOutcomes(blocks, runs, np.empty(rows + 1), np.empty(columns + 2))
    n1, n2 = _largest_sizes(blocks)
    most_places = int(7.0 * math.sqrt(max(n1, n2))) + 8
    values = np.empty((most_places + 3, _MISSES))  # the last three rows are scratch space
    work = np.empty(most_places)
    for piece in range(len(starts)):
        first = int(starts[piece, 0])
        end = int(starts[piece, 1])
        worst = out[piece]
        for k in range(len(known)):
            worst[k] = known[k]
        _start_at(events[first, _T], limits, is_missing, runs)
        for last in range(first, end):
            after = last + 1
            if after < end and events[after, _T] == events[last, _T] and events[after, _SIDE] == events[last, _SIDE]:
                continue  # outcomes with the same limit jump together
            # The miss is largest just after an upper limit, and just before a lower one.
            _pass_limits(events, first, last, UPPER_LIMIT, is_missing, runs)
            for e in range(first, after):
                if events[e, _SEARCH]:
                    _search(kind, box, events[e], missing, worst, values, work)
            _pass_limits(events, first, last, LOWER_LIMIT, is_missing, runs)
            first = after
