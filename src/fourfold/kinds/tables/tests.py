"""Barnard's and Boschloo's exact unconditional tests ask whether the two risks are equal.

Let x and y be the events in groups of n1 and n2. The p-value is the largest, over a common risk p, of the sum of
Binomial(x; n1, p) Binomial(y; n2, p) over the tables at least as extreme as the observed one. The two tests differ in
how they order the tables.
"""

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
"""An ordering takes x and y, and marks the tables that speak for p1 > p2 at least as much as the observed one."""


def _first_extreme(n1: int, n2: int, is_extreme: Extreme) -> Ints:
    """Bisect, for each y, for the least x whose table is extreme. Every larger x is then extreme too."""
    y = np.arange(n2 + 1)
    low = np.zeros(n2 + 1, int)
    high = np.full(n2 + 1, n1 + 1)
    while (low < high).any():
        x = np.minimum((low + high) // 2, n1)
        found = is_extreme(x, y)
        low = np.where(found, low, x + 1)
        high = np.where(found, x, high)
    return high


def _p_value(row: Floats, is_extreme: Extreme, two_sided: bool = False) -> float:
    """Maximise the probability of the extreme tables over the common risk.

    If `two_sided`, the tables that become extreme when the outcomes are exchanged count too.
    """
    a, b, c, d = map(int, row)
    n1 = a + b
    first = _first_extreme(n1, c + d, is_extreme)
    end_of_other_side = n1 + 1 - first[::-1]
    out = np.empty(1)
    largest_at_no_effect(np.array([first, end_of_other_side], float), out, n1, two_sided)
    return min(float(out[0]), 1.0)


def _by_score(row: Floats) -> Extreme:
    """Order tables by the pooled score Z, for Barnard's test (Suissa and Shuster 1985).

    Z = (x/n1 - y/n2) / sqrt(P (1 - P)(1/n1 + 1/n2)), with P = s / N and s = x + y. With D = x n2 - y n1, Z |Z| is
    proportional to D |D| / (s (N - s)). Those fractions are compared in whole numbers, so that ties are kept.
    """
    a, b, c, d = map(int, row)
    n1 = a + b
    n2 = c + d

    def fraction(x: Ints, y: Ints) -> tuple[Ints, Ints]:
        difference = x * n2 - y * n1
        events = x + y
        return difference * abs(difference), np.maximum(events * (n1 + n2 - events), 1)

    def is_extreme(x: Ints, y: Ints) -> Mask:
        numerator, denominator = fraction(x, y)
        observed_numerator, observed_denominator = fraction(np.array(a), np.array(c))
        return numerator * observed_denominator >= observed_numerator * denominator

    return is_extreme


def _by_fisher(row: Floats) -> Extreme:
    """Order tables by Fisher's one-sided p-value, for Boschloo's (1970) test."""
    a, b, c, d = row
    n1 = a + b
    n2 = c + d

    def fisher(x: Ints | Floats, y: Ints | Floats) -> Floats:
        tables = np.column_stack([x, n1 - x, y, n2 - y])
        greater, _ = map_rows(conditional_tails, tables, 2, 0.0, 1.0, False)
        return np.nan_to_num(greater, nan=1.0)

    (observed,) = fisher(np.array([a]), np.array([c]))
    return lambda x, y: fisher(x, y) <= observed * (1 + _TIE)


def unconditional_test(name: str, row: Floats, alternative: str) -> Test:
    """Run Barnard's or Boschloo's test on one table.

    Two-sided, Barnard's is one test of |Z|, and Boschloo's doubles the smaller one-sided p-value.
    """
    a, b, c, d = map(int, row)
    if max(a + b, c + d) > MAX_GROUP:
        raise TooLargeError(f"'{name}' is limited to {MAX_GROUP:,} subjects a group. Use Fisher's or Pearson's test.")
    two_sided = alternative == "two-sided"
    first_risk_is_lower = a * d < b * c
    if alternative == "less" or (two_sided and first_risk_is_lower):
        row = row[SWAPPED]
    has_empty_margin = (a + b) * (c + d) * (a + c) * (b + d) == 0
    if has_empty_margin or (two_sided and a * d == b * c and name == "barnard"):
        p = 1.0
    elif name == "barnard":
        p = _p_value(row, _by_score(row), two_sided)
    elif two_sided:
        p = min(2 * min(_p_value(each, _by_fisher(each)) for each in (row, row[SWAPPED])), 1.0)
    else:
        p = _p_value(row, _by_fisher(row))
    sides = "" if two_sided else " one-sided"
    return Test(name=f"{name.capitalize()}'s{sides} exact", statistic=None, df=None, p_value=p)
