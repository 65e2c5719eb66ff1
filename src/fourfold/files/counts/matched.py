"""Matched pairs from two columns, and matched pairs or sets from a list of subjects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ...core import checks
from ...core.checks import Ints, Mask
from ...core.errors import FourfoldError, counted, listing
from ...kinds.pairs.pairs import Pairs
from ...kinds.tables.table import Source, Table
from ...settings import files as settings
from ...settings.common import DESIGN
from ...settings.spelling import Note, analysis
from .. import words
from ..layout import labels
from ..levels import recoding
from ..levels.column import Column, own_codes
from ..levels.recoding import Chosen
from ..levels.sides import OUTCOME, Sides, Split
from ..levels.times import is_among
from ..request import Columns, Reading, as_list
from ..sheet import Sheet, key, text_of
from .crossing import Crossing, check_roles, notes_on
from .subjects import Divider, arrange, shared_out, sheet_for

_MOST_SETS = 10**7
_POSITIVE = OUTCOME._replace(meaning="positive")


def _like(column: Column, model: Split) -> Split | None:
    """The sides of a column that lacks a level, from those of the other column; None if it has levels of its own."""
    names = [{name for level in side.levels for name in level.names} for side in model]
    sides = [[level for level in column.levels if level.names & own] for own in names]
    if not column.levels or sum(map(len, sides)) != len(column.levels):
        return None
    return Split(*(Chosen(levels, side.shown) for levels, side in zip(sides, model)))


def _members(sheet: Sheet, positions: Sequence[int], request: Columns, how: Reading) -> list[tuple[Column, Split]]:
    """Each member's column and its sides."""
    yes = shared_out(sheet, request.case, settings.CASE, positions)
    no = shared_out(sheet, request.noncase, settings.NONCASE, positions)
    columns = [Column(sheet, i, how, [yes[i], no[i]]) for i in positions]
    splits: dict[int, Split] = {}
    for column in sorted(columns, key=lambda column: -len(column.levels)):
        i = column.position
        try:
            (splits[i],) = Sides(column, _POSITIVE).splits(yes[i], no[i], False)
        except FourfoldError:
            if not splits or not (split := _like(column, *splits.values())):
                raise
            splits[i] = split
    return [(column, splits[column.position]) for column in columns]


def _names_of(sides: Sequence[Chosen]) -> str:
    """What both columns call one side."""
    return "/".join({key(side.shown): side.shown for side in sides if side.shown != "(none)"}.values()) or "(none)"


def from_two_columns(data: Any, request: Columns, how: Reading) -> Pairs:
    request.refuse_all_but("first second case noncase count", f"{settings.FIRST} and {settings.SECOND}")
    if request.first is None or request.second is None:
        raise FourfoldError(
            f"Name the columns of a pair's two members with both {settings.FIRST} and {settings.SECOND}."
        )
    sheet = sheet_for(data, request, how, [request.first, request.second], as_list(request.count))
    positions = [sheet.column(request.first), sheet.column(request.second)]
    arrange(sheet, positions, [], request.count, how)
    members, crossing = _members(sheet, positions, request, how), Crossing(sheet, positions)
    first, second = (crossing.codes(column, (side.levels for side in split)) for column, split in members)
    lacks = [crossing.codes(column, [column.levels]) < 0 for column, _ in members]
    titles, used = [column.title for column, _ in members], (first >= 0) & (second >= 0)
    if not used.any():
        raise FourfoldError(f"No pair is complete: each lacks {titles[0]} or {titles[1]}.")
    remarks = [note for column, _ in members for note in column.remarks()]
    kinds = {titles[0]: lacks[0] & ~lacks[1], titles[1]: lacks[1] & ~lacks[0], "both": lacks[0] & lacks[1]}
    if lacking := {name: int(size) for name, rows in kinds.items() if (size := crossing.subjects[rows].sum())}:
        which = listing(f"{size:,} without {name}" for name, size in lacking.items())
        remarks.append(f"{counted(sum(lacking.values()), 'incomplete pair')} left out: {which}.")
    case, noncase = (_names_of(sides) for sides in zip(*(split for _, split in members)))
    source = Source(
        exposed=titles[0],
        unexposed=titles[1],
        case=case,
        noncase=noncase,
        rows_used=int(crossing.rows[used].sum()),
        rows_missing=int(crossing.rows[lacks[0] | lacks[1]].sum()),
        notes=notes_on(sheet, [*titles, case, noncase], remarks),
        _matching="columns",
    )
    return Pairs(*np.bincount((2 * first + second)[used], crossing.subjects[used], 4), source=source)


