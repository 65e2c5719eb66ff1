"""This module gives the stratified score intervals, and the stratified form of Newcombe's. Each row is a stratum.

At a trial value of the measure, each stratum has a score S with variance V, third moment M and bias B, all from its
likeliest risks at that value. With weights w, let S. = sum w S, B. = sum w B, V. = sum w^2 V and M. = sum w^3 M. The
lower limit solves

    S. / sqrt(V.) = z                                          (Miettinen and Nurminen 1985), or
    (S. - B.) / sqrt(V.) - (z^2 - 1) M. / (6 V.^1.5) = z       (Laud 2017, 2018),

and the estimate solves S. = 0. For rd and rr, w = n1 n2 / N and B = 0. For the odds ratio, w = 1 / (1 / (n1 p1 q1) +
1 / (n2 p2 q2)), which changes with the trial value. The kernels in `numerics/score/stratified.py` solve the equations.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.methods import Estimator, Limits, Parts
from ...core.options import Option
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.score.stratified import pooled_lower_limit, pooled_root, pooled_statistic
from ...numerics.score.two_binomials import restricted_fits
from ...settings import options as declared
from ..common.normal import critical, normal_tails, wilson_limits
from ..common.references import cite
from ..common.scales import CONTRAST_OF, SWAPPED, to_natural, to_working
from ..tables.measures import CONTRASTS
from .kind import STRATA
from .mantel_haenszel import inflate_odds_ratio, informative, pooled_estimate, support, terms
from .parts import as_row, shares, uninformative

WEIGHTS = Option(
    declared.WEIGHTS,
    lambda value, _: checks.choice("weights", value, ("mantel-haenszel", "size")),
    measures=("rd",),
)
_WEIGHT_COLUMN = 4
_BIASED = "In many small strata this odds ratio is biased away from 1. Use mid-p."
ONE_OR_TWO = "A group has only 1 or 2 events in all, so this interval can be too narrow."


class WeightedScore(NamedTuple):
    """A weighted score holds the informative strata, and what the search for a limit needs on the working scale."""

    rows: Floats
    """Each row has a stratum's four numbers, and then its weight."""
    contrast: int
    estimate: float
    guess: tuple[float, float]
    """The search starts from this finite centre and rough standard error."""
    end: float
    """The search goes no further from 0 than this."""
    support: float
    """The support counts the subjects or events that speak for an effect or against it, whichever are fewer."""

    def mirrored(self) -> WeightedScore:
        """Exchange the two groups, which negates the effect on the working scale."""
        rows = np.ascontiguousarray(self.rows[:, [*SWAPPED, _WEIGHT_COLUMN]])
        centre, error = self.guess
        return self._replace(rows=rows, estimate=-self.estimate, guess=(-centre, error))

    def lower(self, z: float, corrected: bool, is_bounded: bool) -> float:
        """Find the lower limit, with the correction for skewness if `corrected`."""
        top = self.end if is_bounded else math.inf
        if self.estimate <= -top:
            return -top
        # With few subjects the corrected equation can have several roots, so the kernel scans for the outermost.
        scan_to = math.nan
        if corrected and self.support < 5 + z * z:
            scan_to = self.estimate
        out = np.empty(1)
        pooled_lower_limit(self.rows, out, self.contrast, z, corrected, (-top, top, self.end), self.guess, scan_to)
        return out[0]

    def limits(self, measure: str, tail: float, corrected: bool) -> Limits:
        """Return both limits. The upper is minus the lower limit with the groups exchanged."""
        if not len(self.rows):
            return Limits(as_row(np.nan), as_row(np.nan))
        z = critical(tail)
        is_bounded = measure == "rd"
        lower = self.lower(z, corrected, is_bounded)
        upper = -self.mirrored().lower(z, corrected, is_bounded)
        return Limits(to_natural(measure, as_row(lower)), to_natural(measure, as_row(upper)))

    def tails(self, measure: str, null: float, corrected: bool) -> tuple[Floats, Floats]:
        """Return the one-sided p-values of the score statistic at `null`."""
        statistic = as_row(np.nan)
        if len(self.rows):
            pooled_statistic(self.rows, statistic, self.contrast, float(to_working(measure, null)), corrected)
        return normal_tails(statistic)


