"""Draw forest plots, which have a row for each interval, with its counts and its limits as text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.results import Interval, figures_at
from .. import rounding
from ..views.interval import interval_text, is_estimable, level_with_sides, limits_text, method_text, with_unit
from .labels import families_for, folded, plain, row_labels, width_of
from .style import GUIDE, MARGIN, Chart, Palette, log_axis

MAX_LINES = 300
_FONT_SIZE = 8.5  # points
_GAP = 11  # points between columns of text
_LINE_HEIGHT = 0.19  # inches
_PLOT_WIDTH = 2.3  # inches
_NARROW_PLOT_WIDTH = 1.45  # inches


class Line(NamedTuple):
    """A line is one row of a forest plot."""

    label: str
    result: Interval
    at: int = 0
    """The index `at` picks one table from a result that holds many."""
    counts: Sequence[str] = ()
    weight: float | None = None
    is_pooled: bool = False
    crude: float | None = None
    """The crude estimate is marked beside an adjusted one."""
    second_weight: float | None = None
    is_prediction: bool = False
    is_reference: bool = False


@dataclass(frozen=True)
class Forest:
    """A forest is one panel of a forest plot, and shows one measure."""

    lines: Sequence[Line]
    heading: str = ""
    """The heading stands above the rows' labels."""
    count_titles: Sequence[str] = ()
    axis: str = ""
    """The axis has this title, or the measure's name if this is empty."""
    margin: float | None = None
    has_legend: bool = False
    weight_titles: Sequence[str] = ("Weight",)


def _interval_text(line: Line) -> str:
    if line.is_reference:
        return "reference"
    if line.is_prediction:
        return f"({limits_text(line.result)})"
    return interval_text(line.result, line.at)


class _Column(NamedTuple):
    title: str
    texts: Sequence[str]

    @property
    def width(self) -> float:
        return max(width_of(self.texts, _FONT_SIZE), 1.14 * width_of([self.title], _FONT_SIZE))  # the title is bold


@dataclass(frozen=True)
class _Texts:
    """Texts holds all of a panel's text. It is made before drawing, while the requested rounding is in force."""

    figures: _Column
    counts: Sequence[_Column]
    weights: Sequence[_Column]
    label_width: int

    @classmethod
    def from_forest(cls, forest: Forest, narrow: bool) -> _Texts:
        lines = forest.lines
        title = f"Estimate\n({level_with_sides(lines[0].result)} interval)"
        figures = _Column(title, list(map(_interval_text, lines)))
        if narrow:
            return cls(figures, [], [], 13)
        counts = [
            _Column(row_labels([title], 14)[0], [line.counts[i] if line.counts else "" for line in lines])
            for i, title in enumerate(forest.count_titles)
        ]
        weights = [
            _Column(title, ["" if weight is None else rounding.share(weight).rstrip("-") for weight in shares])
            for title, shares in zip(forest.weight_titles, zip(*((line.weight, line.second_weight) for line in lines)))
        ]
        return cls(figures, counts, [column for column in weights if any(column.texts)], 24)


def _heights(forest: Forest, texts: _Texts) -> Floats:
    """Return the height of each row, in lines of text."""
    return np.array([0.25 + 0.75 * len(folded(line.label, texts.label_width)) for line in forest.lines])


def _span(values: Floats) -> tuple[float, float]:
    """Choose the ends of an axis that holds the finite values, with extra padding where an arrow will be drawn."""
    finite = values[np.isfinite(values)]
    low = high = 0.0
    if len(finite):
        low = finite.min()
        high = finite.max()
    pad = 0.06 * (high - low) or 0.5
    return low - pad * (1 + 2 * np.isneginf(values).any()), high + pad * (1 + 2 * np.isposinf(values).any())


