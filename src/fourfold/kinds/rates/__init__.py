"""This package analyses events in person-time: two rates, one rate or standardized ratio, and rates in strata."""

from . import conditional, jeffreys, one_rate, pooling, score, strata  # noqa: F401
