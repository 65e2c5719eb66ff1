"""A method's power or mean width at many sizes at once is a sum over the likely outcomes.

An outcome is two independent counts (x1, x2) within a block of the design. Its probability is
P = weight f(x1; n1, p1) f(x2; n2, p2), where f is binomial, or Poisson if n is infinite. At each size,

    power = sum of P over the outcomes that reject the null on the side of the truth,
    mean width = (sum of P w) / (sum of P), over the outcomes whose width w is finite.

The argument `cut` says how unlikely an outcome must be for the sums to skip it.
"""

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
from ...numerics.coverage.outcomes import count_variance, likely_outcomes

EXACT = 1e-11
"""This value of `cut` leaves an error under 1e-9."""
_SMOOTH_VARIANCE = 50.0  # From this variance, a count's likely values are all far from its ends.
_CHUNK_COST = 2e5  # nominal microseconds for the sizes that are summed together


def _first_true(low: Floats, high: Floats, holds: Callable[[Ints, Floats], Mask]) -> Floats:
    """Bisect, for each entry, for the least whole number above `low` at which `holds(entries, numbers)` is true.

    The condition is taken to be true at `high`.
    """
    low = low.copy()
    high = high.copy()
    while len(active := np.flatnonzero(high - low > 1)):
        middle = np.floor((low[active] + high[active]) / 2)
        found = holds(active, middle)
        low[active] = np.where(found, low[active], middle)
        high[active] = np.where(found, middle, high[active])
    return high


def _at_least(k: Floats, n: Floats, p: Floats) -> Floats:
    """Return P(X >= k), which is I_p(k, n - k + 1) for a binomial and the regularized gamma P(k, p) for a Poisson."""
    from scipy.special import betainc, gammainc

    if np.isinf(n).all():
        return gammainc(k, p)
    return betainc(k, n - k + 1, p)


def _variances(blocks: Blocks) -> Floats:
    """Return the variances of x1 and of x2, as two rows with an entry for each block."""
    return count_variance(np.array([blocks.n1, blocks.n2]), np.array([blocks.p1, blocks.p2]))


def _likely_counts(blocks: Blocks, cut: float, steps: Floats | int = 1) -> Floats:
    """List the likely outcomes, as four rows: the block's index, x1, x2 and the probability within the block.

    A block's cut is multiplied by the weight of the heaviest block of its size over its own weight, so an unlikely
    block skips more. `steps` has a row for each block, with the strides at which to take x1 and x2.
    """
    heaviest = np.zeros(blocks.owner.max() + 1)
    np.maximum.at(heaviest, blocks.owner, blocks.weight)
    cuts = np.minimum(cut * heaviest[blocks.owner] / blocks.weight, 0.5)
    strides = np.full((len(cuts), 2), steps, float)
    return likely_outcomes(np.column_stack([blocks.n1, blocks.n2, blocks.p1, blocks.p2, cuts, strides]))


class Outcomes(NamedTuple):
    """Each likely outcome of several sizes has the index of its size, its row and its probability."""

    owner: Ints
    rows: Floats
    probability: Floats


