"""These helpers choose the strata that a pooled method uses, report their weights, and cache its fit."""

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
    """Mark the tables with an empty group and, if the flags say so, those with no events or only events."""
    a, b, c, d = cells.T
    empty = (a + b == 0) | (c + d == 0)
    return {
        EMPTY_GROUP: empty,
        NO_EVENTS: ~empty & (a + c == 0) & no_events,
        ALL_EVENTS: ~empty & (b + d == 0) & all_events,
    }


def uninformative(cells: Floats, measure: str) -> Notes:
    """Mark the tables that carry no information on the measure, each under its reason."""
    return left_out(cells, measure != "rd", measure == "or")


def without_remarks(remarks: Notes) -> Mask:
    """Select the rows to which none of the remarks applies."""
    return ~np.logical_or.reduce(list(remarks.values()))


def shares(used: Mask, amounts: Floats) -> Floats:
    """Scale the used rows' amounts to sum to 1, and give the other rows 0. A total of 0 gives NaN."""
    every = np.zeros(len(used))
    every[used] = amounts
    with np.errstate(all="ignore"):
        return every / every.sum()


def as_row(value: float) -> Floats:
    """Wrap a pooled value in an array of length 1, because methods return one entry for each result."""
    return np.array([value], float)


def remembered(fit: Callable[..., T]) -> Callable[..., T]:
    """Cache the last few results of `fit(rows, ...)`, so that limits, estimate, test and weights share one fit."""

    @lru_cache(maxsize=4)
    def fit_bytes(content: bytes, *more: Any) -> T:
        with np.errstate(all="ignore"):
            return fit(np.frombuffer(content).reshape(-1, 4), *more)

    @wraps(fit)
    def fit_rows(rows: Floats, *more: Any) -> T:
        return fit_bytes(np.asarray(rows, float).tobytes(), *more)

    return fit_rows
