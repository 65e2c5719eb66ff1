"""This module tests whether the strata share one effect, where the test keeps its size. Each row is a stratum."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.results import Test
from ...numerics.compiling.threads import map_rows
from ...numerics.score.two_binomials import restricted_fits
from ..common.normal import chi_square_tail
from ..common.scales import CONTRAST_OF, to_working
from .effects import table_effects
from .mantel_haenszel import informative, pooled_estimate

# Chosen by simulation, so that a test that is shown rejects at most 8% of the time at 5%: see benchmarks/sparse.py.
_MOST_BIAS = 0.15
_LEAST_TYPICAL = 2.5
_LEAST_TOTAL = 8.0

TOO_FEW = "fewer than two strata bear on it"
EXTREME = "the pooled value is at the end of its range"
SPARSE = "the strata are too sparse, and the test would find differences that are not there"


def _too_sparse(expected: Floats) -> bool:
    """Say whether the strata's expected counts under the common effect are too small for the test.

    A stratum of n adds about n / (n - 1) to the statistic where the chi-square allows for 1; over many small strata
    that bias outgrows the statistic's standard deviation. And small expected counts give it a heavy tail.
    """
    bias = (1 / (expected.sum(axis=1) - 1)).sum() / np.sqrt(2 * (len(expected) - 1))
    least = expected.min(axis=1)
    harmonic_mean = 1 / np.mean(1 / least)
    return not (bias <= _MOST_BIAS and harmonic_mean >= _LEAST_TYPICAL and least.sum() >= _LEAST_TOTAL)


def homogeneity(cells: Floats, measure: str) -> Test | str:
    """Return the score test of homogeneity, or the reason why there is none.

    Let p1 and p2 be a stratum's likeliest risks at the Mantel-Haenszel estimate, q = 1 - p, and g the identity, log
    or logit. The stratum's score S, its weight w and the statistic, on k - 1 degrees of freedom, are

        S = g'(p1) (a / n1 - p1) - g'(p2) (c / n2 - p2),    1 / w = g'(p1)^2 p1 q1 / n1 + g'(p2)^2 p2 q2 / n2,
        sum w S^2 - (sum w S)^2 / sum w  =  sum w (S - sum w S / sum w)^2.

    The subtracted term is Tarone's (1985), and allows for an estimate that is not the maximum-likelihood one. For the
    odds ratio, the first term is Breslow and Day's (1980) statistic. The code uses the form on the right, which
    cannot be negative, and writes a - n1 p1 as a q1 - b p1, which keeps its digits when p1 is near 1.
    """
    cells = cells[informative(cells, measure)]
    if len(cells) < 2:
        return TOO_FEW
    with np.errstate(all="ignore"):
        pooled = float(to_working(measure, pooled_estimate(cells, measure))[0])
        if not np.isfinite(pooled):
            return EXTREME
        a, b, c, d = cells.T
        n1 = a + b
        n2 = c + d
        p1, q1, p2, q2 = map_rows(restricted_fits, cells, 4, CONTRAST_OF[measure], pooled)
        if _too_sparse(np.column_stack([n1 * p1, n1 * q1, n2 * p2, n2 * q2])):
            return SPARSE
    slope1 = _link_slope(measure, p1, q1)
    slope2 = _link_slope(measure, p2, q2)
    score = slope1 * (a * q1 - b * p1) / n1 - slope2 * (c * q2 - d * p2) / n2
    w = 1 / (slope1**2 * p1 * q1 / n1 + slope2**2 * p2 * q2 / n2)
    statistic = float(w @ (score - w @ score / w.sum()) ** 2)
    name = "Breslow-Day-Tarone" if measure == "or" else "score test"
    return Test(name=name, statistic=statistic, df=len(cells) - 1, p_value=chi_square_tail(statistic, len(cells) - 1))


def q_is_unreliable(cells: Floats, measure: str) -> bool:
    """Say whether Cochran's Q rejects too readily for these tables.

    It does where a study's Wald variance shrinks as its estimate strays: always for a risk difference, and for a risk
    ratio when the studies in which most subjects have the event hold over a quarter of the weight.
    """
    if measure != "rr":
        return measure == "rd"
    effects = table_effects(cells, measure)
    a, b, c, d = cells[effects.used].T
    weights = 1 / effects.v
    return bool(weights[a + c > b + d].sum() > 0.25 * weights.sum())


def _link_slope(measure: str, p: Floats, q: Floats) -> Floats:
    """Return g'(p), where g is the identity for rd, the log for rr and the logit for or."""
    if measure == "rd":
        return np.ones_like(p)
    if measure == "rr":
        return 1 / p
    return 1 / (p * q)
