"""This module runs a row-by-row kernel on all cores.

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

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats
from ...core.progress import track
from .jit import Entry
from .quota import cpu_quota

KernelArgument = float | str | NDArray[np.generic] | tuple["KernelArgument", ...]
"""A function that is mapped over rows takes numbers, flags, names, arrays and tuples of them."""

_CHUNK_SECONDS = 0.02
_limit: ContextVar[int | None] = ContextVar("limit", default=None)


def thread_count() -> int:
    """Return the number of threads to use.

    A limit from `using_threads`, `numba.set_num_threads` or `NUMBA_NUM_THREADS` holds, in that order. Without one,
    every core that the process may use gets a thread.
    """
    if limit := _limit.get():
        return limit
    if getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False):
        numba = sys.modules["numba"]
        if numba.get_num_threads() < numba.config.NUMBA_NUM_THREADS:
            return int(numba.get_num_threads())
    requested = os.environ.get("NUMBA_NUM_THREADS", "")
    if requested.isdecimal():
        return max(int(requested), 1)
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


def _ran_uncompiled(entry: Entry, rows: Floats, out: Floats, args: tuple[KernelArgument, ...]) -> bool:
    """Run growing chunks in Python, and say whether all finished. Stop once the pace shows that compiling will pay."""
    done = 0
    size = 1
    while done < len(rows):
        before = entry.spent
        if not entry.ran_uncompiled(rows[done : done + size], out[done : done + size], *args):
            return False
        done += size
        elapsed = entry.spent - before
        seconds_needed = elapsed / size * (len(rows) - done)
        if elapsed > _CHUNK_SECONDS / 4 and done < len(rows) and seconds_needed > entry.seconds_left():
            return False
        size *= 4
    return True


def map_rows(function: Callable[..., None], rows: Floats, width: int, *args: KernelArgument) -> Floats:
    """Call `function(rows, out, *args)` in chunks, and return the `width` columns of `out`.

    Small jobs run uncompiled. Otherwise this thread runs growing chunks until one is long enough to time. Its pace sets
    the size of the remaining chunks, which the threads share.
    """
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
    long_enough = min(_CHUNK_SECONDS / 8 + 4 * (time.perf_counter() - started), _CHUNK_SECONDS / 2)
    with track(total, "tables") as advance:
        done = 0
        size = 1
        elapsed = 0.0
        while done < total and elapsed < long_enough:
            started = time.perf_counter()
            timed_rows = run(done, size)
            elapsed = time.perf_counter() - started
            done += timed_rows
            size *= 4
            advance(timed_rows)
        if done < total:
            workers = thread_count()
            size_by_time = int(timed_rows * 8 * long_enough / elapsed)
            size_by_share = (total - done) // (4 * workers)
            size = max(1, min(size_by_time, size_by_share))
            pool = ThreadPoolExecutor(workers)
            try:
                for finished in pool.map(lambda start: run(start, size), range(done, total, size)):
                    advance(finished)
            finally:
                pool.shutdown(cancel_futures=True)
    return out.T
