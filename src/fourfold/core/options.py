"""The options of methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..settings.spelling import Setting


def _as_given(value: Any, default: Any) -> Any:
    return value


@dataclass(frozen=True)
class Option:
    """A setting that a method takes. Its default is that of the method's keyword argument of the same name."""

    setting: Setting
    """Its declaration in `settings/options.py`, which gives it a flag and a field."""
    check: Callable[[Any, Any], Any] = _as_given
    """Takes a value and the method's default, and returns the clean value or raises `FourfoldError`."""
    measures: tuple[str, ...] | None = None
    """The measures for which a method takes it, if not all of the method's."""
    wording: str = ""
    """Its clause in a methods paragraph, with `{}` for its value."""

    @property
    def name(self) -> str:
        return self.setting.name

    def only_for(self, *measures: str) -> Option:
        return replace(self, measures=measures)
