"""This module reads the user's words for levels: names, lists, comparisons, bands and conditions on rows."""

from __future__ import annotations

import math
import operator
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

from ...core.errors import FourfoldError, listing
from ...settings.files import BLANK, CUT, WHERE
from ...settings.spelling import Note, Setting
from .. import words
from ..numerals import measurements
from ..request import ByColumn, Reading, as_list, qualified
from ..sheet import Sheet, key, spelling
from .answers import interpret
from .column import Column, Level
from .ticks import Ticks

_COMPARISON = re.compile(r"\s*(>=|<=|!=|>|<|≥|≤)\s*(\S.*)")
_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
}
_OPPOSITES = {">=": "<", ">": "<=", "<=": ">", "<": ">="}
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Chosen(NamedTuple):
    """`Chosen` holds the levels that a setting selects, and the name under which they are shown."""

    levels: list[Level]
    shown: str
    opposite: str | None = None
    """A comparison such as `>=65` has an opposite, `<65`, which names the levels that do not meet it."""
    is_ticked: bool = False
    """A choice is ticked if its levels are the lists that hold a ticked answer."""


def joined(levels: Sequence[Level]) -> str:
    """Name several levels as one, with slashes between them."""
    return "/".join(level.shown for level in levels) or "(none)"


def _called(column: Column, name: str) -> list[Level]:
    """Find the levels that a name fits, trying in turn its exact spelling, its key, its meaning and a first word."""
    answer = words.meaning(key(name), ())
    for fits in (
        lambda v: spelling(name) in v.spellings,
        lambda v: key(name) in v.names,
        lambda v: answer is not None and v.meaning is answer and words.meaning(v.label, ()) is answer,
        lambda v: v.label.startswith(key(name) + " "),  # "rural" for "rural area"
    ):
        if found := [level for level in column.levels if fits(level)]:
            return found
    return []


def is_level(column: Column, name: str) -> bool:
    return any(key(name) in level.names for level in column.levels)


def is_rest(column: Column, given: Sequence[str]) -> bool:
    """Say whether the user wrote `rest` to mean all other levels, and not a level of that name."""
    return list(map(key, given)) == ["rest"] and not is_level(column, "rest")


def _takes_in_numbers(column: Column, item: str) -> bool:
    """Say whether a level such as `>200` is also true of some of the column's plain numbers, such as 250."""
    sign, bound = _COMPARISON.findall(item.replace("≥", ">=").replace("≤", "<="))[0]
    limit, *numbers = (text.replace(",", ".") for text in (bound, *(level.code for level in column.levels)))
    if sign not in _OPERATORS or not _PLAIN.fullmatch(limit):
        return False
    return any(_OPERATORS[sign](float(text), float(limit)) for text in numbers if _PLAIN.fullmatch(text))


def is_comparison(column: Column, given: Sequence[str]) -> bool:
    """Say whether any item is a comparison such as `>=65`, and not just the name of a level."""
    comparisons = [item for item in given if _COMPARISON.fullmatch(item)]
    return any(not is_level(column, item) or _takes_in_numbers(column, item) for item in comparisons)


def _undecided(column: Column, level: Level, cut_point: str) -> FourfoldError:
    """Make the error for a result such as `<0.5`, which could lie on either side of a cut-point of 0.3."""
    fault = f"'{level.shown}' could lie on either side of {cut_point}"
    return FourfoldError(
        f"{column.sheet.fault_at(level.line, column.position, fault)} Move the cut-point out of that range, or write "
        "the measured values in the file."
    )


def _spans(column: Column, bound: str, item: str) -> tuple[dict[Level, tuple[Any, Any]], Any]:
    """Put each level's least and greatest value, and a comparison's bound, on one scale.

    The scale is of dates, of the values in bands, of places among ordered categories, or else of the levels' own
    numbers.
    """
    if _DATE.fullmatch(bound) and all(_DATE.match(level.code) for level in column.levels):
        return {level: (level.code[:10],) * 2 for level in column.levels}, bound
    decimal = "," if "," in bound else "."
    number = measurements([key(bound)], "", decimal).get(key(bound))
    if number is not None and all(level.span for level in column.levels):
        return {level: level.span for level in column.levels if level.span}, number
    order = column.sheet.orders.get(column.position)
    if order and key(bound) in order:
        return {level: (order.index(level.code),) * 2 for level in column.levels}, order.index(key(bound))
    spans = column.spans(f"'{item}'")
    if number is None:
        if not is_level(column, bound):
            raise FourfoldError(
                f"'{item}' must compare with a number, or with one of the ordered levels of '{column.title}'."
            )
        number = spans[_called(column, bound)[0]][0]
    return spans, number


