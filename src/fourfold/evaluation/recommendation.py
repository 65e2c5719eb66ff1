"""Which interval to trust for a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.designs import Design, Space
from ..core.errors import FourfoldError, TooLargeError
from ..core.kinds import Kind
from ..core.measures import Measure
from ..core.methods import Procedure
from ..core.progress import track
from ..core.registry import measure_of, procedures, sampling_of
from ..core.results import Columns, Result, columns_of, fields_of
from ..core.rules import limits
from ..core.selection import as_names
from ..kinds.common.binomials import Binomials
from ..settings.designs import EXPECTED, RISKS
from .calibration import checked_regions
from .sizes import design_of

STANDARDS = {
    "strict": "never covers less than the nominal level",
    "regional": "keeps both mean tail misses nominal in every region",
    "average": "covers at least the nominal level on average",
}
MAX_TABLES = 260_000
_ALL_RISKS = (0.0, 1.0)
NEAR_TIE = 0.005  # of the width
_LOPSIDED = 1.1  # times the nominal miss on one side
_AFFORDABLE = 6e7  # nominal microseconds for one method
_MOST_SOLVED = 61**2  # outcomes, for an exact method that chooses all their limits together
_MARGIN = 2e-5  # the sweep's accuracy: a method that is not exact by construction must clear the level by this


class Standing(NamedTuple):
    """One method's record over the range of risks."""

    method: str
    qualifies: bool
    min_coverage: float
    mean_coverage: float
    worst_miss_high: float
    worst_miss_low: float
    worst_regional_miss: float
    width: float
    """The mean over all intervals. For a ratio r it is that of r / (1 + r), and for PAF that of 1 / (2 - PAF),
    so that an unbounded interval counts in full."""
    unbounded: float
    min_at_p1: float
    """With `min_at_p2`, the two risks or rates at which the coverage is least."""
    min_at_p2: float


@dataclass(frozen=True, eq=False)
class Recommendation(Result):
    """What `recommend` returns."""

    method: str | None
    """The narrowest method that meets the standard; None if none does. A near-tie goes to the best least coverage."""
    reason: str
    _reasons: Sequence[str] = field(repr=False)
    """The sentences of `reason`. The first is the verdict."""
    design: Design
    measure: str
    standard: str
    level: float
    risks: tuple[float, float]
    exposure: float | None = field(repr=False)
    ranking: tuple[Standing, ...] = field(repr=False)
    """The winner, the others that qualify, then the rest; each part by width."""
    left_out: Mapping[str, str] = field(repr=False)
    """The methods that were not tried, and why."""
    expected: tuple[float, float] | None = None
    """For rates, the range of each group's expected count, which takes the place of `risks`."""
    two_sided_only: tuple[str, ...] = field(default=(), repr=False)
    """Those of the methods tried that have no one-sided form."""
    _least_at: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)

    def _columns(self) -> Columns:
        about = {
            **sampling_of(self.design)[1].sizes,
            "measure": self.measure,
            "level": self.level,
            "standard": self.standard,
        }
        name, span = ("expected", self.expected) if self.expected else ("risks", self.risks)
        about |= {f"{name}_from": span[0], f"{name}_to": span[1]}
        rows = []
        for i, row in enumerate(self.ranking):
            cells = {k: v for k, v in fields_of(row).items() if not (self.expected and k.startswith("min_at_"))}
            cells |= {f"min_at_{name}": value for name, value in self._least_at.get(row.method, {}).items()}
            caveat = "For two-sided reporting only." if row.method in self.two_sided_only else ""
            rows.append(
                {**about, "recommended": row.method == self.method, **cells, "notes": caveat if i else self.reason}
            )
        return columns_of(
            rows + [{**about, "method": name, "notes": f"Left out: {why}."} for name, why in self.left_out.items()]
        )


def _all_limits(kind: Kind, space: Space, measure: Measure, procedure: Procedure, level: float) -> Sequence[Any]:
    def limits_of(rows: Floats) -> Sequence[Any]:
        return limits(kind, rows, measure, procedure, level, "two-sided", {})[:2]

    # The credible intervals are slow enough for their mirror images to be worth sparing.
    if isinstance(space, Binomials) and procedure.posterior and procedure.symmetric:
        return list(space.symmetric_limits(measure.name, limits_of))
    return limits_of(space.rows)


