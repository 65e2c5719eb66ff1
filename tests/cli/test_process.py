"""Ctrl-C, full disks, pipes, locales and logs."""

import csv
import io
import os
import signal
import subprocess
import sys
import threading

import polars as pl
import pytest
from support import as_csv, line_list

from fourfold.cli import COMMANDS
from fourfold.core import progress
from fourfold.files.formats import streams
from fourfold.settings.shells import flag_of

FOURFOLD = [sys.executable, "-m", "fourfold"]

# In place of `analyze`: work that says when it has begun.
BUSY = """
import sys, time, numba, fourfold.analyses.analyze, fourfold.cli
from fourfold.core.atomic import writing

@numba.njit("f8(f8)", nogil=True)
def kernel(x):
    while x > 0:
        x = x % 7 + 1
    return x

def busy(*arguments, **options):
    with writing("out.txt"):
        print("begun", flush=True)
        {}

fourfold.analyses.analyze.analyze = busy
sys.argv[1:] = ["analyze", "1/10", "1/10"]
sys.exit(fourfold.cli.main())
"""


@pytest.mark.parametrize("work", ["kernel(1.0)", "time.sleep(600)"])
def test_ctrl_c_stops_any_work_with_its_message(tmp_path, work):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child inherits an ignored SIGINT
    command = [sys.executable, "-c", BUSY.format(work)]
    process = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    try:
        assert process.stdout.readline() == "begun\n"
        threading.Timer(0.3, process.send_signal, [signal.SIGINT]).start()
        assert (process.communicate(timeout=60)[1], process.returncode) == ("fourfold: interrupted.\n", 130)
    finally:
        process.kill()
    assert list(tmp_path.iterdir()) == []


def test_the_level_that_never_ended(run):
    (row,) = run("analyze 1/10 1/10 --measure rr --method chan-zhang --level 0.9999 --format csv").rows
    assert 0 < float(row["lower"]) == pytest.approx(1 / float(row["upper"]))
    at_limit = "analyze 1/10 1/10 --measure rr --method chan-zhang --format csv --null", row["lower"]
    assert float(run(*at_limit).rows[0]["p_value"]) == pytest.approx(1e-4, rel=1e-4)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["methods"], ["proportion", "7/34"], ["--help"]])
def test_a_full_disk_on_standard_output(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*FOURFOLD, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert "No space left" in done.stderr


@pytest.mark.parametrize("ending", ["parquet", "xlsx", "csv"])
def test_a_full_disk_under_a_file(tmp_path, ending):
    code = (
        "import resource, signal, sys, fourfold.cli; signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300));"
        f"sys.exit(fourfold.cli.main(['methods', '--output', 'out.{ending}']))"
    )
    done = subprocess.run([sys.executable, "-B", "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines()), list(tmp_path.iterdir())) == (2, 1, []), done.stderr
    assert "Cannot write" in done.stderr


def test_redirected_output_is_utf_8(write):
    path = write(as_csv(["курит", "ill"], line_list(1, 2, 3, 4)))
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    command = [*FOURFOLD, "analyze", path, "--exposure", "курит", "--outcome", "ill", "--method", "wald"]
    assert "курит" in subprocess.run(command, env=environment, capture_output=True).stdout.decode("utf-8")


@pytest.mark.parametrize("copies", [1, 1500])
def test_a_carriage_return_starts_no_formula(run, tmp_path, copies):
    cells = {"y\r=2+2": ["x\r=1+1"] * copies} | dict.fromkeys("abcd", [5] * copies)
    pl.DataFrame(cells).write_parquet(path := tmp_path / "in.parquet")
    out = run("batch", path, "--cells a,b,c,d --format csv").out
    assert [row[0] for row in csv.reader(io.StringIO(out, newline=""))] == ["y\r=2+2", *["x\r=1+1"] * copies]


def test_progress_in_a_log_is_whole_lines(monkeypatch, capsys):
    monkeypatch.delenv("FOURFOLD_QUIET")
    monkeypatch.setattr(progress, "_DELAY", 0)
    with progress.track(4, "tables") as advance:
        advance(1)
        advance(1)
    err = capsys.readouterr().err
    assert err.startswith("fourfold: tables: 25% done") and err.count("\n") == 1 and "\r" not in err


def test_a_pipe_given_as_a_path_has_the_stream_limit(run, tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "MAX_UNPACKED", 500)
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_text, args=[as_csv("xy", line_list(99, 99, 99, 99))], daemon=True).start()
    assert run("analyze", path, "--exposure x --outcome y").refused("stream is limited")


def test_an_endless_stream_is_refused_at_once(run):
    assert run("analyze /dev/zero --exposure x --outcome y").refused("longer than the limit")


def test_no_whole_number_is_rounded(run):
    assert run("coverage --n1 10.6 --n2 10 --measure rd --p1 0.1 --p2 0.1").refused("--n1", "whole number", "10.6")
    assert run("coverage --n1 1e1 --n2 10.0 --measure rd --p1 0.1 --p2 0.1 --format csv").rows[0]["n1"] == "10"
    for name, command in COMMANDS.items():
        for flag in (flag_of(each.name) for each in command.settings if each.type == "whole"):
            required = [word for each in command.settings if each.required for word in (flag_of(each.name), "x")]
            assert run(name, *required, flag, "2.5").refused(flag, "whole number")


def test_too_many_runs_are_refused(run):
    arguments = "coverage --n1 20 --n2 20 --measure rd --p1 0.1:0.9:1000 --p2 0.1 --runs 1000000000"
    assert run(arguments, "--simulate").refused("Scenarios times runs", "10,000,000,000")
    assert run(arguments).status == 0  # enumeration needs no runs
