"""Pooled intervals, against R's ratesci, metafor and others, and against their definitions."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import ADMISSIONS, DOCTORS, ROOT, WARFARIN, limits, random_tables, reference

import fourfold as ff


@cache
def tables(name):
    return ff.Table(
        *np.array([[int(row[x]) for x in "abcd"] for row in reference("pooling-tables") if row["dataset"] == name]).T
    )


def figures(result):
    return np.array([result.estimate, result.lower, result.upper])


@pytest.mark.parametrize("name", dict.fromkeys(row["dataset"] for row in reference("pooling")))
def test_reference_values(name):
    for row in (row for row in reference("pooling") if row["dataset"] == name):
        options = dict(item.split("=") for item in row["options"].split())
        result, quantity = ff.pool(tables(name), row["measure"], row["method"], **options), row["quantity"]
        if quantity == "q":
            found = [result.heterogeneity.statistic]
        else:
            found = figures(result if quantity == "pooled" else getattr(result, quantity))
        expected = [float(row[column]) for column in ("estimate", "lower", "upper") if row[column]]
        with np.errstate(divide="ignore"):
            scale = np.log if row["measure"] != "rd" and quantity in ("pooled", "prediction") else np.array
            assert scale(found) == pytest.approx(scale(expected), abs=float(row["tolerance"])), row
        if row["tau2"] and row["method"] != "inverse-variance":
            assert abs(result.tau2.estimate - float(row["tau2"])) <= 1e-4 * float(row["tau2"]) + 1e-9, row


def test_the_trial_that_was_misread():
    named = {"exposure": "arm", "outcome": "cured", "count": "n", "by": "region"}
    path = ROOT / "tests" / "files" / "cases" / "stratified-trial.csv"
    result = ff.pool(path, "rd", null=-0.2, alternative="greater", level=0.975, **named)
    assert (result.lower, result.p_value) == pytest.approx((-0.1733, 0.0090), abs=5e-5)
    found = ff.analyze(path, "rd", null=-0.2, alternative="greater", level=0.975, **named)
    assert found.get("rd", "miettinen-nurminen", adjusted=True).lower == result.lower
    assert found.get("rd", adjusted=True).method == "mantel-haenszel"
    assert "lower limit, -17.3" in " ".join(str(found).split())


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
@pytest.mark.parametrize("method", ["miettinen-nurminen", "scas", "cornfield", "mid-p", "newcombe"])
def test_one_stratum_is_the_single_table(measure, method):
    if not any(each.name == method for each in ff.methods(measure)):
        return
    many = random_tables(3, 120, 2.5)
    single = ff.interval(many, measure, method)
    for i in range(120):
        pooled = ff.pool(many[i : i + 1], measure, method)
        assert limits(pooled) == pytest.approx(limits(single)[:, i], rel=1e-7, abs=1e-11), many[i]
        assert single.p_value is None or pooled.p_value == pytest.approx(single.p_value[i], rel=1e-7)


@pytest.mark.parametrize(
    ("measure", "method"), [*itertools.product(["rd", "rr"], ["score", "scas"]), ("rr", "exact"), ("rr", "mid-p")]
)
def test_one_stratum_of_rates(measure, method):
    rng = np.random.default_rng(0)
    many = ff.Rates(rng.poisson(2, 60), 10 ** rng.uniform(-2, 4, 60), rng.poisson(rng.uniform(0, 30, 60)), 50)
    single = ff.interval(many, measure, method)
    for i in range(60):
        assert limits(ff.pool(many[i : i + 1], measure, method)) == pytest.approx(limits(single)[:, i], rel=1e-7), many[
            i
        ]


@pytest.mark.parametrize("data", [tables("lidocaine"), WARFARIN], ids=["tables", "rates"])
def test_p_values_agree_with_the_limits(run, data):
    kind = "strata" if isinstance(data, ff.Table) else "strata-of-rates"
    for row in run("methods --format csv --data", kind).rows:
        for measure in {"rd", "rr", "or"}.intersection(row["measures"].split(", ")):
            options = {"adjust": "hk"} if "adjust" in row["options"] else {}
            for limit in ff.pool(data, measure, row["method"], **options):
                p = ff.pool(data, measure, row["method"], null=limit, **options).p_value
                assert row["method"] == "newcombe" if p is None else p == pytest.approx(0.05, rel=1e-6), row


def test_the_score_test_is_cochran_mantel_haenszel():
    for data in (ADMISSIONS, DOCTORS):
        expected = ff.analyze(data, "rr").comparisons[0].strata.association.p_value
        for measure in ["rd", "rr", "or"][: 3 if data is ADMISSIONS else 2]:
            assert ff.pool(data, measure, "score").p_value == pytest.approx(expected)


def test_exact_tails_far_from_the_estimate():
    """For pairs the total is binomial, whose tail here is 1e-100 or less."""
    pairs = ff.Table(*np.array([[1, 0, 0, 1]] * 700 + [[0, 1, 1, 0]] * 100 + [[1, 0, 1, 0]] * 9).T)
    for null in (1, 0.3, 5, 400):
        law = stats.binom(800, null / (1 + null))
        assert ff.pool(pairs, "or", "exact", null=null).p_value == pytest.approx(
            2 * min(law.sf(699), law.cdf(700)), rel=1e-9
        )
    assert limits(ff.pool(pairs, "or")) == pytest.approx(limits(ff.interval(ff.Pairs(9, 700, 100, 0), "or", "mid-p")))
    assert "biased away from 1" in ff.pool(pairs, "or", "miettinen-nurminen").notes[0]
    assert ff.analyze(pairs, "or").get("or", adjusted=True).method == "mid-p"


def test_the_exact_interval_of_large_tables_is_the_score_interval():
    large = ff.Table(*(10**5 * getattr(ADMISSIONS, cell) for cell in "abcd"))
    assert figures(ff.pool(large, "or", "mid-p")) == pytest.approx(figures(ff.pool(large, "or", "scas")), rel=1e-7)


def test_the_random_effects_likelihood_of_rates_is_at_its_maximum():
    rates = ff.Rates([1, 9, 0, 14, 3], [10, 20, 15, 30, 9.5], [6, 2, 5, 3, 4], [12, 18, 15, 40, 7])

    def height(mu, tau):
        def density(x, i):
            odds = math.exp(mu + tau * x) * rates.t1[i] / rates.t2[i]
            p = odds / (1 + odds)
            return p ** rates.x1[i] * (1 - p) ** rates.x2[i] * math.exp(-x * x / 2)

        return sum(math.log(integrate.quad(density, -9, 9, (i,), epsabs=0)[0]) for i in range(5))

    best = optimize.minimize(lambda x: -height(*x), [-0.5, 1], method="Nelder-Mead", options={"xatol": 1e-6}).x
    found = ff.pool(rates, "rr", "binomial-normal")
    assert [math.log(found.estimate), found.tau2.estimate**0.5] == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_reml_is_the_highest_maximum(seed):
    data = ff.Table(*(np.array([getattr(random_tables(seed, 4, 4), cell) for cell in "abcd"]) + 1))
    y, v = np.log(data.a * data.d / (data.b * data.c)), 1 / data.a + 1 / data.b + 1 / data.c + 1 / data.d

    def height(u):
        w = 1 / (v + u)
        return np.log(w).sum() - np.log(w.sum()) - w @ (y - w @ y / w.sum()) ** 2

    found = ff.pool(data, "or", "reml").tau2.estimate
    assert height(found) >= max(map(height, [0, *np.geomspace(1e-6, 500, 500)])) - 1e-9


def test_one_table_empty_tables_and_an_arm_without_events():
    single = ff.pool(ff.Table([5, 0], [9, 0], [2, 3], [11, 4]), "or", "reml-hk")
    assert limits(single) == pytest.approx(limits(ff.interval(ff.Table(5, 9, 2, 11), "or", "wald")))
    assert (
        single.tau2 is None
        and "one study" in " ".join(single.notes)
        and "a group is empty (1 of 2): 2" in single.notes[-1]
    )
    for method in ("mn", "mid-p", "peto", "reml", "hypergeometric-normal"):
        nothing = ff.pool(ff.Table([0, 0], [5, 9], 0, 7), "or", method)
        assert (*nothing, nothing.p_value) == (0, math.inf, 1) and "not estimable" in str(nothing)
    one_sided = tables("made-no-exposed-events")
    found = ff.pool(one_sided, "or", "hypergeometric-normal")
    assert list(found) == list(ff.pool(one_sided, "or", "cornfield")) and "no maximum" in found.notes[0]


def test_warnings():
    assert "count under 5" in ff.pool(tables("rosiglitazone"), "or", "reml").notes[0]
    assert "narrower than" in " ".join(ff.pool(tables("rosiglitazone"), "or", "reml", adjust="hk").notes)
    assert (
        "Peto's estimate is biased" in ff.pool(ff.Table([8, 9], [12, 11], [10, 12], [390, 388]), "or", "peto").notes[0]
    )
    assert not ff.pool(tables("bcg"), "rr", "reml", adjust="hk-floor").notes


def test_simulated_coverage_agrees_with_the_exact():
    found = ff.pool(ff.Table([2], [13], [1], [19]), "rd", "mantel-haenszel", check=True, runs=3000, seed=5).check
    exact = ff.coverage(ff.TwoGroups(15, 20), "rd", "wald", p1=2 / 15, p2=1 / 20).coverage
    assert abs(found.coverage - exact) < 3.5 * found.coverage_error and exact < 0.93
    common, random = (
        ff.pool(tables("bcg"), "rr", name, check=True, runs=600).check for name in ("dl", "reml-hk-floor")
    )
    assert (
        common.coverage
        < random.coverage
        == ff.pool(tables("bcg"), "rr", "reml-hk-floor", check=True, runs=600).check.coverage
    )


def test_what_is_refused():
    for arguments, options, message in [
        ((ff.Table(np.ones(100_001), 1, 1, 1), "rd"), {}, "limit of 100,000"),
        ((ADMISSIONS, "par"), {}, "does not apply"),
        ((ADMISSIONS, "rr", "peto"), {}, "is for or"),
        ((ADMISSIONS, "or", "peto"), {"adjust": "hk"}, "no option 'adjust'"),
        ((ADMISSIONS, "rr"), {"weights": "size"}, "no option 'weights'"),
        ((ff.Pairs([1, 2], 1, 1, 1), "or"), {}, "not Pairs"),
    ]:
        with pytest.raises(ff.FourfoldError, match=message):
            ff.pool(*arguments, **options)


def test_the_command(run, tmp_path):
    from matplotlib.figure import Figure

    arguments = (
        ROOT / "examples" / "warfarin.csv",
        "--rates warfarin_strokes,warfarin_years,control_strokes,control_years",
    )
    rows = run("pool", *arguments, "--format csv").rows
    assert [(row["method"], row["options"]) for row in rows[:2]] == [("scas", ""), ("reml", "adjust=hk-floor")]
    assert sum(float(row["weight_reml"]) for row in rows[2:]) == pytest.approx(1) and rows[2]["group"] == "AFASAK"
    assert run("pool", *arguments, "--method all --output", tmp_path / "report.html").status == 0
    assert "Q profile (Viechtbauer 2007)" in (tmp_path / "report.html").read_text()
    result = ff.pool(tables("bcg"), "rr", "reml")
    marks = {mark.get_gid(): mark for mark in result.plot(Figure().subplots()).get_children()}
    assert marks["prediction"].get_xdata() == pytest.approx(list(result.prediction)) and "pooled" in marks


def test_studies_are_never_added_together(run, write):
    path = write(
        "author,year,e1,n1,e2,n2\nSmith,2001,10,100,60,400\nSmith,2008,160,400,50,100\nJones,2001,10,100,15,100\n"
    )
    assert run("pool", path, "--groups e1,n1,e2,n2 --by author").refused("the same author (Smith)")
    assert run("pool", path, "--groups e1,n1,e2,n2 --format csv").rows[-1]["group"] == "Jones 2001"
    path = write("study,arm,events,total\nA,drug,1,100\nA,placebo,0,100\nB,drug,0,250\nB,placebo,1,240\n")
    assert run("pool", path, "--exposure arm --outcome events --count total --by study").refused(
        "seems to count events"
    )


def test_heterogeneity_keeps_both_limits_when_the_effect_has_one():
    both, one = (
        ff.pool(ADMISSIONS, "or", "reml", **asked) for asked in ({}, {"level": 0.975, "alternative": "greater"})
    )
    assert (*one.tau2, *one.i2, one.i2.level) == pytest.approx((*both.tau2, *both.i2, 0.95))
    assert "two-sided, at 95%" in " ".join(str(one).split())
