"""This module estimates one odds ratio for all the tables, given their margins: exactly, by mid-p, or by Peto.

Each row is a stratum. Given its margins and the log odds ratio t, a table's first cell takes the value x with
probability proportional to C(a + b, x) C(c + d, a + c - x) exp(t x). Inference rests on J, the sum of the first cells
less its observed value (Mehta, Patel and Gray 1985). The estimate solves E(J) = 0, and the limits solve

    P(J > 0) + share P(J = 0) = tail  (lower),        P(J < 0) + share P(J = 0) = tail  (upper),

where `share` is 1 for the exact method, and 1/2 for mid-p (Lancaster 1961).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ...core.errors import TooLargeError
from ...core.methods import Estimator, Limits, Parts
from ...core.registry import register
from ...numerics.conditional.tilting import cumulants, relative_probabilities
from ..common.normal import critical, normal_limits, wald_tails
from ..common.references import cite
from .kind import STRATA
from .mantel_haenszel import informative, null_moments
from .parts import as_row, remembered, shares, uninformative

_MOST_SPREAD = 1e6
_LEAST_FOR_FFT = 300
# A convolution drops the probabilities at its ends that are under this fraction of its largest.
_NEGLIGIBLE = 1e-17
_NEGLIGIBLE_AFTER_FFT = 1e-15

_LOWER = 0
_UPPER = 1


class _CountDistribution(NamedTuple):
    """A count takes the values first, first + 1, ... with these probabilities. Its other values are negligible."""

    first: float
    probabilities: Floats


def cumulants_at(cells: Floats, t: Floats | float) -> Floats:
    """Return three rows, with a column for each table: K(t), K'(t) and K''(t) at the log odds ratio t.

    K(t) is minus the log of the conditional probability of the observed table. Its two derivatives are the mean and
    the variance of the first cell less its observed value.
    """
    rows = np.empty((len(cells), 5))
    rows[:, :4] = cells
    rows[:, 4] = t
    out = np.empty((len(cells), 3))
    cumulants(rows, out)
    return out.T


def _convolve(one: _CountDistribution, other: _CountDistribution) -> _CountDistribution:
    """Find the distribution of the sum of two independent counts.

    The error is small relative to the largest probability, which is all that the tails need.
    """
    x = one.probabilities
    y = other.probabilities
    size = len(x) + len(y) - 1
    if min(len(x), len(y)) < _LEAST_FOR_FFT:
        both = np.convolve(x, y)
        negligible = _NEGLIGIBLE
    else:
        padded = 1 << size.bit_length()
        both = np.fft.irfft(np.fft.rfft(x, padded) * np.fft.rfft(y, padded))[:size]
        negligible = _NEGLIGIBLE_AFTER_FFT
    kept = np.flatnonzero(both > negligible * both.max())
    return _CountDistribution(one.first + other.first + kept[0], both[kept[0] : kept[-1] + 1])


def _convolve_all(parts: list[_CountDistribution]) -> _CountDistribution:
    """Convolve the distributions in pairs, round after round, so that long ones meet only at the end."""
    while len(parts) > 1:
        paired = list(map(_convolve, parts[::2], parts[1::2]))
        if len(parts) % 2:
            paired.append(parts[-1])
        parts = paired
    return parts[0]


def _by_doubling(single: _CountDistribution, copies: int) -> list[_CountDistribution]:
    """Split the sum of `copies` independent copies of a count into sums of 1, 2, 4, ... copies, as in binary."""
    parts = []
    doubled = single
    for bit in range(copies.bit_length()):
        if bit:
            doubled = _convolve(doubled, doubled)
        if copies >> bit & 1:
            parts.append(doubled)
    return parts


def _rising_root(function: Callable[[float], float], start: float, step: float) -> float:
    """Find the root of an increasing function: move a bracket in doubling steps, and then use Brent's method."""
    from scipy.optimize import brentq

    low = start - step
    high = start + step
    for distance in step * 2.0 ** np.arange(60):
        if function(low) > 0:
            high = low
            low = low - distance
        elif function(high) < 0:
            low = high
            high = high + distance
        else:
            break
    return float(brentq(function, low, high, xtol=1e-12 * step))


