"""Columns counted against each other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...core.checks import Floats, Ints
from ...core.errors import FourfoldError
from ...settings.files import ENCODING
from ...settings.spelling import Note
from ..levels.column import Column, Level
from ..sheet import Sheet


class Crossing:
    """The distinct combinations of some columns, with the number of rows and of subjects in each."""

    def __init__(self, sheet: Sheet, positions: Sequence[int]) -> None:
        self.frame = sheet.combinations(positions)
        if self.frame.is_empty():
            raise FourfoldError("There are no rows of data.")
        self.rows = self.frame["rows"].to_numpy().astype(np.int64)
        self.subjects = self.frame["subjects"].to_numpy().astype(float)

    @property
    def time(self) -> Floats:
        """In a sheet of rates."""
        return self.frame["time"].to_numpy()

    def codes(self, column: Column, groups: Iterable[Sequence[Level]]) -> Ints:
        """For each combination, the group that its level is in, or -1."""
        place = {text: i for i, levels in enumerate(groups) for level in levels for text in level.texts}
        return np.array([place.get(text, -1) for text in self.frame[str(column.position)]], np.int64)

    def strata(self, columns: Sequence[Column]) -> tuple[Ints, tuple[str, ...]]:
        """Each combination's stratum or -1, and the strata's names."""
        if not columns:
            return np.zeros(len(self.rows), np.int64), ()
        codes = np.column_stack([self.codes(column, ([level] for level in column.levels)) for column in columns])
        known = (codes >= 0).all(axis=1)
        present, which = np.unique(codes[known], axis=0, return_inverse=True)
        stratum = np.full(len(codes), -1)
        stratum[known] = which.ravel()
        names = (", ".join(column.levels[code].shown for column, code in zip(columns, row)) for row in present.tolist())
        return stratum, tuple(names)


def check_roles(sheet: Sheet, positions: Sequence[int]) -> None:
    for position in positions:
        if positions.count(position) > 1:
            raise FourfoldError(f"Column '{sheet.title(position)}' is named for two roles. Each needs its own.")


def notes_on(sheet: Sheet, shown: Iterable[str], others: Iterable[str] = ()) -> tuple[str, ...]:
    """The sheet's notes and `others`. A guessed code page is said if any of the text that is `shown` depends on it."""
    notes, shown = list(dict.fromkeys([*sheet.notes, *others])), list(shown)
    if spoiled := [text for text in shown if "\ufffd" in text]:
        notes.append(f"'{spoiled[0]}' has a byte that is not UTF-8, so it may be another spelling of a level.")
    if sheet.origin.guessed and not all(text.isascii() for text in (*shown, *notes)):
        notes.append(
            Note(
                f"The file is not UTF-8, and was read as {sheet.origin.guessed}.",
                f"If names look wrong, use {ENCODING}.",
            )
        )
    return tuple(notes)
