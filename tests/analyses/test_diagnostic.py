"""The accuracy of a test, against epiR, ratesci and bdpv."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT, reference

import fourfold as ff

MARKER = ROOT / "examples" / "marker.csv"


def test_reference_values():
    for row in reference("diagnostic"):
        table, prevalence = (
            ff.Table(*(int(row[cell]) for cell in ("tp", "fp", "fn", "tn"))),
            float(row["prevalence"] or 0),
        )
        found = ff.diagnostic(table, row["method"], prevalence=prevalence or None).get(row["quantity"])
        scale = np.log if row["quantity"] in ("lr-positive", "lr-negative", "dor") else np.array
        with np.errstate(divide="ignore"):
            expected = scale([float(row[name]) for name in ("estimate", "lower", "upper")])
            assert scale([found.estimate, *found]) == pytest.approx(expected, abs=float(row["tolerance"])), row


def test_cut_points():
    frame = pd.read_csv(MARKER)
    found = ff.diagnostic(frame, test="marker", gold="biopsy", cut=[4, 6, 8.5])
    for cut in (4, 6, 8.5):
        positive, diseased = frame.marker >= cut, frame.biopsy == "positive"
        assert found.get("sensitivity", cut=cut).estimate == positive[diseased].mean()
        assert found.get("specificity", cut=cut).estimate == (~positive)[~diseased].mean()
        for named in ({"cut": cut}, {"positive": f">={cut}"}):
            assert list(ff.diagnostic(MARKER, test="marker", gold="biopsy", **named).get("dor")) == list(
                found.get("dor", cut=cut)
            )


def test_a_typed_table(run, write):
    rows = run("diagnostic", write(",Disease +,Disease -\nTest +,20,3\nTest -,5,30\n"), "--format csv").rows
    assert [rows[0][cell] for cell in ("tp", "fp", "fn", "tn")] == ["20", "3", "5", "30"]


def test_what_is_said(run, tmp_path):
    assert "worse than chance" in run("diagnostic 9 25 16 20").out
    assert "not estimable" in run("diagnostic 0 3 0 5 --prevalence 0.1").out
    chosen = run("diagnostic 20 3 5 30 --design case-control --format csv").rows
    assert not {"ppv", "npv", "accuracy"} & {row["measure"] for row in chosen}
    assert run("diagnostic", MARKER, "--test marker --gold biopsy").refused("--positive '>=")
    assert run("diagnostic 1 2 3 4 --prevalence 10").refused("0.1 for 10%")
    assert run("diagnostic 1 2 3 4 --method wilsn").refused("Did you mean 'wilson'")
    assert run("diagnostic 20 3 5 30 --prevalence 0.02 --output", tmp_path / "report.html").status == 0
    assert "Mercaldo" in (tmp_path / "report.html").read_text()


def warned(found):
    return {row["measure"] for row in found.to_dicts() if "count under 5" in row["notes"]}


def test_a_warning_near_100_percent(run):
    table = ff.Table(49, 20, 1, 80)
    assert warned(ff.diagnostic(table)) == {"sensitivity", "npv", "lr-negative", "dor"}
    assert warned(ff.diagnostic(table, prevalence=0.1, design="case-control")) == warned(ff.diagnostic(table))
    assert warned(ff.diagnostic(ff.Table(80, 1, 20, 49))) == {"specificity", "ppv", "lr-positive", "dor"}
    assert {"accuracy", "youden"} <= warned(ff.diagnostic(ff.Table(49, 2, 1, 98)))
    assert not warned(ff.diagnostic(table, "exact")) and not warned(ff.diagnostic(ff.Table(670, 202, 74, 640)))
    said = " ".join(run("diagnostic 49 20 1 80").out.split())
    assert "86.7). [1]" in said and "[1] This interval rests on a count under 5" in said
    assert "count under 5" in run("diagnostic", MARKER, "--test marker --gold biopsy --cut 4,6,8").out


def test_the_warning_is_where_coverage_is_poor():
    n, sensitivity = 50, np.linspace(0.7, 0.9995, 600)
    assert ff.coverage(ff.OneGroup(n), "proportion", p1=sensitivity).coverage.min() < 0.85
    silent = np.zeros(len(sensitivity))
    for found in range(n + 1):
        result = ff.diagnostic(ff.Table(found, 20, n - found, 80)).get("sensitivity")
        misses = (sensitivity < result.lower) | (sensitivity > result.upper)
        silent += 0 if result.notes else stats.binom.pmf(found, n, sensitivity) * misses
    assert silent.max() < 0.08
