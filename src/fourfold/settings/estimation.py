"""The analyses of data, each with the settings that it alone has."""

from __future__ import annotations

from functools import partial

from . import files
from .common import (
    ALTERNATIVE,
    ATTRIBUTABLE,
    CHECK,
    CONTRASTS,
    DESIGN,
    DIGITS,
    GOOD,
    LEVEL,
    MEASURE,
    METHOD,
    NULL,
    PER,
    RUNS,
    SCORES,
    TESTING,
    Command,
)
from .files import BY, CELLS, COUNT, EVENTS, EXPOSURE, GROUPS, LEVELS, OUT_OF, OUTCOME, READING, TRANSPOSE
from .options import ADJUST, DRAWS, PRIOR, SEED, options_of
from .spelling import Setting

_CELLS = "The cells a b c d are the exposed cases, exposed non-cases, unexposed cases and unexposed non-cases."
_A_FILE = "A file, or - for standard input."
_OF_TABLES = (EXPOSURE, OUTCOME, BY, COUNT, *LEVELS, CELLS, GROUPS, EVENTS, OUT_OF, TRANSPOSE, *READING)
_EVERY_MEASURE = MEASURE.but(choices=CONTRASTS | ATTRIBUTABLE)
_ADMISSIONS = "examples/admissions.csv --measure or --cells men_admitted,men_rejected,women_admitted,women_rejected"


def _method_for(data: str) -> Setting:
    return METHOD.but(f"A name from `fourfold methods --data {data}`, or all.")


TESTS = Setting(
    "tests",
    "text",
    "Add an exact unconditional test.",
    "A further test",
    choices={"barnard": "Barnard's", "boschloo": "Boschloo's"},
    repeats=True,
)
ANALYZE = Command(
    "analyze",
    f"Intervals for a 2x2 table, from counts or a file.\n\n{_CELLS} Stata's csi and cci take a c b d.",
    [
        "43/54 3/21",
        "45 30 25 70 --design case-control",
        "examples/picnic.csv --outcome ill --exposure all",
        "examples/picnic.csv --outcome ill --exposure coffee --by cake --output report.docx",
        "120/150 125/150 --measure rd --null -0.1 --alternative greater --level 0.975 --good",
    ],
    [
        *(DESIGN, _EVERY_MEASURE, METHOD, *TESTING, GOOD, CHECK, SCORES, TESTS, DIGITS),
        *_OF_TABLES,
        *options_of("tables", "strata", without=[ADJUST]),
    ],
    "Events/total of the exposed and the unexposed (3/80 1/50), the cells a b c d, or a file (- for standard input).",
    "table",
    ["forest", "risks", "posterior"],
)

PAIRS = Command(
    "pairs",
    "Matched pairs: before and after, two tests on the same people, or cases with their controls.\n\n"
    "The four counts are of pairs that are positive on both members, the first only, the second only, and neither.",
    [
        "1 1 7 12",
        "examples/airways.csv --first after --second before",
        "examples/matched.csv --match pair --exposure drank --outcome case",
    ],
    [
        DESIGN.but(
            "Whether each pair is a case and its control, which is the default for one subject a row, or one exposed "
            "and one unexposed subject.",
            choices={"case-control": "A case and its control", "cohort": "Exposed and unexposed"},
        ),
        MEASURE.but(choices={"rd": "Difference", "rr": "Ratio", "or": "Odds ratio"}),
        *(_method_for("pairs"), *TESTING, GOOD.but("Being positive is wanted, as a cure is."), CHECK, DIGITS),
        *(files.FIRST, files.SECOND, files.MATCH),
        EXPOSURE.but("For one subject a row, the column of the exposure.", repeats=False),
        *(OUTCOME, COUNT.but("The column that says how many pairs a row stands for."), *LEVELS, *READING),
        *options_of("pairs"),
    ],
    "The four counts, or a file (- for standard input).",
    "pairs",
    ["forest", "risks", "posterior"],
)

