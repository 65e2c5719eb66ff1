"""Rows of totals in files of counts: with one table a row, or one count a row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from ...core.checks import Ints
from .. import words
from ..sheet import Sheet, key, text_of
from .sums import NOT_THE_SUM, Label, Sums, find_sums

_MOST_LEVELS = 2000  # of a column whose levels are compared with each other's sums


def _keys(frame: pl.DataFrame, position: int) -> list[str]:
    texts = frame.select(text_of(position)).to_series()
    return texts.replace({text: key(text) for text in texts.unique()}).to_list()


def label_columns(sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int]) -> list[int]:
    """The columns that have words in them, and the first if it is not one of counts."""
    others = [i for i in range(len(sheet.names)) if i not in counts]
    worded = frame.select(text_of(i).str.contains(r"\p{L}").any() for i in others).row(0) if others else ()
    return [i for i, has_words in zip(others, worded) if has_words or i == 0]


def _answered(sheet: Sheet, found: Sums, lines: Sequence[int], answer: bool | None) -> list[int]:
    """With nothing found, `--totals` is about the last row."""
    if answer and not found.totals and not found.doubts:
        return [len(lines) - 1]
    return found.settled(answer, {row: sheet.origin.place(lines[row]) for row in found.doubts})


def among_tables(
    sheet: Sheet, frame: pl.DataFrame, positions: Sequence[int], counts: Ints, answer: bool | None, ask: bool
) -> list[int]:
    """The rows of totals where each row is a table. Without `ask` the tables are unrelated, so only labels count."""
    strength, blank = np.zeros(len(frame), int), np.ones(len(frame), bool)
    for position in (columns := label_columns(sheet, frame, positions)):
        texts = frame.select(text_of(position)).to_series()
        blank &= (texts == "").to_numpy()
        suggestive = texts.filter(texts.str.contains(f"(?i){words.HINT_OF_TOTAL}|_")).unique()
        own = texts.replace_strict({text: int(Label.of(key(text))) for text in suggestive}, default=0).to_numpy()
        if not own.all() and not _is_one_of_two_levels(texts, own > 0):
            strength = np.maximum(strength, own)
    if columns and not blank.all():
        strength[blank] = Label.BLANK
    found = find_sums(counts, [Label(each) for each in strength] if strength.any() else [Label.PLAIN] * len(frame), ask)
    if not ask and answer is None:
        return sorted([*found.totals, *(row for row in found.doubts if strength[row] == Label.TOTAL)])
    return _answered(sheet, found, frame["line"].to_list(), answer)


def _is_one_of_two_levels(texts: pl.Series, marked: np.ndarray) -> bool:
    """As Total is beside Partial, each in several rows."""
    others = texts.filter(~marked).unique()
    return len(others) == 1 and others[0] != "" and marked.sum() > 1 and texts.filter(marked).n_unique() == 1


def _margin_levels(own: Sequence[str], cells: Sequence[tuple[str, ...]], counts: Ints, is_outcome: bool) -> Sums:
    """The rows of those levels of one column whose counts, cell by cell, are the sums of its other levels'."""
    levels = {name: i for i, name in enumerate(dict.fromkeys(own))}
    columns = {cell: j for j, cell in enumerate(dict.fromkeys(cells))}
    if not 1 < len(levels) <= _MOST_LEVELS or len(levels) * len(columns) > 10**7:
        return Sums()
    table, which = np.zeros((len(levels), len(columns)), np.int64), np.array([levels[name] for name in own])
    np.add.at(table, (which, np.array([columns[cell] for cell in cells])), counts)
    labels, sizes = [Label.of(name) for name in levels], table.sum(axis=1)
    found = find_sums(table, labels)
    if labels.count(Label.TOTAL) == 1 and not is_outcome:
        level = labels.index(Label.TOTAL)
        if len(levels) == 2 or sizes[level] < 0.75 * (sizes.sum() - sizes[level]):
            found.doubts.pop(level, None)  # far from a sum: a kind of surgery, say
    return Sums(
        np.flatnonzero(np.isin(which, found.totals)).tolist(),
        {row: found.doubts[level] for row, level in enumerate(which.tolist()) if level in found.doubts},
    )


