"""These intervals are for one proportion p, from x events in n trials. A row is (x, n - x).

X is Binomial(n, p), and z is the normal quantile with the probability `tail` above it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits, Posterior
from ...core.registry import register
from ..common import blaker
from ..common import kappa as calibration
from ..common.binomials import Binomials
from ..common.normal import critical, normal_tails, too_narrow, wilson_limits
from ..common.odds import EXACT, MID_P, logit_quantile, mirrored_logits, mirrored_tails, tails_at
from ..common.priors import KAPPA, PRIOR, REGIONS
from ..common.references import cite
from .kind import ONE, PROPORTIONS

_BROWN = cite("Brown, Cai and DasGupta 2001")


def _expit(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(-logit))


def _mirrored_limits(counts: Floats, added: Sequence[float], tail: float) -> Limits:
    lower, upper = mirrored_logits(counts, added, tail)
    return Limits(_expit(lower), _expit(upper))


def _beta_tails(added: Sequence[float], counts: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    return mirrored_tails(counts, added, math.log(null / (1 - null)))


def _wald_fit(counts: Floats) -> tuple[Floats, Floats]:
    """Return p = x / n and its standard error, sqrt(p (1 - p) / n)."""
    x, rest = counts.T
    return x / (x + rest), np.sqrt(x * rest / (x + rest) ** 3)


def _wald_tails(counts: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    centre, error = _wald_fit(counts)
    return normal_tails((centre - null) / error)


@register(
    PROPORTIONS,
    "wald",
    ONE,
    "Normal approximation",
    cite("Agresti and Coull 1998"),
    wording="by Wald's normal approximation",
    tails=_wald_tails,
    matches="SAS and textbooks",
)
def wald(counts: Floats, measure: str, tail: float) -> Limits:
    """Return p +- z sqrt(p (1 - p) / n), where p = x / n."""
    centre, error = _wald_fit(counts)
    return Limits(centre - critical(tail) * error, centre + critical(tail) * error, too_narrow(counts, "wilson"))


@register(
    PROPORTIONS,
    "agresti-coull",
    ONE,
    "Wald after adding z^2/2 events and as many non-events",
    cite("Agresti and Coull 1998"),
    wording="by the adjusted Wald method",
)
def agresti_coull(counts: Floats, measure: str, tail: float) -> Limits:
    """Return Wald's limits for x + z^2 / 2 events in n + z^2 trials (Agresti and Coull 1998)."""
    centre, error = _wald_fit(counts + critical(tail) ** 2 / 2)
    return Limits(centre - critical(tail) * error, centre + critical(tail) * error)


