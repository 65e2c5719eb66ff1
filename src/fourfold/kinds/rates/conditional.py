"""This module gives exact and mid-p limits for a rate ratio (Breslow and Day 1987). A row is (x1, t1, x2, t2).

Given n = x1 + x2, the count x1 is binomial with the odds rr t1 / t2. So a limit P for the proportion x1 / n gives the
limit (t2 / t1) P / (1 - P) for the rate ratio.
"""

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
    """Return t1 / t2, or NaN if a group has no time."""
    _, t1, _, t2 = rows.T
    return np.where((t1 > 0) & (t2 > 0), t1, np.nan) / t2


def _tails(added: Sequence[float], rows: Floats, measure: str, null: float) -> Floats:
    """Return the one-sided binomial p-values of x1 among x1 + x2, at the odds null t1 / t2."""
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
    """Solve P(X >= x1) = tail and P(X <= x1) = tail for the binomial X (Clopper and Pearson 1934)."""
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
    """Solve P(X > x1) + P(X = x1) / 2 = tail, and its mirror image, for the binomial X (Lancaster 1961)."""
    return Limits(*exact_odds(rows[:, ::2], MID_P, tail) / time_ratio(rows))
