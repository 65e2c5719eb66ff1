"""A whole sample space, and a method's misses averaged over equal regions of the true probabilities."""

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
from .extremes import worst_at_jumps
from .scales import CONTRAST_OF, SWAPPED, to_working

_ROWS = 20_000


def split_blocks(n: int, share: Floats, p1: Floats, p2: Floats) -> Iterator[OutcomeBlock]:
    """One sample of n, which falls into the first group with probability `share`: a block for each likely split."""
    first, last = likely_counts(n, share, CUT)
    n1 = int(first.min())
    while n1 <= last.max():
        if len(which := np.flatnonzero((first <= n1) & (n1 <= last))):
            (weight,) = map_rows(probabilities, np.column_stack(np.broadcast_arrays(n1, n, share[which])), 1)
            cut = np.minimum(CUT / (weight * (last - first + 1)[which]), 0.01)  # an unlikely split may skip more
            yield OutcomeBlock(n1, n - n1, which, p1[which], p2[which], weight, cut)
        n1 = n1 + 1 if len(which) else int(first[first > n1].min())


def _integrals(x: Floats, rest: Floats, edges: Floats) -> Floats:
    """[outcome, interval]: the binomial probability, integrated over p between the edges."""
    from scipy.special import betainc

    pairs, which = np.unique(x + 1j * rest, return_inverse=True)
    x, rest = pairs.real[:, None], pairs.imag[:, None]
    return (np.diff(betainc(x + 1, rest + 1, edges), axis=1) / (x + rest + 1))[which]


def _agree(ends: Floats, others: Floats) -> bool:
    return np.allclose(ends, others, rtol=0, atol=1e-7)


def as_contrast(measure: str, limit: Floats, exposure: Floats | float) -> Floats:
    """A limit as one of the risk difference or of the log ratio on which its measure is built."""
    with np.errstate(all="ignore"):
        if measure == "paf":
            return np.log1p(np.maximum(np.expm1(to_working(measure, limit)) / exposure, -1))
        return limit / exposure if measure == "par" else to_working(measure, limit)


