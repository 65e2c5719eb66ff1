"""What the user said about a file, and how to word what they could say."""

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

_END = 2**62
_SETTINGS = {each.name: each for each in (*vars(settings).values(), DESIGN) if isinstance(each, Setting)}


@dataclass(frozen=True)
class Reading:
    """The settings that settle what a file leaves open, and which of its rows to use."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    totals: bool | None = None
    missing: Any = None
    not_missing: Any = None
    blank: Any = None
    where: Any = None
    lines: str | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Reading:
        for name in settings.keys() - cls.__dataclass_fields__.keys():
            raise unknown("argument", name, cls.__dataclass_fields__)
        return cls(**settings)

    def spans(self) -> list[tuple[int, int]]:
        """The first and last of each run of `lines`."""
        spans = []
        for part in ",".join(map(str, as_list(self.lines))).split(","):
            if not (match := re.fullmatch(r"\s*(\d*)\s*([:-]?)\s*(\d*)\s*", part)) or not (match[1] or match[3]):
                raise FourfoldError(
                    f"{settings.LINES} takes FIRST:LAST, or several as in 1:5,8: and not '{self.lines}'."
                )
            first = int(match[1] or 1)
            spans.append((first, int(match[3] or _END) if match[2] else first))
        return spans

    def blank_means(self, sheet: Sheet, position: int) -> tuple[str | None, bool]:
        """What `blank` says of a column, and whether it says so of that column alone."""
        found: tuple[str | None, bool] = None, False
        for column, text in qualified(sheet, self.blank):
            if (answer := text.strip().lower()) not in ("no", "yes", "missing", "above"):
                raise FourfoldError(f"{settings.BLANK} is no, missing or above, or COLUMN= one of those; not '{text}'.")
            if column == position or (column is None and not found[1]):
                found = answer, column is not None
        return found


@dataclass(frozen=True)
class Columns:
    """The columns to use and their levels, as the arguments of `tabulate` name them."""

    exposure: Any = None
    outcome: Any = None
    exposed: Any = None
    reference: Any = None
    case: Any = None
    noncase: Any = None
    count: Any = None
    by: Any = None
    cut: Any = None
    cells: Any = None
    groups: Any = None
    transpose: bool | None = None
    first: Any = None
    second: Any = None
    match: Any = None
    design: str | None = None
    time: Any = None
    events: Any = None
    out_of: Any = None
    rates: Any = None
    entry: Any = None
    exit: Any = None
    time_unit: str | None = None
    inclusive: bool | None = None
    dates: str | None = None
    of_a_test: bool | None = None
    """Whether the exposure is a diagnostic test, and the outcome its reference standard."""

    @property
    def naming_columns(self) -> tuple[Setting, Setting]:
        """The settings by which this user names the exposure and the outcome."""
        return (settings.TEST, settings.GOLD) if self.of_a_test else (settings.EXPOSURE, settings.OUTCOME)

    def exposure_levels(self, yes: str, no: str) -> Try:
        """Suggest the two levels of the exposure."""
        if self.of_a_test:
            return settings.POSITIVE(yes) + settings.NEGATIVE(no)
        return settings.EXPOSED(yes) + settings.REFERENCE(no)

    def outcome_levels(self, yes: str, no: str) -> Try:
        """Suggest the two levels of the outcome."""
        if self.of_a_test:
            return settings.DISEASED(yes) + settings.HEALTHY(no)
        return settings.CASE(yes) + settings.NONCASE(no)

    def refuse_all_but(self, names: str, reason: str) -> None:
        """A setting that would be ignored is an error."""
        for name, value in vars(self).items():
            if as_list(value) and name not in names.split():
                raise FourfoldError(f"{_SETTINGS[name]} does not go with {reason}. Leave it out.")


def as_list(value: Any) -> list[Any]:
    """None, one item or several, as a list. A dictionary's items become `COLUMN=value`."""
    if isinstance(value, Mapping):
        return [f"{name}={','.join(map(str, as_list(each)))}" for name, each in value.items()]
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple | set | np.ndarray) else [value]


def split_column(sheet: Sheet, item: str) -> tuple[int | None, str]:
    """`age=65` as the column and `65`; `age>=65` as the column and `>=65`. Without a column's name, the whole item."""
    for mark in re.finditer(r"[=<>≤≥]|!=", item):
        if mark.start() and (position := sheet.find(item[: mark.start()])) is not None:
            return position, re.sub(r"^==?\s*", "", item[mark.start() :])
    return None, item


def qualified(sheet: Sheet, given: Any) -> list[tuple[int | None, str]]:
    """Each item's column, if it names one, and its value."""
    items = [split_column(sheet, str(item)) for item in as_list(given)]
    for position, text in items:
        if position is None and not sheet.typed and (name := re.match(r"([^\W\d][^=<>!]*)(?:[=<>]|!=)", text)):
            sheet.column(name[1].strip())
    return items


def without(lines: Sequence[int]) -> Try:
    """Suggest keeping all but some lines."""
    edges = [0, *sorted(lines)]
    kept = [f"{before + 1}:{after - 1}" for before, after in zip(edges, edges[1:]) if after > before + 1]
    return settings.LINES(",".join([*kept, f"{edges[-1] + 1}:"]))
