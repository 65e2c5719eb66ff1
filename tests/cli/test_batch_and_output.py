import csv
import json

import openpyxl
import polars as pl
import pytest
from support import as_csv, line_list

import fourfold as ff

TRIALS = [("007", 3, 80, 1, 50), ("=1+1", 5, 24, 0, 22), ("\x1b[31m[bold]red", 0, 10, 0, 20)]
HEADER = ["trial", "x1", "n1", "x2", "n2"]


@pytest.fixture
def trials(write):
    return write(as_csv(HEADER, [*TRIALS, ("Total", 8, 114, 1, 92)]))


def test_batch_keeps_its_own_columns(run, trials):
    first, _, empty, total = run("batch", trials, "--groups x1,n1,x2,n2 --format csv").rows
    assert list(first.items())[:2] == [("trial", "007"), ("x1", "3")]
    assert float(first["or_lower"]) == ff.interval(ff.Table(3, 77, 1, 49), "or").lower
    assert "rr: The method is undefined" in empty["notes"]
    assert (total["or_lower"], total["error"]) == ("", "A row of totals, not a table.")
    several = run(
        "batch", trials, "--groups x1,n1,x2,n2 --measure rd --method wald --method newcombe --format csv"
    ).rows
    assert {"rd_wald_lower", "rd_newcombe_lower"} <= several[0].keys()


def test_bad_rows(run, write):
    path = write(as_csv(HEADER, [("a", "<5", 9, 1, 9), TRIALS[0], ("b", 10, 9, 1, 9), ("c", 1, 5000, 1, 9)]))
    arguments = "batch", path, "--groups x1,n1,x2,n2 --method santner-snell --format csv"
    assert run(*arguments).refused("Line 2, column 'x1': '<5' is not a number", "2 more", "--keep-going")
    rows = run(*arguments, "--keep-going").rows
    assert [(row["error"][:6], bool(row["rd_lower"])) for row in rows] == [
        ("Line 2", False),
        ("", True),
        ("Line 4", False),
        ("Line 5", False),
    ]
    assert run(
        "batch", write(as_csv(HEADER, [("a", "", 9, 1, 9)])), "--groups x1,n1,x2,n2 --keep-going --format csv"
    ).rows[0]["error"]


@pytest.mark.parametrize("copies", [1, 400])
def test_text_stays_text_in_every_format(run, write, tmp_path, copies):
    path = write(as_csv(["@name", *HEADER[1:]], TRIALS * copies))
    for ending in ("csv", "json", "xlsx", "parquet", "md", "txt", "html"):
        assert run("batch", path, "--groups x1,n1,x2,n2 --output", tmp_path / f"out.{ending}").status == 0
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row[0] for row in rows[:3]] == ["'@name", "007", "'=1+1"]
    assert float(rows[1][rows[0].index("rd_lower")]) < 0
    strict = json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)
    assert (strict[1]["@name"], strict[1]["rr_upper"], strict[2]["rr_estimate"]) == ("=1+1", "Infinity", None)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(sheet[at].value, sheet[at].data_type) for at in ("A2", "A3", "B2")] == [
        ("007", "s"),
        ("=1+1", "s"),
        (3, "n"),
    ]
    assert pl.read_parquet(tmp_path / "out.parquet")["rr_upper"][1] == float("inf")
    assert not any("\x1b" in (tmp_path / f"out.{ending}").read_text() for ending in ("csv", "json", "md", "txt"))
    assert "[bold]red" in run("batch", path, "--groups x1,n1,x2,n2").out


def test_escape_codes_in_errors(run, write):
    assert run("analyze", write("x,y\n\x1b[2J,1\nb,0\n"), "--exposure x --outcome y").refused("\\x1b[2J")


def test_output_never_replaces_the_input(run, trials, tmp_path):
    before = trials.read_bytes()
    (tmp_path / "link.csv").symlink_to(trials)
    for target in (trials, tmp_path / "link.csv"):
        assert run("batch", trials, "--groups x1,n1,x2,n2 --output", target).refused("is the input file")
    assert trials.read_bytes() == before


def test_a_failed_write_keeps_the_old_file(run, write, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    old = write("old", "out.csv")
    monkeypatch.setattr("os.fsync", full)
    assert run("analyze 3/80 1/50 --output", old).refused("No space left")
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])
    assert run("analyze 3/80 1/50 --output", tmp_path / "absent" / "x.csv").refused("folder does not exist")
    assert run("analyze 3/80 1/50 --output", tmp_path / "x.dat").refused("names no format")


def test_several_exposures_and_levels(run, write):
    rows = [(x, "NA" if i < 4 else 1 - int(x), "abc"[i % 3], y) for i, (x, y) in enumerate(line_list(14, 7, 12, 27))]
    path = write(as_csv(["cake", "beer", "dose", "ill"], rows))
    out = run("analyze", path, "--outcome ill --exposure cake --exposure beer").out
    assert "cake 14/21 67% 12/39 31%" in " ".join(out.split()) and "at most 4 for any" in " ".join(out.split())
    assert run("analyze", path, "--outcome ill --exposure dose").refused("3 levels", "--reference")
    levels = run(
        "analyze", path, "--outcome ill --exposure dose --reference a --measure rr --method wald --format csv"
    ).rows
    assert [(row["exposed"], row["unexposed"], int(row["c"]) + int(row["d"])) for row in levels] == [
        ("b", "a", 20),
        ("c", "a", 20),
    ]
