"""One rate, or a standardized mortality or incidence ratio."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ..core.results import Interval
from ..core.rules import interval
from ..kinds.rates.rates import Rate


def rate(
    x: ArrayLike,
    t: ArrayLike,
    method: str | None = None,
    *,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
) -> Interval:
    """Find an interval for the rate of `x` events in the person-time `t`; both may be arrays.

    If `t` is the number of events expected, the rate is a standardized ratio (SMR). The default method is `garwood`,
    whose limits are the gamma quantiles Q(alpha/2; x) / t and Q(1 - alpha/2; x + 1) / t (Garwood 1936). The other
    arguments are those of `interval`; `null` is 1 by default, as for an SMR.

    >>> r = rate(5, 1.8)
    >>> round(r.lower, 2), round(r.upper, 2), round(r.p_value, 3)
    (0.9, 6.48, 0.073)
    """
    return interval(Rate(x, t), "rate", method, level=level, alternative=alternative, null=null)