def _wilson_tails(counts: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    """Refer the score (x - n p) / sqrt(n p (1 - p)), at p = `null`, to the normal distribution."""
    x, rest = counts.T
    return normal_tails((x * (1 - null) - rest * null) / np.sqrt((x + rest) * null * (1 - null)))


@register(
    PROPORTIONS,
    "wilson",
    ONE,
    "Score interval",
    cite("Wilson 1927"),
    wording="by the score method for one proportion",
    aliases=["score"],
    tails=_wilson_tails,
    use="The established choice, whose coverage is near the level on average.",
)
def wilson(counts: Floats, measure: str, tail: float) -> Limits:
    """Return the roots p of (x - n p)^2 = z^2 n p (1 - p) (Wilson 1927)."""
    return wilson_limits(counts[:, 0], counts[:, 1], critical(tail))


@register(
    PROPORTIONS,
    "clopper-pearson",
    ONE,
    "Exact, with half of alpha in each tail",
    cite("Clopper and Pearson 1934"),
    wording="by inverting two exact binomial tests",
    aliases=["exact"],
    exact=True,
    tails=partial(_beta_tails, EXACT),
    use="For a guarantee on each side.",
)
def clopper_pearson(counts: Floats, measure: str, tail: float) -> Limits:
    """Solve P(X >= x) = tail for the lower limit, and P(X <= x) = tail for the upper (Clopper and Pearson 1934)."""
    return _mirrored_limits(counts, EXACT, tail)


@register(
    PROPORTIONS,
    "mid-p",
    ONE,
    "Clopper-Pearson, counting half of the observed probability",
    cite("Lancaster 1961"),
    wording="by inverting two mid-p binomial tests",
    tails=partial(_beta_tails, MID_P),
)
def mid_p(counts: Floats, measure: str, tail: float) -> Limits:
    """Solve P(X > x) + P(X = x) / 2 = tail for the lower limit, and its mirror image for the upper (Lancaster 1961)."""
    return _mirrored_limits(counts, MID_P, tail)


def _blaker_tails(counts: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    return blaker.half_p(np.tile(counts, 2), True, math.log(null / (1 - null)))


@register(
    PROPORTIONS,
    "blaker",
    ONE,
    blaker.ABOUT,
    blaker.SOURCES,
    wording=blaker.WORDING,
    exact=True,
    tails=_blaker_tails,
    one_sided_form="clopper-pearson",
    has_gaps=True,
    cost=30,
)
def binomial_blaker(counts: Floats, measure: str, tail: float) -> Limits:
    """Invert Blaker's (2000) test, which `common/blaker.py` defines, on the binomial distribution."""
    lower, upper = blaker.log_limits(np.tile(counts, 2), True, tail)
    return Limits(np.where(counts.any(axis=1), _expit(lower), np.nan), _expit(upper))


def _median(default: float, counts: Floats, measure: str, null: float, **options: Any) -> Floats:
    added = np.resize(options.get("prior", default), 4)
    logit = np.maximum(logit_quantile(counts, added, 0.0), -700)  # further down, the exponential would overflow
    return _expit(logit)


def _above(default: float, counts: Floats, measure: str, null: float, **options: Any) -> Floats:
    added = np.resize(options.get("prior", default), 4)
    _, above = tails_at(counts, added, math.log(null / (1 - null)))
    return above


def _posterior(default: float) -> Posterior:
    """Describe the posterior's median and mass above the null, under Beta(default, default) unless a prior is given."""
    return Posterior(partial(_median, default), partial(_above, default))


@register(
    PROPORTIONS,
    "bayes",
    ONE,
    "Equal-tailed, with your beta prior",
    _BROWN,
    wording="from equal tails of the posterior under a beta prior",
    options=[PRIOR],
    posterior=_posterior(1),
    needs=PRIOR,
)
def bayes(counts: Floats, measure: str, tail: float, *, prior: Sequence[float] = (1.0, 1.0)) -> Limits:
    """Return the `tail` and 1 - `tail` quantiles of Beta(x + k1, n - x + k2), where the prior is (k1, k2)."""
    lower, upper = (logit_quantile(counts, (*prior, *prior), z) for z in (-critical(tail), critical(tail)))
    return Limits(_expit(lower), _expit(upper))


@register(
    PROPORTIONS,
    "bayes-uniform",
    ONE,
    "Equal-tailed, with a Beta(1, 1) prior",
    _BROWN,
    wording="from equal tails of the posterior under a uniform prior",
    posterior=_posterior(1),
)
def bayes_uniform(counts: Floats, measure: str, tail: float) -> Limits:
    return bayes(counts, measure, tail)


@register(
    PROPORTIONS,
    "bayes-jeffreys",
    ONE,
    "Equal-tailed, with a Beta(0.5, 0.5) prior",
    _BROWN,
    wording="from equal tails of the posterior under Jeffreys' Beta(0.5, 0.5) prior",
    aliases=["jeffreys"],
    posterior=_posterior(0.5),
)
def bayes_jeffreys(counts: Floats, measure: str, tail: float) -> Limits:
    return bayes(counts, measure, tail, prior=(0.5, 0.5))


@register(
    PROPORTIONS,
    "bayes-adjusted",
    ONE,
    "The lower limit under Beta(kappa, 1 - kappa) and the upper under its mirror image; 0 or 1 at the ends",
    cite("Lyles, Weiss and Waller 2020"),
    wording=calibration.ADJUSTED,
    options=[KAPPA],
    posterior=_posterior(0.5),
)
def bayes_adjusted(counts: Floats, measure: str, tail: float, *, kappa: float = 0.25) -> Limits:
    """Return the limits of Lyles, Weiss and Waller (2020), with k for `kappa`.

    The lower limit is the `tail` quantile of Beta(x + k, n - x + 1 - k), or 0 if x = 0. The upper is the 1 - `tail`
    quantile of Beta(x + 1 - k, n - x + k), or 1 if x = n.
    """
    return _mirrored_limits(counts, (kappa, 1 - kappa) * 2, tail)


_REGIONS = 10
_ONE_GROUP = partial(Binomials, n2=0)


def _kappas(counts: Floats, measure: str, tail: float, regions: int = _REGIONS) -> dict[str, list[float]]:
    return calibration.kappas_used(
        bayes_adjusted, counts.sum(axis=1, keepdims=True), _ONE_GROUP, measure, tail, regions
    )


@register(
    PROPORTIONS,
    "bayes-calibrated",
    ONE,
    calibration.ABOUT,
    calibration.SOURCES,
    wording=calibration.CALIBRATED,
    chosen_options=_kappas,
    options=[REGIONS],
    posterior=_posterior(0.5),
    max_group=calibration.MAX_ONE_GROUP,
    solves_design=True,
)
def bayes_calibrated(counts: Floats, measure: str, tail: float, *, regions: int = _REGIONS) -> Limits:
    """Return the limits of `bayes_adjusted` at the kappa that `common/kappa.py` finds for each n."""
    sizes = counts.sum(axis=1, keepdims=True)
    return calibration.calibrated_limits(bayes_adjusted, counts, sizes, _ONE_GROUP, measure, tail, regions)
