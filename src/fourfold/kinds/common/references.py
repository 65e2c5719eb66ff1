"""The sources in `references.toml`."""

from __future__ import annotations

import tomllib
from pathlib import Path

from ...core.methods import Reference


class _Source(Reference):
    """Printed with the letter that tells two papers of one year apart, as in `Newcombe 1998b`."""

    def __str__(self) -> str:
        letter = self.short[-1] if self.short[:-1].endswith(str(self.year)) else ""
        return f"{self.authors} ({self.year}{letter}). {self.title}. {self.source}."


_ENTRIES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
SOURCES: dict[str, Reference] = {key: _Source(short=key, **entry) for key, entry in _ENTRIES.items()}


def cite(*keys: str) -> tuple[Reference, ...]:
    """By their short forms, such as `Wilson 1927`."""
    return tuple(SOURCES[key] for key in keys)
