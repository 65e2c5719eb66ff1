"""What a plan aims at: a power or a mean width, each with the usual formula for its size."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core import checks
from ...core.checks import Floats, Mask
from ...core.registry import procedure_named, procedures
from ...kinds.common.normal import critical
from .sums import EXACT, OutcomeSums

MOST_DEGENERATE = 0.05
"""The greatest probability of an interval that is unbounded or has no width, at a size that reaches a width."""
_ROUGH = 1e-4


@dataclass(frozen=True)
class Power:
    sums: OutcomeSums
    target: float

    def reaches(self, sizes: Floats) -> Mask:
        """Most sizes are settled by their likeliest outcomes: the rest could add no more than their probability."""
        reached, open_ = np.zeros(len(sizes), bool), np.arange(len(sizes))
        for cut in (min((1 - self.target) / 2, 0.1), 2e-3, EXACT):
            if len(open_):
                power, summed = self.sums.power(sizes[open_], cut)
                reached[open_] = power >= self.target
                open_ = open_[(power < self.target) & (power + 1 - summed >= self.target)]
        return reached

    def cost(self, size: float) -> float:
        return 2 * self.sums.cost(size, 0.03, of_width=False)

    def formulas(self) -> dict[str, float]:
        sums = self.sums
        name, difference, *variances = sums.sizing.normal(sums.measure.name, sums.null)
        z = critical(checks.tail(sums.level, sums.alternative)), critical(1 - self.target)
        size = (max(float(np.sqrt(np.maximum(variances, 0)) @ z), 0.0) / difference) ** 2
        if name != "fleiss" or not size:
            return {name: size}
        r = sums.sizing.ratio
        corrected = size / 4 * (1 + math.sqrt(1 + 2 * (r + 1) / (size * r * abs(difference)))) ** 2
        both = {name: size, "fleiss-corrected": corrected}  # Fleiss, Tytun and Ury 1980, which imitates Fisher's test
        return dict(reversed(both.items())) if sums.procedure.method.exact and sums.measure.name == "or" else both


@dataclass(frozen=True)
class Width:
    """A size reaches the target if the mean finite width is at most the target, and few intervals are degenerate.

    The mean leaves out unbounded intervals, and intervals of no width pull it down. With rare events nearly every small
    sample gives one or the other, so the mean alone would favour a study too small to see any events.
    """

    sums: OutcomeSums
    target: float

    def reaches(self, sizes: Floats) -> Mask:
        """A rough sum settles the sizes that are not close to either condition."""
        found = self.sums.width(sizes, _ROUGH)
        width, unbounded, zero_width = found
        is_near_target = np.abs(width / self.target - 1) <= 0.01
        is_near_limit = np.abs(unbounded + zero_width - MOST_DEGENERATE) <= 0.005
        if len(close := np.flatnonzero(is_near_target | is_near_limit | (sizes == 1))):
            found[:, close] = self.sums.width(sizes[close])
        width, unbounded, zero_width = found
        # Wald's interval for one subject has no width, so by convention 1 is its first size. That is never stable.
        is_trivial = (sizes == 1) & (width == 0)
        return (width <= self.target) & ((unbounded + zero_width <= MOST_DEGENERATE) | is_trivial)

    def is_degenerate(self, size: float) -> bool:
        """Whether too many intervals at this size are unbounded or have no width."""
        _, unbounded, zero_width = self.sums.width(np.array([size], float), _ROUGH)[:, 0]
        return bool(unbounded + zero_width > MOST_DEGENERATE)

    def cost(self, size: float) -> float:
        return 1.5 * self.sums.cost(size, _ROUGH, of_width=True)

    def formulas(self) -> dict[str, float]:
        """The size at which the interval for the expected counts has the width. Some methods need whole counts."""
        sums, own = self.sums, self.sums.procedure
        if own.method.exact or own.estimator or own.resamples or own.method.max_group:
            names = [each.name for each in procedures(sums.kind, sums.measure.name)]
            sums = replace(
                sums,
                procedure=procedure_named(sums.kind, "wald" if "wald" in names else "score", sums.measure.name),
                options={},
            )
        low, high = 0.0, 64.0  # powers of 2
        for _ in range(8):
            powers = np.linspace(low, high, 33)
            widths = sums.widths(np.array([sums.sizing.expected(2.0 ** min(power, 44)) for power in powers]))
            if not len(too_wide := np.flatnonzero(~(widths <= self.target))):
                break
            if too_wide[-1] == len(powers) - 1:
                return {"expected-counts": math.inf}
            low, high = powers[too_wide[-1] : too_wide[-1] + 2]
        return {"expected-counts": 2.0**low}
