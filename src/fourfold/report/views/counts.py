"""Lay out the data themselves, as a notebook shows them: counts with labelled rows and columns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from ...kinds.pairs.pairs import CELLS, Pairs
from ...kinds.rates.rates import Rate, Rates
from ...kinds.tables.table import LabelledCounts, Source, Table
from ..document import Block, Grid, Small, layout
from .tables.names import Names

_MOST_SHOWN = 10


class _Labels(NamedTuple):
    """Labels say how to set out the numbers of one kind of data."""

    attributes: Sequence[str]
    """The attributes name the fields of the data that hold the numbers, row by row."""
    corner: str
    rows: Sequence[str]
    columns: Sequence[str]
    cells: Sequence[str]
    """The cell headings name each number when the data are an array, which is shown with one entry a line."""
    has_totals: bool = False


def rate_headings(source: Source, is_expected: bool) -> tuple[str, str]:
    """Give the headings of the events and of their time."""
    event = Names.from_source(source).event
    if is_expected:
        return event or "Observed", source._time or "Expected"
    return event or "Events", source._time or "Person-time"


def _crossed(rows: Sequence[str], columns: Sequence[str]) -> list[str]:
    return [f"{row}, {column}" for row in rows for column in columns]


@singledispatch
def _labels(data: Any, source: Source) -> _Labels:
    raise NotImplementedError


@_labels.register
def _of_table(data: Table, source: Source) -> _Labels:
    names = Names.from_source(source)
    cells = _crossed(names.groups, names.outcomes)
    return _Labels("abcd", names.exposure, names.levels, names.outcomes, cells, has_totals=True)


def _members(source: Source) -> tuple[Sequence[str], Sequence[str]]:
    """Name the two members of a pair, and the two states that each can be in."""
    names = Names.from_source(source)
    if source._matching == "columns":
        return (source.exposed, source.unexposed), (names.case, names.noncase)
    if source._matching == "case-control":
        if names.is_just_exposed:
            return ("Case", "Control"), ("exposed", "unexposed")
        return ("Case", "Control"), names.groups
    if source.exposed:
        return names.groups, names.outcomes
    return ("First", "Second"), ("positive", "negative")


@_labels.register
def _of_pairs(data: Pairs, source: Source) -> _Labels:
    (first, second), states = _members(source)
    rows = [f"{first}: {state}" for state in states]
    columns = [f"{second}: {state}" for state in states]
    return _Labels(CELLS, "Pairs", rows, columns, _crossed(rows, columns), has_totals=True)


@_labels.register
def _of_rates(data: Rates, source: Source) -> _Labels:
    names = Names.from_source(source)
    columns = rate_headings(source, source._is_expected)
    return _Labels(data._names, names.exposure, names.levels, columns, _crossed(names.groups, columns))


@_labels.register
def _of_rate(data: Rate, source: Source) -> _Labels:
    columns = rate_headings(source, source._is_expected)
    return _Labels(data._names, "", ["All"], columns, columns)


def _text(number: float) -> str:
    """Write a count in full, or a time without the noise of its last bits."""
    if isinstance(number, int):
        return f"{number:,}"
    return f"{number:,.12g}"


def _single_grid(data: Any, labels: _Labels) -> list[Block]:
    numbers = [getattr(data, name) for name in labels.attributes]
    lines = [numbers[start : start + 2] for start in range(0, len(numbers), 2)]
    header = [labels.corner, *labels.columns]
    names = list(labels.rows)
    if labels.has_totals:
        lines.append([sum(column) for column in zip(*lines)])
        lines = [[*line, sum(line)] for line in lines]
        header.append("Total")
        names.append("Total")
    rows = [[name, *map(_text, line)] for name, line in zip(names, lines)]
    return [Grid(header, rows, "lr", summaries=int(labels.has_totals))]


def _array_grid(data: Any, labels: _Labels, source: Source) -> list[Block]:
    """Lay out an array with one line for each entry. An entry without a name is labelled by its index."""
    size = math.prod(data.shape)
    rows = []
    for place in range(min(size, _MOST_SHOWN)):
        index = np.unravel_index(place, data.shape)
        name = source.groups[place] if len(source.groups) == size else f"[{', '.join(map(str, index))}]"
        rows.append([name, *(_text(getattr(data, each)[index].item()) for each in labels.attributes)])
    blocks: list[Block] = [Grid([source.by, *labels.cells], rows, "lr")]
    if size > len(rows):
        blocks.append(Small([f"The first {len(rows)} of {size:,} are shown."]))
    return blocks


@layout.register
def _counts(counts: LabelledCounts) -> list[Block]:
    data = counts.data
    source = data.source or Source()
    labels = _labels(data, source)
    if data.shape:
        return _array_grid(data, labels, source)
    return _single_grid(data, labels)