SMR = Setting(
    "smr",
    "switch",
    "The one denominator is an expected count, so the result is a standardized ratio.",
    "The time is an expected count (an SMR)",
)
RATES = Command(
    "rates",
    "Events in person-time: two rates compared, one rate, or an SMR.",
    [
        "41/28010 15/19017 --per 1000",
        "5/1.8 --smr",
        "examples/doctors.csv --exposure smoker --outcome deaths --time years --by age --per 1000",
    ],
    [
        *(PER, SMR, MEASURE.but(choices={"rr": "Rate ratio", "rd": "Rate difference"}), _method_for("rates")),
        *(LEVEL, ALTERNATIVE),
        NULL.but("The value to test for one measure, such as a ratio of 0.7 for a vaccine efficacy of 30%.", widget=""),
        *(GOOD.but("The event is wanted, as a recovery is."), CHECK, SCORES, DIGITS),
        EXPOSURE.but(f"{EXPOSURE.help} Without it, there is one rate."),
        *(OUTCOME, EVENTS, files.TIME, BY),
        COUNT.but("The column that says how many subjects a row stands for, each with its outcome and its time."),
        *(*LEVELS, files.RATES, files.ENTRY, files.EXIT, files.TIME_UNIT, files.INCLUSIVE, files.DATES, *READING),
    ],
    "Events/time of the exposed and the unexposed, or of one group; or a file (- for standard input).",
    "rates",
    ["forest", "rates", "posterior"],
)

POOL = Command(
    "pool",
    "Pool the strata of a trial, or the studies of a meta-analysis.\n\n"
    "Unless methods are named, it gives a common effect by the stratified score method, and random effects by REML.",
    [
        "examples/warfarin.csv --rates warfarin_strokes,warfarin_years,control_strokes,control_years --plot forest.png",
        "examples/trial.csv --exposure arm --outcome cured --count patients --by region --measure rd",
    ],
    [
        *(MEASURE.but("The measure, rr unless given."), _method_for("strata"), *TESTING, GOOD, PER),
        CHECK.but("Simulate each interval's coverage at these sizes and fitted risks."),
        RUNS.but("The samples for that check: 2000 unless given, or fewer for over 1000 strata.", needs=CHECK),
        SEED.but("The seed for that check.", needs=CHECK, group=""),
        DIGITS,
        *(GROUPS, CELLS, files.RATES, files.STUDY, EXPOSURE, OUTCOME, BY, COUNT, *LEVELS, EVENTS, OUT_OF),
        *(files.TIME.but("For rates, the column of the time at risk."), TRANSPOSE, *READING),
        *options_of("strata", without=[PRIOR, SEED]),
    ],
    _A_FILE,
    figures=["forest"],
)

KEEP_GOING = Setting("keep_going", "switch", "Go on past bad rows, which get the reason in the column `error`.")
BATCH = Command(
    "batch",
    f"Add intervals to a file with one table in each row.\n\n{_CELLS}",
    [f"{_ADMISSIONS} --output each.csv"],
    [
        *(_EVERY_MEASURE.but("The measure. By default there are rd, rr and or."), METHOD, *TESTING),
        *(PER.but(needs=files.RATES), KEEP_GOING, DIGITS, CELLS, GROUPS, files.PAIR_CELLS, files.RATES, *READING),
        *options_of("tables", "pairs"),
    ],
    _A_FILE,
)

PROPORTION = Command(
    "proportion",
    "An interval for one proportion, or simultaneous ones for several categories.",
    ["7/34", "0/20 --method exact --alternative less", "5 11 19 --method goodman"],
    [
        METHOD.but("A name from `fourfold methods proportion`, or all."),
        *(LEVEL, ALTERNATIVE, NULL.but("The value to test, 0.5 unless given."), DIGITS, *options_of("proportions")),
    ],
    "Events and total (7/34 or 7 34); or each category's count, for the method goodman or quesenberry-hurst.",
    "proportion",
    ["forest", "posterior"],
)

