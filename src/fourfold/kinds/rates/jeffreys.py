"""Intervals for two rates from Jeffreys' prior, under which each rate is Gamma(x + 0.5) over its time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits, Posterior
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.credible.contrast import contrast_distribution, contrast_quantiles
from ...numerics.tools.restricted import DIFFERENCE
from ..common.mover import difference_margin, ratio_lower
from ..common.normal import critical
from ..common.odds import logit_quantile, tails_at
from ..common.references import cite
from ..common.scales import SWAPPED
from .conditional import time_ratio
from .kind import RATES
from .poisson import JEFFREYS, jeffreys_quantile

_NO_EVENTS = "A group has no events, so the prior largely sets the limit on that side."


def _as_betas(rows: Floats) -> tuple[Floats, Floats]:
    """The shapes of two betas that are the two rates divided by a large number, and that number.

    Each rate is then under 1e-14 of it, which is also the relative error of taking a beta for a gamma.
    """
    x1, t1, x2, t2 = np.where(np.isnan(time_ratio(rows))[:, None], 1.0, rows).T
    scale = 1e14 * np.maximum((x1 + 40) / t1, (x2 + 40) / t2)
    return np.column_stack([x1 + 0.5, scale * t1, x2 + 0.5, scale * t2]), scale


def _quantiles(rows: Floats, measure: str, scores: Sequence[float]) -> Floats:
    if measure == "rr":  # the first group's share of two gammas' sum is a beta
        return np.exp([logit_quantile(rows[:, ::2], JEFFREYS, z) for z in scores]) / time_ratio(rows)
    shapes, scale = _as_betas(rows)
    found = scale * map_rows(contrast_quantiles, shapes, len(scores), DIFFERENCE, np.array(scores, float))
    return np.where(np.isnan(time_ratio(rows)), np.nan, found)


def _median(rows: Floats, measure: str, null: float) -> Floats:
    return _quantiles(rows, measure, [0.0])[0]


def _above(rows: Floats, measure: str, null: float) -> Floats:
    if measure == "rr" or null == 0:
        logit = np.log(time_ratio(rows) * (null or 1.0))
        mass = tails_at(rows[:, ::2], JEFFREYS, np.nan_to_num(logit))[1]
    else:
        shapes, scale = _as_betas(rows)
        mass = map_rows(contrast_distribution, np.column_stack([shapes, null / scale]), 3, DIFFERENCE)[1]
    return np.where(np.isnan(time_ratio(rows)), np.nan, np.clip(mass, 0.0, 1.0))


def _notes(rows: Floats, measure: str) -> dict[str, np.ndarray]:
    return {_NO_EVENTS: rows[:, ::2].min(axis=1) == 0} if measure == "rr" else {}


@register(
    RATES,
    "bayes-jeffreys",
    ["rd", "rr"],
    "Equal-tailed, with Jeffreys' prior on each rate",
    cite("Laud 2017"),
    wording="from equal tails of the posterior under Jeffreys' prior for each Poisson rate",
    aliases=["jeffreys"],
    posterior=Posterior(_median, _above),
    cost=25,
)
def bayes_jeffreys(rows: Floats, measure: str, tail: float) -> Limits:
    lower, upper = _quantiles(rows, measure, [-critical(tail), critical(tail)])
    return Limits(lower, upper, _notes(rows, measure))


def _mover_lower(rows: Floats, measure: str, z: float) -> Floats:
    x1, t1, x2, t2 = rows.T
    median1, median2 = jeffreys_quantile(x1, 0.0) / t1, jeffreys_quantile(x2, 0.0) / t2
    low1, high2 = jeffreys_quantile(x1, -z) / t1, jeffreys_quantile(x2, z) / t2
    if measure == "rd":
        lower = median1 - median2 - difference_margin(median1 - low1, high2 - median2)
    else:
        lower = ratio_lower(median1, low1, median1 - low1, median2, high2 - median2)
    return np.where(np.isnan(time_ratio(rows)), np.nan, lower)


@register(
    RATES,
    "mover-jeffreys",
    ["rd", "rr"],
    "Recovered from Jeffreys' limits for the two rates, about their posterior medians",
    cite("Laud 2017", "Li, Tang and Wong 2014"),
    wording="by recovering variances from Jeffreys' limits for the two rates",
)
def mover_jeffreys(rows: Floats, measure: str, tail: float) -> Limits:
    lower, mirrored = (_mover_lower(each, measure, critical(tail)) for each in (rows, rows[:, SWAPPED]))
    upper = -mirrored if measure == "rd" else 1 / mirrored
    return Limits(lower, np.maximum(lower, upper), _notes(rows, measure))  # at a level near 0, rounding can cross them
