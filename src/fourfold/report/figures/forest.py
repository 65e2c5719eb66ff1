"""The forest plot: a row for each interval, with its counts and its figures as text."""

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
from ..views.interval import interval_text, is_estimable, limits_text, method_text, sided, with_unit
from .labels import families_for, folded, plain, row_labels, width_of
from .style import GUIDE, MARGIN, Chart, Palette, log_axis

MAX_LINES = 300
_SIZE, _GAP = 8.5, 11  # points, of the text and between its columns
_LINE, _PLOT, _NARROW_PLOT = 0.19, 2.3, 1.45  # inches


class Line(NamedTuple):
    label: str
    result: Interval
    at: int = 0
    counts: Sequence[str] = ()
    weight: float | None = None
    is_pooled: bool = False
    crude: float | None = None
    """A second estimate to mark."""
    second_weight: float | None = None
    is_prediction: bool = False
    is_reference: bool = False


@dataclass(frozen=True)
class Forest:
    """One panel, of one measure."""

    lines: Sequence[Line]
    heading: str = ""
    """Of the labels."""
    count_titles: Sequence[str] = ()
    axis: str = ""
    """If not the measure's name."""
    margin: float | None = None
    has_legend: bool = False
    weight_titles: Sequence[str] = ("Weight",)


def _figures_of(line: Line) -> str:
    if line.is_reference:
        return "reference"
    return f"({limits_text(line.result)})" if line.is_prediction else interval_text(line.result, line.at)


class _Column(NamedTuple):
    title: str
    texts: Sequence[str]

    @property
    def width(self) -> float:
        return max(width_of(self.texts, _SIZE), 1.14 * width_of([self.title], _SIZE))  # the title is bold


@dataclass(frozen=True)
class _Texts:
    """All of a panel's text. It is made before drawing, while the rounding that was asked for holds."""

    figures: _Column
    counts: Sequence[_Column]
    after: Sequence[_Column]
    label_width: int

    @classmethod
    def of(cls, forest: Forest, narrow: bool) -> _Texts:
        lines = forest.lines
        title = f"Estimate\n({sided(lines[0].result)} interval)"
        figures = _Column(title, list(map(_figures_of, lines)))
        if narrow:
            return cls(figures, [], [], 13)
        counts = [
            _Column(row_labels([title], 14)[0], [line.counts[i] if line.counts else "" for line in lines])
            for i, title in enumerate(forest.count_titles)
        ]
        weights = [
            _Column(title, ["" if weight is None else rounding.share(weight).rstrip("-") for weight in own])
            for title, own in zip(forest.weight_titles, zip(*((line.weight, line.second_weight) for line in lines)))
        ]
        return cls(figures, counts, [column for column in weights if any(column.texts)], 24)


def _heights(forest: Forest, texts: _Texts) -> Floats:
    """Of each row, in lines."""
    return np.array([0.25 + 0.75 * len(folded(line.label, texts.label_width)) for line in forest.lines])


