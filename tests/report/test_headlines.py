"""What is said first of several exposures or levels, and the words of a verdict on a margin."""

import pytest
from support import ROOT, as_csv

import fourfold as ff
from fourfold.kinds.tables.table import Source

PICNIC = "analyze", ROOT / "examples" / "picnic.csv", "--outcome ill --exposure all --missing salad=9"
ALL = "--outcome ill --exposure all"


def said(outcome):
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split())


def outbreak(cases, others, **exposed):
    """A line list, from the numbers of cases and of others who have each exposure. A case has half the time at risk."""
    rows = [
        [group == 0, *(i < counts[group] for counts in exposed.values())]
        for group, size in enumerate((cases, others))
        for i in range(size)
    ]
    lines = [[*("yes" if x else "no" for x in row), 1 if row[0] else 2, "ab"[i % 2]] for i, row in enumerate(rows)]
    return as_csv(["ill", *exposed, "days", "site"], lines)


@pytest.fixture(params=["analyze", "analyze --by site", "rates --time days", "rates --time days --by site"])
def several(request, run, write):
    """What is said of such a line list: as risks and as rates, crude and adjusted."""
    command, _, more = request.param.partition(" ")

    def call(flags="", **exposed):
        path = write(outbreak(60, 140, **exposed))
        return said(run(command, path, "--outcome ill --exposure", ",".join(exposed), more, flags))

    return call


def test_a_margin_does_not_make_coffee_the_strongest(run):
    out = said(run(*PICNIC, "--measure rr --null 4"))
    assert "strongest for cake" in out and "strongest for coffee" not in out
    assert out.index("tested against a margin of 4, not against no effect") < out.index("4.48")
    assert "For cake, the risk ratio is not shown to differ from the margin." in out
    assert "For coffee and salad, the risk ratio is below the margin." in out


def test_each_exposure_gets_a_verdict(several):
    out = several("--measure rr --null 2 --alternative greater", rice=(50, 30), fish=(30, 70))
    assert "one-sided, for a value above 2" in out and "strongest for rice" in out
    assert "ratio is above the margin" in out.split("For rice")[1].split(".")[0]
    assert "not shown to be above the margin" in out.split("For fish")[1].split(".")[0]


@pytest.mark.parametrize("by", ["", "--by site"])
@pytest.mark.parametrize("command", ["analyze", "rates"])
def test_each_level_gets_a_verdict(run, write, command, by):
    arms = [(site, arm, x) for site in "ab" for arm, x in (("none", 100), ("low", 95), ("high", 150))]
    if command == "rates":
        rows, flags = [(*row, 500) for row in arms], "--time n --events ill"
    else:
        rows = [(site, arm, ill, n) for site, arm, x in arms for ill, n in ((1, x), (0, 500 - x))]
        flags = "--count n --outcome ill"
    path = write(as_csv(["site", "arm", "ill", "n"], rows))
    out = said(run(command, path, flags, by, "--exposure arm --reference none --measure rr --null 1.3"))
    assert "tested against a margin of 1.3" in out.split("For low")[0] and "lower is better" in out
    assert "For low, non-inferiority is shown. For high, non-inferiority is not shown." in out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--null -0.15", "excludes the margin of -15 points, and lies above it"),
        ("--null 0.1 --good", "excludes the margin of 10 points, and lies below it"),
        ("--null 0.1", "The outcome is taken as unwanted, so lower is better."),
        ("--null -0.15 --good", "The outcome is taken as wanted, so higher is better."),
        ("--null -0.1 --alternative greater --level 0.975", "The risk difference is not shown to be above the margin"),
    ],
)
def test_a_verdict_names_its_side(run, flags, words):
    assert words in said(run("analyze 120/150 125/150 --measure rd", flags))


