"""The accuracy of a diagnostic test. Each quantity is an ordinary interval on rearranged counts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core import checks
from ..core.errors import FourfoldError, listing, unknown
from ..core.measures import Measure
from ..core.registry import kind_of, procedure_named, procedures
from ..core.results import Columns, Interval, Result, columns_of, figures_at, noted, with_digits
from ..core.rules import Settings, solve
from ..core.selection import Step, as_names
from ..kinds.common.normal import FEW
from ..kinds.proportions.kind import PROPORTION, PROPORTIONS, Counts
from ..kinds.tables.case_control import warned_of_sampling
from ..kinds.tables.kind import TABLES
from ..kinds.tables.table import Source, Table, cells_of, notes_for_rows
from ..settings.common import METHOD
from ..settings.estimation import PREVALENCE
from ..settings.files import CUT, GOLD, NEGATIVE, POSITIVE, TEST
from ..settings.spelling import Note
from .counts import accepting_counts, as_table
from .inputs import are_counted, given, one_table, refuse_unused
from .levels import are_levels
from .tables import DESIGNS

TITLES = {
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "ppv": "positive predictive value",
    "npv": "negative predictive value",
    "accuracy": "accuracy",
    "lr-positive": "likelihood ratio of a positive test",
    "lr-negative": "likelihood ratio of a negative test",
    "dor": "diagnostic odds ratio",
    "youden": "Youden's index",
}
_OF_THE_SAMPLE = ("ppv", "npv", "accuracy")
_WORSE = "The test does worse than chance. Check which of its results means positive."
_FEW_SUBJECTS = (
    f"This interval rests on a count under {FEW}, as happens near 100% or 0%, so it can miss the true value more often "
    "than its level says."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Accuracy:
    """A test's accuracy at one cut-point."""

    positive: str
    """What counts as a positive test."""
    table: Table
    """True positives, false positives, false negatives and true negatives."""
    own: Mapping[str, Interval]
    at_prevalence: Mapping[str, Interval]

    @property
    def notes(self) -> tuple[str, ...]:
        return (_WORSE,) if self.own["youden"].estimate < 0 else ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagnostic(Result):
    """What `diagnostic` returns."""

    cut_points: tuple[Accuracy, ...]
    prevalence: float | None
    design: str
    source: Source

    def get(self, quantity: str, *, cut: float | None = None) -> Interval:
        """Return the interval of one quantity.

        Args:
            quantity: `sensitivity`, `specificity`, `ppv`, `npv`, `accuracy`, `lr-positive`, `lr-negative`, `dor` or
                `youden`. The predictive values are at the prevalence, if one was given.
            cut: Which cut-point, if there are several.
        """
        found = [each for each in self.cut_points if cut is None or each.positive == f">={cut:.12g}"]
        if len(found) != 1:
            raise FourfoldError(
                f"Say which cut-point with cut=, from: {listing(each.positive for each in self.cut_points)}."
            )
        results = {**found[0].own, **found[0].at_prevalence}
        name = checks.choice("quantity", quantity, TITLES)
        if name not in results:
            raise FourfoldError(
                f"A case-control study has no {name} of its own. Predictive values need a {PREVALENCE}."
            )
        return results[name]

    def _columns(self) -> Columns:
        rows = []
        for each in self.cut_points:
            counts = dict(zip(("tp", "fp", "fn", "tn"), map(int, cells_of(each.table)[0])))
            for prevalence, results in ((None, each.own), (self.prevalence, each.at_prevalence)):
                for (row,) in (result.to_dicts() for result in results.values()):
                    figures = {name: row[name] for name in "measure method level estimate lower upper kind".split()}
                    notes = " ".join([row["notes"], *each.notes, *notes_for_rows(self.source)]).strip()
                    rows.append(
                        {"positive": each.positive, **counts, "prevalence": prevalence, **figures, "notes": notes}
                    )
        return columns_of(rows)


def _rearranged(table: Table) -> dict[str, tuple[Counts | Table, str]]:
    """Give each quantity as an ordinary measure of some of the counts (Simel et al. 1991 for the ratios)."""
    tp, fp, fn, tn = cells_of(table)[0].astype(int).tolist()

    def share(x: int, rest: int) -> tuple[Counts, str]:
        return Counts(np.array(x), np.array(x + rest)), "proportion"

    positives = Table(tp, fn, fp, tn)  # the chance of a positive test, in the diseased and in the healthy
    negatives = Table(fn, tp, tn, fp)
    return {
        "sensitivity": share(tp, fn),
        "specificity": share(tn, fp),
        "ppv": share(tp, fp),
        "npv": share(tn, fn),
        "accuracy": share(tp + tn, fp + fn),
        "lr-positive": (positives, "rr"),
        "lr-negative": (negatives, "rr"),
        "dor": (positives, "or"),
        "youden": (positives, "rd"),
    }


