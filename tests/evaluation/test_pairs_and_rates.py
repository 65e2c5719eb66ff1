"""Coverage and advice for matched pairs and person-time, against plain sums."""

import itertools

import numpy as np
import pytest
from scipy import stats

import fourfold as ff
from fourfold.core.registry import procedure_named
from fourfold.evaluation import observed
from fourfold.kinds.pairs.kind import PAIRS


def paired_cells(p1, p2, phi):
    both = p1 * p2 + phi * np.sqrt(p1 * (1 - p1) * p2 * (1 - p2))
    return np.array([both, p1 - both, p2 - both, 1 - p1 - p2 + both])


def assert_sums(found, result, chances, truth):
    null = 0 if result.measure == "rd" else 1
    assert found.exact and found.truth == pytest.approx(truth)
    assert found.miss_high == pytest.approx(chances @ (result.lower > truth), abs=1e-10)
    assert found.miss_low == pytest.approx(chances @ (result.upper < truth), abs=1e-10)
    assert found.power == pytest.approx(chances @ ((result.lower > null) | (result.upper < null)), abs=1e-10)
    if result.measure == "rd":
        assert found.mean_width == pytest.approx(chances @ (result.upper - result.lower))


@pytest.mark.parametrize(("measure", "method"), [("rd", "tango"), ("rd", "newcombe"), ("rr", "scas"), ("or", "mid-p")])
def test_pairs_equal_a_plain_sum_and_a_simulation(measure, method):
    rows = np.array([row for row in itertools.product(range(13), repeat=4) if sum(row) == 12])
    truth, (qa, qb, qc, _) = {"p1": 0.45, "p2": 0.3, "phi": 0.25}, paired_cells(0.45, 0.3, 0.25)
    value = {"rd": qb - qc, "rr": (qa + qb) / (qa + qc), "or": qb / qc}
    found = ff.coverage(ff.MatchedPairs(12), measure, method, **truth)
    chances = stats.multinomial.pmf(rows, 12, paired_cells(**truth))
    assert_sums(found, ff.interval(ff.Pairs(*rows.T), measure, method), chances, value[measure])
    drawn = ff.coverage(ff.MatchedPairs(12), measure, method, **truth, exact=False, runs=100_000)
    assert drawn.coverage == pytest.approx(found.coverage, abs=4 * drawn.error)
    by_effect = ff.coverage(ff.MatchedPairs(12), measure, method, p2=0.3, phi=0.25, effect=value[measure])
    assert by_effect.parameters["p1"] == pytest.approx(0.45)


@pytest.mark.parametrize(("measure", "method"), [("rd", "scas"), ("rd", "wald"), ("rr", "scas"), ("rr", "exact")])
def test_rates_equal_a_plain_sum_and_a_simulation(measure, method):
    x1, x2 = np.indices((70, 70)).reshape(2, -1)
    design, truth = ff.PersonTime(100, 250.5), 0.08 - 0.03 if measure == "rd" else 0.08 / 0.03
    found = ff.coverage(design, measure, method, rate1=0.08, rate2=0.03)
    chances = stats.poisson.pmf(x1, 8) * stats.poisson.pmf(x2, 7.515)
    assert_sums(found, ff.interval(ff.Rates(x1, 100, x2, 250.5), measure, method), chances, truth)
    drawn = ff.coverage(design, measure, method, rate2=0.03, effect=truth, exact=False, runs=100_000)
    assert drawn.coverage == pytest.approx(found.coverage, abs=4 * drawn.error)


@pytest.mark.parametrize("mean", [1e-9, 0.4, 3.0, 700.0, 2e5])
def test_one_rate_equals_a_plain_sum(mean):
    x = np.arange(max(int(mean - 9 * mean**0.5), 0), mean + 9 * mean**0.5 + 40)
    found = ff.coverage(ff.OneRate(2), "rate", "score", rate1=mean / 2)
    result = ff.rate(x, 2, "score")
    assert found.exact and found.error < 1e-10
    covers = (result.lower <= mean / 2) & (mean / 2 <= result.upper)
    assert found.coverage == pytest.approx(stats.poisson.pmf(x, mean) @ covers, abs=1e-8)


def test_impossible_truths_are_named():
    with pytest.raises(ff.FourfoldError, match="phi = 0.9, phi is impossible.* from -0.5345 to 0.8017"):
        ff.coverage(ff.MatchedPairs(30), "rd", p1=0.4, p2=0.3, phi=0.9)
    assert ff.coverage(ff.MatchedPairs(30), "rd", p1=0.4, p2=0.4, phi=1).coverage == 1
    with pytest.raises(ff.FourfoldError, match="phi is 1.5"):
        ff.coverage(ff.MatchedPairs(30), "rd", p1=0.4, p2=0.3, phi=1.5)
    with pytest.raises(ff.FourfoldError, match="needs a value for 'phi'"):
        ff.coverage(ff.MatchedPairs(30), "rd", p1=0.4, p2=0.3)
    with pytest.raises(ff.FourfoldError, match="rate1 is -1"):
        ff.coverage(ff.PersonTime(1, 2), "rd", rate1=-1, rate2=1)
    with pytest.raises(ff.FourfoldError, match="would be negative"):
        ff.coverage(ff.PersonTime(1, 2), "rd", effect=-2, rate2=1)
    with pytest.raises(ff.FourfoldError, match="t2 is 0"):
        ff.PersonTime(1, 0)


def beside(result):
    ends = np.unique(np.r_[result.lower, result.upper])
    ends = ends[np.isfinite(ends) & (ends != 0)]
    return np.r_[ends * (1 - 1e-9), ends * (1 + 1e-9)]


