"""An option is a setting that belongs to a method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..settings.spelling import Setting


def _as_given(value: Any, default: Any) -> Any:
    return value


@dataclass(frozen=True)
class Option:
    """An option is a setting that a method takes. Its default is that of the method's keyword argument."""

    setting: Setting
    """The setting is declared in `settings/options.py`, which gives the option a flag and a field."""
    check: Callable[[Any, Any], Any] = _as_given
    """The check takes a value and the method's default, and returns the clean value or raises `FourfoldError`."""
    measures: tuple[str, ...] | None = None
    """The option applies to these measures, or to all of the method's if this is None."""
    wording: str = ""
    """A methods paragraph gets this clause, with the option's value in place of `{}`."""

    @property
    def name(self) -> str:
        return self.setting.name

    def only_for(self, *measures: str) -> Option:
        """Return the same option, restricted to these measures."""
        return replace(self, measures=measures)
