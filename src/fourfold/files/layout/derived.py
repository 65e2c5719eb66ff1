"""This module drops the rows and columns of a typed table that hold statistics and not counts.

The cells decide. A label such as `<40%`, `Rate control` or `RATE-AF` does not make whole numbers into a statistic.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ...core.checks import Floats
from ...core.errors import FourfoldError, listing
from .. import words
from ..sheet import key
from . import entries
from .typed import TypedTable

_PERCENT = re.compile(r"(?:(?:row|col|column|total) )?(?:%|per ?cent(?:age)?s?)(?: (?:of|within) .*)?")
_IN_PERCENT = re.compile(r"[^\d<>≤≥]*(?:%|percent)\D*")
_ONLY_A_STATISTIC = re.compile(r"[a-z]+|expected count|p value|.* ratio")
_ENDS_AS_A_SHARE = re.compile(r"(?:.*\b(?:rate|proportion|pct)|[a-z]+|.*\bper .*|.* 10+\b[^%]*)")
_DECIMAL = re.compile(r"[<>≤≥=+ -]*(?![1-9]\d{0,2}(?:[.,]\d{3})+$)\d*[.,]\d+.*|.*%")
_MOST_COMPARED = 12
"""A statistic's numerator and denominator are looked for among this many rows or columns."""


def may_be_derived(label: str) -> bool:
    """Say whether a label has a word for a statistic in it."""
    return bool(words.DERIVED.fullmatch(words.phrase(key(label))) or re.search(r"(?:\bper |/ ?)10+\b", key(label)))


def _values(cells: Sequence[str]) -> Floats:
    """Read the cells that are plain numbers, with NaN for the rest."""
    return np.array([float(cell) if re.fullmatch(r"[0-9]{1,15}(\.[0-9]+)?", cell) else np.nan for cell in cells])


def _is_a_share(own: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Say whether a row or a column is a share that was worked out from two of the `others`.

    A share of x and y is 10^k x / y or 10^k x / (x + y), for k from 2 to 5. Every number given must be within 0.5 of
    it, and there must be at least two.
    """
    shares = _values(own)
    given = ~np.isnan(shares)
    with np.errstate(all="ignore"):
        return given.sum() > 1 and any(
            bool((abs(10**digits * part / whole - shares)[given] <= 0.5).all())
            for part, other in permutations(map(_values, others[:_MOST_COMPARED]), 2)
            for whole in (other, part + other)
            for digits in (2, 3, 4, 5)
        )


def _is_derived(block: TypedTable, axis: int, place: int, lines: Sequence[Sequence[str]]) -> bool:
    """Say whether a row or a column holds a statistic, going by its cells first and by its label second."""
    cells = [cell for cell in lines[place] if entries.has_digit(cell)]
    label = [words.phrase(key(part)) for part in block.labels[axis][place][-2:]]
    if cells and all(entries.fraction(cell) is None and cell.endswith("%") for cell in cells):
        return True
    if any(entries.with_share(cell) or entries.fraction(cell) for cell in cells):
        return False
    are_mostly_decimals = 2 * sum(bool(_DECIMAL.fullmatch(cell)) for cell in cells) > len(cells)
    if are_mostly_decimals:
        return not label[-1] or any(map(may_be_derived, label))
    return any(map(_PERCENT.fullmatch, label)) or _is_rounded_statistic(block, axis, place, lines)


def _is_rounded_statistic(block: TypedTable, axis: int, place: int, lines: Sequence[Sequence[str]]) -> bool:
    """Say whether cells that could be counts are a statistic. A label that could name a group needs arithmetic too."""
    own = block.labels[axis][place]
    inner = words.phrase(key(own[-1]))
    is_a_study = axis == 0 and (block.has_crossed_columns or block.has_fractions)
    if not may_be_derived(inner) or is_a_study:
        return False
    are_counts = all(cell.isdigit() or cell == entries.NOT_REPORTED for cell in lines[place])
    if _IN_PERCENT.fullmatch(inner) or (_ONLY_A_STATISTIC.fullmatch(inner) and not are_counts):
        return True
    beside = [line for i, line in enumerate(lines) if i != place and block.labels[axis][i][:-1] == own[:-1]]
    return bool(_ENDS_AS_A_SHARE.fullmatch(inner)) and _is_a_share(lines[place], beside)


def without_derived(block: TypedTable) -> TypedTable:
    """Drop the rows and columns of percentages, rates and other statistics, and name them in a note."""
    for axis in (1, 0):
        lines = block.along(axis)
        derived = [i for i in range(len(lines)) if _is_derived(block, axis, i, lines)]
        if len(derived) == len(lines):
            raise FourfoldError("The table holds percentages or rates. An interval needs the counts behind them.")
        if derived:
            names = [block.labels[axis][i][-1] for i in derived]
            shown = [f"'{name}'" if name else block.name(axis, i).lower() for i, name in zip(derived, names)]
            block.origin.notes.append(f"Left out as figures that are not counts: {listing(dict.fromkeys(shown), 12)}.")
            block = block.keeping(axis, [i for i in range(len(lines)) if i not in derived])
            if len(set(block.inner_labels(axis))) == 1 and len(block.labels[axis][0]) > 1:
                block.labels[axis][:] = [label[:-1] for label in block.labels[axis]]  # the "n" that went with "%"
    return block
