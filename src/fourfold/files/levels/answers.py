"""The levels of a column whose meaning is evident: yes, no, and what a blank is. Their order never decides."""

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
    labels, codes = {v.label for v in column.levels}, {v.code for v in column.levels}
    for level in column.levels:
        level.meaning = words.meaning(level.label, labels)
    by_code = {v: words.meaning(v.code, codes) for v in column.levels}
    if all(v.meaning in (None, m) and not (m and words.is_denial(v.label)) for v, m in by_code.items()):
        for level in (level for level in column.levels if level.meaning is None):
            level.meaning = by_code[level]

    doubtful = [v for v in column.levels if v.label in words.MAYBE_MISSING and not v.names & column.kept]
    doubtful = [v for v in doubtful if v.label != "-" or "+" not in labels]
    if {v.meaning for v in column.levels if v not in doubtful} == {True, False}:
        column.drop(doubtful)
    elif len(column.levels) > 1:
        for level in doubtful:  # a dash beside anything but a plus could be "no" or "not known"
            level.meaning = None
    for answer in (True, False):
        _merge(column, [level for level in column.levels if level.meaning is answer])


def _merge(column: Column, same: list[Level]) -> None:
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


def settle_blanks(column: Column, others_have_blanks: bool) -> tuple[Level, bool] | None:
    """The blanks and the answer that they stand for, if they are not missing.

    Where a column has one level and blanks, they may be the other level: a box not ticked. That is a question.
    """
    answer, own = column.how.blank_means(column.sheet, column.position)
    undeclared = [
        level for level in column.missing if level.code in words.MISSING and not level.names & column.declared
    ]
    single = len(column.levels) == 1
    blanks = [level for level in undeclared if not level.code] or (undeclared if single else [])
    if not blanks or answer in ("missing", "above"):
        return None
    if answer is None:
        if not single:
            return None
        other = "yes" if column.levels[0].meaning is False else "no"
        prefix = f"{column.title}=" if others_have_blanks else ""
        empty = f"{blanks[0].rows:,} blanks" if not blanks[0].code else column.listed(blanks)
        problem = f"{column.subject} has only {column.described(column.levels)} and {empty}"
        what = f"only {column.listed(column.levels)} and {empty}"
        fix = f"If those mean {other}, add {BLANK(prefix + other)}"
        unknown = f"if they are not known, add {BLANK(prefix + 'missing')}"
        raise NearlyYesNo(f"{problem}{column.first_seen(blanks[0])}. {fix}; {unknown}", what, fix)
    if not (own or single or all(words.is_plain(level.label) for level in column.levels)):
        column.notes.append(f"Blanks in {column.title} were left as missing, since its levels are not yes and no.")
        return None
    column.missing = [level for level in column.missing if level not in blanks]
    for level in blanks[1:]:
        blanks[0].absorb(level)
    blanks[0].shown = blanks[0].shown or "blank"
    column.notes.append(f"In {column.title}, {blanks[0].rows:,} blanks were read as {answer}.")
    return blanks[0], answer == "yes"
