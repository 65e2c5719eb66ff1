"""This module gives the Mantel-Haenszel estimates and the test of association.

Each row is a stratum (a, b, c, d), with n1 = a + b, n2 = c + d and n = n1 + n2. Sums run over the strata.
"""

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
from .parts import uninformative, without_remarks

_TINY_INFLATION = 0.08
_MOST_BIAS = 0.2
"""A bias of this many standard errors lowers the coverage of a 95% interval to 94.5%."""


def informative(cells: Floats, measure: str) -> Mask:
    """Select the strata that carry information on the measure."""
    return without_remarks(uninformative(cells, measure))


def support(cells: Floats) -> float:
    """Count the subjects who speak for an effect or against it, whichever are fewer.

    The count is the smaller of sum min(a, d) and sum min(b, c). For one table it is the smallest cell.
    """
    a, b, c, d = cells.T
    return min(np.minimum(a, d).sum(), np.minimum(b, c).sum())


def null_moments(cells: Floats) -> tuple[Floats, Floats]:
    """Return each table's a - E(a) and Var(a), given its margins and no effect (Mantel and Haenszel 1959).

    a - E(a) = a - n1 (a + c) / n = (a d - b c) / n
    Var(a) = n1 n2 (a + c) (b + d) / (n^2 (n - 1))
    """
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
    """Return each stratum's terms R and S of the estimate sum R / sum S. The term S is the stratum's weight.

    rd:  R = (a n2 - c n1) / n = (a d - b c) / n,  S = n1 n2 / n    (Greenland and Robins 1985)
    rr:  R = a n2 / n,                             S = c n1 / n     (Greenland and Robins 1985)
    or:  R = a d / n,                              S = b c / n      (Mantel and Haenszel 1959)
    """
    a, b, c, d = cells.T
    n1 = a + b
    n2 = c + d
    n = np.maximum(cells.sum(axis=1), 1)  # an empty stratum then has terms of 0
    if measure == "rd":
        return (a * d - b * c) / n, n1 * n2 / n
    if measure == "rr":
        return a * n2 / n, c * n1 / n
    return a * d / n, b * c / n


def pooled_estimate(cells: Floats, measure: str) -> Floats:
    """Return the Mantel-Haenszel estimate, sum R / sum S, with R and S from `terms`."""
    r, s = terms(cells, measure)
    return r.sum(keepdims=True) / s.sum()


def _centre_and_error(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    """Return the Mantel-Haenszel estimate on the working scale, and its standard error.

    R and S are from `terms`, and R+ and S+ are their sums. For the difference (Sato 1989),

        Var(RD) = (RD sum P + sum Q) / S+^2,
        P = (n1^2 c - n2^2 a + n1 n2 (n2 - n1) / 2) / n^2,    Q = (a (n2 - c) + c (n1 - a)) / (2 n).

    For the risk ratio (Greenland and Robins 1985),

        Var(log RR) = sum [(n1 n2 (a + c) - a c n) / n^2] / (R+ S+).

    The numerator is computed as n1 a d + n2 b c, which is equal and has no subtraction. For the odds ratio (Robins,
    Breslow and Greenland 1986), with P = (a + d) / n and Q = (b + c) / n,

        Var(log OR) = sum P R / (2 R+^2) + sum (P S + Q R) / (2 R+ S+) + sum Q S / (2 S+^2)
                    = sum (P / R+ + Q / S+) (R / R+ + S / S+) / 2.
    """
    cells = cells[informative(cells, measure)]
    a, b, c, d = cells.T
    n1 = a + b
    n2 = c + d
    n = cells.sum(axis=1)
    r, s = terms(cells, measure)
    r_total = r.sum()
    s_total = s.sum()
    estimate = pooled_estimate(cells, measure)
    if measure == "rd":
        p = (n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / n**2
        q = (a * d + b * c) / (2 * n)
        variance = np.maximum(estimate * p.sum() + q.sum(), 0) / s_total**2
    elif measure == "rr":
        variance = ((n1 * a * d + n2 * b * c) / n**2).sum(keepdims=True) / (r_total * s_total)
    else:
        diagonals = (a + d) / r_total + (b + c) / s_total
        shares = r / r_total + s / s_total
        variance = (diagonals * shares / (2 * n)).sum(keepdims=True)
    return to_working(measure, estimate), np.sqrt(variance)


def weights(cells: Floats, measure: str) -> Floats:
    """Return each stratum's share S / sum S of the weight, or NaN if no stratum has any."""
    _, s = terms(cells, measure)
    if not s.any():
        return np.full(len(s), np.nan)
    return s / s.sum()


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
    """Return Wald limits about the Mantel-Haenszel estimate, with the variances of `_centre_and_error`.

    The variances hold for many small strata, but not if few subjects speak for an effect, or against it.
    """
    is_sparse = support(cells[informative(cells, measure)]) < FEW
    note = "Cells are empty or tiny throughout the strata, so this normal approximation can be too narrow."
    return normal_limits(measure, *_centre_and_error(cells, measure), tail).noting({note: np.array([is_sparse])})


def association(cells: Floats) -> Test | None:
    """Return the Cochran-Mantel-Haenszel test, without a continuity correction (Mantel and Haenszel 1959).

    The statistic is (sum [a - E(a)])^2 / sum Var(a), on 1 degree of freedom. It is None without informative strata.
    """
    deviation, variance = null_moments(cells[informative(cells, "or")])
    if not len(variance):
        return None
    statistic = float(deviation.sum() ** 2 / variance.sum())
    return Test(
        name="Cochran-Mantel-Haenszel chi-square", statistic=statistic, df=1, p_value=chi_square_tail(statistic, 1)
    )
