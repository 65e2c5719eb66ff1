"""The disk cache of compiled kernels. It only saves time: whatever is wrong with it, the kernel is compiled anew."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import caching, serialize

from ...core.progress import say
from .stored import folder_for


@cache
def _say_once(message: str) -> None:
    say(message)


class _Sealed(caching.CompileResultCacheImpl):
    """Machine code with a digest, since a flipped bit in it could change a result without any error."""

    def _digest(self, code: bytes) -> bytes:
        return hashlib.sha256(self.filename_base.encode() + code).digest()

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return self._digest(code), code

    def rebuild(self, context: Any, sealed: tuple[bytes, bytes]) -> Any:
        digest, code = sealed
        if digest != self._digest(code):
            raise ValueError("the cached code is damaged")
        return super().rebuild(context, pickle.loads(code))


class _Forgiving(caching.FunctionCache):
    _impl_class = _Sealed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
            if compiled is not None and tuple(compiled.signature.args) == tuple(signature):
                return compiled
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
        _say_once("compiling for this machine; later runs start at once.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # a full disk, or a damaged index that could not be replaced
            _say_once(_UNUSABLE)


class _Absent(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _say_once(_UNUSABLE)


_UNUSABLE = "the cache cannot be written, so every large job compiles. Set NUMBA_CACHE_DIR to a folder that can."


def cache_for(function: Callable[..., None]) -> Any:
    """numba notices edits to the kernel's own file only, hence a folder of our own.

    If that is unusable numba would fall back to one where code goes stale: then there is no cache.
    """
    folder, users_own = folder_for(function), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        found = _Forgiving(function)
    except (RuntimeError, OSError):
        return _Absent()
    finally:
        numba.config.CACHE_DIR = users_own
    return found if folder.name in found.cache_path else _Absent()
