"""The commands that are not analyses: the page, coverage studies, and the list of methods."""

from __future__ import annotations

from .common import ATTRIBUTABLE, CONTRASTS, FORMAT, LEVEL, MEASURE, OF_ONE_GROUP, OUTPUT, Command
from .spelling import Setting

PORT = Setting("port", "whole", "The port, 8422 unless given; or 0 for any that is free.")
SERVE = Command(
    "serve",
    "Open a page in the browser for tables, files and planning. The data never leave this machine.",
    ["", "--port 8000 --no-browser"],
    [PORT, Setting("no_browser", "switch", "Only print the address.")],
)

SCHEDULER = Setting("scheduler", "text", "The address of a Dask scheduler. By default this machine's cores are used.")
_FOLDER = OUTPUT.but("The folder for the results.")
_PRINTED = FORMAT.but("What to print at the end: a summary as a table or Markdown, or every row as CSV or JSON.")
STUDY = Command(
    "study",
    "Run a coverage study from a TOML spec. Run it again to resume.",
    ["examples/study.toml --output results"],
    [_FOLDER.but(required=True), SCHEDULER, LEVEL.but("One level in place of those in the spec."), _PRINTED],
    "The spec file.",
)
REPRODUCE = Command(
    "reproduce",
    "Rerun a published study, and report its figures beside ours.",
    ["misclassification --quick --output results", "rare-events --show-spec"],
    [
        _FOLDER,
        Setting("quick", "switch", "Run a small version, for a look."),
        Setting("show_spec", "switch", "Print the study's spec, to copy and change, instead of running it."),
        SCHEDULER,
        LEVEL.but("One level in place of the paper's. The report then leaves out the comparison with the paper."),
        _PRINTED,
    ],
    "small-samples, rare-events, welch-odds-ratio, misclassification or attributable-risk.",
)

METHODS = Command(
    "methods",
    "List the interval methods, with their options and sources.",
    ["or", "--data pairs"],
    [
        MEASURE.but("List only the methods for this measure.", choices=CONTRASTS | ATTRIBUTABLE | OF_ONE_GROUP),
        Setting(
            "data",
            "choice",
            "The kind of data. It is tables, of independent groups, unless given.",
            choices=dict.fromkeys(["tables", "pairs", "rates", "strata", "strata-of-rates"], ""),
        ),
        LEVEL.but(hidden=True),
        FORMAT,
        OUTPUT,
    ],
    "A measure, as a short way to give that setting.",
)
