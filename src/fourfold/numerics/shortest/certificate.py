"""The certificate: a proof that a set of tables has at least 1 - alpha of the probability, all over a band of effects.

Annealing checks the coverage only at some points, and it could dip between them. Within a band of effects that holds no
limit, the same tables cover every effect. The probability m(p1, p2) of the other tables, the miss, is then a smooth
function whose curvature can be bounded. So its values at the four corners of a small patch of the band bound it
throughout the patch. The proof starts with the whole band as one patch, and halves any patch whose bound is not under
alpha. It succeeds when no patch is left, and fails when the miss at some corner is itself too large.

Inside a patch, m exceeds its largest value at the corners by at most an eighth of the largest |m''| along a diagonal of
the patch's box, whose sides are w1 and w2. With v = p (1 - p) at its least in the box, |m''| is at most each of:

1. (s1 w1 + s2 w2)^2 / sqrt(2), where s = min(sqrt(n / v), 2 n). For a binomial's terms f, the sum of |f'| is at most s
   and that of |f''| at most sqrt(2) s^2; and any set of tables has at most half of such a sum.
2. sqrt(2 m) I, where I = n1 w1^2 / v1 + n2 w2^2 / v2. This is the Cauchy-Schwarz inequality, as E (f'' / f)^2 <= 2 I^2.

`effect_grid.py` explains places and shares.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Ints
from ..compiling.jit import compiled_entry, kernel
from ..tools.binomial import relative_pmf
from ..tools.restricted import LOG_ODDS, Four
from .effect_grid import ratio_at, risks_at

_NEGLIGIBLE = 1e-13  # binomial terms under this share of the largest are skipped
_ROUNDING = 1e-9  # far more than the sums lose by rounding and by their negligible terms
_TOO_NEAR = 1e-6  # a miss this near alpha counts as a failure, so that the halving ends
_DEEPEST = 120
_MOST_PATCHES = 1_000_000

_TERMS1, _TERMS2, _SUMS1 = range(3)  # the rows of the workspace
_PATCH, _MISSES = range(2)  # the two parts of an entry in the stack of patches
_SET, _BOTTOM, _TOP = range(3)  # the columns of the rows of `failures`


class CoveringSet(NamedTuple):
    """The tables that cover a band: for each y, those with first[y] <= x < beyond[y]."""

    kind: int
    n1: int
    n2: int
    first: Ints
    beyond: Ints
    work: Floats


class BandPatch(NamedTuple):
    """The effects at the places from `bottom` to `top`, and the shares of their lines from `start` to `end`.

    Its corners are called a (bottom, start), b (bottom, end), c (top, start) and d (top, end).
    """

    bottom: float
    top: float
    start: float
    end: float


@kernel
def _miss(covering: CoveringSet, place: float, share: float) -> float:
    """Compute m, the probability of the tables outside the set, at one point."""
    kind, n1, n2, first, beyond, work = covering
    p1, p2 = risks_at(kind, place, share)
    low1, high1, total1 = relative_pmf(n1, p1, _NEGLIGIBLE, work, _TERMS1)
    low2, high2, total2 = relative_pmf(n2, p2, _NEGLIGIBLE, work, _TERMS2)
    work[_SUMS1, low1] = 0.0
    for x in range(low1, high1 + 1):
        work[_SUMS1, x + 1] = work[_SUMS1, x] + work[_TERMS1, x]
    covered = 0.0
    for y in range(low2, high2 + 1):
        start = max(first[y], low1)
        end = min(beyond[y], high1 + 1)
        if start < end:
            covered += work[_TERMS2, y] * (work[_SUMS1, end] - work[_SUMS1, start])
    return 1.0 - covered / (total1 * total2)


@kernel
def _root_information(n: int, low: float, high: float) -> float:
    """Find the largest sqrt(n / v) between two risks."""
    return math.sqrt(n / max(min(low * (1.0 - low), high * (1.0 - high)), 1e-100))


@kernel
def _miss_bound(kind: int, n1: int, n2: int, patch: BandPatch, at_corners: float) -> tuple[float, bool]:
    """Bound m in a patch, given its largest value at the corners.

    The second result tells whether the patch is longer across the effects than along their lines.
    """
    a1, a2 = risks_at(kind, patch.bottom, patch.start)
    b1, b2 = risks_at(kind, patch.bottom, patch.end)
    c1, c2 = risks_at(kind, patch.top, patch.start)
    d1, d2 = risks_at(kind, patch.top, patch.end)
    low1 = min(a1, c1)
    high1 = max(b1, d1)
    low2 = min(a2, c2)
    high2 = max(b2, d2)
    w1 = high1 - low1
    w2 = high2 - low2
    root1 = _root_information(n1, low1, high1)
    root2 = _root_information(n2, low2, high2)
    s1 = min(root1, 2.0 * n1)
    s2 = min(root2, 2.0 * n2)

    if kind == LOG_ODDS:  # the line sags below the patch's straight side, but not below its own tangent at a
        ratio = ratio_at(patch.bottom)
        scale = 1.0 - patch.start + ratio * patch.start
        sag = max(b1 - a1 - (patch.end - patch.start) * ratio / (scale * scale), 0.0)
        at_corners += 0.5 * s1 * sag

    length = s1 * w1 + s2 * w2
    first_bound = at_corners + length * length / math.sqrt(2.0) / 8.0
    information = (root1 * w1) * (root1 * w1) + (root2 * w2) * (root2 * w2)
    second_bound = at_corners + math.sqrt(2.0 * max(first_bound, 0.0)) * information / 8.0  # as m <= first_bound

    across = s1 * max(abs(c1 - a1), abs(d1 - b1)) + s2 * max(abs(c2 - a2), abs(d2 - b2))
    along = s1 * max(b1 - a1, d1 - c1) + s2 * max(b2 - a2, d2 - c2)
    return min(first_bound, second_bound), across > along


@kernel
def _store(stack: Floats, depth: int, patch: BandPatch, misses: Four) -> None:
    """Put a patch on the stack, with the misses at its corners (a, b, c, d)."""
    for i in range(4):
        stack[depth, _PATCH, i] = patch[i]
        stack[depth, _MISSES, i] = misses[i]


@kernel
def _recall(stack: Floats, depth: int, part: int) -> Four:
    """Read a patch, or the misses at its corners, from the stack."""
    return stack[depth, part, 0], stack[depth, part, 1], stack[depth, part, 2], stack[depth, part, 3]


@kernel
def _find_failure(
    covering: CoveringSet, bottom: float, top: float, alpha: float, stack: Floats
) -> tuple[float, float, float]:
    """Try the proof for one band. Return the miss, the place and the share where it fails, or zeros if it succeeds."""
    start = 0.0
    end = 1.0
    depth = 0
    a = _miss(covering, bottom, start)
    b = _miss(covering, bottom, end)
    c = _miss(covering, top, start)
    d = _miss(covering, top, end)
    for _ in range(_MOST_PATCHES):
        at_corners = max(a, b, c, d)
        if at_corners > alpha - _TOO_NEAR or depth == _DEEPEST:
            break
        patch = BandPatch(bottom, top, start, end)
        bound, is_longer_across = _miss_bound(covering.kind, covering.n1, covering.n2, patch, at_corners)
        if bound < alpha - _ROUNDING:  # this patch is proved, so go on to the next
            if depth == 0:
                return 0.0, 0.0, 0.0
            depth -= 1
            bottom, top, start, end = _recall(stack, depth, _PATCH)
            a, b, c, d = _recall(stack, depth, _MISSES)
        elif is_longer_across:  # halve the places, and keep the upper half for later
            middle = 0.5 * (bottom + top)
            at_start = _miss(covering, middle, start)
            at_end = _miss(covering, middle, end)
            _store(stack, depth, BandPatch(middle, top, start, end), (at_start, at_end, c, d))
            depth += 1
            top = middle
            c = at_start
            d = at_end
        else:  # halve the shares, and keep the second half for later
            middle = 0.5 * (start + end)
            at_bottom = _miss(covering, bottom, middle)
            at_top = _miss(covering, top, middle)
            _store(stack, depth, BandPatch(bottom, top, middle, end), (at_bottom, b, at_top, d))
            depth += 1
            end = middle
            b = at_bottom
            d = at_top
    worst_place = bottom if max(a, b) > max(c, d) else top
    worst_share = start if max(a, c) > max(b, d) else end
    return max(a, b, c, d, alpha), worst_place, worst_share


@compiled_entry
def failures(rows: Floats, out: Floats, kind: int, n1: int, accepted: Ints, alpha: float) -> None:
    """Try the proof for each band, and write (miss, p1, p2) where it fails. The miss is 0 if it succeeds.

    A row holds the number k of a set of tables, and then the places of the band's bottom and top. For each y, that set
    holds the x from `accepted[0, k, y]` up to, but not including, `accepted[1, k, y]`.
    """
    n2 = accepted.shape[2] - 1
    work = np.empty((3, max(n1, n2) + 2))
    stack = np.empty((_DEEPEST, 2, 4))
    for i in range(len(rows)):
        k = int(rows[i, _SET])
        covering = CoveringSet(kind, n1, n2, first=accepted[0, k], beyond=accepted[1, k], work=work)
        out[i, 0], place, share = _find_failure(covering, rows[i, _BOTTOM], rows[i, _TOP], alpha, stack)
        out[i, 1], out[i, 2] = risks_at(kind, place, share)
