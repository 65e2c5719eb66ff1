"""A plan aims at a power or at a mean width, and each of the two has a usual formula for its size."""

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
"""At a size that reaches a width, an interval is unbounded or has no width with at most this probability."""
_ROUGH_CUT = 1e-4


@dataclass(frozen=True)
class Power:
    """A size reaches the target if the power at that size is at least the target."""

    sums: OutcomeSums
    target: float

    def reaches(self, sizes: Floats) -> Mask:
        """Say which sizes reach the target, summing no more outcomes than each size needs.

        If the outcomes summed have the total probability `summed`, the exact power lies between their `power` and
        power + 1 - summed. Only a size for which the target is within that range is summed again with a finer cut.
        """
        reached = np.zeros(len(sizes), bool)
        undecided = np.arange(len(sizes))
        for cut in (min((1 - self.target) / 2, 0.1), 2e-3, EXACT):
            if len(undecided):
                power, summed = self.sums.power(sizes[undecided], cut)
                reached[undecided] = power >= self.target
                undecided = undecided[(power < self.target) & (power + 1 - summed >= self.target)]
        return reached

    def cost(self, size: float) -> float:
        """Estimate the nominal microseconds that `reaches` takes for one size."""
        return 2 * self.sums.cost(size, 0.03, for_width=False)

    def formulas(self) -> dict[str, float]:
        """Return n1 by the usual formulas, with the one that suits the method first.

        The normal approximation (Farrington and Manning 1990, for two risks) is

            n = (z sqrt(V0) + z_power sqrt(V1))^2 / D^2,

        where D is the distance of the truth from the null, and V0 and V1 are the variances of its estimate under the
        null and under the truth when n1 = 1. A negative sum in the brackets gives n = 0. For two risks and a null of no
        effect, the continuity correction of Fleiss, Tytun and Ury (1980) imitates Fisher's test. With r = n2 / n1,

            n' = (n / 4) (1 + sqrt(1 + 2 (r + 1) / (n r |D|)))^2.
        """
        sums = self.sums
        normal = sums.sizing.normal(sums.measure.name, sums.null)
        z = critical(checks.tail(sums.level, sums.alternative))
        z_power = critical(1 - self.target)
        sds = np.sqrt(np.maximum([normal.null_variance, normal.variance], 0))
        n = (max(float(sds @ (z, z_power)), 0.0) / normal.difference) ** 2
        if normal.name != "fleiss" or not n:
            return {normal.name: n}
        r = sums.sizing.ratio
        corrected = n / 4 * (1 + math.sqrt(1 + 2 * (r + 1) / (n * r * abs(normal.difference)))) ** 2
        if sums.procedure.method.exact and sums.measure.name == "or":
            return {"fleiss-corrected": corrected, "fleiss": n}
        return {"fleiss": n, "fleiss-corrected": corrected}


@dataclass(frozen=True)
class Width:
    """A size reaches the target if the mean finite width is at most the target, and few intervals are degenerate.

    The mean leaves out unbounded intervals, and intervals of no width pull it down. With rare events nearly every small
    sample gives one or the other, so the mean alone would favour a study too small to see any events.
    """

    sums: OutcomeSums
    target: float

    def reaches(self, sizes: Floats) -> Mask:
        """Say which sizes reach the target. A rough sum decides those that are not close to either condition."""
        found = self.sums.width(sizes, _ROUGH_CUT)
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
        """Say whether too many intervals at this size are unbounded or have no width."""
        _, unbounded, zero_width = self.sums.width(np.array([size], float), _ROUGH_CUT)[:, 0]
        return bool(unbounded + zero_width > MOST_DEGENERATE)

    def cost(self, size: float) -> float:
        """Estimate the nominal microseconds that `reaches` takes for one size."""
        return 1.5 * self.sums.cost(size, _ROUGH_CUT, for_width=True)

    def formulas(self) -> dict[str, float]:
        """Return the size at which the interval for the expected counts has the target width.

        Expected counts are fractions, so Wald's or the score interval stands in for a method that needs whole counts.
        The search is in log2 of the size: each of eight rounds divides the range into 32 steps, and keeps the step that
        follows the last size whose interval is too wide.
        """
        sums = self.sums
        procedure = sums.procedure
        if procedure.method.exact or procedure.estimator or procedure.resamples or procedure.method.max_group:
            names = [each.name for each in procedures(sums.kind, sums.measure.name)]
            stand_in = "wald" if "wald" in names else "score"
            sums = replace(sums, procedure=procedure_named(sums.kind, stand_in, sums.measure.name), options={})
        low = 0.0
        high = 64.0
        for _ in range(8):
            exponents = np.linspace(low, high, 33)
            widths = sums.widths(np.array([sums.sizing.expected(2.0 ** min(exponent, 44)) for exponent in exponents]))
            too_wide = np.flatnonzero(~(widths <= self.target))
            if not len(too_wide):
                break
            last = too_wide[-1]
            if last == len(exponents) - 1:
                return {"expected-counts": math.inf}
            low = exponents[last]
            high = exponents[last + 1]
        return {"expected-counts": 2.0**low}
