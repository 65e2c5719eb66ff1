"""This module adjusts attributable risk for strata, by standardizing (Benichou 2001).

Each row is a stratum (a, b, c, d), with the unexposed risk p2 = c / (c + d). If its exposed had that risk, they would
expect (a + b) p2 cases. The excess cases over all the strata are

    E = sum [a - (a + b) p2] = sum (a d - b c) / (c + d).

PAR is E over all the subjects, and PAF is E over all the cases. A stratum without unexposed subjects is left out.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Estimator, Limits, Notes, Posterior
from ...core.progress import track
from ...core.registry import register
from ..common.normal import normal_limits, too_narrow, wald_tails
from ..common.priors import PRIOR, SEED
from ..common.references import cite
from ..common.scales import to_working
from .kind import STRATA

_UNIFORM = (1.0,) * 4
_MEASURES = ("par", "paf")
_IN_DENOMINATOR = {"par": np.array([1.0, 1, 1, 1]), "paf": np.array([1.0, 0, 1, 0])}
_ALL_SINGLY = 100  # strata
_MOST_SKEWNESS = 0.005  # which moves a limit by less than the Monte Carlo error
_MOST_MISSED = 0.15  # of the variance; see benchmarks/sparse.py


def _usable(cells: Floats) -> Floats:
    """Keep the strata that have unexposed subjects."""
    return cells[cells[:, 2] + cells[:, 3] > 0]


def _estimate(cells: Floats, measure: str) -> Floats:
    """Return E / D, where D counts all the subjects for PAR, and all the cases for PAF."""
    cells = _usable(cells)
    a, b, c, d = cells.T
    return ((a * d - b * c) / (c + d)).sum(keepdims=True) / (cells * _IN_DENOMINATOR[measure]).sum()


def _gradient(cells: Floats, measure: str) -> Floats:
    """Return D times the derivative of E / D with respect to each cell, which is E' - (E / D) D'."""
    a, b, c, d = cells.T
    p2 = c / (c + d)
    exposure_odds = (a + b) / (c + d)
    excess_gradient = np.column_stack([1 - p2, -p2, -exposure_odds * (1 - p2), exposure_odds * p2])
    return excess_gradient - _estimate(cells, measure) * _IN_DENOMINATOR[measure]


def _centre_and_error(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    """Return the estimate on the working scale, and its standard error by the multinomial delta method.

    The measure f does not change when all the cells are scaled, so its variance is sum count (df / dcount)^2. The
    working scale of PAF is -log(1 - PAF), which divides its standard error by 1 - PAF.
    """
    estimate = _estimate(cells, measure)
    cells = _usable(cells)
    denominator = (cells * _IN_DENOMINATOR[measure]).sum()
    error = np.sqrt((cells * _gradient(cells, measure) ** 2).sum()) / denominator
    if measure == "paf":
        return to_working(measure, estimate), error / (1 - estimate)
    return to_working(measure, estimate), np.array([error])


def _few_unexposed(cells: Floats, measure: str) -> Notes:
    """Warn if strata with few unexposed subjects hide much of the variance.

    A risk of 0/2 or 1/1 seems to have no variance, yet stands for all the exposed of its stratum. Two subjects at the
    overall unexposed risk are added to each stratum, to see how much variance is being missed.
    """
    cells = _usable(cells)
    a, b, c, d = cells.T
    p2 = c / (c + d)
    added_cases = 2 * (c.sum() + 0.5) / ((c + d).sum() + 1)
    shrunk = (c + added_cases) / (c + d + 2)
    missed = ((a + b) ** 2 / (c + d) * (shrunk * (1 - shrunk) - p2 * (1 - p2))).sum()
    note = "Strata have too few unexposed subjects or cases, so the interval is too narrow. Merge strata if you can."
    return {note: np.array([missed > _MOST_MISSED * (cells * _gradient(cells, "par") ** 2).sum()])}


@register(
    STRATA,
    "standardized-wald",
    _MEASURES,
    "Standardized over strata, by the multinomial delta method",
    cite("Benichou 2001"),
    wording="by standardizing over the strata, with the multinomial delta method",
    tails=partial(wald_tails, _centre_and_error),
    estimator=Estimator("standardized", _estimate),
)
def standardized_wald(cells: Floats, measure: str, tail: float) -> Limits:
    """Return Wald limits for the standardized PAR or PAF, by the delta method (Benichou 2001)."""
    totals = _usable(cells).sum(axis=0, keepdims=True)
    warnings = {**_few_unexposed(cells, measure), **too_narrow(totals, "the credible interval")}
    return normal_limits(measure, *_centre_and_error(cells, measure), tail).noting(warnings)


def _variance_of_expected(shapes: Floats) -> Floats:
    """Return each stratum's posterior variance of (A + B) P, the cases that its exposed expect at the unexposed risk.

    The cells A, B, C and D are independent gammas with the shapes a, b, c and d, and P = C / (C + D) is a beta. A + B
    has mean and variance a + b, so the product has the variance (a + b) (Var P + E(P)^2) + (a + b)^2 Var P.
    """
    a, b, c, d = shapes.T
    risk = c / (c + d)
    risk_variance = risk * (1 - risk) / (c + d + 1)
    return (a + b) * (risk_variance + risk**2) + (a + b) ** 2 * risk_variance


def _regression(shapes: Floats) -> tuple[Floats, float]:
    """Regress the strata's sum of (A + B) P on the four cells' totals, and return the slopes and the residual variance.

    In one stratum, the covariances of (A + B) P with A, B, C and D are a E(P), b E(P), and +-(a + b) (c + d) Var P.
    The totals are independent, so each slope is a covariance over a variance.
    """
    a, b, c, d = shapes.T
    risk = c / (c + d)
    with_c = ((a + b) * (c + d) * risk * (1 - risk) / (c + d + 1)).sum()
    covariances = np.array([a @ risk, b @ risk, with_c, -with_c])
    slopes = covariances / shapes.sum(axis=0)  # a gamma's variance is its mean
    return slopes, max(_variance_of_expected(shapes).sum() - slopes @ covariances, 0.0)


def _split(shapes: Floats) -> tuple[Floats, Floats]:
    """Divide the strata into those to draw singly, and those that `_draw_together` can draw as one.

    The strata that add most variance are drawn singly. Their number grows until the rest have a residual so nearly
    normal that the skewness which is lost is negligible.
    """
    no_strata = shapes[:0]
    if len(shapes) <= _ALL_SINGLY:
        return shapes, no_strata
    a, _, c, d = shapes.T
    variances = _variance_of_expected(shapes)
    variance_of_excess = variances.sum() + a @ (1 - 2 * c / (c + d))
    ranked = shapes[np.argsort(-variances, kind="stable")]
    for count in (25, 100, 400, 1600):
        light = ranked[count:]
        if len(light):
            _, residual_variance = _regression(light)
            fewer_unexposed = light[:, 2:].sum(axis=0).min()  # the smaller of the totals of c and d
            skewness = (residual_variance / variance_of_excess) ** 1.5 / fewer_unexposed**0.5
            if skewness < _MOST_SKEWNESS:
                return ranked[:count], light
    return shapes, no_strata


def _draw_together(shapes: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw the four cells' totals, and the expected exposed cases, for many strata that each have little weight.

    The totals are gamma variates exactly. The expected cases are their regression on those totals plus a normal
    residual, which gives them their exact mean, variance and covariances.
    """
    a, b, c, d = shapes.T
    risk = c / (c + d)
    means = shapes.sum(axis=0)
    slopes, residual = _regression(shapes)
    totals = rng.standard_gamma(means, (size, 4))
    expected = (a + b) @ risk + (totals - means) @ slopes + residual**0.5 * rng.standard_normal(size)
    return totals.T, np.clip(expected, 0, totals[:, 0] + totals[:, 1])


