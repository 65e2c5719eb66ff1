"""These intervals for the risk difference have a continuity correction, and match SAS PROC FREQ."""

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
    """Return p1 - p2 +- [z sqrt(p1 (1 - p1) / n1 + p2 (1 - p2) / n2) + (1/n1 + 1/n2) / 2] (Newcombe 1998)."""
    a, b, c, d = cells.T
    n1 = a + b
    n2 = c + d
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
    """Return Hauck and Anderson's (1986) limits.

    They are p1 - p2 +- [z sqrt(p1 (1 - p1) / (n1 - 1) + p2 (1 - p2) / (n2 - 1)) + 1 / (2 min(n1, n2))].
    """
    a, b, c, d = cells.T
    n1 = a + b
    n2 = c + d
    error = np.sqrt(a * b / (n1**2 * (n1 - 1)) + c * d / (n2**2 * (n2 - 1)))
    return _around_the_difference(cells, critical(tail) * error + 1 / (2 * np.minimum(n1, n2)))


def _margin_below(x: Floats, rest: Floats, z: float) -> Floats:
    """Return x / n - W(x - 0.5, n), where W is Wilson's lower limit and n = x + rest; or 0 if x is 0.

    If most subjects have the event, both terms are near 1. The same distance is then taken from the non-events, as
    Wilson's upper limit for rest + 0.5 of them, less rest / n.
    """
    n = x + rest
    fewer = x - 0.5
    more = rest + 0.5
    from_events = x / n - wilson_lower(fewer, more, z)
    from_non_events = (more + z * z / 2 + z * np.sqrt(fewer * more / n + z * z / 4)) / (n + z * z) - rest / n
    margin = np.where(x < rest, from_events, from_non_events)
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
    """Return the limits of Newcombe's (1998) method 11, from each risk's continuity-corrected Wilson limits (l, u).

    The lower limit is p1 - p2 - sqrt((p1 - l1)^2 + (u2 - p2)^2), and the upper is
    p1 - p2 + sqrt((u1 - p1)^2 + (p2 - l2)^2).
    """
    a, b, c, d = cells.T
    z = critical(tail)
    down1 = _margin_below(a, b, z)
    up1 = _margin_below(b, a, z)
    down2 = _margin_below(c, d, z)
    up2 = _margin_below(d, c, z)
    difference = value_of(measure, a, b, c, d)
    return Limits(difference - np.hypot(down1, up2), difference + np.hypot(up1, down2))
