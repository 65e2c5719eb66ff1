"""A request holds the user's settings for reading a file and for choosing its columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import FourfoldError, unknown
from ..settings import files as settings
from ..settings.common import DESIGN
from ..settings.spelling import Setting, Try
from .sheet import Sheet

Names = str | Sequence[str]
"""Columns are given as one name or as a list of names."""
Code = str | int | float
"""A level or a code for missing is given as text, a number or a Boolean, and is compared as text."""
Codes = Code | Sequence[Code] | Mapping[str, Code | Sequence[Code]]
"""Levels or codes are given singly, as a list, or as a dictionary by column. Text may start with `COLUMN=`."""
ByColumn = str | Sequence[str] | Mapping[str, Code | Sequence[Code]]
"""A setting for particular columns is given as text such as `age=45,65`, a list of such texts, or a dictionary."""

_END = 2**62  # stands for the last line of any file
_SETTINGS = {each.name: each for each in (*vars(settings).values(), DESIGN) if isinstance(each, Setting)}


@dataclass(frozen=True)
class Reading:
    """A `Reading` says how to read a file and which rows to use. `tabulate` documents each setting."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    totals: bool | None = None
    missing: Codes | None = None
    not_missing: Codes | None = None
    blank: ByColumn | None = None
    where: ByColumn | None = None
    lines: str | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Reading:
        """Make a `Reading` from keyword arguments, and refuse any that it does not have."""
        if unexpected := settings.keys() - cls.__dataclass_fields__.keys():
            raise unknown("argument", next(iter(unexpected)), cls.__dataclass_fields__)
        return cls(**settings)

    def spans(self) -> list[tuple[int, int]]:
        """Parse `lines` into the first and the last line of each of its ranges."""
        spans = []
        for part in ",".join(map(str, as_list(self.lines))).split(","):
            if not (match := re.fullmatch(r"\s*(\d*)\s*([:-]?)\s*(\d*)\s*", part)) or not (match[1] or match[3]):
                raise FourfoldError(
                    f"{settings.LINES} takes FIRST:LAST, or several as in 1:5,8: and not '{self.lines}'."
                )
            start, separator, end = match.groups()
            first = int(start or 1)
            last = int(end or _END) if separator else first
            spans.append((first, last))
        return spans

    def blank_means(self, sheet: Sheet, position: int) -> tuple[str | None, bool]:
        """Return what the user says that a blank means in a column, and whether they named that column."""
        meaning: str | None = None
        is_column_named = False
        for column, text in qualified(sheet, self.blank):
            if (answer := text.strip().lower()) not in ("no", "yes", "missing", "above"):
                raise FourfoldError(f"{settings.BLANK} is no, missing or above, or COLUMN= one of those; not '{text}'.")
            if column == position or (column is None and not is_column_named):
                meaning = answer
                is_column_named = column is not None
        return meaning, is_column_named


@dataclass(frozen=True)
class ColumnRequest:
    """`ColumnRequest` names the columns to use and their levels. `tabulate` documents each setting."""

    exposure: Names | None = None
    outcome: str | None = None
    exposed: Codes | None = None
    reference: Codes | None = None
    case: Codes | None = None
    noncase: Codes | None = None
    count: str | None = None
    by: Names | None = None
    cut: ByColumn | None = None
    cells: Names | None = None
    groups: Names | None = None
    transpose: bool | None = None
    first: str | None = None
    second: str | None = None
    match: str | None = None
    design: str | None = None
    time: str | None = None
    events: str | None = None
    out_of: str | None = None
    rates: Names | None = None
    entry: str | None = None
    exit: str | None = None
    time_unit: str | None = None
    inclusive: bool | None = None
    dates: str | None = None
    is_diagnostic: bool | None = None
    """In a request of a test, the exposure is a diagnostic test and the outcome is its reference standard."""

    @property
    def naming_columns(self) -> tuple[Setting, Setting]:
        """Return the settings by which this analysis names the exposure and the outcome."""
        if self.is_diagnostic:
            return settings.TEST, settings.GOLD
        return settings.EXPOSURE, settings.OUTCOME

    def exposure_levels(self, yes: str, no: str) -> Try:
        """Suggest the two levels of the exposure."""
        if self.is_diagnostic:
            return settings.POSITIVE(yes) + settings.NEGATIVE(no)
        return settings.EXPOSED(yes) + settings.REFERENCE(no)

    def outcome_levels(self, yes: str, no: str) -> Try:
        """Suggest the two levels of the outcome."""
        if self.is_diagnostic:
            return settings.DISEASED(yes) + settings.HEALTHY(no)
        return settings.CASE(yes) + settings.NONCASE(no)

    def refuse_all_but(self, names: str, reason: str) -> None:
        """Refuse any setting that was given but is not in `names`, because it would be ignored."""
        for name, value in vars(self).items():
            if as_list(value) and name not in names.split():
                raise FourfoldError(f"{_SETTINGS[name]} does not go with {reason}. Leave it out.")


def as_list(value: object) -> list[Any]:
    """Turn None, one item or several items into a list. A dictionary's items become `COLUMN=value`."""
    if isinstance(value, Mapping):
        return [f"{name}={','.join(map(str, as_list(each)))}" for name, each in value.items()]
    if value is None:
        return []
    if isinstance(value, list | tuple | set | np.ndarray):
        return list(value)
    return [value]


def split_column(sheet: Sheet, item: str) -> tuple[int | None, str]:
    """Split an item such as `age=65` into the column's position and the rest of the text.

    The rest is `65` for `age=65`, and `>=65` for `age>=65`. An item that names no column gives None and the whole item.
    """
    for mark in re.finditer(r"[=<>≤≥]|!=", item):
        if mark.start() and (position := sheet.find(item[: mark.start()])) is not None:
            return position, re.sub(r"^==?\s*", "", item[mark.start() :])
    return None, item


def qualified(sheet: Sheet, given: Codes | None) -> list[tuple[int | None, str]]:
    """Split each item of a setting by `split_column`, and refuse one that seems to name an unknown column."""
    items = [split_column(sheet, str(item)) for item in as_list(given)]
    for position, text in items:
        if position is None and not sheet.typed and (name := re.match(r"([^\W\d][^=<>!]*)(?:[=<>]|!=)", text)):
            sheet.column(name[1].strip())  # raises the error for an unknown column
    return items


def suggest_lines_without(lines: Sequence[int]) -> Try:
    """Suggest keeping all but some lines."""
    edges = [0, *sorted(lines)]
    kept = [f"{before + 1}:{after - 1}" for before, after in zip(edges, edges[1:]) if after > before + 1]
    return settings.LINES(",".join([*kept, f"{edges[-1] + 1}:"]))
