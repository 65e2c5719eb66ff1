"""Tables from a sheet of subjects, or of rows with a count."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import FourfoldError, listing
from ...kinds.tables.table import Source, Table
from ...settings.spelling import Note, Setting
from .. import formats, words
from ..layout import records
from ..layout.header import as_sheet
from ..levels import recoding
from ..levels.column import Column, NearlyYesNo
from ..levels.order import ordered_levels_of
from ..levels.sides import DISEASE, EXPOSURE, OUTCOME, TEST, Role, Sides, Split
from ..request import Columns, Reading, as_list, split_column
from ..sheet import Sheet, key
from .crossing import Crossing, check_roles, notes_on
from .independence import repeats_among, warn_of_repeats


def exposures_named(sheet: Sheet, given: Any) -> tuple[list[int], list[int]]:
    """The columns named one by one, and those that `all` or a range takes if they are yes/no. Both in order."""
    named, offered = [], []
    for item in map(str, as_list(given)):
        for name in [item] if sheet.find(item) is not None else map(str.strip, item.split(",")):
            first, colon, last = name.partition(":")
            if sheet.find(name) is not None or not (colon or key(name) == "all"):
                named.append(sheet.column(name))
            else:
                ends = sorted(map(sheet.column, (first, last))) if colon else (0, len(sheet.names) - 1)
                offered += [i for i in range(ends[0], ends[1] + 1) if sheet.title(i)]
    return named, [i for i in dict.fromkeys(offered) if i not in named]


def arrange(
    sheet: Sheet, variables: Sequence[int], strata: Sequence[int], count: Any, how: Reading, match: int | None = None
) -> int | None:
    """Leave only the records, with their counts if they have any, and return the column of those.

    `match` is the column that names each row's matched set.
    """
    check_roles(sheet, variables)
    declined = count is not None and key(count) == "none" and sheet.find(count) is None
    name = sheet.origin.weight if count is None else count
    position = None if declined or name is None else sheet.column(name)
    if position is None:
        records.as_subjects(sheet, variables, strata, how)
        if not declined:
            records.warn_of_counts(sheet, variables)
    else:
        records.as_counts(sheet, variables, position, how, weights=count is None)
        if count is None:
            sheet.notes.append(f"The file is weighted by '{sheet.title(position)}', so that was used as the count.")
    if position is None or count is None:  # with a count, a row is not one subject
        warn_of_repeats(sheet, repeats_among(sheet, variables, how, match))
    return position


def sheet_for(data: Any, request: Columns, how: Reading, others: Sequence[Any], counts: Sequence[Any]) -> Sheet:
    """With the exposures and strata of the request, the `others`, and those that hold `counts`."""
    exposures, numeric = list(map(str, as_list(request.exposure))), list(map(str, counts))
    parts = [part.strip() for item in exposures for part in re.split("[,:]", item)]
    wanted = list(dict.fromkeys([*exposures, *parts, *map(str, [*others, *as_list(request.by)]), *numeric]))
    every_column = bool(how.where) or any(key(item) == "all" or ":" in item for item in exposures)
    return as_sheet(formats.read(data, wanted, how, every_column), wanted, numeric)


def shared_out(sheet: Sheet, given: Any, setting: Setting | None, positions: Sequence[int]) -> dict[int, list[str]]:
    """The user's words for a side of each column: by `COLUMN=`, one for each in order, or the same for all."""
    own: dict[int, list[str]] = {}
    shared = []
    for item in map(str, as_list(given)):
        position, text = split_column(sheet, item)
        if position is None or any(key(value.text or "") == key(item) for i in positions for value in sheet.values(i)):
            shared.append(item)
        elif position in positions:
            own.setdefault(position, []).append(text)
        else:
            raise FourfoldError(
                f"{setting} names the column '{sheet.title(position)}', which is not used in that role."
            )
    others = [position for position in positions if position not in own]
    if len(others) > 1 and len(shared) > 1:
        if len(shared) != len(others):
            raise FourfoldError(
                f"Give {setting} once for all exposures, once for each in their order, or as COLUMN=LEVEL."
            )
        return own | {position: [item] for position, item in zip(others, shared)}
    return own | dict.fromkeys(others, shared)


