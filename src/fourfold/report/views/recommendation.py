"""Lay out a recommendation of methods, and a calibration."""

from __future__ import annotations

import math

from ...core.measures import Measure
from ...core.registry import measure_of, sampling_of
from ...evaluation.calibration import Calibration
from ...evaluation.recommendation import Recommendation
from ..document import Block, Finding, Grid, Text, layout
from ..rounding import level_text, number
from .coverage import describe_design
from .interval import long_name


def _measure(result: Recommendation | Calibration) -> Measure:
    kind, _ = sampling_of(result.design)
    return measure_of(kind, result.measure)


@layout.register
def _recommendation(result: Recommendation) -> list[Block]:
    measure = _measure(result)
    about = f"{long_name(measure)}, {level_text(result.level)}: {describe_design(result.design)}, "
    low, high = result.expected or result.risks
    about += f"{'expected counts' if result.expected else 'risks'} from {low:g} to {high:g}"
    if result.exposure:
        about += f", exposure {result.exposure}"
    rows = [
        [row.method, "yes" if row.qualifies else "no", f"{row.min_coverage:.4f}", f"{row.mean_coverage:.4f}"]
        + [f"{max(row.worst_miss_high, row.worst_miss_low):.4f}", f"{row.worst_regional_miss:.4f}", number(row.width)]
        for row in result.ranking
    ]
    lines = [
        "Least and Mean are of coverage. Tail is the worst miss on one side anywhere, and Region the worst mean "
        f"miss on one side in a region; {(1 - result.level) / 2:.4g} is nominal."
    ]
    if measure.is_ratio or measure.is_fraction:
        scale = "1 / (2 - PAF)" if result.measure == "paf" else "r / (1 + r) for the ratio r"
        lines.append(f"Width is that of {scale}, so unbounded intervals count in full.")
    if result.two_sided_only:
        lines.append(f"For two-sided reporting only: {', '.join(result.two_sided_only)}.")
    lines += [f"{name} was left out: {why}." for name, why in result.left_out.items()]
    verdict, *rest = result._reasons
    header = ["Method", result.standard.capitalize(), "Least", "Mean", "Tail", "Region", "Width"]
    return [
        Text([about + "."]),
        Finding([verdict]),
        Text([" ".join(rest)] if rest else []),
        Grid(header, rows, "llr"),
        Text(lines),
    ]


@layout.register
def _calibration(result: Calibration) -> list[Block]:
    tail = (1 - result.level) / 2
    spans = [f"{i / result.regions:.2g}-{(i + 1) / result.regions:.2g}" for i in range(result.regions)]
    verdict = f"kappa = {result.kappa:g} is the largest for which every region's mean misses are at most {tail:.4g}."
    if math.isnan(result.kappa):
        verdict = f"No kappa keeps every region's mean misses at most {tail:.4g}. These are the misses at 0.001."
    blocks: list[Block] = [
        Text([f"{long_name(_measure(result))}, {level_text(result.level)}: {describe_design(result.design)}.", verdict])
    ]
    if result.miss_high.ndim == 1:
        rows = [
            [span, f"{high:.4f}", f"{low:.4f}"] for span, high, low in zip(spans, result.miss_high, result.miss_low)
        ]
        return [*blocks, Grid(["p", "Miss high", "Miss low"], rows, "lr")]
    for title, misses in (("Miss high", result.miss_high), ("Miss low", result.miss_low)):
        worst = misses.reshape(result.regions, result.regions, -1).max(axis=2)
        rows = [[f"p1 {span}", *(f"{x:.4f}" for x in row)] for span, row in zip(spans, worst)]
        blocks.append(Grid([f"{title}, p2:", *spans], rows, "lr"))
    key = []
    if result.miss_high.ndim == 3:
        key.append("Each entry is the worst over the regions of the share exposed.")
    return [*blocks, Text(key)]
