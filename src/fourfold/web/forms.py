"""How each form lays out its command's settings. A setting that is not placed here gets a field all the same."""

from __future__ import annotations

from dataclasses import replace

from ..settings import designs, estimation, files
from ..settings.common import ALTERNATIVE, CHECK, CONTRASTS, DESIGN, GOOD, LEVEL, MEASURE, METHOD, NULL, PER
from ..settings.files import BY, COUNT, EXPOSURE, OUTCOME
from ..settings.spelling import Setting
from .fields import FILE, TYPED, Choice, Field, Fields, Form, Section, grid, only, selector

_PASTE = "Type the counts, or paste them from a spreadsheet."
_IN_POINTS = "For non-inferiority: a difference in percentage points, such as -10, or a ratio, such as 0.8."
_TWO_BY_TWO = grid("Counts", ["Cases", "Non-cases"], ["Exposed", "Unexposed"], _PASTE)
_EVERY_MEASURE = "All that apply"


def _count(make: Fields) -> Field:
    return make(COUNT, help="Only if a row stands for several subjects.")


def _strata(make: Fields) -> Field:
    return make(BY, help="Tick any that the result should be adjusted for.")


def _levels(make: Fields) -> Section:
    fields = [make(each, of=["outcome", "first"]) for each in (files.CASE, files.NONCASE)]
    fields += [make(each, of=["exposure"]) for each in (files.EXPOSED, files.REFERENCE)]
    fields.append(make(files.CUT, help="Each band starts at its cut-point.", of=["exposure", "by"]))
    about = "These are the levels of the columns chosen above. Yes and no are understood."
    return Section("Levels and cut-points", fields, FILE, folded=True, help=about)


def _level(make: Fields) -> Field:
    return make(LEVEL, placeholder="95")


def _verdict(make: Fields) -> list[Field]:
    return [make(ALTERNATIVE, ""), make(GOOD), make(CHECK)]


def _table(make: Fields) -> Form:
    exposures = make(EXPOSURE, label="Exposures", type="columns", help="With none ticked, all that are yes/no.")
    options = [make(DESIGN, ""), make(MEASURE, _EVERY_MEASURE), _level(make), *make.method("tables")]
    sections = [
        _TWO_BY_TWO,
        Section("Columns", [make(OUTCOME), exposures, _strata(make), _count(make)], FILE),
        _levels(make),
        Section(
            "Design, level, method and margin", [*options, make(NULL, help=_IN_POINTS), *_verdict(make)], folded=True
        ),
    ]
    about = "Compare two groups: an outbreak, a cohort, a trial or a case-control study."
    return Form("table", make.command, "2×2 table", about, sections)


def _pairs(make: Fields) -> Form:
    columns = [
        selector("row", "Each row is", ": A pair", "subject: One subject"),
        *only({"row": [""]}, *(make(each, required=True) for each in (files.FIRST, files.SECOND))),
        *only({"row": ["subject"]}, *(make(each, required=True) for each in (files.MATCH, OUTCOME, EXPOSURE))),
        _count(make),
    ]
    options = [make(DESIGN, "As the data suggest"), make(MEASURE, _EVERY_MEASURE), _level(make), *make.method("pairs")]
    sections = [
        grid(
            "Counts of pairs",
            ["Second positive", "Second negative"],
            ["First positive", "First negative"],
            "Count pairs, not people. In a case-control study the first is the case, and positive is exposed.",
        ),
        Section("Columns", columns, FILE),
        _levels(make),
        Section(
            "Design, level, method and margin", [*options, make(NULL, help=_IN_POINTS), *_verdict(make)], folded=True
        ),
    ]
    about = "Before and after, two tests on the same people, or cases with their matched controls."
    return Form("pairs", make.command, "Pairs", about, sections)


def _rates(make: Fields) -> Form:
    events = make(OUTCOME, label="Events", help="A count of events, or a yes/no outcome.")
    dates = [make(files.ENTRY), make(files.EXIT), make(files.TIME_UNIT, ""), make(files.DATES), make(files.INCLUSIVE)]
    margin = make(NULL, help="A ratio, such as 0.7; or a difference of rates.")
    options = [make(MEASURE, _EVERY_MEASURE), _level(make), *make.method("rates"), margin, *_verdict(make)]
    sections = [
        grid(
            "Events and time",
            ["Events", "Person-time"],
            ["Exposed", "Unexposed"],
            "For one rate, fill in one row.",
            "time",
        ),
        Section("Columns", [events, make(files.TIME), make(EXPOSURE), _strata(make), _count(make)], FILE),
        Section("Person-time from dates", dates, FILE, True, help="Use these in place of a column of person-time."),
        Section("", [make(PER, help="An amount of person-time, such as 1000."), make(estimation.SMR)]),
        _levels(make),
        Section("Level, method and margin", options, folded=True),
    ]
    about = "Events in person-time: two rates, one rate, or a standardized ratio."
    return Form("rates", make.command, "Rates", about, sections)


