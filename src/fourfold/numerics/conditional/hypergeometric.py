"""These kernels give conditional tests, limits and estimates for the log odds ratio t of one table.

With all margins fixed, an outcome is the offset j of the first cell from its observed value, so j = 0 is the observed
table. Its law is Fisher's (1935) noncentral hypergeometric distribution:

    P(j) is proportional to exp(t j) / [(a + j)! (b - j)! (c - j)! (d + j)!],    -min(a, d) <= j <= min(b, c).

A p-value counts the share h of the observed outcome, which is 1 for an exact test and 0.5 for mid-p (Lancaster 1961).

    The equal-tailed lower limit solves P(j > 0) + h P(0) = alpha / 2 (Cornfield 1956).
    The test by probability adds up the outcomes that are no likelier than the observed one (Baptista and Pike 1977).
    Where j = 0 is above the mode, its p-value is P(j > 0) + h P(0) + P(j <= k), for the greatest such outcome k < 0.

An upper limit is minus the lower limit with the groups exchanged.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..score.two_binomials import informative
from ..tools.restricted import LOG_ODDS, Four, cells_at, fit, swap
from ..tools.roots import find_rising_root, find_root
from ..tools.special import probit, stirling_error


@kernel
def tail_sums(cells: Four, t: float, k: float, cut: float) -> tuple[float, float, float, float, float]:
    """Return P(j < 0), P(j = 0), P(j > 0), P(j <= k) and the mean of j, at the log odds ratio t.

    The terms run outwards from near the mode, first up and then down, by the recurrence

        P(j + 1) / P(j) = exp(t) (b - j)(c - j) / [(a + j + 1)(d + j + 1)].

    They stop below `cut` times the first term, so the cost is proportional to the standard deviation of j.
    """
    a, b, c, d = cells
    first = -min(a, d)
    last = min(b, c)
    odds_ratio = math.exp(t)
    # The fitted first cell is near the mode, and n1 p1 - a = b p1 - a q1. An empty margin gives NaN, and so `first`.
    p1, q1, _, _ = fit(LOG_ODDS, cells, t)
    mode = min(max(first, np.rint(b * p1 - a * q1)), last)
    below = at = above = up_to_k = moment = 0.0
    most_terms = 1000 + 64 * int(math.sqrt(last - first))  # over 100 standard deviations
    for downwards in range(2):
        j = mode
        term = 1.0
        end = first if downwards else last
        for _ in range(most_terms):
            if not downwards or j != mode:  # the mode is counted once
                below += term * (j < 0.0)
                at += term * (j == 0.0)
                above += term * (j > 0.0)
                up_to_k += term * (j <= k)
                moment += term * j
            if not term >= cut or j == end:
                break
            if downwards:
                term *= (a + j) * (d + j) / (odds_ratio * (b - j + 1.0) * (c - j + 1.0))
            else:
                term *= odds_ratio * (b - j) * (c - j) / ((a + j + 1.0) * (d + j + 1.0))
            j += 1.0 - 2.0 * downwards
    total = below + at + above
    return below / total, at / total, above / total, up_to_k / total, moment / total


@kernel
def gart_estimate(cells: Four) -> tuple[float, float]:
    """Return the log odds ratio and its standard error after adding 0.5 to every cell (Gart 1966), as a start."""
    a, b, c, d = cells
    a += 0.5
    b += 0.5
    c += 0.5
    d += 0.5
    return math.log(a * d / (b * c)), math.sqrt(1.0 / a + 1.0 / b + 1.0 / c + 1.0 / d)


@kernel
def _excess(t: float, args: Any) -> float:
    """Return probit(p) - z for the p-value p = P(j > 0) + h P(0) + P(j <= k). That scale is nearly linear in t."""
    cells, k, observed_share, z, cut = args
    below, at, above, up_to_k, _ = tail_sums(cells, t, k, cut)
    p_value = above + observed_share * at + up_to_k
    complement = below - up_to_k + (1.0 - observed_share) * at
    return probit(p_value, complement) - z


@kernel
def _equal_tailed_limit(cells: Four, tail: float, observed_share: float) -> float:
    """Solve P(j > 0) + h P(0) = `tail` for t (Cornfield 1956)."""
    centre, sd = gart_estimate(cells)
    z = probit(tail, 1.0 - tail)
    args = cells, -math.inf, observed_share, z, 1e-13 * tail
    return find_rising_root(_excess, args, centre + z * sd, 0.2 * sd, 1e-11 * sd)


@kernel
def _log_gamma_ratio(x: float, k: float) -> float:
    """Return log Gamma(x + k) - log Gamma(x), by Stirling's formula with its large terms cancelled algebraically."""
    return (x - 0.5) * math.log1p(k / x) + k * (math.log(x + k) - 1.0) + stirling_error(x + k) - stirling_error(x)


@kernel
def log_factorial_ratio(cells: Four, j: float) -> float:
    """Return log [(a + j)! (d + j)! (b - j)! (c - j)! / (a! d! b! c!)], which is log [P(0) / P(j)] at t = 0."""
    a, b, c, d = cells
    return (
        _log_gamma_ratio(a + 1.0, j)
        + _log_gamma_ratio(d + 1.0, j)
        + _log_gamma_ratio(b + 1.0, -j)
        + _log_gamma_ratio(c + 1.0, -j)
    )


