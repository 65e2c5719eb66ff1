"""Draw figures with matplotlib."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from ...core import checks
from ...core.atomic import writing
from ...core.errors import FourfoldError
from ...core.results import Result
from ...settings.common import MEASURE, METHOD
from ..rounding import rounded_to
from . import bias, estimates, performance, sawtooth  # noqa: F401
from .style import Chart, Palette, drawn, figures_of, styled


def chart_of(result: Result, kind: str | None, **choices: Any) -> Chart:
    """Make the chart of the named kind for a result, or its default chart if no kind is named."""
    if not (kinds := figures_of(result)):
        raise FourfoldError("This result has no figure.")
    kind = checks.choice("kind of figure", kind or next(iter(kinds)), kinds)
    with rounded_to(result._digits):
        return kinds[kind](result, **choices)


def plot(result: Result, kind: str | None, ax: Axes | None, **choices: Any) -> Axes:
    """Draw a result on the given axes, or in a new pyplot figure, and return the first axes."""
    chart = chart_of(result, kind, **choices)
    if ax is not None:
        if len(chart.panels) > 1:
            raise FourfoldError(
                f"This figure has {len(chart.panels)} panels, and one axes holds one. Choose it with {MEASURE} or "
                f"{METHOD}."
            )
        chart.panels[0](ax, Palette())
        return ax
    from matplotlib import pyplot

    with styled():
        return chart.draw(pyplot.figure(layout="constrained"), Palette()).axes[0]


def check_ending(path: str | os.PathLike[str]) -> str:
    if (ending := Path(path).suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise FourfoldError(f"The figure's name '{path}' must end in .png, .svg or .pdf.")
    return ending


def save_chart(chart: Chart, path: str | os.PathLike[str]) -> None:
    ending = check_ending(path)
    with writing(path) as temporary:
        content, _ = drawn(chart, ending, Palette())
        temporary.write_bytes(content)
