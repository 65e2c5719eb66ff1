"""A method's power or mean width at many sizes at once, as sums over the likely outcomes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.checks import Floats, Ints, Mask
from ...core.kinds import Kind
from ...core.measures import Measure
from ...core.methods import Procedure
from ...core.progress import track
from ...core.rules import limits, rejects
from ...core.sizing import Blocks, Sizing
from ...numerics.coverage.outcomes import likely_outcomes, variance_of

EXACT = 1e-11
"""The `cut` that leaves an error under 1e-9."""
_SMOOTH = 50.0  # from this variance, a count's likely values are all far from its ends
_AT_ONCE = 1e6  # outcomes, or nominal microseconds


def _first_true(low: Floats, high: Floats, holds: Callable[[Ints, Floats], Mask]) -> Floats:
    """For each entry, the least whole number above `low` at which `holds(entries, numbers)`; `high` counts as one."""
    low, high = low.copy(), high.copy()
    while len(open_ := np.flatnonzero(high - low > 1)):
        middle = np.floor((low[open_] + high[open_]) / 2)
        found = holds(open_, middle)
        low[open_], high[open_] = np.where(found, low[open_], middle), np.where(found, middle, high[open_])
    return high


def _at_least(count: Floats, n: Floats, p: Floats) -> Floats:
    from scipy.special import betainc, gammainc

    return gammainc(count, p) if np.isinf(n).all() else betainc(count, n - count + 1, p)


class Outcomes(NamedTuple):
    owner: Ints
    rows: Floats
    probability: Floats


@dataclass(frozen=True, kw_only=True)
class OutcomeSums:
    """One method in one design. `side` is 1 if it is to show an effect above `null`, and -1 if below."""

    kind: Kind
    sizing: Sizing
    measure: Measure
    procedure: Procedure
    options: Mapping[str, Any]
    level: float
    alternative: str
    null: float
    side: int

    def limits(self, rows: Floats) -> Floats:
        found = limits(self.kind, rows, self.measure, self.procedure, self.level, self.alternative, self.options)
        return np.array(found[:2])

    def widths(self, rows: Floats) -> Floats:
        """As `coverage` measures them."""
        lower, upper = self.limits(rows)
        with np.errstate(all="ignore"):
            return np.where(lower == upper, 0.0, np.log(upper / lower) if self.measure.is_ratio else upper - lower)

    def succeeds(self, rows: Floats) -> Mask:
        if not self.procedure.tails:
            return self.side * (self.limits(rows)[int(self.side < 0)] - self.null) > 0
        tail = checks.tail(self.level, self.alternative)
        return rejects(self.kind, rows, self.measure.name, self.procedure, self.null, tail, self.options)[
            int(self.side < 0)
        ]

    def _listed(self, blocks: Blocks, cut: float, steps: Floats | int = 1) -> Floats:
        """An unlikely block may skip more."""
        heaviest = np.zeros(blocks.owner.max() + 1)
        np.maximum.at(heaviest, blocks.owner, blocks.weight)
        table = np.empty((len(blocks.owner), 7))
        table[:, :4], table[:, 5:] = np.transpose(blocks[1:5]), steps
        table[:, 4] = np.minimum(cut * heaviest[blocks.owner] / blocks.weight, 0.5)
        return likely_outcomes(table)

    def _outcomes(self, sizes: Floats, blocks: Blocks, cut: float, steps: Floats | int = 1) -> Outcomes:
        which, x1, x2, probability = self._listed(blocks, cut, steps)
        which = which.astype(np.intp)
        owner = blocks.owner[which]
        rows = self.sizing.rows(sizes[owner], blocks.n1[which], blocks.n2[which], x1, x2)
        return Outcomes(owner, rows, probability * blocks.weight[which])

    def _ordering(self, rows: Floats) -> Floats | None:
        order = self.procedure.ordered_by
        return order(rows, self.measure.name, self.null, **self.options) if order else None

    def _by_table(self, sizes: Floats, blocks: Blocks, cut: float) -> Floats:
        """If the test orders the outcomes by a statistic, one bisection for its cut-off serves all of a size."""
        owner, rows, probability = self._outcomes(sizes, blocks, cut)
        if (statistic := self._ordering(rows)) is None:
            success = self.succeeds(rows)
        else:
            order = np.lexsort([np.nan_to_num(self.side * statistic, nan=-np.inf), owner])
            owner, rows, probability = owner[order], rows[order], probability[order]
            starts = np.searchsorted(owner, np.arange(len(sizes) + 1)).astype(float)
            cut_off = _first_true(starts[:-1] - 1, starts[1:], lambda _, at: self.succeeds(rows[at.astype(int)]))
            success = np.arange(len(owner)) >= cut_off[owner]
        return np.array([np.bincount(owner, weights, len(sizes)) for weights in (probability * success, probability)])

    def _by_boundary(self, sizes: Floats, blocks: Blocks, cut: float) -> Floats:
        """Far from its ends, success is monotone in the first count. So for each second count, find where it turns."""
        which, _, x2, probability = self._listed(blocks._replace(n1=np.zeros_like(blocks.p1), p1=0 * blocks.p1), cut)
        own = blocks.chosen(which.astype(np.intp))
        mean, reach = np.where(np.isinf(own.n1), 1, own.n1) * own.p1, 8 * np.sqrt(variance_of(own.n1, own.p1)) + 10

        def has_turned(at: Ints, x1: Floats) -> Mask:
            rows = self.sizing.rows(sizes[own.owner[at]], own.n1[at], own.n2[at], x1, x2[at])
            return self.succeeds(rows) == (self.side > 0)

        turn = _first_true(np.maximum(np.floor(mean - reach), 0), np.minimum(np.ceil(mean + reach), own.n1), has_turned)
        above, probability = _at_least(turn, own.n1, own.p1), probability * own.weight
        success = above if self.side > 0 else 1 - above
        return np.array(
            [np.bincount(own.owner, weights, len(sizes)) for weights in (probability * success, probability)]
        )

    def _is_smooth(self, blocks: Blocks) -> Mask:
        """Exact unconditional limits and resampled ones are jagged, however large the counts."""
        is_jagged = bool(self.procedure.method.max_group) or self.procedure.resamples
        return (variance_of(np.array(blocks[1:3]), np.array(blocks[3:5])) >= _SMOOTH) & (not is_jagged)

    def _steps(self, blocks: Blocks) -> Floats:
        """A smooth function summed at steps of a third of a standard deviation has an error far below 1e-12."""
        sd = np.sqrt(variance_of(np.array(blocks[1:3]), np.array(blocks[3:5])))
        return np.where(self._is_smooth(blocks), np.floor(sd / 3), 1).T

    def cost(self, size: float, cut: float, of_width: bool) -> float:
        """Nominal microseconds. They decide how many sizes are tried, so they are counted and not measured."""
        blocks = self.sizing.blocks(np.array([size], float), cut)
        sd = np.sqrt(variance_of(np.array(blocks[1:3]), np.array(blocks[3:5])))
        spans = 1 + 1.8 * math.sqrt(-2 * math.log(cut)) * sd
        each = self.procedure.cost_of(self.measure.name, size * max(self.sizing.ratio, 1), self.options)
        if of_width:
            return float((spans / self._steps(blocks).T).prod(axis=0).sum() * each)
        spans[0] = np.where(self._is_smooth(blocks)[0], np.log2(16 * sd[0] + 20) + 3, spans[0])
        tables = float(spans.prod(axis=0).sum())
        if self._ordering(np.empty((0, len(self.kind.columns)))) is not None:
            return 0.3 * tables + math.log2(tables + 1) * each / 15
        return tables * each * (0.2 if self.procedure.tails else 1)

    def _chunks(self, sizes: Floats, cut: float, of_width: bool) -> Iterator[tuple[Floats, Blocks]]:
        step = max(int(0.2 * _AT_ONCE / self.cost(sizes.max(), cut, of_width)), 1) if len(sizes) > 1 else 1
        with track(len(sizes), "sizes") as advance:
            for start in range(0, len(sizes), step):
                yield sizes[start : start + step], self.sizing.blocks(sizes[start : start + step], cut)
                advance(min(step, len(sizes) - start))

    def power(self, sizes: Floats, cut: float = EXACT) -> Floats:
        """For each size, the probability of the successes among the outcomes summed, and that of all of those."""
        parts = []
        for some, blocks in self._chunks(sizes, cut, of_width=False):
            smooth, sums = self._is_smooth(blocks)[0], np.zeros((2, len(some)))
            for chosen, way in ((smooth, self._by_boundary), (~smooth, self._by_table)):
                if chosen.any():
                    sums += way(some, blocks.chosen(chosen), cut)
            parts.append(sums)
        return np.hstack(parts)

    def width(self, sizes: Floats, cut: float = EXACT) -> Floats:
        """For each size: the mean of the finite widths, the probability of an infinite width, and that of no width."""
        parts = []
        for some, blocks in self._chunks(sizes, cut, of_width=True):
            owner, rows, probability = self._outcomes(some, blocks, cut, self._steps(blocks))
            widths = self.widths(rows)
            bounded = np.isfinite(widths)
            terms = np.where(bounded, widths, 0) * probability, bounded * probability, ~bounded * probability
            total, finite, infinite = (np.bincount(owner, each, len(some)) for each in terms)
            zero_width = np.bincount(owner, (widths == 0) * probability, len(some))
            parts.append([np.where(finite > 0, total / np.maximum(finite, 1e-300), np.nan), infinite, zero_width])
        return np.hstack(parts)