def _compared(column: Column, item: str, setting: Setting) -> Chosen:
    """Choose the levels that meet a comparison, and refuse a level that lies on both sides of its bound."""
    sign, bound = _COMPARISON.findall(item)[0]
    sign = sign.replace("≥", ">=").replace("≤", "<=")
    if sign == "!=":
        others = choose(column, [bound], setting)
        return Chosen(
            [level for level in column.levels if level not in others.levels], f"not {others.shown}", others.shown
        )
    spans, limit = _spans(column, bound.strip(), item)
    meets = {level: {_OPERATORS[sign](end, limit) for end in span} for level, span in spans.items()}
    if divided := [level for level, answers in meets.items() if len(answers) > 1]:
        level = divided[0]
        if not level.span:
            raise _undecided(column, level, bound)
        raise FourfoldError(
            f"For {setting}, '{item}' divides the band '{level.shown}'. Compare at one of the cut-points."
        )
    return Chosen(
        [level for level, answers in meets.items() if True in answers], sign + bound, _OPPOSITES[sign] + bound
    )


def _names_in(column: Column, given: Sequence[str]) -> list[str]:
    """Split at commas into the longest runs that are levels, since a level may have commas in it."""
    names = []
    for item in given:
        parts = item.split(",")
        while parts:
            size = next((n for n in range(len(parts), 1, -1) if is_level(column, ",".join(parts[:n]))), 1)
            names.append(",".join(parts[:size]).strip())
            parts = parts[size:]
    return names


def ticked(column: Column, ticks: Ticks, names: Sequence[str]) -> Chosen:
    """Choose the levels that list any of some ticked answers, and note that the column was read as lists."""
    levels = [level for level in column.levels if any(level in ticks.holding(name) for name in names)]
    shown = " or ".join(ticks.shown[key(name)] for name in names)
    note = f"{column.title} was read as lists of ticked answers: an answer stands for all who ticked it."
    has_blanks = any(not level.code for level in column.missing)
    if has_blanks and column.how.blank_means(column.sheet, column.position)[0] is None:
        note = Note(note, f"If a blank means that none was ticked, add {BLANK(f'{column.title}=no')}")
    if note not in column.notes:
        column.notes.append(note)
    return Chosen(levels, shown, is_ticked=True)


def _is_one_comparison(column: Column, given: Sequence[str]) -> bool:
    """Say whether a setting is a single comparison, as `>=1,5` is, and not a list such as `<5,>10`."""
    if len(given) != 1 or not is_comparison(column, given) or re.search(r", ?[<>≤≥]", given[0]):
        return False
    return "," not in given[0] or not all(is_level(column, part) for part in given[0].split(","))


def _level_called(column: Column, ticks: Ticks, name: str, setting: Setting) -> Level:
    """Find the one level that a name fits, and refuse a name that fits none or several."""
    found = _called(column, name)
    if len(found) == 1 and (not ticks.are_evident or is_level(column, name)):
        return found[0]
    known = f"Its levels are {column.described(column.levels)}."
    if ticks.are_evident:
        known = f"Its answers are {listing(map(repr, ticks.shown.values()))}."
    fault = "fits several levels" if len(found) > 1 else "is not a level"
    raise FourfoldError(f"For {setting}, '{name}' {fault} of column '{column.title}'. {known}")


def choose(column: Column, given: Sequence[str], setting: Setting) -> Chosen:
    """Choose the levels that a setting names. A value that is itself a level wins over any syntax in it."""
    if _is_one_comparison(column, given):
        return _compared(column, given[0], setting)
    ticks = Ticks(column.levels)
    names = list(given) if all(map(ticks.holding, given)) else _names_in(column, given)
    answers = [name for name in names if ticks.holding(name) and (ticks.are_evident or not is_level(column, name))]
    if answers == names:
        return ticked(column, ticks, names)
    levels: list[Level] = []
    for name in names:
        if name in answers:
            found = ticked(column, ticks, [name]).levels
        elif is_comparison(column, [name]):
            found = _compared(column, name, setting).levels
        else:
            found = [_level_called(column, ticks, name, setting)]
        levels += [level for level in found if level not in levels]
    if is_comparison(column, given) and len(levels) > 4:
        return Chosen(levels, ", ".join(given))
    return Chosen(levels, joined(levels))


