"""The distribution of the population attributable risk and fraction, when the cells are Dirichlet(a, b, c, d).

The risks X ~ Beta(a, b) and Y ~ Beta(c, d) and the share exposed E ~ Beta(a + b, c + d) are then independent. The
attributable risk is E (X - Y), and has the kind DIFFERENCE. The fraction is taken on the scale -log(1 - fraction),
which is log(1 + E (X / Y - 1)). Either measure lies beyond t, on the side away from 0, exactly when

    E * factor > size,

where the factor is X - Y or X / Y - 1, negated if t < 0, and the size is |t| or |exp(t) - 1|. So its probability is

    the integral of f_E(e) Pr(factor > size / e) de.

The factor's tail is itself an integral, and `tail_spline.py` interpolates it. A factor that cannot exceed 1 needs
E > size; so e runs from `start`, which is the size or 0, and is mapped to the real line by v = logit s, where
s = (e - start) / (1 - start). The spline's variable is then w = log(size / (1 - start)) - log s.

The moments of E (X - Y) are also known exactly. Where the expansion in them (`tools/expansion.py`) estimates its own
error to be small enough, it gives the quantile with no integral.

A name that ends in `_rest` holds 1 minus the value, computed without cancellation.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Beta, beta, logit_density, tails
from ..tools.expansion import (
    ORDER,
    WORKSPACE,
    beta_moments,
    difference_moments,
    expanded_quantile,
    product_moments,
    standardize,
)
from ..tools.quadrature import integrate
from ..tools.restricted import DIFFERENCE, MAX_LOG, Four, fit_difference
from ..tools.roots import find_quantile
from ..tools.special import logistic, normal_cdf, normal_pdf, softplus, squared
from .contrast import (
    FINE,
    MEAN,
    Accuracy,
    T,
    cornish_fisher,
    cumulants,
    infinite_beyond,
    log_logistic,
    shapes_in,
    tails_out_of_range,
)
from .tail_spline import BetaContrast, forget_knots, keep_knots_for, new_knots, tail_score

_COARSE = (0.75, 1e-2, 1e-5)  # the accuracy of a knot's integral when no shape is small
_EXPANSION_ERROR = 2e-5  # as a share of the interval's width; against the integrals, the error is then within 5e-5

# The rows of the array of moments.
_OF_X, _OF_Y, _OF_DIFFERENCE, _OF_E, _OF_PRODUCT, _SCRATCH, _STANDARDIZED = range(7)


class ProductProblem(NamedTuple):
    """The three betas of one table, and the accuracy to which the measure's tails are wanted."""

    kind: int
    x_law: Beta
    y_law: Beta
    e_law: Beta
    mean: float  # the mean of X - Y, or of log(X / Y)
    sd: float  # the standard deviation of that contrast
    knots: Floats
    allowed: float  # the error allowed in a tail probability
    ripple: float  # `max_disagreement` of `integrate`, for the integral over E
    accuracy: Accuracy  # for the integrals at the knots


@kernel
def _integrand(v: float, direction: float, width: float, args: Any) -> tuple[float, float, float]:
    """Evaluate for `integrate` the integrands of the tail and of log(size)'s density, and a bound on the first.

    Here `width` is the node's weight in `integrate`, and `weight` is the density of v under the integrated beta.
    """
    knots, contrast, e_law, start, start_rest, least_w, upper, allowed, spacing = args
    s, s_rest = logistic(v)
    e = start + start_rest * s
    e_rest = start_rest * s_rest
    log_e_rest = 0.0  # a point's log is read only if the value is tiny
    if e_rest < 1e-260:
        log_e_rest = math.log(start_rest) - v
    # The factor s / e is d(logit e) / dv, which turns the density of logit E into that of v.
    weight = logit_density(e_law, (e, e_rest, v, log_e_rest)) * s / e
    w = least_w - log_logistic(v, s)
    q, slope = tail_score(knots, w, allowed / math.sqrt(weight * width + 1e-300), spacing, contrast)
    value = weight * normal_cdf(q if upper else -q)
    density = -weight * normal_pdf(q) * slope
    if start > 0.0:  # at a fixed e, dw / d(log size) is e / (e - start)
        density = density * e / (start_rest * s)
    if upper == (direction > 0.0):  # the factor's tail may yet grow to 1
        return value, density, weight
    return value, density, value


