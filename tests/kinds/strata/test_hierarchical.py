import sys

import numpy as np
import pytest
from scipy import special, stats
from support import ADMISSIONS, as_csv, limits, reference

import fourfold as ff
from fourfold.kinds.strata.sampler import evaluate
from fourfold.numerics.random_effects.multilevel import with_guesses

CELLS = np.array([[3.0, 4, 0, 3], [0, 0, 2, 8], [512, 313, 89, 19], [0, 0, 0, 0]])
DATA = with_guesses(CELLS)
PRIORS = np.array([[0, 2.5, 1], [-1, 2, 0.5], [0.3, 1, 2]])


def numerical(f, x):
    return np.array([(f(x + h) - f(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))])


def test_gradient():
    for x in np.random.default_rng(0).normal(size=(10, 18)):
        assert evaluate(x, DATA, PRIORS)[1] == pytest.approx(
            numerical(lambda y: evaluate(y, DATA, PRIORS)[0], x), abs=2e-6
        )


def test_density_is_the_stated_model():
    a, b, c, d = CELLS.T
    gaps = []
    for x in np.random.default_rng(1).normal(size=(5, 18)):
        density, _, logits = evaluate(x, DATA, PRIORS)
        e, baseline, log_or = logits.reshape(3, 4)
        stated = (
            stats.norm.logpdf(x[:3], *PRIORS.T[:2]).sum()
            + stats.halfnorm.logpdf(np.exp(x[3:6]), scale=PRIORS[:, 2]).sum()
        )
        stated += stats.norm.logpdf(logits.reshape(3, 4).T, x[:3], np.exp(x[3:6])).sum()
        for k, n, logit in ((a + b, a + b + c + d, e), (a, a + b, baseline + log_or), (c, c + d, baseline)):
            stated += stats.binom.logpmf(k, n, special.expit(logit)).sum()
        jacobian = np.linalg.slogdet(numerical(lambda y: evaluate(y, DATA, PRIORS)[2], x)[6:])[1] + x[3:6].sum()
        gaps.append(density - stated - jacobian)
    assert np.ptp(gaps) < 1e-6


def test_admissions_against_jags():
    fit = ff.hierarchical(ADMISSIONS, seed=0)
    found = np.vstack(
        [np.array([fit.groups.estimate, *limits(fit.groups)]).T, [fit.overall.estimate, *limits(fit.overall)]]
    )
    for row, figures in zip(reference("hierarchical-admissions"), found):
        expected = [float(row[name]) for name in ("par_median", "lower", "upper")]
        assert figures == pytest.approx(expected, abs=0.05 * np.ptp(expected))
    assert (fit.diagnostics.r_hat < 1.01, fit.diagnostics.divergences, fit.notes) == (True, 0, ())
    assert fit.prediction.lower < fit.overall.lower and fit.spread.lower > 0
    assert fit.to_arviz().posterior["par"].shape == (4, 2000, 6)
    assert fit.to_arviz().posterior["overall_or"].dims == ("chain", "draw")
    assert float(fit.to_arviz().posterior["par"].sel(group="A").median()) == pytest.approx(fit.groups.estimate[0])


def test_groups_of_ten_with_empty_cells():
    tables = ff.Table([0, 2, 5, 0, 1, 3], [4, 3, 0, 0, 9, 1], [0, 1, 0, 2, 0, 2], [6, 4, 5, 8, 0, 4])
    fit = ff.hierarchical(tables, "or")
    assert fit.diagnostics.warnings == ()
    assert "say little about how much their effects differ" in fit.notes[0]
    assert np.log(fit.groups.upper / fit.groups.lower).mean() < np.log(fit.unpooled.upper / fit.unpooled.lower).mean()


def test_seed_weights_priors_and_warnings():
    def fit(**settings):
        return ff.hierarchical(ADMISSIONS, draws=30, chains=2, **settings)

    first = fit(weights=[1, 0, 0, 0, 0, 0])
    assert first.overall.lower == pytest.approx(first.groups.lower[0])
    assert fit().groups.lower[0] == first.groups.lower[0] != fit(seed=1).groups.lower[0]
    assert "WARNING" in str(first) and "effective sample size is only" in first.to_dicts()[0]["notes"]
    assert fit(priors={"log_or": (1, 0.001, 0.001)}).effects["or"].overall.estimate == pytest.approx(np.e, rel=0.01)


def test_command(run, write, monkeypatch):
    path = write(as_csv("site a b c d".split(), [("north", 3, 4, 1, 6), ("south", 5, 5, 2, 9), ("east", 0, 4, 0, 5)]))
    arguments = "hierarchical", path, "--cells a,b,c,d --draws 50"
    rows = run(*arguments, "--weights east=1,north=0,south=0 --measure rd --prior log_or=0,1,1 --format csv").rows
    assert [row["quantity"] for row in rows[5:]] == ["unpooled", "overall", "spread", "prediction", "mean"]
    assert rows[2]["lower"] == rows[6]["lower"]
    assert run(*arguments, "--weights 1,2").refused("3 numbers")
    assert run(*arguments, "--prior logor=0,1,1").refused("Did you mean 'log_or'")
    monkeypatch.setitem(sys.modules, "nutpie", None)
    assert run(*arguments).refused('pip install ".[hierarchical]"')


def test_the_mean_effect_counts_each_group_alike():
    """One huge group without an effect rules the overall value, and not the mean."""
    tables = ff.Table([2000, 30, 28, 33, 31], [8000, 70, 72, 67, 69], [2000, 10, 11, 9, 10], [8000, 90, 89, 91, 90])
    result = ff.hierarchical(tables, "or", draws=400, chains=2)
    log_or = result.to_arviz().posterior["mean"].values[..., 2]
    assert result.mean.estimate == pytest.approx(np.exp(np.median(log_or)), rel=1e-4)
    assert result.overall.estimate < 1.2 < 2 < result.mean.estimate and "Mean effect" in str(result)
