"""Intervals and tests for rates, against other tools' values and their own definitions."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats
from support import DOCTORS, WARFARIN, assert_meets, limits, reference

import fourfold as ff
from fourfold.kinds.rates import strata
from fourfold.kinds.rates.rates import rows_of_rates
from fourfold.kinds.rates.strata import homogeneity

SPARSE = np.array(
    [(x1, 1, x2, t) for x1, x2 in itertools.product((0, 1, 2, 5, 30), repeat=2) for t in (1e-5, 0.2, 1, 40)]
)
every_method = pytest.mark.parametrize("method", ff.methods(data=ff.Rates), ids=lambda method: method.name)


def test_reference_intervals():
    rows = reference("rates")
    assert len(rows) == 633
    for row in rows:
        counts, level = [float(row[name]) for name in ("x1", "t1", "x2", "t2") if row[name]], float(row["level"])
        if row["measure"] == "rate":
            assert_meets(ff.rate(*counts, row["method"], level=level), row)
        else:
            assert_meets(ff.interval(ff.Rates(*counts), row["measure"], row["method"], level=level), row)


def test_published_p_values():
    """Stata's tutorial for iri, and Fay 2010."""
    assert ff.interval(ff.Rates(41, 28010, 15, 19017), "rr", "mid-p").p_value == pytest.approx(0.0355, abs=5e-5)
    assert ff.interval(ff.Rates(2, 17877, 10, 20000), "rr", "exact").p_value == pytest.approx(0.061, abs=5e-4)
    assert ff.rate(5, 1, null=1.8).p_value == pytest.approx(0.073, abs=5e-4)


@pytest.mark.parametrize(
    ("rates", "rr", "rd", "statistics"),
    [
        (
            DOCTORS,
            (1.424682017, 1.154703101, 1.757784185),
            (0.001143918826, 0.0005374776835, 0.001750359968),
            (11.01619475, 10.41165939, 26.87581970),
        ),
        (
            WARFARIN,
            (0.3571588647, 0.2599477152, 0.4907235079),
            (-0.03935134685, -0.05131689536, -0.02738579834),
            (44.03593089, 2.968548155, 12.53203447),
        ),
    ],
)
def test_strata_as_in_metafor(rates, rr, rd, statistics):
    analysis = ff.analyze(rates)
    for measure, expected in (("rr", rr), ("rd", rd)):
        pooled = analysis.get(measure, adjusted=True)
        assert (pooled.estimate, *pooled) == pytest.approx(expected, rel=2e-9)
    found = analysis.comparisons[0].strata
    tests = found.association, found.homogeneity["rr"], found.homogeneity["rd"]
    assert [test.statistic for test in tests] == pytest.approx(statistics, rel=2e-9)
    assert [test.df for test in tests] == [1, len(rates.x1) - 1, len(rates.x1) - 1]


def test_a_stratum_without_time_in_a_group_is_dropped():
    more = ff.Rates(*np.vstack([rows_of_rates(DOCTORS), [3, 50, 0, 0]]).T)
    for measure in ("rd", "rr"):
        pooled = [ff.interval(strata.StratifiedRates(each), measure) for each in (more, DOCTORS)]
        assert limits(pooled[0]) == pytest.approx(limits(pooled[1]))
        for method in ff.methods(measure, data=ff.Rates):
            last = ff.interval(more, measure, method.name).to_dicts()[-1]
            assert last["upper"] == np.inf and "undefined" in last["notes"] and last["p_value"] in (None, 1)


@every_method
def test_the_unit_of_time_only_rescales(method):
    for measure, unit in itertools.product(method.measures, (1e-9, 365.25, 1e12)):
        usual, other = (ff.interval(ff.Rates(*(SPARSE * [1, k, 1, k]).T), measure, method.name) for k in (1, unit))
        scaled = limits(other) * (unit if measure == "rd" else 1)
        np.testing.assert_allclose(scaled, limits(usual), rtol=2e-6)


def test_a_rate_difference_is_not_clipped():
    result = ff.interval(ff.Rates(50, 2, 3, 2), "rd", null=20)
    assert 1 < result.lower < 20 < result.upper and not result.notes


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
def test_the_lower_limit_of_scas_is_the_smallest_root(level):
    z = stats.norm.isf((1 - level) / 2)

    def score(x1, t1, x2, t2, u):
        linear = (t1 + t2) * u - x1 - x2
        m2 = (np.sqrt(np.maximum(linear**2 + 4 * (t1 + t2) * x2 * u, 0)) - linear) / (2 * (t1 + t2))
        variance = (m2 + u) / t1 + m2 / t2
        third = (m2 + u) / t1**2 - m2 / t2**2
        return (x1 / t1 - x2 / t2 - u) / np.sqrt(variance) - (z * z - 1) * third / (6 * variance**1.5)

    for row, lower in zip(SPARSE, ff.interval(ff.Rates(*SPARSE.T), "rd", level=level).lower):
        assert score(*row, lower) == pytest.approx(z, abs=1e-6)
        assert (score(*row, lower - np.geomspace(1e-5, 100, 4000) / row[3]) > z).all(), row


