"""Kernels give the same numbers compiled and uncompiled, and are compiled only when that is repaid."""

import math
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from support import ADMISSIONS, DOCTORS, ROOT

import fourfold as ff
from fourfold.numerics.compiling import jit, uncompiled
from fourfold.numerics.compiling.quota import cpu_quota
from fourfold.numerics.conditional.hypergeometric import conditional_limits

CELLS = np.array([[3, 77, 1, 49], [0, 200, 1, 199], [0, 5, 0, 9], [4, 0, 0, 6], [0, 0, 2, 3], [900, 4e4, 30, 7e3]])
SAMPLES = {
    ff.Table: lambda small: ff.Table(*(np.minimum(CELLS, 2) if small else CELLS).T),
    ff.Pairs: lambda small: ff.Pairs(*(np.minimum(CELLS, 2) if small else CELLS).T),
    ff.Rates: lambda small: ff.Rates(CELLS[:, 0], 7.5, CELLS[:, 2], 0.4),
}


@pytest.fixture
def compared(monkeypatch):
    """Every entry that may run uncompiled runs both ways. Gives the names of those that did."""
    names = set()

    def both_ways(entry, *args):
        if entry.spent == math.inf:
            return False
        copies = tuple(each.copy() if isinstance(each, np.ndarray) else each for each in args)
        assert uncompiled.run(entry.function, copies, math.inf), entry.function
        entry.compiled()(*args)
        np.testing.assert_equal(copies, args)
        names.add(entry.function.__name__)
        return True

    monkeypatch.setattr(jit.Entry, "ran_uncompiled", both_ways)
    return names


@pytest.mark.parametrize("data", SAMPLES)
def test_every_method_has_the_same_limits_and_p_values_either_way(compared, data):
    for method in ff.methods(data=data):
        for measure in method.measures:
            if method.name not in ("bayes", "bayes-calibrated", "shortest", "wang"):  # a prior needed; whole designs
                ff.interval(SAMPLES[data](method.max_group), measure, method.name).to_polars()
    assert len(compared) > 3


def test_strata_and_coverage_are_the_same_either_way(compared):
    ff.analyze(ADMISSIONS), ff.analyze(DOCTORS)
    for method in ("reml", "paule-mandel", "scas", "exact"):
        ff.pool(ff.Table([17, 4, 9], 31, [6, 8, 2], 43), "or", method)  # no other test leaves this fit in a cache
    ff.coverage(ff.TwoGroups(8, 5), "rd", "wald", p1=0.3, p2=[0.0, 0.1])
    assert {"restricted_maximum", "q_root", "pooled_lower_limit", "weigh"} <= compared


def test_a_long_job_is_given_up_in_python():
    rows, out = np.full((1, 4), 1e12), np.empty((1, 2))
    assert not uncompiled.run(conditional_limits.function, (rows, out, 0.025, 1.0, False), time.perf_counter() + 0.01)


def new_process(cache, code):
    """What it says, on a machine however slow: the clock that decides is held back."""
    patient = "from fourfold.numerics.compiling import jit; jit._SECONDS_TO_COMPILE *= 5; jit._SECONDS_TO_LOAD *= 10\n"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "FOURFOLD_QUIET": ""}
    command = [sys.executable, "-c", patient + code]
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_first_answers_need_no_compiler(tmp_path):
    commands = [
        "analyze 3/80 1/50",
        "analyze 0/200 0/200",
        "analyze examples/picnic.csv --exposure cake --outcome ill --by salad",
        "pairs 1 1 7 12",
        "rates 41/28010 0/19017",
    ]
    code = f"""
import sys
from fourfold.cli import main
assert not any(main(each.split()) for each in {commands}) and "numba" not in sys.modules
"""
    assert new_process(tmp_path, code) == ""


def test_large_work_compiles_only_what_it_needs_and_says_so_once(tmp_path):
    code = "import fourfold as ff; ff.proportion(range(300_000), 300_000, 'clopper-pearson')"
    assert new_process(tmp_path, code).count("compiling") == 1
    assert "compiling" not in new_process(tmp_path, code)
    assert {path.name.split(".")[0] for path in tmp_path.rglob("*.nbi")} == {"quantiles"}

    ask = "from fourfold.numerics.credible.quantiles import logit_quantiles as k; assert k._is_on_disk() is {}"
    new_process(tmp_path, ask.format(True))
    (own,) = {path.parent for path in tmp_path.rglob("*.nbi")}
    own.rename(own.with_name("numerics_of_another_install"))
    new_process(tmp_path, ask.format(False))


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 100000"}, 2),
        (
            "5:memory:/x\n4:cpu,cpuacct:/docker/1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"},
            0.5,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, math.inf),
        ("nonsense", {}, math.inf),
    ],
)
def test_a_containers_quota(tmp_path, groups, files, cores):
    for name, text in ({f"sys/fs/cgroup/{k}": v for k, v in files.items()} | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def test_threads_keep_within_the_quota(monkeypatch):
    from fourfold.numerics.compiling import threads

    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads, "cpu_quota", lambda: 0.5)
    assert threads.thread_count() == 1
