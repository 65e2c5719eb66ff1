"""This module reads files that have one table in each row."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...core.checks import Floats, Ints, Mask
from ...core.errors import FourfoldError, counted, listing
from ...kinds.rates.rates import Rates
from ...kinds.tables.table import Source, Table
from ...settings import files as settings
from ...settings.spelling import Setting, analysis, is_available
from .. import formats, words
from ..layout import records
from ..layout.cells import CountColumns, Faults
from ..layout.header import as_sheet
from ..layout.names import repeated_studies, row_names
from ..levels import recoding
from ..levels.column import Column
from ..levels.times import fault_of, is_usable
from ..numerals import parse_measurements
from ..request import ColumnRequest, Names, Reading, as_list
from ..sheet import Sheet, key
from .crossing import notes_on


@dataclass(frozen=True)
class Rows:
    """`Rows` holds the four numbers in each row of a file, and marks the rows that are not tables."""

    sheet: Sheet
    frame: pl.DataFrame
    positions: list[int]
    cells: NDArray[Any]
    """The array has four rows, in the order of the kind's columns, and a column for each row of the file.

    A row of the file that has a fault is all 0.
    """
    faults: dict[int, str]
    is_total: Mask
    is_unreported: Mask


class RowForm(NamedTuple):
    """A row form is one way to give a table as four numbers, with the setting that names their columns."""

    setting: Setting
    columns: str


CELLS = RowForm(settings.CELLS, "A,B,C,D")
GROUPS = RowForm(settings.GROUPS, "X1,N1,X2,N2")
PAIRED = RowForm(settings.PAIR_CELLS, "BOTH,FIRST,SECOND,NEITHER")
TIMED = RowForm(settings.RATES, "X1,T1,X2,T2")


def chosen_form(given: Mapping[RowForm, Names | None]) -> tuple[RowForm, Names]:
    """Return the one form for which the user named columns, with those names."""
    chosen = [(form, names) for form, names in given.items() if names is not None]
    if len(chosen) != 1:
        ways = " or ".join(f"{form.setting} ({form.columns})" for form in given if is_available(form.setting))
        raise FourfoldError(f"Name the four columns of counts with either {ways}.")
    return chosen[0]


def _by_role(positions: Sequence[int]) -> tuple[list[int], list[int]]:
    """Separate the two groups' columns of events from the columns that follow them: non-events, sizes or times."""
    events1, after1, events2, after2 = positions
    return [events1, events2], [after1, after2]


def _positions(sheet: Sheet, names: Sequence[str], form: RowForm) -> list[int]:
    """Find the four columns. Refuse one that is named twice, or that is headed as time but given as a count."""
    positions = [sheet.column(name) for name in names]
    sizes_shared = form in (GROUPS, TIMED) and positions[1] == positions[3]
    if len(set(positions)) < 4 - sizes_shared:
        raise FourfoldError(f"A column is named twice in {listing(names)}. Each count needs its own.")
    events, denominators = _by_role(positions)
    for position in events if form is TIMED else denominators:
        name = words.phrase(key(sheet.names[position]))
        parts = (name, name.rstrip("012 "), name.partition(" ")[2])
        if any(words.PERSON_TIME.fullmatch(part) for part in parts if len(part) > 2):
            if form is TIMED:
                fix = "Put each group's events before its time"
            elif is_available(settings.RATES):
                fix = f"Use {analysis('rates')}, or name the columns with {settings.RATES}"
            else:
                fix = f"Use {analysis('rates')}"
            raise FourfoldError(
                f"Column '{sheet.title(position)}' is time at risk, not a count of subjects, so it gives rates and "
                f"not risks. {fix}; or if it does count subjects, rename it."
            )
    return positions


