"""This module computes each measure's posterior under a Dirichlet prior on the four cells.

With posterior shapes (A, B, C, D) = cells + prior, the two risks and the share exposed are independent:
p1 ~ Beta(A, B), p2 ~ Beta(C, D) and e ~ Beta(A + B, C + D).

A `floor` scales each point of the posterior to counts, N times the cells' probabilities, and raises any count that is
below the floor to it before taking the measure. That is our reading of Shi (2020).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.checks import Floats, Mask
from ...numerics.compiling.threads import map_rows
from ...numerics.credible.contrast import contrast_distribution, contrast_quantiles
from ...numerics.credible.floored import floored_summary, lattice_for
from ...numerics.credible.product import product_distribution, product_quantiles
from ..common.normal import normal_tails
from ..common.scales import CONTRAST_OF, to_natural, to_working
from .measures import CONTRASTS, MEASURES, TABLE_MEASURES

_LEAST_SHAPE = 1e-100  # a smaller prior gives the same limits in floating point


def _shapes(cells: Floats, prior: Sequence[float] | Floats) -> Floats:
    return np.maximum(cells + prior, _LEAST_SHAPE)


def _floored(cells: Floats, shapes: Floats, floor: float, tail: float) -> tuple[Mask, Floats]:
    """Mark the tables on which the floor matters, and return their rows (A, B, C, D, floor / N) for the kernel.

    The floor is ignored where the smallest cell falls below it with a probability under `tail` / 10,000.
    """
    from scipy.special import betainc

    share = np.minimum(floor / cells.sum(axis=1, keepdims=True), 1.0)
    least = shapes.min(axis=1, keepdims=True)
    chance_below = betainc(least, shapes.sum(axis=1, keepdims=True) - least, share)[:, 0]
    matters = ~(chance_below < 1e-4 * tail)
    return matters, np.hstack([shapes, share])[matters]


def quantiles(
    cells: Floats, measure: str, prior: Sequence[float] | Floats, scores: Sequence[float], floor: float = 0.0
) -> Floats:
    """Return the measure's posterior quantiles at Phi(z), with a row for each z in `scores` and a column a table."""
    shapes = _shapes(cells, prior)
    z = np.array(scores, float)
    if floor:
        tails, _ = normal_tails(np.abs(z))
        matters, rows = _floored(cells, shapes, floor, tails.min())
        out = np.empty((len(z), len(cells)))
        lattice = lattice_for(float(np.abs(z).max()))
        out[:, matters] = map_rows(floored_summary, rows, len(z), TABLE_MEASURES.index(measure), z, 0.0, lattice)
        out[:, ~matters] = quantiles(shapes[~matters], measure, [0.0], scores)
        return out
    kernel = contrast_quantiles if measure in CONTRASTS else product_quantiles
    return to_natural(measure, map_rows(kernel, shapes, len(z), CONTRAST_OF[measure], z))


def distribution(cells: Floats, measure: str, prior: Sequence[float] | Floats, at: Floats | float) -> Floats:
    """Return the posterior probabilities below and above `at`, and the density there on the working scale."""
    kernel = contrast_distribution if measure in CONTRASTS else product_distribution
    rows = np.column_stack([_shapes(cells, prior), np.broadcast_to(to_working(measure, at), len(cells))])
    return map_rows(kernel, rows, 3, CONTRAST_OF[measure])


def above(cells: Floats, measure: str, prior: Sequence[float] | Floats, null: float, floor: float = 0.0) -> Floats:
    """Return the posterior probability that the measure exceeds `null`."""
    if null == MEASURES[measure].null:  # every measure is above its null exactly when p1 > p2
        mass = distribution(cells, "or", prior, 1.0)[1]
    else:
        mass = distribution(cells, measure, prior, null)[1]
    if floor:
        with np.errstate(all="ignore"):
            matters, rows = _floored(cells, _shapes(cells, prior), floor, 0.5)
        kind = TABLE_MEASURES.index(measure)
        mass[matters] = map_rows(floored_summary, rows, 1, kind, np.empty(0), null, lattice_for(0.0))[0]
    return np.clip(mass, 0.0, 1.0)
