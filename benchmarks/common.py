"""Timing, peak memory and the rows of the table."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import fourfold as ff
from fourfold.numerics.compiling.jit import Entry
from fourfold.numerics.compiling.threads import using_threads

Entry.all_compile_at_once = True  # `startup` measures the other route


def _amount(value: float, unit: str) -> str:
    if unit == "s" and value < 1:
        value, unit = (value * 1e3, "ms") if value >= 1e-3 else (value * 1e6, "µs")
    return f"{float(f'{value:.3g}'):,g} {unit}"


@dataclass
class Row:
    """With `least`, the ratio is baseline / ours; with `most`, ours / baseline."""

    what: str
    ours: float
    against: str
    baseline: float
    least: float | None = None
    most: float | None = None
    unit: str = "s"

    def __str__(self) -> str:
        if self.least is not None:
            ratio = self.baseline / self.ours
            verdict = f"x faster | ≥ {self.least:g} | {'yes' if ratio >= self.least else 'NO'}"
        else:
            ratio = self.ours / self.baseline
            target = f"≤ {self.most:g} | {'yes' if ratio <= self.most else 'NO'}" if self.most else " | "
            verdict = f"x | {target}"
        ours, baseline = _amount(self.ours, self.unit), _amount(self.baseline, self.unit)
        return f"| {self.what} | {ours} | {self.against}: {baseline} | {_amount(ratio, '').strip()}{verdict} |"


def seconds(work: Callable[[], object], repeats: int = 3, threads: int = 1) -> float:
    """The best of several runs, which leaves out compilation."""
    times = []
    with using_threads(threads):
        for _ in range(repeats):
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    return min(times)


def process(code: str, threads: int | None = None) -> tuple[float, float]:
    """The seconds and peak megabytes of a new Python process (Linux)."""
    peak = "\nprint([x for x in open('/proc/self/status') if x.startswith('VmHWM')][0].split()[1])"
    environment = os.environ | ({"NUMBA_NUM_THREADS": str(threads)} if threads else {})
    started = time.perf_counter()
    out = subprocess.run(
        [sys.executable, "-c", code + peak], env=environment, stdout=subprocess.PIPE, text=True, check=True
    )
    return time.perf_counter() - started, int(out.stdout.split()[-1]) / 1024


def command(*arguments: object) -> str:
    """The code of the installed `fourfold` script, with its arguments."""
    return (
        f"import sys; sys.argv[1:] = {list(map(str, arguments))!r}; from fourfold.cli import main; assert main() == 0"
    )


def mixed_tables(count: int) -> ff.Table:
    """Groups of 20 to 300, with risks uniform on (0.02, 0.98)."""
    rng = np.random.default_rng(0)
    n = rng.integers(20, 301, (2, count))
    x = rng.binomial(n, rng.uniform(0.02, 0.98, n.shape))
    return ff.Table.from_groups(x[0], n[0], x[1], n[1])


def each(tables: ff.Table) -> list[tuple[int, int, int, int]]:
    return list(zip(tables.a.tolist(), tables.b.tolist(), tables.c.tolist(), tables.d.tolist()))