def _sides(frame: pl.DataFrame, column: Column, split: Split) -> Ints:
    """For each row, 0 for the yes side, 1 for the no side, and -1 for neither."""
    place = {text or "": i for i, side in enumerate(split) for level in side.levels for text in level.texts}
    return frame[str(column.position)].fill_null("").replace_strict(place, default=-1, return_dtype=pl.Int64).to_numpy()


def _sets(names: pl.Series, is_index: Mask) -> Ints:
    """Each row's set, numbered in the file's order. Names that differ only in case or width are one, if they can."""
    for own in (names.str.normalize("NFKC").str.to_lowercase(), names):
        _, firsts, which = np.unique(own.rank("dense").to_numpy(), return_index=True, return_inverse=True)
        if np.bincount(which, is_index).max(initial=0) <= 1:
            break
    return np.argsort(np.argsort(firsts))[which]


def _unplaced(sheet: Sheet, match: int, names: pl.Series, how: Reading) -> Mask:
    """The rows that are in no set. A code given for all columns is a set's name if it is one of a run of numbers."""
    title, kept = sheet.title(match), own_codes(sheet, match, how.not_missing)
    own = own_codes(sheet, match, how.missing, alone=True)
    unplaced = is_among(names, words.MISSING - kept)
    for code in sorted(own_codes(sheet, match, how.missing) - (kept - own)):
        if not (rows := is_among(names, {code}) & ~unplaced).any():
            continue
        is_in_a_run = code.isdecimal() and is_among(names, {str(int(code) - 1), str(int(code) + 1)}).any()
        subject = f"In column '{title}', the set '{code}' ({counted(int(rows.sum()), 'row')})"
        if is_in_a_run and code not in own:
            sheet.notes.append(
                Note(
                    f"{subject} was kept, since the sets are numbered.",
                    f"If it means no set, add {settings.MISSING(f'{title}={code}')}",
                )
            )
        else:
            keep = "" if code in own else f"{settings.NOT_MISSING(f'{title}={code}')} keeps it."
            sheet.notes.append(Note(f"{subject} was left out as missing.", keep))
            unplaced = unplaced | rows
    return unplaced


def _refuse_two(sheet: Sheet, frame: pl.DataFrame, match: int, sets: Ints, sides: Sequence[Ints], design: str) -> None:
    """`sides` are of the variable that was matched on, then of the other."""
    crowded = np.flatnonzero(np.bincount(sets, sides[0] == 0) > 1)
    if not len(crowded):
        return
    rows = np.flatnonzero((sets == crowded[0]) & (sides[0] == 0))
    what, other = ("cases", "cohort") if design == "case-control" else ("exposed subjects", "case-control")
    fix = f"for sets that may have several, use {analysis('analyze')} with '{sheet.title(match)}' as the strata."
    if (np.bincount(sets, sides[1] == 0) <= 1).all():
        centre = "exposed subject" if other == "cohort" else "case"
        fix = f"if each set was formed round one {centre}, add {DESIGN(other)}"
    more = (
        f", as {'does' if len(crowded) == 2 else 'do'} {counted(len(crowded) - 1, 'other')}" if len(crowded) > 1 else ""
    )
    raise FourfoldError(
        f"{sheet.title(match)} '{frame['set'][int(rows[0])][:40]}' has {len(rows):,} {what}, on "
        f"{sheet.origin.places(frame['line'].gather(rows).to_list())}{more}. A matched set has one. "
        f"Correct it; or {fix}"
    )


def _incomplete(cells: Ints, unplaced: int, design: str, title: str) -> list[str]:
    """`cells` are the sets' tables, with the matched variable in the rows."""
    index, other = ("case", "control") if design == "case-control" else ("exposed subject", "unexposed subject")
    has_index, has_other = cells[:, :2].any(axis=1), cells[:, 2:].any(axis=1)
    lacking = {index: int((~has_index).sum()), other: int((has_index & ~has_other).sum())}
    notes = [f"{counted(unplaced, 'row')} without a value of {title} left out."] if unplaced else []
    if total := sum(lacking.values()):
        unit = "incomplete pair" if cells.sum(axis=1).max() <= 2 else "incomplete set"
        which = listing(f"{size:,} with no {name}" for name, size in lacking.items() if size)
        notes.append(f"{counted(total, unit)} left out: {which} whose values are known.")
    return notes


