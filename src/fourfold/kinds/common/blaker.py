"""Blaker's (2000) exact interval serves both the odds ratio and one proportion.

X is the cell a given all the margins of a table, or a binomial count, and x is its observed value. The p-value is
the smaller of P(X <= x) and P(X >= x), plus the largest opposite tail that does not exceed it. The interval spans
the values whose p-value is above alpha. A row is (a, b, c, d), or for a proportion its events and non-events twice.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...numerics.compiling.threads import map_rows
from ...numerics.conditional.blaker import blaker_limits, blaker_tails
from .references import cite

ABOUT = "Exact, adding to the observed tail the largest opposite one that is no larger"
WORDING = "by inverting Blaker's two-sided exact test"
SOURCES = cite("Blaker 2000", "Fay 2010")
_OUTCOMES_EXCHANGED = [1, 0, 3, 2]


def log_limits(rows: Floats, is_binomial: bool, tail: float) -> tuple[Floats, Floats]:
    """Return the limits of the log odds, or log odds ratio. Exchanging the outcomes negates either."""
    (lower,) = map_rows(blaker_limits, rows, 1, is_binomial, tail)
    (exchanged_lower,) = map_rows(blaker_limits, rows[:, _OUTCOMES_EXCHANGED], 1, is_binomial, tail)
    return lower, -exchanged_lower


def half_p(rows: Floats, is_binomial: bool, t: float) -> tuple[Floats, Floats]:
    """Return half of the two-sided p-value at the log odds (ratio) t, once for each side."""
    above, opposite_below = map_rows(blaker_tails, rows, 2, is_binomial, t)
    below, opposite_above = map_rows(blaker_tails, rows[:, _OUTCOMES_EXCHANGED], 2, is_binomial, -t)
    half = np.where(above <= below, above + opposite_below, below + opposite_above) / 2
    return half, half
