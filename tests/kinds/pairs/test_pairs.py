"""Intervals and tests for matched pairs, against other tools' values and their own definitions."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_meets, limits, reference

import fourfold as ff
from fourfold.kinds.pairs.kind import mcnemar

SMALL = np.array([row for row in itertools.product(range(7), repeat=4) if 1 < sum(row) <= 6], float)
SPARSE = np.floor(10 ** np.random.default_rng(3).uniform(-0.6, 2.5, (120, 4))) + [0, 0, 0, 2]


def test_reference_intervals():
    rows = reference("pairs")
    assert len(rows) == 1200
    for row in rows:
        pairs = ff.Pairs(*(int(row[cell]) for cell in "abcd"))
        assert_meets(ff.interval(pairs, row["measure"], row["method"], level=float(row["level"])), row)


def test_reference_tests():
    for row in reference("pairs-tests"):
        cells = np.array([float(row[cell]) for cell in "abcd"])
        expected = pytest.approx(float(row["p_value"]), abs=float(row["tolerance"]))
        assert mcnemar(cells)[row["method"]].p_value == expected
        inverted = row["method"].replace("asymptotic", "wilson")
        assert not cells[1:3].any() or ff.interval(ff.Pairs(*cells), "or", inverted).p_value == expected


def test_the_defaults_all_follow_mcnemars_chi_square():
    expected = [mcnemar(row)["asymptotic"].p_value for row in SMALL]
    for measure in ("rd", "rr", "or"):
        assert ff.interval(ff.Pairs(*SMALL.T), measure).p_value == pytest.approx(expected)


def corrected_score(row, measure, t, z):
    """Laud's, from the textbook quadratics."""
    a, b, c, d = row
    n, x1, x2, m = a + b + c + d, a + b, a + c, a + b + c
    if measure == "rd":
        terms = 2 * n, (2 * n - b + c) * t - b - c, -c * t * (1 - t)
    else:
        terms = n * (1 + t), x2 * t**2 - (a + b + 2 * c), c * (1 - t) * m / n
    qc = (np.sqrt(np.maximum(terms[1] ** 2 - 4 * terms[0] * terms[2], 0)) - terms[1]) / (2 * terms[0])
    if measure == "rd":
        qb = qc + t
        s, v, third = (b - c) / n - t, (qb + qc - t * t) / (n - 1), t * (1 - 3 * (qb + qc) + 2 * t * t) / n**2
    else:
        qb = (qc + (t - 1) * m / n) / t
        s, v, third = (x1 - t * x2) / n, t * (qb + qc) / (n - 1), t * (qb * (2 - t) + qc * (1 - 2 * t)) / n**2
    return s / np.sqrt(v) - (z * z - 1) * third / (6 * v**1.5)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
@pytest.mark.parametrize("measure", ["rd", "rr"])
def test_the_lower_limit_of_scas_is_the_smallest_root(measure, level):
    z, bottom = stats.norm.isf((1 - level) / 2), -1.0 if measure == "rd" else 0.0
    rows = np.vstack([SMALL, SPARSE])
    for row, lower in zip(rows, ff.interval(ff.Pairs(*rows.T), measure, "scas", level=level).lower):
        if lower > bottom + 1e-4:
            assert corrected_score(row, measure, lower, z) == pytest.approx(z, abs=1e-5)
            below = bottom + (lower - bottom) * np.linspace(0.01, 1 - 1e-5, 3000)
            assert (corrected_score(row, measure, below, z) > z).all(), row


@pytest.mark.parametrize("method", ff.methods(data=ff.Pairs), ids=lambda method: method.name)
def test_p_values_and_posterior_tails_agree_with_the_limits(method):
    for measure, row in itertools.product(
        method.measures, [(1, 1, 7, 12), (20, 12, 2, 16), (0, 3, 0, 9), (4, 0, 0, 7)]
    ):
        result = ff.interval(ff.Pairs(*row), measure, method.name, level=0.9)
        for limit, side, above in ((result.lower, "greater", 0.95), (result.upper, "less", 0.05)):
            if result.lower < result.upper and (-1 < limit < 1 if measure == "rd" else 0 < limit < np.inf):
                at = ff.interval(ff.Pairs(*row), measure, method.name, null=limit, alternative=side)
                assert at.p_value is None or at.p_value == pytest.approx(0.05, abs=1e-7)
                assert at.prob_above_null is None or at.prob_above_null == pytest.approx(above, abs=1e-7)


def posterior_below(shapes, measure, t):
    """The mean, over the quantiles of the discordant share, of the other beta's distribution function."""
    a, b, c, d = shapes
    share = stats.beta(b + c, a + d if measure == "rd" else a)
    split = stats.beta(b, c)

    def inner(u):
        x = share.ppf(u)
        return split.cdf((1 + t / x) / 2 if measure == "rd" else (t - 1 + x) / ((1 + t) * x))

    kink = share.cdf(abs(t) if measure == "rd" else 1 - min(t, 1 / t))
    return integrate.quad(inner, 0, 1, points=[kink], epsabs=1e-9, limit=200)[0]


@pytest.mark.parametrize("measure", ["rd", "rr"])
@pytest.mark.parametrize(
    ("row", "prior"),
    [((0, 0, 0, 3), 0.5), ((2, 0, 5, 0), 0.2), ((10**6, 3, 1, 10**9), 0.5), ((5, 10**7, 10**7, 9), (1, 2, 3, 4))],
)
def test_credible_limits_leave_their_tails(row, prior, measure):
    result = ff.interval(ff.Pairs(*row), measure, "bayes", prior=prior)
    tails = [posterior_below(np.add(row, prior), measure, limit) for limit in result]
    assert tails == pytest.approx([0.025, 0.975], abs=2e-7)


def test_tango_without_discordant_pairs_and_at_a_trillion():
    z = stats.norm.isf(0.025)
    for n in (1, 30, 10**12):
        assert limits(ff.interval(ff.Pairs(0, 0, 0, n), "rd")) == pytest.approx(np.array([-1, 1]) * z * z / (n + z * z))
    rare = ff.interval(ff.Rates(7, 2e12, 2, 2e12), "rd", "score")  # b and c are then Poisson counts
    assert limits(ff.interval(ff.Pairs(10**12, 7, 2, 10**12), "rd")) == pytest.approx(limits(rare), rel=1e-8, abs=0)


def test_notes():
    assert "far too narrow" in ff.interval(ff.Pairs(5, 0, 0, 5), "rr", "mover-wilson").notes[0]
    assert "too narrow. Use tango" in ff.interval(ff.Pairs(1, 1, 7, 12), "rd", "wald").notes[0]
    for method in ff.methods("rd", data=ff.Pairs):
        assert ff.interval(ff.Pairs(0, 0, 0, 0), "rd", method.name).notes
    assert tuple(ff.interval(ff.Pairs(0, 1, 0, 0), "or", "scas")) == (0, np.inf)


def test_bad_counts_and_a_method_for_other_data():
    with pytest.raises(ff.FourfoldError, match="second is -7"):
        ff.Pairs(1, 1, -7, 12)
    with pytest.raises(ff.FourfoldError, match="for independent groups.*tango"):
        ff.interval(ff.Pairs(1, 1, 7, 12), "rd", "miettinen-nurminen")
    with pytest.raises(ff.FourfoldError, match="for matched pairs"):
        ff.interval(ff.Table(1, 1, 7, 12), "rd", "tango")
