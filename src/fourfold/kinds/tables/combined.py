"""Intervals that combine a beta distribution for each of the two risks."""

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
from .measures import CONTRASTS

_JEFFREYS, _CAUTIOUS = (0.5,) * 4, (0.0, 1.0, 1.0, 0.0)


def _has_both_groups(cells: Floats) -> Floats:
    """1, or NaN."""
    return np.where(cells[:, :2].any(axis=1) & cells[:, 2:].any(axis=1), 1.0, np.nan)


def _from_lower_limits(cells: Floats, measure: str, lower: Floats, swapped: Floats) -> Limits:
    return Limits(lower * _has_both_groups(cells), -swapped if measure == "rd" else 1 / swapped)


def _mover_lower(cells: Floats, measure: str, z: float) -> Floats:
    """From the first group's median and lower quantile, and the second's median and upper one."""
    x, x_low = (np.exp(logit_quantile(cells[:, :2], _JEFFREYS, score)) for score in (0.0, -z))
    y, y_high = (np.exp(logit_quantile(cells[:, 2:], _JEFFREYS, score)) for score in (0.0, z))
    x_down, y_up = x - x_low, y_high - y
    if measure == "or":
        return ratio_lower(x, x_low, x_down, y, y_up)
    x_down, y_up = x_down / ((1 + x) * (1 + x_low)), y_up / ((1 + y) * (1 + y_high))  # from odds to risks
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
    lower, swapped = (_mover_lower(rows, measure, critical(tail)) for rows in (cells, cells[:, SWAPPED]))
    return _from_lower_limits(cells, measure, lower, swapped)


def _is_at_floor(cells: Floats, measure: str) -> Mask:
    """Whether the point masses, a risk of 0 for a = 0 and of 1 for d = 0, put the measure at its bottom."""
    a, d = cells[:, 0] == 0, cells[:, 3] == 0
    return a & d if measure == "rd" else a | (d & (measure == "or"))


def _melded_lower(cells: Floats, measure: str, tail: float) -> Floats:
    (lower,) = posterior.quantiles(cells, measure, _CAUTIOUS, [-critical(tail)])
    return np.where(_is_at_floor(cells, measure), -1.0 if measure == "rd" else 0.0, lower)


def _melded_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    def below(rows: Floats, value: float) -> Floats:
        found = posterior.distribution(rows, measure, _CAUTIOUS, value)[0]
        return np.where(_is_at_floor(rows, measure), 1.0, found) * _has_both_groups(rows)

    return below(cells, null), below(cells[:, SWAPPED], -null if measure == "rd" else 1 / null)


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
    lower, swapped = (_melded_lower(rows, measure, tail) for rows in (cells, cells[:, SWAPPED]))
    return _from_lower_limits(cells, measure, lower, swapped)
