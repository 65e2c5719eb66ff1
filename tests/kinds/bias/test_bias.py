"""Bias analysis, against episensr and EValue, and by simulation with known biases."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from support import ROOT, limits, reference

import fourfold as ff
from fourfold.kinds.bias.laws import law_of

TRAPEZOID = "trapezoidal(0.75, 0.85, 0.95, 1)"
RESINS = ff.Table(45, 257, 94, 945)


@cache
def corrected(kind, cells, parameters, measure):
    given = dict(item.split("=") for item in parameters.split(";"))
    if kind == "selection":
        named = {"selection": [given[f"s{cell}"] for cell in "abcd"]}
    elif kind == "confounder":
        named = {"confounder": [given[name] for name in ("q1", "q2", "effect")]}
    else:
        rates = [given.get(rate) or (given[f"{rate}1"], given[f"{rate}2"]) for rate in ("se", "sp")]
        named = {"misclassified": kind.partition("-")[0], "sensitivity": rates[0], "specificity": rates[1]}
    correlation = float(given["correlation"]) if "correlation" in given else None
    return ff.bias(ff.Table(*map(int, cells)), measure, **named, correlation=correlation, method="fox")


@pytest.mark.parametrize("case", dict.fromkeys(row["case"] for row in reference("bias")))
def test_reference_values(case):
    for row in (row for row in reference("bias") if row["case"] == case):
        arguments = row["bias"], tuple(row[cell] for cell in "abcd"), row["parameters"], row["measure"]
        if row["analysis"] == "refused":
            with pytest.raises(ff.FourfoldError, match="The data contradict"):
                corrected(*arguments)
        elif row["analysis"] == "e-value":
            given = dict(item.split("=") for item in row["parameters"].split(";"))
            rare = given.pop("rare") == "true" if "rare" in given else None
            found = ff.e_value(**{name: float(x) for name, x in given.items()}, measure=row["measure"], rare=rare)
            assert [found.estimate, found.limit] == pytest.approx(
                [float(row["estimate"]), float(row["lower"])], abs=1e-6
            )
        else:
            whole, scale = corrected(*arguments), np.array if row["measure"] == "rd" else np.log
            found = whole.systematic if row["analysis"] == "systematic" else whole
            expected = scale([float(row[name]) for name in ("estimate", "lower", "upper")])
            assert scale([found.estimate, *found]) == pytest.approx(expected, abs=float(row["tolerance"])), row
            assert not row["share_kept"] or whole.kept == pytest.approx(float(row["share_kept"]), abs=2e-3)


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
@pytest.mark.parametrize("table", [ff.Table(12, 30, 5, 41), ff.Table(0, 9, 4, 7)], ids=str)
def test_perfect_parameters_leave_the_wald_interval(measure, table):
    plain, perfect = ff.interval(table, measure, "wald"), {"sensitivity": 1, "specificity": 1}
    for named in (
        {"misclassified": "exposure", **perfect},
        {"misclassified": "outcome", **perfect},
        {"selection": (1, 1, 1, 1)},
        {"confounder": (0.4, 0.1, int(measure != "rd"))},
    ):
        found = ff.bias(table, measure, **named)
        assert [*limits(found), found.p_value] == pytest.approx([*limits(plain), plain.p_value], rel=1e-12)


def test_the_matrix_method_is_the_same():
    rates = {"sensitivity": 0.9, "specificity": 0.95}
    old = ff.misclassification(cases=[45, 94], controls=[257, 945], **rates)
    assert limits(ff.bias(RESINS, "or", misclassified="exposure", **rates)) == pytest.approx(limits(old))


@pytest.mark.parametrize(("variable", "measure", "truth"), [("exposure", "rr", 2.0), ("outcome", "rd", 0.2)])
def test_coverage_with_known_error_rates(variable, measure, truth):
    rng, covered = np.random.default_rng(0), []
    error = np.array([[0.8, 0.2], [0.1, 0.9]])  # from the true state to that recorded
    true_cells = np.array([[0.16, 0.24], [0.12, 0.48]])
    seen = error.T @ true_cells if variable == "exposure" else true_cells @ error
    for cells in rng.multinomial(2000, seen.ravel(), 1000):
        found = ff.bias(ff.Table(*cells), measure, misclassified=variable, sensitivity=0.8, specificity=0.9)
        covered.append([each.lower <= truth <= each.upper for each in (found, found.uncorrected)])
    with_correction, without = np.mean(covered, axis=0)
    assert abs(with_correction - 0.95) < 0.02 and without < 0.2


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform(0.2, 0.6)", stats.uniform(0.2, 0.4)),
        ("Triangular(0.5 0.6 1)", stats.triang(0.2, 0.5, 0.5)),
        ("triangular(0.5, 1, 1)", stats.triang(1, 0.5, 0.5)),
        (TRAPEZOID, stats.trapezoid(0.4, 0.8, 0.75, 0.25)),
        ("beta(25, 3)", stats.beta(25, 3)),
    ],
)
def test_distributions(text, law):
    z = np.linspace(-4, 4, 101) + 0.001
    assert law_of("x", text, 0, 1).at_normals(z) == pytest.approx(law.ppf(stats.norm.cdf(z)), abs=2e-6)


def test_scipy_distributions_and_seeds():
    asked = {"misclassified": "exposure", "specificity": 0.95, "draws": 20_000}
    by_text, by_scipy = (
        ff.bias(RESINS, sensitivity=law, **asked) for law in ("uniform(0.5, 1)", stats.uniform(0.5, 0.5))
    )
    assert list(by_scipy) == pytest.approx(list(by_text)) and "uniform(0.5, 0.5)" in str(by_scipy)
    assert list(ff.bias(RESINS, sensitivity="uniform(0.5, 1)", **asked, seed=1)) != list(by_text)
    wide = ff.bias(RESINS, sensitivity=stats.norm(0.95, 0.1), **asked)
    assert wide.kept == pytest.approx(stats.norm.cdf(0.5), abs=0.01) and "were discarded" in wide.notes[0]


def test_digits_follow_the_monte_carlo_error():
    def shown(draws):
        found = ff.bias(
            RESINS,
            "or",
            misclassified="exposure",
            sensitivity=TRAPEZOID,
            specificity=TRAPEZOID,
            draws=draws,
            method="fox",
        )
        return " ".join(str(found).split())

    assert "is 2.54 (95% simulation interval 1.37 to 15)" in shown(10**6)
    assert "is 2.5 (95% simulation interval 1.4 to " in shown(10**4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--misclassified exposure --sensitivity 0.9", "None has a default"),
        ("--misclassified exposure --sensitivity 90 --specificity 1", "Write 0.9 for 90%"),
        ("--misclassified exposure --sensitivity 0.4 --specificity 0.5", "no better than chance"),
        ("--misclassified exposure --sensitivity 1 --specificity uniform(0.5,0.6)", "The data contradict"),
        ("--misclassified exposure --sensitivity beta(9,1),beta(8,2) --specificity 1", "--correlation"),
        ("--misclassified exposure --sensitivity triangular(0.7,0.9,0.8) --specificity 1", "low, mode, high"),
        ("--misclassified exposure --sensitivity trapezoid(0.7,0.8,0.9,1) --specificity 1", "Did you mean"),
        ("--misclassified exposure --sensitivity beta(9,1) --specificity 1 --draws 1e9", "past the limit"),
        ("--misclassified outcome --sensitivity 1 --specificity 1 --design case-control", "cannot be corrected"),
        ("--selection 1,1,1,1 --design case-control --measure rr", "cannot estimate rr"),
        ("--selection 0.5", "four chances"),
        ("--selection 0,1,1,1", "above 0"),
        ("--selection 1,1,1,1 --confounder 0.1,0.2,2", "Give one bias"),
        ("--confounder 0.1,0.2,uniform(1,2) --measure or --method fox", "only for rr"),
        ("--design case-control", "--rare or --no-rare"),
    ],
)
def test_refusals(run, flags, message):
    assert run("bias 45 257 94 945", flags).refused(message)


def test_e_values_of_our_own_intervals():
    ratio = ff.interval(ff.Rates(8, 2214, 162, 2222), "rr")
    assert ff.e_value(ratio).limit == ff.e_value(1 / ratio.upper).estimate and ff.e_value(0).estimate == np.inf
    with pytest.raises(ff.FourfoldError, match="is for a ratio"):
        ff.e_value(ff.interval(RESINS, "rd"))


@pytest.mark.parametrize(
    "flags",
    [
        "--confounder 0.6,0.3,uniform(1,1.5) --draws 20000",
        "--selection 1.2 --measure or",
        "--selection 1,.5,1,.4 --measure rd",
    ],
)
def test_reports_from_a_file(run, tmp_path, flags):
    arguments = "bias", ROOT / "examples" / "picnic.csv", "--exposure cake --outcome ill", flags
    assert run(*arguments, "--output", tmp_path / "report.html").status == 0
    page = (tmp_path / "report.html").read_text()
    assert "assuming: " in page and "<figure" in page and "E-value (VanderWeele and Ding 2017)" in page
    assert run(*arguments, "--format csv").rows[-1]["bias"] == "uncorrected"
