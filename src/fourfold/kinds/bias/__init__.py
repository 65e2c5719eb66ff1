"""This package corrects a table for misclassification, selection or an unmeasured confounder."""

from . import external, internal  # noqa: F401
