"""Present results through the report layer, to which the published studies add their comparisons."""

from __future__ import annotations

from typing import Any

from . import published  # noqa: F401
from .report.output import render, save

__all__ = ["accompany", "plot", "render", "save"]


def plot(result: Any, kind: str | None, ax: Any, **choices: Any) -> Any:
    """Draw a result. Matplotlib is imported only now, because it is slow to load."""
    from .report import figures

    return figures.plot(result, kind, ax, **choices)


def accompany(study: Any) -> None:
    """Write the CSV files and the report that are missing from a study's folder."""
    from .report import study_folder

    study_folder.accompany(study)
