"""The accuracy of a test, against epiR, ratesci and bdpv."""

import numpy as np
import pandas as pd
import pytest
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
