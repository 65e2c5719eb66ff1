"""All these intervals but Noether's have the form estimate +- quantile x standard error."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits, Notes
from ...core.registry import register
from ..common.normal import critical, normal_tails, too_narrow
from ..common.references import cite
from ..common.scales import to_natural, to_working
from .adjustments import (
    ZERO_ADD,
    ZERO_UNBOUNDED,
    Adjusted,
    add_to_all,
    add_to_zeros,
    replace_no_events,
    smooth_to_independence,
)
from .kind import TABLES
from .measures import CONTRASTS, TABLE_MEASURES, value_of


def _par_variance(a: Floats, b: Floats, c: Floats, d: Floats, par: Floats) -> Floats:
    """Return the variance of PAR = (a + c) / N - c / n2 by the multinomial delta method (Pirikahu et al. 2016).

    Scaling all the counts leaves PAR as it is, so the variance is the sum over the cells of count x derivative^2.
    Each `by_` term is N times the derivative by that cell, up to its sign.
    """
    n1 = a + b
    n2 = c + d
    n = n1 + n2
    odds_exposed = n1 / n2
    by_a = (b + d) / n
    by_b = (a + c) / n
    by_c = par + odds_exposed * d / n2
    by_d = odds_exposed * c / n2 - par
    return (a * by_a**2 + b * by_b**2 + c * by_c**2 + d * by_d**2) / n**2


def _paf_fit(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Floats]:
    """Return -log(1 - PAF) = log[((a + c) / N) / (c / n2)], and its variance by the delta method (Walter 1975).

    The variance is the sum over the cells of count x derivative^2. Each `by_` term is the derivative by that cell, up
    to its sign, and the derivative by b is -1 / N.
    """
    n1 = a + b
    n2 = c + d
    cases = a + c
    n = n1 + n2
    by_a = (b + d) / (n * cases)
    by_d = n1 / (n * n2)
    by_c = a / (c * cases) - by_d
    return np.log(cases * n2 / (c * n)), a * by_a**2 + b / n**2 + d * by_d**2 + c * by_c**2


def centre_and_error(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    """Return the estimate on its working scale, or NaN where undefined, and its standard error by the delta method."""
    a, b, c, d = cells.T
    n1 = a + b
    n2 = c + d
    centre = to_working(measure, value_of(measure, a, b, c, d))
    if measure == "rd":
        variance = a * b / n1**3 + c * d / n2**3
    elif measure == "rr":  # Katz et al. 1978
        variance = b / (a * n1) + d / (c * n2)
    elif measure == "or":  # Woolf 1955
        variance = 1 / a + 1 / b + 1 / c + 1 / d
    elif measure == "par":
        variance = _par_variance(a, b, c, d, centre)
    else:
        centre, variance = _paf_fit(a, b, c, d)
    defined = np.isfinite(centre) & np.isfinite(variance)
    return np.where(defined, centre, np.nan), np.sqrt(variance)


def _small_count_note(cells: Floats, measure: str) -> Notes:
    return too_narrow(cells, "miettinen-nurminen" if measure in CONTRASTS else "propimp")


def _welch_degrees(cells: Floats) -> Floats:
    """Return Welch's (1947) degrees of freedom for Woolf's variance, 2 N f1^2 / (f3 - f1^2).

    Here fk is the sum over the cells of (N / count)^k. The degrees are infinite when the cells are equal.
    """
    n = cells.sum(axis=1)
    inverse_shares = n[:, None] / cells
    f1 = inverse_shares.sum(axis=1)
    f3 = (inverse_shares**3).sum(axis=1)
    return 2 * n * f1**2 / np.maximum(f3 - f1**2, 0)


def _limits(observed: Floats, adjusted: Adjusted, measure: str, tail: float, welch: bool = False) -> Limits:
    """Return estimate +- z x standard error for the `adjusted` cells, with Student's t in place of z if `welch`."""
    cells, notes = adjusted
    centre, error = centre_and_error(cells, measure)
    if welch:
        from scipy.special import stdtrit

        half = error * -stdtrit(_welch_degrees(cells), tail)
    else:
        half = error * critical(tail)
    limits = Limits(to_natural(measure, centre - half), to_natural(measure, centre + half), notes)
    return limits.noting(_small_count_note(observed, measure))


