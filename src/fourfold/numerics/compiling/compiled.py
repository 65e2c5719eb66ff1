"""This module compiles kernels with numba. Importing it loads numba, which is slow."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba

from .cache import cache_for
from .linking import INLINED, Function, linked

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def version_of(kernel: Function) -> Any:
    """Return numba's dispatcher for a kernel, which compiles the kernel when it is first called."""
    inline = "always" if kernel in INLINED else "never"
    return numba.njit(inline=inline, **_OPTIONS)(linked(kernel, version_of, {}))


def cached(kernel: Function) -> Function:
    """Return numba's dispatcher for a kernel, set to keep its machine code on disk."""
    dispatcher = version_of(kernel)
    dispatcher._cache = cache_for(kernel)
    return dispatcher
