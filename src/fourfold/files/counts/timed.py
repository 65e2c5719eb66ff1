"""This module counts rates from a sheet whose rows each have a time: subjects, groups, or a typed table's cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ...core.checks import Floats, Ints
from ...core.errors import FourfoldError
from ...kinds.rates.rates import Rate, Rates
from ...kinds.tables.table import OrderedLevels, Source
from ...settings.files import (
    BLANK,
    CASE,
    COUNT,
    DATES,
    ENTRY,
    EVENTS,
    EXIT,
    EXPOSURE,
    INCLUSIVE,
    NONCASE,
    OUTCOME,
    TIME,
    WHERE,
)
from .. import formats, words
from ..layout import labels, records
from ..layout.person_time import THE_EXPOSURE, as_timed_records, is_expected
from ..levels import dates, recoding
from ..levels.column import Column, Level
from ..levels.order import ordered_levels_of
from ..levels.sides import Split, flags_censoring
from ..levels.times import ask_about_absent_dates, ask_about_codes, read_counts, read_times
from ..numerals import is_numeral
from ..request import ColumnRequest, Reading, as_list
from ..sheet import Sheet, key, text_of
from .crossing import Crossing, check_roles, notes_on
from .independence import repeats_among, warn_of_repeated_time
from .subjects import Divider, exposures_named, sheet_for

_OF_ONE_RATE = "outcome case noncase count by cut time events entry exit time_unit inclusive dates"
_OF_RATES = f"{_OF_ONE_RATE} exposure exposed reference"
_MOST_GROUPS = 100_000


def _holds_groups(sheet: Sheet, variables: Sequence[int], most: int) -> bool:
    """Say whether the rows are groups, because there are at most `most` for each combination of the variables."""
    if sheet.size is None or sheet.size > _MOST_GROUPS:
        return False
    return sheet.size <= most * (len(sheet.combinations(variables)) if variables else 1)


def _has_margins(sheet: Sheet) -> bool:
    """Say whether a word for a total stands in any column. The arithmetic decides later whether it is one."""
    if sheet.size is None or sheet.size > _MOST_GROUPS:
        return False
    hints = pl.any_horizontal(text_of(i).str.contains(f"(?i){words.HINT_OF_TOTAL}") for i in range(len(sheet.names)))
    return bool(sheet.collect(sheet.frame.select(hints.any())).item())


def _counts_events(sheet: Sheet, outcome: int, variables: Sequence[int], request: ColumnRequest, how: Reading) -> bool:
    """Say whether the outcome is a number of events and not a yes or a no. Ask if it could be either.

    The user's settings decide first. Otherwise the signs of a count are a heading such as `deaths`, values that are not
    like codes, and a file with one row for each group.
    """
    if as_list(request.case) or as_list(request.noncase):
        return False
    title = sheet.title(outcome)
    if request.events is not None and not flags_censoring(title):
        return True
    column = Column(sheet, outcome, how)
    levels = [level for level in column.levels if is_numeral(level.code.split(" ")[0])]
    codes = {level.code for level in levels}
    is_named_so = bool(words.NUMBERS_OF_EVENTS.fullmatch(words.phrase(key(title))))
    if codes <= {"0", "1"}:
        return bool(codes) and is_named_so and _holds_groups(sheet, variables, 1)
    if request.events is not None:
        return True
    if sheet.labels.get(outcome):
        return False
    are_like_codes = _are_like_codes(codes)
    if is_named_so and not are_like_codes:
        return True
    if (is_named_so or variables) and _holds_groups(sheet, variables, 1):
        return True
    if _has_only_strays(levels):
        return False
    raise _ask_counts_or_codes(column, levels)


def _are_like_codes(numbers: set[str]) -> bool:
    """Say whether some numbers could all be codes for answers: 1, 2, 3, or a code for missing."""
    return all(number in ("1", "2", "3") or words.is_sentinel(number) for number in numbers)


def _ask_counts_or_codes(column: Column, levels: Sequence[Level]) -> FourfoldError:
    """Make the error that asks whether an outcome's numbers, such as 1 and 2, count events or are codes."""
    choices = " or ".join(str(CASE(level.spellings[0])) for level in levels[:3])
    rest = f", with {NONCASE('rest')}" if len(levels) > 2 else ""
    return FourfoldError(
        f"Column '{column.title}' has {column.described(levels)}. If those count events, add "
        f"{EVENTS(column.title)}; if they are codes, say which is the event, as in {choices}{rest}"
    )


def _has_only_strays(levels: Sequence[Level]) -> bool:
    """Say whether the levels besides 0 and 1 are just slips, totals or codes for missing.

    Each of those is asked about later, so the column is taken as yes/no.
    """
    others = [level for level in levels if level.code not in ("0", "1")]
    return all(words.is_sentinel(level.code) or level.rows == 1 for level in others) and len(others) < 3 <= len(levels)


