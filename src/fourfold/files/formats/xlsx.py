"""This module mends the XML of an xlsx sheet before calamine reads it.

calamine gives an error cell as empty, takes an uncalculated formula's placeholder for its value, says nothing of hidden
rows, and allocates the whole rectangle up to the furthest cell.
"""

from __future__ import annotations

import html
import io
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

from ..words import UNCALCULATED
from .cells import check_area, is_sparse

_TAG = rb"<(?:\w+:)?"
_FILLED = re.compile(rb'\br="([A-Z]{1,3})(\d+)"[^>/]*>\s*' + _TAG + rb"(?:v|is|f)\b")
_FORMULA = re.compile(
    rb"<((?:\w+:)?)c\b([^>/]*)>\s*<\1f\b(?:[^>]*/>|[^<]*</\1f>)\s*(?:<\1v>([^<]*)</\1v>|<\1v ?/>)?\s*</\1c>"
)
_CELL = re.compile(rb"<((?:\w+:)?)c\b[^>]*?(?:/>|>.*?</\1c>)", re.DOTALL)
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')


@dataclass
class Facts:
    """`Facts` holds what the XML says about one sheet and calamine does not."""

    hidden_rows: set[int] = field(default_factory=set)
    rows: list[int] | None = None
    """If empty rows were squeezed out, this lists the true number of each row that is left, from 1."""
    columns: list[int] | None = None
    """If empty columns were squeezed out, this lists the true number of each column that is left, from 0."""


@cache
def _column(letters: bytes) -> int:
    """Convert a column's letters to its number, from 0 for A."""
    return sum((x - 64) * 26**i for i, x in enumerate(reversed(letters))) - 1


@cache
def _letters(column: int) -> bytes:
    """Convert a column's number, from 0, to its letters."""
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])


def _mark_uncalculated(xml: bytes, recalculates: bool) -> bytes:
    """Replace each formula that was never calculated with the text `UNCALCULATED`.

    Such a formula has no value, or is in a column of formulas that all hold 0 in a workbook that asks to be
    recalculated.
    """

    def column_of(match: re.Match[bytes]) -> bytes:
        return place[1] if (place := _PLACE.search(match[2])) else b""

    values = defaultdict(set)
    for match in _FORMULA.finditer(xml):
        values[column_of(match)].add(match[3] or b"0")

    def marked(match: re.Match[bytes]) -> bytes:
        prefix, attributes, value = match.groups()
        has_value = value or b't="str"' in attributes
        if has_value and not (recalculates and values[column_of(match)] == {b"0"}):
            return match[0]
        attributes = re.sub(rb'\st="\w*"', b"", attributes)
        text = b"<%sv>%s</%sv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%sc%s t="str">%s</%sc>' % (prefix, attributes, text, prefix)

    return _FORMULA.sub(marked, xml) if values else xml


def _squeezed(xml: bytes, facts: Facts) -> bytes:
    """Renumber the cells of a sparse sheet so that no row or column is empty, and keep the old numbers in `facts`."""
    rows = set()
    columns = set()
    count = 0
    for match in _FILLED.finditer(xml):
        columns.add(match[1])
        rows.add(match[2])
        count += 1
    area = max(map(int, rows), default=0) * (max(map(_column, columns), default=0) + 1)
    if not is_sparse(area, count):
        return xml
    check_area(len(rows), len(columns))
    facts.rows = sorted(map(int, rows))
    facts.columns = sorted(map(_column, columns))
    new_row = {old: new for new, old in enumerate(facts.rows)}
    new_column = {old: new for new, old in enumerate(facts.columns)}

    def moved(cell: re.Match[bytes]) -> bytes:
        if not (place := _FILLED.search(cell[0])):
            return b""
        address = b'r="%s%d"' % (_letters(new_column[_column(place[1])]), new_row[int(place[2])] + 1)
        return _PLACE.sub(address, cell[0], count=1)

    return _CELL.sub(moved, xml)


def _attribute(tag: bytes, name: bytes) -> str:
    match = re.search(rb"\b" + name + rb"""=(["'])(.*?)\1""", tag)
    return html.unescape(match[2].decode(errors="replace")) if match else ""


def _sheet_files(archive: zipfile.ZipFile, workbook: bytes) -> dict[str, str]:
    """Map the name of each sheet's file in the archive to the name of the sheet."""
    links = re.findall(_TAG + rb"Relationship\b[^>]*>", archive.read("xl/_rels/workbook.xml.rels"))
    targets = {_attribute(link, b"Id"): _attribute(link, b"Target") for link in links}
    return {
        "xl/" + targets.get(_attribute(tag, rb"\w+:id"), "").removeprefix("/xl/"): _attribute(tag, b"name")
        for tag in re.findall(_TAG + rb"""sheet\s(?:[^>"]|"[^"]*")*>""", workbook)
    }


def prepared(data: bytes) -> tuple[bytes, dict[str, Facts]]:
    """Return the mended workbook to give to calamine, and the facts about each sheet."""
    facts = {}
    changed = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        workbook = archive.read("xl/workbook.xml")
        recalculates = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', workbook))
        for file, name in _sheet_files(archive, workbook).items():
            if file not in archive.namelist():
                continue
            xml = archive.read(file)
            hidden = re.findall(_TAG + rb'row\b[^>]*\bhidden="(?:1|true)"[^>]*>', xml) if b" hidden=" in xml else []
            facts[name] = Facts({int(_attribute(tag, b"r") or 0) for tag in hidden})
            mended = xml
            if re.search(_TAG + rb"f\b", xml):
                mended = _mark_uncalculated(xml, recalculates)
            mended = mended.replace(b' t="e"', b' t="str"')  # so that an error cell is read as its text
            mended = _squeezed(mended, facts[name])
            if mended != xml:
                changed[file] = mended
        return (_rewritten(archive, changed) if changed else data), facts


def _rewritten(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    return out.getvalue()
