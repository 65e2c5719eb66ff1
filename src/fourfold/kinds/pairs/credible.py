"""These equal-tailed credible intervals for matched pairs put a Dirichlet prior on the four cells (Altham 1971).

With posterior shapes (A, B, C, D) = cells + prior, Y = qb / (qb + qc) is Beta(B, C), and is independent of T and R in

    or = Y / (1 - Y)
    rd = T (2Y - 1),                   T ~ Beta(B + C, A + D)
    rr = (1 - R + R Y) / (1 - R Y),    R ~ Beta(B + C, A).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits, Posterior
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.credible.paired_contrast import paired_distribution, paired_quantiles
from ..common.normal import critical
from ..common.odds import logit_quantile, tails_at
from ..common.priors import PRIOR
from ..common.references import cite
from ..common.scales import CONTRAST_OF, to_natural, to_working
from .kind import PAIRS
from .pairs import DISCORDANT

_UNIFORM = (1.0,) * 4
_JEFFREYS = (0.5,) * 4
_NOTHING = (0.0,) * 4  # to add to shapes that already hold the prior
_MEASURES = ("rd", "rr", "or")
_SOURCES = cite("Altham 1971")


def _shapes(cells: Floats, prior: Sequence[float]) -> Floats:
    return np.maximum(cells + prior, 1e-100)


def _quantiles(cells: Floats, measure: str, prior: Sequence[float], scores: Sequence[float]) -> Floats:
    """Return the measure's posterior quantiles at Phi(z), with a row for each z in `scores` and a column a study."""
    a, b, c, d = _shapes(cells, prior).T
    if measure == "or":
        return to_natural(measure, np.array([logit_quantile(np.column_stack([b, c]), _NOTHING, z) for z in scores]))
    # The difference depends on A + D alone, and the ratio ignores D, so many outcomes can share one computation.
    concordant = (a + d) / 2 if measure == "rd" else a
    shapes, which = np.unique(np.column_stack([concordant, b, c, concordant]), axis=0, return_inverse=True)
    found = map_rows(paired_quantiles, shapes, len(scores), CONTRAST_OF[measure], np.array(scores, float))
    return to_natural(measure, found[:, which.ravel()])


def _median(default: Sequence[float], cells: Floats, measure: str, null: float, **options: Any) -> Floats:
    return _quantiles(cells, measure, options.get("prior", default), [0.0])[0]


def _above(default: Sequence[float], cells: Floats, measure: str, null: float, **options: Any) -> Floats:
    """Return the posterior probability that the measure exceeds `null`."""
    shapes = _shapes(cells, options.get("prior", default))
    if measure == "or":
        _, above = tails_at(shapes[:, DISCORDANT], _NOTHING, math.log(null))
        return above
    _, above = map_rows(paired_distribution, shapes, 2, CONTRAST_OF[measure], float(to_working(measure, null)))
    return np.clip(above, 0.0, 1.0)


def _posterior(default: Sequence[float]) -> Posterior:
    """Describe the posterior's median and its mass above the null, under `default` unless a prior is given."""
    return Posterior(partial(_median, default), partial(_above, default))


def _cost(measure: str, size: float, options: Mapping[str, Any]) -> float:
    return 60 if measure == "rr" else 10


@register(
    PAIRS,
    "bayes",
    _MEASURES,
    "Equal-tailed, with your Dirichlet prior on the four cells",
    _SOURCES,
    wording="from equal tails of the posterior under a Dirichlet prior on the four kinds of pair",
    options=[PRIOR],
    posterior=_posterior(_UNIFORM),
    needs=PRIOR,
    cost=_cost,
)
def bayes(cells: Floats, measure: str, tail: float, *, prior: Sequence[float] = _UNIFORM) -> Limits:
    """Return the `tail` and 1 - `tail` quantiles of the measure under Dirichlet(cells + prior)."""
    a, b, c, _ = cells.T
    lower, upper = _quantiles(cells, measure, prior, [-critical(tail), critical(tail)])
    notes = {"There are no pairs, so this comes from the prior alone.": cells.sum(axis=1) == 0}
    if measure != "rd":
        least = np.minimum(b, c) + (a if measure == "rr" else 0)
        notes["With an empty cell, the prior largely sets the limit on that side."] = least == 0
    return Limits(lower, upper, notes)


@register(
    PAIRS,
    "bayes-uniform",
    _MEASURES,
    "Equal-tailed, with a prior count of 1 in each cell",
    _SOURCES,
    wording="from equal tails of the posterior under a uniform Dirichlet prior on the four kinds of pair",
    posterior=_posterior(_UNIFORM),
    cost=_cost,
)
def bayes_uniform(cells: Floats, measure: str, tail: float) -> Limits:
    return bayes(cells, measure, tail)


@register(
    PAIRS,
    "bayes-jeffreys",
    _MEASURES,
    "Equal-tailed, with a prior count of 0.5 in each cell",
    _SOURCES,
    wording="from equal tails of the posterior under Jeffreys' Dirichlet prior on the four kinds of pair",
    aliases=["jeffreys"],
    posterior=_posterior(_JEFFREYS),
    cost=_cost,
)
def bayes_jeffreys(cells: Floats, measure: str, tail: float) -> Limits:
    return bayes(cells, measure, tail, prior=_JEFFREYS)
