"""This module sets our results beside the tables and figures of Park, Kim and Lee (2012)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from ...core.rules import interval
from ...kinds.tables.table import Table
from ...report.document import Block, Grid, Heading, Picture, Text
from ...report.figures.performance import boxes
from ...report.figures.style import Chart
from ...report.rounding import number
from ..rows import greatest, least, mean, where

_LEVELS = (0.9, 0.95, 0.99)
_RD: dict[str, tuple[str, dict[str, Any]]] = {
    "NA": ("wald", {}), "WS": ("newcombe", {}), "EX": ("santner-snell", {"gamma": 0.001}), "BP": ("bayes-uniform", {}),
}  # fmt: skip
_RR: dict[str, tuple[str, dict[str, Any]]] = {
    "NA": ("wald", {}), "FL": ("noether", {}), "LB": ("miettinen-nurminen", {}), "BP": ("bayes-uniform", {}),
}  # fmt: skip

# The paper's figures. Tables 3.1 and 3.2: the groups, then each method's limits. "<0" is as printed.
_TABLE_3_1 = """
3 80 1 50    -0.0394 0.0744  -0.0709 0.0865  -0.1160 0.1212  -0.0721 0.0837
2 60 1 60    -0.0391 0.0724  -0.0591 0.0981  -0.1003 0.1394  -0.0486 0.0946
0 72 2 98    -0.0484 0.0075  -0.0713 0.0323  -0.0923 0.0573  -0.0595 0.0235
2 52 0 64    -0.0138 0.0907  -0.0246 0.1298  -0.0614 0.1746  -0.0221 0.1175
0 100 3 100  -0.0634 0.0034  -0.0845 0.0119  -0.1044 0.0307  -0.0802 0.0036
1 45 0 45    -0.0208 0.0652  -0.0585 0.1156  -0.1093 0.1680  -0.0473 0.0912
0 48 0 64    0 0             -0.0566 0.0741  -0.0871 0.1149  -0.0477 0.0591
0 75 0 75    0 0             -0.0487 0.0487  -0.0720 0.0720  -0.0443 0.0390
6 50 9 30    -0.3671 0.0071  -0.3698 -0.0019 -0.4706 0.0946  -0.3774 -0.0069
54 100 20 100 0.2147 0.4652  0.2082 0.4555   0.1705 0.4897   0.2065 0.4547
"""
_TABLE_3_2 = """
1 10 2 20    0.1025 9.7504   <0 0.1694   0.1335 6.9106   0.1574 6.2672
3 80 1 50    0.2005 17.5327  <0 0.47     0.2763 13.0177  0.2695 9.7889
1 20 1 20    0.0670 14.9046  <0 0.16     0.1064 9.3925   0.1083 7.5447
1 200 1 200  0.0629 15.8777  <0 0.159    0.1046 9.5594   0.1098 9.5692
0 72 2 98    0 0             <0 0        0 0             0.0133 3.5753
0 10 2 15    0 0             <0 0        0 0             0.0124 2.9579
0 100 3 100  0 0             <0 0        0 0             0.0084 1.6148
0 20 1 20    0 0             <0 0        0 0             0.0119 5.0990
6 50 9 30    0.1580 1.0123   0.1737 1.1836  0.1613 0.9894  0.1734 0.9833
54 100 20 100 1.7533 4.1577  1.8382 4.48    1.7786 4.1951  1.8004 4.1806
"""
# The least, mean and greatest coverage at each level.
_TABLE_4_1 = {
    "NA": (0.1202, 0.8515, 0.9196, 0.1204, 0.8951, 0.9597, 0.1204, 0.9335, 0.9938),
    "WS": (0.8681, 0.9266, 1, 0.9395, 0.9693, 1, 0.9888, 0.9960, 1),
    "EX": (0.2285, 0.8484, 1, 0.9755, 0.9947, 1, 0.9953, 0.9991, 1),
    "BP": (0.8145, 0.9190, 1, 0.9169, 0.9615, 1, 0.9827, 0.9926, 1),
}
_TABLE_4_4 = {
    "NA": (0, 0.8302, 0.9388, 0, 0.8715, 0.9775, 0.0086, 0.8999, 0.9990),
    "FL": (0, 0.6953, 0.9309, 0, 0.6394, 0.9570, 0, 0.4651, 0.9860),
    "LB": (0, 0.8181, 0.9184, 0, 0.8608, 0.9601, 0, 0.8950, 0.9941),
    "BP": (0.7342, 0.9036, 0.9308, 0.8532, 0.9509, 0.9680, 0.9364, 0.9893, 0.9949),
}
_TABLE_5_1 = {
    "NA + 0.5": (0.7725, 0.9233, 0.9654, 0.9061, 0.9657, 0.9914, 0.9490, 0.9941, 1),
    "FL + 0.5": (0, 0.6976, 0.9629, 0, 0.6408, 0.9754, 0, 0.4690, 0.9885),
    "LB + 0.5": (0.2805, 0.9080, 0.9484, 0.7032, 0.9534, 0.9764, 0.9016, 0.9890, 0.9971),
}
# Mean widths at each level.
_TABLE_4_2 = {
    "NA": (0.0877, 0.1045, 0.1373),
    "WS": (0.1005, 0.1243, 0.1757),
    "EX": (0.1109, 0.1341, 0.1794),
    "BP": (0.0972, 0.1176, 0.1595),
}
_TABLE_4_5 = {
    "NA": (9.339, 12.61, 22.25),
    "FL": (31.96, 38.70, 95.17),
    "LB": (7.893, 10.14, 15.35),
    "BP": (26.56, 50.25, 227.6),
}
_TABLE_5_2 = {"NA + 0.5": (30.01, 45.35, 102.0), "FL + 0.5": (15.59, 16.49, 59.79), "LB + 0.5": (22.25, 29.26, 45.99)}
# Mean coverage at 95% in subsets.
_TABLE_4_3 = {
    "NA": (0.8963, 0.9078, 0.7803, 0.9314, 0.9438),
    "WS": (0.9703, 0.9717, 0.9892, 0.9661, 0.9552),
    "EX": (0.9943, 0.9947, 0.9990, 0.9943, 0.9911),
    "BP": (0.9634, 0.9597, 0.9786, 0.9570, 0.9528),
}
_TABLE_4_6 = {
    "NA": (0.8721, 0.8467, 0.7827, 0.9604),
    "FL": (0.6387, 0.5639, 0.3928, 0.8859),
    "LB": (0.8609, 0.8379, 0.7721, 0.9495),
    "BP": (0.9509, 0.9503, 0.9491, 0.9528),
}
Printed = Mapping[str, Sequence[float]]


def _examples(text: str, measure: str, methods: Mapping[str, tuple[str, dict[str, Any]]]) -> Grid:
    """Tabulate the printed limits of each example, with ours below them."""
    rows = []
    for x1, n1, x2, n2, *printed in map(str.split, text.strip().splitlines()):
        table = Table.from_groups(int(x1), int(n1), int(x2), int(n2))
        ours = [interval(table, measure, name, **options) for name, options in methods.values()]
        rows.append([f"{x1}/{n1}, {x2}/{n2}", "paper", *(f"{a}, {b}" for a, b in zip(printed[::2], printed[1::2]))])
        rows.append(["", "ours", *(f"{r.lower:.4f}, {r.upper:.4f}" for r in ours)])
    return Grid(["Groups", "", *methods], rows, "llr")


def _beside(header: Sequence[str], printed: Printed, ours: Any) -> Grid:
    """Tabulate each method's printed figures, with those of `ours(method)` below them."""
    rows = []
    for name, figures in printed.items():
        rows += [[name, "paper", *map(number, map(float, figures))], ["", "ours", *map(number, ours(name))]]
    return Grid(["Method", "", *header], rows, "llr")


