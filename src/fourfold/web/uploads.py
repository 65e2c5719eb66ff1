"""Uploaded files. They get names of our own, and a request knows one only by its token."""

from __future__ import annotations

import secrets
from collections.abc import AsyncIterator
from pathlib import Path

from starlette.exceptions import HTTPException

MAX_BYTES = 200_000_000
_KEPT = 8


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise HTTPException(
            413, f"The page takes files of up to {MAX_BYTES // 10**6} MB. Compress it with gzip, or use the command."
        )


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, Path] = {}

    async def add(self, chunks: AsyncIterator[bytes]) -> str:
        """Store an upload and return its token. The oldest upload goes when there are too many."""
        token = secrets.token_hex(16)
        size = 0
        path = self._folder / secrets.token_hex(8)
        try:
            with path.open("xb") as file:
                async for chunk in chunks:
                    check_size(size := size + len(chunk))
                    file.write(chunk)
            self._paths[token] = path
        except OSError as error:
            raise HTTPException(507, f"The file cannot be kept: {error.strerror}. Make space on the disk.") from None
        finally:
            if token not in self._paths:
                path.unlink(missing_ok=True)
        while len(self._paths) > _KEPT:
            self._paths.pop(next(iter(self._paths))).unlink(missing_ok=True)
        return token

    def path_of(self, token: str) -> str:
        """Give the path of an upload, or "" if there is no such upload."""
        if token not in self._paths:
            return ""
        self._paths[token] = self._paths.pop(token)  # it is now the newest
        return str(self._paths[token])
