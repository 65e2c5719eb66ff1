"""This module turns a typed table of counts into a sheet of its exposure, outcome and any strata.

The table is located, and its statistics and totals are dropped. Its labels are then grouped into factors, any group
sizes become counts of those without the event, and `factors.py` gives each factor its role.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
import polars as pl

from ...core.checks import Ints
from ...core.errors import FourfoldError
from ...settings.files import CELLS, COUNT, EXPOSURE, GOLD, GROUPS, OUTCOME, TEST, TIME
from ...settings.spelling import Note, analysis, is_available
from .. import words
from ..request import ColumnRequest, Reading, as_list
from ..sheet import RawRows, Sheet, key
from . import strata as checks
from . import typed
from .derived import without_derived
from .factors import Factor, evidence_for, factors_along, named_levels, roles_of
from .locating import locate
from .margins import is_size, without_totals
from .typed import NotATable, TypedTable

_POSITIVES = re.compile(r"\+(?:ve)?$|^(?!no)(?:.* )?(?:pos|positives?|present|events|cases|diseased?)$")
_COUNT_NOUNS = re.compile(r"(?:(?:no|number|n) (?:of )?)?(?:events?|deaths|responders|successes|infections|n|x|r)")


def _not_a_table(block: TypedTable) -> NotATable:
    """Make the error for a block that proves to be no typed table, listing its headings."""
    return typed.not_a_table([[*block.headings, *(label[-1] for label in block.labels[1])]])


def _gives_rates(time: str) -> FourfoldError:
    """Make the error for a table whose denominator is the time at risk."""
    ending = f"; or add {TIME(time)}" if is_available(TIME) else "."
    return FourfoldError(
        f"'{time}' is time at risk, not a count of subjects, so this table gives rates and not risks. Use "
        f"{analysis('rates')} on it{ending}"
    )


def _without_person_time(block: TypedTable) -> TypedTable:
    """Drop any person-time that stands beside counts of subjects, and refuse any that replaces them."""
    axes = (1,) if block.has_crossed_columns else (1, 0)
    for axis in axes:
        inner = block.inner_labels(axis)
        times = [i for i, label in enumerate(inner) if words.PERSON_TIME.fullmatch(words.phrase(key(label)))]
        rest = [i for i in range(len(inner)) if i not in times]
        if times and len({key(inner[i]) for i in rest}) < 2:
            raise _gives_rates(inner[times[0]])
        if times:
            block.origin.notes.append(
                Note(f"'{inner[times[0]]}' was not used.", f"To compare rates, use {analysis('rates')}.")
            )
            block = block.keeping(axis, rest)
    return block


def _block_of_counts(source: RawRows | Sheet, request: ColumnRequest, how: Reading) -> TypedTable:
    """Locate the table, and bring it to one count in each cell."""
    block = without_derived(locate(source, how))
    if block.has_fractions:
        if time := typed.unit_of_time(block):
            raise _gives_rates(time)
        return typed.with_fractions_split(block, "N", named_levels(request.exposed, request.reference))
    block = _without_person_time(typed.with_sizes_spelled_out(block))
    if len(block.cells) > 3 and all(key(cell) in ("0", "1", "", "nr") for line in block.cells for cell in line):
        raise _not_a_table(block)  # a line list
    last_words = [words.phrase(key(label[-1])).rpartition(" ")[2] for label in block.labels[1]]
    if not block.has_crossed_columns and len(last_words) > 3 and sum(is_size(w, (), None) for w in last_words) > 1:
        raise _not_a_table(block)  # one table a row, under a single row of headings
    return block


def _is_a_level(size: str, other: str, factor: Factor, factors: Sequence[Factor], request: ColumnRequest) -> bool:
    """Say whether a word for a size, such as Patients or ALL, names a group, as another factor is the outcome."""
    outcomes = [
        each
        for each in factors
        if each is not factor and each.says_throughout(words.OF_OUTCOMES) and not each.is_cases_and_controls
    ]
    if key(size) == "n" or words.is_total(key(size)) or request.is_diagnostic:
        return False
    if factor.names_studies or key(size) in named_levels(request.exposed, request.reference):
        return True
    if outcomes and len(factors) == 2 and not words.OF_EXPOSURES.search(words.phrase(key(other))):
        raise FourfoldError(
            f"'{size}' may count everyone, or only those not under '{other}'. Add {COUNT(size)} for the "
            f"first, or {request.exposure_levels(other, size)} for the second."
        )
    return bool(outcomes) and len(factors) > 2


def _events_and_size_levels(
    factor: Factor, factors: Sequence[Factor], request: ColumnRequest
) -> tuple[str, str] | None:
    """Give a factor's level for the events and its level for the group sizes, or None if it is not such a pair."""
    named = _named_size(request)
    levels = list(dict.fromkeys(factor.levels))
    sizes = [level for level in levels if is_size(level, levels, named)]
    if len(levels) != 2 or len(sizes) != 1 or key(sizes[0]) in map(key, as_list(request.noncase)):
        return None
    (size,) = sizes
    (events,) = set(levels) - {size}
    if factor.levels.count(events) != factor.levels.count(size):
        return None
    if named is None and _is_a_level(size, events, factor, factors, request):
        return None
    return events, size


