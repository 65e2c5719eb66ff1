"""Several levels of one exposure, against R's prop.trend.test, coin and mantelhaen.test."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, as_csv, reference

import fourfold as ff


def counts(row):
    return [np.array([part.split() for part in row[name].split("|")], int) for name in ("events", "totals")]


def analysed(row, stratified):
    events, totals = counts(row)
    records = [(k, j, ill, n) for (k, j), x in np.ndenumerate(events) for ill, n in ((1, x), (0, totals[k, j] - x))]
    data = dict(zip(("stratum", "level", "ill", "n"), zip(*records)))
    named = {
        "exposure": "level",
        "outcome": "ill",
        "count": "n",
        "reference": 0,
        "by": "stratum" if stratified else None,
    }
    return ff.analyze(data, **named, **({"design": "case-control"} if row["design"] == "case-control" else {}))


@pytest.mark.parametrize(
    "row", reference("trend"), ids=lambda row: f"{row['dataset']} {row['quantity']} {row['level']}"
)
def test_reference_values(row):
    quantity, expected, tolerance = row["quantity"], float(row["estimate"]), float(row["tolerance"])
    if not row["level"]:
        test = ff.trend(*counts(row), [float(score) for score in row["scores"].split()]).tests[quantity]
        assert test.statistic == pytest.approx(expected, abs=tolerance) and str(test.df or "") == row["df"]
        assert test.p_value == pytest.approx(float(row["p_value"]), rel=1e-5)
        return
    result = analysed(row, stratified="crude" not in quantity)
    if quantity.startswith("paf"):
        found = result.paf.estimate if row["level"] == "all" else result.shares.estimate[int(row["level"]) - 1]
        assert found == pytest.approx(expected, abs=tolerance)
        return
    found = result.get(quantity[:2], exposure=f"level = {row['level']}", adjusted="crude" not in quantity)
    scale = np.array if quantity[:2] == "rd" else np.log
    with np.errstate(divide="ignore"):
        wanted = scale([expected, float(row["lower"]), float(row["upper"])])
        assert scale([found.estimate, *found]) == pytest.approx(wanted, abs=tolerance)


def test_the_doses_that_were_misread(run):
    path = ROOT / "tests" / "files" / "cases" / "doses.csv"
    found = ff.analyze(path).trend
    assert (found.z, found.tests["cochran-armitage"].p_value) == pytest.approx((2.8180, 0.004832), rel=1e-4)
    assert "z = 2.82, p = 0.005 for trend" in " ".join(run("analyze", path).out.split())
    assert run("analyze", path, "--scores 0,1").refused("control, low, high")
    rows = run("analyze", path, "--scores high=10,control=0,low=1 --format csv").rows
    assert float(rows[0]["trend_p"]) == ff.trend([2, 5, 11], 40, [0, 1, 10]).tests["cochran-armitage"].p_value


def test_a_trend_needs_levels_in_a_real_order(write):
    def analysis(levels, reference, **more):
        rows = [(level, int(i < 2 + 3 * place)) for place, level in enumerate(levels) for i in range(12)]
        return ff.analyze(write(as_csv(["x", "ill"], rows)), exposure="x", outcome="ill", reference=reference, **more)

    assert analysis(["high", "none", "low"], "none").levels == ("none", "low", "high")
    assert analysis(["10", "2", "5"], "5").levels == ("2", "5", "10")
    unordered = analysis(["red", "green", "blue"], "green")
    assert not unordered.has_order and "for trend" not in str(unordered) and "trend_p" not in unordered.to_dicts()[0]
    assert "for trend" in str(analysis(["red", "green", "blue"], "green", scores={"red": 0, "green": 1, "blue": 2}))
    assert not analysis(["6 months", "1 year", "5 years"], "6 months").has_order
    coded = analysis(["0", "1-9", "10+", "99"], "0")
    assert not coded.has_order and "missing='x=99'" in str(coded)


def test_the_shares_have_the_limits_of_their_posterior():
    """With all but one level empty of subjects, that level's share is nearly the whole fraction."""
    data = {"x": [0, 0, 1, 1, 2, 2], "ill": [1, 0] * 3, "n": [200, 1800, 300, 700, 0, 0]}
    result = ff.analyze(data, exposure="x", outcome="ill", count="n", reference=0)
    whole = ff.interval(ff.Table(300, 700, 200, 1800), "paf", "bayes-uniform")
    assert [result.shares.lower[0], result.shares.upper[0]] == pytest.approx(list(whole), abs=2e-3)


def test_tests_that_are_not_defined():
    for found in (ff.trend([0, 0, 0], 5), ff.trend([5, 5, 5], 5), ff.trend([1, 2, 3], 5, [2, 2, 2])):
        assert found.tests["cochran-armitage"].statistic is None and "no statistic" in found.notes[-1] and str(found)
        assert math.isnan(found.tests["mantel-extension-z"].p_value)
    with_empty = ff.trend([1, 0, 4], [9, 0, 9])
    assert with_empty.tests["pearson"].df == 1 and "no subjects" in with_empty.notes[-1]
    unlinked = ff.trend([[3, 5, 0, 0], [0, 0, 2, 7]], [[10, 10, 0, 0], [0, 0, 10, 10]])
    assert unlinked.tests["cmh-general"].df == 2
    with pytest.raises(ff.FourfoldError, match=r"events\[1\] is 9"):
        ff.trend([1, 9], [5, 5])


@pytest.mark.parametrize(
    "flags", ["", "--design case-control", "--measure rd,or --method all --alternative greater", "--good"]
)
def test_reports(run, tmp_path, flags):
    assert run("analyze", ROOT / "examples" / "snoring.csv", flags, "--output", tmp_path / "report.html").status == 0
    page = (tmp_path / "report.html").read_text()
    assert (
        "Cochran-Armitage test (Cochran 1954; Armitage 1955), with the scores 0, 1, 2, 3" in page and "<figure" in page
    )


def test_typed_levels(run, write):
    def said(levels, *flags):
        path = write(as_csv(["dose", "cases", "non-cases"], zip(levels, [10, 15, 25, 35], [90, 85, 75, 65])))
        outcome = run("analyze", path, Path("--reference"), Path(levels[0]), *flags)
        return " ".join((outcome.out + outcome.err).split())

    mixed = said(["<6 months", "6-12 months", "1-2 years", ">2 years"])
    assert "If they are in order as below, the share who were cases rises with dose: z = 4.65" in mixed
    assert "z = 4.65" in said(["age <40", "age 40-49", "age 50-59", "age 60+"])
    assert "LEVEL=NUMBER" in said(["none", "high", "low", "medium"], "--scores 0,3,1,2")
    assert "for trend" not in said(["never", "former", "current", "unknown"])
