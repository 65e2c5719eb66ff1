"""An executor runs a study's parts on this machine's cores or on a Dask cluster, and yields each as it finishes."""

from __future__ import annotations

import itertools
import json
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import lru_cache
from typing import Any

from ..core.errors import FourfoldError
from ..core.progress import in_background, say
from ..numerics.compiling.threads import thread_count, using_threads
from ..settings.tools import SCHEDULER
from .identity import CODE
from .parts import Part, run_part
from .spec import Spec, parse

Finished = Generator[tuple[Part, bytes], None, None]


def on_threads(spec: Spec, parts: Sequence[Part]) -> Finished:
    """Run the parts on this machine, with at most two for each core submitted at a time."""
    cores = thread_count()
    stop = threading.Event()
    waiting = iter(parts)

    def work(part: Part) -> tuple[Part, bytes]:
        with in_background(stop), using_threads(cores):  # the last long part still gets every core
            return part, run_part(spec, part)

    with ThreadPoolExecutor(cores) as pool:
        try:
            running = {pool.submit(work, part) for part in itertools.islice(waiting, 2 * cores)}
            while running:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                running |= {pool.submit(work, part) for part in itertools.islice(waiting, len(done))}
                yield from (future.result() for future in done)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


@lru_cache(maxsize=4)
def _parsed(text: str) -> Spec:
    """Parse a spec from its JSON once for all the parts that a worker runs."""
    return parse(json.loads(text))


def _on_worker(text: str, part: Part, code: str) -> tuple[Part, bytes]:
    """Run one part on a Dask worker, which must have the same code as the machine that sent it."""
    if code != CODE:
        raise FourfoldError(
            f"A worker has fourfold {CODE}, and this machine {code}. Install the same on all, and restart the workers."
        )
    with in_background(threading.Event()), using_threads(1):  # Dask runs one part on each of a worker's threads
        return part, run_part(_parsed(text), part)


def connect(address: str) -> Any:
    """Return a Dask client for the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise FourfoldError(f'{SCHEDULER} needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise FourfoldError(
            f"No Dask scheduler answers at '{address}'. Start `dask scheduler`, and use its address."
        ) from None


def on_cluster(spec: Spec, parts: Sequence[Part], client: Any) -> Finished:
    """Run the parts on a Dask cluster, and submit another whenever one finishes."""
    from distributed import as_completed

    text = json.dumps(spec.source)
    waiting = iter(parts)

    def submit(count: int) -> list[Any]:
        return [client.submit(_on_worker, text, p, CODE, pure=False) for p in itertools.islice(waiting, count)]

    try:
        if not (threads := sum(client.nthreads().values())):
            say("the scheduler has no workers yet; waiting for `dask worker`.")
        running = as_completed(submit(max(256, 4 * threads)), loop=client.loop)
        for future in running:
            running.update(submit(1))
            yield future.result()
            future.release()
    except FourfoldError:
        raise
    except Exception as error:
        raise FourfoldError(
            f"The cluster failed ({type(error).__name__}: {str(error)[:200]}). Check that it runs and that its workers "
            "have fourfold, then run the study again: finished parts are kept."
        ) from None
