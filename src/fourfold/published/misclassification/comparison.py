"""This module sets our results beside the tables and figures of Lu (2024)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from ...analyses.misclassification import misclassification
from ...core.checks import Floats
from ...evaluation.comparison import coverage
from ...kinds.bias import internal as validation
from ...kinds.bias.design import Misclassified, MisclassifiedSampling
from ...report.document import Block, Grid, Heading, Picture, Text
from ...report.figures.performance import curves
from ...report.figures.style import Chart
from ..rows import mean, where

# The paper prints the mean and the SD of the log odds ratio, and then each interval's mean width and coverage.
_ESTIMATES = {"naive": (0.384, 0.374), "wald": (0.213, 0.725)}
_TABLE_6 = {"naive": (1.437, 0.925), "wald": (2.643, 0.957), "bayes-jeffreys": (2.572, 0.961)}
_SIDS_CASES = [122, 442, 29, 22, 17, 143]
_SIDS_CONTROLS = [101, 479, 21, 12, 16, 168]
_CORRECTED = ["wald", "bayes-jeffreys"]
_ALL = [*_CORRECTED, "naive"]
# Each of Figures 1 to 6 has a group whose prevalence varies, a quantity and some methods.
_FIGURES = [
    ("controls", "width", _CORRECTED),
    ("cases", "width", _CORRECTED),
    ("controls", "coverage", _ALL),
    ("controls", "coverage", _CORRECTED),
    ("cases", "coverage", _ALL),
    ("cases", "coverage", _CORRECTED),
]


def figure(results: pl.DataFrame) -> Chart:
    """Redraw the paper's Figures 1 to 6."""
    sections = {
        "controls": (where(results, label="controls vary"), "p2", "Prevalence in controls (cases 0.1)"),
        "cases": (where(results, label="cases vary"), "p1", "Prevalence in cases (controls 0.1)"),
    }
    panels = []
    for number, (section, quantity, methods) in enumerate(_FIGURES, 1):
        rows, x, label = sections[section]
        panels.append(partial(curves, where(rows, method=methods), quantity, x, title=f"Figure {number}", xlabel=label))
    return Chart(panels, "Lu's Figures 1 to 6: mean width on the log scale, and coverage.", size=(4.4, 2.6))


def _example() -> list[Block]:
    """Set our analysis of the SIDS study beside the paper's Tables 3 and 4."""
    result = misclassification(cases=_SIDS_CASES, controls=_SIDS_CONTROLS)
    naive = misclassification(cases=_SIDS_CASES, controls=_SIDS_CONTROLS, method="naive")
    wald = misclassification(cases=_SIDS_CASES, controls=_SIDS_CONTROLS, method="wald")
    rows = [
        ("Naive prevalence, cases", 0.223, result.cases["apparent_prevalence"].estimate),
        ("Naive prevalence, controls", 0.168, result.controls["apparent_prevalence"].estimate),
        ("Naive log OR", 0.351, math.log(naive.estimate)),
        ("Its standard error", 0.130, naive.standard_error),
        ("Corrected prevalence, cases", 0.209, result.cases["prevalence"].estimate),
        ("Corrected prevalence, controls", 0.179, result.controls["prevalence"].estimate),
        ("Corrected log OR", 0.193, math.log(wald.estimate)),
        ("Its standard error", 0.22, wald.standard_error),
        ("Wald lower limit", -0.241, math.log(wald.lower)),
        ("Wald upper limit", 0.626, math.log(wald.upper)),
        ("Credible lower limit", -0.236, math.log(result.lower)),
        ("Credible upper limit", 0.627, math.log(result.upper)),
    ]
    return [
        Heading("Tables 3 and 4: the SIDS study"),
        Grid(["", "Paper", "Ours"], [[name, f"{paper:g}", f"{ours:.4f}"] for name, paper, ours in rows], "lr"),
        Text(
            [
                "Equation (20) is misprinted with PPV + NPV + 1; the paper's own figures need PPV + NPV - 1. Its naive "
                "estimate uses the error-prone exposure of all subjects, although its text says the main study only."
            ]
        ),
    ]


def _width_where_wald_exists(sids: Mapping[str, Any]) -> float:
    """Simulate the credible interval's mean width over only the runs in which Wald's interval is defined."""
    row = sids["wald"]

    def credible(rows: Floats) -> Floats:
        defined = np.isfinite(validation.maximum_likelihood(rows)[0])
        return np.where(defined, validation.bayes_jeffreys(rows, "or", 0.025)[:2], np.nan)

    design = Misclassified(row["n1"], row["n2"], row["validated"])
    truth = {name: row[name] for name in MisclassifiedSampling.parameters}
    return float(coverage(design, "or", credible, runs=row["runs"], **truth).mean_width)


def compare(results: pl.DataFrame) -> list[Block]:
    """Write the findings, and set the paper's tables and figures beside ours."""
    sids = {row["method"]: row for row in where(results, label="as SIDS").to_dicts()}
    varied = where(results, label=["controls vary", "cases vary"])
    wald, bayes = (where(varied, method=name) for name in _CORRECTED)
    narrower = int((bayes["mean_width"] < wald["mean_width"]).sum())
    rows = [
        [f"{name}: {what}", f"{paper:g}", f"{sids[name][column]:.3f}", f"{sids[name][error]:.3f}"]
        for name, printed in _TABLE_6.items()
        for paper, what, column, error in zip(
            printed, ("mean width", "coverage"), ("mean_width", "coverage"), ("width_error", "error")
        )
    ]
    estimates = [
        [f"{name}: {what} of log OR", f"{paper:g}", f"{sids[name][column]:.3f}", ""]
        for name, printed in _ESTIMATES.items()
        for paper, what, column in zip(printed, ("mean", "SD"), ("mean_estimate", "sd_estimate"))
    ]
    return [
        Heading("Finding"),
        Text(
            [
                f"In the scenario modelled on the SIDS study the naive interval covers "
                f"{sids['naive']['coverage']:.3f}, "
                f"Wald's {sids['wald']['coverage']:.3f} and the credible interval "
                f"{sids['bayes-jeffreys']['coverage']:.3f}. "
                f"Wald's is undefined in {sids['wald']['undefined']:.1%} of runs, which are left out of its figures; "
                "the credible interval always exists.",
                f"Over the other {len(wald)} scenarios mean coverage is {mean(where(varied, method='naive')):.3f}, "
                f"{mean(wald):.3f} and {mean(bayes):.3f}. Wald's is undefined in {mean(wald, 'undefined'):.1%} of "
                f"those "
                f"runs, and the credible interval is the narrower on average in {narrower} scenarios.",
            ]
        ),
        *_example(),
        Heading("Tables 5 and 6: simulation"),
        Grid(["", "Paper", "Ours", "Our Monte Carlo SE"], estimates + rows, "lr"),
        Text(
            [
                "The paper does not say how many were validated or what became of undefined runs. We validate each "
                "subject with probability 0.25, about the share in the SIDS study.",
                "It finds the credible interval narrower than Wald's throughout, and we do not. Our credible figures "
                "include the runs in which Wald's is undefined, and those give the widest intervals. Over only the "
                f"runs in which both exist, the credible interval's mean width is "
                f"{_width_where_wald_exists(sids):.2f}, "
                "so the paper probably left the others out for both.",
            ]
        ),
        Heading("Figures 1 to 6"),
        Picture(figure(results)),
    ]
