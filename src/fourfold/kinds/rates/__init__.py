"""Events in person-time: two rates, one rate or standardized ratio, and two rates within strata."""

from . import conditional, jeffreys, one_rate, pooling, score, strata  # noqa: F401
