"""What a report holds for each type of result. Importing this registers them all."""

from . import bias, coverage, study  # noqa: F401
from .general import report

__all__ = ["report"]
