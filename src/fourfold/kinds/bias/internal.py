"""This module corrects a case-control odds ratio for a misclassified exposure, by internal validation (Lu 2024).

A row has six counts for the cases, then six for the controls. With X the error-prone exposure and E the true one, they
are X+ and X- among the unvalidated, then X+E+, X+E-, X-E+ and X-E- among the validated.

An arm's likelihood is a product of three binomials, for w = P(X+), u = P(E+ | X+) and v = P(E+ | X-). These are the
apparent prevalence, the PPV and 1 - NPV. The true prevalence is then p = w u + (1 - w) v (Lyles 2002).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.kinds import Kind, Observed
from ...core.methods import Estimator, Limits, Posterior
from ...core.registry import register, register_kind
from ...numerics.compiling.threads import map_rows
from ...numerics.credible.mixture import mixture_points, mixture_summary
from ..common.normal import FEW, critical, normal_limits, too_narrow, wald_tails
from ..common.priors import PRIOR
from ..common.references import cite
from ..tables.measures import MEASURES
from ..tables.wald import centre_and_error
from .design import MisclassifiedSampling
from .nondifferential import fit_nondifferential

ARMS = ("cases", "controls")
JEFFREYS = (0.5,) * 6
NAIVE = "Woolf's interval for the error-prone exposure, uncorrected"
PARAMETERS = ("apparent_prevalence", "prevalence", "sensitivity", "specificity", "ppv", "npv")
EMPTY_MARGIN = (
    "Wald's interval is undefined: a group has no validated subject with a positive, or with a negative, "
    "error-prone result, so a predictive value is 0/0. Use the Bayesian interval."
)
AT_BOUNDARY = (
    "Wald's interval is undefined: in a group all validated subjects are truly exposed, or none is, "
    "so its log odds are infinite. Use the Bayesian interval."
)
EMPTY_CELL = (
    "A validation cell is empty, so Wald's variance for that predictive value is 0 and its interval "
    "is too narrow. Use the Bayesian interval."
)
TINY_CELL = f"A validation cell is under {FEW}, so this normal approximation can be too narrow."
_FAR_SCORE = 3.0
"""Asking for a quantile at this normal score makes the kernel use its finest lattice."""


def _binomial_counts(rows: Floats) -> Floats:
    """Return the successes and failures of w, of u and of v, as an array [row, arm, six counts].

    The counts for w are X+ and X- among all the subjects. Those for u and v are the validated cells as they stand.
    """
    n = rows.reshape(-1, 2, 6)
    unvalidated = n[..., :2]
    truly_exposed = n[..., 2::2]
    truly_unexposed = n[..., 3::2]
    return np.concatenate([unvalidated + truly_exposed + truly_unexposed, _validated_cells(rows)], axis=-1)


def _validated_cells(rows: Floats) -> Floats:
    """Return X+E+, X+E-, X-E+ and X-E-, as an array [row, arm, cell]."""
    return rows.reshape(-1, 2, 6)[..., 2:]


def _apparent_tables(rows: Floats) -> Floats:
    """Return X+ and X- among all the cases, and then among all the controls, as rows of four cells."""
    return _binomial_counts(rows)[..., :2].reshape(-1, 4)


def _shares(counts: Floats) -> tuple[Floats, Floats]:
    """Return each count as a share of its pair of successes and failures, and return the pairs' totals."""
    totals = counts[..., ::2] + counts[..., 1::2]
    return counts / np.repeat(totals, 2, axis=-1), totals


def _parameters(w: Any, w_rest: Any, u: Any, u_rest: Any, v: Any, v_rest: Any) -> Floats:
    """Compute `PARAMETERS` by Bayes' rule from w, u and v, each of which comes with its complement."""
    true_positive, false_positive = np.where(w > 0, [w * u, w * u_rest], 0)
    false_negative, true_negative = np.where(w_rest > 0, [w_rest * v, w_rest * v_rest], 0)
    exposed = true_positive + false_negative
    specificity = true_negative / (true_negative + false_positive)
    return np.array([w, exposed, true_positive / exposed, specificity, u, v_rest])


def naive(rows: Floats) -> tuple[Floats, Floats]:
    """Return the log odds ratio of the error-prone exposure in all subjects, and Woolf's (1955) standard error."""
    cells = _apparent_tables(rows)
    a, b, c, d = cells.T
    _, error = centre_and_error(cells, "or")
    return np.log(a * d / (b * c)), error


