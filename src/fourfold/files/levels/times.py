"""This module reads the columns of amounts in a file of rates: times at risk and numbers of events."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from ...core.checks import Floats, Mask
from ...core.errors import FourfoldError, counted, listing
from ...kinds.rates.rates import LEAST_TIME, MOST_TIME
from ...settings.files import BLANK, MISSING, NOT_MISSING, WHERE
from ...settings.spelling import Note, Setting, Try, prefixed
from .. import words
from ..numerals import doubt_about_marks, parse_counts, parse_measurements
from ..request import Reading
from ..sheet import Sheet, key
from .column import own_codes
from .dates import is_date

_ENOUGH = 10  # rows, for a code to stand out from them by their range alone
_MOST_CODES = 6
_WITH_A_UNIT = r"^(?P<number>[-+]?[\d.,'’ ]*\d)\s*(?P<unit>\p{L}[\p{L} -]*)\.?$"


def is_usable(times: Floats) -> Mask:
    return (times >= LEAST_TIME) & (times <= MOST_TIME)


def fault_of(text: str, time: float, events: float) -> str:
    """Say what is wrong with a time that is not usable. `time` is NaN if the text is not a number."""
    shown = f"'{text.strip()[:40]}'"
    had = f"{counted(int(events), 'event')} but " if events > 0 else ""
    if key(text) in words.MISSING:
        return f"the row has {had}no time at risk"
    if math.isnan(time) and is_date(text):
        return f"{shown} is a date, and not a length of time"
    if math.isnan(time):
        return f"{shown} is not a number; give every time as a plain number, in one unit"
    if time < 0:
        return f"{shown} is negative, which a time at risk cannot be"
    if time == 0:
        return f"the row has {had}a time at risk of 0"
    return f"{shown} is not from {LEAST_TIME:g} to {MOST_TIME:g}; use another unit"


def is_among(texts: pl.Series, keys: set[str] | frozenset[str]) -> Mask:
    """Mark the texts that have one of some keys. For speed, only the usual spellings of each key are tried."""
    if not keys:
        return np.zeros(len(texts), bool)
    forms = [word + zeros for word in keys for zeros in ("", ".0", ".00", ",0", ",00") if word or not zeros]
    return texts.fill_null("").str.strip_chars().str.to_lowercase().is_in(forms).to_numpy()


def _for_column(setting: Setting, title: str, values: Sequence[str]) -> Try:
    return setting(*(f"{title}={value}" for value in values))


def _is_like_a_code(text: str) -> bool:
    return words.is_sentinel(text) or bool(re.fullmatch(r"-[78]|99+(?:\d|\.9+)", text))


def _stands_apart(value: float, others: Floats) -> bool:
    """Say whether a value is so far above the `others` that it is unlikely to be one of their kind.

    This is a rule of thumb. Beside few others, the value must be at least 77 and over ten times their greatest. Beside
    many, its gap above their greatest must be over twice their range, or over half of it for a value of 97 or more.
    """
    if len(others) < _ENOUGH:
        return len(others) > 1 and value >= 77 and value > 10 * others.max()
    least_gap_in_ranges = 2 if value < 97 else 0.5
    return bool(value - others.max() > least_gap_in_ranges * max(np.ptp(others), 1))


def ask_about_codes(sheet: Sheet, position: int, how: Reading, values: Floats, lines: pl.Series) -> None:
    """Ask about codes such as 999 and 888 that are far above the other values, before they are added up.

    The greatest values are taken off one by one while they look like codes, so that 888 does not hide 999.
    """
    kept = own_codes(sheet, position, how.not_missing)
    others = values[~np.isnan(values)]
    codes: list[str] = []
    suspects: list[str] = []
    span = ""
    for _ in range(_MOST_CODES):
        top = others.max(initial=0)
        others = others[others < top]
        text = f"{top:.12g}"
        if not _is_like_a_code(text):
            break
        if text not in kept:
            codes.append(text)
            if _stands_apart(top, others):
                suspects = codes[::-1]
                span = f"{others.min():g} to {others.max():g}"
    if suspects:
        title = sheet.title(position)
        is_suspect = np.isin(values, np.array(suspects, float))
        line = lines[int(np.argmax(is_suspect))]
        fault = f"{listing(suspects)} {'is' if len(suspects) == 1 else 'are'} far from the other values, {span}"
        raise FourfoldError(
            f"{sheet.fault_at(line, position, fault)} If that means missing, add "
            f"{_for_column(MISSING, title, suspects)}; if it is a real value, add "
            f"{_for_column(NOT_MISSING, title, suspects)}"
        )


def _declared(sheet: Sheet, position: int, how: Reading, texts: pl.Series, values: Floats) -> Mask:
    """Mark the rows that hold one of the user's codes for missing, however it is written, and note how many."""
    codes = own_codes(sheet, position, how.missing) - own_codes(sheet, position, how.not_missing, alone=True)
    numbers = [float(code) for code in codes if re.fullmatch(r"-?\d+(?:\.\d+)?", code)]
    declared = is_among(texts, codes) | np.isin(values, numbers)
    if declared.any():
        found = texts.filter(declared).str.strip_chars().alias("code").value_counts().sort("code")
        shown = listing(f"'{code}' ({rows:,})" for code, rows in found.iter_rows())
        sheet.notes.append(f"Taken as missing in {sheet.title(position)}: {shown}.")
    return declared


