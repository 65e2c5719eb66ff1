"""Pairs and rates take their mean misses from a lattice of truths, and their least coverage from a search.

Coverage jumps where the truth crosses an outcome's limit, and is least just beyond one. So the search fixes the measure
just beyond each limit, and tries the nuisance parameters at which that outcome is likeliest. From the worst of those
points it climbs over the nuisance parameters, and then does the same at the neighbouring jumps. What it reports is the
coverage at a point, so the true least can only be lower.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...core.checks import Floats, Ints
from ...core.designs import Extremes

Box = tuple[tuple[float, float], tuple[float, float]]
"""A box gives the least and the greatest value of each group's parameter."""
_IN_A_REGION = 2048  # lattice points, which give a mean miss to about 1e-4
_LARGEST_JUMPS = 4000  # are all tried
_OTHER_JUMPS = 4000  # are about the number sampled from the rest
_CLIMBS = 100  # starting points for each type of miss
_NEIGHBOURS = 150  # jumps on each side of one of the worst


def lattice(count: int, dimensions: int) -> Floats:
    """Spread points evenly over the unit cube, as multiples of the powers of a generalised golden ratio.

    Coordinate j of point i is 0.5 + i / g^j modulo 1, where g^(dimensions + 1) = g + 1.
    """
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(count)[:, None] / ratio ** np.arange(1.0, dimensions + 1)) % 1


def between(low: Floats | float, high: Floats | float, place: Floats) -> Floats:
    """Map `place`, from 0 to 1, onto a range, more finely near its ends. An empty range gives NaN."""
    value = low + (high - low) * np.sin(np.pi / 2 * place) ** 2
    return np.where(low <= high + 1e-12 * np.abs(high), value, np.nan)


def _climb(height: Callable[[Floats], Floats], start: Floats, step: float, rounds: int) -> Floats:
    """Maximise `height` over the unit cube by a compass search, from each row of `start` at once.

    Each round tries a step down, up or neither in every coordinate, keeps the best, and shortens the step.
    `height` takes an array [move, start, coordinate] and returns [move, start].
    """
    dimensions = start.shape[1]
    if not dimensions:
        return start
    moves = np.array(list(itertools.product((0, -1, 1), repeat=dimensions)), float)
    best = start
    for _ in range(rounds):
        tried = np.clip(best + step * moves[:, None], 0, 1)
        best_moves = np.nan_to_num(height(tried), nan=-np.inf).argmax(axis=0)
        best = tried[best_moves, np.arange(len(start))]
        step = step * 0.65
    return best


