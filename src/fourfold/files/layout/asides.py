"""This module sets aside the rows below the header that are not data: further headings, repeated headers and notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ...core.errors import FourfoldError
from ...settings.files import LINES
from ...settings.spelling import Note
from .. import words
from ..numerals import is_numeral
from ..request import suggest_lines_without
from ..sheet import Row, Sheet, filled, key, text_of

_SMALL = 200_000
"""In a file of up to this many rows every row is examined, whatever its values."""
_COMMON = 1000
"""A value that more than this many rows share is surely a level."""
_MOST_SUSPECTS = 100_000
_HEADINGS = 3
"""At most this many rows of further headings stand below the header."""
_LIKE_A_HEADING = re.compile(r"(?:\S+ ){2,}\S+|.*\?|[(\[{].*[)\]}]|.*response|.*[a-z]/[a-z].*|.*\d ?[=/] ?\w.*")


class ColumnProfile(NamedTuple):
    """A profile says what a column's cells are like in the first rows."""

    is_numeric: bool
    """A column is numeric if more than half of its filled cells are numbers."""
    most_words: int
    """The wordiest cell has this many words."""


class Survey:
    """A survey tallies the values of a sheet's `used` columns, and keeps the `suspects`: rows that may not be data."""

    def __init__(self, sheet: Sheet, used: Sequence[int]) -> None:
        self.sheet = sheet
        self.used = list(used)
        sheet.combinations(used)
        self.tallies: dict[int, Counter[str]] = {i: Counter() for i in used}
        for i in used:
            for value in sheet.values(i):
                self.tallies[i][key(value.text or "")] += value.rows
        self.first = sheet.rows(sheet.frame.head(200))
        self.last = sheet.rows(sheet.frame.tail(10))
        self._profiles: dict[int, ColumnProfile] = {}
        found = dict([*self.first[:_HEADINGS], *self.last, *self._unusual()])
        self.suspects: list[Row] = sorted(found.items())

    def _unusual(self) -> list[Row]:
        """List the rows that have a lone cell, a column's name or a word for a total, or follow a blank line."""
        sheet = self.sheet
        rarest = min(min(tally.values(), default=0) for tally in self.tallies.values())
        if (sheet.size is None or sheet.size > _SMALL) and rarest > _COMMON:
            return []
        cells = [text_of(i) for i in range(len(sheet.names))]
        headed = [cell for cell, name in zip(cells, sheet.names) if name.strip()]
        names = [name.strip().lower() for name in sheet.names if name.strip()]
        unusual = (
            (pl.sum_horizontal(cell != "" for cell in headed) <= 1)
            | cells[self.used[0]].str.to_lowercase().is_in(names)
            | cells[0].str.contains(words.START_OF_A_NOTE)
            | pl.any_horizontal(cell.str.contains(f"(?i){words.HINT_OF_TOTAL}") for cell in cells[:20])
            | (pl.col("line") - 1).is_in(sheet.blank_lines[:1000])
        )
        return sheet.rows(sheet.frame.filter(unusual).head(_MOST_SUSPECTS))

    def profile(self, position: int) -> ColumnProfile:
        """Describe a column, going by the first rows."""
        if position not in self._profiles:
            cells = [row[position] for _, row in self.first if row[position] and filled(row) > 1]
            numbers = sum(map(is_numeral, cells))
            most_words = max((len(cell.split()) for cell in cells), default=0)
            self._profiles[position] = ColumnProfile(2 * numbers > len(cells), most_words)
        return self._profiles[position]

    def is_strange(self, cells: Sequence[str], position: int, copies: int = 1) -> bool:
        """Say whether a used cell holds words that are no answer, and that at most `copies` rows have."""
        word = key(cells[position])
        tally = self.tallies[position]
        evident = words.is_plain(word) or (
            len(tally.keys() - words.MISSING) < 3 and words.meaning(word, tally) is not None
        )
        answer = evident or word in words.MISSING or word in words.UNKNOWN or is_numeral(word)
        return not answer and tally[word] <= copies

    def has_no_answers(self, cells: Sequence[str], copies: int = 1) -> bool:
        """Say whether every used cell of a row is empty or strange."""
        return all(not cells[i] or self.is_strange(cells, i, copies) for i in self.used)


def _repeats(survey: Survey) -> list[int]:
    """List the lines on which the header comes again, and refuse a header with its columns in another order."""
    names = [key(name) for name in survey.sheet.names]
    same = [(line, cells) for line, cells in survey.suspects if all(key(cells[i]) == names[i] for i in survey.used)]
    others = [i for i, name in enumerate(names) if name and i not in survey.used]
    # Under the header "exposed,ill", the row "exposed,ill" is data if those words are levels.
    not_levels = any(
        tally[names[i]] == len(same) and len(tally.keys() - words.MISSING) > 2 for i, tally in survey.tallies.items()
    )
    _refuse_reordered_header(survey, names, same)
    return [line for line, cells in same if not_levels or any(key(cells[i]) == names[i] for i in others)]


def _refuse_reordered_header(survey: Survey, names: Sequence[str], same: Sequence[Row]) -> None:
    """Refuse a row that has the used columns' `names` in another order. The rows in `same` have them in order."""
    for line, cells in survey.suspects:
        row = [key(cell) for cell in cells]
        if len(survey.used) > 1 and all(names[i] in row for i in survey.used) and (line, cells) not in same:
            if any(row[i] in names and survey.tallies[i][row[i]] < 3 and row[i] != names[i] for i in survey.used):
                raise FourfoldError(
                    f"{survey.sheet.origin.place(line)} is a second header, with the columns in another order. Put "
                    f"them in one order, or read one part with {LINES(f'1:{line - 1}')} or {LINES(f'{line}:')}"
                )


