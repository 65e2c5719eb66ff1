"""Intervals for one rate, or for a standardized ratio if the time is an expected count. A row is (x, t)."""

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
    """From limits for the expected count."""
    time = np.where(rows[:, 1] > 0, rows[:, 1], np.nan)
    return Limits(lower / time, upper / time)


def _exact_limits(added: Sequence[float], rows: Floats, tail: float) -> Limits:
    lower, upper = TRIALS * np.exp(mirrored_logits(among_trials(rows[:, 0]), added, tail))
    return _per_time(lower, upper, rows)


def _logit_of_mean(rows: Floats, null: float) -> Floats:
    return np.log(np.maximum(null * rows[:, 1] / TRIALS, 1e-300))


def _exact_tails(added: Sequence[float], rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    return mirrored_tails(among_trials(rows[:, 0]), added, _logit_of_mean(rows, null))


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
    return _exact_limits(MID_P, rows, tail)


def _byar_tails(rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    x, mean = rows[:, 0], null * rows[:, 1]

    def score(shape: Floats) -> Floats:
        return 3 * np.sqrt(shape) * (1 - 1 / (9 * shape) - np.cbrt(mean / shape))

    return np.where(x > 0, normal_tails(score(x))[0], 1.0), normal_tails(score(x + 1))[1]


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
    def quantile(shape: Floats, z: float) -> Floats:
        """Wilson and Hilferty's, of a gamma."""
        return shape * (1 - 1 / (9 * shape) + z / (3 * np.sqrt(shape))) ** 3

    x, z = rows[:, 0], critical(tail)
    return _per_time(np.where(x > 0, np.maximum(quantile(x, -z), 0), 0.0), quantile(x + 1, z), rows)


def _score_tails(rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    mean = null * rows[:, 1]
    return normal_tails((rows[:, 0] - mean) / np.sqrt(mean))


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
    """The two limits multiply to x^2, so the lower comes from the upper without a subtraction."""
    x, z = rows[:, 0], critical(tail)
    upper = x + z * z / 2 + z * np.sqrt(x + z * z / 4)
    return _per_time(np.minimum(x * x / upper, x), upper, rows)


def _median(rows: Floats, measure: str, null: float) -> Floats:
    median = jeffreys_quantile(rows[:, 0], 0.0)
    return _per_time(median, median, rows).lower


def _above(rows: Floats, measure: str, null: float) -> Floats:
    return np.where(rows[:, 1] > 0, tails_at(among_trials(rows[:, 0]), JEFFREYS, _logit_of_mean(rows, null))[1], np.nan)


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
    lower, upper = (jeffreys_quantile(rows[:, 0], z) for z in (-critical(tail), critical(tail)))
    return _per_time(lower, upper, rows)
