"""Lay out a batch: each row's name and counts, then its intervals."""

from __future__ import annotations

import numpy as np

from ...analyses.batch_result import Batch
from ...core.errors import counted
from ...core.results import Interval
from ..document import (
    MOST_ROWS,
    Block,
    Cell,
    Footnotes,
    Grid,
    MethodsLine,
    Small,
    Text,
    first_rows_only,
    layout,
    title_of,
)
from ..methods_paragraph import Use, methods_used
from ..rounding import amount, p_value
from .interval import interval_name, marked_text, method_text, methods_line, name_of, p_name


def _counts(result: Interval, place: int) -> list[Cell]:
    inputs = {name: values[place] for name, values in result._inputs.items() if np.ndim(values)}
    if list(inputs) == list("abcd"):
        a, b, c, d = inputs.values()
        return [f"{a}/{a + b}", f"{c}/{c + d}"]
    return [amount(value) if name in ("t1", "t2") else str(value) for name, value in inputs.items()]


@layout.register
def _batch(batch: Batch) -> list[Block]:
    footnotes = Footnotes()
    first = batch.results[0]
    names = [name for name, values in first._inputs.items() if np.ndim(values)]
    header = [batch.labels.name, *(["Exposed", "Unexposed"] if names == list("abcd") else names)]
    align = "l" + "r" * (len(header) - 1)
    counts = len(header) - 1
    tested = [r for r in batch.results if r.null != r._measure.null and r.p_value is not None]
    for result in batch.results:
        title = f"{name_of(result)} ({interval_name(result)})"
        if sum(other.measure == result.measure for other in batch.results) > 1:
            title += f" by {method_text(result)}"
        header.append(title)
        align += "l"
        if result in tested:
            header.append(p_name(result))
            align += "r"
    rows = []
    place = 0
    for i, label in enumerate(batch.labels.head(MOST_ROWS)):
        row: list[Cell] = ["" if label is None else str(label)]
        if error := batch._reasons.get(i):
            rows.append([*row, *[""] * counts, footnotes.marked("none", [error]), *[""] * (len(header) - counts - 2)])
            continue
        row += _counts(first, place)
        for result in batch.results:
            row.append(marked_text(result, footnotes, place))
            if result in tested:
                row.append(p_value(np.asarray(result.p_value)[place]))
        rows.append(row)
        place += 1
    return [
        Text(batch.notes),
        Grid(header, rows, align),
        Small([*footnotes.lines(), *first_rows_only(len(batch.frame))]),
        MethodsLine([methods_line(batch.results)]),
    ]


@methods_used.register
def _used(batch: Batch) -> list[Use]:
    return [Use.from_interval(each) for each in batch.results]


@title_of.register
def _title(batch: Batch) -> str:
    return f"Intervals for {counted(len(batch.frame), 'table')}"
