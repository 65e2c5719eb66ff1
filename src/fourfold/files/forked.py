"""This module lets a forked process, such as a worker of `multiprocessing.Pool` on Linux, read files.

The threads of polars do not survive a fork: if the parent has read a file, the child's first query waits for ever.
So such a child starts one fresh interpreter, and has it do the reading.
"""

from __future__ import annotations

import functools
import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ..core.errors import FourfoldError

F = TypeVar("F", bound=Callable[..., Any])


class _Reader:
    """A reader runs calls in a fresh interpreter, which ends when its input does and so cannot outlive us."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[..., Any], *args: Any) -> Any:
        request = pickle.dumps((os.getcwd(), function, args))
        with self.lock:
            process = self.process or subprocess.Popen(
                [sys.executable, "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
            assert process.stdin and process.stdout
            self.process = None  # one that is interrupted is out of step, and is not used again
            try:
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError):
                raise FourfoldError("A forked process could not read the file. Start workers by 'spawn'.") from None
            self.process = process
        if error:
            raise error
        return result


_reader: _Reader | None = None


def _after_fork() -> None:
    global _reader
    _reader = _Reader() if "polars" in sys.modules else None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def serve() -> None:
    """Run the calls that a `_Reader` sends to standard input, and write each result or error to standard output."""
    requests = cast(io.BufferedReader, sys.stdin.buffer)
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr  # so that a stray print cannot corrupt an answer
    while requests.peek(1):
        request = pickle.load(requests)
        try:
            folder, function, args = pickle.loads(request)
            os.chdir(folder)
            answer = pickle.dumps((function(*args), None))
        except Exception as error:
            answer = pickle.dumps((None, error))
        answers.write(answer)
        answers.flush()


def safe_after_fork(function: F) -> F:
    """Make a function run in the fresh interpreter after a fork. Its first argument is the file or frame."""

    @functools.wraps(function)
    def call(data: Any, *args: Any) -> Any:
        if _reader is None:
            return function(data, *args)
        if isinstance(data, str) and data == "-":
            data = sys.stdin.buffer
        if callable(getattr(data, "read", None)):  # a data frame may have a column of that name
            content = data.read()
            data = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
        return _reader.call(call, data, *args)

    return cast(F, call)
