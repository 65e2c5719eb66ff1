"""Matched pairs: two yes/no results for each subject, or for each pair of subjects."""

from . import closed_forms, conditional, credible, exact, score  # noqa: F401
