"""Random effects on the tables' exact conditional likelihoods (Stijnen, Hamza and Ozdemir 2010). Rows are studies.

A table's log odds ratio is mu + tau x for a standard normal x. In tau the likelihood is even and smooth at 0. Each
table's integral over x is by Gauss-Hermite nodes, centred and scaled at the mode of its integrand.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ...core.methods import Estimator, Limits, Parts, Spread
from ...core.progress import track
from ...core.registry import register
from ..common.normal import critical, normal_limits, wald_tails
from ..common.references import cite
from .conditional import common_odds_ratio, conditional_limits, conditional_tails, cumulants_at
from .effects import table_effects
from .inverse_variance import prediction_notes
from .kind import STRATA
from .mantel_haenszel import informative
from .parts import one, remembered, shares, uninformative

_NODES, _MOST_TAU, _MOST_STEPS = 41, 10.0, 60
_STARTS = (0.3, 1.5)
_NO_MAXIMUM = "The events are all on one side, so the model has no maximum. This is the exact common-effect result."
_FEW = "Under 30 studies say little about the variance between them. If it is large, this interval is too narrow."


@cache
def _rule() -> tuple[Floats, Floats]:
    """Nodes, and the logs of the weights that integrate a function against 1 / sqrt(2 pi)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    return nodes, np.log(weights / weights.sum()) + nodes**2 / 2


def _modes(cells: Floats, mu: float, tau: float) -> tuple[Floats, Floats]:
    """Of exp(-K(mu + tau x) - x^2 / 2), with its scale there: by Newton's method, kept within a bracket."""
    x, low, high = np.zeros(len(cells)), np.full(len(cells), -np.inf), np.full(len(cells), np.inf)
    for _ in range(_MOST_STEPS):
        _, mean, variance = cumulants_at(cells, mu + tau * x)
        slope, curvature = -tau * mean - x, 1 + tau * tau * variance
        if np.max(slope**2 / curvature) < 1e-16:
            break
        low, high = np.where(slope > 0, x, low), np.where(slope < 0, x, high)
        x = x + np.clip(slope / curvature, -3 / (abs(tau) + 0.01), 3 / (abs(tau) + 0.01))
        x = np.where((low <= x) & (x <= high), x, (low + high) / 2)
    return x, 1 / np.sqrt(curvature)


class _Point(NamedTuple):
    at: Floats
    """mu and tau."""
    height: float
    gradient: Floats
    information: Floats
    """[table, parameter, parameter]."""


def _evaluate(cells: Floats, at: Floats) -> _Point:
    (mu, tau), (nodes, log_weights) = at, _rule()
    mode, scale = _modes(cells, mu, tau)
    x = mode[:, None] + scale[:, None] * nodes
    normalizer, mean, variance = cumulants_at(np.repeat(cells, _NODES, axis=0), (mu + tau * x).ravel()).reshape(
        3, *x.shape
    )
    logs = log_weights + np.log(scale)[:, None] - normalizer - x * x / 2
    each = np.logaddexp.reduce(logs, axis=1)
    posterior, along = np.exp(logs - each[:, None]), np.stack([np.ones_like(x), x], axis=-1)
    scores = np.einsum("kn,kni->ki", -posterior * mean, along)
    second = np.einsum("kn,kni,knj->kij", posterior * (mean * mean - variance), along, along)
    return _Point(at, float(each.sum()), scores.sum(axis=0), scores[:, :, None] * scores[:, None, :] - second)


def _climb(cells: Floats, start: Floats) -> _Point:
    """Newton's method, with the information made positive and the step halved until it gains."""
    point = _evaluate(cells, start)
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(point.information.sum(axis=0))
        step = vectors @ (vectors.T @ point.gradient / np.maximum(np.abs(values), 1e-9))
        if step @ point.gradient < 1e-20 or abs(point.at[1]) > _MOST_TAU:
            break
        step, is_close = step / max(np.abs(step).max(), 1), step @ point.gradient < 1e-6
        tries = (_evaluate(cells, point.at + step / 2**halvings) for halvings in range(20))
        if (better := next((each for each in tries if is_close or each.height > point.height), None)) is None:
            break
        point = better
    return point


class _Fit(NamedTuple):
    mu: float
    tau: float
    error: float
    information: Floats
    """Each table's, about mu."""


@remembered
def _fit(cells: Floats) -> _Fit:
    law, used = common_odds_ratio(cells), cells[informative(cells, "or")]
    if not law or math.isinf(law.estimate):
        return _Fit(law.estimate if law else np.nan, np.nan, np.nan, np.full(len(used), np.nan))
    normalizers, _, variances = cumulants_at(used, law.estimate)
    climbed = []
    with track(len(_STARTS), "fitting") as advance:
        for tau in _STARTS:
            climbed.append(_climb(used, np.array([law.estimate, tau])))
            advance(1)
    best = max(climbed, key=lambda point: point.height)
    if best.height <= -normalizers.sum() + 1e-6:
        return _Fit(law.estimate, 0.0, variances.sum() ** -0.5, variances)
    (of_mu, mixed), (_, of_tau) = best.information.sum(axis=0)
    precision = of_mu - mixed * mixed / of_tau if of_tau > 0 and abs(best.at[1]) <= _MOST_TAU else np.nan
    return _Fit(best.at[0], abs(best.at[1]), precision**-0.5, np.maximum(best.information[:, 0, 0], 0))


def _centre_and_error(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    return one(_fit(cells).mu), one(_fit(cells).error)


def random_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats] | Floats:
    if math.isinf(_fit(cells).mu):
        return conditional_tails(1.0, cells, measure, null)
    return wald_tails(_centre_and_error, cells, measure, null)


def random_estimate(cells: Floats, measure: str) -> Floats:
    fit = _fit(cells)
    return np.exp(one(fit.mu if math.isinf(fit.mu) or math.isfinite(fit.error) else np.nan))


def random_parts(cells: Floats, measure: str) -> Parts:
    return Parts(shares(informative(cells, "or"), _fit(cells).information), uninformative(cells, "or"))


def random_spread(cells: Floats, measure: str, tail: float) -> Spread | None:
    """tau^2 has no limits here. I^2 sets it against the typical Wald variance, as for the other methods."""
    fit = _fit(cells)
    if len(fit.information) < 2 or not math.isfinite(fit.error):
        return None
    tau2, half = np.array([fit.tau**2, np.nan, np.nan]), critical(tail) * math.hypot(fit.error, fit.tau)
    i2 = tau2 / (tau2 + table_effects(cells, "or").typical_variance)
    notes = prediction_notes(len(fit.information), "it takes the variance between studies as known")
    return Spread(tau2, i2, np.exp(fit.mu + np.array([-half, half])), notes)


@register(
    STRATA,
    "hypergeometric-normal",
    ["or"],
    "Random effects on the exact conditional likelihoods, with nothing added to a cell; for rare events",
    cite("Stijnen, Hamza and Ozdemir 2010"),
    wording="from the hypergeometric-normal model for random effects, by maximum likelihood",
    tails=random_tails,
    estimator=Estimator("mean", random_estimate),
    parts=random_parts,
    spread=random_spread,
)
def hypergeometric_normal(cells: Floats, measure: str, tail: float) -> Limits:
    fit = _fit(cells)
    if math.isinf(fit.mu):
        return conditional_limits(1.0, cells, measure, tail).noting({_NO_MAXIMUM: np.array([True])})
    notes = {_FEW: np.array([len(fit.information) < 30])}
    return normal_limits("or", *_centre_and_error(cells, measure), tail).noting(notes)