def _x_axis(ax: Axes, forest: Forest, few_ticks: bool) -> tuple[float, float]:
    """Set the axis and its guides, and return its ends."""
    first = forest.lines[0].result
    measure = first._measure
    values = np.array([figures_at(line.result, line.at) for line in forest.lines if is_estimable(line.result, line.at)])
    values = values.reshape(-1, 3)
    _, lowers, uppers = values.T  # views of the columns
    if first.alternative == "greater":  # the open end of a one-sided interval says nothing of the scale
        uppers[:] = np.inf
    elif first.alternative != "two-sided":
        lowers[:] = -np.inf
    has_null = not measure.is_share and measure.title != "rate"  # a standardized ratio has one
    guides = [measure.null if has_null else 0.0, forest.margin, *(x.crude for x in forest.lines)]
    values = np.append(values, [guide for guide in guides if guide is not None])
    if measure.is_ratio and has_null:
        with np.errstate(divide="ignore"):
            low, high = np.exp(np.clip(_span(np.log(np.maximum(values, 0))), -14, 14))
        log_axis(ax, low, high, 4 if few_ticks else 6)
    else:
        low, high = _span(values)
        ax.set_xlim(low, high)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(3 if few_ticks else 5, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(
            ticker.FuncFormatter(lambda x, _: rounding.given(measure, 0.0 if abs(x) < 1e-9 * (high - low) else x))
        )
    if has_null:
        ax.axvline(measure.null, **GUIDE)
    if forest.margin is not None:
        ax.axvline(forest.margin, color=MARGIN, linewidth=1.2, zorder=1, gid="margin")
        where = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "ha": "center", "va": "bottom"}
        text = f"Margin {rounding.given(measure, forest.margin)}"
        ax.annotate(text, (forest.margin, 1), (0, 3), color=MARGIN, fontsize=_FONT_SIZE, **where)  # type: ignore[arg-type]
    ax.set_xlabel(with_unit(forest.axis or measure.title.capitalize(), measure))
    return low, high


def _mark(ax: Axes, line: Line, y: float, span: tuple[float, float], colour: str, heaviest: float) -> Any:
    """Draw one row's marks, and return the artist that stands for them in a legend.

    A limit beyond the axis gets an arrow, a pooled result is a diamond, and a square grows with its weight.
    """
    (low, high) = span
    (estimate, lower, upper) = figures_at(line.result, line.at)
    left, right = np.clip([lower, upper], low, high)
    if line.is_reference:
        return ax.plot(line.result._measure.null, y, marker="s", color=colour, markersize=5)[0]
    for end, beyond, arrow in ((left, lower <= low, "<"), (right, upper >= high, ">")):
        if beyond:
            ax.plot(end, y, marker=arrow, color=colour, markersize=5, clip_on=False, gid="unbounded")
    if line.crude is not None and low < line.crude < high:
        ax.plot(line.crude, y, marker="o", color="#444444", markerfacecolor="white", markersize=4.5, zorder=3)
    if line.is_prediction:
        return ax.plot(
            [left, right], [y, y], color=colour, linewidth=5, alpha=0.45, solid_capstyle="butt", gid="prediction"
        )[0]
    if line.is_pooled and left < estimate < right:
        top = estimate, y - 0.36
        if low < lower and upper < high:
            return ax.fill(*zip((left, y), top, (right, y), (estimate, y + 0.36)), color=colour, gid="pooled")[0]
    ax.plot([left, right], [y, y], color=colour, linewidth=1.5, solid_capstyle="butt")
    marker: dict[str, Any] = {"marker": "s", "markersize": 5.0}
    if line.is_pooled:
        marker = {"marker": "D", "markersize": 7, "gid": "pooled"}
    elif line.weight is not None and heaviest > 0:
        marker["markersize"] = 2.5 + 6.5 * np.sqrt(line.weight / heaviest)
    return ax.plot(estimate if low < estimate < high else np.nan, y, color=colour, **marker)[0]


def _write(ax: Axes, column: _Column, ys: Floats, edge: int, offset: float, side: str) -> None:
    """Write a column of text, `offset` points from the left (0) or the right (1) edge of the axes."""
    look: dict[str, Any] = {"textcoords": "offset points", "ha": side, "fontsize": _FONT_SIZE, "annotation_clip": False}
    title = {"xycoords": "axes fraction", "va": "bottom", "weight": "bold", "family": families_for([column.title])}
    ax.annotate(column.title, (edge, 1), (offset, 3), **look, **title)  # type: ignore[arg-type]
    for text, y in zip(column.texts, ys):
        if text:
            ax.annotate(text, (edge, y), (offset, 0), xycoords=("axes fraction", "data"), va="center", **look)