def _limiting_count(quantity: str, table: Table) -> int:
    """Find the count whose smallness makes an approximate interval for the quantity cover poorly.

    Where about one such subject is expected, exact enumeration shows that the default 95% intervals cover as little as
    0.84. Nearly all of the excess misses are in samples in which this count is under 5.
    """
    tp, fp, fn, tn = cells_of(table)[0]
    right_and_wrong = (tp + tn, fp + fn)
    counts = {
        "sensitivity": (tp, fn),
        "specificity": (tn, fp),
        "ppv": (tp, fp),
        "npv": (tn, fn),
        "accuracy": right_and_wrong,
        "lr-positive": (tp, fp),
        "lr-negative": (tn, fn),
        "dor": (tp, fp, fn, tn),
        "youden": right_and_wrong,
    }
    return int(min(counts[quantity]))


def _warned(result: Interval, quantity: str, table: Table) -> Interval:
    """Add a note if the interval may cover poorly. An exact one never does, and nor does the whole range."""
    is_whole_range = (result.lower, result.upper) == (result._measure.low, result._measure.high)
    if result._method.exact or is_whole_range or _limiting_count(quantity, table) >= FEW:
        return result
    larger_group = max(table.a + table.c, table.b + table.d)
    if larger_group <= (procedure_named(TABLES, "exact", "rr").method.max_group or larger_group):
        advice = f"For guaranteed coverage, use {METHOD('exact')}"
    else:
        advice = f"For guaranteed coverage of the proportions, use {METHOD('clopper-pearson')}"
    return noted(result, Note(_FEW_SUBJECTS, advice))


def _named(result: Interval, quantity: str, like: Measure) -> Interval:
    """Give a result the quantity's own name, and drop its test, since a sensitivity of a half is nothing special."""
    method = result._method
    wording = replace(method.wording, phrases={quantity: method.wording.phrases[result._measure.name]})
    measure = replace(like, name=quantity, title=TITLES[quantity], unit="" if quantity == "youden" else like.unit)
    renamed = replace(result, _measure=measure, _method=replace(method, wording=wording), _deferred={})
    return replace(renamed, measure=quantity, null=None)


def _predictive(ratio: Interval, quantity: str, prevalence: float) -> Interval:
    """Turn a likelihood ratio LR and its limits into a predictive value at the prevalence p (Mercaldo et al. 2007).

    The odds of disease after the test are LR p / (1 - p). PPV = odds / (1 + odds), and NPV = 1 / (1 + odds).
    """
    with np.errstate(all="ignore"):
        odds = np.array(figures_at(ratio)) * prevalence / (1 - prevalence)
        estimate, *ends = (1 / (1 + 1 / odds) if quantity == "ppv" else 1 / (1 + odds)).tolist()
    return _named(replace(ratio, estimate=estimate, lower=min(ends), upper=max(ends)), quantity, PROPORTION)


def _accuracy(
    positive: str, table: Table, names: Sequence[str], level: float, prevalence: float | None, design: str
) -> Accuracy:
    own = {}
    for quantity, (data, measure) in _rearranged(table).items():
        available = procedures(kind_of(data), measure)
        name = next((name for name in names if any(each.method.answers_to(name, measure) for each in available)), None)
        if design != "case-control" or quantity not in _OF_THE_SAMPLE:
            result = solve(data, Step(measure, procedure_named(kind_of(data), name, measure), {}), Settings(level))
            own[quantity] = _named(_warned(result, quantity, table), quantity, result._measure)
    ratios = {"ppv": own["lr-positive"], "npv": own["lr-negative"]}
    moved = {name: _predictive(ratio, name, prevalence) for name, ratio in ratios.items()} if prevalence else {}
    return Accuracy(positive=positive, table=table, own=own, at_prevalence=moved)


def _at_each_cut(tables: Sequence[Table]) -> Iterator[tuple[str, Table]]:
    """Form the table at each cut-point, from tables that compare each higher band with the lowest."""
    bands = np.array([cells_of(tables[0])[0, 2:], *(cells_of(table)[0, :2] for table in tables)])
    for i, table in enumerate(tables, 1):
        start = (table.source or Source()).exposed.split()[0]
        yield f">={start}", Table(*bands[i:].sum(axis=0), *bands[:i].sum(axis=0))


def _from_columns(data: Any, named: Mapping[str, Any], cut: Any, reading: Mapping[str, Any]) -> list[Table]:
    from ..files.request import ColumnRequest, Reading, as_list
    from ..files.tabulate import tables_from

    own = {name: reading[name] for name in ("count", "transpose") if name in reading}
    how = Reading.of({name: value for name, value in reading.items() if name not in own})
    if (named["exposure"] is None) != (named["outcome"] is None):
        raise FourfoldError(f"Name the columns with both {TEST} and {GOLD}.")
    if cut is not None and (
        named["exposure"] is None or named["exposed"] is not None or named["reference"] is not None
    ):
        raise FourfoldError(f"{CUT} takes cut-points of the {TEST} column, and goes without {POSITIVE} and {NEGATIVE}.")
    points = None if cut is None else f"{named['exposure']}={','.join(str(x).rpartition('=')[2] for x in as_list(cut))}"
    return tables_from(data, ColumnRequest(**named, **own, cut=points, is_diagnostic=True), how)


