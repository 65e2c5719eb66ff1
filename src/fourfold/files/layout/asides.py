"""Rows below the header that are not data: further headings, the header again, and notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import polars as pl

from ...core.errors import FourfoldError
from ...settings.files import LINES
from ...settings.spelling import Note
from .. import words
from ..numerals import is_numeral
from ..request import without
from ..sheet import Row, Sheet, filled, key, text_of

_SMALL = 200_000  # rows up to which every one is examined, whatever its values
_COMMON = 1000  # rows with one value, past which it is surely a level
_MOST_SUSPECTS = 100_000
_HEADINGS = 3  # rows of them below the header, at most
_LIKE_A_HEADING = re.compile(r"(?:\S+ ){2,}\S+|.*\?|[(\[{].*[)\]}]|.*response|.*[a-z]/[a-z].*|.*\d ?[=/] ?\w.*")


class Survey:
    """What a sheet's rows are like, and the few that may be something else than data."""

    def __init__(self, sheet: Sheet, used: Sequence[int]) -> None:
        self.sheet, self.used = sheet, list(used)
        sheet.combinations(used)
        self.tallies: dict[int, Counter[str]] = {i: Counter() for i in used}
        for i in used:
            for value in sheet.values(i):
                self.tallies[i][key(value.text or "")] += value.rows
        self.first, self.last = sheet.rows(sheet.frame.head(200)), sheet.rows(sheet.frame.tail(10))
        self._kinds: dict[int, tuple[bool, int]] = {}
        found = dict([*self.first[:_HEADINGS], *self.last, *self._unusual()])
        self.suspects: list[Row] = sorted(found.items())

    def _unusual(self) -> list[Row]:
        """Rows with a lone cell, with a column's name, with a word for a total, or that follow a blank line."""
        sheet, rarest = self.sheet, min(min(tally.values(), default=0) for tally in self.tallies.values())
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

    def kind(self, position: int) -> tuple[bool, int]:
        """Whether a column is mostly numbers, and the most words in its cells, going by the first rows."""
        if position not in self._kinds:
            cells = [row[position] for _, row in self.first if row[position] and filled(row) > 1]
            numbers = sum(map(is_numeral, cells))
            self._kinds[position] = 2 * numbers > len(cells), max((len(cell.split()) for cell in cells), default=0)
        return self._kinds[position]

    def is_strange(self, cells: Sequence[str], position: int, copies: int = 1) -> bool:
        """Whether a used cell is words that no other row has, and that are no answer."""
        word, tally = key(cells[position]), self.tallies[position]
        evident = words.is_plain(word) or (
            len(tally.keys() - words.MISSING) < 3 and words.meaning(word, tally) is not None
        )
        answer = evident or word in words.MISSING or word in words.UNKNOWN or is_numeral(word)
        return not answer and tally[word] <= copies

    def has_no_answers(self, cells: Sequence[str], copies: int = 1) -> bool:
        return all(not cells[i] or self.is_strange(cells, i, copies) for i in self.used)


def _repeats(survey: Survey) -> list[int]:
    """The lines on which the header comes again. One with its columns in another order is a question."""
    sheet, names = survey.sheet, [key(name) for name in survey.sheet.names]
    same = [(line, cells) for line, cells in survey.suspects if all(key(cells[i]) == names[i] for i in survey.used)]
    others = [i for i, name in enumerate(names) if name and i not in survey.used]
    # Under the header "exposed,ill", the row "exposed,ill" is data if those words are levels.
    not_levels = any(
        tally[names[i]] == len(same) and len(tally.keys() - words.MISSING) > 2 for i, tally in survey.tallies.items()
    )
    found = [line for line, cells in same if not_levels or any(key(cells[i]) == names[i] for i in others)]
    for line, cells in survey.suspects:
        row = [key(cell) for cell in cells]
        if len(survey.used) > 1 and all(names[i] in row for i in survey.used) and (line, cells) not in same:
            if any(row[i] in names and survey.tallies[i][row[i]] < 3 and row[i] != names[i] for i in survey.used):
                raise FourfoldError(
                    f"{sheet.origin.place(line)} is a second header, with the columns in another order. Put them in "
                    f"one order, or read one part with {LINES(f'1:{line - 1}')} or {LINES(f'{line}:')}"
                )
    return found


