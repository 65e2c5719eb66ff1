"""This module gives Mantel-Haenszel estimates and tests for two rates within strata (Greenland and Robins 1985).

Each row is a stratum (x1, t1, x2, t2), with T = t1 + t2 and the weight w = t1 t2 / T. Summing over the strata,

    R = sum x1 t2 / T,    S = sum x2 t1 / T,    H = sum (x1 + x2) t1 t2 / T^2.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.checks import Floats, Mask
from ...core.kinds import Kind, Observed, Stratification
from ...core.methods import Estimator, Limits, Notes, Parts
from ...core.registry import register, register_kind
from ...core.results import Test
from ...numerics.score.poisson import restricted_rates
from ..common.normal import FEW, chi_square_tail, normal_limits, wald_tails
from ..common.references import cite
from ..common.scales import SWAPPED, to_working
from ..strata.homogeneity import SPARSE, TOO_FEW
from ..strata.parts import EMPTY_GROUP, NO_EVENTS
from .kind import COLUMNS, RATES, with_some_time
from .rates import MEASURES, Rates, rows_of_rates, value_of
from .score import centre_and_error

# Chosen by simulation, so that a test that is shown rejects at most 8% of the time at 5%: see benchmarks/sparse.py.
_MOST_BIAS = 0.06
_MOST_KURTOSIS = 0.1
_LEAST_KEPT = 0.75


@dataclass(frozen=True, eq=False)
class StratifiedRates:
    """The rates in this array are the strata of one study, and are analysed together."""

    rates: Rates


def _observed(data: StratifiedRates) -> Observed:
    rows = rows_of_rates(data.rates)
    x1, t1, x2, t2 = rows.sum(axis=0).tolist()
    return Observed(rows, (), dict(zip(COLUMNS, (int(x1), t1, int(x2), t2))))


def likeliest_rates(rows: Floats, measure: str, effects: Floats) -> Floats:
    """Return each row's two maximum-likelihood rates, given its effect on the working scale.

    Given the ratio rr, the second rate is (x1 + x2) / (rr t1 + t2). Given the difference u, it is the larger root m of
    T m^2 + (T u - x1 - x2) m - x2 u = 0 (Miettinen and Nurminen 1985).
    """
    if measure == "rd":
        rates = np.empty((len(rows), 2))
        restricted_rates(np.column_stack([rows, effects]), rates)
        return rates
    x1, t1, x2, t2 = rows.T
    rr = np.exp(effects)
    rate2 = (x1 + x2) / (rr * t1 + t2)
    return np.column_stack([rr * rate2, rate2])


def _redrawn(rows: Floats, measure: str, effects: Floats, rng: np.random.Generator) -> Floats:
    """Simulate each stratum again with its own times, from the likeliest rates that have the given effect."""
    times = rows[:, 1::2]
    events = rng.poisson(np.nan_to_num(likeliest_rates(rows, measure, effects) * times))
    return np.stack([events, times], axis=-1).reshape(-1, 4)


RATE_STRATA = register_kind(
    Kind(
        name="strata of rates",
        title="strata or studies with person-time",
        data=StratifiedRates,
        columns=COLUMNS,
        observed=_observed,
        from_rows=lambda rows: StratifiedRates(Rates(*rows.T)),
        measures=MEASURES,
        estimate=lambda rows, measure: value_of(rows.sum(axis=0, keepdims=True), measure),
        defaults=dict.fromkeys(("rd", "rr"), "scas"),
        swapped=SWAPPED,
        joint=True,
        redrawn=_redrawn,
        from_counts=with_some_time,
    )
)


def has_both_groups(rows: Floats) -> Mask:
    """Select the strata in which both groups have some time."""
    _, t1, _, t2 = rows.T
    return (t1 > 0) & (t2 > 0)


def _sums(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the groups' weighted events R and S, and the variance H of R - S when the rates are equal."""
    x1, t1, x2, t2 = rows[has_both_groups(rows)].T
    share1 = t1 / (t1 + t2)
    share2 = t2 / (t1 + t2)
    r = (x1 * share2).sum(keepdims=True)
    s = (x2 * share1).sum(keepdims=True)
    h = ((x1 + x2) * share1 * share2).sum(keepdims=True)
    return r, s, h


def weights(rows: Floats, measure: str) -> Floats:
    """Return each stratum's share of the weight, or NaN if no stratum has any.

    The estimate is a weighted mean of the strata's own, with the weights t1 t2 / T for rd and x2 t1 / T for rr.
    """
    _, t1, x2, t2 = rows.T
    with np.errstate(all="ignore"):
        own = np.where(has_both_groups(rows), (t2 if measure == "rd" else x2) * t1 / (t1 + t2), 0.0)
        return own / own.sum()


def uninformative(rows: Floats, measure: str) -> Notes:
    """Mark the strata that carry no information on the measure, each under its reason."""
    x1, _, x2, _ = rows.T
    both = has_both_groups(rows)
    return {EMPTY_GROUP: ~both, NO_EVENTS: both & (x1 + x2 == 0) & (measure == "rr")}


def mantel_haenszel_parts(rows: Floats, measure: str) -> Parts:
    return Parts(weights(rows, measure), uninformative(rows, measure))


def pooled_estimate(rows: Floats, measure: str) -> Floats:
    """Return the Mantel-Haenszel rate ratio R / S, or the rate difference (R - S) / sum w."""
    r, s, _ = _sums(rows)
    if measure == "rr":
        return r / s
    _, t1, _, t2 = rows[has_both_groups(rows)].T
    w = t1 * t2 / (t1 + t2)
    return (r - s) / w.sum()


