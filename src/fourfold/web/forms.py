"""The forms, in plain words."""

from __future__ import annotations

from dataclasses import replace

from .. import kinds  # noqa: F401
from ..core.registry import kind_named, procedures
from .fields import FILE, TYPED, Choice, Field, Form, Section, choices, grid, only

_PASTE = "Type the counts, or paste them from a spreadsheet."
_GROUPS = _MAIN, _OTHERS, _TO_MATCH = "Main methods", "Others", "Only to match other tools"
_RD, _RR, _OR = "rd: Risk difference", "rr: Risk ratio", "or: Odds ratio"


def _method(kind_name: str, name: str = "method") -> Field:
    kind, listed = kind_named(kind_name), []
    for each in (each for each in procedures(kind) if not each.needs):
        group = _TO_MATCH if each.matches else _OTHERS
        if each.use or each.name in kind.defaults.values():
            group = _MAIN
        listed.append(Choice(each.name, each.name, group, each.method.measures))
    listed.sort(key=lambda choice: _GROUPS.index(choice.group))
    return Field(name, "Method", "choice", choices=[Choice("", "The usual one"), *listed], flag="method")


def _measure(*items: str, usual: str = "All that apply") -> Field:
    return Field("measure", "Measure", "choice", choices=choices(*[f": {usual}"] if usual else [], *items))


LEVEL = Field("level", "Confidence level, %", "percent", placeholder="95")
SIDES = Field(
    "alternative",
    "Limits",
    "choice",
    choices=choices(": Both (two-sided)", "greater: The lower only", "less: The upper only"),
)
MARGIN = Field(
    "null",
    "Margin",
    "margin",
    "For non-inferiority: a difference in percentage points, such as -10, or a ratio, such as 0.8.",
)
GOOD = Field("good", "The outcome is good, as a cure is", "switch")
CHECK = Field("check", "Check the coverage at my sample size", "switch")
DESIGN = Field(
    "design",
    "Design",
    "choice",
    choices=choices(
        ": One sample (a survey, an outbreak)",
        "cohort: Two groups followed (a cohort, a trial)",
        "case-control: Cases and controls",
    ),
)
TWO_BY_TWO = grid("Counts", ["Cases", "Non-cases"], ["Exposed", "Unexposed"], _PASTE)

OUTCOME = Field("outcome", "Outcome", "column")
EXPOSURE = Field("exposure", "Exposure", "column", required=True)
STRATA = Field("by", "Strata", "columns", "Tick any that the result should be adjusted for.")
COUNT = Field("count", "Column of counts", "column", "Only if a row stands for several subjects.")
CUTS = Field("cut", "Cut-points", "cuts", "Each band starts at its cut-point.", of=["exposure", "by"])
CASE = Field("case", "A case is", "levels", of=["outcome", "first"])
SIDES_OF_COLUMNS = [
    CASE,
    Field("noncase", "A non-case is", "levels", of=CASE.of),
    Field("exposed", "Exposed is", "levels", of=["exposure"]),
    Field("reference", "Unexposed is", "levels", of=["exposure"]),
]
LEVELS = Section(
    "Levels and cut-points",
    [*SIDES_OF_COLUMNS, CUTS],
    FILE,
    True,
    help="Those of the columns chosen above. Yes and no are understood.",
)
READING = Section(
    "How the file is read",
    [
        Field("where", "Only the rows where", "text", placeholder="age>=65"),
        Field("missing", "Missing is", "text", "A further code, such as 9 or age=99."),
        Field("blank", "An empty cell is", "choice", choices=choices(": Not said", "missing: Missing", "no: No")),
        Field("sheet", "Sheet", "text"),
        Field("lines", "Only lines", "text", placeholder="1:20"),
        Field("decimal", "Decimal mark", "choice", choices=choices(": Guess", ".: Point", ",: Comma")),
        Field("delimiter", "Separator", "text"),
        Field("encoding", "Text encoding", "text", placeholder="cp1252"),
    ],
    FILE,
    folded=True,
)


def _options(*fields: Field, title: str = "Design, level, method and margin") -> Section:
    return Section(title, fields, folded=True)


TABLE = Form(
    "table",
    "analyze",
    "2×2 table",
    "Compare two groups: an outbreak, a cohort, a trial or a case-control study.",
    [
        TWO_BY_TWO,
        Section(
            "Columns",
            [
                OUTCOME,
                Field("exposure", "Exposures", "columns", "With none ticked, all that are yes/no."),
                STRATA,
                COUNT,
            ],
            FILE,
        ),
        LEVELS,
        _options(
            DESIGN,
            _measure(_RD, _RR, _OR, "par: Population attributable risk", "paf: Population attributable fraction"),
            *(LEVEL, _method("tables"), MARGIN, SIDES, GOOD, CHECK),
        ),
        READING,
    ],
)

