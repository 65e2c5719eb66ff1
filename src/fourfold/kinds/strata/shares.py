"""This module shares the population attributable fraction among the levels of an exposure (Bruzzi et al. 1985).

Counts are [stratum, level], with the reference as level 0. The shares add up to the fraction of the table that merges
the other levels. Strata without reference subjects are left out, as they are from the standardized fraction.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.progress import track

_LEAST_DRAWS = 4000
_MOST_DRAWS = 200_000
_VARIATES_IN_ALL = 4 * 10**7
_VARIATES_AT_ONCE = 2 * 10**6


def _shares(cases: Floats, non_cases: Floats, is_case_control: bool) -> Floats:
    """Return each level's share of the fraction. The last two axes are [stratum, level].

    With x_j cases among n_j subjects at level j, and X cases in all, the share is sum (x_j - n_j x_0 / n_0) / X, where
    the sum is over the strata. In a case-control study, n_j counts the controls, who stand for the population.
    """
    n = non_cases if is_case_control else cases + non_cases
    excess = cases[..., 1:] - n[..., 1:] * cases[..., :1] / n[..., :1]
    return excess.sum(axis=-2) / cases.sum(axis=(-2, -1))[..., None]


def attributable_shares(cases: Floats, others: Floats, of_controls: bool, tail: float, seed: int = 0) -> Floats:
    """Return the estimates, lower limits and upper limits as three rows, for each level but the reference.

    The limits are quantiles of seeded draws from the Dirichlet posterior. Its prior is the merged table's uniform one,
    shared equally among the strata and among the merged levels. Gamma variates stand for a Dirichlet draw, because the
    shares do not depend on their sum. `others` are the non-cases, who are controls if `of_controls` is true.
    """
    usable = cases[:, 0] + others[:, 0] > 0
    counts = np.array([cases[usable], others[usable]])
    _, strata, levels = counts.shape
    if not strata:
        return np.full((3, levels - 1), np.nan)
    prior = np.append(1.0, np.full(levels - 1, 1 / (levels - 1))) / strata
    shapes = counts + prior
    draws = int(np.clip(_VARIATES_IN_ALL // counts.size, _LEAST_DRAWS, _MOST_DRAWS))
    batch = max(_VARIATES_AT_ONCE // counts.size, 1)
    rng = np.random.default_rng(seed)
    drawn = []
    with np.errstate(all="ignore"), track(draws, "drawing") as advance:
        for done in range(0, draws, batch):
            size = min(batch, draws - done)
            masses = np.maximum(rng.standard_gamma(shapes, (size, *shapes.shape)), 1e-300)
            drawn.append(_shares(masses[:, 0], masses[:, 1], of_controls))
            advance(size)
        estimates = _shares(counts[0], counts[1], of_controls)
        limits = np.quantile(np.vstack(drawn), [tail, 1 - tail], axis=0)
        return np.vstack([estimates, limits])
