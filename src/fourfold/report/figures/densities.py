"""Draw posterior densities.

A ratio's density is that of its log, because it is drawn on a log axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...analyses.analysis import Analysis
from ...core.checks import Floats
from ...core.errors import FourfoldError, listing
from ...core.registry import REGISTRY
from ...core.results import Interval, figures_at
from ...kinds.strata.hierarchical import Hierarchical
from ...kinds.tables import posterior
from ..views.interval import method_text
from .forest import Line
from .labels import plain
from .style import GUIDE, MARGIN, Chart, Palette, log_axis

_PRIORS = {"bayes": 1.0, "bayes-uniform": 1.0, "bayes-jeffreys": 0.5, "jeffreys": 0.5}


def _from_probabilities(result: Interval, row: Floats) -> tuple[Floats, Floats]:
    """Approximate a posterior density from the method's own probabilities, across its 99.5% interval.

    With S(x) = P(measure > x), the density at the middle of a step from x to x + h is (S(x) - S(x + h)) / h.
    """
    measure = result._measure
    method = result._method
    (procedure,) = (each for procedures in REGISTRY.values() for each in procedures if each.method is method)
    assert procedure.posterior
    with np.errstate(all="ignore"):
        ends = np.ravel(procedure.limits(row, measure.name, 0.0025, **result.options)[:2])
        natural: Any = np.asarray
        if measure.is_ratio:
            ends = np.log(np.clip(ends, 1e-200, 1e200))
            natural = np.exp
        low, high = ends
        edges = np.linspace(low, high, 201)
        above = [procedure.posterior.prob_above_null(row, measure.name, x, **result.options)[0] for x in natural(edges)]
    return natural((edges[1:] + edges[:-1]) / 2), -np.diff(above) / np.maximum(np.diff(edges), 1e-300)


def _from_draws(fit: Hierarchical, line: Line) -> tuple[Floats, Floats]:
    """Estimate a posterior density from the hierarchical model's draws, with a Gaussian kernel."""
    from scipy.stats import gaussian_kde

    result = line.result
    is_ratio = result._measure.is_ratio
    draws = fit.to_arviz().posterior
    if np.ndim(result.lower):
        values = draws[result.measure][:, :, line.at].values.ravel()
    else:
        values = draws[f"overall_{result.measure}"].values.ravel()
    if is_ratio:
        values = np.log(values)
    grid = np.linspace(np.quantile(values, 0.001), np.quantile(values, 0.999), 200)
    density = gaussian_kde(values)(grid)
    if is_ratio:
        return np.exp(grid), density
    return grid, density


def _from_distribution(result: Interval, cells: Floats) -> tuple[Floats, Floats]:
    """Approximate a 2x2 table's posterior density, between its quantiles at the normal scores -2.8 and 2.8.

    With F(x) = P(measure < x), the density at the middle of a step from x to x + h is (F(x + h) - F(x)) / h.
    """
    prior = result.options.get("prior", [_PRIORS[result.method]])
    ends = posterior.quantiles(cells, result.measure, prior, [-2.8, 2.8])[:, 0]
    natural: Any
    if result._measure.is_ratio:
        low, high = np.log(np.clip(ends, 1e-200, 1e200))
        natural = np.exp
    else:
        low, high = np.maximum(ends, -1e6)
        natural = np.asarray
    edges = np.linspace(low, high, 301)
    below, _, _ = posterior.distribution(np.repeat(cells, 301, axis=0), result.measure, prior, natural(edges))
    middles = (edges[1:] + edges[:-1]) / 2
    return natural(middles), np.diff(below) / np.maximum(np.diff(edges), 1e-300)


def _curve(result: Any, line: Line) -> tuple[Floats, Floats]:
    """Return values of a line's measure, and the posterior density at each."""
    if line.result.method == "hierarchical":
        return _from_draws(result, line)
    row = line.result._rows[[line.at]]
    if "a" in line.result._inputs:
        return _from_distribution(line.result, row)
    return _from_probabilities(line.result, row)


def _densities(result: Any, lines: Sequence[Line], ax: Axes, palette: Palette) -> None:
    measure = lines[0].result._measure
    handles = {}
    ends = []
    for line in lines:
        name = line.label or method_text(line.result)
        (x, density) = _curve(result, line)
        (_, lower, upper) = figures_at(line.result, line.at)
        (handles[plain(name)],) = ax.plot(x, density, color=palette.colour(name), linestyle=palette.dashes(name))
        ax.fill_between(
            x, density, where=(lower <= x) & (x <= upper), color=palette.colour(name), alpha=0.12, linewidth=0
        )
        ends += [x[0], x[-1]]
    if measure.is_ratio:
        log_axis(ax, min(ends), max(ends))
    if min(ends) < measure.null < max(ends) and measure.title != "rate":
        ax.axvline(measure.null, **GUIDE)
    if (margin := lines[0].result.null) is not None and margin != measure.null:
        ax.axvline(margin, color=MARGIN, linewidth=1.2, gid="margin")
        handles["margin"] = ax.lines[-1]
    ax.set_ylim(bottom=0)
    ax.set(
        xlabel=f"{measure.title.capitalize()} {measure.unit if measure.scale == 1 else ''}".strip(),
        ylabel="Posterior density of the log" if measure.is_ratio else "Posterior density",
    )
    ax.legend(list(handles.values()), list(handles))


def _lines(result: Any) -> list[Line]:
    """List the intervals of a result whose posterior density can be drawn."""
    if isinstance(result, Hierarchical):
        return [
            line
            for effects in result.effects.values()
            for line in (
                *(Line(name, effects.groups, i) for i, name in enumerate(result.names)),
                Line("Overall", effects.overall),
            )
        ]
    if isinstance(result, Analysis):
        several = len(result.comparisons) > 1
        lines = [
            Line(comparison.title if several else "", r)
            for comparison in result.comparisons
            for r in comparison.intervals
        ]
        lines = [line for line in lines if line.result.measure == "or" or result.design != "case-control"]
    else:
        results = getattr(result, "results", [result])
        lines = [Line(str(i + 1) if np.ndim(r.lower) else "", r, i) for r in results for i in range(np.size(r.lower))]
    lines = [line for line in lines if line.result._inputs.keys() & {"a", "both", "t1", "t"}]
    return [line for line in lines if line.result.method in _PRIORS and not line.result.options.get("floor")]


def densities(result: Any, measure: str | None = None) -> Chart:
    grouped: dict[str, list[Line]] = {}
    for line in _lines(result):
        grouped.setdefault(line.result.measure, []).append(line)
    if not grouped:
        raise FourfoldError("Posterior densities need bayes, bayes-uniform or bayes-jeffreys, and no floor.")
    if measure is not None and measure not in grouped:
        raise FourfoldError(f"There is no {measure} to draw. Choose from: {listing(grouped)}.")
    wanted = [measure] if measure else getattr(result, "measures", None) or list(grouped)
    if max(len(grouped[name]) for name in wanted) > 30:
        raise FourfoldError("More than 30 densities cannot be told apart. Draw a forest plot.")
    caption = "Posterior densities, shaded over the credible interval."
    return Chart([partial(_densities, result, grouped[name]) for name in wanted], caption, size=(4.4, 2.5))
