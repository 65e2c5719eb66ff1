"""The E-value says how strong an unmeasured confounder would have to be to explain a ratio away."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...core import checks
from ...core.errors import FourfoldError
from ...core.results import Columns, Interval, Result, columns_of, figures_at
from ...core.rules import UNDEFINED
from ...settings.estimation import RARE
from ..tables.table import Source, notes_for_rows


@dataclass(frozen=True, eq=False, kw_only=True)
class EValue(Result):
    """`e_value` returns the E-values of a ratio and of its limit nearer the null."""

    estimate: float
    """A confounder needs at least this risk ratio with both exposure and outcome to move the estimate to the null."""
    limit: float | None
    """The limit nearer the null has this E-value: 1 if the interval holds the null, and None without that limit."""
    measure: str
    null: float
    rare: bool | None
    given: tuple[float, float | None, float | None]
    """The E-values were computed from this ratio, lower limit and upper limit."""
    source: Source | None = field(default=None, repr=False)

    def _columns(self) -> Columns:
        given = dict(zip(("estimate", "lower", "upper"), self.given))
        own = {"null": self.null, "rare": self.rare, "e_value": self.estimate, "e_value_limit": self.limit}
        about = {"measure": self.measure, "method": "e-value", "level": None}
        return columns_of([{**about, **given, "notes": " ".join(notes_for_rows(self.source)), **own}])


def _ratio(name: str, value: object) -> float:
    found = checks.numbers(name, value)
    if found.ndim or not found >= 0:
        raise FourfoldError(f"{name} must be one ratio, of 0 or more; not {value!r:.40}.")
    return float(found)


def _checked_measure(measure: str | None, rare: bool | None) -> str:
    """Check that the measure is a ratio, and that `rare` is given for an odds ratio and for nothing else."""
    measure = str(measure or "rr").strip().lower()
    if measure not in ("rr", "or"):
        raise FourfoldError(
            f"An E-value is for a ratio, rr or or; not for {measure}. From a cohort's table, use its rr."
        )
    if measure == "or" and rare is None:
        raise FourfoldError(
            f"For an odds ratio, say whether the outcome is rare (under about 15%): {RARE(True)} or {RARE(False)}"
        )
    if measure == "rr" and rare is not None:
        raise FourfoldError(f"{RARE} is for an odds ratio. Leave it out.")
    return measure


def _checked_limits(ratio: float, lower: float | None, upper: float | None) -> tuple[float | None, float | None]:
    """Check that each limit that is given is a ratio, on its own side of the estimate."""
    if lower is not None:
        lower = _ratio("A limit", lower)
    if upper is not None:
        upper = _ratio("A limit", upper)
    if (lower is not None and ratio < lower) or (upper is not None and ratio > upper):
        raise FourfoldError("The estimate must lie between its limits. Give it first, then the lower, then the upper.")
    return lower, upper


def _e_value_of_ratio(ratio: float, null: float, power: float) -> float:
    """Return r + sqrt(r (r - 1)), where r = max(ratio / null, null / ratio)^power (VanderWeele and Ding 2017).

    The two square roots are taken apart, so that a huge r does not overflow.
    """
    if ratio == 0:
        return math.inf
    r = max(ratio / null, null / ratio) ** power
    return r + math.sqrt(r) * math.sqrt(r - 1)


def _e_value_of_limit(
    ratio: float, lower: float | None, upper: float | None, null: float, power: float
) -> float | None:
    """Return the E-value of the limit nearer the null: 1 if the interval holds the null, or None without that limit."""
    nearer = lower if ratio > null else upper
    if nearer is None:
        return None
    holds_null = min(ratio, nearer) <= null <= max(ratio, nearer)
    return _e_value_of_ratio(null if holds_null else nearer, null, power)


def e_value(
    estimate: float | Interval,
    lower: float | None = None,
    upper: float | None = None,
    *,
    measure: str | None = None,
    null: float = 1.0,
    rare: bool | None = None,
) -> EValue:
    """Find how strong an unmeasured confounder must be to explain a ratio away (VanderWeele and Ding 2017).

    The E-value is r + sqrt(r (r - 1)), where r is the larger of RR / null and null / RR.

    Args:
        estimate: Give a ratio, or an `Interval` of one.
        lower: Give the ratio's lower limit, if it has one.
        upper: Give the ratio's upper limit, if it has one.
        measure: Use `rr`, the default, for a risk or rate ratio, and `or` for an odds ratio.
        null: This is the true ratio that confounding would have to turn into the estimate.
        rare: For an odds ratio, say whether the outcome is rare. If so the odds ratio stands for the risk ratio, and
            otherwise its square root does (VanderWeele 2017).

    >>> e = e_value(3.9, 1.8, 8.7)
    >>> round(e.estimate, 2), round(e.limit, 2)
    (7.26, 3.0)
    """
    if isinstance(estimate, Interval):
        result = estimate
        if np.ndim(result.lower) or lower is not None or upper is not None or measure not in (None, result.measure):
            raise FourfoldError("Give one Interval alone: it has its own limits and measure.")
        measure = result.measure
        estimate, lower, upper = figures_at(result)
        if UNDEFINED in result.notes:  # the whole range is then no interval, and no evidence that the null is plausible
            lower = upper = None
    measure = _checked_measure(measure, rare)
    ratio = _ratio("The estimate", estimate)
    null = checks.number("null", null, 1e-300)
    lower, upper = _checked_limits(ratio, lower, upper)
    is_common_odds = measure == "or" and not checks.flag("rare", rare)
    power = 0.5 if is_common_odds else 1.0
    return EValue(
        estimate=_e_value_of_ratio(ratio, null, power),
        limit=_e_value_of_limit(ratio, lower, upper, null, power),
        measure=measure,
        null=null,
        rare=rare,
        given=(ratio, lower, upper),
    )
