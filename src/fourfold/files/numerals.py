"""This module reads numbers as people write them: `1234`, `1,234`, `1.234`, `1 234` or `1234,0`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np
import polars as pl

from ..core.checks import MAX_CELL, Ints
from ..core.errors import FourfoldError
from ..settings.files import DECIMAL
from ..settings.spelling import Note
from . import words
from .sheet import Fault, key

_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2,3}})*{0}\d{{3}}"
_OTHER = {".": ",", ",": "."}
NOT_A_NUMBER = "is not a number"


_NUMERAL = re.compile(r"[-+]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:e[-+]?\d+)?")
_FOOTNOTE_MARKS = "*†‡§¶ "
_SHARE = re.compile(r"(?<=\d)[*†‡]* ?[(\[] ?(?:[\d.,]+ ?%|\d{1,3}[.,]\d\d?) ?[)\]]$")
_RAISED_DIGIT = re.compile("[²³¹\u2070\u2074-\u2079\u2080-\u2089\u2460-\u2473]")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_numeral(text: str) -> bool:
    return bool(_NUMERAL.fullmatch(key(text)))


def _usual_mark(delimiter: str) -> str:
    """Return the decimal mark that goes with a separator. Semicolons are used where the comma is the decimal mark."""
    return "," if delimiter == ";" else "."


def _decimal_mark(texts: Sequence[str], has_plain: bool, delimiter: str) -> str | None:
    """Infer the decimal mark from a column's values, or else from the file's separator. Return None if in doubt.

    `has_plain` says that the column also has whole numbers without any mark.
    """
    evidence = set()
    for text in texts:
        if (marks := re.findall(r"[.,]", text)) and re.fullmatch(r"[-+\d.,e]+", text):
            if len(set(marks)) > 1:  # in 1,234.5 the last mark is the decimal
                evidence.add(marks[-1])
            elif len(marks) > 1:  # in 1,234,567 the repeated mark cannot be
                evidence.add(_OTHER[marks[0]])
            elif not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
                evidence.add(marks[0])
    if len(evidence) > 1:
        return None
    if evidence:
        return evidence.pop()
    usual = _usual_mark(delimiter)
    marked = [text for text in texts if re.search(r"\d[.,]\d", text)]
    if not has_plain and all(text.endswith("000") for text in marked):
        return None  # 5.000 and 12.000 could be 5 and 12
    if any(usual in text for text in marked):
        return None
    return usual


def _parse(text: str, decimal: str | None) -> int | Fault:
    """Read one text as a count, or return what is wrong with it."""
    if text in words.MISSING:
        return Fault("is missing")
    if words.is_cell_error(text):
        return Fault(NOT_A_NUMBER, words.cell_error_advice(text))
    if re.fullmatch(r"[<>≤≥]=? ?\d+", text):
        return Fault("is not a number but a suppressed count", "write the true one, or try each that it could be")
    text = _SHARE.sub("", text.rstrip(_FOOTNOTE_MARKS)).rstrip(_FOOTNOTE_MARKS)
    if decimal is None and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        mark = text[-4]
        hint = f"Add {DECIMAL(_OTHER[mark])} if '{mark}' separates thousands, or {DECIMAL(mark)} if it does not."
        return Fault(f"could be {text.replace(mark, '')} or a decimal", hint=hint)
    if not decimal:
        decimal = "," if re.fullmatch(r"[^,]*,[^,.]*|[^.]*\..*\..*", text) else "."
    whole, _, fraction = text.partition(decimal)
    if re.fullmatch(_GROUPED.format(f"[{_OTHER[decimal]} '’]"), whole):
        whole = re.sub(r"\D", "", whole)
    plain = f"{whole}.{fraction}" if fraction else whole
    if not re.fullmatch(r"[-+]?[0-9]{1,30}(\.[0-9]{1,30})?(e[-+]?[0-9]{1,3})?", plain):
        return Fault(NOT_A_NUMBER)
    value = Decimal(plain)
    if value < 0:
        return Fault("is negative")
    if value > MAX_CELL:
        return Fault(f"is past the limit of {MAX_CELL:,}")
    if value != int(value):
        return Fault("is not a whole number", "counts cannot be weights or shares")
    return int(value)


def parse_counts(
    columns: Sequence[pl.Series], delimiter: str, decimal: str | None
) -> tuple[Ints, dict[int, tuple[int, Fault]]]:
    """Read columns of text as counts, and return an array with a row for each column, and the faults.

    The faults map each bad row of the file to the index of its first bad column and what is wrong there. A bad count is
    0 in the array. Plain whole numbers are converted at once, and only the other distinct texts are parsed one by one.
    """
    if decimal not in (None, ".", ","):
        raise FourfoldError(f"{DECIMAL} must be '.' or ',', not {decimal!r}.")
    size = len(columns[0])
    texts = pl.concat([column.alias("") for column in columns]).fill_null("").str.strip_chars()
    plain = texts.cast(pl.Int64, strict=False).fill_null(-1).to_numpy().copy()
    rest = np.flatnonzero((plain < 0) | (plain > MAX_CELL))
    faults: dict[int, tuple[int, Fault]] = {}
    if len(rest):
        unusual = texts.gather(rest).to_list()
        cleaned = {text: unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-") for text in set(unusual)}
        mark = decimal or _decimal_mark(list(cleaned.values()), len(rest) < len(plain), delimiter)
        parsed = {text: _parse(clean, mark) for text, clean in cleaned.items()}
        for text in filter(_RAISED_DIGIT.search, cleaned):
            parsed[text] = Fault("has a raised or lowered digit, which may mark a footnote", "write the count alone")
        for place, text in zip(rest.tolist(), unusual):
            value = parsed[text]
            if isinstance(value, Fault):
                plain[place] = 0
                if text:
                    value = value._replace(subject=f"'{text[:40]}'")
                column, row = divmod(place, size)
                faults.setdefault(row, (column, value))
            else:
                plain[place] = value
    return plain.reshape(len(columns), size), faults


def _mark_of_measurements(numerals: Sequence[str], delimiter: str, decimal: str | None, has_whole: bool) -> str:
    """Find the decimal mark of a column of measurements, or ask if it is in doubt.

    `has_whole` says that some of the column's numbers have no mark, as with 790 beside 52.407.
    """
    if decimal not in (None, ".", ","):
        raise FourfoldError(f"{DECIMAL} must be '.' or ',', not {decimal!r}.")
    marked = [text for text in numerals if re.search("[.,]", text)]
    unambiguous = [text for text in marked if not _TWO_WAYS.fullmatch(text)]
    if decimal is None and unambiguous:
        decimal = _decimal_mark(unambiguous, True, delimiter)
    if decimal is not None:
        return decimal
    usual = _usual_mark(delimiter)
    doubtful = [text for text in marked if _OTHER[usual] in text]
    if not unambiguous and (has_whole or delimiter not in ("", ",", ";")):
        doubtful = marked
    if not doubtful:
        return usual
    mark = re.findall("[.,]", doubtful[0])[-1]
    raise FourfoldError(
        f"'{doubtful[0]}' can be read in two ways. If '{mark}' separates thousands, add {DECIMAL(_OTHER[mark])}; "
        f"if it is the decimal mark, add {DECIMAL(mark)}"
    )


def parse_measurements(texts: pl.Series, delimiter: str, decimal: str | None) -> pl.Series:
    """Read a whole column of text as real numbers. A cell that is not a finite number becomes null."""
    texts = texts.fill_null("").str.strip_chars().str.replace_all(r"[\u00a0\u202f]", " ").str.replace("\u2212", "-")
    marked = [text for mark in ".," for text in texts.filter(texts.str.contains(mark, literal=True)).head(5000)]
    has_whole = bool(texts.head(5000).str.contains(r"^\d+$").any())
    numerals = [text for text in map(str.lower, marked) if is_numeral(text)]
    mark = _mark_of_measurements(numerals, delimiter, decimal, has_whole)
    text = pl.first()
    separator = f"[{_OTHER[mark]} '’]"
    is_grouped = text.str.contains(rf"^[-+]?{_GROUPED.format(separator)}(?:[{mark}]\d*)?$")
    plain = pl.when(is_grouped).then(text.str.replace_all(separator, "")).otherwise(text)
    if mark == ",":
        plain = pl.when(~plain.str.contains(".", literal=True)).then(plain.str.replace(",", "."))
    values = plain.cast(pl.Float64, strict=False)
    return texts.to_frame().select(pl.when(values.is_finite()).then(values)).to_series()


def doubt_about_marks(texts: pl.Series) -> str:
    """Write a note if every number with a mark is like 52.407, which might be thousands; else return ""."""
    numbers = texts.head(5000).str.extract(r"([-+]?[\d.,]*[.,]\d+)").drop_nulls()
    if numbers.is_empty() or not numbers.str.contains(f"^{_TWO_WAYS.pattern}$").all():
        return ""
    mark = numbers[0][-4]
    return Note(
        f"'{numbers[0]}' was read as a decimal.", f"If '{mark}' separates thousands, add {DECIMAL(_OTHER[mark])}"
    )


def measurements(texts: Sequence[str], delimiter: str, decimal: str | None) -> dict[str, float]:
    """Map each of some keys that is a number to its value. Unlike a count, a measurement may well be 1.234."""
    numerals = [text for text in texts if _NUMERAL.fullmatch(text)]
    decimal = _mark_of_measurements(numerals, delimiter, decimal, any(map(str.isdecimal, numerals)))
    values = {}
    for text in numerals:
        whole, mark, fraction = text.partition(decimal)
        if re.fullmatch("[-+]?" + _GROUPED.format(f"[{_OTHER[decimal]} '’]"), whole):
            whole = re.sub(r"[^-\d]", "", whole)
        with suppress(ValueError):
            values[text] = float(f"{whole}.{fraction}" if mark else whole)
    return values
