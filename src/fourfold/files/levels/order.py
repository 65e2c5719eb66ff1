"""This module finds the order of an exposure's levels, which a test for trend needs."""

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
    """Find the levels that may mean missing, such as `unknown` or 99.

    A 9 is suspect only if the other codes stop well short of it.
    """
    has_gap = not any(level.code in ("6", "7", "8", "10") for level in levels)
    codes = [v for v in levels if words.is_sentinel(v.code) and (v.code != "9" or has_gap)]
    vouched_for = set() if column.sheet.typed else column.kept  # a typed table keeps every label unasked
    return [v for v in levels if (v.label in words.UNKNOWN or v in codes) and not v.names & vouched_for]


def _numeric_ranks(column: Column, levels: Sequence[Level]) -> list[int] | None:
    """Rank levels that are numbers or bands in one unit, with a word such as `none` first. Otherwise return None."""
    numbered = [level for level in levels if words.degree(level.label) != 0 or level.code[:1].isdigit()]
    units = {_NOT_A_UNIT.sub("", level.code) for level in numbered}
    if column.is_numeric and len(units) == 1 and all(re.search(r"\d", level.code) for level in numbered):
        return [column.levels.index(level) if level in numbered else -1 for level in levels]
    return None


def _ranks(column: Column, levels: Sequence[Level]) -> tuple[list[int] | None, bool]:
    """Rank the levels, and say whether their order is evident. The ranks are None if the file gives no order.

    A declared order or bands come first, then numbers, then words such as `low` and `high`, and then the order of a
    typed table. Numbers such as 1, 2, 3 may be mere codes, so their order is not evident.
    """
    if column.position in column.sheet.orders or all(level.span for level in levels):
        return [column.levels.index(level) for level in levels], True
    if (ranks := _numeric_ranks(column, levels)) is not None:
        are_codes = {level.code for level in levels} <= set(map(str, range(len(levels) + 1)))
        return ranks, not are_codes
    degrees = [words.degree(level.label) for level in levels]
    if None not in degrees and len(set(degrees)) == len(levels):
        return [degree or 0 for degree in degrees], True
    if column.sheet.typed:
        return [level.line for level in levels], False
    return None, False


def ordered_levels_of(column: Column, splits: Sequence[Split]) -> OrderedLevels | None:
    """Order an exposure's levels if several are compared with one reference, and otherwise return None.

    A level that may mean missing gets a note, and leaves the levels without an order.
    """
    if len(splits) < 2 or len({split.no.shown for split in splits}) > 1 or not splits[0].no.levels:
        return None
    sides = [splits[0].no, *(split.yes for split in splits)]
    levels = [side.levels[0] for side in sides]
    ranks, is_evident = _ranks(column, levels)
    if doubtful := _may_be_missing(column, levels):
        ranks = None
        is_evident = False
        column.notes.append(
            Note(
                f"{column.listed(doubtful)} was taken as a level of {column.title}.",
                f"If it means missing, add {column.as_missing(doubtful)}",
            )
        )
    order = list(range(len(sides)))
    if ranks:
        order.sort(key=ranks.__getitem__)
    was_sorted = column.sheet.typed and order != sorted(order, key=lambda i: levels[i].line)
    return OrderedLevels(tuple(sides[i].shown for i in order), bool(ranks), is_evident, was_sorted)
