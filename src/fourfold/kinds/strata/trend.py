"""Tests of several levels of one exposure: for any difference between them, and for a trend in their scores."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError, TooLargeError
from ...core.results import Columns, Result, Test, cells_of_test, columns_of
from ...settings.common import SCORES
from ..common.normal import chi_square_tail
from .linearity import linearity

MAX_LEVELS = 200
NAMES = {
    "pearson": "Pearson's chi-square",
    "cochran-armitage": "Cochran-Armitage chi-square",
    "departure": "Pearson's less the Cochran-Armitage chi-square",
    "mantel-extension-z": "Mantel's extension, z",
    "cmh-general": "Cochran-Mantel-Haenszel chi-square",
}
# Chosen by simulation, so that a test without a note rejects at most 8% of the time at 5%: see benchmarks/trend.py.
_LEAST_EXPECTED, _MOST_SKEWNESS, _LEAST_CASES = 2.0, 0.7, 5
_MOST_SKEWNESS_ON_ONE_SIDE = 0.3
"""Towards the side that is tested, whose long tail is not offset by the other's short one."""
_OF_DEPARTURE = (
    "This statistic takes every level to have the same risk, so it can reject a true straight line far too often. "
    "Use linearity_p."
)


@dataclass(frozen=True, eq=False)
class Trend(Result):
    """What `trend` returns."""

    tests: Mapping[str, Test]
    """`pearson`, `cochran-armitage` and `departure` add any strata up; `mantel-extension-z` and `cmh-general` adjust
    for them. One that the data do not define has no statistic, and a p-value of NaN. `departure` is `pearson` less
    `cochran-armitage`, as textbooks give it. It can reject a true straight line far too often, so use `linearity`."""
    linearity: Test | None
    """The test of departure from a straight line in the scores, adjusted for any strata. It is None if there are under
    three levels, or if the data are too sparse."""
    scores: tuple[float, ...]
    z: float
    """The root of `cochran-armitage`, which is positive if the risk rises with the score."""
    strata: int
    notes: tuple[str, ...]

    def _columns(self) -> Columns:
        scores = " ".join(f"{score:.15g}" for score in self.scores)
        rows = []
        for name, test in self.tests.items():
            row = {"test": name, "statistic": test.statistic, "df": test.df, "p_value": test.p_value, "scores": scores}
            if name == "departure" and test.statistic is not None:
                row |= {"notes": " ".join([*self.notes, _OF_DEPARTURE])} | cells_of_test("linearity", self.linearity)
            else:
                row |= {"notes": " ".join(self.notes)}
            rows.append(row)
        return columns_of(rows)


def _chi_square(name: str, statistic: float, df: int) -> Test:
    if df < 1 or not math.isfinite(statistic):
        return Test(name=NAMES[name], statistic=None, df=None, p_value=math.nan)
    return Test(name=NAMES[name], statistic=float(statistic), df=df, p_value=chi_square_tail(max(statistic, 0.0), df))


def _crude(x: Floats, n: Floats, scores: Floats) -> tuple[dict[str, Test], float]:
    """With the signed root of the trend's statistic (Armitage 1955)."""
    risk = x.sum() / n.sum()
    excess, variance = x - n * risk, risk * (n - x).sum() / n.sum()
    centred = scores - n @ scores / n.sum() if np.ptp(scores) else np.zeros(len(n))
    pearson = (excess**2 / n).sum() / variance
    z = centred @ excess / np.sqrt(variance * (n @ centred**2))
    departure = ((excess - n * centred * (centred @ excess) / (n @ centred**2)) ** 2 / n).sum() / variance
    figures = {"pearson": (pearson, len(n) - 1), "cochran-armitage": (z * z, 1), "departure": (departure, len(n) - 2)}
    return {name: _chi_square(name, *own) for name, own in figures.items()}, float(z)


def _rank(n: Floats) -> int:
    """Of the covariance: the levels, less the groups of them that no stratum links."""
    linked = ((n > 0).T.astype(float) @ (n > 0) + np.eye(n.shape[1])) > 0
    for _ in range(n.shape[1].bit_length()):
        linked = linked.astype(float) @ linked > 0
    return n.shape[1] - len(np.unique(linked, axis=0))


def _adjusted(x: Floats, n: Floats, scores: Floats) -> dict[str, Test]:
    """From the strata's excess cases at each level, and their hypergeometric covariance (Mantel 1963)."""
    informative = (x.sum(axis=1) > 0) & ((n - x).sum(axis=1) > 0)
    x, n = x[informative], n[informative]
    cases, size = x.sum(axis=1, keepdims=True), n.sum(axis=1, keepdims=True)
    excess, factor = x - n * cases / size, cases * (size - cases) / (size**2 * (size - 1))
    centred = scores - scores[np.argmax(n, axis=1)][:, None]  # exactly 0 where a stratum has one score
    centred = centred - (n * centred).sum(axis=1, keepdims=True) / size
    z = float((centred * excess).sum() / np.sqrt((factor * size * n * centred**2).sum()))
    covariance = np.diag((factor * size * n).sum(axis=0)) - (factor * n).T @ n
    (values, vectors), rank = np.linalg.eigh(covariance), _rank(n)
    general = ((excess.sum(axis=0) @ vectors)[len(values) - rank :] ** 2 / values[len(values) - rank :]).sum()
    trend = _chi_square("mantel-extension-z", z * z, 1)
    signed = Test(name=trend.name, statistic=z if trend.df else None, df=None, p_value=trend.p_value)
    return {"mantel-extension-z": signed, "cmh-general": _chi_square("cmh-general", general, rank)}


