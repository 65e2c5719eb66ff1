"""A sample space whose mean misses come from a lattice of truths, and whose least coverage from a search.

Coverage jumps where the truth crosses an outcome's limit, and is least just beyond one. For each limit the search
starts where that outcome is likeliest, and from the worst of those it climbs over the nuisance parameters. What it
reports is the coverage at a point, so the true least can only be lower.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...core.checks import Floats
from ...core.designs import Extremes

Box = tuple[tuple[float, float], tuple[float, float]]
"""The range of each group's parameter."""
_IN_A_REGION = 2048  # lattice points, which give a mean miss to about 1e-4
_LARGEST_JUMPS, _OTHER_JUMPS, _CLIMBS, _NEIGHBOURS = 4000, 4000, 100, 150


def lattice(count: int, dimensions: int) -> Floats:
    """Evenly spread points of the unit cube: multiples of the powers of a generalised golden ratio."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(count)[:, None] / ratio ** np.arange(1.0, dimensions + 1)) % 1


def between(low: Floats | float, high: Floats | float, place: Floats) -> Floats:
    """From 0 to 1 along a range, more finely near its ends; NaN if the range is empty."""
    value = low + (high - low) * np.sin(np.pi / 2 * place) ** 2
    return np.where(low <= high + 1e-12 * np.abs(high), value, np.nan)


def _climb(height: Callable[[Floats], Floats], start: Floats, step: float, rounds: int) -> Floats:
    """A compass search in the unit cube, from each row of `start` at once. `height` keeps leading axes."""
    moves, best = np.array(list(itertools.product((0, -1, 1), repeat=start.shape[1])), float), start
    for _ in range(rounds if start.shape[1] else 0):
        tried = np.clip(best + step * moves[:, None], 0, 1)
        best, step = tried[np.nan_to_num(height(tried), nan=-np.inf).argmax(axis=0), np.arange(len(start))], step * 0.65
    return best


class SearchedSpace:
    """A subclass adds `size`, `rows` and `weights`, and the methods below. A point is a row of true parameters."""

    axes: ClassVar[int] = 2
    """The groups, each of whose parameters has its own regions."""
    nuisances: ClassVar[int]
    """The parameters that are free once the measure is fixed."""
    default_regions: ClassVar[int] = 5

    @property
    def counts(self) -> Floats:
        """The random part of each outcome."""
        raise NotImplementedError

    def spread(self, unit: Floats) -> Floats:
        """The points that are uniform over the range when `unit` is uniform over the unit cube."""
        raise NotImplementedError

    def along(self, measure: str, truth: Floats, nuisance: Floats) -> Floats:
        """The points with those values of the measure, placed by coordinates from 0 to 1; NaN outside the range."""
        raise NotImplementedError

    def truth(self, measure: str, points: Floats) -> Floats:
        raise NotImplementedError

    def misses(self, lower: Floats, upper: Floats) -> Callable[[Floats], Floats]:
        """For the outcomes' limits, the function from points with their truths to the two probabilities of a miss."""
        raise NotImplementedError

    def located(self, point: Floats, worst: Floats) -> Extremes:
        raise NotImplementedError

    def mean_misses(self, measure: str, lower: Floats, upper: Floats, regions: int) -> tuple[Floats, Floats]:
        corners = np.indices((regions,) * self.axes).reshape(self.axes, -1).T
        unit = np.tile(lattice(_IN_A_REGION, self.nuisances + 1), (len(corners), 1, 1))
        unit[..., : self.axes] = (unit[..., : self.axes] + corners[:, None]) / regions
        points = self.spread(unit.reshape(-1, self.nuisances + 1))
        found = self.misses(lower, upper)(np.column_stack([points, self.truth(measure, points)]))
        high, low = found.reshape(2, *(regions,) * self.axes, -1).mean(axis=-1)
        return high, low

    def _jumps(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Truths just beyond the limits, each with its outcome. The smaller its counts, the larger the jump."""
        limits, counts = np.concatenate([lower, upper]), np.tile(self.counts, (2, 1))
        sizes = np.abs(limits)
        least = sizes[sizes > 0].min(initial=1.0)
        with np.errstate(invalid="ignore"):
            truths = limits + np.repeat([-1e-9, 1e-9], len(lower)) * np.maximum(sizes, least)
        order = np.argsort(np.log1p(counts).sum(axis=1), kind="stable")
        order = order[np.sort(np.unique(truths[order], return_index=True)[1])]
        order = order[np.isfinite(truths[order])]
        order = np.r_[order[:_LARGEST_JUMPS], order[_LARGEST_JUMPS :: max(len(order) // _OTHER_JUMPS, 1)]]
        return truths[order], counts[order]

    def extremes(self, measure: str, lower: Floats, upper: Floats) -> Extremes:
        misses, free = self.misses(lower, upper), self.nuisances
        jumps, counts = self._jumps(lower, upper)

        def missed(truth: Floats, nuisance: Floats) -> Floats:
            """The chance of any miss, of one above and of one below; -1 outside the range."""
            truth = np.broadcast_to(truth, nuisance.shape[:-1])
            rows = np.concatenate([self.along(measure, truth, nuisance), truth[..., None]], axis=-1)
            inside, found = ~np.isnan(rows).any(axis=-1), np.full((3, *truth.shape), -1.0)
            high, low = misses(rows[inside])
            found[:, inside] = high + low, high, low
            return found

        def likelihood(nuisance: Floats) -> Floats:
            """Poisson's, which is also the multinomial's where the probabilities have a fixed sum."""
            points = self.along(measure, jumps, nuisance)
            return (counts * np.log(points + 1e-300) - points).sum(axis=-1)

        def refined(truth: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
            """The worst few by each kind of miss, moved to where that is largest."""
            tops = np.argsort(-missed(truth, nuisance), axis=1)[:, :_CLIMBS]
            kind, kept = np.repeat(np.arange(3), tops.shape[1]), truth[tops.ravel()]
            return kept, _climb(lambda u: np.choose(kind, missed(kept, u)), nuisance[tops.ravel()], 0.15, 14)

        with np.errstate(all="ignore"):
            likeliest = _climb(likelihood, np.full((len(jumps), free), 0.5), 0.25, 8)
            grid = np.array(list(itertools.product(np.linspace(1e-9, 1 - 1e-9, 9), repeat=free + 1)))
            truth = np.r_[jumps, jumps, np.unique(self.truth(measure, self.spread(grid)))]
            anywhere = lattice(len(truth) - len(jumps), free) if free else np.empty((len(truth) - len(jumps), 0))
            truth, nuisance = refined(truth, np.vstack([likeliest, anywhere]))
            # The worst nuisance changes slowly, so the jumps beside the worst ones are tried with theirs.
            tops, rising = np.argsort(-missed(truth, nuisance), axis=1)[:, :6].ravel(), np.sort(np.r_[jumps, truth])
            near = np.searchsorted(rising, truth[tops])[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
            beside = rising[np.clip(near, 0, len(rising) - 1)].ravel(), np.repeat(nuisance[tops], near.shape[1], axis=0)
            truth, nuisance = refined(*beside)
            found = missed(truth, nuisance)
            worst = found[0].argmax()
            return self.located(self.along(measure, truth[worst], nuisance[worst]), np.clip(found.max(axis=1), 0, 1))
