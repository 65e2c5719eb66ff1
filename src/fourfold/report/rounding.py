"""Numbers as journals print them: ratios to two decimals, risks and differences in percent, p to three places.

A number gets more digits whenever it would otherwise look like 0, 1, 100%, a margin or its interval's other limit.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from ..core import checks
from ..core.measures import Measure

_DIGITS = ContextVar("digits", default=2)
_MOST = 15
_USUAL_ALPHAS = (0.1, 0.05, 0.025, 0.01)


@contextmanager
def rounded_to(digits: int | None) -> Iterator[None]:
    """Ratios get this many decimals, percentages one fewer and p-values one more."""
    token = _DIGITS.set(_DIGITS.get() if digits is None else checks.whole("digits", digits, 1, 12))
    try:
        yield
    finally:
        _DIGITS.reset(token)


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0


def _fixed(value: float, decimals: int, landmarks: Collection[float] = ()) -> str:
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{max(_DIGITS.get() - 1, 1)}e}"

    def side(x: float, landmark: float) -> int:
        return 0 if math.isclose(x, landmark, rel_tol=1e-13) else int(math.copysign(1, x - landmark))

    def at(places: int) -> Decimal:
        """A half goes up, although its binary form may lie just below."""
        return Decimal(f"{value:.14g}").quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)

    while decimals < _MOST and any(side(float(at(decimals)), x) != side(value, x) for x in (0, *landmarks)):
        decimals += 1
    return f"{at(decimals):,f}" if abs(value) >= 1e4 else f"{at(decimals):f}"


def _decimals_of_ratio(value: float) -> int:
    """5.57, 16.2 and 120; 0.72 and 0.053."""
    digits, magnitude = _DIGITS.get(), _magnitude(value)
    return max(digits - magnitude, 0) if magnitude >= 0 else digits - 1 - magnitude


class Figures(NamedTuple):
    estimate: str
    lower: str
    upper: str


def figures(
    measure: Measure,
    estimate: float,
    lower: float,
    upper: float,
    null: float | None = None,
    errors: Sequence[float] = (),
) -> Figures:
    """In percent or percentage points, if the measure has such a unit, which is left to the caller to name."""
    values = [measure.scale * x for x in (estimate, lower, upper)]
    no_effect = None if measure.is_share or measure.name == "rate" else measure.null  # theirs is nothing special
    landmarks = [measure.scale * x for x in (measure.low, measure.high, no_effect, null) if x is not None]
    in_percent = measure.scale == 100
    largest = max((abs(x) for x in values if math.isfinite(x) and not (in_percent and abs(x) == 100)), default=1.0)
    if in_percent:
        decimals = [_DIGITS.get() - 1 - min(_magnitude(largest), 0)] * 3
    elif measure.is_ratio:
        decimals = [_decimals_of_ratio(x) for x in values]
    else:
        decimals = [max(_DIGITS.get() - _magnitude(largest), 0)] * 3
    width = values[2] - values[1]
    apart = min(math.ceil(-math.log10(width / 3)), _MOST) if 0 < width < math.inf else 0
    outside = [x for x in landmarks if not values[1] < x < values[2]]  # an estimate may round to what is plausible
    decimals = [max(own, apart) for own in decimals]
    for i, error in enumerate(errors):  # the last digit is worth at least twice its Monte Carlo error
        if error > 0:
            allowed = -math.ceil(math.log10(2 * measure.scale * error))
            two_digits = 1 - _magnitude(values[i])  # with only one, the rounding would be the larger error
            decimals[i] = min(decimals[i], max(allowed, min(two_digits, allowed + 1)))
    texts = [_fixed(x, own, marks) for x, own, marks in zip(values, decimals, (outside, landmarks, landmarks))]
    return Figures(*("100" if in_percent and x == 100 else text for x, text in zip(values, texts)))


def given(measure: Measure, value: float) -> str:
    """A value that the user chose, such as a margin."""
    return f"{value * measure.scale:.12g}"


def plain_number(value: float) -> str:
    """A statistic, to the digits of a ratio."""
    return _fixed(value, _decimals_of_ratio(value))


def amount(time: float) -> str:
    """Person-time or an expected count: to the unit if it is large, and otherwise to four digits."""
    return f"{time:,.0f}" if 1000 <= time < 1e15 else f"{time:.4g}"


def share(fraction: float, finer: bool = False) -> str:
    """80%, 3.8% and 0.56%; or, if `finer`, 79.6% for the first."""
    if not math.isfinite(fraction):
        return "-"
    value, digits = 100 * fraction, _DIGITS.get()
    least = digits - 1 if finer else max(digits - 2, 0)
    return "100%" if value == 100 else _fixed(value, max(least, digits - 1 - _magnitude(value)), [100]) + "%"


def p_value(p: float | None) -> str:
    """Or any other probability."""
    if p is None:
        return ""
    places = max(_DIGITS.get() + 1, 3)
    if p < (least := 10.0**-places):
        return f"<{least:.{places}f}"
    if p > 1 - least:
        return "1" if p > 1 - 1e-12 else f">{1 - least:.{places}f}"
    return _fixed(p, places, _USUAL_ALPHAS)


def p_clause(p: float, name: str = "p") -> str:
    """`p = 0.079` or `p < 0.001`."""
    text = p_value(p)
    return f"{name} {text[0]} {text[1:]}" if text[0] in "<>" else f"{name} = {text}"


def level_text(level: float) -> str:
    return f"{100 * level:.10g}%"


def number(value: float, digits: int = 4) -> str:
    """Significant digits, for figures that are no measure of effect."""
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - _magnitude(value), 0)}f}"
