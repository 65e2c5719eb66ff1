"""This module counts tables from a sheet whose rows are subjects, or groups of like subjects with a count."""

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
from ..request import Codes, ColumnRequest, Names, Reading, as_list, split_column
from ..sheet import Sheet, key
from .crossing import Crossing, check_roles, notes_on
from .independence import repeats_among, warn_of_repeats


def exposures_named(sheet: Sheet, given: Names | None) -> tuple[list[int], list[int]]:
    """Return the exposures that were named one by one, and the candidates that `all` or a range takes in.

    A candidate is used only if it proves to be yes/no.
    """
    named = []
    candidates: list[int] = []
    for item in map(str, as_list(given)):
        for name in [item] if sheet.find(item) is not None else map(str.strip, item.split(",")):
            first, colon, last = name.partition(":")
            if sheet.find(name) is not None or not (colon or key(name) == "all"):
                named.append(sheet.column(name))
            elif colon:
                start, end = sorted(map(sheet.column, (first, last)))
                candidates += [i for i in range(start, end + 1) if sheet.title(i)]
            else:
                candidates += [i for i in range(len(sheet.names)) if sheet.title(i)]
    return named, [i for i in dict.fromkeys(candidates) if i not in named]


def arrange(
    sheet: Sheet,
    variables: Sequence[int],
    strata: Sequence[int],
    count: str | None,
    how: Reading,
    match: int | None = None,
) -> int | None:
    """Reduce a sheet to its records, and return the column of their counts if there is one.

    The count is the column that the user named, or else the file's own weight; a count of `none` declines both. `match`
    is the column that names each row's matched set.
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


def sheet_for(
    data: Any, request: ColumnRequest, how: Reading, others: Sequence[str | None], counts: Sequence[str | None]
) -> Sheet:
    """Read a sheet that should have the request's exposures and strata, the `others`, and columns of `counts`."""
    exposures = list(map(str, as_list(request.exposure)))
    numeric = list(map(str, counts))
    parts = [part.strip() for item in exposures for part in re.split("[,:]", item)]
    wanted = list(dict.fromkeys([*exposures, *parts, *map(str, [*others, *as_list(request.by)]), *numeric]))
    every_column = bool(how.where) or any(key(item) == "all" or ":" in item for item in exposures)
    return as_sheet(formats.read(data, wanted, how, every_column), wanted, numeric)


def levels_by_column(
    sheet: Sheet, given: Codes | None, setting: Setting | None, positions: Sequence[int]
) -> dict[int, list[str]]:
    """Assign the levels that a setting names to the columns that have its role.

    An item such as `COLUMN=yes` goes to that column. The other columns all take a single remaining item, or take
    several in order, one each.
    """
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
    """A divider splits the exposures and the outcome of a sheet into their two sides, as the request says."""

    sheet: Sheet
    outcomes: Sequence[int]
    """The outcomes are the outcome's one column if it has levels, and are empty if it is a count."""
    strata: Sequence[int]
    request: ColumnRequest
    how: Reading

    def column(self, position: int, cuts: dict[int, list[float]], *named: Sequence[str]) -> Column:
        """Read a column's levels, and cut it into bands if it has cut-points."""
        column = Column(self.sheet, position, self.how, named)
        if position in cuts:
            recoding.cut(column, cuts[position])
        return column

    @property
    def exposure_role(self) -> Role:
        return TEST if self.request.is_diagnostic else EXPOSURE

    @property
    def outcome_role(self) -> Role:
        return DISEASE if self.request.is_diagnostic else OUTCOME

    def has_blanks(self, positions: Sequence[int]) -> bool:
        return any(not key(value.text or "") for i in positions for value in self.sheet.values(i))

    def outcome(self, position: int, cuts: dict[int, list[float]], others: Sequence[int]) -> tuple[Column, Split]:
        """Split the outcome into cases and non-cases. `others` are the other columns in use, for advice on blanks."""
        role = self.outcome_role
        case = levels_by_column(self.sheet, self.request.case, role.yes, [position])[position]
        noncase = levels_by_column(self.sheet, self.request.noncase, role.no, [position])[position]
        column = self.column(position, cuts, case, noncase)
        (cases,) = Sides(column, role).splits(case, noncase, self.has_blanks(others))
        return column, cases

    def exposures(
        self, named: Sequence[int], candidates: Sequence[int], cuts: dict[int, list[float]]
    ) -> list[tuple[Column, list[Split]]]:
        """Return each exposure with its comparisons. A candidate is left out, with a note, unless it is yes/no."""
        role = self.exposure_role
        every = [*named, *candidates]
        exposed = levels_by_column(self.sheet, self.request.exposed, role.yes, every)
        reference = levels_by_column(self.sheet, self.request.reference, role.no, every)
        divided = []
        left_out = {}
        for i in every:
            try:
                divided.append(self._exposure(i, cuts, exposed[i], reference[i], i in candidates, every))
            except FourfoldError as error:
                if i not in candidates:
                    raise
                left_out[i] = error
        if not divided:
            raise FourfoldError(
                f"No other column is yes/no. Name an exposure with {self.request.naming_columns[0]}, and its level "
                f"with {role.yes}."
            )
        self.sheet.notes.extend(self._left_out(left_out))
        return divided

    def usable(
        self, divided: Sequence[tuple[Column, list[Split]]], candidates: Sequence[int], others: Sequence[Column]
    ) -> list[tuple[Column, list[Split]]]:
        """Leave out each candidate exposure that has an empty side among the rows that are complete in `others`."""
        kept = []
        for column, splits in divided:
            if column.position in candidates and (side := self._empty_side(column, splits[0], others)):
                self.sheet.notes.append(f"Left out: {column.title}, in which no complete row has '{side}'.")
            else:
                kept.append((column, splits))
        if divided and not kept:
            titles = listing(column.title for column, _ in divided)
            raise FourfoldError(f"No yes/no column has complete rows on both of its sides. Those tried were {titles}.")
        return kept

    def _empty_side(self, exposure: Column, split: Split, others: Sequence[Column]) -> str | None:
        """Name a side of the split that no complete row is on, if there is one."""
        crossing = Crossing(self.sheet, [column.position for column in (exposure, *others)])
        sides = crossing.sides(exposure, split)
        for column in others:
            sides[~crossing.is_known(column)] = -1
        return next((side.shown for place, side in enumerate(split) if place not in sides), None)

    def _exposure(
        self,
        position: int,
        cuts: dict[int, list[float]],
        yes: list[str],
        no: list[str],
        is_candidate: bool,
        exposures: Sequence[int],
    ) -> tuple[Column, list[Split]]:
        """Split one of the `exposures`.

        If it has over two levels and the user named none, the reference is its lowest band, or in a typed table its one
        level such as `none` or `placebo`.
        """
        self.sheet.combinations([position, *self.outcomes, *self.strata])  # one pass, which later counts reuse
        column = self.column(position, cuts, yes, no)
        if not yes and not no and len(column.levels) > 2:
            baselines = [level for level in column.levels if level.label in words.BASELINES]
            if position in cuts:
                no = [column.levels[0].spellings[0]]
            elif self.sheet.typed and len(baselines) == 1:
                no = [baselines[0].spellings[0]]
        others = [i for i in (*exposures, *self.outcomes, *self.strata) if i != position]
        blanks = len(exposures) > 1 or self.has_blanks(others)
        splits = Sides(column, self.exposure_role, qualify=len(exposures) > 1).splits(yes, no, blanks)
        if is_candidate and not all(side.levels for side in splits[0]):
            raise FourfoldError("It has one level.")
        return column, splits

    def _left_out(self, reasons: dict[int, FourfoldError]) -> list[str]:
        """Write notes on the candidates that were left out, with a remedy for each that is nearly yes/no."""
        near = {i: why for i, why in reasons.items() if isinstance(why, NearlyYesNo)}
        notes: list[str] = [
            Note(f"Left out: {self.sheet.title(i)}, which has {why.what}.", why.fix) for i, why in near.items()
        ]
        if rest := [self.sheet.title(i) for i in reasons if i not in near]:
            notes.append(f"Left out, as not yes/no: {listing(rest, 60)}.")
        return notes


