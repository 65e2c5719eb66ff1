"""A subject with several rows gets a warning that names the column, and changes no count."""

import numpy as np
import polars as pl
import pytest
from support import as_csv

import fourfold as ff

RNG = np.random.default_rng(3)
ROWS = [(i, "ab"[i % 2], *RNG.integers(0, 2, 3).tolist(), 1.5 + i % 7) for i in range(1, 61)]
HEADER = "patient_id group x y gold years".split()


def notes(columns, **settings):
    size = len(next(iter(columns.values())))
    rng = np.random.default_rng(0)
    data = {"x": rng.integers(0, 2, size), "y": rng.integers(0, 2, size)} | columns
    return " ".join(ff.tabulate(data, exposure="x", outcome="y", **settings).source.notes)


@pytest.mark.parametrize("form", ["table", "csv"])
@pytest.mark.parametrize(
    "arguments",
    [
        "analyze --exposure x --outcome y",
        "pool --exposure x --outcome y --by group",
        "pairs --first x --second y",
        "rates --exposure x --outcome y --time years",
        "diagnostic --test x --gold gold",
        "bias --exposure x --outcome y",
        "bias --exposure x --outcome y --misclassified exposure --sensitivity 0.95 --specificity 0.95",
        "misclassification --exposure x --outcome y --gold gold --method wald",
    ],
)
def test_every_command_warns(run, write, arguments, form):
    command, flags = arguments.split(" ", 1)
    assert "patient_id" not in run(command, write(as_csv(HEADER, ROWS)), flags, "--format", form).out
    out = " ".join(run(command, write(as_csv(HEADER, ROWS + ROWS[:3])), flags, "--format", form).out.split())
    place = out.index("WARNING: column 'patient_id' has 60 different values in 63 rows")
    assert form == "csv" or "95%" not in out[:place]


@pytest.mark.parametrize("title", ["id", "ID", "USUBJID", "PatientID", "Subject", "Participant no.", "record_id"])
def test_headings_that_name_subjects(title):
    assert f"WARNING: column '{title}'" in notes({title: [i // 3 for i in range(60)]})


def test_other_identifiers_are_judged_by_their_values():
    assert "'mouse_id'" in notes({"mouse_id": [*range(58), 1, 2]})
    assert "'mouse_id'" in notes({"mouse_id": [*range(30)] * 2, "x": [0, 1, 1] * 20, "y": [0, 1] * 30})


@pytest.mark.parametrize(
    "columns",
    [
        {"household_id": [i // 3 for i in range(60)]},
        {"household_id": [*range(58), 1, 2]},
        {"site_id": [i % 4 for i in range(60)], "id": range(60)},
        {"site": [i // 20 for i in range(60)], "patient": [i % 20 for i in range(60)]},
        {"uric_acid": [*range(58), 1, 2]},
        {"patient": ["yes", "no"] * 30},
        {"id": [*range(56), "", "", "NA", "NA"]},
    ],
)
def test_columns_that_rightly_repeat(columns):
    assert "WARNING" not in notes(columns)


def test_only_the_rows_that_are_counted_matter():
    visits = {"id": [*range(30)] * 2, "visit": [1] * 30 + [2] * 30}
    assert "'id'" in notes(visits) and "'id'" in notes(visits, by="visit")
    assert "WARNING" not in notes(visits, where="visit=2")
    assert "WARNING" not in notes(visits | {"y": [0, 0, 1] * 10 + [None] * 30})
    assert "WARNING" not in notes(visits, count="visit")


def test_matched_sets():
    sets = {"set": [i // 2 for i in range(60)], "y": [1, 0] * 30}
    assert "WARNING" not in notes(sets | {"id": range(60)}, match="set")
    assert "WARNING" not in notes(sets | {"id": sets["set"]}, match="set")
    assert "WARNING" not in notes({"id": sets["set"], "y": sets["y"]}, match="id")
    assert "'id'" in notes(sets | {"id": [*range(59), 1]}, match="set")


def test_follow_up_that_is_split_is_no_fault():
    split = {"id": [i // 2 for i in range(60)], "x": [0, 0, 1, 1] * 15, "y": [0, 1, 0, 0, 0, 0] * 10}
    said = notes(split | {"years": [5, 2.5] * 30}, time="years")
    assert "WARNING" not in said and "column 'id'" in said
    assert "WARNING: column 'id'" in notes(split | {"years": [5] * 60, "event": range(60)}, time="years")


def test_a_large_file_is_judged_by_its_first_rows(tmp_path):
    rows = np.arange(300_000)
    pl.DataFrame({"id": rows // 2, "x": rows % 2, "y": rows % 3 // 2}).write_csv(path := tmp_path / "large.csv")
    table = ff.tabulate(path, exposure="x", outcome="y")
    assert table.n1 + table.n2 == 300_000 and "in the first 200,000 rows" in table.source.notes[0]