def _z_tails(
    adjust: Callable[..., Adjusted], cells: Floats, measure: str, null: float, **options: Any
) -> tuple[Floats, Floats]:
    centre, error = centre_and_error(adjust(cells, **options)[0], measure)
    return normal_tails((centre - to_working(measure, null)) / error)


def _t_tails(
    adjust: Callable[..., Adjusted], cells: Floats, measure: str, null: float, **options: Any
) -> tuple[Floats, Floats]:
    from scipy.special import stdtr

    cells, _ = adjust(cells, **options)
    centre, error = centre_and_error(cells, measure)
    t = (centre - to_working(measure, null)) / error
    degrees = _welch_degrees(cells)
    return stdtr(degrees, -t), stdtr(degrees, t)


_add_half = partial(add_to_all, amount=0.5)
_add_one = partial(add_to_all, amount=1)
_WELCH = cite("Welch 1947")  # applied to the odds ratio as in the MATH 445 project (2025)


@register(
    TABLES,
    "wald",
    TABLE_MEASURES,
    "Normal approximation: on the log scale for rr (Katz) and or (Woolf), on log(1 - PAF) for paf",
    cite("Woolf 1955", "Katz et al. 1978", "Walter 1975"),
    wording={
        "rd": "by Wald's normal approximation [Newcombe 1998]",
        "rr": "by the normal approximation to the log of the ratio [Katz et al. 1978]",
        "or": "by the normal approximation to the log of the ratio [Woolf 1955]",
        "par": "by the delta method for a multinomial sample [Pirikahu et al. 2016]",
        "paf": "by the delta method for the log of 1 less the fraction [Walter 1975]",
    },
    aliases={"woolf": ["or"], "katz": ["rr"]},
    options=[ZERO_ADD],
    tails=partial(_z_tails, replace_no_events),
    matches="Stata, SAS, epiR and OpenEpi",
)
def wald(cells: Floats, measure: str, tail: float, *, zero_add: float = 0.0) -> Limits:
    return _limits(cells, replace_no_events(cells, zero_add), measure, tail)


@register(
    TABLES,
    "gart",
    CONTRASTS,
    "Wald after adding 0.5 to every cell",
    cite("Gart 1966"),
    wording="by the normal approximation, after adding 0.5 to every cell",
    tails=partial(_z_tails, _add_half),
)
def gart(cells: Floats, measure: str, tail: float) -> Limits:
    return _limits(cells, _add_half(cells), measure, tail)


@register(
    TABLES,
    "agresti-caffo",
    ["rd"],
    "Wald after adding 1 to every cell",
    cite("Agresti and Caffo 2000"),
    wording="by the normal approximation, after adding 1 to every cell",
    tails=partial(_z_tails, _add_one),
)
def agresti_caffo(cells: Floats, measure: str, tail: float) -> Limits:
    return _limits(cells, _add_one(cells), measure, tail)


@register(
    TABLES,
    "gart-adjusted",
    CONTRASTS,
    "Wald after adding 0.5 to empty cells only",
    cite("Shi 2020"),
    wording="by the normal approximation, after adding 0.5 to any empty cell",
    tails=partial(_z_tails, add_to_zeros),
)
def gart_adjusted(cells: Floats, measure: str, tail: float) -> Limits:
    return _limits(cells, add_to_zeros(cells), measure, tail)


@register(
    TABLES,
    "agresti",
    ["or"],
    "Wald after smoothing the table towards independence",
    cite("Agresti 1999"),
    wording="by the normal approximation to the log, after smoothing the table towards independence",
    options=[ZERO_UNBOUNDED],
    tails=partial(_z_tails, smooth_to_independence),
)
def agresti(cells: Floats, measure: str, tail: float, *, zero_unbounded: bool = False) -> Limits:
    return _limits(cells, smooth_to_independence(cells, zero_unbounded), measure, tail)


@register(
    TABLES,
    "wald-welch",
    ["or"],
    "Wald with Welch's t in place of z",
    _WELCH,
    wording="on the log scale, with Student's t on Welch's degrees of freedom",
    tails=partial(_t_tails, replace_no_events),
)
def wald_welch(cells: Floats, measure: str, tail: float) -> Limits:
    return _limits(cells, (cells, {}), measure, tail, welch=True)


