"""Labels that are written once for several rows."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from ...core.errors import FourfoldError
from ...settings.files import BLANK
from .. import words
from ..request import Reading
from ..sheet import Sheet, key, text_of

_EXAMINED = 5000  # rows


def _filled_down(position: int) -> pl.Expr:
    return pl.when(text_of(position) != "").then(pl.col(str(position))).forward_fill().alias(str(position))


def _is_written_once(cells: Sequence[str]) -> bool:
    """The first row has a label, some have none, and no label follows itself."""
    labels = [cell for cell in cells if cell]
    return bool(cells and cells[0]) and len(labels) < len(cells) and all(x != y for x, y in zip(labels, labels[1:]))


def _ask(sheet: Sheet, position: int, line: int) -> FourfoldError:
    title = sheet.title(position)
    return FourfoldError(
        f"{sheet.origin.place(line)} has no label in column '{title}'. If a label holds for the rows below it, add "
        f"{BLANK(f'{title}=above')}; if the value is not known, add {BLANK(f'{title}=missing')}"
    )


def fill_where_told(sheet: Sheet, variables: Sequence[int], how: Reading) -> list[int]:
    """Returns the variables of which the user has said nothing."""
    untold = []
    for position in variables:
        answer, own = how.blank_means(sheet, position)
        if answer == "above":
            sheet.frame = sheet.frame.with_columns(_filled_down(position))
            sheet.notes.append(f"In {sheet.title(position)}, a blank was read as the label above it.")
        elif not own and answer != "missing":
            untold.append(position)
    return untold


def ask_among_subjects(sheet: Sheet, variables: Sequence[int], strata: Sequence[int], how: Reading) -> None:
    """In a line list, blanks may as well be unknowns; so if they look like labels written once, that is a question."""
    for position in fill_where_told(sheet, variables, how):
        values = sheet.values(position)
        blanks = sum(value.rows for value in values if not key(value.text or ""))
        several = len({key(value.text or "") for value in values}) > 2 or position in strata  # else they may be ticks
        if several and 2 * blanks >= sum(value.rows for value in values):
            rows = sheet.collect(sheet.frame.select("line", text_of(position)).head(_EXAMINED)).rows()
            if _is_written_once([key(text) for _, text in rows]) and (position in strata or not how.blank):
                raise _ask(sheet, position, next(line for line, text in rows if not text))


def _is_open(variables: Sequence[int]) -> pl.Expr:
    """The rows with neither an outcome nor an exposure."""
    return pl.all_horizontal(text_of(i) == "" for i in variables[:2]) & (len(variables) > 1)


def _labels_of(frame: pl.DataFrame, position: int, variables: Sequence[int]) -> pl.DataFrame:
    """The rows that have a label in a column or could inherit one. A total's blanks stand for all levels instead."""
    is_total = pl.any_horizontal(pl.exclude("line").str.contains(f"(?i){words.HINT_OF_TOTAL}"))
    return frame.filter((text_of(position) != "") | ~(is_total | _is_open(variables))).head(_EXAMINED)


def fill_among_counts(sheet: Sheet, variables: Sequence[int], labels: Sequence[int], how: Reading) -> None:
    """Rows of counts each have their own combination of `labels`, so there the pattern can be checked."""
    untold = fill_where_told(sheet, variables, how)
    columns = list(dict.fromkeys([*variables, *labels]))
    if not variables:
        return
    frame = sheet.collect(sheet.frame.select("line", *map(text_of, columns)))
    if len(columns) > 1:  # a row without any label is a total, or is missing
        frame = frame.filter(pl.any_horizontal(pl.exclude("line") != ""))
    parts = {i: _labels_of(frame, i, variables) for i in columns}
    cells = {i: [key(text) for text in parts[i][str(i)]] for i in columns}
    once = [i for i in columns if _is_written_once(cells[i])]
    for position in (i for i in columns if (i in untold or i not in variables) and "" in cells[i]):
        own, several = cells[position], len(set(cells[position])) > 2
        if not several and (position in variables[:2] or how.blank_means(sheet, position)[0]):
            continue  # they may be ticks, which have their own question
        outer = [i for i in once if i == position or len(set(cells[i])) > 2]
        rows = frame.with_columns(map(_filled_down, outer)).filter(
            pl.col("line").is_in(parts[position]["line"].implode())
        )
        distinct = position in once and not rows.drop("line").is_duplicated().any()
        shared = all(not after or words.hints_at_total(cell) for cell, after in zip(own, [*own[1:], "end"]) if cell)
        if (distinct and several and shared) or (position in once and position not in variables):
            heirs = frame.filter(~_is_open(variables)) if position in variables[:2] else frame
            filled_down = pl.when(pl.col("line").is_in(heirs["line"].implode())).then(_filled_down(position))
            sheet.frame = sheet.frame.with_columns(filled_down.alias(str(position)))
            if position in variables:
                sheet.notes.append(f"In {sheet.title(position)}, a blank was read as the label above it.")
        elif position in variables and (distinct or (own[0] and 5 * own.count("") >= 2 * len(own))):
            raise _ask(sheet, position, parts[position]["line"][own.index("")])
