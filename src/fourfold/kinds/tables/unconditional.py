"""These exact unconditional intervals remove the nuisance risk by taking a supremum.

Let T be a statistic of the events x and y in groups of n1 and n2. The p-value of a trial value t of the measure is

    P(t) = sup over the (p1, p2) whose measure is t, of the sum of Binomial(x; n1, p1) Binomial(y; n2, p2)
           over the tables with T(x, y) >= T(a, c).

The lower limit is the least t that P(t) does not reject. The upper comes from the table with its groups swapped.
"""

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
_WORTH_SHARING = 600  # tables of one design
_BASE = MAX_GROUP + 1  # counts are the digits of a key in this base
GAMMA = Option(
    declared.GAMMA,
    lambda value, _: checks.number("gamma", value, 0, 0.5),
    wording="with the risks confined to a confidence set at gamma = {} [Berger and Boos 1994]",
)


def _head_starts(rows: Floats, kind: int, alpha: float, two_sided: bool) -> Floats:
    """Return, for each table, a contrast below which all is rejected and a first step, or minus infinity for none.

    The p-value is not monotone, so `score_ordered_limits` marches up from far below, and proves each stretch rejected.
    Tables with the same group sizes can share that work. If they are many, the range is cut into common stretches,
    `rejected_throughout` finds the tables that each stretch rejects, and a table starts at its first open stretch.
    """
    starts = np.full(len(rows), -np.inf)
    steps = np.full(len(rows), -np.inf)
    a, b, c, d = rows[:, :4].T
    designs = (a + b) * _BASE + c + d
    for design, count in zip(*np.unique(designs, return_counts=True)):
        if count < _WORTH_SHARING:
            continue
        these = np.flatnonzero(designs == design)
        # By Chebyshev's inequality, everything below the score limit at z = 2 / sqrt(alpha) is rejected.
        far, _ = map_rows(score_limits, rows[these], 2, kind, 2 / alpha**0.5, PLAIN)
        near, _ = map_rows(score_limits, rows[these], 2, kind, 1.0, PLAIN)
        if not (finite := np.isfinite(far)).any():
            continue
        edges = np.linspace(far[finite].min(), near[finite].max(), count // 3)
        stretches = np.column_stack([edges[:-1], edges[1:]])
        first = these[0]
        n2 = int(c[first] + d[first])
        least_rejected_x = map_rows(rejected_throughout, stretches, n2 + 1, kind, rows[first], alpha, two_sided)
        x = a[these]
        y = c[these].astype(int)
        for each in np.unique(y):
            own = y == each
            is_open = (x[own, None] < least_rejected_x[each]) & (far[own, None] < edges[1:])
            starts[these[own]] = edges[is_open.argmax(axis=1)]
        steps[these] = edges[1] - edges[0]
    return np.column_stack([starts, steps])


def _risk_ranges(rows: Floats, gamma: float) -> Floats:
    """Return (least p1, greatest p1, least p2, greatest p2) for each table's supremum.

    These are Clopper and Pearson's limits at the level 1 - gamma (Berger and Boos 1994), or 0 and 1 if gamma is 0.
    """
    if not gamma:
        return np.tile([0.0, 1.0], (len(rows), 2))
    from scipy.special import betaincinv

    events = rows[:, ::2]
    non_events = rows[:, 1::2]
    distinct, which = np.unique(events + 1j * non_events, return_inverse=True)
    x = distinct.real
    rest = distinct.imag
    low = np.where(x > 0, betaincinv(x, rest + 1, gamma / 2), 0)
    high = np.where(rest > 0, 1 - betaincinv(rest, x + 1, gamma / 2), 1)
    return np.stack([low[which], high[which]], axis=-1).reshape(-1, 4)


def _one_side(kernel: Callable[..., None], cells: Floats, measure: str, gamma: float, *args: Any) -> Floats:
    """Run a kernel for lower limits or p-values once on each distinct problem, giving NaN where a group is empty."""
    usable = (cells[:, :2].sum(axis=1) > 0) & (cells[:, 2:].sum(axis=1) > 0)
    rows = cells[usable]
    if measure == "rd":  # (d, c, b, a) has the same difference as (a, b, c, d), so one stands for both
        a, b, c, d = rows.T
        is_reversed = (a > d) | ((a == d) & (b > c))
        rows = np.where(is_reversed[:, None], rows[:, ::-1], rows)
    if kernel in (difference_limits, difference_tails) and not gamma:  # the sizes and the difference are all that count
        a, b, c, d = rows.T
        keys = ((a * d - b * c) * _BASE + a + b) * _BASE + c + d
    else:
        keys = rows @ float(_BASE) ** np.arange(4)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    distinct = rows[first]
    problems = np.hstack([distinct, _risk_ranges(distinct, gamma)])
    if kernel is score_ordered_limits:
        problems = np.hstack([problems, _head_starts(problems, CONTRAST_OF[measure], *args)])
    (found,) = map_rows(kernel, problems, 1, CONTRAST_OF[measure], *args)
    out = np.full(len(cells), np.nan)
    out[usable] = found[which]
    return out


def _both_limits(kernel: Callable[..., None], cells: Floats, measure: str, gamma: float, *args: Any) -> Floats:
    """Return the lower limits on the working scale, and as upper limits the negated ones of the swapped groups."""
    found = _one_side(kernel, np.vstack([cells, cells[:, SWAPPED]]), measure, gamma, *args)
    return found.reshape(2, -1) * [[1], [-1]]


def _santner_snell_tails(cells: Floats, measure: str, null: float, gamma: float = 0.0) -> tuple[Floats, Floats]:
    return (
        _one_side(difference_tails, cells, measure, gamma, null) + gamma,
        _one_side(difference_tails, cells[:, SWAPPED], measure, gamma, -null) + gamma,
    )


def _differences(cells: Floats, measure: str, null: float, gamma: float = 0.0) -> Floats | None:
    """Return the differences, which order the p-values, or None if `gamma` gives each table its own range of risks."""
    if gamma:
        return None
    return value_of(measure, *cells.T)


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
    """Solve P(t) = tail for each limit, with T = x/n1 - y/n2 (Santner and Snell 1980).

    With `gamma`, the supremum is over a confidence set for the risks, and P(t) = tail - gamma (Berger and Boos 1994).
    """
    if gamma >= tail * (1 - 1e-9):
        raise FourfoldError(f"gamma must be below each tail's probability, {tail:.4g} at this level; 0.001 is usual.")
    return Limits(*_both_limits(difference_limits, cells, measure, gamma, tail - gamma))


def _score_limits(cells: Floats, measure: str, alpha: float, two_sided: bool) -> Limits:
    found = _both_limits(score_ordered_limits, cells, measure, 0.0, alpha, two_sided)
    if measure == "rr":
        a, _, c, _ = cells.T
        found[:, a + c == 0] = np.nan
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
    """Find each side's outermost t with P(t) >= tail, where T is the score S / sqrt(V) at t (Chan and Zhang 1999)."""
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
    """Find the outermost t with P(t) >= 2 tail, where T is the squared score S^2 / V at t (Agresti and Min 2001)."""
    return _score_limits(cells, measure, 2 * tail, True)
