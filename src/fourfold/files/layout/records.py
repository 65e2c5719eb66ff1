"""This module reads the layouts that have a header and one record a row: a subject, a count, or a whole table."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from ...core.checks import Mask
from ...core.errors import FourfoldError, listing
from ...settings.files import COUNT, WHERE
from ...settings.spelling import Note
from .. import words
from ..levels.recoding import condition_columns, keep_where
from ..request import Reading
from ..sheet import Sheet, key, text_of
from . import labels, tallies, totals
from .asides import Survey, ask_about_parts, set_aside_text
from .cells import CountColumns, read_cells
from .header import check_above
from .names import name_column, worded_columns
from .sums import ONLY_THE_SUM, FoundTotals

_MOST_COMBINATIONS = 100_000
"""A file with more rows than this is not suspected of holding counts."""
_ENOUGH_TO_BE_SERIAL = 10
"""It takes this many rows for numbers that are merely all different to pass as serial numbers."""


def _surveyed(sheet: Sheet, used: Sequence[int]) -> tuple[Survey, list[int]]:
    """Set aside the rows of text. Give a survey of what is left, and the lines on which the header came again."""
    survey = Survey(sheet, used)
    before = sheet.frame
    check_above(sheet, used)
    repeats = set_aside_text(survey) if survey.first else []
    if sheet.frame is not before:
        survey = Survey(sheet, used)
    return survey, repeats


def as_subjects(sheet: Sheet, variables: Sequence[int], strata: Sequence[int], how: Reading) -> None:
    """Leave only the subjects that meet `where`. The `variables` start with the outcome, and include the `strata`."""
    survey, _ = _surveyed(sheet, variables)
    sheet.set_aside(tallies.among_subjects(survey, how.totals), "totals")
    labels.ask_among_subjects(sheet, variables, strata, how)
    keep_where(sheet, how)


def _refuse_merged(sheet: Sheet, frame: pl.DataFrame, positions: Sequence[int]) -> None:
    """Refuse a count in a cell that is merged over several rows."""
    for position in positions:
        if (line := sheet.origin.merged.get(position)) in frame["line"]:
            fault = "one count is merged over several rows. Give each row its own, so that none is counted twice"
            raise FourfoldError(sheet.fault_at(line or 0, position, fault))


def _collected(sheet: Sheet) -> pl.DataFrame:
    """Load the sheet's rows, and refuse a sheet that has none."""
    if (frame := sheet.collect(sheet.frame)).is_empty():
        raise FourfoldError("There are no rows of data.")
    return frame


def _filtered(
    sheet: Sheet, read: Callable[[], CountColumns], find: Callable[[CountColumns], FoundTotals], how: Reading
) -> tuple[CountColumns, Mask]:
    """Apply `where`, and find the totals among the rows that remain. Only those rows can raise a question.

    A total of the whole file is no longer a sum once some rows are gone, so the whole file is searched first, unless
    the filter asks for the totals themselves.
    """
    doubted: list[int] = []
    conditions = [key(text) for _, text in condition_columns(sheet, how)]
    if conditions and how.totals is not False and not any(map(words.hints_at_total, conditions)):
        whole = read()
        found = find(whole)
        values = np.delete(whole.figures.values, found.totals, axis=0)
        sheet.set_aside(whole.lines[found.totals].tolist(), "totals")
        sums = [row for row, why in found.doubts.items() if why == ONLY_THE_SUM]
        # The doubts outlast the filter only if those rows add up to all the others, and so to half of the whole.
        if whole.figures.equal(2 * whole.figures.values[sums].sum(axis=0), values.sum(axis=0)):
            doubted = whole.lines[sums].tolist()
    keep_where(sheet, how)
    cells = read()
    found = find(cells)
    still_doubted = np.flatnonzero(np.isin(cells.lines, doubted)).tolist()
    found.add(FoundTotals(doubts=dict.fromkeys(still_doubted, ONLY_THE_SUM)))
    is_total = np.zeros(len(cells.frame), bool)
    if how.totals and not conditions and not found.totals and not found.doubts:
        is_total[-1] = True  # with nothing in doubt, the setting is about the last row
    else:
        names = {row: sheet.origin.place(cells.lines[row]) for row in found.doubts}
        is_total[found.resolve(how.totals, names)] = True
    sheet.set_aside(cells.lines[is_total].tolist(), "totals")
    return cells, is_total


