"""This module counts matched pairs from two columns, and matched pairs or sets from a list of subjects.

A set is formed round its *index subject*: the case in a case-control study, or the exposed subject in a cohort.
"""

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
from ..request import ColumnRequest, Reading, as_list
from ..sheet import Sheet, key, text_of
from .crossing import Crossing, check_roles, notes_on
from .subjects import Divider, arrange, levels_by_column, sheet_for

_MOST_SETS = 10**7
_POSITIVE = OUTCOME._replace(meaning="positive")


def _like(column: Column, model: Split) -> Split | None:
    """Split a column that lacks a level as the other member's column was. Return None if it has levels of its own."""
    names = [{name for level in side.levels for name in level.names} for side in model]
    sides = [[level for level in column.levels if level.names & own] for own in names]
    if not column.levels or sum(map(len, sides)) != len(column.levels):
        return None
    return Split(*(Chosen(levels, side.shown) for levels, side in zip(sides, model)))


def _members(
    sheet: Sheet, positions: Sequence[int], request: ColumnRequest, how: Reading
) -> list[tuple[Column, Split]]:
    """Read the column of each member of the pairs, and split it into positive and negative."""
    yes = levels_by_column(sheet, request.case, settings.CASE, positions)
    no = levels_by_column(sheet, request.noncase, settings.NONCASE, positions)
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
    """Join the names that the two columns have for one side."""
    return "/".join({key(side.shown): side.shown for side in sides if side.shown != "(none)"}.values()) or "(none)"


def from_two_columns(data: Any, request: ColumnRequest, how: Reading) -> Pairs:
    """Count pairs from a file with one pair a row, and a column for each member."""
    request.refuse_all_but("first second case noncase count", f"{settings.FIRST} and {settings.SECOND}")
    if request.first is None or request.second is None:
        raise FourfoldError(
            f"Name the columns of a pair's two members with both {settings.FIRST} and {settings.SECOND}."
        )
    sheet = sheet_for(data, request, how, [request.first, request.second], as_list(request.count))
    positions = [sheet.column(request.first), sheet.column(request.second)]
    arrange(sheet, positions, [], request.count, how)
    (first, first_split), (second, second_split) = _members(sheet, positions, request, how)
    crossing = Crossing(sheet, positions)
    first_side = crossing.sides(first, first_split)
    second_side = crossing.sides(second, second_split)
    used = (first_side >= 0) & (second_side >= 0)
    if not used.any():
        raise FourfoldError(f"No pair is complete: each lacks {first.title} or {second.title}.")
    remarks = [*first.remarks(), *second.remarks()]
    lacks_first = ~crossing.is_known(first)
    lacks_second = ~crossing.is_known(second)
    incomplete = {
        first.title: lacks_first & ~lacks_second,
        second.title: lacks_second & ~lacks_first,
        "both": lacks_first & lacks_second,
    }
    if lacking := {name: int(size) for name, rows in incomplete.items() if (size := crossing.subjects[rows].sum())}:
        which = listing(f"{size:,} without {name}" for name, size in lacking.items())
        remarks.append(f"{counted(sum(lacking.values()), 'incomplete pair')} left out: {which}.")
    case = _names_of([first_split.yes, second_split.yes])
    noncase = _names_of([first_split.no, second_split.no])
    source = Source(
        exposed=first.title,
        unexposed=second.title,
        case=case,
        noncase=noncase,
        rows_used=int(crossing.rows[used].sum()),
        rows_missing=int(crossing.rows[lacks_first | lacks_second].sum()),
        notes=notes_on(sheet, [first.title, second.title, case, noncase], remarks),
        _matching="columns",
    )
    cell = 2 * first_side + second_side  # both positive, the first only, the second only, neither
    return Pairs(*np.bincount(cell[used], crossing.subjects[used], 4), source=source)


def _sides(frame: pl.DataFrame, column: Column, split: Split) -> Ints:
    """Code each row as 0 on the yes side of a split, 1 on its no side, and -1 on neither."""
    place = {text or "": i for i, side in enumerate(split) for level in side.levels for text in level.texts}
    return frame[str(column.position)].fill_null("").replace_strict(place, default=-1, return_dtype=pl.Int64).to_numpy()


