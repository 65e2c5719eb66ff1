"""This module pools tables or rates by inverse variances, with or without a variance tau^2 between the studies.

The k studies have the estimates y and the variances v. With w = 1 / (v + tau^2) and W = sum w, the pooled estimate is
mu = sum w y / W, and Q(tau^2) = sum w (y - mu)^2. A common effect has tau^2 = 0 (Cochran 1954).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.kinds import Kind
from ...core.methods import Estimator, Limits, Parts, Spread
from ...core.options import Option
from ...core.registry import register
from ...numerics.random_effects.between_studies import restricted_maximum
from ...settings import options as declared
from ..common.normal import critical, normal_tails
from ..common.references import cite
from ..common.scales import to_natural, to_working
from ..tables.measures import CONTRASTS
from .effects import StudyEffects, table_effects
from .kind import STRATA
from .parts import as_row, remembered, shares

ADJUST = Option(
    declared.ADJUST,
    lambda value, _: checks.choice("adjust", value, ("none", "hk", "hk-floor")),
)

# The thresholds of the warnings were chosen by simulation: see benchmarks/adjusted.py.
_FEW_STUDIES = 5
_FEW_TO_PREDICT = 10
_MOST_SHARE = 0.5
_MOST_BIAS = 0.25
_MOST_WIDENING = 1.6

_SPARSE = (
    "Much of the weight is on studies with a count under 5. That biases this method towards no effect, and hides "
    "differences between the studies."
)
_BIASED = (
    "The studies' weights depend on their own results enough to bias this estimate, so its interval can miss too "
    "often. That happens with many small studies."
)
_RESTS_ON_ONE = (
    "One study outweighs all the rest, so the random-effects result rests on it. If the effects differ even a little, "
    "this interval is too narrow."
)
_ONE_STUDY = "There is one study, so this is its Wald interval, with no variance between studies."
_TAU2_HARDLY_KNOWN = f"With under {_FEW_STUDIES} studies, the variance between them is hardly known."
_TAU2_TAKEN_AS_KNOWN = (
    "This interval takes the variance between studies as known, so it is too narrow. hk-floor allows for it."
)
_NARROWER_THAN_COMMON = "This interval is narrower than if the studies had one effect. hk-floor prevents that."
_UNRELIABLE_PREDICTION = "The prediction interval can be much too narrow, because {}."


def _dersimonian_laird(effects: StudyEffects) -> float:
    """Estimate tau^2 as max(0, (Q(0) - (k - 1)) / C) (DerSimonian and Laird 1986).

    Here C = W - sum w^2 / W at tau^2 = 0, and the typical variance is (k - 1) / C.
    """
    df = len(effects.y) - 1
    return max((effects.q() - df) / df * effects.typical_variance, 0.0)


def _paule_mandel(effects: StudyEffects) -> float:
    """Estimate tau^2 as the root of Q(tau^2) = k - 1, or as 0 if there is none (Paule and Mandel 1982)."""
    return effects.where_q_is(len(effects.y) - 1.0)


def _reml(effects: StudyEffects) -> float:
    """Estimate tau^2 as the value of 0 or more that maximizes sum log w - log W - Q(tau^2) (Viechtbauer 2005)."""
    out = np.empty(1)
    restricted_maximum(effects.y, effects.v, out)
    return float(out[0])


class Fit(NamedTuple):
    """A fit holds the pooled mean mu on the working scale, its variance, and the weights w that gave it."""

    effects: StudyEffects
    tau2: float
    weights: Floats
    mean: float
    variance: float
    df: float
    """The degrees of freedom are k - 1 for Hartung and Knapp's interval, and otherwise infinite."""

    @property
    def is_sparse(self) -> bool:
        """Say whether over a quarter of the weight is on studies with a count under 5."""
        return self.weights[self.effects.is_sparse].sum() > 0.25 * self.weights.sum()

    @property
    def is_biased(self) -> bool:
        """Say whether the approximate bias of the mean is large beside its standard error."""
        return self.effects.bias_of_mean(self.tau2) > _MOST_BIAS * np.sqrt(self.variance)

    @property
    def rests_on_one(self) -> bool:
        """Say whether one study has over half of the weight under a common effect."""
        precision = 1 / self.effects.v
        return precision.max() > _MOST_SHARE * precision.sum()

    def quantile(self, tail: float) -> float:
        """Return the normal or Student's t quantile that has the probability `tail` above it."""
        if self.df == np.inf:
            return critical(tail)
        from scipy.special import stdtrit

        return -float(stdtrit(self.df, tail))

    def limits_for(self, measure: str, tail: float, variance: float) -> Floats:
        """Return mu -+ quantile sqrt(variance) on the natural scale, as two rows."""
        return to_natural(measure, self.mean + self.quantile(tail) * np.sqrt(variance) * np.array([[-1], [1]]))