class _Frequencies:
    """Rows that each have labels and one count. The outcome is the first of the `variables`."""

    def __init__(self, columns: dict[int, list[str]], variables: Sequence[int], counts: Ints) -> None:
        self.columns, self.variables, self.counts = columns, list(variables), counts
        self.label = {word: Label.of(word) for word in set().union(*columns.values())}
        self.margin_words: dict[int, set[str]] = {}

    def margins(self) -> Sums:
        """The rows of a level that stands for all the others, such as Total among the sexes."""
        found, closed = Sums(), (Label.PLAIN, Label.HINT)
        for position, own in self.columns.items():
            others = [self.columns[i] for i in self.variables if i != position]
            rows = [r for r in range(len(own)) if all(self.label[other[r]] in closed for other in others)]
            cells = [tuple(other[r] for other in others) for r in rows]
            levels = _margin_levels([own[r] for r in rows], cells, self.counts[rows], [position] == self.variables[:1])
            doubts = {
                rows[r]: why for r, why in levels.doubts.items() if own[rows[r]] or position not in self.variables
            }
            found.add(Sums([rows[r] for r in levels.totals], doubts))
            self.margin_words[position] = {own[rows[r]] for r in (*levels.totals, *levels.doubts)}
        return found

    def _open_rows(self, summed: Collection[int]) -> list[int]:
        """Those that leave a variable blank, or have in its place a word for a total that is not a level."""
        rows: set[int] = set()
        for position in self.variables:
            own = self.columns[position]
            rare = [word for word, count in Counter(own).items() if count == 1 and self.label[word] >= Label.HINT]
            marks = {*rare, *self.margin_words[position]}
            rows |= {r for r, word in enumerate(own) if not word or word in marks}
        return sorted(rows.difference(summed))

    def partial_sums(self, summed: Collection[int]) -> Sums:
        """The open rows that are the sum of the rows with their other labels, or of a run beside them."""
        found, partial, counts = Sums(), self._open_rows(summed), self.counts
        data = np.ones(len(counts), bool)
        data[[*summed, *partial]] = False
        arrays = [np.array(own, object) for own in self.columns.values()]
        for r in partial[:_MOST_LEVELS]:
            alike = [(own == own[r]) & data for own in arrays]
            fixed = [rows for own, rows in zip(arrays, alike) if own[r] and rows.any()]
            marks = [self.label[own[r]] for own, rows in zip(arrays, alike) if not rows.any()]
            runs = np.r_[np.cumsum((counts * data)[:r][::-1]), np.cumsum((counts * data)[r:])]
            group = np.logical_and.reduce([data, *fixed])
            is_open = [self.label[self.columns[i][r]] > Label.PLAIN for i in self.variables[:2]]
            by_labels = counts[r] == counts[group].sum() and (any(is_open) or group.sum() > 1)
            by_place = all(is_open) and counts[r] in runs
            if counts[r] and (by_labels or by_place):
                found.totals.append(r)
            elif Label.TOTAL in marks:
                found.doubts[r] = NOT_THE_SUM
        return found


def among_counts(
    sheet: Sheet, frame: pl.DataFrame, variables: Sequence[int], count: int, counts: Ints, answer: bool | None
) -> list[int]:
    """The rows of totals where each row has one count. The outcome is the first of the `variables`."""
    columns = {i: _keys(frame, i) for i in dict.fromkeys([*variables, *label_columns(sheet, frame, [count])])}
    frequencies = _Frequencies(columns, variables, counts)
    found = frequencies.margins()
    found.add(frequencies.partial_sums({*found.totals, *found.doubts}))
    return _answered(sheet, found, frame["line"].to_list(), answer)