def _pool(make: Fields) -> Form:
    studies = Field(
        "studies",
        "One study a line",
        "lines",
        help="Its name; then events and total in group 1, the treated or exposed; then the same in group 2.",
        when=TYPED,
        required=True,
        placeholder="First trial 4 123 11 139\nSecond trial 6 306 29 303",
    )
    a_study = {"row": [""]}
    has_rates = {"beside": ["rates"]}
    beside = [": The total", "cells: The non-events", "rates: The person-time"]
    labels = [f"Group {group}: {what}" for group in (1, 2) for what in ("events", "the second number")]
    numbers = [
        make(files.GROUPS, name=f"number{i}", label=label, type="column", required=True)
        for i, label in enumerate(labels, 1)
    ]
    fields = [
        studies,
        selector("row", "Each row is", ": A study", "arm: One arm", "subject: A subject, or a count", when=FILE),
        selector("beside", "The number after the events is", *beside, when=a_study),
        *only({**FILE, **a_study}, *numbers),
        *only({"row": ["arm"]}, make(files.EVENTS, required=True), make(files.OUT_OF, required=True)),
        *only({"row": ["subject"]}, make(OUTCOME, required=True), _count(make)),
        make(EXPOSURE, required=True, when={"row": ["arm", "subject"]}),
        make(BY, label="Studies or strata", when=FILE),
        make(MEASURE, "Risk ratio, or rate ratio"),
    ]
    options = [
        *only({"beside": ["", "cells"]}, *make.method("strata"), make(NULL, help=_IN_POINTS)),
        *only(has_rates, *make.method("strata of rates", "rate-method"), make(PER)),
        make(NULL, name="rate-null", type="number", when=has_rates),
        _level(make),
        *_verdict(make),
    ]
    sections = [
        Section("Studies", fields),
        replace(_levels(make), when={**FILE, "row": ["arm", "subject"]}),
        Section("Level, method and margin", options, folded=True),
    ]
    about = "One answer from many tables: a meta-analysis, or the strata of a trial."
    return Form("pool", make.command, "Pooling", about, sections, without=[files.CELLS, files.RATES, files.STUDY])


def _bias(make: Fields) -> Form:
    def parts(setting: Setting, bias: str, labels: list[str]) -> list[Field]:
        return [
            make(setting, name=f"{setting.name}-{bias}-{i}", label=label, when={"bias": [bias]}, required=True)
            for i, label in enumerate(labels, 1)
        ]

    rates = estimation.SENSITIVITY, estimation.SPECIFICITY
    compared = {"exposure": ("cases", "non-cases"), "outcome": ("the exposed", "the unexposed")}
    own_rates = [
        each
        for bias, groups in compared.items()
        for rate in rates
        for each in parts(rate, bias, [f"{rate.label} in {group}" for group in groups])
    ]
    cells = [f"Chance of entry: {row} {kind}" for row in ("exposed", "unexposed") for kind in ("cases", "non-cases")]
    confounder = ["Its prevalence in the exposed", "Its prevalence in the unexposed", "Its effect on the outcome"]
    assumed = [
        make(DESIGN, ""),
        selector(
            "bias", "Bias", ": None: give the E-value", "exposure: The exposure is misclassified",
            "outcome: The outcome is misclassified", "selection: Selection into the study",
            "confounder: An unmeasured confounder",
        ),
        selector(
            "errors", "The errors are", "same: The same in both groups", "own: Different in the two groups",
            when={"bias": list(compared)},
        ),
        *(make(rate, when={"errors": ["same"]}, required=True) for rate in rates),
        *only({"errors": ["own"]}, *own_rates),
        *parts(estimation.SELECTION, "selection", cells),
        *parts(estimation.CONFOUNDER, "confounder", confounder),
        make(estimation.RARE, help="The E-value of an odds ratio needs this.", when={"design": ["case-control"]}),
    ]  # fmt: skip
    has_bias = {"bias": [*compared, "selection", "confounder"]}
    options = [
        make(MEASURE, "The usual ratio", when=has_bias),
        _level(make),
        make(estimation.CORRELATION, when={"bias": [*compared, "confounder"]}),
        make(METHOD, "", help="The interval of Fox, MacLehose and Lash can be much too narrow.", when=has_bias),
        make(NULL, help="The value to compare with: a difference in percentage points, or a ratio."),
    ]
    forms = "Give each as a number, such as 0.85; or as uniform(0.8, 0.9), triangular(0.7, 0.85, 0.9) or beta(25, 3)."
    sections = [
        _TWO_BY_TWO,
        Section("Columns", [make(OUTCOME), make(EXPOSURE), _count(make)], FILE),
        Section("What you assume", assumed, help=forms),
        _levels(make),
        Section("Measure, level and method", options, folded=True),
    ]
    about = "How wrong could the result be, through misclassification, selection or a confounder that was not measured?"
    without = [estimation.MISCLASSIFIED, estimation.ESTIMATE, estimation.LOWER, estimation.UPPER]
    return Form("bias", make.command, "Bias", about, sections, without)


