"""This module finds the rows of totals in files that have one table a row, or one count a row."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from ...core.checks import Floats, Ints, Mask
from .. import words
from ..sheet import Sheet, key, text_of
from .names import name_column, worded_columns
from .sums import NOT_THE_SUM, FoundTotals, Label, RowFigures, find_sums

_MOST_LEVELS = 2000
"""At most this many levels of a column, or rows with a blank label, are compared with the sums of others."""
_CHANCE_OF_A_COPY = 0.01
"""Two levels with the same figures can be one part and its total if the chance of that agreement is below this."""
_LEAST_SHARE_OF_A_TOTAL = 0.75
"""A level called Total is a real level if it holds less than this share of the other levels' sum."""


def _keys(frame: pl.DataFrame, position: int) -> list[str]:
    """List the key of each cell of a column."""
    texts = frame.select(text_of(position)).to_series()
    return texts.replace({text: key(text) for text in texts.unique()}).to_list()


def _labels_in(sheet: Sheet, frame: pl.DataFrame, position: int) -> Ints:
    """Classify each cell of a column. A word that many rows share with one other, as Total with Partial, is a level."""
    texts = frame.select(text_of(position)).to_series()
    heading = key(sheet.names[position])
    suggestive = texts.filter(texts.str.contains(f"(?i){words.HINT_OF_TOTAL}|_") | (texts == "")).unique()
    labels = texts.replace_strict({text: int(Label.classify(key(text), heading)) for text in suggestive}, default=0)
    is_a_level = texts.n_unique() == 2 and (labels > 0).sum() > 1 and (texts != "").all()
    if is_a_level or (labels > 0).all():
        return np.zeros(len(texts), int)
    return labels.to_numpy()


def among_tables(
    sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int], strata: Sequence[int], figures: RowFigures, related: bool
) -> FoundTotals:
    """Find the totals where each row is a table. Tables that are not `related` are totals only if they say so.

    A row's label is in the columns of the `strata`, or else in the one that names the rows. A word in any other column
    never makes a row a total; `Total` there only corroborates a sum that could hardly be chance.
    """
    naming = list(strata)
    if not naming and (names := name_column(sheet, frame, counts)) is not None:
        naming = [names]
    labels = np.zeros(len(frame), int)
    for position in dict.fromkeys([*naming, *worded_columns(sheet, frame, counts)]):
        own = _labels_in(sheet, frame, position)
        if position not in naming:
            own = np.where(own == Label.TOTAL, Label.HINT, Label.PLAIN)
        labels = np.maximum(labels, own)
    found = find_sums(figures, labels, unlabelled=related)
    if not related:
        found.doubts = {row: why for row, why in found.doubts.items() if labels[row] == Label.TOTAL}
    return found


class _Frequencies:
    """Each of these rows has labels and a count. The outcome, if it has levels, is the first of the `variables`."""

    def __init__(
        self, sheet: Sheet, columns: dict[int, list[str]], variables: Sequence[int], figures: RowFigures
    ) -> None:
        self.columns = columns
        self.variables = list(variables)
        self.figures = figures
        self.labels: dict[int, Ints] = {}
        for position, own in columns.items():
            grades = {word: Label.classify(word, key(sheet.names[position])) for word in set(own)}
            self.labels[position] = np.array([grades[word] for word in own], int)

    def _margin(self, position: int) -> FoundTotals:
        """Find the rows of a level whose figures, cell by cell, are the sums of those of the column's other levels.

        A cell is one combination of the other variables. Each level's cells are laid out as one long row, counts before
        times, so that `find_sums` can compare whole levels.
        """
        others = [i for i in self.variables if i != position]
        is_cell = np.ones(len(self.figures), bool)
        for i in others:
            is_cell &= ~np.isin(self.labels[i], (Label.BLANK, Label.TOTAL))
        rows = np.flatnonzero(is_cell)
        level = _numbered([self.columns[position][row] for row in rows])
        cell = _numbered([tuple(self.columns[i][row] for i in others) for row in rows])
        levels = level.max(initial=-1) + 1
        cells = cell.max(initial=-1) + 1
        if not 1 < levels <= _MOST_LEVELS or levels * cells > 10**7:
            return FoundTotals()
        table = np.zeros((levels, cells, self.figures.values.shape[1]))
        np.add.at(table, (level, cell), self.figures.values[rows])
        by_level = RowFigures(table.transpose(0, 2, 1).reshape(levels, -1), self.figures.counts * cells)
        _, first_of_each_level = np.unique(level, return_index=True)
        labels = self.labels[position][rows[first_of_each_level]]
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
        """Find the totals among the rows that leave a variable blank, or have `Total` in its place.

        The rows in `summed` are already known to be totals or in doubt.
        """
        lacks_a_level = np.zeros(len(self.figures), bool)
        for position in self.variables:
            lacks_a_level |= self.labels[position] == Label.BLANK
            if not self._is_level(position, summed):
                lacks_a_level |= self.labels[position] == Label.TOTAL
        data = ~lacks_a_level
        data[list(summed)] = False
        found = FoundTotals()
        arrays = {i: np.array(own, object) for i, own in self.columns.items()}
        candidates = [row for row in np.flatnonzero(lacks_a_level).tolist() if row not in summed]
        for row in candidates[:_MOST_LEVELS]:
            alike = {i: (own == own[row]) & data for i, own in arrays.items() if own[row]}
            alike = {i: rows for i, rows in alike.items() if rows.any()}
            unmatched = [self.labels[i][row] for i in self.variables if i not in alike]
            sums = self._possible_sums(row, data, alike, len(unmatched))
            if sums and self.figures.equal(self.figures.values[row], np.array(sums)).any():
                found.totals.append(row)
            elif Label.TOTAL in unmatched:
                found.doubts[row] = NOT_THE_SUM
        return found

    def _possible_sums(self, row: int, data: Mask, alike: dict[int, Mask], unmatched: int) -> list[Floats]:
        """List the sums of `data` rows of which a row could be the total.

        For each column, `alike` marks the data that share the row's label. `unmatched` counts the variables in which
        no data do.
        """
        sums = []
        for positions in (self.variables, self.columns):
            group = np.logical_and.reduce([data, *(alike[i] for i in positions if i in alike)])
            if group.sum() > 1:
                sums.append(self.figures.values[group].sum(axis=0))
        if unmatched >= min(len(self.variables), 2):  # a subtotal of the rows just above or below it
            running = RowFigures(self.figures.values * data[:, None], self.figures.counts).running()
            sums += list(np.abs(running - running[row]))
        return sums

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
    """Keep only the findings that arithmetic supports, taking the words of an unused column as mere hints."""
    by_arithmetic = find_sums(by_level, np.where(labels > Label.HINT, Label.HINT, Label.PLAIN))
    if len(labels) == 2 and by_level.chance().max() < _CHANCE_OF_A_COPY:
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
        if len(labels) == 2 or sizes[level] < _LEAST_SHARE_OF_A_TOTAL * sizes[labels != Label.TOTAL].sum():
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
