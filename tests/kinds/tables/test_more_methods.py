"""The methods that other tools have, against their values and the definitions."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy import stats
from support import assert_meets, limits, random_tables, reference, two_groups

import fourfold as ff

MORE = reference("intervals-more")


@pytest.mark.parametrize(("method", "measure"), sorted({(row["method"], row["measure"]) for row in MORE}))
def test_reference_intervals(method, measure):
    for row in (row for row in MORE if (row["method"], row["measure"]) == (method, measure)):
        counts, level = [int(row[cell]) for cell in "abcd" if row[cell]], float(row["level"])
        if measure == "proportion":
            assert_meets(ff.proportion(counts[0], sum(counts), method, level=level), row)
        else:
            assert_meets(ff.interval(ff.Table(*counts), measure, method, level=level), row)


def p_value(cells, test, **settings):
    return ff.analyze(ff.Table(*cells), "rd", "newcombe", tests=test, **settings).comparisons[0].tests[test].p_value


def test_reference_tests():
    for row in reference("tests-more"):
        found = p_value([int(row[cell]) for cell in "abcd"], row["method"], alternative=row["alternative"])
        assert found == pytest.approx(float(row["p_value"]), abs=float(row["tolerance"]), rel=0), row


@pytest.mark.parametrize(("n1", "n2"), [(5, 5), (4, 8)])
def test_unconditional_tests_by_exact_fractions(n1, n2):
    def fisher(x, y):
        return Fraction(sum(comb(n1, k) * comb(n2, x + y - k) for k in range(x, x + y + 1)), comb(n1 + n2, x + y))

    def squared_score(x, y):
        return Fraction((x * n2 - y * n1) ** 2, max((x + y) * (n1 + n2 - x - y), 1))

    tables, risks = list(np.ndindex(n1 + 1, n2 + 1)), np.linspace(0, 1, 4001)
    chances = np.array([stats.binom.pmf(x, n1, risks) * stats.binom.pmf(y, n2, risks) for x, y in tables])
    for a, c in tables:
        cells = a, n1 - a, c, n2 - c
        barnard = chances[[squared_score(*each) >= squared_score(a, c) for each in tables]].sum(axis=0).max()
        boschloo = chances[[fisher(*each) <= fisher(a, c) for each in tables]].sum(axis=0).max()
        assert p_value(cells, "barnard") == pytest.approx(barnard, abs=1e-6)
        assert p_value(cells, "boschloo", alternative="greater") == pytest.approx(boschloo, abs=1e-6)
        assert boschloo <= fisher(a, c) + 1e-12


def test_tests_on_request(run):
    assert "Barnard's exact p = 0.008" in run("analyze 9 1 3 7 --tests barnard").out
    assert "Boschloo's one-sided exact p" in run("analyze 9 1 3 7 --tests boschloo --alternative greater").out
    assert {"barnard_p", "boschloo_p"} <= run("analyze 9 1 3 7 --tests barnard,boschloo --format csv").rows[0].keys()
    assert "barnard_p" not in run("analyze 9 1 3 7 --format csv").rows[0]
    assert run("analyze 9 1 3 7 --method barnard").refused("--tests barnard")
    assert run("analyze 9 1 3 7 --tests barnard --measure rd --null 0.1").refused("margin")
    assert run("analyze 9/1001 3/70 --tests boschloo").refused("1,000")
    of_cases = ff.analyze([[9, 1], [3, 17]], design="case-control", tests="barnard").comparisons[0].tests["barnard"]
    assert of_cases.p_value == p_value([9, 3, 1, 17], "barnard")


@pytest.mark.parametrize("measure", ["rd", "rr", "or"])
def test_melded_agrees_with_fisher(measure):
    tables = two_groups(6, 9)
    fisher = stats.hypergeom.sf(tables.a - 1, 15, tables.a + tables.c, 6)
    assert ff.interval(tables, measure, "melded", alternative="greater").p_value == pytest.approx(fisher, abs=1e-7)


def test_melded_with_rare_events_in_huge_groups():
    found = ff.interval(ff.Table(12, 9999988, 30, 9999970), "rd", "melded")
    assert limits(found) == pytest.approx([-3.23e-6, -4.47e-7], rel=2e-3)


@pytest.mark.parametrize("measure", ["rr", "or"])
def test_profile_limits_solve_the_deviance(measure):
    tables = random_tables(3, 300, 9)
    found = ff.interval(tables, measure, "profile-likelihood")
    for i in np.flatnonzero((found.lower > 0) & (found.lower < np.inf))[:40]:
        at_limit = ff.interval(tables[i], measure, "profile-likelihood", null=found.lower[i])
        assert at_limit.p_value == pytest.approx(0.05, rel=1e-5)


def test_blaker_spans_all_that_its_test_accepts():
    n, risks = 23, np.linspace(0.0001, 0.9999, 9999)
    counts = np.arange(n + 1)[:, None]
    smaller = np.minimum(stats.binom.cdf(counts, n, risks), stats.binom.sf(counts - 1, n, risks))
    found, central = (ff.proportion(counts[:, 0], n, method) for method in ("blaker", "exact"))
    for x in range(n + 1):
        p = (stats.binom.pmf(counts, n, risks) * (smaller <= smaller[x] * (1 + 1e-9))).sum(axis=0)
        assert limits(found)[:, x] == pytest.approx(risks[p > 0.05][[0, -1]], abs=1.01e-4)
        assert ff.proportion(x, n, "blaker", null=risks[3000]).p_value == pytest.approx(p[3000])
    assert (central.lower <= found.lower).all() and (found.upper <= central.upper).all()


@pytest.mark.parametrize(
    ("design", "measure", "method"),
    [
        (ff.TwoGroups(9, 9), "rd", "wang"),
        (ff.TwoGroups(12, 7), "rd", "wang"),
        (ff.MatchedPairs(11), "rd", "wang"),
        *((ff.TwoGroups(12, 7), measure, "melded") for measure in ("rd", "rr", "or")),
    ],
    ids=str,
)
def test_each_tail_is_held(design, measure, method):
    (row,) = (row for row in ff.recommend(design, measure).ranking if row.method == method)
    assert max(row.worst_miss_high, row.worst_miss_low) <= 0.025 + 1e-6


def test_the_list_leads_with_the_few(run):
    few, _, rest = run("methods rd").out.partition("In full")
    assert "miettinen-nurminen" in few and "shortest" in few and "wald" not in few
    assert all(name in rest.partition("Only to match other tools")[2] for name in ("wald-cc", "hauck-anderson"))
