"""The kernel cache never stops a run, nor changes a result."""

import os
import subprocess
import sys

import numba
import pytest
from support import ROOT

import fourfold as ff
from fourfold.numerics.score.two_binomials import score_limits

CODE = """
import fourfold as ff
from fourfold.numerics.credible.quantiles import logit_quantiles
logit_quantiles.compiled()
print(ff.proportion(7, 34, 'clopper-pearson').lower)
"""


def run_with(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "FOURFOLD_QUIET": ""}
    done = subprocess.run([sys.executable, "-c", CODE], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(0.08702, abs=1e-5)
    return done.stderr


def flip_a_bit(content):
    return content[: len(content) // 2] + bytes([content[len(content) // 2] ^ 1]) + content[len(content) // 2 + 1 :]


def test_a_damaged_cache_is_mended(tmp_path):
    run_with(tmp_path)
    for pattern, damage in (("*.nbc", flip_a_bit), ("*.nbi", lambda content: content[:40])):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert "compiling" in run_with(tmp_path)
    assert run_with(tmp_path) == ""
    path.unlink()
    path.mkdir()  # which even root cannot replace with a file
    assert "cannot be written" in run_with(tmp_path)


def test_an_unusable_folder_leaves_no_kernel_to_go_stale(tmp_path):
    (tmp_path / "file").touch()
    before = set((ROOT / "src").rglob("*.nbi"))
    assert "NUMBA_CACHE_DIR" in run_with(tmp_path / "file" / "cache")
    assert set((ROOT / "src").rglob("*.nbi")) == before


def test_a_users_own_numba_code_is_left_alone():
    score_limits.compiled()
    ff.interval(ff.Table(3, 77, 1, 49), "rd")

    @numba.experimental.jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self, count):
            self.count = count

    assert Counter(3).count == 3
