"""The analyses of a design, before there are data: its size, and how well each method covers there."""

from __future__ import annotations

from functools import partial

from .common import (
    ALTERNATIVE,
    ATTRIBUTABLE,
    CONTRASTS,
    DESIGN,
    LEVEL,
    MEASURE,
    METHOD,
    NULL,
    OF_ONE_GROUP,
    RUNS,
    Command,
)
from .estimation import SENSITIVITY, SPECIFICITY
from .options import REGIONS, SEED, options_of
from .spelling import Setting

_size = partial(Setting, group="Design")
N1 = _size("n1", "whole", "The size of group 1, the treated or exposed.", "Size of group 1")
N2 = _size("n2", "whole", "The size of group 2, the unexposed.", "Size of group 2")
N = _size("n", "whole", "The size of a cross-sectional sample, or of the one group for a proportion.", "Size")
N_PAIRS = _size("n_pairs", "whole", "The number of matched pairs.", "Pairs", formerly="pairs")
T1 = _size("t1", "number", "The person-time of group 1, or of the one group for a rate.", "Person-time of group 1")
T2 = _size("t2", "number", "The person-time of group 2.", "Person-time of group 2")
_SIZES = (N1, N2, N, N_PAIRS, T1, T2)

_true = partial(Setting, type="number", group="The truth")
P1 = _true(
    "p1",
    help="The risk in group 1, the treated or exposed; or the one proportion.",
    label="Risk in group 1, the treated or exposed, %",
    widget="percent",
)
P2 = _true("p2", help="The risk in group 2.", label="Risk in group 2, %", widget="percent")
EFFECT = _true("effect", help="The true value of the measure, in place of one risk or rate.", label="True effect")
SHARE_EXPOSED = _true(
    "share_exposed",
    help="The share exposed in a cross-section.",
    label="Exposed, %",
    widget="percent",
    formerly="exposure",
)
PHI = _true("phi", help="For matched pairs, the correlation within a pair.", label="Correlation within a pair")
RATE1 = _true("rate1", help="For person-time, the rate in group 1; or the one rate.", label="Rate in group 1")
RATE2 = _true("rate2", help="The rate in group 2.", label="Rate in group 2")

POWER = Setting("power", "number", "The power to reach, 0.8 unless given.", "Power, %", "percent")
WIDTH = Setting(
    "width",
    "number",
    "In place of a power, the mean width from limit to limit, on the log scale for a ratio. At most 5% of the "
    "intervals may be unbounded or have no width.",
    "Or a width from limit to limit",
    "margin",
)
RATIO = Setting("ratio", "number", "The size of group 2 over that of group 1.", "Size of group 2 over group 1")
DROPOUT = Setting("dropout", "number", "The share expected to be lost, such as 0.1.", "Dropout, %", "percent")
PLAN = Command(
    "plan",
    "The size of a study, by the exact power or width of the interval that it will report.",
    [
        "--p1 0.6 --p2 0.3 --power 0.8 --dropout 0.1",
        "--p1 0.9 --p2 0.9 --measure rd --null -0.15",
        "--p1 0.2 --width 0.1",
        "--share-exposed 0.2 --effect 2.5 --ratio 2",
        "--p2 0.3 --n1 50 --power 0.9",
    ],
    [
        *(P1, P2, EFFECT),
        SHARE_EXPOSED.but(
            "For a case-control study, the share of controls exposed. The effect is then the odds ratio.",
            label="Controls exposed, %",
        ),
        *(PHI, RATE1, RATE2, POWER, WIDTH),
        MEASURE.but(
            "The measure. Unless given it is rd, or what the truth suggests.",
            choices=CONTRASTS | OF_ONE_GROUP,
            repeats=False,
        ),
        METHOD.but("The method that will be reported, from `fourfold methods`.", repeats=False),
        DESIGN.but(
            "With case-control the groups are cases and controls, and group 2's risk is the controls' share exposed.",
            choices={"cohort": "Two groups followed", "case-control": "Cases and controls"},
        ),
        *(LEVEL, ALTERNATIVE.but("With greater or less, the level is one-sided.")),
        NULL.but("The value to exclude, such as a non-inferiority margin: -0.1 for 10 points."),
        *(RATIO, DROPOUT),
        N1.but(
            "A size of group 1, to get its power; or without group 1's truth, the least effect that it can detect.",
            label="A size that you already have",
        ),
        N2.but(label="With it, the size of group 2"),
        *options_of("tables", "proportions", "pairs"),
    ],
    figures=["sawtooth"],
)

