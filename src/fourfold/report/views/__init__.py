"""How each type of result is laid out. Importing this registers every view."""

from . import (  # noqa: F401
    batch,
    bias,
    catalogue,
    coverage,
    diagnostic,
    hierarchical,
    interval,
    matched,
    misclassification,
    plan,
    pooling,
    rates,
    recommendation,
    study,
    tables,
)
