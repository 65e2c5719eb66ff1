"""Kernels run by Python, with the arithmetic of compiled code.

There, 1 / 0 is infinite and log(-1) is NaN, where Python would raise an error. NumPy's scalars behave as compiled
floats do, so every float that enters a kernel or comes from `math` is made one. The functions are the C library's.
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

_here = threading.local()


class _OutOfTimeError(Exception):
    pass


def _timed_range(*ends: int) -> Iterator[int]:
    deadline = _here.deadline
    for i in range(*ends):
        if perf_counter() > deadline:
            raise _OutOfTimeError
        yield i


def _never_raising(function: Callable[[float], float], beyond: Callable[[float], Any]) -> Callable[[float], float]:
    """`beyond` gives the infinity or the NaN for an argument out of the function's range."""
    scalar = np.float64

    def call(x: float) -> float:
        try:
            return scalar(function(x))
        except (ValueError, OverflowError):
            return scalar(beyond(x))

    return call


def _log_gamma() -> Callable[[float], float]:
    """Python has a formula of its own, which differs from the C library's in the last digits."""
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
    """Python's copy of a kernel."""
    return linked(kernel, version_of, {"math": _MATH, "range": _timed_range, "float": np.float64})


def _as_compiled(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_compiled, value))
    return np.float64(value) if isinstance(value, float) else value


def run(kernel: Function, args: tuple[Any, ...], deadline: float) -> bool:
    """Whether the kernel finished by the deadline, and met nothing that Python's arithmetic refuses."""
    _here.deadline = deadline
    try:
        with np.errstate(all="ignore"):
            version_of(kernel)(*_as_compiled(args))
    except (_OutOfTimeError, ArithmeticError, ValueError):
        return False
    return True
