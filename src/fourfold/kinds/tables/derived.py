"""These figures are usually reported beside the intervals: each group's risk, the number needed, and the fractions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.results import Interval, figures_at
from ...core.rules import interval
from ..proportions.kind import Counts
from .table import Table


def group_shares(table: Table, level: float, alternative: str, of_exposure: bool = False) -> Interval:
    """Return Wilson's intervals for the two risks or, if `of_exposure`, the shares exposed among cases and controls.

    The intervals are always two-sided. For a one-sided analysis, each end leaves that analysis's whole tail.
    """
    cells = np.array([[table.a, table.b], [table.c, table.d]])
    if of_exposure:
        cells = cells.T
    if alternative != "two-sided" and level > 0.5:
        level = 2 * level - 1
    return interval(Counts(cells[:, 0], cells.sum(axis=1)), "proportion", "wilson", level=level)


class NumberNeeded(NamedTuple):
    """The number needed and its limits are the reciprocals of a risk difference and its limits.

    A positive number is for one more case (to harm, if the outcome is bad), and a negative one for one fewer (to
    treat). If the signs of the limits differ, the interval passes through infinity.
    """

    estimate: float
    from_upper: float
    from_lower: float


def number_needed(difference: Interval) -> NumberNeeded:
    """Return 1 / RD, and the reciprocals of its limits (Altman 1998)."""
    estimate, lower, upper = (1 / x if x else math.inf for x in figures_at(difference))
    return NumberNeeded(estimate=estimate, from_upper=upper, from_lower=lower)


class Fraction(NamedTuple):
    """This record holds the share of cases that an exposure causes or prevents, with its limits."""

    kind: str
    """The kind is `prevented` if the exposure lowers the risk, and otherwise `attributable`."""
    estimate: float
    lower: float
    upper: float


def exposed_fraction(ratio: Interval) -> Fraction:
    """Return the fraction among the exposed: attributable, 1 - 1 / RR, or if RR is below 1, prevented, 1 - RR."""
    estimate, lower, upper = figures_at(ratio)
    if estimate < 1:
        return Fraction(kind="prevented", estimate=1 - estimate, lower=1 - upper, upper=1 - lower)
    estimate, lower, upper = (1 - 1 / x if x else -math.inf for x in (estimate, lower, upper))
    return Fraction(kind="attributable", estimate=estimate, lower=lower, upper=upper)


def in_population(paf: Interval) -> Fraction:
    """Return the population attributable fraction or, if it is negative, the prevented fraction 1 - 1 / (1 - PAF)."""
    estimate, lower, upper = figures_at(paf)
    if not estimate < 0:
        return Fraction(kind="attributable", estimate=estimate, lower=lower, upper=upper)
    estimate, upper, lower = (1 - 1 / (1 - x) if x < 1 else -math.inf for x in (estimate, lower, upper))
    return Fraction(kind="prevented", estimate=estimate, lower=lower, upper=upper)
