"""The order of an exposure's levels, for a trend."""

from __future__ import annotations

from collections.abc import Sequence

from .. import words
from .column import Column, Level
from .sides import Split


def _ranks(column: Column, levels: Sequence[Level]) -> list[int] | None:
    """None if the order is only that in which subjects happen to come."""
    places, by_word = [column.levels.index(level) for level in levels], [words.degree(level.label) for level in levels]
    if column.position in column.sheet.orders or column.is_numeric:
        return [
            -1 if degree == 0 and not level.code[:1].isdigit() else i
            for i, degree, level in zip(places, by_word, levels)
        ]
    if None not in by_word and len(set(by_word)) == len(levels):
        return [degree or 0 for degree in by_word]
    return places if column.sheet.typed else None


def ladder_of(column: Column, splits: Sequence[Split]) -> tuple[tuple[str, ...], bool]:
    """If several levels share one reference: the names of them all, and whether those are in a real order."""
    if len(splits) < 2 or len({split.no.shown for split in splits}) > 1 or not splits[0].no.levels:
        return (), False
    sides = [splits[0].no, *(split.yes for split in splits)]
    ranks = _ranks(column, [side.levels[0] for side in sides])
    return tuple(
        side.shown for _, side in sorted(zip(ranks or range(len(sides)), sides), key=lambda pair: pair[0])
    ), bool(ranks)
