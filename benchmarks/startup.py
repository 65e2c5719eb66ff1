"""Whole commands, as new processes: with an empty cache of compiled code, and later."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from tests.serving import serving

from .common import Row, command, process

PICNIC = "examples/picnic.csv --exposure cake --outcome ill"
COMMANDS = {
    "`analyze` of counts": "analyze 3/80 1/50",
    "`analyze` of a file": f"analyze {PICNIC}",
    "`analyze` with strata": f"analyze {PICNIC} --by salad",
    "`analyze` with a report": f"analyze {PICNIC} --output FOLDER/report.html",
    "`pairs`": "pairs 1 1 7 12",
    "`rates`": "rates 41/28010 15/19017",
}
ALWAYS_COMPILE = "from fourfold.numerics.compiling.jit import Entry; Entry.all_compile_at_once = True; "


def page() -> float:
    started = time.perf_counter()
    with serving() as server:
        next(message for message in server.messages("table", {"a": 3, "b": 77, "c": 1, "d": 49}) if "html" in message)
        return time.perf_counter() - started


def with_cache(folder: Path, work: Callable[[], float]) -> float:
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder)):
        return work()


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as name, mock.patch.dict(os.environ):
        # Installed packages have their bytecode cached; make sure that a checkout has too.
        os.environ.update(PYTHONPYCACHEPREFIX=name, PYTHONDONTWRITEBYTECODE="")
        warm, works = Path(name, "warm"), {}
        for what, line in COMMANDS.items():
            code = command(*line.replace("FOLDER", name).split())
            with_cache(warm, lambda code=code: process(ALWAYS_COMPILE + code)[0])
            works[what] = lambda code=code: process(code)[0]
        works["The page, from its start to its answer"] = page
        rows = []
        for i, (what, work) in enumerate(works.items()):
            times = [(with_cache(warm, work), with_cache(Path(name, f"{i}-{k}"), work)) for k in range(3)]
            later, first = map(min, zip(*times))
            rows.append(Row(f"{what}, first run", first, "with compiled code cached", later, most=2))
        theirs = min(process("import statsmodels.api")[0] for _ in range(4))
    return [Row("`fourfold analyze 3/80 1/50`", rows[0].baseline, "`import statsmodels.api`", theirs, least=1), *rows]