def _centre_and_error(rows: Floats, measure: str) -> tuple[Floats, Floats]:
    """Return the estimate on the working scale, and its standard error (Greenland and Robins 1985).

    Var(log RR) = H / (R S), and Var(RD) = sum w^2 (x1 / t1^2 + x2 / t2^2) / (sum w)^2.
    """
    r, s, h = _sums(rows)
    if measure == "rr":
        return np.log(r / s), np.sqrt(h / (r * s))
    rows = rows[has_both_groups(rows)]
    _, errors = centre_and_error(rows, measure)
    variance = ((weights(rows, measure) * errors) ** 2).sum(keepdims=True)
    return pooled_estimate(rows, measure), np.sqrt(variance)


@register(
    RATE_STRATA,
    "mantel-haenszel",
    ["rd", "rr"],
    "Pooled over strata, with the variances of Greenland and Robins",
    cite("Greenland and Robins 1985"),
    wording={
        "rd": "about the Mantel-Haenszel estimate for person-time",
        "rr": "about the log of the Mantel-Haenszel estimate for person-time",
    },
    aliases=["mh"],
    tails=partial(wald_tails, _centre_and_error),
    estimator=Estimator("pooled", pooled_estimate),
    parts=mantel_haenszel_parts,
)
def mantel_haenszel(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Wald limits about the Mantel-Haenszel estimate, with the variances of `_centre_and_error`."""
    fewest = rows[has_both_groups(rows), ::2].sum(axis=0).min(keepdims=True)
    note = f"A group has under {2 * FEW} events in all, so this normal approximation can be too narrow."
    return normal_limits(measure, *_centre_and_error(rows, measure), tail).noting({note: fewest < 2 * FEW})


def association(rows: Floats) -> Test:
    """Test for no association by (R - S)^2 / H on 1 degree of freedom, without a continuity correction."""
    r, s, h = (value.item() for value in _sums(rows))
    statistic = (r - s) ** 2 / h if h else 0.0
    return Test(name="Mantel-Haenszel chi-square", statistic=statistic, df=1, p_value=chi_square_tail(statistic, 1))


def in_homogeneity(rows: Floats, measure: str) -> Mask:
    """Select the strata whose term in the test of homogeneity is defined."""
    events = rows[:, ::2]
    if measure == "rr":
        return has_both_groups(rows) & events.all(axis=1)
    return has_both_groups(rows) & events.any(axis=1)


def contributions(rows: Floats) -> Notes:
    """Say what the strata that lack time or events contribute."""
    both = has_both_groups(rows)
    events = rows[:, ::2]
    notes = {
        "A group has no time, so no information.": ~both,
        "No events, so no information on RR or on homogeneity; they count towards RD.": both & ~events.any(axis=1),
        "A group has no events, so no information on the homogeneity of RR; they count towards RR and RD.": (
            both & events.any(axis=1) & ~events.all(axis=1)
        ),
    }
    return {note: mask for note, mask in notes.items() if mask.any()}


def _too_skewed(rows: Floats, difference: float) -> bool:
    """Say whether the strata's differences are too far from normal to test, at the likeliest common-effect rates.

    A difference with skewness g, over its estimated standard error, has a mean square of about 1 + 2 g^2; over many
    strata that bias outgrows the statistic's standard deviation. And a large excess kurtosis gives it a heavy tail.
    """
    _, t1, _, t2 = rows.T
    rate1, rate2 = likeliest_rates(rows, "rd", np.full(len(rows), difference)).T
    # These are the second, third and fourth cumulants of x1 / t1 - x2 / t2.
    variance = rate1 / t1 + rate2 / t2
    third = rate1 / t1**2 - rate2 / t2**2
    fourth = rate1 / t1**3 + rate2 / t2**3
    bias = (2 * third**2 / variance**3).sum() / np.sqrt(2 * (len(rows) - 1))
    return not (bias <= _MOST_BIAS and (fourth / variance**2).max() <= _MOST_KURTOSIS)


def homogeneity(rows: Floats, measure: str) -> Test | str:
    """Return Wald's test of homogeneity, or the reason why there is none.

    With the strata's own estimates y and variances v on the working scale, the statistic is sum (y - centre)^2 / v on
    k - 1 degrees of freedom. The centre is the Mantel-Haenszel estimate. Where that inflates the statistic for a
    difference, the test about the inverse-variance mean is offered as well.
    """
    kept = rows[in_homogeneity(rows, measure)]
    df = len(kept) - 1
    if df < 1:
        return TOO_FEW
    with np.errstate(all="ignore"):
        pooled = to_working(measure, pooled_estimate(rows, measure))
        y, error = centre_and_error(kept, measure)
        if measure == "rd" and _too_skewed(kept, pooled.item()):
            return SPARSE
    if measure == "rr" and len(kept) < _LEAST_KEPT * in_homogeneity(rows, "rd").sum():
        return SPARSE  # the strata with events in both groups are then a selection, with another ratio
    precision = error**-2.0

    def test_about(centre: Floats, name: str) -> Test:
        statistic = float(precision @ (y - centre) ** 2)
        return Test(name=name, statistic=statistic, df=df, p_value=chi_square_tail(statistic, df))

    # The statistic is too large, on average, by the variance of its centre over the least possible, less 1.
    _, pooled_error = _centre_and_error(rows, measure)
    excess = precision.sum() * pooled_error.item() ** 2 - 1
    test = test_about(pooled, "Wald test")
    if measure == "rr" or excess <= _MOST_BIAS * np.sqrt(2 * df):
        return test
    return replace(test, instead=test_about(precision @ y / precision.sum(), "about the inverse-variance mean"))


RATES_IN_STRATA = Stratification(
    each=RATES,
    pooled=RATE_STRATA,
    usual_methods=[("mantel-haenszel",)],
    homogeneity=homogeneity,
    association=association,
    contributions=lambda rows, measures: contributions(rows),
)
