"""Mantel-Haenszel estimates over strata, and the test of association. Rows are strata."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.checks import Floats, Mask
from ...core.methods import Estimator, Limits, Parts
from ...core.registry import register
from ...core.results import Test
from ..common.normal import FEW, chi_square_tail, normal_limits, wald_tails
from ..common.references import cite
from ..common.scales import to_working
from ..tables.measures import CONTRASTS
from .kind import STRATA
from .parts import others, uninformative

_TINY_INFLATION = 0.08
_MOST_BIAS = 0.2
"""A bias of this many standard errors lowers the coverage of a 95% interval to 94.5%."""


def informative(cells: Floats, measure: str) -> Mask:
    """The strata that bear on a measure."""
    return others(uninformative(cells, measure))


def support(cells: Floats) -> float:
    """The subjects who speak for an effect, or against it, whichever are fewer. For one table, its smallest cell."""
    a, b, c, d = cells.T
    return min(np.minimum(a, d).sum(), np.minimum(b, c).sum())


def null_moments(cells: Floats) -> tuple[Floats, Floats]:
    """Each first cell less its mean, and its variance, given the margins and no effect."""
    a, b, c, d = cells.T
    n = a + b + c + d
    return (a * d - b * c) / n, (a + b) * (c + d) * (a + c) * (b + d) / (n**2 * (n - 1))


def are_tiny(cells: Floats) -> bool:
    """Say whether the strata are as small as matched sets."""
    cells = cells[informative(cells, "or")]
    return len(cells) > 2 and _inflation(cells) > _TINY_INFLATION


def _inflation(cells: Floats) -> float:
    """Give the relative bias of the unconditional log odds ratio, which is about 1 / (n - 1) in strata of n."""
    return float(np.average(1 / (cells.sum(axis=1) - 1), weights=null_moments(cells)[1]))


def inflate_odds_ratio(cells: Floats) -> bool:
    """Say whether the strata bias the unconditional odds ratio enough to spoil its interval.

    The bias depends on the size of the strata, and the standard error falls with their number, so many moderate
    strata do as much harm as a few tiny ones. The log odds ratio is taken to be at least 1 from no effect, so that a
    small effect does not change the choice of method.
    """
    if are_tiny(cells):
        return True
    cells = cells[informative(cells, "or")]
    if len(cells) <= 2:
        return False
    with np.errstate(all="ignore"):
        log_ratio, error = _centre_and_error(cells, "or")
        bias = _inflation(cells) * max(abs(log_ratio.item()), 1.0)
    return bool(bias > _MOST_BIAS * error.item())


def terms(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    """Each stratum's part of the estimate's numerator, and of its denominator, which is its weight."""
    a, b, c, d = cells.T
    n1, n2, n = a + b, c + d, np.maximum(cells.sum(axis=1), 1)
    if measure == "rd":
        return (a * d - b * c) / n, n1 * n2 / n
    if measure == "rr":
        return a * n2 / n, c * n1 / n
    return a * d / n, b * c / n


def pooled_estimate(cells: Floats, measure: str) -> Floats:
    top, bottom = terms(cells, measure)
    return top.sum(keepdims=True) / bottom.sum()


def _centre_and_error(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    cells = cells[informative(cells, measure)]
    a, b, c, d = cells.T
    n1, n2, n = a + b, c + d, cells.sum(axis=1)
    top, bottom = terms(cells, measure)
    r, s, estimate = top.sum(), bottom.sum(), pooled_estimate(cells, measure)
    if measure == "rd":  # Sato 1989
        p = (n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / n**2
        q = (a * d + b * c) / (2 * n)
        variance = np.maximum(estimate * p.sum() + q.sum(), 0) / s**2
    elif measure == "rr":  # Greenland and Robins 1985
        variance = ((n1 * a * d + n2 * b * c) / n**2).sum(keepdims=True) / (r * s)
    else:  # Robins, Breslow and Greenland 1986, whose four sums factor so
        diagonals = (a + d) / r + (b + c) / s
        shares = top / r + bottom / s
        variance = (diagonals * shares / (2 * n)).sum(keepdims=True)
    return to_working(measure, estimate), np.sqrt(variance)


def weights(cells: Floats, measure: str) -> Floats:
    """Each stratum's share of the estimate, which is a weighted mean of the strata's own; NaN if none has any."""
    own = terms(cells, measure)[1]
    return own / own.sum() if own.any() else np.full(len(own), np.nan)


@register(
    STRATA,
    "mantel-haenszel",
    CONTRASTS,
    "Pooled over strata, with the variances of Sato (rd), Greenland-Robins (rr) and Robins-Breslow-Greenland (or)",
    cite("Mantel and Haenszel 1959", "Greenland and Robins 1985", "Robins, Breslow and Greenland 1986", "Sato 1989"),
    wording={
        "rd": "about the Mantel-Haenszel estimate [Greenland and Robins 1985], with Sato's variance [Sato 1989]",
        "rr": "about the log of the Mantel-Haenszel estimate [Greenland and Robins 1985]",
        "or": "about the log of the Mantel-Haenszel estimate "
        "[Mantel and Haenszel 1959; Robins, Breslow and Greenland 1986]",
    },
    aliases=["mh", "cmh"],
    tails=partial(wald_tails, _centre_and_error),
    estimator=Estimator("pooled", pooled_estimate),
    parts=lambda cells, measure: Parts(weights(cells, measure), uninformative(cells, measure)),
)
def mantel_haenszel(cells: Floats, measure: str, tail: float) -> Limits:
    """The variances hold for many small strata, but not if few subjects speak for an effect, or against it."""
    is_sparse = support(cells[informative(cells, measure)]) < FEW
    note = "Cells are empty or tiny throughout the strata, so this normal approximation can be too narrow."
    return normal_limits(measure, *_centre_and_error(cells, measure), tail).noting({note: np.array([is_sparse])})


def association(cells: Floats) -> Test | None:
    """The Cochran-Mantel-Haenszel test, without a continuity correction."""
    deviation, variance = null_moments(cells[informative(cells, "or")])
    if not len(variance):
        return None
    statistic = float(deviation.sum() ** 2 / variance.sum())
    return Test(
        name="Cochran-Mantel-Haenszel chi-square", statistic=statistic, df=1, p_value=chi_square_tail(statistic, 1)
    )
