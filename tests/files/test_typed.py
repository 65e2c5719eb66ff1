"""Tables typed or pasted into a sheet, as their users make them. In the texts here, a bar ends a row."""

import csv
import io
import random
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import fourfold as ff

HEAD = ",Experimental,,Control,|Study or Subgroup,Events,Total,Events,Total"
A, B, C = "Adams 2001,12,50,20,52", "Baker 2004,5,41,9,40", "Chen 2008,30,210,44,205"
ONE, TWO, THREE, WITHOUT_B = "12 38 20 32", "17 74 29 63", "47 254 73 224", "42 218 64 193"
REVMAN = ',Experimental,,Control,,,Risk Ratio|Study or Subgroup,Events,Total,Events,Total,Weight,"M-H, Fixed, 95% CI"'
RATIO = ',26.8%,"0.62 [0.34, 1.14]"'
FRACTIONS = "Study,Treatment n/N,Control n/N|Adams 2001,12/50,20/52"
TIMED = ",Drug,,Placebo,|Study,Events,Person-years,Events,Person-years|Adams,12,500,20,300"
ARMS = "Study,Arm,Events,Total|Adams,Drug,12,50|Adams,Placebo,20,52"
SMOKERS = "14 7 12 27"


def closing(name, x1, n1, x2, n2):
    """The rows with which RevMan ends a subgroup or an analysis."""
    return (
        f'{name} (95% CI),,{n1},,{n2}{RATIO}|Total events,{x1},,{x2},,,|"Heterogeneity: Chi² = 0.14, df = 2; I² = 0%"|'
        "Test for overall effect: Z = 2.71 (P = 0.007)"
    )


@pytest.fixture
def command(run, write):
    def call(name, text, arguments=""):
        path = write(text.replace("|", "\n") + "\n")
        return run(name, path, *map(Path, shlex.split(arguments)), "--format csv")

    return call


def cells(outcome, names="abcd"):
    return " ".join(outcome.rows[0][name].removesuffix(".0") for name in names)


def figures(name, outcome):
    """The counts that a command used, or the sensitivity that it found."""
    return cells(outcome, {"rates": ["x1", "t1", "x2", "t2"], "diagnostic": ["estimate"]}.get(name, "abcd"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{HEAD}|{A}", ONE),
        (f"{HEAD}|{A}|Total,12,50,20,52", ONE),
        (f"{HEAD.replace('Experimental,,Control', 'Control,,Experimental')}|{A}", "20 32 12 38"),
        (f"{REVMAN}|{A}{RATIO}|{closing('Total', 12, 50, 20, 52)}", ONE),
        (
            f"{REVMAN}|1.1.1 Adults|{A}{RATIO}|{B}{RATIO}|{closing('Subtotal', 17, 91, 29, 92)}||1.1.2 Children|"
            f"{C}{RATIO}|{closing('Subtotal', 30, 210, 44, 205)}|{closing('Total', 47, 301, 73, 297)}",
            THREE,
        ),
        (f"{REVMAN}|Zed 2000,0,10,0,12,,Not estimable|{A}{RATIO}", "12 48 20 44"),
        (f"{HEAD}|{A}|Baker,NR,41,9,40|{C}|Total,42,301,73,297", WITHOUT_B),
        (f"{HEAD}|Baker,NR,NR,NR,NR|{A}|{C}", WITHOUT_B),
        (f"{HEAD}|Adams,12ᵃ,50,20²,52*|{B}|Total†,17,91,29,92", TWO),
        (f",Drugᵃ,,Placebo*,|Study,Events†,Total,Events,Total‡|{A}|{B}", TWO),
        (f"{ARMS}|Baker†,Drug*,5,41|Baker,Placebo,9,40", TWO),
        (f"{ARMS}|Baker,Drug,NR,41|Baker,Placebo,9,40", ONE),
        (f"{FRACTIONS}|Baker,5/41ᵃ,9*/40|Chen,30/210 (14.3%),44/205 (21.5)|Total,47/301,73/297", THREE),
        ("Study,Year,Treatment,Control|Adams,2001/02,12/50,20/52|Baker,2004,5/41,9/40", TWO),
        (",Drug,,Placebo,,|Study,Events,N,Events,N,Year|Adams,12,50,20,52,2001|Baker,5,41,9,40,2004", TWO),
        (",Drug,,Placebo,|Study,n (%),N,n (%),N|Adams,12 (24),50,20 (38),52|Baker,5 (12),41,9 (23),40", TWO),
        (",Drug,,,Placebo,,|Study,Events,N,%,Events,N,%|Adams,12,50,24,20,52,38|Baker,5,41,12,9,40,23", TWO),
        (f",Drug,,Placebo,|Study,n,N,n,N|{A}|{B}", TWO),
        (",Drug,,Placebo,|Site,Ill,Well,Ill,Well|ALL,12,38,20,32|AML,5,36,9,31", TWO),
        ("Band,,Ill,Well|All Saints,Drug,2,18|,Placebo,2,18|Oslo,Drug,16,84|,Placebo,16,84", "18 102 18 102"),
        (f"{HEAD}|{A}|{B}|All studies,17,91,29,92", TWO),
        (",Drug,Placebo|ALL,12/50,20/52", ONE),
        (",Ill*,Well|Exposed†,14,7|Unexposed,12,27|Total*,26,34", SMOKERS),
        (
            "smoker * ill Crosstabulation|,,,ill,,Total|,,,No,Yes,|smoker,No,Count,27,12,39|"
            ",,% within smoker,69.2%,30.8%,100.0%|,,Adjusted Residual,2.7,-2.7,|,Yes,Count,7,14,21|"
            ",,% within smoker,33.3%,66.7%,100.0%|,,Adjusted Residual,-2.7,2.7,|Total,,Count,34,26,60",
            SMOKERS,
        ),
        ("            Ill   Well|Exposed      14      7|Unexposed    12     27", SMOKERS),
        ("Table 1|   Ill   Not ill   Total|Exposed  14  7  21|Not exposed  12  27  39|Total  26  34  60", SMOKERS),
        ("      ill|smoker no yes|   no  27  12|   yes  7  14", SMOKERS),
        ("   smoker|ill  0  1|  0 27  7|  1 12 14", SMOKERS),
        ("ill     no  yes|smoker         |no      27   12|yes      7   14", SMOKERS),
        ("      ill|smoker  no yes|   no  270 120|   yes  70 140", "140 70 120 270"),
    ],
)
@pytest.mark.parametrize("name", ["analyze", "pool"])
def test_read_rightly(command, name, text, expected):
    assert cells(command(name, text, "--measure rd" + " --method wald" * (name == "analyze"))) == expected