def _subtract_events(
    block: TypedTable, counts: Ints, factor: Factor, events: str, size: str, request: ColumnRequest
) -> Ints:
    """Replace each group size n by n - x, where x is its count of events, and refuse any x above n."""
    lines = typed.lines_along(counts, factor.axis).copy()
    event_places = [i for i, level in enumerate(factor.levels) if level == events]
    size_places = [i for i, level in enumerate(factor.levels) if level == size]
    x = lines[event_places]
    n = lines[size_places]
    if (too_many := (x > n) & (n >= 0)).any():
        pair, place = np.argwhere(too_many)[0]
        row = place if factor.axis else event_places[pair]
        raise FourfoldError(
            f"{block.name(0, row)} has {x[pair, place]:,} under '{events}' but only {n[pair, place]:,} under "
            f"'{size}'. Mend it; or if '{size}' counts those without the outcome, add "
            f"{request.outcome_levels(events, size)}"
        )
    lines[size_places] = n - x
    return typed.lines_along(lines, factor.axis)


def _named_size(request: ColumnRequest) -> str | None:
    """Give the label that the user named as that of the group sizes, if there is one."""
    return None if request.count is None else str(request.count)


def _events_and_sizes(block: TypedTable, counts: Ints, factors: Sequence[Factor], request: ColumnRequest) -> Ints:
    """Turn any group sizes into counts of those without the event, and rename their factor's levels to match."""
    columns_first = sorted(factors, key=lambda factor: -factor.axis)
    for factor in columns_first:
        if levels := _events_and_size_levels(factor, factors, request):
            events, size = levels
            counts = _subtract_events(block, counts, factor, events, size, request)
            name = "events" if key(events) == "n" else events
            rest = f"not {name}"
            if request.is_diagnostic and not _POSITIVES.search(key(name)):
                rest = "the rest"  # this label has no evident meaning, so the user is asked which level is positive
            factor.levels = [name if level == events else rest for level in factor.levels]
            factor.has_denominators = True
            block.origin.notes.append(f"'{size}' was read as the size of each group, and '{events}' as part of it.")
            return counts
    if (named := _named_size(request)) is not None:
        raise FourfoldError(f"For {COUNT}, '{named}' must be the label of the groups' sizes, beside one of events.")
    return counts


def _ask_about_sizes(counts: Ints, outcome: Factor, request: ColumnRequest) -> None:
    """Ask whether a larger count with an unknown label, beside the events, is the rest or the whole group."""
    if outcome.has_denominators or len(outcome.keys) != 2 or request.noncase is not None:
        return
    lines = typed.lines_along(counts, outcome.axis)
    for events, other in permutations(outcome.distinct):
        word = words.phrase(key(events))
        other_word = words.phrase(key(other))
        is_known = words.meaning(key(other), outcome.keys) is not None or words.OF_OUTCOMES.search(other_word)
        is_a_count = _COUNT_NOUNS.fullmatch(word) or words.meaning(key(events), ()) or words.OF_OUTCOMES.search(word)
        x = lines[[key(level) == key(events) for level in outcome.levels]]
        n = lines[[key(level) == key(other) for level in outcome.levels]]
        if is_a_count and not is_known and len(x) == len(n) and ((x <= n) | (n < 0)).all():
            raise FourfoldError(
                f"'{other}' may count all in each group, or only those not under '{events}'. Add "
                f"{COUNT(other)} for the first, or {request.outcome_levels(events, other)} for the second."
            )


def _check_percentages(block: TypedTable, counts: Ints) -> None:
    """Refuse a table that mentions percentages and adds up to 100, give or take 1, by row, column or in all."""
    said = any("%" in text or "percent" in key(text) for text in (block.corner, *block.titles[0], *block.titles[1]))
    sums = counts.sum(axis=0), counts.sum(axis=1), counts.sum(keepdims=True)
    if said and "n (%)" not in key(block.corner) and any((abs(each - 100) <= 1).all() for each in sums):
        raise FourfoldError("The table holds percentages. An interval needs the counts behind them.")


