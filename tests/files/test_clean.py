"""Files that hold no totals are read whole, whatever words stand beside their counts."""

import random

import clean_files as clean
import pandas as pd
import pytest
from support import as_csv

import fourfold as ff

STUDIES = [("Adams 2001", 12, 50, 20, 52), ("Baker 2004", 5, 41, 9, 40), ("Chen 2008", 30, 210, 44, 205)]
HEADER = ["study", "x1", "n1", "x2", "n2"]
GROUPS = "--groups x1,n1,x2,n2 --method mh --format csv"


@pytest.mark.parametrize("change", clean.CHANGES)
@pytest.mark.parametrize("seed", range(40))
def test_a_harmless_change_leaves_the_result(seed, change):
    file = clean.CHANGES[change](clean.made(seed), random.Random(seed))
    assert sorted(file.read()) == sorted(file.truth)


def test_an_answer_settles_only_the_lines_in_doubt(run, write):
    rows = [*STUDIES, ("Total hip 2010", 3, 30, 4, 31), ("Total", 51, 331, 77, 328)]
    path = write(as_csv(HEADER, rows))
    assert run("pool", path, GROUPS).refused("Line 6 is called a total", "--totals", "--no-totals")
    assert run("pool", path, GROUPS, "--totals").rows[0]["tables"] == "4"
    assert run("pool", path, GROUPS, "--no-totals").rows[0]["tables"] == "5"


def test_the_sum_of_all_under_another_name_is_a_question(run, write):
    path = write(as_csv(HEADER, [*STUDIES, ("Europe", 47, 301, 73, 297)]))
    assert run("pool", path, GROUPS).refused("Line 5 equals the sum")


@pytest.mark.parametrize("word", ["NR", "NA", "not reported"])
def test_a_study_without_a_count_is_left_out_and_named(run, write, word):
    first = run("pool", write(as_csv(HEADER, [*STUDIES, ("Diaz 2012", word, 25, 3, 27)])), GROUPS).rows[0]
    assert first["tables"] == "3" and "not reported: Diaz 2012 (line 5)" in first["notes"]


@pytest.mark.parametrize("word", ["NR", "NaN"])
def test_an_unknown_cell_is_never_0(run, write, word):
    path = write(f"ate,ill,n\nyes,yes,{word}\nyes,no,25\nno,yes,82\nno,no,251\n")
    assert run("analyze", path, "--exposure ate --outcome ill --count n").refused("Line 2", "not known")


def test_two_equal_studies_are_not_each_others_totals(run, write):
    rows = [("Overall Health", 2, 20, 2, 20), ("All-cause", 2, 20, 2, 20), *STUDIES]
    assert run("pool", write(as_csv(HEADER, rows)), GROUPS).rows[0]["tables"] == "5"


def test_a_time_like_a_code_is_real_below_a_longer_one(run, write):
    rows = [(i % 2, int(i % 3 == 0), time) for i, time in enumerate([*range(20, 60, 3), 97, 146])]
    path = write(as_csv(["smoker", "died", "days"], rows))
    assert run("rates", path, "--exposure smoker --outcome died --time days").status == 0


def test_a_repeated_study_is_warned_of_above_the_results(run, write):
    rows = [(*row, outcome) for outcome in ("death", "stroke") for row in STUDIES]
    path = write(as_csv([*HEADER, "outcome"], rows))
    assert run("pool", path, "--groups x1,n1,x2,n2").out.startswith("WARNING: column 'study' repeats a study")
    assert "repeats a study" in ff.pool(path, "rr", groups="x1,n1,x2,n2").to_dicts()[0]["notes"]
    assert "repeats a study" in ff.pool(path, "rr", groups="x1,n1,x2,n2").notes[0]
    assert "WARNING" not in run("pool", path, "--groups x1,n1,x2,n2 --where outcome=death").out


def test_one_arm_a_row_is_one_study_a_row(run, write):
    arms = [(name, *arm) for name, *own in STUDIES for arm in (("drug", *own[:2]), ("placebo", *own[2:]))]
    long = write(as_csv(["study", "arm", "deaths", "size"], arms), "arms.csv")
    flags = "--exposure arm --events deaths --out-of size --by study --method mh --format csv"
    found, expected = run("pool", long, flags).rows, run("pool", write(as_csv(HEADER, STUDIES)), GROUPS).rows
    assert [(row["estimate"], row["lower"]) for row in found] == [(row["estimate"], row["lower"]) for row in expected]


@pytest.mark.parametrize("command", ["analyze", "pool", "bias", "bias --confounder 0.5,0.2,2"])
def test_cases_and_controls_get_one_warning_in_every_command(run, write, command):
    path = write(",Exposed,Unexposed\nCases,30,15\nControls,70,85\n")
    warning = "WARNING: The outcome's levels are case and control."
    assert run(command, path).out.startswith(warning)
    assert warning in run(command, path, "--format csv").rows[0]["notes"]
    settled = "--measure or" if command == "pool" else "--design case-control" + " --rare" * (command != "analyze")
    assert "WARNING: The outcome's" not in run(command, path, settled).out


def test_value_labels_of_cases_and_controls_get_the_warning(run, tmp_path):
    frame = pd.DataFrame({"ate": [1, 1, 0, 0] * 3, "status": [1, 0, 1, 0] * 3})
    frame.to_stata(
        path := tmp_path / "study.dta", write_index=False, value_labels={"status": {0: "control", 1: "case"}}
    )
    assert run("analyze", path, "--exposure ate --outcome status").out.startswith("WARNING: The outcome's levels")
