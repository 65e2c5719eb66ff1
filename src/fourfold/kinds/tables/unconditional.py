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
from ...numerics.score import PLAIN, score_statistics
from ...numerics.threads import map_rows
from ...numerics.unconditional import difference_limits, difference_tails, score_ordered_limits, score_ordered_tails
from ..common.references import cite
from ..common.scales import CONTRAST_OF, SWAPPED, to_natural, to_working
from .kind import TABLES
from .measures import value_of

MAX_GROUP = 1000
GAMMA = Option(
    "gamma",
    float,
    "Berger and Boos's restriction for santner-snell, such as 0.001.",
    lambda value, _: checks.number("gamma", value, 0, 0.5),
    wording="with the risks confined to a confidence set at gamma = {} [Berger and Boos 1994]",
)


def _one_side(kernel: Callable[..., None], cells: Floats, measure: str, gamma: float, *args: Any) -> Floats:
    """Run a kernel on each distinct problem once; NaN where a group is empty."""
    usable = (cells[:, :2].sum(axis=1) > 0) & (cells[:, 2:].sum(axis=1) > 0)
    rows = cells[usable]
    if measure == "rd":  # swapping both the groups and the outcomes leaves a difference as it is
        mirror = (rows[:, 0] > rows[:, 3]) | ((rows[:, 0] == rows[:, 3]) & (rows[:, 1] > rows[:, 2]))
        rows = np.where(mirror[:, None], rows[:, ::-1], rows)
    _, first, which = np.unique(rows @ (MAX_GROUP + 1.0) ** np.arange(4), return_index=True, return_inverse=True)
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
    out[usable] = map_rows(kernel, np.hstack([rows, box]), 1, CONTRAST_OF[measure], *args)[0][which]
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
