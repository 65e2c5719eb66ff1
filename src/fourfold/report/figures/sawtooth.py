"""Draw a plan's power or width against the sample size."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

from matplotlib import ticker
from matplotlib.axes import Axes

from ...core.checks import Floats
from ...evaluation.planning.plan import Plan
from .style import GUIDE, MARGIN, Chart, Palette, figures_of


def _draw(plan: Plan, sizes: Floats, values: Floats, ax: Axes, palette: Palette) -> None:
    sums = plan._sums
    ax.plot(
        sizes,
        values,
        color=palette.colour(plan.method),
        linewidth=1.1,
        marker="." if len(sizes) < 90 else "",
        markersize=4,
    )
    if plan.target:
        ax.axhline(plan.target, **GUIDE)
    at = dict(zip(sizes.tolist(), values.tolist()))
    ax.plot(
        plan.n1,
        at[plan.n1],
        "o",
        color=MARGIN,
        label=f"{'Stable size' if plan.first else 'Size'}: {plan.n1:,}",
        gid="stable",
    )
    if plan.first and plan.first in at and plan.first != plan.n1:
        ax.plot(
            plan.first, at[plan.first], "o", color=MARGIN, markerfacecolor="white", label=f"First size: {plan.first:,}"
        )
    if plan.formulas:
        usual = math.ceil(next(iter(plan.formulas.values())))
        ax.axvline(usual, color="#999999", linewidth=0.9, zorder=0, label=f"Usual formula: {usual:,}")
    xlabel = sums.sizing.unit.capitalize()
    if plan.n2:
        xlabel += " in group 1"
    if plan.power is not None:
        ylabel = "Power"
    elif sums.measure.is_ratio:
        ylabel = "Mean width, log scale"
    else:
        ylabel = "Mean width"
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    ax.legend()


def _sawtooth(plan: Plan) -> Chart:
    caption = f"The exact {'mean width' if plan.power is None else 'power'} at each size"
    if plan.target:
        caption += "; the dashed line is the target"
    caption += "."
    if plan.power is None:
        caption += " The mean leaves out unbounded intervals, and a size with too many of them is not advised."
    return Chart([partial(_draw, plan, *plan.curve())], caption, size=(6.0, 3.2))


@figures_of.register
def _figures(plan: Plan) -> Mapping[str, Callable[..., Chart]]:
    return {"sawtooth": _sawtooth}
