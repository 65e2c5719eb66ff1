"""The least coverage and the worst tail misses of a method, found at the jumps of its coverage function."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats, Ints, Mask
from ...core.designs import Extremes
from ...numerics.compiling.threads import map_rows
from ...numerics.coverage.sweep import LOWER_LIMIT, NO_JUMP, UPPER_LIMIT, worst_misses
from ...numerics.tools.restricted import DIFFERENCE, LOG_ODDS

_BETWEEN = 400  # truths between the jumps, for the rare peak that is not at one
_PIECES, _LONGEST_PIECE = 16, 2000  # Ctrl-C is seen between pieces


def _corners(kind: int, box: Floats, jumps: Floats) -> Floats:
    """The true contrast at the box's corners. Where that is unbounded, nothing changes well past the last jump."""
    with np.errstate(all="ignore"):
        scaled = box if kind == DIFFERENCE else np.log(box)
        if kind == LOG_ODDS:
            scaled = scaled - np.log1p(-box)
        contrasts = np.subtract.outer(scaled[:2], scaled[2:]).ravel()
    reach = min(np.abs(jumps[np.isfinite(jumps)]).max(initial=0) + 5, 600)
    return np.clip(contrasts[~np.isnan(contrasts)], -reach, reach)


def _needs_search(ends: Floats, twins: Ints | None) -> Mask:
    """Of two twins' jumps, the misses are greatest at the first lower limit to be passed, and at the last upper one."""
    if twins is None:
        return np.ones(ends.shape, bool)
    own, (lower, upper) = np.arange(len(twins)), ends
    is_first = (lower < lower[twins]) | ((lower == lower[twins]) & (own <= twins))
    is_last = (upper > upper[twins]) | ((upper == upper[twins]) & (own >= twins))
    return np.array([is_first, is_last])


def worst_at_jumps(
    kind: int, box: Floats, blocks: Floats, cells: Floats, ends: Floats, is_mirrored: bool, twins: Ints | None
) -> Extremes:
    """For the outcomes of `Binomials`, whose lower and upper `ends` are limits of a contrast of the `kind`.

    If they are mirrored, the negative contrasts repeat the positive ones. Twins are outcomes with the same limits.
    """
    ends = ends + np.array([[-1e-12], [1e-12]])  # a limit covers the truth that equals it
    heights, widths = (blocks[:, 4] - blocks[:, 3] + 1).astype(int), (blocks[:, 6] - blocks[:, 5] + 1).astype(int)
    rows = np.repeat(np.arange(heights.sum()), np.repeat(widths, heights))
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    limits = np.full((2, heights.sum(), widths.max()), np.nan)
    limits[:, rows, columns] = ends

    corners = _corners(kind, box, ends)
    start, stop = corners.min(), corners.max()
    middle = np.linspace(max(start, -4), min(stop, 4), _BETWEEN)
    truths = np.r_[np.linspace(start, stop, _BETWEEN), middle, corners, 0.0]
    if is_mirrored:
        start, truths = 0.0, truths[truths >= 0]
    between = np.zeros((len(truths), 9))
    between[:, 0] = np.clip(truths, start + 1e-12, stop - 1e-12)
    between[:, 1], between[:, 8] = NO_JUMP, True
    jumps = [
        np.column_stack([end, np.full(len(end), jump), rows, columns, cells, search])[(start <= end) & (end <= stop)]
        for end, jump, search in zip(ends, (LOWER_LIMIT, UPPER_LIMIT), _needs_search(ends, twins))
    ]
    events = np.vstack([*jumps, between])
    events = events[np.lexsort((events[:, 1], events[:, 0]))]
    length = min(-(-len(events) // _PIECES), _LONGEST_PIECE)
    firsts = np.unique(np.searchsorted(events[:, 0], events[::length, 0]))
    pieces = np.column_stack([firsts, np.r_[firsts[1:], len(events)]]).astype(float)
    layout = np.column_stack([blocks, np.cumsum(heights) - heights])
    # The worst misses are usually beside small counts. Once those are known, most other searches can end early.
    is_wanted, has_small_count, worst = events[:, 8] > 0, events[:, 4:8].min(axis=1) < 2, np.zeros(5)
    for these in (is_wanted & has_small_count, is_wanted & ~has_small_count):
        events[:, 8] = these
        found = map_rows(worst_misses, pieces, 5, kind, box, layout, limits, events, worst)
        worst = np.r_[found[:3].max(axis=1), found[3:, found[0].argmax()]]
        if is_mirrored:
            worst[1:3] = worst[1:3].max()
    return Extremes(*np.minimum(worst, 1).tolist())
