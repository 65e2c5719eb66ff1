"""Define what all figures share: colours, axes and the arrangement of panels."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.results import Result

# Okabe and Ito's colours, then Tol's. Markers and dashes repeat the distinction for print and for more methods.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#882255",
    "#999933",
    "#332288",
)
_MARKERS = "osD^vPX"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)))
MARGIN = "#B2182B"
GUIDE: dict[str, Any] = {"color": "#666666", "linewidth": 0.9, "linestyle": (0, (3, 3)), "zorder": 1}
_RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.hashsalt": "fourfold",
    "pdf.fonttype": 42,
}


class Palette:
    """A palette gives each method one colour, marker and dash pattern, for as long as the palette is kept."""

    def __init__(self) -> None:
        self._order: dict[str, int] = {}

    def _place(self, method: str) -> int:
        return self._order.setdefault(method, len(self._order))

    def colour(self, method: str) -> str:
        return _COLOURS[self._place(method) % len(_COLOURS)]

    def marker(self, method: str) -> str:
        return _MARKERS[self._place(method) % len(_MARKERS)]

    def dashes(self, method: str) -> Any:
        return _DASHES[self._place(method) // len(_COLOURS) % len(_DASHES)]


Panel = Callable[[Axes, Palette], None]


@dataclass(frozen=True)
class Chart:
    """A chart is a figure that has yet to be drawn: a function for each panel, and their arrangement."""

    panels: Sequence[Panel]
    caption: str = ""
    columns: int = 2
    size: tuple[float, float] = (4.4, 3.2)
    """The size is the width and height of one panel, in inches."""
    least_width: float = 6.0
    narrow: Chart | None = None
    """The narrow chart shows the same results on a phone."""

    def draw(self, figure: Figure, palette: Palette) -> Figure:
        """Draw the panels in a figure, and merge their legends into one below them."""
        columns = min(self.columns, len(self.panels))
        rows = math.ceil(len(self.panels) / columns)
        entries: dict[Any, Any] = {}
        for i, panel in enumerate(self.panels, 1):
            ax = figure.add_subplot(rows, columns, i)
            panel(ax, palette)
            if legend := ax.get_legend():
                entries |= {text.get_text(): handle for text, handle in zip(legend.get_texts(), legend.legend_handles)}
                legend.remove()
        panel_width, panel_height = self.size
        width = max(panel_width * columns, self.least_width)
        across = max(int(width / (0.55 + 0.068 * max(map(len, entries), default=0))), 1)  # legend entries in a row
        figure.set_size_inches(width, panel_height * rows + 0.22 * math.ceil(len(entries) / across))
        if entries:
            figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=across)
        return figure


@singledispatch
def figures_of(result: Result) -> Mapping[str, Callable[..., Chart]]:
    """Map the name of each figure that a result has to the function that makes it. The first is the default."""
    return {}


@singledispatch
def suited_figure(result: Result) -> str:
    """Name the figure that goes in a result's report."""
    return next(iter(figures_of(result)), "")


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def drawn(chart: Chart, ending: str, palette: Palette) -> tuple[bytes, tuple[float, float]]:
    """Draw a chart, and return the file's content and its size in inches.

    An SVG keeps its text as text, so that the viewer's fonts can show any script.
    """
    out = io.BytesIO()
    if ending == "svg":
        font_type = "none"
        dpi = 150
        metadata = {"Date": None}
    else:
        font_type = "path"
        dpi = 200
        metadata = None
    with styled(), matplotlib.rc_context({"svg.fonttype": font_type}):
        figure = chart.draw(Figure(layout="constrained"), palette)
        figure.savefig(out, format=ending, dpi=dpi, metadata=metadata)
    width, height = figure.get_size_inches()
    return out.getvalue(), (width, height)


def _log_tick(x: float, _position: int | None) -> str:
    if 1e-3 <= x < 1e4:
        return f"{x:.8g}"
    return f"{x:.3g}".replace("e+0", "e").replace("e-0", "e-")


def log_axis(ax: Axes, low: float, high: float, most_ticks: int = 7) -> None:
    """Give the x axis a log scale, labelled with plain numbers."""
    ax.set_xscale("log")
    ax.set_xlim(low, high)
    decades = math.log10(high) - math.log10(low)
    locator: ticker.Locator
    if decades < 0.9:
        locator = ticker.MaxNLocator(most_ticks, steps=[1, 2, 5, 10])
    elif decades < most_ticks / 2.8:
        locator = ticker.LogLocator(subs=(1.0, 2.0, 5.0), numticks=most_ticks)
    else:
        locator = ticker.LogLocator(subs=(1.0,), numticks=most_ticks)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(_log_tick))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
