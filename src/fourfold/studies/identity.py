"""Digests tell whether two computations ran the same code, and whether a file is as it was written."""

from __future__ import annotations

import hashlib
from pathlib import Path

import numpy as np

from .. import __version__


def _code() -> str:
    """Identify the code by the version, a digest of every source file, and NumPy's version."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + b"\0" + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (code {digest.hexdigest()[:12]}, NumPy {np.__version__})"


CODE = _code()
"""The code is identified at import, since files may change under a running worker.

NumPy's version is part of it because its random streams vary by version.
"""


def file_digest(path: Path) -> str:
    """Return a file's SHA-256 digest in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