_A_PAIR, _A_SUBJECT = {"row": [""]}, {"row": ["subject"]}
PAIRS = Form(
    "pairs",
    "pairs",
    "Pairs",
    "Before and after, two tests on the same people, or cases with their matched controls.",
    [
        grid(
            "Counts of pairs",
            ["Second positive", "Second negative"],
            ["First positive", "First negative"],
            "Count pairs, not people. In a case-control study the first is the case, and positive is exposed.",
        ),
        Section(
            "Columns",
            [
                Field("row", "Each row is", "choice", choices=choices(": A pair", "subject: One subject"), flag=""),
                *only(
                    _A_PAIR, *(Field(n, f"{n.title()} member", "column", required=True) for n in ("first", "second"))
                ),
                *only(_A_SUBJECT, Field("match", "Pair or set", "column", required=True)),
                *only(_A_SUBJECT, replace(OUTCOME, required=True), EXPOSURE),
                COUNT,
            ],
            FILE,
        ),
        LEVELS,
        _options(
            replace(
                DESIGN,
                choices=choices(
                    ": As the data suggest", "case-control: A case and its control", "cohort: Exposed and unexposed"
                ),
            ),
            *(_measure("rd: Difference", "rr: Ratio", _OR), LEVEL, _method("pairs"), MARGIN, SIDES, GOOD, CHECK),
        ),
        READING,
    ],
)

PER = Field("per", "Rates per", help="An amount of person-time, such as 1000.")
RATES = Form(
    "rates",
    "rates",
    "Rates",
    "Events in person-time: two rates, one rate, or a standardized ratio.",
    [
        grid(
            "Events and time",
            ["Events", "Person-time"],
            ["Exposed", "Unexposed"],
            "For one rate, fill in one row.",
            "time",
        ),
        Section(
            "Columns",
            [
                replace(OUTCOME, label="Events", help="A count of events, or a yes/no outcome."),
                Field("time", "Person-time", "column"),
                *(replace(EXPOSURE, required=False), STRATA, COUNT),
            ],
            FILE,
        ),
        Section(
            "Person-time from dates",
            [
                Field("entry", "Date of entry", "column"),
                Field("exit", "Date of exit", "column"),
                Field("time-unit", "Unit of time", "choice", choices=choices(": Years", "days: Days")),
                Field(
                    "dates", "03/04/2015 is", "choice", choices=choices(": Not said", "dmy: 3 April", "mdy: March 4")
                ),
                Field("inclusive", "Count both the first and the last day", "switch"),
            ],
            FILE,
            folded=True,
            help="Use these in place of a column of person-time.",
        ),
        Section("", [PER, Field("smr", "The time is an expected count (an SMR)", "switch")]),
        LEVELS,
        _options(
            *(_measure("rr: Rate ratio", "rd: Rate difference"), LEVEL, _method("rates")),
            Field("null", "Margin", help="A ratio, such as 0.7; or a difference of rates."),
            *(SIDES, GOOD, CHECK),
            title="Level, method and margin",
        ),
        READING,
    ],
)

_A_STUDY = {"row": [""]}
_NUMBERS = ["Group 1: events", "Group 1: the second number", "Group 2: events", "Group 2: the second number"]
POOL = Form(
    "pool",
    "pool",
    "Pooling",
    "One answer from many tables: a meta-analysis, or the strata of a trial.",
    [
        Section(
            "Studies",
            [
                Field(
                    "studies",
                    "One study a line",
                    "lines",
                    "Its name; then events and total in group 1, the treated or exposed; then the same in group 2.",
                    flag="",
                    when=TYPED,
                    required=True,
                    placeholder="First trial 4 123 11 139\nSecond trial 6 306 29 303",
                ),
                Field(
                    "row", "Each row is", "choice", "", choices(": A study", "subject: A subject, or a count"), "", FILE
                ),
                Field(
                    "beside",
                    "The number after the events is",
                    "choice",
                    choices=choices(": The total", "cells: The non-events", "rates: The person-time"),
                    flag="",
                    when=_A_STUDY,
                ),
                *(
                    Field(f"number{i}", label, "column", flag="groups", when={**FILE, **_A_STUDY}, required=True)
                    for i, label in enumerate(_NUMBERS, 1)
                ),
                *only({**FILE, **_A_SUBJECT}, replace(OUTCOME, required=True), EXPOSURE, COUNT),
                replace(STRATA, label="Studies or strata", help="", when=FILE),
                _measure(_RD, _OR, usual="Risk ratio, or rate ratio"),
            ],
        ),
        replace(LEVELS, when={**FILE, **_A_SUBJECT}),
        _options(
            *only({"beside": ["", "cells"]}, _method("strata"), MARGIN),
            *only({"beside": ["rates"]}, _method("strata of rates", "rate-method"), PER),
            Field("rate-null", "Margin", flag="null", when={"beside": ["rates"]}),
            *(LEVEL, SIDES, GOOD, CHECK),
            title="Level, method and margin",
        ),
        READING,
    ],
)


