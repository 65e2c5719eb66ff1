"""Exact unconditional intervals: the nuisance risk is removed by a supremum."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.methods import Limits
from ...core.options import Option
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.score.two_binomials import PLAIN, score_limits, score_statistics
from ...numerics.unconditional.difference import difference_limits, difference_tails
from ...numerics.unconditional.score_ordered import rejected_throughout, score_ordered_limits, score_ordered_tails
from ...settings import options as declared
from ..common.references import cite
from ..common.scales import CONTRAST_OF, SWAPPED, to_natural, to_working
from .kind import TABLES
from .measures import value_of

MAX_GROUP = 1000
_WORTH_SHARING = 600
GAMMA = Option(
    declared.GAMMA,
    lambda value, _: checks.number("gamma", value, 0, 0.5),
    wording="with the risks confined to a confidence set at gamma = {} [Berger and Boos 1994]",
)


def _head_starts(rows: Floats, kind: int, alpha: float, both: bool) -> Floats:
    """For `score_ordered_limits`. The tables of a design, if they are many, make most of the march together."""
    starts = np.full((len(rows), 2), -np.inf)
    designs = (rows[:, 0] + rows[:, 1]) * (MAX_GROUP + 1) + rows[:, 2] + rows[:, 3]
    for design, count in zip(*np.unique(designs, return_counts=True)):
        if count < _WORTH_SHARING:
            continue
        these = np.flatnonzero(designs == design)
        far, near = (map_rows(score_limits, rows[these], 2, kind, z, PLAIN)[0] for z in (2 / alpha**0.5, 1.0))
        if not (finite := np.isfinite(far)).any():
            continue
        edges = np.linspace(far[finite].min(), near[finite].max(), count // 3)
        first, x, y = rows[these[0]], rows[these, 0], rows[these, 2].astype(int)
        stretches, columns = np.column_stack([edges[:-1], edges[1:]]), int(first[2] + first[3]) + 1
        least_x = map_rows(rejected_throughout, stretches, columns, kind, first, alpha, both)
        for each in np.unique(y):
            own = y == each
            is_open = (x[own, None] < least_x[each]) & (far[own, None] < edges[1:])  # below `far`, all is rejected
            starts[these[own], 0] = edges[is_open.argmax(axis=1)]
        starts[these, 1] = edges[1] - edges[0]
    return starts


def _one_side(kernel: Callable[..., None], cells: Floats, measure: str, gamma: float, *args: Any) -> Floats:
    """Run a kernel on each distinct problem once; NaN where a group is empty."""
    usable = (cells[:, :2].sum(axis=1) > 0) & (cells[:, 2:].sum(axis=1) > 0)
    rows = cells[usable]
    if measure == "rd":  # swapping both the groups and the outcomes leaves a difference as it is
        mirror = (rows[:, 0] > rows[:, 3]) | ((rows[:, 0] == rows[:, 3]) & (rows[:, 1] > rows[:, 2]))
        rows = np.where(mirror[:, None], rows[:, ::-1], rows)
    keys = rows @ (MAX_GROUP + 1.0) ** np.arange(4)
    if kernel in (difference_limits, difference_tails) and not gamma:  # the sizes and the difference are all that count
        a, b, c, d = rows.T
        keys = ((a * d - b * c) * (MAX_GROUP + 1) + a + b) * (MAX_GROUP + 1) + c + d
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    rows = rows[first]
    box = np.tile([0.0, 1.0], (len(rows), 2))
    if gamma:
        from scipy.special import betaincinv

        pairs, pair = np.unique(rows[:, ::2] + 1j * rows[:, 1::2], return_inverse=True)
        x, rest = pairs.real, pairs.imag
        low = np.where(x > 0, betaincinv(x, rest + 1, gamma / 2), 0)
        high = np.where(rest > 0, 1 - betaincinv(rest, x + 1, gamma / 2), 1)
        box = np.stack([low[pair], high[pair]], axis=-1).reshape(-1, 4)
    out = np.full(len(cells), np.nan)
    rows = np.hstack([rows, box])
    if kernel is score_ordered_limits:
        rows = np.hstack([rows, _head_starts(rows, CONTRAST_OF[measure], *args)])
    out[usable] = map_rows(kernel, rows, 1, CONTRAST_OF[measure], *args)[0][which]
    return out


def _both_limits(kernel: Callable[..., None], cells: Floats, measure: str, gamma: float, *args: Any) -> Floats:
    found = _one_side(kernel, np.vstack([cells, cells[:, SWAPPED]]), measure, gamma, *args)
    return found.reshape(2, -1) * [[1], [-1]]


def _santner_snell_tails(cells: Floats, measure: str, null: float, gamma: float = 0.0) -> tuple[Floats, Floats]:
    return (
        _one_side(difference_tails, cells, measure, gamma, null) + gamma,
        _one_side(difference_tails, cells[:, SWAPPED], measure, gamma, -null) + gamma,
    )


def _differences(cells: Floats, measure: str, null: float, gamma: float = 0.0) -> Floats | None:
    """With `gamma`, each table has its own range of risks, so its p-value does not follow its difference alone."""
    return None if gamma else value_of(measure, *cells.T)


def _scores(cells: Floats, measure: str, null: float) -> Floats:
    return map_rows(score_statistics, cells, 1, CONTRAST_OF[measure], float(to_working(measure, null)), PLAIN)[0]


@register(
    TABLES,
    "santner-snell",
    ("rd",),
    "Exact unconditional: two one-sided tests on the plain difference; gamma restricts the nuisance risk",
    cite("Santner and Snell 1980", "Berger and Boos 1994"),
    wording="by inverting two exact unconditional tests of the difference [Santner and Snell 1980]",
    options=[GAMMA],
    exact=True,
    max_group=MAX_GROUP,
    tails=_santner_snell_tails,
    ordered_by=_differences,
    cost=lambda measure, size, options: size * (2 if options.get("gamma") else 10),
    matches="SAS PROC FREQ",
)
def santner_snell(cells: Floats, measure: str, tail: float, *, gamma: float = 0.0) -> Limits:
    if gamma >= tail * (1 - 1e-9):
        raise FourfoldError(f"gamma must be below each tail's probability, {tail:.4g} at this level; 0.001 is usual.")
    return Limits(*_both_limits(difference_limits, cells, measure, gamma, tail - gamma))


def _score_limits(cells: Floats, measure: str, alpha: float, both: bool) -> Limits:
    found = _both_limits(score_ordered_limits, cells, measure, 0.0, alpha, both)
    if measure == "rr":
        found[:, cells[:, 0] + cells[:, 2] == 0] = np.nan
    return Limits(*to_natural(measure, found))


def _chan_zhang_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    t = float(to_working(measure, null))
    return (
        _one_side(score_ordered_tails, cells, measure, 0.0, t, False),
        _one_side(score_ordered_tails, cells[:, SWAPPED], measure, 0.0, -t, False),
    )


@register(
    TABLES,
    "chan-zhang",
    ("rd", "rr"),
    "Exact unconditional: two one-sided tests on the score",
    cite("Chan and Zhang 1999"),
    wording="by inverting two one-sided exact unconditional score tests",
    aliases=["exact"],
    exact=True,
    max_group=MAX_GROUP,
    tails=_chan_zhang_tails,
    ordered_by=_scores,
    has_gaps=True,
    cost=lambda measure, size, options: size * 40,
    use="For a guarantee on each side, with a p-value.",
)
def chan_zhang(cells: Floats, measure: str, tail: float) -> Limits:
    return _score_limits(cells, measure, tail, False)


def _agresti_min_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    half = _one_side(score_ordered_tails, cells, measure, 0.0, null, True) / 2
    return half, half


@register(
    TABLES,
    "agresti-min",
    ("rd",),
    "Exact unconditional: one two-sided test on the squared score",
    cite("Agresti and Min 2001"),
    wording="by inverting one two-sided exact unconditional score test",
    exact=True,
    max_group=MAX_GROUP,
    tails=_agresti_min_tails,
    ordered_by=_scores,
    has_gaps=True,
    one_sided_form="chan-zhang",
    cost=lambda measure, size, options: size * 80,
)
def agresti_min(cells: Floats, measure: str, tail: float) -> Limits:
    return _score_limits(cells, measure, 2 * tail, True)