def maximum_likelihood(rows: Floats) -> tuple[Floats, Floats]:
    """Return the corrected log odds ratio and its delta-method standard error, in closed form (Lyles 2002).

    The estimates of w, u and v are the observed shares, among n_w, n_u and n_v subjects. In each arm,

        p = w u + (1 - w) v,
        Var p = (u - v)^2 w (1 - w) / n_w + w^2 u (1 - u) / n_u + (1 - w)^2 v (1 - v) / n_v.

    The log odds ratio is logit p in cases less logit p in controls. Its variance is the sum of Var p / (p (1 - p))^2
    over the two arms. Every complement is found from its own counts, so that it keeps its digits.
    """
    shares, totals = _shares(_binomial_counts(rows))
    w, w_rest, u, u_rest, v, v_rest = np.moveaxis(shares, -1, 0)  # each is [row, arm]
    p = w * u + w_rest * v
    q = w * u_rest + w_rest * v_rest
    terms = np.stack([(u - v) ** 2 * w * w_rest, w**2 * u * u_rest, w_rest**2 * v * v_rest], axis=-1)
    variance = (terms / totals).sum(axis=-1) / (p * q) ** 2
    p_cases, p_controls = p.T
    q_cases, q_controls = q.T
    return np.log(p_cases * q_controls / (p_controls * q_cases)), np.sqrt(variance.sum(axis=1))


def _nondifferential(rows: Floats) -> tuple[Floats, Floats]:
    fit = fit_nondifferential(rows)
    return fit.log_odds_ratio, fit.error


FITS = {"naive": naive, "wald": maximum_likelihood, "nondifferential": _nondifferential}
"""Each of these methods returns a log odds ratio and its standard error."""


def _fit(method: str, rows: Floats, measure: str) -> tuple[Floats, Floats]:
    return FITS[method](rows)


def _odds_ratio(method: str, rows: Floats, measure: str) -> Floats:
    with np.errstate(all="ignore"):
        return np.exp(FITS[method](rows)[0])


@dataclass(frozen=True, eq=False)
class Validated:
    """A study with internal validation has twelve counts, which lie along the last axis."""

    counts: Floats


VALIDATED = register_kind(
    Kind(
        name="internal validation",
        data=Validated,
        columns=tuple(f"{arm} {cell}" for arm in ARMS for cell in ("X+", "X-", "X+E+", "X+E-", "X-E+", "X-E-")),
        observed=lambda data: Observed(data.counts.reshape(-1, 12), data.counts.shape[:-1], {}),
        from_rows=Validated,
        measures=(MEASURES["or"],),
        estimate=partial(_odds_ratio, "wald"),
        defaults={"or": "bayes-jeffreys"},
        designs=(MisclassifiedSampling,),
        for_functions=np.asarray,
        lists_as_registered=True,
    )
)
_MAXIMUM_LIKELIHOOD = Estimator("maximum likelihood", VALIDATED.estimate)


def wald_notes(rows: Floats) -> dict[str, Any]:
    """Mark the rows in which Wald's interval is undefined or too narrow, each under its first reason."""
    validated = _validated_cells(rows)
    validated_by_x = validated.reshape(-1, 4, 2).sum(axis=-1)  # X+ and X- in each arm
    margin = (validated_by_x == 0).any(axis=1)
    with np.errstate(all="ignore"):
        log_odds_ratio, _ = maximum_likelihood(rows)
    boundary = ~margin & ~np.isfinite(log_odds_ratio)
    empty = (validated == 0).any(axis=(1, 2))
    return {EMPTY_MARGIN: margin, AT_BOUNDARY: boundary, EMPTY_CELL: empty & ~margin & ~boundary}


def _has_tiny_cell(rows: Floats) -> Any:
    return _validated_cells(rows).min(axis=(1, 2)) < FEW


