"""This module reads files with one arm a row, which gives the arm's events and its number of subjects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.errors import FourfoldError
from ...kinds.tables.table import Source, Table
from ...settings.files import BY, EVENTS, EXPOSURE, OUT_OF, WHERE
from ...settings.spelling import Note, is_available
from ..layout import records
from ..layout.names import study_column
from ..levels import recoding
from ..levels.order import ordered_levels_of
from ..request import ColumnRequest, Reading, as_list
from ..sheet import Sheet
from .crossing import Crossing, check_roles, notes_on
from .subjects import Divider, sheet_for


def _added_rows(sheet: Sheet, arm: int, strata: Sequence[int], counts: Sequence[int]) -> list[str]:
    """Warn if several rows have the same arm and stratum, since they are added together."""
    if (sheet.combinations([arm, *strata])["rows"] == 1).all():
        return []
    titles = " and ".join(f"'{sheet.title(position)}'" for position in (*strata, arm))
    fact = f"WARNING: rows with the same {titles} were added together."
    study = study_column(sheet, sheet.collect(sheet.frame), counts)
    advice = f"If they count the same subjects, choose among them with {WHERE}."
    if study is not None and study not in strata:
        fact += " Adding studies can reverse their effect."
        advice = f"Choose one with {WHERE}."
        if is_available(BY):
            advice = f"Keep them apart with {BY(sheet.title(study))}"
    return [Note(fact, advice)]


def tables_from_arms(data: Any, request: ColumnRequest, how: Reading) -> list[Table]:
    """Count a table for each comparison of the arms, with a stratum for each study."""
    if len(as_list(request.exposure)) != 1 or request.events is None:
        raise FourfoldError(
            f"With {OUT_OF}, name the column of the arms with {EXPOSURE}, and their events with {EVENTS}."
        )
    request.refuse_all_but("exposure exposed reference events out_of by cut", str(OUT_OF))
    sheet = sheet_for(data, request, how, [], [request.events, request.out_of])
    arm, events, size = (sheet.column(name) for name in (*as_list(request.exposure), request.events, request.out_of))
    by = [sheet.column(name) for name in as_list(request.by)]
    check_roles(sheet, [arm, events, size, *by])
    records.as_arms(sheet, [arm, *by], events, size, how)

    divider = Divider(sheet, [], by, request, how)
    cuts = recoding.cut_points(sheet, request.cut, [arm, *by])
    ((exposure, splits),) = divider.exposures([arm], [], cuts)
    strata = [divider.column(position, cuts) for position in by]
    crossing = Crossing(sheet, [arm, *by])
    stratum, groups = crossing.strata(strata)
    complete = (stratum >= 0) & crossing.is_known(exposure)
    remarks = [*_added_rows(sheet, arm, by, [events, size]), *exposure.remarks()]
    remarks += [note for column in strata for note in column.remarks(as_strata=True)]
    ordered_levels = ordered_levels_of(exposure, splits)
    tables = []
    for split in splits:
        yes, no = split
        side = crossing.sides(exposure, split)
        used = complete & (side >= 0)
        place = (2 * stratum + side)[used]  # the two arms of each stratum in turn
        arms = 2 * max(len(groups), 1)
        # A sheet of arms keeps their events as `subjects`, and their sizes as `time`.
        x1, x2 = np.bincount(place, crossing.subjects[used], arms).reshape(-1, 2).T
        n1, n2 = np.bincount(place, crossing.time[used], arms).reshape(-1, 2).T
        source = Source(
            exposure=exposure.title,
            exposed=yes.shown,
            unexposed=no.shown,
            case=sheet.title(events),
            noncase=f"not {sheet.title(events)}",
            rows_used=int(crossing.rows[used].sum()),
            rows_missing=int(crossing.rows[~complete].sum()),
            groups=groups,
            by=", ".join(column.title for column in strata),
            notes=notes_on(sheet, [exposure.title, yes.shown, no.shown, *groups], remarks),
            _is_level_named=any(exposure.named) or len(splits) > 1,
            _ordered_levels=ordered_levels,
        )
        cells = np.array([x1, n1 - x1, x2, n2 - x2])
        tables.append(Table(*(cells if groups else cells[:, 0]), source=source))
    return tables