def _headings(survey: Survey) -> list[int]:
    """Rows just below the header with questions, units or a survey tool's own names."""
    lines = []
    for line, cells in survey.first[: min(_HEADINGS, len(survey.first) - 1)]:
        numeric = [cell for i, cell in enumerate(cells) if cell and survey.kind(i)[0]]
        own = [key(cells[i]) for i in survey.used if cells[i]]
        if filled(cells) < 2 or any(map(is_numeral, numeric)):
            break
        dashes = [i for i in survey.used if key(cells[i]) == "-" and "+" not in survey.tallies[i]]  # for "no unit"
        if not survey.has_no_answers(
            ["" if i in dashes and numeric else cell for i, cell in enumerate(cells)], _HEADINGS
        ):
            break
        said = any(_LIKE_A_HEADING.fullmatch(word) for word in own or map(key, cells))
        if not (said or (own and numeric and not set(map(key, numeric)) <= words.MISSING)):
            break
        if any(survey.tallies[i][key(cells[i])] > 1 and len(survey.tallies[i]) < 3 for i in survey.used if cells[i]):
            break
        lines.append(line)
    return lines


def _is_note(survey: Survey, line: int, cells: Sequence[str], ends_a_part: bool) -> bool:
    """`ends_a_part` if only such rows stand between it and the end, or another header."""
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
    numeric, longest = survey.kind(position)
    length, apart = len(text.split()), ends_a_part and line - 1 in sheet.blank_lines
    if position in survey.used and not numeric:
        return length > max(longest, 2) or (apart and length > 1)
    return (
        (numeric and (length > 1 or not any(map(str.isdigit, text))))
        or length > max(longest, 2)
        or (apart and length > longest)
    )


def _check_for_another_table(survey: Survey, accounted: Sequence[int]) -> None:
    blank = set(survey.sheet.blank_lines) | set(accounted)
    for line, cells in survey.suspects:
        if line - 1 in blank and line not in blank and line > survey.first[0][0] and filled(cells) > 1:
            if any(cells[i] for i in survey.used) and survey.has_no_answers(cells) and not any(map(is_numeral, cells)):
                raise FourfoldError(
                    f"{survey.sheet.origin.place(line)} is not like the rows above it, and may begin another table or "
                    f"a note. If so, add {LINES(f'1:{line - 1}')}"
                )


def set_aside_text(survey: Survey) -> list[int]:
    """Take the rows that are only text out of the sheet. Returns the lines on which the header comes again."""
    sheet, repeats = survey.sheet, _repeats(survey)
    headings = [line for line in _headings(survey) if line not in repeats]
    notes: list[int] = []
    ends, tail = True, [line for line, _ in survey.last]
    for line, cells in reversed(survey.suspects):
        ends = (ends and line in tail) or line + 1 in repeats
        if line in repeats or line in headings:
            continue
        if _is_note(survey, line, cells, ends) or (line + 1 in repeats and filled(cells) == 1):
            notes.append(line)
        else:
            ends = False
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
    """Counts under a second header, with the same labels as under the first, are another table."""
    if repeats:
        part = (pl.col("line") > repeats[0]).alias("part")
        found = sheet.collect(sheet.frame.select(part, *map(text_of, labels)).unique())
        if not labels or found.drop("part").is_duplicated().any():
            raise FourfoldError(
                f"{sheet.origin.place(repeats[0])} begins a second table with the same rows. Choose one with "
                f"{LINES(f'1:{repeats[0] - 1}')} or {LINES(f'{repeats[0]}:')} or add them together with "
                f"{without(repeats)}"
            )
