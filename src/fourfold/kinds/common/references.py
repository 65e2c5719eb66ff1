"""This module loads the sources in `references.toml`."""

from __future__ import annotations

import tomllib
from pathlib import Path

from ...core.methods import Reference

_ENTRIES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
SOURCES: dict[str, Reference] = {key: Reference(short=key, **entry) for key, entry in _ENTRIES.items()}


def cite(*keys: str) -> tuple[Reference, ...]:
    """Look up sources by their short forms, such as `Wilson 1927`."""
    return tuple(SOURCES[key] for key in keys)
