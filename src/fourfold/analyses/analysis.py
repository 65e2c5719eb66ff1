"""The result of `analyze`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import zip_longest
from typing import Any

from ..core.errors import FourfoldError, listing, unknown
from ..core.results import Columns, Interval, Result, Test, cells_of_test, columns_of, fields_of, note_texts, noted
from ..core.selection import as_names
from ..evaluation.observed import Check
from ..kinds.strata.summary import Strata
from ..kinds.tables import derived
from ..kinds.tables.measures import CONTRASTS
from ..kinds.tables.table import Source, with_level

_CONFIDENCE = dict.fromkeys(CONTRASTS, "miettinen-nurminen") | dict.fromkeys(("par", "paf"), "propimp")


def main_result(results: Sequence[Interval], measure: str) -> Interval | None:
    """Find a measure's interval by the default confidence method, or else its first interval."""
    own = [result for result in results if result.measure == measure]
    return next((result for result in own if result.method == _CONFIDENCE.get(measure)), own[0] if own else None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """The results for one exposure. With strata, `table` and `intervals` are the crude ones."""

    name: str
    table: Any
    """A `Table`, `Pairs` or `Rates`."""
    source: Source
    intervals: tuple[Interval, ...]
    strata: Strata | None
    notes: tuple[str, ...]
    tests: Mapping[str, Test]
    """`chi_square` and `fisher`, of no association in the crude table; and any that were asked for."""
    checks: tuple[Check | None, ...] = ()
    """The coverage of each of `intervals`, if a check was asked for."""
    population_fraction: Interval | None = None
    """The population attributable fraction, if this is a case-control study."""

    @property
    def number_needed(self) -> derived.NumberNeeded | None:
        """The number needed to treat or harm, from the risk difference by the default method, or else by the first."""
        return derived.number_needed(result) if (result := main_result(self.intervals, "rd")) else None

    @property
    def exposed_fraction(self) -> derived.Fraction | None:
        """The attributable or prevented fraction among the exposed. It comes from the risk ratio, or in a
        case-control study from the odds ratio."""
        result = main_result(self.intervals, "or" if self.population_fraction else "rr")
        return derived.exposed_fraction(result) if result else None

    @property
    def title(self) -> str:
        """The exposure, with its level if the user chose that."""
        return with_level(self.name, self.source.exposed) if self.source._is_level_named else self.name


def _in_order(cells: dict[str, Any], check: Check | None) -> dict[str, Any]:
    """Order a row's cells: the tests, then the coverage, then what is derived from the interval."""
    tests = {name: cell for name, cell in cells.items() if not name.startswith(("number_needed", "exposed_fraction"))}
    return tests | (fields_of(check) if check else {}) | cells


Beside = Callable[[Comparison, Interval], dict[str, Any]]


def _results(part: Comparison, beside: Beside) -> Iterator[tuple[str, dict[str, Any], list[str]]]:
    """Yield each tidy row's group, its cells, and the notes to add to it."""
    for result, check in zip_longest(part.intervals, part.checks):
        yield "", result.to_dicts()[0] | _in_order(beside(part, result), check), list(part.notes)
    if not (strata := part.strata):
        return
    for result, check in zip_longest(strata.pooled, strata.checks):
        row = result.to_dicts()[0] | cells_of_test("homogeneity", strata.homogeneity.get(result.measure))
        untested = []
        row |= cells_of_test("association", strata.association if result.measure in CONTRASTS else None)
        row |= fields_of(check) if check else {}
        if reason := strata.untested.get(result.measure):
            row |= dict.fromkeys(("homogeneity_statistic", "homogeneity_df", "homogeneity_p"))
            untested = [f"Homogeneity is not tested: {reason}."]
        yield "", row, [*part.notes, *untested, *strata.notes()]
    contributed = note_texts(strata.contributions, len(strata.names))
    for name, note, *rows in zip(strata.names, contributed, *(result.to_dicts() for result in strata.intervals)):
        yield from ((name, row, [note]) for row in rows)


def _case_control_cells(part: Comparison, result: Interval) -> dict[str, Any]:
    """Give the attributable fractions that stand beside a case-control study's crude odds ratio."""
    if not part.population_fraction or result.measure != "or":
        return {}
    population = {f"paf_{name}": getattr(part.population_fraction, name) for name in ("estimate", "lower", "upper")}
    return fields_of(derived.exposed_fraction(result), "exposed_fraction_") | population


def _tidy_rows(part: Comparison, beside: Beside) -> Iterator[dict[str, Any]]:
    source = part.source
    about: dict[str, Any] = {name: getattr(source, name) for name in ("exposed", "unexposed", "outcome", "case")}
    about |= {"rows_used": source.rows_used, "rows_missing": source.rows_missing} if source.rows_used else {}
    for (group, row, notes), crude in zip_longest(_results(part, beside), part.intervals):
        row["notes"] = " ".join([row["notes"], *notes]).strip()
        yield {
            "exposure": part.name,
            "group": group,
            **row,
            **about,
            **(_case_control_cells(part, crude) if crude else {}),
        }


def _by_method(results: Sequence[Interval], method: str | None, prefers_conditional: bool) -> Interval | None:
    """Choose among one measure's results: by the named method, or else by the default."""
    if method is not None:
        return next((each for each in results if each._method.answers_to(as_names(method)[0], each.measure)), None)
    preferred = ("propimp", "mid-p") if prefers_conditional else ("propimp",)
    return next((each for each in results if each.method in preferred), results[0])


@dataclass(frozen=True, eq=False)
class Analysis(Result):
    """What `analyze` returns."""

    comparisons: tuple[Comparison, ...]
    design: str
    level: float
    _: KW_ONLY
    _named_measures: tuple[str, ...] = field(repr=False)
    """The measures that the user named, if any."""
    _lead_measure: str = field(repr=False)
    """The measure that answers the question, unless one was named."""
    _has_named_methods: bool = field(repr=False)
    """Whether the user chose the methods of the crude intervals."""
    _is_design_stated: bool = field(repr=False)
    """Whether the user gave `design`."""
    _margin: float | None = field(repr=False)
    """The value that the user gave to test."""
    _is_outcome_good: bool = field(repr=False)
    """Whether the outcome is a wanted one, such as a cure."""

    def get(
        self, measure: str, method: str | None = None, *, adjusted: bool = False, exposure: str | None = None
    ) -> Interval:
        """Return one interval, by a given method or else the default confidence one if that is present.

        Args:
            measure: The measure.
            method: A method that was run, crude or pooled.
            adjusted: With strata, take the pooled interval. Unless `method` is given, that is the Mantel-Haenszel
                one, or for matched sets the conditional odds ratio; name the headline's method to get its interval.
                Without `adjusted` the interval is crude, and has a note that says so.
            exposure: The exposure, if there are several.
        """
        part = self._comparison(exposure)
        if adjusted and not part.strata:
            raise FourfoldError("There are no strata to adjust for. Give by=, or an array of tables.")
        pooled = part.strata.pooled if part.strata else ()
        every = pooled if adjusted else (*part.intervals, *filter(None, [part.population_fraction]), *pooled)
        results = [result for result in every if [result.measure] == as_names(measure)]
        if not results:
            raise unknown("measure", measure, dict.fromkeys(result.measure for result in every))
        found = _by_method(results, method, bool(adjusted and part.strata and part.strata.gets_conditional))
        if found is None:
            has = listing(result.method for result in results)
            raise FourfoldError(f"The analysis has no such interval. For {measure} it has: {has}.")
        if not part.strata or found in pooled:
            return found
        offer = f" For the adjusted one, use get('{measure}', adjusted=True)." if main_result(pooled, measure) else ""
        return noted(found, f"This is crude: it ignores {part.source.by or 'the strata'}.{offer}")

    def _comparison(self, exposure: str | None) -> Comparison:
        found = [part for part in self.comparisons if exposure in (None, part.name, part.title)]
        if not found:
            raise unknown("exposure", exposure, [part.title for part in self.comparisons])
        if len(found) > 1:
            raise FourfoldError(f"Say which with exposure=, from: {listing(part.title for part in found)}.")
        return found[0]

    def __repr__(self) -> str:
        return str(self)

    def _beside(self, part: Comparison, result: Interval) -> dict[str, Any]:
        """Give the tidy cells that stand beside a crude result."""
        cells: dict[str, Any] = {}
        for name, test in part.tests.items():
            cells |= cells_of_test(name, test)
        if result.measure == "rd":
            cells |= fields_of(derived.number_needed(result), "number_needed_")
        elif result.measure == "rr":
            cells |= fields_of(derived.exposed_fraction(result), "exposed_fraction_")
        return cells

    def _columns(self) -> Columns:
        return columns_of([row for part in self.comparisons for row in _tidy_rows(part, self._beside)])


def shown_results(analysis: Analysis, part: Comparison) -> list[Interval]:
    """List the crude results that a view shows.

    Unless the user named them, it leaves out Wald's PAR and PAF, and any PAR and PAF of a wanted outcome.
    """
    if analysis._has_named_methods:
        return list(part.intervals)
    wanted = [r for r in part.intervals if r.measure in CONTRASTS or r.method != "wald" or r.options]
    if analysis._is_outcome_good and not analysis._named_measures:
        wanted = [result for result in wanted if result.measure not in ("par", "paf")]
    measures = [result.measure for result in wanted]
    return sorted(wanted, key=lambda result: (measures.index(result.measure), result.kind))


def lead_result(analysis: Analysis, part: Comparison) -> Interval:
    """Find the crude interval that answers the question."""
    measures = (*analysis._named_measures, analysis._lead_measure, *(result.measure for result in part.intervals))
    return next(filter(None, (main_result(part.intervals, measure) for measure in measures)))
