"""Every row is data, a heading, a total, a note or blank; or else there is a question whose advice works."""

import re
import shlex
from pathlib import Path

import pytest
from support import as_csv, line_list

import fourfold as ff

SUBJECTS = as_csv(["id", "x", "y"], [(i, *row) for i, row in enumerate(line_list(4, 3, 2, 5), 1)])
NAMES = "--exposure x --outcome y"
COUNTS = "--exposure x --outcome y --count n"
STRATA = "s,a,b,c,d/N,10,20,5,25/S,7,13,4,16"


@pytest.fixture
def analyze(run, write):
    """Rows are separated by slashes, unless the text has line ends."""

    def call(text, arguments=""):
        path = write(text if "\n" in text else text.replace("/", "\n") + "\n")
        return run("analyze", path, *map(Path, shlex.split(arguments)), "--measure rd --method wald --format csv")

    return call


def cells(outcome):
    return " ".join(outcome.rows[0][cell] for cell in "abcd")


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        # Typed tables
        ("Arm,n,N/Drug,30,100/Placebo,15,100", "", "30 70 15 85"),
        ("Arm,Total,Deaths/Drug,100,30/Placebo,90,15/Total,190,45", "", "30 70 15 75"),
        (",Drug,Placebo/Events,30,15/No. at risk,100,90", "", "30 70 15 75"),
        ("Arm,Y,N/Drug,30,100/Placebo,15,90", "", "30 100 15 90"),
        ("Arm,Yes,No,N/Drug,30,70,100/Placebo,15,75,90", "", "30 70 15 75"),
        ("Arm,Cured\nDrug,30/100\nPlacebo,15/90\n", "", "30 70 15 75"),
        (",Drug (N=100),Placebo (N=90)/Nausea,30 (30%),15 (16.7%)", "", "30 70 15 75"),
        (",Drug (N=100),Placebo (N=90)/Nausea,30 (30),15 (17)/No nausea,70 (70),75 (83)", "", "30 70 15 75"),
        (",Ill,,Well,/,n,%,n,%/Exposed,12,24,38,76/Unexposed,5,10,45,90", "", "12 38 5 45"),
        (",Ill,Well,Attack rate,RR/Exposed,12,38,24,2.4/Unexposed,5,45,10,ref/p-value,0.06", "", "12 38 5 45"),
        (",Ill,N,Person-years/Exposed,12,50,80.5/Unexposed,5,50,91", "", "12 38 5 45"),
        ("Exposure \\ Outcome,1,0/1,14,7/0,12,27", "", "14 7 12 27"),
        (",died,,/smoker,0,1,Total/0,27,12,39/1,7,14,21/Total,34,26,60", "", "14 7 12 27"),
        (",smoker,,/died,0,1,Total/0,27,7,34/1,12,14,26/Total,39,21,60", "", "14 7 12 27"),
        (",,ill,,Total/,,0,1,/ate,0,27,12,39/,1,7,14,21/Total,,34,26,60", "", "14 7 12 27"),
        (",Ill,Well/Total,26,34/Exposed,14,7/Unexposed,12,27", "", "14 7 12 27"),
        (",Aspirin,No aspirin/Stroke,14,12/No stroke,7,27", "", "14 7 12 27"),
        (",Mild,Severe,None/Exposed,4,10,7/Unexposed,2,10,27", "--case mild,severe", "14 7 12 27"),
        (",Ill,Well/Low,4,3/High,10,4/None,12,27", "--exposed low,high", "14 7 12 27"),
        (",Drug,,Placebo,/Trial,Events,N,Events,N/A,4,10,2,10/B,10,11,10,29", "", "14 7 12 27"),
        (",Men,,Women,/,Ill,Well,Ill,Well/Exposed,4,6,10,1/Unexposed,2,8,10,19", "", "14 7 12 27"),
        # One table a row
        (STRATA + "/All Saints,3,9,2,11/All,20,42,11,52", "--cells a,b,c,d", "20 42 11 52"),
        (STRATA + "/Total hip,3,9,2,11", "--cells a,b,c,d", "20 42 11 52"),
        (STRATA + "/W,1,4,2,6/E,2,5,0,5/Total north,17,33,9,41/Total south,3,9,2,11", "--cells a,b,c,d", "20 42 11 52"),
        (STRATA + "/s,a,b,c,d/W,3,9,2,11", "--cells a,b,c,d", "20 42 11 52"),
        (STRATA + "/W,3,9,2,11*/* provisional", "--cells a,b,c,d", "20 42 11 52"),
        ("s,a,b,c,d/NA,10,20,5,25/EU,7,13,4,16", "--cells a,b,c,d --by s", "17 33 9 41"),
        (STRATA + "/W,3,9,2,11", "--cells a,b,c,d --where s=N,S", "17 33 9 41"),
        # One count a row
        ("x,y,n/1,1,4/1,0,3/1,,7/0,1,2/0,0,5/0,,7/,,14", COUNTS, "4 3 2 5"),
        ("x,y,n/yes,yes,4/,no,3/no,yes,2/,no,5", COUNTS, "4 3 2 5"),
        ("x,y,n/1,1,4/1,0,3/0,1,2/0,0,5/,1,8/,0,1", COUNTS, "4 3 2 5"),
        (
            "s,x,y,n/F,1,1,1/F,0,0,2/M,1,1,3/M,1,0,3/M,0,1,2/M,0,0,3/Both,1,1,4/Both,1,0,3/Both,0,1,2/Both,0,0,5",
            COUNTS,
            "4 3 2 5",
        ),
        # One subject a row
        (SUBJECTS + ",7,6\n", NAMES, "4 3 2 5"),
        (SUBJECTS + "Total,7,6\nPer cent,,\n", NAMES + " --exposed '>=1' --case '>=1'", "4 3 2 5"),
        (SUBJECTS.replace("\n3,", "\nWard A total,2,2\n3,") + "Ward B total,5,4\n", NAMES, "4 3 2 5"),
        (SUBJECTS.replace("y\n", "y\n,(1/0),(1/0)\n"), NAMES + " --exposed 1 --reference rest", "4 3 2 5"),
        (SUBJECTS + "Notes: coded by two nurses, a doctor, and a student, in May\n", NAMES, "4 3 2 5"),
        (
            "exposed,ill/exposed,ill/exposed,well/unexposed,ill/unexposed,well",
            "--exposure exposed --outcome ill",
            "1 1 1 1",
        ),
        ("id,x,y/1,1,1/2,1,/3,,1/4,,/Checked by the ward sister", NAMES + " --blank no", "1 1 1 1"),
        ('"sex","x","y"/"1",1,1,0/"2",0,1,1/"3",0,0,0/"4",0,0,1', NAMES, "1 1 1 1"),
        ("id,x,y/1,1,1,cough/2,1,0,/3,0,1,/4,0,0,fever", NAMES, "1 1 1 1"),
    ],
)
def test_read_rightly(analyze, text, arguments, expected):
    assert cells(analyze(text, arguments)) == expected