def _diagnostic(make: Fields) -> Form:
    levels = [make(files.CUT, help="The test is positive from each upwards.", of=["test"])]
    levels += [make(each, of=["test"]) for each in (files.POSITIVE, files.NEGATIVE)]
    levels += [make(each, of=["gold"]) for each in (files.DISEASED, files.HEALTHY)]
    prevalence = make(estimation.PREVALENCE, help="For predictive values in another population.")
    sections = [
        grid("Counts", ["Diseased", "Healthy"], ["Test positive", "Test negative"], _PASTE),
        Section("Columns", [make(files.TEST), make(files.GOLD), _count(make)], FILE),
        Section("Levels and cut-points", levels, FILE, folded=True),
        Section("", [prevalence, make(DESIGN, ""), _level(make)]),
    ]
    about = "Sensitivity, specificity, predictive values and likelihood ratios."
    return Form("diagnostic", make.command, "Diagnostic test", about, sections)


def _for(study: str, *fields: Field) -> list[Field]:
    return only({"study": study.split()}, *fields)


def _study(*more: str) -> Field:
    return selector(
        "study", "Study", "groups: Two groups", *more, "pairs: Matched pairs", "rates: Two rates", "one: One proportion"
    )


def _measures(make: Fields) -> list[Field]:
    of_risks = make(MEASURE, choices=[Choice(*item) for item in CONTRASTS.items()])
    of_rates = make(MEASURE, name="of", choices=[Choice("rr", "Rate ratio"), Choice("rd", "Rate difference")])
    return [*_for("groups pairs", of_risks), *_for("rates", of_rates)]


def _plan(make: Fields) -> Form:
    expected = [
        _study("case-control: Cases and controls"),
        *_for("groups pairs", make(designs.P1, required=True), make(designs.P2, required=True)),
        *_for("pairs", make(designs.PHI, required=True)),
        *_for("one", make(designs.P1, name="share", label="Proportion, %", required=True)),
        *_for("case-control", make(designs.SHARE_EXPOSED, name="exposure", required=True)),
        *_for("case-control", make(designs.EFFECT, label="Odds ratio", required=True)),
        *_for("rates", make(designs.RATE1, required=True), make(designs.RATE2, required=True)),
        *_measures(make),
    ]
    wanted = [
        make(designs.POWER, placeholder="80"),
        make(
            designs.WIDTH,
            help="In percentage points for a risk difference or a proportion; on the log scale for a ratio.",
        ),
        *_for("groups case-control rates", make(designs.RATIO, placeholder="1")),
        make(designs.DROPOUT, placeholder="0"),
    ]
    options = [
        *(_level(make), make(NULL, help=_IN_POINTS), make(ALTERNATIVE, "")),
        *_for("groups case-control", *make.method("tables")),
        *_for("pairs", *make.method("pairs", "pair-method")),
        *_for("rates", *make.method("rates", "rate-method")),
        *_for("one", *make.method("proportions", "share-method")),
        make(designs.N1, help="Of group 1. The answer is then its power."),
        *_for("groups case-control rates", make(designs.N2)),
    ]
    sections = [
        Section("What you expect", expected),
        Section("What you want", wanted),
        Section("Level, margin and method", options, folded=True),
    ]
    about = "How many subjects? By the exact power or width of the interval that you will report."
    return Form("plan", make.command, "Study size", about, sections, [DESIGN], "Find the size")


def _trust(make: Fields) -> Form:
    def end(setting: Setting, name: str, label: str, usual: str) -> Field:
        control = "percent" if setting is designs.RISKS else "number"
        return make(setting, name=name, label=label, type=control, placeholder=usual)

    fields = [
        _study(),
        *_for("groups", make(designs.N1, required=True), make(designs.N2, required=True)),
        *_for("pairs", make(designs.N_PAIRS, name="pairs", required=True)),
        *_for("rates", make(designs.T1, required=True), make(designs.T2, required=True)),
        *_for("one", make(designs.N, required=True)),
        *_measures(make),
        *_for("groups pairs one", end(designs.RISKS, "least", "Lowest plausible risk, %", "0")),
        *_for("groups pairs one", end(designs.RISKS, "most", "Highest plausible risk, %", "100")),
        *_for("rates", end(designs.EXPECTED, "fewest", "Fewest events expected in a group", "0")),
        *_for("rates", end(designs.EXPECTED, "events", "Most events expected in a group", "20")),
        make(designs.STANDARD, ""),
        _level(make),
    ]
    about = "Each method's exact coverage at your sample size. Ask before you see the outcomes."
    sections = [Section("Your study", fields)]
    return Form(
        "trust", make.command, "Which interval?", about, sections, [designs.SHARE_EXPOSED], "Compare the methods"
    )


_LAYOUTS = [
    *((_table, estimation.ANALYZE), (_pairs, estimation.PAIRS), (_rates, estimation.RATES), (_pool, estimation.POOL)),
    *(
        (_bias, estimation.BIAS),
        (_diagnostic, estimation.DIAGNOSTIC),
        (_plan, designs.PLAN),
        (_trust, designs.RECOMMEND),
    ),
]
FORMS = {form.name: form for form in (lay_out(Fields(command)) for lay_out, command in _LAYOUTS)}
