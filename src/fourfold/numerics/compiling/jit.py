"""This module decides when a kernel is compiled.

A kernel is a plain function. Compiled, it is about a hundred times faster, but compiling takes seconds, and merely
loading compiled code takes longer than one table does in Python. So a kernel runs uncompiled until that has cost about
as much as the alternative would. Both routes do the same operations in the same order, and give the same numbers.

A compiled kernel does not see Ctrl-C, and NaN defeats most tests of convergence. So every loop in a kernel has a bound
that does not depend on floating point: it is a `for` over a range, or it moves a whole number towards an end.
"""

from __future__ import annotations

import functools
import hashlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from . import uncompiled
from .linking import INLINED, KERNELS
from .stored import folder_for

F = TypeVar("F", bound=Callable[..., Any])

_SECONDS_TO_COMPILE = 4.0  # of a typical entry
_SECONDS_TO_LOAD = 0.5  # of numba itself; after that, a cached entry loads at once
_lock = threading.Lock()


def kernel(function: F) -> F:
    """Mark a function as a kernel, which other kernels may call."""
    KERNELS.add(function)
    return function


def template(function: F) -> F:
    """Mark a kernel that takes a kernel as an argument. It is inlined, which keeps its caller cacheable."""
    INLINED.add(function)
    return kernel(function)


class Entry:
    """An entry is a kernel that Python calls. Once compiled, it is cached on disk with all that it calls."""

    spent_by_all = 0.0
    """All entries together have run uncompiled for this many seconds."""
    all_compile_at_once = False
    """The tests set this, so that no route depends on the clock."""

    def __init__(self, function: Callable[..., None], may_run_uncompiled: bool) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.spent = 0.0 if may_run_uncompiled else math.inf  # the seconds for which it has run uncompiled
        self._compiled: Callable[..., None] | None = None

    def _is_on_disk(self) -> bool:
        """Say whether the cache holds this entry's machine code, without loading numba."""
        name = f"{self.function.__module__.rpartition('.')[2]}.{self.function.__name__}"
        # numba keeps each install's code apart, in a folder that it names after the source's.
        source_folder = os.path.dirname(os.path.abspath(self.function.__code__.co_filename))
        of_this_install = "*_" + hashlib.sha1(source_folder.encode()).hexdigest()
        index = f"{of_this_install}/{name}-*.py{sys.version_info[0]}{sys.version_info[1]}*.nbi"
        return any(folder_for(self.function).glob(index))

    def seconds_left(self) -> float:
        """Return how much longer the entry may run uncompiled before loading or compiling it would be repaid."""
        if self._compiled or Entry.all_compile_at_once:
            return 0.0
        before_compiling = _SECONDS_TO_COMPILE - self.spent
        is_numba_loaded = f"{__package__}.compiled" in sys.modules
        before_loading = 0.0 if is_numba_loaded else _SECONDS_TO_LOAD - Entry.spent_by_all
        if before_loading < before_compiling and self._is_on_disk():
            return before_loading
        return before_compiling

    def ran_uncompiled(self, *args: Any) -> bool:
        """Run the entry in Python for as long as `seconds_left` allows, and say whether it finished."""
        started = time.perf_counter()
        seconds = self.seconds_left()
        if seconds <= 0.0:
            return False
        finished = uncompiled.run(self.function, args, started + seconds)
        elapsed = time.perf_counter() - started
        self.spent += elapsed
        Entry.spent_by_all += elapsed
        return finished

    def compiled(self) -> Callable[..., None]:
        """Return numba's version of the entry, which is loaded or compiled when it is first called."""
        with _lock:
            if self._compiled is None:
                from .compiled import cached

                self._compiled = cached(self.function)
        return self._compiled

    def __call__(self, *args: Any) -> None:
        if not self.ran_uncompiled(*args):
            self.compiled()(*args)


def entry(function: Callable[..., None]) -> Entry:
    """Mark an entry that only writes its results, so that it can be given up in Python and begun again compiled."""
    return Entry(function, may_run_uncompiled=True)


def compiled_entry(function: Callable[..., None]) -> Entry:
    """Mark an entry that always runs compiled, because it changes its arguments or its work is never small."""
    return Entry(function, may_run_uncompiled=False)
