"""Matched pairs and sets, from two columns or from a list of subjects."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, as_csv

import fourfold as ff

CASES = ROOT / "tests" / "files" / "cases"
MATCH = "--match pair --exposure smoker --outcome case"


def cells(outcome):
    return [int(outcome.rows[0][name]) for name in ("both", "first", "second", "neither")]


def subjects(counts):
    """Rows of pair, case and smoker."""
    patterns = [pattern for pattern, count in zip([(1, 1), (1, 0), (0, 1), (0, 0)], counts) for _ in range(count)]
    return [(f"p{i}", case, x) for i, pattern in enumerate(patterns) for case, x in zip((1, 0), pattern)]


def test_the_files_that_were_misread(run):
    arguments = CASES / "matched-pairs.csv", "--exposure exposed --outcome case"
    assert {row["estimate"] for row in run("pairs", *arguments, "--match pair --format csv").rows} == {"2.0"}
    assert "fourfold pairs" in run("analyze", *arguments, "--by pair --measure or").out
    result = ff.analyze(CASES / "before-and-after.csv", first="after", second="before")
    assert [result.get(measure).estimate for measure in ("rd", "or")] == pytest.approx([0.1833, 3.75], abs=5e-5)
    assert result.to_dicts()[0]["mcnemar_exact_p"] == pytest.approx(0.01921, abs=5e-6)


@pytest.mark.parametrize("seed", range(5))
def test_every_form_gives_the_same_pairs(run, write, seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 9, 4).tolist()
    rows = subjects(counts)
    wide = [(case[0], case[2], control[2]) for case, control in zip(rows[::2], rows[1::2])]
    shuffled = [rows[i] for i in rng.permutation(len(rows))]
    counted = [
        (*pattern, n) for pattern, n in zip([("yes", "yes"), ("yes", "no"), ("no", "yes"), ("no", "no")], counts)
    ]
    for header, body, flags in [
        ("pair case smoker", shuffled, MATCH),
        ("pair smoker case", shuffled, f"{MATCH} --design cohort"),
        ("pair case smoker", [(f" {p.upper()}" if c else p, c, x) for p, c, x in shuffled], MATCH),
        ("pair case smoker", [(p if c else "", c, x) for p, c, x in rows], f"{MATCH} --blank pair=above"),
        ("id x y", wide, "--first x --second y"),
        ("id x y", [(i, 120 + 30 * x, 120 + 30 * y) for i, x, y in wide], "--first x --second y --case >=140"),
        ("x y n", [*counted, ("Total", "", sum(counts))], "--first x --second y --count n"),
    ]:
        assert cells(run("pairs", write(as_csv(header.split(), body, ";")), flags, "--format csv")) == counts, flags
    assert ff.tabulate(pd.DataFrame(wide, columns=["id", "x", "y"]), first="x", second="y") == ff.Pairs(*counts)


def test_incomplete_pairs_are_counted_and_said(run, write):
    path = write("x,y\nyes,no\nyes,\nNA,no\n,no\nno,no\nNA,NA\n")
    assert cells(run("pairs", path, "--first x --second y --format csv")) == [0, 1, 0, 1]
    said = " ".join(run("pairs", path, "--first x --second y").out.split())
    assert said.startswith("4 incomplete pairs left out: 2 without x, 1 without y, 1 without both.")
    rows = [*subjects([1, 2, 3, 4]), ("a", 1, 1), ("b", 0, 1), ("c", 1, ""), ("c", 0, 1), ("", 1, 1)]
    found = ff.tabulate(
        write(as_csv(["pair", "case", "smoker"], rows)), match="pair", exposure="smoker", outcome="case"
    )
    assert found == ff.Pairs(1, 2, 3, 4) and (found.source.rows_used, found.source.rows_missing) == (20, 5)
    assert "3 incomplete pairs left out: 2 with no case, 1 with no control" in found.source.notes[-1]


def test_a_level_that_one_member_never_has(run, write):
    path = write("before,after\npoor,good\npoor,poor\npoor,good\n")
    assert cells(run("pairs", path, "--first after --second before --case good --format csv")) == [0, 2, 0, 1]


def test_what_is_refused(run, write):
    path = write(as_csv(["pair", "case", "smoker"], [*subjects([2, 1, 1, 1]), ("x", 1, 0), ("x", 1, 1)]))
    assert run("pairs", path, MATCH).refused("pair 'x' has 2 cases, on lines 12, 13", "'pair' as the strata")
    assert run("pairs", path, "--first case").refused("both --first and --second")
    assert run("pairs", path).refused("Name the columns")
    cohort = write(as_csv(["pair", "smoker", "case"], subjects([2, 1, 1, 1])))
    assert run("pairs", cohort, MATCH).refused("'p0' has 2 cases", "as does 1 other", "--design cohort")
    assert run("pairs", write("pair,case,smoker\n1,1,1\n2,0,0\n"), MATCH).refused("must name the pair")
    assert run("pairs 1 2 3 4 --design case-control --measure rd").refused("cannot estimate rd")
    assert run("pairs 2/21 8/21").refused("totals are not enough")
    assert run("pairs 1 -2 3 4").refused("first is -2")


def test_sets_with_several_controls(run, write):
    rng = np.random.default_rng(1)
    sets = rng.integers(0, 2, (30, 4))
    rows = [(i, int(j == 0), x) for i, own in enumerate(sets.tolist()) for j, x in enumerate(own)]
    path = write(as_csv(["pair", "case", "smoker"], rows))
    result = ff.analyze(path, match="pair", exposure="smoker", outcome="case")
    case, controls = sets[:, 0], sets[:, 1:].sum(axis=1)
    expected = (case * (3 - controls)).sum() / ((1 - case) * controls).sum()
    assert result.get("or", "mantel-haenszel").estimate == pytest.approx(expected)
    assert "In 30 matched sets with 3 controls each" in run("pairs", path, MATCH).out


def test_sets_with_a_count(run, write):
    rows = [(*row, n) for row, n in zip(subjects([1, 1, 1, 1]), [12, 12, 23, 23, 6, 6, 17, 17])]
    path = write(as_csv(["pair", "case", "smoker", "n"], rows))
    assert "'n' looks like a count" in " ".join(run("pairs", path, MATCH).out.split())
    assert cells(run("pairs", path, MATCH, "--count n --format csv")) == [12, 23, 6, 17]


def test_a_pairs_name_in_wide_digits_is_the_same_name():
    rows = {"pair": ["1", "\uff11", "2", "2"], "case": [1, 0, 1, 0], "smoker": [1, 0, 0, 1]}
    found = ff.tabulate(rows, match="pair", exposure="smoker", outcome="case")
    assert (found.first, found.second) == (1, 1)