def _checked_methods(method: str | Sequence[str] | None) -> list[str]:
    names = as_names(method)
    known = [each for kind in (PROPORTIONS, TABLES) for each in procedures(kind) if not each.needs]
    if strays := [name for name in names if not any(each.method.measures_called(name) for each in known)]:
        raise unknown("method", strays[0], [each.name for each in known])
    return names


def _tables_of(data: Any, named: Mapping[str, Any], cut: Any, reading: Mapping[str, Any]) -> list[Table]:
    """Count one table, or with cut-points one table for each higher band against the lowest."""
    if not (isinstance(data, str) or given(cut=cut, **named)):
        return [one_table(data, reading, "diagnostic")]
    tables = _from_columns(data, named, cut, reading)
    are_bands = cut is not None and not tables[0].shape and (len(tables) == 1 or are_levels(tables))
    return tables if are_bands else [one_table(tables, {}, "diagnostic")]


@accepting_counts(as_table)
def diagnostic(
    table: Any,
    method: str | Sequence[str] | None = None,
    *,
    prevalence: float | None = None,
    design: str = "cross-sectional",
    level: float = 0.95,
    test: str | None = None,
    gold: str | None = None,
    positive: Any = None,
    negative: Any = None,
    diseased: Any = None,
    healthy: Any = None,
    cut: Any = None,
    count: str | None = None,
    where: Any = None,
    digits: int | None = None,
    **reading: Any,
) -> Diagnostic:
    """Estimate sensitivity, specificity, predictive values, likelihood ratios, the odds ratio and Youden's index.

    Sensitivity is TP / (TP + FN), and specificity TN / (TN + FP). A likelihood ratio is the ratio of a result's
    probabilities in the diseased and the healthy (Simel et al. 1991), and Youden's index the difference for a positive.
    An approximate interval that rests on a count under 5, as near 100%, has a note that it can cover poorly.

    Args:
        table: `Table(tp, fp, fn, tn)` or `[[tp, fp], [fn, tn]]`; or a file or a data frame.
        method: Names of methods. Each quantity takes the first that it has, and otherwise `wilson` for a proportion
            and `miettinen-nurminen` for the rest.
        prevalence: The share diseased, taken as known, at which to give the predictive values.
        design: `case-control` if the numbers diseased and healthy were chosen, so that the table has no predictive
            values of its own.
        level: The confidence.
        test: The column of the test's result.
        gold: The column of the reference standard.
        positive: What means a positive test, if that is not evident: a level, several, or a comparison such as `">=7"`.
        negative: The value that means a negative test.
        diseased: The reference standard's value for the disease.
        healthy: The reference standard's value for no disease.
        cut: Cut-points of a numeric test. It is positive from each upwards.
        count: The column that says how many subjects a row stands for.
        where: Conditions on the rows to use, such as `"age>=65"`.
        digits: The decimals of a ratio in views, 2 by default.
        **reading: The other settings of `tabulate` for reading a file.

    >>> d = diagnostic(Table(670, 202, 74, 640), prevalence=0.1)
    >>> round(d.get("sensitivity").estimate, 3), round(d.get("ppv").lower, 3)
    (0.901, 0.27)
    """
    design = checks.choice("design", design, DESIGNS)
    names = _checked_methods(method)
    if prevalence is not None and not 0 < checks.number("prevalence", prevalence, 0, math.inf) < 1:
        raise FourfoldError(f"prevalence must be between 0 and 1, such as 0.1 for 10%; not {prevalence:g}.")
    named = {
        "exposure": test,
        "outcome": gold,
        "exposed": positive,
        "reference": negative,
        "case": diseased,
        "noncase": healthy,
    }
    reading = given(count=count, where=where, **reading)
    if are_counted(table):
        columns = {"test": test, "gold": gold, "positive": positive, "negative": negative, "cut": cut}
        refuse_unused(
            "is for a file or a data frame, not for counts", columns | {"diseased": diseased, "healthy": healthy}
        )
    tables = _tables_of(table, named, cut, reading)
    warned = warned_of_sampling(tables[0], invalid="the table's own predictive values and accuracy mean nothing")
    source = (warned if design == "cross-sectional" else tables[0]).source or Source()
    each = [(source.exposed, tables[0])] if cut is None else _at_each_cut(tables)
    found = tuple(_accuracy(name, own, names, level, prevalence, design) for name, own in each)
    return with_digits(Diagnostic(cut_points=found, prevalence=prevalence, design=design, source=source), digits)
