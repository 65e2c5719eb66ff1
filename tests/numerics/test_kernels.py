import numpy as np
import pytest
from scipy import optimize, special
from support import limits, random_tables

import fourfold as ff
from fourfold.numerics.compiling.threads import using_threads
from fourfold.numerics.tools import beta, restricted
from fourfold.numerics.tools.special import probit


def test_beta_tails_against_scipy():
    rng = np.random.default_rng(0)
    for a, b in 10 ** rng.uniform(-2, 9, (400, 2)):
        v = np.log(a / b) + rng.choice([0.01, 1, 3]) * rng.normal() * min(np.sqrt(1 / a + 1 / b), 5)
        point = beta.at_logit(v)
        below, above, _ = beta.tails(beta.beta(a, b), point, 1e-13)
        shapes, x = ((a, b), point[0]) if v < 0 else ((b, a), point[1])
        expected = special.betainc(*shapes, x), special.betaincc(*shapes, x)
        assert (below, above) == pytest.approx(expected if v < 0 else expected[::-1], rel=2e-7, abs=1e-290)


def test_probit_against_scipy():
    for p in np.logspace(-290, -0.31, 200):
        assert probit(p, 1 - p) == pytest.approx(special.ndtri(p), abs=1e-11)


@pytest.mark.parametrize("kind", [0, 1, 2])
def test_restricted_fit_is_the_maximum(kind):
    rng = np.random.default_rng(kind)
    for _ in range(100):
        cells, t = rng.integers(0, 5, 4) + np.array([0.0, 1, 1, 0]), rng.uniform(-0.95, 0.95)
        partner = [
            lambda y, t: y + t,
            lambda y, t: y * np.exp(t),
            lambda y, t: special.expit(special.logit(y) + t),
        ][kind]

        def loss(y, cells=cells, t=t, partner=partner):
            x = np.clip(partner(y, t), 0, 1)
            return -special.xlogy(cells, [x, 1 - x, y, 1 - y]).sum()

        bounds = [(max(0, -t), min(1, 1 - t)), (0, min(1, np.exp(-t))), (0, 1)][kind]
        x, x_rest, y, y_rest = restricted.fit(kind, tuple(cells), t)
        assert (x, x + x_rest, y + y_rest) == pytest.approx((partner(y, t), 1, 1))
        assert loss(y) <= optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-12}).fun + 1e-10


def test_threads_do_not_change_results():
    tables = random_tables(0, 5000, 3)
    with using_threads(1):
        alone = limits(ff.interval(tables, "rd", "bayes-jeffreys"))
    with using_threads(3):
        np.testing.assert_array_equal(limits(ff.interval(tables, "rd", "bayes-jeffreys")), alone)
