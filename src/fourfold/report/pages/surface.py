"""Draw two-group coverage over both risks, as a heat map and as a surface that can be rotated."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.checks import Floats
from ...evaluation.coverage import Coverage, Coverages, choose, evaluate
from ...evaluation.scoring import Scorer
from ...kinds.tables.designs import TwoGroups
from ..document import Block, Picture, Script, Text
from ..figures.performance import heatmap
from ..views.coverage import describe_design

_STEPS = 41
_MOST_COST = 5e6
_MOST_METHODS = 8


def surface_blocks(scorers: Mapping[str, Scorer], top: float = 1.0) -> list[Block]:
    """Compute and draw the coverage of labelled methods for one design and measure, at risks up to `top`."""
    axis = top * (np.arange(_STEPS) + 0.5) / _STEPS
    grid = dict(zip(("p1", "p2"), (values.ravel() for values in np.meshgrid(axis, axis))))
    results: dict[str, Coverage] = {}
    for label, scorer in list(scorers.items())[:_MOST_METHODS]:
        if not isinstance(scorer.sampling.design, TwoGroups):
            return []
        exact, _, cost = choose(scorer, grid, None, 1000)
        if cost < _MOST_COST:
            results[label] = replace(evaluate(scorer, grid, (_STEPS, _STEPS), exact, 1000, 0), method=label, options={})
    left_out = [label for label in scorers if label not in results]
    notes = []
    if left_out:
        notes = [f"Left out of the surface, for cost or space: {', '.join(left_out)}."]
    if not results:
        return [Text(notes)]
    first = next(iter(results.values()))
    how = "partly simulated, 1,000 runs a point"
    if all(result.exact for result in results.values()):
        how = "exact"
    about = f"Coverage of {first.measure.upper()} over both risks ({describe_design(first.design)}; {how})"
    return [
        Picture(
            replace(heatmap(Coverages(list(results.values()))), caption=f"{about}. Red is below nominal, blue above.")
        ),
        Script(_surface(results, axis, first.level), f"{about}. Drag to rotate; the grey plane is the nominal level."),
        Text(notes),
    ]


def _surface(results: Mapping[str, Coverage], axis: Floats, level: float) -> str:
    """Write the HTML of a plotly surface for each method, with a menu to choose among them."""
    from plotly import graph_objects as go

    look = {"colorscale": "RdBu", "cmin": 2 * level - 1, "cmax": 1, "x": axis.tolist(), "y": axis.tolist()}
    figure = go.Figure(
        [
            go.Surface(z=np.round(result.coverage, 5).tolist(), name=html.escape(label), visible=i == 0, **look)
            for i, (label, result) in enumerate(results.items())
        ]
    )
    ends = [axis[0], axis[-1]]
    plane = {"colorscale": [[0, "grey"], [1, "grey"]], "opacity": 0.3, "showscale": False, "hoverinfo": "skip"}
    figure.add_surface(x=ends, y=ends, z=[[level] * 2] * 2, **plane)
    buttons = [
        {
            "label": html.escape(label),
            "method": "restyle",
            "args": [{"visible": [k == label for k in results] + [True]}],
        }
        for label in results
    ]
    figure.update_layout(
        template="none",
        height=560,
        margin={"l": 0, "r": 0, "t": 30, "b": 0},
        scene={
            "xaxis_title": "p1",
            "yaxis_title": "p2",
            "zaxis_title": "Coverage",
            "camera_eye": {"x": 1.5, "y": -1.5, "z": 0.8},
        },
        updatemenus=[{"buttons": buttons, "x": 0, "xanchor": "left", "y": 1.05}],
    )
    return str(figure.to_html(full_html=False, include_plotlyjs=True, div_id="surface", config={"displaylogo": False}))