def _sparse_notes(x: Floats, n: Floats, scores: Floats, alternative: str) -> list[str]:
    """From the strata that have both cases and others."""
    fewer = np.minimum(x.sum(axis=1), (n - x).sum(axis=1))
    x, n, fewer = x[fewer > 0], n[fewer > 0], fewer[fewer > 0]
    if not len(x):
        return []
    size = n.sum(axis=1)
    risk, centred = x.sum(axis=1) / size, scores - (n @ scores / size)[:, None]
    variance = (risk * (1 - risk)) @ (n * centred**2).sum(axis=1)
    skewness = (risk * (1 - risk) * (1 - 2 * risk)) @ (n * centred**3).sum(axis=1) / variance**1.5
    towards_side = skewness if alternative == "greater" else -skewness
    is_lopsided = alternative != "two-sided" and towards_side > _MOST_SKEWNESS_ON_ONE_SIDE
    expected = (fewer / size) @ n
    notes = {
        f"A level expects under {_LEAST_EXPECTED:g} cases or non-cases, so the overall test is only a rough guide.": (
            expected.min() < _LEAST_EXPECTED
        ),
        "Cases or non-cases are too few for these scores, so the test for trend is only a rough guide.": (
            abs(skewness) > _MOST_SKEWNESS or is_lopsided or fewer.sum() < _LEAST_CASES
        ),
    }
    return [note for note, holds in notes.items() if holds]


def tests_of_no_effect(
    x: Floats, n: Floats, scores: Floats, alternative: str
) -> tuple[dict[str, Test], float, list[str]]:
    """The crude and the adjusted tests, the crude trend's z, and the notes on sparse data."""
    with np.errstate(all="ignore"):
        tests, z = _crude(x.sum(axis=0), n.sum(axis=0), scores)
        return tests | _adjusted(x, n, scores), z, _sparse_notes(x, n, scores, alternative)


def one_sided_p(z: float, alternative: str) -> float:
    """For a trend that rises, if the alternative is `greater`; otherwise for one that falls."""
    return math.erfc((z if alternative == "greater" else -z) / math.sqrt(2)) / 2


def trend(events: ArrayLike, totals: ArrayLike, scores: ArrayLike | None = None) -> Trend:
    """Test whether the risk differs between the levels of an exposure, and whether it rises with their scores.

    With x events among n at each level, an overall risk p, and scores e centred on their mean, the Cochran-Armitage
    statistic is (sum e x)^2 / (p (1 - p) sum n e^2) on 1 degree of freedom (Armitage 1955). Mantel's (1963) extension
    sums its numerator and variance over strata. No test has a continuity correction, and every p-value is two-sided.

    `linearity` is Pearson's statistic about the straight line of risks that is fitted by maximum likelihood. That line
    has no meaning in a case-control study, for which `analyze` tests a straight line in the log odds.

    Args:
        events: For each level; or, in two dimensions, a row for each stratum.
        totals: Likewise, the subjects. In a case-control study these are the cases and the controls together.
        scores: For each level; 0, 1, 2 and so on unless given. The tests for trend depend on them.

    >>> round(trend([2, 5, 11], [40, 40, 40]).tests["cochran-armitage"].p_value, 6)
    0.004832
    """
    return tests_of_levels(events, totals, scores, of_odds=False, alternative="two-sided")


def tests_of_levels(
    events: ArrayLike, totals: ArrayLike, scores: ArrayLike | None, *, of_odds: bool, alternative: str
) -> Trend:
    """As `trend`. With `of_odds`, the straight line that is tested is in the log odds.

    The `alternative` changes only the notes: the tests stay two-sided, and `one_sided_p` gives the trend's other p.
    """
    x, n = checks.broadcast(
        events=checks.counts("events", events), totals=checks.counts("totals", totals, 2 * checks.MAX_CELL)
    )
    checks.refuse("events", x.astype(float), x > n, "more events than the total; give events first, then totals")
    if x.ndim not in (1, 2) or x.shape[-1] < 2 or not x.size:
        raise FourfoldError("trend needs the events and the totals of two or more levels, with a row for each stratum.")
    if (count := x.shape[-1]) > MAX_LEVELS:
        raise TooLargeError(f"There are {count:,} levels, past the limit of {MAX_LEVELS}. Put them in bands.")
    given = np.arange(float(count)) if scores is None else checks.numbers("scores", scores)
    if given.shape != (count,) or not np.isfinite(given).all():
        raise FourfoldError(f"{SCORES} needs {count} numbers, one for each level in order.")
    if not (present := n.reshape(-1, count).any(axis=0)).any():
        raise FourfoldError("There are no subjects at any level.")
    x, n = (each.reshape(-1, count)[:, present].astype(float) for each in (x, n))
    kept = (given[present] - given[present][0]) / (np.ptp(given[present]) or 1)
    tests, z, notes = tests_of_no_effect(x, n, kept, alternative)
    with np.errstate(all="ignore"):
        straight = linearity(x, n, kept, of_odds)
    notes += [] if present.all() else [f"{(~present).sum()} of the levels have no subjects, and were left out."]
    if any(test.statistic is None for name, test in tests.items() if name != "departure"):
        notes.append("A test has no statistic, since the outcome or the score does not vary within any stratum.")
    return Trend(tests=tests, linearity=straight, scores=tuple(given.tolist()), z=z, strata=len(x), notes=tuple(notes))