def _weights(cells: Floats, weights: str) -> Floats:
    """Return each stratum's size N if `weights` is "size", and otherwise its Mantel-Haenszel weight n1 n2 / N."""
    if weights == "size":
        return cells.sum(axis=1)
    return terms(cells, "rd")[1]


def _rough_error_of_log(totals: Floats, measure: str) -> float:
    """Return Wald's standard error of the log ratio of one table, given as an array with one row."""
    if measure == "or":
        return np.sqrt((1 / totals).sum())
    events = totals[0, ::2]
    non_events = totals[0, 1::2]
    return np.sqrt((non_events / events / (events + non_events)).sum())


def _weighted_score(cells: Floats, measure: str, weights: str) -> WeightedScore:
    """Weight the informative strata, and find the estimate and a starting point for the search.

    The root of S. = 0 is the weighted mean of the differences for rd, and the Mantel-Haenszel estimate for rr. For
    the odds ratio it is the unconditional maximum-likelihood estimate, which needs a search of its own.
    """
    cells = cells[informative(cells, measure)]
    a, b, c, d = cells.T
    w = _weights(cells, weights)
    rows = np.ascontiguousarray(np.column_stack([cells, w]))
    contrast = CONTRAST_OF[measure]
    padded_totals = cells.sum(axis=0, keepdims=True) + 0.5
    if measure == "rd":
        estimate = (w * (a * d - b * c) / ((a + b) * (c + d))).sum() / w.sum()
        variances = sum((x + 0.5) * (y + 0.5) / (x + y + 1) ** 3 for x, y in ((a, b), (c, d)))
        error = np.sqrt((w * w * variances).sum()) / w.sum()
        end = 1.0
    else:
        estimate = np.log(pooled_estimate(cells, measure))[0]
        error = _rough_error_of_log(padded_totals, measure)
        end = 300.0
    centre = estimate
    if not math.isfinite(estimate):
        centre = np.log(pooled_estimate(padded_totals, measure))[0]
    elif measure == "or":
        root = np.empty(1)
        pooled_root(rows, root, contrast, (float(centre), float(error)))
        estimate = centre = root[0]
    return WeightedScore(rows, contrast, float(estimate), (float(centre), float(error)), end, support(cells))


def _estimate(cells: Floats, measure: str, weights: str = "") -> Floats:
    return to_natural(measure, as_row(_weighted_score(cells, measure, weights).estimate))


def _tails(corrected: bool, cells: Floats, measure: str, null: float, weights: str = "") -> tuple[Floats, Floats]:
    return _weighted_score(cells, measure, weights).tails(measure, null, corrected)


def _parts(cells: Floats, measure: str, weights: str = "") -> Parts:
    """Give each stratum its share of the weight. The odds ratio is no weighted mean, so it shares the information."""
    used = informative(cells, measure)
    if measure == "rd":
        w = _weights(cells[used], weights)
    elif measure == "rr":
        _, w = terms(cells[used], measure)
    else:
        log_ratio = float(np.clip(np.nan_to_num(_weighted_score(cells, measure, "").estimate), -30, 30))
        a, b, c, d = cells[used].T
        p1, q1, p2, q2 = map_rows(restricted_fits, cells[used], 4, CONTRAST_OF["or"], log_ratio)
        w = 1 / (1 / ((a + b) * p1 * q1) + 1 / ((c + d) * p2 * q2))
    return Parts(shares(used, w), uninformative(cells, measure))


def _limits(corrected: bool, cells: Floats, measure: str, tail: float, weights: str) -> Limits:
    """Return the score limits, with warnings about many small strata and about very few events."""
    found = _weighted_score(cells, measure, weights).limits(measure, tail, corrected)
    a, b, c, d = cells[informative(cells, measure)].sum(axis=0)
    needs_more = measure != "rd" and not corrected
    notes = {
        _BIASED: measure == "or" and inflate_odds_ratio(cells),
        ONE_OR_TWO: needs_more and (0 < a <= 2 or 0 < c <= 2),
        ONE_OR_TWO.replace("events", "subjects without the event"): needs_more and (0 < b <= 2 or 0 < d <= 2),
    }
    return found.noting({text: np.array([holds]) for text, holds in notes.items()})


