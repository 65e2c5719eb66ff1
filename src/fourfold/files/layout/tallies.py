"""This module finds the rows of totals in a line list, which has one row for each subject.

Such a total counts the yeses of a column, adds its numbers, or counts its rows.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

import polars as pl

from .. import words
from ..numerals import is_numeral
from ..sheet import Row, key, text_of
from .asides import Survey
from .sums import NOT_THE_SUM, ONLY_THE_SUM, FoundTotals

_END = 2**62
"""This line number is past the end of any file."""
_FEW_LEVELS = 10
"""A column with at most this many values is taken to hold categories, and a larger number is unlikely as a code."""
_MOST_CHECKED = 200
"""At most this many rows with a word for a total in one column have their sums checked."""
_MOST_COLUMNS = 20
"""A label is looked for in this many columns from the left."""


def _is_foreign(
    survey: Survey, cells: Sequence[str], position: int, among: Sequence[Row], most: float = _FEW_LEVELS
) -> bool:
    """Say whether a cell's value occurs only `among` some rows, in a column with from 1 to `most` other levels."""
    word = key(cells[position])
    tally = survey.tallies[position]
    here = Counter(key(row[position]) for _, row in among)
    return word != "" and tally[word] == here[word] and 0 < len((tally - here).keys() - words.MISSING) <= most


def _tallies_of(survey: Survey, rows: pl.LazyFrame, position: int) -> set[float]:
    """Collect the values that a total of one column could have over some rows. Fewer than two rows have none."""
    found = [(key(text), count) for text, count in survey.sheet.collect(rows.group_by(text_of(position)).len()).rows()]
    levels = {word for word, _ in found}
    size = sum(count for _, count in found)
    added = sum(int(word) * count for word, count in found if word.isdecimal())
    yeses = sum(count for word, count in found if words.meaning(word, levels))
    answered = sum(count for word, count in found if word)
    if size < 2:
        return set()
    if any(map(str.isdecimal, levels)):
        return {added, answered, size}
    return {yeses, answered, size}


def _adds_up(survey: Survey, row: Row, totals: Sequence[int]) -> bool:
    """Say whether a row's used cells total all the data, or the rows between it and the nearest of the `totals`."""
    line, cells = row
    columns = [i for i in survey.used if cells[i] and not words.hints_at_total(key(cells[i]))]
    if not columns or not all(key(cells[i]).isdecimal() for i in columns):
        return False
    before = max((other for other in totals if other < line), default=0)
    after = min((other for other in totals if other > line), default=_END)
    data = survey.sheet.frame.filter(~pl.col("line").is_in(list(totals)))
    parts = (data.filter(pl.col("line").is_between(*span)) for span in [(0, _END), (before, line), (line, after)])
    return any(all(int(key(cells[i])) in _tallies_of(survey, part, i) for i in columns) for part in parts)


def _called_totals(survey: Survey, position: int, rows: Sequence[Row]) -> FoundTotals:
    """Judge the rows that have a word for a total in one column.

    In a column of words that is not used, that word alone says nothing, so the row must also have figures that no
    subject has, and they must add up.
    """
    others = [i for i in survey.used if i != position]
    is_out_of_place = survey.profile(position).is_numeric or position in survey.used

    def has_foreign_figures(cells: Sequence[str]) -> bool:
        figures = [i for i in others if cells[i]]
        are_numbers = all(is_numeral(cells[i].rstrip("%")) for i in figures)
        return are_numbers and any(_is_foreign(survey, cells, i, rows) for i in figures)

    def is_bare(cells: Sequence[str]) -> bool:
        rest = [cell for i, cell in enumerate(cells) if cell and i != position]
        return not any(cells[i] for i in others) and (not rest or (is_out_of_place and all(map(is_numeral, rest))))

    among_numbers = survey.profile(position).is_numeric and position not in survey.used
    suspects = [row for row in rows[:_MOST_CHECKED] if among_numbers or has_foreign_figures(row[1]) or is_bare(row[1])]
    found = FoundTotals()
    lines = [line for line, _ in suspects]
    for line, cells in suspects:
        is_called_so = words.is_total(key(cells[position]))
        if (is_called_so and is_bare(cells)) or _adds_up(survey, (line, cells), lines):
            found.totals.append(line)
        elif is_called_so and (is_out_of_place or line in (survey.first[0][0], survey.last[-1][0])):
            found.doubts[line] = NOT_THE_SUM
    return found


def _summaries(survey: Survey, totals: Sequence[int]) -> FoundTotals:
    """Doubt the last rows if they have words, such as Mean and SD, in a column that numbers the subjects."""
    found = FoundTotals()
    for position in (i for i in range(min(len(survey.sheet.names), _MOST_COLUMNS)) if i not in survey.used):
        closing = _closing_words(survey, position)
        numbers = [cells[position] for line, cells in survey.first if line not in dict(closing) and line not in totals]
        if len(set(numbers)) == len(numbers) > _FEW_LEVELS / 2 and all(map(str.isdecimal, numbers)):
            for line, cells in closing:
                if any(is_numeral(cells[i]) and _is_foreign(survey, cells, i, closing, math.inf) for i in survey.used):
                    found.doubts[line] = f"is called '{cells[position][:40]}', where the other rows have a number"
    return found


def _closing_words(survey: Survey, position: int) -> list[Row]:
    """List the last rows, for as long as they have a word without digits in a column."""

    def has_a_word(row: Row) -> bool:
        word = key(row[1][position])
        return word not in words.MISSING | words.UNKNOWN and not any(map(str.isdigit, word))

    return list(takewhile(has_a_word, reversed(survey.last)))


def _unlabelled(survey: Survey, row: Row, totals: Sequence[int]) -> FoundTotals:
    """Judge the first or the last row, which may be a total if it has a value that no other row has."""
    line, cells = row
    if line in totals or not any(_is_foreign(survey, cells, i, [row]) for i in survey.used):
        return FoundTotals()
    if not _adds_up(survey, row, [line, *totals]):
        return FoundTotals()
    lacks_a_number = any(survey.profile(i).is_numeric and not is_numeral(cell) for i, cell in enumerate(cells))
    among_words = any(is_numeral(cells[i]) and not survey.profile(i).is_numeric for i in survey.used)
    large = min(int(key(cells[i])) for i in survey.used if key(cells[i]).isdecimal()) > _FEW_LEVELS
    if lacks_a_number or among_words or large:
        return FoundTotals([line])
    return FoundTotals(doubts={line: ONLY_THE_SUM})


def among_subjects(survey: Survey, answer: bool | None) -> list[int]:
    """List the line numbers of the totals in a line list. `answer` is the user's setting `totals`."""
    if not survey.first:
        return []
    found = FoundTotals()
    for position in range(min(len(survey.sheet.names), _MOST_COLUMNS)):
        if hinted := [row for row in survey.suspects if words.hints_at_total(key(row[1][position]))]:
            found.add(_called_totals(survey, position, hinted))
    found.add(_summaries(survey, found.totals))
    for row in (survey.first[0], survey.last[-1]):
        found.add(_unlabelled(survey, row, found.totals))
    if answer and not found.totals and not found.doubts:
        return [survey.last[-1][0]]
    return found.resolve(answer, {line: survey.sheet.origin.place(line) for line in found.doubts})