def test_bias_takes_one_study(command):
    assert float(command("bias", f"{HEAD}|{A}").rows[0]["estimate"]) == pytest.approx(0.624)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("diagnostic", ",Disease present,Disease absent|Test positive,45,20|Test negative,5,130", "0.9"),
        ("diagnostic", ",Test negative,Test positive|Disease absent,130,20|Disease present,5,45", "0.9"),
        ("diagnostic", ",,Rapid test,|,,Positive,Negative|Reference standard,Positive,45,5|,Negative,20,130", "0.9"),
        ("diagnostic", ",Test positive,Total|Diseased,45,50|Healthy,20,150", "0.9"),
        ("diagnostic", ",Diseased,Healthy|Positive,45/50,20/150", "0.9"),
        ("rates", TIMED, "12 500 20 300"),
        ("rates", f"{TIMED}|ALL,5,410²,9,400|Total,17,910,29,700", "17 910 29 700"),
        ("rates", f"{TIMED}|Baker,5,NR,9,400", "12 500 20 300"),
        ("rates", "Study,Drug (events/person-years),Placebo (events/person-years)|RATE-AF,5/41,9/40", "5 41 9 40"),
        ("rates", ",Exposed,Unexposed|Cases,41*,15|Person-years,2801,1901|Rate per 1000,14.6,7.9", "41 2801 15 1901"),
    ],
)
def test_read_rightly_by_other_commands(command, name, text, expected):
    assert figures(name, command(name, text)) == expected


