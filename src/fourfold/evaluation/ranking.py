"""Each method gets an exact record over a range of the truth, and the records are ranked and put into words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.designs import Space
from ..core.kinds import Kind
from ..core.measures import Measure
from ..core.methods import Procedure
from ..core.rules import limits
from ..kinds.common.binomials import Binomials

STANDARDS = {
    "strict": "never covers less than the nominal level",
    "regional": "keeps both mean tail misses nominal in every region",
    "average": "covers at least the nominal level on average",
}
NEAR_TIE = 0.005  # Widths within this share of the narrowest count as tied.
_UNEQUAL_TAILS = 1.1  # A miss on one side of this many times the nominal gets a warning.
_SWEEP_ERROR = 2e-5  # A method that is not exact by construction must clear the level by this much.


class Standing(NamedTuple):
    """A standing is one method's record over the range of risks."""

    method: str
    qualifies: bool
    min_coverage: float
    mean_coverage: float
    worst_miss_high: float
    worst_miss_low: float
    worst_regional_miss: float
    width: float
    """The width is the mean over all intervals. It is taken on the scale r / (1 + r) for a ratio r, and 1 / (2 - PAF)
    for PAF, so that an unbounded interval counts in full."""
    unbounded: float
    min_at_p1: float
    """The coverage is least when the two risks or rates are `min_at_p1` and `min_at_p2`."""
    min_at_p2: float


def _all_limits(kind: Kind, space: Space, measure: Measure, procedure: Procedure, level: float) -> Sequence[Any]:
    """Return the lower and the upper limits of every outcome in the space."""

    def limits_of(rows: Floats) -> Sequence[Any]:
        found = limits(kind, rows, measure, procedure, level, "two-sided", {})
        return found.lower, found.upper

    # Credible intervals are slow, so a table's limits are mirrored to give those of its mirror image.
    if isinstance(space, Binomials) and procedure.posterior and procedure.symmetric:
        return list(space.symmetric_limits(measure.name, limits_of))
    return limits_of(space.rows)


def assess(
    kind: Kind, space: Space, measure: Measure, procedure: Procedure, level: float, standard: str, regions: int
) -> tuple[Standing, Mapping[str, float]]:
    """Return a method's standing, and the design's further parameters at the point where its coverage is least.

    With level = 1 - alpha, `strict` needs a least coverage of 1 - alpha, and `average` a mean coverage of 1 - alpha.
    `regional` needs each region's mean miss on each side to be at most alpha / 2.
    """
    lower, upper = _all_limits(kind, space, measure, procedure, level)
    miss_high, miss_low = space.mean_misses(measure.name, lower, upper, regions)
    worst = space.extremes(measure.name, lower, upper)
    weights = space.weights()
    mean_coverage = 1 - float(np.mean(miss_high + miss_low))
    worst_regional_miss = float(np.max([miss_high, miss_low]))
    if standard == "strict":
        clearance = -1e-7 if procedure.method.exact else _SWEEP_ERROR
        qualifies = 1 - worst.miss >= level + clearance
    elif standard == "regional":
        qualifies = worst_regional_miss <= checks.tail(level)
    else:
        qualifies = mean_coverage >= level - 1e-6  # The uniform prior's mean coverage is the level exactly.
    unbounded = np.isinf(lower) | np.isinf(upper) | (measure.is_ratio & (lower == 0))
    standing = Standing(
        method=procedure.name,
        qualifies=bool(qualifies),
        min_coverage=1 - worst.miss,
        mean_coverage=mean_coverage,
        worst_miss_high=worst.miss_high,
        worst_miss_low=worst.miss_low,
        worst_regional_miss=worst_regional_miss,
        width=float(weights @ (measure.bounded(upper) - measure.bounded(lower))),
        unbounded=float(weights @ unbounded),
        min_at_p1=worst.p1,
        min_at_p2=worst.p2,
    )
    return standing, worst.others


def ranked(standings: Sequence[Standing]) -> list[Standing]:
    """Sort by width, with the methods that qualify first. A near-tie for the lead goes to the best least coverage."""
    ranking = sorted(standings, key=lambda row: (not row.qualifies, row.width))
    near = [row for row in ranking if row.qualifies and row.width <= ranking[0].width * (1 + NEAR_TIE)]
    winner = max(near, key=lambda row: round(row.min_coverage, 4), default=ranking[0])
    return [winner, *(row for row in ranking if row is not winner)]


def _record(row: Standing, standard: str) -> str:
    """Describe a method's figure for the standard, and its least coverage."""
    least = f"its least coverage is {row.min_coverage:.4f}"
    if standard == "regional":
        return f"its worst regional miss is {row.worst_regional_miss:.4f} and {least}"
    if standard == "average":
        return f"its mean coverage is {row.mean_coverage:.4f} and {least}"
    return least


def _merit(row: Standing, standard: str) -> float:
    """Return a number that is larger the nearer a method comes to the standard."""
    if standard == "regional":
        return -row.worst_regional_miss
    if standard == "average":
        return row.mean_coverage
    return row.min_coverage


def _verdict(ranking: Sequence[Standing], standard: str) -> list[str]:
    """Name the best method in one sentence, and then its nearest rival."""
    best = ranking[0]
    aim = STANDARDS[standard]
    if not best.qualifies:
        nearest = max(ranking, key=lambda row: _merit(row, standard))
        return [f"None of the methods tried {aim}.", f"The nearest is {nearest.method}: {_record(nearest, standard)}."]
    record = _record(best, standard)
    rival = next((row for row in ranking[1:] if row.qualifies), None)
    if rival is None:
        return [f"{best.method} is the only method that {aim}: {record}."]
    if rival.width < best.width:
        return [
            f"{best.method} is the safest of the narrowest methods, each of which {aim}: {record}.",
            f"{rival.method} is {1 - rival.width / best.width:.2%} narrower, but its least coverage is "
            f"{rival.min_coverage:.4f}.",
        ]
    return [
        f"{best.method} is the narrowest method that {aim}: {record}.",
        f"The next, {rival.method}, is {rival.width / best.width - 1:.2%} wider.",
    ]


def reasons_for(ranking: Sequence[Standing], standard: str, tail: float, two_sided: Sequence[str]) -> list[str]:
    """List the verdict, and then the sentences that qualify it."""
    sentences = _verdict(ranking, standard)
    best = ranking[0]
    worst_miss = max(best.worst_miss_high, best.worst_miss_low)
    if best.qualifies and worst_miss > _UNEQUAL_TAILS * tail:
        sentences.append(
            f"Warning: the tails of {best.method} are unequal. One side alone can miss with probability "
            f"{worst_miss:.4f}, where {tail:.4g} is nominal, so do not use one of its limits for a one-sided claim."
        )
    if best.qualifies and best.method in two_sided:
        sentences.append("It is for two-sided reporting only.")
    return sentences
