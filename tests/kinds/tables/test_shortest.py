"""`shortest`: its guarantee by an independent summation, its rules, its width, and that it never changes."""

import hashlib

import numpy as np
import pytest
from oracles import least_coverage
from support import limits, two_groups

import fourfold as ff
from fourfold.numerics.compiling import stored
from fourfold.numerics.compiling.threads import map_rows, using_threads
from fourfold.numerics.shortest import design as shortest
from fourfold.numerics.shortest.certificate import failures

MEASURES = ["rd", "rr", "or"]


def solved(measure, n1, n2, level=0.95, method="shortest"):
    return limits(ff.interval(two_groups(n1, n2), measure, method, level=level)).reshape(2, n1 + 1, n2 + 1)


def mirrored(measure, found):
    with np.errstate(divide="ignore"):
        return -found[::-1] if measure == "rd" else 1 / found[::-1]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("design", [(1, 1, 0.95), (5, 5, 0.95), (10, 10, 0.95), (12, 5, 0.8), (2, 17, 0.99)], ids=str)
def test_the_definition(measure, design):
    n1, n2, level = design
    found = solved(measure, *design)
    assert level <= least_coverage(measure, found) < level + 1e-3
    assert (found[:, 1:] >= found[:, :-1]).all() and (found[:, :, 1:] <= found[:, :, :-1]).all()
    estimate = ff.interval(two_groups(n1, n2), measure).estimate.reshape(n1 + 1, n2 + 1)
    assert not ((estimate < found[0]) | (found[1] < estimate)).any()
    assert ([0, np.inf] == found[:, np.isnan(estimate)].T).all()
    np.testing.assert_allclose(solved(measure, n2, n1, level).transpose(0, 2, 1), mirrored(measure, found), rtol=1e-15)
    if measure != "rr":
        np.testing.assert_allclose(found[:, ::-1, ::-1], mirrored(measure, found), rtol=1e-15)


@pytest.mark.parametrize(
    ("measure", "rival", "gain"),
    [("rd", "agresti-min", 0.015), ("rr", "chan-zhang", 0.07), ("or", "baptista-pike", 0.05)],
)
def test_it_is_narrower_than_the_other_exact_methods(measure, rival, gain):
    def width(found):
        return np.diff(found if measure == "rd" else 1 - 1 / (1 + found), axis=0).mean()

    assert width(solved(measure, 10, 10)) <= (1 - gain) * width(solved(measure, 10, 10, method=rival))


PINNED = {
    ("rd", 10, 10, 0.95): "d96223960fbdec0a",
    ("rd", 12, 5, 0.8): "c3e9ec52e53e6758",
    ("rd", 2, 17, 0.99): "8ab8c4e13048141e",
    ("rd", 30, 30, 0.95): "5303ecddce5dffdb",
    ("rr", 10, 10, 0.95): "c7b7b665ef7896c1",
    ("rr", 12, 5, 0.8): "a6196596a4964176",
    ("rr", 2, 17, 0.99): "b96a4c9b2df25286",
    ("rr", 30, 30, 0.95): "8d5be5f7d69c28a8",
    ("or", 10, 10, 0.95): "e0122a872fdfd6dd",
    ("or", 12, 5, 0.8): "eed6f8e3e27889e5",
    ("or", 2, 17, 0.99): "99c5c4e0decd6cc2",
    ("or", 30, 30, 0.95): "220e6327475df14e",
}


@pytest.mark.parametrize("design", PINNED, ids=str)
def test_released_limits_never_change(design):
    assert hashlib.sha256(solved(*design).astype("<f8").tobytes()).hexdigest()[:16] == PINNED[design]


def test_threads_change_nothing():
    found = []
    for count in (1, 3):
        with using_threads(count):
            found.append(shortest.shortest_limits(2, 14, 17, 0.05))
    assert np.array_equal(*found)


@pytest.mark.parametrize("kind", range(3))
def test_the_proof_fails_just_where_a_dense_search_does(kind):
    """Any set of tables between two staircases, in a band of effects, with alpha either side of its largest miss."""
    from scipy.stats import binom

    rng, n1, n2 = np.random.default_rng(kind), 14, 9
    for _ in range(10):
        accepted = np.sort(np.sort(rng.integers(0, n1 + 2, (2, 1, n2 + 1)), axis=0), axis=2)
        band = rng.uniform(0.1, 0.48) + np.array([0, 0.02])
        place, share = np.linspace(*band, 21)[:, None], np.linspace(0, 1, 2001)
        ratio = (place / (1 - place)) ** 3
        p1 = [2 * place * share, ratio * share, ratio * share / (1 - share + ratio * share)][kind]
        p2 = share if kind else p1 + 1 - 2 * place
        inside = [np.diff(binom.cdf(accepted[:, :, y, None] - 1, n1, p1), axis=0)[0] for y in range(n2 + 1)]
        largest = 1 - sum(mass * binom.pmf(y, n2, p2.clip(0, 1)) for y, mass in enumerate(inside)).min()
        for alpha, fails in ((largest - 1e-7, True), (largest + 1e-3, False)):
            assert (map_rows(failures, np.r_[0, band][None], 3, kind, n1, accepted, alpha)[0, 0] > 0) == fails


def test_a_doubtful_cache_entry_is_computed_anew(tmp_path, monkeypatch):
    calls, search = [], shortest.Search.limits
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(shortest.Search, "limits", lambda self: calls.append(self) or search(self))

    def afresh(level=0.95):
        stored.cached_design.cache_clear()
        return solved("rd", 3, 4, level)

    afresh(0.9)
    right = afresh()
    (foreign,), (own,) = tmp_path.glob("*/shortest_limits*0.1"), tmp_path.glob("*/shortest_limits*0.05")
    assert np.array_equal(afresh(), right) and len(calls) == 2
    whole = own.read_bytes()
    for i, content in enumerate(
        [b"", whole[:-8], whole[:99] + bytes([whole[99] ^ 1]) + whole[100:], foreign.read_bytes()]
    ):
        own.write_bytes(content)
        assert np.array_equal(afresh(), right) and len(calls) == 3 + i and own.read_bytes() == whole
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(own))  # a file, so that nothing can be written
    assert np.array_equal(afresh(), right)


def test_what_it_refuses_and_what_it_says(run):
    assert run("analyze 3/121 1/5 --measure rr --method shortest").refused("120", "'chan-zhang'")
    assert run("analyze 3/10 1/10 --measure or --method shortest --level 0.999").refused("0.99", "'cornfield'")
    assert run("analyze 3/10 1/10 --measure or --method shortest --alternative less").refused("'cornfield'")
    assert run("analyze 100 3 30 4 --design case-control --method shortest").refused("120")
    assert "shortest" not in {row["method"] for row in run("analyze 3/10 1/10 --method all --format csv").rows}
    assert "For a margin use chan-zhang" in ff.interval(ff.Table(3, 7, 1, 9), "rd", "shortest", null=-0.1).notes[0]
    advice = ff.recommend(ff.TwoGroups(10, 10), "or", standard="strict")
    assert advice.method == "shortest" and "two-sided reporting only" in advice.reason