def _weight_column(sheet: Sheet, request: ColumnRequest) -> int | None:
    """Find the column of counts that the user named, or else the one by which the file is weighted."""
    name = sheet.origin.weight if request.count is None else request.count
    if name is None or (key(name) == "none" and sheet.find(name) is None):
        return None
    return sheet.column(name)


def _clustering(sheet: Sheet, variables: Sequence[int]) -> list[str]:
    """Warn if repeated events vary between rows by clearly more than Poisson counts do.

    Row i has x_i events in time t_i, and expects e_i = r t_i, where r is the rate among the rows that have its values
    of the `variables`. A Poisson count's variance is its mean, so for independent events

        dispersion = sum (x_i - e_i)^2 / sum x_i

    is near 1. With n rows of equal means, its variance is about 2 / n + 1 / sum x_i. Our own rule is to warn when it is
    at least three such standard errors above 1.2, and some row has more than one event.
    """
    events = pl.col("subjects")
    time = pl.col("time")
    within = [pl.col(str(i)) for i in variables] or [pl.lit(0)]
    expected = time * (events.sum() / time.sum()).over(within)
    query = sheet.frame.select(((events - expected) ** 2).sum(), total=events.sum(), most=events.max(), rows=pl.len())
    squares, total, most, rows = sheet.collect(query).row(0)
    if most < 2:
        return []
    dispersion = squares / total
    standard_error = (2 / rows + 1 / total) ** 0.5
    if dispersion < 1.2 + 3 * standard_error:
        return []
    return [
        f"WARNING: events cluster, varying between rows {dispersion:.1f} times as much as independent events would. If "
        f"the rows are subjects, these intervals should be about {dispersion**0.5:.1f} times as wide: use a model for "
        "repeated events, such as the negative binomial."
    ]