@pytest.mark.parametrize(
    ("name", "text", "advice", "expected"),
    [
        ("pool", f"{HEAD}|{A}|Baker,-,41,9,40|{C}", "--missing=-", WITHOUT_B),
        ("pool", f"{HEAD}|{A}|Overall,12,50,20,52", "--totals", ONE),
        (
            "pool",
            f"{ARMS}|Baker,Drug,5,41|Baker,Placebo,9,40|Overall,Drug,18,93|Overall,Placebo,29,92",
            "--no-totals",
            "35 149 58 126",
        ),
        ("pool", ",Ill,Well|Staff,12,27|Patients,14,70", "--exposed Staff --reference Patients", "12 27 14 70"),
        ("pool", ",Ill,Well|Tea,14,7|Patients,26,34", "--count Patients", SMOKERS),
        ("pool", ",Tea,,Milk,|Study,Events,N,Events,N|ACTIVE,12,50,20,52|Women,5,41,9,40", "--exposed Tea", TWO),
        ("diagnostic", ",PCR positive,PCR negative|Culture +,45,5|Culture -,20,130", "--transpose", "0.9"),
        ("diagnostic", ",Diseased,Healthy|Negative,5/50,130/150", "--positive 'the rest'", "0.9"),
        ("diagnostic", ",Test negative,Total|Diseased,5,50|Healthy,130,150", "--positive 'the rest'", "0.9"),
        ("rates", f"{TIMED}|Baker,5,-,9,400", "--missing=-", "12 500 20 300"),
        ("rates", ",N,Events,Follow-up|Exposed,30,4,280|Unexposed,30,1,290", "--time Follow-up", "4 280 1 290"),
    ],
)
def test_the_advice_works_when_pasted(command, name, text, advice, expected):
    assert command(name, text).refused(advice)
    assert figures(name, command(name, text, advice)) == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("pool", f"{HEAD}|{A}|Total Hip Trial,5,41,,40|{C}", "has no count under 'Control Events'"),
        ("pool", f"{HEAD}|{A}|Baker,5a,41,9,40", "Type the count alone"),
        ("pool", f"{HEAD}|{A}|Baker,10²,410,9,40", "footnote"),
        ("pool", f"{FRACTIONS}|Baker,May-41,Sep-40", "is a date"),
        ("pool", f"{FRACTIONS}|Baker,1941-05-01,9/40", "is a date"),
        ("pool", f"{FRACTIONS}|Baker,15097,14855", "not a fraction"),
        ("pool", "Study,Drug,Placebo|Adams,18598,20/52|Baker,15097,19/40", "takes for a date"),
        ("pool", "Study,Drug n/N,Placebo n/N|Adams,18598,14855|Baker,15097,14855", "takes for a date"),
        ("pool", f"Study,a,b,c,d|{A}|{B}", "--cells"),
        ("pool", TIMED, "fourfold rates"),
        ("analyze", "Cancer No cancer|Exposed 14 7|Unexposed 12 27", "not a 2x2 table"),
        ("diagnostic", "TP,FP,FN,TN|45,20,5,130", "Test positive"),
        ("rates", f"{TIMED}|Baker,5,,9,400", "type NR"),
        ("rates", f"{TIMED}|Adams,5,410,9,400", "the same name"),
    ],
)
def test_refused(command, name, text, message):
    assert command(name, text).refused(message)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pool", f"{HEAD}|1.1.1 Adults|{A}|{B}|1.1.2 Children|Adams 2001,30,210,44,205"),
        ("pool", "Study,Outcome,Drug,Placebo|Adams,Death,12/50,20/52|Adams,MI,5/50,9/52|Chen,Stroke,3/21,4/20"),
        ("pool", "Study,Outcome,Drug,Placebo|Adams,Death,12/50,20/52|Adams,MI,5/49,9/51"),
        ("pool", "Study,Outcome,Arm,Events,N|Li,MI,Drug,12,50|,,Placebo,20,52|Li,Death,Drug,5,50|,,Placebo,9,52"),
        ("rates", ",,Drug,,Placebo,|Study,Outcome,Events,PY,Events,PY|Adams,MI,12,50,20,30|Adams,Death,5,41,9,40"),
    ],
)
def test_a_repeated_study_gets_a_warning(command, name, text):
    assert re.match("WARNING: Column 'Study.*more than once", command(name, text).rows[0]["notes"])


def test_strata_are_named_by_their_study(command):
    rows = command(
        "pool", "Study,Year,Drug,Placebo|Adams,2001,12/50,20/52|Adams,2004,5/41,9/40|Chen,2008,3/21,4/20"
    ).rows
    assert "WARNING: Column" not in rows[0]["notes"] and "Adams, 2004" in {row["group"] for row in rows}
    rows = command("pool", "Study,Country,Drug,Placebo|Adams,UK,12/50,20/52|Baker,US,5/41,9/40").rows
    assert "Baker" in {row["group"] for row in rows}


def test_a_lone_row_of_fractions_names_the_event(command):
    assert "The event is Survived." in command("bias", ",Drug,Placebo|Survived,12/50,20/52").rows[0]["notes"]


@pytest.mark.parametrize("level", ["OR", "P", "Rate control", "<40%"])
def test_a_word_does_not_make_counts_a_statistic(write, level):
    path = write(f",Ill,Well\nA,1,9\n{level},10,31\nB,9,21\n")
    assert ff.tabulate(path, exposed=["A", "B"], reference="rest") == ff.Table(10, 30, 10, 31)


def test_a_total_of_rates_must_add_up_in_its_times(write):
    path = write("Group,Cases,Person-years\nLow,5,280\nHigh,10,190\nAll,15,100\n")
    assert len(ff.tabulate(path, time="Person-years", reference="All")) == 2


