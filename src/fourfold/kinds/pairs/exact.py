"""Wang's interval for a paired difference is exact and unconditional."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ...numerics.compiling.stored import cached_design
from ...numerics.unconditional.wang import wang_limits
from ..common.references import cite
from .kind import PAIRS


@register(
    PAIRS,
    "wang",
    ["rd"],
    "Exact unconditional: two one-sided limits, with the outcomes ordered one by one to bring each in close",
    cite("Wang 2012", "Shan and Wang 2013"),
    wording="from two exact one-sided limits by Wang's inductive order",
    use="For a difference whose coverage is guaranteed.",
    aliases=["exact"],
    exact=True,
    max_group=100,
    solves_design=True,
    cost=5,
)
def wang(cells: Floats, measure: str, tail: float) -> Limits:
    """Return Wang's (2012) exact one-sided limits, which come from ranking the outcomes (b, c) one at a time.

    For a set R of outcomes, K(R) is the least difference qb - qc at which the largest probability of R over qc reaches
    `tail`. R grows from (N, 0), each time by the neighbours that keep K largest. An outcome's lower limit is K(R) just
    after it is added, and its upper limit is minus the lower limit of (c, b).
    """
    sizes = cells.sum(axis=1).astype(int)
    _, b, c, _ = cells.astype(int).T
    lower, upper = np.full((2, len(cells)), np.nan)
    for n in np.unique(sizes[sizes > 0]).tolist():
        these = sizes == n
        lower_limits = cached_design(wang_limits, (n + 1, n + 1), True, n, n, float(f"{tail:.12g}"))
        lower[these] = lower_limits[b[these], c[these]]
        upper[these] = -lower_limits[c[these], b[these]]
    return Limits(lower, upper)
