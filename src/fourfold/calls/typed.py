"""Counts that were typed in place of a file, as the arguments of a public function."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from typing import Any

from ..core.errors import FourfoldError
from ..core.selection import as_names
from ..kinds.tables.table import Source, Table
from ..settings.common import Counts
from ..settings.estimation import CASES, CONTROLS
from ..settings.files import DECIMAL

Values = dict[str, Any]
_NUMBERS = re.compile(r"[-+\d.,/ ]+|[\d.]+/[\d.]+[eE][-+]?\d+")
_OF_CATEGORIES = {"goodman", "quesenberry-hurst"}


def is_file(inputs: Sequence[str]) -> bool:
    """Say whether the inputs are one file, or `-` for standard input, and not counts."""
    return len(inputs) == 1 and (inputs[0] == "-" or os.path.exists(inputs[0]) or not _NUMBERS.fullmatch(inputs[0]))


def _counts_in(token: str) -> list[float]:
    """Read a count, or events/total."""
    if re.search(r"\d[.,]\d{3}(\D|$)", token):
        raise FourfoldError(f"Write '{token}' as a whole number, without a thousands separator or decimals.")
    try:
        return [float(part) for part in token.split("/")]
    except ValueError:
        raise FourfoldError(f"'{token}' is not a count. Write whole numbers, as in 3/80.") from None


def _time_in(text: str, decimal: str | None) -> float:
    """Read 1.8 or 1,8. Ask about 28,010 and 28.010, which may have thousands."""
    if decimal not in (None, ".", ","):
        raise FourfoldError(f"{DECIMAL} must be '.' or ',', not {decimal!r}.")
    if decimal is None and re.fullmatch(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)", text):
        whole = re.sub(r"\D", "", text)
        raise FourfoldError(f"The time '{text}' may be {whole}; if so, write that. If not, add {DECIMAL(text[-4])}")
    mark = decimal or ("," if text.count(",") == 1 and "." not in text else ".")
    thousands = "." if mark == "," else ","
    if re.fullmatch(rf"\d{{1,3}}([{thousands}]\d{{3}})+([{mark}]\d*)?", text):
        text = text.replace(thousands, "")
    if not re.fullmatch(rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?", text):
        raise FourfoldError(f"'{text}' is not a time. Write a number, as in 5/1.8.")
    return float(text.replace(",", "."))


def _four(inputs: Sequence[str], advice: str) -> list[float]:
    tokens = inputs[0].split(",") if len(inputs) == 1 else inputs
    if len(tokens) != 4 or any("/" in token for token in tokens):
        raise FourfoldError(advice)
    return [_counts_in(token)[0] for token in tokens]


def _table(inputs: Sequence[str], values: Values) -> list[Any]:
    if [token.count("/") for token in inputs] == [1, 1]:
        table = Table.from_groups(*_counts_in(inputs[0]), *_counts_in(inputs[1]))
        return [Table(table.a, table.b, table.c, table.d, source=Source(_is_typed=True, _has_totals=True))]
    if not inputs and "estimate" in values:
        return []
    return _four(
        inputs, "Give two groups as events/total (3/80 1/50), the four cells a b c d (22 25 82 251), or one file."
    )


def _pairs(inputs: Sequence[str], values: Values) -> list[Any]:
    return _four(
        inputs,
        "Give four counts of pairs (both, first only, second only, neither: 1 1 7 12), or one file. "
        "The two members' totals are not enough.",
    )


def _accuracy(inputs: Sequence[str], values: Values) -> list[Any]:
    return _four(
        inputs, "Give four counts (true positives, false positives, false negatives, true negatives), or one file."
    )


def _rates(inputs: Sequence[str], values: Values) -> list[Any]:
    if [token.count("/") for token in inputs] not in ([1], [1, 1]):
        raise FourfoldError("Give events/time for two groups (41/28010 15/19017) or for one (5/1.8), or one file.")
    decimal = values.pop(DECIMAL.name, None)
    figures = []
    for token in inputs:
        events, time = token.split("/")
        figures += [*_counts_in(events), _time_in(time, decimal)]
    return figures


def _proportion(inputs: Sequence[str], values: Values) -> list[Any]:
    counts = [count for token in inputs for count in _counts_in(token)]
    names = as_names(values.setdefault("method", []))
    is_fraction = any("/" in token for token in inputs)
    if not is_fraction and (_OF_CATEGORIES.issuperset(names) if names else len(counts) > 2):
        values["method"] = names or ["goodman"]
        return [counts]
    if len(counts) != 2 or _OF_CATEGORIES.intersection(names):
        raise FourfoldError("Give events and total, as in 7/34; or the categories' counts with the method goodman.")
    return counts


def _validation(inputs: Sequence[str], values: Values) -> list[Any]:
    if inputs and (CASES.name in values or CONTROLS.name in values):
        raise FourfoldError(f"Write the counts of {CASES} and {CONTROLS} with commas, as in 122,442,29,22,17,143.")
    if counts := [count for token in inputs for part in token.split(",") for count in _counts_in(part)]:
        half = len(counts) // 2
        values |= {CASES.name: counts[:half], CONTROLS.name: counts[half:]}
    return []


READERS: dict[Counts, Callable[[Sequence[str], Values], list[Any]]] = {
    "table": _table,
    "pairs": _pairs,
    "accuracy": _accuracy,
    "rates": _rates,
    "proportion": _proportion,
    "validation": _validation,
}
"""Each returns the positional arguments, and may change the keyword arguments."""