PREVALENCE = Setting(
    "prevalence", "number", "The share diseased at which to give the predictive values.", "Prevalence, %", "percent"
)
DIAGNOSTIC = Command(
    "diagnostic",
    "The accuracy of a test: sensitivity, specificity, predictive values and likelihood ratios.\n\n"
    "The four counts are the true positives, false positives, false negatives and true negatives.",
    ["670 202 74 640 --prevalence 0.1", "examples/marker.csv --test marker --gold biopsy --cut 4,6,8"],
    [
        PREVALENCE,
        DESIGN.but(
            "It is case-control if the numbers diseased and healthy were chosen.",
            choices={**DESIGN.choices, "case-control": "Diseased and healthy were chosen"},
        ),
        METHOD.but("Each quantity takes the first of these methods that it has, as in clopper-pearson,wald."),
        *(LEVEL, DIGITS, files.TEST, files.GOLD, files.POSITIVE, files.NEGATIVE, files.DISEASED, files.HEALTHY),
        files.CUT.but(
            "Cut-points of a numeric test, such as 5,7,9. The test is positive from each upwards.",
            widget="cut-points",
            repeats=False,
        ),
        COUNT,
        TRANSPOSE.but(
            "For a table typed into a sheet, whether its columns are the test.",
            choices={"yes": "The columns are the test", "no": "The rows are the test"},
        ),
        *READING,
    ],
    "The four counts, or a file (- for standard input).",
    "accuracy",
    ["forest"],
)

_assumed = partial(Setting, group="The bias: numbers, or distributions such as beta(25, 3)")
_BY_GROUP = "one value for both groups, or two: cases,non-cases for the exposure and exposed,unexposed for the outcome."
MISCLASSIFIED = _assumed(
    "misclassified",
    "choice",
    "What is measured with error.",
    "Misclassified",
    choices={"exposure": "The exposure", "outcome": "The outcome"},
)
SENSITIVITY = _assumed("sensitivity", "text", f"The sensitivity: {_BY_GROUP}", "Sensitivity", repeats=True)
SPECIFICITY = _assumed("specificity", "text", f"The specificity: {_BY_GROUP}", "Specificity", repeats=True)
SELECTION = _assumed(
    "selection",
    "text",
    "The chances of entering the study for the cells A,B,C,D; or for the odds ratio, their one odds ratio.",
    "Selection",
)
CONFOUNDER = _assumed(
    "confounder",
    "text",
    "A confounder's prevalence in the exposed, that in the unexposed, and its effect on the outcome: Q1,Q2,EFFECT.",
    "Confounder",
)
CORRELATION = _assumed(
    "correlation",
    "number",
    "The correlation between the draws of two groups' own distributions.",
    "Correlation between the groups' draws",
)
RARE = Setting(
    "rare",
    "switch",
    "Whether the outcome is rare, for the E-value of an odds ratio.",
    "The outcome",
    choices={"yes": "The outcome is rare", "no": "The outcome is common"},
    off="no_rare",
)
ESTIMATE = Setting("estimate", "number", "In place of a table, a ratio whose E-value is wanted.", "Estimate")
LOWER = Setting("lower", "number", "The lower limit of that ratio.", "Lower limit", needs=ESTIMATE)
UPPER = Setting("upper", "number", "The upper limit of that ratio.", "Upper limit", needs=ESTIMATE)
BIAS = Command(
    "bias",
    "How wrong could it be? Correct for misclassification, selection or a confounder, or give the E-value.\n\n"
    "The distributions are uniform(low, high), beta(alpha, beta), triangular(low, mode, high) and "
    "trapezoidal(low, mode, mode, high). With no bias named, it gives the E-value alone.",
    [
        "215 668 1449 4296 --design case-control --misclassified exposure --sensitivity 0.78 --specificity 0.99",
        '105/632 85/178 --confounder "0.8,0.05,uniform(0.5, 0.8)"',
        "--estimate 3.9 --lower 1.8 --upper 8.7",
    ],
    [
        *(MISCLASSIFIED, SENSITIVITY, SPECIFICITY, SELECTION, CONFOUNDER, CORRELATION),
        _assumed(
            "method",
            "choice",
            "The simulation for distributions. fox matches other software, but its interval can be much too narrow.",
            "Method",
            choices={"total": "The usual one", "fox": "Fox, MacLehose and Lash, to match other software"},
        ),
        _assumed("draws", "whole", "The draws from the distributions, a million unless given.", "Draws"),
        _assumed("seed", "whole", "The seed of those draws, 0 unless given.", "Seed"),
        MEASURE.but("The measure. Unless given it is rr, or the odds ratio in a case-control study.", repeats=False),
        *(DESIGN, LEVEL, ALTERNATIVE, NULL.but("The value to compare with."), RARE, ESTIMATE, LOWER, UPPER, DIGITS),
        *(each.but(hidden=each in (BY, CELLS, GROUPS)) for each in _OF_TABLES),
    ],
    "Events/total of the exposed and the unexposed, the cells a b c d, or a file (- for standard input).",
    "table",
    ["distribution", "map", "forest"],
)