def _could_be_a_heading(survey: Survey, cells: Sequence[str], over_numbers: Sequence[str]) -> bool:
    """Say whether a row has several cells, but no answers, and no number among its cells `over_numbers`."""
    if filled(cells) < 2 or any(map(is_numeral, over_numbers)):
        return False
    cells = list(cells)
    for i in survey.used:
        if over_numbers and key(cells[i]) == "-" and "+" not in survey.tallies[i]:
            cells[i] = ""  # the dash means "no unit"
    return survey.has_no_answers(cells, _HEADINGS)


def _is_heading(survey: Survey, cells: Sequence[str]) -> bool:
    """Say whether a row holds questions, units or a survey tool's own names for the columns."""
    over_numbers = [cell for i, cell in enumerate(cells) if cell and survey.profile(i).is_numeric]
    if not _could_be_a_heading(survey, cells, over_numbers):
        return False
    used = {i: key(cells[i]) for i in survey.used if cells[i]}
    reads_as_one = any(map(_LIKE_A_HEADING.fullmatch, used.values() or map(key, cells)))
    has_words_over_numbers = bool(used) and not set(map(key, over_numbers)) <= words.MISSING
    has_a_level = any(survey.tallies[i][word] > 1 and len(survey.tallies[i]) < 3 for i, word in used.items())
    return (reads_as_one or has_words_over_numbers) and not has_a_level


def _headings(survey: Survey) -> list[int]:
    """List the lines of any further headings just below the header."""
    lines = []
    for line, cells in survey.first[: min(_HEADINGS, len(survey.first) - 1)]:
        if not _is_heading(survey, cells):
            break
        lines.append(line)
    return lines


def _is_note(survey: Survey, line: int, cells: Sequence[str], ends_a_part: bool) -> bool:
    """Say whether a row is a note or a title.

    A row `ends_a_part` if only notes stand between it and the end of the file, or another header.
    """
    sheet = survey.sheet
    position, text = next(((i, cell) for i, cell in enumerate(cells) if cell), (0, ""))
    if not text or not survey.has_no_answers(cells):
        return False
    if words.begins_a_note(text):
        return True
    if not any(cell for cell, name in zip(cells, sheet.names) if name.strip()):
        return (position > 0 and not is_numeral(text)) or position > max(survey.used)  # R's row names have no heading
    if filled(cells) > 1 or len(sheet.names) < 2 or is_numeral(text) or key(text) in words.MISSING:
        return False
    return _is_unlike_its_column(survey, position, text, stands_apart=ends_a_part and line - 1 in sheet.blank_lines)


def _is_unlike_its_column(survey: Survey, position: int, text: str, stands_apart: bool) -> bool:
    """Say whether a row's only text is too wordy to be a value. Less is needed if it `stands_apart` after a blank."""
    column = survey.profile(position)
    length = len(text.split())
    if length > max(column.most_words, 2):
        return True
    if position in survey.used and not column.is_numeric:
        return stands_apart and length > 1
    if column.is_numeric and (length > 1 or not any(map(str.isdigit, text))):
        return True
    return stands_apart and length > column.most_words


def _check_for_another_table(survey: Survey, accounted: Sequence[int]) -> None:
    """Refuse a row of strange words that follows a blank line, or a line already `accounted` for."""
    blank = set(survey.sheet.blank_lines) | set(accounted)
    for line, cells in survey.suspects:
        if line - 1 in blank and line not in blank and line > survey.first[0][0] and filled(cells) > 1:
            if any(cells[i] for i in survey.used) and survey.has_no_answers(cells) and not any(map(is_numeral, cells)):
                raise FourfoldError(
                    f"{survey.sheet.origin.place(line)} is not like the rows above it, and may begin another table or "
                    f"a note. If so, add {LINES(f'1:{line - 1}')}"
                )


def set_aside_text(survey: Survey) -> list[int]:
    """Take the rows that are only text out of the sheet, and list the lines on which the header comes again."""
    sheet = survey.sheet
    repeats = _repeats(survey)
    headings = [line for line in _headings(survey) if line not in repeats]
    notes: list[int] = []
    ends_a_part = True
    tail = [line for line, _ in survey.last]
    for line, cells in reversed(survey.suspects):
        ends_a_part = (ends_a_part and line in tail) or line + 1 in repeats
        if line in repeats or line in headings:
            continue
        if _is_note(survey, line, cells, ends_a_part) or (line + 1 in repeats and filled(cells) == 1):
            notes.append(line)
        else:
            ends_a_part = False
    _check_for_another_table(survey, [*repeats, *headings, *notes])
    sheet.set_aside(headings, "further headings")
    sheet.set_aside(notes, "notes or titles")
    if repeats:
        sheet.frame = sheet.frame.filter(~pl.col("line").is_in(repeats))
        sheet.notes.append(
            Note(
                f"The header comes again on {sheet.origin.places(repeats)}, and the parts were read as one.",
                f"For the first alone, add {LINES(f'1:{repeats[0] - 1}')}",
            )
        )
    return repeats


def ask_about_parts(sheet: Sheet, repeats: Sequence[int], labels: Sequence[int]) -> None:
    """Ask which table to read if counts under a second header have the same labels as under the first."""
    if repeats:
        part = (pl.col("line") > repeats[0]).alias("part")
        found = sheet.collect(sheet.frame.select(part, *map(text_of, labels)).unique())
        if not labels or found.drop("part").is_duplicated().any():
            raise FourfoldError(
                f"{sheet.origin.place(repeats[0])} begins a second table with the same rows. Choose one with "
                f"{LINES(f'1:{repeats[0] - 1}')} or {LINES(f'{repeats[0]}:')} or add them together with "
                f"{suggest_lines_without(repeats)}"
            )