@kernel
def _place_nodes(
    kind: int, e_law: Beta, start: float, start_rest: float, least_w: float, mean: float, sd: float
) -> tuple[float, float, float, bool]:
    """Choose the centre and scale of the nodes in v, and the knots' spacing; and tell if the outer tail is the smaller.

    The centre is E's mode. If the factor is sharply determined, its tail is nearly a step in v, and the centre is drawn
    towards that step by weighting the two with their information.
    """
    a, b, _ = e_law
    # The density of v goes as e^(a - 1) (1 - e)^b (e - start), which is a likelihood under a fixed difference.
    e, e_rest, above_start, _ = fit_difference((max(a - 1.0, 0.0), b, min(a, 1.0), 0.0), start, start_rest)
    s = max(above_start / start_rest, 1e-300)
    s_rest = max(e_rest / start_rest, 1e-300)
    centre = math.log(s) - math.log(s_rest)
    information = a * squared(above_start * s_rest / e) + b * s * s + 0.7  # 0.7 bounds the nodes' scale
    spacing = 2.0
    upper = True
    if mean > 0.0:
        if kind == DIFFERENCE:
            w_mean = math.log(mean / max(1.0 - mean, 1e-17))
            w_sd = sd / (mean * max(1.0 - mean, 1e-17))
        else:
            w_mean = mean + math.log(-math.expm1(-mean))
            w_sd = -sd / math.expm1(-mean)
        upper = least_w - math.log(s) > w_mean
        spacing = min(spacing, 6.0 * w_sd)
        if w_sd < 1.0 and w_mean > least_w:
            step_rest = -math.expm1(least_w - w_mean)  # 1 - s at the step
            distance = least_w - w_mean - math.log(step_rest) - centre
            step_information = squared(min(step_rest, 3.0 * s_rest) / w_sd)
            pull = distance * step_information / (step_information + information)
            if pull * pull * information < 64.0:  # further out, E has no mass to meet the step
                centre += pull
                information += step_information
    scale = 1.0 / math.sqrt(information)
    return centre, scale, min(spacing, 8.0 * scale * max(s_rest, 0.01)), upper


@kernel
def _product_tails(t: float, problem: ProductProblem) -> tuple[float, float, float]:
    """Compute the measure's probabilities below and above t, and its density there."""
    kind, x_law, y_law, e_law, mean, sd, knots, allowed, ripple, accuracy = problem
    if kind == DIFFERENCE:
        if abs(t) >= 1.0:
            return tails_out_of_range(t)
        size = max(abs(t), 1e-300)
        size_rest = 1.0 - size
        size_slope = 1.0
    else:
        size = max(abs(math.expm1(t)), 1e-300)
        size_rest = size_slope = math.exp(t)  # 1 - size is needed only if t < 0
    is_factor_bounded = kind == DIFFERENCE or t < 0.0
    start = 0.0
    start_rest = 1.0
    if is_factor_bounded:
        start = size
        start_rest = size_rest
    least_w = math.log(size) - math.log(start_rest)

    if t >= 0.0:
        sign = 1.0
        contrast = BetaContrast(kind, x_law, y_law, accuracy)
    else:
        sign = -1.0
        contrast = BetaContrast(kind, y_law, x_law, accuracy)
    keep_knots_for(knots, sign)

    # `upper` means that the probability of E * factor > size is the one integrated, rather than its complement.
    centre, scale, spacing, upper = _place_nodes(kind, e_law, start, start_rest, least_w, sign * mean, sd)
    args = knots, contrast, e_law, start, start_rest, least_w, upper, allowed, spacing
    exposed, unexposed, _ = e_law
    cut = min(0.02 * ripple, 2e-6) * min(1.0, exposed, unexposed)
    mass, density = integrate(_integrand, args, centre, scale, 0.7, ripple, cut, 100.0 * allowed)
    density *= size_slope / size
    if is_factor_bounded and not upper:  # the complement also holds E < start
        unreached, _, _ = tails(e_law, (start, start_rest, math.log(start), math.log(start_rest)), 1e-10)
        mass += unreached
    if upper == (t >= 0.0):
        return 1.0 - mass, mass, density
    return mass, 1.0 - mass, density


@kernel
def _measure(kind: int, e: float, contrast: float) -> float:
    """Compute the measure from the share exposed and from X - Y or log(X / Y)."""
    if kind == DIFFERENCE:
        return e * min(max(contrast, -1.0), 1.0)
    if contrast > -30.0:
        return math.log1p(e * math.expm1(min(contrast, MAX_LOG)))
    return math.log1p(-e * (1.0 - 1e-13))


@kernel
def _rough_quantile(kind: int, shapes: Four, z: float, mean: float, sd: float, quantile: float) -> tuple[float, float]:
    """Guess the measure's quantile at z, and its standard deviation, from those of the contrast of X and Y.

    The contrast and E are each moved alone, and their effects on the measure are combined.
    """
    a, b, c, d = shapes
    e = (a + b) / (a + b + c + d)
    e_logit = math.log((a + b) / (c + d))
    e_logit_sd = math.sqrt(1.0 / (a + b + 0.5) + 1.0 / (c + d + 0.5))
    e_quantile = math.exp(-softplus(-e_logit - z * math.copysign(e_logit_sd, mean)))
    e_one_sd_up = math.exp(-softplus(-e_logit - e_logit_sd))
    centre = _measure(kind, e, mean)
    by_contrast = _measure(kind, e, quantile) - centre
    by_e = _measure(kind, e_quantile, mean) - centre
    guess = centre + math.copysign(math.hypot(by_contrast, by_e), z)
    spread = abs(_measure(kind, e, mean + sd) - _measure(kind, e, mean - sd)) / 2.0
    spread += abs(_measure(kind, e_one_sd_up, mean) - centre)
    return guess, max(spread, 1e-300)


