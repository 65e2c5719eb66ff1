"""Wald's intervals for matched pairs, and those assembled from Wilson's limits for the two proportions."""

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
from .pairs import EXCHANGED, value_of


def _centre_and_error(cells: Floats, measure: str, added: float = 0.0) -> tuple[Floats, Floats]:
    """For the difference, `added` goes to each discordant cell, and the pairs then number N + 2."""
    a, b, c, d = cells.T
    if measure == "rd":
        b, c, concordant = b + added, c + added, a + d + (2 - 2 * added if added else 0)
        n = np.where(cells.any(axis=1), b + c + concordant, np.nan)
        return (b - c) / n, np.sqrt(((b + c) * concordant + 4 * b * c) / n) / n  # b + c - (b - c)^2 / N in the root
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
    return normal_limits(measure, *_centre_and_error(cells, measure), tail).noting(
        {note: cells[:, 1:3].min(axis=1) < FEW}
    )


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
    return normal_limits(measure, *_centre_and_error(cells, measure, 0.5), tail)


def _bonett_price_lower(cells: Floats, z: float) -> Floats:
    """Wilson's limits among the pairs with any positive, at a z shrunk so that their ratio has the right width."""
    a, b, c, _ = cells.T
    x1, x2, positive = a + b, a + c, a + b + c
    s1 = np.sqrt((c + 1) / ((x1 + 1) * (positive + 2)))  # the root of 1 / (x1 + 1) - 1 / (positive + 2)
    s2 = np.sqrt((b + 1) / ((x2 + 1) * (positive + 2)))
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
    if measure == "rd":
        return normal_limits(measure, *_centre_and_error(cells, measure, 1.0), tail)
    lower, inverse = (_bonett_price_lower(rows, critical(tail)) for rows in (cells, cells[:, EXCHANGED]))
    return Limits(lower, 1 / inverse)


def _correlation(cells: Floats, corrected: bool) -> Floats:
    """Of the two members, or 0 if a margin is empty. Newcombe's correction takes N / 2 from a positive numerator."""
    a, b, c, d = cells.T
    excess, root = a * d - b * c, np.sqrt((a + b) * (c + d) * (a + c) * (b + d))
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
    """His method 10."""
    a, b, c, d = cells.T
    down1, up1 = wilson_margins(a + b, c + d, critical(tail))
    down2, up2 = wilson_margins(a + c, b + d, critical(tail))
    difference, r = value_of(cells, measure), _correlation(cells, corrected=True)
    return Limits(difference - difference_margin(down1, up2, r), difference + difference_margin(up1, down2, r))


def _mover_lower(cells: Floats, z: float) -> Floats:
    a, b, c, d = cells.T
    p1, p2 = (a + b) / cells.sum(axis=1), (a + c) / cells.sum(axis=1)
    down1, up2 = wilson_margins(a + b, c + d, z)[0], wilson_margins(a + c, b + d, z)[1]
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
    a, b, c, d = cells.T
    lower, inverse = (_mover_lower(rows, critical(tail)) for rows in (cells, cells[:, EXCHANGED]))
    note = "With no discordant pair the estimated correlation is 1, and this interval is far too narrow. Use tang."
    return Limits(np.where(a + b + c > 0, lower, np.nan), 1 / inverse, {note: (b + c == 0) & (a > 0) & (d > 0)})
