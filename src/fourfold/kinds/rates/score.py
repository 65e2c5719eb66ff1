"""This module gives Wald and score intervals for two rates. A row is (x1, t1, x2, t2).

For the ratio, x1 given x1 + x2 is binomial with the odds rr t1 / t2, so the score limits are those of that odds. For a
trial difference u, let m1 and m2 be the likeliest rates with m1 - m2 = u. The score, its variance and its third moment,
which the kernels in `numerics/score/poisson.py` compute, are

    S = x1 / t1 - x2 / t2 - u,    V = m1 / t1 + m2 / t2,    M = m1 / t1^2 - m2 / t2^2.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.score.poisson import rate_limits, rate_statistics
from ..common.normal import FEW, critical, normal_limits, normal_tails, wald_tails
from ..common.odds import score_odds, score_tails
from ..common.references import cite
from ..common.scales import to_working
from .conditional import time_ratio
from .kind import RATES
from .rates import value_of


def centre_and_error(rows: Floats, measure: str) -> tuple[Floats, Floats]:
    """Return the estimate on the working scale, and Wald's standard error (Breslow and Day 1987).

    The variance is x1 / t1^2 + x2 / t2^2 for the difference, and 1 / x1 + 1 / x2 for the log of the ratio.
    """
    x1, t1, x2, t2 = rows.T
    variance = x1 / t1**2 + x2 / t2**2 if measure == "rd" else 1 / x1 + 1 / x2
    return to_working(measure, value_of(rows, measure)), np.sqrt(variance)


@register(
    RATES,
    "wald",
    ["rd", "rr"],
    "Normal approximation, on the log scale for the ratio",
    cite("Breslow and Day 1987"),
    wording="by Wald's normal approximation for Poisson counts",
    tails=partial(wald_tails, centre_and_error),
)
def wald(rows: Floats, measure: str, tail: float) -> Limits:
    """Return the estimate -+ z standard errors, on the log scale for the ratio."""
    note = f"A group has under {FEW} events, so this normal approximation can be too narrow. Use scas."
    return normal_limits(measure, *centre_and_error(rows, measure), tail).noting({note: rows[:, ::2].min(axis=1) < FEW})


def _limits(corrected: bool, rows: Floats, measure: str, tail: float) -> Limits:
    if measure == "rr":
        return Limits(*score_odds(rows[:, ::2], tail, corrected) / time_ratio(rows))
    return Limits(*map_rows(rate_limits, rows, 2, critical(tail), corrected))


def _tails(corrected: bool, rows: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    if measure == "rr":
        return score_tails(rows[:, ::2], null * time_ratio(rows), corrected)
    return normal_tails(map_rows(rate_statistics, rows, 1, null, corrected)[0])


@register(
    RATES,
    "score",
    ["rd", "rr"],
    "Score interval",
    cite("Miettinen and Nurminen 1985"),
    wording="by the score method for Poisson counts",
    aliases=["miettinen-nurminen", "mn"],
    tails=partial(_tails, False),
)
def score(rows: Floats, measure: str, tail: float) -> Limits:
    """Solve S / sqrt(V) = +-z for the difference, or take Wilson's odds for the ratio (Miettinen and Nurminen 1985)."""
    return _limits(False, rows, measure, tail)


@register(
    RATES,
    "scas",
    ["rd", "rr"],
    "Score interval corrected for skewness",
    cite("Laud 2017"),
    wording="by the score method for Poisson counts, corrected for skewness",
    tails=partial(_tails, True),
    has_gaps=True,
    cost=3,
)
def scas(rows: Floats, measure: str, tail: float) -> Limits:
    """Solve S / sqrt(V) - (z^2 - 1) M / (6 V^1.5) = +-z, with binomial moments for the ratio (Laud 2017)."""
    return _limits(True, rows, measure, tail)
