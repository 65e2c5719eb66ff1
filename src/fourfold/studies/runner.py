"""Run a study, or resume it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

from ..core.errors import FourfoldError
from ..core.presenter import presenter
from ..core.progress import say, track
from . import executors
from .parts import Part, plan
from .spec import Spec, load, parse
from .store import Store, opened, read_study
from .study import Study


def run_study(
    spec: str | os.PathLike[str] | Mapping[str, Any], output: str | os.PathLike[str], *, scheduler: str | None = None
) -> Study:
    """Run a study into a folder. After any interruption, running it again resumes it with the same results.

    Args:
        spec: The path of a TOML spec, or the same as a dictionary.
        output: The folder for the results.
        scheduler: The address of a Dask scheduler; by default this machine's cores are used.
    """
    return run(load(spec), output, scheduler, "fourfold.run_study() in Python")


def run(
    source: dict[str, Any],
    output: str | os.PathLike[str],
    scheduler: str | None,
    command: str,
    reproduces: str | None = None,
) -> Study:
    """Run or resume a spec that was loaded as plain data. The manifest records `command` and `reproduces`."""
    spec = parse(source)
    parts = plan(spec)
    with ExitStack() as stack:
        client = stack.enter_context(closing(executors.connect(scheduler))) if scheduler else None
        store = stack.enter_context(opened(output, spec, {"command": command, "reproduces": reproduces}))
        if not store.manifest["complete"]:
            _complete(store, spec, parts, client)
        store.tidy_up()
        study = read_study(output)
        presenter().accompany(study)
        return study


def _complete(store: Store, spec: Spec, parts: Sequence[Part], client: Any) -> None:
    """Compute the parts that are missing or damaged. All are checked again at the end, since a study can take days."""
    if stored := store.sound(parts):
        say(f"resuming: {len(stored):,} of {len(parts):,} parts are done.")
    for _ in range(3):
        left = [part for part in parts if part not in stored]
        total = sum(int(part.cost) for part in parts)
        remaining = sum(int(part.cost) for part in left)
        finished = executors.on_cluster(spec, left, client) if client else executors.on_threads(spec, left)
        with track(total, "study", total - remaining) as advance, closing(finished):
            for part, content in finished:
                store.add(part, content)
                advance(int(part.cost))
        if len(stored := store.sound(parts)) == len(parts):
            return store.finish([stored[part] for part in parts])
    raise FourfoldError(f"Files in '{store.folder}' change after they are written. Use a folder on another disk.")
