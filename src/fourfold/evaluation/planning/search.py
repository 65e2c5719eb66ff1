"""This search finds the first size that reaches a target, and the first from which the target stays reached.

Power is a sawtooth in the size (Chernick and Liu 2002), so bisection finds neither. Every size is tried if that is
affordable. Otherwise the search begins with a grid from 1 to a little past the usual formula's size. Each round then
extends the grid to the horizon of the best size so far, and refines it just below the first and the stable size. Once
the grid there has no gaps, the neighbours on both sides are tried. The search ends when a round adds no new size.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Mask

_BUDGET = 3e6  # nominal microseconds
_MIN_SIZES = 12


def horizon(size: float) -> float:
    """Return n + max(25, ceil(n / 4)). A size n is stable if every size from n up to that reaches the target."""
    return size + max(25, math.ceil(size / 4))


class FoundSize(NamedTuple):
    """The search gives the first size that reaches the target, the stable size, and all the sizes tried."""

    first: int
    stable: int
    tried: Floats


def _grid(low: float, high: float, count: int) -> Floats:
    """Return at most `count` whole sizes, evenly spaced from `low` to `high`."""
    if high - low < count:
        return np.arange(low, high + 1)
    return np.round(np.linspace(low, high, count))


def _stable(sizes: Floats, reached: Mask, guess: float) -> int | None:
    """Return the index of the first size that no failure follows, up to its horizon or to `guess` if that is further.

    Without the second condition, rare events would make any Wald interval narrow enough for the first few dozen sizes.
    """
    failures = np.append(sizes[~reached], np.inf)
    next_failure = failures[np.searchsorted(failures, sizes)]
    holds = next_failure > np.maximum(sizes + np.maximum(25, np.ceil(sizes / 4)), guess)
    return int(np.argmax(holds)) if holds.any() else None


def _around(sizes: Floats, index: int, count: int, top: float) -> Floats:
    """Choose about `count` sizes in the gap below `sizes[index]`, or on each side of it if there is no gap."""
    size = sizes[index]
    below = sizes[index - 1] if index else 0
    if size - below > 1:
        return _grid(below + 1, size, count + 1)
    return np.arange(max(size - count, 1), min(size + count, top) + 1)


def search(reaches: Callable[[Floats], Mask], guess: float, cost: float, largest: float) -> FoundSize | None:
    """Find the first and the stable size, or return None if no size up to `largest` is stable.

    `guess` is the usual formula's size, and `cost` is the nominal microseconds of one size near it.
    """
    affordable = max(int(_BUDGET / cost), _MIN_SIZES)
    refinement = max(min(affordable // 8, 500), 3)  # sizes to add at each place in a round
    top = min(math.ceil(horizon(guess)), largest)
    is_exhaustive = top <= 2 * affordable
    wanted = _grid(1, top, int(top) if is_exhaustive else affordable // 2)
    sizes = np.empty(0)
    reached = np.empty(0, bool)
    while len(new := np.setdiff1d(wanted, sizes)):
        sizes = np.append(sizes, new)
        order = np.argsort(sizes)
        sizes = sizes[order]
        reached = np.append(reached, reaches(new))[order]
        stable = _stable(sizes, reached, guess)
        top = min(horizon(sizes[-1] if stable is None else sizes[stable]), largest)
        is_exhaustive = is_exhaustive and top <= 4 * affordable
        more = []
        if top > sizes[-1]:
            more.append(_grid(sizes[-1], top, int(top) if is_exhaustive else 2 * refinement))
        if stable is not None:
            first = int(np.argmax(reached))
            more.append(_around(sizes, first, refinement, top))
            more.append(_around(sizes, stable, refinement, top))
        if not more:
            break
        wanted = np.concatenate(more)
    stable = _stable(sizes, reached, guess)
    if stable is None:
        return None
    return FoundSize(first=int(sizes[np.argmax(reached)]), stable=int(sizes[stable]), tried=sizes)
