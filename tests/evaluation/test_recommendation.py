import numpy as np
import pytest
from scipy import stats
from support import limits, two_groups

import fourfold as ff
from fourfold.core.registry import REGISTRY
from fourfold.kinds.tables.kind import TABLES
from fourfold.kinds.tables.measures import value_of


def grid_misses(n1, n2, measure, ends, p):
    """[high or low, p1, p2] by a plain sum over all tables."""
    tables = two_groups(n1, n2)
    f1, f2 = stats.binom.pmf(tables.a, n1, p[:, None]), stats.binom.pmf(tables.c, n2, p[:, None])
    truth = value_of(measure, n1 * p[:, None], n1 * (1 - p[:, None]), n2 * p, n2 * (1 - p))[..., None]
    return np.array(
        [[(f2 * (ends[0] > t + 1e-12)) @ row, (f2 * (ends[1] < t - 1e-12)) @ row] for row, t in zip(f1, truth)]
    ).swapaxes(0, 1)


def regional(n1, n2, measure, ends, low=0.0, high=1.0):
    """[high or low, region of p1, region of p2]: exact in p1, by the midpoint rule in p2."""
    tables, edges, angle = two_groups(n1, n2), np.linspace(low, high, 6), points(300, 0, np.pi)
    p2 = (edges[:-1, None] + np.diff(edges)[0] * np.sin(angle / 2) ** 2).reshape(-1, 1)  # denser near the edges
    e, out = n1 / (n1 + n2), []
    for side, end in enumerate(ends):
        with np.errstate(all="ignore"):
            p1 = {
                "rd": p2 + end,
                "rr": p2 * end,
                "or": 1 / (1 + (1 - p2) / (p2 * end)),
                "par": p2 + end / e,
                "paf": p2 * (1 + (1 / (1 - end) - 1) / e),
            }[measure]
        at_limit, at_edges = (stats.beta.cdf(x, tables.a + 1, tables.b + 1) for x in (p1, edges[:, None, None]))
        mass = np.diff((np.maximum if side else np.minimum)(at_edges, at_limit), axis=0) / (n1 + 1) / np.diff(edges)[0]
        out.append(
            (mass * stats.binom.pmf(tables.c, n2, p2)).sum(axis=2).reshape(5, 5, -1)
            @ np.sin(angle)
            / np.sin(angle).sum()
        )
    return np.array(out)


def points(count, low=0.0, high=1.0):
    return low + (high - low) * (np.arange(count) + 0.5) / count


@pytest.mark.parametrize(("n", "kappa"), [(10, 0.359), (20, 0.409), (50, 0.447)])
def test_kappa_for_a_proportion(n, kappa):
    found = ff.calibrate(ff.OneGroup(n))
    assert found.kappa == pytest.approx(kappa, abs=0.02)
    p, x = (np.arange(200_000) + 0.5) / 200_000, np.arange(1, n + 1)[:, None]
    weight = stats.binom.pmf(x, n, p)

    def worst(k):
        return (
            (weight * (stats.beta.ppf(0.025, x + k, n - x + 1 - k) > p)).sum(axis=0).reshape(10, -1).mean(axis=1).max()
        )

    assert worst(found.kappa) <= 0.025 < worst(found.kappa + 0.002)
    assert list(limits(ff.proportion(3, n, "bayes-calibrated"))) == list(
        limits(ff.proportion(3, n, "bayes-adjusted", kappa=found.kappa))
    )


@pytest.mark.parametrize(("measure", "sizes"), [("rd", (20, 20)), ("rr", (12, 7)), ("or", (6, 9))])
def test_criterion_holds_at_kappa_and_fails_above(measure, sizes):
    found = ff.calibrate(ff.TwoGroups(*sizes), measure, regions=5)
    if measure == "rd":
        assert found.kappa == pytest.approx(0.25, abs=0.02)

    def misses(kappa):
        ends = limits(ff.interval(two_groups(*sizes), measure, "bayes-adjusted", kappa=kappa))
        return regional(*sizes, measure, ends)

    at = misses(found.kappa)
    assert np.array([found.miss_high, found.miss_low]) == pytest.approx(at, abs=2e-5)
    assert at.max() <= 0.025 < misses(found.kappa + 0.002).max()
    table = ff.Table.from_groups(3, sizes[0], 1, sizes[1])
    assert (
        ff.interval(table, measure, "bayes-calibrated").upper
        == ff.interval(table, measure, "bayes-adjusted", kappa=found.kappa).upper
    )


