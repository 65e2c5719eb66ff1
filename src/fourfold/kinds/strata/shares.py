"""The population attributable fraction of an exposure with several levels, shared among them (Bruzzi et al. 1985).

Counts are [stratum, level], with the reference as level 0. The shares add up to the fraction of the table that merges
the other levels. Strata without reference subjects are left out, as they are from the standardized fraction.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.progress import track

_MOST_DRAWS, _LEAST_DRAWS, _AFFORDABLE, _AT_ONCE = 200_000, 4000, 4 * 10**7, 2 * 10**6


def _shares(cases: Floats, others: Floats, of_controls: bool) -> Floats:
    """Each level's cases beyond those that the reference's risk would give, over all cases. Draws come first."""
    base = others if of_controls else cases + others  # controls stand for the population
    excess = cases[..., 1:] - base[..., 1:] * cases[..., :1] / base[..., :1]
    return excess.sum(axis=-2) / cases.sum(axis=(-2, -1))[..., None]


def attributable_shares(cases: Floats, others: Floats, of_controls: bool, tail: float, seed: int = 0) -> Floats:
    """For each level but the reference: the estimate, and credible limits from seeded draws of the posterior.

    The prior is the merged table's uniform one, shared equally among the strata and among the merged levels.
    """
    usable = cases[:, 0] + others[:, 0] > 0
    counts, (strata, levels) = np.array([cases[usable], others[usable]]), cases[usable].shape
    if not strata:
        return np.full((3, levels - 1), np.nan)
    shapes = counts + np.append(1.0, np.full(levels - 1, 1 / (levels - 1))) / strata
    draws, rng = int(np.clip(_AFFORDABLE // counts.size, _LEAST_DRAWS, _MOST_DRAWS)), np.random.default_rng(seed)
    size, drawn = max(_AT_ONCE // counts.size, 1), []
    with np.errstate(all="ignore"), track(draws, "drawing") as advance:
        for done in range(0, draws, size):
            masses = np.maximum(rng.standard_gamma(shapes, (min(size, draws - done), *shapes.shape)), 1e-300)
            drawn.append(_shares(masses[:, 0], masses[:, 1], of_controls))
            advance(len(masses))
        return np.vstack(
            [_shares(counts[0], counts[1], of_controls), np.quantile(np.vstack(drawn), [tail, 1 - tail], axis=0)]
        )
