"""Every command that reads a file gives the library's numbers, whatever the number of studies, strata or levels."""

from pathlib import Path

import numpy as np
import pytest
from support import as_csv

import fourfold as ff

COUNTS = range(1, 13)


def studies(count):
    rng = np.random.default_rng(count)
    n1, n2 = rng.integers(30, 90, (2, count))
    return rng.binomial(n1, 0.4), n1, rng.binomial(n2, 0.25), n2


def one_a_row(write, count):
    rows = [(f"Trial {i}", 2000 + i, *row) for i, row in enumerate(zip(*studies(count)))]
    return write(as_csv(["study", "year", "x1", "n1", "x2", "n2"], rows))


def subjects(write, count):
    """Write one row a subject, each with a time of 1.5."""
    x1, n1, x2, n2 = studies(count)
    rows = [
        (f"site {i}", exposed, "yes" if subject < events[i] else "no", 1.5)
        for i in range(count)
        for exposed, events, sizes in (("yes", x1, n1), ("no", x2, n2))
        for subject in range(sizes[i])
    ]
    return write(as_csv(["site", "exposed", "ill", "years"], rows))


def assert_has(rows, *results):
    """Each result's figures are among the command's tidy rows."""
    for result in results:
        own = [row for row in rows if (row["measure"], row["method"]) == (result.measure, result.method)]
        found = [[float(row[name]) for name in ("estimate", "lower", "upper")] for row in own]
        assert pytest.approx([result.estimate, result.lower, result.upper]) in found, result


@pytest.mark.parametrize("count", COUNTS)
def test_one_study_a_row(run, write, count):
    path, tables, rates = one_a_row(write, count), ff.Table.from_groups(*studies(count)), ff.Rates(*studies(count))
    for flag, data, crude_command in (("--groups", tables, "analyze"), ("--rates", rates, "rates")):
        arguments = path, flag, "x1,n1,x2,n2 --measure rr"
        expected = ff.pool(data, "rr"), ff.pool(data, "rr", "mh")
        assert_has(run("pool", *arguments, "--format csv").rows, expected[0])
        assert_has(run("pool", *arguments, "--method reml --format csv").rows, ff.pool(data, "rr", "reml"))
        assert_has(run(crude_command, *arguments, "--format csv").rows, *expected)
        assert run("pool", *arguments).status == run(crude_command, *arguments).status == 0
        each = [float(row["rr_lower"]) for row in run("batch", *arguments, "--format csv").rows]
        assert each == pytest.approx(ff.interval(data, "rr").lower)
    each = [float(row["rd_lower"]) for row in run("batch", path, "--pairs x1,n1,x2,n2 --format csv").rows]
    assert each == pytest.approx(ff.interval(ff.Pairs(*studies(count)), "rd").lower)


@pytest.mark.parametrize("count", COUNTS)
def test_strata_of_subjects(run, write, count):
    path, (x1, n1, x2, n2) = subjects(write, count), studies(count)
    flags = "--exposure exposed --outcome ill --by site --measure rr --format csv"
    for command in ("analyze", "pool"):
        assert_has(run(command, path, flags).rows, ff.pool(ff.Table.from_groups(x1, n1, x2, n2), "rr"))
    for command in ("rates", "pool"):
        assert_has(run(command, path, flags, "--time years").rows, ff.pool(ff.Rates(x1, 1.5 * n1, x2, 1.5 * n2), "rr"))


@pytest.mark.parametrize("count", COUNTS)
def test_levels_of_an_exposure(run, write, count):
    path, (x1, n1, x2, n2) = subjects(write, count + 1), studies(count + 1)
    x, n = x1 + x2, n1 + n2
    flags = path, "--exposure site --outcome ill --measure rr --reference", Path("site 0")  # a path is passed whole
    risks = [ff.interval(ff.Table.from_groups(x[i], n[i], x[0], n[0]), "rr") for i in range(1, count + 1)]
    rates = [ff.interval(ff.Rates(x[i], 1.5 * n[i], x[0], 1.5 * n[0]), "rr") for i in range(1, count + 1)]
    assert_has(run("analyze", *flags, "--format csv").rows, *risks)
    assert_has(run("rates", *flags, "--time years --format csv").rows, *rates)
    assert run("analyze", *flags).status == run("rates", *flags, "--time years").status == 0


@pytest.mark.parametrize("count", COUNTS)
def test_commands_of_one_table_add_up_any_number_of_sites(run, write, count):
    path, (x1, n1, x2, n2) = subjects(write, count), [int(each.sum()) for each in studies(count)]
    cells = f"{x1} {n1 - x1} {x2} {n2 - x2}"
    pairs = [
        ("diagnostic", "--test exposed --gold ill", cells, ""),
        ("bias", "--exposure exposed --outcome ill", cells, "--selection 0.9,0.6,0.8,0.3"),
        ("pairs", "--first exposed --second ill", cells, ""),
    ]
    for command, columns, counts, more in pairs:
        read, typed = (run(command, *source, more, "--format csv").rows for source in ((path, columns), (counts,)))
        assert [(row["estimate"], row["lower"]) for row in read] == [(row["estimate"], row["lower"]) for row in typed]


@pytest.mark.parametrize("count", COUNTS)
def test_matched_sets(run, write, count):
    exposed = np.random.default_rng(count).integers(0, 2, (count, 3))
    exposed[0] = 1, 0, 1
    rows = [(f"set {i}", int(member == 0), exposed[i, member]) for i in range(count) for member in range(3)]
    path = write(as_csv(["set", "case", "ate"], rows))
    controls = exposed[:, 1:].sum(axis=1)
    expected = ff.pool(ff.Table(exposed[:, 0], controls, 1 - exposed[:, 0], 2 - controls), "or", "mid-p")
    assert_has(run("pairs", path, "--match set --exposure ate --outcome case --format csv").rows, expected)


@pytest.mark.parametrize("count", COUNTS)
def test_a_validation_study(run, write, count):
    counts = np.random.default_rng(count).integers(5, 40, (count, 2, 6))
    kinds = [("yes", ""), ("no", ""), ("yes", "yes"), ("yes", "no"), ("no", "yes"), ("no", "no")]
    rows = [
        (f"site {i}", ill, *kind, counts[i, arm, j])
        for i in range(count)
        for arm, ill in enumerate(("yes", "no"))
        for j, kind in enumerate(kinds)
    ]
    path = write(as_csv(["site", "ill", "said", "truth", "n"], rows))
    cases, controls = (",".join(map(str, arm)) for arm in counts.sum(axis=0))
    method = "--method wald --format csv"
    read = run("misclassification", path, "--outcome ill --exposure said --gold truth --count n", method).rows
    typed = run("misclassification --cases", cases, "--controls", controls, method).rows
    assert [row["lower"] for row in read] == [row["lower"] for row in typed]


@pytest.mark.parametrize("count", COUNTS)
def test_the_hierarchical_model_gets_every_group(run, write, count, monkeypatch):
    """The sampler is slow, so this stops where the command hands its tables to the library."""

    def stop(tables, *_, **__):
        assert tables == ff.Table.from_groups(*studies(count))
        raise ff.FourfoldError("The tables arrived.")

    monkeypatch.setattr("fourfold.analyses.hierarchical.fit", stop)
    assert run("hierarchical", one_a_row(write, count), "--groups x1,n1,x2,n2").refused("The tables arrived.")
