"""In a column of ticked answers, a cell such as `Rice, Trifle` lists all that its subject ticked."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ..sheet import key
from .column import Level


def _separator(levels: Sequence[Level]) -> str:
    """Choose the pattern that separates the answers in a cell.

    A comma between digits is taken as part of a number, unless a cell such as `1,2,4` shows that it is not.
    """
    if any(re.search("[;|]", level.label) for level in levels):
        return "[;|]"
    if any(re.fullmatch(r"\d\d?(?:,\d\d?){2,}", level.label) for level in levels):
        return ","
    return r",(?!\d)|(?<!\d),"


class Ticks:
    """`Ticks` reads each level of a column as a list of answers."""

    def __init__(self, levels: Sequence[Level]) -> None:
        separator = re.compile(_separator(levels))
        self.shown: dict[str, str] = {}
        """The key of each answer is mapped to its first spelling in the file."""
        self.answers: dict[Level, set[str]] = {}
        for level in levels:
            parts = [part.strip() for part in separator.split(level.shown) if part.strip()]
            self.answers[level] = set(map(key, parts))
            for part in parts:
                self.shown.setdefault(key(part), part)

    @property
    def are_evident(self) -> bool:
        """Say whether the cells are clearly lists: one has two answers that each occur in another level too.

        The parts of a level such as `Yes, daily` do not both recur, so they are not taken as answers.
        """
        uses = Counter(answer for answers in self.answers.values() for answer in answers)
        return any(sum(uses[answer] > 1 for answer in answers) > 1 for answers in self.answers.values())

    def holding(self, name: str) -> list[Level]:
        """Return the levels that list an answer."""
        return [level for level, answers in self.answers.items() if key(name) in answers]
