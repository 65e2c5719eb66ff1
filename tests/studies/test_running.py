"""Interruptions, locks and a real Dask cluster on loopback."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from polars.testing import assert_frame_equal

import fourfold as ff

SPEC = """
seed = 3
measures = ["rd", "or"]
methods = ["wald", "bayes-jeffreys"]

[[designs]]
type = "two-groups"
n1 = { from = 50, to = 69, steps = 20 }
n2 = 70
p1 = { uniform = [0, 1] }
p2 = { uniform = [0, 1] }
points = 20

[[designs]]
type = "cross-section"
n = 65536
p1 = [0.1, 0.2]
p2 = 0.1
exposure = 0.3
runs = 500

[[designs]]
type = "matched-pairs"
n = 12
p1 = [0.3, 0.4]
p2 = 0.3
phi = 0.25

[[designs]]
type = "person-time"
measures = "rd"
t1 = 100
t2 = 250.5
rate1 = [0.03, 0.08]
rate2 = 0.03
"""


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "spec.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def undisturbed(spec):
    return ff.run_study(spec, spec.parent / "out").to_polars()


@pytest.fixture
def start():
    processes = []

    def call(*arguments):
        command = [sys.executable, "-m", *map(str, arguments)]
        processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield call
    for process in processes:
        process.kill()
        process.wait()


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def parts(folder):
    return list(folder.glob("parts/*.parquet"))


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_killed_and_resumed(spec, undisturbed, tmp_path, start, how, status):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child inherits an ignored SIGINT
    process = start("fourfold", "study", spec, "--output", tmp_path)
    signal.signal(signal.SIGINT, before)
    until(lambda: len(parts(tmp_path)) >= 5)
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(ff.FourfoldError, match="in use"):
        ff.run_study(spec, tmp_path)
    process.send_signal(how)
    process.send_signal(signal.SIGCONT)
    assert process.wait(60) == status
    with pytest.raises(ff.FourfoldError, match="unfinished"):
        ff.read_study(tmp_path)
    parts(tmp_path)[0].write_bytes(b"damaged")
    assert_frame_equal(ff.run_study(spec, tmp_path).to_polars(), undisturbed, check_exact=True)
    assert not list(tmp_path.rglob("*.partial"))


def test_full_disk_and_resume(spec, undisturbed, tmp_path, monkeypatch):
    writes = []

    def fsync(_):
        writes.append(1)
        if len(writes) > 60:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(ff.FourfoldError, match="No space left"):
        ff.run_study(spec, tmp_path)
    assert len(parts(tmp_path)) == 59
    writes.clear()
    assert_frame_equal(ff.run_study(spec, tmp_path).to_polars(), undisturbed, check_exact=True)
    assert len(writes) < 40  # only the missing parts were run


def test_other_results_are_never_overwritten(spec, undisturbed, tmp_path, write):
    with pytest.raises(ff.FourfoldError, match="another study"):
        ff.run_study(write(SPEC.replace("seed = 3", "seed = 4"), "other.toml"), spec.parent / "out")
    mine = write("mine", "results.csv")
    with pytest.raises(ff.FourfoldError, match="not this study's"):
        ff.run_study(spec, tmp_path)
    assert mine.read_text() == "mine"


def test_cluster_that_loses_a_worker(spec, undisturbed, tmp_path, start):
    from distributed import Client

    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    card, out = tmp_path / "scheduler.json", tmp_path / "out"
    start("dask", "scheduler", *local, "--port", "0", "--scheduler-file", card)
    until(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]
    workers = [start("dask", "worker", address, *local, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    with Client(address) as client:
        client.wait_for_workers(2, timeout=90)
    study = start("fourfold", "study", spec, "--output", out, "--scheduler", address)
    until(lambda: len(parts(out)) >= 5)
    workers[0].kill()
    assert study.poll() is None
    assert study.wait(120) == 0
    assert_frame_equal(ff.read_study(out).to_polars(), undisturbed, check_exact=True)
