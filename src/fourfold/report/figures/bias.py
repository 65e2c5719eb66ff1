"""Draw the figures of a bias analysis: the corrected distribution, and a map over two parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError, unknown
from ...core.results import Interval, figures_at
from ...core.rules import UNDEFINED
from ...kinds.bias.assumptions import Assumptions
from ...kinds.bias.mechanisms import corrected_and_error
from ...kinds.bias.result import Bias
from ...kinds.common.normal import critical
from ...kinds.common.scales import to_natural, to_working
from .. import rounding
from ..views.interval import name_of
from .forest import Forest, Line, forest_chart
from .style import GUIDE, Chart, Palette, figures_of, log_axis

_STEPS = 161


def _forest(result: Bias) -> Chart:
    named = {"Uncorrected": result.uncorrected, "Bias alone": result.systematic, "Corrected": result}
    lines = [Line(name, each) for name, each in named.items() if each and UNDEFINED not in each.notes]
    caption = "The result before and after correction."
    if UNDEFINED in result.notes:
        caption = "The result before correction. The corrected result has no interval to draw."
    return forest_chart([Forest(lines)], caption)


def _bar(ax: Axes, result: Interval, y: float, colour: str, label: str) -> None:
    estimate, lower, upper = np.clip(figures_at(result), *ax.get_xlim())
    ax.plot([lower, upper], [y, y], color=colour, linewidth=2, solid_capstyle="butt", label=label)
    ax.plot(estimate, y, "s", color=colour, markersize=5)


def _draw_distribution(result: Bias, ax: Axes, palette: Palette) -> None:
    measure = result._measure
    summaries = result._summaries
    highest = max(summary.density.max() for summary in summaries.values())
    top = min(highest, 3 * summaries["total"].density.max())
    extremes = [measure.null, *figures_at(result), *figures_at(result.uncorrected)]
    for name, summary in summaries.items():
        fills = name == "total"
        edges = to_natural(result.measure, summary.edges)
        ax.stairs(
            summary.density, edges, fill=fills, color=palette.colour(name), alpha=0.35 if fills else 1, baseline=0
        )
        extremes += [edges[0], edges[-1]]
    finite = [end for end in extremes if np.isfinite(end) and (end > 0 or not measure.is_ratio)]
    if measure.is_ratio:
        log_axis(ax, min(finite) / 1.05, max(finite) * 1.05)
    else:
        ax.set_xlim(min(finite) - 0.03 * np.ptp(finite), max(finite) + 0.03 * np.ptp(finite))
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda x, _: rounding.given(measure, round(x, 10) + 0.0)))
    _bar(ax, result, -0.07 * top, palette.colour("total"), "Corrected, with random error")
    if result.systematic:
        _bar(ax, result.systematic, -0.14 * top, palette.colour("systematic"), "The bias alone")
    _bar(ax, result.uncorrected, -0.21 * top, "#444444", "Uncorrected")
    ax.axvline(float(result.null or measure.null), **GUIDE)
    ax.set(xlabel=name_of(result), yticks=[], ylim=(-0.27 * top, 1.05 * top))
    ax.spines["left"].set_visible(False)
    ax.legend()


def _distribution(result: Bias) -> Chart:
    if not result.draws:
        raise FourfoldError("Every parameter is a constant, so there is no distribution to draw. Draw the map.")
    return Chart(
        [partial(_draw_distribution, result)],
        "The corrected draws, with the intervals below them.",
        size=(6.2, 3.2),
    )


class _Axis(NamedTuple):
    """An axis of the map holds the values that one bias parameter takes."""

    names: Sequence[str]
    """The names are of the parameters that move along the axis. There are two if the groups share a value."""
    title: str
    values: Floats
    is_log: bool


def _axis(assumed: Assumptions, cells: Floats, name: str) -> _Axis:
    """Choose a range for a bias parameter that holds its assumed median and little that the data rule out."""
    if name not in assumed.laws:
        raise unknown("parameter", name, assumed.laws)
    names = [other for other in assumed.laws if assumed.is_shared(name, other)]
    median = assumed.medians[name]
    title = assumed.mechanism.titles[name]
    if name == "effect" and assumed.mechanism.measure == "rd":
        limit = min(max(2 * abs(median), 0.2), 1)
        return _Axis(names, title, np.linspace(-1, 1, _STEPS) * limit, is_log=False)
    if name in ("effect", "factor"):
        log_limit = max(1.3 * abs(np.log(median)), np.log(8))
        return _Axis(names, title, np.exp(np.linspace(-1, 1, _STEPS) * log_limit), is_log=True)
    low = 0.005
    if name.startswith(("se", "sp")):
        low = min(0.5, 0.8 * median)
    along = np.linspace(low, 1, _STEPS)
    allowed = along[assumed.mechanism.is_possible(cells, assumed.medians | dict.fromkeys(names, along))]
    # Start a little below the least value that the data allow, so that what is ruled out takes little space.
    low = max(low, min(1.3 * allowed.min(initial=1) - 0.3, 0.98 * median))
    if len(names) > 1:
        title = assumed.mechanism.shared_title(name)
    return _Axis(names, title, np.linspace(low, 1, _STEPS), is_log=False)


def _usual_axes(assumed: Assumptions) -> tuple[str, str]:
    """Choose the map's default parameters: a rate in each group if the groups differ, or else the two main ones."""
    if assumed.mechanism.name == "misclassification":
        return next((pair for pair in assumed.mechanism.pairs if not assumed.is_shared(*pair)), ("se1", "sp1"))
    if "factor" in assumed.laws:
        raise FourfoldError("A map needs two parameters. Give the four chances of selection.")
    if assumed.mechanism.name == "confounder":
        return ("effect", "q1")
    return ("sa", "sb")


