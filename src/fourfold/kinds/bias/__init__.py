"""A table with a known bias: misclassification, selection or an unmeasured confounder."""

from . import external, internal  # noqa: F401
