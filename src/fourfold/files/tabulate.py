"""`tabulate` chooses the reader that a request calls for, and takes a file or a data frame to tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..core.errors import FourfoldError
from ..kinds.tables.table import Source, Table
from ..settings.files import BLANK, COUNT, CUT, EVENTS, MATCH, OUT_OF, OUTCOME, TIME, TRANSPOSE, WHERE
from ..settings.spelling import analysis, is_available
from . import formats, words
from .counts import matched, timed
from .counts.arms import tables_from_arms
from .counts.rows import strata_from_rows
from .counts.subjects import Counter, arrange, exposures_named, sheet_for
from .forked import safe_after_fork
from .layout.axes import as_records
from .levels.recoding import condition_columns
from .numerals import is_numeral
from .request import ColumnRequest, Reading, as_list
from .sheet import Sheet, key

Settings = str | Sequence[str] | Mapping[str, Any] | None


def tabulate(
    data: Any,
    *,
    exposure: str | Sequence[str] | None = None,
    outcome: str | None = None,
    exposed: Any = None,
    reference: Any = None,
    case: Any = None,
    noncase: Any = None,
    count: str | None = None,
    by: str | Sequence[str] | None = None,
    cut: Settings = None,
    where: Settings = None,
    cells: str | Sequence[str] | None = None,
    groups: str | Sequence[str] | None = None,
    transpose: bool | None = None,
    first: str | None = None,
    second: str | None = None,
    match: str | None = None,
    design: str | None = None,
    time: str | None = None,
    events: str | None = None,
    out_of: str | None = None,
    rates: str | Sequence[str] | None = None,
    entry: str | None = None,
    exit: str | None = None,
    time_unit: str | None = None,
    inclusive: bool | None = None,
    dates: str | None = None,
    missing: Any = None,
    not_missing: Any = None,
    blank: Settings = None,
    lines: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    totals: bool | None = None,
) -> Any:
    """Count a `Table` from a file or data frame. Its `source` says which levels and rows were used.

    For several exposures, or several levels of one, the result is a list of tables. `analyze` takes either.
    With `first` or `match` it is `Pairs`, or a table for each set if some have several controls. With `time` or
    `rates` it is `Rates`.

    Args:
        data: A path, an open file, a pandas or polars frame, or a dictionary of columns.
        exposure: The column of the exposure; a list of them; a range `"FIRST:LAST"`; or `"all"` that are yes/no.
        outcome: The column of the outcome.
        exposed: What means exposed, if that is not evident: a level, several, a comparison such as `">=65"`, or
            `"rest"`. For one column among several, `"COLUMN=..."` or a dictionary.
        reference: What means unexposed, in any form that `exposed` takes. Alone, it compares each other level with
            this one.
        case: What means a case, in any form that `exposed` takes.
        noncase: What means a non-case, in any form that `exposed` takes.
        count: The column that says how many subjects a row stands for. In a typed table, the label of the sizes.
        by: Columns that define strata. The result is then an array, one table a stratum.
        cut: Bands of a numeric column: `"age=45,65"` or `{"age": [45, 65]}`. Each includes its lower end.
        where: Conditions on the rows to use: `"day=1"`, `"age>=65"`, a list of such, or a dictionary.
        cells: For a file with one stratum a row, the columns of a, b, c and d.
        groups: In place of `cells`, the columns of events and totals: x1, n1, x2 and n2.
        transpose: For a 2x2 table typed into a sheet, which is read when no column is named: whether its
            columns are the exposure. By default its labels decide.
        first: For one pair a row, the column of its first member. `case` says what is positive.
        second: For one pair a row, the column of its second member.
        match: For one subject a row, the column that names its matched pair or set.
        design: With `match`: `case-control`, the default, if each set has one case; `cohort` if it has one exposed.
        time: The column of the time at risk. Without an outcome or events, its label in a typed table.
        events: With `time` or `out_of`, in place of `outcome`, the column that counts each row's events.
        out_of: For one arm a row, the column of each arm's size. `exposure` names the arms, and `by` the studies.
        rates: In place of `cells`, the columns of events and times: x1, t1, x2 and t2.
        entry: With `exit`, in place of `time`, the column of the date on which follow-up starts.
        exit: The column of the date on which follow-up ends.
        time_unit: For the time between dates, or a stored duration: `years` of 365.25 days, the default, or `days`.
        inclusive: Whether to count both the day of entry and the day of exit.
        dates: `dmy` or `mdy`, where a date such as 03/04/2015 is ambiguous.
        missing: Further codes for missing. `"COLUMN=9"` limits one to a column.
        not_missing: Usual codes for missing, such as `"NA"`, that are real levels here.
        blank: What an empty cell means: `"no"`, `"missing"`, or `"above"` for the label above it. `"COLUMN=no"`
            limits that to a column.
        lines: The lines of the file to read, with the header, as in `"1:20"` or `"1:3,8:"`.
        sheet: A workbook's sheet or a transport file's member, by name or by number from 1.
        encoding: The text encoding, if it is guessed wrongly.
        delimiter: The separator, if it is guessed wrongly.
        decimal: `.` or `,`, where a count such as 1.234 is ambiguous.
        totals: Whether a doubtful row, by default the last, holds totals.

    >>> tabulate({"smoker": ["yes", "yes", "no"], "ill": [1, 0, 0]}, exposure="smoker", outcome="ill")
    Table(1, 1, 0, 1)
    """
    request = ColumnRequest(
        exposure=exposure, outcome=outcome, exposed=exposed, reference=reference, case=case, noncase=noncase,
        count=count, by=by, cut=cut, cells=cells, groups=groups, transpose=transpose, first=first, second=second,
        match=match, design=design, time=time, events=events, out_of=out_of, rates=rates,
        entry=entry, exit=exit, time_unit=time_unit, inclusive=inclusive or None, dates=dates,
    )  # fmt: skip
    how = Reading(
        sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=decimal, totals=totals, missing=missing,
        not_missing=not_missing, blank=blank, where=where, lines=lines,
    )  # fmt: skip
    tables = tables_from(data, request, how)
    found = (tables[0].source or Source()).exposure
    names_a_set_of_columns = exposure is not None and key(exposure) != key(found)  # a list, a range or "all"
    if len(tables) > 1 or names_a_set_of_columns:
        return tables
    return tables[0]


@safe_after_fork
def tables_from(data: Any, request: ColumnRequest, how: Reading) -> list[Any]:
    """Count a table, pairs or rates for each exposure, or for each level of an exposure.

    The settings that were given show which shape the file has, and so which reader is used.
    """
    if any(given is not None for given in (request.cells, request.groups, request.rates)):
        request.refuse_all_but("cells groups rates by cut transpose", "a file that has one table a row")
        return [strata_from_rows(data, request, how)]
    if request.first is not None or request.second is not None:
        return [matched.from_two_columns(data, request, how)]
    if request.match is not None:
        return [matched.from_subjects(data, request, how)]
    if request.design is not None:
        raise FourfoldError(
            f"The design changes how a file is counted only with {MATCH}. Give it to {analysis('analyze')} instead."
        )
    if request.out_of is not None:
        return tables_from_arms(data, request, how)
    time_settings = request.time, request.entry, request.exit, request.time_unit, request.inclusive, request.dates
    if any(given is not None for given in time_settings):
        return timed.rates_from(data, request, how)
    if request.events is not None:
        if not is_available(OUT_OF):
            raise FourfoldError(f"Name the column of the time at risk with {TIME}.")
        raise FourfoldError(
            f"With {EVENTS}, name the column of each arm's size with {OUT_OF}, or use {analysis('rates')}."
        )
    if not any(map(as_list, [request.exposure, request.outcome, request.by])):
        return _from_typed_table(data, request, how)
    return _from_records(data, request, how)


def _from_typed_table(data: Any, request: ColumnRequest, how: Reading) -> list[Table]:
    """Read a table that was typed into a sheet, for which the user names no column."""
    exposure, outcome = request.naming_columns
    if any(map(as_list, [request.cut, how.where, how.blank])):
        raise FourfoldError(
            f"{CUT}, {WHERE} and {BLANK} are for a file with columns; name those with {exposure} and {outcome}."
        )
    sheet = as_records(formats.read(data, [], how), request, how)
    labels = [str(value.text) for i in range(len(sheet.names)) for value in sheet.values(i)]
    how = replace(how, not_missing=labels)  # every label of a typed table is a level, unless the user says not
    # The records have the exposure in column 0, the outcome in column 1, and any strata after those.
    counter = Counter(sheet, outcomes=[1], strata=range(2, len(sheet.names)), request=request, how=how)
    return counter.tables(named=[0])


def _ask_about_events(sheet: Sheet, outcome: int, groups: Sequence[int], request: ColumnRequest) -> None:
    """Ask if the outcome seems to count events out of the count column, rather than being yes or no.

    If each group has one row, a column such as `events` is a count even though it holds only 0 and 1.
    """
    title = words.phrase(key(sheet.title(outcome)))
    if request.count is None or not groups or len(title) < 4 or not words.NUMBERS_OF_EVENTS.fullmatch(title):
        return
    if sheet.size == len(sheet.combinations(groups)) and all(is_numeral(v.text or "") for v in sheet.values(outcome)):
        fix = "give the file a row for those with the event and another for those without"
        if is_available(OUT_OF):
            fix = f"use {EVENTS(sheet.title(outcome)) + OUT_OF(str(request.count))} in place of {OUTCOME} and {COUNT}"
        raise FourfoldError(
            f"Each group has one row, so '{sheet.title(outcome)}' seems to count events out of '{request.count}'. If "
            f"so, {fix}; if it is a yes or a no, rename it."
        )


def _from_records(data: Any, request: ColumnRequest, how: Reading) -> list[Table]:
    """Count tables from a file whose rows are subjects, or are groups of like subjects with a count."""
    if request.transpose:
        raise FourfoldError(f"{TRANSPOSE} is for a 2x2 table typed into a sheet, which needs no columns named.")
    if not as_list(request.exposure) or request.outcome is None:
        exposure_setting, outcome_setting = request.naming_columns
        raise FourfoldError(f"Name the columns to use with both {exposure_setting} and {outcome_setting}.")
    sheet = sheet_for(data, request, how, [request.outcome], as_list(request.count))
    named, candidates = exposures_named(sheet, request.exposure)
    outcome = sheet.column(request.outcome)
    strata = [sheet.column(name) for name in as_list(request.by)]
    _ask_about_events(sheet, outcome, [*dict.fromkeys(named), *strata], request)
    count = arrange(sheet, [outcome, *dict.fromkeys(named), *strata], strata, request.count, how)
    taken = {outcome, count, *strata, *(position for position, _ in condition_columns(sheet, how))}
    candidates = [i for i in candidates if i not in taken]
    return Counter(sheet, [outcome], strata, request, how).tables(named, candidates)
