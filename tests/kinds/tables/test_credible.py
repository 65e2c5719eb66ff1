import numpy as np
import oracles
import pytest
from scipy import special, stats
from support import limits, random_tables, two_groups

import fourfold as ff
from fourfold.kinds.tables import posterior
from fourfold.kinds.tables.measures import value_of


def cases(seed, count):
    rng = np.random.default_rng(seed)
    for digits in (1, 2.5, 12):
        tables = random_tables(seed, count, digits)
        for i in range(count):
            prior = [np.full(4, 0.5), np.ones(4), 10 ** rng.uniform(-0.8, 1, 4)][i % 3]
            table = tables[i]
            yield (
                table,
                prior,
                np.array([table.a, table.b, table.c, table.d]) + prior,
                rng.choice([0.6, 0.95, 0.999]),
            )


def assert_quantiles(cdf, ends, level, tolerance):
    """Each true quantile lies within `tolerance` of the width from the limit."""
    for end, p in zip(ends, (0.5 - level / 2, 0.5 + level / 2)):
        slack = max(tolerance * (ends[1] - ends[0]), 4e-16 * max(abs(end), 1))
        assert cdf(end - slack) <= p <= cdf(end + slack)


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
def test_contrasts_to_a_millionth_of_the_width(measure):
    for table, prior, shapes, level in cases(1, 6):
        ends = limits(ff.interval(table, measure, "bayes", prior=prior, level=level))
        ends = ends if measure == "rd" else np.log(ends)
        assert_quantiles(lambda t, s=shapes: oracles.contrast_cdf(measure, s, t, 2001), ends, level, 1e-6)


@pytest.mark.parametrize(("measure", "inner"), [("par", "rd"), ("paf", "rr")])
def test_attributable_risk_to_a_ten_thousandth_of_the_width(measure, inner):
    for table, prior, shapes, level in cases(2, 4):
        natural, working = (np.exp, np.log) if inner == "rr" else (np.asarray, np.asarray)
        grid = working(posterior.quantiles(shapes[None], inner, [0.0], np.linspace(-6, 6, 800))[:, 0])

        def contrast(at, shapes=shapes, natural=natural):
            return posterior.distribution(np.tile(shapes, (len(at), 1)), inner, [0.0], natural(at))[0]

        def cdf(t, shapes=shapes, contrast=contrast, grid=grid):
            return 1.0 if t >= 1 else oracles.attributable_cdf(measure, shapes, t, contrast, grid)

        assert_quantiles(cdf, limits(ff.interval(table, measure, "bayes", prior=prior, level=level)), level, 1e-4)


@pytest.mark.parametrize("measure", ["rd", "rr", "or", "par", "paf"])
@pytest.mark.parametrize("prior", [0.02, 1e-3])
@pytest.mark.parametrize("cells", [(0, 10, 0, 20), (3, 0, 2, 0), (0, 5, 4, 1)])
def test_tiny_priors_against_draws_on_the_log_scale(measure, prior, cells):
    rng, shapes = np.random.default_rng(0), np.add(cells, prior)[:, None]
    a, b, c, d = np.log(rng.gamma(shapes + 1, size=(4, 200_000))) - rng.exponential(size=(4, 200_000)) / shapes
    n1, n2 = np.logaddexp(a, b), np.logaddexp(c, d)
    log_or = a - b - c + d
    log_rr = special.log_expit(a - b) - special.log_expit(c - d)
    rd = special.expit(a - b) * special.expit(d - c) - special.expit(c - d) * special.expit(b - a)
    with np.errstate(over="ignore"):
        odds = special.expit(n1 - n2) * np.expm1(np.minimum(log_rr, 700))
        draws = {
            "rd": rd,
            "rr": np.exp(log_rr),
            "or": np.exp(log_or),
            "par": special.expit(n1 - n2) * rd,
            "paf": odds / (1 + odds),
        }
    result = ff.interval(ff.Table(*cells), measure, "bayes", prior=prior)
    for end, p in ((result.lower, 0.025), (result.upper, 0.975)):
        low, high = np.quantile(draws[measure], [p - 0.002, p + 0.002], method="nearest")
        assert low <= end <= high or np.isclose(end, [low, high], rtol=1e-12, atol=1e-230).any()


@pytest.mark.parametrize("measure", ["rd", "rr", "or", "par", "paf"])
def test_median_and_probability_above_the_null(measure):
    draws = value_of(measure, *np.random.default_rng(0).dirichlet([4, 78, 2, 50], 1_000_000).T)
    for null in (None, 0.3 if measure != "rd" else -0.02):
        result = ff.interval(ff.Table(3, 77, 1, 49), measure, "bayes-uniform", null=null)
        assert np.mean(draws < result.median) == pytest.approx(0.5, abs=0.002)
        assert np.mean(draws > result.null) == pytest.approx(result.prob_above_null, abs=0.002)
    assert ff.interval(ff.Table(3, 77, 1, 49), measure, "wald").median is None


def test_probability_of_harm_is_a_fisher_tail():
    """Altham 1969: under the prior (1, 0, 0, 1), P(p1 > p2) is a hypergeometric probability."""
    found = ff.interval(ff.Table(8, 2, 3, 7), "or", "bayes", prior=(1e-12, 1, 1, 1e-12)).prob_above_null
    assert 1 - found == pytest.approx(stats.fisher_exact([[8, 2], [3, 7]], "greater").pvalue, rel=1e-7)


@pytest.mark.parametrize("cells", [(0, 5, 2, 0), (652, 0, 61, 0), (0, 30, 2, 18), (4, 2, 1, 13)])
def test_floor_to_half_a_percent_of_the_width(cells):
    a, b, c, d = np.add(cells, 0.5)
    points = stats.qmc.Sobol(3, seed=0).random_base2(20).T
    grid = (np.arange(2**15) + 0.5) / 2**15
    e, p1, p2 = (
        special.betaincinv(*s, grid)[(u * 2**15).astype(int)] for s, u in zip([(a + b, c + d), (a, b), (c, d)], points)
    )
    counts = np.maximum(sum(cells) * np.array([e * p1, e * (1 - p1), (1 - e) * p2, (1 - e) * (1 - p2)]), 0.5)
    for measure in ("rd", "rr", "or", "par", "paf"):
        scale = np.log if measure in ("rr", "or") else np.asarray
        draws = value_of(measure, *counts)
        expected = scale(np.quantile(draws, [0.025, 0.975, 0.5]))
        result = ff.interval(ff.Table(*cells), measure, "bayes-jeffreys", floor=0.5)
        assert scale([*limits(result), result.median]) == pytest.approx(expected, abs=0.005 * np.ptp(expected))
        assert result.prob_above_null == pytest.approx(np.mean(draws > result.null), abs=0.002)


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
def test_a_vanishing_prior_tends_to_its_limit(measure):
    tables, nulls = two_groups(3, 4), (0.7, 1.6) if measure in ("rr", "or") else (-0.21, 0.14)
    for null in nulls:
        for prior in ((1, 0, 0, 1), (0, 1, 1, 0), (0, 0, 0, 0)):
            near, *nearer = (
                ff.interval(tables, measure, "bayes", null=null, prior=np.maximum(prior, least)).prob_above_null
                for least in (1e-6, 2e-7, 1e-9, 1e-14, 1e-40)
            )
            assert np.array(nearer) == pytest.approx(np.tile(near, (4, 1)), abs=1e-4)
