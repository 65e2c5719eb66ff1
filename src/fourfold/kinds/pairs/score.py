"""Score intervals for matched pairs."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.score.paired import paired_limits, paired_statistics
from ..common.normal import critical, normal_tails
from ..common.odds import score_odds, score_tails
from ..common.references import cite
from ..common.scales import CONTRAST_OF, to_natural, to_working
from .kind import PAIRS


def _variance_factor(cells: Floats) -> Floats:
    """N / (N - 1), from all the pairs."""
    n = cells.sum(axis=1)
    return n / np.maximum(n - 1, 0)


def _limits(corrected: bool, cells: Floats, measure: str, tail: float) -> Limits:
    if measure == "or":
        return Limits(*score_odds(cells[:, 1:3], tail, corrected, _variance_factor(cells) if corrected else 1.0))
    return Limits(
        *to_natural(measure, map_rows(paired_limits, cells, 2, CONTRAST_OF[measure], critical(tail), corrected))
    )


def _tails(corrected: bool, cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    if measure == "or":
        return score_tails(cells[:, 1:3], null, corrected, _variance_factor(cells) if corrected else 1.0)
    t = float(to_working(measure, null))
    return normal_tails(map_rows(paired_statistics, cells, 1, CONTRAST_OF[measure], t, corrected)[0])


@register(
    PAIRS,
    "tango",
    ["rd"],
    "Score interval for the paired difference",
    cite("Tango 1998"),
    wording="by Tango's score method for paired proportions",
    aliases=["score"],
    tails=partial(_tails, False),
)
@register(
    PAIRS,
    "tang",
    ["rr"],
    "Score interval for the paired ratio",
    cite("Tang, Tang and Chan 2003"),
    wording="by the score method for a ratio of paired proportions",
    aliases=["score"],
    tails=partial(_tails, False),
)
@register(
    PAIRS,
    "wilson",
    ["or"],
    "Wilson's limits for the first member's share of the discordant pairs, as odds",
    cite("Wilson 1927", "Fagerland, Lydersen and Laake 2014"),
    wording="by transforming Wilson's limits for the split of the discordant pairs",
    aliases=["score"],
    tails=partial(_tails, False),
)
def plain_score(cells: Floats, measure: str, tail: float) -> Limits:
    """Like Wilson's, a limit is too close when it rests on a count of 1 or 2."""
    a, b, c, d = cells.T
    counts = np.array([a + b, a + c] if measure == "rr" else [b, c])
    if measure == "rd":
        counts = np.vstack([counts, a + b + c + d - counts])
    note = "The interval rests on a count of only 1 or 2, so one limit can be too close. scas holds its level better."
    return _limits(False, cells, measure, tail).noting({note: np.isin(counts, (1, 2)).sum(axis=0) > 0})


@register(
    PAIRS,
    "scas",
    ["rd", "rr", "or"],
    "Score interval corrected for skewness, with the factor N/(N-1) in the variance",
    cite("Laud 2017", "Laud 2026"),
    wording="by the score method for paired proportions, corrected for skewness",
    tails=partial(_tails, True),
    has_gaps=True,
    cost=4,
    use="For small counts, one-sided claims and margins.",
)
def scas(cells: Floats, measure: str, tail: float) -> Limits:
    return _limits(True, cells, measure, tail)
