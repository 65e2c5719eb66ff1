"""What the methods of pooling share: which parts they use, and how they remember a fit."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np

from ...core.checks import Floats, Mask
from ...core.methods import Notes

T = TypeVar("T")

EMPTY_GROUP = "Left out, as a group is empty"
NO_EVENTS = "Left out, as neither group has events"
ALL_EVENTS = "Left out, as every subject has the event"


def left_out(cells: Floats, no_events: bool, all_events: bool) -> Notes:
    """The tables with an empty group; and, as asked, those with no events and those with nothing else."""
    a, b, c, d = cells.T
    empty = (a + b == 0) | (c + d == 0)
    return {
        EMPTY_GROUP: empty,
        NO_EVENTS: ~empty & (a + c == 0) & no_events,
        ALL_EVENTS: ~empty & (b + d == 0) & all_events,
    }


def uninformative(cells: Floats, measure: str) -> Notes:
    """The tables whose likelihood does not depend on the measure."""
    return left_out(cells, measure != "rd", measure == "or")


def others(remarks: Notes) -> Mask:
    """The rows that have none of the remarks."""
    return ~np.logical_or.reduce(list(remarks.values()))


def shares(used: Mask, amounts: Floats) -> Floats:
    """Of the rows that are used, and 0 for the rest; NaN if the amounts have no sum."""
    every = np.zeros(len(used))
    every[used] = amounts
    with np.errstate(all="ignore"):
        return every / every.sum()


def one(value: float) -> Floats:
    """A pooled result is one row."""
    return np.array([value], float)


def remembered(fit: Callable[..., T]) -> Callable[..., T]:
    """A method's limits, estimate, test and weights all come from one fit of `(rows, ...)`, so a few are kept."""

    @lru_cache(maxsize=4)
    def of_bytes(content: bytes, *more: Any) -> T:
        with np.errstate(all="ignore"):
            return fit(np.frombuffer(content).reshape(-1, 4), *more)

    @wraps(fit)
    def of_rows(rows: Floats, *more: Any) -> T:
        return of_bytes(np.asarray(rows, float).tobytes(), *more)

    return of_rows