def _draw(forest: Forest, texts: _Texts, ax: Axes, palette: Palette) -> None:
    lines = forest.lines
    heights = _heights(forest, texts)
    ys = np.cumsum(heights) - heights / 2
    span = _x_axis(ax, forest, not texts.counts and texts.label_width < 20)
    handles = {}
    heaviest = max((line.weight or 0 for line in lines), default=0)
    for line, y in zip(lines, ys):
        if line.is_reference or is_estimable(line.result, line.at):
            name = method_text(line.result)
            handles[plain(name)] = _mark(ax, line, y, span, palette.colour(name), heaviest)
    offset = 0.0
    for column in reversed(texts.counts):
        _write(ax, column, ys, 0, -(offset + _GAP), "right")
        offset += _GAP + column.width
    labels = row_labels([line.label for line in lines], texts.label_width)
    heading = _Column(row_labels([forest.heading], texts.label_width)[0], [])
    offset += _GAP + max(width_of(labels, _FONT_SIZE), heading.width)
    _write(ax, heading, ys, 0, -offset, "left")
    ax.set_yticks(ys, labels, ha="left", va="center", fontsize=_FONT_SIZE, family=families_for(labels))
    ax.tick_params(axis="y", length=0, pad=offset)
    _write(ax, texts.figures, ys, 1, _GAP, "left")
    offset = _GAP + texts.figures.width
    for column in texts.weights:
        offset += _GAP + column.width
        _write(ax, column, ys, 1, offset, "right")
    ax.set_ylim(heights.sum() + 0.2, -0.2)
    ax.spines["left"].set_visible(False)
    if forest.has_legend:
        ax.legend(list(handles.values()), list(handles))


def _chart(forests: Sequence[Forest], caption: str, narrow: bool) -> Chart:
    """Size a chart to its text, for a page or, if `narrow`, for a phone."""
    plot_width = _NARROW_PLOT_WIDTH if narrow else _PLOT_WIDTH
    panels = []
    widths = []
    heights = []
    for forest in forests:
        texts = _Texts.from_forest(forest, narrow)
        labels = [forest.heading, *(line.label for line in forest.lines)]
        labels = ["\n".join(folded(label, texts.label_width)) for label in labels]
        columns = [width_of(labels, _FONT_SIZE)]
        columns += [column.width for column in (*texts.counts, texts.figures, *texts.weights)]
        widths.append((sum(columns) + _GAP * len(columns)) / 72 + plot_width)
        heights.append(1.0 + _LINE_HEIGHT * _heights(forest, texts).sum())
        panels.append(partial(_draw, forest, texts))
    return Chart(panels, caption, columns=1, size=(max(widths), max(heights)), least_width=3.5 if narrow else 6.0)


def _is_unbounded(line: Line) -> bool:
    """Say whether an interval has an end with no limit. On a log axis, a lower limit of 0 is such an end."""
    _, lower, upper = figures_at(line.result, line.at)
    measure = line.result._measure
    if line.result.alternative != "two-sided" or np.isinf(lower) or np.isinf(upper):
        return True
    return measure.is_ratio and measure.title != "rate" and lower == 0


def forest_chart(forests: Sequence[Forest], caption: str = "Estimates and their intervals.") -> Chart:
    """Make a chart with one panel for each forest, and add to the caption a key to any arrows and margin."""
    if not 0 < (most := max((len(forest.lines) for forest in forests), default=0)) <= MAX_LINES:
        raise FourfoldError(f"A forest plot holds 1 to {MAX_LINES} intervals, and this has {most:,}.")
    lines = [line for forest in forests for line in forest.lines if is_estimable(line.result, line.at)]
    if any(map(_is_unbounded, lines)):
        caption += " An arrow marks an end that has no limit."
    if any(forest.margin is not None for forest in forests):
        caption += " The solid line is the margin, and the dashed one no effect."
    return replace(_chart(forests, caption, narrow=False), narrow=_chart(forests, caption, narrow=True))