class Counter(Divider):
    """A counter counts exposures against one outcome, within strata."""

    def tables(self, named: Sequence[int], candidates: Sequence[int] = ()) -> list[Table]:
        """Count a table for each exposure, or for each of its levels."""
        others = [*named, *candidates, *self.strata]
        cuts = recoding.cut_points(self.sheet, self.request.cut, [*others, *self.outcomes])
        divided = self.exposures(named, candidates, cuts)
        outcome, cases = self.outcome(self.outcomes[0], cuts, others)
        strata = [self.column(position, cuts) for position in self.strata]
        divided = self.usable(divided, candidates, [outcome, *strata])
        return [table for column, splits in divided for table in self._count(column, splits, outcome, cases, strata)]

    def _count(
        self, exposure: Column, splits: Sequence[Split], outcome: Column, cases: Split, strata: Sequence[Column]
    ) -> list[Table]:
        """Count a table for each comparison of one exposure, from the rows in which nothing is missing."""
        crossing = Crossing(self.sheet, [exposure.position, outcome.position, *self.strata])
        outcome_side = crossing.sides(outcome, cases)
        stratum, groups = crossing.strata(strata)
        complete = crossing.is_known(exposure) & crossing.is_known(outcome) & (stratum >= 0)
        if not complete.any():
            raise FourfoldError(f"No row is complete: each lacks {exposure.title}, {outcome.title} or a stratum.")
        ordered_levels = ordered_levels_of(exposure, splits)
        remarks = [
            *exposure.remarks(),
            *outcome.remarks(),
            *(note for c in strata for note in c.remarks(as_strata=True)),
        ]
        all_cases = int(crossing.subjects[outcome_side == 0].sum())
        all_noncases = int(crossing.subjects[outcome_side == 1].sum())
        source = Source(
            exposure="" if self.sheet.typed else exposure.title,
            outcome="" if self.sheet.typed else outcome.title,
            case=cases.yes.shown,
            noncase=cases.no.shown,
            rows_missing=int(crossing.rows[~complete].sum()),
            groups=groups,
            by=", ".join(filter(None, (column.title for column in strata))),
            _is_level_named=any(exposure.named) or len(splits) > 1,
            _outcome_totals=(all_cases, all_noncases),
            _heading=self.sheet.heading,
            _ordered_levels=ordered_levels,
        )
        tables = []
        for split in splits:
            yes, no = split
            exposure_side = crossing.sides(exposure, split)
            used = complete & (exposure_side >= 0) & (outcome_side >= 0)
            cell = 4 * stratum + 2 * exposure_side + outcome_side  # a, b, c and d of each stratum in turn
            by_stratum = np.bincount(cell[used], crossing.subjects[used], 4 * max(len(groups), 1)).reshape(-1, 4)
            a, b, c, d = by_stratum.T if groups else by_stratum[0]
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
            tables.append(Table(a, b, c, d, source=own))
        return tables