class Model(NamedTuple):
    """A model joins the study effects of one kind of data to one estimator of tau^2."""

    effects: Callable[[Floats, str], StudyEffects]
    tau2: Callable[[StudyEffects], float] | None
    """The estimator of tau^2 is None for a common effect."""

    def fit(self, rows: Floats, measure: str, adjust: str) -> Fit:
        return _fit(rows, self, measure, adjust)

    def limits(self, rows: Floats, measure: str, tail: float, *, adjust: str = "none") -> Limits:
        """Return the limits of the pooled mean, with the warnings that apply to them."""
        fit = self.fit(rows, measure, adjust)
        k = len(fit.weights)
        is_random = self.tau2 is not None
        has_few_studies = is_random and 1 < k < _FEW_STUDIES
        ignores_error_of_tau2 = is_random and 1 < k < 30 and adjust == "none" and fit.tau2 > 0
        is_narrower_than_common = (
            adjust == "hk"
            and k > 1
            and fit.quantile(tail) ** 2 * fit.variance < critical(tail) ** 2 / (1 / fit.effects.v).sum()
        )
        notes = {
            _SPARSE: fit.is_sparse,
            _BIASED: k > 1 and not fit.is_sparse and fit.is_biased,
            _RESTS_ON_ONE: is_random and k > 2 and fit.rests_on_one,
            _ONE_STUDY: k == 1,
            _TAU2_HARDLY_KNOWN: has_few_studies,
            _TAU2_TAKEN_AS_KNOWN: ignores_error_of_tau2,
            _NARROWER_THAN_COMMON: is_narrower_than_common,
        }
        lower, upper = fit.limits_for(measure, tail, fit.variance)
        return Limits(lower, upper, {text: np.array([holds]) for text, holds in notes.items() if holds})

    def estimate(self, rows: Floats, measure: str, adjust: str = "none") -> Floats:
        return to_natural(measure, as_row(self.fit(rows, measure, adjust).mean))

    def tails(self, rows: Floats, measure: str, null: float, adjust: str = "none") -> tuple[Floats, Floats]:
        """Return the one-sided p-values of (mu - null) / se, from the normal or Student's t distribution."""
        fit = self.fit(rows, measure, adjust)
        statistic = as_row(fit.mean - to_working(measure, null).item()) / np.sqrt(fit.variance)
        if fit.df == np.inf:
            return normal_tails(statistic)
        from scipy.special import stdtr

        return stdtr(fit.df, -statistic), stdtr(fit.df, statistic)

    def parts(self, rows: Floats, measure: str, adjust: str = "none") -> Parts:
        fit = self.fit(rows, measure, adjust)
        return Parts(shares(fit.effects.used, fit.weights), fit.effects.remarks)

    def spread(self, rows: Floats, measure: str, tail: float, adjust: str = "none") -> Spread | None:
        """Return tau^2 and I^2 with their limits, and the prediction interval; or None for fewer than two studies.

        The limits of tau^2 are where Q(tau^2) equals the upper and the lower chi-square quantile on k - 1 degrees of
        freedom (Viechtbauer 2007). I^2 = tau^2 / (tau^2 + s^2), where s^2 is the typical variance (Higgins and
        Thompson 2002). The prediction interval adds tau^2 to the variance of the mean.
        """
        from scipy.special import chdtri, gammaincinv

        fit = self.fit(rows, measure, adjust)
        df = len(fit.weights) - 1
        if df < 1:
            return None
        lower_tau2 = fit.effects.where_q_is(chdtri(df, tail))
        upper_tau2 = fit.effects.where_q_is(2 * gammaincinv(df / 2, tail))
        tau2 = np.array([fit.tau2, lower_tau2, upper_tau2])
        prediction = fit.limits_for(measure, tail, fit.variance + fit.tau2)[:, 0]
        i2 = tau2 / (tau2 + fit.effects.typical_variance)
        return Spread(tau2, i2, prediction, prediction_notes(df + 1, _prediction_doubt(fit, lower_tau2, upper_tau2)))


