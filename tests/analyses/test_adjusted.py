"""The one adjusted interval of `analyze --by`, `rates --by` and `pool`, and the warnings on pooled results."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom
from support import DOCTORS, ROOT, as_csv

import fourfold as ff
from fourfold.core.registry import procedures
from fourfold.kinds.rates.strata import RATE_STRATA
from fourfold.kinds.strata.effects import table_effects

CASES = ROOT / "tests" / "kinds" / "strata" / "cases"
GROUPS = "--groups x1,n1,x2,n2"
MARGIN = "--measure rr --null 0.7 --alternative less --level 0.975"


def flat(outcome):
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split())


def groups_file(write, rows):
    return write(as_csv(["x1", "n1", "x2", "n2"], rows))


def test_four_studies_are_four_studies(run):
    path = ROOT / "tests/files/cases/commands/four-studies.csv"
    rows = run("pool", path, "--groups e1,n1,e2,n2 --method mh --format csv").rows
    assert float(rows[0]["estimate"]) == pytest.approx(0.61486735)
    with pytest.raises(ff.FourfoldError, match="from_groups"):
        ff.pool([[1, 2, 3, 4], [5, 6, 7, 8]], "rr")


@pytest.mark.parametrize("command", ["rates", "pool"])
def test_a_margin_is_met_when_a_group_has_no_events(run, command):
    text = flat(run(command, CASES / "no-events-in-one-arm.csv", "--rates x1,t1,x2,t2", MARGIN))
    events, shares = np.array([14, 9, 7]), np.array([5000 / 5020, 4000 / 3990, 3000 / 3010])
    upper = brentq(lambda rr: binom.pmf(0, events, rr * shares / (1 + rr * shares)).prod() / 2 - 0.025, 0.01, 1)
    assert f"is shown: the upper limit, {upper:.2f}, is below the margin of 0.7" in text
    assert "∞ or less" not in text


@pytest.mark.parametrize("measure", ["rr", "or"])
def test_stratified_risks_have_an_interval_when_a_group_has_no_events(run, write, measure):
    path = groups_file(write, [(0, 500, 14, 502), (0, 400, 9, 399), (0, 300, 7, 301)])
    adjusted, pooled = (flat(run(command, path, GROUPS, "--measure", measure)) for command in ("analyze", "pool"))
    stated = pooled.partition(" ratio is ")[2].partition(").")[0]
    assert stated.startswith("0 (95% CI 0 to 0.1") and f"ratio is {stated})." in adjusted


def test_an_undefined_method_gives_no_verdict(run, write):
    path = groups_file(write, [(0, 500, 14, 502), (0, 400, 9, 399)])
    assert "cannot judge the margin" in flat(run("pool", path, GROUPS, MARGIN, "--method mh"))


def test_the_headline_agrees_with_the_test_shown(run, write):
    """Pasta by veal at a school dinner in Copenhagen (Pakalniskiene et al.)."""
    path = groups_file(write, [(198, 330, 3, 10), (4, 8, 10, 33)])
    text = flat(run("analyze", path, GROUPS))
    assert "1.86 (95% CI 1.04 to 3.74; p = 0.033)" in text and "chi-square 4.55, p = 0.033" in text
    assert "- Mantel-Haenszel 1.86 (0.95 to 3.65)" in text
    assert "Cochran-Mantel-Haenszel" not in flat(run("analyze", path, GROUPS, "--method mh"))
    analysis = ff.analyze(path, groups="x1,n1,x2,n2")
    assert {analysis.get(measure, adjusted=True).method for measure in ("rd", "rr", "or")} == {"mantel-haenszel"}


def test_many_small_strata_get_the_conditional_odds_ratio(run):
    path = CASES / "many-small-strata.csv"
    for command in ("pool", "analyze"):
        assert "odds ratio is 4.11 " in flat(run(command, path, GROUPS, "--measure or --no-totals"))
    tables = ff.tabulate(path, groups="x1,n1,x2,n2", totals=False)
    assert ff.pool(tables, "or").method == "mid-p"
    assert "biased" in ff.pool(tables, "or", "score").notes[0]
    assert ff.pool(tables[:6], "or").method == "miettinen-nurminen"


def test_the_weights_are_those_of_the_leading_method(run, write):
    rows = [(10, 100, 40, 100), (50, 100, 20, 100)]
    precision = np.array([1 / (1 / a - 1 / m + 1 / c - 1 / n) for a, m, c, n in rows])
    text = run("analyze", groups_file(write, rows), GROUPS, "--method inverse-variance").out
    shown = [line.split()[-1] for line in text.splitlines() if line.startswith("line ")]
    assert shown == [f"{share:.0%}" for share in precision / precision.sum()]


@pytest.mark.parametrize("method", [*(each.name for each in procedures(RATE_STRATA, "rr")), "reml-hk-floor"])
def test_rates_by_strata_take_every_pooled_method(run, method):
    flags = "--exposure smoker --outcome deaths --time years --by age --measure rr --method"
    text = flat(run("rates", ROOT / "examples" / "doctors.csv", flags, method))
    pooled = ff.pool(DOCTORS, "rr", method)
    assert f"the rate ratio is {pooled.estimate:.2f} (95% CI {pooled.lower:.2f}" in text


def test_cochrans_q_does_not_judge_risk_differences(run):
    path = CASES / "equal-differences.csv"
    text = flat(run("pool", path, GROUPS, "--measure rd"))
    assert "p = 0.054" in text and "p = 0.007" not in text and "The effects differ" not in text
    row = run("pool", path, GROUPS, "--measure rd --format csv").rows[0]
    assert [round(float(row[name]), 3) for name in ("q_p", "q_p_instead")] == [0.007, 0.054]


def test_cochrans_q_does_not_judge_the_ratios_of_very_common_outcomes():
    common, rare = (ff.Table.from_groups(x, 400, y, 100) for x, y in [([340, 352], [88, 80]), ([60, 48], [12, 20])])
    assert ff.pool(common, "rr").heterogeneity.instead.name == "score test"
    assert ff.pool(rare, "rr").heterogeneity.instead is None


def test_random_effects_that_rest_on_one_study_say_so(run):
    path = CASES / "one-large-trial.csv"
    text = flat(run("pool", path, GROUPS, "--measure or"))
    assert "One study outweighs all the rest" in text and "fewer than 10 studies" in text
    check = ff.pool(path, "or", "reml-hk-floor", groups="x1,n1,x2,n2", check=True, runs=600).check
    assert check.coverage > 0.96 and check.coverage_least_nearby < 0.9


@pytest.mark.parametrize(("measure", "risk", "truth"), [("rd", 0.2, 0), ("rr", 0.4, 0), ("or", 0.3, 0)])
def test_the_approximate_bias_of_the_weighted_mean_is_near_the_simulated_one(measure, risk, truth):
    rng, (n1, n2) = np.random.default_rng(0), (400, 60)
    x1, x2 = rng.binomial(n1, risk, 200_000), rng.binomial(n2, risk, 200_000)
    effects = table_effects(np.column_stack([x1, n1 - x1, x2, n2 - x2]).astype(float), measure)
    simulated = np.average(effects.y, weights=1 / effects.v) - truth
    assert effects.bias_of_mean(0.0) == pytest.approx(abs(simulated), rel=0.2)
