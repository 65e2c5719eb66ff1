"""These intervals combine a beta distribution for each of the two risks."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats, Mask
from ...core.methods import Limits
from ...core.registry import register
from ..common.mover import difference_margin, ratio_lower
from ..common.normal import critical
from ..common.odds import logit_quantile
from ..common.references import cite
from ..common.scales import SWAPPED
from . import posterior
from .kind import TABLES
from .measures import CONTRASTS, MEASURES

_JEFFREYS = (0.5,) * 4
_CAUTIOUS = (0.0, 1.0, 1.0, 0.0)  # gives Clopper and Pearson's lower limit for p1, and their upper limit for p2


def _has_both_groups(cells: Floats) -> Mask:
    a, b, c, d = cells.T
    return (a + b > 0) & (c + d > 0)


def _from_lower_limits(cells: Floats, measure: str, lower: Floats, swapped_lower: Floats) -> Limits:
    """Make the upper limit by negating or inverting the lower limit of the table with its groups swapped."""
    upper = -swapped_lower if measure == "rd" else 1 / swapped_lower
    return Limits(np.where(_has_both_groups(cells), lower, np.nan), upper)


def _mover_lower(cells: Floats, measure: str, z: float) -> Floats:
    """Return the MOVER lower limit from x, y, x_low and y_high, which are posterior quantiles of the two odds.

    Odds x are the risk x / (1 + x). Two risks differ by (x - y) / ((1 + x)(1 + y)), which keeps its digits near 1.
    """
    x, x_low = (np.exp(logit_quantile(cells[:, :2], _JEFFREYS, score)) for score in (0.0, -z))
    y, y_high = (np.exp(logit_quantile(cells[:, 2:], _JEFFREYS, score)) for score in (0.0, z))
    x_down = x - x_low
    y_up = y_high - y
    if measure == "or":
        return ratio_lower(x, x_low, x_down, y, y_up)
    x_down = x_down / ((1 + x) * (1 + x_low))  # from here on, these are distances between risks
    y_up = y_up / ((1 + y) * (1 + y_high))
    if measure == "rd":
        return (x - y) / ((1 + x) * (1 + y)) - difference_margin(x_down, y_up)
    return ratio_lower(x / (1 + x), x_low / (1 + x_low), x_down, y / (1 + y), y_up)


@register(
    TABLES,
    "mover-jeffreys",
    CONTRASTS,
    "Recovered from Jeffreys' limits and medians for the two risks or odds",
    cite("Donner and Zou 2012", "Laud 2017"),
    wording="by recovering variances from Jeffreys' limits for the two groups",
    fixes_groups=True,
    cost=8,
)
def mover_jeffreys(cells: Floats, measure: str, tail: float) -> Limits:
    """Apply MOVER (Donner and Zou 2012) to Beta(a + 0.5, b + 0.5) and Beta(c + 0.5, d + 0.5), as in Laud (2017).

    Each group's estimate is its median, and its limits are its equal-tailed quantiles. See `common/mover.py`.
    """
    lower, swapped = (_mover_lower(rows, measure, critical(tail)) for rows in (cells, cells[:, SWAPPED]))
    return _from_lower_limits(cells, measure, lower, swapped)


def _is_at_range_bottom(cells: Floats, measure: str) -> Mask:
    """Tell whether the point masses, P1 = 0 if a = 0 and P2 = 1 if d = 0, fix the measure at its least value."""
    a, _, _, d = cells.T
    if measure == "rd":
        return (a == 0) & (d == 0)
    if measure == "or":
        return (a == 0) | (d == 0)
    return a == 0


def _melded_lower(cells: Floats, measure: str, tail: float) -> Floats:
    (lower,) = posterior.quantiles(cells, measure, _CAUTIOUS, [-critical(tail)])
    return np.where(_is_at_range_bottom(cells, measure), MEASURES[measure].low, lower)


def _melded_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    """Return P(measure <= null) at the P1 and P2 of `melded`, and the same with the groups swapped."""

    def below(rows: Floats, value: float) -> Floats:
        mass, _, _ = posterior.distribution(rows, measure, _CAUTIOUS, value)
        mass = np.where(_is_at_range_bottom(rows, measure), 1.0, mass)
        return np.where(_has_both_groups(rows), mass, np.nan)

    swapped_null = -null if measure == "rd" else 1 / null
    return below(cells, null), below(cells[:, SWAPPED], swapped_null)


@register(
    TABLES,
    "melded",
    CONTRASTS,
    "Melds the two Clopper-Pearson intervals, and agrees with Fisher's one-sided tests",
    cite("Fay, Proschan and Brittain 2015"),
    wording="by melding the exact intervals of the two groups",
    tails=_melded_tails,
    fixes_groups=True,
    cost=25,
)
def melded(cells: Floats, measure: str, tail: float) -> Limits:
    """Return the melded limits of Fay, Proschan and Brittain (2015).

    The lower limit is the `tail` quantile of the measure at independent P1 ~ Beta(a, b + 1) and P2 ~ Beta(c + 1, d).
    """
    lower, swapped = (_melded_lower(rows, measure, tail) for rows in (cells, cells[:, SWAPPED]))
    return _from_lower_limits(cells, measure, lower, swapped)