def _if_missing(title: str, texts: pl.Series) -> str:
    """Advise on unusable cells. A cell with a real figure in it is not offered as a code for missing."""
    distinct = texts.str.strip_chars().unique(maintain_order=True).head(_MOST_CODES).to_list()
    codes = [text for text in distinct if text and (not re.search(r"[1-9]", text) or _is_like_a_code(key(text)))]
    suggestion = _for_column(MISSING, title, codes) if codes else Try()
    if "" in distinct:
        suggestion += BLANK(f"{title}=missing")
    if distinct[0] and distinct[0] not in codes:
        return "Correct it."
    return f"Correct it; or if that means that the value is not known, add {suggestion}"


def _read_blank_events(sheet: Sheet, position: int, how: Reading, counts: Floats, is_blank: Mask) -> None:
    """Read blank counts as 0 if the user says so. If the column has no 0, ask what its blanks mean."""
    answer, is_column_named = how.blank_means(sheet, position)
    title = sheet.title(position)
    blanks = counted(int(is_blank.sum()), "blank")
    as_none = BLANK(f"{title}=no")
    if answer == "no":
        counts[is_blank] = 0
        sheet.notes.append(f"In {title}, {blanks} {'was' if is_blank.sum() == 1 else 'were'} read as 0.")
    elif answer == "yes" and is_column_named:
        raise FourfoldError(f"Column '{title}' holds counts, so a blank in it can be no or missing, but not yes.")
    elif answer != "missing" and not (counts == 0).any():
        raise FourfoldError(
            f"Column '{title}' has {blanks} and no 0. If a blank means none, add {as_none}; if it means that the "
            f"number is not known, add {BLANK(f'{title}=missing')}"
        )
    elif answer != "missing":
        sheet.notes.append(Note(f"Taken as missing in {title}: {blanks}.", f"If a blank means none, add {as_none}"))


def read_counts(sheet: Sheet, frame: pl.DataFrame, position: int, how: Reading) -> Floats:
    """Read each row's count, with NaN where it is missing."""
    texts = frame[str(position)].fill_null("")
    (whole,), faults = parse_counts([texts], sheet.origin.delimiter, how.decimal)
    counts = whole.astype(float)
    counts[list(faults)] = np.nan
    is_missing = is_among(texts, words.MISSING) | _declared(sheet, position, how, texts, counts)
    if bad := sorted(row for row in faults if not is_missing[row]):
        _, fault = faults[bad[0]]
        message = sheet.fault_at(frame["line"][bad[0]], position, fault)
        if fault.edit or fault.hint:
            raise FourfoldError(message)
        raise FourfoldError(f"{message} {_if_missing(sheet.title(position), texts[bad])}")
    counts[is_missing] = np.nan
    if (is_blank := is_among(texts, {""})).any():
        _read_blank_events(sheet, position, how, counts, is_blank)
    return counts


def _without_a_unit(sheet: Sheet, position: int, texts: pl.Series, is_number: Mask, is_code: Mask) -> pl.Series:
    """Strip the unit from the times if they all have the same one, as `1 year` and `6.7 years` do."""
    plain = texts.filter(is_number & ~is_code).str.strip_chars().unique()
    if not all(_is_like_a_code(key(text)) or key(text) == "0" for text in plain):
        return texts
    parts = texts.str.strip_chars().str.extract_groups(_WITH_A_UNIT).struct.unnest()
    units = parts["unit"].filter(~is_code).drop_nulls().str.to_lowercase().unique().sort()
    if len({re.sub(r"(?<=\w)(?:s|en?)$", "", unit) for unit in units}) != 1:
        return texts
    sheet.notes.append(f"The times in {sheet.title(position)} are all in one unit, '{units[-1]}'.")
    return parts["number"].zip_with(parts["number"].is_not_null(), texts)