@pytest.mark.parametrize(
    ("text", "arguments", "advice", "expected"),
    [
        ("Arm,Events,Dosed/Drug,30,100/Placebo,15,90", "--case events", "--count Dosed", "30 70 15 75"),
        ("Arm,Events,Others/Drug,30,70/Placebo,15,75", "", "--case Events --noncase Others", "30 70 15 75"),
        (",Tea,No tea/Gout,14,12/No gout,7,27", "", "--transpose", "14 7 12 27"),
        ("Outcome,Yes,No/Yes,14,7/No,12,27", "", "--no-transpose", "14 7 12 27"),
        (
            ",Ill,Well/Exposed,14,7/Unexposed,12,27//%,Ill,Well/Exposed,67,33/Unexposed,31,69",
            "",
            "--lines 1:3",
            "14 7 12 27",
        ),
        (",Ill,Well/Exposed,14,7/Unexposed,12,27/County,26,34", "", "--totals", "14 7 12 27"),
        (
            ",Ate,,Did not eat,/Food,Ill,Well,Ill,Well/Ham,14,7,12,27/Egg,20,20,6,14",
            "--exposed ate",
            "--lines 1:3",
            "14 7 12 27",
        ),
        (STRATA + "/W,17,33,9,41/Total,34,66,18,82", "--cells a,b,c,d", "--no-totals", "34 66 18 82"),
        (STRATA + "/All sites,18,35,9,42", "--cells a,b,c,d", "--totals", "17 33 9 41"),
        (STRATA + "/Coast,17,33,9,41/W,3,9,2,11", "--cells a,b,c,d", "--totals", "20 42 11 52"),
        (STRATA + "//s,a,b,c,d/N,33,67,17,83/S,35,65,20,80", "--cells a,b,c,d", "--lines 1:4", "17 33 9 41"),
        ("s,x,y/N,1,1/,1,0/S,0,1/,0,0", NAMES + " --by s", "--blank s=above", "1 1 1 1"),
        ("x,y/1,1/1,0/0,1/0,0//Group,Cases/Exposed,2", NAMES, "--lines 1:6", "1 1 1 1"),
        ("x,y/1,1/1,0/0,1/0,0/y,x/1,0", NAMES, "--lines 1:5", "1 1 1 1"),
        ("0,0/x,y/1,1/1,0/0,1/0,0", NAMES, "--lines 2:", "1 1 1 1"),
        ("x,my y/1,Y/1,NA/0,Y/0,NA", "--exposure x --outcome 'my y'", "--blank no", "1 1 1 1"),
        ("x,my y/1,Y/1,/0,Y/0,/,Y", "--exposure x --outcome 'my y'", "--blank 'my y=no'", "1 1 1 1"),
        ("x,y/1,1/1,0/0,1/0,0/-9,1", NAMES, "--missing x=-9", "1 1 1 1"),
        ("x,y/1,1/1,0/0,1/0,0/don't know,1/not sure,0", NAMES, "--missing 'x=not sure'", "1 1 1 1"),
        ("x,y/70,1/66,0/30,1/41,0/999,1", NAMES + " --exposed '>=65'", "--missing x=999", "1 1 1 1"),
        ("x,y/a,1/a,0/b,1/c,0/unknown,1", NAMES + " --exposed a --reference rest", "--missing x=unknown", "1 1 1 1"),
        ("x,y/1,0/1,3/0,1/0,2/0,0", NAMES, "--case '>=1'", "1 1 2 1"),
    ],
)
def test_the_advice_works_when_pasted(analyze, text, arguments, advice, expected):
    assert analyze(text, arguments).refused(advice)
    assert cells(analyze(text, f"{arguments} {advice}")) == expected


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("group,cases,person-years/exposed,45,90.5/unexposed,20,160", "", "Use fourfold rates"),
        ("s,x1,pyears1,x2,pyears2/A,4,90,2,160", "--groups x1,pyears1,x2,pyears2", "fourfold rates"),
        (",Ill,Well/Exposed,<5,38/Unexposed,5,45", "", "suppressed"),
        (",Ill,Well/Exposed,24%,76%/Unexposed,10%,90%", "", "percentages"),
        ("Row %,Ill,Well/Exposed,24,76/Unexposed,10,90", "", "percentages"),
        (",Drug,Placebo/Nausea,12 (24%),5 (10%)/Headache,9 (18%),7 (14%)", "--case nausea", "share of some total"),
        (",Drug (N=50),Placebo (N=50)/Nausea,12,5/Headache,9,7", "--case nausea", "do not divide"),
        (",Ill,Well,,Ill,Well/Exposed,14,7,Exposed,3,4/Unexposed,12,27,Unexposed,5,6", "", "side by side"),
        ("Arm,Events,N/Drug,30,20/Placebo,15,90", "", "only 20"),
        ("sex,x,y/1,1,1,0/2,0,1,1/3,0,0,0/4,0,0,1", NAMES, "no heading"),
        ("s,a,b,c,d,notes/N,10,1,234,5,25/S,7,13,4,16", "--cells a,b,c,d", "'1,234' may be one number"),
        ('id,note,x,y/1,",1,1/2,",0,0/3,,1,0', NAMES, "quotation mark on line 2"),
        ("x,y,n/1,ill,4/1,Total,7/0,ill,2/0,Total,7", COUNTS + " --case ill", "called a total"),
        ("Exposed,,Unexposed,/Ill,Well,Ill,Well/12,28,6,34/9,21,5,25", "", "not a 2x2 table"),
        (SUBJECTS, "", "Its columns are: id, x, y"),
    ],
)
def test_refused(analyze, text, arguments, message):
    assert analyze(text, arguments).refused(message)


