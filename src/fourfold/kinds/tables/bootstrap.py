"""The percentile bootstrap resamples the subjects of a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.methods import Limits
from ...core.options import Option
from ...core.registry import register
from ...numerics.bootstrap.resampling import resampled_quantiles
from ...numerics.compiling.threads import map_rows
from ...settings import options as declared
from ..common.priors import SEED
from ..common.references import cite
from .kind import TABLES
from .measures import TABLE_MEASURES, value_of

_EMPTY = "An empty cell is empty in every resample, so the interval is too narrow."
_MAX_DRAWS = 10**7
_MAX_IDEAL = 10**6


def _resample(rows: Floats, out: Floats, measure: str, tail: float, draws: int, seed: int) -> None:
    """Write each table's lower limit, upper limit and share of undefined resamples into `out`."""
    out[:] = np.nan, np.nan, 0
    for cells, result in zip(rows, out):
        if np.isnan(value_of(measure, *cells)):
            continue
        # Each table has its own stream, so that its limits do not depend on its neighbours in an array.
        generator = np.random.default_rng([seed, *map(int, cells)])
        order = np.argsort(cells, kind="stable")  # the largest cell takes the rounding error
        counts = np.empty((4, draws))
        counts[order] = generator.multinomial(int(cells.sum()), cells[order] / cells.sum(), draws).T
        a, b, c, d = counts
        values = value_of(measure, a, b, c, d)
        if measure == "par":  # with nobody unexposed, nothing is attributed (Saari 2024)
            values[c + d == 0] = 0.0
        elif measure == "paf":
            values[(c + d == 0) & (a > 0)] = 0.0
        values = np.sort(values[~np.isnan(values)])
        if len(values):
            rank = max(math.ceil(tail * len(values) - 1e-9), 1)
            result[:] = values[rank - 1], values[-rank], 1 - len(values) / draws


def _ideal(cells: Floats, measure: str, tail: float) -> Limits:
    """Compute the limits for PAR that infinitely many resamples would give."""
    if measure != "par" or cells.sum(axis=1).max(initial=0) > _MAX_IDEAL:
        raise FourfoldError(f"draws=inf is for par, with up to {_MAX_IDEAL:,} subjects. Give a number of draws.")
    _, _, c, d = cells.T
    usable = c + d > 0
    found = np.full((2, len(cells)), np.nan)
    found[:, usable] = map_rows(resampled_quantiles, cells[usable], 2, tail)
    return Limits(found[0], found[1], {_EMPTY: (cells == 0).any(axis=1)})


def _cost(measure: str, size: float, options: Mapping[str, Any]) -> float:
    return 90 if options.get("draws") == math.inf else 0.25 * options.get("draws", 10_000)


DRAWS = Option(
    declared.DRAWS,
    lambda value, _: math.inf if str(value) == "inf" else checks.whole("draws", value, 100, _MAX_DRAWS),
    wording="with {} resamples",
)


@register(
    TABLES,
    "bootstrap",
    TABLE_MEASURES,
    "Percentile interval from multinomial resamples, the same for a given seed",
    cite("Efron 1979", "Saari 2024"),
    wording="by the percentile bootstrap of the whole sample [Efron 1979]",
    options=[DRAWS, SEED],
    symmetric=False,
    resamples=True,
    cost=_cost,
)
def bootstrap(cells: Floats, measure: str, tail: float, *, draws: float = 10_000, seed: int = 0) -> Limits:
    """Return Efron's (1979) percentile limits, from `draws` resamples of Multinomial(N; a/N, b/N, c/N, d/N).

    Among the B resamples in which the measure is defined, the limits are ranked ceil(B tail) from each end.
    """
    if draws == math.inf:
        return _ideal(cells, measure, tail)
    if draws * tail < 1 - 1e-9:
        raise FourfoldError(f"{draws:,} resamples cannot reach this level. Set draws to at least {10 / tail:,.0f}.")
    lower, upper, dropped = map_rows(_resample, cells, 3, measure, tail, draws, seed)
    notes = {"Resamples in which the measure is 0/0 were left out.": dropped > 0, _EMPTY: (cells == 0).any(axis=1)}
    return Limits(lower, upper, notes)
