"""Normal, gamma and logistic functions."""

from __future__ import annotations

import math

from ..compiling.jit import kernel

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
FAR = 640.0  # exp(-FAR) is still a normal float after products with counts
TINY = 1e-270


@kernel
def squared(x: float) -> float:
    """Python's `x ** 2` can differ from the compiler's in the last digit, so kernels use this."""
    return x * x


@kernel
def cubed(x: float) -> float:
    """Likewise."""
    return x * x * x


@kernel
def normal_cdf(z: float) -> float:
    """By erfc, which keeps its relative precision in the lower tail."""
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@kernel
def normal_pdf(z: float) -> float:
    """The standard normal density."""
    return math.exp(-0.5 * z * z - LOG_ROOT_2PI)


@kernel
def probit(below: float, above: float) -> float:
    """The normal quantile, from whichever of the two tails is smaller; it saturates near +-37."""
    p = max(min(below, above), 1e-300)
    t = math.sqrt(-2.0 * math.log(p))
    z = (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) - t  # Abramowitz and Stegun 26.2.22
    for _ in range(2):
        u = (normal_cdf(z) - p) / normal_pdf(z)
        z -= u / (1.0 + 0.5 * z * u)
    return z if below < above else -z


@kernel
def logistic(v: float) -> tuple[float, float]:
    """The logistic function and its complement, each to full precision and never 0."""
    small = math.exp(-min(abs(v), FAR))
    large = 1.0 / (1.0 + small)
    return (large, small * large) if v > 0.0 else (small * large, large)


@kernel
def softplus(v: float) -> float:
    """log(1 + e^v), without overflow."""
    return max(v, 0.0) + math.log1p(math.exp(-abs(v)))


@kernel
def stirling_error(x: float) -> float:
    """log Gamma(x) less Stirling's formula."""
    if x < 15.0:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - LOG_ROOT_2PI
    r = 1.0 / (x * x)
    return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x


@kernel
def log_gamma_cumulants(x: float) -> tuple[float, float, float, float]:
    """The first four cumulants of the log of a gamma variate, to about seven digits."""
    k1 = k2 = k3 = k4 = 0.0
    while x < 6.0:
        r = 1.0 / x
        k1, k2, k3, k4 = k1 - r, k2 + r * r, k3 - 2.0 * r * r * r, k4 + 6.0 * r * r * r * r
        x += 1.0
    r = 1.0 / x
    s = r * r
    return (
        k1 + math.log(x) - 0.5 * r - s * (1 / 12 - s / 120),
        k2 + r * (1.0 + 0.5 * r + s * (1 / 6 - s / 30)),
        k3 - s * (1.0 + r + s * (0.5 - s / 6)),
        k4 + s * r * (2.0 + 3.0 * r + s * (2.0 - s)),
    )