@register(
    TABLES,
    "gart-welch",
    ["or"],
    "Gart with Welch's t in place of z",
    _WELCH,
    wording="on the log scale with Welch's degrees of freedom, after adding 0.5 to every cell",
    tails=partial(_t_tails, _add_half),
)
def gart_welch(cells: Floats, measure: str, tail: float) -> Limits:
    return _limits(cells, _add_half(cells), measure, tail, welch=True)


@register(
    TABLES,
    "agresti-welch",
    ["or"],
    "Agresti with Welch's t in place of z",
    _WELCH,
    wording="on the log scale with Welch's degrees of freedom, after smoothing towards independence",
    options=[ZERO_UNBOUNDED],
    tails=partial(_t_tails, smooth_to_independence),
)
def agresti_welch(cells: Floats, measure: str, tail: float, *, zero_unbounded: bool = False) -> Limits:
    return _limits(cells, smooth_to_independence(cells, zero_unbounded), measure, tail, welch=True)


def _delta_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    log_ratio, error = centre_and_error(cells, measure)
    return normal_tails((1 - null * np.exp(-log_ratio)) / error)


@register(
    TABLES,
    "delta",
    ["rr"],
    "Normal approximation on the ratio's own scale",
    cite("Park, Kim and Lee 2012"),
    wording="by the delta method on the ratio's own scale",
    tails=_delta_tails,
    symmetric=False,
)
def delta(cells: Floats, measure: str, tail: float) -> Limits:
    """Return RR (1 +- z s), where s is the standard error of log RR: equation (2.4) of Park, Kim and Lee (2012)."""
    log_ratio, error = centre_and_error(cells, measure)
    ratio = np.where(np.isnan(log_ratio), np.nan, value_of(measure, *cells.T))
    z = critical(tail)
    return Limits(ratio * (1 - z * error), ratio * (1 + z * error), _small_count_note(cells, measure))


def _noether_terms(cells: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the estimated risk ratio, and the u and v that make its variance u t + v t^2 when the true ratio is t.

    That is t^2 [(1 - p1) / (n1 p1) + (1 - p2) / (n2 p2)] at p2 = c / n2 and p1 = t p2.
    """
    a, b, c, d = cells.T
    n1 = a + b
    n2 = c + d
    ratio = value_of("rr", a, b, c, d)
    u = n2 / (c * n1)
    v = d / (c * n2) - 1 / n1
    return np.where(np.isfinite(ratio), ratio, np.nan), u, v


def _noether_tails(cells: Floats, measure: str, null: float, zero_add: float = 0.0) -> tuple[Floats, Floats]:
    ratio, u, v = _noether_terms(replace_no_events(cells, zero_add)[0])
    return normal_tails((ratio - null) / np.sqrt(np.maximum(null * (u + v * null), 0)))


@register(
    TABLES,
    "noether",
    ["rr"],
    "Fieller-like: the variance is taken at the ratio under test",
    cite("Noether 1957"),
    wording="by a normal approximation with its variance taken at the ratio under test",
    options=[ZERO_ADD],
    tails=_noether_tails,
    symmetric=False,
)
def noether(cells: Floats, measure: str, tail: float, *, zero_add: float = 0.0) -> Limits:
    """Return the roots t of (ratio - t)^2 = z^2 (u t + v t^2) (Noether 1957; (2.6) in Park, Kim and Lee 2012).

    The quadratic is (1 - z^2 v) t^2 - (2 ratio + z^2 u) t + ratio^2 = 0.
    """
    adjusted, notes = replace_no_events(cells, zero_add)
    ratio, u, v = _noether_terms(adjusted)
    z2 = critical(tail) ** 2
    leading = 1 - z2 * v  # not positive: the quadratic opens downward and rejects no large ratio
    root = np.sqrt(np.maximum(z2 * (ratio * (u + v * ratio) + z2 * u * u / 4), 0))
    larger = ratio + z2 * u / 2 + root
    upper = np.where(leading > 0, np.maximum(larger / leading, ratio), np.inf)
    lower = np.minimum(ratio**2 / larger, ratio)  # from the product of the roots, so that nothing cancels
    return Limits(lower, upper, notes).noting(_small_count_note(cells, measure))
