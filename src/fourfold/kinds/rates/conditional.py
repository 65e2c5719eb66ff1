"""Exact limits for a rate ratio. Given all the events, the first group's are binomial with odds rr t1 / t2."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ..common.odds import EXACT, MID_P, exact_odds, mirrored_tails
from ..common.references import cite
from .kind import RATES


def time_ratio(rows: Floats) -> Floats:
    """t1 / t2; NaN if a group has no time."""
    _, t1, _, t2 = rows.T
    return np.where((t1 > 0) & (t2 > 0), t1, np.nan) / t2


def _tails(added: Sequence[float], rows: Floats, measure: str, null: float) -> Floats:
    logit = np.log(null * time_ratio(rows))
    return np.where(np.isnan(logit), np.nan, mirrored_tails(rows[:, ::2], added, np.nan_to_num(logit)))


@register(
    RATES,
    "exact",
    ["rr"],
    "Clopper-Pearson limits for the first group's share of the events",
    cite("Breslow and Day 1987", "Clopper and Pearson 1934"),
    wording="by inverting two exact binomial tests, given the total of events",
    aliases=["clopper-pearson"],
    exact=True,
    tails=partial(_tails, EXACT),
    cost=8,
)
def exact(rows: Floats, measure: str, tail: float) -> Limits:
    return Limits(*exact_odds(rows[:, ::2], EXACT, tail) / time_ratio(rows))


@register(
    RATES,
    "mid-p",
    ["rr"],
    "exact, counting half of the observed probability",
    cite("Lancaster 1961"),
    wording="by inverting two mid-p binomial tests, given the total of events",
    tails=partial(_tails, MID_P),
    cost=8,
)
def mid_p(rows: Floats, measure: str, tail: float) -> Limits:
    return Limits(*exact_odds(rows[:, ::2], MID_P, tail) / time_ratio(rows))
