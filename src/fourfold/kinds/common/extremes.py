"""This module finds a method's least coverage, and its largest miss on each side, over a box of true risks.

As the true contrast rises, an outcome starts or stops being covered only where the truth passes one of its limits.
Coverage jumps there, and its least values lie beside the jumps. So the limits of all outcomes are sorted into a list
of events, and `numerics/coverage/sweep.py` walks the list, maximising the misses over the nuisance risk at each.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats, Ints, Mask
from ...core.designs import Extremes
from ...numerics.compiling.threads import map_rows
from ...numerics.coverage.sweep import LOWER_LIMIT, NO_JUMP, UPPER_LIMIT, worst_misses
from ...numerics.tools.restricted import DIFFERENCE, LOG_ODDS

_BETWEEN = 400  # truths between the jumps, for the rare peak that is not at one
_PIECES = 16
_LONGEST_PIECE = 2000  # Ctrl-C is seen between pieces
_NUDGE = 1e-12

# The columns of `Binomials.blocks` that hold each group's first and last likely number of events.
_FIRST_X1, _LAST_X1, _FIRST_X2, _LAST_X2 = range(3, 7)
# An event is (true contrast, type of jump, its outcome's row and column, a, b, c, d, whether to search there).
_TRUTH = 0
_JUMP = 1
_CELLS = slice(4, 8)
_SEARCH = 8
_EVENT_WIDTH = 9
# The sweep returns (miss, miss above the truth, miss below it, p1, p2), where p1 and p2 locate the first.
_ANY_MISS = 0
_MISSES = slice(0, 3)
_ONE_SIDED_MISSES = slice(1, 3)
_RISKS = slice(3, 5)


def block_shapes(blocks: Floats) -> tuple[Floats, Floats]:
    """Count the likely values of x1, and those of x2, in each of `Binomials.blocks`."""
    return blocks[:, _LAST_X1] - blocks[:, _FIRST_X1] + 1, blocks[:, _LAST_X2] - blocks[:, _FIRST_X2] + 1


def _corners(kind: int, box: Floats, jumps: Floats) -> Floats:
    """Return the true contrast at the corners of `box`, which is (least p1, greatest p1, least p2, greatest p2).

    An unbounded contrast is cut off well past the last jump, beyond which nothing changes.
    """
    with np.errstate(all="ignore"):
        scaled = box if kind == DIFFERENCE else np.log(box)
        if kind == LOG_ODDS:
            scaled = scaled - np.log1p(-box)
        contrasts = np.subtract.outer(scaled[:2], scaled[2:]).ravel()
    reach = min(np.abs(jumps[np.isfinite(jumps)]).max(initial=0) + 5, 600)
    return np.clip(contrasts[~np.isnan(contrasts)], -reach, reach)


def _needs_search(limits: Floats, twins: Ints | None) -> Mask:
    """Mark the lower and the upper limits at which to search, leaving out one of each pair of twins.

    Twins' limits are equal but for rounding. Both outcomes miss only below the lesser of their lower limits, and
    above the greater of their upper limits, so those are the ones kept.
    """
    if twins is None:
        return np.ones(limits.shape, bool)
    own = np.arange(len(twins))
    lower, upper = limits
    is_first = (lower < lower[twins]) | ((lower == lower[twins]) & (own <= twins))
    is_last = (upper > upper[twins]) | ((upper == upper[twins]) & (own >= twins))
    return np.array([is_first, is_last])


def _events(corners: Floats, limits: Floats, outcomes: Floats, is_mirrored: bool, twins: Ints | None) -> Floats:
    """List the events in rising order of the truth: each limit within the range, and a grid of truths between.

    A row of `outcomes` is the outcome's row and column in the grid of limits, and then its four cells.
    """
    start = corners.min()
    stop = corners.max()
    middle = np.linspace(max(start, -4), min(stop, 4), _BETWEEN)
    truths = np.r_[np.linspace(start, stop, _BETWEEN), middle, corners, 0.0]
    if is_mirrored:
        start = 0.0
        truths = truths[truths >= 0]
    between = np.zeros((len(truths), _EVENT_WIDTH))
    between[:, _TRUTH] = np.clip(truths, start + _NUDGE, stop - _NUDGE)
    between[:, _JUMP] = NO_JUMP
    between[:, _SEARCH] = True
    jumps = []
    for limit, jump, search in zip(limits, (LOWER_LIMIT, UPPER_LIMIT), _needs_search(limits, twins)):
        is_in_range = (start <= limit) & (limit <= stop)
        jumps.append(np.column_stack([limit, np.full(len(limit), jump), outcomes, search])[is_in_range])
    events = np.vstack([*jumps, between])
    return events[np.lexsort((events[:, _JUMP], events[:, _TRUTH]))]


def _pieces(events: Floats) -> Floats:
    """Cut the events into pieces (first, one past the last) for the threads, keeping equal truths together."""
    length = min(-(-len(events) // _PIECES), _LONGEST_PIECE)
    truths = events[:, _TRUTH]
    firsts = np.unique(np.searchsorted(truths, truths[::length]))
    return np.column_stack([firsts, np.r_[firsts[1:], len(events)]]).astype(float)


def worst_at_jumps(
    kind: int, box: Floats, blocks: Floats, cells: Floats, limits: Floats, is_mirrored: bool, twins: Ints | None
) -> Extremes:
    """Find the largest probabilities of a miss, given the `blocks` and `cells` of a `Binomials`.

    `limits` holds every outcome's lower limit, and then its upper limit, for a contrast of the given `kind`.
    If `is_mirrored`, negative contrasts repeat the positive ones with the sides exchanged, and are skipped.
    `twins` gives, for each outcome, the index of the outcome that has the same limits by symmetry.
    """
    limits = limits + np.array([[-_NUDGE], [_NUDGE]])  # a limit covers the truth that equals it

    # The blocks are stacked into one grid, with a row for each x1 and a column for each x2.
    heights, widths = (count.astype(int) for count in block_shapes(blocks))
    rows = np.repeat(np.arange(heights.sum()), np.repeat(widths, heights))
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    grid = np.full((2, heights.sum(), widths.max()), np.nan)
    grid[:, rows, columns] = limits
    first_rows = np.cumsum(heights) - heights
    layout = np.column_stack([blocks, first_rows])

    events = _events(_corners(kind, box, limits), limits, np.column_stack([rows, columns, cells]), is_mirrored, twins)
    pieces = _pieces(events)

    # The worst misses are usually beside small counts. Once those are known, most other searches can end early.
    is_wanted = events[:, _SEARCH] > 0
    has_small_count = events[:, _CELLS].min(axis=1) < 2
    worst = np.zeros(5)
    for these in (is_wanted & has_small_count, is_wanted & ~has_small_count):
        events[:, _SEARCH] = these
        found = map_rows(worst_misses, pieces, 5, kind, box, layout, grid, events, worst)
        worst = np.r_[found[_MISSES].max(axis=1), found[_RISKS, found[_ANY_MISS].argmax()]]
        if is_mirrored:
            worst[_ONE_SIDED_MISSES] = worst[_ONE_SIDED_MISSES].max()
    return Extremes(*np.minimum(worst, 1).tolist())