def _assumed(flag: str, when: str, *labels: str) -> list[Field]:
    return [
        Field(f"{flag}-{when}-{i}", label, "text", flag=flag, when={"bias": [when]}, required=True)
        for i, label in enumerate(labels, 1)
    ]


_RATES = ("sensitivity", "specificity")
_COMPARED = {"exposure": ("cases", "non-cases"), "outcome": ("the exposed", "the unexposed")}
BIAS = Form(
    "bias",
    "bias",
    "Bias",
    "How wrong could the result be, through misclassification, selection or a confounder that was not measured?",
    [
        TWO_BY_TWO,
        Section("Columns", [OUTCOME, replace(EXPOSURE, required=False), COUNT], FILE),
        Section(
            "What you assume",
            [
                DESIGN,
                Field(
                    "bias",
                    "Bias",
                    "choice",
                    choices=choices(
                        ": None: give the E-value",
                        "exposure: The exposure is misclassified",
                        "outcome: The outcome is misclassified",
                        "selection: Selection into the study",
                        "confounder: An unmeasured confounder",
                    ),
                    flag="",
                ),
                Field(
                    "errors",
                    "The errors are",
                    "choice",
                    choices=choices("same: The same in both groups", "own: Different in the two groups"),
                    flag="",
                    when={"bias": ["exposure", "outcome"]},
                ),
                *(Field(rate, rate.title(), "text", when={"errors": ["same"]}, required=True) for rate in _RATES),
                *only(
                    {"errors": ["own"]},
                    *(
                        each
                        for bias, groups in _COMPARED.items()
                        for rate in _RATES
                        for each in _assumed(rate, bias, *(f"{rate.title()} in {group}" for group in groups))
                    ),
                ),
                *_assumed(
                    "selection",
                    "selection",
                    *(
                        f"Chance of entry: {row} {kind}"
                        for row in ("exposed", "unexposed")
                        for kind in ("cases", "non-cases")
                    ),
                ),
                *_assumed(
                    "confounder",
                    "confounder",
                    *("Its prevalence in the exposed", "Its prevalence in the unexposed", "Its effect on the outcome"),
                ),
                Field(
                    "rare",
                    "The outcome is",
                    "choice",
                    "The E-value of an odds ratio needs this.",
                    choices(": Not said", "yes: Rare", "no: Common"),
                    when={"design": ["case-control"]},
                ),
            ],
            help="Give each as a number, such as 0.85; or as a range, such as uniform(0.8, 0.9), "
            "triangular(0.7, 0.85, 0.9) or beta(25, 3).",
        ),
        LEVELS,
        _options(
            *only(
                {"bias": ["exposure", "outcome", "selection", "confounder"]},
                _measure(_RD, _RR, _OR, usual="The usual ratio"),
            ),
            LEVEL,
            Field(
                "correlation",
                "Correlation between the groups' draws",
                when={"bias": ["exposure", "outcome", "confounder"]},
            ),
            Field(
                "method",
                "Method",
                "choice",
                "This applies to distributions. The interval of Fox, MacLehose and Lash can be much too narrow.",
                choices(": The usual one", "fox: Fox, MacLehose and Lash, to match other software"),
                when={"bias": ["exposure", "outcome", "selection", "confounder"]},
            ),
            title="Measure, level and method",
        ),
        READING,
    ],
)

DIAGNOSTIC = Form(
    "diagnostic",
    "diagnostic",
    "Diagnostic test",
    "Sensitivity, specificity, predictive values and likelihood ratios.",
    [
        grid("Counts", ["Diseased", "Healthy"], ["Test positive", "Test negative"], _PASTE),
        Section(
            "Columns", [Field("test", "Test", "column"), Field("gold", "Reference standard", "column"), COUNT], FILE
        ),
        Section(
            "Levels and cut-points",
            [
                Field("cut", "Cut-points", "cut-points", "The test is positive from each upwards.", of=["test"]),
                *(Field(name, f"{name.title()} is", "levels", of=["test"]) for name in ("positive", "negative")),
                *(Field(name, f"{name.title()} is", "levels", of=["gold"]) for name in ("diseased", "healthy")),
            ],
            FILE,
            folded=True,
        ),
        Section(
            "",
            [
                Field("prevalence", "Prevalence, %", "percent", "For predictive values in another population."),
                replace(DESIGN, choices=choices(": One sample", "case-control: Diseased and healthy were chosen")),
                LEVEL,
            ],
        ),
        READING,
    ],
)


