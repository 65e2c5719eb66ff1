"""The limits of all the tables of two groups, chosen together: annealed to be short, then proved to cover.

Published limits rest on every constant and every step here, and in the modules that this one imports. Tests pin them.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...core.checks import Floats, Ints
from ...core.progress import track
from ..compiling.threads import map_rows
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO
from .annealing import BOTH, GROUPS, MODULUS, NO_SYMMETRY, OUTCOMES, charge, sweep
from .certificate import failures
from .effect_grid import UNIT, whole_probabilities

_COARSEST, _FINEST = 64, 8192  # cells
_MOST_BYTES = 200_000_000  # of probabilities; the finest grid is the last that fits
_SWEEPS, _IN_A_CALL = 400, 10
_MARGIN = 2e-5  # of the miss, left for what lies between the points of a line


def effects(kind: int, cells: int) -> Floats:
    """At the edges of the cells."""
    edge = np.arange(cells + 1.0)
    if kind == DIFFERENCE:
        return (2 * edge - cells) / cells
    with np.errstate(divide="ignore"):
        return edge * edge * edge / ((cells - edge) * (cells - edge) * (cells - edge))


def _terms(n: int, p: float) -> Floats:
    """Binomial probabilities by multiplication alone."""
    powers, rests = (np.cumprod(np.r_[1.0, np.full(n, base)]) for base in (p, 1 - p))
    return np.array([float(math.comb(n, x)) for x in range(n + 1)]) * powers * rests[::-1]


class Search:
    """`reach` is as `annealing` describes it. The grid starts coarse and is halved as the limits settle."""

    def __init__(self, kind: int, n1: int, n2: int, alpha: float) -> None:
        self.kind, self.n1, self.n2, self.alpha = kind, n1, n2, alpha
        self.symmetry = (GROUPS if n1 == n2 else NO_SYMMETRY) | (NO_SYMMETRY if kind == LOG_RATIO else OUTCOMES)
        self.cells, self.seed = _COARSEST, np.ones(1, np.int64)
        self.reach = np.zeros((2, n1 + 1, n2 + 1), np.int64)
        free = np.indices((1 if self.symmetry else 2, n1 + 1, n2 + 1), np.int64).reshape(3, -1).T
        self.free = np.ascontiguousarray(free[free[:, 1] + free[:, 2] <= n1] if self.symmetry == BOTH else free)
        self.last_share = 0.5 if self.symmetry == BOTH else 1.0
        # A line is about pi sqrt(n1 + n2) standard deviations long, and gets two points to each.
        self.points = 16 * math.ceil(0.4 * math.sqrt(n1 + n2) * self.last_share)

    def _kept(self, cells: int) -> int:
        """The cells that are no mirror images of others."""
        return cells // 2 if self.symmetry else cells

    def _most_reach(self) -> Ints:
        """That which leaves each estimate inside its interval."""
        (a, c), n1, n2 = np.indices(self.reach.shape[1:]), self.n1, self.n2
        with np.errstate(all="ignore"):
            if self.kind == DIFFERENCE:
                estimate = (a * n2 - c * n1) / (n1 * n2)
            else:
                estimate = a * n2 / (c * n1) if self.kind == LOG_RATIO else a * (n2 - c) / (c * (n1 - a))
        edges = effects(self.kind, self.cells)
        below = np.searchsorted(edges, estimate, "left") - 1
        above = self.cells - np.searchsorted(edges, estimate, "right")
        below, above = np.where(np.isnan(estimate), 0, np.maximum([below, above], 0))
        return np.array([below, above[::-1, ::-1]], np.int64)

    def _copy_by_symmetry(self) -> None:
        if self.symmetry == GROUPS:
            self.reach[1] = self.reach[0].T[::-1, ::-1]
        elif self.symmetry:
            self.reach[1] = self.reach[0]

    def _anneal(self, coldest: float, advance: Callable[[int], None]) -> None:
        """A limit rests on average 2 cells outside its best place at first, and `coldest` cells at the end."""
        kept, most, work = self._kept(self.cells), self._most_reach(), np.empty((1, max(self.n1, self.n2) + 1))
        first, second = (np.zeros((kept + 1, n + 1, self.points), np.uint16) for n in (self.n1, self.n2))
        for group, out in enumerate((first, second)):
            whole_probabilities(out, group, self.kind, self.cells, self.last_share, work)
        spare = np.full((kept, 2, self.points), int((self.alpha - _MARGIN) * UNIT**2), np.int32)
        charge(self.free, self.reach, spare, first, second, self.cells, self.symmetry)
        mean = np.maximum(2 + (coldest - 2) * np.arange(_SWEEPS) / (_SWEEPS - _IN_A_CALL), coldest)
        for heats in (mean / (1 + mean) * MODULUS).astype(np.int64).reshape(-1, _IN_A_CALL):
            steps, is_upper = self.reach[tuple(self.free.T)], self.free[:, 0] == 1
            cell = np.where(is_upper | (steps > kept), self.cells - steps, steps)
            in_order = self.free[np.argsort(cell, kind="stable")]  # so that neighbours share the processor's cache
            sweep(in_order, self.reach, most, spare, first, second, self.cells, self.symmetry, heats, self.seed)
            advance(1)
        self._copy_by_symmetry()

    def _accepted(self, cells: Ints) -> Ints:
        """As `certificate` describes it."""
        first = [self.n1 + 1 - np.searchsorted(own, self.cells - 1 - cells, "right") for own in self.reach[1].T[::-1]]
        beyond = [np.searchsorted(own, cells, "right") for own in self.reach[0].T]
        return np.ascontiguousarray(np.transpose([first, beyond], (0, 2, 1)), np.int64)

    def _failures(self, starts: Ints, ends: Ints) -> Floats:
        """For runs of cells in which no limit lies."""
        rows = np.column_stack([np.arange(len(starts)), starts / self.cells, ends / self.cells])
        return map_rows(failures, rows, 3, self.kind, self.n1, self._accepted(starts), self.alpha)

    def _widen(self, cell: int, p1: float, p2: float) -> None:
        """Stretch one interval over a cell: that which gives most probability at those risks for the width added."""
        chance = np.outer(_terms(self.n1, p1), _terms(self.n2, p2))
        wanted = np.array([cell, self.cells - 1 - cell])[:, None, None]
        outermost = np.zeros_like(self.reach)
        outermost[:, 1:] = self.reach[:, :-1]
        outermost[:, :, :-1] = np.maximum(outermost[:, :, :-1], self.reach[:, :, 1:])
        gain = np.minimum([chance, chance[::-1, ::-1]], 10 * _MARGIN) / np.maximum(self.reach - wanted, 1)
        gain[(self.reach <= wanted) | (outermost > wanted)] = -1
        side, x, y = np.unravel_index(gain.argmax(), gain.shape)
        assert gain[side, x, y] >= 0, "a proof can only fail where some table misses"
        step = wanted[side].item()
        if side and self.symmetry:  # it is the copy of a lower limit
            side, (x, y) = 0, (self.n2 - y, self.n1 - x) if self.symmetry == GROUPS else (x, y)
        self.reach[side, x, y] = step
        if self.symmetry == BOTH:
            self.reach[side, self.n1 - y, self.n1 - x] = step
        self._copy_by_symmetry()

    def _prove(self, advance: Callable[[int], None]) -> None:
        """Widening never spoils a cell that is proved.

        The first cell of an odds ratio needs no proof. Only tables with a > 0 and d > 0 can miss there, and their
        probability is at most n1 n2 times the ratio, which is under 1e-9.
        """
        first, kept = int(self.kind == LOG_ODDS), self._kept(self.cells)
        edges = np.unique(np.r_[0, self.reach[0].ravel(), self.cells - self.reach[1].ravel(), self.cells // 2, kept])
        edges = np.unique(np.clip(edges, first, kept))
        for runs in np.array_split(np.arange(len(edges) - 1), _SWEEPS // _IN_A_CALL):
            failed = runs[self._failures(edges[runs], edges[runs + 1])[0] > 0]
            for start, end in zip(edges[failed], edges[failed + 1]):
                cells = np.arange(start, end)
                while len(cells):
                    miss, p1, p2 = self._failures(cells, cells + 1)
                    cells, p1, p2 = cells[miss > 0], p1[miss > 0], p2[miss > 0]
                    if len(cells):
                        self._widen(int(cells[len(cells) // 2]), p1[len(cells) // 2], p2[len(cells) // 2])
            advance(1)

    def limits(self) -> Floats:
        """[lower or upper, a, c]."""
        finest = _FINEST
        while 2 * self._kept(finest) * (self.n1 + self.n2) * self.points > _MOST_BYTES:
            finest //= 2
        grids = (finest // _COARSEST).bit_length()
        with track((grids + 1) * _SWEEPS // _IN_A_CALL, "solving the design") as advance:
            while self.cells < finest:
                self._anneal(1.0, advance)
                self.cells, self.reach = 2 * self.cells, 2 * self.reach
            self._anneal(0.0, advance)
            self._prove(advance)
        edges = effects(self.kind, self.cells)
        return np.array([edges[self.reach[0]], edges[self.cells - self.reach[1, ::-1, ::-1]]])


def shortest_limits(kind: int, n1: int, n2: int, alpha: float) -> Floats:
    """[lower or upper, a, c]."""
    return Search(kind, n1, n2, alpha).limits()
