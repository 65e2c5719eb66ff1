import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import multinomial_proportions_confint, proportion_confint
from support import limits

import fourfold as ff

X, N = np.array([(x, n) for n in (1, 2, 9, 34) for x in range(n + 1)] + [(3, 10**9), (10**6, 3 * 10**6)]).T


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("wald", "normal"),
        ("wilson",) * 2,
        ("agresti-coull", "agresti_coull"),
        ("clopper-pearson", "beta"),
        ("bayes-jeffreys", "jeffreys"),
    ],
)
def test_against_statsmodels(ours, theirs):
    np.testing.assert_allclose(
        limits(ff.proportion(X, N, ours, level=0.9)), proportion_confint(X, N, 0.1, theirs), 1e-8, 1e-15
    )


def test_mid_p_solves_its_equation():
    r = ff.proportion(X, N, "mid-p")
    assert (stats.binom.sf(X, N, r.lower) + stats.binom.pmf(X, N, r.lower) / 2)[X > 0] == pytest.approx(0.025)
    assert (stats.binom.cdf(X, N, r.upper) - stats.binom.pmf(X, N, r.upper) / 2)[X < N] == pytest.approx(0.025)


def test_credible_intervals():
    adjusted, uniform = (
        ff.proportion(X, N, "bayes-adjusted", kappa=0.3),
        ff.proportion(7, 34, "bayes-uniform", null=0.2),
    )
    assert adjusted.lower == pytest.approx(np.where(X > 0, stats.beta.ppf(0.025, X + 0.3, N - X + 0.7), 0))
    assert adjusted.upper == pytest.approx(np.where(X < N, stats.beta.isf(0.025, X + 0.7, N - X + 0.3), 1))
    law = stats.beta(8, 28)
    assert (*limits(uniform), uniform.median, uniform.prob_above_null) == pytest.approx(
        (*law.ppf([0.025, 0.975, 0.5]), law.sf(0.2))
    )


@pytest.mark.parametrize("method", ff.methods("proportion"), ids=lambda method: method.name)
def test_contract(method):
    x, n = np.r_[X[:-2], 0], np.r_[N[:-2], 0]
    if not method.max_group:
        x, n = np.r_[x, 0, 5, 10**12], np.r_[n, 10**12, 10**12, 10**12]
    r = ff.proportion(x, n, method.name, null=0.3)
    assert ((r.lower >= 0) & (r.lower <= r.upper) & (r.upper <= 1)).all()
    assert 1 - limits(ff.proportion(n - x, n, method.name))[::-1] == pytest.approx(limits(r), abs=1e-12)
    if r.p_value is not None:
        assert ((r.p_value >= 0.05) == ((r.lower <= 0.3) & (r.upper >= 0.3))).all()


def test_simultaneous_intervals():
    counts = np.array([5, 11, 19, 30])
    assert pytest.approx(multinomial_proportions_confint(counts)) == limits(ff.proportion(counts, method="goodman")).T
    ends = limits(ff.proportion(counts, 65, "quesenberry-hurst"))
    assert (counts - 65 * ends) ** 2 / (65 * ends * (1 - ends)) == pytest.approx(stats.chi2.isf(0.05, 3))
    with pytest.raises(ff.FourfoldError, match="add up to n"):
        ff.proportion(counts, 70, "goodman")


def test_one_group_coverage():
    p, x = np.linspace(0.001, 0.999, 999), np.arange(21)[:, None]
    r = ff.proportion(x, 20, "wilson")
    expected = (stats.binom.pmf(x, 20, p) * ((r.lower <= p) & (p <= r.upper))).sum(axis=0)
    assert ff.coverage(ff.OneGroup(20), "proportion", p1=p).coverage == pytest.approx(expected, abs=1e-10)
    assert ff.coverage(ff.OneGroup(20), "proportion", "clopper-pearson", p=p).coverage.min() >= 0.95


def test_command(run):
    assert "20.6% (95% CI 10.3 to 36.8)" in run("proportion 7/34").out == run("proportion 7 34").out
    assert len(run("proportion 7/34 --method all --format csv").rows) == 9
    assert [row["n"] for row in run("proportion 5 11 19 --format csv").rows] == ["35"] * 3
    assert run("proportion 35/34").refused("more events")
    assert run("proportion 1 2 3 --method wilson").refused("events and total")
    assert "Exact" in run("coverage --n 20 --measure proportion --p1 0.3").out
