"""This module turns a typed table of events and person-time into a sheet with one row for each group."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from ...core.errors import FourfoldError, listing
from ...settings.files import EXPOSED, EXPOSURE, MISSING, OUTCOME, TIME
from ...settings.spelling import analysis
from .. import words
from ..request import ColumnRequest, Reading
from ..sheet import RawRows, Sheet, key
from . import typed
from .derived import may_be_derived
from .entries import NOT_REPORTED, has_digit
from .factors import Factor, evidence_for, factors_along, named_levels
from .locating import locate
from .margins import without_totals
from .strata import levels_by_cell, refuse_parts, refuse_repeats, reported_cells, warn_of_repeats
from .typed import TypedTable

THE_EXPOSURE = "the exposure"


def _name_them() -> str:
    """Word the advice to name the columns."""
    return f"Name the columns with {TIME}, {OUTCOME} and, for two groups, {EXPOSURE}."


def _says(pattern: re.Pattern[str], label: str) -> bool:
    """Say whether a whole label matches a pattern."""
    return bool(pattern.fullmatch(words.phrase(key(label))))


def is_expected(label: str) -> bool:
    """Say whether a label is that of an expected count, which takes the place of the time."""
    return _says(words.EXPECTED, label)


def _time_label(block: TypedTable, named: str) -> tuple[int, str]:
    """Find the label of the time at risk, which the user may have `named`, and give its axis and its text."""
    for axis in (1, 0):
        inner = dict.fromkeys(block.inner_labels(axis))
        if named:
            found = [text for text in inner if key(text) == key(named)]
        else:
            found = [text for text in inner if _says(words.PERSON_TIME, text) or is_expected(text)]
        if len(found) > 1:
            raise FourfoldError(f"The table has {listing(found)}. Say which is the denominator, with {TIME}.")
        if found:
            return axis, found[0]
    lack = f"is called '{named}'" if named else f"is evidently the time at risk; {TIME} names one"
    raise FourfoldError(f"No row or column of the table {lack}. For a list of subjects: {_name_them()}")


def _events_label(block: TypedTable, axis: int, time: str) -> str:
    """Find the one label beside the time that is neither a statistic nor a number of subjects."""
    inner = [text for text in dict.fromkeys(block.inner_labels(axis)) if text != time]
    counts = [text for text in inner if not (may_be_derived(text) or _says(words.PERSON_TIME, text))]
    counts = [text for text in counts if not _says(words.DENOMINATOR, text) or counts == ["n"]]
    if not counts:
        raise FourfoldError(
            f"Beside '{time}' the table has {listing(inner) or 'nothing'}, and no evident number of events. An "
            "interval needs that number, and not a rate. Add it to the table, under the label Events."
        )
    if len(counts) > 1:
        raise FourfoldError(f"It is not evident which of {listing(counts)} are the events. {_name_them()}")
    return counts[0]


def _ask_about_means(block: TypedTable, axis: int, time: str, events: str) -> None:
    """Ask whether a time beside the group sizes is a mean for one subject, unless it is called person-time."""
    has_sizes = any(_says(words.DENOMINATOR, label) for label in block.inner_labels(axis) if label != events)
    if has_sizes and re.match(r"follow|time|years|months|days", key(time)):
        raise FourfoldError(
            f"'{time}' may be the time of one subject, or that of a whole group. If it is that of the whole group, add "
            f"{TIME(time)}; if it is a mean, multiply it by the group's size and call it Person-time."
        )


def _part(block: TypedTable, axis: int, text: str) -> TypedTable:
    """Select the rows or columns that have one inner label, and drop that label."""
    part = block.keeping(axis, [i for i, label in enumerate(block.labels[axis]) if label[-1] == text])
    part.labels[axis][:] = [label[:-1] or ("",) for label in part.labels[axis]]
    return part


def _exposure(factors: Sequence[Factor], request: ColumnRequest) -> Factor:
    """Pick the factor with the highest score as the exposure, and ask if several tie."""
    scores = [evidence_for(factor, request, among_strata=True).exposure for factor in factors]
    if scores.count(max(scores)) > 1:
        described = "; ".join(listing(factor.distinct, 4) for factor in factors)
        raise FourfoldError(
            f"The table is classified by {described}; and it is not evident which is the exposure. Name its level "
            f"with {EXPOSED}."
        )
    return factors[scores.index(max(scores))]


def _block_of_rates(source: RawRows | Sheet, request: ColumnRequest, how: Reading) -> TypedTable:
    """Locate the table, and bring it to one number in each cell."""
    try:
        block = locate(source, how)
    except typed.NotATable as error:
        raise FourfoldError(
            f"This is not a table of events and time with labels. {_name_them()}{error.columns}"
        ) from None
    if not block.has_fractions:
        return block
    if not (time := request.time or typed.unit_of_time(block)):
        raise FourfoldError(
            "The table holds fractions, and no heading says that they are events over time. If they are, add "
            f"{TIME('person-years')}; if they are events out of subjects, use {analysis('analyze')}."
        )
    return typed.with_fractions_split(block, str(time), named_levels(request.exposed, request.reference))


def _exposures_and_strata(timed: TypedTable, time: str, request: ColumnRequest) -> tuple[list[Factor], list[Factor]]:
    """Divide the factors into the exposure, as a list of one or none, and the strata.

    A lone group has no exposure, and neither have groups that are compared with their expected counts.
    """
    down = factors_along(timed, 0)
    across = factors_along(timed, 1)
    if down is None or across is None:
        refuse_parts(timed)
        refuse_repeats(timed)
        raise FourfoldError(f"The table's labels do not tell its groups apart. {_name_them()}")
    factors = [*reversed(across), *reversed(down)]
    if not factors or is_expected(time):
        return [], factors
    exposure = _exposure(factors, request)
    return [exposure], [factor for factor in factors if factor != exposure]


def _exposure_name(exposure: Factor) -> str:
    """Name the exposure's column by its title if its levels are a bare yes and no, which need one."""
    if exposure.is_plain and exposure.title:
        return exposure.title
    return THE_EXPOSURE


