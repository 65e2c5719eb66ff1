"""A table for each stratum or group, and what they say together."""

from . import conditional, hypergeometric_normal, inverse_variance, mantel_haenszel, score, standardized  # noqa: F401