@dataclass(frozen=True)
class CommonOddsRatio:
    """The tables give the distribution of J, the first cells' sum less its observed value, at any log odds ratio t.

    Convolving the tables is the costly step, so it is done once, at the estimate e, where J = 0 is central. With K
    the sum of the tables' K from `cumulants_at`, the probabilities at any other t follow by exponential tilting:

        log P_t(J = j) = log P_e(J = j) + K(e) + (t - e) j - K(t).

    K(t) comes from the tables themselves and not from the convolution, so a tail is accurate however small it is.
    """

    cells: Floats
    """Each distinct table has one row."""
    copies: Floats
    """Each distinct table occurs this many times."""

    def total_cumulants(self, t: float) -> Floats:
        """Return K(t), and the mean and the variance of J at t."""
        return cumulants_at(self.cells, t) @ self.copies

    @cached_property
    def distances_to_ends(self) -> tuple[float, float]:
        """Return how far J can fall below 0, and how far it can rise above 0."""
        a, b, c, d = self.cells.T
        return np.minimum(a, d) @ self.copies, np.minimum(b, c) @ self.copies

    @cached_property
    def starting_guess(self) -> tuple[float, float]:
        """Return a finite log odds ratio, Mantel and Haenszel's if possible, and a rough standard error."""
        a, b, c, d = self.cells.T
        n = a + b + c + d
        r = (a * d / n) @ self.copies
        s = (b * c / n) @ self.copies
        far_out = math.log(a.sum() + d.sum() + 1) * np.sign(r - s)  # on the side of an infinite estimate
        centre = math.log(r / s) if r and s else far_out
        _, _, variance = self.total_cumulants(centre)
        return centre, min(1 / math.sqrt(variance + 1e-300), 2.0)

    @cached_property
    def estimate(self) -> float:
        """Solve E(J) = 0 for t, which gives the conditional maximum-likelihood estimate."""
        below, above = self.distances_to_ends
        if not below:
            return -math.inf
        if not above:
            return math.inf

        def mean(t: float) -> float:
            return self.total_cumulants(t)[1]

        return _rising_root(mean, *self.starting_guess)

    @cached_property
    def at_estimate(self) -> tuple[Floats, Floats]:
        """Return the values j that matter at the estimate e, and log P_e(J = j) + K(e) for each."""
        if math.isinf(self.estimate):
            return np.zeros(1), np.zeros(1)
        normalizers, means, variances = cumulants_at(self.cells, self.estimate)
        half_widths = 12 * np.sqrt(variances) + 25
        parts = []
        for row, copies, mean, half_width in zip(self.cells, self.copies, means, half_widths):
            a, b, c, d = row.tolist()
            first = max(-min(a, d), round(mean - half_width))
            last = min(min(b, c), round(mean + half_width))
            relative = np.empty(int(last - first) + 1)
            relative_probabilities(row, relative, self.estimate, float(first))
            parts += _by_doubling(_CountDistribution(float(first), relative / relative.sum()), int(copies))
        total = _convolve_all(parts)
        j = np.arange(len(total.probabilities), dtype=float) + total.first
        return j, np.log(np.maximum(total.probabilities, 1e-300)) + normalizers @ self.copies

    def tails(self, t: float, share: float) -> tuple[float, float]:
        """Return P(J > 0) and P(J < 0) at t, each with `share` of P(J = 0) added.

        Only the tail that lies away from the mean of J is summed. The other is its complement.
        """
        j, logs = self.at_estimate
        is_below_estimate = t < self.estimate
        summed = j >= 0 if is_below_estimate else j <= 0
        normalizer = self.total_cumulants(t)[0]
        shift = t - self.estimate if math.isfinite(self.estimate) else 0.0
        probabilities = np.exp(logs[summed] + shift * j[summed] - normalizer)
        at_zero = probabilities[j[summed] == 0].sum()
        beyond = probabilities[j[summed] != 0].sum()
        rest = max(1 - at_zero - beyond, 0.0)
        if math.isinf(self.estimate):
            rest = -math.expm1(-normalizer)  # J = 0 is an end of the range, so the rest is 1 - exp(-K(t))
        if is_below_estimate:
            return beyond + share * at_zero, rest + share * at_zero
        return rest + share * at_zero, beyond + share * at_zero

    def limit(self, side: int, tail: float, share: float) -> float:
        """Find the t at which the tail for `side`, which is `_LOWER` or `_UPPER`, has the probability `tail`."""
        sign = 1 if side == _LOWER else -1
        centre, error = self.starting_guess
        if not self.distances_to_ends[side]:
            return -sign * math.inf

        def excess(t: float) -> float:
            return sign * math.log(max(self.tails(t, share)[side], 1e-300) / tail)

        return _rising_root(excess, centre - sign * critical(tail) * error, 0.3 * error)


def is_within_limit(cells: Floats) -> bool:
    """Say whether the tables are small enough for the conditional methods."""
    return np.sqrt(null_moments(cells[informative(cells, "or")])[1]).sum() <= _MOST_SPREAD


@remembered
def common_odds_ratio(cells: Floats) -> CommonOddsRatio | None:
    """Return the distribution of J for the informative tables, or None if there are none."""
    distinct, copies = np.unique(cells[informative(cells, "or")], axis=0, return_counts=True)
    if not is_within_limit(distinct):
        raise TooLargeError(
            f"The conditional methods are limited to tables whose standard deviations add up to {_MOST_SPREAD:,.0f}. "
            "At this size the score method is as accurate."
        )
    if not len(distinct):
        return None
    return CommonOddsRatio(np.ascontiguousarray(distinct), copies.astype(float))


