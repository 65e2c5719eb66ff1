"""How strong an unmeasured confounder would have to be."""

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
    """What `e_value` returns."""

    estimate: float
    """The least risk ratio that a confounder needs with both exposure and outcome to move the estimate to the null."""
    limit: float | None
    """The same for the limit nearer the null; 1 if the interval holds the null, and None if there was no such limit."""
    measure: str
    null: float
    rare: bool | None
    given: tuple[float, float | None, float | None]
    """The ratio and its limits."""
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


def e_value(
    estimate: float | Interval,
    lower: float | None = None,
    upper: float | None = None,
    *,
    measure: str | None = None,
    null: float = 1.0,
    rare: bool | None = None,
) -> EValue:
    """The E-value r + sqrt(r (r - 1)), where r is the larger of RR / null and null / RR (VanderWeele and Ding 2017).

    Args:
        estimate: A ratio, or an `Interval` of one.
        lower: Its lower limit.
        upper: Its upper limit.
        measure: `rr`, the default, for a risk or rate ratio; or `or`.
        null: The true value that confounding is to explain the estimate by.
        rare: For an odds ratio, whether the outcome is rare. If so the odds ratio stands for the risk ratio, and
            otherwise its square root does (VanderWeele 2017).

    >>> e = e_value(3.9, 1.8, 8.7)
    >>> round(e.estimate, 2), round(e.limit, 2)
    (7.26, 3.0)
    """
    if isinstance(estimate, Interval):
        if np.ndim(estimate.lower) or lower is not None or upper is not None or measure not in (None, estimate.measure):
            raise FourfoldError("Give one Interval alone: it has its own limits and measure.")
        has_limits = UNDEFINED not in estimate.notes
        measure, (estimate, lower, upper) = estimate.measure, figures_at(estimate)
        if not has_limits:  # the whole range stands for no interval, and is no evidence that the null is plausible
            lower = upper = None
    if (measure := str(measure or "rr").strip().lower()) not in ("rr", "or"):
        raise FourfoldError(
            f"An E-value is for a ratio, rr or or; not for {measure}. From a cohort's table, use its rr."
        )
    if measure == "or" and rare is None:
        raise FourfoldError(
            f"For an odds ratio, say whether the outcome is rare (under about 15%): {RARE(True)} or {RARE(False)}"
        )
    if measure == "rr" and rare is not None:
        raise FourfoldError(f"{RARE} is for an odds ratio. Leave it out.")
    ratio, null = _ratio("The estimate", estimate), checks.number("null", null, 1e-300)
    lower, upper = (None if limit is None else _ratio("A limit", limit) for limit in (lower, upper))
    if not (lower or 0) <= ratio <= (math.inf if upper is None else upper):
        raise FourfoldError("The estimate must lie between its limits. Give it first, then the lower, then the upper.")
    power = 0.5 if measure == "or" and not checks.flag("rare", rare) else 1.0

    def needed(value: float) -> float:
        r = max(value / null, null / value if value else math.inf) ** power
        return r + math.sqrt(r) * math.sqrt(r - 1)

    near = lower if ratio > null else upper
    holds_null = ratio == null or (near is not None and (near <= null if ratio > null else near >= null))
    limit = None if near is None else needed(null if holds_null else near)
    return EValue(
        estimate=needed(ratio), limit=limit, measure=measure, null=null, rare=rare, given=(ratio, lower, upper)
    )
