"""Draw coverage, tail misses and width from tidy rows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm

from ...core.errors import FourfoldError, listing, unknown
from ...core.measures import Measure
from ...core.registry import REGISTRY, kind_with, measure_of, samplings
from ...core.results import Result
from ...evaluation.coverage import Coverage, Coverages
from ...studies.study import Study, scan
from ..rounding import level_text
from ..views.interval import short_name
from .labels import plain
from .style import GUIDE, Chart, Palette, figures_of, log_axis

_AXES = {
    "p1": "p1, the risk in group 1",
    "p2": "p2, the risk in group 2",
    "rate1": "rate1, the rate in group 1",
    "rate2": "rate2, the rate in group 2",
    "phi": "phi, the correlation within a pair",
    "t1": "Time in group 1",
    "t2": "Time in group 2",
    "exposure": "Share exposed",
    "n": "Sample size",
    "n1": "Size of group 1",
    "n2": "Size of group 2",
    "validated": "Share validated",
    **{
        f"{rate}{group}": f"{rate.capitalize()} in group {group}"
        for rate in ("sensitivity", "specificity")
        for group in "12"
    },
}
_LABELS = ("label", "design", "measure", "level", "alternative", "method")
_BINS = 25
_MAX_ROWS = 500_000


def _methods(frame: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    return ((str(name), rows) for (name,), rows in frame.group_by("method", maintain_order=True))


def measure_in(frame: pl.DataFrame) -> Measure:
    """Find the measure of the first row. The row's design says which kind of data the measure belongs to."""
    name = frame["measure"][0]
    design = frame["design"][0] if "design" in frame else None
    kinds = [kind for kind in REGISTRY if any(each.name == design for each in kind.designs)]
    return measure_of(kinds[0] if kinds else kind_with(name), name)


def _axes() -> list[str]:
    """List everything that can vary between scenarios, in the order of preference for the horizontal axis."""
    designs = samplings().values()
    every = [name for each in designs for name in (*each.parameters, *(size.name for size in fields(each.record)))]
    return [*dict.fromkeys([*_AXES, *every]), "truth"]


def _varying(frame: pl.DataFrame) -> list[str]:
    return [name for name in _axes() if name in frame and frame[name].cast(float).round_sig_figs(10).n_unique() > 1]


def _first_parameter(names: Collection[str]) -> str:
    return next((name for name in ("p1", "rate1") if name in names), "truth")


def _series(rows: pl.DataFrame, x: str, y: pl.Expr, log: bool) -> pl.DataFrame:
    """Average y at each x, or within bins of x if other parameters vary too and x has many values."""
    rows = rows.select(
        x=pl.col(x).cast(float).round_sig_figs(10),
        y=y.fill_nan(None),
        others=pl.lit(len(set(_varying(rows)) - {"truth"}) > 1),
    )
    scale = pl.col("x").log() if log else pl.col("x")
    rows = rows.filter(scale.is_finite())
    if rows["others"].any() and rows["x"].n_unique() > 2 * _BINS and rows["x"].n_unique() < len(rows) * 0.9 + 2000:
        key = ((scale - scale.min()) / (scale.max() - scale.min()) * (_BINS - 1e-9)).floor()
        return rows.group_by(key.alias("bin")).agg(pl.mean("x", "y")).sort("x")
    return rows.group_by("x").agg(pl.mean("y")).sort("x")


def curves(
    frame: pl.DataFrame, what: str, x: str, ax: Axes, palette: Palette, title: str = "", xlabel: str = ""
) -> None:
    """Draw a curve against the column `x` for each method. `what` is "coverage", "misses" or "width"."""
    measure = measure_in(frame)
    level = frame["level"][0]
    log = (x == "truth" and measure.is_ratio) or (x == "n" and frame[x].n_unique() > 2)
    ys = {
        "coverage": [pl.col("coverage")],
        "misses": [pl.col("miss_high"), -pl.col("miss_low")],
        "width": [pl.col("mean_width")],
    }
    handles = {}
    seen = []
    for name, rows in _methods(frame):
        for y in ys[what]:
            points = _series(rows, x, y, log)
            look: dict[str, Any] = {}
            if len(points) <= 35:
                look = {"marker": palette.marker(name), "markersize": 3}
            look |= {"color": palette.colour(name), "linestyle": palette.dashes(name), "linewidth": 1.2}
            (handles[plain(name)],) = ax.plot(points["x"].to_numpy(), points["y"].to_numpy(), **look)
            seen += points["x"].to_list()
    if log and seen:
        log_axis(ax, min(seen) / 1.1, max(seen) * 1.1)
    if what == "coverage":
        ax.axhline(level, **GUIDE)
    elif what == "misses":
        tail = (1 - level) / (2 if frame["alternative"][0] == "two-sided" else 1)
        for guide in (tail, -tail):
            ax.axhline(guide, **GUIDE)
        ax.axhline(0, color="black", linewidth=0.6)
        limit = max(map(abs, ax.get_ylim()))
        ax.set_ylim(-limit, limit)
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{abs(value):.3g}"))
    names = {"coverage": "Coverage", "misses": "← misses low     misses high →", "width": "Mean width"}
    title_of_x = f"True {measure.title}" if x == "truth" else _AXES.get(x, x)
    ax.set(xlabel=xlabel or title_of_x, ylabel=names[what], title=title)
    ax.legend(list(handles.values()), list(handles))


