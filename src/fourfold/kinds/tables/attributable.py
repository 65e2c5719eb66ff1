"""This module gives confidence intervals for attributable risk, by propagating imprecision.

With e the share exposed, PAR = e RD and PAF / (1 - PAF) = e (RR - 1). Each is a product of two independent factors.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.score.propagation import product_limits, product_statistics
from ...numerics.score.two_binomials import UNBIASED, score_statistics
from ..common.normal import critical, normal_tails
from ..common.references import cite
from ..common.scales import CONTRAST_OF
from .kind import TABLES


def _tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    """Return the one-sided p-values, from the z at which `null` is a limit of `propimp`."""
    if null == 0:  # the product is 0 exactly when the contrast is
        return normal_tails(map_rows(score_statistics, cells, 1, CONTRAST_OF[measure], 0.0, UNBIASED)[0])
    product = null if measure == "par" else null / (1 - null)
    return normal_tails(map_rows(product_statistics, cells, 1, CONTRAST_OF[measure], product)[0])


@register(
    TABLES,
    "propimp",
    ("par", "paf"),
    "Propagates Wilson's limits for the share exposed and Miettinen and Nurminen's for the effect",
    cite("Newcombe 2011"),
    wording="by propagating score limits for the share exposed and for the effect",
    tails=_tails,
    cost=30,
    use="The confidence interval for attributable risk.",
)
def propimp(cells: Floats, measure: str, tail: float) -> Limits:
    """Propagate the imprecision of the share exposed and of the effect to their product (Newcombe 2011).

    For an angle f, take Wilson's limits for e at z cos f, and Miettinen and Nurminen's for RD or RR - 1 at z sin f.
    The limits are the least and the greatest product x of these, over f from 0 to pi / 2. PAR = x, PAF = x / (1 + x).
    """
    product = map_rows(product_limits, cells, 2, CONTRAST_OF[measure], critical(tail))
    if measure == "par":
        return Limits(*product)
    return Limits(*np.where(np.isposinf(product), 1.0, product / (1 + product)))
