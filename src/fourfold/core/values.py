"""These functions read the value of a setting from the text that was typed for it."""

from __future__ import annotations

import re
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from ..settings.spelling import Setting
from .errors import FourfoldError, unknown


def numbers_in(setting: Setting, text: str, separator: str = ",") -> list[float]:
    """Read a list of numbers."""
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        message = f"{setting} needs numbers separated by '{separator}', not '{text}'."
        raise FourfoldError(message, about=setting.name) from None


def _whole(setting: Setting, text: str) -> int:
    """Read a whole number. Text such as `1.000` is refused, because its point may separate thousands."""
    with suppress(InvalidOperation):
        value = Decimal(text)
        may_be_thousands = re.fullmatch(r"[1-9]\d{0,2}\.000", text)
        if value.is_finite() and abs(value) < 10**30 and value == int(value) and not may_be_thousands:
            return int(value)
    message = f"{setting} must be a whole number, without separators or decimals, not '{text}'."
    raise FourfoldError(message, about=setting.name)


def _number(setting: Setting, text: str) -> float:
    """Read one number."""
    try:
        return float(text)
    except ValueError:
        raise FourfoldError(f"{setting} must be a number, such as 0.5, not '{text}'.", about=setting.name) from None


def value_of(setting: Setting, text: str) -> Any:
    """Convert one text to the type that the public function takes."""
    if setting.type == "whole":
        return _whole(setting, text)
    if setting.type == "number":
        return _number(setting, text)
    if setting.type == "numbers":
        return numbers_in(setting, text.replace(":", ","))
    if setting.type == "choice" and text not in setting.choices:
        raise unknown(setting.name, text, setting.choices)
    return text
