"""These intervals for two rates use Jeffreys' prior, under which a rate's posterior is Gamma(x + 1/2) / t."""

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
    """Write the two posterior rates as `scale` times two betas, and return the betas' shapes and the scale.

    For a huge scale, scale Beta(x + 1/2, scale t) tends to Gamma(x + 1/2) / t, so the kernels for two risks serve two
    rates. Each rate is under 1e-14 of the scale, which is also the relative error of taking a beta for a gamma.
    """
    lacks_time = np.isnan(time_ratio(rows))
    x1, t1, x2, t2 = np.where(lacks_time[:, None], 1.0, rows).T
    scale = 1e14 * np.maximum((x1 + 40) / t1, (x2 + 40) / t2)
    return np.column_stack([x1 + 0.5, scale * t1, x2 + 0.5, scale * t2]), scale


def _quantiles(rows: Floats, measure: str, scores: Sequence[float]) -> Floats:
    """Return the posterior quantiles of the measure at the given standard normal scores.

    The rate ratio is (t2 / t1) P / (1 - P), where P is Beta(x1 + 1/2, x2 + 1/2). The difference needs an integral.
    """
    if measure == "rr":
        return np.exp([logit_quantile(rows[:, ::2], JEFFREYS, z) for z in scores]) / time_ratio(rows)
    shapes, scale = _as_betas(rows)
    found = scale * map_rows(contrast_quantiles, shapes, len(scores), DIFFERENCE, np.array(scores, float))
    return np.where(np.isnan(time_ratio(rows)), np.nan, found)


def _median(rows: Floats, measure: str, null: float) -> Floats:
    return _quantiles(rows, measure, [0.0])[0]


def _above(rows: Floats, measure: str, null: float) -> Floats:
    """Return the posterior probability that the measure exceeds `null`. A difference over 0 is a ratio over 1."""
    if measure == "rr" or null == 0:
        logit = np.log(time_ratio(rows) * (null or 1.0))
        mass = tails_at(rows[:, ::2], JEFFREYS, np.nan_to_num(logit))[1]
    else:
        shapes, scale = _as_betas(rows)
        mass = map_rows(contrast_distribution, np.column_stack([shapes, null / scale]), 3, DIFFERENCE)[1]
    return np.where(np.isnan(time_ratio(rows)), np.nan, np.clip(mass, 0.0, 1.0))


def _notes(rows: Floats, measure: str) -> dict[str, np.ndarray]:
    if measure != "rr":
        return {}
    return {_NO_EVENTS: rows[:, ::2].min(axis=1) == 0}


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
    """Return the posterior quantiles that leave the probability `tail` on each side."""
    lower, upper = _quantiles(rows, measure, [-critical(tail), critical(tail)])
    return Limits(lower, upper, _notes(rows, measure))


def _mover_lower(rows: Floats, measure: str, z: float) -> Floats:
    """Return the lower limit by the method of variance estimates recovery (Li, Tang and Wong 2014; Laud 2017).

    Let m1 and m2 be the posterior medians, l1 the first rate's lower limit, and u2 the second rate's upper limit.

        rd:  m1 - m2 - sqrt((m1 - l1)^2 + (u2 - m2)^2)
        rr:  f / (g + sqrt(g^2 - f h)),  with f = l1 (2 m1 - l1), g = m1 m2 and h = u2 (2 m2 - u2)
    """
    x1, t1, x2, t2 = rows.T
    m1 = jeffreys_quantile(x1, 0.0) / t1
    m2 = jeffreys_quantile(x2, 0.0) / t2
    l1 = jeffreys_quantile(x1, -z) / t1
    u2 = jeffreys_quantile(x2, z) / t2
    if measure == "rd":
        lower = m1 - m2 - difference_margin(m1 - l1, u2 - m2)
    else:
        lower = ratio_lower(m1, l1, m1 - l1, m2, u2 - m2)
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
    """Return the limit of `_mover_lower`, and the upper limit that comes from it with the groups exchanged."""
    z = critical(tail)
    lower = _mover_lower(rows, measure, z)
    mirrored = _mover_lower(rows[:, SWAPPED], measure, z)
    upper = -mirrored if measure == "rd" else 1 / mirrored
    return Limits(lower, np.maximum(lower, upper), _notes(rows, measure))  # at a level near 0, rounding can cross them
