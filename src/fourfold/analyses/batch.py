"""Intervals for a file with one table in each row."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from ..core import checks
from ..core.checks import Mask
from ..core.errors import FourfoldError, TooLargeError
from ..core.kinds import Kind
from ..core.registry import measure_of
from ..core.results import Interval, note_texts, with_digits
from ..core.rules import Settings, check_size, solve
from ..core.selection import Selection, as_names, plan, which_measure
from ..files.counts.crossing import notes_on
from ..files.counts.rows import CELLS, GROUPS, PAIRED, TIMED, Rows, chosen_form, read_rows
from ..files.request import Reading
from ..files.sheet import key
from ..kinds.pairs.kind import PAIRS
from ..kinds.rates.kind import RATES
from ..kinds.tables.kind import TABLES
from ..settings import files
from ..settings.estimation import KEEP_GOING
from .batch_result import Batch
from .inputs import given, refuse_unused
from .rates import solve_per


def _own_columns(rows: Rows, taken: Sequence[str]) -> dict[str, pl.Series]:
    """Copy the file's columns as they were written. A column becomes numbers only if that changes no cell's text."""
    columns: dict[str, pl.Series] = {}
    for i, title in enumerate(rows.sheet.names):
        text = rows.frame[str(i)].replace("", None)
        if not title.strip() and text.is_null().all():
            continue
        if labels := rows.sheet.labels.get(i):
            text = text.replace(
                {value: labels[key(value)] for value in text.drop_nulls().unique() if key(value) in labels}
            )
        for kind in (pl.Int64, pl.Float64):
            numbers = text.cast(kind, strict=False)
            if numbers.cast(pl.String).equals(text) and (numbers.abs() < 1e15).all():
                text = numbers
                break
        name = title.strip() or f"column_{i + 1}"
        while name in columns or name in taken:
            name += "_input"
        columns[name] = text
    return columns


def _labels(rows: Rows) -> pl.Series:
    """Name the rows by the first column that tells them apart, or else by the first column or by their lines."""
    sheet = rows.sheet
    others = [rows.frame[str(i)].alias(sheet.title(i)) for i in range(len(sheet.names)) if i not in rows.positions]
    filled = [column for column in others if (column != "").any()]
    distinct = (column for column in filled if column.head(1000).is_unique().all())
    return next(distinct, filled[0] if filled else rows.frame["line"].alias(sheet.origin.unit.capitalize()))


def _texts(frame: pl.DataFrame) -> Iterator[str]:
    yield from frame.columns
    for column in frame.select(pl.col(pl.String)):
        yield from column.filter(column.str.contains(r"[^\x00-\x7f]")).head(1)


def batch(
    data: Any,
    measure: str | Sequence[str] | None = None,
    method: str | Sequence[str] | None = None,
    *,
    cells: str | Sequence[str] | None = None,
    groups: str | Sequence[str] | None = None,
    rates: str | Sequence[str] | None = None,
    pair_cells: str | Sequence[str] | None = None,
    per: float | None = None,
    keep_going: bool = False,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    digits: int | None = None,
    where: Any = None,
    **options: Any,
) -> Batch:
    """Add intervals to a file or a data frame that has one unrelated table in each row.

    The tidy rows are the data's own columns, then each measure's estimate, limits, p-value and method.

    Args:
        data: A file or a data frame.
        measure: The measures; by default `rd`, `rr` and `or`.
        method: The methods, or `all`.
        cells: For one table a row, the columns of a, b, c and d.
        groups: For one table a row, the columns of events and totals.
        rates: For one table a row, the columns of events and times.
        pair_cells: For matched pairs, the columns of their four counts.
        per: With `rates`, the person-time for which their difference and its `null` are given.
        keep_going: Go on past bad rows, which get the reason in the column `error`.
        level: The confidence or credibility.
        alternative: `greater` gives lower limits only, `less` upper limits only.
        null: The value to test, for a single measure.
        digits: The decimals of a ratio in views, 2 by default.
        where: Conditions on the rows to use, such as `"age>=65"`.
        **options: The other arguments of `tabulate` for reading a file, and the methods' options.

    >>> trials = {"x1": [3, 9], "n1": [80, 60], "x2": [1, 4], "n2": [50, 60]}
    >>> [row["rr_estimate"] for row in batch(trials, "rr", groups="x1,n1,x2,n2").to_dicts()]
    [1.875, 2.25]
    """
    checks.tail(level, alternative)
    form, names = chosen_form({CELLS: cells, GROUPS: groups, PAIRED: pair_cells, TIMED: rates})
    if form is not TIMED:
        refuse_unused(f"goes with {files.RATES}", {"per": per})
    options = given(where=where, **options)
    how = Reading.of({each.name: options.pop(each.name) for each in files.READING if each.name in options})
    read = partial(read_rows, data, how, form, names, related=False)
    kinds = {CELLS: TABLES, GROUPS: TABLES, PAIRED: PAIRS, TIMED: RATES}
    settings = Settings(level, alternative, null)
    return with_digits(_batch(kinds[form], read, measure, method, keep_going, settings, options, per), digits)


def _batch(
    kind: Kind,
    read: Callable[[], Rows],
    measure: Any,
    method: Any,
    keep_going: bool,
    settings: Settings,
    options: Mapping[str, Any],
    per: float | None,
) -> Batch:
    """Compute each row's intervals. `read` gives the rows, and is called once the other arguments are checked."""
    named = [measure_of(kind, name).name for name in as_names(measure)]
    measures = named or kind.usual or list(kind.defaults)
    if settings.null is not None and len(measures) > 1:
        raise which_measure()
    selection = plan(kind, measures, as_names(method), options, settings.alternative, bool(named))
    rows = read()
    size = len(rows.frame)
    faults = _faults(kind, rows, selection)
    if faults and not keep_going:
        more = f" {len(faults) - 1:,} more rows are bad." if len(faults) > 1 else ""
        raise FourfoldError(
            f"{faults[min(faults)]}{more} Mend the file, or add {KEEP_GOING(True)} to go on without them."
        )
    good = ~rows.is_total & ~rows.is_unreported
    good[list(faults)] = False
    data = kind.from_rows(rows.cells[:, good].T.astype(float))
    compute = solve if per is None else partial(solve_per, per)
    results, skipped = selection.run(lambda step: compute(data, step, settings))

    added, notes = _result_columns(results, good)
    added["level"] = pl.repeat(settings.level, size, eager=True)
    if per is not None:
        added["per"] = pl.repeat(per, size, eager=True)
    added["notes"] = notes
    reasons = faults | dict.fromkeys(np.flatnonzero(rows.is_total).tolist(), "A row of totals, not a table.")
    reasons |= dict.fromkeys(np.flatnonzero(rows.is_unreported).tolist(), "A count is not reported.")
    added["error"] = pl.repeat(None, size, dtype=pl.String, eager=True).scatter(
        list(reasons), pl.Series(list(reasons.values()), dtype=pl.String)
    )
    frame = pl.DataFrame(_own_columns(rows, list(added)) | added)
    return Batch(
        frame=frame,
        labels=_labels(rows),
        level=settings.level,
        results=results,
        notes=notes_on(rows.sheet, _texts(frame), skipped),
        failed=len(faults),
        _reasons=reasons,
    )


