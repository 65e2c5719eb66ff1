"""Files with one arm a row: its events, and the subjects among whom they occurred."""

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
from ..request import Columns, Reading, as_list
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
        advice = f"Keep them apart with {BY(sheet.title(study))}" if is_available(BY) else f"Choose one with {WHERE}."
    return [Note(fact, advice)]


def tables_from_arms(data: Any, request: Columns, how: Reading) -> list[Table]:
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

    divider, cuts = Divider(sheet, [], by, request, how), recoding.cut_points(sheet, request.cut, [arm, *by])
    ((exposure, splits),) = divider.exposures([arm], [], cuts)
    strata, crossing = [divider.column(position, cuts) for position in by], Crossing(sheet, [arm, *by])
    stratum, groups = crossing.strata(strata)
    complete = (stratum >= 0) & (crossing.codes(exposure, [exposure.levels]) >= 0)
    remarks = [*_added_rows(sheet, arm, by, [events, size]), *exposure.remarks()]
    remarks += [note for column in strata for note in column.remarks(as_strata=True)]
    ordered_levels = ordered_levels_of(exposure, splits)
    tables = []
    for yes, no in splits:
        side = crossing.codes(exposure, (yes.levels, no.levels))
        used = complete & (side >= 0)
        x, n = (
            np.bincount((2 * stratum + side)[used], figures[used], 2 * max(len(groups), 1)).reshape(-1, 2).T
            for figures in (crossing.subjects, crossing.time)
        )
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
        cells = np.array([x[0], n[0] - x[0], x[1], n[1] - x[1]])
        tables.append(Table(*(cells if groups else cells[:, 0]), source=source))
    return tables
