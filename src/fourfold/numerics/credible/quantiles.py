"""Quantiles and tails of an even mixture of two betas, on the logit scale. A single beta is given twice.

A row starts with the shapes (a1, b1, a2, b2), and the distribution function is (I_x(a1, b1) + I_x(a2, b2)) / 2.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Beta, at_logit, beta, tails
from ..tools.roots import find_rising_root
from ..tools.special import probit

_A1, _B1, _A2, _B2, _LOGIT = range(5)  # the columns of a row


@kernel
def _mixture_tails(v: float, first: Beta, second: Beta) -> tuple[float, float]:
    """Compute the mixture's probabilities below and above the logit v."""
    point = at_logit(v)
    below1, above1, _ = tails(first, point, 1e-14)
    below2, above2, _ = tails(second, point, 1e-14)
    return 0.5 * (below1 + below2), 0.5 * (above1 + above2)


@kernel
def _excess(v: float, args: Any) -> float:
    """Compute the normal score of the probability below the logit v, minus the target z."""
    first, second, z = args
    below, above = _mixture_tails(v, first, second)
    return probit(below, above) - z


@entry
def logit_quantiles(rows: Floats, out: Floats, z: float) -> None:
    """Write the logit of each row's quantile at the normal score z."""
    for i in range(len(rows)):
        first = beta(rows[i, _A1], rows[i, _B1])
        second = beta(rows[i, _A2], rows[i, _B2])
        # The search starts from a normal approximation to the logit of a beta with about the mean shapes, a/2 and b/2.
        a = rows[i, _A1] + rows[i, _A2] + 0.2
        b = rows[i, _B1] + rows[i, _B2] + 0.2
        sd = math.sqrt(2.0 / a + 2.0 / b)
        out[i, 0] = find_rising_root(_excess, (first, second, z), math.log(a / b) + z * sd, 0.2 * sd, 1e-13 * sd)


@entry
def logit_tails(rows: Floats, out: Floats) -> None:
    """Write each row's probabilities below and above the logit with which the row ends."""
    for i in range(len(rows)):
        first = beta(rows[i, _A1], rows[i, _B1])
        second = beta(rows[i, _A2], rows[i, _B2])
        out[i, 0], out[i, 1] = _mixture_tails(rows[i, _LOGIT], first, second)
