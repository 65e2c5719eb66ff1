"""The exact interval for a paired difference."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ...numerics.compiling.stored import solved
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
    sizes, (b, c) = cells.sum(axis=1).astype(int), cells[:, 1:3].astype(int).T
    lower, upper = np.full((2, len(cells)), np.nan)
    for n in np.unique(sizes[sizes > 0]).tolist():
        these, found = sizes == n, solved(wang_limits, (n + 1, n + 1), True, n, n, float(f"{tail:.12g}"))
        lower[these], upper[these] = found[b[these], c[these]], -found[c[these], b[these]]
    return Limits(lower, upper)
