"""This module chooses a *part* of a file: a sheet of a workbook, or a member of a transport file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...core.errors import FourfoldError, listing, unknown
from ...settings.files import SHEET
from ..sheet import key

_MOST_OFFERED = 12


def part_named(names: Sequence[str], given: str | int, what: str) -> str:
    """Find the part that the user gave by its name, or by its number from 1."""
    for name in names:
        if key(name) == key(given):
            return name
    if str(given).isdecimal() and 1 <= int(given) <= len(names):
        return names[int(given) - 1]
    raise unknown(what, given, names)


def only_part(heads: Mapping[str, Sequence[Sequence[str]]], wanted: Sequence[str], what: str) -> tuple[str, list[str]]:
    """Choose the only part, or the only one whose first rows have all the wanted names, and otherwise ask.

    The part's name is returned with any note on the choice.
    """
    if len(heads) == 1:
        return next(iter(heads)), []
    keys = set(map(key, wanted))
    fitting = [name for name, rows in heads.items() if any(keys <= set(map(key, cells)) for cells in rows)]
    if len(fitting) == 1:
        return fitting[0], [f"The {what} '{fitting[0]}' was read, as the only one with these columns."]
    choices = " or ".join(str(SHEET(name)) for name in (fitting or list(heads))[:_MOST_OFFERED])
    raise FourfoldError(f"The file has several {what}s with data: {listing(heads)}. Choose one, as in {choices}")