@every_method
def test_p_values_and_posterior_tails_agree_with_the_limits(method):
    for measure, row in itertools.product(method.measures, [(41, 28010, 15, 19017), (3, 2.5, 0, 9), (0, 1, 0, 3)]):
        result = ff.interval(ff.Rates(*row), measure, method.name, level=0.9)
        for limit, side, above in ((result.lower, "greater", 0.95), (result.upper, "less", 0.05)):
            if result.lower < result.upper and 0 < abs(limit) < np.inf:
                at = ff.interval(ff.Rates(*row), measure, method.name, null=limit, alternative=side)
                assert at.p_value is None or at.p_value == pytest.approx(0.05, abs=1e-7)
                assert at.prob_above_null is None or at.prob_above_null == pytest.approx(above, abs=1e-6)


@pytest.mark.parametrize("method", [method.name for method in ff.methods("rate")])
def test_one_rates_tests_agree_with_its_limits(method):
    for x in (0, 1, 7, 10**9):
        result = ff.rate(x, 2.5, method, level=0.9)
        for limit, side, above in ((result.lower, "greater", 0.95), (result.upper, "less", 0.05)):
            if limit:
                at = ff.rate(x, 2.5, method, null=limit, alternative=side)
                assert (at.p_value or at.prob_above_null) == pytest.approx(0.05 if at.p_value else above, abs=1e-7)


def test_garwoods_limits_are_gamma_quantiles():
    x = np.array([1, 2, 17, 10**4, 10**6])
    expected = stats.gamma.ppf(0.025, x), stats.gamma.isf(0.025, x + 1)
    np.testing.assert_allclose(limits(ff.rate(x, 1)), expected, rtol=1e-10)


@pytest.mark.parametrize(
    "row", [(0, 1, 0, 1), (0, 1, 3, 1e6), (2, 1e9, 0, 1), (10**6, 5, 3, 1e-3), (10**9, 7, 10**9, 7)]
)
def test_credible_limits_of_the_difference_leave_their_tails(row):
    first, second = (stats.gamma(x + 0.5, scale=1 / t) for x, t in (row[:2], row[2:]))

    def below(limit):
        if first.std() > second.std():
            return integrate.quad(lambda u: first.cdf(second.ppf(u) + limit), 0, 1, points=[second.cdf(-limit)])[0]
        return integrate.quad(lambda u: second.sf(first.ppf(u) - limit), 0, 1, points=[first.cdf(limit)])[0]

    result = ff.interval(ff.Rates(*row), "rd", "bayes-jeffreys")
    assert [below(limit) for limit in result] == pytest.approx([0.025, 0.975], abs=1e-6)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ((5, -2, 3, 10), "t1 is -2: time at risk cannot be negative"),
        ((5, 2, 3, 0), "t2 is 0: there cannot be events without"),
        ((0, 0, 3, 4), "t1 is 0: a rate needs some time"),
        ((5, [2, None], 3, 4), r"t1\[1\] is missing"),
        ((5, np.inf, 3, 4), "t1 is inf"),
        ((28010.5, 41, 3, 4), "x1 is 28010.5"),
    ],
)
def test_bad_counts_and_times(counts, message):
    with pytest.raises(ff.FourfoldError, match=message):
        ff.Rates(*counts)


def test_homogeneity_of_differences_keeps_its_size():
    """About the Mantel-Haenszel estimate the test rejects far too often when the strata's rates differ widely."""
    rng, rate, time = np.random.default_rng(0), np.array([1.0, 3, 30]), np.full(3, 40.0)
    draws = (
        np.column_stack([rng.poisson((rate + 1) * time), time, rng.poisson(rate * time), time]) for _ in range(1500)
    )
    tests = [homogeneity(rows, "rd") for rows in draws]
    assert np.mean([test.p_value < 0.05 for test in tests]) > 0.15
    assert np.mean([(test.instead or test).p_value < 0.05 for test in tests]) < 0.07
    sparse = np.tile([[9.0, 10, 1, 1], [12, 10, 0, 1]], (20, 1))
    assert "too sparse" in homogeneity(sparse, "rd") and "too sparse" in homogeneity(sparse, "rr")