def _coverage(rows: pl.DataFrame, printed: Printed) -> Grid:
    """Compare the least, the mean and the greatest coverage at each level."""

    def ours(name: str) -> list[float]:
        figures = []
        for level in _LEVELS:
            part = where(rows, method=name, level=level)
            figures += [round(least(part), 4), mean(part), greatest(part)]
        return figures

    return _beside([f"{level:.0%} {what}" for level in _LEVELS for what in ("min", "mean", "max")], printed, ours)


def _widths(rows: pl.DataFrame, printed: Printed) -> Grid:
    """Compare the mean width at each level."""
    header = [f"{level:.0%}" for level in _LEVELS]
    return _beside(
        header, printed, lambda name: [mean(where(rows, method=name, level=x), "mean_width") for x in _LEVELS]
    )


def _subsets(rows: pl.DataFrame, printed: Printed, subsets: Mapping[str, pl.Expr]) -> Grid:
    """Compare the mean coverage at 95% for equal sizes, for a larger first group, and in each of `subsets`."""
    subsets = {"n1 = n2": pl.col("n1") == pl.col("n2"), "n1 > n2": pl.col("n1") > pl.col("n2"), **subsets}
    return _beside(
        list(subsets),
        printed,
        lambda name: [mean(where(rows, method=name, level=0.95).filter(s)) for s in subsets.values()],
    )