@pytest.mark.parametrize("measure", ["rr", "par"])
def test_calibration_of_a_cross_section(measure):
    found = ff.calibrate(ff.CrossSection(8), measure, regions=2)
    corners = np.indices((2, 2, 2)).reshape(3, 8, 1)
    p1, p2, e = (corners + stats.qmc.Sobol(3, seed=0).random_base2(14).T[:, None]) / 2
    c = ff.coverage(ff.CrossSection(8), measure, "bayes-adjusted", kappa=found.kappa, p1=p1, p2=p2, exposure=e)
    assert found.miss_high.ravel() == pytest.approx(c.miss_high.mean(axis=1), abs=1e-4)
    assert found.miss_low.ravel() == pytest.approx(c.miss_low.mean(axis=1), abs=1e-4)
    assert max(found.miss_high.max(), found.miss_low.max()) <= 0.025


@pytest.mark.parametrize(
    ("measure", "sizes", "risks"),
    [
        ("rd", (8, 8), (0, 1)),
        ("rr", (5, 11), (0, 1)),
        ("or", (9, 6), (0.1, 0.7)),
        ("par", (7, 4), (0, 0.4)),
        ("paf", (4, 6), (0.05, 1)),
    ],
)
def test_ranking_against_a_dense_grid(measure, sizes, risks):
    advice = ff.recommend(ff.TwoGroups(*sizes), measure, standard="strict", risks=risks)
    for row in advice.ranking:
        ends = limits(ff.interval(two_groups(*sizes), measure, row.method))
        misses = grid_misses(*sizes, measure, ends, points(400, *risks))
        least = 1 - misses.sum(axis=0).max()
        assert row.min_coverage <= least + 2e-5, row
        assert misses[0].max() <= row.worst_miss_high + 2e-5 and misses[1].max() <= row.worst_miss_low + 2e-5, row
        means = regional(*sizes, measure, ends, *risks)
        assert (row.mean_coverage, row.worst_regional_miss) == pytest.approx(
            (1 - 2 * means.mean(), means.max()), abs=2e-5
        )
        assert least >= 0.95 or not row.qualifies
        # The minimum is real: coverage comes that low right beside the place reported.
        nudges = np.array([-1e-6, -1e-9, -1e-14, 1e-14, 1e-9, 1e-6])
        p1, p2 = (np.clip(at + nudges, 1e-300, 1 - 1e-16) for at in (row.min_at_p1, row.min_at_p2))
        if min(row.min_at_p1, row.min_at_p2) > 1e-4 and max(row.min_at_p1, row.min_at_p2) < 1 - 1e-4:
            beside = ff.coverage(ff.TwoGroups(*sizes), measure, row.method, p1=p1, p2=p2[:, None]).coverage.min()
            assert beside == pytest.approx(row.min_coverage, abs=1e-4), row
    qualified = [row for row in advice.ranking if row.qualifies]
    near = [row for row in qualified if row.width <= 1.005 * min(row.width for row in qualified)]
    assert advice.method in ([row.method for row in near] or [None])
    assert all(row.min_coverage <= advice.ranking[0].min_coverage + 1e-4 for row in near)


def test_the_minimum_is_at_a_jump():
    """Wilson's coverage is least just below its lower limit for one event."""
    row = next(row for row in ff.recommend(ff.OneGroup(20)).ranking if row.method == "wilson")
    assert row.min_coverage == pytest.approx((1 - ff.proportion(1, 20).lower) ** 20, abs=1e-8)


def test_cross_section():
    design, (p1, p2) = ff.CrossSection(9), 0.1 + 0.8 * stats.qmc.Sobol(2, seed=0).random_base2(15).T
    for row in ff.recommend(design, "par", risks=(0.1, 0.9), exposure=0.3).ranking:
        grid = ff.coverage(design, "par", row.method, p1=p1, p2=p2, exposure=0.3)
        assert grid.coverage.min() - 0.03 < row.min_coverage <= grid.coverage.min() + 2e-5
        assert (row.mean_coverage, row.width) == pytest.approx((grid.coverage.mean(), grid.mean_width.mean()), abs=5e-4)


