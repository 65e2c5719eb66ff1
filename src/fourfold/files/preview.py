"""A first look at a file, from which a user can pick columns, levels and cut-points."""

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

_ROWS_SHOWN, _ROWS_READ, _MOST_COLUMNS, _MOST_LEVELS, _MOST_CUTS = 6, 20_000, 500, 40, 12


@dataclass(frozen=True)
class Offer:
    name: str
    levels: list[tuple[str, str]]
    """Each as it is written, and as it is shown. None if there are too many."""
    cuts: list[str]
    """For a numeric column with over two values."""


@dataclass(frozen=True)
class Preview:
    header: list[str]
    rows: list[list[str]]
    columns: list[Offer]


def _cuts(texts: list[str]) -> list[str]:
    """The values but the lowest; or if they are many, round ones across their range."""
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


def _offer(sheet: Sheet, position: int, cells: pl.Series) -> Offer:
    texts = {key(text): spelling(text) for text in cells.unique(maintain_order=True) if key(text) not in words.MISSING}
    labels = sheet.labels.get(position, {})
    levels = [(text, f"{labels[code]} ({text})" if code in labels else text) for code, text in texts.items()]
    levels.sort(key=lambda level: (float(level[0]) if level[0].isdecimal() else math.inf, key(level[0])))
    return Offer(sheet.title(position), levels if len(levels) <= _MOST_LEVELS else [], _cuts(list(texts.values())))


def preview(data: Any, how: Reading) -> Preview:
    """A grid that is no list of records, such as a typed table, may have no columns to offer."""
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
