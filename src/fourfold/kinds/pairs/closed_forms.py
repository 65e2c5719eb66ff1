"""This module holds Wald's intervals for matched pairs, and those assembled from Wilson's limits for p1 and p2."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ..common.mover import difference_margin, ratio_lower
from ..common.normal import FEW, critical, normal_limits, wald_tails, wilson_limits, wilson_lower, wilson_margins
from ..common.references import cite
from ..common.scales import to_working
from .kind import PAIRS
from .pairs import DISCORDANT, EXCHANGED, value_of


def _centre_and_error(cells: Floats, measure: str, added: float = 0.0) -> tuple[Floats, Floats]:
    """Return the estimate on its working scale and its standard error (Fagerland, Lydersen and Laake 2014).

    The error of the difference is sqrt(b + c - (b - c)^2 / N) / N. So that nothing cancels, the radicand is written as
    ((b + c)(a + d) + 4 b c) / N. If `added` is not 0, b and c each gain that much, and N gains 2.
    """
    a, b, c, d = cells.T
    if measure == "rd":
        concordant = a + d
        if added:
            b = b + added
            c = c + added
            concordant = concordant + (2 - 2 * added)
        n = np.where(cells.any(axis=1), b + c + concordant, np.nan)
        return (b - c) / n, np.sqrt(((b + c) * concordant + 4 * b * c) / n) / n
    variance = (b + c) / ((a + b) * (a + c)) if measure == "rr" else 1 / b + 1 / c
    return to_working(measure, value_of(cells, measure)), np.sqrt(variance)


@register(
    PAIRS,
    "wald",
    ["rd", "rr", "or"],
    "Normal approximation, on the log scale for ratios",
    cite("Fagerland, Lydersen and Laake 2014"),
    wording="by Wald's normal approximation for paired data",
    tails=partial(wald_tails, _centre_and_error),
)
def wald(cells: Floats, measure: str, tail: float) -> Limits:
    note = (
        f"Under {FEW} pairs are discordant in one direction, so this normal approximation can be too narrow. "
        f"Use {PAIRS.defaults[measure]}."
    )
    limits = normal_limits(measure, *_centre_and_error(cells, measure), tail)
    return limits.noting({note: cells[:, DISCORDANT].min(axis=1) < FEW})


@register(
    PAIRS,
    "agresti-min-wald",
    ["rd"],
    "Wald after adding 0.5 to every cell",
    cite("Agresti and Min 2005b"),
    wording="by Wald's method for paired data after adding 0.5 to every cell",
    tails=partial(wald_tails, partial(_centre_and_error, added=0.5)),
)
def agresti_min_wald(cells: Floats, measure: str, tail: float) -> Limits:
    """Return Wald's limits for the difference with b + 0.5, c + 0.5 and N + 2 (Agresti and Min 2005b)."""
    return normal_limits(measure, *_centre_and_error(cells, measure, 0.5), tail)


def _bonett_price_lower(cells: Floats, z: float) -> Floats:
    """Return Bonett and Price's (2006) lower limit of p1 / p2: Wilson's lower limit for x1 over his upper for x2.

    Both are for m = a + b + c trials, and have k z in place of z, where

        k = sqrt((b + c + 2) / ((x1 + 1)(x2 + 1))) / (s1 + s2),   si^2 = 1 / (xi + 1) - 1 / (m + 2).

    Each si^2 is put over a common denominator, so that nothing cancels.
    """
    a, b, c, _ = cells.T
    x1 = a + b
    x2 = a + c
    m = a + b + c
    s1 = np.sqrt((c + 1) / ((x1 + 1) * (m + 2)))
    s2 = np.sqrt((b + 1) / ((x2 + 1) * (m + 2)))
    k = np.sqrt((b + c + 2) / ((x1 + 1) * (x2 + 1))) / (s1 + s2)
    return wilson_lower(x1, c, k * z) / wilson_limits(x2, b, k * z).upper


