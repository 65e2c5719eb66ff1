"""This module holds the score intervals, and those assembled from Wilson's limits for the two risks.

At a trial value t of the measure, let q1 and q2 be the likeliest risks that have that value, and vi = qi (1 - qi).
A score interval holds the t at which |S| / sqrt(V) <= z, where

    rd:  S = a/n1 - c/n2 - t                        V = v1/n1 + v2/n2
    rr:  S = a/n1 - t c/n2                          V = v1/n1 + t^2 v2/n2
    or:  S = (a/n1 - q1)/v1 - (c/n2 - q2)/v2        V = 1/(n1 v1) + 1/(n2 v2)

The kernels in `numerics/score/two_binomials.py` solve for t.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.score.two_binomials import PLAIN, SKEW_CORRECTED, UNBIASED, score_limits, score_statistics
from ..common.mover import ratio_lower
from ..common.normal import critical, normal_tails, wilson_lower, wilson_margins
from ..common.references import cite
from ..common.scales import CONTRAST_OF, SWAPPED, to_natural, to_working
from .adjustments import ZERO_ADD, replace_no_events
from .kind import TABLES
from .measures import CONTRASTS, value_of


def _limits(variant: int, cells: Floats, measure: str, tail: float, zero_add: float = 0.0) -> Limits:
    cells, notes = replace_no_events(cells, zero_add)
    lower, upper = to_natural(measure, map_rows(score_limits, cells, 2, CONTRAST_OF[measure], critical(tail), variant))
    return Limits(lower, upper, notes)


def _tails(variant: int, cells: Floats, measure: str, null: float, zero_add: float = 0.0) -> tuple[Floats, Floats]:
    cells, _ = replace_no_events(cells, zero_add)
    t = float(to_working(measure, null))
    return normal_tails(map_rows(score_statistics, cells, 1, CONTRAST_OF[measure], t, variant)[0])


@register(
    TABLES,
    "miettinen-nurminen",
    CONTRASTS,
    "Score interval with the factor N/(N-1) in the variance",
    cite("Miettinen and Nurminen 1985"),
    wording="by the Miettinen-Nurminen score method",
    aliases=["score", "mn"],
    options=[ZERO_ADD.only_for("rr")],
    tails=partial(_tails, UNBIASED),
    use="The established choice, whose coverage is near the level on average.",
)
def miettinen_nurminen(cells: Floats, measure: str, tail: float, *, zero_add: float = 0.0) -> Limits:
    """Solve S / sqrt(V N / (N - 1)) = +-z for the limits (Miettinen and Nurminen 1985)."""
    return _limits(UNBIASED, cells, measure, tail, zero_add)


@register(
    TABLES,
    "mee",
    ["rd"],
    "Score interval for the difference",
    cite("Mee 1984"),
    wording="by the score method",
    aliases=["farrington-manning"],
    tails=partial(_tails, PLAIN),
)
@register(
    TABLES,
    "koopman",
    ["rr"],
    "Score interval for the ratio",
    cite("Koopman 1984"),
    wording="by the score method",
    aliases=["farrington-manning"],
    tails=partial(_tails, PLAIN),
)
def plain_score(cells: Floats, measure: str, tail: float) -> Limits:
    """Solve S / sqrt(V) = +-z for the limits of the difference (Mee 1984) or of the ratio (Koopman 1984)."""
    return _limits(PLAIN, cells, measure, tail)


@register(
    TABLES,
    "scas",
    CONTRASTS,
    "Score interval corrected for skewness, and for bias in or",
    cite("Laud 2017", "Laud 2018"),
    wording={
        **dict.fromkeys(["rd", "rr"], "by the score method corrected for skewness [Laud 2017]"),
        "or": "by the score method corrected for skewness and for bias [Laud 2017; Laud 2018]",
    },
    tails=partial(_tails, SKEW_CORRECTED),
    has_gaps=True,
    fixes_groups=True,
    cost=5,
    use="For one-sided claims and margins: each tail stays near its share.",
)
def scas(cells: Floats, measure: str, tail: float) -> Limits:
    """Solve S / sqrt(V) - (z^2 - 1) M / (6 V^1.5) = +-z, with V multiplied by N / (N - 1) (Laud 2017).

    M is the third central moment of S. With si = 1 - 2 qi, and k = 1 for rd or t for rr,

        rd, rr:  M = v1 s1 / n1^2 - k^3 v2 s2 / n2^2
        or:      M = s1 / (n1 v1)^2 - s2 / (n2 v2)^2.

    For the odds ratio, the bias (q1 - q2) / (n1 v1 + n2 v2) is first subtracted from S (Laud 2018).
    """
    return _limits(SKEW_CORRECTED, cells, measure, tail)


@register(
    TABLES,
    "newcombe",
    ["rd"],
    "Hybrid of Wilson's limits for the two risks",
    cite("Newcombe 1998"),
    wording="by combining Wilson's limits for the two risks",
)
def newcombe(cells: Floats, measure: str, tail: float) -> Limits:
    """Return the limits of Newcombe's (1998) method 10, from each risk's Wilson limits (l, u).

    The lower limit is p1 - p2 - sqrt((p1 - l1)^2 + (u2 - p2)^2), and the upper is
    p1 - p2 + sqrt((u1 - p1)^2 + (p2 - l2)^2).
    """
    a, b, c, d = cells.T
    down1, up1 = wilson_margins(a, b, critical(tail))
    down2, up2 = wilson_margins(c, d, critical(tail))
    difference = value_of(measure, a, b, c, d)
    return Limits(difference - np.hypot(down1, up2), difference + np.hypot(up1, down2))


def _mover_lower(cells: Floats, measure: str, z: float) -> Floats:
    """Return the MOVER lower limit of x / y, where x and y are the two risks, or for `or` the two odds.

    The odds of two risks p and l differ by (p - l) / ((1 - p)(1 - l)), which needs no new subtraction.
    """
    a, b, c, d = cells.T
    x = a / (a + b)
    y = c / (c + d)
    x_low = wilson_lower(a, b, z)
    x_down, _ = wilson_margins(a, b, z)
    _, y_up = wilson_margins(c, d, z)
    if measure == "or":
        x_rest = b / (a + b)  # 1 - x
        y_rest = d / (c + d)  # 1 - y
        x_rest_high = x_rest + x_down  # 1 - x's lower limit
        y_rest_low = wilson_lower(d, c, z)  # 1 - y's upper limit
        x = x / x_rest
        y = y / y_rest
        x_low = x_low / x_rest_high
        x_down = x_down / (x_rest * x_rest_high)
        y_up = y_up / (y_rest * y_rest_low)
    return np.where(a == 0, 0.0, ratio_lower(x, x_low, x_down, y, y_up))


@register(
    TABLES,
    "mover-wilson",
    ["rr", "or"],
    "Recovered from Wilson's limits for the two risks or odds",
    cite("Donner and Zou 2012"),
    wording="by recovering variances from Wilson's limits for the two groups",
    fixes_groups=True,
)
def mover_wilson(cells: Floats, measure: str, tail: float) -> Limits:
    """Apply MOVER (Donner and Zou 2012) to Wilson's limits for the two risks or odds. See `common/mover.py`."""
    lower, inverse = (_mover_lower(rows, measure, critical(tail)) for rows in (cells, cells[:, SWAPPED]))
    undefined = np.isnan(value_of(measure, *cells.T))
    if measure == "or":  # infinite odds have no variance to recover
        _, b, _, d = cells.T
        undefined |= (b == 0) | (d == 0)
    return Limits(np.where(undefined, np.nan, lower), 1 / inverse)
