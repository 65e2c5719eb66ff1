"""The default simulation interval, the algorithm `fox` beside it, and tables with an empty cell."""

import numpy as np
import pytest
from scipy import stats
from support import limits

import fourfold as ff

TABLE = ff.Table(190, 165, 210, 235)
POOR = {"misclassified": "exposure", "sensitivity": "uniform(0.65,0.75)", "specificity": "uniform(0.75,0.85)"}
COMMAND = "bias 190 165 210 235 --measure or " + " ".join(f"--{name} {value}" for name, value in POOR.items())


def said(outcome):
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split())


def nearly(value):
    return f"uniform({value - 1e-6}, {value + 1e-6})"


def test_the_default_against_betas_drawn_here(run):
    rng, size = np.random.default_rng(1), 10**6
    se, sp = rng.uniform(0.65, 0.75, size), rng.uniform(0.75, 0.85, size)
    cases = (rng.beta(190.5, 210.5, size) - (1 - sp)) / (se + sp - 1)
    controls = (rng.beta(165.5, 235.5, size) - (1 - sp)) / (se + sp - 1)
    expected = np.quantile(cases / (1 - cases) * (1 - controls) / controls, [0.025, 0.975])
    assert limits(ff.bias(TABLE, "or", **POOR)) == pytest.approx(expected, rel=0.005)
    assert "simulation interval 0.95 to 3.05" in said(run(COMMAND))


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
@pytest.mark.parametrize("bias", ["exposure", "outcome", "selection", "confounder"])
def test_narrow_distributions_give_the_fixed_interval(bias, measure):
    def width(law):
        if bias == "selection":
            assumed = {"selection": [law(0.15), 0.9, 0.2, 0.8]}
        elif bias == "confounder":
            assumed = {"confounder": [law(0.32), 0.3, 0.1 if measure == "rd" else 1.1]}
        else:
            assumed = {"misclassified": bias, "sensitivity": law(0.8), "specificity": 0.9}
        found = limits(ff.bias(ff.Table(6000, 4000, 3000, 7000), measure, **assumed, draws=200_000))
        return np.ptp(found if measure == "rd" else np.log(found))

    assert width(nearly) == pytest.approx(width(float), rel=0.015)


def test_selection_through_the_command(run):
    asked = "bias 60/200 40/200 --measure rd --format csv --selection"
    fixed, drawn = (run(asked, f"{chance},0.9,0.2,0.9").rows[0] for chance in ("0.2", "uniform(0.1999,0.2001)"))
    for limit in ("lower", "upper"):
        assert float(drawn[limit]) == pytest.approx(float(fixed[limit]), abs=0.005)


def test_fox_keeps_its_numbers_and_warns(run, tmp_path):
    text = said(run(COMMAND, "--method fox"))
    assert "simulation interval 1.08 to 2.60" in text and text.startswith("WARNING: The algorithm of Fox")
    total, systematic, _ = run(COMMAND, "--method fox --draws 5000 --format csv").rows
    assert (total["method"], systematic["method"], total["options"]) == ("total", "systematic", "method=fox")
    assert "much too narrow" in total["notes"]
    for flags, words in (("", "prior (Brown, Cai and DasGupta 2001)"), ("--method fox", "summary-level algorithm")):
        assert run(COMMAND, flags, "--draws 5000 --output", tmp_path / "report.html").status == 0
        assert words in (tmp_path / "report.html").read_text()
    with pytest.raises(ff.FourfoldError, match="fox"):
        ff.bias(TABLE, **POOR, method="foxx")


def test_a_confounders_risk_ratio_is_by_fox():
    asked = {"confounder": "0.8,0.05,uniform(0.5,0.8)", "draws": 20_000}
    table = ff.Table(105, 527, 85, 93)
    assert list(ff.bias(table, **asked)) == list(ff.bias(table, **asked, method="fox"))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_doubt_never_creates_significance(alternative):
    rng, widened = np.random.default_rng(0), 0
    skewed = "beta(3, 0.6)"
    median = stats.beta.median(3, 0.6)
    biases = [
        lambda x: {"misclassified": "exposure", "sensitivity": x, "specificity": 0.85},
        lambda x: {"misclassified": "outcome", "sensitivity": 0.95, "specificity": x},
        lambda x: {"selection": [x, 0.9, 0.9, 0.9]},
        lambda x: {"confounder": [x, 0.9, 0.3]},
    ]
    for _ in range(400):
        table = ff.Table(*rng.integers(2, 40, 4))
        assumed = biases[rng.integers(4)]
        asked = {"measure": str(rng.choice(["rd", "rr", "or"])), "alternative": alternative}
        try:
            fixed = ff.bias(table, **asked, **assumed(median))
            drawn = ff.bias(table, **asked, **assumed(skewed), draws=4000)
        except ff.FourfoldError:
            continue
        if fixed.lower <= fixed.null <= fixed.upper:
            assert drawn.lower <= drawn.null <= drawn.upper, (table, asked, assumed(skewed))
        widened += any("not allowed to make" in note for note in drawn.notes)
    assert widened


def test_nor_does_it_with_an_empty_cell(run):
    text = said(run("bias 0/10 25/100 --selection uniform(0.8,0.9),0.85,0.85,0.85"))
    assert "to 1.15). [" in text and "The upper limit is that of the uncorrected interval, moved" in text


@pytest.mark.parametrize("flags", ["", "--design case-control --rare"])
def test_an_e_value_uses_the_default_interval(run, flags):
    lower = ff.interval(ff.Table(20, 80, 0, 100), "or" if flags else "rr").lower
    expected = pytest.approx(lower + np.sqrt(lower * (lower - 1)))
    for bias in ("", "--confounder 0.5,0.2,2"):
        assert "holds 1" not in said(run("bias 20/100 0/100", flags, bias))
        assert float(run("bias 20/100 0/100", flags, bias, "--format csv").rows[-1]["e_value_limit"]) == expected


def test_an_undefined_interval_has_no_e_value():
    assert ff.e_value(ff.interval(ff.Table(20, 80, 0, 100), "rr", "wald")).limit is None


def test_an_empty_cell_gives_no_false_verdict(run, tmp_path):
    fixed = said(run("bias 20/100 0/100 --confounder 0.5,0.2,2"))
    assert "Uncorrected, it is ∞ (95% CI 5.35 to ∞)" in fixed and "0 to ∞" not in fixed
    assert run("bias 20/100 0/100 --confounder 0.5,0.2,2 --plot-kind map --plot", tmp_path / "map.png").status == 2
    for flags in ("--confounder 0.5,0.2,uniform(1,2)", "--selection uniform(0.8,0.9),0.5,0.8,0.5"):
        arguments = "bias 20/100 0/100 --draws 20000", flags
        total = run(*arguments, "--format csv").rows[0]
        assert float(total["lower"]) > 1 and "report only the other limit" in total["notes"]
        assert run(*arguments, "--output", tmp_path / "report.html").status == 0
