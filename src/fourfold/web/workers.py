"""The server's worker processes. Work in one can be stopped whatever it is doing, and holds up no other."""

from __future__ import annotations

import asyncio
import json
import os
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncGenerator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_MOST = 4
_PATIENCE = 0.4  # seconds to wait for a worker that is stopping, before another is started
_GRACE = 3.0  # seconds that it has to stop by itself
_HEARTBEAT = 0.5
_ENDED = {
    "error": "The work ended unexpectedly, perhaps for want of memory. Try a smaller file or design.",
    "field": "",
}


class Workers:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._all: set[Process] = set()
        self._compiling: list[Process] = []
        self._idle: asyncio.LifoQueue[Process] = asyncio.LifoQueue()
        self._stopping: set[asyncio.Task[None]] = set()
        self._starting = asyncio.Lock()

    async def _process(self, *arguments: str) -> Process:
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path[1:] if path)
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", f"{__package__}.worker", *arguments),
            stdin=PIPE,
            stdout=PIPE,
            cwd=self._folder,
            env=os.environ | {"PYTHONPATH": f"{Path(__file__).parents[2]}{os.pathsep}{paths}", "FOURFOLD_QUIET": "1"},
            limit=2**30,
        )

    async def start(self) -> None:
        await self._start_one()
        self._compiling.append(await self._process("compile"))

    async def _start_one(self) -> None:
        async with self._starting:
            if len(self._all) < _MOST and self._idle.empty():
                self._all.add(worker := await self._process())
                self._idle.put_nowait(worker)

    async def _take(self) -> Process:
        while True:
            if not self._stopping:
                await self._start_one()
            try:
                async with asyncio.timeout(_PATIENCE):
                    worker = await self._idle.get()
            except TimeoutError:
                await self._start_one()
                continue
            if worker.returncode is None:
                return worker
            self._all.discard(worker)

    def _end(self, worker: Process) -> None:
        self._all.discard(worker)
        with suppress(ProcessLookupError):
            worker.kill()

    async def _stop(self, worker: Process) -> None:
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(b"\n")
            async with asyncio.timeout(_GRACE):
                while await worker.stdout.readuntil() != b"{}\n":
                    pass
            self._idle.put_nowait(worker)
        except (TimeoutError, OSError, asyncio.IncompleteReadError):
            self._end(worker)

    async def messages(self, job: Sequence[Any]) -> AsyncGenerator[bytes, None]:
        """Yield a job's messages as lines of JSON, or an empty line if there is none. Closing this cancels the job."""
        worker = await self._take()
        is_done = False
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(json.dumps(job).encode() + b"\n")
            while not is_done:
                line = b"\n"
                with suppress(TimeoutError):
                    async with asyncio.timeout(_HEARTBEAT):
                        line = await worker.stdout.readuntil()
                is_done = line == b"{}\n"
                yield line
        except (OSError, asyncio.IncompleteReadError):
            yield json.dumps(_ENDED).encode() + b"\n{}\n"
        finally:
            if is_done:
                self._idle.put_nowait(worker)
            else:
                self._stopping.add(task := asyncio.ensure_future(self._stop(worker)))
                task.add_done_callback(self._stopping.discard)

    async def close(self) -> None:
        workers = [*self._all, *self._compiling]
        for worker in workers:
            self._end(worker)
        await asyncio.gather(*(worker.wait() for worker in workers))