_ANY_MEASURE = MEASURE.but("The measure.", choices=CONTRASTS | ATTRIBUTABLE | OF_ONE_GROUP)
VALIDATED = _size("validated", "number", "The share validated, for cases and controls with a misclassified exposure.")
EXACT = Setting(
    "exact",
    "switch",
    "Enumerate every sample, or simulate. The default is to enumerate unless there are too many.",
    off="simulate",
)
_IN_VALIDATION = "in a validation design: give it once for both groups, or twice for cases, then controls."
COVERAGE = Command(
    "coverage",
    "How often a method's interval holds the truth at your sample size.\n\n"
    "Each part of the truth is a value, a list such as 0.1,0.2 or a range FROM:TO:STEPS. Several lists form a grid.",
    [
        "--n1 20 --n2 20 --measure rd --method wald,newcombe --p1 0.05:0.95:19 --p2 0.1",
        "--n 30 --measure proportion --p1 0.1",
        "--n-pairs 30 --measure rd --p1 0.4 --p2 0.3 --phi 0.25",
        "--t1 100 --t2 250 --measure rr --rate1 0.08 --rate2 0.03",
    ],
    [
        *(*_SIZES, VALIDATED),
        *(each.but(type="text", repeats=True) for each in (P1, P2, EFFECT, SHARE_EXPOSED, PHI, RATE1, RATE2)),
        SENSITIVITY.but(f"The sensitivity {_IN_VALIDATION}", group=P1.group, needs=VALIDATED),
        SPECIFICITY.but(f"The specificity {_IN_VALIDATION}", group=P1.group, needs=VALIDATED),
        *(_ANY_MEASURE, METHOD, LEVEL, ALTERNATIVE),
        NULL.but("The value whose exclusion counts as power, such as a margin."),
        *(EXACT, RUNS, SEED.but("The seed of the simulation, 0 unless given.", group="")),
        *options_of("tables", "proportions", "pairs", without=[SEED]),
    ],
    figures=["coverage", "misses", "width", "box", "heatmap"],
)

_REGIONS = REGIONS.but("The equal parts of each risk's range: 5, or 10 for a proportion, unless given.", group="")
RISKS = Setting(
    "risks", "numbers", "The lowest and highest plausible risk, such as 0,0.1 for rare events.", "Plausible risks"
)
EXPECTED = Setting(
    "expected",
    "numbers",
    "For rates, the fewest and the most events that a group may expect: 0,20 unless given.",
    "Events expected",
)
STANDARD = Setting(
    "standard",
    "choice",
    "Where coverage must hold: on each side in every region of risks (the default), always, or on average.",
    "Coverage must hold",
    choices={"regional": "On each side, in every region of risks", "strict": "Always", "average": "On average"},
)
RECOMMEND = Command(
    "recommend",
    "Rank the methods for your design, and name the narrowest that meets a standard.",
    ["--n1 10 --n2 10 --measure or", "--n 25 --measure proportion --standard strict"],
    [
        *(*_SIZES, _ANY_MEASURE.but(repeats=False, required=True), STANDARD, RISKS, EXPECTED),
        SHARE_EXPOSED.but("The expected share exposed in a cross-section, 0.5 unless given.", group=""),
        *(LEVEL, _REGIONS),
    ],
)

CALIBRATE = Command(
    "calibrate",
    "Find the kappa that makes the adjusted credible interval just reliable for your design.",
    ["--n1 10 --n2 10 --measure rd"],
    [
        *(each.but(hidden=each in (N_PAIRS, T1, T2)) for each in _SIZES),
        _ANY_MEASURE.but(
            choices=CONTRASTS | {"par": ATTRIBUTABLE["par"], "proportion": "Proportion"}, repeats=False, required=True
        ),
        *(LEVEL, _REGIONS),
    ],
)
