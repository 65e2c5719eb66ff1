"""Root finders: for a quadratic, for a bracketed function, and for a distribution with a density."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..compiling.jit import kernel, template
from .special import normal_pdf, probit

SMALLEST = 1e-240


@kernel
def larger_root(square: float, linear: float, constant: float) -> float:
    """Of a quadratic with `square` > 0 >= `constant`, in the form in which nothing cancels."""
    root = math.sqrt(linear * linear - 4.0 * square * constant)
    return (root - linear) / (2.0 * square) if linear <= 0.0 else -2.0 * constant / (root + linear)


@template
def find_root(
    f: Callable[..., float], args: Any, x1: float, f1: float, x2: float, f2: float, tolerance: float
) -> float:
    """A root of `f(x, args)` between two points where its signs differ (Chandrupatla 1997)."""
    share = f1 / (f1 - f2)
    share = min(max(share, 0.01), 0.99) if math.isfinite(f1 - f2) and f1 != f2 else 0.5
    for _ in range(300):
        x = x1 + share * (x2 - x1)
        value = f(x, args)
        if (value > 0.0) == (f1 > 0.0):
            x3, f3 = x1, f1
        else:
            x3, f3, x2, f2 = x2, f2, x1, f1
        x1, f1 = x, value
        least = (tolerance + 2.3e-16 * abs(x1)) / abs(x2 - x1)
        if value == 0.0 or not least < 0.5:
            break
        xi, phi = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
        share = 0.5
        if phi * phi < xi and (1.0 - phi) * (1.0 - phi) < 1.0 - xi:
            share = f1 / (f2 - f1) * f3 / (f2 - f3) + (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
        share = min(max(share, least), 1.0 - least)
    return x1 if abs(f1) <= abs(f2) else x2


@template
def find_rising_root(f: Callable[..., float], args: Any, guess: float, step: float, tolerance: float) -> float:
    """The root of a rising function, bracketed by growing steps from a guess; infinite if it lies beyond +-700."""
    x1 = x2 = guess
    f1 = f2 = f(guess, args)
    step = -step if f1 > 0.0 else step
    for _ in range(100):
        if (f1 > 0.0) != (f2 > 0.0) or not abs(x2) < 700.0:
            break
        x1, f1, x2 = x2, f2, min(max(x2 + step, -700.0), 700.0)
        f2, step = f(x2, args), 3.0 * step
    root = math.copysign(math.inf, x2)
    if (f1 > 0.0) != (f2 > 0.0):
        root = find_root(f, args, x1, f1, x2, f2, tolerance)
    return root


@kernel
def _split(low: float, high: float, stalls: float) -> float:
    """A point inside a bracket. Repeated calls close in on 0 by ever larger factors."""
    if low < 0.0 < high:
        return 0.0
    near, far = min(abs(low), abs(high)), max(abs(low), abs(high))
    if near > 0.1 * far:
        return 0.5 * (low + high)
    geometric = math.sqrt(max(near, SMALLEST)) * math.sqrt(far)
    return math.copysign(max(geometric, far * math.exp(-0.2 * stalls * stalls - 0.5)), low + high)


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
    """Where the distribution `law(x, args) = (below, above, density)` has the normal score `z`.

    Newton's method on the probit scale, kept inside a bracket within +-`bound`. It ends with a step
    below `tolerance` times the local scale, so the error is about the square of that. The density
    may be infinite at 0, and the answer may be very near 0.
    """
    low, high, x = -bound, bound, guess
    reach, stalls, last = 2.0 * spread, 0.0, math.inf
    for _ in range(400):
        below, above, density = law(x, args)
        score = probit(below, above)
        if score < z:
            low = x
        else:
            high = x
        step = (z - score) * normal_pdf(score) / density
        if abs(z - score) < 1e-12:
            break
        if abs(z - score) < tolerance and abs(step) < 10.0 * tolerance * min(spread, abs(x), bound - abs(x)):
            x += step
            break
        if high - low <= max(4e-16 * abs(x), 4.0 * SMALLEST):
            break
        if abs(step) > reach and abs(score) < 37.0:
            step = math.copysign(reach, step)
            last = math.inf
        if not abs(score) < 37.0 or not math.isfinite(step):
            step = math.copysign(reach, z - score)
            last = math.inf
        if low < x + step < high and abs(z - score) < 0.7 * last and abs(x + step) > SMALLEST:
            reach = max(reach, 2.0 * abs(step))
            x, last = x + step, abs(z - score)
        elif x + step == x:
            break
        else:
            stalls += 1.0
            x, last = _split(low, high, stalls), math.inf
    return x
