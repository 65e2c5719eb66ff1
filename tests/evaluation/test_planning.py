"""Power, width and sample size, against enumeration in R and against plain sums."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy import stats
from support import reference

import fourfold as ff
from fourfold.evaluation.planning import search

ROWS = reference("planning")


def question(row):
    asked = {"p1": float(row["p1"]), "p2": float(row["p2"]), "ratio": float(row["n2_per_n1"])}
    return asked | (
        {"null": float(row["null"]), "alternative": row["alternative"], "level": 0.975} if row["null"] else {}
    )


@cache
def planned(measure, method, **asked):
    return ff.sample_size(measure, method, **asked)


@pytest.mark.parametrize("case", dict.fromkeys(row["case"] for row in ROWS))
def test_reference_values(case):
    for row in (row for row in ROWS if row["case"] == case):
        asked, measure, method, quantity = question(row), row["measure"], row["method"], row["quantity"]
        expected = pytest.approx(float(row["value"]), abs=float(row["tolerance"]))
        if quantity in ("power", "mean-width"):
            plan = ff.sample_size(measure, method, **asked, n1=int(row["n1"]))
            del asked["ratio"]
            found = ff.coverage(ff.TwoGroups(int(row["n1"]), int(row["n2"])), measure, method, **asked)
            assert (plan.power if quantity == "power" else plan.width) == expected and plan.n2 == int(row["n2"]), row
            assert (found.power if quantity == "power" else found.mean_width) == expected, row
            continue
        _, which, _, aim = quantity.split("-")
        is_formula = which == "formula" and aim == "power"
        plan = planned(measure, None if is_formula else method, **asked, **{aim: float(row["target"])})
        if which == "formula":
            assert plan.formulas.get(method, next(iter(plan.formulas.values()))) == expected, row
        else:
            assert (plan.first if which == "first" else plan.n1) == expected, row


def plain_pairs(n, measure, method):
    cells = np.array(
        [(a, b, c, n - a - b - c) for a, b, c in itertools.product(range(n + 1), repeat=3) if a + b + c <= n]
    )
    covariance = 0.2 * math.sqrt(0.7 * 0.3 * 0.3 * 0.7)
    chances = stats.multinomial.pmf(
        cells, n, np.array([0.21, 0.49, 0.09, 0.21]) + covariance * np.array([1, -1, -1, 1])
    )
    return chances[ff.interval(ff.Pairs(*cells.T), measure, method).lower > (measure != "rd")].sum()


def plain_rates(t, measure, method):
    x1, x2 = np.mgrid[:70, :140].reshape(2, -1)
    chances = stats.poisson.pmf(x1, 0.05 * t) * stats.poisson.pmf(x2, 0.15 * 2 * t)
    return chances[ff.interval(ff.Rates(x1, t, x2, 2 * t), measure, method).upper < (measure != "rd")].sum()


def plain_proportion(n, measure, method):
    return stats.binom.pmf(np.arange(n + 1), n, 0.4)[ff.proportion(np.arange(n + 1), n, method).lower > 0.2].sum()


def plain_rate(t, measure, method):
    return stats.poisson.pmf(np.arange(200), 0.3 * t)[ff.rate(np.arange(200), t, method).lower > 0.15].sum()


PAIRED, TIMED = {"p1": 0.7, "p2": 0.3, "phi": 0.2}, {"rate1": 0.05, "rate2": 0.15, "ratio": 2}


@pytest.mark.parametrize(
    ("plain", "truth", "measure", "method"),
    [
        *(
            (plain_pairs, PAIRED, *each)
            for each in [("rd", "tango"), ("rd", "newcombe"), ("rr", "tang"), ("or", "mid-p")]
        ),
        *((plain_rates, TIMED, *each) for each in [("rr", "scas"), ("rr", "exact"), ("rd", "mover-jeffreys")]),
        *((plain_proportion, {"p1": 0.4, "null": 0.2}, "proportion", name) for name in ("exact", "bayes-jeffreys")),
        (plain_rate, {"rate1": 0.3, "null": 0.15}, "rate", "garwood"),
    ],
)
def test_other_kinds_against_a_plain_sum(plain, truth, measure, method):
    plan = ff.sample_size(measure, method, power=0.8, **truth)
    assert plan.power == pytest.approx(plain(plan.n1, measure, method), abs=1e-9) and plan.power >= 0.8
    assert plain(plan.n1 - 1, measure, method) < 0.8 and plain(plan.first - 1, measure, method) < 0.8


@pytest.mark.parametrize("method", ["wald", "scas", "newcombe"])
@pytest.mark.parametrize(("p1", "null"), [(0.36, 0.01), (0.25, 0.0)])
def test_large_samples_equal_the_full_sum(method, p1, null):
    """There power is by the boundary of the rejections, and width by every few outcomes."""
    plan = ff.sample_size("rd", method, p1=p1, p2=0.3, n1=900, n2=1400, null=null)
    design = ff.TwoGroups(900, 1400)
    one_sided = {"level": 0.975, "alternative": "greater" if p1 > 0.3 else "less", "null": null}
    assert plan.power == pytest.approx(ff.coverage(design, "rd", method, p1=p1, p2=0.3, **one_sided).power, abs=1e-9)
    assert plan.type_one_error == pytest.approx(
        ff.coverage(design, "rd", method, p1=0.3 + null, p2=0.3, **one_sided).power, abs=1e-9
    )
    assert plan.width == pytest.approx(ff.coverage(design, "rd", method, p1=p1, p2=0.3).mean_width, abs=1e-9)


@pytest.mark.parametrize("method", ["santner-snell", "agresti-min"])
def test_one_cut_off_serves_all_tables(method):
    plan = ff.sample_size("rd", method, p1=0.2, p2=0.6, n1=14, n2=9, null=-0.05)
    x1, x2 = np.mgrid[:15, :10].reshape(2, -1)
    found = ff.interval(ff.Table.from_groups(x1, 14, x2, 9), "rd", method, null=-0.05)
    chances = stats.binom.pmf(x1, 14, 0.2) * stats.binom.pmf(x2, 9, 0.6)
    assert plan.power == pytest.approx(chances[(found.p_value < 0.05) & (found.estimate < -0.05)].sum())


def test_a_search_on_a_grid_finds_what_a_full_one_does(monkeypatch):
    asked = {"p1": 0.003, "p2": 0.01, "power": 0.9}
    full = ff.sample_size("rr", **asked)
    monkeypatch.setattr(search, "_BUDGET", 3e4)
    partial = ff.sample_size("rr", **asked)
    assert len(partial.scanned) < len(full.scanned) / 4 and (partial.first, partial.n1) == (full.first, full.n1)
    assert "skipped" in str(partial) and "Every size" in str(full)


def test_rare_events_do_not_make_a_tiny_study_stable():
    plan = ff.sample_size("proportion", "wald", p1=0.002, width=0.004)
    assert plan.first == 1 and plan.n1 > 1000 and "Do not use it" in plan.notes[0]


@pytest.mark.parametrize(("measure", "truth"), [("rd", {"p2": 0.3}), ("or", {"exposure": 0.2}), ("rr", {"rate2": 0.5})])
@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_the_least_effect(measure, truth, alternative):
    asked = {"n1": 80, "alternative": alternative, **truth}
    plan = ff.sample_size(measure, power=0.8, **asked)
    assert ff.sample_size(measure, effect=plan.effect, **asked).power == pytest.approx(0.8, abs=1e-6)
    assert (plan.effect > plan.null) == (alternative == "greater")


def test_the_sentence_and_the_report(run, tmp_path):
    said = " ".join(run("plan --exposure 0.2 --effect 2.5 --ratio 2 --method cornfield --dropout 0.1").out.split())
    assert "77 cases and 154 controls give 80.2% power" in said and "start with 86 cases and 172 controls" in said
    for flags in ("--p1 0.6 --p2 0.3", "--p1 0.2 --width 0.2", "--rate1 3 --rate2 1", "--p2 0.3 --phi 0.1 --n1 40"):
        assert run("plan", flags, "--output", tmp_path / "plan.html").status == 0
        assert "<figure" in (tmp_path / "plan.html").read_text() and run("plan", flags, "--format csv").rows


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--p1 0.3 --p2 0.3", "is the null"),
        ("--p1 0.2 --p2 0.3 --alternative greater", "below the null"),
        ("--p1 0.3 --p2 0.2 --width 1e-9", "No size up to"),
        ("--p1 0 --p2 0.2 --measure rr --width 1", "No size up to"),
        ("--p1 0.3 --p2 0.29 --method chan-zhang", "limited to 1,000"),
        ("--p1 0.3 --p2 0.2 --power 80", "such as 0.8"),
        ("--p1 0.9 --p2 0.9 --null 0.15 --measure rd", "the margin's sign"),
        ("--p1 0.6 --p2 0.3 --level 0.05", "looks like an alpha"),
        ("--p1 0.3", "give the value to exclude"),
        ("--p2 0.9 --n1 10", "No possible effect"),
        ("--p1 0.9 --p2 0.1 --phi 0.9", "phi is impossible"),
        ("--p1 0.9 --p2 0.9 --null -0.1", "Say which with --measure"),
    ],
)
def test_refusals(run, flags, message):
    assert run("plan", flags).refused(message)


def test_a_study_takes_a_margin(tmp_path):
    design = {"type": "two-groups", "n1": 30, "n2": 30, "p1": 0.9, "p2": 0.9}
    spec = {
        "measures": "rd",
        "methods": "mn",
        "levels": 0.975,
        "alternative": "greater",
        "designs": [design, design | {"null": -0.15}],
    }
    plain, margin = ff.run_study(spec, tmp_path / "study").to_dicts()
    assert margin["power"] == pytest.approx(0.410656, abs=1e-6) and plain["power"] < 0.03
    assert (plain["null"], margin["null"]) == (None, -0.15)


def test_unbounded_intervals_do_not_make_a_tiny_study_enough(run):
    """A risk ratio's score interval is unbounded on the log scale just when a group has no events."""
    least = next(n for n in itertools.count(1) if (1 - 0.98**n) * (1 - 0.99**n) >= 0.95)
    command = "plan --p1 0.02 --p2 0.01 --measure rr --width 4.5"
    (row,) = run(command, "--format csv").rows
    assert int(row["n1"]) == int(row["first"]) == least == 303
    said = " ".join(run(command).out.split())
    assert "leaves out the 4.97% of intervals that are unbounded" in said and "only if at most 5%" in said
    assert "larger than the mean width alone needs" in said