def _sets(names: pl.Series, is_index: Mask) -> Ints:
    """Number each row's set, in the order of the file.

    Names that differ only in case or width are one set, unless that would give some set two index subjects.
    """
    for own in (names.str.normalize("NFKC").str.to_lowercase(), names):
        _, firsts, which = np.unique(own.rank("dense").to_numpy(), return_index=True, return_inverse=True)
        if np.bincount(which, is_index).max(initial=0) <= 1:
            break
    return np.argsort(np.argsort(firsts))[which]


def _unplaced(sheet: Sheet, match: int, names: pl.Series, how: Reading) -> Mask:
    """Mark the rows that are in no set, because their set's name is missing.

    A code for missing that was given for all columns, such as 9, still names a set if the set 8 or 10 exists.
    """
    title = sheet.title(match)
    kept = own_codes(sheet, match, how.not_missing)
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


def _refuse_several_index_subjects(
    sheet: Sheet, frame: pl.DataFrame, match: int, sets: Ints, index_side: Ints, response_side: Ints, design: str
) -> None:
    """Refuse a set that has more than one index subject, and suggest the other design if that would fit."""
    crowded = np.flatnonzero(np.bincount(sets, index_side == 0) > 1)
    if not len(crowded):
        return
    rows = np.flatnonzero((sets == crowded[0]) & (index_side == 0))
    if design == "case-control":
        what = "cases"
        other_design = f"if each set was formed round one exposed subject, add {DESIGN('cohort')}"
    else:
        what = "exposed subjects"
        other_design = f"if each set was formed round one case, add {DESIGN('case-control')}"
    fix = f"for sets that may have several, use {analysis('analyze')} with '{sheet.title(match)}' as the strata."
    if (np.bincount(sets, response_side == 0) <= 1).all():
        fix = other_design
    more = ""
    if others := len(crowded) - 1:
        more = f", as {'does' if others == 1 else 'do'} {counted(others, 'other')}"
    raise FourfoldError(
        f"{sheet.title(match)} '{frame['set'][int(rows[0])][:40]}' has {len(rows):,} {what}, on "
        f"{sheet.origin.places(frame['line'].gather(rows).to_list())}{more}. A matched set has one. "
        f"Correct it; or {fix}"
    )


def _has_members(cells: Ints) -> tuple[Mask, Mask]:
    """Mark the sets that have an index subject, and those that have another subject, with both values known."""
    index_yes, index_no, others_yes, others_no = cells.T
    return index_yes + index_no > 0, others_yes + others_no > 0


def _incomplete(cells: Ints, unplaced: int, design: str, title: str) -> list[str]:
    """Write notes on the rows that are in no set, and on the sets that lack one kind of member."""
    index, other = ("case", "control") if design == "case-control" else ("exposed subject", "unexposed subject")
    has_index, has_other = _has_members(cells)
    lacking = {index: int((~has_index).sum()), other: int((has_index & ~has_other).sum())}
    notes = [f"{counted(unplaced, 'row')} without a value of {title} left out."] if unplaced else []
    if total := sum(lacking.values()):
        unit = "incomplete pair" if cells.sum(axis=1).max() <= 2 else "incomplete set"
        which = listing(f"{size:,} with no {name}" for name, size in lacking.items() if size)
        notes.append(f"{counted(total, unit)} left out: {which} whose values are known.")
    return notes


def _copies(sheet: Sheet, frame: pl.DataFrame, sets: Ints, firsts: Ints) -> Ints:
    """Return how many like sets each set stands for, and refuse a set whose rows differ in their count."""
    counts = frame["subjects"].to_numpy().astype(np.int64)
    differing = np.flatnonzero(counts != counts[firsts][sets])
    if len(differing):
        row = int(differing[0])
        raise FourfoldError(
            f"{sheet.origin.place(frame['line'][row])} has another count than the rest of its set. With "
            f"{settings.MATCH}, the count is of sets like this one; {settings.COUNT('none')} takes each row as one "
            "subject."
        )
    if counts[firsts].sum() > _MOST_SETS:
        raise FourfoldError(f"The counts are of over {_MOST_SETS:,} sets. Give the four counts of pairs instead.")
    return counts[firsts]