def test_rare_events_reject_wald():
    advice = ff.recommend(ff.TwoGroups(100, 100), "rd", risks=(0, 0.05), standard="strict")
    wald = next(row for row in advice.ranking if row.method == "wald")
    assert not wald.qualifies and wald.min_coverage < 0.01 and wald.mean_coverage < 0.95
    assert advice.method in advice.reason and "bootstrap" in advice.left_out


def test_unbounded_intervals_count_in_full():
    widths = {row.method: row.width for row in ff.recommend(ff.TwoGroups(5, 5), "or", risks=(0, 0.1)).ranking}
    assert widths["wald"] > 0.95 > widths["gart"]


def test_when_no_method_qualifies():
    advice = ff.recommend(ff.CrossSection(6), "paf", standard="strict")
    assert advice.method is None and "None of the methods" in advice.reason


def test_check(run):
    rows = run("analyze 3/12 0/9 --check --measure rd --measure par --format csv").rows
    expected = ff.coverage(ff.TwoGroups(12, 9), "rd", p1=0.25, p2=0.5 / 9).coverage
    assert float(rows[0]["coverage_least_nearby"]) < float(rows[0]["coverage"]) == expected
    assert (
        float(rows[2]["coverage"])
        == ff.coverage(ff.CrossSection(21), "par", "wald", p1=0.25, p2=0.5 / 9, exposure=12 / 21).coverage
    )
    (row,) = run("analyze 6 2 4 9 --check --design case-control --method gart --format csv").rows
    assert float(row["coverage"]) == pytest.approx(
        ff.coverage(ff.TwoGroups(10, 11), "or", "gart", p1=0.6, p2=2 / 11).coverage
    )
    assert "not available" in run("analyze 3/12 0/0 --check --measure rd").out


def test_commands(run):
    assert "narrowest" in run("recommend --n1 6 --n2 6 --measure rd --standard average").out
    assert run("calibrate --n 20 --measure proportion --format csv").rows[0]["kappa"] == "0.409"
    assert "Miss high" in run("calibrate --n1 6 --n2 6 --measure or").out
    assert run("recommend --n1 5000 --n2 5000 --measure rd").refused("limited to")
    assert run("recommend --n1 5 --n2 5 --measure rd --risks 0.3,0.1").refused("lowest and the highest")
    assert run("calibrate --n 500 --measure par").refused("limited to 60")


@pytest.mark.parametrize(("measure", "method"), [("rd", "wald"), ("rr", "wald"), ("or", "gart"), ("rd", "newcombe")])
def test_the_least_coverage_nearby_is_a_true_minimum(measure, method):
    (check,) = ff.analyze(ff.Table(3, 77, 1, 49), measure, method, check=True).comparisons[0].checks
    p1, p2 = np.linspace(*limits(ff.proportion([3, 1], [80, 50])), 300).T
    grid = ff.coverage(ff.TwoGroups(80, 50), measure, method, p1=p1[:, None], p2=p2).coverage.min()
    assert grid - 0.005 < check.coverage_least_nearby <= grid + 2e-5
    assert check.coverage_least_nearby < 0.727 or (measure, method) != ("rd", "wald")


def test_a_near_tie_goes_to_the_better_least_coverage(monkeypatch):
    monkeypatch.setitem(
        REGISTRY, TABLES, [each for each in REGISTRY[TABLES] if each.name != "wang"]
    )  # it wins outright
    advice = ff.recommend(ff.TwoGroups(20, 20), "rd")
    assert (advice.method, advice.ranking[1].method) == ("chan-zhang", "bayes-calibrated")
    assert "least coverage is 0.9502" in advice.reason and "unequal" not in advice.reason


def test_unequal_tails_are_said():
    advice = ff.recommend(ff.TwoGroups(10, 10), "rd", standard="strict")
    assert advice.method == "shortest" and "tails of shortest are unequal" in advice.reason