@pytest.mark.parametrize(
    ("measure", "method", "truth", "width"),
    [
        ("or", None, {"p1": 0.02, "p2": 0.01}, 9),
        ("rr", "wald", {"p1": 0.02, "p2": 0.01, "ratio": 2}, 4.5),
        ("rr", None, {"p1": 2e-5, "p2": 1e-5}, 20),
        ("rd", "wald", {"p1": 0.002, "p2": 0.001}, 0.05),
        ("proportion", "wald", {"p1": 0.002}, 0.01),
        ("rr", None, {"p1": 0.04, "p2": 0.02, "phi": 0.2}, 4.5),
        ("or", None, {"p1": 0.04, "p2": 0.02, "phi": 0.2}, 6),
        ("rr", None, {"rate1": 0.02, "rate2": 0.01}, 7),
        ("rd", "wald", {"rate1": 0.02, "rate2": 0.01}, 0.5),
    ],
)
def test_few_intervals_are_degenerate_at_a_planned_width(measure, method, truth, width):
    plan = ff.sample_size(measure, method, width=width, **truth)
    found = ff.coverage(plan.design, measure, method, **plan.parameters)
    assert found.mean_width <= width and 0.04 < found.unbounded + found.zero_width <= 0.05


def test_a_width_that_is_always_zero_is_refused(run):
    assert run("plan --p1 0 --method wald --width 0.01").refused("have no width")
