"""This module tests the levels of one exposure for any difference between them, and for a trend in their scores.

Throughout, x holds the cases and n the subjects, with a column for each level and, if there are strata, a row for each.
"""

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
_LEAST_EXPECTED = 2.0
_LEAST_CASES = 5
_MOST_SKEWNESS = 0.7
_MOST_SKEWNESS_ON_ONE_SIDE = 0.3
"""A one-sided test bears less skewness towards its side, as the long tail is not offset by the short one."""
_DEPARTURE_WARNING = (
    "This statistic takes every level to have the same risk, so it can reject a true straight line far too often. "
    "Use linearity_p."
)


@dataclass(frozen=True, eq=False)
class Trend(Result):
    """`trend` returns these tests, with the scores that they used."""

    tests: Mapping[str, Test]
    """`pearson`, `cochran-armitage` and `departure` add any strata up; `mantel-extension-z` and `cmh-general` adjust
    for them. One that the data do not define has no statistic, and a p-value of NaN. `departure` is `pearson` less
    `cochran-armitage`, as textbooks give it. It can reject a true straight line far too often, so use `linearity`."""
    linearity: Test | None
    """The test of linearity is for departure from a straight line in the scores, adjusted for any strata. It is None
    if there are under three levels, or if the data are too sparse.
    """
    scores: tuple[float, ...]
    z: float
    """z is the signed root of `cochran-armitage`, and is positive if the risk rises with the score."""
    strata: int
    notes: tuple[str, ...]

    def _columns(self) -> Columns:
        scores = " ".join(f"{score:.15g}" for score in self.scores)
        rows = []
        for name, test in self.tests.items():
            row = {"test": name, "statistic": test.statistic, "df": test.df, "p_value": test.p_value, "scores": scores}
            if name == "departure" and test.statistic is not None:
                row |= {"notes": " ".join([*self.notes, _DEPARTURE_WARNING])}
                row |= cells_of_test("linearity", self.linearity)
            else:
                row |= {"notes": " ".join(self.notes)}
            rows.append(row)
        return columns_of(rows)


def _chi_square(name: str, statistic: float, df: int) -> Test:
    """Make a chi-square test, which has no statistic if the data do not define one."""
    if df < 1 or not math.isfinite(statistic):
        return Test(name=NAMES[name], statistic=None, df=None, p_value=math.nan)
    return Test(name=NAMES[name], statistic=float(statistic), df=df, p_value=chi_square_tail(max(statistic, 0.0), df))


def _crude(x: Floats, n: Floats, scores: Floats) -> tuple[dict[str, Test], float]:
    """Return the three tests that ignore strata, and the trend's z.

    With the overall risk p, the excess cases u = x - n p, and the scores e centred on their mean over the subjects,

        pearson = sum (u^2 / n) / (p (1 - p))               (Pearson 1900),
        z = sum e u / sqrt(p (1 - p) sum n e^2)             (Armitage 1955),
        departure = pearson - z^2 = sum (r^2 / n) / (p (1 - p)),

    where r = u - n e sum e u / sum n e^2 is the residual about the line. That last form cannot be negative.
    """
    p = x.sum() / n.sum()
    u = x - n * p
    variance = p * (n - x).sum() / n.sum()
    e = np.zeros(len(n))
    if np.ptp(scores):
        e = scores - n @ scores / n.sum()
    pearson = (u**2 / n).sum() / variance
    z = e @ u / np.sqrt(variance * (n @ e**2))
    residual = u - n * e * (e @ u) / (n @ e**2)
    departure = (residual**2 / n).sum() / variance
    tests = {
        "pearson": _chi_square("pearson", pearson, len(n) - 1),
        "cochran-armitage": _chi_square("cochran-armitage", z * z, 1),
        "departure": _chi_square("departure", departure, len(n) - 2),
    }
    return tests, float(z)


def _rank(n: Floats) -> int:
    """Return the rank of the covariance V, which is the number of levels less the number of linked sets of levels.

    Two levels are linked if a stratum has both. Squaring the matrix of links over and over follows every chain of them.
    """
    linked = ((n > 0).T.astype(float) @ (n > 0) + np.eye(n.shape[1])) > 0
    for _ in range(n.shape[1].bit_length()):
        linked = linked.astype(float) @ linked > 0
    return n.shape[1] - len(np.unique(linked, axis=0))