_ESTIMATOR = Estimator("pooled", _estimate, takes_options=True)


@register(
    STRATA,
    "miettinen-nurminen",
    CONTRASTS,
    "Stratified score interval, which agrees with the Cochran-Mantel-Haenszel test",
    cite("Miettinen and Nurminen 1985"),
    wording="by the stratified Miettinen-Nurminen score method",
    aliases=["score", "mn"],
    options=[WEIGHTS],
    tails=partial(_tails, False),
    estimator=_ESTIMATOR,
    parts=_parts,
)
def miettinen_nurminen(cells: Floats, measure: str, tail: float, *, weights: str = "mantel-haenszel") -> Limits:
    """Solve S. / sqrt(V.) = +-z for the two limits (Miettinen and Nurminen 1985)."""
    return _limits(False, cells, measure, tail, weights)


@register(
    STRATA,
    "scas",
    CONTRASTS,
    "Stratified score interval corrected for skewness",
    cite("Laud 2017", "Laud 2018"),
    wording="by the stratified score method, corrected for skewness",
    options=[WEIGHTS],
    tails=partial(_tails, True),
    estimator=_ESTIMATOR,
    parts=_parts,
    has_gaps=True,
)
def scas(cells: Floats, measure: str, tail: float, *, weights: str = "mantel-haenszel") -> Limits:
    """Solve (S. - B.) / sqrt(V.) - (z^2 - 1) M. / (6 V.^1.5) = +-z for the two limits (Laud 2017, 2018)."""
    return _limits(True, cells, measure, tail, weights)


def _variances_at_limits(x: Floats, rest: Floats, w: Floats, z: float) -> tuple[float, float]:
    """Return h L (1 - L) and h U (1 - U), the variance of one group's weighted risk at each of its limits.

    With p = x / n and s = w sqrt(p (1 - p) / n), each stratum gets Wilson's limits at z' = z sqrt(sum s^2) / sum s.
    L and U are their weighted sums, and h = sum w^2 / n (Yan and Su 2010). If every s is 0, we use s = w / sqrt(n).
    The weights must sum to 1. Then 1 - L is the weighted upper limit for the non-events, and 1 - U is their weighted
    lower limit. Computing the complements that way keeps their digits.
    """
    n = x + rest
    s = w * np.sqrt(x * rest / n**3)
    if not (x * rest).any():
        s = w / np.sqrt(n)
    z_adjusted = z * np.sqrt(s @ s) / s.sum()
    lower, upper, _ = wilson_limits(x, rest, z_adjusted)
    rest_lower, rest_upper, _ = wilson_limits(rest, x, z_adjusted)
    h = (w * w / n).sum()
    return h * (w @ lower) * (w @ rest_upper), h * (w @ upper) * (w @ rest_lower)


@register(
    STRATA,
    "newcombe",
    ["rd"],
    "From each arm's stratified Wilson limits, with Mantel-Haenszel weights",
    cite("Yan and Su 2010"),
    wording="by the stratified Newcombe method, with Mantel-Haenszel weights",
    estimator=Estimator("pooled", pooled_estimate),
    parts=_parts,
)
def newcombe(cells: Floats, measure: str, tail: float) -> Limits:
    """Return the stratified Newcombe limits about the Mantel-Haenszel difference D (Yan and Su 2010).

    With h, L and U for each group as in `_variances_at_limits`, and weights that sum to 1, the limits are

        D - z sqrt(h1 L1 (1 - L1) + h2 U2 (1 - U2)),    D + z sqrt(h1 U1 (1 - U1) + h2 L2 (1 - L2)).
    """
    cells = cells[informative(cells, measure)]
    a, b, c, d = cells.T
    z = critical(tail)
    _, w = terms(cells, measure)
    w = w / w.sum()
    at_lower1, at_upper1 = _variances_at_limits(a, b, w, z)
    at_lower2, at_upper2 = _variances_at_limits(c, d, w, z)
    difference = pooled_estimate(cells, measure)
    return Limits(difference - z * np.sqrt(at_lower1 + at_upper2), difference + z * np.sqrt(at_upper1 + at_lower2))
