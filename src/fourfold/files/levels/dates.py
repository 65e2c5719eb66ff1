"""This module reads dates as people write them, and turns pairs of dates and stored durations into times at risk."""

from __future__ import annotations

import calendar
import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...settings.files import DATES, ENTRY, EXIT, INCLUSIVE, MISSING, TIME, TIME_UNIT
from ...settings.spelling import analysis, is_available
from .. import words
from ..request import ColumnRequest, Reading
from ..sheet import Sheet, key, text_of
from .column import own_codes

_DAYS_IN_A_YEAR = 365.25
_YEARS = range(1800, 2200)
_EXAMINED = 50  # rows, to see whether a column holds dates
_MONTHS = "january february march april may june july august september october november december".split()
_TIME_OF_DAY = r"(?i)[ T:]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)?(?: ?(?:z|utc|[-+]\d\d:?\d\d))?$"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})")
_DAY_THEN_MONTH = re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,})[-/., ]*(?P<year>\d{4})")
_MONTH_THEN_DAY = re.compile(r"(?P<month>[a-z]{3,})[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4})")
_SHORT_YEAR = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?[-/. ]?[a-z]{3}[-/. ]?\d\d")


def _fields(text: str, order: str) -> tuple[int, int, int] | None:
    """Read the year, month and day from a key. `order` is `dmy` or `mdy`, for a date such as 03/04/2015."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, match.groups()))
        return year, month, day
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        if order == "dmy":
            return year, second, first
        return year, first, second
    if match := _DAY_THEN_MONTH.fullmatch(text) or _MONTH_THEN_DAY.fullmatch(text):
        for month, name in enumerate(_MONTHS, 1):
            if name.startswith(match["month"]):
                return int(match["year"]), month, int(match["day"])
    return None


def is_date(text: str) -> bool:
    plain = key(re.sub(_TIME_OF_DAY, "", text.strip()))
    return bool(_fields(plain, "dmy") or _SHORT_YEAR.fullmatch(plain))


def _columns_of_dates(sheet: Sheet) -> dict[int, list[str]]:
    """Find the columns in whose first rows every cell with a digit is a date, and return those cells."""
    rows = [cells for _, cells in sheet.rows(sheet.frame.head(_EXAMINED))]
    found = {}
    for position, cells in enumerate(zip(*rows)):
        figures = [cell for cell in cells if re.search(r"\d", cell)]
        if figures and all(map(is_date, figures)):
            found[position] = figures
    return found


def refuse_dates_as_time(sheet: Sheet, position: int) -> None:
    """Refuse a column of dates that was named as the time at risk, and suggest what to name instead."""
    first_cells = sheet.collect(sheet.frame.select(text_of(position)).head(_EXAMINED)).to_series()
    if not any(map(is_date, first_cells)) or position not in (dates := _columns_of_dates(sheet)):
        return
    title = sheet.title(position)
    if not is_available(ENTRY):
        fix = "use it, or add a column with each row's time."
    elif len(dates) != 2:
        fix = f"name the columns in which follow-up starts and ends with {ENTRY} and {EXIT}, in place of {TIME}."
    else:
        start, end = map(sheet.title, sorted(dates, key=lambda i: _mean_year(dates[i])))
        fix = f"if follow-up runs from '{start}' to '{end}', add {ENTRY(start) + EXIT(end)}"
    raise FourfoldError(
        f"Column '{title}' holds dates, such as '{dates[position][0]}', and not lengths of time. The time between "
        f"two dates is counted by {analysis('rates')}: {fix}"
    )


def _mean_year(cells: Sequence[str]) -> float:
    """Average some dates roughly, in years, to tell which of two columns comes first."""
    found = [_fields(key(re.sub(_TIME_OF_DAY, "", cell)), "dmy") or (0, 0, 0) for cell in cells]
    return float(np.mean([year + month / 12 + day / _DAYS_IN_A_YEAR for year, month, day in found]))


def _order(texts: Sequence[str], given: str | None) -> str:
    """Choose `dmy` or `mdy`, as the user says or as a day above 12 shows. Ask if neither decides."""
    if given is not None:
        return checks.choice("order of dates", given, ("dmy", "mdy"))
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(key(text)))]
    day_first = next((match[0] for match in matches if int(match[1]) > 12), None)
    month_first = next((match[0] for match in matches if int(match[2]) > 12), None)
    if day_first and month_first:
        raise FourfoldError(
            f"The date '{day_first}' has its day first, but '{month_first}' has its month first. Write all the dates "
            "in one order, such as 2015-04-03."
        )
    if matches and not (day_first or month_first):
        raise FourfoldError(
            f"The date '{matches[0][0]}' can be read in two ways. If the day comes first, add "
            f"{DATES('dmy')}; if the month does, add {DATES('mdy')}"
        )
    return "mdy" if month_first else "dmy"


def _day_number(text: str, order: str) -> int | str:
    """Return a date's ordinal number of days, or a clause that says what is wrong with the date."""
    if not (fields := _fields(text, order)):
        if _SHORT_YEAR.fullmatch(text):
            return "has a year of two digits. Write each year in full, as in 2015-04-03"
        return "is not a whole date. Write its year, month and day, as in 2015-04-03"
    year, month, day = fields
    if year not in _YEARS:
        return f"is not in the years {_YEARS[0]} to {_YEARS[-1]}. Write the true date, or that on which follow-up ended"
    if not (1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        read = f" when it is read in the order {order}" if _YEAR_LAST.fullmatch(text) else ""
        return f"is not in the calendar{read}. Correct it"
    return date(year, month, day).toordinal()


def _days(sheet: Sheet, texts: pl.Series, lines: pl.Series, order: str, how: Reading) -> Floats:
    """Read a column of dates as ordinal numbers of days, with NaN where a date is missing."""
    position = int(texts.name)
    missing = words.MISSING | own_codes(sheet, position, how.missing)
    numbers: dict[str, int] = {}
    for text in texts.unique(maintain_order=True):
        if key(text) in missing:
            continue
        number = _day_number(key(text), order)
        if isinstance(number, str):
            message = sheet.fault_at(lines.filter(texts == text)[0], position, f"'{text[:40]}' {number}")
            if key(text) in words.UNKNOWN or words.is_sentinel(key(text)):
                message += f" If it means missing, add {MISSING(f'{sheet.title(position)}={text}')}"
            raise FourfoldError(message)
        numbers[text] = number
    known = pl.Series(list(numbers), dtype=pl.String)
    return texts.replace_strict(known, list(numbers.values()), default=None, return_dtype=pl.Float64).to_numpy()


def _refuse_no_time(sheet: Sheet, frame: pl.DataFrame, ends: Sequence[int], days: Floats, inclusive: bool) -> None:
    """Refuse a row that exits before it enters, or on the same day unless both days are counted."""
    is_backwards = days < 0
    is_same_day = (days == 0) & (not inclusive)
    if not (is_backwards.any() or is_same_day.any()):
        return
    row = int(np.argmax(is_backwards if is_backwards.any() else is_same_day))
    start, end = (f"{sheet.title(i)} '{frame[str(i)][row].strip()}'" for i in ends)
    place = sheet.origin.place(frame["line"][row])
    if is_backwards.any():
        raise FourfoldError(f"{place}: {end} is before {start}. Correct the dates, or name the columns the other way.")
    raise FourfoldError(
        f"{place}: {end} is the same day as {start}, which leaves no time at risk. To count both the first and the "
        f"last day of every row, add {INCLUSIVE(True)}"
    )


def unit_of(request: ColumnRequest) -> str:
    return checks.choice("unit of time", request.time_unit or "years", ("years", "days"))


def _unit_in_words(request: ColumnRequest) -> str:
    return "days" if unit_of(request) == "days" else f"years of {_DAYS_IN_A_YEAR} days"


def _from_days(days: Floats, request: ColumnRequest) -> Floats:
    """Convert days to the unit that the user chose."""
    if unit_of(request) == "days":
        return days
    return days / _DAYS_IN_A_YEAR


def in_unit(sheet: Sheet, position: int, times: Floats, request: ColumnRequest) -> tuple[Floats, str]:
    """Return a column's times and their title. Stored durations are converted from days to the chosen unit."""
    title = sheet.title(position)
    if position not in sheet.durations:
        if request.time_unit:
            raise FourfoldError(
                f"{TIME_UNIT} goes with {ENTRY} and {EXIT}, or with stored durations. Column '{title}' has plain "
                "numbers, which keep their own unit, so leave it out."
            )
        return times, title
    sheet.notes.append(f"Time at risk is the duration in {title}, in {_unit_in_words(request)}.")
    return _from_days(times, request), f"Person-{unit_of(request)}"


def time_between(
    sheet: Sheet, frame: pl.DataFrame, ends: Sequence[int], request: ColumnRequest, how: Reading
) -> Floats:
    """Compute each row's time at risk from its dates, with NaN where either is missing.

    `ends` are the columns of entry and exit. The time in days is exit - entry, plus 1 if both days are counted. A year
    is 365.25 days.
    """
    columns = frame.select(text_of(i).str.replace(_TIME_OF_DAY, "") for i in ends).get_columns()
    declared = own_codes(sheet, ends[0], how.missing) | own_codes(sheet, ends[1], how.missing)
    texts = [text for column in columns for text in column.unique(maintain_order=True) if key(text) not in declared]
    order = _order(texts, request.dates)
    entries, exits = (_days(sheet, column, frame["line"], order, how) for column in columns)
    days = exits - entries
    _refuse_no_time(sheet, frame, ends, days, bool(request.inclusive))

    unit = _unit_in_words(request)
    both_days = ", counting both the first and the last day" if request.inclusive else ""
    sheet.notes.append(f"Time at risk is from {sheet.title(ends[0])} to {sheet.title(ends[1])}, in {unit}{both_days}.")
    if any(_YEAR_LAST.fullmatch(key(text)) for text in texts):
        sheet.notes.append(f"Dates were read with the {'day' if order == 'dmy' else 'month'} first.")
    if frame.select(pl.any_horizontal(text_of(i).str.contains(r"[1-9]0?:\d\d|:0?[1-9]").any() for i in ends)).item():
        sheet.notes.append("Only the dates were used, and not the times of day.")
    if request.inclusive:
        days += 1
    return _from_days(days, request)
