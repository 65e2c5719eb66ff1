"""List for the methods paragraph every interval and test that an analysis's view shows, and no other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ....analyses.analysis import Analysis, Comparison, lead_result, shown_results
from ....core.results import Interval
from ....kinds.strata.summary import Strata
from ....kinds.tables.measures import CONTRASTS
from ....kinds.tables.tests import ON_REQUEST
from ... import rounding
from ...methods_paragraph import Use
from ..interval import unit_of
from .exposures import exposure_rows, leading_results
from .findings import sparse_p_warning
from .single import fraction_rows, number_needed_line, shares_of, shows_tests
from .strata import shown_pooled, shows_association, strata_differ, tested_measures

ASSOCIATION = "the Cochran-Mantel-Haenszel test [Cochran 1954; Mantel and Haenszel 1959]"
COVERAGE_METHOD = "Coverage was found by summing over the possible tables, or where stated by simulation."
_PEARSON = "Pearson's chi-square test without a continuity correction [Pearson 1900]"
_FISHER = "Fisher's exact test [Fisher 1935]"


def _uses(results: Sequence[Interval], which: str = "") -> list[Use]:
    return [Use.from_interval(result, f"{which} {result._measure.title}".strip()) for result in results]


def p_value_method(analysis: Analysis, result: Interval) -> Iterator[str]:
    """Say how any margin was judged, and where the p-values come from."""
    margin = analysis._margin
    measure = result._measure
    sides = "two-sided" if result.alternative == "two-sided" else "one-sided"
    if margin is not None:
        value = rounding.given(measure, margin) + unit_of(result)
        yield f"The {measure.title} was compared with a margin of {value} by the limits of its interval."
    if result.p_value is not None:
        yield f"P-values for the {measure.title} are {sides}, from the test that its interval inverts."


def _homogeneity(strata: Strata, measures: Sequence[str]) -> Iterator[str]:
    for measure in (measure for measure in measures if strata.homogeneity.get(measure)):
        if measure == "or":
            yield "The odds ratios' homogeneity was tested by the Breslow-Day test [Breslow and Day 1980; Tarone 1985]."
        else:
            yield "Homogeneity was tested by the strata's score statistics at the adjusted value [Tarone 1985]."


def _fractions(analysis: Analysis, comparison: Comparison) -> Iterator[str | Use]:
    if analysis.design != "case-control":
        if fraction_rows(analysis, comparison) and not comparison.strata:
            prevented = comparison.exposed_fraction and comparison.exposed_fraction.kind == "prevented"
            formula = "prevented fraction, 1 - RR," if prevented else "attributable fraction, 1 - 1/RR,"
            yield f"Among the exposed, the {formula} has its limits from those of the risk ratio (RR)."
        return
    if fraction_rows(analysis, comparison):
        yield "The fraction among the exposed is 1 - 1/OR, or 1 - OR if it is prevented, for the odds ratio OR."
    if comparison.population_fraction and (fraction_rows(analysis, comparison) or "paf" in analysis._named_measures):
        yield (
            "The population attributable fraction [Levin 1953] is 1 less the ratio of the shares unexposed among cases "
            "and controls, and has the limits of that ratio."
        )


def _one_exposure(analysis: Analysis, comparison: Comparison) -> Iterator[str | Use]:
    shown = shown_results(analysis, comparison)
    lead = lead_result(analysis, comparison)
    strata = comparison.strata
    if comparison.population_fraction and fraction_rows(analysis, comparison):
        shown = [*shown, comparison.population_fraction]
    yield Use.from_interval(
        shares_of(analysis, comparison), "shares exposed" if analysis.design == "case-control" else "two risks"
    )
    if strata:
        named = analysis._has_named_methods
        yield from _uses([r for r in shown if named or r.kind == "confidence" or r.measure not in CONTRASTS], "crude")
        yield "Each stratum's own interval was calculated likewise."
        yield from _uses(shown_pooled(analysis, comparison, strata), "adjusted")
    else:
        yield from _uses(shown)
    yield from p_value_method(analysis, lead)
    yield from _fractions(analysis, comparison)
    if strata:
        measures = tested_measures(analysis, comparison)
        yield from _homogeneity(strata, [*measures, *(r.measure for r in shown if strata_differ(strata, r.measure))])
        if shows_association(analysis, comparison, strata):
            yield f"The adjusted association was also tested by {ASSOCIATION}."
        return
    if number_needed_line(analysis, comparison):
        yield "The number needed to treat or harm is the reciprocal of the risk difference [Altman 1998]."
    if "fisher" in comparison.tests and shows_tests(analysis):
        yield f"The association was also tested by {_PEARSON} and by {_FISHER}."
    yield from (f"{ON_REQUEST[name]} was used too." for name in comparison.tests if name in ON_REQUEST)


def _several_exposures(analysis: Analysis) -> Iterator[str | Use]:
    for lead in leading_results(analysis):
        for entry in exposure_rows(analysis, lead):
            if entry.adjusted and entry.comparison.strata:
                yield from (*_uses([entry.crude], "crude"), *_uses([entry.adjusted], "adjusted"))
                yield from p_value_method(analysis, entry.adjusted)
                yield from _homogeneity(entry.comparison.strata, [lead.measure])
                continue
            yield Use.from_interval(entry.crude)
            yield from p_value_method(analysis, entry.crude)
            if entry.p is not None and entry.crude.p_value is None:
                yield f"P-values are from {_PEARSON}."
            if entry.p is not None and sparse_p_warning(entry.comparison, entry.crude):
                yield f"Where an expected count is very small, {_FISHER} is given too."
    yield "No correction was made for the number of exposures."


def methods_of(analysis: Analysis) -> list[Use | str]:
    first, *others = analysis.comparisons
    used: list[Use | str] = []
    if others:
        used += _several_exposures(analysis)
    else:
        used += _one_exposure(analysis, first)
    if any(comparison.source.rows_missing for comparison in analysis.comparisons):
        used.append("Each comparison left out the rows with a missing value in its own variables.")
    if first.checks:
        used.append(COVERAGE_METHOD)
    return used
