"""Run a row-by-row kernel on all cores.

Kernels release the interpreter lock and plain threads share the rows out. Unlike numba's own parallel
loops this is safe to fork and to call from several threads, and it answers Ctrl-C between chunks.
"""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.progress import track
from .jit import Entry
from .quota import cpu_quota

_CHUNK_SECONDS = 0.02
_limit: ContextVar[int | None] = ContextVar("limit", default=None)


def thread_count() -> int:
    """The cores to use: all that a container allows, unless `NUMBA_NUM_THREADS` or `numba.set_num_threads` says."""
    if limit := _limit.get():
        return limit
    if getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False):
        numba = sys.modules["numba"]
        if numba.get_num_threads() < numba.config.NUMBA_NUM_THREADS:
            return int(numba.get_num_threads())
    if (asked := os.environ.get("NUMBA_NUM_THREADS", "")).isdecimal():
        return max(int(asked), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Use `count` threads within the block."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


def _ran_uncompiled(entry: Entry, rows: Floats, out: Floats, args: tuple[Any, ...]) -> bool:
    """Try the rows in Python, in growing chunks, unless their pace shows that compiling will be repaid."""
    done, size = 0, 1
    while done < len(rows):
        before = entry.spent
        if not entry.ran_uncompiled(rows[done : done + size], out[done : done + size], *args):
            return False
        done, elapsed = done + size, entry.spent - before
        if elapsed > _CHUNK_SECONDS / 4 and done < len(rows) and elapsed / size * (len(rows) - done) > entry.patience():
            return False
        size *= 4
    return True


def map_rows(function: Callable[..., None], rows: Floats, width: int, *args: Any) -> Floats:
    """Call `function(rows, out, *args)` in chunks, and return the `width` columns of `out`."""
    rows = np.require(rows, float, ["C", "W"])
    total = len(rows)
    out = np.empty((total, width))
    if isinstance(function, Entry):
        if _ran_uncompiled(function, rows, out, args):
            return out.T
        function = function.compiled()

    def run(start: int, size: int) -> int:
        function(rows[start : start + size], out[start : start + size], *args)
        return min(size, total - start)

    started = time.perf_counter()
    run(0, 0)  # compiles outside the timing below, and shows what a call costs in itself
    enough = min(_CHUNK_SECONDS / 8 + 4 * (time.perf_counter() - started), _CHUNK_SECONDS / 2)
    with track(total, "tables") as advance:
        done, size, elapsed = 0, 1, 0.0
        while done < total and elapsed < enough:
            started = time.perf_counter()
            last = run(done, size)
            elapsed = time.perf_counter() - started
            done, size = done + last, size * 4
            advance(last)
        if done < total:
            workers = thread_count()
            size = max(1, min(int(last * 8 * enough / elapsed), (total - done) // (4 * workers)))
            pool = ThreadPoolExecutor(workers)
            try:
                for finished in pool.map(lambda start: run(start, size), range(done, total, size)):
                    advance(finished)
            finally:
                pool.shutdown(cancel_futures=True)
    return out.T