NEAR_MISSES = [
    *("RATE-AF", "Total Hip Trial", "Both 2009", "All Saints", "Sumatra", "All-cause", "Overall Health"),
    *("<40%", "≥40%", "40-49%", "Rate control", "Risk", "OR", "AR", "P", "CI 2004", "Ratio", "Percent Study", "Year 2"),
    *("ACTIVE", "Women", "Aspirin trial", "Stroke 1999", "CURE", "Events 2", "Control 2010", "SHAM", "Smokers 1954"),
    *("Source 2010", "Note 1998", "Table 2", "Key 2003", "Data from Oslo", "NR 2001", "May 2004", "ISIS-2"),
    *("Person 2011", "Time 2003", "Expected", "Study 1", "Weight", "Subjects 1990", "Unknown 2002", "ALL", "Both"),
    *("Pooled Cohort", "4S", "2019", "Patients"),
]  # fmt: skip
MARKS = ["*", "†", "‡", "**", "ᵃ", "ᵇ", "¹"]
LAYOUTS = ["arms", "cells", "fractions", "years", "revman", "long", "nested", "timed", "timed long"]


def rows_of(layout, names, studies, mark):
    """The header and the rows of each study. `mark` gives a count or a label as it is typed."""
    drug, placebo, events = map(mark, ["Drug", "Placebo", "Events"])
    size = "Person-years" if "timed" in layout else mark("Total")
    head, blocks = [["", drug, "", placebo, ""], ["Study", events, size, events, size]], []
    for name, (x1, n1, x2, n2) in zip(names, studies):
        name = name if name[-1] in "%0123456789" and not name[0].isalpha() else mark(name)
        rows = [[name, *map(mark, (x1, n1, x2, n2))]]
        if layout == "cells":
            head[1], rows = ["Site", *["Ill", "Well"] * 2], [[name, *map(mark, (x1, n1 - x1, x2, n2 - x2))]]
        elif layout == "fractions":
            head, rows = [["Study", drug, placebo]], [[name, mark(f"{x1}/{n1}"), mark(f"{x2}/{n2}")]]
        elif layout == "years":
            head, rows = [["Trial", "Year", drug, placebo]], [[name, 1990 + x1 % 9, f"{x1}/{n1}", f"{x2}/{n2}"]]
        elif layout == "revman":
            head = [[*head[0][:5], "", "Risk Ratio"], [*head[1][:5], "Weight", "M-H, Fixed, 95% CI"]]
            rows = [[*rows[0], "12.5%", "0.62 [0.34, 1.14]"]]
        elif layout in ("long", "timed long"):
            head = [["Study", "Arm", events, size]]
            rows = [[name, mark("Drug"), mark(x1), mark(n1)], [name, mark("Placebo"), mark(x2), mark(n2)]]
        elif layout == "nested":
            head = [["Band", "", "Ill", "Well"]]
            rows = [[name, mark("Drug"), mark(x1), n1 - x1], ["", mark("Placebo"), x2, mark(n2 - x2)]]
        blocks.append(rows)
    return head, blocks


def read(layout, head, blocks):
    """Each study's events and sizes, sorted."""
    text = io.StringIO()
    csv.writer(text).writerows([*head, *(row for rows in blocks for row in rows)])
    found = ff.tabulate(io.BytesIO(text.getvalue().encode()), time="Person-years" if "timed" in layout else None)
    if "timed" in layout:
        columns = [found.x1, found.t1, found.x2, found.t2]
    else:
        columns = [found.a, found.a + found.b, found.c, found.c + found.d]
    return sorted(np.column_stack(list(map(np.ravel, columns))).tolist())


def verdict_on(seed):
    """`right`, `wrong` or the question, for a table with misleading names, footnote marks and shuffled rows."""
    rng = random.Random(seed)
    layout, studies = rng.choice(LAYOUTS), []
    for _ in range(rng.randint(1, 12)):
        n1, n2 = rng.choice([[rng.choice([20, 50, 100])] * 2, [rng.randint(20, 400), rng.randint(20, 400)]])
        most = rng.choice([3, 19])
        studies.append([rng.randint(0, most), n1, rng.randint(1, most), n2])

    def mark(cell):
        return f"{cell}{rng.choice(MARKS)}" if rng.random() < 0.1 else str(cell)

    plain = rows_of(layout, [f"Smith {1980 + i}" for i in range(len(studies))], studies, str)
    head, blocks = rows_of(layout, rng.sample(NEAR_MISSES, len(studies)), studies, mark)
    try:
        results = read(layout, *plain), read(layout, head, rng.sample(blocks, len(blocks)))
    except ff.FourfoldError as question:
        return str(question)
    return "right" if results[0] == results[1] == sorted(studies) else "wrong"


def test_names_marks_and_order_change_nothing():
    verdicts = {seed: verdict for seed in range(250) if (verdict := verdict_on(seed)) != "right"}
    assert all("totals=False" in verdict for verdict in verdicts.values()) and len(verdicts) < 3, verdicts