def leave_out_unreported(sheet: Sheet, cells: CountColumns, is_total: Mask, counts: Sequence[int]) -> None:
    """Take out the rows in which a count is not reported, and name them."""
    if not (rows := np.flatnonzero(cells.unreported & ~is_total).tolist()):
        return
    position = name_column(sheet, cells.frame, counts)
    names = []
    for row in rows:
        name = "" if position is None else (cells.frame[str(position)][row] or "").strip()
        place = sheet.origin.places([cells.lines[row]])
        names.append(f"{name} ({place})" if name else place)
    sheet.frame = sheet.frame.filter(~pl.col("line").is_in(cells.lines[rows].tolist()))
    sheet.notes.append(f"Left out, as a count is not reported: {listing(names, 12)}.")
    if sheet.collect(sheet.frame.head(1)).is_empty():
        raise FourfoldError("No row has all of its counts. Check that the right columns are named.")


def _frequencies(
    sheet: Sheet,
    variables: Sequence[int],
    counts: Sequence[int],
    times: Sequence[int],
    how: Reading,
    weights: bool,
    may_lack: bool,
) -> CountColumns:
    """Leave only the rows that each count one combination of the variables, and return their counts.

    A row `may_lack` its count if it takes its denominator with it. A lone cell of a table may not, or it would be 0.
    """
    if both := set(counts).intersection(variables):
        count = next(iter(both))
        raise FourfoldError(f"Column '{sheet.title(count)}' cannot be both the count and a variable. Name another.")
    _, repeats = _surveyed(sheet, [*variables, *counts])
    frame = _collected(sheet)
    figures = [*counts, *times]
    worded = worded_columns(sheet, frame, figures)
    ask_about_parts(sheet, repeats, list(dict.fromkeys([*variables, *worded])))
    _refuse_merged(sheet, frame, counts)
    labels.fill_among_counts(sheet, variables, worded, how)

    def read() -> CountColumns:
        return read_cells(sheet, _collected(sheet), counts, times, variables, how)

    def find(cells: CountColumns) -> FoundTotals:
        if weights:
            return FoundTotals()
        return totals.among_counts(sheet, cells.frame, variables, figures, cells.figures)

    cells, is_total = _filtered(sheet, read, find, how)
    advice = f" The file is weighted by this column, and {COUNT('none')} ignores that." if weights else ""
    if faults := [(row, *fault) for row, fault in cells.faults.items() if not is_total[row]]:
        row, position, fault = faults[0]
        raise FourfoldError(sheet.fault_at(cells.lines[row], position, fault) + advice)
    if not may_lack and len(lacking := cells.lines[cells.unreported & ~is_total]):
        fault = "the count is not known, and a table needs all of its counts. Fill it in; or if only one stratum "
        raise FourfoldError(sheet.fault_at(lacking[0], counts[0], fault + f"lacks it, choose the others with {WHERE}"))
    leave_out_unreported(sheet, cells, is_total, figures)
    return read()


def as_counts(
    sheet: Sheet, variables: Sequence[int], count: int, how: Reading, weights: bool = False, times: Sequence[int] = ()
) -> None:
    """Leave only the rows of counts that meet `where`, and give each its `subjects`.

    If the counts are `weights` on subjects, no totals are looked for. A total must also be the sum in any column of
    `times`.
    """
    cells = _frequencies(sheet, variables, [count], times, how, weights, may_lack=weights or bool(times))
    sheet.frame = cells.frame.with_columns(subjects=cells.counts[0].astype(float)).lazy()


