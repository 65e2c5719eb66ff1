"""The counts of a validation study, from a file of subjects."""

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
from ..levels.sides import EXPOSURE, GOLD, OUTCOME, Role, Sides
from ..request import Columns, Reading, as_list
from .crossing import Crossing, check_roles, notes_on
from .subjects import arrange, shared_out


@safe_after_fork
def validation_counts(data: Any, how: Reading, request: Columns, gold: Any, gold_exposed: Any) -> tuple[Floats, Source]:
    """Six counts for cases and for controls. A missing gold standard means that a subject was not validated."""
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
    crossing, columns, sides = Crossing(sheet, positions), [], []

    def side_of_each(position: int, role: Role, given: Any) -> np.ndarray:
        yes = shared_out(sheet, given, role.yes, [position])[position]
        columns.append(column := Column(sheet, position, how, [yes]))
        (split,) = Sides(column, role._replace(no=None, several=False)).splits(yes, [], None if role is GOLD else True)
        sides.append(split)
        return crossing.codes(column, (side.levels for side in split))

    x, arm = side_of_each(positions[1], EXPOSURE, request.exposed), side_of_each(positions[0], OUTCOME, request.case)
    truth, notes = np.full(len(x), -1), []
    if gold is not None:
        apparent = {name for level in sides[0].yes.levels for name in level.names}
        if gold_exposed is None and any(level.names & apparent for level in Column(sheet, positions[2], how).levels):
            gold_exposed = columns[0].named[0][:1]
        truth = side_of_each(positions[2], GOLD, gold_exposed)
        notes.append(f"Truly exposed: {columns[2].title} = {sides[2].yes.shown}.")
    used = (x >= 0) & (arm >= 0)
    cell = 6 * arm + np.where(truth < 0, x, 2 + 2 * x + truth)
    titles, shown = [column.title for column in columns[:2]], [side.shown for split in sides[:2] for side in split]
    source = Source(
        exposure=titles[0],
        outcome=titles[1],
        exposed=shown[0],
        unexposed=shown[1],
        case=shown[2],
        noncase=shown[3],
        rows_used=int(crossing.rows[used].sum()),
        rows_missing=int(crossing.rows[~used].sum()),
        notes=notes_on(sheet, [*titles, *shown], [*notes, *(note for column in columns for note in column.remarks())]),
    )
    return np.bincount(cell[used], crossing.subjects[used], 12).astype(float).reshape(2, 6), source
