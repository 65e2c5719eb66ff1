"""A column of ticked answers, in which a cell such as `Rice, Trifle` lists all that its subject ticked."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ..sheet import key
from .column import Level


def _separator(levels: Sequence[Level]) -> str:
    """A comma between digits is taken as part of a number, unless a cell such as `1,2,4` shows that it is not."""
    if any(re.search("[;|]", level.label) for level in levels):
        return "[;|]"
    if any(re.fullmatch(r"\d\d?(?:,\d\d?){2,}", level.label) for level in levels):
        return ","
    return r",(?!\d)|(?<!\d),"


class Ticks:
    """The answers that a column's levels hold, if each level is read as a list."""

    def __init__(self, levels: Sequence[Level]) -> None:
        separator = re.compile(_separator(levels))
        self.shown: dict[str, str] = {}
        """How the file writes each answer's key."""
        self.answers: dict[Level, set[str]] = {}
        for level in levels:
            parts = [part.strip() for part in separator.split(level.shown) if part.strip()]
            self.answers[level] = set(map(key, parts))
            for part in parts:
                self.shown.setdefault(key(part), part)

    @property
    def are_evident(self) -> bool:
        """Whether some list has two answers that each occur elsewhere too, as the parts of `Yes, daily` do not."""
        uses = Counter(answer for answers in self.answers.values() for answer in answers)
        return any(sum(uses[answer] > 1 for answer in answers) > 1 for answers in self.answers.values())

    def holding(self, name: str) -> list[Level]:
        """The levels that list an answer."""
        return [level for level, answers in self.answers.items() if key(name) in answers]
