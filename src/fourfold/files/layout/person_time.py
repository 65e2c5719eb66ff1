"""A typed table of events and person-time, as a sheet with one row for each group."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from ...core.errors import FourfoldError, listing
from .. import words
from ..request import Columns, Reading
from ..sheet import Grid, Sheet, key
from . import typed
from .axes import Factor, evidence_for, factors_along, without_totals
from .typed import Block

THE_EXPOSURE = "the exposure"
_NAME_THEM = "Name the columns with --time, --outcome and, for two groups, --exposure."


def _says(pattern: re.Pattern[str], label: str) -> bool:
    return bool(pattern.fullmatch(words.phrase(key(label))))


def is_expected(label: str) -> bool:
    return _says(words.EXPECTED, label)


def _time_label(block: Block, named: str) -> tuple[int, str]:
    """Its axis, and its text."""
    for axis in (1, 0):
        inner = list(dict.fromkeys(label[-1] for label in block.labels[axis]))
        times = [text for text in inner if _says(words.PERSON_TIME, text) or is_expected(text)]
        if len(found := [text for text in inner if key(text) == key(named)] if named else times) > 1:
            raise FourfoldError(f"The table has {listing(found)}. Say which is the denominator, with --time.")
        if found:
            return axis, found[0]
    lack = f"is called '{named}'" if named else "is evidently the time at risk; --time names one"
    raise FourfoldError(f"No row or column of the table {lack}. For a list of subjects: {_NAME_THEM}")


def _events_label(block: Block, axis: int, time: str) -> str:
    inner = [text for text in dict.fromkeys(label[-1] for label in block.labels[axis]) if text != time]
    counts = [text for text in inner if not (typed.is_derived(text) or _says(words.PERSON_TIME, text))]
    counts = [text for text in counts if not _says(words.DENOMINATOR, text)] or counts
    if len(counts) != 1:
        raise FourfoldError(f"It is not evident which of {listing(inner) or 'its cells'} are the events. {_NAME_THEM}")
    return counts[0]


def _part(block: Block, axis: int, text: str) -> Block:
    """The lines under one inner label, without that label."""
    part = block.keeping(axis, [i for i, label in enumerate(block.labels[axis]) if label[-1] == text])
    part.labels[axis][:] = [label[:-1] or ("",) for label in part.labels[axis]]
    return part


def _exposure(factors: Sequence[Factor], request: Columns) -> Factor:
    merits = [evidence_for(factor, request)[0] + 0.1 * (len(factor.keys) == 2) for factor in factors]
    if merits.count(max(merits)) > 1:
        described = "; ".join(listing(factor.distinct, 4) for factor in factors)
        raise FourfoldError(
            f"The table is classified by {described}; and it is not evident which is the exposure. Name its level "
            "with --exposed."
        )
    return factors[merits.index(max(merits))]


def as_timed_records(source: Grid | Sheet, request: Columns, how: Reading) -> tuple[Sheet, bool]:
    """Its columns are the events, the time, any exposure, and any strata. The flag says if it has an exposure."""
    try:
        block = typed.locate(source)
    except typed.NotATable as error:
        raise FourfoldError(
            f"This is not a table of events and time with labels. {_NAME_THEM}{error.columns}"
        ) from None
    axis, time = _time_label(block, str(request.time or ""))
    events = _events_label(block, axis, time)
    counted, timed = _part(block, axis, events), _part(block, axis, time)
    if counted.labels != timed.labels:
        raise FourfoldError(f"Not every group has both '{events}' and '{time}'. Give each its own.")
    counts = typed.read_counts(counted, how)
    for along in (along for along in (0, 1) if len(timed.labels[along]) > 1):
        timed, counts = without_totals(timed, counts, along, how, None)
    for row, _ in np.argwhere(counts < 0):
        raise FourfoldError(f"{timed.name(0, row)} has no count under '{events}'. Write 0 for none.")
    down, across = factors_along(timed, 0), factors_along(timed, 1)
    if down is None or across is None:
        raise FourfoldError(f"The table's labels do not tell its groups apart. {_NAME_THEM}")
    factors = [*down, *across][::-1]
    compares = bool(factors) and not is_expected(time)
    if compares:
        exposure = _exposure(factors, request)
        factors = [exposure, *(factor for factor in factors if factor is not exposure)]
    places = np.indices(counts.shape).reshape(2, -1)
    columns = [counts.ravel().astype(str).tolist(), [cell for line in timed.cells for cell in line]]
    columns += [[factor.levels[k] for k in places[factor.axis]] for factor in factors]
    frame = pl.DataFrame({"line": [timed.lines[row] for row in places[0]]} | {str(i): x for i, x in enumerate(columns)})
    headings = dict(zip(zip(*timed.labels[0]), block.headings))
    titles = [headings.get(tuple(factor.levels)) or next(iter(factor.titles), "") for factor in factors]
    if compares:
        titles[0] = titles[0] if exposure.is_plain and titles[0] else THE_EXPOSURE
    names = [events, time, *titles]
    sheet = Sheet(names, frame.lazy(), block.origin, len(frame))
    sheet.typed = True
    return sheet, compares
