"""Intervals for the difference with a continuity correction, as SAS PROC FREQ gives them."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ..common.normal import critical, too_narrow, wilson_lower
from ..common.references import cite
from .kind import TABLES
from .measures import value_of

_SAS = "SAS PROC FREQ"


def _around_the_difference(cells: Floats, half: Floats) -> Limits:
    difference = value_of("rd", *cells.T)
    return Limits(difference - half, difference + half, too_narrow(cells, "miettinen-nurminen"))


@register(
    TABLES,
    "wald-cc",
    ["rd"],
    "Wald, widened by (1/n1 + 1/n2) / 2",
    cite("Newcombe 1998"),
    wording="by Wald's normal approximation with a continuity correction",
    matches=_SAS,
)
def wald_cc(cells: Floats, measure: str, tail: float) -> Limits:
    a, b, c, d = cells.T
    n1, n2 = a + b, c + d
    error = np.sqrt(a * b / n1**3 + c * d / n2**3)
    return _around_the_difference(cells, critical(tail) * error + (1 / n1 + 1 / n2) / 2)


@register(
    TABLES,
    "hauck-anderson",
    ["rd"],
    "Wald with unbiased variances, widened by 1 / (2 min(n1, n2))",
    cite("Hauck and Anderson 1986"),
    wording="by the normal approximation with Hauck and Anderson's correction",
    matches=_SAS,
)
def hauck_anderson(cells: Floats, measure: str, tail: float) -> Limits:
    a, b, c, d = cells.T
    n1, n2 = a + b, c + d
    error = np.sqrt(a * b / (n1**2 * (n1 - 1)) + c * d / (n2**2 * (n2 - 1)))
    return _around_the_difference(cells, critical(tail) * error + 1 / (2 * np.minimum(n1, n2)))


def _margin_below(x: Floats, rest: Floats, z: float) -> Floats:
    """From a risk down to Wilson's limit for half an event fewer. It is 1 less the upper limit of the non-events."""
    n, fewer, more = x + rest, x - 0.5, rest + 0.5
    by_upper = (more + z * z / 2 + z * np.sqrt(fewer * more / n + z * z / 4)) / (n + z * z) - rest / n
    margin = np.where(x < rest, x / n - wilson_lower(fewer, more, z), by_upper)  # the form in which less cancels
    return np.where(x > 0, margin, 0.0)


@register(
    TABLES,
    "newcombe-cc",
    ["rd"],
    "Hybrid of Wilson's limits for the two risks, each with a continuity correction",
    cite("Newcombe 1998"),
    wording="by combining Wilson's continuity-corrected limits for the two risks",
    matches=_SAS,
)
def newcombe_cc(cells: Floats, measure: str, tail: float) -> Limits:
    """His method 11."""
    (a, b, c, d), z = cells.T, critical(tail)
    down1, up1, down2, up2 = (_margin_below(x, rest, z) for x, rest in ((a, b), (b, a), (c, d), (d, c)))
    difference = value_of(measure, a, b, c, d)
    return Limits(difference - np.hypot(down1, up2), difference + np.hypot(up1, down2))
