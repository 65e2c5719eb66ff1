"""Long work shows its progress on standard error, unless `FOURFOLD_QUIET=1` is set."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import Event

from .errors import printable

_DELAY = 2.0
_LOG_LINE = "{desc}: {percentage:.0f}% done, {remaining} left"
_outer: ContextVar[Callable[[float], None] | None] = ContextVar("outer", default=None)
_stop: ContextVar[Event | None] = ContextVar("stop", default=None)
_watcher: ContextVar[Callable[[str, float], None] | None] = ContextVar("watcher", default=None)


def say(message: str) -> None:
    """Tell the user something that is not a result. If standard error cannot be written, the work goes on."""
    if not os.environ.get("FOURFOLD_QUIET") and sys.stderr is not None:
        with suppress(OSError):
            print(f"fourfold: {printable(message)}", file=sys.stderr, flush=True)


class _Display:
    """The display is a bar in a terminal or a notebook, and a whole line now and then in a log."""

    def __init__(self, total: int, what: str, initial: int) -> None:
        self.total = total
        self.what = what
        self.initial = initial
        self.live = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
        self.started = time.monotonic()
        self.due = self.started + _DELAY
        self.drawn = 0  # the length of the bar on the screen

    def show(self, done: float) -> None:
        if (now := time.monotonic()) < self.due:
            return
        from tqdm import tqdm

        form = "{desc}: {percentage:3.0f}% |{bar:24}| {remaining} left" if self.live else _LOG_LINE
        text = tqdm.format_meter(
            done, self.total, now - self.started, prefix=self.what, bar_format=form, initial=self.initial, ascii=True
        )
        if self.live:
            self.due = now + 0.2
            print(f"\r{text:{self.drawn}}", end="", file=sys.stderr, flush=True)
            self.drawn = len(text)
        else:
            self.due = now + 10
            say(text)

    def close(self) -> None:
        if self.drawn:
            print(f"\r{'':{self.drawn}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def track(total: int, what: str, done: int = 0, shows_parts: bool = False) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished units.

    Calls may be nested. Only the outermost is displayed, once it has taken two seconds, and an inner call moves it
    through its current unit. With `shows_parts`, the inner calls are displayed instead.
    """
    outer = _outer.get()
    watcher = _watcher.get()
    shown = float(done)
    display = None
    if not (outer or watcher or os.environ.get("FOURFOLD_QUIET")):
        display = _Display(total, what, done)

    def show(part_of_unit: float) -> None:
        nonlocal shown
        shown = max(shown, done + 0.9 * part_of_unit)  # more may follow within the unit
        if outer:
            outer(shown / max(total, 1))
        elif shown < total:
            if display:
                display.show(shown)
            if watcher:
                watcher(what, shown / total)

    def advance(units: int) -> None:
        nonlocal done
        done += units
        if (stop := _stop.get()) and stop.is_set():
            raise CancelledError
        show(0.0)

    token = _outer.set(outer if shows_parts else show)
    try:
        yield advance
    finally:
        _outer.reset(token)
        if display:
            display.close()


@contextmanager
def in_background(stop: Event, watcher: Callable[[str, float], None] = lambda what, share: None) -> Iterator[None]:
    """Run a block with no display, and cancel its work at the next step once `stop` is set.

    `watcher` is told what is being done, and what share of it is done.
    """
    watcher_token = _watcher.set(watcher)
    stop_token = _stop.set(stop)
    try:
        yield
    finally:
        _watcher.reset(watcher_token)
        _stop.reset(stop_token)
