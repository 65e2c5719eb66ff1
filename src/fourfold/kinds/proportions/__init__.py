"""These kinds are one proportion, and the shares of several categories."""

from . import categories, methods  # noqa: F401