@dataclass(frozen=True)
class Binomials:
    """The tables of two groups, of one group (`n2` is 0) or of a cross-section (`n2` is None) that have any
    probability when the risks are within `risks`.

    In a cross-section the share exposed is `exposure`, or if that is None, it is uniform and has its own regions.
    """

    n1: int
    n2: int | None
    risks: tuple[float, float] = (0.0, 1.0)
    exposure: float | None = None
    second_risks: tuple[float, float] | None = None
    """A range of its own for the second group. Only the search for the least coverage takes that."""

    @property
    def box(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The range of each group's risk."""
        return self.risks, self.second_risks or self.risks

    @cached_property
    def blocks(self) -> Floats:
        """Rows (n1, n2, probability, first x1, last x1, first x2, last x2), one for each pair of group sizes."""
        sizes, weight = np.array([[self.n1, self.n2 or 0]], float), np.ones(1)
        if self.n2 is None:
            from scipy.special import gammaln, xlogy

            sizes = np.column_stack([np.arange(self.n1 + 1.0), np.arange(self.n1, -1.0, -1)])
            weight = np.ones(len(sizes))
            if (e := self.exposure) is not None:
                weight = np.exp(gammaln(self.n1 + 1) + (xlogy(sizes, [e, 1 - e]) - gammaln(sizes + 1)).sum(axis=1))
        ends = [likely_counts(n, p, 1e-9)[end] for n, risks in zip(sizes.T, self.box) for end, p in enumerate(risks)]
        return np.column_stack([sizes, weight, *ends])[weight > 1e-9]

    @property
    def size(self) -> int:
        return int(((self.blocks[:, 4] - self.blocks[:, 3] + 1) * (self.blocks[:, 6] - self.blocks[:, 5] + 1)).sum())

    @cached_property
    def _outcomes(self) -> Floats:
        parts = []
        for n1, n2, weight, first1, last1, first2, last2 in self.blocks:
            a, c = np.mgrid[first1 : last1 + 1, first2 : last2 + 1].reshape(2, -1)
            parts.append(np.column_stack([a, n1 - a, c, n2 - c, np.full(len(a), weight)]))
        return np.vstack(parts)

    @property
    def cells(self) -> Floats:
        """The events and non-events of both groups: block by block, with x2 varying fastest."""
        return self._outcomes[:, :4]

    @property
    def rows(self) -> Floats:
        return self.cells[:, :2] if self.n2 == 0 else self.cells

    @property
    def default_regions(self) -> int:
        return 10 if self.n2 == 0 else 5

    def mirrors(self, measure: str) -> dict[str, Ints]:
        """The exchanges that negate the contrast and leave this space as it is, each as a reordering of the tables."""
        if not self.n2 or measure not in ("rd", "rr", "or"):
            return {}
        (_, _, _, first1, last1, first2, last2), found = self.blocks[0], {}
        places = np.arange(self.size).reshape(int(last1 - first1 + 1), -1)
        is_centred = all(sum(risks) == 1 for risks in self.box) and (first1 + last1, first2 + last2) == (
            self.n1,
            self.n2,
        )
        if is_centred and measure != "rr":
            found["outcomes"] = places.ravel()[::-1]
        if self.n1 == self.n2 and self.box[0] == self.box[1]:
            found["groups"] = places.T.ravel()
        return found

    def _mirror(self, measure: str, lower: Floats, upper: Floats) -> str | None:
        """An exchange that turns these lower limits into the upper ones."""
        low, high = (as_contrast(measure, limit, 1.0) for limit in (lower, upper))
        return next((name for name, order in self.mirrors(measure).items() if _agree(low[order], -high)), None)

    def _twins(self, measure: str, *limits: Floats) -> Ints | None:
        """Each table with both its groups and its outcomes exchanged, if that leaves these limits as they are."""
        if len(mirrors := self.mirrors(measure)) < 2:
            return None
        twins, ends = mirrors["groups"][mirrors["outcomes"]], [as_contrast(measure, limit, 1.0) for limit in limits]
        return twins if all(_agree(each[twins], each) for each in ends) else None

    def symmetric_limits(self, measure: str, limits_of: Callable[[Floats], Sequence[Any]]) -> Floats:
        """Of every table, by a method that treats groups and outcomes alike. Mirror images are not computed."""
        images, is_negated = [np.arange(self.size)], [False]
        for order in self.mirrors(measure).values():
            images, is_negated = (
                images + [order[each] for each in images],
                is_negated + [not each for each in is_negated],
            )
        computed, source = np.unique(np.min(images, axis=0), return_inverse=True)
        found = np.array(limits_of(self.rows[computed])[:2])[:, source]
        with np.errstate(divide="ignore"):
            negated = -found[::-1] if measure == "rd" else 1 / found[::-1]
        return np.where(np.array(is_negated)[np.argmin(images, axis=0)], negated, found)

    def extremes(self, measure: str, lower: Floats, upper: Floats) -> Extremes:
        ends = np.array([as_contrast(measure, limit, self.share_exposed) for limit in (lower, upper)])
        box = np.array([*self.risks, *((0.0, 0.0) if self.n2 == 0 else self.box[1])])
        is_mirrored, twins = bool(self._mirror(measure, lower, upper)), self._twins(measure, lower, upper)
        kind = CONTRAST_OF.get(measure, DIFFERENCE)
        return worst_at_jumps(kind, box, self.blocks, self.cells, ends, is_mirrored, twins)

    @property
    def share_exposed(self) -> float:
        return self.exposure or self.n1 / (self.n1 + (self.n2 or 0))

    def weights(self) -> Floats:
        """Each table's probability, averaged over the risks."""
        a, b, c, d, weight = self._outcomes.T
        edges = np.array(self.risks)
        return weight * (_integrals(a, b, edges) * _integrals(c, d, edges))[:, 0] / np.ptp(edges) ** 2

    def mean_misses(self, measure: str, lower: Floats, upper: Floats, regions: int) -> tuple[Floats, Floats]:
        high = self.mean_miss(measure, lower, True, regions)
        if mirror := self._mirror(measure, lower, upper):
            return high, high.T if mirror == "groups" else np.flip(high)
        return high, self.mean_miss(measure, upper, False, regions)

    def mean_miss(self, measure: str, limit: Floats, high: bool, regions: int) -> Floats:
        """The mean probability that the lower limits lie above the truth or, if not `high`, the upper ones below.

        The axes are the regions of p1, of p2 and of the share exposed, as far as the design has them.
        """
        edges = np.linspace(*self.risks, regions + 1)
        a, b, c, d, weight = self._outcomes.T
        if self.n2 == 0:
            from scipy.special import betainc

            cut = np.minimum(edges, limit[:, None]) if high else np.maximum(edges, limit[:, None])
            return np.diff(betainc(a[:, None] + 1, b[:, None] + 1, cut).sum(axis=0)) / (self.n1 + 1) / np.diff(edges)
        scale = weight / ((a + b + 1) * (c + d + 1) * np.diff(edges)[0] ** 2)

        def summed(which: Ints, exposure: float, by: Floats) -> Floats:
            t = as_contrast(measure, limit[which], exposure)
            rows = np.column_stack([self.cells[which], t] if high else [self.cells[which][:, SWAPPED], -t])
            total = np.zeros((regions**2, by.shape[1]))
            for at in range(0, len(rows), _ROWS):
                masses = map_rows(cell_masses, rows[at : at + _ROWS], regions**2, CONTRAST_OF[measure], edges)
                total += masses @ (scale[which, None] * by)[at : at + _ROWS]
            return total.reshape(regions, regions, -1).swapaxes(0, 0 if high else 1)

        everything = np.arange(len(a))
        if (twins := self._twins(measure, limit)) is not None:  # they stand at (1 - p2, 1 - p1)
            which = np.flatnonzero(everything <= twins)
            half = summed(which, 1.0, np.where(which == twins[which], 0.5, 1.0)[:, None])[..., 0]
            return half + np.flip(half).T
        if self.n2 is not None or self.exposure is not None:
            return summed(everything, self.share_exposed, np.ones((len(a), 1)))[..., 0]
        if measure not in ("par", "paf"):
            return summed(everything, 1.0, _integrals(a + b, c + d, np.linspace(0, 1, regions + 1)) * regions)
        out = np.zeros((regions,) * 3)
        nodes, node_weights = np.polynomial.legendre.leggauss(max(6, math.ceil(5 * math.sqrt(self.n1) / regions)))
        ways = np.array([math.comb(self.n1, k) for k in range(self.n1 + 1)], float)[(a + b).astype(int)]
        for region in range(regions):
            for e, node_weight in zip((region + (nodes + 1) / 2) / regions, node_weights / 2):
                chance = ways * e ** (a + b) * (1 - e) ** (c + d)
                which = np.flatnonzero(chance > 1e-7)
                out[..., region] += node_weight * summed(which, e, chance[which, None])[..., 0]
        return out
