"""This module lets one kernel's source serve both Python and the compiler.

A kernel calls other kernels by their global names. Each route therefore gets a copy of the kernel with its own globals,
in which those names point to that route's copies.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

Function = Callable[..., Any]

KERNELS: set[Function] = set()
INLINED: set[Function] = set()


def _global_names(code: CodeType) -> Iterator[str]:
    """Yield the names that the code, or any code nested in it, may look up globally."""
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _global_names(inner)


def linked(function: Any, version_of: Callable[[Function], Function], replaced: Mapping[str, Any]) -> Function:
    """Copy a function so that it calls `version_of(kernel)` in place of each kernel, and sees the `replaced` names."""
    names = {**function.__globals__, **replaced}
    for name in _global_names(function.__code__):
        if isinstance(names.get(name), FunctionType) and names[name] in KERNELS:
            names[name] = version_of(names[name])
    copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__)
    copy.__module__ = function.__module__
    return copy
