"""This module runs kernels in Python, with the arithmetic of compiled code.

In compiled code 1 / 0 is infinite and log(-1) is NaN, where Python would raise an error. NumPy's scalars behave as
compiled floats do, so every float that enters a kernel or comes from `math` is converted to one. Both routes use the C
library's mathematical functions.
"""

from __future__ import annotations

import ctypes
import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from time import perf_counter
from types import SimpleNamespace
from typing import Any

import numpy as np

from .linking import Function, linked

_this_thread = threading.local()


class _OutOfTimeError(Exception):
    """A kernel has run in Python past its deadline."""


def _timed_range(*ends: int) -> Iterator[int]:
    """Count as `range` does, but give up at the deadline. This takes the place of `range` in every kernel."""
    deadline = _this_thread.deadline
    for i in range(*ends):
        if perf_counter() > deadline:
            raise _OutOfTimeError
        yield i


def _never_raising(function: Callable[[float], float], beyond: Callable[[float], Any]) -> Callable[[float], float]:
    """Wrap a function of `math` so that, where it would raise an error, `beyond` supplies the infinity or NaN."""
    scalar = np.float64

    def call(x: float) -> float:
        try:
            return scalar(function(x))
        except (ValueError, OverflowError):
            return scalar(beyond(x))

    return call


def _log_gamma() -> Callable[[float], float]:
    """Return the C library's lgamma if it can be loaded, since Python's own differs in the last digits."""
    with suppress(OSError, AttributeError):
        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("lgamma", library))
    return math.lgamma


_MATH = SimpleNamespace(
    **{name: np.float64(getattr(math, name)) for name in ("inf", "nan", "pi")},
    **{name: getattr(math, name) for name in ("floor", "ceil", "isfinite", "isnan")},
    **{
        name: _never_raising(getattr(math, name), getattr(np, name))
        for name in ("sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "asin")
    },
    erfc=lambda x: np.float64(math.erfc(x)),
    lgamma=_never_raising(_log_gamma(), lambda _: math.inf),
    copysign=lambda x, sign: np.float64(math.copysign(x, sign)),
    hypot=np.hypot,
)


@cache
def version_of(kernel: Function) -> Function:
    """Return the copy of a kernel that runs in Python."""
    return linked(kernel, version_of, {"math": _MATH, "range": _timed_range, "float": np.float64})


def _as_compiled(value: Any) -> Any:
    """Convert a float, or each float within a tuple, to a NumPy scalar."""
    if isinstance(value, tuple):
        return tuple(map(_as_compiled, value))
    return np.float64(value) if isinstance(value, float) else value


def run(kernel: Function, args: tuple[Any, ...], deadline: float) -> bool:
    """Run a kernel in Python, and say whether it finished by the deadline without an arithmetic error."""
    _this_thread.deadline = deadline
    try:
        with np.errstate(all="ignore"):
            version_of(kernel)(*_as_compiled(args))
    except (_OutOfTimeError, ArithmeticError, ValueError):
        return False
    return True
