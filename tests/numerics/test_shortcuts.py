"""Each quick route gives what the plain one does."""

import numpy as np
import pytest
from scipy import special, stats
from support import limits, two_groups

import fourfold as ff
from fourfold.kinds.common.binomials import Binomials
from fourfold.kinds.tables import posterior
from fourfold.numerics.tools import expansion
from fourfold.numerics.tools.binomial import likely_counts


def test_the_expansion_gives_a_betas_quantiles_within_its_own_estimate():
    moments, cumulants, work = np.empty(11), np.empty(11), np.empty(expansion.WORKSPACE)
    for a, b, z in [(8, 30, -1.96), (50, 5, 2.5), (400, 900, 1.96), (20, 20, 0.5)]:
        expansion.beta_moments(a, b, moments)
        sd = expansion.standardize(moments, cumulants)
        w, error = expansion.expanded_quantile(cumulants, z, work)
        assert cumulants[3:5] == pytest.approx(stats.beta.stats(a, b, moments="sk"))
        assert abs(w - (stats.beta.ppf(special.ndtr(z), a, b) - a / (a + b)) / sd) < error < 0.01


def test_expanded_limits_of_par_have_their_tails_by_the_integrals():
    cells = np.floor(10 ** np.random.default_rng(0).uniform(0.5, 4, (400, 4)))
    found = limits(ff.interval(ff.Table(*cells.T), "par", "bayes-uniform"))
    for limit, side in zip(found, (0, 1)):
        *tails, density = posterior.distribution(cells, "par", [1.0] * 4, limit)
        assert (np.abs(tails[side] - 0.025) / density / np.ptp(found, axis=0)).max() < 1e-4


@pytest.mark.parametrize(("measure", "method"), [("rd", "chan-zhang"), ("rr", "chan-zhang"), ("rd", "agresti-min")])
def test_tables_that_march_together_end_where_they_would_alone(measure, method):
    tables = two_groups(36, 36)
    some = ff.Table(*(cell[::23] for cell in (tables.a, tables.b, tables.c, tables.d)))
    together, alone = limits(ff.interval(tables, measure, method)), limits(ff.interval(some, measure, method))
    np.testing.assert_allclose(together[:, ::23], alone, rtol=1e-7, atol=1e-7)


def test_a_flat_peak_beside_the_end_of_the_nuisance_range_is_found():
    """At -0.90569204 the p-value is already 0.025022, by a dense grid over the nuisance risk."""
    assert ff.interval(ff.Table(1, 99, 85, 15), "rd", "chan-zhang").lower == pytest.approx(-0.9057022, abs=1e-7)


@pytest.mark.parametrize("sizes", [(14, 14), (9, 16)])
@pytest.mark.parametrize(("measure", "method"), [("rd", "santner-snell"), ("rr", "koopman"), ("or", "bayes-adjusted")])
def test_symmetry_changes_no_figure(monkeypatch, sizes, measure, method):
    def figures():
        space = Binomials(*sizes)
        ends = space.symmetric_limits(measure, lambda rows: limits(ff.interval(ff.Table(*rows.T), measure, method)))
        return np.r_[space.extremes(measure, *ends)[:3], np.ravel(space.mean_misses(measure, *ends, 5))]

    quick = figures()
    monkeypatch.setattr(Binomials, "mirrors", lambda self, measure: {})
    np.testing.assert_allclose(quick, figures(), atol=2e-6)


def test_likely_counts_leave_no_more_than_the_cut_beyond_them():
    rng = np.random.default_rng(0)
    n, p = rng.integers(1, 400, 500), rng.beta(0.4, 0.4, 500)
    first, last = likely_counts(n, p, 1e-9)
    assert (stats.binom.cdf(first - 1, n, p) <= 1.0001e-9).all() and (stats.binom.sf(last, n, p) <= 1.0001e-9).all()
    assert (stats.binom.cdf(first, n, p) > 0.9999e-9).all()
