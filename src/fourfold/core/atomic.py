"""Files that are written through this module appear whole or not at all."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import FourfoldError

_unfinished: set[Path] = set()


def discard_unfinished() -> None:
    """Remove the temporary files, for a process that is about to end without unwinding."""
    for temporary in list(_unfinished):
        with suppress(OSError):
            if temporary.is_dir():
                shutil.rmtree(temporary)
            else:
                temporary.unlink()


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Yield a folder that only this user can read, and that `discard_unfinished` also removes."""
    with tempfile.TemporaryDirectory(prefix="fourfold-", ignore_cleanup_errors=True) as name:
        _unfinished.add(folder := Path(name))
        try:
            yield folder
        finally:
            _unfinished.discard(folder)


def target_of(name: str) -> str | None:
    """Return the name that a temporary file of `writing` was to get, or None if `name` is not such a file's."""
    match = re.fullmatch(r"\.(.+)\.[0-9a-f]{8}\.partial", name)
    return match[1] if match else None


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` only if the block succeeds."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    _unfinished.add(temporary)
    try:
        if target.exists() and not target.is_file():
            raise FourfoldError(f"Cannot write '{path}': it is a folder or a device. Give a file's name.")
        temporary.touch()
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise FourfoldError(
            f"Cannot write '{path}': {error.strerror or error}. Check that its folder is writable and has space."
        ) from None
    finally:
        _unfinished.discard(temporary)
        with suppress(OSError):
            temporary.unlink()
