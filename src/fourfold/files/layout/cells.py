"""This module reads the columns of counts and times in a file of records, and finds the rows that lack one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...core.checks import Floats, Ints, Mask
from ...core.errors import FourfoldError
from ...settings.files import BLANK
from .. import words
from ..numerals import parse_counts, parse_measurements
from ..request import Reading, qualified
from ..sheet import Fault, Sheet, key
from .sums import RowFigures

Faults = dict[int, tuple[int, str | Fault]]
"""Each bad row maps to the position of the column at fault, and to what is wrong."""


@dataclass(frozen=True)
class CountColumns:
    """This record holds the counts of each row of a frame. A count that is at fault or not reported is 0."""

    frame: pl.DataFrame
    counts: Ints
    """The array has one row for each column of counts."""
    figures: RowFigures
    """The figures are the counts and then any times, with a row for each row of the frame."""
    faults: Faults
    unreported: Mask
    """The mask marks the rows in which a figure is not reported."""

    @property
    def lines(self) -> Ints:
        """Give each row's line number in the file."""
        return self.frame["line"].to_numpy()


def _missing_codes(sheet: Sheet, position: int, variables: Sequence[int], how: Reading) -> set[str]:
    """List what means `not reported` in a column of counts.

    A whole number that `missing` gives without a column is left to a variable that has it, since 9 is a usual count.
    """
    codes = set(words.MISSING | words.NOT_REPORTED) - {""}
    for column, text in qualified(sheet, how.missing):
        for code in map(key, text.split(",")):
            is_a_level = any(key(value.text or "") == code for i in variables for value in sheet.values(i))
            if column == position or (column is None and not (code.isdecimal() and is_a_level)):
                codes.add(code)
    return codes


def _read_blanks(sheet: Sheet, position: int, texts: pl.Series, how: Reading) -> pl.Series:
    """Write 0 in the blanks of a column, if the user says that they mean none."""
    if how.blank_means(sheet, position)[0] != "no" or not (texts == "").any():
        return texts
    sheet.notes.append(f"In {sheet.title(position)}, a blank was read as 0.")
    return texts.replace("", "0")


def _ask_about_a_blank(sheet: Sheet, position: int) -> Fault:
    """Describe a blank count, with the settings that would say what it means."""
    title = sheet.title(position)
    hint = (
        f"If that means none, add {BLANK(f'{title}=no')} and if it is not known, add "
        f"{BLANK(f'{title}=missing')} to say so."
    )
    return Fault("is blank", hint=hint)


def _read_times(sheet: Sheet, position: int, texts: pl.Series, how: Reading) -> Floats:
    """Parse a column of times, and name the column in any error."""
    try:
        return parse_measurements(texts, sheet.origin.delimiter, how.decimal).to_numpy()
    except FourfoldError as error:
        raise FourfoldError(f"Column '{sheet.title(position)}': {error.args[0]}") from None


def read_cells(
    sheet: Sheet,
    frame: pl.DataFrame,
    counts: Sequence[int],
    times: Sequence[int],
    variables: Sequence[int],
    how: Reading,
) -> CountColumns:
    """Read the columns of `counts`. The `times` serve only to check totals; their faults are found elsewhere."""
    texts = {i: frame[str(i)].fill_null("").str.strip_chars() for i in (*counts, *times)}
    unreported = np.all([(own == "").to_numpy() for own in texts.values()], axis=0) & (len(texts) > 2)
    for position, own in texts.items():
        codes = _missing_codes(sheet, position, variables, how)
        if how.blank_means(sheet, position)[0] == "missing":
            codes.add("")
        forms = [form for code in codes for form in (code, f"{code}.0")]
        is_missing = own.str.to_lowercase().is_in(forms).to_numpy()
        if position in counts or len(times) > 1:  # a file of subjects' times has its own rules for them
            unreported |= is_missing
    columns = [_read_blanks(sheet, i, texts[i], how) for i in counts]
    values, bad = parse_counts(columns, sheet.origin.delimiter, how.decimal)
    values[:, unreported] = 0
    faults: Faults = {
        row: (counts[i], fault if columns[i][row] else _ask_about_a_blank(sheet, counts[i]))
        for row, (i, fault) in sorted(bad.items())
        if not unreported[row]
    }
    durations = [_read_times(sheet, i, texts[i], how) for i in times]
    figures = np.nan_to_num(np.column_stack([*values, *durations]).astype(float)) * ~unreported[:, None]
    return CountColumns(frame, values, RowFigures(figures, len(counts)), faults, unreported)