def _ask_about_totals_as_cells(sheet: Sheet, positions: Sequence[int], counts: Ints) -> None:
    """Ask if the columns given as non-events are headed as the groups' sizes, and could be."""

    def is_size(position: int) -> bool:
        parts = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", sheet.names[position]).casefold())
        return any(words.is_only_total(part) or words.DENOMINATOR.fullmatch(part) for part in parts)

    events, rest = _by_role(positions)
    are_yes_and_no = any(re.search(r"\by(?:es)?\b", words.phrase(key(sheet.names[i]))) for i in events)
    is_headed_so = all(map(is_size, rest)) and not any(map(is_size, events)) and not are_yes_and_no
    a, b, c, d = counts
    if is_headed_so and (a <= b).all() and (c <= d).all():
        names = ",".join(map(sheet.title, positions))
        raise FourfoldError(
            f"Columns '{sheet.title(rest[0])}' and '{sheet.title(rest[1])}' are headed as the groups' sizes, but "
            f"{settings.CELLS} takes those without the event. If they are sizes, use {settings.GROUPS(names)} in its "
            "place; if they are not, rename them."
        )


def _from_groups(counts: Ints, positions: Sequence[int], bad: Faults) -> Ints:
    """Turn x1, n1, x2, n2 into a, b, c, d in place, and record a fault where events exceed their total."""
    events = counts[::2]  # views, with a row for each group
    totals = counts[1::2]
    for group in (0, 1):
        for row in np.flatnonzero(events[group] > totals[group]).tolist():
            fault = f"{events[group, row]:,} events are more than the total of {totals[group, row]:,}"
            bad.setdefault(row, (positions[2 * group], fault))
    totals -= events
    return counts


def _with_times(sheet: Sheet, cells: CountColumns, positions: Sequence[int], how: Reading, bad: Faults) -> Floats:
    """Put each group's time after its events. A group without either is empty, as one without subjects is."""
    _, time_columns = _by_role(positions)
    texts = pl.concat([cells.frame[str(position)].alias("") for position in time_columns]).fill_null("")
    times = parse_measurements(texts, sheet.origin.delimiter, how.decimal).to_numpy()
    events = cells.counts.ravel()
    size = len(cells.frame)
    for place in np.flatnonzero(~is_usable(times) & ((times != 0) | (events > 0))).tolist():
        group, row = divmod(place, size)
        if not cells.unreported[row]:
            bad.setdefault(row, (time_columns[group], fault_of(texts[place], times[place], events[place])))
    x1, x2 = events.reshape(2, size)
    t1, t2 = times.reshape(2, size)
    return np.array([x1, t1, x2, t2])