def _span(values: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    pad = 0.06 * (high - low) or 0.5
    return low - pad * (1 + 2 * np.isneginf(values).any()), high + pad * (1 + 2 * np.isposinf(values).any())


def _x_axis(ax: Axes, forest: Forest, few_ticks: bool) -> tuple[float, float]:
    """Set the axis and its guides, and return its ends."""
    first = forest.lines[0].result
    measure = first._measure
    values = np.array([figures_at(line.result, line.at) for line in forest.lines if is_estimable(line.result, line.at)])
    values = values.reshape(-1, 3)
    if first.alternative != "two-sided":  # the open end says nothing of the scale
        values[:, 2 if first.alternative == "greater" else 1] = np.inf if first.alternative == "greater" else -np.inf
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
        ax.annotate(text, (forest.margin, 1), (0, 3), color=MARGIN, fontsize=_SIZE, **where)  # type: ignore[arg-type]
    ax.set_xlabel(with_unit(forest.axis or measure.title.capitalize(), measure))
    return low, high


def _mark(ax: Axes, line: Line, y: float, span: tuple[float, float], colour: str, heaviest: float) -> Any:
    (low, high), (estimate, lower, upper) = span, figures_at(line.result, line.at)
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
    size = 5.0 if line.weight is None or not heaviest > 0 else 2.5 + 6.5 * np.sqrt(line.weight / heaviest)
    marker = (
        {"marker": "D", "markersize": 7, "gid": "pooled"} if line.is_pooled else {"marker": "s", "markersize": size}
    )
    return ax.plot(estimate if low < estimate < high else np.nan, y, color=colour, **marker)[0]  # type: ignore[arg-type]


def _write(ax: Axes, column: _Column, ys: Floats, edge: int, offset: float, side: str) -> None:
    """A column of text, `offset` points from the left (0) or the right (1) edge of the axes."""
    look: dict[str, Any] = {"textcoords": "offset points", "ha": side, "fontsize": _SIZE, "annotation_clip": False}
    title = {"xycoords": "axes fraction", "va": "bottom", "weight": "bold", "family": families_for([column.title])}
    ax.annotate(column.title, (edge, 1), (offset, 3), **look, **title)  # type: ignore[arg-type]
    for text, y in zip(column.texts, ys):
        if text:
            ax.annotate(text, (edge, y), (offset, 0), xycoords=("axes fraction", "data"), va="center", **look)


def _draw(forest: Forest, texts: _Texts, ax: Axes, palette: Palette) -> None:
    lines, heights = forest.lines, _heights(forest, texts)
    ys, span, handles = (
        np.cumsum(heights) - heights / 2,
        _x_axis(ax, forest, not texts.counts and texts.label_width < 20),
        {},
    )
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
    offset += _GAP + max(width_of(labels, _SIZE), heading.width)
    _write(ax, heading, ys, 0, -offset, "left")
    ax.set_yticks(ys, labels, ha="left", va="center", fontsize=_SIZE, family=families_for(labels))
    ax.tick_params(axis="y", length=0, pad=offset)
    _write(ax, texts.figures, ys, 1, _GAP, "left")
    offset = _GAP + texts.figures.width
    for column in texts.after:
        offset += _GAP + column.width
        _write(ax, column, ys, 1, offset, "right")
    ax.set_ylim(heights.sum() + 0.2, -0.2)
    ax.spines["left"].set_visible(False)
    if forest.has_legend:
        ax.legend(list(handles.values()), list(handles))


def _chart(forests: Sequence[Forest], caption: str, narrow: bool) -> Chart:
    texts, widths, heights = [_Texts.of(forest, narrow) for forest in forests], [], []
    for forest, own in zip(forests, texts):
        labels = [
            "\n".join(folded(x, own.label_width)) for x in (forest.heading, *(line.label for line in forest.lines))
        ]
        columns = [width_of(labels, _SIZE), *(column.width for column in (*own.counts, own.figures, *own.after))]
        widths.append((sum(columns) + _GAP * len(columns)) / 72 + (_NARROW_PLOT if narrow else _PLOT))
        heights.append(1.0 + _LINE * _heights(forest, own).sum())
    panels = [partial(_draw, forest, own) for forest, own in zip(forests, texts)]
    return Chart(panels, caption, columns=1, size=(max(widths), max(heights)), least_width=3.5 if narrow else 6.0)


def forest_chart(forests: Sequence[Forest], caption: str = "Estimates and their intervals.") -> Chart:
    if not 0 < (most := max((len(forest.lines) for forest in forests), default=0)) <= MAX_LINES:
        raise FourfoldError(f"A forest plot holds 1 to {MAX_LINES} intervals, and this has {most:,}.")
    lines = [line for forest in forests for line in forest.lines if is_estimable(line.result, line.at)]
    ends = [(figures_at(line.result, line.at)[1:], line.result._measure, line.result) for line in lines]
    if any(
        r.alternative != "two-sided" or np.isinf(own).any() or (m.is_ratio and m.title != "rate" and not own[0])
        for own, m, r in ends
    ):
        caption += " An arrow marks an end that has no limit."
    if any(forest.margin is not None for forest in forests):
        caption += " The solid line is the margin, and the dashed one no effect."
    return replace(_chart(forests, caption, narrow=False), narrow=_chart(forests, caption, narrow=True))