def _long(block: TypedTable, counts: Ints, factors: Sequence[Factor]) -> pl.DataFrame:
    """Lay the counts out one to a row, with a column for each factor."""
    columns = {str(i): checks.levels_by_cell(block, factor) for i, factor in enumerate(factors)}
    frame = pl.DataFrame(columns | {"subjects": counts.ravel().astype(float)})
    return frame.with_row_index("line", 1).with_columns(pl.col("line").cast(pl.Int64))


def _bases(block: TypedTable, counts: Ints, factors: Sequence[Factor]) -> list[int]:
    """List every sum of the counts over some of the factors, since a percentage could be a share of any of them."""
    frame = _long(block, counts, factors)
    subsets = [[str(i) for i in range(len(factors)) if mask >> i & 1] for mask in range(1, 2 ** len(factors))]
    return [
        int(counts.sum()),
        *(int(x) for by in subsets for x in frame.group_by(by).agg(pl.sum("subjects"))["subjects"]),
    ]


def _factors(block: TypedTable) -> list[Factor]:
    """List the factors of the rows and then those of the columns, and refuse a table with fewer than two."""
    down = factors_along(block, 0)
    across = factors_along(block, 1)
    if down is None:
        checks.refuse_parts(block)
        checks.refuse_repeats(block)
    if down is None or across is None or len(down) + len(across) < 2:
        raise _not_a_table(block)
    return [*down, *across]


def _exposure_and_outcome(
    block: TypedTable, factors: Sequence[Factor], request: ColumnRequest
) -> tuple[Factor, Factor]:
    """Pick the exposure and the outcome. Refuse many levels that no word marks, as a list of records has."""
    is_marked = any(any(evidence_for(factor, request)) for factor in factors)
    is_wide = len(factors) == 2 and len(factors[1].keys) > 3 and request.transpose is None
    if (is_wide or min(len(factor.keys) for factor in factors) > 2) and not is_marked:
        raise _not_a_table(block)
    exposure, outcome = roles_of(block, factors, request)
    is_marked = bool(evidence_for(exposure, request).exposure or evidence_for(outcome, request).outcome)
    if len(outcome.keys) > 2 and request.case is None and request.noncase is None and not is_marked:
        raise _not_a_table(block)
    return exposure, outcome


def _as_records(source: RawRows | Sheet, request: ColumnRequest, how: Reading) -> Sheet:
    """Do the work of `as_records`, and raise `NotATable` without advice if there is no typed table."""
    block = _block_of_counts(source, request, how)
    given = typed.read_counts(block, how)
    for axis in (0, 1):
        block, given = without_totals(block, given, axis, how, _named_size(request))
    _check_percentages(block, given)
    if block.breaks and block.has_crossed_columns and block.study_part is not None and factors_along(block, 0) is None:
        block = checks.with_subgroups(block)
    factors = _factors(block)
    counts = _events_and_sizes(block, given, factors, request)
    typed.check_shares(block, given, _bases(block, counts, factors))
    exposure, outcome = _exposure_and_outcome(block, factors, request)
    strata = [factor for factor in reversed(factors) if factor is not exposure and factor is not outcome]
    reported = checks.reported_cells(block, given < 0, strata)
    _ask_about_sizes(counts, outcome, request)
    checks.check_strata(block, counts, strata, exposure, outcome)
    frame = _long(block, counts, [exposure, outcome, *strata]).filter(reported)
    names = ["the test", "the reference standard"] if request.is_diagnostic else ["the exposure", "the outcome"]
    names += [factor.title for factor in strata]
    sheet = Sheet(names, frame.lazy(), block.origin, len(frame))
    sheet.typed = True
    if block.corner and not words.OF_OUTCOMES.search(key(exposure.heading)):
        sheet.heading = exposure.heading
    return sheet


def as_records(source: RawRows | Sheet, request: ColumnRequest, how: Reading) -> Sheet:
    """Read a typed table as a sheet of counts whose columns are the exposure, the outcome and any strata."""
    try:
        return _as_records(source, request, how)
    except NotATable as error:
        if request.is_diagnostic:
            ways = (
                f"{TEST} and {GOLD}, and {COUNT} if a row stands for several subjects. Or type the four counts in rows "
                "called Test positive and Test negative, under the headings Diseased and Healthy"
            )
        elif is_available(CELLS):
            ways = f"{EXPOSURE} and {OUTCOME} for subjects, or {CELLS} or {GROUPS} for one table a row"
        else:
            ways = f"{EXPOSURE} and {OUTCOME}"
        raise FourfoldError(
            f"This is not a 2x2 table with labels, so name its columns: {ways}.{error.columns}"
        ) from None
