"""A case-control odds ratio under exposure misclassification, with internal validation (Lu 2024).

A row has six counts for the cases, then six for the controls. With X the error-prone exposure and E the
true one: X+ and X- among the unvalidated, then X+E+, X+E-, X-E+ and X-E- among the validated.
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


def _betas(rows: Floats) -> Floats:
    """For each arm, the counts for and against the apparent prevalence, the PPV and 1 - NPV."""
    n = rows.reshape(-1, 2, 6)
    return np.concatenate([n[..., :2] + n[..., 2::2] + n[..., 3::2], n[..., 2:]], axis=-1)


def _shares(counts: Floats) -> tuple[Floats, Floats]:
    """Each count as a share of its pair, and the pairs' totals."""
    totals = counts[..., ::2] + counts[..., 1::2]
    return counts / np.repeat(totals, 2, axis=-1), totals


def _parameters(w: Any, w_rest: Any, u: Any, u_rest: Any, v: Any, v_rest: Any) -> Floats:
    """`PARAMETERS` from the apparent prevalence, the PPV and 1 - NPV, each with its complement."""
    true_positive, false_positive = np.where(w > 0, [w * u, w * u_rest], 0)
    false_negative, true_negative = np.where(w_rest > 0, [w_rest * v, w_rest * v_rest], 0)
    exposed = true_positive + false_negative
    specificity = true_negative / (true_negative + false_positive)
    return np.array([w, exposed, true_positive / exposed, specificity, u, v_rest])


def naive(rows: Floats) -> tuple[Floats, Floats]:
    """The log odds ratio of the error-prone exposure in all subjects, and its standard error."""
    cells = _betas(rows)[..., :2].reshape(-1, 4)
    return np.log(cells[:, 0] * cells[:, 3] / (cells[:, 1] * cells[:, 2])), centre_and_error(cells, "or")[1]


def maximum_likelihood(rows: Floats) -> tuple[Floats, Floats]:
    """The corrected log odds ratio and its delta-method standard error, in closed form."""
    shares, totals = _shares(_betas(rows))
    w, w_rest, u, u_rest, v, v_rest = np.moveaxis(shares, -1, 0)
    exposed, rest = w * u + w_rest * v, w * u_rest + w_rest * v_rest
    terms = np.stack([(u - v) ** 2 * w * w_rest, w**2 * u * u_rest, w_rest**2 * v * v_rest], axis=-1)
    variance = (terms / totals).sum(axis=-1) / (exposed * rest) ** 2
    return np.log(exposed[:, 0] * rest[:, 1] / (exposed[:, 1] * rest[:, 0])), np.sqrt(variance.sum(axis=1))


def _nondifferential(rows: Floats) -> tuple[Floats, Floats]:
    return fit_nondifferential(rows)[:2]


FITS = {"naive": naive, "wald": maximum_likelihood, "nondifferential": _nondifferential}
"""The log odds ratio and its standard error, by each method that has one."""


def _fit(method: str, rows: Floats, measure: str) -> tuple[Floats, Floats]:
    return FITS[method](rows)


def _odds_ratio(method: str, rows: Floats, measure: str) -> Floats:
    with np.errstate(all="ignore"):
        return np.exp(FITS[method](rows)[0])


@dataclass(frozen=True, eq=False)
class Validated:
    """Studies with internal validation: twelve counts on the last axis."""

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
    margin = (_betas(rows)[..., 2:].reshape(-1, 4, 2).sum(axis=-1) == 0).any(axis=1)
    with np.errstate(all="ignore"):
        boundary = ~margin & ~np.isfinite(maximum_likelihood(rows)[0])
    empty = (rows.reshape(-1, 2, 6)[..., 2:] == 0).any(axis=(1, 2))
    return {EMPTY_MARGIN: margin, AT_BOUNDARY: boundary, EMPTY_CELL: empty & ~margin & ~boundary}


def _has_tiny_cell(rows: Floats) -> Any:
    return rows.reshape(-1, 2, 6)[..., 2:].min(axis=(1, 2)) < FEW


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
    apparent = _betas(rows)[..., :2].reshape(-1, 4)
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
    return normal_limits(measure, *_nondifferential(rows), tail).noting({TINY_CELL: _has_tiny_cell(rows)})


def _posterior(rows: Floats, scores: Sequence[float], prior: Sequence[float]) -> Floats:
    shapes = np.maximum(_betas(rows + np.resize(prior, 12)).reshape(-1, 12), 1e-100)
    return map_rows(mixture_summary, shapes, len(scores) + 1, np.array(scores, float))


def _median(rows: Floats, measure: str, null: float, prior: Sequence[float] = JEFFREYS) -> Floats:
    return np.exp(_posterior(rows, [0.0, 3.0], prior)[0])  # the far score asks for the finest lattice


def _above(rows: Floats, measure: str, null: float, prior: Sequence[float] = JEFFREYS) -> Floats:
    return np.clip(_posterior(rows, [3.0], prior)[1], 0, 1)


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
    return bayes(rows, measure, tail)


def fitted_parameters(counts: Floats) -> Floats:
    """For one row, the maximum-likelihood [arm, parameter]."""
    with np.errstate(all="ignore"):
        return _parameters(*_shares(_betas(counts)[0])[0].T).T


def arm_parameters(counts: Floats, prior: Sequence[float], tail: float) -> Floats:
    """For one row, an array [arm, parameter, (estimate, lower, upper)] with credible limits."""
    out, points = np.empty((2, len(PARAMETERS), 3)), np.empty((7, 2**18))
    with np.errstate(all="ignore"):
        out[..., 0] = fitted_parameters(counts)
        for arm, shapes in zip(out, _betas(counts + np.resize(prior, 12))[0]):
            mixture_points(np.maximum(shapes, 1e-100), points)
            values = np.nan_to_num(_parameters(*points[:6]), nan=0.5)
            arm[:, 1:] = np.quantile(values, [tail, 1 - tail], axis=1, weights=points[6], method="inverted_cdf").T
    return out