@pytest.mark.parametrize("column", ["0 1 2 3", "yes no maybe", "none mild severe", "a b c d e"])
def test_advice_never_drops_a_real_level(analyze, column):
    text = as_csv("xy", [(i % 2, level) for i, level in enumerate(column.split() * 3)])
    assert analyze(text, NAMES).refused("--case") and "--missing" not in analyze(text, NAMES).err


@pytest.mark.parametrize("name", ["Freq", "cars"])
def test_counts_read_as_subjects_get_a_warning_first(run, write, name):
    path = write(as_csv(["", "x", "y", name], [(1, 1, 1, 22), (2, 1, 0, 25), (3, 0, 1, 82), (4, 0, 0, 251)]))
    assert re.match(rf"WARNING.*--count {name}", " ".join(run("analyze", path, NAMES).out.split()))
    assert "WARNING" not in run("analyze", path, NAMES, "--count none").out


def test_what_was_left_out_is_said(write):
    text = SUBJECTS.replace("y\n", "y\nWho?,Did you eat it?,Were you ill?\n") + "Total,7,6\nSource: us\n"
    assert ff.tabulate(write(text), exposure="x", outcome="y").source.notes == (
        "Left out as further headings: line 2.",
        "Left out as notes or titles: line 18.",
        "Left out as totals: line 17.",
    )
