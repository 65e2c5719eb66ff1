"""The columns of a file of rates that hold amounts: times at risk and numbers of events."""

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
    """What is wrong with a time that is not usable. `time` is NaN if the text is no number."""
    shown, had = f"'{text.strip()[:40]}'", f"{counted(int(events), 'event')} but " if events > 0 else ""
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
    """Quick for a column with many values, as it tries only the usual spellings of each key."""
    if not keys:
        return np.zeros(len(texts), bool)
    forms = [word + zeros for word in keys for zeros in ("", ".0", ".00", ",0", ",00") if word or not zeros]
    return texts.fill_null("").str.strip_chars().str.to_lowercase().is_in(forms).to_numpy()


def _for_column(setting: Setting, title: str, values: Sequence[str]) -> Try:
    return setting(*(f"{title}={value}" for value in values))


def _is_like_a_code(text: str) -> bool:
    return words.is_sentinel(text) or bool(re.fullmatch(r"-[78]|99+(?:\d|\.9+)", text))


def _stands_apart(value: float, others: Floats) -> bool:
    """Whether a value is so far above the `others` that it is unlikely to be one of their kind."""
    if len(others) < _ENOUGH:
        return len(others) > 1 and value >= 77 and value > 10 * others.max()
    return bool(value - others.max() > (2 if value < 97 else 0.5) * max(np.ptp(others), 1))


def ask_about_codes(sheet: Sheet, position: int, how: Reading, values: Floats, lines: pl.Series) -> None:
    """Codes such as 999 and 888, far above the other values, would be added to them without a word."""
    kept, others = own_codes(sheet, position, how.not_missing), values[~np.isnan(values)]
    codes: list[str] = []
    suspects: list[str] = []
    span = ""
    for _ in range(_MOST_CODES):
        top = others.max(initial=0)
        others, text = others[others < top], f"{top:.12g}"
        if not _is_like_a_code(text):
            break
        if text not in kept:
            codes.append(text)
            if _stands_apart(top, others):
                suspects, span = codes[::-1], f"{others.min():g} to {others.max():g}"
    if suspects:
        title, line = sheet.title(position), lines[int(np.argmax(np.isin(values, np.array(suspects, float))))]
        fault = f"{listing(suspects)} {'is' if len(suspects) == 1 else 'are'} far from the other values, {span}"
        raise FourfoldError(
            f"{sheet.fault_at(line, position, fault)} If that means missing, add "
            f"{_for_column(MISSING, title, suspects)}; if it is a real value, add "
            f"{_for_column(NOT_MISSING, title, suspects)}"
        )


def _declared(sheet: Sheet, position: int, how: Reading, texts: pl.Series, values: Floats) -> Mask:
    """The rows that hold one of the user's codes for missing, however its number is written. A note counts them."""
    codes = own_codes(sheet, position, how.missing) - own_codes(sheet, position, how.not_missing, alone=True)
    numbers = [float(code) for code in codes if re.fullmatch(r"-?\d+(?:\.\d+)?", code)]
    declared = is_among(texts, codes) | np.isin(values, numbers)
    if declared.any():
        found = texts.filter(declared).str.strip_chars().alias("code").value_counts().sort("code")
        shown = listing(f"'{code}' ({rows:,})" for code, rows in found.iter_rows())
        sheet.notes.append(f"Taken as missing in {sheet.title(position)}: {shown}.")
    return declared


def _if_missing(title: str, texts: pl.Series) -> str:
    """Advice for unusable cells that may be codes for missing. One with a real figure in it is not such a code."""
    distinct = texts.str.strip_chars().unique(maintain_order=True).head(_MOST_CODES).to_list()
    codes = [text for text in distinct if text and (not re.search(r"[1-9]", text) or _is_like_a_code(key(text)))]
    suggestion = _for_column(MISSING, title, codes) if codes else Try()
    if "" in distinct:
        suggestion += BLANK(f"{title}=missing")
    if distinct[0] and distinct[0] not in codes:
        return "Correct it."
    return f"Correct it; or if that means that the value is not known, add {suggestion}"


