"""Rows of totals in files of counts: with one table a row, or one count a row."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from ...core.checks import Ints
from .. import words
from ..sheet import Sheet, key, text_of
from .names import name_column, worded_columns
from .sums import NOT_THE_SUM, FoundTotals, Label, RowFigures, find_sums

_MOST_LEVELS = 2000  # of a column whose levels are compared with each other's sums


def _keys(frame: pl.DataFrame, position: int) -> list[str]:
    texts = frame.select(text_of(position)).to_series()
    return texts.replace({text: key(text) for text in texts.unique()}).to_list()


def _labels_in(sheet: Sheet, frame: pl.DataFrame, position: int) -> Ints:
    """Classify each cell of a column. A word that many rows share with one other, as Total with Partial, is a level."""
    texts, heading = frame.select(text_of(position)).to_series(), key(sheet.names[position])
    suggestive = texts.filter(texts.str.contains(f"(?i){words.HINT_OF_TOTAL}|_") | (texts == "")).unique()
    labels = texts.replace_strict({text: int(Label.of(key(text), heading)) for text in suggestive}, default=0)
    is_a_level = texts.n_unique() == 2 and (labels > 0).sum() > 1 and (texts != "").all()
    return np.zeros(len(texts), int) if is_a_level or (labels > 0).all() else labels.to_numpy()


def among_tables(
    sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int], strata: Sequence[int], figures: RowFigures, related: bool
) -> FoundTotals:
    """Find the totals where each row is a table. Tables that are not `related` are totals only if they say so.

    A row's label is in the columns of the `strata`, or else in the one that names the rows. A word in any other column
    never makes a row a total; `Total` there only corroborates a sum that could hardly be chance.
    """
    naming = strata or [i for i in [name_column(sheet, frame, counts)] if i is not None]
    labels = np.zeros(len(frame), int)
    for position in dict.fromkeys([*naming, *worded_columns(sheet, frame, counts)]):
        own = _labels_in(sheet, frame, position)
        labels = np.maximum(labels, own if position in naming else np.where(own == Label.TOTAL, Label.HINT, 0))
    found = find_sums(figures, labels, unlabelled=related)
    if not related:
        found.doubts = {row: why for row, why in found.doubts.items() if labels[row] == Label.TOTAL}
    return found


class _Frequencies:
    """Rows that each have labels and a count. The outcome, if it has levels, is the first of the `variables`."""

    def __init__(
        self, sheet: Sheet, columns: dict[int, list[str]], variables: Sequence[int], figures: RowFigures
    ) -> None:
        self.columns, self.variables, self.figures = columns, list(variables), figures
        self.labels: dict[int, Ints] = {}
        for position, own in columns.items():
            of_word = {word: Label.of(word, key(sheet.names[position])) for word in set(own)}
            self.labels[position] = np.array([of_word[word] for word in own], int)

    def _margin(self, position: int) -> FoundTotals:
        """Find the rows of a level whose figures, cell by cell, are the sums of the column's other levels'."""
        others = [i for i in self.variables if i != position]
        is_cell = np.ones(len(self.figures), bool)
        for i in others:
            is_cell &= ~np.isin(self.labels[i], (Label.BLANK, Label.TOTAL))
        rows = np.flatnonzero(is_cell)
        level = _numbered([self.columns[position][row] for row in rows])
        cell = _numbered([tuple(self.columns[i][row] for i in others) for row in rows])
        levels, cells = level.max(initial=-1) + 1, cell.max(initial=-1) + 1
        if not 1 < levels <= _MOST_LEVELS or levels * cells > 10**7:
            return FoundTotals()
        table = np.zeros((levels, cells, self.figures.values.shape[1]))
        np.add.at(table, (level, cell), self.figures.values[rows])
        by_level = RowFigures(table.transpose(0, 2, 1).reshape(levels, -1), self.figures.counts * cells)
        labels = self.labels[position][rows[np.unique(level, return_index=True)[1]]]
        found = find_sums(by_level, labels)
        if position not in self.variables:
            found = _beyond_chance(found, by_level, labels)
        elif position != self.variables[0]:
            found = _without_real_levels(found, by_level, labels)
        doubts = {int(row): found.doubts[own] for row, own in zip(rows, level.tolist()) if own in found.doubts}
        return FoundTotals(rows[np.isin(level, found.totals)].tolist(), doubts)

    def margins(self) -> FoundTotals:
        """Find the rows of a level that stands for all the others, such as Total among the sexes."""
        found = FoundTotals()
        for position, own in self.columns.items():
            margin = self._margin(position)
            doubts = {row: why for row, why in margin.doubts.items() if own[row] or position not in self.variables}
            found.add(FoundTotals(margin.totals, doubts))
        return found

    def partial_sums(self, summed: Collection[int]) -> FoundTotals:
        """Find the totals among the rows that leave a variable blank, or have `Total` in its place."""
        is_open = np.zeros(len(self.figures), bool)
        for position in self.variables:
            is_open |= self.labels[position] == Label.BLANK
            if not self._is_level(position, summed):
                is_open |= self.labels[position] == Label.TOTAL
        data = ~is_open
        data[list(summed)] = False
        found, arrays = FoundTotals(), {i: np.array(own, object) for i, own in self.columns.items()}
        for row in [row for row in np.flatnonzero(is_open).tolist() if row not in summed][:_MOST_LEVELS]:
            alike = {i: (own == own[row]) & data for i, own in arrays.items() if own[row]}
            marks = [self.labels[i][row] for i in self.variables if i not in alike or not alike[i].any()]
            groups = (
                np.logical_and.reduce([data, *(alike[i] for i in among if i in alike and alike[i].any())])
                for among in (self.variables, self.columns)
            )
            sums = [self.figures.values[group].sum(axis=0) for group in groups if group.sum() > 1]
            if len(marks) >= min(len(self.variables), 2):  # a subtotal of the rows just above or below it
                running = RowFigures(self.figures.values * data[:, None], self.figures.counts).running()
                sums += list(np.abs(running - running[row]))
            if sums and self.figures.equal(self.figures.values[row], np.array(sums)).any():
                found.totals.append(row)
            elif Label.TOTAL in marks:
                found.doubts[row] = NOT_THE_SUM
        return found

    def _is_level(self, position: int, summed: Collection[int]) -> bool:
        """Say whether `Total` in a column has several rows, none of which was found to be a sum."""
        rows = np.flatnonzero(self.labels[position] == Label.TOTAL).tolist()
        is_complete = [all(self.labels[i][row] != Label.BLANK for i in self.variables) for row in rows]
        return sum(is_complete) > 1 and set(summed).isdisjoint(rows)


def _numbered(values: Sequence[object]) -> Ints:
    """Number the distinct values in the order in which they come."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], int)