def _stand(
    kind: Kind, space: Space, measure: Measure, procedure: Procedure, level: float, standard: str, regions: int
) -> tuple[Standing, Mapping[str, float]]:
    """With the design's further parameters where the coverage is least."""
    lower, upper = _all_limits(kind, space, measure, procedure, level)
    high, low = space.mean_misses(measure.name, lower, upper, regions)
    worst, weights = space.extremes(measure.name, lower, upper), space.weights()
    mean, regional = 1 - float(np.mean(high + low)), float(np.max([high, low]))
    if standard == "strict":
        qualifies = 1 - worst.miss >= level + (-1e-7 if procedure.method.exact else _MARGIN)
    elif standard == "regional":
        qualifies = regional <= checks.tail(level)
    else:
        qualifies = mean >= level - 1e-6  # the uniform prior's mean is the level exactly
    unbounded = np.isinf(lower) | np.isinf(upper) | (measure.is_ratio & (lower == 0))
    standing = Standing(
        method=procedure.name,
        qualifies=bool(qualifies),
        min_coverage=1 - worst.miss,
        mean_coverage=mean,
        worst_miss_high=worst.miss_high,
        worst_miss_low=worst.miss_low,
        worst_regional_miss=regional,
        width=float(weights @ (measure.bounded(upper) - measure.bounded(lower))),
        unbounded=float(weights @ unbounded),
        min_at_p1=worst.p1,
        min_at_p2=worst.p2,
    )
    return standing, worst.others


def _ranked(standings: Sequence[Standing]) -> list[Standing]:
    """Those that qualify first, each part by width; but of those about as narrow as the best, the safest leads."""
    ranking = sorted(standings, key=lambda row: (not row.qualifies, row.width))
    near = [row for row in ranking if row.qualifies and row.width <= ranking[0].width * (1 + NEAR_TIE)]
    winner = max(near, key=lambda row: round(row.min_coverage, 4), default=ranking[0])
    return [winner, *(row for row in ranking if row is not winner)]


def _record(row: Standing, standard: str) -> str:
    least = f"its least coverage is {row.min_coverage:.4f}"
    if standard == "regional":
        return f"its worst regional miss is {row.worst_regional_miss:.4f} and {least}"
    if standard == "average":
        return f"its mean coverage is {row.mean_coverage:.4f} and {least}"
    return least


def _merit(row: Standing, standard: str) -> float:
    if standard == "regional":
        return -row.worst_regional_miss
    return row.min_coverage if standard == "strict" else row.mean_coverage


def _verdict(ranking: Sequence[Standing], standard: str) -> list[str]:
    """Name the best method in one sentence, and then its nearest rival."""
    best, aim = ranking[0], STANDARDS[standard]
    if not best.qualifies:
        nearest = max(ranking, key=lambda row: _merit(row, standard))
        return [f"None of the methods tried {aim}.", f"The nearest is {nearest.method}: {_record(nearest, standard)}."]
    record, rival = _record(best, standard), next((row for row in ranking[1:] if row.qualifies), None)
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


def _reasons(ranking: Sequence[Standing], standard: str, tail: float, two_sided: Sequence[str]) -> list[str]:
    """List the verdict, and then the sentences that qualify it."""
    sentences = _verdict(ranking, standard)
    worst = max(ranking[0].worst_miss_high, ranking[0].worst_miss_low)
    if ranking[0].qualifies and worst > _LOPSIDED * tail:
        sentences.append(
            f"Warning: the tails of {ranking[0].method} are unequal. One side alone can miss with probability "
            f"{worst:.4f}, where {tail:.4g} is nominal, so do not use one of its limits for a one-sided claim."
        )
    if ranking[0].qualifies and ranking[0].method in two_sided:
        sentences.append("It is for two-sided reporting only.")
    return sentences


def _is_too_slow(procedure: Procedure, measure: str, tables: int, largest: float) -> bool:
    if procedure.solves_design and procedure.method.exact and tables > _MOST_SOLVED:
        return True
    return tables * procedure.cost_of(measure, largest, {}) > _AFFORDABLE


