"""A worker's process. Jobs come on its standard input and messages leave on its standard output, a line of JSON each.

An empty line asks it to give up its job. It ends when its input does, so it cannot outlive the server.
"""

from __future__ import annotations

import json
import os
import queue
import signal
import sys
import threading
import time
import traceback
from concurrent.futures import CancelledError
from typing import IO

from ..core.progress import in_background
from .answers import Job, Message, answer

_BETWEEN_REPORTS = 0.2  # seconds
_BEFORE_COMPILING = 3.0  # so that the first answer has the processor to itself
_FIRST = Job("table", {"a": ["3"], "b": ["7"], "c": ["1"], "d": ["9"]})


def _listen(lines: IO[str], jobs: queue.Queue[tuple[Job, threading.Event]]) -> None:
    stop = threading.Event()
    for line in lines:
        if line.strip():
            jobs.put((Job(*json.loads(line)), stop := threading.Event()))
        else:
            stop.set()
    os._exit(0)


def _work(job: Job, stop: threading.Event, out: IO[str]) -> None:
    due = time.monotonic() + _BETWEEN_REPORTS

    def send(message: Message) -> None:
        print(json.dumps(message), file=out, flush=True)

    def report(what: str, share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _BETWEEN_REPORTS
            send({"working": what, "share": share})

    try:
        with in_background(stop, report):
            for message in answer(job):
                send(message)
                if stop.is_set():
                    break
    except CancelledError:
        pass
    except Exception:
        traceback.print_exc()
        send({"error": "fourfold has a fault here. The terminal has the details, to go with a report.", "field": ""})
    send({})


def _compile_ahead() -> None:
    """Leave the first form's compiled code in the cache, so that no answer waits for the compiler while one types."""
    if hasattr(os, "nice"):
        os.nice(19)
    time.sleep(_BEFORE_COMPILING)
    from ..numerics.compiling.jit import Entry

    Entry.all_compile_at_once = True
    for _ in answer(_FIRST):
        pass
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    lines = os.fdopen(os.dup(0))
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints stays out of the messages
    sys.stdout = sys.stderr
    jobs: queue.Queue[tuple[Job, threading.Event]] = queue.Queue()
    threading.Thread(target=_listen, args=(lines, jobs), daemon=True).start()
    if sys.argv[1:] == ["compile"]:
        _compile_ahead()
    for _ in answer(_FIRST):  # load the libraries while the user types
        if not jobs.empty():
            break
    while True:
        _work(*jobs.get(), out)


if __name__ == "__main__":
    main()