def _beyond_chance(found: FoundTotals, by_level: RowFigures, labels: Ints) -> FoundTotals:
    """For a column that is not used, keep only what the arithmetic supports, taking its words as mere hints."""
    by_arithmetic = find_sums(by_level, np.where(labels > Label.HINT, Label.HINT, Label.PLAIN))
    if len(labels) == 2 and by_level.chance().max() < 0.01:  # one part, and its total
        return FoundTotals(found.totals)
    supported = {*by_arithmetic.totals, *by_arithmetic.doubts}
    return FoundTotals(
        [level for level in found.totals if level in supported],
        {level: why for level, why in found.doubts.items() if level in supported},
    )


def _without_real_levels(found: FoundTotals, by_level: RowFigures, labels: Ints) -> FoundTotals:
    """Drop the doubt about a level called Total that is far from a sum, as a kind of surgery is."""
    sizes = by_level.values.sum(axis=1)
    for level in np.flatnonzero(labels == Label.TOTAL).tolist():
        if len(labels) == 2 or sizes[level] < 0.75 * sizes[labels != Label.TOTAL].sum():
            found.doubts.pop(level, None)
    return found


def among_counts(
    sheet: Sheet, frame: pl.DataFrame, variables: Sequence[int], counts: Sequence[int], figures: RowFigures
) -> FoundTotals:
    """Find the totals where each row is one combination of the `variables`, with its figures."""
    columns = {i: _keys(frame, i) for i in dict.fromkeys([*variables, *worded_columns(sheet, frame, counts)])}
    frequencies = _Frequencies(sheet, columns, variables, figures)
    found = frequencies.margins()
    found.add(frequencies.partial_sums({*found.totals, *found.doubts}))
    return found