def test_the_least_coverage_of_pairs_is_attained_and_no_dense_search_finds_less():
    advice = ff.recommend(ff.MatchedPairs(9), "rd")
    rows = np.array([row for row in itertools.product(range(10), repeat=4) if sum(row) == 9])
    ways = stats.multinomial.pmf(rows, 9, [0.25] * 4) * 4**9
    for found in (row for row in advice.to_dicts() if row["method"] in ("tango", "scas", "bonett-price", "newcombe")):
        where = {name: found[f"min_at_{name}"] for name in ("p1", "p2", "phi")}
        there = ff.coverage(ff.MatchedPairs(9), "rd", found["method"], **where)
        assert there.coverage == pytest.approx(found["min_coverage"], abs=1e-6)
        result, least = ff.interval(ff.Pairs(*rows.T), "rd", found["method"]), 1.0
        room, split = (x.ravel() for x in np.meshgrid(np.linspace(0, 1, 21), np.linspace(0, 1, 9)))
        for t in (t for t in beside(result) if 0 < t < 1):
            qc = (1 - t) / 2 * room
            rest = (1 - t) * (1 - room)
            chances = ways * np.exp(np.log(np.c_[rest * split, qc + t, qc, rest * (1 - split)] + 1e-300) @ rows.T)
            least = min(least, (chances @ ((result.lower <= t) & (t <= result.upper))).min())
        assert least - 0.01 < found["min_coverage"] < least + 1e-6


def test_advice_on_rates_against_a_dense_search_and_a_fine_mean():
    design, x = ff.PersonTime(1, 3), np.arange(30)
    advice = ff.recommend(design, "rr", expected=(0.5, 5), standard="strict")
    assert (
        advice.ranking[1].method == "exact" and advice.ranking[1].qualifies and advice.to_dicts()[0]["expected_to"] == 5
    )
    for found in (row for row in advice.ranking if row.method in ("scas", "score", "exact")):
        result, least = ff.interval(ff.Rates(x[:, None], 1, x, 3), "rr", found.method), 1.0
        for t in (t for t in beside(result) if 0.3 < t < 30):
            second = np.linspace(max(0.5, 1.5 / t), min(5, 15 / t), 30)[:, None]
            first, second = (np.exp(x * np.log(m) - m - np.cumsum(np.log(x.clip(1)))) for m in (second * t / 3, second))
            least = min(least, ((first @ ((result.lower <= t) & (t <= result.upper))) * second).sum(axis=1).min())
        assert found.min_coverage == pytest.approx(least, abs=1e-4)
        means = 0.5 + 4.5 * (np.arange(150) + 0.5) / 150
        grid = ff.coverage(design, "rr", found.method, rate1=means[:, None], rate2=means / 3)
        assert found.mean_coverage == pytest.approx(grid.coverage.mean(), abs=2e-4)


def test_exact_methods_meet_the_strict_standard():
    assert ff.recommend(ff.MatchedPairs(15), "or", standard="strict").method == "clopper-pearson"
    assert ff.recommend(ff.OneRate(10), standard="strict").method in ("garwood", "byar")


def test_the_range_is_of_risks_or_of_expected_counts():
    with pytest.raises(ff.FourfoldError, match="Rates have no risks"):
        ff.recommend(ff.PersonTime(1, 1), "rr", risks=(0, 0.1))
    with pytest.raises(ff.FourfoldError, match="is for rates"):
        ff.recommend(ff.TwoGroups(5, 5), "rr", expected=(1, 5))
    for design, more in ((ff.MatchedPairs(10**9), {}), (ff.PersonTime(1, 1), {"expected": (0, 1e9)})):
        with pytest.raises(ff.FourfoldError, match="limited"):
            ff.recommend(design, "rr", **more)


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
def test_the_least_nearby_is_below_the_coverage_at_the_data(measure):
    result = ff.interval(ff.Pairs(5, 3, 7, 12), measure)
    found = observed.check(PAIRS, np.array([5.0, 3, 7, 12]), procedure_named(PAIRS, None, measure), result)
    phi = (5 * 12 - 3 * 7) / np.sqrt(8 * 19 * 12 * 15)
    assert found.coverage == pytest.approx(
        ff.coverage(ff.MatchedPairs(27), measure, p1=8 / 27, p2=12 / 27, phi=phi).coverage
    )
    assert 0.8 < found.coverage_least_nearby < found.coverage


def test_a_study_of_both_designs(tmp_path):
    pairs = {"type": "matched-pairs", "n": [8, 12], "p1": [0.2, 0.5], "p2": 0.3, "phi": [0.2, 0.95]}
    rates = {"type": "person-time", "t1": 100, "t2": [50, 250.5], "rate2": 0.03, "rr": {"log_uniform": [0.5, 4]}}
    spec = {"measures": "rr", "methods": "scas", "skip_impossible": True, "designs": [pairs, rates | {"points": 3}]}
    rows = ff.run_study(spec, tmp_path / "study").to_dicts()
    assert [row["design"] for row in rows] == ["matched-pairs"] * 4 + ["person-time"] * 6
    assert rows[0]["coverage"] == ff.coverage(ff.MatchedPairs(8), "rr", "scas", p1=0.2, p2=0.3, phi=0.2).coverage
    alone = ff.coverage(ff.PersonTime(100, 250.5), "rr", "scas", rate1=rows[-1]["rate1"], rate2=0.03)
    assert rows[-1]["coverage"] == pytest.approx(alone.coverage)
