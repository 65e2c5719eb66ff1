"""These kernels find the root of a quadratic, the root of any function, and the quantile of a distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..compiling.jit import kernel, template
from .special import normal_pdf, probit

SMALLEST = 1e-240  # a quantile is not sought nearer to 0 than this


@kernel
def larger_root(quadratic: float, linear: float, constant: float) -> float:
    """Return the larger root of A x^2 + B x + C = 0, for A > 0 >= C.

    With D = B^2 - 4 A C, the root is (sqrt D - B) / (2 A). That cancels if B > 0, where -2 C / (sqrt D + B) is used.
    """
    root = math.sqrt(linear * linear - 4.0 * quadratic * constant)
    if linear <= 0.0:
        return (root - linear) / (2.0 * quadratic)
    return -2.0 * constant / (root + linear)


@template
def find_root(
    f: Callable[..., float], args: Any, x1: float, f1: float, x2: float, f2: float, tolerance: float
) -> float:
    """Find a root of `f(x, args)` between x1 and x2, where its values f1 and f2 differ in sign (Chandrupatla 1997).

    Throughout, x1 is the newest point, x2 is the other end of the bracket, and x3 is the point last dropped. The next
    point lies the fraction t of the way from x1 to x2. It comes from inverse quadratic interpolation where the three
    points make that safe, and otherwise from bisection. The first point comes from the secant.
    """
    t = 0.5
    if math.isfinite(f1 - f2) and f1 != f2:
        t = min(max(f1 / (f1 - f2), 0.01), 0.99)
    for _ in range(300):
        x = x1 + t * (x2 - x1)
        value = f(x, args)
        if (value > 0.0) == (f1 > 0.0):
            x3 = x1
            f3 = f1
        else:
            x3 = x2
            f3 = f2
            x2 = x1
            f2 = f1
        x1 = x
        f1 = value
        least_t = (tolerance + 2.3e-16 * abs(x1)) / abs(x2 - x1)
        if value == 0.0 or not least_t < 0.5:
            break
        xi = (x1 - x2) / (x3 - x2)
        phi = (f1 - f2) / (f3 - f2)
        t = 0.5
        if phi * phi < xi and (1.0 - phi) * (1.0 - phi) < 1.0 - xi:
            t = f1 / (f2 - f1) * f3 / (f2 - f3) + (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
        t = min(max(t, least_t), 1.0 - least_t)
    return x1 if abs(f1) <= abs(f2) else x2


@template
def find_rising_root(f: Callable[..., float], args: Any, guess: float, step: float, tolerance: float) -> float:
    """Find the root of a rising function by tripling steps from a guess. A root beyond +-700 counts as infinite."""
    x1 = x2 = guess
    f1 = f2 = f(guess, args)
    if f1 > 0.0:
        step = -step
    for _ in range(100):
        if (f1 > 0.0) != (f2 > 0.0) or not abs(x2) < 700.0:
            break
        x1 = x2
        f1 = f2
        x2 = min(max(x2 + step, -700.0), 700.0)
        f2 = f(x2, args)
        step = 3.0 * step
    root = math.copysign(math.inf, x2)
    if (f1 > 0.0) != (f2 > 0.0):
        root = find_root(f, args, x1, f1, x2, f2, tolerance)
    return root


@kernel
def _split(low: float, high: float, splits: float) -> float:
    """Return a point inside a bracket: 0 if the bracket spans it, or the midpoint if the ends are of like size.

    Otherwise the point moves towards 0 by a factor that grows with the number of `splits`, up to the geometric mean.
    """
    if low < 0.0 < high:
        return 0.0
    near = min(abs(low), abs(high))
    far = max(abs(low), abs(high))
    if near > 0.1 * far:
        return 0.5 * (low + high)
    geometric_mean = math.sqrt(max(near, SMALLEST)) * math.sqrt(far)
    shrunk = far * math.exp(-0.2 * splits * splits - 0.5)
    return math.copysign(max(geometric_mean, shrunk), low + high)


@template
def find_quantile(
    law: Callable[..., tuple[float, float, float]],
    args: Any,
    z: float,
    guess: float,
    spread: float,
    bound: float,
    tolerance: float,
) -> float:
    """Solve F(x) = Phi(z) for x within +-`bound`, where `law(x, args)` returns F(x), 1 - F(x) and the density f(x).

    Newton's method is applied to the normal score s(x) = probit F(x), which is nearly linear for a nearly normal law.
    Its step is (z - s) phi(s) / f(x), and is at first held to twice the `spread`. If a step would leave the bracket, or
    the last one gained too little, the bracket is split instead.

    The search ends with a step below about `tolerance` times the local scale, so the error is about the square of
    that. The density may be infinite at 0, and the answer may be very near 0.
    """
    low = -bound
    high = bound
    x = guess
    max_step = 2.0 * spread
    splits = 0.0
    last_error = math.inf
    for _ in range(400):
        below, above, density = law(x, args)
        score = probit(below, above)
        if score < z:
            low = x
        else:
            high = x
        error = abs(z - score)
        step = (z - score) * normal_pdf(score) / density

        if error < 1e-12:
            break
        if error < tolerance and abs(step) < 10.0 * tolerance * min(spread, abs(x), bound - abs(x)):
            x += step
            break
        if high - low <= max(4e-16 * abs(x), 4.0 * SMALLEST):
            break

        if abs(step) > max_step and abs(score) < 37.0:
            step = math.copysign(max_step, step)
            last_error = math.inf
        if not abs(score) < 37.0 or not math.isfinite(step):  # the probit has saturated, or the density is 0
            step = math.copysign(max_step, z - score)
            last_error = math.inf

        if low < x + step < high and error < 0.7 * last_error and abs(x + step) > SMALLEST:
            max_step = max(max_step, 2.0 * abs(step))
            x = x + step
            last_error = error
        elif x + step == x:
            break
        else:
            splits += 1.0
            x = _split(low, high, splits)
            last_error = math.inf
    return x
