"""This module fits random effects to the tables' exact conditional likelihoods (Stijnen, Hamza and Ozdemir 2010).

Each row is a study, whose log odds ratio is mu + tau x for a standard normal x. Given its margins, the observed table
has the probability exp(-K(mu + tau x)), with K from `cumulants_at`. So its likelihood is

    L(mu, tau) = integral of exp(-K(mu + tau x) - x^2 / 2) / sqrt(2 pi) dx.

The integral is by Gauss-Hermite nodes, centred and scaled at the mode of the integrand. The fit maximizes sum log L
over mu and tau. It works in tau, not tau^2, because the likelihood is then even and smooth at 0.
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
from .parts import as_row, remembered, shares, uninformative

_NODES = 41
_MOST_TAU = 10.0
_MOST_STEPS = 60
_STARTING_TAUS = (0.3, 1.5)
_NO_MAXIMUM = "The events are all on one side, so the model has no maximum. This is the exact common-effect result."
_FEW = "Under 30 studies say little about the variance between them. If it is large, this interval is too narrow."


@cache
def _gauss_hermite() -> tuple[Floats, Floats]:
    """Return nodes x and log weights log w, such that sum w f(x) approximates the integral of f / sqrt(2 pi)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    return nodes, np.log(weights / weights.sum()) + nodes**2 / 2


def _modes(cells: Floats, mu: float, tau: float) -> tuple[Floats, Floats]:
    """Find the x that maximizes h(x) = -K(mu + tau x) - x^2 / 2 for each table, and the scale 1 / sqrt(-h'') there.

    Newton's method uses h' = -tau K' - x and -h'' = 1 + tau^2 K''. A step that leaves the bracket is replaced by
    bisection.
    """
    x = np.zeros(len(cells))
    low = np.full(len(cells), -np.inf)
    high = np.full(len(cells), np.inf)
    longest_step = 3 / (abs(tau) + 0.01)
    for _ in range(_MOST_STEPS):
        _, mean, variance = cumulants_at(cells, mu + tau * x)
        slope = -tau * mean - x
        curvature = 1 + tau * tau * variance
        if np.max(slope**2 / curvature) < 1e-16:
            break
        low = np.where(slope > 0, x, low)
        high = np.where(slope < 0, x, high)
        x = x + np.clip(slope / curvature, -longest_step, longest_step)
        x = np.where((low <= x) & (x <= high), x, (low + high) / 2)
    return x, 1 / np.sqrt(curvature)


class _LikelihoodAt(NamedTuple):
    """The search keeps the log likelihood and its derivatives at each value of the parameters (mu, tau)."""

    parameters: Floats
    log_likelihood: float
    gradient: Floats
    information: Floats
    """The observed information has the axes [table, parameter, parameter]."""

    @property
    def tau(self) -> float:
        """Return the size of tau, whose sign has no meaning."""
        return abs(self.parameters[1])


def _evaluate(cells: Floats, parameters: Floats) -> _LikelihoodAt:
    """Compute the log likelihood, its gradient and the observed information at (mu, tau).

    Let u = (1, x) be the gradient of mu + tau x, and E the mean over a table's posterior for x. Differentiating L
    under the integral gives the table's score s = E(-K' u) and its information s s' - E((K'^2 - K'') u u').
    """
    mu, tau = parameters
    nodes, log_weights = _gauss_hermite()
    mode, scale = _modes(cells, mu, tau)
    x = mode[:, None] + scale[:, None] * nodes  # [table, node]
    cumulants = cumulants_at(np.repeat(cells, _NODES, axis=0), (mu + tau * x).ravel())
    normalizer, mean, variance = cumulants.reshape(3, *x.shape)
    log_terms = log_weights + np.log(scale)[:, None] - normalizer - x * x / 2
    log_likelihoods = np.logaddexp.reduce(log_terms, axis=1)
    posterior = np.exp(log_terms - log_likelihoods[:, None])
    u = np.stack([np.ones_like(x), x], axis=-1)
    scores = np.einsum("kn,kni->ki", -posterior * mean, u)
    second = np.einsum("kn,kni,knj->kij", posterior * (mean * mean - variance), u, u)
    information = scores[:, :, None] * scores[:, None, :] - second
    return _LikelihoodAt(parameters, float(log_likelihoods.sum()), scores.sum(axis=0), information)


