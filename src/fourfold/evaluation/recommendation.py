"""`recommend` finds which interval to trust for a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core import checks
from ..core.designs import Design, Sampling, Space
from ..core.errors import FourfoldError, TooLargeError
from ..core.methods import Procedure
from ..core.progress import track
from ..core.registry import measure_of, procedures, sampling_of
from ..core.results import Columns, Result, columns_of, fields_of
from ..core.selection import as_names
from ..settings.designs import EXPECTED, RISKS
from .calibration import checked_regions
from .ranking import STANDARDS, Standing, assess, ranked, reasons_for
from .sizes import design_of

MAX_TABLES = 260_000
_ALL_RISKS = (0.0, 1.0)
_AFFORDABLE = 6e7  # nominal microseconds for one method
_MAX_SOLVED = 61**2  # outcomes, for an exact method that chooses all their limits together


@dataclass(frozen=True, eq=False)
class Recommendation(Result):
    """`recommend` returns this result, which names the best method and ranks them all."""

    method: str | None
    """The narrowest method that meets the standard wins, if any. A near-tie goes to the best least coverage."""
    reason: str
    _reasons: Sequence[str] = field(repr=False)
    """`reason` is made of these sentences, of which the first is the verdict."""
    design: Design
    measure: str
    standard: str
    level: float
    risks: tuple[float, float]
    exposure: float | None = field(repr=False)
    ranking: tuple[Standing, ...] = field(repr=False)
    """The winner comes first, then the others that qualify, then the rest. Each part is in order of width."""
    left_out: Mapping[str, str] = field(repr=False)
    """Each method that was not tried is mapped to the reason."""
    expected: tuple[float, float] | None = None
    """For rates, the range of each group's expected count takes the place of `risks`."""
    two_sided_only: tuple[str, ...] = field(default=(), repr=False)
    """Among the methods tried, these have no one-sided form."""
    _least_at: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    """Each method is mapped to the design's further parameters at the point where its coverage is least."""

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
            if i == 0:
                notes = self.reason
            elif row.method in self.two_sided_only:
                notes = "For two-sided reporting only."
            else:
                notes = ""
            rows.append({**about, "recommended": row.method == self.method, **cells, "notes": notes})
        return columns_of(
            rows + [{**about, "method": name, "notes": f"Left out: {why}."} for name, why in self.left_out.items()]
        )


def _checked_span(sampling: Sampling, risks: Any, expected: Any) -> tuple[float, float]:
    """Return the range of the truth, which is of expected counts for rates and of risks for the other designs."""
    if sampling.ranges_over == "expected":
        if not np.array_equal(risks, _ALL_RISKS):
            raise FourfoldError(
                f"Rates have no risks. Give the range of each group's expected count, as in {EXPECTED([1, 20])}"
            )
        return sampling.span(expected)
    if expected is not None:
        raise FourfoldError(f"{EXPECTED} is for rates. For this design, give the range of the risks with {RISKS}.")
    return sampling.span(risks)


def _reason_to_leave_out(procedure: Procedure, sampling: Sampling, space: Space, measure: str, level: float) -> str:
    """Say why a method cannot be tried on every outcome of the space, or return "" if it can."""
    tables = space.size
    if procedure.solves_design and sampling.largest < 1e4:  # It solves all the outcomes, however narrow the range.
        tables = sampling.space().size
    if procedure.resamples:
        return "it needs 10,000 resamples of every table"
    lowest, highest = procedure.levels
    if not lowest <= level <= highest:
        return f"it takes levels from {lowest:g} to {highest:g}"
    is_too_large_to_solve = procedure.solves_design and procedure.method.exact and tables > _MAX_SOLVED
    if is_too_large_to_solve or tables * procedure.cost_of(measure, sampling.largest, {}) > _AFFORDABLE:
        return "it is too slow at this size"
    return ""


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
        design: The design is a `TwoGroups`, `CrossSection`, `OneGroup`, `MatchedPairs`, `PersonTime` or `OneRate`.
        measure: The measure; for one group, `proportion`.
        standard: The standard is `strict` (never below nominal), `regional` (both mean tail misses nominal in every
            region) or `average` (nominal on average).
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
    if share_exposed is not None:
        exposure = share_exposed
    kind, sampling = sampling_of(design)
    estimand = measure_of(kind, measure)
    standard = checks.choice("standard", standard, STANDARDS)
    tail = checks.tail(level)
    span = _checked_span(sampling, risks, expected)
    exposure = sampling.share_exposed(exposure)
    space = sampling.space(span, exposure)
    regions = checked_regions(space, regions)
    if sampling.largest > sampling.largest_ranked or space.size > MAX_TABLES:
        raise TooLargeError(
            f"recommend is limited to {MAX_TABLES:,} likely tables (about 500 a group, 110 pairs or 350 expected "
            "events), and to cross-sections of 60. Narrow the range, or for a cross-section use two groups of the "
            "expected sizes."
        )

    standings = []
    left_out = {}
    least_at = {}
    candidates = [each for each in procedures(kind, estimand.name) if not each.needs]
    with track(len(candidates), "methods") as advance:
        for each in candidates:
            if reason := _reason_to_leave_out(each, sampling, space, estimand.name, level):
                left_out[each.name] = reason
            else:
                try:
                    standing, least_at[each.name] = assess(kind, space, estimand, each, level, standard, regions)
                    standings.append(standing)
                except TooLargeError:
                    left_out[each.name] = "the sample is past its size limit"
            advance(1)
    ranking = ranked(standings)
    two_sided = tuple(each.name for each in candidates if each.one_sided_form and each.name not in left_out)
    reasons = reasons_for(ranking, standard, tail, two_sided)
    is_for_rates = sampling.ranges_over == "expected"
    return Recommendation(
        method=ranking[0].method if ranking[0].qualifies else None,
        reason=" ".join(reasons),
        _reasons=reasons,
        design=design,
        measure=estimand.name,
        standard=standard,
        level=float(level),
        risks=_ALL_RISKS if is_for_rates else span,
        expected=span if is_for_rates else None,
        _least_at=least_at,
        exposure=exposure,
        ranking=tuple(ranking),
        left_out=left_out,
        two_sided_only=two_sided,
    )