def conditional_limits(share: float, cells: Floats, measure: str, tail: float) -> Limits:
    """Return the exact limits of the common odds ratio if `share` is 1, and the mid-p limits if it is 1/2."""
    distribution = common_odds_ratio(cells)
    if distribution is None:
        return Limits(as_row(np.nan), as_row(np.nan))
    lower = distribution.limit(_LOWER, tail, share)
    upper = distribution.limit(_UPPER, tail, share)
    return Limits(np.exp(as_row(lower)), np.exp(as_row(upper)))


def conditional_tails(share: float, cells: Floats, measure: str, null: float) -> Floats:
    """Return the one-sided p-values for an odds ratio above `null`, and for one below it."""
    distribution = common_odds_ratio(cells)
    if distribution is None:
        return np.full((2, 1), np.nan)
    return np.reshape(distribution.tails(math.log(null), share), (2, 1))


def conditional_estimate(cells: Floats, measure: str) -> Floats:
    """Return the conditional maximum-likelihood estimate of the common odds ratio."""
    distribution = common_odds_ratio(cells)
    if distribution is None:
        return as_row(np.nan)
    return np.exp(as_row(distribution.estimate))


def conditional_parts(cells: Floats, measure: str) -> Parts:
    """Give each table its share of the information, which is the variance of its first cell at the estimate."""
    distribution = common_odds_ratio(cells)
    used = informative(cells, "or")
    if distribution is None:
        variances = as_row(0)
    else:
        t = distribution.estimate
        if math.isinf(t):
            t, _ = distribution.starting_guess
        _, _, variances = cumulants_at(cells[used], t)
    return Parts(shares(used, variances), uninformative(cells, "or"))


register(
    STRATA,
    "cornfield",
    ["or"],
    "Exact conditional, with half of alpha in each tail",
    cite("Mehta, Patel and Gray 1985"),
    wording="about the conditional maximum-likelihood estimate of the common value, by inverting two exact tests",
    aliases=["exact"],
    exact=True,
    tails=partial(conditional_tails, 1.0),
    estimator=Estimator("pooled", conditional_estimate),
    parts=conditional_parts,
)(partial(conditional_limits, 1.0))

register(
    STRATA,
    "mid-p",
    ["or"],
    "Conditional, counting half of the observed total's probability; for rare events and matched sets",
    cite("Mehta, Patel and Gray 1985", "Lancaster 1961"),
    wording="about the conditional maximum-likelihood estimate of the common value, by inverting two mid-p tests",
    tails=partial(conditional_tails, 0.5),
    estimator=Estimator("pooled", conditional_estimate),
    parts=conditional_parts,
)(partial(conditional_limits, 0.5))


def _peto_fit(cells: Floats, measure: str) -> tuple[Floats, Floats]:
    """Return Peto's log odds ratio U / V and its standard error 1 / sqrt(V) (Yusuf et al. 1985).

    U = sum [a - E(a)] and V = sum Var(a), given the margins and no effect.
    """
    deviations, variances = null_moments(cells[informative(cells, "or")])
    u = deviations.sum(keepdims=True)
    v = variances.sum(keepdims=True)
    return u / v, 1 / np.sqrt(v)


def _peto_parts(cells: Floats, measure: str) -> Parts:
    """Give each table its share of Peto's variance V."""
    used = informative(cells, "or")
    return Parts(shares(used, null_moments(cells[used])[1]), uninformative(cells, "or"))


@register(
    STRATA,
    "peto",
    ["or"],
    "One step from no effect: observed less expected, over its variance",
    cite("Yusuf et al. 1985"),
    wording="by Peto's one-step method",
    tails=partial(wald_tails, _peto_fit),
    estimator=Estimator("pooled", lambda cells, measure: np.exp(_peto_fit(cells, measure)[0])),
    parts=_peto_parts,
)
def peto(cells: Floats, measure: str, tail: float) -> Limits:
    """Return Peto's limits exp(U / V -+ z / sqrt(V)), with U and V as in `_peto_fit`.

    The estimate can be biased (Greenland and Salvan 1990). A note says so if it lies over half a standard error from
    the Mantel-Haenszel estimate.
    """
    centre, error = _peto_fit(cells, measure)
    scaled = cells / np.sqrt(np.maximum(cells.sum(axis=1, keepdims=True), 1))
    a, b, c, d = scaled.T
    mantel_haenszel = (a @ d) / (b @ c)  # sum (a d / n) / sum (b c / n), as each cell is over sqrt(n)
    is_biased = np.abs(centre - np.log(mantel_haenszel)) > 0.5 * error
    note = "Peto's estimate is biased here, by unequal groups or a large effect. Use mid-p."
    return normal_limits(measure, centre, error, tail).noting({note: is_biased})
