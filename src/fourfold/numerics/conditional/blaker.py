"""Blaker's (2000) test and its lower limit, for a log odds ratio given the margins, or for a binomial's log odds.

The p-value is the observed outcome's tail, plus the largest tail on the other side that does not exceed it. An outcome
is its offset j from the observed count. A row is (a, b, c, d); for a binomial, the events and the non-events twice.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import at_logit, beta, tails
from ..tools.restricted import Four
from ..tools.roots import find_rising_root, find_root
from ..tools.special import probit
from .hypergeometric import rough, sums

_TIE = 1e-9


@kernel
def _tails(is_binomial: bool, cells: Four, t: float, k: float) -> tuple[float, float]:
    """P(j >= 0) and P(j <= k), for k < 0."""
    if not is_binomial:
        _, at, above, far, _ = sums(cells, t, k, 1e-60)
        return at + above, far
    x, rest, point = cells[0], cells[1], at_logit(t)
    own = tails(beta(x, rest + 1.0), point, 1e-15)[0] if x > 0.0 else 1.0
    return own, tails(beta(x + k + 1.0, rest - k), point, 1e-15)[1] if x + k >= 0.0 else 0.0


@kernel
def _lowest(is_binomial: bool, cells: Four) -> float:
    return -cells[0] if is_binomial else -min(cells[0], cells[3])


@kernel
def _opposite(is_binomial: bool, cells: Four, t: float, last: float) -> float:
    """The largest k up to `last` whose lower tail does not exceed the observed upper one; it may be impossible."""
    low, high = _lowest(is_binomial, cells) - 1.0, last + 1.0
    for _ in range(64):
        if not high - low > 1.0:
            break
        k = float(math.floor(0.5 * (low + high)))
        own, far = _tails(is_binomial, cells, t, k)
        low, high = (k, high) if far <= own * (1.0 + _TIE) else (low, k)
    return low


@kernel
def _excess(t: float, args: Any) -> float:
    """P(j >= 0) + sign P(j <= k) - target."""
    is_binomial, cells, k, sign, target = args
    own, far = _tails(is_binomial, cells, t, k)
    return own + sign * far - target


@kernel
def _lower_limit(is_binomial: bool, cells: Four, tail: float) -> float:
    """From the equal-tailed limit, the p-value is continuous up to the t at which the next opposite tail joins it, and
    there it jumps above alpha. The limit is that t, unless the p-value has risen through alpha before."""
    if _lowest(is_binomial, cells) == 0.0:
        return -math.inf
    centre, sd = rough((cells[0], cells[1], 1e30, 1e30) if is_binomial else cells)
    step, tolerance, guess = 0.2 * sd, 1e-12 * sd, centre + probit(tail, 1.0 - tail) * sd
    start = find_rising_root(_excess, (is_binomial, cells, -math.inf, 0.0, tail), guess, step, tolerance)
    k = _opposite(is_binomial, cells, start, -2.0)
    jump = find_rising_root(_excess, (is_binomial, cells, k + 1.0, -1.0, 0.0), start, step, tolerance)
    args = is_binomial, cells, k, 1.0, 2.0 * tail
    at_start, at_jump = _excess(start, args), _excess(jump, args)
    if at_jump <= 0.0:
        return jump
    return start if at_start >= 0.0 else find_root(_excess, args, start, at_start, jump, at_jump, tolerance)


@entry
def blaker_limits(rows: Floats, out: Floats, is_binomial: bool, tail: float) -> None:
    """The lower limit."""
    for i in range(len(rows)):
        t = _lower_limit(is_binomial, (rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]), tail)
        out[i, 0] = 0.0 if abs(t) < 1e-11 else t  # tails tie at 0, which makes it a common limit


@entry
def blaker_tails(rows: Floats, out: Floats, is_binomial: bool, t: float) -> None:
    """The observed upper tail, and the lower one that goes with it."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0], out[i, 1] = _tails(is_binomial, cells, t, _opposite(is_binomial, cells, t, -1.0))