def _copies(sheet: Sheet, frame: pl.DataFrame, sets: Ints, firsts: Ints) -> Ints:
    """How many sets each stands for."""
    counts = frame["subjects"].to_numpy().astype(np.int64)
    for row in np.flatnonzero(counts != counts[firsts][sets]).tolist():
        raise FourfoldError(
            f"{sheet.origin.place(frame['line'][row])} has another count than the rest of its set. With "
            f"{settings.MATCH}, the count is of sets like this one; {settings.COUNT('none')} takes each row as one "
            "subject."
        )
    if counts[firsts].sum() > _MOST_SETS:
        raise FourfoldError(f"The counts are of over {_MOST_SETS:,} sets. Give the four counts of pairs instead.")
    return counts[firsts]


def from_subjects(data: Any, request: Columns, how: Reading) -> Pairs | Table:
    """Pairs, if each set is one; otherwise a table for each set."""
    request.refuse_all_but(
        "match design exposure outcome exposed reference case noncase cut count", str(settings.MATCH)
    )
    design = checks.choice("matched design", request.design or "case-control", ("case-control", "cohort"))
    if len(as_list(request.exposure)) != 1 or request.outcome is None:
        raise FourfoldError(
            f"With {settings.MATCH}, name one column with {settings.EXPOSURE} and one with {settings.OUTCOME}."
        )
    sheet = sheet_for(data, request, how, [request.outcome, request.match], as_list(request.count))
    match, across, down = (sheet.column(name) for name in (request.match, request.outcome, *as_list(request.exposure)))
    check_roles(sheet, [match, across, down])
    is_counted = arrange(sheet, [across, down], [], request.count, how, match) is not None
    if sheet.collect(sheet.frame.select((text_of(match) == "").any())).item():
        labels.ask_among_subjects(sheet, [match], [match], how)
    divider, cuts = Divider(sheet, [across], [], request, how), recoding.cut_points(sheet, request.cut, [across, down])
    ((exposure, splits),), (outcome, cases) = divider.exposures([down], [], cuts), divider.outcome(across, cuts, [down])
    if len(splits) > 1:
        raise FourfoldError(
            f"With {settings.MATCH}, compare two sides of {exposure.title}: give both {settings.EXPOSED} and "
            f"{settings.REFERENCE}."
        )
    names = text_of(match).str.replace(r"^(\d+)\.0+$", "$1").alias("set")
    frame = sheet.collect(
        sheet.frame.select("line", names, str(across), str(down), *(["subjects"] if is_counted else []))
    )
    unplaced = _unplaced(sheet, match, frame["set"], how)
    frame = frame.filter(~unplaced)
    sides = [_sides(frame, outcome, cases), _sides(frame, exposure, splits[0])][
        :: 1 if design == "case-control" else -1
    ]
    sets, known = _sets(frame["set"], sides[0] == 0), np.min(sides, axis=0) >= 0
    _refuse_two(sheet, frame, match, sets, sides, design)
    cells = np.bincount((4 * sets + 2 * sides[0] + sides[1])[known], minlength=4 * (sets.max(initial=0) + 1))
    cells = cells.reshape(-1, 4)
    firsts = np.unique(sets, return_index=True)[1]
    copies = _copies(sheet, frame, sets, firsts) if is_counted else np.ones(len(firsts), int)
    complete = (cells[:, 0] + cells[:, 1] > 0) & (cells[:, 2] + cells[:, 3] > 0)
    if not complete.any():
        raise FourfoldError(
            f"No value of {sheet.title(match)} has a complete pair. It must name the pair, not the subject."
        )
    remarks = [*exposure.remarks(), *outcome.remarks()]
    if spare := int((~known & complete[sets]).sum()):
        remarks.append(f"{counted(spare, 'subject')} without both values left out of sets that remain.")
    remarks += _incomplete(cells, int(unplaced.sum()), design, sheet.title(match))
    shown = [side.shown for side in (*splits[0], *cases)]
    source = Source(
        exposure=exposure.title,
        outcome=outcome.title,
        exposed=shown[0],
        unexposed=shown[1],
        case=shown[2],
        noncase=shown[3],
        rows_used=int(cells[complete].sum()),
        rows_missing=len(unplaced) - int(cells[complete].sum()),
        by=sheet.title(match),
        notes=notes_on(sheet, [exposure.title, outcome.title, *shown], remarks),
        _matching=design,
        _is_level_named=any(exposure.named),
    )
    index_yes, index_no, others_yes, others_no = np.repeat(cells[complete], copies[complete], axis=0).T
    if (others_yes + others_no == 1).all():
        return Pairs(*np.bincount(2 * index_no + others_no, minlength=4), source=source)
    groups = tuple(frame["set"].gather(np.repeat(firsts[complete], copies[complete])))
    b, c = (others_yes, index_no) if design == "case-control" else (index_no, others_yes)
    return Table(index_yes, b, c, others_no, source=replace(source, groups=groups))
