"""Two rates within strata: Mantel-Haenszel estimates and tests (Greenland and Robins 1985). Rows are strata."""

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
_MOST_BIAS, _MOST_KURTOSIS, _LEAST_KEPT = 0.06, 0.1, 0.75


@dataclass(frozen=True, eq=False)
class StratifiedRates:
    """An array of rates that are parts of one study."""

    rates: Rates


def _observed(data: StratifiedRates) -> Observed:
    rows = rows_of_rates(data.rates)
    x1, t1, x2, t2 = rows.sum(axis=0).tolist()
    return Observed(rows, (), dict(zip(COLUMNS, (int(x1), t1, int(x2), t2))))


def likeliest_rates(rows: Floats, measure: str, effects: Floats) -> Floats:
    """Each row's two rates, given its effect on the working scale."""
    if measure == "rd":
        restricted_rates(np.column_stack([rows, effects]), rates := np.empty((len(rows), 2)))
        return rates
    x1, t1, x2, t2 = rows.T
    second = (x1 + x2) / (np.exp(effects) * t1 + t2)
    return np.column_stack([np.exp(effects) * second, second])


def _redrawn(rows: Floats, measure: str, effects: Floats, rng: np.random.Generator) -> Floats:
    events = rng.poisson(np.nan_to_num(likeliest_rates(rows, measure, effects) * rows[:, 1::2]))
    return np.stack([events, rows[:, 1::2]], axis=-1).reshape(-1, 4)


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
    """The strata that count."""
    return (rows[:, 1] > 0) & (rows[:, 3] > 0)


def _sums(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """The weighted events R and S of the two groups, and the variance H of R - S when the rates are equal."""
    x1, t1, x2, t2 = rows[has_both_groups(rows)].T
    share1, share2 = t1 / (t1 + t2), t2 / (t1 + t2)
    r, s, h = (terms.sum(keepdims=True) for terms in (x1 * share2, x2 * share1, (x1 + x2) * share1 * share2))
    return r, s, h


def weights(rows: Floats, measure: str) -> Floats:
    """Each stratum's share of the estimate, which is a weighted mean of the strata's own; NaN if none has any."""
    _, t1, x2, t2 = rows.T
    with np.errstate(all="ignore"):
        own = np.where(has_both_groups(rows), (t2 if measure == "rd" else x2) * t1 / (t1 + t2), 0.0)
        return own / own.sum()


def uninformative(rows: Floats, measure: str) -> Notes:
    both = has_both_groups(rows)
    return {EMPTY_GROUP: ~both, NO_EVENTS: both & (rows[:, 0] + rows[:, 2] == 0) & (measure == "rr")}


def mantel_haenszel_parts(rows: Floats, measure: str) -> Parts:
    return Parts(weights(rows, measure), uninformative(rows, measure))


def pooled_estimate(rows: Floats, measure: str) -> Floats:
    r, s, _ = _sums(rows)
    _, t1, _, t2 = rows[has_both_groups(rows)].T
    return r / s if measure == "rr" else (r - s) / (t1 * t2 / (t1 + t2)).sum()


def _centre_and_error(rows: Floats, measure: str) -> tuple[Floats, Floats]:
    r, s, h = _sums(rows)
    if measure == "rr":
        return np.log(r / s), np.sqrt(h / (r * s))
    rows = rows[has_both_groups(rows)]
    variance = ((weights(rows, measure) * centre_and_error(rows, measure)[1]) ** 2).sum(keepdims=True)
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
    fewest = rows[has_both_groups(rows), ::2].sum(axis=0).min(keepdims=True)
    note = f"A group has under {2 * FEW} events in all, so this normal approximation can be too narrow."
    return normal_limits(measure, *_centre_and_error(rows, measure), tail).noting({note: fewest < 2 * FEW})


def association(rows: Floats) -> Test:
    """Without a continuity correction."""
    r, s, h = (value.item() for value in _sums(rows))
    statistic = (r - s) ** 2 / h if h else 0.0
    return Test(name="Mantel-Haenszel chi-square", statistic=statistic, df=1, p_value=chi_square_tail(statistic, 1))


def in_homogeneity(rows: Floats, measure: str) -> Mask:
    """The strata whose term of the statistic is defined."""
    events = rows[:, ::2]
    return has_both_groups(rows) & (events.all(axis=1) if measure == "rr" else events.any(axis=1))


def contributions(rows: Floats) -> Notes:
    """What the strata that lack something contributed."""
    both, events = has_both_groups(rows), rows[:, ::2]
    notes = {
        "A group has no time, so no information.": ~both,
        "No events, so no information on RR or on homogeneity; they count towards RD.": both & ~events.any(axis=1),
        "A group has no events, so no information on the homogeneity of RR; they count towards RR and RD.": (
            both & events.any(axis=1) & ~events.all(axis=1)
        ),
    }
    return {note: mask for note, mask in notes.items() if mask.any()}


def _too_skewed(rows: Floats, difference: float) -> bool:
    """For the difference's test, from each stratum's likeliest rates under the common difference.

    A difference with skewness g, over its estimated standard error, has a mean square of about 1 + 2 g^2; over many
    strata that bias outgrows the statistic's standard deviation. And a large excess kurtosis gives it a heavy tail.
    """
    _, t1, _, t2 = rows.T
    rate1, rate2 = likeliest_rates(rows, "rd", np.full(len(rows), difference)).T
    variance, third, fourth = (rate1 / t1**k + (-1) ** (k + 1) * rate2 / t2**k for k in (1, 2, 3))
    bias = (2 * third**2 / variance**3).sum() / np.sqrt(2 * (len(rows) - 1))
    return not (bias <= _MOST_BIAS and (fourth / variance**2).max() <= _MOST_KURTOSIS)


def homogeneity(rows: Floats, measure: str) -> Test | str:
    """Wald's test about the Mantel-Haenszel estimate, or why there is none."""
    if len(kept := rows[in_homogeneity(rows, measure)]) < 2:
        return TOO_FEW
    with np.errstate(all="ignore"):
        pooled = to_working(measure, pooled_estimate(rows, measure))
        own, error = centre_and_error(kept, measure)
        if measure == "rd" and _too_skewed(kept, pooled.item()):
            return SPARSE
    if measure == "rr" and len(kept) < _LEAST_KEPT * in_homogeneity(rows, "rd").sum():
        return SPARSE  # the strata with events in both groups are then a selection, with another ratio
    precision = error**-2.0

    def about(centre: Floats, name: str) -> Test:
        statistic, df = float(precision @ (own - centre) ** 2), len(kept) - 1
        return Test(name=name, statistic=statistic, df=df, p_value=chi_square_tail(statistic, df))

    # The statistic is too large, on average, by the variance of its centre over the least possible, less 1.
    excess = precision.sum() * _centre_and_error(rows, measure)[1].item() ** 2 - 1
    if measure == "rr" or excess <= _MOST_BIAS * np.sqrt(2 * (len(kept) - 1)):
        return about(pooled, "Wald test")
    sounder = about(precision @ own / precision.sum(), "about the inverse-variance mean")
    return replace(about(pooled, "Wald test"), instead=sounder)


RATES_IN_STRATA = Stratification(
    each=RATES,
    pooled=RATE_STRATA,
    usual_methods=[("mantel-haenszel",)],
    homogeneity=homogeneity,
    association=association,
    contributions=lambda rows, measures: contributions(rows),
)
