"""This module tests whether the risk follows a straight line in the scores of an exposure's levels.

Every array has a row for each stratum and a column for each level: x holds the cases, and n the subjects.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats, Mask
from ...core.errors import counted
from ...core.results import Test
from ..common.normal import chi_square_tail

# Chosen by simulation, so that a test that is shown rejects at most 8% of the time at 5%: see benchmarks/trend.py.
_LEAST_EXPECTED = 2.0
LEAST_VARIANCE = 0.5
_LEAST_STRATUM = 20

_MOST_STEPS = 200
_TRACE = 1e-9
"""This fraction of a subject is far too small to show in any statistic."""


def fitted_risks(x: Floats, n: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Fit each stratum's own straight line of risks by binomial maximum likelihood, and return p and 1 - p.

    The line is p = (1 - w) p_low + w p_high, where w runs from 0 at the stratum's lowest score to 1 at its highest.
    Newton's method maximizes sum x log p + (n - x) log(1 - p) over the two ends. The maximum may have an end at 0 or
    1, so a trace of a case and of a non-case is added at each end, which holds it just inside.
    """
    low = np.where(n > 0, scores, np.inf).min(axis=1, keepdims=True)
    high = np.where(n > 0, scores, -np.inf).max(axis=1, keepdims=True)
    w = np.clip((scores - low) / (high - low), 0, 1)
    design = np.stack([1 - w, w], axis=-1)
    trace = _TRACE * ((w == 0) | (w == 1))
    cases = x + trace
    others = n - x + trace
    # The complements are carried along, because 1 - p would lose its digits near 1.
    ends = np.tile((cases.sum(axis=1) / (cases + others).sum(axis=1))[:, None, None], (1, 2, 1))
    complements = np.tile((others.sum(axis=1) / (cases + others).sum(axis=1))[:, None, None], (1, 2, 1))
    for _ in range(_MOST_STEPS):
        p = (design @ ends)[..., 0]
        q = (design @ complements)[..., 0]
        gradient = design.transpose(0, 2, 1) @ (cases / p - others / q)[..., None]
        information = (design.transpose(0, 2, 1) * (cases / p**2 + others / q**2)[:, None]) @ design
        step = np.linalg.solve(information, gradient)
        if np.abs(step / np.minimum(ends, complements)).max() < 1e-7:
            break
        # No step takes an end more than nine tenths of the way to 0 or to 1.
        share_of_way = np.maximum(-step / ends, step / complements).max(axis=1, keepdims=True)
        step /= np.maximum(share_of_way / 0.9, 1)
        ends = ends + step
        complements = complements - step
    return p, q


def _floored(variances: Floats) -> Floats:
    """Raise each level's total variance to at least `LEAST_VARIANCE`, which can only lower the statistic.

    Otherwise one case, where the line expects a twentieth of one, would add 18 to it. A level that the line fits at
    exactly 0 or 1 has no residual, and is left as it is.
    """
    total = variances.sum(axis=0)
    is_small = (total > 1000 * _TRACE * len(variances)) & (total < LEAST_VARIANCE)
    return variances * np.where(is_small, LEAST_VARIANCE / total, 1)