def cut_points(sheet: Sheet, given: ByColumn | None, usable: Sequence[int]) -> dict[int, list[float]]:
    """Parse the cut-points of each column that is cut, and refuse a column that is not among the `usable`."""
    cuts = {}
    for position, text in qualified(sheet, given):
        try:
            points = [float(part) for part in text.split(",")]
        except ValueError:
            points = []
        if position is None or not points or points != sorted(set(points)) or not all(map(math.isfinite, points)):
            raise FourfoldError(f"{CUT} takes a column and rising numbers, as in age=45,65; not '{text}'.")
        if position not in usable:
            raise FourfoldError(
                f"Column '{sheet.title(position)}' is cut but not used. Give it a role too, or leave it out of {CUT}."
            )
        cuts[position] = points
    return cuts


def cut(column: Column, points: Sequence[float]) -> None:
    """Replace the levels with bands, each of which includes its lower end."""
    ends = [f"{point:.12g}" for point in points]
    names = [
        f"under {ends[0]}",
        *(f"{low} to under {high}" for low, high in zip(ends, ends[1:])),
        f"{ends[-1]} and over",
    ]
    bands: dict[int, Level] = {}
    for level, (low, high) in column.spans(str(CUT)).items():
        place = bisect_right(points, low)
        if place != bisect_right(points, high):
            raise _undecided(column, level, ends[place])
        name = names[place]
        band = bands.setdefault(place, Level(name, name, name, level.line, spellings=[name], names={name}))
        band.rows += level.rows
        band.texts |= level.texts
        least, greatest = band.span or (low, high)
        band.span = (min(low, least), max(high, greatest))
    column.levels = [bands[place] for place in sorted(bands)]
    sizes = "; ".join(
        f"{name} ({bands[place].rows if place in bands else 0:,} rows)" for place, name in enumerate(names)
    )
    column.notes.append(f"{column.title} was cut into bands: {sizes}.")


def condition_columns(sheet: Sheet, how: Reading) -> list[tuple[int, str]]:
    """Split each condition of `where` into its column's position and its level or comparison."""
    conditions = []
    for item, (position, text) in zip(as_list(how.where), qualified(sheet, how.where)):
        if position is None:
            raise FourfoldError(
                f"{WHERE} takes a column with a level or a comparison, as in day=1 or 'age>=65'; not '{item}'."
            )
        conditions.append((position, text))
    return conditions


def _is_one_of(position: int, levels: Sequence[Level]) -> pl.Expr:
    return pl.col(str(position)).fill_null("").is_in([text or "" for level in levels for text in level.texts])


def keep_where(sheet: Sheet, how: Reading) -> None:
    """Keep the rows that meet every condition. A row whose value is missing meets none."""
    conditions = condition_columns(sheet, how)
    if not conditions:
        return
    combinations = sheet.combinations(position for position, _ in conditions)
    meets = []
    is_known = []
    phrases = []
    notes = []
    for position, text in conditions:
        column = Column(sheet, position, how, [[text]])
        if not is_comparison(column, [text]):
            interpret(column)
        chosen = choose(column, [text], WHERE)
        meets.append(_is_one_of(position, chosen.levels))
        is_known.append(_is_one_of(position, column.levels))
        if chosen.opposite:  # a comparison is shown with its own sign
            phrases.append(f"{column.title} {chosen.shown}")
        else:
            phrases.append(f"{column.title} = {chosen.shown}")
        notes += column.notes
    used = int(combinations.filter(*meets)["rows"].sum())
    if not used:
        raise FourfoldError(f"No row meets {WHERE}. Check its levels and comparisons.")
    known = int(combinations.filter(*is_known)["rows"].sum())
    lacking = ""
    if unknown := int(combinations["rows"].sum()) - known:
        lacking = f", and not the {unknown:,} in which {'it' if len(conditions) == 1 else 'one of those'} is missing"
    sheet.notes.extend([f"Only rows with {' and '.join(phrases)} were used: {used:,} of {known:,}{lacking}.", *notes])
    sheet.frame = sheet.frame.filter(*meets)
