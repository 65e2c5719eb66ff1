"""Assemble the report for each type of result. Importing this package registers them all."""

from . import bias, coverage, study  # noqa: F401
from .general import report

__all__ = ["report"]
