"""These kernels give Blaker's (2000) test and limit, for a log odds ratio given the margins or a binomial's log odds.

An outcome is its offset j from the observed count. Where the observed outcome is in the upper tail, the p-value at t is

    P(j >= 0) + P(j <= k),    for the greatest k with P(j <= k) <= P(j >= 0).

A row is (a, b, c, d). For a binomial it holds the events and the non-events, twice over.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import at_logit, beta, tails
from ..tools.restricted import Four, cells_at
from ..tools.roots import find_rising_root, find_root
from ..tools.special import probit
from .hypergeometric import gart_estimate, tail_sums

_TIE_TOLERANCE = 1e-9  # tails that agree to this relative error count as equal


@kernel
def _tails(is_binomial: bool, cells: Four, t: float, k: float) -> tuple[float, float]:
    """Return the observed tail P(j >= 0) and the opposite tail P(j <= k), for k < 0.

    A binomial count X of n trials has P(X >= x) = P(Beta(x, n - x + 1) <= p).
    """
    if not is_binomial:
        _, at, above, up_to_k, _ = tail_sums(cells, t, k, 1e-60)
        return at + above, up_to_k
    events, non_events, _, _ = cells
    point = at_logit(t)
    observed = 1.0
    if events > 0.0:
        observed, _, _ = tails(beta(events, non_events + 1.0), point, 1e-15)
    opposite = 0.0
    if events + k >= 0.0:
        _, opposite, _ = tails(beta(events + k + 1.0, non_events - k), point, 1e-15)
    return observed, opposite


@kernel
def _least_outcome(is_binomial: bool, cells: Four) -> float:
    """Return the least possible j."""
    a, _, _, d = cells
    if is_binomial:
        return -a
    return -min(a, d)


@kernel
def _opposite_end(is_binomial: bool, cells: Four, t: float, last: float) -> float:
    """Return the greatest k <= `last` with P(j <= k) <= P(j >= 0), or one less than the least outcome if none."""
    low = _least_outcome(is_binomial, cells) - 1.0
    high = last + 1.0
    for _ in range(64):
        if not high - low > 1.0:
            break
        k = float(math.floor(0.5 * (low + high)))
        observed, opposite = _tails(is_binomial, cells, t, k)
        if opposite <= observed * (1.0 + _TIE_TOLERANCE):
            low = k
        else:
            high = k
    return low


@kernel
def _excess(t: float, args: Any) -> float:
    """Return P(j >= 0) + sign P(j <= k) - target. Each equation of `_lower_limit` has this form."""
    is_binomial, cells, k, sign, target = args
    observed, opposite = _tails(is_binomial, cells, t, k)
    return observed + sign * opposite - target


@kernel
def _lower_limit(is_binomial: bool, cells: Four, tail: float) -> float:
    """Return the lowest t whose p-value exceeds alpha = 2 `tail`.

    The p-value has jumps and is not monotone, so a plain search could stop at the wrong root. But the limit is never
    below the equal-tailed one. From there the p-value is continuous until outcome k + 1 joins the opposite tail, where
    it jumps above alpha. The limit is at that jump, unless the p-value rises through alpha before it.
    """
    if _least_outcome(is_binomial, cells) == 0.0:
        return -math.inf
    a, b, _, _ = cells
    # Against a huge second group with odds of 1, the log odds ratio is the binomial's log odds.
    centre, sd = gart_estimate((a, b, 1e30, 1e30) if is_binomial else cells)
    step = 0.2 * sd
    tolerance = 1e-12 * sd
    guess = centre + probit(tail, 1.0 - tail) * sd

    # The equal-tailed limit solves P(j >= 0) = alpha / 2.
    start = find_rising_root(_excess, (is_binomial, cells, -math.inf, 0.0, tail), guess, step, tolerance)
    k = _opposite_end(is_binomial, cells, start, -2.0)
    # The jump solves P(j >= 0) = P(j <= k + 1).
    jump = find_rising_root(_excess, (is_binomial, cells, k + 1.0, -1.0, 0.0), start, step, tolerance)
    # A limit between the two solves P(j >= 0) + P(j <= k) = alpha.
    args = is_binomial, cells, k, 1.0, 2.0 * tail
    at_start = _excess(start, args)
    at_jump = _excess(jump, args)
    if at_jump <= 0.0:
        return jump
    if at_start >= 0.0:
        return start
    return find_root(_excess, args, start, at_start, jump, at_jump, tolerance)


@entry
def blaker_limits(rows: Floats, out: Floats, is_binomial: bool, tail: float) -> None:
    """Write the lower limit of t for each row."""
    for i in range(len(rows)):
        t = _lower_limit(is_binomial, cells_at(rows, i), tail)
        if abs(t) < 1e-11:  # symmetric tails tie at exactly 0, which makes it a common limit
            t = 0.0
        out[i, 0] = t


@entry
def blaker_tails(rows: Floats, out: Floats, is_binomial: bool, t: float) -> None:
    """Write P(j >= 0) at t for each row, and then the greatest lower tail that does not exceed it."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        k = _opposite_end(is_binomial, cells, t, -1.0)
        out[i, 0], out[i, 1] = _tails(is_binomial, cells, t, k)
