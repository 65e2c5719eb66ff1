"""What users see of matched pairs and of rates."""

import pytest
from support import DOCTORS, ROOT

import fourfold as ff

EXAMPLES = ROOT / "examples"
COMMANDS = [
    "pairs 1 1 7 12",
    "pairs 0 0 0 0",
    "pairs 5 0 0 5 --method all",
    "pairs 3 9 0 4 --design case-control --alternative greater",
    f"pairs {EXAMPLES}/matched.csv --match pair --exposure drank --outcome case",
    "rates 41/28010 15/19017 --per 1000",
    "rates 0/10 0/20",
    "rates 3/1e-9 0/2e-9 --measure rd --null 1e8",
    "rates 0/1.8",
    "rates 5/1.8 --smr --method all",
    f"rates {EXAMPLES}/doctors.csv",
    f"rates {EXAMPLES}/doctors.csv --outcome deaths --time years --by age",
    f"rates {EXAMPLES}/doctors.csv --outcome deaths --time years --exposure age --reference 35-44 --by smoker",
]


def said(outcome):
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_each_view_has_a_report(run, tmp_path, command):
    assert "nan" not in said(run(command)) and run(command, "--format csv").rows
    assert run(command, "--output", tmp_path / "report.html").status == 0
    page = (tmp_path / "report.html").read_text()
    assert "intervals were calculated" in page and "<figure" in page and "References" in page


def test_pairs_lead_with_the_difference(run):
    text = said(run("pairs 1 1 7 12"))
    assert "difference in proportions -28.6 points (95% CI -51.7 to -2.6; p = 0.034)" in text
    assert "mid-p = 0.039" in text and "exact p = 0.070" in text and "a count of only 1 or 2" in text


def test_per_scales_the_difference_and_its_margin_alone():
    rates = ff.Rates(41, 28010, 15, 19017)
    plain, scaled = ff.analyze(rates, "rd", null=0.001), ff.analyze(rates, "rd", null=1, per=1000)
    assert list(scaled.get("rd")) == pytest.approx([1000 * limit for limit in plain.get("rd")], rel=1e-9)
    assert scaled.get("rd").p_value == pytest.approx(plain.get("rd").p_value)
    assert list(ff.analyze(rates, per=1000).get("rr")) == pytest.approx(list(ff.interval(rates, "rr")))
    assert {(row["t1"], row["per"]) for row in scaled.to_dicts()} == {(28010, 1000)}
    assert scaled.comparisons[0].number_needed is None and "number_needed_estimate" not in scaled.to_dicts()[0]


def test_vaccine_efficacy(run):
    ratio = ff.interval(ff.Rates(8, 2214, 162, 2222), "rr")
    shown = f"{100 - 100 * ratio.estimate:.1f} ({100 - 100 * ratio.upper:.1f} to {100 - 100 * ratio.lower:.1f})"
    assert f"Prevented fraction in the exposed, % {shown}" in said(run("rates 8/2214 162/2222 --per 1000"))


def test_one_rate_has_no_test_unless_asked(run):
    assert run("rates 5/1.8 --format csv").rows[0]["p_value"] == ""
    for flags in ("--smr", "--null 1"):
        assert float(run("rates 5/1.8 --format csv", flags).rows[0]["p_value"]) == pytest.approx(0.073, abs=5e-4)


@pytest.mark.parametrize("data", [ff.Pairs(4, 9, 3, 16), DOCTORS[1]], ids=str)
def test_densities_have_an_area_of_one(data):
    import numpy as np
    from matplotlib.figure import Figure

    x, density = ff.analyze(data).plot(Figure().subplots(), kind="posterior", measure="rd").lines[0].get_data()
    assert np.trapezoid(density, x) == pytest.approx(0.995, abs=2e-3)


def test_coverage_and_advice_from_the_command(run, tmp_path):
    assert run("coverage --pairs 9 --measure rd --p1 0.9 --p2 0.1 --phi 0.5").refused("phi", "0.1111")
    rates = "coverage --t1 100 --t2 250 --measure rr --rate1 0.02:0.1:4 --rate2 0.01:0.05:4"
    assert run(rates, "--plot-kind heatmap --plot", tmp_path / "map.png", "--output", tmp_path / "c.html").status == 0
    assert "expected counts from 1 to 5" in said(run("recommend --t1 1 --t2 2 --measure rr --expected 1,5"))
    assert "tango (rd)" in said(run("methods --data pairs")) and "garwood" in said(run("methods rate"))
