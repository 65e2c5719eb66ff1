"""These intervals for the conditional odds ratio b / c invert binomial tests on the discordant pairs.

Given b + c, the first of those counts is X ~ Binomial(b + c, P), and the odds ratio is P / (1 - P).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ..common.odds import EXACT, MID_P, exact_odds, mirrored_tails
from ..common.references import cite
from .kind import PAIRS
from .pairs import DISCORDANT


def _tails(added: Sequence[float], cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    return mirrored_tails(cells[:, DISCORDANT], added, math.log(null))


@register(
    PAIRS,
    "clopper-pearson",
    ["or"],
    "Exact limits for the first member's share of the discordant pairs, as odds",
    cite("Clopper and Pearson 1934", "Fay 2010"),
    wording="by inverting two exact binomial tests on the discordant pairs",
    aliases=["exact"],
    exact=True,
    tails=partial(_tails, EXACT),
    cost=8,
    use="For an odds ratio whose coverage is guaranteed.",
)
def clopper_pearson(cells: Floats, measure: str, tail: float) -> Limits:
    """Return the odds at which Pr(X >= b) = tail, and at which Pr(X <= b) = tail (Clopper and Pearson 1934)."""
    return Limits(*exact_odds(cells[:, DISCORDANT], EXACT, tail))


@register(
    PAIRS,
    "mid-p",
    ["or"],
    "clopper-pearson, counting half of the observed probability",
    cite("Lancaster 1961", "Fagerland, Lydersen and Laake 2014"),
    wording="by inverting two mid-p binomial tests on the discordant pairs",
    tails=partial(_tails, MID_P),
    cost=8,
)
def mid_p(cells: Floats, measure: str, tail: float) -> Limits:
    """Return the odds at which Pr(X > b), and then Pr(X < b), plus Pr(X = b) / 2 equals `tail` (Lancaster 1961)."""
    return Limits(*exact_odds(cells[:, DISCORDANT], MID_P, tail))