@register(
    VALIDATED,
    "naive",
    ["or"],
    NAIVE,
    cite("Woolf 1955"),
    wording="without any correction, by the normal approximation to the log",
    tails=partial(wald_tails, partial(_fit, "naive")),
    estimator=Estimator("sample", partial(_odds_ratio, "naive")),
)
def naive_limits(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Woolf's (1955) limits for the error-prone exposure, without any correction."""
    apparent = _apparent_tables(rows)
    return normal_limits(measure, *naive(rows), tail).noting(too_narrow(apparent, "it only as a rough guide"))


@register(
    VALIDATED,
    "wald",
    ["or"],
    "Closed-form maximum likelihood with its delta variance",
    cite("Lyles 2002", "Lu 2024"),
    wording="by maximum likelihood, with error rates that may differ between cases and controls [Lyles 2002]",
    tails=partial(wald_tails, partial(_fit, "wald")),
    estimator=_MAXIMUM_LIKELIHOOD,
)
def wald(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Wald limits about the log odds ratio of `maximum_likelihood` (Lyles 2002)."""
    tiny = _has_tiny_cell(rows) & ~wald_notes(rows)[EMPTY_CELL]
    return normal_limits(measure, *maximum_likelihood(rows), tail).noting({TINY_CELL: tiny})


@register(
    VALIDATED,
    "nondifferential",
    ["or"],
    "Maximum likelihood with the same sensitivity and specificity in cases and controls",
    cite("Morrissey and Spiegelman 1999"),
    wording="by maximum likelihood, with the same sensitivity and specificity in cases and controls",
    tails=partial(wald_tails, partial(_fit, "nondifferential")),
    estimator=Estimator("maximum likelihood", partial(_odds_ratio, "nondifferential")),
    cost=300,
)
def nondifferential(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Wald limits about the log odds ratio of `fit_nondifferential` (Morrissey and Spiegelman 1999)."""
    return normal_limits(measure, *_nondifferential(rows), tail).noting({TINY_CELL: _has_tiny_cell(rows)})


def _posterior(rows: Floats, scores: Sequence[float], prior: Sequence[float]) -> Floats:
    """Return the log odds ratio's posterior quantiles at the normal `scores`, and last its probability above 0.

    With the prior added to the six counts, w, u and v are independent betas whose shapes are their successes and
    failures (Lu 2024). The kernel integrates over those betas on a lattice of points, and draws no random numbers.
    """
    shapes = _binomial_counts(rows + np.resize(prior, 12)).reshape(-1, 12)
    return map_rows(mixture_summary, np.maximum(shapes, 1e-100), len(scores) + 1, np.array(scores, float))


def _median(rows: Floats, measure: str, null: float, prior: Sequence[float] = JEFFREYS) -> Floats:
    median, _, _ = _posterior(rows, [0.0, _FAR_SCORE], prior)
    return np.exp(median)


def _above(rows: Floats, measure: str, null: float, prior: Sequence[float] = JEFFREYS) -> Floats:
    """Return the posterior probability that the odds ratio exceeds 1."""
    _, above = _posterior(rows, [_FAR_SCORE], prior)
    return np.clip(above, 0, 1)


@register(
    VALIDATED,
    "bayes",
    ["or"],
    "Equal-tailed, with your Dirichlet prior on each group's six cells",
    cite("Lu 2024"),
    wording="from equal tails of the posterior under a Dirichlet prior on each group's six cells",
    options=[PRIOR],
    posterior=Posterior(_median, _above),
    estimator=_MAXIMUM_LIKELIHOOD,
    cost=150,
    needs=PRIOR,
)
def bayes(rows: Floats, measure: str, tail: float, *, prior: Sequence[float] = JEFFREYS) -> Limits:
    """Return the equal-tailed limits of `_posterior`, under the user's Dirichlet prior (Lu 2024)."""
    lower, upper, _ = _posterior(rows, [-critical(tail), critical(tail)], prior)
    return Limits(np.exp(lower), np.exp(upper))


@register(
    VALIDATED,
    "bayes-jeffreys",
    ["or"],
    "Equal-tailed, with a Dirichlet prior of 0.5 in each cell",
    cite("Lu 2024"),
    wording="from equal tails of the posterior under a Dirichlet prior of 0.5 in each of a group's six cells",
    aliases=["jeffreys"],
    posterior=Posterior(_median, _above),
    estimator=_MAXIMUM_LIKELIHOOD,
    cost=150,
)
def bayes_jeffreys(rows: Floats, measure: str, tail: float) -> Limits:
    """Return the equal-tailed limits of `_posterior`, under a Dirichlet prior of 0.5 in each cell (Lu 2024)."""
    return bayes(rows, measure, tail)


def fitted_parameters(counts: Floats) -> Floats:
    """Return one study's maximum-likelihood `PARAMETERS`, as an array [arm, parameter]."""
    (by_arm,) = _binomial_counts(counts)
    with np.errstate(all="ignore"):
        shares, _ = _shares(by_arm)
        by_parameter = _parameters(*shares.T)
    return by_parameter.T


def arm_parameters(counts: Floats, prior: Sequence[float], tail: float) -> Floats:
    """Return one study's `PARAMETERS` with credible limits, as an array [arm, parameter, (estimate, lower, upper)].

    The limits are weighted quantiles over a lattice of points that covers the posterior of w, u and v.
    """
    out = np.empty((2, len(PARAMETERS), 3))
    points = np.empty((7, 2**18))
    (shapes_by_arm,) = _binomial_counts(counts + np.resize(prior, 12))
    with np.errstate(all="ignore"):
        out[..., 0] = fitted_parameters(counts)
        for arm, shapes in zip(out, shapes_by_arm):
            mixture_points(np.maximum(shapes, 1e-100), points)
            *shares, weights = points
            values = np.nan_to_num(_parameters(*shares), nan=0.5)
            limits = np.quantile(values, [tail, 1 - tail], axis=1, weights=weights, method="inverted_cdf")
            arm[:, 1:] = limits.T
    return out
