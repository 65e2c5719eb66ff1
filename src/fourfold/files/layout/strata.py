"""This module checks the strata or studies of a typed table for missing counts, and for rows with the same people."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.checks import Ints, Mask
from ...core.errors import FourfoldError, listing
from ...settings.files import LINES
from ...settings.spelling import Note, analysis
from .. import words
from ..sheet import key
from .entries import NOT_REPORTED, YEAR
from .factors import Factor
from .typed import TypedTable

_SEVERAL_EXPOSURES = re.compile(
    r"(?:foods?|items?|exposures?|risk factors?|factors?|variables?|dish(?:es)?)(?: items?)?"
)


def levels_by_cell(block: TypedTable, factor: Factor) -> list[str]:
    """List a factor's level in each cell, row by row."""
    places = np.indices([len(labels) for labels in block.labels]).reshape(2, -1)
    return [factor.levels[place] for place in places[factor.axis]]


def reported_cells(block: TypedTable, unknown: Mask, strata: Sequence[Factor]) -> Mask:
    """Mark the cells to keep, row by row. A stratum with a count that was not reported is left out, with a note."""
    names = [", ".join(each) for each in zip(*(levels_by_cell(block, factor) for factor in strata))]
    lacking = dict.fromkeys(name for name, is_unknown in zip(names, unknown.ravel()) if is_unknown)
    can_go_on = len(lacking) < len(set(names))
    for row, column in np.argwhere(unknown):
        gap = f"{block.name(0, row)} has no count under '{block.label(1, column)}'."
        if not can_go_on:
            raise FourfoldError(f"{gap} An interval needs every count of the table, so fill it in.")
        if not block.cells[row][column]:
            raise FourfoldError(f"{gap} Fill it in; or if it was not reported, type {NOT_REPORTED} there.")
    if not lacking:
        return np.ones(unknown.size, bool)
    block.origin.notes.append(f"Left out because a count was not reported: {'; '.join(lacking)}.")
    return np.array([name not in lacking for name in names])


def refuse_parts(block: TypedTable) -> None:
    """Refuse a heading between rows of counts, since it may begin another table unless the rows are studies."""
    for line in block.breaks:
        if block.lines[0] < line < block.lines[-1]:
            end = next((later - 1 for later in block.breaks if later > line + 1), "")
            raise FourfoldError(
                f"{block.origin.place(line)} begins a second table, or a second part of one. Choose one with "
                f"{LINES(f'1:{line - 1}')} or {LINES(f'1:{block.header_end},{line + 1}:{end}')} or, for strata, put "
                "their names in a column to the left of the other labels."
            )


def with_subgroups(block: TypedTable) -> TypedTable:
    """Put the heading above each study before its label, for a study that is listed under several subgroups."""
    above = [max((at for at in block.breaks if at < line), default=0) for line in block.lines]
    rows = [(block.breaks.get(at, ""), *label) for at, label in zip(above, block.labels[0])]
    return replace(block, labels=(rows, block.labels[1]), headings=["Subgroup", *block.headings])


def refuse_repeats(block: TypedTable) -> None:
    """Refuse a row without a name, or two with one name, where each row is a study that could be entered twice."""
    if not block.has_crossed_columns and block.study_part is None:
        return
    first: dict[tuple[str, ...], int] = {}
    for row, label in enumerate(block.labels[0]):
        if not any(label):
            raise FourfoldError(f"{block.name(0, row)} has counts but no name. Give it one.")
        if (earlier := first.setdefault(label, row)) != row:
            raise FourfoldError(
                f"{block.name(0, row)} has the same name as {block.origin.places([block.lines[earlier]])}. If they "
                "hold different people, give each its own name; rows that hold the same people cannot be pooled."
            )


def _refuse_several_exposures(block: TypedTable, counts: Ints, rows: Factor, outcome: Factor) -> None:
    """Refuse an attack-rate table, which has the shape of strata but holds the same people in each row.

    The signs are a title such as Food, or three or more rows that all have the same numbers of subjects and of cases.
    """
    cases = [key(level) == outcome.keys[0] for level in outcome.levels]
    parts = [counts[[key(level) == word for level in rows.levels]] for word in rows.keys]
    same_people = (
        block.study_part is None and len(parts) > 2 and len({(part.sum(), part[:, cases].sum()) for part in parts}) == 1
    )
    titles = [words.phrase(key(title)) for title in (block.corner, *rows.titles)]
    if same_people or any(map(_SEVERAL_EXPOSURES.fullmatch, titles)):
        raise FourfoldError(
            f"The rows {listing(rows.distinct, 4)} seem to be several exposures of the same people, which cannot be "
            f"pooled as strata. Choose one with {LINES(f'1:{block.lines[len(parts[0]) - 1]}')} or give the table "
            f"one row of headings and use {analysis('batch')}."
        )


def warn_of_repeats(block: TypedTable, within: Sequence[Factor], are_alike: bool = False) -> None:
    """Warn of a study with more rows than the factors `within` one table need, or of rows whose groups `are_alike`."""
    part = block.study_part
    rows = block.labels[0]
    studies = {
        (key(row[part]), *filter(YEAR.fullmatch, row), *(factor.levels[i] for factor in within if factor.axis == 0))
        for i, row in enumerate(rows)
        if part is not None
    }
    if part is not None and len(studies) < len(rows):
        cause = f"Column '{block.headings[part]}' names a study more than once."
    elif part is None and are_alike:
        cause = "The groups have the same sizes in every row, as they do in a list of outcomes."
    else:
        return
    block.origin.notes.insert(
        0,
        Note(
            f"WARNING: {cause} If rows hold the same people, the pooled interval is too narrow.",
            f"Choose rows with {LINES}.",
        ),
    )


def check_strata(block: TypedTable, counts: Ints, strata: Sequence[Factor], exposure: Factor, outcome: Factor) -> None:
    """Refuse, or warn of, rows that may not be separate strata of one table."""
    down = [factor for factor in strata if factor.axis == 0]
    if not down:
        refuse_parts(block)
    elif len(strata) == 1 and outcome.axis == 1:
        _refuse_several_exposures(block, counts, down[0], outcome)
    if down and exposure.axis == outcome.axis == 1:
        sizes = {tuple(row[np.array(exposure.levels) == level].sum() for level in exposure.distinct) for row in counts}
        warn_of_repeats(block, [], are_alike=len(counts) > 1 and len(sizes) == 1)
    elif down:
        warn_of_repeats(block, [exposure, outcome])
