"""Results are data, and are shown by a layer above them. The package says which, when it is imported."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, Protocol


class Presenter(Protocol):
    """A presenter turns results into text, files and figures."""

    def render(self, result: Any, form: str) -> str: ...

    def save(self, result: Any, path: str | os.PathLike[str]) -> None: ...

    def plot(self, result: Any, kind: str | None, ax: Any, **choices: Any) -> Any: ...

    def accompany(self, study: Any) -> None:
        """Write the files that go with a study's results."""


_loaders: list[Callable[[], Presenter]] = []


def set_presenter(load: Callable[[], Presenter]) -> None:
    """Set the function that loads the presenter. It runs only when something is shown, to keep imports quick."""
    _loaders[:] = [load]


def presenter() -> Presenter:
    """Load the presenter and return it."""
    return _loaders[0]()
