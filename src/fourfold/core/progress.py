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
_inside: ContextVar[bool] = ContextVar("inside", default=False)
_stop: ContextVar[Event | None] = ContextVar("stop", default=None)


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

    def show(self, done: int) -> None:
        if (now := time.monotonic()) < self.due or done >= self.total:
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
    """Yield a function that counts finished units. Only the outermost work shows, once it proves long.

    With `shows_parts`, the work within it does instead.
    """
    display = None if _inside.get() or os.environ.get("FOURFOLD_QUIET") else _Display(total, what, done)

    def advance(units: int) -> None:
        nonlocal done
        done += units
        if (stop := _stop.get()) and stop.is_set():
            raise CancelledError
        if display:
            display.show(done)

    token = _inside.set(_inside.get() or not shows_parts)
    try:
        yield advance
    finally:
        _inside.reset(token)
        if display:
            display.close()


@contextmanager
def in_background(stop: Event) -> Iterator[None]:
    """Work within the block shows no progress of its own, and gives up at its next step once `stop` is set."""
    inside, stopping = _inside.set(True), _stop.set(stop)
    try:
        yield
    finally:
        _inside.reset(inside)
        _stop.reset(stopping)
