"""Anneal the limits of a whole sample space on a grid of effects, in whole numbers.

`reach[0, x, y]` is the number of cells of the grid below the lower limit of the table (x, y), and
`reach[1, n1 - x, n2 - y]` the number above its upper limit. Both rise with the first index and fall with the second.
`spare[cell, edge, point]` is the probability that may still be missed at each of a cell's two edges, at each point
along that edge's line, in squared `UNIT`s.

A symmetry makes some limits copies of others. Then only the lower half of the grid is kept.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.checks import Ints
from ..compiling.jit import compiled_entry, kernel

NO_SYMMETRY, GROUPS, OUTCOMES, BOTH = 0, 1, 2, 3  # what may be exchanged
MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # Lehmer's generator, with the constants of Park, Miller and Stockmeyer


@kernel
def _tables(shape: Any, side: int, x: int, y: int, step: int) -> tuple[int, int, int]:
    """The cell that a limit leaves when it steps inwards from `step`, and the table that leaves it."""
    n1, n2, cells, symmetry = shape
    if side == 0 and (symmetry == NO_SYMMETRY or 2 * step < cells):
        return step, x, y
    if symmetry == GROUPS:
        return cells - 1 - step, y, x
    return cells - 1 - step, n1 - x, n2 - y


@kernel
def _fits(state: Any, cell: int, x: int, y: int, has_twin: bool) -> bool:
    """Whether a cell can do without a table, and without its twin (n - y, n - x) if it has one."""
    spare, first, second = state
    n, lacking = first.shape[1] - 1, np.int32(0)
    for edge in range(cell, cell + 2):
        room, f, g = spare[cell, edge - cell], first[edge, x], second[edge, y]
        if has_twin:
            twin_f, twin_g = first[edge, n - y], second[edge, n - x]
            for i in range(len(room)):
                mass = np.int32(np.int32(f[i]) * np.int32(g[i]) + np.int32(twin_f[i]) * np.int32(twin_g[i]))
                lacking = np.int32(lacking | (room[i] - mass))
        else:
            for i in range(len(room)):
                lacking = np.int32(lacking | (room[i] - np.int32(f[i]) * np.int32(g[i])))
    return bool(lacking >= 0)  # the sign bit is set if it was set at any point


@kernel
def _add(state: Any, cell: int, x: int, y: int, sign: int) -> None:
    spare, first, second = state
    for edge in range(cell, cell + 2):
        room, f, g = spare[cell, edge - cell], first[edge, x], second[edge, y]
        for i in range(len(room)):
            room[i] += sign * np.int32(f[i]) * np.int32(g[i])


@kernel
def _move(state: Any, shape: Any, side: int, x: int, y: int, start: int, end: int) -> None:
    """Account for a limit, and any twin, going from one step to another."""
    n1, _, _, symmetry = shape
    for step in range(min(start, end), max(start, end)):
        cell, u, v = _tables(shape, side, x, y, step)
        _add(state, cell, u, v, 1 if end < start else -1)
        if symmetry == BOTH and u + v != n1:
            _add(state, cell, n1 - v, n1 - u, 1 if end < start else -1)


@compiled_entry
def charge(limits: Ints, reach: Ints, spare: Ints, first: Ints, second: Ints, cells: int, symmetry: int) -> None:
    """Take from `spare` what the limits miss. A row of `limits` is (side, x, y), one for each set of copies."""
    shape = reach.shape[1] - 1, reach.shape[2] - 1, cells, symmetry
    for i in range(len(limits)):
        side, x, y = limits[i, 0], limits[i, 1], limits[i, 2]
        _move((spare, first, second), shape, side, x, y, 0, reach[side, x, y])


@compiled_entry
def sweep(
    limits: Ints,
    reach: Ints,
    most: Ints,
    spare: Ints,
    first: Ints,
    second: Ints,
    cells: int,
    symmetry: int,
    heats: Ints,
    seed: Ints,
) -> None:
    """Draw each limit anew, once for each of `heats`: a heat bath.

    The limit goes as far inwards as the coverage, its neighbours and `most` allow, and from there a geometric number of
    steps outwards, each with the probability heat / `MODULUS`.
    """
    n1, n2 = reach.shape[1] - 1, reach.shape[2] - 1
    shape, state, random = (n1, n2, cells, symmetry), (spare, first, second), seed[0]
    for heat in heats:
        for i in range(len(limits)):
            side, x, y = limits[i, 0], limits[i, 1], limits[i, 2]
            own, has_twin = reach[side], symmetry == BOTH and x + y != n1
            outermost = max(own[x - 1, y] if x else 0, own[x, y + 1] if y < n2 else 0)
            innermost = min(most[side, x, y], own[x + 1, y] if x < n1 else cells, own[x, y - 1] if y else cells)
            step = start = own[x, y]
            if symmetry != NO_SYMMETRY and 2 * start < cells:  # beyond the middle it would meet its own changes
                innermost = min(innermost, cells // 2)
            while step < innermost:
                cell, u, v = _tables(shape, side, x, y, step)
                if not _fits(state, cell, u, v, has_twin):
                    break
                step += 1
            chance = heat * heat // MODULUS if has_twin else heat
            while step > outermost:
                random = random * _MULTIPLIER % MODULUS
                if random > chance:
                    break
                step -= 1
            _move(state, shape, side, x, y, start, step)
            own[x, y] = step
            if has_twin:
                own[n1 - y, n1 - x] = step
    seed[0] = random