@lru_cache(maxsize=1)
def _sample(counts: bytes, prior: tuple[float, ...], seed: int) -> dict[str, Floats]:
    """Draw PAR and PAF from the joint Dirichlet posterior of all the strata's cells.

    Each cell is drawn as a gamma whose shape is its count plus its prior, and E / D is computed from the drawn cells.
    The prior's counts are shared out among the strata, so that its weight does not grow with their number. With one
    stratum this is the posterior of `bayes` (Pirikahu et al. 2016).
    """
    cells = np.frombuffer(counts).reshape(-1, 4)
    if not len(cells):
        return dict.fromkeys(_MEASURES, np.array([np.nan]))
    heavy, light = _split(cells + np.array(prior) / len(cells))
    rng = np.random.default_rng(seed)
    draws = int(np.clip(4e6 / len(cells), 40_000, 1_000_000))
    size = max(250_000 // len(heavy), 1)
    batches = []
    with track(draws, "posterior draws") as advance, np.errstate(all="ignore"):
        for _ in range(0, draws, size):
            drawn = np.maximum(rng.standard_gamma(heavy.T[:, None], (4, size, len(heavy))), 1e-150)
            a, b, c, d = drawn  # each is [draw, stratum]
            totals = drawn.sum(axis=-1)
            excess = ((a * d - b * c) / (c + d)).sum(axis=-1)
            if len(light):
                light_totals, expected_cases = _draw_together(light, size, rng)
                exposed_cases = light_totals[0]
                totals = totals + light_totals
                excess = excess + exposed_cases - expected_cases
            batches.append([excess / (_IN_DENOMINATOR[measure] @ totals) for measure in _MEASURES])
            advance(size)
    return dict(zip(_MEASURES, np.concatenate(batches, axis=1)))


def _draws(cells: Floats, measure: str, prior: Sequence[float] = _UNIFORM, seed: int = 0) -> Floats:
    return _sample(_usable(cells).tobytes(), tuple(prior), seed)[measure]


def _median(cells: Floats, measure: str, null: float, prior: Sequence[float] = _UNIFORM, seed: int = 0) -> Floats:
    return np.median(_draws(cells, measure, prior, seed), keepdims=True)


def _above(cells: Floats, measure: str, null: float, prior: Sequence[float] = _UNIFORM, seed: int = 0) -> Floats:
    """Return the share of the posterior draws that lie above `null`."""
    draws = _draws(cells, measure, prior, seed)
    return np.where(np.isnan(draws), np.nan, draws > null).mean(keepdims=True)


@register(
    STRATA,
    "standardized",
    _MEASURES,
    "Standardized over strata, from seeded draws of the joint posterior; the prior is shared among the strata",
    cite("Benichou 2001", "Pirikahu et al. 2016"),
    wording="by standardizing draws from the joint Dirichlet posterior, whose prior is shared among the strata",
    options=[PRIOR, SEED],
    posterior=Posterior(_median, _above),
    estimator=Estimator("standardized", _estimate),
    resamples=True,
)
def standardized(
    cells: Floats, measure: str, tail: float, *, prior: Sequence[float] = _UNIFORM, seed: int = 0
) -> Limits:
    """Return equal-tailed credible limits for the standardized PAR or PAF, from the draws of `_sample`."""
    draws = _draws(cells, measure, prior, seed)
    lower, upper = np.quantile(draws, [[tail], [1 - tail]])
    few = "Too few posterior draws lie beyond this level for the limits to be precise."
    return Limits(lower, upper, {few: np.array([len(draws) * tail < 100]), **_few_unexposed(cells, measure)})
