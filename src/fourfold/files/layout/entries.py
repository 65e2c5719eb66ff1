"""This module recognises what one cell of a typed table holds: `12`, `12 (24%)`, `12/50`, or a code for unknown."""

from __future__ import annotations

import re
from collections.abc import Collection

from .. import words
from ..request import Reading, as_list
from ..sheet import key

NOT_REPORTED = "NR"
"""Every way of saying that a count is not known becomes this."""

_NUMBER = r"\d[\d.,'’ ]*"
_FIGURE = re.compile(rf"(?:[<>≤≥]=? ?|[-+])?[.,]?{_NUMBER}%?")
_WITH_SHARE = re.compile(rf"({_NUMBER})[(\[] ?(\d+(?:[.,]\d+)?) ?%? ?[)\]]")
_FRACTION = re.compile(rf"({_NUMBER})(?:/|⁄|of|out of) ?({_NUMBER})(?:[(\[].*[)\]])?[a-h]?")
_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]?\.?"
_DATE = re.compile(rf"\d+([-/])\d+\1\d+(?: [\d:]+)?|\d\d?\.\d\d?\.\d\d(?:\d\d)?|\d+[-. ]+{_MONTH}.*|{_MONTH}[- ]\d+")
YEAR = re.compile(r"(?:19|20)\d\d[a-z]?")
RAISED = "⁰¹²³⁴-⁹ªʰ-ʸᴬ-ᶿⁱⁿ⁽⁾"
_MARKS = rf"[*†‡§¶#{RAISED}]+(?:,[{RAISED}]+)*"
_FOOTNOTE = re.compile(rf"^[*†‡§¶]+ ?(?=\d)|(?<=[\w)\]%]) ?{_MARKS}(?![\d{RAISED}])")
_LAST_MARKS = re.compile(rf"(?<=[\w)\]%+-])(?<![{RAISED}])(?<!/m)(?<!\b10(?=[²³⁴-⁹])) ?{_MARKS}$")
_POWER_OF_TEN = re.compile(r"\b10[²³⁴-⁹]")
SIZE = re.compile(rf"(?:^|[ ,(\[]+)n ?= ?({_NUMBER})[)\]]?$", re.IGNORECASE)
"""This pattern matches the size at the end of a label such as `Drug (N=50)`."""
UNIT = re.compile(r"[ ,]*(?:\b(?:n|no\.?|count) ?\(%\)|\(?\b(?:n|events) ?/ ?(?:n|total)\)?(?: ?\(%\))?)$", re.I)
"""This pattern matches the unit at the end of a label such as `Drug, n (%)` or `Drug n/N`."""


def unmarked(cell: str) -> str:
    """Strip a cell's footnote marks. A superscript after 10 stays, since it may be a power."""
    if _POWER_OF_TEN.search(cell):
        return cell
    return _FOOTNOTE.sub("", cell)


def as_label(cell: str) -> str:
    """Strip any footnote marks from a cell's end, unless it holds numbers. A unit such as kg/m² stays whole."""
    if not _LAST_MARKS.search(cell) or is_figure(cell):
        return cell
    return _LAST_MARKS.sub("", cell)


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def with_share(cell: str) -> re.Match[str] | None:
    """Match a cell such as `12 (24%)`, with the count as group 1 and the percentage as group 2."""
    return _WITH_SHARE.fullmatch(key(cell))


def fraction(cell: str) -> re.Match[str] | None:
    """Match a cell such as `12/50`, with its two counts as groups 1 and 2."""
    return _FRACTION.fullmatch(key(unmarked(cell)))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(key(cell)))


def is_figure(cell: str) -> bool:
    """Say whether a cell holds numbers, or what is left of them after a slip or a spreadsheet's conversion."""
    word = key(unmarked(cell))
    is_whole = any(pattern.fullmatch(word) for pattern in (_FIGURE, _WITH_SHARE, _FRACTION, _DATE))
    return is_whole or bool(re.match(r"\d+ ?/ ?\d", word) or _POWER_OF_TEN.match(word)) or words.is_cell_error(word)


def codes_for_unknown(how: Reading) -> frozenset[str]:
    """Collect the keys that mean a count is not known. A dash is not among them, since it may mean none."""
    usual = words.MISSING | words.NOT_REPORTED | {word for word in words.UNKNOWN if word[0].isalpha()}
    own = {key(part) for code in as_list(how.missing) for part in [code, *str(code).split(",")]}
    return frozenset((usual | own) - {""})


def is_unreported(cell: str, codes: Collection[str]) -> bool:
    """Say whether a cell, or one half of a fraction such as `NR/50`, is one of the codes."""
    word = key(unmarked(cell))
    halves = [half.strip() for half in word.split("/")]
    return word in codes or (len(halves) == 2 and any(half in codes for half in halves))
