"""This module pools rates by the score, conditional, inverse-variance and random-effects methods of tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.methods import Estimator, Limits
from ...core.registry import register
from ...numerics.score.stratified import LOG_RATE_RATIO, RATE_DIFFERENCE
from ..common.normal import FEW, critical
from ..common.references import cite
from ..common.scales import to_working
from ..strata import conditional, hypergeometric_normal
from ..strata.effects import HALF_ADDED, Arms, StudyEffects
from ..strata.inverse_variance import register_inverse_variance
from ..strata.parts import remembered, without_remarks
from ..strata.score import ONE_OR_TWO, WeightedScore
from .score import centre_and_error
from .strata import RATE_STRATA, has_both_groups, mantel_haenszel_parts, pooled_estimate, uninformative

_SUBJECTS = 1e24


def _weighted_score(rows: Floats, measure: str, z: float = 0.0) -> WeightedScore:
    """Give the informative strata the weights t1 t2 / (t1 + t2), and find where to start and end the search.

    The equations are those of `strata/score.py`, with Poisson moments (Miettinen and Nurminen 1985; Laud 2017).
    """
    estimate = float(to_working(measure, pooled_estimate(rows, measure))[0])
    rows = rows[without_remarks(uninformative(rows, measure))]
    x1, t1, x2, t2 = rows.T
    w = t1 * t2 / (t1 + t2)
    weighted = np.ascontiguousarray(np.column_stack([rows, w / w.sum()]))
    support = min(x1.sum(), x2.sum())
    if measure == "rr":
        crude = np.log((x1.sum() + 0.5) / t1.sum() * t2.sum() / (x2.sum() + 0.5))
        centre = estimate if math.isfinite(estimate) else float(crude)
        error = math.sqrt(1 / (x1.sum() + 0.5) + 1 / (x2.sum() + 0.5))
        return WeightedScore(weighted, LOG_RATE_RATIO, estimate, (centre, error), 200.0, support)
    error = 1.0
    if len(w):
        added = 1 / len(w)  # one event a group, shared among the strata, keeps the error above 0
        variances = (x1 + added) / t1**2 + (x2 + added) / t2**2
        error = float(np.sqrt((w * w * variances).sum()) / w.sum())
    end = abs(estimate) + 8 * (1 + z * z) * (error + 1 / w.sum())  # beyond either limit, as for one stratum
    return WeightedScore(weighted, RATE_DIFFERENCE, estimate, (estimate, error), float(end), support)


def _score_limits(corrected: bool, rows: Floats, measure: str, tail: float) -> Limits:
    """Return the stratified score limits, corrected for skewness if `corrected`."""
    found = _weighted_score(rows, measure, critical(tail)).limits(measure, tail, corrected)
    events = rows[has_both_groups(rows), ::2].sum(axis=0)
    has_few = measure == "rr" and not corrected and np.isin(events, (1, 2)).any()
    return found.noting({ONE_OR_TWO: np.array([has_few])})


def _score_tails(corrected: bool, rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    return _weighted_score(rows, measure).tails(measure, null, corrected)


for _name, _corrected, _aliases, _source in (
    ("score", False, ["miettinen-nurminen", "mn"], "Miettinen and Nurminen 1985"),
    ("scas", True, [], "Laud 2017"),
):
    _how = ", corrected for skewness" if _corrected else ""
    register(
        RATE_STRATA,
        _name,
        ["rd", "rr"],
        f"Stratified score interval with Mantel-Haenszel weights{_how}",
        cite(_source),
        wording=f"by the stratified score method for Poisson counts{_how}",
        aliases=_aliases,
        tails=partial(_score_tails, _corrected),
        estimator=Estimator("pooled", pooled_estimate),
        parts=mantel_haenszel_parts,
        has_gaps=_corrected,
    )(partial(_score_limits, _corrected))


def _on_tables(function: Callable[..., Any], rows: Floats, *more: Any) -> Any:
    """Apply a conditional method for odds ratios to rates, by writing each stratum as a table.

    The table has the events, and very many non-events in proportion to the times. Its odds ratio is the rate ratio.
    Its first cell given the margins is then binomial, as x1 is given x1 + x2 (Breslow and Day 1987).
    """
    x1, t1, x2, t2 = rows.T
    shorter = np.minimum(t1, t2)
    scale = np.where(shorter > 0, _SUBJECTS / np.maximum(shorter, 1e-300), 0.0)
    has_time = scale > 0
    return function(np.column_stack([x1 * has_time, t1 * scale, x2 * has_time, t2 * scale]), *more)


for _name, _share, _test in (("exact", 1.0, "exact"), ("mid-p", 0.5, "mid-p")):
    register(
        RATE_STRATA,
        _name,
        ["rr"],
        f"Conditional on each stratum's events, by two {_test} tests",
        cite("Breslow and Day 1987"),
        wording=f"about the conditional maximum-likelihood estimate of the common value, by two {_test} tests",
        exact=_share == 1,
        tails=partial(_on_tables, partial(conditional.conditional_tails, _share)),
        estimator=Estimator("pooled", partial(_on_tables, conditional.conditional_estimate)),
        parts=partial(_on_tables, conditional.conditional_parts),
    )(partial(_on_tables, partial(conditional.conditional_limits, _share)))

register(
    RATE_STRATA,
    "binomial-normal",
    ["rr"],
    "Random effects on the exact conditional likelihoods, with nothing added to a count; for rare events",
    cite("Stijnen, Hamza and Ozdemir 2010"),
    wording="from the binomial-normal model for random effects, by maximum likelihood",
    aliases=["hypergeometric-normal"],
    tails=partial(_on_tables, hypergeometric_normal.random_tails),
    estimator=Estimator("mean", partial(_on_tables, hypergeometric_normal.random_estimate)),
    parts=partial(_on_tables, hypergeometric_normal.random_parts),
    spread=partial(_on_tables, hypergeometric_normal.random_spread),
)(partial(_on_tables, hypergeometric_normal.hypergeometric_normal))


def _arms(rows: Floats, measure: str) -> Arms:
    """Describe each group's rate or log rate."""
    events = rows[:, ::2]
    time = rows[:, 1::2]
    if measure == "rd":
        return Arms(variance=events / time**2, slope=1 / time, bias=np.zeros_like(time))
    return Arms(variance=1 / events, slope=-1 / events, bias=-1 / events / 2)


@remembered
def rate_effects(rows: Floats, measure: str) -> StudyEffects:
    """Return each study's Wald estimate and variance.

    For rr, y = log(r1 / r2) and v = 1 / x1 + 1 / x2. For rd, y = r1 - r2 and v = x1 / t1^2 + x2 / t2^2.
    A study is left out if a group has no time or, for the ratio, if neither group has events. Each remaining study
    with a count of 0 has 0.5 added to both counts, and its times are unchanged.
    """
    remarks = uninformative(rows, measure)
    fewest = rows[:, ::2].min(axis=1)
    used = without_remarks(remarks)
    padded = used & (fewest == 0)
    kept = (rows + np.outer(padded, [0.5, 0, 0.5, 0]))[used]
    y, error = centre_and_error(kept, measure)
    return StudyEffects(y, error**2, used, {**remarks, HALF_ADDED: padded}, fewest[used] < FEW, _arms(kept, measure))


# This registers inverse-variance, dersimonian-laird, paule-mandel and reml, from `strata/inverse_variance.py`.
register_inverse_variance(RATE_STRATA, ["rd", "rr"], rate_effects)
