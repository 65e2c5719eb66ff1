"""Limits against their defining equations."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import limits, random_tables

import fourfold as ff

Z = stats.norm.isf(0.025)


@pytest.mark.parametrize("measure", ["par", "paf"])
def test_attributable_wald_is_the_multinomial_delta_method(measure):
    def f(p):
        risk, unexposed = (p[0] + p[2]) / p.sum(), p[2] / (p[2] + p[3])
        return risk - unexposed if measure == "par" else np.log(unexposed / risk)

    for cells in np.random.default_rng(0).integers(8, 200, (20, 4)):
        p = cells / cells.sum()
        gradient = np.array([f(p + 1e-30j * step).imag for step in np.eye(4)]) * 1e30
        error = np.sqrt(gradient @ (np.diag(p) - np.outer(p, p)) @ gradient / cells.sum())
        ends = f(p) + np.array([-Z, Z]) * error
        expected = ends if measure == "par" else 1 - np.exp(ends[::-1])
        assert limits(ff.interval(ff.Table(*cells), measure, "wald")) == pytest.approx(expected, rel=1e-10)


def test_delta_is_clipped_with_a_note():
    result = ff.interval(ff.Table.from_groups(3, 80, 1, 50), "rr", "delta")
    assert limits(result) == pytest.approx([0, 1.875 * (1 + Z * np.sqrt(77 / 240 + 49 / 50))])
    assert "clipped" in result.notes[-1]


def test_zero_add_replaces_no_events_and_keeps_the_group_size():
    result = ff.interval(ff.Table.from_groups(0, 72, 2, 98), "rr", "wald", zero_add=0.5)
    error = np.sqrt(1 / 0.5 - 1 / 72 + 1 / 2 - 1 / 98)
    assert limits(result) == pytest.approx(0.5 / 72 / (2 / 98) * np.exp([-Z * error, Z * error]))
    assert result.estimate == 0
    assert "0.5" in result.notes[0]
    for method in ("noether", "miettinen-nurminen"):
        assert ff.interval(ff.Table(0, 72, 2, 96), "rr", method, zero_add=0.5).lower > 0


@pytest.mark.parametrize("method", ["agresti", "agresti-welch"])
def test_agresti_with_an_empty_cell(method):
    assert np.isfinite(ff.interval(ff.Table(4, 5, 14, 0), "or", method, level=0.5).upper)
    assert list(limits(ff.interval(ff.Table(4, 5, 14, 0), "or", method, zero_unbounded=True))) == [0, np.inf]


def test_welch_with_equal_cells_is_wald():
    table = ff.Table(5, 5, 5, 5)
    assert limits(ff.interval(table, "or", "wald-welch")) == pytest.approx(limits(ff.interval(table, "or", "wald")))


def test_score_interval_for_rare_events_in_huge_groups():
    """In the Poisson limit the score interval for rr is Wilson's interval for the split of the events."""
    wilson = np.array(stats.binomtest(3, 10).proportion_ci(method="wilson"))
    for measure in ("rr", "or"):
        found = limits(ff.interval(ff.Table(3, 10**12, 7, 10**12), measure))
        assert found == pytest.approx(wilson / (1 - wilson), rel=1e-9)
    small, large = (limits(ff.interval(ff.Table(3, n, 7, n), "rd")) * n for n in (10**8, 10**12))
    assert small == pytest.approx(large, rel=1e-6)
    assert limits(ff.interval(ff.Table(10**12, 7, 10**12, 3), "rd")) * 1e12 == pytest.approx(large, rel=1e-6)


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
def test_score_interval_holds_the_estimate(measure):
    result = ff.interval(random_tables(3, 20_000, 12), measure)
    assert not ((result.estimate < result.lower) | (result.estimate > result.upper)).any()


