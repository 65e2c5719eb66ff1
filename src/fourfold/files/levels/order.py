"""The order of an exposure's levels, for a trend."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...kinds.tables.table import OrderedLevels
from ...settings.spelling import Note
from .. import words
from .column import Column, Level
from .sides import Split

_NOT_A_UNIT = re.compile(r"\b(?:to|under|over|and|or|more|less|than|up|plus|above|below)\b|[\W\d_]|s\b")


def _may_be_missing(column: Column, levels: Sequence[Level]) -> list[Level]:
    """`unknown`, or a code such as 99. A 9 is one only beside codes that stop well short of it."""
    has_gap = not any(level.code in ("6", "7", "8", "10") for level in levels)
    codes = [v for v in levels if words.is_sentinel(v.code) and (v.code != "9" or has_gap)]
    vouched_for = set() if column.sheet.typed else column.kept  # a typed table keeps every label unasked
    return [v for v in levels if (v.label in words.UNKNOWN or v in codes) and not v.names & vouched_for]


def _ranks(column: Column, levels: Sequence[Level]) -> tuple[list[int] | None, bool]:
    """With whether the order is evident. None if it is only that in which subjects happen to come."""
    places, by_word = [column.levels.index(level) for level in levels], [words.degree(level.label) for level in levels]
    if column.position in column.sheet.orders or all(level.span for level in levels):
        return places, True
    figured = [level for level, degree in zip(levels, by_word) if degree != 0 or level.code[:1].isdigit()]
    units = {_NOT_A_UNIT.sub("", level.code) for level in figured}
    if column.is_numeric and len(units) == 1 and all(re.search(r"\d", level.code) for level in figured):
        are_codes = {level.code for level in levels} <= set(map(str, range(len(levels) + 1)))
        return [place if level in figured else -1 for place, level in zip(places, levels)], not are_codes
    if None not in by_word and len(set(by_word)) == len(levels):
        return [degree or 0 for degree in by_word], True
    return ([level.line for level in levels] if column.sheet.typed else None), False


def ordered_levels_of(column: Column, splits: Sequence[Split]) -> OrderedLevels | None:
    """If several levels share one reference. A level that may mean missing gets a note, and leaves them no order."""
    if len(splits) < 2 or len({split.no.shown for split in splits}) > 1 or not splits[0].no.levels:
        return None
    sides = [splits[0].no, *(split.yes for split in splits)]
    levels = [side.levels[0] for side in sides]
    ranks, is_evident = _ranks(column, levels)
    if doubtful := _may_be_missing(column, levels):
        ranks, is_evident = None, False
        column.notes.append(
            Note(
                f"{column.listed(doubtful)} was taken as a level of {column.title}.",
                f"If it means missing, add {column.as_missing(doubtful)}",
            )
        )
    order = sorted(range(len(sides)), key=lambda i: ranks[i] if ranks else i)
    was_sorted = column.sheet.typed and order != sorted(order, key=lambda i: levels[i].line)
    return OrderedLevels(tuple(sides[i].shown for i in order), bool(ranks), is_evident, was_sorted)
