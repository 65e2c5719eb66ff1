"""This module lists the likely outcomes of binomial samples, and averages a method's misses over the true risks.

The averages are integrals, and need no grid of truths. As a function of the risk p, the probability of x events in n
is a beta density:

    Binomial(x; n, p) = Beta(p; x + 1, n - x + 1) / (n + 1).

So one table's probability, integrated over the risks at which its interval misses, is a probability of independent
beta variables. The mean miss in a region is the sum of these over the tables, divided by the region's area.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.checks import Floats, Ints
from ...core.designs import CUT, Extremes, OutcomeBlock
from ...numerics.compiling.threads import map_rows
from ...numerics.coverage.regions import cell_masses
from ...numerics.tools.binomial import likely_counts, probabilities
from ...numerics.tools.restricted import DIFFERENCE
from .extremes import block_shapes, worst_at_jumps
from .scales import CONTRAST_OF, SWAPPED, to_working

_ROWS = 20_000  # tables for one call of the kernel, which bounds the memory
_NEGLIGIBLE = 1e-9


def split_blocks(n: int, share: Floats, p1: Floats, p2: Floats) -> Iterator[OutcomeBlock]:
    """Yield a block of outcomes for each likely size n1 ~ Binomial(n, share) of the first of two groups.

    `share` and the groups' risks `p1` and `p2` have one entry for each scenario.
    """
    first, last = likely_counts(n, share, CUT)
    n1 = int(first.min())
    while n1 <= last.max():
        which = np.flatnonzero((first <= n1) & (n1 <= last))
        if not len(which):  # skip to the next size that some scenario can reach
            n1 = int(first[first > n1].min())
            continue
        (weight,) = map_rows(probabilities, np.column_stack(np.broadcast_arrays(n1, n, share[which])), 1)
        cut = np.minimum(CUT / (weight * (last - first + 1)[which]), 0.01)  # an unlikely split may skip more
        yield OutcomeBlock(n1, n - n1, which, p1[which], p2[which], weight, cut)
        n1 += 1


def _integrals(x: Floats, rest: Floats, edges: Floats) -> Floats:
    """Integrate Binomial(x; x + rest, p) over p, with a row for each x and a column for each gap between `edges`."""
    from scipy.special import betainc

    distinct, which = np.unique(x + 1j * rest, return_inverse=True)
    x = distinct.real[:, None]
    rest = distinct.imag[:, None]
    integrals = np.diff(betainc(x + 1, rest + 1, edges), axis=1) / (x + rest + 1)
    return integrals[which]


def _agree(ends: Floats, others: Floats) -> bool:
    return np.allclose(ends, others, rtol=0, atol=1e-7)


def as_contrast(measure: str, limit: Floats, exposure: Floats | float) -> Floats:
    """Convert a limit of a measure to a limit of the difference, log ratio or log odds ratio on which it is built.

    With e the share exposed, RD = PAR / e and log RR = log(1 + PAF / (1 - PAF) / e).
    """
    with np.errstate(all="ignore"):
        if measure == "paf":
            return np.log1p(np.maximum(np.expm1(to_working(measure, limit)) / exposure, -1))
        return limit / exposure if measure == "par" else to_working(measure, limit)


@dataclass(frozen=True)
class Binomials:
    """This sample space holds the tables that have any probability while the risks are within `risks`.

    The design is two groups of `n1` and `n2`, one group of `n1` if `n2` is 0, or a cross-section of `n1` if `n2` is
    None. In a cross-section the share exposed is `exposure`. If that is None, the share is uniform and has regions too.
    """

    n1: int
    n2: int | None
    risks: tuple[float, float] = (0.0, 1.0)
    exposure: float | None = None
    second_risks: tuple[float, float] | None = None
    """The second group's risk may have a range of its own, which `extremes` heeds and the averages do not."""

    @property
    def box(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Return the range of each group's risk."""
        return self.risks, self.second_risks or self.risks

    @cached_property
    def blocks(self) -> Floats:
        """Return a row (n1, n2, probability, first x1, last x1, first x2, last x2) for each pair of group sizes.

        If the share exposed is uniform, the probability is left at 1, and `mean_miss` integrates over the share.
        """
        sizes = np.array([[self.n1, self.n2 or 0]], float)
        weight = np.ones(1)
        if self.n2 is None:
            from scipy.special import gammaln, xlogy

            sizes = np.column_stack([np.arange(self.n1 + 1.0), np.arange(self.n1, -1.0, -1)])
            weight = np.ones(len(sizes))
            if (e := self.exposure) is not None:  # the number exposed is Binomial(n1, e)
                weight = np.exp(gammaln(self.n1 + 1) + (xlogy(sizes, [e, 1 - e]) - gammaln(sizes + 1)).sum(axis=1))
        ends = []
        for n, (least_risk, greatest_risk) in zip(sizes.T, self.box):
            first, _ = likely_counts(n, least_risk, _NEGLIGIBLE)
            _, last = likely_counts(n, greatest_risk, _NEGLIGIBLE)
            ends += [first, last]
        return np.column_stack([sizes, weight, *ends])[weight > _NEGLIGIBLE]

    @property
    def size(self) -> int:
        heights, widths = block_shapes(self.blocks)
        return int((heights * widths).sum())

    @cached_property
    def _outcomes(self) -> Floats:
        """Return a row (a, b, c, d, its block's probability) for each table."""
        parts = []
        for n1, n2, weight, first1, last1, first2, last2 in self.blocks:
            a, c = np.mgrid[first1 : last1 + 1, first2 : last2 + 1].reshape(2, -1)
            parts.append(np.column_stack([a, n1 - a, c, n2 - c, np.full(len(a), weight)]))
        return np.vstack(parts)

    @property
    def cells(self) -> Floats:
        """Return a row (a, b, c, d) for each table, block by block, with c varying fastest."""
        return self._outcomes[:, :4]

    @property
    def rows(self) -> Floats:
        return self.cells[:, :2] if self.n2 == 0 else self.cells

    @property
    def default_regions(self) -> int:
        return 10 if self.n2 == 0 else 5

    def mirrors(self, measure: str) -> dict[str, Ints]:
        """Find which exchanges, of the `outcomes` or of the `groups`, negate the contrast and keep this space.

        Each exchange is returned as the index of every table's mirror image.
        """
        if not self.n2 or measure not in ("rd", "rr", "or"):
            return {}
        _, _, _, first1, last1, first2, last2 = self.blocks[0]
        indices = np.arange(self.size).reshape(int(last1 - first1 + 1), -1)
        has_centred_risks = all(sum(risks) == 1 for risks in self.box)
        has_centred_counts = first1 + last1 == self.n1 and first2 + last2 == self.n2
        found = {}
        if has_centred_risks and has_centred_counts and measure != "rr":
            found["outcomes"] = indices.ravel()[::-1]
        if self.n1 == self.n2 and self.box[0] == self.box[1]:
            found["groups"] = indices.T.ravel()
        return found

    def _mirror(self, measure: str, lower: Floats, upper: Floats) -> str | None:
        """Name an exchange that turns these lower limits into the upper ones, if there is one."""
        low, high = (as_contrast(measure, limit, 1.0) for limit in (lower, upper))
        return next((name for name, order in self.mirrors(measure).items() if _agree(low[order], -high)), None)

    def _twins(self, measure: str, *limits: Floats) -> Ints | None:
        """Return the index of each table's twin (d, c, b, a), or None unless all twins have equal `limits`."""
        mirrors = self.mirrors(measure)
        if len(mirrors) < 2:
            return None
        twins = mirrors["groups"][mirrors["outcomes"]]
        contrasts = [as_contrast(measure, limit, 1.0) for limit in limits]
        if all(_agree(each[twins], each) for each in contrasts):
            return twins
        return None

    def symmetric_limits(self, measure: str, limits_of: Callable[[Floats], Sequence[Any]]) -> Floats:
        """Return every table's limits, for a method whose interval is mirrored when the table is.

        Among a table's mirror images, only the one with the least index is passed to `limits_of`.
        """
        images = [np.arange(self.size)]
        is_negated = [False]
        for order in self.mirrors(measure).values():
            images += [order[each] for each in images]
            is_negated += [not each for each in is_negated]
        computed, source = np.unique(np.min(images, axis=0), return_inverse=True)
        lower_and_upper = np.array(limits_of(self.rows[computed])[:2])
        found = lower_and_upper[:, source]
        with np.errstate(divide="ignore"):
            negated = -found[::-1] if measure == "rd" else 1 / found[::-1]
        source_is_negated = np.array(is_negated)[np.argmin(images, axis=0)]
        return np.where(source_is_negated, negated, found)

    def extremes(self, measure: str, lower: Floats, upper: Floats) -> Extremes:
        """Find the largest probabilities of a miss over the range of risks, given every table's limits."""
        limits = np.array([as_contrast(measure, limit, self.share_exposed) for limit in (lower, upper)])
        second_risks = (0.0, 0.0) if self.n2 == 0 else self.box[1]  # one proportion is its difference from 0
        box = np.array([*self.risks, *second_risks])
        is_mirrored = bool(self._mirror(measure, lower, upper))
        twins = self._twins(measure, lower, upper)
        kind = CONTRAST_OF.get(measure, DIFFERENCE)
        return worst_at_jumps(kind, box, self.blocks, self.cells, limits, is_mirrored, twins)

    @property
    def share_exposed(self) -> float:
        return self.exposure or self.n1 / (self.n1 + (self.n2 or 0))

    def weights(self) -> Floats:
        """Return each table's probability, averaged over the risks."""
        a, b, c, d, weight = self._outcomes.T
        edges = np.array(self.risks)
        return weight * (_integrals(a, b, edges) * _integrals(c, d, edges))[:, 0] / np.ptp(edges) ** 2

    def mean_misses(self, measure: str, lower: Floats, upper: Floats, regions: int) -> tuple[Floats, Floats]:
        """Return each region's mean probabilities that the interval lies above the truth, and below it."""
        high = self.mean_miss(measure, lower, True, regions)
        mirror = self._mirror(measure, lower, upper)
        if mirror == "groups":
            return high, high.T
        if mirror == "outcomes":
            return high, np.flip(high)
        return high, self.mean_miss(measure, upper, False, regions)

    def mean_miss(self, measure: str, limit: Floats, high: bool, regions: int) -> Floats:
        """Average the probability that a lower `limit` is above the truth or, if not `high`, an upper one below.

        The axes of the result are the regions of p1, of p2 and of the share exposed, as far as the design has them.
        """
        edges = np.linspace(*self.risks, regions + 1)
        if self.n2 == 0:
            return self._mean_miss_of_one_group(limit, high, edges)
        a, b, c, d, weight = self._outcomes.T
        scale = weight / ((a + b + 1) * (c + d + 1) * np.diff(edges)[0] ** 2)

        def summed(which: Ints, exposure: float, factors: Floats) -> Floats:
            """Sum the misses of the tables `which`, once for each column of `factors`, as [p1, p2, column]."""
            t = as_contrast(measure, limit[which], exposure)
            cells = self.cells[which]
            if not high:  # an upper limit is the negated lower limit of the exchanged groups
                cells = cells[:, SWAPPED]
                t = -t
            rows = np.column_stack([cells, t])
            total = np.zeros((regions**2, factors.shape[1]))
            for at in range(0, len(rows), _ROWS):
                masses = map_rows(cell_masses, rows[at : at + _ROWS], regions**2, CONTRAST_OF[measure], edges)
                total += masses @ (scale[which, None] * factors)[at : at + _ROWS]
            by_region = total.reshape(regions, regions, -1)
            return by_region if high else by_region.swapaxes(0, 1)

        everything = np.arange(len(a))
        if (twins := self._twins(measure, limit)) is not None:
            # A table misses at (p1, p2) as its twin does at (1 - p2, 1 - p1). One that is its own twin counts half.
            which = np.flatnonzero(everything <= twins)
            half = summed(which, 1.0, np.where(which == twins[which], 0.5, 1.0)[:, None])[..., 0]
            from_twins = np.flip(half).T
            return half + from_twins
        if self.n2 is not None or self.exposure is not None:
            return summed(everything, self.share_exposed, np.ones((len(a), 1)))[..., 0]
        if measure in ("par", "paf"):
            return self._averaged_over_exposure(summed, regions)
        # The other measures do not depend on the share exposed, so it is integrated out of the group sizes alone.
        mean_chance_of_sizes = _integrals(a + b, c + d, np.linspace(0, 1, regions + 1)) * regions
        return summed(everything, 1.0, mean_chance_of_sizes)

    def _mean_miss_of_one_group(self, limit: Floats, high: bool, edges: Floats) -> Floats:
        """Integrate each count's probability over the part of each region that its `limit` excludes, and average."""
        from scipy.special import betainc

        x, rest = self.rows.T
        excluded = np.minimum(edges, limit[:, None]) if high else np.maximum(edges, limit[:, None])
        cumulative = betainc(x[:, None] + 1, rest[:, None] + 1, excluded).sum(axis=0)
        return np.diff(cumulative) / (self.n1 + 1) / np.diff(edges)

    def _averaged_over_exposure(self, summed: Callable[[Ints, float, Floats], Floats], regions: int) -> Floats:
        """Average the sums of `mean_miss` over each region of the share exposed e, by Gauss-Legendre quadrature."""
        a, b, c, d = self.cells.T
        out = np.zeros((regions,) * 3)
        nodes, node_weights = np.polynomial.legendre.leggauss(max(6, math.ceil(5 * math.sqrt(self.n1) / regions)))
        coefficients = np.array([math.comb(self.n1, k) for k in range(self.n1 + 1)], float)
        ways = coefficients[(a + b).astype(int)]
        for region in range(regions):
            for e, node_weight in zip((region + (nodes + 1) / 2) / regions, node_weights / 2):
                chance_of_sizes = ways * e ** (a + b) * (1 - e) ** (c + d)
                which = np.flatnonzero(chance_of_sizes > 1e-7)
                out[..., region] += node_weight * summed(which, e, chance_of_sizes[which, None])[..., 0]
        return out