@pytest.mark.parametrize("groups", [(3, 12, 1, 9), (0, 10, 4, 15), (7, 8, 2, 6)])
def test_berger_boos_against_a_grid(groups):
    x1, n1, x2, n2 = groups
    gamma = 0.001
    (l1, u1), (l2, u2) = (stats.binomtest(x, n).proportion_ci(1 - gamma) for x, n in ((x1, n1), (x2, n2)))
    region = np.subtract.outer(np.arange(n1 + 1) * n2, np.arange(n2 + 1) * n1) >= x1 * n2 - x2 * n1

    def excess(t):
        p2 = np.linspace(max(l2, l1 - t), min(u2, u1 - t), 2000)[:, None]
        f1, f2 = (
            stats.binom.pmf(np.arange(n1 + 1), n1, np.clip(p2 + t, 0, 1)),
            stats.binom.pmf(np.arange(n2 + 1), n2, p2),
        )
        return ((f1 @ region) * f2).sum(axis=1).max() - (0.025 - gamma)

    found = ff.interval(ff.Table.from_groups(*groups), "rd", "santner-snell", gamma=gamma).lower
    assert found == pytest.approx(optimize.brentq(excess, l1 - u2, u1 - l2), abs=1e-6)


def test_bootstrap_is_seeded_and_near_wald_in_large_samples():
    table = ff.Table(2200, 2500, 8200, 25100)
    first, again, other = (limits(ff.interval(table, "par", "bootstrap", seed=seed)) for seed in (0, 0, 1))
    assert list(first) == list(again) != list(other)
    assert first == pytest.approx(limits(ff.interval(table, "par", "wald")), abs=0.03 * np.ptp(first))


def test_bootstrap_counts_resamples_without_unexposed_as_zero():
    # The lone unexposed subject is absent from 35% of resamples; all others have a positive PAR.
    assert ff.interval(ff.Table(9, 0, 0, 1), "par", "bootstrap").lower == 0


@pytest.mark.parametrize("seed", range(6))
def test_summed_bootstrap_is_more_accurate_than_ten_thousand_resamples(seed):
    """Against the full distribution of resamples, on tables like those of Saari's study."""
    rng, errors = np.random.default_rng(seed), []
    for n in (16, 16, 32, 64, 128, 256, 512, 1024, 4096):
        (p1, p2), e = rng.choice([0.01, 0.1, 0.3, 0.5], 2), rng.choice([0.1, 0.5, 0.8])
        a, b, c, d = rng.multinomial(n, [e * p1, e * (1 - p1), (1 - e) * p2, (1 - e) * (1 - p2)])

        def likely(size, p):
            x = np.arange(stats.binom.ppf(1e-7, size, p), stats.binom.isf(1e-7, size, p) + 1)
            return x, stats.binom.pmf(x, size, p)

        values, weights = [], []
        for n1, weight in zip(*likely(n, (a + b) / n)):
            (x1, w1), (x2, w2) = likely(n1, a / max(a + b, 1)), likely(n - n1, c / (c + d))
            values.append(((x1[:, None] + x2) / n - x2 / max(n - n1, 1)).ravel() * (n1 < n))
            weights.append(weight * np.outer(w1, w2).ravel())
        true = np.quantile(
            np.concatenate(values), [0.025, 0.975], weights=np.concatenate(weights), method="inverted_cdf"
        )
        found = [
            limits(ff.interval(ff.Table(a, b, c, d), "par", "bootstrap", draws=draws)) for draws in (np.inf, 10_000)
        ]
        errors.append(np.abs(np.array(found) - true).max(axis=1) / max(np.ptp(true), 1e-9))
    summed, drawn = np.array(errors).T
    assert summed.max() < 0.004  # 10,000 resamples have a standard error of 0.007 of the width
    assert summed.mean() < drawn.mean() / 3


@pytest.mark.parametrize("cells", [(160, 2, 203, 1), (950, 1463, 20, 4), (242, 1373, 4, 1), (3, 664, 641, 6422)])
def test_summed_bootstrap_where_one_count_leaves_coarse_atoms(cells):
    found, drawn = (limits(ff.interval(ff.Table(*cells), "par", "bootstrap", draws=k)) for k in (np.inf, 2_000_000))
    assert np.abs(found - drawn).max() < 0.006 * np.ptp(drawn)
