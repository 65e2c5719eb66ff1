"""A `Crossing` cross-classifies a sheet's rows by some of its columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...core.checks import Floats, Ints, Mask
from ...core.errors import FourfoldError
from ...settings.files import ENCODING
from ...settings.spelling import Note
from ..levels.column import Column, Level
from ..levels.sides import Split
from ..sheet import Sheet


class Crossing:
    """A crossing holds the distinct combinations of some columns, with the numbers of rows and subjects in each."""

    def __init__(self, sheet: Sheet, positions: Sequence[int]) -> None:
        self.frame = sheet.combinations(positions)
        if self.frame.is_empty():
            raise FourfoldError("There are no rows of data.")
        self.rows = self.frame["rows"].to_numpy().astype(np.int64)
        self.subjects = self.frame["subjects"].to_numpy().astype(float)

    @property
    def time(self) -> Floats:
        """Return each combination's time at risk in a sheet of rates, or its size in a sheet of arms."""
        return self.frame["time"].to_numpy()

    def codes(self, column: Column, groups: Iterable[Sequence[Level]]) -> Ints:
        """Number each combination by which of the `groups` has its level of a column, or -1 if none has."""
        place = {text: i for i, levels in enumerate(groups) for level in levels for text in level.texts}
        return np.array([place.get(text, -1) for text in self.frame[str(column.position)]], np.int64)

    def sides(self, column: Column, split: Split) -> Ints:
        """Code each combination as 0 on the yes side of a split, 1 on its no side, and -1 on neither."""
        return self.codes(column, (split.yes.levels, split.no.levels))

    def is_known(self, column: Column) -> Mask:
        """Mark the combinations in which a column is not missing."""
        return self.codes(column, [column.levels]) >= 0

    def strata(self, columns: Sequence[Column]) -> tuple[Ints, tuple[str, ...]]:
        """Number each combination's stratum, with -1 where it is missing, and name the strata that occur."""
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
    """Refuse a column that is named for two roles."""
    for position in positions:
        if positions.count(position) > 1:
            raise FourfoldError(f"Column '{sheet.title(position)}' is named for two roles. Each needs its own.")


def notes_on(sheet: Sheet, shown: Iterable[str], others: Iterable[str] = ()) -> tuple[str, ...]:
    """Gather the sheet's notes and `others`, and add a note if any text that is `shown` may be wrongly decoded."""
    notes = list(dict.fromkeys([*sheet.notes, *others]))
    shown = list(shown)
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
