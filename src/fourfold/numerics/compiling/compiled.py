"""Kernels compiled by numba. Importing this loads numba."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba

from .cache import cache_for
from .linking import INLINED, Function, linked

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def version_of(kernel: Function) -> Any:
    """numba's dispatcher for a kernel."""
    inline = "always" if kernel in INLINED else "never"
    return numba.njit(inline=inline, **_OPTIONS)(linked(kernel, version_of, {}))


def cached(kernel: Function) -> Function:
    """The same, with its machine code kept on disk."""
    dispatcher = version_of(kernel)
    dispatcher._cache = cache_for(kernel)
    return dispatcher