def as_timed_records(source: RawRows | Sheet, request: ColumnRequest, how: Reading) -> tuple[Sheet, bool]:
    """Read a typed table as a sheet of events, time, any exposure and any strata, and say if it has an exposure."""
    block = _block_of_rates(source, request, how)
    axis, time = _time_label(block, str(request.time or ""))
    events = _events_label(block, axis, time)
    if not request.time:
        _ask_about_means(block, axis, time, events)
    counted = _part(block, axis, events)
    timed = _part(block, axis, time)
    if counted.labels != timed.labels:
        raise FourfoldError(f"Not every group has both '{events}' and '{time}'. Give each its own.")
    counts = typed.read_counts(counted, how)
    for along in (0, 1):
        if len(timed.labels[along]) > 1:
            timed, counts = without_totals(timed, counts, along, how, None, timed=True)
    exposures, strata = _exposures_and_strata(timed, time, request)
    if not any(factor.axis == 0 for factor in strata):
        refuse_parts(timed)
    else:
        warn_of_repeats(timed, exposures)
    times = np.array(timed.cells)
    _refuse_gaps(timed, time)
    reported = reported_cells(_with_counts(timed, counted), (counts < 0) | (times == NOT_REPORTED), strata)
    columns = [counts.ravel().astype(str).tolist(), times.ravel().tolist()]
    columns += [levels_by_cell(timed, factor) for factor in (*exposures, *strata)]
    lines = {"line": np.repeat(timed.lines, counts.shape[1])}
    frame = pl.DataFrame(lines | {str(i): column for i, column in enumerate(columns)}).filter(reported)
    names = [events, time, *map(_exposure_name, exposures), *(factor.title for factor in strata)]
    sheet = Sheet(names, frame.lazy(), block.origin, len(frame))
    sheet.typed = True
    return sheet, bool(exposures)


def _refuse_gaps(timed: TypedTable, time: str) -> None:
    """Refuse a time that is empty or is only words."""
    for row, cells in enumerate(timed.cells):
        if "" in cells:
            raise FourfoldError(
                f"{timed.name(0, row)} has an empty cell for '{time}'. Fill it in; or if it was not reported, type "
                f"{NOT_REPORTED} there."
            )
        if worded := [cell for cell in cells if cell != NOT_REPORTED and not has_digit(cell)]:
            cell = worded[0]
            raise FourfoldError(
                f"{timed.name(0, row)} has '{cell}' for '{time}'. Type the time; or if it was not reported, add "
                f"{MISSING(cell)}"
            )


def _with_counts(timed: TypedTable, counted: TypedTable) -> TypedTable:
    """Select the cells of the events for just the groups that are left among the times."""
    for axis in (0, 1):
        counted = counted.keeping(axis, [counted.labels[axis].index(label) for label in timed.labels[axis]])
    return counted