@pytest.mark.parametrize("flags", ["--null 2", "--null 0.5 --alternative greater", "--null 0.5 --alternative less"])
def test_a_case_control_study_is_no_trial(run, write, flags):
    sets = [(k, int(i == 0), int((k + i * i) % 3 > 0)) for k in range(30) for i in range(3)]
    matched = "--match set --exposure x --outcome ill"
    cases = ROOT / "tests" / "kinds" / "strata" / "cases"
    for arguments in (
        ["analyze 45 30 25 70"],
        ["pairs 10 20 8 30"],
        [*PICNIC],
        [*PICNIC[:2], "--outcome ill --exposure coffee --by cake"],
        ["analyze", cases / "hump.csv", "--exposure dose --outcome ill --count n --reference 0"],
        ["pairs", write(as_csv(["set", "ill", "x"], sets)), matched],
    ):
        out = said(run(*arguments, "--design case-control --measure or", flags)).lower()
        assert "the margin" in out and not any(word in out for word in ("inferior", "superior", "--good")), arguments


def test_the_headline_is_harmful(several):
    out = several(water=(5, 110), rice=(40, 55))
    assert "evidence of harm is strongest for rice" in out and "strongest for water" not in out


def test_with_nothing_harmful_protection_is_called_so(several):
    out = several(water=(5, 110), rice=(31, 70))
    assert "has clear evidence of harm. The strongest is rice" in out
    assert "evidence of protection is strongest for water" in out
    assert "The strongest is" not in several(water=(5, 110), rice=(28, 70))


def test_harm_follows_the_outcome_and_the_alternative(several):
    exposed = {"water": (5, 110), "rice": (40, 55)}
    wanted = several("--good", **exposed)
    assert "harm is strongest for water" in wanted and "benefit is strongest for rice" in wanted
    assert "protection is strongest for water" in several("--alternative less", **exposed)
    assert "benefit is strongest for rice" in several("--alternative greater --good", **exposed)


@pytest.mark.parametrize("column", [{"stool_sent": (59, 1)}, {"Diarrhoea": (48, 9)}])
def test_a_column_that_restates_the_outcome_is_set_apart(several, column):
    out, (name,) = several(**column, rice=(40, 55)), column
    assert f"set apart from the ranking: {name} (" in out and "strongest for rice" in out
    assert out.index("rice", out.index("95% CI)")) < out.index(f"{name} [")


def test_what_is_set_apart_keeps_its_tidy_rows_and_is_marked_in_the_figure(run, write, tmp_path):
    arguments = "analyze", write(outbreak(60, 140, admitted=(35, 0), at_work=(1, 139), rice=(40, 55))), ALL
    out = said(run(*arguments))
    assert "admitted (almost never found without" in out and "at_work (the opposite of the outcome" in out
    assert {row["exposure"] for row in run(*arguments, "--format csv").rows} == {"admitted", "at_work", "rice"}
    assert run(*arguments, "--plot", tmp_path / "forest.svg").status == 0
    assert "admitted (set apart)" in (tmp_path / "forest.svg").read_text()


@pytest.mark.parametrize(
    ("name", "cells", "settings"),
    [
        ("vanilla", (43, 11, 3, 18), {}),  # Oswego, 1940 (CDC)
        ("tiramisu", (94, 27, 7, 158), {}),  # a school's party, 1998 (Hauri, Robert Koch Institute)
        ("oysters", (14, 0, 0, 20), {}),
        ("rice", (90, 10, 0, 100), {}),
        ("contact with vomit", (40, 10, 10, 60), {}),
        ("bloody mary", (40, 10, 10, 60), {}),
        ("fever", (20, 80, 5, 200), {}),
        ("raw milk", (38, 0, 2, 80), {"design": "case-control"}),
        ("drug", (50, 0, 20, 30), {"good": True}),
    ],
)
def test_a_strong_cause_is_not_set_apart(name, cells, settings):
    tables = [
        ff.Table(*counts, source=Source(exposure=exposure, exposed="yes", unexposed="no"))
        for exposure, counts in ((name, cells), ("bread", (20, 20, 20, 20)))
    ]
    out = " ".join(str(ff.analyze(tables, **settings)).split())
    assert f"strongest for {name}" in out and "set apart" not in out