def _adjusted(x: Floats, n: Floats, scores: Floats) -> dict[str, Test]:
    """Return the two tests that adjust for strata.

    A stratum with X cases among N subjects has excess cases U, whose hypergeometric covariance is V:

        U_j = x_j - n_j X / N,    V_ij = f (N n_j [i = j] - n_i n_j),    f = X (N - X) / (N^2 (N - 1)).

    Sum U and V over the strata. With the scores s, the trend's z is s'U / sqrt(s'V s) (Mantel 1963). The code centres
    the scores in each stratum as e, so that s'U = sum e U and s'V s = sum f N n e^2 without cancellation. The general
    test is U' V^- U on the rank of V (Landis, Heyman and Koch 1978), found from the eigenvalues that are not 0.
    """
    informative = (x.sum(axis=1) > 0) & ((n - x).sum(axis=1) > 0)
    x = x[informative]
    n = n[informative]
    cases = x.sum(axis=1, keepdims=True)
    size = n.sum(axis=1, keepdims=True)
    u = x - n * cases / size
    f = cases * (size - cases) / (size**2 * (size - 1))

    e = scores - scores[np.argmax(n, axis=1)][:, None]  # exactly 0 where a stratum has one score
    e = e - (n * e).sum(axis=1, keepdims=True) / size
    z = float((e * u).sum() / np.sqrt((f * size * n * e**2).sum()))
    trend = _chi_square("mantel-extension-z", z * z, 1)
    signed = Test(name=trend.name, statistic=z if trend.df else None, df=None, p_value=trend.p_value)

    covariance = np.diag((f * size * n).sum(axis=0)) - (f * n).T @ n
    values, vectors = np.linalg.eigh(covariance)
    rank = _rank(n)
    nonzero = slice(len(values) - rank, None)  # the eigenvalues are in rising order
    components = u.sum(axis=0) @ vectors
    general = (components[nonzero] ** 2 / values[nonzero]).sum()
    return {"mantel-extension-z": signed, "cmh-general": _chi_square("cmh-general", general, rank)}


def _sparse_notes(x: Floats, n: Floats, scores: Floats, alternative: str) -> list[str]:
    """Warn if a level expects few cases or non-cases, or if the trend's statistic is skewed under no effect."""
    fewer = np.minimum(x.sum(axis=1), (n - x).sum(axis=1))
    informative = fewer > 0
    x = x[informative]
    n = n[informative]
    fewer = fewer[informative]
    if not len(x):
        return []
    size = n.sum(axis=1)
    risk = x.sum(axis=1) / size
    centred = scores - (n @ scores / size)[:, None]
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
    """Return the crude and the adjusted tests, the crude trend's z, and the notes on sparse data."""
    with np.errstate(all="ignore"):
        tests, z = _crude(x.sum(axis=0), n.sum(axis=0), scores)
        return tests | _adjusted(x, n, scores), z, _sparse_notes(x, n, scores, alternative)


def one_sided_p(z: float, alternative: str) -> float:
    """Return the p-value for a rising trend if the alternative is `greater`, and otherwise for a falling one."""
    return math.erfc((z if alternative == "greater" else -z) / math.sqrt(2)) / 2


def trend(events: ArrayLike, totals: ArrayLike, scores: ArrayLike | None = None) -> Trend:
    """Test whether the risk differs between the levels of an exposure, and whether it rises with their scores.

    With x events among n at each level, an overall risk p, and scores e centred on their mean, the Cochran-Armitage
    statistic is (sum e x)^2 / (p (1 - p) sum n e^2) on 1 degree of freedom (Armitage 1955). Mantel's (1963) extension
    sums its numerator and variance over strata. No test has a continuity correction, and every p-value is two-sided.

    `linearity` is Pearson's statistic about the straight line of risks that is fitted by maximum likelihood. That line
    has no meaning in a case-control study, for which `analyze` tests a straight line in the log odds.

    Args:
        events: Give the events at each level. With strata, give a row for each stratum.
        totals: Give the subjects at each level, in the same shape as the events. In a case-control study these are
            the cases and the controls together.
        scores: The levels' scores are 0, 1, 2 and so on unless given. The tests for trend depend on them.

    >>> round(trend([2, 5, 11], [40, 40, 40]).tests["cochran-armitage"].p_value, 6)
    0.004832
    """
    return tests_of_levels(events, totals, scores, in_log_odds=False, alternative="two-sided")


def tests_of_levels(
    events: ArrayLike, totals: ArrayLike, scores: ArrayLike | None, *, in_log_odds: bool, alternative: str
) -> Trend:
    """Run the tests of `trend`. With `in_log_odds`, the straight line that is tested is in the log odds.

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
    kept = given[present]
    scaled = (kept - kept[0]) / (np.ptp(kept) or 1)  # no test depends on the origin or the unit of the scores
    tests, z, notes = tests_of_no_effect(x, n, scaled, alternative)
    with np.errstate(all="ignore"):
        straight = linearity(x, n, scaled, in_log_odds)
    if not present.all():
        notes.append(f"{(~present).sum()} of the levels have no subjects, and were left out.")
    if any(test.statistic is None for name, test in tests.items() if name != "departure"):
        notes.append("A test has no statistic, since the outcome or the score does not vary within any stratum.")
    return Trend(tests=tests, linearity=straight, scores=tuple(given.tolist()), z=z, strata=len(x), notes=tuple(notes))