def _about_straight_risks(x: Floats, n: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each level's excess cases U over a straight line, their covariance V, and V with p (1 - p) set to 1.

    In each stratum the matrix R takes the cases to their residuals about the least-squares line. R x has mean 0
    whatever that stratum's intercept and slope, and however small it is. Summed over strata,

        U = sum R x,    V = sum R diag(n p (1 - p)) R',

    with p from `fitted_risks`. For one stratum U' V^- U is Pearson's statistic about the identity-link binomial fit,
    sum (x - n p)^2 / (n p (1 - p)). With several, a stratum of N subjects has its variances multiplied by N / (N - 2),
    for the two parameters fitted to it.
    """
    p, q = fitted_risks(x, n, scores)
    variances = n * p * q
    if len(x) > 1:
        size = n.sum(axis=1, keepdims=True)
        variances *= size / (size - 2)
    count = len(scores)
    excess = np.zeros(count)
    covariance = np.zeros((count, count))
    pattern = np.zeros((count, count))
    for cases, subjects, variance in zip(x, n, _floored(variances)):
        centred = scores - subjects @ scores / subjects.sum()
        to_line = subjects[:, None] * (1 / subjects.sum() + np.outer(centred, centred) / (subjects @ centred**2))
        residual = np.eye(count) - to_line
        excess += residual @ cases
        covariance += (residual * variance) @ residual.T
        pattern += (residual * subjects) @ residual.T
    return excess, covariance, pattern


def _logistic_risks(x: Floats, n: Floats, scores: Floats) -> Floats | None:
    """Fit logit p = a + b s by maximum likelihood, with an intercept a for each stratum. Return None if b is infinite.

    Newton's step has a closed form, because centring the scores s within each stratum separates b from the intercepts.
    """
    logits = np.log(x.sum(axis=1) / (n - x).sum(axis=1))[:, None] + np.zeros(len(scores))
    for _ in range(_MOST_STEPS):
        p = 1 / (1 + np.exp(-logits))
        residual = x - n * p
        variance = n * p * (1 - p)
        total = variance.sum(axis=1, keepdims=True)
        centred = scores - (variance @ scores)[:, None] / total
        slope_step = (centred * residual).sum() / (variance * centred**2).sum()
        step = residual.sum(axis=1, keepdims=True) / total + slope_step * centred
        largest = np.abs(step[n > 0]).max()
        if largest < 1e-9:
            return p if variance[n > 0].min() > 0 else None
        logits = logits + step / max(largest, 1)
    return None


def _logistic_covariance(variance: Floats, scores: Floats) -> Floats:
    """Return the covariance of the levels' excess cases, once the intercepts and the common slope have been fitted.

    With v a stratum's variances, fitting the intercepts leaves W = sum [diag(v) - v v' / sum v]. Fitting the slope in
    the scores s then leaves W - W s s' W / (s' W s).
    """
    within = np.diag(variance.sum(axis=0)) - (variance / variance.sum(axis=1, keepdims=True)).T @ variance
    along = within @ scores
    return within - np.outer(along, along) / (scores @ along)


def _about_straight_logits(x: Floats, n: Floats, scores: Floats) -> tuple[Floats, Floats, Floats] | None:
    """Return each level's excess cases U over a straight line in the log odds, their covariance V, and V's pattern.

    The slope is common to the strata (Breslow and Day 1980), and the pattern is V with p (1 - p) set to 1.
    U = sum (x - n p), so that U' V^- U is the score test for adding the levels to the logistic model. For one stratum
    it is Pearson's statistic about that fit. With several, a stratum of N subjects has its variances multiplied by
    N / (N - 1), as in Mantel's test. There is no test if the strata are so small, or so many, that the fit is biased.
    """
    size = n.sum(axis=1, keepdims=True)
    if len(x) > 1 and np.median(size) < max(_LEAST_STRATUM, np.sqrt(len(x))):
        return None
    if (p := _logistic_risks(x, n, scores)) is None:
        return None
    excess = (x - n * p).sum(axis=0)
    variances = n * p * (1 - p)
    if len(x) > 1:
        variances *= size / (size - 1)
    return excess, _logistic_covariance(_floored(variances), scores), _logistic_covariance(n, scores)


def _informative(x: Floats, n: Floats, scores: Floats, least_levels: int) -> Mask:
    """Select the strata that have cases and non-cases, more than one score, and enough levels."""
    present = n > 0
    has_slope = np.where(present, scores, np.inf).min(axis=1) < np.where(present, scores, -np.inf).max(axis=1)
    return x.any(axis=1) & (n - x).any(axis=1) & has_slope & (present.sum(axis=1) >= least_levels)


def linearity(x: Floats, n: Floats, scores: Floats, in_log_odds: bool = False) -> Test | None:
    """Test for departure from a straight line, by U' V^- U on the rank of V. Return None if the data are too sparse.

    A level is left out if, at its strata's overall risks, it expects too few cases or non-cases. The others are still
    tested, so that one small level cannot hide a bend in the rest.

    Args:
        x: The cases have a row for each stratum and a column for each level.
        n: The subjects have a row for each stratum and a column for each level.
        scores: Each level has one score.
        in_log_odds: If true, the line is in the log odds. A case-control study needs this, because the shares who are
            cases depend on how many controls were taken.
    """
    least_levels = 2 if in_log_odds else 3  # a stratum's own line passes through any two
    left_out = 0
    while True:
        strata = _informative(x, n, scores, least_levels)
        x = x[strata]
        n = n[strata]
        rarer_share = np.minimum(x.sum(axis=1), (n - x).sum(axis=1)) / n.sum(axis=1)
        levels = rarer_share @ n >= _LEAST_EXPECTED
        if levels.sum() < 3:
            return None
        if levels.all():
            break
        left_out += int((~levels).sum())
        x = x[:, levels]
        n = n[:, levels]
        scores = scores[levels]

    about_line = _about_straight_logits if in_log_odds else _about_straight_risks
    sums = about_line(x, n, scores)
    if sums is None:
        return None
    excess, covariance, pattern = sums
    # The contrasts that the design can estimate. Their number does not depend on the fitted risks.
    scale = 1 / np.sqrt(n.sum(axis=0))
    values, vectors = np.linalg.eigh(pattern * np.outer(scale, scale))
    contrasts = (vectors[:, values > 1e-9] * scale[:, None]).T
    if not (df := len(contrasts)):
        return None
    u = contrasts @ excess
    statistic = max(float(u @ np.linalg.pinv(contrasts @ covariance @ contrasts.T, hermitian=True) @ u), 0.0)
    name = "departure from a straight line"
    if in_log_odds:
        name += " in the log odds"
    if left_out:
        name += f" (without {counted(left_out, 'sparse level')})"
    return Test(name=f"{name}, chi-square", statistic=statistic, df=df, p_value=chi_square_tail(statistic, df))