def _listed_names(given: Names) -> list[str]:
    """List the names of columns that were given as a list, or as one text with commas."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",")]
    return list(map(str, as_list(given)))


def read_rows(
    data: Any, how: Reading, form: RowForm, given: Names, by: Sequence[str] = (), related: bool = True
) -> Rows:
    """Read one table from each row. `given` names the four columns."""
    names = _listed_names(given)
    if len(names) != 4:
        raise FourfoldError(f"{form.setting} needs four columns, not {listing(names)}.")
    wanted = [*names, *map(str, by)]
    sheet = as_sheet(formats.read(data, wanted, how, every_column=True), wanted, names)
    positions = _positions(sheet, names, form)
    strata = [sheet.column(name) for name in by]
    count_columns, time_columns = _by_role(positions) if form is TIMED else (positions, [])
    cells, is_total = records.as_tables(sheet, count_columns, time_columns, strata, how, related)
    records.leave_out_unreported(sheet, cells, is_total, positions)
    bad = dict(cells.faults)
    figures: NDArray[Any] = cells.counts
    if form is CELLS:
        _ask_about_totals_as_cells(sheet, positions, figures)
    elif form is GROUPS:
        figures = _from_groups(figures, positions, bad)
    elif form is TIMED:
        figures = _with_times(sheet, cells, positions, how, bad)
    figures[:, list(bad)] = 0
    figures[:, cells.unreported] = 0
    faults = {row: sheet.fault_at(cells.lines[row], *bad[row]) for row in sorted(bad) if not is_total[row]}
    return Rows(sheet, cells.frame, positions, figures, faults, is_total, cells.unreported & ~is_total)


def _names_by(
    sheet: Sheet, frame: pl.DataFrame, request: ColumnRequest, how: Reading
) -> tuple[list[tuple[int, ...]], list[Column]]:
    """Find each row's place among the levels of each `by` column, and return those columns too.

    A row of counts is dropped for lack of a name only if the user says so, and its place is then -1.
    """
    positions = [sheet.column(name) for name in as_list(request.by)]
    cuts = recoding.cut_points(sheet, request.cut, positions)
    columns = []
    places = []
    for position in positions:
        column = Column(sheet, position, how, [list(words.MISSING - {""})])
        if position in cuts:
            column = Column(sheet, position, how)
            recoding.cut(column, cuts[position])
        for level in column.missing:
            if not (level.names & column.declared or how.blank_means(sheet, position)[0] == "missing"):
                raise FourfoldError(sheet.fault_at(level.line, position, "the stratum's name is missing"))
        place = {text: i for i, level in enumerate(column.levels) for text in level.texts}
        places.append([place.get(text, -1) for text in frame[str(position)]])
        columns.append(column)
    return list(zip(*places)), columns


def _merged_by_name(
    counts: NDArray[Any], places: Sequence[tuple[int, ...]], columns: Sequence[Column]
) -> tuple[NDArray[Any], list[str], Ints]:
    """Add up the rows that name the same stratum. Return the strata's counts, their names and their numbers of rows."""
    known = np.min(places, axis=1) >= 0
    present, stratum = np.unique(np.array(places)[known], axis=0, return_inverse=True)
    names = [", ".join(column.levels[i].shown for column, i in zip(columns, row)) for row in present.tolist()]
    merged = np.zeros((len(names), 4), counts.dtype)
    np.add.at(merged, stratum.ravel(), counts[known])
    return merged, names, np.bincount(stratum.ravel())


def strata_from_rows(data: Any, request: ColumnRequest, how: Reading) -> Table | Rates:
    """Read each row as a stratum. If `by` names the strata, rows that have the same names are added together."""
    form, given = chosen_form({CELLS: request.cells, GROUPS: request.groups, TIMED: request.rates})
    rows = read_rows(data, how, form, given, as_list(request.by))
    if rows.faults:
        first, *others = rows.faults.values()
        raise FourfoldError(first + (f" {counted(len(others), 'more row')} cannot be read." if others else ""))
    sheet = rows.sheet
    is_table = ~rows.is_total & ~rows.is_unreported
    counts = rows.cells[:, is_table].T  # a row for each table
    frame = sheet.collect(sheet.frame)
    notes = []
    missing = 0
    summed: tuple[str, ...] = ()
    if as_list(request.by):
        places, columns = _names_by(sheet, frame, request, how)
        counts, names, rows_in_each = _merged_by_name(counts, places, columns)
        title = ", ".join(column.title for column in columns)
        missing = len(places) - int(rows_in_each.sum())
        notes = [note for column in columns for note in column.remarks(as_strata=True)]
        summed = tuple(name for name, size in zip(names, rows_in_each) if size > 1)
        if summed:
            notes.append(f"Rows with the same stratum were added together: {listing(summed, 8)}.")
    else:
        recoding.cut_points(sheet, request.cut, [])  # refuses any cut, since no column could take one
        names, title = row_names(sheet, frame, rows.positions)
    notes = [*repeated_studies(sheet, frame, rows.positions), *notes]
    source = Source(
        rows_used=len(frame) - missing,
        rows_missing=missing,
        groups=tuple(names),
        by=title,
        notes=notes_on(sheet, [title, *names], notes),
        _count_columns=tuple(map(sheet.title, rows.positions)),
        _has_totals=form is not CELLS,
        _merged_strata=summed,
    )
    if form is TIMED:
        return Rates(*counts.T, source=source)
    return Table(*counts.T, source=source)