def from_subjects(data: Any, request: ColumnRequest, how: Reading) -> Pairs | Table:
    """Count matched sets from a list of subjects: as `Pairs` if all are pairs, or else as a table for each.

    The *response* is what is compared within sets: the exposure in a case-control study, or the outcome in a cohort.
    """
    request.refuse_all_but(
        "match design exposure outcome exposed reference case noncase cut count", str(settings.MATCH)
    )
    design = checks.choice("matched design", request.design or "case-control", ("case-control", "cohort"))
    if len(as_list(request.exposure)) != 1 or request.outcome is None:
        raise FourfoldError(
            f"With {settings.MATCH}, name one column with {settings.EXPOSURE} and one with {settings.OUTCOME}."
        )
    sheet = sheet_for(data, request, how, [request.outcome, request.match], as_list(request.count))
    match = sheet.column(request.match)
    outcome_at = sheet.column(request.outcome)
    exposure_at = sheet.column(as_list(request.exposure)[0])
    check_roles(sheet, [match, outcome_at, exposure_at])
    is_counted = arrange(sheet, [outcome_at, exposure_at], [], request.count, how, match) is not None
    if sheet.collect(sheet.frame.select((text_of(match) == "").any())).item():
        labels.ask_among_subjects(sheet, [match], [match], how)
    divider = Divider(sheet, [outcome_at], [], request, how)
    cuts = recoding.cut_points(sheet, request.cut, [outcome_at, exposure_at])
    ((exposure, splits),) = divider.exposures([exposure_at], [], cuts)
    outcome, cases = divider.outcome(outcome_at, cuts, [exposure_at])
    if len(splits) > 1:
        raise FourfoldError(
            f"With {settings.MATCH}, compare two sides of {exposure.title}: give both {settings.EXPOSED} and "
            f"{settings.REFERENCE}."
        )
    (split,) = splits
    names = text_of(match).str.replace(r"^(\d+)\.0+$", "$1").alias("set")
    count = ["subjects"] if is_counted else []
    frame = sheet.collect(sheet.frame.select("line", names, str(outcome_at), str(exposure_at), *count))
    unplaced = _unplaced(sheet, match, frame["set"], how)
    frame = frame.filter(~unplaced)

    index_side = _sides(frame, outcome, cases)
    response_side = _sides(frame, exposure, split)
    if design == "cohort":
        index_side, response_side = response_side, index_side
    sets = _sets(frame["set"], index_side == 0)
    known = (index_side >= 0) & (response_side >= 0)
    _refuse_several_index_subjects(sheet, frame, match, sets, index_side, response_side, design)
    # Each set gets four counts: index subjects with and without the response, then the others with and without it.
    cell = 4 * sets + 2 * index_side + response_side
    cells = np.bincount(cell[known], minlength=4 * (sets.max(initial=0) + 1)).reshape(-1, 4)
    _, firsts = np.unique(sets, return_index=True)
    copies = _copies(sheet, frame, sets, firsts) if is_counted else np.ones(len(firsts), int)
    has_index, has_other = _has_members(cells)
    complete = has_index & has_other
    if not complete.any():
        raise FourfoldError(
            f"No value of {sheet.title(match)} has a complete pair. It must name the pair, not the subject."
        )
    remarks = [*exposure.remarks(), *outcome.remarks()]
    if dropped := int((~known & complete[sets]).sum()):
        remarks.append(f"{counted(dropped, 'subject')} without both values left out of sets that remain.")
    remarks += _incomplete(cells, int(unplaced.sum()), design, sheet.title(match))
    shown = [side.shown for side in (*split, *cases)]
    source = Source(
        exposure=exposure.title,
        outcome=outcome.title,
        exposed=split.yes.shown,
        unexposed=split.no.shown,
        case=cases.yes.shown,
        noncase=cases.no.shown,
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
    source = replace(source, groups=groups)
    if design == "case-control":  # the index subjects are the cases, which are a table's first column
        return Table(index_yes, others_yes, index_no, others_no, source=source)
    return Table(index_yes, index_no, others_yes, others_no, source=source)