def recommend(
    design: Design | None = None,
    measure: str | None = None,
    *,
    standard: str = "regional",
    risks: Any = (0.0, 1.0),
    exposure: float | None = None,
    level: float = 0.95,
    regions: int | None = None,
    expected: Any = None,
    share_exposed: float | None = None,
    n1: int | None = None,
    n2: int | None = None,
    n: int | None = None,
    n_pairs: int | None = None,
    t1: float | None = None,
    t2: float | None = None,
) -> Recommendation:
    """Rank the methods by their exact behaviour, and name the narrowest that meets a standard.

    The answer depends on the design and the stated range only. Choosing a method after seeing the outcomes
    would change its coverage.

    Args:
        design: `TwoGroups`, `CrossSection`, `OneGroup`, `MatchedPairs`, `PersonTime` or `OneRate`.
        measure: The measure; for one group, `proportion`.
        standard: `strict` (never below nominal), `regional` (both mean tail misses nominal in every region)
            or `average` (nominal on average).
        risks: The plausible range of the risks, such as (0, 0.1) for rare events. For pairs, every
            correlation that they allow is included.
        exposure: The earlier name of `share_exposed`.
        level: The nominal level.
        regions: The number of equal parts of each risk's range: 5, or 10 for a proportion, by default.
        expected: For rates, in place of `risks`: the fewest and the most events that a group may expect, (0, 20)
            by default.
        share_exposed: For a cross-section, the expected share exposed; 0.5 by default.
        n1: In place of a design, the size of group 1.
        n2: The size of group 2.
        n: The size of a cross-section, or of the one group for a proportion.
        n_pairs: The number of matched pairs.
        t1: The person-time of group 1, or of the one group for a rate.
        t2: The person-time of group 2.
    """
    design = design_of(design, as_names(measure), n1=n1, n2=n2, n=n, n_pairs=n_pairs, t1=t1, t2=t2)
    exposure = exposure if share_exposed is None else share_exposed
    kind, sampling = sampling_of(design)
    what, standard = measure_of(kind, measure), checks.choice("standard", standard, STANDARDS)
    tail, of_counts = checks.tail(level), sampling.ranges_over == "expected"
    if of_counts and not np.array_equal(risks, _ALL_RISKS):
        raise FourfoldError(
            f"Rates have no risks. Give the range of each group's expected count, as in {EXPECTED([1, 20])}"
        )
    if expected is not None and not of_counts:
        raise FourfoldError(f"{EXPECTED} is for rates. For this design, give the range of the risks with {RISKS}.")
    span, exposure = sampling.span(expected if of_counts else risks), sampling.share_exposed(exposure)
    space = sampling.space(span, exposure)
    regions = checked_regions(space, regions)
    if sampling.largest > sampling.largest_ranked or space.size > MAX_TABLES:
        raise TooLargeError(
            f"recommend is limited to {MAX_TABLES:,} likely tables (about 500 a group, 110 pairs or 350 expected "
            "events), and to cross-sections of 60. Narrow the range, or for a cross-section use two groups of the "
            "expected sizes."
        )

    standings, left_out, least_at = [], {}, {}
    candidates = [each for each in procedures(kind, what.name) if not each.needs]
    with track(len(candidates), "methods") as advance:
        for each in candidates:
            size = sampling.space().size if each.solves_design and sampling.largest < 1e4 else space.size
            if each.resamples:
                left_out[each.name] = "it needs 10,000 resamples of every table"
            elif not each.levels[0] <= level <= each.levels[1]:
                left_out[each.name] = f"it takes levels from {each.levels[0]:g} to {each.levels[1]:g}"
            elif _is_too_slow(each, what.name, size, sampling.largest):
                left_out[each.name] = "it is too slow at this size"
            else:
                try:
                    standing, least_at[each.name] = _stand(kind, space, what, each, level, standard, regions)
                    standings.append(standing)
                except TooLargeError:
                    left_out[each.name] = "the sample is past its size limit"
            advance(1)
    ranking = _ranked(standings)
    two_sided = tuple(each.name for each in candidates if each.one_sided_form and each.name not in left_out)
    reasons = _reasons(ranking, standard, tail, two_sided)
    return Recommendation(
        method=ranking[0].method if ranking[0].qualifies else None,
        reason=" ".join(reasons),
        _reasons=reasons,
        design=design,
        measure=what.name,
        standard=standard,
        level=float(level),
        risks=_ALL_RISKS if of_counts else span,
        expected=span if of_counts else None,
        _least_at=least_at,
        exposure=exposure,
        ranking=tuple(ranking),
        left_out=left_out,
        two_sided_only=two_sided,
    )
