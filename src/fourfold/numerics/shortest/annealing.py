"""Simulated annealing of the limits of all the tables of a design, in whole numbers on a grid of effects.

Moving a limit inwards by one cell shortens its interval, but the table then misses the effects in that cell. Each cell
has a budget of about alpha for such misses, at each of some points along the lines of its two edges. Taking only the
moves that fit the budgets soon jams, because a cheap move by one table can block better moves by others. So each limit
in turn goes as far inwards as it can, and then retreats by a random number of cells, which frees budget for the rest.
The retreats shrink as the search cools.

The state is held in three kinds of array.

- `inset[LOWER, x, y]` is the number of cells below the lower limit of the table (x, y), and
  `inset[UPPER, n1 - x, n2 - y]` is the number above its upper limit. Both rise with x and fall with y as indexed.
- `budget[cell, edge, point]` is the probability that may still be missed there, in squared `UNIT`s. The edge is 0 or 1.
- `pmf1[edge, x, point]` and `pmf2[edge, y, point]` are the groups' binomial probabilities, in `UNIT`s.

A symmetry makes the upper limits copies of the lower ones, and then only the lower half of the grid is kept. With both
symmetries, the table (x, y) also has the same limits as its twin, (n - y, n - x).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.checks import Ints
from ..compiling.jit import compiled_entry, kernel

LOWER, UPPER = range(2)  # the sides of an interval
SIDE, X, Y = range(3)  # the columns of a list of limits, which index `inset`
NO_SYMMETRY, GROUPS, OUTCOMES, BOTH = range(4)  # what may be exchanged; BOTH is GROUPS | OUTCOMES

# Random numbers come from Lehmer's generator, with the constants of Park, Miller and Stockmeyer.
MODULUS = 2**31 - 1
_MULTIPLIER = 48271


class GridLayout(NamedTuple):
    """The sizes of the groups, the number of cells in the whole grid, and the design's symmetry."""

    n1: int
    n2: int
    cells: int
    symmetry: int


class MissLedger(NamedTuple):
    """The budgets of the cells, and the probabilities that a miss is charged by."""

    budget: Ints
    pmf1: Ints
    pmf2: Ints


@kernel
def _miss_of_step(layout: GridLayout, side: int, x: int, y: int, inset: int) -> tuple[int, int, int]:
    """Find the cell that is newly missed when a limit steps inwards from `inset`, and the table that misses it.

    A cell in the half of the grid that is not kept is replaced by its mirror image, and so is the table.
    """
    n1, n2, cells, symmetry = layout
    if side == LOWER and (symmetry == NO_SYMMETRY or 2 * inset < cells):
        return inset, x, y
    if symmetry == GROUPS:
        return cells - 1 - inset, y, x
    return cells - 1 - inset, n1 - x, n2 - y


@kernel
def _can_afford(ledger: MissLedger, cell: int, x: int, y: int, has_twin: bool) -> bool:
    """Tell whether a cell's budget allows a miss by the table (x, y), and by its twin if it has one.

    The balances are joined by a bitwise or, whose sign bit is set if any is negative. That and the 32-bit arithmetic
    let the compiler vectorize the loops.
    """
    budget, pmf1, pmf2 = ledger
    n = pmf1.shape[1] - 1
    balances = np.int32(0)
    for edge in range(cell, cell + 2):
        left = budget[cell, edge - cell]
        f = pmf1[edge, x]
        g = pmf2[edge, y]
        if has_twin:
            twin_f = pmf1[edge, n - y]
            twin_g = pmf2[edge, n - x]
            for i in range(len(left)):
                mass = np.int32(np.int32(f[i]) * np.int32(g[i]) + np.int32(twin_f[i]) * np.int32(twin_g[i]))
                balances = np.int32(balances | (left[i] - mass))
        else:
            for i in range(len(left)):
                balances = np.int32(balances | (left[i] - np.int32(f[i]) * np.int32(g[i])))
    return bool(balances >= 0)


