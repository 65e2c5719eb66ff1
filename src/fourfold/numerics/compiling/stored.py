"""This module names the cache's folders, and keeps solved designs in them. A doubtful file is computed anew."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.atomic import writing
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.progress import say

_NUMERICS = Path(__file__).parent.parent
_CHECKSUM_SIZE = hashlib.sha256().digest_size


@cache
def _sources(path: Path) -> dict[str, bytes]:
    """Read a module of `numerics`, and every other that it imports, directly or not."""
    text = path.read_bytes()
    found = {f"{path.parent.name}/{path.name}": text}
    for folder, name in re.findall(rb"^from \.(?:\.(\w+)\.)?(\w+) import", text, re.MULTILINE):
        found = found | _sources(_NUMERICS / (folder.decode() or path.parent.name) / f"{name.decode()}.py")
    return found


@cache
def _digest(module: str) -> str:
    """Return a digest of a module's source, of all that it imports, and of the code that compiles it."""
    *_, folder, name = module.split(".")
    sources = _sources(_NUMERICS / folder / f"{name}.py") | _sources(Path(__file__).with_name("compiled.py"))
    return hashlib.sha256(b"".join(text for _, text in sorted(sources.items()))).hexdigest()[:16]


def folder_for(function: Callable[..., Any]) -> Path:
    """Name a kernel's folder in the cache after the text of every file that the kernel reaches."""
    from platformdirs import user_cache_dir

    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("fourfold"), _digest(function.__module__))


@lru_cache(maxsize=256)
def cached_design(function: Callable[..., Floats], shape: tuple[int, ...], *design: float) -> Floats:
    """Return `function(*design)`, an array of the given shape, from the cache if it is there.

    The file starts with a checksum of the code, the design and the values, and is ignored unless that matches.
    """
    path = folder_for(function) / "-".join([function.__name__, *map(str, design)])

    def checksum(values: bytes) -> bytes:
        return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + values).digest()

    with suppress(OSError):
        if path.stat().st_size == _CHECKSUM_SIZE + 8 * np.prod(shape):
            content = path.read_bytes()
            values = content[_CHECKSUM_SIZE:]
            if content[:_CHECKSUM_SIZE] == checksum(values):
                return np.frombuffer(values, "<f8").reshape(shape)
    values = function(*design).astype("<f8").tobytes()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with writing(path) as temporary:
            temporary.write_bytes(checksum(values) + values)
    except (OSError, FourfoldError):
        say("the cache cannot be written, so every run solves this design. Set NUMBA_CACHE_DIR to a folder that can.")
    return np.frombuffer(values, "<f8").reshape(shape)