class SearchedSpace:
    """A searched space treats a point as a row of true parameters.

    A subclass supplies `size`, `rows` and `weights`, and the methods that are not implemented here.
    """

    axes: ClassVar[int] = 2
    """The regions have one axis for each group's parameter."""
    nuisances: ClassVar[int]
    """A subclass says how many parameters are free once the measure is fixed."""
    default_regions: ClassVar[int] = 5

    @property
    def counts(self) -> Floats:
        """Return the random counts of each outcome, without fixed quantities such as time at risk."""
        raise NotImplementedError

    def spread(self, unit: Floats) -> Floats:
        """Map the unit cube onto the range of the parameters, so that uniform points stay uniform."""
        raise NotImplementedError

    def along(self, measure: str, truth: Floats, nuisance: Floats) -> Floats:
        """Return the points at which the measure equals `truth`, or NaN where that is outside the range.

        The last axis of `nuisance` holds a coordinate from 0 to 1 for each nuisance parameter.
        """
        raise NotImplementedError

    def truth(self, measure: str, points: Floats) -> Floats:
        """Return the true value of the measure at each point."""
        raise NotImplementedError

    def misses(self, lower: Floats, upper: Floats) -> Callable[[Floats], Floats]:
        """Make a function from rows (point, truth) to the probabilities that the interval is above and below it."""
        raise NotImplementedError

    def located(self, point: Floats, worst: Floats) -> Extremes:
        """Record the three `worst` probabilities of a miss, with the parameters of the `point` of least coverage."""
        raise NotImplementedError

    def mean_misses(self, measure: str, lower: Floats, upper: Floats, regions: int) -> tuple[Floats, Floats]:
        """Average the probabilities of a miss above and below the truth over a lattice in each region."""
        corners = np.indices((regions,) * self.axes).reshape(self.axes, -1).T
        unit = np.tile(lattice(_IN_A_REGION, self.nuisances + 1), (len(corners), 1, 1))
        unit[..., : self.axes] = (unit[..., : self.axes] + corners[:, None]) / regions
        points = self.spread(unit.reshape(-1, self.nuisances + 1))
        found = self.misses(lower, upper)(np.column_stack([points, self.truth(measure, points)]))
        high, low = found.reshape(2, *(regions,) * self.axes, -1).mean(axis=-1)
        return high, low

    def _jumps(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return truths just beyond the distinct finite limits, and the counts of the outcome that each belongs to.

        Outcomes with small counts make the largest jumps, so those are all kept and the others are sampled.
        """
        limits = np.concatenate([lower, upper])
        counts = np.tile(self.counts, (2, 1))
        sizes = np.abs(limits)
        least = sizes[sizes > 0].min(initial=1.0)
        with np.errstate(invalid="ignore"):
            truths = limits + np.repeat([-1e-9, 1e-9], len(lower)) * np.maximum(sizes, least)
        order = np.argsort(np.log1p(counts).sum(axis=1), kind="stable")
        _, first_of_each = np.unique(truths[order], return_index=True)
        order = order[np.sort(first_of_each)]
        order = order[np.isfinite(truths[order])]
        stride = max(len(order) // _OTHER_JUMPS, 1)
        order = np.r_[order[:_LARGEST_JUMPS], order[_LARGEST_JUMPS::stride]]
        return truths[order], counts[order]

    def extremes(self, measure: str, lower: Floats, upper: Floats) -> Extremes:
        """Search for the largest probabilities of a miss, given every outcome's limits."""
        misses = self.misses(lower, upper)
        jumps, counts = self._jumps(lower, upper)

        def missed(truth: Floats, nuisance: Floats) -> Floats:
            """Return the probabilities of any miss, of one above and of one below, or -1 outside the range."""
            truth = np.broadcast_to(truth, nuisance.shape[:-1])
            rows = np.concatenate([self.along(measure, truth, nuisance), truth[..., None]], axis=-1)
            inside = ~np.isnan(rows).any(axis=-1)
            found = np.full((3, *truth.shape), -1.0)
            high, low = misses(rows[inside])
            found[:, inside] = high + low, high, low
            return found

        def log_likelihood(nuisance: Floats) -> Floats:
            """Return each jump's Poisson log-likelihood, which differs from a multinomial one by a constant."""
            points = self.along(measure, jumps, nuisance)
            return (counts * np.log(points + 1e-300) - points).sum(axis=-1)

        def worst_indices(truth: Floats, nuisance: Floats, count: int) -> Ints:
            """Index the `count` worst points, with a row for each of the three types of miss."""
            return np.argsort(-missed(truth, nuisance), axis=1)[:, :count]

        def refined(truth: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
            """Keep the worst points by each type of miss, and move their nuisances to where that miss is largest."""
            worst = worst_indices(truth, nuisance, _CLIMBS)
            miss_type = np.repeat(np.arange(3), worst.shape[1])
            kept = truth[worst.ravel()]
            return kept, _climb(lambda u: np.choose(miss_type, missed(kept, u)), nuisance[worst.ravel()], 0.15, 14)

        with np.errstate(all="ignore"):
            # Each jump is tried at its likeliest nuisance, and again at an arbitrary one, as is a grid of truths.
            likeliest = _climb(log_likelihood, np.full((len(jumps), self.nuisances), 0.5), 0.25, 8)
            grid = np.array(list(itertools.product(np.linspace(1e-9, 1 - 1e-9, 9), repeat=self.nuisances + 1)))
            truth = np.r_[jumps, jumps, np.unique(self.truth(measure, self.spread(grid)))]
            arbitrary = lattice(len(truth) - len(jumps), self.nuisances)
            truth, nuisance = refined(truth, np.vstack([likeliest, arbitrary]))

            # The worst nuisance changes slowly with the truth, so it is tried at the neighbouring jumps too.
            worst = worst_indices(truth, nuisance, 6).ravel()
            rising = np.sort(np.r_[jumps, truth])
            near = np.searchsorted(rising, truth[worst])[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
            neighbours = rising[np.clip(near, 0, len(rising) - 1)].ravel()
            truth, nuisance = refined(neighbours, np.repeat(nuisance[worst], near.shape[1], axis=0))

            found = missed(truth, nuisance)
            at = found[0].argmax()
            return self.located(self.along(measure, truth[at], nuisance[at]), np.clip(found.max(axis=1), 0, 1))