@dataclass
class RateCounter(Divider):
    """A rate counter adds up events and time by exposure, within strata."""

    source: Source = Source()  # noqa: RUF009 (it is frozen)

    def take_events(self, events: int, time: Sequence[int], others: Sequence[int], are_groups: bool) -> None:
        """Give each row its events and time, and leave out those that lack either.

        `time` is the column of the times, or the two columns of the dates of entry and exit.
        """
        sheet = self.sheet
        how = self.how
        weight = _weight_column(sheet, self.request)
        used = dict.fromkeys([events, *time, *others, *([] if weight is None else [weight])])
        counted = ["subjects"] if "subjects" in sheet.frame.collect_schema() else []
        frame = sheet.collect(sheet.frame.select("line", *map(str, used), *counted))
        sheet.frame = frame.lazy()
        case = noncase = ""
        if self.outcomes:
            counts, sides = self._events_from_levels(frame, events, others)
            case = sides.yes.shown
            noncase = sides.no.shown
        elif counted:
            counts = frame["subjects"].to_numpy()
        else:
            counts = read_counts(sheet, frame, events, how)
        if not self.outcomes and not sheet.typed and not _holds_groups(sheet, others, 1):
            ask_about_codes(sheet, events, how, counts, frame["line"])
        times, title = self._times(frame, time, counts, are_groups)
        if weight is not None:
            counts, times = np.array([counts, times]) * read_counts(sheet, frame, weight, how)
            sheet.notes.append(
                f"Each row stands for {sheet.title(weight)} subjects, who each have its outcome and its time."
            )
        known = ~np.isnan(counts + times)
        if not known.any():
            raise FourfoldError(f"No row is complete: each lacks {sheet.title(events)} or its time at risk.")
        sheet.frame = frame.with_columns(subjects=counts, time=times).filter(known).lazy()
        if not self.outcomes and not are_groups and weight is None:
            sheet.notes.extend(_clustering(sheet, others))
        self.outcomes = ()
        self.source = Source(
            outcome=sheet.title(events),
            case=case,
            noncase=noncase,
            rows_missing=int((~known).sum()),
            _time=title,
            _is_expected=is_expected(title),
        )

    def _events_from_levels(self, frame: pl.DataFrame, position: int, others: Sequence[int]) -> tuple[Floats, Split]:
        """Read a yes/no outcome as 1 event for a case, 0 for a non-case, and NaN otherwise. Return its split too."""
        cuts = recoding.cut_points(self.sheet, self.request.cut, [position, *others])
        column, sides = self.outcome(position, cuts, others)
        events = {text or "": 1 for level in sides.yes.levels for text in level.texts}
        events |= {text or "": 0 for level in sides.no.levels for text in level.texts}
        counts = frame[str(position)].fill_null("").replace_strict(events, default=None, return_dtype=pl.Float64)
        self.sheet.notes.extend(column.remarks())
        return counts.to_numpy(), sides

    def _times(self, frame: pl.DataFrame, time: Sequence[int], events: Floats, are_groups: bool) -> tuple[Floats, str]:
        """Return each row's time at risk, and the title of those times."""
        sheet = self.sheet
        how = self.how
        if len(time) == 1:
            may_be_empty = are_groups and bool(self.strata)
            times = read_times(sheet, frame, time[0], events, how, may_be_empty)
            return dates.in_unit(sheet, time[0], times, self.request)
        times = dates.time_between(sheet, frame, time, self.request, how)
        for position in time:
            ask_about_absent_dates(sheet, frame, position, events, how)
        if self.strata:
            strata = " and ".join(map(sheet.title, self.strata))
            sheet.notes.append(f"All of a row's time stays in its stated band of {strata}; it is not split by date.")
        return times, f"Person-{dates.unit_of(self.request)}"

    def rates(
        self, named: Sequence[int], candidates: Sequence[int], cuts: dict[int, list[float]]
    ) -> list[Rates | Rate]:
        """Count rates for each exposure, or for each of its levels. Without an exposure, count one rate."""
        divided = self.exposures(named, candidates, cuts) if named or candidates else []
        strata = [self.column(position, cuts) for position in self.strata]
        divided = self.usable(divided, candidates, strata)
        if not divided:
            crossing = Crossing(self.sheet, self.strata)
            (events, time, _, _), source = self._sums(crossing, np.zeros(len(crossing.rows), int), strata, [])
            return [Rate(events, time, source=source)]
        orders = [ordered_levels_of(column, splits) for column, splits in divided]
        return [
            self._compared(column, split, strata, ordered_levels, len(splits))
            for (column, splits), ordered_levels in zip(divided, orders)
            for split in splits
        ]

    def _compared(
        self,
        exposure: Column,
        split: Split,
        strata: Sequence[Column],
        ordered_levels: OrderedLevels | None,
        comparisons: int,
    ) -> Rates:
        crossing = Crossing(self.sheet, [exposure.position, *self.strata])
        side = crossing.sides(exposure, split)
        (x1, t1, x2, t2), source = self._sums(crossing, side, strata, [exposure], [each.shown for each in split])
        for name, time in (("exposed", t1), ("unexposed", t2)):
            if not np.sum(time):
                raise FourfoldError(f"No complete row is {name} by {exposure.title}, so there is no rate to compare.")
        source = replace(
            source,
            exposure="" if exposure.title == THE_EXPOSURE else exposure.title,
            exposed=split.yes.shown,
            unexposed=split.no.shown,
            _is_level_named=any(exposure.named) or comparisons > 1,
            _ordered_levels=ordered_levels,
        )
        return Rates(x1, t1, x2, t2, source=source)

    def _sums(
        self,
        crossing: Crossing,
        side: Ints,
        strata: Sequence[Column],
        exposures: Sequence[Column],
        shown: Sequence[str] = (),
    ) -> tuple[Floats, Source]:
        """Add up each side's events and time as x1, t1, x2 and t2, which are arrays if there are strata."""
        stratum, groups = crossing.strata(strata)
        complete = np.all([stratum >= 0, *map(crossing.is_known, exposures)], axis=0)
        used = complete & (side >= 0)
        if not used.any():
            raise FourfoldError("No row is complete: each lacks its exposure or its stratum.")
        place = (2 * stratum + side)[used]  # the two sides of each stratum in turn
        size = 2 * max(len(groups), 1)
        events = np.bincount(place, crossing.subjects[used], size)
        time = np.bincount(place, crossing.time[used], size)
        by_stratum = np.column_stack([events, time]).astype(float).reshape(-1, 4)
        remarks = [note for column in exposures for note in column.remarks()]
        remarks += [note for column in strata for note in column.remarks(as_strata=True)]
        by = ", ".join(filter(None, (column.title for column in strata)))
        source = replace(
            self.source,
            rows_used=0 if self.sheet.typed else int(crossing.rows[used].sum()),
            rows_missing=self.source.rows_missing + int(crossing.rows[~complete].sum()),
            groups=groups,
            by=by,
            notes=notes_on(self.sheet, [*shown, by, *groups, self.source.outcome], remarks),
        )
        if groups:
            return by_stratum.T, source
        return by_stratum[0], source


