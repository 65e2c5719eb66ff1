"""Progress of long work, on standard error. `FOURFOLD_QUIET=1` turns it off."""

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
    """Tell the user something that is not a result. Work never fails for want of somewhere to say it."""
    if not os.environ.get("FOURFOLD_QUIET") and sys.stderr is not None:
        with suppress(OSError):
            print(f"fourfold: {printable(message)}", file=sys.stderr, flush=True)


class _Display:
    """A bar in a terminal or a notebook; in a log, a whole line now and then."""

    def __init__(self, total: int, what: str, initial: int) -> None:
        self.total, self.what, self.initial = total, what, initial
        self.live = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
        self.started = time.monotonic()
        self.due, self.drawn = self.started + _DELAY, 0

    def show(self, done: float) -> None:
        if (now := time.monotonic()) < self.due:
            return
        from tqdm import tqdm

        form = "{desc}: {percentage:3.0f}% |{bar:24}| {remaining} left" if self.live else _LOG_LINE
        text = tqdm.format_meter(
            done, self.total, now - self.started, prefix=self.what, bar_format=form, initial=self.initial, ascii=True
        )
        self.due = now + (0.2 if self.live else 10)
        if self.live:
            print(f"\r{text:{self.drawn}}", end="", file=sys.stderr, flush=True)
            self.drawn = len(text)
        else:
            say(text)

    def close(self) -> None:
        if self.drawn:
            print(f"\r{'':{self.drawn}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def track(total: int, what: str, done: int = 0, shows_parts: bool = False) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished units.

    Only the outermost work shows, once it proves long, and the work within it moves it through its current unit. With
    `shows_parts`, that work shows instead.
    """
    outer, watcher, shown = _outer.get(), _watcher.get(), float(done)
    display = None if outer or watcher or os.environ.get("FOURFOLD_QUIET") else _Display(total, what, done)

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
    """Work within the block gives up at its next step once `stop` is set. In place of any display, `watcher` is told
    what is being done, and what share of it is done."""
    watching, stopping = _watcher.set(watcher), _stop.set(stop)
    try:
        yield
    finally:
        _watcher.reset(watching)
        _stop.reset(stopping)