def _draw_map(result: Bias, x: _Axis, y: _Axis, ax: Axes, palette: Palette) -> None:
    """Colour the plane of two bias parameters by the corrected estimate's distance from the null.

    The distance is on the working scale, which is the log for a ratio. The Wald limits are estimate ± z SE, so a limit
    is at the null along the contour |distance| - z SE = 0.
    """
    assumed = result._assumed
    measure = result._measure
    (cells,) = result._rows
    across, up = np.meshgrid(x.values, y.values)
    values: dict[str, Any] = assumed.medians | dict.fromkeys(x.names, across) | dict.fromkeys(y.names, up)
    centre, error = corrected_and_error(assumed.mechanism, cells, values)
    with np.errstate(all="ignore"):
        ruled_out = ~assumed.mechanism.is_possible(list(cells), values) | ~np.isfinite(centre)
    null = float(to_working(result.measure, result.null or measure.null))
    distance = np.ma.array(centre - null, mask=ruled_out)
    colour_limit = 1.0
    if distance.count():
        colour_limit = float(np.quantile(np.abs(distance.compressed()), 0.95))
    image = ax.pcolormesh(
        across, up, distance, cmap="RdBu_r", vmin=-colour_limit, vmax=colour_limit, shading="nearest", rasterized=True
    )
    handles: dict[str, Any] = {}
    half_width = critical(checks.tail(result.level, result.alternative)) * error
    style: Any
    for label, style, heights in (
        ("A limit is at the null", "-", np.abs(distance) - half_width),
        ("The estimate is at the null", "--", distance),
    ):
        if np.ma.count(heights) and heights.min() < 0 < heights.max():
            ax.contour(across, up, heights, [0], colors="black", linestyles=style, linewidths=1.1)
            handles[label] = Line2D([], [], color="black", linestyle=style)
    if ruled_out.any():
        ax.set_facecolor("#c8c8c8")
        handles["Ruled out by the data"] = Patch(facecolor="#c8c8c8")
    point = assumed.medians[x.names[0]], assumed.medians[y.names[0]]
    (handles["Assumed"],) = ax.plot(*point, "o", color="black", markerfacecolor="gold", clip_on=False)
    bar = ax.figure.colorbar(image, ax=ax, label=f"Corrected {name_of(result).lower()}", extend="both")
    marks = [
        float(f"{value:.2g}") for value in to_natural(result.measure, null + np.linspace(-0.9, 0.9, 5) * colour_limit)
    ]
    bar.set_ticks(
        (to_working(result.measure, np.array(marks)) - null).tolist(),
        labels=[rounding.given(measure, mark) for mark in marks],
    )
    ax.set(xlabel=x.title, ylabel=y.title, xlim=x.values[[0, -1]], ylim=y.values[[0, -1]])
    if x.is_log:
        log_axis(ax, x.values[0], x.values[-1])
    if y.is_log:
        ax.set_yscale("log")
    ax.legend(list(handles.values()), list(handles))


def _has_map(result: Bias) -> bool:
    """Say whether a map can be drawn. An empty cell can make a ratio 0 or infinite whatever the parameters."""
    estimate = float(result.uncorrected.estimate)
    return result.measure == "rd" or 0 < estimate < np.inf


def _map(result: Bias, x: str | None = None, y: str | None = None) -> Chart:
    if not _has_map(result):
        raise FourfoldError("An empty cell makes the ratio 0 or infinite, so there is no map to draw. Draw the forest.")
    assumed = result._assumed
    first, second = (
        _axis(assumed, result._rows[0], given or usual) for given, usual in zip((x, y), _usual_axes(assumed))
    )
    if first.names == second.names:
        raise FourfoldError("x and y are one parameter here. Choose two.")
    caption = (
        "The corrected value over two parameters, each pair taken as known, with any others at their medians. The "
        "conclusion changes at a solid line."
    )
    return Chart([partial(_draw_map, result, first, second)], caption, size=(6.0, 4.2))


@figures_of.register
def _figures(result: Bias) -> Mapping[str, Callable[..., Chart]]:
    every: dict[str, Callable[..., Chart]] = {"distribution": _distribution, "map": _map, "forest": _forest}
    if result.draws:
        return every
    first = "map" if _has_map(result) and "factor" not in result._assumed.laws else "forest"
    return {first: every[first]} | every
