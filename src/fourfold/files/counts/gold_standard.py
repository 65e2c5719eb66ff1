"""This module counts a validation study from a file of subjects, some of whom have a gold standard of exposure."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...kinds.tables.table import Source
from ...settings import files as settings
from .. import formats
from ..forked import safe_after_fork
from ..layout.header import as_sheet
from ..levels.column import Column
from ..levels.sides import EXPOSURE, GOLD, OUTCOME, Role, Sides, Split
from ..request import Codes, ColumnRequest, Reading, as_list
from ..sheet import Sheet
from .crossing import Crossing, check_roles, notes_on
from .subjects import arrange, levels_by_column


def _divided(sheet: Sheet, position: int, role: Role, given: Codes | None, how: Reading) -> tuple[Column, Split]:
    """Read a column and split it in two. A blank in the gold standard is always missing."""
    yes = levels_by_column(sheet, given, role.yes, [position])[position]
    column = Column(sheet, position, how, [yes])
    others_have_blanks = None if role is GOLD else True
    (split,) = Sides(column, role._replace(no=None, several=False)).splits(yes, [], others_have_blanks)
    return column, split


@safe_after_fork
def validation_counts(
    data: Any, how: Reading, request: ColumnRequest, gold: str | None, gold_exposed: Codes | None
) -> tuple[Floats, Source]:
    """Count a row of six cells for the cases, and another for the controls.

    A subject whose gold standard is missing was not validated. The cells are, in order:

    - not validated: classified as exposed, and classified as unexposed;
    - classified as exposed: truly exposed, and truly unexposed;
    - classified as unexposed: truly exposed, and truly unexposed.
    """
    if request.exposure is None or request.outcome is None:
        raise FourfoldError(
            f"Name the columns with {settings.OUTCOME}, {settings.EXPOSURE} and, for internal validation, "
            f"{settings.GOLD}."
        )
    names = [str(name) for name in (request.outcome, request.exposure, *as_list(gold))]
    counts = list(map(str, as_list(request.count)))
    sheet = as_sheet(formats.read(data, [*names, *counts], how, bool(how.where)), [*names, *counts], counts)
    positions = [sheet.column(name) for name in names]
    check_roles(sheet, positions)
    arrange(sheet, positions[:2], [], request.count, how)
    crossing = Crossing(sheet, positions)

    exposure, exposure_split = _divided(sheet, positions[1], EXPOSURE, request.exposed, how)
    outcome, outcome_split = _divided(sheet, positions[0], OUTCOME, request.case, how)
    classified = crossing.sides(exposure, exposure_split)
    outcome_side = crossing.sides(outcome, outcome_split)
    columns = [exposure, outcome]
    truth = np.full(len(classified), -1)
    notes = []
    if gold is not None:
        apparent = {name for level in exposure_split.yes.levels for name in level.names}
        if gold_exposed is None and any(level.names & apparent for level in Column(sheet, positions[2], how).levels):
            gold_exposed = exposure.named[0][:1]  # the gold standard is coded as the exposure is
        standard, standard_split = _divided(sheet, positions[2], GOLD, gold_exposed, how)
        columns.append(standard)
        truth = crossing.sides(standard, standard_split)
        notes.append(f"Truly exposed: {standard.title} = {standard_split.yes.shown}.")
    notes += [note for column in columns for note in column.remarks()]

    used = (classified >= 0) & (outcome_side >= 0)
    cell = 6 * outcome_side + np.where(truth < 0, classified, 2 + 2 * classified + truth)
    shown = [exposure.title, outcome.title, *(side.shown for side in (*exposure_split, *outcome_split))]
    source = Source(
        exposure=exposure.title,
        outcome=outcome.title,
        exposed=exposure_split.yes.shown,
        unexposed=exposure_split.no.shown,
        case=outcome_split.yes.shown,
        noncase=outcome_split.no.shown,
        rows_used=int(crossing.rows[used].sum()),
        rows_missing=int(crossing.rows[~used].sum()),
        notes=notes_on(sheet, shown, notes),
    )
    return np.bincount(cell[used], crossing.subjects[used], 12).astype(float).reshape(2, 6), source
