"""This module finds which levels evidently mean yes or no, and what a blank means. Their order never decides."""

from __future__ import annotations

from ...core.errors import listing
from ...settings.files import BLANK
from .. import words
from ..sheet import key
from .column import Column, Level, NearlyYesNo

_MOST_LEVELS = 200


def interpret(column: Column) -> None:
    """Give the levels their evident meanings, and merge those that are words for one answer."""
    if len(column.levels) > _MOST_LEVELS:
        return
    _assign_meanings(column.levels)
    _drop_likely_missing(column)
    for answer in (True, False):
        _merge(column, [level for level in column.levels if level.meaning is answer])


def _assign_meanings(levels: list[Level]) -> None:
    """Read each level by its label. If no label contradicts its code, read the remaining levels by their codes."""
    labels = {level.label for level in levels}
    codes = {level.code for level in levels}
    for level in levels:
        level.meaning = words.meaning(level.label, labels)
    by_code = {level: words.meaning(level.code, codes) for level in levels}
    labels_agree = all(
        level.meaning in (None, meaning) and not (meaning and words.is_denial(level.label))
        for level, meaning in by_code.items()
    )
    if labels_agree:
        for level in levels:
            if level.meaning is None:
                level.meaning = by_code[level]


def _drop_likely_missing(column: Column) -> None:
    """Take a level such as `unknown` or a dash as missing, if the other levels are just a yes and a no."""
    has_plus = any(level.label == "+" for level in column.levels)
    doubtful = [v for v in column.levels if v.label in words.MAYBE_MISSING and not v.names & column.kept]
    doubtful = [v for v in doubtful if v.label != "-" or not has_plus]
    if {v.meaning for v in column.levels if v not in doubtful} == {True, False}:
        column.drop(doubtful)
    elif len(column.levels) > 1:
        for level in doubtful:  # a dash beside anything but a plus could be "no" or "not known"
            level.meaning = None


def _merge(column: Column, same: list[Level]) -> None:
    """Merge levels that have the same meaning, such as `Y` and `yes`, unless they may be different groups."""
    roles = (words.CASES, words.NONCASES, words.EXPOSED, words.UNEXPOSED, {"control", "controls"})
    several_roles = sum(any(v.label in role for role in roles) for v in same) > 1
    several_arms = len({v.label.removesuffix("s") for v in same if v.label in words.ARMS}) > 1
    sides = [any(key(name) in v.names for v in same for name in side) for side in column.named]
    told_apart = sum(sides) > 1 or (
        any(sides) and len(same) == len(column.levels) and not all(words.is_plain(v.label) for v in same)
    )
    if len(same) < 2 or several_roles or several_arms or told_apart:
        return
    column.notes.append(f"In {column.title}, {listing(repr(v.shown) for v in same)} were taken as one level.")
    for other in same[1:]:
        same[0].shown += f"/{other.shown}"
        same[0].absorb(other)
        column.levels.remove(other)


def _ask_about_blanks(column: Column, blanks: list[Level], others_have_blanks: bool) -> NearlyYesNo:
    """Make the error that asks whether the blanks beside a column's only level are the opposite answer."""
    other = "yes" if column.levels[0].meaning is False else "no"
    prefix = f"{column.title}=" if others_have_blanks else ""
    empty = column.listed(blanks) if blanks[0].code else f"{blanks[0].rows:,} blanks"
    problem = f"{column.subject} has only {column.described(column.levels)} and {empty}"
    what = f"only {column.listed(column.levels)} and {empty}"
    fix = f"If those mean {other}, add {BLANK(prefix + other)}"
    unknown = f"if they are not known, add {BLANK(prefix + 'missing')}"
    return NearlyYesNo(f"{problem}{column.first_seen(blanks[0])}. {fix}; {unknown}", what, fix)


def interpret_blanks(column: Column, others_have_blanks: bool) -> tuple[Level, bool] | None:
    """Return the blanks as a level and the answer that they stand for, or None if they are missing.

    If a column has only one level and blanks, the blanks may be a box that was not ticked, so the user is asked.
    """
    answer, is_column_named = column.how.blank_means(column.sheet, column.position)
    undeclared = [
        level for level in column.missing if level.code in words.MISSING and not level.names & column.declared
    ]
    single = len(column.levels) == 1
    blanks = [level for level in undeclared if not level.code]
    if single and not blanks:
        blanks = undeclared
    if not blanks or answer in ("missing", "above"):
        return None
    if answer is None:
        if single:
            raise _ask_about_blanks(column, blanks, others_have_blanks)
        return None
    if not (is_column_named or single or all(words.is_plain(level.label) for level in column.levels)):
        column.notes.append(f"Blanks in {column.title} were left as missing, since its levels are not yes and no.")
        return None
    column.missing = [level for level in column.missing if level not in blanks]
    for level in blanks[1:]:
        blanks[0].absorb(level)
    blanks[0].shown = blanks[0].shown or "blank"
    column.notes.append(f"In {column.title}, {blanks[0].rows:,} blanks were read as {answer}.")
    return blanks[0], answer == "yes"