@kernel
def _tolerance_factor(kind: int, least_shape: float, z: float) -> float:
    """Choose the factor, at most 1, by which all tolerances shrink for a narrow interval or a small shape."""
    factor = 1.0
    if 0.0 < abs(z) < 1.0:
        factor = abs(z)
    if least_shape < 0.2:
        factor *= 0.004
    elif least_shape < (1.0 if kind == DIFFERENCE else 3.0):
        factor *= 0.2
    return max(factor, 1e-3)  # any stricter, and the knots could run out


@kernel
def _set_up(kind: int, shapes: Four, knots: Floats, z: float) -> tuple[ProductProblem, float, float, float]:
    """Set up the search for the quantile at z. Return the problem, a first guess, its scale and the tolerance."""
    a, b, c, d = shapes
    x = cumulants(kind, a, b)
    y = cumulants(kind, c, d)
    mean = x[MEAN] - y[MEAN]
    quantile, sd = cornish_fisher(x, y, z)
    guess, spread = _rough_quantile(kind, shapes, z, mean, sd, quantile)
    least_shape = min(a, b, c, d)
    factor = _tolerance_factor(kind, least_shape, z)
    allowed = 1e-4 * factor * normal_pdf(z)
    # Below a shape of 2 the contrast's tail can have a corner, where the rule converges slowly.
    ripple = max(factor * (1e-4 if least_shape < 2.0 else 2e-3), 2e-6)
    accuracy = _COARSE if factor > 0.5 else FINE
    forget_knots(knots)
    e_law = beta(a + b, c + d)
    problem = ProductProblem(kind, beta(a, b), beta(c, d), e_law, mean, sd, knots, allowed, ripple, accuracy)
    return problem, guess, spread, max(4e-3 * factor, 1e-5)


@kernel
def _cumulants_of_product(shapes: Four, moments: Floats) -> tuple[float, float]:
    """Return the mean and standard deviation of E (X - Y), and write its standardized cumulants to `moments`."""
    a, b, c, d = shapes
    e_mean = (a + b) / (a + b + c + d)
    difference_mean = (a * d - b * c) / ((a + b) * (c + d))
    beta_moments(a, b, moments[_OF_X])
    beta_moments(c, d, moments[_OF_Y])
    difference_moments(moments[_OF_X], moments[_OF_Y], moments[_OF_DIFFERENCE])
    beta_moments(a + b, c + d, moments[_OF_E])
    product_moments(
        e_mean, moments[_OF_E], difference_mean, moments[_OF_DIFFERENCE], moments[_OF_PRODUCT], moments[_SCRATCH]
    )
    return e_mean * difference_mean, standardize(moments[_OF_PRODUCT], moments[_STANDARDIZED])


@entry
def product_quantiles(shapes: Floats, out: Floats, kind: int, scores: Floats) -> None:
    """Write the measure's quantiles at the normal `scores`, for rows of shapes (a, b, c, d)."""
    knots = new_knots()
    moments = np.empty((_STANDARDIZED + 1, ORDER + 1))
    work = np.empty(WORKSPACE)
    bound = 1.0 if kind == DIFFERENCE else 500.0
    for i in range(len(shapes)):
        a, b, c, d = shapes_in(shapes[i])
        may_expand = kind == DIFFERENCE and min(a, b, c, d) >= 0.5
        mean = sd = 0.0
        if may_expand:
            mean, sd = _cumulants_of_product((a, b, c, d), moments)
        for j in range(len(scores)):
            z = scores[j]
            expanded = 0.0
            error = math.inf  # in standard deviations
            if may_expand:
                standardized, error = expanded_quantile(moments[_STANDARDIZED], z, work)
                expanded = mean + sd * standardized
            width = 2.0 * abs(z) if z != 0.0 else 1.0
            if error < _EXPANSION_ERROR * width:
                out[i, j] = expanded
                continue
            problem, guess, spread, tolerance = _set_up(kind, (a, b, c, d), knots, z)
            if error < 0.02:
                guess = expanded
            guess = min(max(guess, -0.999999 * bound), 0.999999 * bound)
            t = find_quantile(_product_tails, problem, z, guess, spread, bound, tolerance)
            out[i, j] = infinite_beyond(499.999, t)


@entry
def product_distribution(rows: Floats, out: Floats, kind: int) -> None:
    """Write the probabilities below and above t and the density there, for rows (a, b, c, d, t)."""
    knots = new_knots()
    for i in range(len(rows)):
        problem, _, _, _ = _set_up(kind, shapes_in(rows[i]), knots, 2.5)  # as accurate as for a quantile at z = 2.5
        out[i, 0], out[i, 1], out[i, 2] = _product_tails(rows[i, T], problem)
