"""These kernels estimate the variance tau^2 between studies, in the normal random-effects model.

Each study has an estimate y with the known variance v. At a trial value of tau^2,

    w = 1 / (v + tau^2),    W = sum w,    mu = sum w y / W,    Q = sum w (y - mu)^2.

Tolerances are relative to the least v, so the scale of y does not matter.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.roots import find_root
from ..tools.special import squared

_GRID_RATIO = 1.3


@kernel
def _weighted_mean(y: Floats, v: Floats, tau2: float) -> tuple[float, float]:
    """Return the weighted mean mu and the total weight W."""
    total_weight = weighted_sum = 0.0
    for i in range(len(y)):
        total_weight += 1.0 / (v[i] + tau2)
        weighted_sum += y[i] / (v[i] + tau2)
    return weighted_sum / total_weight, total_weight


@kernel
def _q_excess(tau2: float, args: Any) -> float:
    """Return Q less a target. Q falls as tau^2 grows."""
    y, v, target = args
    mu, _ = _weighted_mean(y, v, tau2)
    q = 0.0
    for i in range(len(y)):
        q += squared(y[i] - mu) / (v[i] + tau2)
    return q - target


@entry
def q_root(y: Floats, v: Floats, out: Floats, target: float) -> None:
    """Write the tau^2 at which Q equals the target, or 0 if Q does not exceed the target even there.

    For k studies, the target k - 1 gives the estimate of Paule and Mandel (1982), and chi-square quantiles give the
    Q-profile limits (Viechtbauer 2007).
    """
    args = y, v, target
    top = 2.0 * len(y) * squared(y.max() - y.min()) / target  # above the root, as Q < k range(y)^2 / tau^2
    at_zero = _q_excess(0.0, args)
    out[0] = 0.0
    if at_zero > 0.0:
        out[0] = find_root(_q_excess, args, 0.0, at_zero, top, _q_excess(top, args), 1e-14 * v.min())


@kernel
def _reml_criterion(y: Floats, v: Floats, tau2: float) -> float:
    """Return sum log w - log W - Q, which is twice the restricted log likelihood, up to a constant."""
    _, total_weight = _weighted_mean(y, v, tau2)
    q = _q_excess(tau2, (y, v, 0.0))
    criterion = -math.log(total_weight) - q
    for i in range(len(y)):
        criterion -= math.log(v[i] + tau2)
    return criterion


@kernel
def _reml_slope(tau2: float, args: Any) -> float:
    """Return the derivative of the REML criterion in tau^2, which is sum w^2 [(y - mu)^2 + 1 / W] - W."""
    y, v = args
    mu, total_weight = _weighted_mean(y, v, tau2)
    slope = -total_weight
    for i in range(len(y)):
        slope += (squared(y[i] - mu) + 1.0 / total_weight) / squared(v[i] + tau2)
    return slope


@entry
def restricted_maximum(y: Floats, v: Floats, out: Floats) -> None:
    """Write the restricted maximum-likelihood (REML) estimate of tau^2 (Viechtbauer 2005).

    The criterion can have several maxima. Its slope is read on a geometric grid, and a maximum is found in each step
    over which the slope falls through 0. The best of these and tau^2 = 0 is taken. A maximum that shares its step with
    a minimum can be missed.
    """
    args = y, v
    least_variance = v.min()
    # Beyond `top`, sum w^2 (y - mu)^2 <= W / 4 and sum w^2 / W <= 5 W / 9, so the slope is negative.
    top = 4.0 * (squared(y.max() - y.min()) + v.max())
    best = 0.0
    best_criterion = _reml_criterion(y, v, 0.0)
    low = 0.0
    slope_low = _reml_slope(0.0, args)
    high = 0.05 * least_variance
    for _ in range(2000):
        slope_high = _reml_slope(high, args)
        if slope_low > 0.0 >= slope_high:
            tau2 = find_root(_reml_slope, args, low, slope_low, high, slope_high, 1e-14 * least_variance)
            criterion = _reml_criterion(y, v, tau2)
            # A maximum in the first bracket beats 0, even if rounding hides the gain.
            if criterion > best_criterion or best == 0.0 == low:
                best = tau2
                best_criterion = criterion
        if not high < top:
            break
        low = high
        slope_low = slope_high
        high = _GRID_RATIO * high
    out[0] = best
