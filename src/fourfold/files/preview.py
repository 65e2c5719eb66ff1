"""A preview is a first look at a file, from which a user can pick columns, levels and cut-points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..core.errors import FourfoldError
from . import formats, words
from .layout.header import as_sheet
from .request import Reading
from .sheet import RawRows, Sheet, key, spelling, text_of

_ROWS_SHOWN = 6
_ROWS_READ = 20_000
_MOST_COLUMNS = 500
_MOST_LEVELS = 40
_MOST_CUTS = 12


@dataclass(frozen=True)
class Offer:
    """An offer holds the choices that the page can show for one column."""

    name: str
    levels: list[tuple[str, str]]
    """Each level is given as it is written and as it is shown. The list is empty if there are too many."""
    cuts: list[str]
    """Cut-points are suggested for a numeric column with more than two values."""


@dataclass(frozen=True)
class Preview:
    """A preview holds a file's header, its first rows, and the choices for each column."""

    header: list[str]
    rows: list[list[str]]
    columns: list[Offer]


def _cuts(texts: list[str]) -> list[str]:
    """Suggest every value but the lowest as a cut-point or, if there are many, round numbers across their range."""
    try:
        values = sorted({float(text.replace(",", ".")) for text in texts})
    except ValueError:
        return []
    if len(values) < 3 or not all(map(math.isfinite, [*values, values[-1] - values[0]])):
        return []
    if len(values) > _MOST_CUTS:
        low, high = np.quantile(values, [0.02, 0.95])
        unit = 10.0 ** math.floor(math.log10((high - low) / _MOST_CUTS))
        step = next(unit * times for times in (1, 2, 5, 10, 20) if (high - low) / (unit * times) <= _MOST_CUTS)
        values = [step * i for i in range(math.floor(low / step), math.floor(high / step) + 1)]
    return [f"{value:.10g}" for value in values[1:]]


def _numbers_first(text: str) -> tuple[float, str]:
    """Give a sort key that puts whole numbers in order of value, and then other text alphabetically."""
    if text.isdecimal():
        return float(text), key(text)
    return math.inf, key(text)


def _offer(sheet: Sheet, position: int, cells: pl.Series) -> Offer:
    texts = {key(text): spelling(text) for text in cells.unique(maintain_order=True) if key(text) not in words.MISSING}
    labels = sheet.labels.get(position, {})
    levels = []
    for code, text in texts.items():
        shown = f"{labels[code]} ({text})" if code in labels else text
        levels.append((text, shown))
    levels.sort(key=lambda level: _numbers_first(level[0]))
    if len(levels) > _MOST_LEVELS:
        levels = []
    return Offer(sheet.title(position), levels, _cuts(list(texts.values())))


def preview(data: Any, how: Reading) -> Preview:
    """Read the start of a file. A grid that is not a list of records, such as a typed table, offers no levels."""
    found = formats.read(data, [], how, every_column=True)
    try:
        sheet = as_sheet(found, [])
    except FourfoldError:
        if not isinstance(found, RawRows) or not found.head:
            raise
        header, *rows = (cells[:_MOST_COLUMNS] for _, cells in found.head[: _ROWS_SHOWN + 1])
        return Preview(header, rows, [Offer(name.strip(), [], []) for name in header if name.strip()])
    places = range(min(len(sheet.names), _MOST_COLUMNS))
    frame = sheet.collect(sheet.frame.head(_ROWS_READ).select(map(text_of, places)))
    columns = [_offer(sheet, i, frame[:, i]) for i in places]
    columns += [Offer(sheet.title(i), [], []) for i in range(len(places), len(sheet.names))]
    shown = [
        [sheet.labels.get(i, {}).get(key(cell), cell)[:80] for i, cell in enumerate(row)]
        for row in frame.head(_ROWS_SHOWN).iter_rows()
    ]
    return Preview([sheet.title(i) for i in places], shown, [column for column in columns if column.name])
