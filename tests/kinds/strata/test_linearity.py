"""Departure from a straight line, against generalized linear models, and what is said of it."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize_scalar
from scipy.special import xlogy
from support import ROOT, as_csv

import fourfold as ff

CASES = ROOT / "tests" / "kinds" / "strata" / "cases"
NAMED = "--exposure dose --outcome ill --count n --reference 0"
X, N, SCORES = np.array([17, 38, 28, 24]), np.array([1379, 638, 213, 254]), np.array([0, 2, 4, 5])
pytestmark = pytest.mark.filterwarnings("ignore:.*link function does not respect")


def said(outcome):
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split())


def counted(x, n):
    """A file's text, from counts with a row for each stratum."""
    x, n = np.broadcast_arrays(np.atleast_2d(x), n)
    rows = [(k, j, ill, m) for (k, j), cases in np.ndenumerate(x) for ill, m in ((1, cases), (0, n[k, j] - cases))]
    return as_csv(["site", "dose", "ill", "n"], rows)


def test_a_straight_line_with_unequal_groups_is_not_called_bent(run):
    arguments = "analyze", CASES / "linear-trend.csv", NAMED, "--scores 0,2,4,5"
    out = said(run(*arguments))
    assert "departure from a straight line, chi-square 4.18 on 2 df, p = 0.123" in out and "does not follow" not in out
    family = sm.families.Binomial(sm.families.links.Identity())
    fit = sm.GLM(np.column_stack([X, N - X]), sm.add_constant(SCORES), family).fit(tol=1e-12)
    assert float(run(*arguments, "--format csv").rows[0]["linearity_statistic"]) == pytest.approx(fit.pearson_chi2)


def test_the_released_departure_keeps_its_value_and_says_what_to_use():
    found = ff.trend(X, N, SCORES)
    rows = {row["test"]: row for row in found.to_dicts()}
    assert list(rows) == ["pearson", "cochran-armitage", "departure", "mantel-extension-z", "cmh-general"]
    difference = rows["pearson"]["statistic"] - rows["cochran-armitage"]["statistic"]
    assert rows["departure"]["statistic"] == pytest.approx(difference)
    assert "Use linearity_p" in rows["departure"]["notes"]
    assert rows["departure"]["linearity_p"] == found.linearity.p_value
    assert "4.18" in str(found) and f"{difference:.2f}" not in str(found)


def test_a_line_that_ends_at_no_risk_or_at_certainty():
    x, n, scores = np.array([0, 4, 30, 45]), np.array([200, 100, 100, 100]), np.arange(4)

    def deviance(slope):
        return -(xlogy(x, slope * scores) + xlogy(n - x, 1 - slope * scores)).sum()

    p = minimize_scalar(deviance, bounds=(0.01, 0.3), options={"xatol": 1e-12}).x * scores[1:]
    pearson = ((x[1:] - n[1:] * p) ** 2 / (n[1:] * p * (1 - p))).sum()
    for events in (x, n - x):
        assert ff.trend(events, n).linearity.statistic == pytest.approx(pearson, rel=1e-5)


def test_rates_have_the_poisson_line(run, write):
    path = write(as_csv(["dose", "deaths", "years"], zip(range(4), X, N / 10)))
    arguments = "rates", path, "--exposure dose --outcome deaths --time years --reference 0 --scores 0,2,4,5"
    design = sm.add_constant(SCORES) * N[:, None]
    fit = sm.GLM(X, design, sm.families.Poisson(sm.families.links.Identity())).fit(tol=1e-12)
    assert "does not follow" not in said(run(*arguments))
    assert float(run(*arguments, "--format csv").rows[0]["linearity_statistic"]) == pytest.approx(fit.pearson_chi2)


def test_a_case_control_study_has_the_line_in_the_log_odds(run, write):
    arguments = "analyze", write(counted(X, N)), NAMED, "--scores 0,2,4,5 --design case-control"
    fit = sm.GLM(np.column_stack([X, N - X]), sm.add_constant(SCORES), sm.families.Binomial()).fit(tol=1e-12)
    assert f"straight line in the log odds, chi-square {fit.pearson_chi2:.2f} on 2 df" in said(run(*arguments))


