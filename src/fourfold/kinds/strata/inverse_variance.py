"""Pooling by inverse variances, with or without a variance between the studies. It serves tables and rates alike."""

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
from .parts import one, remembered, shares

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
_UNRELIABLE_PREDICTION = "The prediction interval can be much too narrow, because {}."


def _dersimonian_laird(effects: StudyEffects) -> float:
    df = len(effects.y) - 1
    return max((effects.q() - df) / df * effects.typical_variance, 0.0)


def _paule_mandel(effects: StudyEffects) -> float:
    return effects.where_q_is(len(effects.y) - 1.0)


def _reml(effects: StudyEffects) -> float:
    restricted_maximum(effects.y, effects.v, out := np.empty(1))
    return float(out[0])


class Fit(NamedTuple):
    effects: StudyEffects
    tau2: float
    weights: Floats
    mean: float
    variance: float
    df: float
    """Infinite unless the interval is Hartung and Knapp's."""

    @property
    def is_sparse(self) -> bool:
        return self.weights[self.effects.is_sparse].sum() > 0.25 * self.weights.sum()

    @property
    def is_biased(self) -> bool:
        return self.effects.bias_of_mean(self.tau2) > _MOST_BIAS * np.sqrt(self.variance)

    @property
    def rests_on_one(self) -> bool:
        """Say whether one study has over half of the weight under a common effect."""
        precision = 1 / self.effects.v
        return precision.max() > _MOST_SHARE * precision.sum()

    def quantile(self, tail: float) -> float:
        if self.df == np.inf:
            return critical(tail)
        from scipy.special import stdtrit

        return -float(stdtrit(self.df, tail))

    def around(self, measure: str, tail: float, variance: float) -> Floats:
        return to_natural(measure, self.mean + self.quantile(tail) * np.sqrt(variance) * np.array([[-1], [1]]))


class Model(NamedTuple):
    """One method, for one kind of data."""

    effects: Callable[[Floats, str], StudyEffects]
    tau2: Callable[[StudyEffects], float] | None
    """None for a common effect."""

    def fit(self, rows: Floats, measure: str, adjust: str) -> Fit:
        return _fit(rows, self, measure, adjust)

    def limits(self, rows: Floats, measure: str, tail: float, *, adjust: str = "none") -> Limits:
        fit = self.fit(rows, measure, adjust)
        count, is_random = len(fit.weights), self.tau2 is not None
        notes = {
            _SPARSE: fit.is_sparse,
            _BIASED: count > 1 and not fit.is_sparse and fit.is_biased,
            _RESTS_ON_ONE: is_random and count > 2 and fit.rests_on_one,
            "There is one study, so this is its Wald interval, with no variance between studies.": count == 1,
            f"With under {_FEW_STUDIES} studies, the variance between them is hardly known.": is_random
            and 1 < count < _FEW_STUDIES,
            "This interval takes the variance between studies as known, so it is too narrow. hk-floor allows for it.": (
                is_random and 1 < count < 30 and adjust == "none" and fit.tau2 > 0
            ),
            "This interval is narrower than if the studies had one effect. hk-floor prevents that.": (
                adjust == "hk"
                and count > 1
                and fit.quantile(tail) ** 2 * fit.variance < critical(tail) ** 2 / (1 / fit.effects.v).sum()
            ),
        }
        lower, upper = fit.around(measure, tail, fit.variance)
        return Limits(lower, upper, {text: np.array([holds]) for text, holds in notes.items() if holds})

    def estimate(self, rows: Floats, measure: str, adjust: str = "none") -> Floats:
        return to_natural(measure, one(self.fit(rows, measure, adjust).mean))

    def tails(self, rows: Floats, measure: str, null: float, adjust: str = "none") -> tuple[Floats, Floats]:
        fit = self.fit(rows, measure, adjust)
        statistic = one(fit.mean - to_working(measure, null).item()) / np.sqrt(fit.variance)
        if fit.df == np.inf:
            return normal_tails(statistic)
        from scipy.special import stdtr

        return stdtr(fit.df, -statistic), stdtr(fit.df, statistic)

    def parts(self, rows: Floats, measure: str, adjust: str = "none") -> Parts:
        fit = self.fit(rows, measure, adjust)
        return Parts(shares(fit.effects.used, fit.weights), fit.effects.remarks)

    def spread(self, rows: Floats, measure: str, tail: float, adjust: str = "none") -> Spread | None:
        """The limits of tau^2 are by the Q profile (Viechtbauer 2007), whichever its estimate is."""
        from scipy.special import chdtri, gammaincinv

        fit = self.fit(rows, measure, adjust)
        if (df := len(fit.weights) - 1) < 1:
            return None
        targets = chdtri(df, tail), 2 * gammaincinv(df / 2, tail)
        tau2 = np.array([fit.tau2, *map(fit.effects.where_q_is, targets)])
        prediction = fit.around(measure, tail, fit.variance + fit.tau2)[:, 0]
        i2 = tau2 / (tau2 + fit.effects.typical_variance)
        return Spread(tau2, i2, prediction, prediction_notes(df + 1, _prediction_doubt(fit, *tau2[1:])))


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
    effects = model.effects(rows, measure)
    df = len(effects.y) - 1
    tau2 = model.tau2(effects) if model.tau2 and df > 0 else 0.0
    w = 1 / (effects.v + tau2)
    mean, variance = w @ effects.y / w.sum(), 1 / w.sum()
    if adjust == "none" or df < 1:
        return Fit(effects, tau2, w, mean, variance, np.inf)
    factor = effects.q(tau2) / df
    return Fit(effects, tau2, w, mean, variance * (max(factor, 1) if adjust == "hk-floor" else factor), df)


_RANDOM_EFFECTS = (
    ("dersimonian-laird", "dl", _dersimonian_laird, "the method of moments", "DerSimonian and Laird 1986"),
    ("paule-mandel", "pm", _paule_mandel, "the generalized Q statistic", "Paule and Mandel 1982"),
    ("reml", "random-effects", _reml, "restricted maximum likelihood", "Viechtbauer 2005"),
)


def register_inverse_variance(
    kind: Kind, measures: Sequence[str], effects: Callable[[Floats, str], StudyEffects]
) -> None:
    """The common-effect method and the three for random effects."""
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