@dataclass(frozen=True, kw_only=True)
class OutcomeSums:
    """The power and the width of one method in one design are summed by this class."""

    kind: Kind
    sizing: Sizing
    measure: Measure
    procedure: Procedure
    options: Mapping[str, Any]
    level: float
    alternative: str
    null: float
    side: int
    """The side is 1 if the study is to show an effect above `null`, and -1 if below."""

    def limits(self, rows: Floats) -> Floats:
        """Return the lower and the upper limits, as two rows of one array."""
        found = limits(self.kind, rows, self.measure, self.procedure, self.level, self.alternative, self.options)
        return np.array([found.lower, found.upper])

    def widths(self, rows: Floats) -> Floats:
        """Return each interval's width, which is log(upper / lower) for a ratio and upper - lower otherwise."""
        lower, upper = self.limits(rows)
        with np.errstate(all="ignore"):
            width = np.log(upper / lower) if self.measure.is_ratio else upper - lower
            return np.where(lower == upper, 0.0, width)

    def succeeds(self, rows: Floats) -> Mask:
        """Say which outcomes reject the null on `side`, by the method's test if it has one, or else by its limits."""
        if self.procedure.tails:
            tail = checks.tail(self.level, self.alternative)
            above, below = rejects(self.kind, rows, self.measure.name, self.procedure, self.null, tail, self.options)
            return below if self.side < 0 else above
        lower, upper = self.limits(rows)
        nearer_limit = upper if self.side < 0 else lower
        return self.side * (nearer_limit - self.null) > 0

    def _outcomes(self, sizes: Floats, blocks: Blocks, cut: float, steps: Floats | int = 1) -> Outcomes:
        """List the likely outcomes as the kind's rows, with probabilities that include their blocks' weights."""
        which, x1, x2, probability = _likely_counts(blocks, cut, steps)
        which = which.astype(np.intp)
        owner = blocks.owner[which]
        rows = self.sizing.rows(sizes[owner], blocks.n1[which], blocks.n2[which], x1, x2)
        return Outcomes(owner, rows, probability * blocks.weight[which])

    def _ordering(self, rows: Floats) -> Floats | None:
        """Return the statistic by which the method's test orders the outcomes, or None if there is none."""
        if not self.procedure.ordered_by:
            return None
        return self.procedure.ordered_by(rows, self.measure.name, self.null, **self.options)

    def _by_table(self, sizes: Floats, blocks: Blocks, cut: float) -> Floats:
        """Sum the power by testing each likely outcome, and return the two rows that `power` describes.

        If the test orders the outcomes by a statistic, its rejection region is a tail of that order. The outcomes of
        each size are then sorted, and one bisection finds where the tail begins.
        """
        owner, rows, probability = self._outcomes(sizes, blocks, cut)
        if (statistic := self._ordering(rows)) is None:
            success = self.succeeds(rows)
        else:
            order = np.lexsort([np.nan_to_num(self.side * statistic, nan=-np.inf), owner])
            owner = owner[order]
            rows = rows[order]
            probability = probability[order]
            starts = np.searchsorted(owner, np.arange(len(sizes) + 1)).astype(float)
            cut_off = _first_true(starts[:-1] - 1, starts[1:], lambda _, at: self.succeeds(rows[at.astype(int)]))
            success = np.arange(len(owner)) >= cut_off[owner]
        return np.array([np.bincount(owner, weights, len(sizes)) for weights in (probability * success, probability)])

    def _by_boundary(self, sizes: Floats, blocks: Blocks, cut: float) -> Floats:
        """Sum the power along the boundary of the rejection region, and return the two rows that `power` describes.

        Far from the ends of its range, success is monotone in x1. So for each likely x2, a bisection within 8 standard
        deviations (and 10) of the mean of x1 finds the count k(x2) at which the decision changes. Above the null,
        power = sum over x2 of P(x2) P(X1 >= k(x2)); below the null, the last factor is P(X1 < k(x2)).
        """
        second_count_only = blocks._replace(n1=np.zeros_like(blocks.p1), p1=0 * blocks.p1)
        which, _, x2, probability = _likely_counts(second_count_only, cut)
        block = blocks.chosen(which.astype(np.intp))  # one entry for each x2
        mean = np.where(np.isinf(block.n1), 1, block.n1) * block.p1
        half_range = 8 * np.sqrt(count_variance(block.n1, block.p1)) + 10

        def is_past_boundary(at: Ints, x1: Floats) -> Mask:
            rows = self.sizing.rows(sizes[block.owner[at]], block.n1[at], block.n2[at], x1, x2[at])
            return self.succeeds(rows) == (self.side > 0)

        lowest = np.maximum(np.floor(mean - half_range), 0)
        highest = np.minimum(np.ceil(mean + half_range), block.n1)
        k = _first_true(lowest, highest, is_past_boundary)
        above = _at_least(k, block.n1, block.p1)
        success = above if self.side > 0 else 1 - above
        probability = probability * block.weight
        return np.array(
            [np.bincount(block.owner, weights, len(sizes)) for weights in (probability * success, probability)]
        )

    def _is_smooth(self, blocks: Blocks) -> Mask:
        """Say where the limits vary smoothly with x1 and with x2, as two rows with an entry for each block.

        Exact unconditional limits and resampled limits are jagged, however large the counts.
        """
        is_jagged = bool(self.procedure.method.max_group) or self.procedure.resamples
        return (_variances(blocks) >= _SMOOTH_VARIANCE) & (not is_jagged)

    def _steps(self, blocks: Blocks) -> Floats:
        """Return the strides at which to take x1 and x2 for a mean width, as two rows with an entry for each block.

        A smooth function that is summed at steps of a third of a standard deviation has an error far below 1e-12.
        """
        sd = np.sqrt(_variances(blocks))
        return np.where(self._is_smooth(blocks), np.floor(sd / 3), 1)

    def cost(self, size: float, cut: float, for_width: bool) -> float:
        """Estimate the nominal microseconds that the power, or the mean width, takes at one size.

        The cost decides how many sizes are tried. It is counted and not timed, so every machine gives the same plan.
        """
        blocks = self.sizing.blocks(np.array([size], float), cut)
        sd = np.sqrt(_variances(blocks))
        # A normal density falls to `cut` times its peak at sqrt(-2 log cut) standard deviations from its mean.
        spans = 1 + 1.8 * math.sqrt(-2 * math.log(cut)) * sd
        row_cost = self.procedure.cost_of(self.measure.name, size * max(self.sizing.ratio, 1), self.options)
        if for_width:
            return float((spans / self._steps(blocks)).prod(axis=0).sum() * row_cost)
        bisections = np.log2(16 * sd[0] + 20) + 3  # `_by_boundary` tries about this many values of x1.
        spans[0] = np.where(self._is_smooth(blocks)[0], bisections, spans[0])
        tables = float(spans.prod(axis=0).sum())
        if self._ordering(np.empty((0, len(self.kind.columns)))) is not None:
            return 0.3 * tables + math.log2(tables + 1) * row_cost / 15
        if self.procedure.tails:  # One test is cheaper than two limits.
            return tables * row_cost * 0.2
        return tables * row_cost

    def _chunks(self, sizes: Floats, cut: float, for_width: bool) -> Iterator[tuple[Floats, Blocks]]:
        """Yield the sizes a few at a time with their blocks, to bound the memory and to show progress."""
        step = 1
        if len(sizes) > 1:
            step = max(int(_CHUNK_COST / self.cost(sizes.max(), cut, for_width)), 1)
        with track(len(sizes), "sizes") as advance:
            for start in range(0, len(sizes), step):
                chunk = sizes[start : start + step]
                yield chunk, self.sizing.blocks(chunk, cut)
                advance(len(chunk))

    def power(self, sizes: Floats, cut: float = EXACT) -> Floats:
        """Return two rows with an entry for each size: the power, and the total probability of the outcomes summed."""
        parts = []
        for chunk, blocks in self._chunks(sizes, cut, for_width=False):
            is_smooth_in_x1, _ = self._is_smooth(blocks)
            sums = np.zeros((2, len(chunk)))
            if is_smooth_in_x1.any():
                sums += self._by_boundary(chunk, blocks.chosen(is_smooth_in_x1), cut)
            if not is_smooth_in_x1.all():
                sums += self._by_table(chunk, blocks.chosen(~is_smooth_in_x1), cut)
            parts.append(sums)
        return np.hstack(parts)

    def power_at(self, size: int) -> float:
        """Return the exact power at one size."""
        power, _ = self.power(np.array([size], float))
        return float(power[0])

    def width(self, sizes: Floats, cut: float = EXACT) -> Floats:
        """Return three rows with an entry for each size: the mean finite width, P(infinite width) and P(no width)."""
        parts = []
        for chunk, blocks in self._chunks(sizes, cut, for_width=True):
            owner, rows, probability = self._outcomes(chunk, blocks, cut, self._steps(blocks).T)
            widths = self.widths(rows)
            is_bounded = np.isfinite(widths)
            total = np.bincount(owner, np.where(is_bounded, widths, 0) * probability, len(chunk))
            bounded = np.bincount(owner, is_bounded * probability, len(chunk))
            unbounded = np.bincount(owner, ~is_bounded * probability, len(chunk))
            zero_width = np.bincount(owner, (widths == 0) * probability, len(chunk))
            mean_width = np.where(bounded > 0, total / np.maximum(bounded, 1e-300), np.nan)
            parts.append([mean_width, unbounded, zero_width])
        return np.hstack(parts)