def _maximize(cells: Floats, start: Floats) -> _LikelihoodAt:
    """Maximize the likelihood by Newton's method, with the information's eigenvalues made positive.

    A step is halved until it raises the likelihood. Near the maximum, rounding hides the gain, so it is taken whole.
    """
    point = _evaluate(cells, start)
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(point.information.sum(axis=0))
        step = vectors @ (vectors.T @ point.gradient / np.maximum(np.abs(values), 1e-9))
        decrement = step @ point.gradient
        if decrement < 1e-20 or point.tau > _MOST_TAU:
            break
        is_close = decrement < 1e-6
        step = step / max(np.abs(step).max(), 1)
        trials = (_evaluate(cells, point.parameters + step / 2**halvings) for halvings in range(20))
        better = next((trial for trial in trials if is_close or trial.log_likelihood > point.log_likelihood), None)
        if better is None:
            break
        point = better
    return point


class _Fit(NamedTuple):
    """A fit holds the maximum-likelihood mu and tau, and the standard error of mu."""

    mu: float
    tau: float
    error: float
    information: Floats
    """Each table gives this much information about mu."""


@remembered
def _fit(cells: Floats) -> _Fit:
    """Fit the model from each starting value of tau, and keep the best fit, unless tau = 0 does as well.

    The variance of mu is its entry in the inverse of the observed information I, which is
    1 / (I_mu,mu - I_mu,tau^2 / I_tau,tau). At tau = 0 it is 1 / sum K''.
    """
    common = common_odds_ratio(cells)
    used = cells[informative(cells, "or")]
    if common is None:
        return _Fit(np.nan, np.nan, np.nan, np.full(len(used), np.nan))
    if math.isinf(common.estimate):
        return _Fit(common.estimate, np.nan, np.nan, np.full(len(used), np.nan))
    normalizers, _, variances = cumulants_at(used, common.estimate)
    maxima = []
    with track(len(_STARTING_TAUS), "fitting") as advance:
        for tau in _STARTING_TAUS:
            maxima.append(_maximize(used, np.array([common.estimate, tau])))
            advance(1)
    best = max(maxima, key=lambda point: point.log_likelihood)
    if best.log_likelihood <= -normalizers.sum() + 1e-6:
        return _Fit(common.estimate, 0.0, variances.sum() ** -0.5, variances)
    (mu_mu, mu_tau), (_, tau_tau) = best.information.sum(axis=0)
    is_maximum = tau_tau > 0 and best.tau <= _MOST_TAU
    precision = mu_mu - mu_tau * mu_tau / tau_tau if is_maximum else np.nan
    mu, _ = best.parameters
    return _Fit(mu, best.tau, precision**-0.5, np.maximum(best.information[:, 0, 0], 0))


def _centre_and_error(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    fit = _fit(cells)
    return as_row(fit.mu), as_row(fit.error)


def random_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats] | Floats:
    """Return Wald's one-sided p-values for mu, or the exact common-effect ones if mu is infinite."""
    if math.isinf(_fit(cells).mu):
        return conditional_tails(1.0, cells, measure, null)
    return wald_tails(_centre_and_error, cells, measure, null)


def random_estimate(cells: Floats, measure: str) -> Floats:
    """Return exp(mu), or NaN if the search found no proper maximum."""
    fit = _fit(cells)
    if math.isinf(fit.mu) or math.isfinite(fit.error):
        return np.exp(as_row(fit.mu))
    return as_row(np.nan)


def random_parts(cells: Floats, measure: str) -> Parts:
    """Give each table its share of the information about mu."""
    return Parts(shares(informative(cells, "or"), _fit(cells).information), uninformative(cells, "or"))


def random_spread(cells: Floats, measure: str, tail: float) -> Spread | None:
    """Return tau^2 and I^2, without limits, and the prediction interval exp(mu -+ z sqrt(se^2 + tau^2)).

    I^2 = tau^2 / (tau^2 + s^2), where s^2 is the typical Wald variance, as for the other methods.
    """
    fit = _fit(cells)
    if len(fit.information) < 2 or not math.isfinite(fit.error):
        return None
    tau2 = np.array([fit.tau**2, np.nan, np.nan])
    half = critical(tail) * math.hypot(fit.error, fit.tau)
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
    """Return the limits exp(mu -+ z se), or the exact common-effect limits if mu is infinite."""
    fit = _fit(cells)
    if math.isinf(fit.mu):
        return conditional_limits(1.0, cells, measure, tail).noting({_NO_MAXIMUM: np.array([True])})
    notes = {_FEW: np.array([len(fit.information) < 30])}
    return normal_limits("or", *_centre_and_error(cells, measure), tail).noting(notes)