CASES = Setting(
    "cases",
    "numbers",
    "The cases' six counts, with commas. With X the error-prone exposure and E the true one, they are X+ and X- among "
    "the unvalidated, then X+E+, X+E-, X-E+ and X-E-. With a sensitivity, give only X+ and X-.",
)
CONTROLS = Setting("controls", "numbers", "The controls' counts, in the same order.")
_EXTERNAL = "without internal validation: a number (0.9) or counts (45/50). Give two for cases, then controls."
MISCLASSIFICATION = Command(
    "misclassification",
    "Correct a case-control odds ratio for error in the measured exposure.",
    [
        "--cases 122,442,29,22,17,143 --controls 101,479,21,12,16,168",
        "--cases 40,110 --controls 30,120 --sensitivity 45/50 --specificity 0.95",
    ],
    [
        *(CASES, CONTROLS),
        SENSITIVITY.but(f"The sensitivity, {_EXTERNAL}", group=""),
        SPECIFICITY.but(f"The specificity, {_EXTERNAL}", group=""),
        METHOD.but(
            "Show only this method beside the uncorrected odds ratio.",
            choices=dict.fromkeys(["wald", "nondifferential", "bayes-jeffreys", "bayes", "matrix"], ""),
        ),
        PRIOR.but("Prior counts for a group's six cells, or one for all, in place of Jeffreys' 0.5.", group=""),
        *(LEVEL, ALTERNATIVE, DIGITS),
        EXPOSURE.but("The column of the error-prone exposure.", repeats=False),
        OUTCOME.but("The column of case status."),
        files.GOLD.but("The column of the true exposure, which is blank outside the validation subset."),
        files.EXPOSED.but("The value of the error-prone exposure that means exposed.", repeats=False),
        *(files.CASE.but(repeats=False), files.GOLD_EXPOSED, COUNT, *READING),
    ],
    "A file with one row a subject, or the cases' counts followed by the controls'.",
    "validation",
    ["forest", "posterior"],
)

GROUP_WEIGHTS = Setting(
    "group_weights",
    "text",
    "The groups' weights in the overall value: equal, A=2,B=1, or numbers in the order shown. The default is their "
    "sizes.",
    formerly="weights",
)
PRIORS = Setting(
    "priors",
    "text",
    "NAME=CENTRE,SD,SPREAD for exposure, baseline or log_or. Each is 0,2.5,1 unless given.",
    repeats=True,
    formerly="prior",
)
TARGET_ACCEPT = Setting("target_accept", "number", "The sampler's target acceptance rate, 0.95 unless given.")
HIERARCHICAL = Command(
    "hierarchical",
    f"Attributable risk in groups that borrow strength from each other.\n\n{_CELLS}",
    [_ADMISSIONS],
    [
        *(_EVERY_MEASURE.but("The measure, par unless given."), LEVEL, GROUP_WEIGHTS, PRIORS),
        DRAWS.but("The draws in each chain, 2000 unless given.", type="whole", group=""),
        Setting("chains", "whole", "The number of chains, 4 unless given."),
        *(SEED.but("The sampler's seed, 0 unless given.", group=""), TARGET_ACCEPT, DIGITS, *_OF_TABLES),
    ],
    "A file of subjects with a column of groups, or a file with one group a row.",
    figures=["forest", "posterior"],
)