@kernel
def _tie(cells: Four, k: float) -> float:
    """Return the t at which P(k) = P(0), for k < 0. It rises with k, and above it k is the less likely of the two."""
    t = log_factorial_ratio(cells, k) / k
    if abs(t) < 1e-13:  # a symmetric table ties at exactly 0
        return 0.0
    return t


@kernel
def _limit_by_probability(cells: Four, alpha: float, observed_share: float) -> float:
    """Return the lowest t that the test by probability accepts (Baptista and Pike 1977).

    As t rises, the outcomes k < 0 join the p-value one by one, each at its tie with the observed outcome. The p-value
    jumps up at each tie, and between ties it falls and then rises. A search over k finds the first tie at which it
    reaches alpha. That tie is the limit, unless the p-value has already risen through alpha since the tie before.
    """
    a, _, _, d = cells
    first = -min(a, d)
    z = probit(alpha, 1.0 - alpha)
    cut = 1e-13 * alpha
    _, sd = gart_estimate(cells)

    # The search bisects, but starts at the normal approximation to k and moves from it by at most a doubling step.
    rejected_k = first - 1.0
    accepted_k = -1.0
    step = 1.0
    k = float(round(2.0 * probit(0.5 * alpha, 1.0 - 0.5 * alpha) / sd))
    for _ in range(200):
        if not accepted_k - rejected_k > 1.0:
            break
        k = min(max(k, rejected_k + 1.0), accepted_k - 1.0)
        if _excess(_tie(cells, k), (cells, k, observed_share, z, cut)) >= -1e-11:
            accepted_k = k
        else:
            rejected_k = k
        middle = float(math.floor(0.5 * (rejected_k + accepted_k)))
        k = min(max(middle, k - step), k + step)
        step *= 2.0

    jump = _tie(cells, accepted_k)
    args = cells, rejected_k, observed_share, z, cut
    before_jump = _excess(jump, args)
    if before_jump <= 0.0:
        return jump
    if rejected_k < first:  # the lower tail is still empty, so the upper has all of alpha
        return _equal_tailed_limit(cells, alpha, observed_share)
    previous_jump = _tie(cells, rejected_k)
    return find_root(_excess, args, previous_jump, _excess(previous_jump, args), jump, before_jump, 1e-11 * sd)


@entry
def conditional_limits(rows: Floats, out: Floats, tail: float, observed_share: float, by_probability: bool) -> None:
    """Write the lower and upper limit of t for each row (a, b, c, d), or NaN if a margin is empty."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        for side in range(2):
            a, _, _, d = cells
            if not informative(LOG_ODDS, cells):
                t = math.nan
            elif min(a, d) == 0.0:
                t = -math.inf
            elif by_probability:
                t = _limit_by_probability(cells, 2.0 * tail, observed_share)
            else:
                t = _equal_tailed_limit(cells, tail, observed_share)
            out[i, side] = -t if side else t
            cells = swap(cells)


@kernel
def _last_less_likely(cells: Four, t: float) -> float:
    """Return the greatest k < 0 with P(k) <= P(0) to within rounding, or one less than the least outcome if none."""
    a, _, _, d = cells
    low = -min(a, d) - 1.0
    high = 0.0
    for _ in range(64):
        if not high - low > 1.0:
            break
        k = float(math.floor(0.5 * (low + high)))
        if _tie(cells, k) <= t - 1e-9 / k + 2e-14:
            low = k
        else:
            high = k
    return low


@entry
def conditional_tails(rows: Floats, out: Floats, t: float, observed_share: float, by_probability: bool) -> None:
    """Write the upper and the lower one-sided p-value at t for each row (a, b, c, d), or NaN if a margin is empty.

    The test by probability is two-sided only, so each column gets half of its p-value.
    """
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        _, b, c, _ = cells
        oriented_t = t
        k = -math.inf
        if by_probability:
            if min(b, c) > 0.0 and -t < _tie(swap(cells), -1.0):  # P(1) > P(0), so j = 0 is below the mode
                cells = swap(cells)
                oriented_t = -t
            k = _last_less_likely(cells, oriented_t)
        below, at, above, up_to_k, _ = tail_sums(cells, oriented_t, k, 1e-300)
        if not informative(LOG_ODDS, cells):
            out[i, 0] = out[i, 1] = math.nan
        elif by_probability:
            out[i, 0] = out[i, 1] = 0.5 * (above + observed_share * at + up_to_k)
        else:
            out[i, 0] = above + observed_share * at
            out[i, 1] = below + observed_share * at


@kernel
def _mean_offset(t: float, cells: Four) -> float:
    """Return the mean of j, which rises with t."""
    _, _, _, _, mean = tail_sums(cells, t, -math.inf, 1e-16)
    return mean


@entry
def conditional_estimates(rows: Floats, out: Floats) -> None:
    """Write the conditional maximum-likelihood estimate for each row (a, b, c, d): the t at which j has mean 0."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        a, b, c, d = cells
        centre, sd = gart_estimate(cells)
        if min(a, b, c, d) == 0.0:  # the estimate is infinite or NaN, as the sample's is
            out[i, 0] = math.log(a * d / (b * c))
        else:
            out[i, 0] = find_rising_root(_mean_offset, cells, centre, 0.05 * sd, 1e-11 * sd)