@kernel
def _add_to_budget(ledger: MissLedger, cell: int, x: int, y: int, sign: int) -> None:
    """Add `sign` times the probability of the table (x, y) to a cell's budget."""
    budget, pmf1, pmf2 = ledger
    for edge in range(cell, cell + 2):
        left = budget[cell, edge - cell]
        f = pmf1[edge, x]
        g = pmf2[edge, y]
        for i in range(len(left)):
            left[i] += sign * np.int32(f[i]) * np.int32(g[i])


@kernel
def _record_move(ledger: MissLedger, layout: GridLayout, side: int, x: int, y: int, start: int, end: int) -> None:
    """Update the budgets for a limit, and any twin, that moves from the inset `start` to the inset `end`."""
    sign = 1 if end < start else -1  # a move outwards gives probability back
    for inset in range(min(start, end), max(start, end)):
        cell, u, v = _miss_of_step(layout, side, x, y, inset)
        _add_to_budget(ledger, cell, u, v, sign)
        if layout.symmetry == BOTH and u + v != layout.n1:
            _add_to_budget(ledger, cell, layout.n1 - v, layout.n1 - u, sign)


@compiled_entry
def charge(limits: Ints, inset: Ints, budget: Ints, pmf1: Ints, pmf2: Ints, cells: int, symmetry: int) -> None:
    """Take from a fresh budget all that the limits now miss. `limits` lists one limit from each set of copies."""
    layout = GridLayout(inset.shape[1] - 1, inset.shape[2] - 1, cells, symmetry)
    ledger = MissLedger(budget, pmf1, pmf2)
    for i in range(len(limits)):
        side = limits[i, SIDE]
        x = limits[i, X]
        y = limits[i, Y]
        _record_move(ledger, layout, side, x, y, 0, inset[side, x, y])


@compiled_entry
def anneal(
    limits: Ints,
    inset: Ints,
    max_inset: Ints,
    budget: Ints,
    pmf1: Ints,
    pmf2: Ints,
    cells: int,
    symmetry: int,
    heats: Ints,
    seed: Ints,
) -> None:
    """Draw each of the `limits` anew, in one pass for each of the `heats`.

    A limit goes as far inwards as the budgets, its neighbours and `max_inset` allow. From there it takes a geometric
    number of steps outwards, each with the probability heat / `MODULUS`. This is a heat bath, or Gibbs sampler, whose
    energy is the total width. `seed[0]` carries the generator's state from call to call.
    """
    n1 = inset.shape[1] - 1
    n2 = inset.shape[2] - 1
    layout = GridLayout(n1, n2, cells, symmetry)
    ledger = MissLedger(budget, pmf1, pmf2)
    random = seed[0]
    for heat in heats:
        for i in range(len(limits)):
            side = limits[i, SIDE]
            x = limits[i, X]
            y = limits[i, Y]
            has_twin = symmetry == BOTH and x + y != n1
            start = inset[side, x, y]

            # The neighbours keep the limits monotone in x and in y.
            outermost = 0
            innermost = min(max_inset[side, x, y], cells)
            if x > 0:
                outermost = inset[side, x - 1, y]
            if y < n2:
                outermost = max(outermost, inset[side, x, y + 1])
            if x < n1:
                innermost = min(innermost, inset[side, x + 1, y])
            if y > 0:
                innermost = min(innermost, inset[side, x, y - 1])
            if symmetry != NO_SYMMETRY and 2 * start < cells:  # beyond the middle it would meet its own changes
                innermost = min(innermost, cells // 2)

            end = start
            while end < innermost:
                cell, u, v = _miss_of_step(layout, side, x, y, end)
                if not _can_afford(ledger, cell, u, v, has_twin):
                    break
                end += 1

            chance = heat
            if has_twin:  # a step widens two intervals
                chance = heat * heat // MODULUS
            while end > outermost:
                random = random * _MULTIPLIER % MODULUS
                if random > chance:
                    break
                end -= 1

            _record_move(ledger, layout, side, x, y, start, end)
            inset[side, x, y] = end
            if has_twin:
                inset[side, n1 - y, n1 - x] = end
    seed[0] = random
