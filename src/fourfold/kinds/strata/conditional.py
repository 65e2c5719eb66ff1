"""One odds ratio for all the tables, given their margins: exact, mid-p, and Peto's. Rows are strata."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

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
from .parts import one, remembered, shares, uninformative

_MOST_SPREAD = 1e6
_LOST = 1e-17

Window = tuple[float, Floats]
"""The least value of a whole number that matters, and the probabilities from there on."""


def cumulants_at(cells: Floats, t: Floats | float) -> Floats:
    """K(t) of each table, and the mean and variance of its first cell less the observed one: see `tilting`."""
    rows, out = np.empty((len(cells), 5)), np.empty((len(cells), 3))
    rows[:, :4], rows[:, 4] = cells, t
    cumulants(rows, out)
    return out.T


def _sum_of(first: Window, second: Window) -> Window:
    """By convolution. Its error is relative to the largest probability, which is all that the tails need."""
    (start1, x), (start2, y) = first, second
    size = len(x) + len(y) - 1
    if min(len(x), len(y)) < 300:
        both, lost = np.convolve(x, y), _LOST
    else:
        padded = 1 << size.bit_length()
        both, lost = np.fft.irfft(np.fft.rfft(x, padded) * np.fft.rfft(y, padded))[:size], 1e-15
    kept = np.flatnonzero(both > lost * both.max())
    return start1 + start2 + kept[0], both[kept[0] : kept[-1] + 1]


def _total(windows: list[Window]) -> Window:
    """In pairs, so that long windows meet only at the end."""
    while len(windows) > 1:
        windows = [*map(_sum_of, windows[::2], windows[1::2]), *windows[len(windows) & ~1 :]]
    return windows[0]


def _rising_root(function: Callable[[float], float], start: float, step: float) -> float:
    from scipy.optimize import brentq

    low, high = start - step, start + step
    for reach in step * 2.0 ** np.arange(60):
        if function(low) > 0:
            low, high = low - reach, low
        elif function(high) < 0:
            low, high = high, high + reach
        else:
            break
    return float(brentq(function, low, high, xtol=1e-12 * step))


@dataclass(frozen=True)
class CommonOddsRatio:
    """The law of J, the sum of the first cells less its observed value (Mehta, Patel and Gray 1985).

    It is convolved once, at the estimate, where J = 0 is central. A tail at any other log odds ratio t is that
    distribution tilted, and divided by the product of the tables' own normalizers. So it holds however small it is.
    """

    cells: Floats
    """The distinct tables."""
    copies: Floats

    def moments(self, t: float) -> Floats:
        return cumulants_at(self.cells, t) @ self.copies

    @cached_property
    def room(self) -> tuple[float, float]:
        """How far J can fall, and rise."""
        a, b, c, d = self.cells.T
        return np.minimum(a, d) @ self.copies, np.minimum(b, c) @ self.copies

    @cached_property
    def rough(self) -> tuple[float, float]:
        """A finite estimate, and its standard error."""
        a, b, c, d = self.cells.T
        top, bottom = ((x * y / (a + b + c + d)) @ self.copies for x, y in ((a, d), (b, c)))
        centre = math.log(top / bottom) if top and bottom else math.log(a.sum() + d.sum() + 1) * np.sign(top - bottom)
        return centre, min(1 / math.sqrt(self.moments(centre)[2] + 1e-300), 2.0)

    @cached_property
    def estimate(self) -> float:
        """The t at which J has a mean of 0."""
        if not all(self.room):
            return math.inf if self.room[0] else -math.inf
        return _rising_root(lambda t: self.moments(t)[1], *self.rough)

    @cached_property
    def central(self) -> tuple[Floats, Floats]:
        """Values of J, and their log probabilities at the estimate, plus K there."""
        if math.isinf(self.estimate):
            return np.zeros(1), np.zeros(1)
        normalizers, means, variances = cumulants_at(self.cells, self.estimate)
        windows = []
        for row, copies, mean, reach in zip(self.cells, self.copies, means, 12 * np.sqrt(variances) + 25):
            first, last = max(-min(row[0], row[3]), round(mean - reach)), min(min(row[1], row[2]), round(mean + reach))
            relative_probabilities(row, own := np.empty(int(last - first) + 1), self.estimate, float(first))
            doubled = float(first), own / own.sum()
            for bit in range(int(copies).bit_length()):
                doubled = _sum_of(doubled, doubled) if bit else doubled
                windows += [doubled] if int(copies) >> bit & 1 else []
        first, probabilities = _total(windows)
        return np.arange(len(probabilities), dtype=float) + first, np.log(
            np.maximum(probabilities, 1e-300)
        ) + normalizers @ self.copies

    def tails(self, t: float, share: float) -> tuple[float, float]:
        """P(J > 0) and P(J < 0), each with `share` of P(J = 0). Only the one that lies away from t is summed."""
        (j, logs), is_low = self.central, t < self.estimate
        away, normalizer = j >= 0 if is_low else j <= 0, self.moments(t)[0]
        shift = t - self.estimate if math.isfinite(self.estimate) else 0.0
        terms = np.exp(logs[away] + shift * j[away] - normalizer)
        at, beyond = terms[j[away] == 0].sum(), terms[j[away] != 0].sum()
        rest = -math.expm1(-normalizer) if math.isinf(self.estimate) else max(1 - at - beyond, 0.0)
        return (beyond + share * at, rest + share * at)[:: 1 if is_low else -1]

    def limit(self, side: int, tail: float, share: float) -> float:
        """0 for the lower, and 1 for the upper."""
        sign, (centre, sd) = 1 - 2 * side, self.rough
        if not self.room[side]:
            return -sign * math.inf

        def excess(t: float) -> float:
            return sign * math.log(max(self.tails(t, share)[side], 1e-300) / tail)

        return _rising_root(excess, centre - sign * critical(tail) * sd, 0.3 * sd)


def is_within_limit(cells: Floats) -> bool:
    """Say whether the tables are small enough for the conditional methods."""
    return np.sqrt(null_moments(cells[informative(cells, "or")])[1]).sum() <= _MOST_SPREAD


@remembered
def common_odds_ratio(cells: Floats) -> CommonOddsRatio | None:
    """None if no table bears on it."""
    distinct, copies = np.unique(cells[informative(cells, "or")], axis=0, return_counts=True)
    if not is_within_limit(distinct):
        raise TooLargeError(
            f"The conditional methods are limited to tables whose standard deviations add up to {_MOST_SPREAD:,.0f}. "
            "At this size the score method is as accurate."
        )
    return CommonOddsRatio(np.ascontiguousarray(distinct), copies.astype(float)) if len(distinct) else None


def conditional_limits(share: float, cells: Floats, measure: str, tail: float) -> Limits:
    law = common_odds_ratio(cells)
    lower, upper = (np.exp(one(law.limit(side, tail, share) if law else np.nan)) for side in (0, 1))
    return Limits(lower, upper)


def conditional_tails(share: float, cells: Floats, measure: str, null: float) -> Floats:
    law = common_odds_ratio(cells)
    return np.reshape(law.tails(math.log(null), share) if law else (np.nan, np.nan), (2, 1))


def conditional_estimate(cells: Floats, measure: str) -> Floats:
    return np.exp(one(law.estimate if (law := common_odds_ratio(cells)) else np.nan))


def conditional_parts(cells: Floats, measure: str) -> Parts:
    """Each table's share of the information."""
    law, used = common_odds_ratio(cells), informative(cells, "or")
    variances = (
        cumulants_at(cells[used], law.rough[0] if math.isinf(law.estimate) else law.estimate)[2] if law else one(0)
    )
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
    deviation, variance = (each.sum(keepdims=True) for each in null_moments(cells[informative(cells, "or")]))
    return deviation / variance, 1 / np.sqrt(variance)


def _peto_parts(cells: Floats, measure: str) -> Parts:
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
    """Its bias (Greenland and Salvan 1990) shows as a distance from the Mantel-Haenszel estimate, which has none."""
    centre, error = _peto_fit(cells, measure)
    a, b, c, d = (cells / np.sqrt(np.maximum(cells.sum(axis=1, keepdims=True), 1))).T
    is_biased = np.abs(centre - np.log((a @ d) / (b @ c))) > 0.5 * error
    note = "Peto's estimate is biased here, by unequal groups or a large effect. Use mid-p."
    return normal_limits(measure, centre, error, tail).noting({note: is_biased})
