"""Lay out the coverage of intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.designs import Design
from ...core.registry import sampling_of
from ...evaluation.coverage import Coverage, Coverages
from ...evaluation.scoring import Scorer
from ..document import MOST_ROWS, Block, Grid, Hint, Text, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import level_text, number
from .interval import long_name, method_text

_RARE = {"unbounded": "an unbounded interval", "undefined": "an undefined interval", "zero_width": "zero width"}
_MANY = 12
COVERAGE_METHOD = (
    "Coverage was found by summing over the possible tables where a result is marked exact, and by seeded "
    "simulation otherwise."
)


def describe_design(design: Design) -> str:
    _, sampling = sampling_of(design)
    return ", ".join([sampling.name, *(f"{name} = {size:,.15g}" for name, size in sampling.sizes.items())])


def _how(result: Coverage) -> str:
    if result.exact:
        return "Exact, by enumeration; the tables skipped have probability under 1e-10."
    return (
        f"Simulated, {result.runs:,} runs a scenario; standard error of coverage up to {np.nanmax(result.error):.2g}."
    )


def _share(value: float) -> str:
    return f"{value:.4f}"


def _each_scenario(results: Sequence[Coverage], varying: Sequence[str]) -> Grid:
    rows = [
        [
            method_text(result),
            *(f"{row[name]:.4g}" for name in varying),
            *(_share(row[name]) for name in ("coverage", "miss_low", "miss_high")),
            number(row["mean_width"]),
            _share(row["power"]),
        ]
        for result in results
        for row in result.to_dicts()
    ]
    return Grid(["Method", *varying, "Coverage", "Miss low", "Miss high", "Width", "Power"], rows[:MOST_ROWS], "lr")


def _over_scenarios(results: Sequence[Coverage]) -> Grid:
    rows = []
    for r in results:
        shares = np.min(r.coverage), np.mean(r.coverage), np.max(r.miss_low), np.max(r.miss_high)
        widths = np.ravel(r.mean_width)[np.isfinite(np.ravel(r.mean_width))]
        rows.append(
            [method_text(r), *(_share(float(x)) for x in shares), number(widths.mean() if len(widths) else np.nan)]
        )
    return Grid(["Method", "Least cov.", "Mean cov.", "Most low", "Most high", "Mean width"], rows, "lr")


def _constants(result: Coverage) -> dict[str, float]:
    """Find the parameters, and the true value, that are the same in every scenario."""
    facts = {**result.parameters, f"true {result.measure}": result.truth}
    return {name: np.ravel(v)[0] for name, v in facts.items() if np.allclose(v, np.ravel(v)[0], rtol=1e-12, atol=0)}


def _heading(result: Coverage, constants: dict[str, float]) -> Text:
    """Describe the measure, the design and what the scenarios have in common."""
    about = f"{long_name(result._scorer.measure)}, {level_text(result.level)} intervals"
    facts = [f"{name} = {value:.4g}" for name, value in constants.items()]
    if (count := np.size(result.truth)) > 1:
        facts.insert(0, f"{count:,} scenarios")
    return Text([f"{about}: {describe_design(result.design)}.", f"{', '.join(facts)}."])


def _key(results: Sequence[Coverage]) -> Text:
    """Explain how coverage was found and what the columns mean, and give the chances of degenerate intervals."""
    first = results[0]
    ways = {way: [method_text(r) for r in results if _how(r) == way] for way in map(_how, results)}
    lines = list(ways)
    if len(ways) > 1:
        lines = [f"{', '.join(names)}: {way}" for way, names in ways.items()]
    lines.append("A miss is low when the whole interval lies below the truth.")
    if (null := first._scorer.null) is not None:
        lines.append(f"Power is the probability of excluding {null:g}.")
    if first._scorer.measure.is_ratio:
        lines.append("Width is on the log scale, over the intervals where that is finite.")
    up_to = "up to " if np.size(first.truth) > 1 else ""
    for result in results:
        chances = {what: np.nanmax(getattr(result, name)) for name, what in _RARE.items()}
        if shown := [f"{what} {up_to}{p:.3g}" for what, p in chances.items() if p >= 5e-5]:
            lines.append(f"{method_text(result)}: probability of {'; of '.join(shown)}.")
    return Text(lines)


def _measure_blocks(results: Sequence[Coverage]) -> list[Block]:
    """Lay out one measure's results, with a row for each scenario, or for each method if the scenarios are many."""
    first = results[0]
    constants = _constants(first)
    heading = _heading(first, constants)
    key = _key(results)
    if np.size(first.truth) > _MANY:
        return [heading, _over_scenarios(results), key, Hint(["A CSV file of the results has every scenario."])]
    varying = [name for name in first.parameters if name not in constants]
    return [heading, _each_scenario(results, varying), key]


@layout.register
def _coverages(result: Coverages) -> list[Block]:
    measures = dict.fromkeys(each.measure for each in result.results)
    blocks = [b for measure in measures for b in _measure_blocks([r for r in result.results if r.measure == measure])]
    return [*blocks, Text(result.notes)]


@layout.register
def _coverage(result: Coverage) -> list[Block]:
    return layout(Coverages([result]))


def use_of(scorer: Scorer) -> Use:
    return Use(scorer.procedure.method, scorer.measure, scorer.level, scorer.alternative, scorer.options)


@methods_used.register
def _used(result: Coverages) -> list[Use | str]:
    scorers = [scorer for each in result.results if (scorer := each._scorer).procedure.method.citation]
    return [*map(use_of, scorers), COVERAGE_METHOD]


@title_of.register
def _title(result: Coverages) -> str:
    return f"Coverage of {level_text(result.results[0].level)} intervals: {describe_design(result.results[0].design)}"