def _read_blank_events(sheet: Sheet, position: int, how: Reading, counts: Floats, is_blank: Mask) -> None:
    """Put 0 in the blanks, if the user says so. In a column without any 0, blanks may well mean that."""
    (answer, own), title = how.blank_means(sheet, position), sheet.title(position)
    blanks, as_none = counted(int(is_blank.sum()), "blank"), BLANK(f"{title}=no")
    if answer == "no":
        counts[is_blank] = 0
        sheet.notes.append(f"In {title}, {blanks} {'was' if is_blank.sum() == 1 else 'were'} read as 0.")
    elif answer == "yes" and own:
        raise FourfoldError(f"Column '{title}' holds counts, so a blank in it can be no or missing, but not yes.")
    elif answer != "missing" and not (counts == 0).any():
        raise FourfoldError(
            f"Column '{title}' has {blanks} and no 0. If a blank means none, add {as_none}; if it means that the "
            f"number is not known, add {BLANK(f'{title}=missing')}"
        )
    elif answer != "missing":
        sheet.notes.append(Note(f"Taken as missing in {title}: {blanks}.", f"If a blank means none, add {as_none}"))


def read_counts(sheet: Sheet, frame: pl.DataFrame, position: int, how: Reading) -> Floats:
    """Each row's count, or NaN where it is missing."""
    texts = frame[str(position)].fill_null("")
    (whole,), faults = parse_counts([texts], sheet.origin.delimiter, how.decimal)
    counts = whole.astype(float)
    counts[list(faults)] = np.nan
    is_missing = is_among(texts, words.MISSING) | _declared(sheet, position, how, texts, counts)
    if bad := sorted(row for row in faults if not is_missing[row]):
        _, fault = faults[bad[0]]
        message = sheet.fault_at(frame["line"][bad[0]], position, fault)
        is_advised = fault.edit or fault.hint
        raise FourfoldError(message if is_advised else f"{message} {_if_missing(sheet.title(position), texts[bad])}")
    counts[is_missing] = np.nan
    if (is_blank := is_among(texts, {""})).any():
        _read_blank_events(sheet, position, how, counts, is_blank)
    return counts


def _without_a_unit(sheet: Sheet, position: int, texts: pl.Series, is_number: Mask, is_code: Mask) -> pl.Series:
    """The texts less their unit, if every time has the same one, as in `1 year` and `6.7 years`."""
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
    """The number in each text, or NaN."""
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
    """The rows that may lack a time: those without events, and blanks of which the user says that they are missing."""
    answer, own = how.blank_means(sheet, position)
    if own and answer in ("no", "yes"):
        raise FourfoldError(
            f"Column '{sheet.title(position)}' gives the time, so a blank in it can be missing, but not {answer}."
        )
    told: set[str] = {""} if answer == "missing" else set()
    return is_among(texts, told) | (~(events > 0) & is_among(texts, words.MISSING))


def _bad_times(
    sheet: Sheet, frame: pl.DataFrame, position: int, is_bad: Mask, times: Floats, events: Floats
) -> FourfoldError:
    texts, title, row = frame[str(position)].fill_null(""), sheet.title(position), int(np.argmax(is_bad))
    message = sheet.fault_at(frame["line"][row], position, fault_of(texts[row], times[row], events[row]))
    more = f" {counted(int(is_bad.sum()) - 1, 'more row')} cannot be used." if is_bad.sum() > 1 else ""
    fix = _if_missing(title, texts.filter(is_bad))
    if (times[is_bad] == 0).all() and not (events[is_bad] > 0).any():
        fix = f"Rows with neither events nor time add nothing to a rate. To go on, add {WHERE(f'{title}>0')}"
    elif times[row] == 0:
        fix = "Give it the time that it had, such as half a day for an event on the day of entry."
    return FourfoldError(f"{message}{more} {fix}")


def read_times(sheet: Sheet, frame: pl.DataFrame, position: int, events: Floats, how: Reading, empty: bool) -> Floats:
    """Each row's time, or NaN where it is missing. If rows may be `empty`, one without events may have a time of 0."""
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
    """A missing date is a missing time, so a row with events may lack one only if the user says so."""
    texts = frame[str(position)].fill_null("")
    is_absent = is_among(texts, words.MISSING)
    is_told = _declared(sheet, position, how, texts, np.full(len(texts), np.nan))
    if (is_bad := is_absent & ~is_told & ~_is_unknown(sheet, position, texts, events, how)).any():
        raise _bad_times(sheet, frame, position, is_bad, np.full(len(texts), np.nan), events)