def test_an_adjusted_case_control_study_has_the_logistic_score_test(run, write):
    x, n = np.array([[10, 30, 25], [20, 45, 60]]), np.array([[70, 60, 70], [90, 70, 80]])
    design = np.column_stack([np.repeat(np.eye(2), 3, axis=0), np.tile([0, 1, 2], 2)])
    fit = sm.GLM(np.column_stack([x.ravel(), (n - x).ravel()]), design, sm.families.Binomial()).fit(tol=1e-12)
    larger = np.column_stack([design, np.tile([0, 1, 0], 2)])
    score = larger.T @ (x.ravel() - n.ravel() * fit.mu)
    information = (larger.T * (n.ravel() * fit.mu * (1 - fit.mu))) @ larger
    expected = score @ np.linalg.solve(information, score) * (1 - 1 / np.array([200, 240]))
    rows = run("analyze", write(counted(x, n)), NAMED, "--by site --design case-control --format csv").rows
    assert expected[0] < float(rows[0]["linearity_statistic"]) < expected[1]  # each stratum has its own N / (N - 1)


@pytest.mark.parametrize("flags", ["--by sex", "", "--by sex --design case-control"])
def test_a_hump_does_not_rise(run, flags):
    out = said(run("analyze", CASES / "hump.csv", NAMED, "--scores 0=0,1=1,2=2", flags))
    assert out.startswith("The levels of dose differ") and "not follow a straight line" in out and " rise" not in out


def test_a_hump_in_adjusted_rates_does_not_rise(run, write):
    rows = [(sex, dose, x, t) for sex in "mf" for dose, x, t in ((0, 20, 300), (1, 90, 300), (2, 2, 80))]
    path = write(as_csv(["sex", "dose", "deaths", "years"], rows))
    out = said(run("rates", path, "--exposure dose --outcome deaths --time years --reference 0 --by sex"))
    assert "the rate does not follow a straight line" in out.lower() and "rises" not in out


def test_a_curve_that_only_climbs_still_rises(run, write):
    out = said(run("analyze", write(counted([[10, 12, 90]] * 2, 300)), NAMED, "--by site --scores 0,1,2"))
    assert "rises with dose, adjusted for site" in out and "does not follow a straight line" in out


def test_strata_may_each_have_their_own_line():
    n = np.array([[1000, 100, 500], [100, 2000, 100]])
    x = n * np.array([[1, 2, 3], [10, 40, 70]]) // 100
    assert ff.trend(x, n).linearity.statistic == pytest.approx(0, abs=1e-9)


def test_sparse_data(run, write):
    with_a_small_level = ff.trend([20, 90, 2, 0], [300, 300, 80, 3]).linearity
    assert with_a_small_level.statistic == pytest.approx(ff.trend([20, 90, 2], [300, 300, 80]).linearity.statistic)
    assert "without 1 sparse level" in with_a_small_level.name
    assert ff.trend([0, 1, 150], [1000, 30, 500], [0, 1, 1000]).linearity.p_value > 0.05
    assert ff.trend([0, 10, 150], [1000, 30, 500], [0, 1, 1000]).linearity.p_value < 0.001
    for events, totals in (([0, 0, 0], 5), ([5, 5, 5], 5), ([10, 20], 50), ([0, 1, 0], 50)):
        assert ff.trend(events, totals).linearity is None
    out = said(run("analyze", write(counted([10, 60, 0], [300, 300, 5])), NAMED, "--scores 0,1,2"))
    assert out.startswith("The levels of dose differ") and "too sparse to test for a straight line" in out


@pytest.mark.parametrize("strata", [1, 3])
def test_true_lines_are_rejected_at_most_8_percent_of_the_time(strata):
    draws = np.random.default_rng(0).binomial(N // strata, 0.01 + 0.025 * SCORES, (1000, strata, 4))
    assert np.mean([ff.trend(x, N // strata, SCORES).linearity.p_value < 0.05 for x in draws]) <= 0.08


@pytest.mark.parametrize("by", ["", "--by site"])
def test_the_trend_follows_the_alternative(run, write, by):
    arguments = "analyze", write(counted([[10, 14, 18], [11, 13, 17]], 100)), NAMED, "--scores 0,1,2", by
    both = float(run(*arguments, "--format csv").rows[0]["trend_p"])
    for side, p, claim in (("greater", both / 2, "rises with"), ("less", 1 - both / 2, "no clear fall with")):
        out = said(run(*arguments, "--alternative", side))
        assert claim in out and f"one-sided p = {p:.3f} for trend" in out
        row = run(*arguments, "--format csv --alternative", side).rows[0]
        assert (float(row["trend_p"]), float(row["trend_one_sided_p"])) == pytest.approx((both, p))


def test_a_one_sided_trend_on_the_long_tail_has_a_warning(run, write):
    arguments = "analyze", write(counted([10, 4, 4], [1000, 200, 100])), NAMED, "--scores 0,1,2 --measure rr"
    rough = "the test for trend is only a rough guide"
    assert rough in said(run(*arguments, "--alternative greater"))
    assert rough not in said(run(*arguments, "--alternative less")) + said(run(*arguments))