def _from_typed_table(data: Any, request: ColumnRequest, how: Reading) -> list[Rates | Rate]:
    """Read rates from a table of events and times that was typed into a sheet."""
    request.refuse_all_but(
        "exposed reference time", f"a typed table; for a file with columns, add {OUTCOME} and {TIME}"
    )
    if how.where or how.blank:
        raise FourfoldError(f"{WHERE} and {BLANK} are for a file with columns; name those with {OUTCOME} and {TIME}.")
    sheet, compares = as_timed_records(formats.read(data, [], how), request, how)
    # The records have events in column 0, time in column 1, then the exposure if there is one, and then any strata.
    labelled = list(range(2, len(sheet.names)))
    how = replace(how, not_missing=[str(value.text) for i in labelled for value in sheet.values(i)])
    counter = RateCounter(sheet, (), labelled[compares:], request, how)
    counter.take_events(0, [1], labelled, are_groups=True)
    return counter.rates(labelled[:compares], [], {})


def _names_of_time(request: ColumnRequest) -> list[str]:
    """Return the name of the column of time at risk, or the names of the columns of entry and exit."""
    if request.entry is None and request.exit is None:
        if request.inclusive or request.dates:
            raise FourfoldError(f"{INCLUSIVE} and {DATES} go with {ENTRY} and {EXIT}. Leave them out.")
        if not request.time:
            raise FourfoldError(f"Name the column of the time at risk with {TIME}.")
        return [request.time]
    if request.entry is None or request.exit is None:
        raise FourfoldError(f"Name the columns in which follow-up starts and ends with both {ENTRY} and {EXIT}.")
    if request.time and key(request.time) not in (key(request.entry), key(request.exit)):
        raise FourfoldError(f"{ENTRY} and {EXIT} take the place of {TIME}. Leave out {TIME}, or those two.")
    return [request.entry, request.exit]


def _name_of_events(request: ColumnRequest) -> str:
    names = {key(name): name for name in (request.outcome, request.events) if name is not None}
    if len(names) != 1:
        raise FourfoldError(f"Name one column of events, with {OUTCOME} or with {EVENTS}.")
    return next(iter(names.values()))


def _arrange(sheet: Sheet, events: int, time: Sequence[int], variables: Sequence[int], counter: RateCounter) -> bool:
    """Leave only the rows to use, and return whether they are groups and not subjects."""
    request = counter.request
    how = counter.how
    are_counts = not counter.outcomes
    may_be_groups = are_counts and len(time) == 1
    are_groups = may_be_groups and _holds_groups(sheet, variables, 12)
    if are_counts and request.count is not None and _weight_column(sheet, request) is not None:
        raise FourfoldError(
            f"These rows count their own events, so they need no {COUNT}. Their {TIME} must be their total."
        )
    if are_groups or (may_be_groups and _has_margins(sheet)):
        records.as_counts(sheet, variables, events, how, times=time)
    else:
        records.as_subjects(sheet, [events, *variables], counter.strata, how)
    labels.fill_where_told(sheet, [i for i in time if how.blank_means(sheet, i)[1]], how)
    if not are_counts and request.count is None and not sheet.origin.weight:
        records.warn_of_counts(sheet, [events, *time, *variables])
    if are_counts and not are_groups and request.events is None:
        sheet.notes.append(f"{sheet.title(events)} was read as each row's number of events.")
    return are_groups


def rates_from(data: Any, request: ColumnRequest, how: Reading) -> list[Rates | Rate]:
    """Count rates for each comparison that a request calls for, or one rate if it has no exposure."""
    request.refuse_all_but(_OF_RATES, str(TIME))
    if all(name is None for name in (request.outcome, request.events, request.entry, request.exit)):
        return _from_typed_table(data, request, how)
    name = _name_of_events(request)
    names_of_time = _names_of_time(request)
    sheet = sheet_for(data, request, how, [name], [*names_of_time, *as_list(request.count)])
    events = sheet.column(name)
    time = list(map(sheet.column, names_of_time))
    strata = list(map(sheet.column, as_list(request.by)))
    named, candidates = exposures_named(sheet, request.exposure)
    variables = [*dict.fromkeys(named), *strata]
    check_roles(sheet, [events, *time, *variables])
    if not named and not candidates:
        request.refuse_all_but(_OF_ONE_RATE, f"one rate, which has no {EXPOSURE}")
    if len(time) == 1:
        dates.refuse_dates_as_time(sheet, time[0])
    are_counts = _counts_events(sheet, events, variables, request, how)
    counter = RateCounter(sheet, () if are_counts else [events], strata, request, how)
    are_groups = _arrange(sheet, events, time, variables, counter)
    repeats = repeats_among(sheet, [events, *variables], how)
    taken = {events, *time, *strata, *(position for position, _ in recoding.condition_columns(sheet, how))}
    candidates = [i for i in candidates if i not in taken]
    counter.take_events(events, time, [*variables, *candidates], are_groups)
    if request.count is None or _weight_column(sheet, request) is None:
        warn_of_repeated_time(sheet, repeats)
    cuts = recoding.cut_points(sheet, request.cut, [events, *variables, *candidates])
    return counter.rates(named, candidates, cuts)
