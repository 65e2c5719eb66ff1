"""Stratified score intervals, and the stratified form of Newcombe's. Rows are strata."""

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
from .parts import one, shares, uninformative

WEIGHTS = Option(
    declared.WEIGHTS,
    lambda value, _: checks.choice("weights", value, ("mantel-haenszel", "size")),
    measures=("rd",),
)
_BIASED = "In many small strata this odds ratio is biased away from 1. Use mid-p."
ONE_OR_TWO = "A group has only 1 or 2 events in all, so this interval can be too narrow."


class WeightedScore(NamedTuple):
    """The strata that count, ready for the search. All is on the working scale."""

    rows: Floats
    """Each with its weight."""
    contrast: int
    estimate: float
    guess: tuple[float, float]
    """A finite centre, and a rough standard error."""
    end: float
    """The distance from 0 at which the range ends."""
    support: float
    """The count that speaks for an effect or against it, whichever is smaller."""

    def mirrored(self) -> WeightedScore:
        rows = np.ascontiguousarray(self.rows[:, [*SWAPPED, 4]])
        return self._replace(rows=rows, estimate=-self.estimate, guess=(-self.guess[0], self.guess[1]))

    def lower(self, z: float, corrected: bool, is_bounded: bool) -> float:
        top = self.end if is_bounded else math.inf
        if self.estimate <= -top:
            return -top
        scan_to, out = self.estimate if corrected and self.support < 5 + z * z else math.nan, np.empty(1)
        pooled_lower_limit(self.rows, out, self.contrast, z, corrected, (-top, top, self.end), self.guess, scan_to)
        return out[0]

    def limits(self, measure: str, tail: float, corrected: bool) -> Limits:
        if not len(self.rows):
            return Limits(one(np.nan), one(np.nan))
        lower, upper = (side.lower(critical(tail), corrected, measure == "rd") for side in (self, self.mirrored()))
        return Limits(to_natural(measure, one(lower)), to_natural(measure, one(-upper)))

    def tails(self, measure: str, null: float, corrected: bool) -> tuple[Floats, Floats]:
        out = one(np.nan)
        if len(self.rows):
            pooled_statistic(self.rows, out, self.contrast, float(to_working(measure, null)), corrected)
        return normal_tails(out)


def _weights(cells: Floats, weights: str) -> Floats:
    return cells.sum(axis=1) if weights == "size" else terms(cells, "rd")[1]


def _prepared(cells: Floats, measure: str, weights: str) -> WeightedScore:
    cells = cells[informative(cells, measure)]
    (a, b, c, d), w = cells.T, _weights(cells, weights)
    rows, contrast = np.ascontiguousarray(np.column_stack([cells, w])), CONTRAST_OF[measure]
    padded = cells.sum(axis=0, keepdims=True) + 0.5
    if measure == "rd":
        estimate = (w * (a * d - b * c) / ((a + b) * (c + d))).sum() / w.sum()
        spread = sum((x + 0.5) * (y + 0.5) / (x + y + 1) ** 3 for x, y in ((a, b), (c, d)))
        error = np.sqrt((w * w * spread).sum()) / w.sum()
    else:
        estimate = np.log(pooled_estimate(cells, measure))[0]
        events, others = padded[0, ::2], padded[0, 1::2]
        error = np.sqrt((1 / padded).sum() if measure == "or" else (others / events / (events + others)).sum())
    centre = estimate if math.isfinite(estimate) else np.log(pooled_estimate(padded, measure))[0]
    guess = float(centre), float(error)
    if measure == "or" and math.isfinite(estimate):
        pooled_root(rows, found := np.empty(1), contrast, guess)
        estimate, guess = found[0], (float(found[0]), guess[1])
    return WeightedScore(rows, contrast, float(estimate), guess, 1.0 if measure == "rd" else 300.0, support(cells))


def _estimate(cells: Floats, measure: str, weights: str = "") -> Floats:
    return to_natural(measure, one(_prepared(cells, measure, weights).estimate))


def _tails(corrected: bool, cells: Floats, measure: str, null: float, weights: str = "") -> tuple[Floats, Floats]:
    return _prepared(cells, measure, weights).tails(measure, null, corrected)


def _parts(cells: Floats, measure: str, weights: str = "") -> Parts:
    """An odds ratio is no weighted mean, so each stratum has its share of the information."""
    used = informative(cells, measure)
    own = _weights(cells[used], weights) if measure == "rd" else terms(cells[used], measure)[1]
    if measure == "or":
        t = float(np.clip(np.nan_to_num(_prepared(cells, measure, "").estimate), -30, 30))
        (a, b, c, d), (p1, q1, p2, q2) = cells[used].T, map_rows(restricted_fits, cells[used], 4, CONTRAST_OF["or"], t)
        own = 1 / (1 / ((a + b) * p1 * q1) + 1 / ((c + d) * p2 * q2))
    return Parts(shares(used, own), uninformative(cells, measure))


def _limits(corrected: bool, cells: Floats, measure: str, tail: float, weights: str) -> Limits:
    found = _prepared(cells, measure, weights).limits(measure, tail, corrected)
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
    return _limits(True, cells, measure, tail, weights)


def _arm(x: Floats, rest: Floats, w: Floats, z: float) -> tuple[float, float]:
    """The variance of one arm's weighted risk at its lower and at its upper stratified Wilson limit."""
    n = x + rest
    s = w * np.sqrt(x * rest / n**3) if (x * rest).any() else w / np.sqrt(n)
    lower, upper, _ = wilson_limits(x, rest, z * np.sqrt(s @ s) / s.sum())
    others_lower, others_upper, _ = wilson_limits(rest, x, z * np.sqrt(s @ s) / s.sum())
    h = (w * w / n).sum()
    return h * (w @ lower) * (w @ others_upper), h * (w @ upper) * (w @ others_lower)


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
    cells, z = cells[informative(cells, measure)], critical(tail)
    (a, b, c, d), w = cells.T, terms(cells, measure)[1]
    (low1, high1), (low2, high2) = _arm(a, b, w / w.sum(), z), _arm(c, d, w / w.sum(), z)
    difference = pooled_estimate(cells, measure)
    return Limits(difference - z * np.sqrt(low1 + high2), difference + z * np.sqrt(high1 + low2))
