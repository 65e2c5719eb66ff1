"""These intervals are for one rate, or for a standardized ratio if the time is an expected count.

A row is (x, t). The count X is Poisson with the mean m = rate t. Each method finds limits for m and divides them by t.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits, Posterior
from ...core.registry import register
from ..common.normal import critical, normal_tails
from ..common.odds import EXACT, MID_P, mirrored_logits, mirrored_tails, tails_at
from ..common.references import cite
from .kind import ONE_RATE
from .poisson import JEFFREYS, TRIALS, among_trials, jeffreys_quantile

_RATE = ["rate"]


def _per_time(lower: Floats, upper: Floats, rows: Floats) -> Limits:
    """Divide the limits for the mean m by the time, which gives NaN where there is none."""
    _, t = rows.T
    t = np.where(t > 0, t, np.nan)
    return Limits(lower / t, upper / t)


def _exact_limits(added: Sequence[float], rows: Floats, tail: float) -> Limits:
    """Find exact or mid-p Poisson limits as binomial ones among very many trials, as `poisson.py` explains."""
    x, _ = rows.T
    lower, upper = TRIALS * np.exp(mirrored_logits(among_trials(x), added, tail))
    return _per_time(lower, upper, rows)


def _logit_of_mean(rows: Floats, null: float) -> Floats:
    """Return the log odds of an event in one of the `TRIALS`, if the rate is `null`."""
    _, t = rows.T
    return np.log(np.maximum(null * t / TRIALS, 1e-300))


def _exact_tails(added: Sequence[float], rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    x, _ = rows.T
    return mirrored_tails(among_trials(x), added, _logit_of_mean(rows, null))


@register(
    ONE_RATE,
    "garwood",
    _RATE,
    "Exact Poisson limits, with half of alpha in each tail",
    cite("Garwood 1936"),
    wording="by inverting two exact Poisson tests",
    aliases=["exact"],
    exact=True,
    tails=partial(_exact_tails, EXACT),
    cost=8,
)
def garwood(rows: Floats, measure: str, tail: float) -> Limits:
    """Solve P(X >= x) = tail for the lower limit of m, and P(X <= x) = tail for the upper (Garwood 1936)."""
    return _exact_limits(EXACT, rows, tail)


@register(
    ONE_RATE,
    "mid-p",
    _RATE,
    "garwood, counting half of the observed probability",
    cite("Lancaster 1961"),
    wording="by inverting two mid-p Poisson tests",
    tails=partial(_exact_tails, MID_P),
    cost=8,
)
def mid_p(rows: Floats, measure: str, tail: float) -> Limits:
    """Solve P(X > x) + P(X = x) / 2 = tail and P(X < x) + P(X = x) / 2 = tail for m (Lancaster 1961)."""
    return _exact_limits(MID_P, rows, tail)


def _byar_tails(rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    """Return the one-sided p-values that agree with Byar's limits, by solving his formula for z."""
    x, t = rows.T
    mean = null * t

    def score(shape: Floats) -> Floats:
        return 3 * np.sqrt(shape) * (1 - 1 / (9 * shape) - np.cbrt(mean / shape))

    greater, _ = normal_tails(score(x))
    _, less = normal_tails(score(x + 1))
    return np.where(x > 0, greater, 1.0), less


@register(
    ONE_RATE,
    "byar",
    _RATE,
    "The cube-root approximation to garwood",
    cite("Breslow and Day 1987"),
    wording="by Byar's approximation",
    tails=_byar_tails,
)
def byar(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Byar's approximation to the exact limits (Breslow and Day 1987). With y = x + 1, the limits for m are

    x (1 - 1 / (9 x) - z / (3 sqrt(x)))^3    and    y (1 - 1 / (9 y) + z / (3 sqrt(y)))^3.

    The lower limit is 0 if x is 0 or if its formula is negative. Both limits are then divided by the time t.
    """

    def gamma_quantile(shape: Floats, z: float) -> Floats:
        """Approximate a gamma's quantile at the normal score z, by taking its cube root to be normal."""
        return shape * (1 - 1 / (9 * shape) + z / (3 * np.sqrt(shape))) ** 3

    x, _ = rows.T
    z = critical(tail)
    lower = np.where(x > 0, np.maximum(gamma_quantile(x, -z), 0), 0.0)
    upper = gamma_quantile(x + 1, z)
    return _per_time(lower, upper, rows)


def _score_tails(rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    """Return the one-sided p-values of (x - m) / sqrt(m), at m = null t."""
    x, t = rows.T
    mean = null * t
    return normal_tails((x - mean) / np.sqrt(mean))


@register(
    ONE_RATE,
    "score",
    _RATE,
    "Score interval",
    cite("Breslow and Day 1987"),
    wording="by the score method for a Poisson count",
    tails=_score_tails,
)
def score(rows: Floats, measure: str, tail: float) -> Limits:
    """Solve (x - m)^2 = z^2 m, whose roots are x + z^2 / 2 -+ z sqrt(x + z^2 / 4) (Breslow and Day 1987).

    The two roots multiply to x^2, so the lower comes from the upper without a subtraction.
    """
    x, _ = rows.T
    z = critical(tail)
    upper = x + z * z / 2 + z * np.sqrt(x + z * z / 4)
    lower = np.minimum(x * x / upper, x)
    return _per_time(lower, upper, rows)


def _median(rows: Floats, measure: str, null: float) -> Floats:
    x, _ = rows.T
    median = jeffreys_quantile(x, 0.0)
    return _per_time(median, median, rows).lower


def _above(rows: Floats, measure: str, null: float) -> Floats:
    """Return the posterior probability that the rate exceeds `null`."""
    x, t = rows.T
    _, above = tails_at(among_trials(x), JEFFREYS, _logit_of_mean(rows, null))
    return np.where(t > 0, above, np.nan)


@register(
    ONE_RATE,
    "jeffreys",
    _RATE,
    "Equal-tailed, with Jeffreys' prior",
    cite("Laud 2017"),
    wording="from equal tails of the posterior under Jeffreys' prior for a Poisson rate",
    aliases=["bayes-jeffreys"],
    posterior=Posterior(_median, _above),
    cost=8,
)
def jeffreys(rows: Floats, measure: str, tail: float) -> Limits:
    """Return equal-tailed limits from Gamma(x + 1/2), the posterior of m under Jeffreys' prior (Laud 2017)."""
    x, _ = rows.T
    z = critical(tail)
    return _per_time(jeffreys_quantile(x, -z), jeffreys_quantile(x, z), rows)
