"""The disk cache of compiled kernels only saves time: if anything is wrong with it, the kernel is compiled anew."""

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

_UNUSABLE = "the cache cannot be written, so every large job compiles. Set NUMBA_CACHE_DIR to a folder that can."


@cache
def _say_once(message: str) -> None:
    say(message)


class _ChecksummedCode(caching.CompileResultCacheImpl):
    """Machine code is stored with a digest, since a flipped bit could change a result without any error."""

    def _digest(self, code: bytes) -> bytes:
        return hashlib.sha256(self.filename_base.encode() + code).digest()

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return self._digest(code), code

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        digest, code = stored
        if digest != self._digest(code):
            raise ValueError("the cached code is damaged")
        return super().rebuild(context, pickle.loads(code))


class _TolerantCache(caching.FunctionCache):
    """This cache treats a damaged entry as a missing one, and only warns if it cannot be written."""

    _impl_class = _ChecksummedCode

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


class _NoCache(caching.NullCache):
    """This stand-in for an unusable cache stores nothing, and tells the user once."""

    def load_overload(self, signature: Any, context: Any) -> None:
        _say_once(_UNUSABLE)


def cache_for(function: Callable[..., None]) -> Any:
    """Return a kernel's disk cache, in a folder that is named after all of the kernel's source.

    numba by itself notices edits only to the kernel's own file. If our folder is unusable, numba falls back on one of
    its own, where code would go stale, so the kernel then gets no cache.
    """
    folder = folder_for(function)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        disk_cache = _TolerantCache(function)
    except (RuntimeError, OSError):
        return _NoCache()
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder.name not in disk_cache.cache_path:
        return _NoCache()
    return disk_cache
