"""Workers that are forked after their parent has read a file."""

import multiprocessing
import subprocess
import sys

import pytest
from support import ROOT

PROGRAM = """
import io, multiprocessing, pathlib
import pandas, fourfold as ff

def work(form):
    path = pathlib.Path("examples/picnic.csv")
    frame = pandas.read_csv(path)
    data = {"path": path, "stream": io.StringIO(path.read_text()), "frame": frame, "dict": frame.to_dict("list")}
    try:
        table = ff.tabulate(data.get(form, "absent.csv"), exposure="cake", outcome="ill")
        return str(ff.analyze(table)), ff.analyze(path, exposure="all", outcome="ill").to_polars().rows()
    except ff.FourfoldError as error:
        return str(error)

forms = ["path", "stream", "frame", "absent", "dict"]
expected = [work(form) for form in forms]
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert repr(pool.map_async(work, forms).get(60)) == repr(expected)
assert "Cannot read 'absent.csv'" in expected[3]
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_pool_reads_what_its_parent_does():
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
