"""These kernels give the likelihood-ratio test and the profile-likelihood interval for two independent binomials.

At a trial contrast t, the restricted estimates predict a count E for each observed count O. The deviance is

    G(t) = 2 sum O log(O / E),

and the lower limit is the t below the estimate at which G = z^2. The code sums O log(O / E) - O + E instead. The total
is the same, because the E and the O have the same sum, but no term is negative, so large counts do not cancel.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import Four, cells_at, fit, swap
from .inversion import lowest_accepted
from .two_binomials import PLAIN, estimate_at_bottom, informative, score, search_bounds, wald_estimate


@kernel
def _half_deviance(observed: float, expected: float) -> float:
    """Return one cell's O log(O / E) - O + E, as O [x - log(1 + x)] with x = (E - O) / O."""
    if observed == 0.0:
        return expected
    x = (expected - observed) / observed
    if abs(x) < 1e-4:  # the two terms would cancel, so use the series x^2 / 2 - x^3 / 3 + x^4 / 4
        return observed * x * x * (1 / 2 - x * (1 / 3 - x / 4))
    if x > -0.5:
        return observed * (x - math.log1p(x))
    return observed * (x - math.log(expected / observed))


@kernel
def _signed_root(contrast: int, cells: Four, t: float) -> float:
    """Return sqrt(G(t)) with the sign of the score, which is positive below the estimate."""
    a, b, c, d = cells
    p1, q1, p2, q2 = fit(contrast, cells, t)
    n1 = a + b
    n2 = c + d
    deviance = 2.0 * (
        _half_deviance(a, n1 * p1)
        + _half_deviance(b, n1 * q1)
        + _half_deviance(c, n2 * p2)
        + _half_deviance(d, n2 * q2)
    )
    statistic, _ = score(contrast, cells, t, PLAIN)
    return math.copysign(math.sqrt(deviance), statistic)


@kernel
def _excess(t: float, args: Any) -> float:
    """Return the signed root less z, which is positive where t is rejected as too low."""
    contrast, cells, z = args
    return _signed_root(contrast, cells, t) - z


@kernel
def _lower_limit(contrast: int, cells: Four, z: float) -> float:
    """Return the t at which the signed root equals z, or the bottom of the range if the estimate is there."""
    bounds = search_bounds(contrast)
    bottom, _, _ = bounds
    if estimate_at_bottom(contrast, cells):
        return bottom
    a, b, c, d = cells
    centre, sd = wald_estimate(contrast, a + 0.5, b + 0.5, c + 0.5, d + 0.5)
    tolerance = 1e-11 * min(sd, 1e3 / (a + b + c + d)) * min(z, 1.0)
    return lowest_accepted(_excess, (contrast, cells, z), z, bounds, (centre, sd), math.nan, tolerance)


@entry
def likelihood_limits(rows: Floats, out: Floats, contrast: int, z: float) -> None:
    """Write the lower and upper limit for each row (a, b, c, d), or NaN if the table is not informative."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        out[i, 0] = out[i, 1] = math.nan
        if informative(contrast, cells):
            out[i, 0] = _lower_limit(contrast, cells, z)
            out[i, 1] = -_lower_limit(contrast, swap(cells), z)


@entry
def likelihood_statistics(rows: Floats, out: Floats, contrast: int, t: float) -> None:
    """Write the signed root of the deviance at t for each row (a, b, c, d). It is the z at which t is a limit."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        out[i, 0] = math.nan
        if informative(contrast, cells):
            out[i, 0] = _signed_root(contrast, cells, t)
