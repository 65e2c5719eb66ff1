"""This package combines the tables of several strata, studies or groups."""

from . import conditional, hypergeometric_normal, inverse_variance, mantel_haenszel, score, standardized  # noqa: F401