def _faults(kind: Kind, rows: Rows, selection: Selection) -> dict[int, str]:
    """Say what is wrong with each row that cannot be read, or that is too large for a method that was named."""
    faults = dict(rows.faults)
    largest = kind.group_size(rows.cells.T.astype(float)) * ~rows.is_total
    for step in (step for step in selection.steps if step.procedure.name not in selection.optional):
        for row in np.flatnonzero(largest > (step.procedure.method.max_group or np.inf)).tolist():
            try:
                check_size(kind, step.procedure, step.measure, largest[row])
            except TooLargeError as error:
                faults.setdefault(row, f"{rows.sheet.origin.place(rows.frame['line'][row])}: {error}")
    return faults


def _result_columns(results: Sequence[Interval], good: Mask) -> tuple[dict[str, pl.Series], pl.Series]:
    """Spread the results of the `good` rows over all the rows. Return their columns, and one column of notes."""
    places = pl.Series(np.cumsum(good) - 1).scatter(np.flatnonzero(~good), None)
    columns: dict[str, pl.Series] = {}
    notes = []
    for result in results:
        several = sum(other.measure == result.measure for other in results) > 1
        prefix = f"{result.measure}_{result.method}" if several else result.measure
        figures = {name: getattr(result, name) for name in ("estimate", "lower", "upper", "p_value")}
        columns |= {f"{prefix}_{name}": pl.Series(x).gather(places) for name, x in figures.items() if x is not None}
        columns[f"{prefix}_method"] = pl.repeat(result.method, len(good), eager=True)
        texts = note_texts({f"{prefix}: {note}": mask for note, mask in result._notes.items()}, int(good.sum()))
        notes.append(pl.Series(prefix, texts.tolist(), pl.String).replace("", None))
    joined = pl.DataFrame(notes).select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()
    return columns, joined.gather(places)
