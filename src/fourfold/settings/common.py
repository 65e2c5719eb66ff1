"""The settings that several analyses share, and the record that declares a command."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from .files import BY, COUNT
from .spelling import Setting, is_available

Counts = Literal["", "table", "pairs", "rates", "accuracy", "proportion", "validation"]


@dataclass(frozen=True, eq=False)
class Command:
    """An analysis. Its settings are the keyword arguments of the public function of the same name."""

    name: str
    help: str
    """A summary of one line, and then any paragraphs that explain the inputs."""
    examples: Sequence[str]
    """Each is the text after the command's name."""
    settings: Sequence[Setting]
    inputs: str = ""
    """The help for the data that follow the command's name, if it takes any."""
    counts: Counts = ""
    """The form in which counts may be typed in place of a file."""
    figures: Sequence[str] = ()
    """The kinds of figure that it can draw."""


CONTRASTS = {"rd": "Risk difference", "rr": "Risk ratio", "or": "Odds ratio"}
ATTRIBUTABLE = {"par": "Population attributable risk", "paf": "Population attributable fraction"}
OF_ONE_GROUP = {"proportion": "Proportion", "rate": "Rate"}

MEASURE = Setting(
    "measure", "text", "The measure. The first one leads the answer.", "Measure", choices=CONTRASTS, repeats=True
)
METHOD = Setting("method", "text", "A name from `fourfold methods`, or all.", "Method", repeats=True)
DESIGN = Setting(
    "design",
    "choice",
    "How subjects were sampled, which limits what can be estimated. It is cross-sectional unless given.",
    "Design",
    choices={
        "cross-sectional": "One sample (a survey, an outbreak)",
        "cohort": "Two groups followed (a cohort, a trial)",
        "case-control": "Cases and controls",
    },
)
LEVEL = Setting(
    "level", "number", "The confidence or credibility, 0.95 unless given.", "Confidence level, %", "percent"
)
ALTERNATIVE = Setting(
    "alternative",
    "choice",
    "With greater there are only lower limits, and with less only upper limits.",
    "Limits",
    choices={"two-sided": "Both (two-sided)", "greater": "The lower only", "less": "The upper only"},
)
NULL = Setting(
    "null",
    "number",
    "The value to test for one measure, such as a non-inferiority margin: -0.1 for 10 points.",
    "Margin",
    "margin",
)
TESTING = (LEVEL, ALTERNATIVE, NULL)
GOOD = Setting("good", "switch", "The outcome is wanted, as a cure is.", "The outcome is good, as a cure is")
CHECK = Setting(
    "check", "switch", "Add each interval's coverage at your sample sizes.", "Check the coverage at my sample size"
)
SCORES = Setting(
    "scores",
    "text",
    "The levels' scores in a test for trend: 0,5,10 in their order, or LEVEL=NUMBER for each. 0,1,2 unless given.",
    "Scores for a trend",
)
PER = Setting(
    "per", "number", "Give rates, their difference and its margin per this much time, such as 1000.", "Rates per"
)
RUNS = Setting("runs", "whole", "The samples to simulate for each scenario, 10000 unless given.", "Simulated samples")

_of_output = partial(Setting, group="Output")
DIGITS = _of_output(
    "digits",
    "whole",
    "The decimals of a ratio, 2 unless given. Percentages get one fewer, and p-values one more.",
    "Decimals of a ratio",
)
FORMAT = _of_output(
    "format", "choice", "How to write the results.", choices=dict.fromkeys(["table", "csv", "json", "markdown"], "")
)
OUTPUT = _of_output("output", "text", "Write to this file: .csv, .json, .md, .txt, .html, .docx, .xlsx or .parquet.")
PLOT = _of_output("plot", "text", "Draw a figure to this file: .png, .svg or .pdf.")
PLOT_KIND = _of_output("plot_kind", "text", "The kind of figure.", needs=PLOT)

_OUR_SETTING_FOR = {
    **dict.fromkeys(("alpha", "ci", "conf_level", "confidence", "confidence_level"), LEVEL),
    **dict.fromkeys(("adjust", "strata", "stratify"), BY),
    **dict.fromkeys(("weight", "freq", "fweight"), COUNT),
    "margin": NULL,
    "decimals": DIGITS,
}


def instead_of(name: str) -> str:
    """Advise our setting, if the name is another tool's for it and the running analysis has it."""
    ours = _OUR_SETTING_FOR.get(name.lstrip("-").replace("-", "_"))
    if ours is None or not is_available(ours):
        return ""
    if ours is LEVEL:
        return f"Use {LEVEL}, which is 1 less alpha: {LEVEL(0.95)} for an alpha of 0.05."
    return f"Use {ours} for that."