def boxes(frame: pl.DataFrame, ax: Axes, palette: Palette, title: str = "") -> None:
    """Draw a box plot of each method's coverage over the scenarios."""
    names = []
    for i, (name, rows) in enumerate(_methods(frame)):
        line = {"color": palette.colour(name)}
        dots = {
            "marker": ".",
            "markersize": 2,
            "markerfacecolor": line["color"],
            "markeredgecolor": "none",
            "rasterized": True,
        }
        looks: dict[str, Any] = dict.fromkeys(("boxprops", "whiskerprops", "capprops"), line)
        looks |= {"medianprops": line | {"linewidth": 2}, "flierprops": dots}
        ax.boxplot(
            rows["coverage"].drop_nans().to_numpy(), positions=[i], widths=0.6, orientation="horizontal", **looks
        )
        names.append(plain(name))
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.axvline(frame["level"][0], **GUIDE)
    ax.set(xlabel="Coverage over the scenarios", title=title)


def _heat(rows: pl.DataFrame, title: str, x: str, y: str, ax: Axes, palette: Palette) -> None:
    level = rows["level"][0]
    points = rows.group_by(y, x).agg(pl.mean("coverage")).sort(y, x)
    p1, p2, values = (points[name].to_numpy() for name in (x, y, "coverage"))
    look: dict[str, Any] = {"cmap": "RdBu", "norm": TwoSlopeNorm(level, 2 * level - 1, 1), "rasterized": True}
    xs = np.unique(p1)
    ys = np.unique(p2)
    if len(xs) * len(ys) == len(values):
        image: Any = ax.pcolormesh(xs, ys, values.reshape(len(ys), len(xs)), shading="nearest", **look)
    else:
        image = ax.scatter(p1, p2, c=values, s=max(4, 8000 / max(len(values), 100)), linewidths=0, **look)
    ax.figure.colorbar(image, ax=ax, label="Coverage", extend="min")
    ax.set(xlabel=_AXES[x], ylabel=_AXES[y], title=title)


def _panel_rows(result: Any, choices: dict[str, Any]) -> list[tuple[str, pl.DataFrame]]:
    """Select the rows and the title of each panel: one measure of one section, at the level nearest 95%."""
    if isinstance(result, Study):
        query = scan(result)
    else:
        method = (pl.col("method") + " " + pl.col("options")).str.strip_chars()
        query = result.to_polars().lazy().with_columns(label=pl.lit(""), method=method)
    for name, value in choices.items():
        if name not in (columns := query.collect_schema().names()):
            raise unknown("column", name, columns)
        if value is not None:
            query = query.filter(pl.col(name).is_in(value if isinstance(value, list) else [value]))
    levels = query.select(pl.col("level").unique()).collect(engine="streaming")["level"].to_list()
    if not levels:
        raise FourfoldError(f"No rows have {listing(f'{k} = {v}' for k, v in choices.items())}.")
    query = query.filter(pl.col("level") == min(levels, key=lambda level: abs(level - 0.95)))
    count = query.select(pl.len()).collect(engine="streaming").item()
    if count > _MAX_ROWS:  # the same scenarios for each method
        first = pl.coalesce(name for name in ("p1", "rate1", "truth") if name in query.collect_schema())
        query = query.filter(first.hash() % -(-count // _MAX_ROWS) == 0)
    wanted = {*_LABELS, "coverage", "miss_high", "miss_low", "mean_width", *_axes()}
    frame = query.select(name for name in query.collect_schema() if name in wanted).collect(engine="streaming")
    panels = []
    for (label, measure, _), rows in frame.group_by("label", "measure", "design", maintain_order=True):
        title = f"{short_name(str(measure))}, {level_text(rows['level'][0])}"
        kept = rows.select(column.name for column in rows if column.name not in _axes() or not column.is_null().all())
        if label:
            title = f"{label}: {title}"
        panels.append((plain(title), kept))
    return panels


def _curves_chart(what: str, caption: str, result: Result, x: str | None = None, **choices: Any) -> Chart:
    panels: list[Callable[..., None]] = []
    for title, rows in _panel_rows(result, choices):
        if x is not None and x not in rows:
            raise unknown("parameter", x, [name for name in _axes() if name in rows])
        panels.append(
            partial(curves, rows, what, x or next(iter(_varying(rows)), _first_parameter(rows.columns)), title=title)
        )
    return Chart(panels, caption + " Where other parameters vary too, each point is a mean over them.")


def box(result: Result, **choices: Any) -> Chart:
    groups = _panel_rows(result, choices)
    size = 4.4, 1.0 + 0.3 * max(rows["method"].n_unique() for _, rows in groups)
    caption = "Coverage over the scenarios; the dashed line is the nominal level."
    return Chart([partial(boxes, rows, title=title) for title, rows in groups], caption, size=size)


def heatmap(result: Result, **choices: Any) -> Chart:
    panels = [
        partial(_heat, part, f"{plain(name)}\n{title}", x, y)
        for title, rows in _panel_rows(result, choices)
        for name, part in _methods(rows)
        for x, y in (("p1", "p2"), ("rate1", "rate2"))
        if {x, y} <= set(_varying(part))
    ]
    if not 0 < len(panels) <= 30:
        raise FourfoldError(
            "A heat map needs several values of both p1 and p2, or of both rates, and at most 30 panels."
        )
    return Chart(
        panels, "Coverage over both groups' true values: red is below the nominal level, blue above.", size=(4.4, 3.6)
    )


_FIGURES: dict[str, Callable[..., Chart]] = {
    "coverage": partial(_curves_chart, "coverage", "Coverage; the dashed line is the nominal level."),
    "misses": partial(
        _curves_chart, "misses", "The two tail misses, mirrored about zero; the dashed lines are nominal."
    ),
    "width": partial(_curves_chart, "width", "Mean width of the bounded intervals."),
    "box": box,
    "heatmap": heatmap,
}


@figures_of.register
def _figures(result: Coverage | Coverages | Study) -> Mapping[str, Callable[..., Chart]]:
    return _FIGURES
