"""These exact intervals find the limits of all the tables of a design together, and then look up each table's."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.progress import track
from ...core.registry import procedure_named, register
from ...core.rules import check_size
from ...numerics.compiling.stored import cached_design
from ...numerics.shortest.design import shortest_limits
from ...numerics.unconditional.wang import wang_limits
from ..common.references import cite
from ..common.scales import CONTRAST_OF, SWAPPED
from .kind import TABLES
from .measures import CONTRASTS, value_of


def _looked_up(name: str, cells: Floats, measure: str, limits_of: Callable[[int, int], Floats]) -> Floats:
    """Solve each distinct design once, and look up every table's limits, giving NaN where a group is empty.

    `limits_of(n1, n2)` returns an array [lower or upper, a, c]. It is called with the smaller group first.
    """
    largest = TABLES.group_size(cells).max(initial=0)  # checked here, since the groups may have been reordered
    check_size(TABLES, procedure_named(TABLES, name, measure), measure, largest)
    is_swapped = cells[:, 0] + cells[:, 1] > cells[:, 2] + cells[:, 3]
    a, b, c, d = np.where(is_swapped[:, None], cells[:, SWAPPED], cells).astype(int).T
    designs, which = np.unique(np.column_stack([a + b, c + d]), axis=0, return_inverse=True)
    found = np.full((2, len(cells)), np.nan)
    with track(len(designs), "designs", shows_parts=len(designs) == 1) as advance:
        for k, (n1, n2) in enumerate(designs.tolist()):
            if n1:
                these = which.ravel() == k
                found[:, these] = limits_of(n1, n2)[:, a[these], c[these]]
            advance(1)
    swapped_back = -found[::-1] if measure == "rd" else 1 / found[::-1]
    return np.where(is_swapped, swapped_back, found)


def _shortest_limits(measure: str, alpha: float, n1: int, n2: int) -> Floats:
    return cached_design(shortest_limits, (2, n1 + 1, n2 + 1), CONTRAST_OF[measure], n1, n2, alpha)


@register(
    TABLES,
    "shortest",
    CONTRASTS,
    "Exact: all the limits of a design, chosen together for the least mean width. Our own, and not peer reviewed",
    cite("Peer and Azriel 2024"),
    wording="by fourfold's own search, which has not been peer reviewed, for the least mean width at which coverage "
    "is guaranteed, a criterion from earlier work [Peer and Azriel 2024]",
    use="For coverage that is guaranteed, at about the default's width. For two-sided reporting only.",
    exact=True,
    max_group=120,
    levels=(0.8, 0.99),
    one_sided_form="exact",
    fixes_groups=True,
    solves_design=True,
    cost=lambda measure, size, options: size * 30,
)
def shortest(cells: Floats, measure: str, tail: float) -> Limits:
    """Return limits chosen, for all tables of these sizes together, to have the least mean width that we can find.

    Coverage must reach the level at every p1 and p2. The limits must rise with a, fall with c, hold the estimate, and
    respect the measure's symmetries. The criterion is Peer and Azriel's (2024); our search is in `numerics/shortest/`.
    """
    found = _looked_up("shortest", cells, measure, partial(_shortest_limits, measure, round(2 * tail, 12)))
    return Limits(*np.where(np.isnan(value_of(measure, *cells.T)), np.nan, found))


def _wang_limits(tail: float, n1: int, n2: int) -> Floats:
    lower = cached_design(wang_limits, (n1 + 1, n2 + 1), False, n1, n2, float(f"{tail:.12g}"))
    return np.array([lower, -lower[::-1, ::-1]])  # exchanging the outcomes negates the difference


@register(
    TABLES,
    "wang",
    ["rd"],
    "Exact unconditional: two one-sided limits, with the tables ordered one by one to bring each in close",
    cite("Wang 2010", "Shan and Wang 2013"),
    wording="from two exact one-sided limits by Wang's inductive order",
    exact=True,
    max_group=100,
    solves_design=True,
    cost=lambda measure, size, options: size * 30,
)
def wang(cells: Floats, measure: str, tail: float) -> Limits:
    """Return Wang's (2010) exact one-sided limits, which come from ranking the tables one at a time.

    For a set R of tables, K(R) is the least difference at which the largest probability of R over p2 reaches `tail`.
    R grows from the table with a = n1 and c = 0, each time by the neighbours that keep K largest. A table's lower limit
    is K(R) just after it is added.
    """
    return Limits(*_looked_up("wang", cells, measure, partial(_wang_limits, tail)))
