"""This module reads a container's share of the processor from Linux's control groups."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def _cores_of(group: Path) -> float:
    """Return the cores that one control group allows, or infinity if it sets no limit.

    Version 2 keeps the time allowed and its period in one file, and version 1 in two. They write "max" or -1 for none.
    """
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            allowed, period = map(int, " ".join((group / name).read_text() for name in names).split())
            if allowed > 0 and period > 0:
                return allowed / period
    return math.inf


def _groups(root: Path) -> Iterator[Path]:
    """Yield the folders of the process's control groups and their ancestors. A container's is usually the top one."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(name.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / each for each in (own, *own.parents))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """Return the number of cores that the process may use, or infinity if there is no quota."""
    return min(map(_cores_of, _groups(root)), default=math.inf)
