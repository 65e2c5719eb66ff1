"""The page in the browser, once it is warm (Linux)."""

import time
from pathlib import Path
from statistics import median

from tests.serving import Server, serving

from .common import Row, command, process


def seconds_to_answer(server: Server, i: int) -> tuple[float, float]:
    """Of a new table: until its result comes, and until its figure does."""
    started, arrived = time.perf_counter(), {}
    for message in server.messages("table", {"a": 3 + i % 40, "b": 77, "c": 1 + i // 40, "d": 49}):
        arrived |= dict.fromkeys(message, time.perf_counter() - started)
    return arrived["html"], arrived["figure"]


def megabytes(server: Server) -> float:
    """Of the server and its workers."""
    pid = server.process.pid
    pids = [str(pid), *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    return sum(int(Path("/proc", each, "statm").read_text().split()[1]) for each in pids) * 4096 / 1e6


def run() -> list[Row]:
    whole = "the `analyze` command", min(process(command("analyze", "3/80", "1/50"))[0] for _ in range(5))
    with serving() as server:
        for i in range(200):
            seconds_to_answer(server, i)
        before = megabytes(server)
        answer, figure = map(median, zip(*(seconds_to_answer(server, i) for i in range(200, 1200))))
        after = megabytes(server)
    return [
        Row("The page's answer to a typed table", answer, *whole, most=0.2),
        Row("The same with its figure", figure, *whole),
        Row("The page's memory after 1,000 more", after, "after 200", before, most=1.05, unit="MB"),
    ]