def _prediction_doubt(fit: Fit, lower_tau2: float, upper_tau2: float) -> str:
    """Give the reason, apart from the number of studies, to doubt a prediction interval; or nothing."""
    widening = np.sqrt((fit.variance + upper_tau2) / (fit.variance + fit.tau2))
    surely_differ = lower_tau2 > fit.effects.typical_variance  # the whole interval of I^2 is above 50%
    if widening > _MOST_WIDENING and not surely_differ:
        return "the variance between studies may be far larger than its estimate"
    if fit.is_sparse or fit.is_biased:
        return "the studies are small or their events are few"
    return ""


def prediction_notes(studies: int, doubt: str) -> tuple[str, ...]:
    """Warn of a prediction interval from few studies, or else of the given doubt, if there is one."""
    if studies < _FEW_TO_PREDICT:
        doubt = f"it comes from fewer than {_FEW_TO_PREDICT} studies"
    return (_UNRELIABLE_PREDICTION.format(doubt),) if doubt else ()


@remembered
def _fit(rows: Floats, model: Model, measure: str, adjust: str) -> Fit:
    """Estimate tau^2, and then the mean mu = sum w y / W with the variance f / W.

    Without adjustment, f = 1. With `hk`, f = Q(tau^2) / (k - 1) and the quantile is Student's (Hartung and Knapp
    2001). With `hk-floor`, that f is raised to at least 1 (Röver, Knapp and Friede 2015).
    """
    effects = model.effects(rows, measure)
    df = len(effects.y) - 1
    tau2 = 0.0
    if model.tau2 and df > 0:
        tau2 = model.tau2(effects)
    w = 1 / (effects.v + tau2)
    mean = w @ effects.y / w.sum()
    variance = 1 / w.sum()
    if adjust == "none" or df < 1:
        return Fit(effects, tau2, w, mean, variance, np.inf)
    f = effects.q(tau2) / df
    if adjust == "hk-floor":
        f = max(f, 1)
    return Fit(effects, tau2, w, mean, variance * f, df)


_RANDOM_EFFECTS = (
    ("dersimonian-laird", "dl", _dersimonian_laird, "the method of moments", "DerSimonian and Laird 1986"),
    ("paule-mandel", "pm", _paule_mandel, "the generalized Q statistic", "Paule and Mandel 1982"),
    ("reml", "random-effects", _reml, "restricted maximum likelihood", "Viechtbauer 2005"),
)


def register_inverse_variance(
    kind: Kind, measures: Sequence[str], effects: Callable[[Floats, str], StudyEffects]
) -> None:
    """Register the common-effect method and the three random-effects methods for one kind of data."""
    model = Model(effects, None)
    register(
        kind,
        "inverse-variance",
        measures,
        "The mean of the studies' Wald estimates, weighted by their inverse variances",
        cite("Cochran 1954a"),
        wording="by inverse-variance weighting under a common effect",
        aliases=["iv", "fixed-effect"],
        tails=model.tails,
        estimator=Estimator("pooled", model.estimate),
        parts=model.parts,
    )(model.limits)
    for name, alias, tau2, how, source in _RANDOM_EFFECTS:
        model = Model(effects, tau2)
        register(
            kind,
            name,
            measures,
            f"Random effects, with the variance between studies by {how}",
            cite(source),
            wording=f"under random effects, with the variance between studies estimated by {how}",
            aliases=[alias],
            options=[ADJUST],
            tails=model.tails,
            estimator=Estimator("mean", model.estimate, takes_options=True),
            parts=model.parts,
            spread=model.spread,
        )(model.limits)


register_inverse_variance(STRATA, CONTRASTS, table_effects)
