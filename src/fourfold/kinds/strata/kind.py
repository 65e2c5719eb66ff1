"""This module registers stratified tables as a kind. Each row is a stratum, and all the rows give one result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.checks import Floats
from ...core.kinds import Kind, Observed
from ...core.registry import register_kind
from ...numerics.score.two_binomials import restricted_fits_by_row
from ..common.scales import CONTRAST_OF, SWAPPED
from ..tables.measures import CONTRASTS, MEASURES, value_of
from ..tables.table import Table, cells_of


@dataclass(frozen=True, eq=False)
class Stratified:
    """The tables in this array are the strata of one study, and are analysed together."""

    tables: Table


def _observed(data: Stratified) -> Observed:
    cells = cells_of(data.tables)
    return Observed(cells, (), dict(zip("abcd", map(int, cells.sum(axis=0)))))


def _redrawn(cells: Floats, measure: str, effects: Floats, rng: np.random.Generator) -> Floats:
    """Simulate each table again with its own group sizes, from the likeliest risks that have the given effect."""
    sizes = cells[:, ::2] + cells[:, 1::2]
    if measure == "rd":
        effects = np.clip(effects, -1, 1)
    fitted = np.zeros((len(cells), 4))  # p1, q1, p2, q2
    restricted_fits_by_row(np.column_stack([cells, effects]), fitted, CONTRAST_OF[measure])
    risks = np.clip(np.nan_to_num(fitted[:, ::2]), 0, 1)
    events = rng.binomial(sizes.astype(np.int64), risks)
    return np.stack([events, sizes - events], axis=-1).reshape(-1, 4)


STRATA = register_kind(
    Kind(
        name="strata",
        title="strata or studies",
        data=Stratified,
        columns=("a", "b", "c", "d"),
        observed=_observed,
        from_rows=lambda rows: Stratified(Table(*rows.T)),
        measures=tuple(MEASURES.values()),
        estimate=lambda rows, measure: value_of(measure, *rows.sum(axis=0)[:, None]),
        defaults=dict.fromkeys(CONTRASTS, "miettinen-nurminen") | dict.fromkeys(("par", "paf"), "standardized"),
        swapped=SWAPPED,
        joint=True,
        redrawn=_redrawn,
    )
)