def figure(results: pl.DataFrame) -> Chart:
    """Redraw the paper's Figures 4.1 and 4.2."""
    panels = [
        partial(boxes, where(results, measure=measure, level=0.95, method=list(methods)), title=title)
        for measure, methods, title in (("rd", _RD, "Risk difference"), ("rr", _RR, "Risk ratio"))
    ]
    return Chart(panels, "The paper's Figures 4.1 and 4.2: coverage of the 95% intervals.", size=(4.4, 2.6))


def compare(results: pl.DataFrame) -> list[Block]:
    """Write the findings, and set each of the paper's tables beside ours."""
    rd = where(results, measure="rd")
    rr = where(results, measure="rr")
    rare1 = pl.col("p1") < 0.05
    rare2 = pl.col("p2") < 0.05

    def at_95(rows: pl.DataFrame, names: Sequence[str]) -> str:
        return ", ".join(f"{name} {mean(where(rows, method=name, level=0.95)):.3f}" for name in names)

    return [
        Heading("Finding"),
        Text(
            [
                f"Mean coverage at 95% for the difference: {at_95(rd, list(_RD))}. For the ratio: "
                f"{at_95(rr, list(_RR))}; with 0.5 in place of no events, {at_95(rr, list(_TABLE_5_1))}.",
                "NA is wald, WS newcombe, EX santner-snell with gamma=0.001, FL noether, LB miettinen-nurminen and BP "
                "bayes-uniform. As in the paper, NA, FL and LB for the ratio are scored as misses of width 0 when a "
                "group has no events. That convention, not the score interval itself, is what makes LB look poor.",
            ]
        ),
        Picture(figure(results)),
        Heading("Table 3.1: examples of the difference"),
        _examples(_TABLE_3_1, "rd", _RD),
        Text(
            [
                "NA and WS agree within one in the last digit. The paper's BP has sampling noise; ours has none. "
                "Its EX came from StatXact, whose settings it does not give, and Berger and Boos's procedure as it "
                "describes it does not reproduce those limits."
            ]
        ),
        Heading("Table 3.2: examples of the ratio"),
        _examples(_TABLE_3_2, "rr", _RR),
        Text(
            [
                "The fourth row is printed as 1/200 against 2/200, but its limits are those of 1/200 against 1/200.",
                "Where FL's quadratic opens downward the paper prints the region that is rejected; the confidence set "
                "runs from the upper end of that region to infinity. Without exposed events, NA is undefined, which we "
                "show as the whole range, and the score interval runs from 0 to a finite limit, not from 0 to 0.",
            ]
        ),
        Heading("Tables 4.1 to 4.3: coverage and width for the difference"),
        _coverage(rd, _TABLE_4_1),
        _widths(rd, _TABLE_4_2),
        _subsets(
            rd,
            _TABLE_4_3,
            {"both < 0.05": rare1 & rare2, "p2 < 0.05 < p1": ~rare1 & rare2, "both > 0.05": ~rare1 & ~rare2},
        ),
        Text(
            [
                "The columns of Table 4.1 are scrambled in print; we put them in the only order that makes sense. The "
                "subsets headed x1 = x2 and x1 > x2 have the counts of n1 = n2 and n1 > n2, and are read so.",
                "Means differ a little, and extremes more, because the random points are not the paper's and we sum "
                "over tables where it simulated. An exact method cannot cover 0.23 at 90%, so that entry is an error "
                "in the paper; our EX differs elsewhere for the reason given under Table 3.1.",
            ]
        ),
        Heading("Tables 4.4 to 4.6: coverage and width for the ratio"),
        _coverage(rr, _TABLE_4_4),
        _widths(rr, _TABLE_4_5),
        _subsets(rr, _TABLE_4_6, {"p2 < 0.05": rare2, "p2 > 0.05": ~rare2}),
        Text(
            [
                "With both risks uniform up to 0.1, as the paper describes, a group has no events more often than its "
                "NA and LB figures allow, and the widths differ too. Its true design is unknown. Its FL also counts "
                "the rejected region as the interval; ours is the confidence set, and the mean width leaves out the "
                "unbounded ones. Our least coverage is 0 even for BP, at points where one risk is so near 0 that the "
                "true ratio is beyond every likely interval; the paper's points seem not to include such risks."
            ]
        ),
        Heading("Tables 5.1 and 5.2: the ratio with 0.5 in place of no events"),
        _coverage(rr, _TABLE_5_1),
        _widths(rr, _TABLE_5_2),
        Text(["BP is as in Tables 4.4 and 4.5. The widths and FL differ for the reasons given there."]),
    ]
