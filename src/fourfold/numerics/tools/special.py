"""These kernels compute the normal, gamma and logistic functions."""

from __future__ import annotations

import math

from ..compiling.jit import kernel

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
MAX_LOGIT = 640.0  # exp(-MAX_LOGIT) is still a normal float after products with counts
TINY = 1e-270  # a probability below this is handled by its log


@kernel
def squared(x: float) -> float:
    """Return x^2 by multiplication, because Python's `x ** 2` can differ from the compiler's in the last digit."""
    return x * x


@kernel
def cubed(x: float) -> float:
    """Return x^3 by multiplication, because Python's `x ** 3` can differ from the compiler's in the last digit."""
    return x * x * x


@kernel
def normal_cdf(z: float) -> float:
    """Return Phi(z) = erfc(-z / sqrt 2) / 2, a form that keeps its relative precision in the lower tail."""
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@kernel
def normal_pdf(z: float) -> float:
    """Return the standard normal density phi(z)."""
    return math.exp(-0.5 * z * z - LOG_ROOT_2PI)


@kernel
def probit(below: float, above: float) -> float:
    """Return the normal quantile that has these two tails, working from the smaller. It saturates near +-37.

    A rational approximation (Abramowitz and Stegun 26.2.22) is refined by two steps of Halley's method on Phi(z) = p.
    """
    p = max(min(below, above), 1e-300)
    t = math.sqrt(-2.0 * math.log(p))
    z = (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) - t
    for _ in range(2):
        newton_step = (normal_cdf(z) - p) / normal_pdf(z)
        z -= newton_step / (1.0 + 0.5 * z * newton_step)
    return z if below < above else -z


@kernel
def logistic(v: float) -> tuple[float, float]:
    """Return p = 1 / (1 + exp(-v)) and 1 - p, each to full precision and never 0."""
    odds = math.exp(-min(abs(v), MAX_LOGIT))
    larger = 1.0 / (1.0 + odds)
    smaller = odds * larger
    if v > 0.0:
        return larger, smaller
    return smaller, larger


@kernel
def softplus(v: float) -> float:
    """Return log(1 + exp(v)), without overflow."""
    return max(v, 0.0) + math.log1p(math.exp(-abs(v)))


@kernel
def stirling_error(x: float) -> float:
    """Return log Gamma(x) - [(x - 1/2) log x - x + log sqrt(2 pi)], by Stirling's series if x is large."""
    if x < 15.0:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - LOG_ROOT_2PI
    r = 1.0 / (x * x)
    return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x


@kernel
def log_gamma_cumulants(x: float) -> tuple[float, float, float, float]:
    """Return the first four cumulants of the log of a gamma variate with the shape x, to about seven digits.

    They are the digamma function psi(x) and its first three derivatives. The recurrence psi(x) = psi(x + 1) - 1 / x
    raises x to at least 6, where the asymptotic series take over.
    """
    k1 = k2 = k3 = k4 = 0.0
    while x < 6.0:
        r = 1.0 / x
        k1 -= r
        k2 += r * r
        k3 -= 2.0 * r * r * r
        k4 += 6.0 * r * r * r * r
        x += 1.0
    r = 1.0 / x
    s = r * r
    return (
        k1 + math.log(x) - 0.5 * r - s * (1 / 12 - s / 120),
        k2 + r * (1.0 + 0.5 * r + s * (1 / 6 - s / 30)),
        k3 - s * (1.0 + r + s * (0.5 - s / 6)),
        k4 + s * r * (2.0 + 3.0 * r + s * (2.0 - s)),
    )