def _for(study: str, *fields: Field) -> list[Field]:
    return only({"study": study.split()}, *fields)


def _study(*more: str) -> Field:
    listed = choices("groups: Two groups", *more, "pairs: Matched pairs", "rates: Two rates", "one: One proportion")
    return Field("study", "Study", "choice", choices=listed, flag="")


_OF_GROUPS = _for("groups pairs", _measure(_RD, _RR, _OR, usual=""))
_OF_RATES = _for(
    "rates", replace(_measure("rr: Rate ratio", "rd: Rate difference", usual=""), name="of", flag="measure")
)
PLAN = Form(
    "plan",
    "plan",
    "Study size",
    "How many subjects? By the exact power or width of the interval that you will report.",
    [
        Section(
            "What you expect",
            [
                _study("case-control: Cases and controls"),
                *_for(
                    "groups pairs", Field("p1", "Risk in group 1, the treated or exposed, %", "percent", required=True)
                ),
                *_for("groups pairs", Field("p2", "Risk in group 2, %", "percent", required=True)),
                *_for("pairs", Field("phi", "Correlation within a pair", required=True)),
                *_for("one", Field("share", "Proportion, %", "percent", flag="p1", required=True)),
                *_for("case-control", Field("exposure", "Controls exposed, %", "percent", required=True)),
                *_for("case-control", Field("effect", "Odds ratio", required=True)),
                *_for("rates", *(Field(f"rate{i}", f"Rate in group {i}", required=True) for i in (1, 2))),
                *(*_OF_GROUPS, *_OF_RATES),
            ],
        ),
        Section(
            "What you want",
            [
                Field("power", "Power, %", "percent", placeholder="80"),
                Field(
                    "width",
                    "Or a width from limit to limit",
                    "margin",
                    "In percentage points for a risk difference or a proportion; on the log scale for a ratio.",
                ),
                *_for("groups case-control rates", Field("ratio", "Size of group 2 over group 1", placeholder="1")),
                Field("dropout", "Dropout, %", "percent", placeholder="0"),
            ],
        ),
        _options(
            *(LEVEL, MARGIN, SIDES),
            *_for("groups case-control", _method("tables")),
            *_for("pairs", _method("pairs", "pair-method")),
            *_for("rates", _method("rates", "rate-method")),
            *_for("one", _method("proportions", "share-method")),
            Field("n1", "A size that you already have", "count", "Of group 1. The answer is then its power."),
            title="Level, margin and method",
        ),
    ],
    takes_file=False,
    button="Find the size",
)

TRUST = Form(
    "trust",
    "recommend",
    "Which interval?",
    "Which interval can I trust? Every method's exact coverage at your sample size. Ask before you see the outcomes.",
    [
        Section(
            "Your study",
            [
                _study(),
                *_for("groups", *(Field(f"n{i}", f"Size of group {i}", "count", required=True) for i in (1, 2))),
                *_for("pairs", Field("pairs", "Pairs", "count", required=True)),
                *_for("rates", *(Field(f"t{i}", f"Person-time of group {i}", required=True) for i in (1, 2))),
                *_for("one", Field("n", "Size", "count", required=True)),
                *(*_OF_GROUPS, *_OF_RATES),
                *_for(
                    "groups pairs one",
                    Field("least", "Lowest plausible risk, %", "percent", flag="risks", placeholder="0"),
                ),
                *_for(
                    "groups pairs one",
                    Field("most", "Highest plausible risk, %", "percent", flag="risks", placeholder="100"),
                ),
                *_for("rates", Field("fewest", "Fewest events expected in a group", flag="expected", placeholder="0")),
                *_for("rates", Field("events", "Most events expected in a group", flag="expected", placeholder="20")),
                Field(
                    "standard",
                    "Coverage must hold",
                    "choice",
                    choices=choices(
                        ": On each side, in every region of risks", "strict: Always", "average: On average"
                    ),
                ),
                LEVEL,
            ],
        )
    ],
    takes_file=False,
    button="Compare the methods",
)

FORMS = {form.name: form for form in (TABLE, PAIRS, RATES, POOL, BIAS, DIAGNOSTIC, PLAN, TRUST)}
