"""The first size that reaches a target, and the first from which the target stays reached.

Power is a sawtooth in the size (Chernick and Liu 2002), so no bisection finds them. Every size is tried if that is
affordable. Otherwise a grid is, and then ever finer grids where the target is crossed, and the sizes on either side.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Mask

_BUDGET = 3e6  # nominal microseconds
_LEAST_SIZES = 12


def horizon(size: float) -> float:
    """How far beyond a size the target must hold, for that size to be stable."""
    return size + max(25, math.ceil(size / 4))


class FoundSize(NamedTuple):
    first: int
    stable: int
    tried: Floats


def _grid(low: float, high: float, count: int) -> Floats:
    return np.arange(low, high + 1) if high - low < count else np.round(np.linspace(low, high, count))


def _stable(sizes: Floats, reached: Mask, guess: float) -> int | None:
    """The place of the first size that no failure follows, up to its horizon or the formula's size if that is further.

    Without the second condition, rare events would make any Wald interval narrow enough for the first few dozen sizes.
    """
    failures = np.append(sizes[~reached], np.inf)
    next_failure = failures[np.searchsorted(failures, sizes)]
    holds = next_failure > np.maximum(sizes + np.maximum(25, np.ceil(sizes / 4)), guess)
    return int(np.argmax(holds)) if holds.any() else None


def search(reaches: Callable[[Floats], Mask], guess: float, cost: float, largest: float) -> FoundSize | None:
    """`cost` is that of one size near the `guess`. None if the target is not reached by the `largest` size."""
    affordable = max(int(_BUDGET / cost), _LEAST_SIZES)
    top = min(math.ceil(horizon(guess)), largest)
    takes_all, few = top <= 2 * affordable, max(min(affordable // 8, 500), 3)
    wanted = _grid(1, top, int(top) if takes_all else affordable // 2)
    sizes, reached = np.empty(0), np.empty(0, bool)
    while len(new := np.setdiff1d(wanted, sizes)):
        order = np.argsort(sizes := np.append(sizes, new))
        sizes, reached = sizes[order], np.append(reached, reaches(new))[order]
        place = _stable(sizes, reached, guess)
        top = min(horizon(sizes[-1] if place is None else sizes[place]), largest)
        takes_all = takes_all and top <= 4 * affordable
        more = [_grid(sizes[-1], top, int(top) if takes_all else 2 * few)] if top > sizes[-1] else []
        for at in () if place is None else (int(np.argmax(reached)), place):
            below = sizes[at - 1] if at else 0
            if sizes[at] - below > 1:
                more.append(_grid(below + 1, sizes[at], few + 1))
            else:
                more.append(np.arange(max(sizes[at] - few, 1), min(sizes[at] + few, top) + 1))
        wanted = np.concatenate([sizes[:1], *more])
    place = _stable(sizes, reached, guess)
    return None if place is None else FoundSize(int(sizes[np.argmax(reached)]), int(sizes[place]), sizes)