def _times_in(sheet: Sheet, position: int, texts: pl.Series, how: Reading) -> Floats:
    """Read the number in each text, with NaN where there is none."""
    if position in sheet.durations:
        return texts.cast(pl.Float64, strict=False).to_numpy(writable=True)
    try:
        times = parse_measurements(texts, sheet.origin.delimiter, how.decimal).to_numpy(writable=True)
        if not np.isnan(times).any():
            return times
        is_code = is_among(texts, words.MISSING | own_codes(sheet, position, how.missing))
        if (np.isnan(times) & ~is_code).any():
            numbers = _without_a_unit(sheet, position, texts, ~np.isnan(times), is_code)
            times = parse_measurements(numbers, sheet.origin.delimiter, how.decimal).to_numpy(writable=True)
    except FourfoldError as error:
        raise FourfoldError(f"Column '{sheet.title(position)}': {error.args[0]}") from None
    return times


def _is_unknown(sheet: Sheet, position: int, texts: pl.Series, events: Floats, how: Reading) -> Mask:
    """Mark the rows whose missing time is allowed: those without events, and blanks declared to be missing."""
    answer, is_column_named = how.blank_means(sheet, position)
    if is_column_named and answer in ("no", "yes"):
        raise FourfoldError(
            f"Column '{sheet.title(position)}' gives the time, so a blank in it can be missing, but not {answer}."
        )
    told: set[str] = {""} if answer == "missing" else set()
    return is_among(texts, told) | (~(events > 0) & is_among(texts, words.MISSING))


def _bad_times(
    sheet: Sheet, frame: pl.DataFrame, position: int, is_bad: Mask, times: Floats, events: Floats
) -> FourfoldError:
    """Make the error for the first row whose time cannot be used."""
    texts = frame[str(position)].fill_null("")
    title = sheet.title(position)
    row = int(np.argmax(is_bad))
    message = sheet.fault_at(frame["line"][row], position, fault_of(texts[row], times[row], events[row]))
    more = f" {counted(int(is_bad.sum()) - 1, 'more row')} cannot be used." if is_bad.sum() > 1 else ""
    fix = _if_missing(title, texts.filter(is_bad))
    if (times[is_bad] == 0).all() and not (events[is_bad] > 0).any():
        fix = f"Rows with neither events nor time add nothing to a rate. To go on, add {WHERE(f'{title}>0')}"
    elif times[row] == 0:
        fix = "Give it the time that it had, such as half a day for an event on the day of entry."
    return FourfoldError(f"{message}{more} {fix}")


def read_times(sheet: Sheet, frame: pl.DataFrame, position: int, events: Floats, how: Reading, empty: bool) -> Floats:
    """Read each row's time, with NaN where it is missing. With `empty`, a row without events may have time 0."""
    texts = frame[str(position)].fill_null("")
    times = _times_in(sheet, position, texts, how)
    declared = _declared(sheet, position, how, texts, times)
    times[declared] = np.nan
    is_harmless = _is_unknown(sheet, position, texts, events, how) | (empty & (times == 0) & ~(events > 0))
    if (is_bad := ~(is_usable(times) | declared | is_harmless)).any():
        raise _bad_times(sheet, frame, position, is_bad, times, events)
    ask_about_codes(sheet, position, how, times, frame["line"])
    if how.decimal is None and sheet.origin.delimiter and (doubt := doubt_about_marks(texts.filter(~declared))):
        sheet.notes.append(prefixed(f"In {sheet.title(position)}, ", doubt))
    return times


def ask_about_absent_dates(sheet: Sheet, frame: pl.DataFrame, position: int, events: Floats, how: Reading) -> None:
    """Refuse a row that has events but lacks a date, unless the user says that the date is missing."""
    texts = frame[str(position)].fill_null("")
    is_absent = is_among(texts, words.MISSING)
    is_told = _declared(sheet, position, how, texts, np.full(len(texts), np.nan))
    if (is_bad := is_absent & ~is_told & ~_is_unknown(sheet, position, texts, events, how)).any():
        raise _bad_times(sheet, frame, position, is_bad, np.full(len(texts), np.nan), events)