def as_arms(sheet: Sheet, variables: Sequence[int], events: int, size: int, how: Reading) -> None:
    """Leave only the arms that meet `where`. Each has its events as `subjects`, and its size as `time`."""
    cells = _frequencies(sheet, variables, [events, size], [], how, weights=False, may_lack=True)
    x, n = cells.counts
    if (x > n).any():
        row = int(np.argmax(x > n))
        fault = f"{x[row]:,} events are more than the total of {n[row]:,}"
        raise FourfoldError(sheet.fault_at(cells.lines[row], events, fault))
    sheet.frame = cells.frame.with_columns(subjects=x.astype(float), time=n.astype(float)).lazy()


def as_tables(
    sheet: Sheet, counts: Sequence[int], times: Sequence[int], strata: Sequence[int], how: Reading, related: bool
) -> tuple[CountColumns, Mask]:
    """Read the rows that meet `where` as one table each, and say which of them are totals.

    The tables are `related` if they are strata or studies, so that one row could be the sum of others.
    """
    figures = list(dict.fromkeys([*counts, *times]))
    _, repeats = _surveyed(sheet, figures)
    frame = _collected(sheet)
    worded = worded_columns(sheet, frame, figures)
    if related:
        ask_about_parts(sheet, repeats, worded)
        _refuse_merged(sheet, frame, counts)
    if strata and how.where:  # a filter may need the labels that are written once
        labels.fill_among_counts(sheet, strata, worded, how)

    def read() -> CountColumns:
        return read_cells(sheet, _collected(sheet), counts, times, strata, how)

    def find(cells: CountColumns) -> FoundTotals:
        return totals.among_tables(sheet, cells.frame, figures, strata, cells.figures, related)

    cells, is_total = _filtered(sheet, read, find, how)
    if strata and not how.where:
        labels.fill_among_counts(sheet, strata, worded, how)
    return cells, is_total


def _numbers_the_rows(column: pl.Series, others: pl.DataFrame) -> bool:
    """Say whether whole numbers are serial numbers: consecutive, or all different where the rest of the rows repeat."""
    if column.diff().drop_nulls().eq(1).all():
        return True
    if len(column) < _ENOUGH_TO_BE_SERIAL or not column.is_unique().all():
        return False
    return bool(np.ptp(column.to_numpy()) < 3 * len(column) or others.is_duplicated().any())


def _has_each_combination_once(frame: pl.DataFrame, variables: Sequence[int], count: int) -> bool:
    """Say whether the rows are a full cross-classification by the variables and any other columns of categories."""
    factors = frame.select(
        str(i)
        for i in range(frame.width)
        if i in variables or (i != count and 1 < frame[str(i)].n_unique() < len(frame))
    )
    combinations = np.prod([float(column.n_unique()) for column in factors])
    return bool(len(frame) == combinations) and not factors.is_duplicated().any()


def _possible_counts(frame: pl.DataFrame, variables: Sequence[int]) -> list[int]:
    """List the unused columns of whole numbers that go above 1 and are not serial numbers."""
    numbers = frame.select(
        pl.all().str.replace(r"\.0+$", "").str.replace_all(r"[,.' ](\d{3})", "$1").cast(pl.Int64, strict=False)
    )
    whole = [i for i, column in enumerate(numbers) if not column.has_nulls() and (column >= 0).all()]
    serial = [i for i in whole if _numbers_the_rows(numbers[str(i)], frame.drop(str(i)))]
    return [i for i in whole if i not in variables and i not in serial and (numbers[str(i)] > 1).any()]


def warn_of_counts(sheet: Sheet, variables: Sequence[int]) -> None:
    """Warn, before any other note, if rows that were read as subjects have a column that seems to count them."""
    if sheet.size is None or sheet.size > _MOST_COMBINATIONS:
        return
    frame = sheet.collect(sheet.frame.select(map(text_of, range(len(sheet.names)))))
    for position in _possible_counts(frame, variables):
        title = sheet.title(position)
        is_named_so = key(sheet.names[position]) in words.COUNT_NAMES
        if title and (is_named_so or _has_each_combination_once(frame, variables, position)):
            warning = Note(
                f"WARNING: each row was counted as one subject, but column '{title}' looks like a count.",
                f"If it says how many subjects a row stands for, add {COUNT(title)}; if not, "
                f"{COUNT('none')} drops this warning.",
            )
            sheet.notes.insert(0, warning)
            return
