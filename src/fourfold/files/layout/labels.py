"""This module fills in the labels that are written once for several rows, and asks if a blank may mean either."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from ...core.errors import FourfoldError
from ...settings.files import BLANK
from .. import words
from ..request import Reading
from ..sheet import Sheet, key, text_of

_EXAMINED = 5000
"""The pattern of blanks is judged from this many rows."""


def _filled_down(position: int) -> pl.Expr:
    """Give a column with each blank replaced by the label above it."""
    return pl.when(text_of(position) != "").then(pl.col(str(position))).forward_fill().alias(str(position))


def _is_written_once(cells: Sequence[str]) -> bool:
    """Say whether the first row has a label, some rows have none, and no label follows itself."""
    labels = [cell for cell in cells if cell]
    return bool(cells and cells[0]) and len(labels) < len(cells) and all(x != y for x, y in zip(labels, labels[1:]))


def _ask(sheet: Sheet, position: int, line: int) -> FourfoldError:
    """Make the error that asks what a blank label means."""
    title = sheet.title(position)
    return FourfoldError(
        f"{sheet.origin.place(line)} has no label in column '{title}'. If a label holds for the rows below it, add "
        f"{BLANK(f'{title}=above')}; if the value is not known, add {BLANK(f'{title}=missing')}"
    )


def fill_where_told(sheet: Sheet, variables: Sequence[int], how: Reading) -> list[int]:
    """Fill down the columns that the user said to, and list the variables whose blanks are still unexplained."""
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
    """Ask about blanks in a line list that look like labels written once, since they may as well be unknowns."""
    for position in fill_where_told(sheet, variables, how):
        values = sheet.values(position)
        blanks = sum(value.rows for value in values if not key(value.text or ""))
        several = len({key(value.text or "") for value in values}) > 2 or position in strata  # else they may be ticks
        if several and 2 * blanks >= sum(value.rows for value in values):
            rows = sheet.collect(sheet.frame.select("line", text_of(position)).head(_EXAMINED)).rows()
            if _is_written_once([key(text) for _, text in rows]) and (position in strata or not how.blank):
                raise _ask(sheet, position, next(line for line, text in rows if not text))


def _is_unclassified(variables: Sequence[int]) -> pl.Expr:
    """Mark the rows that have neither an outcome nor an exposure, which are the first two `variables`."""
    return pl.all_horizontal(text_of(i) == "" for i in variables[:2]) & (len(variables) > 1)


def _labels_of(frame: pl.DataFrame, position: int, variables: Sequence[int]) -> pl.DataFrame:
    """Select the rows that have a label in a column or could inherit one. A total's blanks mean all levels."""
    is_total = pl.any_horizontal(pl.exclude("line").str.contains(f"(?i){words.HINT_OF_TOTAL}"))
    return frame.filter((text_of(position) != "") | ~(is_total | _is_unclassified(variables))).head(_EXAMINED)


class _BlankLabels:
    """This class judges the blanks in the columns of labels of a file of counts."""

    def __init__(self, sheet: Sheet, variables: Sequence[int], columns: Sequence[int]) -> None:
        self.sheet = sheet
        self.variables = variables
        frame = sheet.collect(sheet.frame.select("line", *map(text_of, columns)))
        if len(columns) > 1:  # a row without any label is a total, or is missing
            frame = frame.filter(pl.any_horizontal(pl.exclude("line") != ""))
        self.frame = frame
        self.examined = {i: _labels_of(frame, i, variables) for i in columns}
        self.keys = {i: [key(text) for text in self.examined[i][str(i)]] for i in columns}
        self.written_once = [i for i in columns if _is_written_once(self.keys[i])]

    def has_several(self, position: int) -> bool:
        """Say whether a column has at least two labels besides the blank."""
        return len(set(self.keys[position])) > 2

    def _fills_to_distinct_rows(self, position: int) -> bool:
        """Say whether a column looks written once, and filling it down gives each row its own combination of labels."""
        if position not in self.written_once:
            return False
        outer = [i for i in self.written_once if i == position or self.has_several(i)]
        is_examined = pl.col("line").is_in(self.examined[position]["line"].implode())
        rows = self.frame.with_columns(map(_filled_down, outer)).filter(is_examined)
        return not rows.drop("line").is_duplicated().any()

    def _fill_down(self, position: int) -> None:
        heirs = self.frame
        if position in self.variables[:2]:
            heirs = heirs.filter(~_is_unclassified(self.variables))
        filled_down = pl.when(pl.col("line").is_in(heirs["line"].implode())).then(_filled_down(position))
        self.sheet.frame = self.sheet.frame.with_columns(filled_down.alias(str(position)))

    def fill_or_ask(self, position: int) -> None:
        """Fill a column down if its labels are evidently written once, and ask if a variable's only may be."""
        if position not in self.variables:
            if position in self.written_once:
                self._fill_down(position)
            return
        keys = self.keys[position]
        are_distinct = self._fills_to_distinct_rows(position)
        following = [*keys[1:], "end"]
        each_has_a_blank = all(not after or words.hints_at_total(word) for word, after in zip(keys, following) if word)
        is_often_blank = 5 * keys.count("") >= 2 * len(keys)  # that is, in 40% of the rows
        if are_distinct and self.has_several(position) and each_has_a_blank:
            self._fill_down(position)
            self.sheet.notes.append(f"In {self.sheet.title(position)}, a blank was read as the label above it.")
        elif are_distinct or (keys[0] and is_often_blank):
            raise _ask(self.sheet, position, self.examined[position]["line"][keys.index("")])


def fill_among_counts(sheet: Sheet, variables: Sequence[int], labels: Sequence[int], how: Reading) -> None:
    """Fill down the labels that are written once in a file of counts.

    Each row of counts should have its own combination of the `variables` and any other columns of `labels`. So, unlike
    in a line list, the guess can be checked.
    """
    untold = fill_where_told(sheet, variables, how)
    if not variables:
        return
    columns = list(dict.fromkeys([*variables, *labels]))
    blanks = _BlankLabels(sheet, variables, columns)
    for position in columns:
        is_explained = position in variables and position not in untold
        if is_explained or "" not in blanks.keys[position]:
            continue
        if not blanks.has_several(position) and (position in variables[:2] or how.blank_means(sheet, position)[0]):
            continue  # they may be ticks, which have their own question
        blanks.fill_or_ask(position)
