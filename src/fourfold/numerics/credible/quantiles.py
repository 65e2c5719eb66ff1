"""Quantiles and tails of a beta, or of an even mixture of two."""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import at_logit, beta, tails
from ..tools.roots import find_rising_root
from ..tools.special import probit


@kernel
def _mixture(v: float, laws: Any) -> tuple[float, float]:
    first, second = tails(laws[0], at_logit(v), 1e-14), tails(laws[1], at_logit(v), 1e-14)
    return 0.5 * (first[0] + second[0]), 0.5 * (first[1] + second[1])


@kernel
def _excess(v: float, args: Any) -> float:
    below, above = _mixture(v, args[0])
    return probit(below, above) - args[1]


@entry
def logit_quantiles(rows: Floats, out: Floats, z: float) -> None:
    """For rows of two betas' shapes, the mixture's quantile at the normal score z, as a logit."""
    for i in range(len(rows)):
        a, b = rows[i, 0] + rows[i, 2] + 0.2, rows[i, 1] + rows[i, 3] + 0.2
        sd, laws = math.sqrt(2.0 / a + 2.0 / b), (beta(rows[i, 0], rows[i, 1]), beta(rows[i, 2], rows[i, 3]))
        out[i, 0] = find_rising_root(_excess, (laws, z), math.log(a / b) + z * sd, 0.2 * sd, 1e-13 * sd)


@entry
def logit_tails(rows: Floats, out: Floats) -> None:
    """For rows of two betas' shapes and a logit, the mixture's probabilities below and above it."""
    for i in range(len(rows)):
        out[i, 0], out[i, 1] = _mixture(rows[i, 4], (beta(rows[i, 0], rows[i, 1]), beta(rows[i, 2], rows[i, 3])))
