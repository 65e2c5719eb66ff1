"""The command as a process: its streams, and Ctrl-C."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

from ..core.atomic import discard_unfinished
from ..core.errors import FourfoldError, printable
from ..settings.common import OUTPUT

INTERRUPTED = 130
_GRACE = 1.0  # seconds that a command has to stop by itself
_reported = threading.Lock()


def prepare_streams() -> None:
    """Write to a terminal in its own encoding, and to a file or a pipe in UTF-8 whatever the locale."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def drop_output() -> None:
    """Discard standard output after a failed write, since what is still buffered would fail again at exit."""
    with suppress(AttributeError, OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def write(content: str) -> None:
    """Write a result to standard output, all of it or with an error."""
    try:
        if sys.stdout is None:
            raise OSError("it is closed")
        sys.stdout.write(content if content.endswith("\n") or not content else content + "\n")
        sys.stdout.flush()
    except OSError as error:
        drop_output()
        if not isinstance(error, BrokenPipeError):  # then the reader, such as `head`, has seen enough
            raise FourfoldError(
                f"Cannot write to standard output: {error.strerror or error}. The output is incomplete; "
                f"make space, or name a file with {OUTPUT}."
            ) from None


def complain(message: str) -> None:
    with suppress(OSError):
        print(f"fourfold: {printable(message)}", file=sys.stderr, flush=True)


def report_interruption() -> None:
    if _reported.acquire(blocking=False):
        complain("interrupted.")


def stop_promptly_on_interrupt() -> None:
    """Make Ctrl-C work in a kernel, the compiler or a library's native code, where Python does not see it.

    A thread waits for the signal too, and ends the process if it has not ended by itself shortly after.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)

    def watch() -> None:
        with listener, bell:
            while listener.recv(1) != bytes([signal.SIGINT]):
                pass
            time.sleep(_GRACE)
            discard_unfinished()
            report_interruption()
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