@register(
    PAIRS,
    "bonett-price",
    ["rd", "rr"],
    "For rd, Wald after adding 1 to each discordant cell; for rr, a hybrid of Wilson's limits",
    cite("Bonett and Price 2006", "Bonett and Price 2012"),
    wording={
        "rd": "by Wald's method for paired data after adding 1 to each discordant cell [Bonett and Price 2012]",
        "rr": "by the hybrid of Wilson's limits for paired proportions [Bonett and Price 2006]",
    },
)
def bonett_price(cells: Floats, measure: str, tail: float) -> Limits:
    """Return Bonett and Price's limits: Wald's with b + 1, c + 1 and N + 2 for rd (2012), or a hybrid for rr (2006)."""
    if measure == "rd":
        return normal_limits(measure, *_centre_and_error(cells, measure, 1.0), tail)
    lower, inverse = (_bonett_price_lower(rows, critical(tail)) for rows in (cells, cells[:, EXCHANGED]))
    return Limits(lower, 1 / inverse)


def _correlation(cells: Floats, corrected: bool) -> Floats:
    """Estimate the members' correlation as (ad - bc) / sqrt(x1 (N - x1) x2 (N - x2)), or 0 if a margin is empty.

    If `corrected`, a positive numerator becomes max(ad - bc - N / 2, 0) (Newcombe 1998b).
    """
    a, b, c, d = cells.T
    excess = a * d - b * c
    root = np.sqrt((a + b) * (c + d) * (a + c) * (b + d))
    if corrected:
        excess = np.where(excess > 0, np.maximum(excess - cells.sum(axis=1) / 2, 0), excess)
    return np.where(root > 0, np.clip(excess / root, -1, 1), 0.0)


@register(
    PAIRS,
    "newcombe",
    ["rd"],
    "Hybrid of Wilson's limits for the two proportions, with their corrected correlation",
    cite("Newcombe 1998b"),
    wording="by combining Wilson's limits for the two proportions with their correlation",
)
def newcombe(cells: Floats, measure: str, tail: float) -> Limits:
    """Return the limits of Newcombe's (1998b) method 10, from the Wilson limits (l, u) of p1 and p2.

    The lower limit is p1 - p2 - sqrt(e1^2 + e2^2 - 2 r e1 e2), with e1 = p1 - l1, e2 = u2 - p2, and r the corrected
    correlation. The upper adds the same root with e1 = u1 - p1 and e2 = p2 - l2.
    """
    a, b, c, d = cells.T
    down1, up1 = wilson_margins(a + b, c + d, critical(tail))
    down2, up2 = wilson_margins(a + c, b + d, critical(tail))
    difference = value_of(cells, measure)
    r = _correlation(cells, corrected=True)
    return Limits(difference - difference_margin(down1, up2, r), difference + difference_margin(up1, down2, r))


def _mover_lower(cells: Floats, z: float) -> Floats:
    a, b, c, d = cells.T
    n = cells.sum(axis=1)
    p1 = (a + b) / n
    p2 = (a + c) / n
    down1, _ = wilson_margins(a + b, c + d, z)
    _, up2 = wilson_margins(a + c, b + d, z)
    lower = ratio_lower(p1, wilson_lower(a + b, c + d, z), down1, p2, up2, _correlation(cells, corrected=False))
    return np.where(a + b == 0, 0.0, np.minimum(lower, p1 / p2))


@register(
    PAIRS,
    "mover-wilson",
    ["rr"],
    "Recovered from Wilson's limits for the two proportions, with their correlation",
    cite("Tang, Li and Tang 2012"),
    wording="by recovering variances from Wilson's limits for the two paired proportions",
)
def mover_wilson(cells: Floats, measure: str, tail: float) -> Limits:
    """Apply MOVER to Wilson's limits for p1 and p2, with their plain correlation (Tang, Li and Tang 2012).

    The formula is `ratio_lower` in `common/mover.py`.
    """
    a, b, c, d = cells.T
    lower, inverse = (_mover_lower(rows, critical(tail)) for rows in (cells, cells[:, EXCHANGED]))
    note = "With no discordant pair the estimated correlation is 1, and this interval is far too narrow. Use tang."
    return Limits(np.where(a + b + c > 0, lower, np.nan), 1 / inverse, {note: (b + c == 0) & (a > 0) & (d > 0)})