@dataclass
class Divider:
    """Divides exposures into their sides, and finds the strata."""

    sheet: Sheet
    outcomes: Sequence[int]
    """The column of the outcome, if it has levels."""
    strata: Sequence[int]
    request: Columns
    how: Reading

    def column(self, position: int, cuts: dict[int, list[float]], *named: Sequence[str]) -> Column:
        column = Column(self.sheet, position, self.how, named)
        if position in cuts:
            recoding.cut(column, cuts[position])
        return column

    @property
    def roles(self) -> tuple[Role, Role]:
        """Of the exposure and of the outcome."""
        return (TEST, DISEASE) if self.request.of_a_test else (EXPOSURE, OUTCOME)

    def has_blanks(self, positions: Sequence[int]) -> bool:
        return any(not key(value.text or "") for i in positions for value in self.sheet.values(i))

    def outcome(self, position: int, cuts: dict[int, list[float]], others: Sequence[int]) -> tuple[Column, Split]:
        """With the `others` that are used beside it."""
        case, noncase = (
            shared_out(self.sheet, given, setting, [position])[position]
            for given, setting in ((self.request.case, self.roles[1].yes), (self.request.noncase, self.roles[1].no))
        )
        column = self.column(position, cuts, case, noncase)
        (cases,) = Sides(column, self.roles[1]).splits(case, noncase, self.has_blanks(others))
        return column, cases

    def exposures(
        self, named: Sequence[int], offered: Sequence[int], cuts: dict[int, list[float]]
    ) -> list[tuple[Column, list[Split]]]:
        """Each with its comparisons. An `offered` one is left out unless it is yes/no."""
        sheet, every = self.sheet, [*named, *offered]
        exposed = shared_out(sheet, self.request.exposed, self.roles[0].yes, every)
        reference = shared_out(sheet, self.request.reference, self.roles[0].no, every)
        divided, left_out = [], {}
        for i in every:
            try:
                divided.append(self._exposure(i, cuts, exposed[i], reference[i], i in offered, every))
            except FourfoldError as error:
                if i not in offered:
                    raise
                left_out[i] = error
        if not divided:
            raise FourfoldError(
                f"No other column is yes/no. Name an exposure with {self.request.naming_columns[0]}, and its level "
                f"with {self.roles[0].yes}."
            )
        sheet.notes.extend(self._left_out(left_out))
        return divided

    def usable(
        self, divided: Sequence[tuple[Column, list[Split]]], offered: Sequence[int], others: Sequence[Column]
    ) -> list[tuple[Column, list[Split]]]:
        """The exposures, less each `offered` one that has an empty side among the rows that have the `others`."""
        kept = []
        for column, splits in divided:
            if column.position in offered and (side := self._empty_side(column, splits[0], others)):
                self.sheet.notes.append(f"Left out: {column.title}, in which no complete row has '{side}'.")
            else:
                kept.append((column, splits))
        if divided and not kept:
            titles = listing(column.title for column, _ in divided)
            raise FourfoldError(f"No yes/no column has complete rows on both of its sides. Those tried were {titles}.")
        return kept

    def _empty_side(self, exposure: Column, split: Split, others: Sequence[Column]) -> str | None:
        crossing = Crossing(self.sheet, [column.position for column in (exposure, *others)])
        sides = crossing.codes(exposure, (side.levels for side in split))
        for column in others:
            sides[crossing.codes(column, [column.levels]) < 0] = -1
        return next((side.shown for place, side in enumerate(split) if place not in sides), None)

    def _exposure(
        self,
        position: int,
        cuts: dict[int, list[float]],
        yes: list[str],
        no: list[str],
        offered: bool,
        exposures: Sequence[int],
    ) -> tuple[Column, list[Split]]:
        self.sheet.combinations([position, *self.outcomes, *self.strata])
        column = self.column(position, cuts, yes, no)
        if not yes and not no and len(column.levels) > 2:
            baselines = [level for level in column.levels if level.label in words.BASELINES]
            if position in cuts or (self.sheet.typed and len(baselines) == 1):
                no = [(column.levels if position in cuts else baselines)[0].spellings[0]]
        others = [i for i in (*exposures, *self.outcomes, *self.strata) if i != position]
        blanks = len(exposures) > 1 or self.has_blanks(others)
        splits = Sides(column, self.roles[0], qualify=len(exposures) > 1).splits(yes, no, blanks)
        if offered and not all(side.levels for side in splits[0]):
            raise FourfoldError("It has one level.")
        return column, splits

    def _left_out(self, reasons: dict[int, FourfoldError]) -> list[str]:
        """Those that are nearly yes/no get the setting that would bring them in; the others are only named."""
        near = {i: why for i, why in reasons.items() if isinstance(why, NearlyYesNo)}
        notes: list[str] = [
            Note(f"Left out: {self.sheet.title(i)}, which has {why.what}.", why.fix) for i, why in near.items()
        ]
        if rest := [self.sheet.title(i) for i in reasons if i not in near]:
            notes.append(f"Left out, as not yes/no: {listing(rest, 60)}.")
        return notes


