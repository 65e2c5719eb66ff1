"""A column of times at risk, and what can be wrong with one."""

from __future__ import annotations

import math

import numpy as np
import polars as pl

from ...core.checks import Floats, Mask
from ...core.errors import FourfoldError, counted
from ...core.spelling import flag
from ...kinds.rates.rates import LEAST_TIME, MOST_TIME
from .. import words
from ..numerals import parse_measurements
from ..request import Reading, qualified
from ..sheet import Sheet, key
from .column import parts_of

_ENOUGH = 10  # rows, for a code to stand out from them


def is_usable(times: Floats) -> Mask:
    return (times >= LEAST_TIME) & (times <= MOST_TIME)


def fault_of(text: str, time: float, events: float) -> str:
    """Of a time that is not usable. It is NaN if the text is no number."""
    shown, had = f"'{text.strip()[:40]}'", f"{counted(int(events), 'event')} but " if events > 0 else ""
    if key(text) in words.MISSING:
        return f"the row has {had}no time at risk"
    if math.isnan(time):
        return f"{shown} is not a number; give every time as a plain number, in one unit"
    if time < 0:
        return f"{shown} is negative, which a time at risk cannot be"
    if time == 0:
        return f"the row has {had}a time at risk of 0"
    return f"{shown} is not from {LEAST_TIME:g} to {MOST_TIME:g}; use another unit"


def own_codes(sheet: Sheet, position: int, given: object) -> set[str]:
    """The keys of those of the user's codes that are for a column."""
    return {key(part) for at, text in qualified(sheet, given) if at in (None, position) for part in parts_of([text])}


def is_among(texts: pl.Series, keys: set[str] | frozenset[str]) -> Mask:
    """Quick for a column with many values, as it tries only the usual spellings of each key."""
    forms = [form for word in keys for form in (word, f"{word}.0")]
    return texts.fill_null("").str.strip_chars().str.to_lowercase().is_in(forms).to_numpy()


def ask_about_a_code(sheet: Sheet, position: int, how: Reading, values: Floats, lines: pl.Series) -> None:
    """A 999 far above the other values would be added to them without a word."""
    top = np.max(values, initial=0, where=~np.isnan(values))
    others, code = values[values < top], f"{top:g}"
    if len(others) < _ENOUGH or not words.is_sentinel(code) or code in own_codes(sheet, position, how.not_missing):
        return
    if top - others.max() > 2 * max(np.ptp(others), 1):
        setting = f"{sheet.title(position)}={code}"
        fault = f"{code} is far from the other values, {others.min():g} to {others.max():g}"
        raise FourfoldError(
            f"{sheet.fault_at(lines[int(np.argmax(values == top))], position, fault)} If that means missing, add "
            f"{flag('--missing', setting)}; if it is a real value, add {flag('--not-missing', setting)}"
        )


def read_times(sheet: Sheet, frame: pl.DataFrame, position: int, events: Floats, how: Reading, empty: bool) -> Floats:
    """Each row's time, or NaN where it is missing. If rows may be `empty`, one without events may have a time of 0."""
    texts = frame[str(position)].fill_null("")
    times = parse_measurements(texts, sheet.origin.delimiter, how.decimal).to_numpy(writable=True)
    declared = is_among(texts, own_codes(sheet, position, how.missing))
    times[declared] = np.nan
    is_harmless = ~(events > 0) & (is_among(texts, words.MISSING) | (empty & (times == 0)))
    if len(bad := np.flatnonzero(~(is_usable(times) | declared | is_harmless))):
        row, title = int(bad[0]), sheet.title(position)
        message = sheet.fault_at(frame["line"][row], position, fault_of(texts[row], times[row], events[row]))
        more = f" {counted(len(bad) - 1, 'more row')} cannot be used." if len(bad) > 1 else ""
        is_word = np.isnan(times[row]) and key(texts[row]) not in words.MISSING
        if is_word or words.is_sentinel(key(texts[row])):
            fix = f"if it means missing, add {flag('--missing', f'{title}={texts[row].strip()}')}"
        else:
            fix = f"to leave out every row without a positive time, add {flag('--where', f'{title}>0')}"
        raise FourfoldError(f"{message}{more} Correct it; or {fix}")
    ask_about_a_code(sheet, position, how, times, frame["line"])
    return times
