"""Exact unconditional tests of equal risks: the largest probability, over a common risk, of tables as extreme."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core.checks import Floats, Ints, Mask
from ...core.errors import TooLargeError
from ...core.results import Test
from ...numerics.compiling.threads import map_rows
from ...numerics.conditional.hypergeometric import conditional_tails
from ...numerics.unconditional.difference import largest_at_no_effect
from ..common.scales import SWAPPED
from .unconditional import MAX_GROUP

ON_REQUEST = {
    "barnard": "Barnard's exact unconditional test of the pooled score [Barnard 1947; Suissa and Shuster 1985]",
    "boschloo": "Boschloo's exact unconditional test [Boschloo 1970]",
}
_TIE = 1e-11  # Fisher's p-values within this share of each other are equal

Extreme = Callable[[Ints, Ints], Mask]
"""Whether the tables with those two numbers of events speak for p1 > p2 at least as much as the observed one."""


def _first_extreme(n1: int, n2: int, is_extreme: Extreme) -> Ints:
    """For each y, the least x whose table is extreme, as are then all above it; by bisection."""
    y, low, high = np.arange(n2 + 1), np.zeros(n2 + 1, int), np.full(n2 + 1, n1 + 1)
    while (low < high).any():
        x = np.minimum((low + high) // 2, n1)
        found = is_extreme(x, y)
        low, high = np.where(found, low, x + 1), np.where(found, x, high)
    return high


def _largest(row: Floats, is_extreme: Extreme, both: bool = False) -> float:
    """With `both`, the tables that become extreme when the outcomes are exchanged count too."""
    n1, n2, out = int(row[0] + row[1]), int(row[2] + row[3]), np.empty(1)
    first = _first_extreme(n1, n2, is_extreme)
    largest_at_no_effect(np.array([first, n1 + 1 - first[::-1]], float), out, n1, both)
    return min(float(out[0]), 1.0)


def _by_score(row: Floats) -> Extreme:
    """Z |Z| is proportional to D |D| / (s (N - s)), which is compared in whole numbers so that ties are kept."""
    a, b, c, d = map(int, row)
    n1, n2 = a + b, c + d

    def fraction(x: Ints, y: Ints) -> tuple[Ints, Ints]:
        difference, events = x * n2 - y * n1, x + y
        return difference * abs(difference), np.maximum(events * (n1 + n2 - events), 1)

    def is_extreme(x: Ints, y: Ints) -> Mask:
        (top, bottom), (seen_top, seen_bottom) = fraction(x, y), fraction(np.array(a), np.array(c))
        return top * seen_bottom >= seen_top * bottom

    return is_extreme


def _by_fisher(row: Floats) -> Extreme:
    n1, n2 = row[0] + row[1], row[2] + row[3]

    def fisher(x: Ints | Floats, y: Ints | Floats) -> Floats:
        tables = np.column_stack([x, n1 - x, y, n2 - y])
        return np.nan_to_num(map_rows(conditional_tails, tables, 2, 0.0, 1.0, False)[0], nan=1.0)

    (seen,) = fisher(row[:1], row[2:3])
    return lambda x, y: fisher(x, y) <= seen * (1 + _TIE)


def unconditional_test(name: str, row: Floats, alternative: str) -> Test:
    """Two-sided, Barnard's is one test of |Z|, and Boschloo's doubles the smaller one-sided p-value."""
    a, b, c, d = map(int, row)
    if max(a + b, c + d) > MAX_GROUP:
        raise TooLargeError(f"'{name}' is limited to {MAX_GROUP:,} subjects a group. Use Fisher's or Pearson's test.")
    leans_below = a * d < b * c
    if alternative == "less" or (alternative == "two-sided" and leans_below):
        row = row[SWAPPED]
    if not (a + b) * (c + d) * (a + c) * (b + d) or (
        alternative == "two-sided" and a * d == b * c and name == "barnard"
    ):
        p = 1.0
    elif name == "barnard":
        p = _largest(row, _by_score(row), both=alternative == "two-sided")
    elif alternative == "two-sided":
        p = min(2 * min(_largest(each, _by_fisher(each)) for each in (row, row[SWAPPED])), 1.0)
    else:
        p = _largest(row, _by_fisher(row))
    sides = "" if alternative == "two-sided" else " one-sided"
    return Test(name=f"{name.capitalize()}'s{sides} exact", statistic=None, df=None, p_value=p)