class Counter(Divider):
    """Counts exposures against one outcome, within strata."""

    def tables(self, named: Sequence[int], offered: Sequence[int] = ()) -> list[Table]:
        """One for each exposure, or for each of its levels."""
        others = [*named, *offered, *self.strata]
        cuts = recoding.cut_points(self.sheet, self.request.cut, [*others, *self.outcomes])
        divided = self.exposures(named, offered, cuts)
        outcome, cases = self.outcome(self.outcomes[0], cuts, others)
        strata = [self.column(position, cuts) for position in self.strata]
        divided = self.usable(divided, offered, [outcome, *strata])
        return [table for column, splits in divided for table in self._count(column, splits, outcome, cases, strata)]

    def _count(
        self, exposure: Column, splits: Sequence[Split], outcome: Column, cases: Split, strata: Sequence[Column]
    ) -> list[Table]:
        crossing = Crossing(self.sheet, [exposure.position, outcome.position, *self.strata])
        across, (stratum, groups) = crossing.codes(outcome, (side.levels for side in cases)), crossing.strata(strata)
        known = [crossing.codes(column, [column.levels]) >= 0 for column in (exposure, outcome)]
        complete = known[0] & known[1] & (stratum >= 0)
        if not complete.any():
            raise FourfoldError(f"No row is complete: each lacks {exposure.title}, {outcome.title} or a stratum.")
        ordered_levels = ordered_levels_of(exposure, splits)
        remarks = [
            *exposure.remarks(),
            *outcome.remarks(),
            *(note for c in strata for note in c.remarks(as_strata=True)),
        ]
        outcomes = int(crossing.subjects[across == 0].sum()), int(crossing.subjects[across == 1].sum())
        source = Source(
            exposure="" if self.sheet.typed else exposure.title,
            outcome="" if self.sheet.typed else outcome.title,
            case=cases.yes.shown,
            noncase=cases.no.shown,
            rows_missing=int(crossing.rows[~complete].sum()),
            groups=groups,
            by=", ".join(filter(None, (column.title for column in strata))),
            _is_level_named=any(exposure.named) or len(splits) > 1,
            _outcome_totals=outcomes,
            _heading=self.sheet.heading,
            _ordered_levels=ordered_levels,
        )
        tables = []
        for yes, no in splits:
            down = crossing.codes(exposure, (yes.levels, no.levels))
            used = complete & (down >= 0) & (across >= 0)
            place = 4 * stratum + 2 * down + across
            cells = np.bincount(place[used], crossing.subjects[used], 4 * max(len(groups), 1)).reshape(-1, 4).T
            shown = [
                exposure.title,
                outcome.title,
                yes.shown,
                no.shown,
                source.case,
                source.noncase,
                source.by,
                *groups,
            ]
            own = replace(
                source,
                exposed=yes.shown,
                unexposed=no.shown,
                rows_used=0 if self.sheet.typed else int(crossing.rows[used].sum()),
                notes=notes_on(self.sheet, shown, remarks),
            )
            tables.append(Table(*(cells if groups else cells[:, 0]), source=own))
        return tables
