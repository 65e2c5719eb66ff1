"""This module holds the score intervals for matched pairs.

At a trial value t of the measure, let qb and qc be the likeliest probabilities of the discordant cells. The score S,
its variance V and its third central moment M are

    rd:  S = (b - c)/N - t    V = (qb + qc - t^2)/N    M = t [1 - 3 (qb + qc) + 2 t^2] / N^2
    rr:  S = (x1 - t x2)/N    V = t (qb + qc)/N        M = t [qb (2 - t) + qc (1 - 2t)] / N^2

and `numerics/score/paired.py` solves for t. The odds ratio is the odds of b events in b + c trials, for which see
`score_odds` in `common/odds.py`.
"""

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
from .pairs import DISCORDANT


def _variance_factor(cells: Floats, corrected: bool) -> Floats | float:
    """Return N / (N - 1), where N counts all the pairs, or 1 for the plain score."""
    if not corrected:
        return 1.0
    n = cells.sum(axis=1)
    return n / np.maximum(n - 1, 0)


def _limits(corrected: bool, cells: Floats, measure: str, tail: float) -> Limits:
    if measure == "or":
        return Limits(*score_odds(cells[:, DISCORDANT], tail, corrected, _variance_factor(cells, corrected)))
    working = map_rows(paired_limits, cells, 2, CONTRAST_OF[measure], critical(tail), corrected)
    return Limits(*to_natural(measure, working))


def _tails(corrected: bool, cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    if measure == "or":
        return score_tails(cells[:, DISCORDANT], null, corrected, _variance_factor(cells, corrected))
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
    """Solve S / sqrt(V) = +-z for rd (Tango 1998) or rr (Tang, Tang and Chan 2003), or take Wilson's limits for or.

    A limit that rests on a count of 1 or 2 is too close to the estimate, so it gets a note.
    """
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
    """Solve S / sqrt(V) - (z^2 - 1) M / (6 V^1.5) = +-z, with V multiplied by N / (N - 1) (Laud 2017, 2026)."""
    return _limits(True, cells, measure, tail)
