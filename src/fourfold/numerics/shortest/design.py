"""The interval `shortest`, whose limits are chosen for all the tables of two groups together.

Most methods work on one table at a time, and an exact one then covers more often than it must. This method looks for
the (n1 + 1)(n2 + 1) intervals with the least mean width, subject to four rules:

1. The coverage is at least 1 - alpha at every p1 and p2.
2. No limit falls as the first group's events rise, or rises as the second group's do.
3. Each interval holds its estimate.
4. Exchanging the groups mirrors the interval. So does exchanging the outcomes, except for a risk ratio.

Peer and Azriel (2024) solve such a problem for a difference by integer programming. The search here is our own, and
its result is short but not proved to be the shortest. Limits lie on a grid of effects (`effect_grid.py`), and every
interval starts as the whole range. Annealing (`annealing.py`) draws the limits inwards on a coarse grid, and again
each time that the cells are halved. It checks the coverage only at some points. So a certificate (`certificate.py`)
then proves rule 1 everywhere, and an interval is widened wherever the proof fails.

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
from .annealing import BOTH, GROUPS, LOWER, MODULUS, NO_SYMMETRY, OUTCOMES, UPPER, anneal, charge
from .certificate import failures
from .effect_grid import UNIT, whole_probabilities

_FEWEST_CELLS = 64
_MOST_CELLS = 8192
_MOST_BYTES = 200_000_000  # the finest grid is the last whose probabilities fit in this
_PASSES = 400  # annealing draws each limit this many times on each grid
_PASSES_IN_A_CALL = 10
_MARGIN = 2e-5  # annealing keeps this much of alpha back, for what lies between the points of a line


def _edge_effects(kind: int, cells: int) -> Floats:
    """Compute the effect at each edge of a grid with that many cells."""
    edge = np.arange(cells + 1.0)
    if kind == DIFFERENCE:
        return (2 * edge - cells) / cells
    with np.errstate(divide="ignore"):
        return edge * edge * edge / ((cells - edge) * (cells - edge) * (cells - edge))


def _binomial_pmf(n: int, p: float) -> Floats:
    """Compute the binomial probabilities by multiplication alone, which every machine rounds alike."""
    p_powers = np.cumprod(np.r_[1.0, np.full(n, p)])
    q_powers = np.cumprod(np.r_[1.0, np.full(n, 1 - p)])
    return np.array([float(math.comb(n, x)) for x in range(n + 1)]) * p_powers * q_powers[::-1]


def _estimates(kind: int, n1: int, n2: int) -> Floats:
    """Compute the estimate of every table, as an array [a, c]. An estimate of 0/0 is NaN."""
    a, c = np.indices((n1 + 1, n2 + 1))
    with np.errstate(all="ignore"):
        if kind == DIFFERENCE:
            return (a * n2 - c * n1) / (n1 * n2)
        if kind == LOG_RATIO:
            return a * n2 / (c * n1)
        return a * (n2 - c) / (c * (n1 - a))


def _reverse_outcomes(by_table: np.ndarray) -> np.ndarray:
    """Move the entry of each table (x, y) to (n1 - x, n2 - y), which is how `inset` indexes upper limits."""
    return by_table[::-1, ::-1]


def _free_limits(n1: int, n2: int, symmetry: int) -> Ints:
    """List one limit from each set of copies, as rows (side, x, y)."""
    sides = 2 if symmetry == NO_SYMMETRY else 1
    side, x, y = np.indices((sides, n1 + 1, n2 + 1), np.int64).reshape(3, -1)
    limits = np.column_stack([side, x, y])
    if symmetry == BOTH:
        return limits[x + y <= n1]
    return limits


class Search:
    """The state of the search for one design's limits. `annealing.py` explains `inset` and the symmetries."""

    def __init__(self, kind: int, n1: int, n2: int, alpha: float) -> None:
        self.kind = kind
        self.n1 = n1
        self.n2 = n2
        self.alpha = alpha
        self.symmetry = NO_SYMMETRY
        if n1 == n2:
            self.symmetry |= GROUPS
        if kind != LOG_RATIO:
            self.symmetry |= OUTCOMES
        self.cells = _FEWEST_CELLS
        self.seed = np.ones(1, np.int64)
        self.inset = np.zeros((2, n1 + 1, n2 + 1), np.int64)
        self.free = _free_limits(n1, n2, self.symmetry)
        self.last_share = 0.5 if self.symmetry == BOTH else 1.0  # twins make a line's second half repeat its first
        # A line is about pi sqrt(n1 + n2) standard deviations long, and gets two points to each.
        self.points = 16 * math.ceil(0.4 * math.sqrt(n1 + n2) * self.last_share)

    def _kept(self, cells: int) -> int:
        """Count the cells of a grid that are not mirror images of others."""
        if self.symmetry == NO_SYMMETRY:
            return cells
        return cells // 2

    def _max_inset(self) -> Ints:
        """Find the greatest insets that leave each estimate inside its interval. An estimate of 0/0 allows none."""
        estimate = _estimates(self.kind, self.n1, self.n2)
        edges = _edge_effects(self.kind, self.cells)
        below = np.searchsorted(edges, estimate, "left") - 1
        above = self.cells - np.searchsorted(edges, estimate, "right")
        below, above = np.where(np.isnan(estimate), 0, np.maximum([below, above], 0))
        return np.array([below, _reverse_outcomes(above)], np.int64)

    def _copy_by_symmetry(self) -> None:
        """Set the upper limits from the lower ones, if a symmetry makes them copies."""
        if self.symmetry == GROUPS:
            groups_exchanged = self.inset[LOWER].T
            self.inset[UPPER] = _reverse_outcomes(groups_exchanged)
        elif self.symmetry != NO_SYMMETRY:
            self.inset[UPPER] = self.inset[LOWER]

    def _whole_pmf(self, group: int, n: int) -> np.ndarray:
        """Tabulate a group's binomial probabilities in whole `UNIT`s, as an array [edge, count, point]."""
        pmf = np.zeros((self._kept(self.cells) + 1, n + 1, self.points), np.uint16)
        whole_probabilities(pmf, group, self.kind, self.cells, self.last_share, np.empty((1, n + 1)))
        return pmf

    def _free_in_order(self) -> Ints:
        """Sort the free limits by the cell at which they lie, so that neighbours share the processor's cache."""
        side, x, y = self.free.T
        inset = self.inset[side, x, y]
        counts_from_top = (side == UPPER) | (inset > self._kept(self.cells))
        cell = np.where(counts_from_top, self.cells - inset, inset)
        return self.free[np.argsort(cell, kind="stable")]

    def _anneal(self, last_retreat: float, advance: Callable[[int], None]) -> None:
        """Anneal on the current grid, while a limit's mean retreat falls from 2 cells to `last_retreat`."""
        max_inset = self._max_inset()
        pmf1 = self._whole_pmf(0, self.n1)
        pmf2 = self._whole_pmf(1, self.n2)
        budget = np.full((self._kept(self.cells), 2, self.points), int((self.alpha - _MARGIN) * UNIT**2), np.int32)
        charge(self.free, self.inset, budget, pmf1, pmf2, self.cells, self.symmetry)
        retreat = np.maximum(2 + (last_retreat - 2) * np.arange(_PASSES) / (_PASSES - _PASSES_IN_A_CALL), last_retreat)
        chance = retreat / (1 + retreat)  # this chance of each further step gives a geometric number with that mean
        for heats in (chance * MODULUS).astype(np.int64).reshape(-1, _PASSES_IN_A_CALL):
            limits = self._free_in_order()
            anneal(limits, self.inset, max_inset, budget, pmf1, pmf2, self.cells, self.symmetry, heats, self.seed)
            advance(1)
        self._copy_by_symmetry()

    def _accepted(self, cells: Ints) -> Ints:
        """Find the tables whose intervals cover each of these cells, in the form that `failures` takes."""
        accepted = np.empty((2, len(cells), self.n2 + 1), np.int64)
        first, beyond = accepted
        cells_above = self.cells - 1 - cells
        for y in range(self.n2 + 1):
            first[:, y] = self.n1 + 1 - np.searchsorted(self.inset[UPPER, :, self.n2 - y], cells_above, "right")
            beyond[:, y] = np.searchsorted(self.inset[LOWER, :, y], cells, "right")
        return accepted

    def _failures(self, starts: Ints, ends: Ints) -> Floats:
        """Try the proof on the bands between these edges, which must hold no limit. Return the rows miss, p1, p2."""
        rows = np.column_stack([np.arange(len(starts)), starts / self.cells, ends / self.cells])
        return map_rows(failures, rows, 3, self.kind, self.n1, self._accepted(starts), self.alpha)

    def _widen(self, cell: int, p1: float, p2: float) -> None:
        """Stretch one interval over a cell: the one that adds most coverage at (p1, p2) for the width that it gains."""
        probability = np.outer(_binomial_pmf(self.n1, p1), _binomial_pmf(self.n2, p2))
        covering_inset = np.array([cell, self.cells - 1 - cell])[:, None, None]
        outermost = np.zeros_like(self.inset)  # the greater inset of the neighbours (x - 1, y) and (x, y + 1)
        outermost[:, 1:] = self.inset[:, :-1]
        outermost[:, :, :-1] = np.maximum(outermost[:, :, :-1], self.inset[:, :, 1:])
        useful = np.minimum([probability, _reverse_outcomes(probability)], 10 * _MARGIN)  # no more is needed
        gain = useful / np.maximum(self.inset - covering_inset, 1)
        covers_already = self.inset <= covering_inset
        breaks_order = outermost > covering_inset
        gain[covers_already | breaks_order] = -1
        side, x, y = map(int, np.unravel_index(gain.argmax(), gain.shape))
        assert gain[side, x, y] >= 0, "a proof can only fail where some table misses"
        inset = covering_inset[side].item()
        if side == UPPER and self.symmetry != NO_SYMMETRY:  # change the lower limit of which it is a copy
            side = LOWER
            if self.symmetry == GROUPS:
                x, y = self.n2 - y, self.n1 - x
        self.inset[side, x, y] = inset
        if self.symmetry == BOTH:
            self.inset[side, self.n1 - y, self.n1 - x] = inset
        self._copy_by_symmetry()

    def _widen_until_proved(self, cells: Ints) -> None:
        """Widen an interval over the middle one of the cells whose proof fails, until none fails."""
        while len(cells):
            miss, p1, p2 = self._failures(cells, cells + 1)
            failed = np.flatnonzero(miss > 0)
            if len(failed):
                middle = failed[len(failed) // 2]
                self._widen(int(cells[middle]), p1[middle], p2[middle])
            cells = cells[failed]

    def _prove(self, advance: Callable[[int], None]) -> None:
        """Prove the coverage in each band between two limits, and widen intervals where the proof fails.

        Widening never spoils a cell that is proved. The first cell of an odds ratio needs no proof. Only tables with
        a > 0 and d > 0 can miss there, and their probability is at most n1 n2 times the ratio, which is under 1e-9.
        """
        first = int(self.kind == LOG_ODDS)
        kept = self._kept(self.cells)
        lower_edges = self.inset[LOWER].ravel()
        upper_edges = self.cells - self.inset[UPPER].ravel()
        edges = np.unique(np.clip(np.r_[0, lower_edges, upper_edges, self.cells // 2, kept], first, kept))
        for bands in np.array_split(np.arange(len(edges) - 1), _PASSES // _PASSES_IN_A_CALL):
            miss, _, _ = self._failures(edges[bands], edges[bands + 1])
            for band in bands[miss > 0]:
                self._widen_until_proved(np.arange(edges[band], edges[band + 1]))
            advance(1)

    def limits(self) -> Floats:
        """Run the search, and return the limits as an array [lower or upper, a, c]."""
        finest = _MOST_CELLS
        while 2 * self._kept(finest) * (self.n1 + self.n2) * self.points > _MOST_BYTES:
            finest //= 2
        grids = (finest // _FEWEST_CELLS).bit_length()
        with track((grids + 1) * _PASSES // _PASSES_IN_A_CALL, "solving the design") as advance:
            while self.cells < finest:
                self._anneal(1.0, advance)
                self.cells *= 2
                self.inset *= 2
            self._anneal(0.0, advance)
            self._prove(advance)
        edges = _edge_effects(self.kind, self.cells)
        lower = edges[self.inset[LOWER]]
        upper = edges[self.cells - _reverse_outcomes(self.inset[UPPER])]
        return np.array([lower, upper])


def shortest_limits(kind: int, n1: int, n2: int, alpha: float) -> Floats:
    """Compute the limits of every table of a design, as an array [lower or upper, a, c]."""
    return Search(kind, n1, n2, alpha).limits()
