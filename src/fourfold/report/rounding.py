"""Round as journals do: ratios to two decimals, risks and differences in percent, and p to three places.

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
_MOST_DECIMALS = 15
_USUAL_ALPHAS = (0.1, 0.05, 0.025, 0.01)


@contextmanager
def rounded_to(digits: int | None) -> Iterator[None]:
    """Set the precision within a block: `digits` decimals for ratios, one fewer for percentages, one more for p."""
    token = _DIGITS.set(_DIGITS.get() if digits is None else checks.whole("digits", digits, 1, 12))
    try:
        yield
    finally:
        _DIGITS.reset(token)


def _magnitude(value: float) -> int:
    """Return the power of ten of the leading digit, floor(log10 |value|), or 0 if there is no such digit."""
    if 0 < abs(value) < math.inf:
        return math.floor(math.log10(abs(value)))
    return 0


def _fixed(value: float, decimals: int, landmarks: Collection[float] = ()) -> str:
    """Write a number with at least `decimals` decimals.

    A landmark is a value that matters to the reader, such as the null or a margin. Decimals are added until the rounded
    number lies on the same side of 0 and of every landmark as the exact one: 1.004 is not shown as 1.00.
    """
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{max(_DIGITS.get() - 1, 1)}e}"

    def side(x: float, landmark: float) -> int:
        if math.isclose(x, landmark, rel_tol=1e-13):
            return 0
        return int(math.copysign(1, x - landmark))

    def to_places(places: int) -> Decimal:
        """Round a half away from zero, even if its binary form lies just short of the half."""
        return Decimal(f"{value:.14g}").quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)

    while decimals < _MOST_DECIMALS and any(
        side(float(to_places(decimals)), x) != side(value, x) for x in (0, *landmarks)
    ):
        decimals += 1
    if abs(value) >= 1e4:
        return f"{to_places(decimals):,f}"
    return f"{to_places(decimals):f}"


def _decimals_of_ratio(value: float) -> int:
    """Choose the decimals of a ratio, which by default give 120, 16.2, 5.57, 0.72 and 0.053."""
    digits = _DIGITS.get()
    magnitude = _magnitude(value)
    if magnitude >= 0:
        return max(digits - magnitude, 0)
    return digits - 1 - magnitude


class Figures(NamedTuple):
    """Figures are an estimate and its limits, rounded and written as text."""

    estimate: str
    lower: str
    upper: str


def _usual_decimals(measure: Measure, values: Sequence[float]) -> list[int]:
    """Choose the decimals of an estimate and its limits. Ratios each get their own, and others follow the largest."""
    in_percent = measure.scale == 100
    largest = max((abs(x) for x in values if math.isfinite(x) and not (in_percent and abs(x) == 100)), default=1.0)
    if in_percent:
        return [_DIGITS.get() - 1 - min(_magnitude(largest), 0)] * 3
    if measure.is_ratio:
        return [_decimals_of_ratio(x) for x in values]
    return [max(_DIGITS.get() - _magnitude(largest), 0)] * 3


def _decimals_to_separate(width: float) -> int:
    """Return the fewest decimals at which an interval spans three units of the last digit."""
    if 0 < width < math.inf:
        return min(math.ceil(-math.log10(width / 3)), _MOST_DECIMALS)
    return 0


def _decimals_beyond_noise(value: float, error: float, scale: float) -> int:
    """Return the most decimals at which the last digit is worth at least twice the Monte Carlo error.

    One more is allowed if that would leave under two significant digits, since rounding would be the larger error.
    """
    allowed = -math.ceil(math.log10(2 * scale * error))
    for_two_digits = 1 - _magnitude(value)
    return max(allowed, min(for_two_digits, allowed + 1))


def figures(
    measure: Measure,
    estimate: float,
    lower: float,
    upper: float,
    null: float | None = None,
    errors: Sequence[float] = (),
) -> Figures:
    """Round an estimate and its limits, on the measure's own scale. The caller names the unit, such as percent.

    We start from the usual decimals, add any that a narrow interval needs, and drop any that the Monte Carlo `errors`
    make meaningless. Last, `_fixed` adds any that keep a limit on its own side of the landmarks: the ends of the
    measure's range, the value of no effect, and the tested value `null`.
    """
    values = [measure.scale * x for x in (estimate, lower, upper)]
    _, scaled_lower, scaled_upper = values

    for_width = _decimals_to_separate(scaled_upper - scaled_lower)
    decimals = [max(usual, for_width) for usual in _usual_decimals(measure, values)]
    for i, error in enumerate(errors):
        if error > 0:
            decimals[i] = min(decimals[i], _decimals_beyond_noise(values[i], error, measure.scale))

    no_effect = None if measure.is_share or measure.name == "rate" else measure.null  # one group has no contrast
    landmarks = [measure.scale * x for x in (measure.low, measure.high, no_effect, null) if x is not None]
    outside = [x for x in landmarks if not scaled_lower < x < scaled_upper]  # an estimate may round to one inside
    texts = []
    for value, places, marks in zip(values, decimals, (outside, landmarks, landmarks)):
        if measure.scale == 100 and value == 100:
            texts.append("100")
        else:
            texts.append(_fixed(value, places, marks))
    return Figures(*texts)


def given(measure: Measure, value: float) -> str:
    """Write a value that the user chose, such as a margin, on the measure's scale and to 12 digits."""
    return f"{value * measure.scale:.12g}"


def plain_number(value: float) -> str:
    """Write a statistic to as many digits as a ratio would get."""
    return _fixed(value, _decimals_of_ratio(value))


def amount(time: float) -> str:
    """Write person-time or an expected count, to the unit if it is large and otherwise to four digits."""
    if 1000 <= time < 1e15:
        return f"{time:,.0f}"
    return f"{time:.4g}"


def share(fraction: float, finer: bool = False) -> str:
    """Write a fraction as a percentage, such as 80%, 3.8% or 0.56%. With `finer`, 79.6% keeps its decimal."""
    if not math.isfinite(fraction):
        return "-"
    value = 100 * fraction
    digits = _DIGITS.get()
    least = digits - 1 if finer else max(digits - 2, 0)
    if value == 100:
        return "100%"
    decimals = max(least, digits - 1 - _magnitude(value))
    return _fixed(value, decimals, landmarks=[100]) + "%"


def p_value(p: float | None) -> str:
    """Write a p-value or another probability, with enough digits to show its side of each usual alpha."""
    if p is None:
        return ""
    places = max(_DIGITS.get() + 1, 3)
    if p < (least := 10.0**-places):
        return f"<{least:.{places}f}"
    if p > 1 - least:
        if p > 1 - 1e-12:
            return "1"
        return f">{1 - least:.{places}f}"
    return _fixed(p, places, _USUAL_ALPHAS)


def p_clause(p: float, name: str = "p") -> str:
    """Write a p-value with its name, as in `p = 0.079` or `p < 0.001`."""
    text = p_value(p)
    if text[0] in "<>":
        return f"{name} {text[0]} {text[1:]}"
    return f"{name} = {text}"


def level_text(level: float) -> str:
    return f"{100 * level:.10g}%"


def number(value: float, digits: int = 4) -> str:
    """Write a number that is not a measure of effect, to `digits` significant digits."""
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - _magnitude(value), 0)}f}"
