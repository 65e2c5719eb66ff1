"""Calibration chooses the kappa of an adjusted credible interval to suit the sample sizes.

The adjusted interval takes each limit under a prior that is tilted outwards, the more so the smaller kappa is
(Shi 2020). The true probabilities are cut into equal regions. Calibration takes the largest kappa in (0, 0.5] at which,
in every region, the mean probability of a miss is at most alpha / 2 on each side (Lyles, Weiss and Waller 2020).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ...core.errors import TooLargeError
from ...core.methods import Limits
from ...core.progress import track
from .binomials import Binomials
from .references import cite

MAX_GROUP = 400
MAX_ONE_GROUP = 100_000
MAX_CROSS_SECTION = 100
MAX_FOR_PAR = 60
ABOUT = "bayes-adjusted with kappa calibrated to the sample sizes, so that both misses are nominal in each region"
ADJUSTED = "from the posterior, each limit under a prior that is tilted outwards by kappa"
CALIBRATED = f"{ADJUSTED} [Shi 2020; Lyles, Weiss and Waller 2020], chosen to keep both mean misses nominal"
SOURCES = cite("Shi 2020", "Lyles, Weiss and Waller 2020")
_STEPS = 1000  # kappa is found to 0.001, rounding down

Adjusted = Callable[..., Limits]
"""A kind passes in its own `bayes-adjusted` method, which takes rows, a measure, a tail and `kappa`."""


class FoundKappa(NamedTuple):
    """This record holds a kappa, and the mean probability of each side's miss in each region at that kappa."""

    kappa: float
    met: bool
    """If no kappa meets the criterion, `met` is False and `kappa` is the smallest tried."""
    miss_high: Floats
    miss_low: Floats


def _check_size(space: Binomials, measure: str) -> None:
    """Refuse a design that is too large to calibrate."""
    if space.n2 is None:
        most = MAX_FOR_PAR if measure == "par" else MAX_CROSS_SECTION
        where = f"in a cross-section for {measure}"
    elif space.n2:
        most = MAX_GROUP
        where = "a group"
    else:
        most = MAX_ONE_GROUP
        where = "for a proportion"
    if max(space.n1, space.n2 or 0) > most:
        raise TooLargeError(
            f"Calibration is limited to {most:,} subjects {where}. Use 'bayes-adjusted', whose kappa of 0.25 is "
            "cautious."
        )


@lru_cache(maxsize=4096)
def find_kappa(adjusted: Adjusted, space: Binomials, measure: str, tail: float, regions: int) -> FoundKappa:
    """Find the largest kappa, in thousandths, at which no region's mean miss on either side exceeds `tail`.

    The misses rise smoothly with kappa, so the search seeks the root of log(worst mean miss / tail). It starts at
    0.25 and takes secant steps, within a bracket from the largest kappa that has passed to the smallest that has
    failed. It bisects if the slope is not positive, and after nine trials.
    """
    _check_size(space, measure)
    if space.n2 and space.n1 > space.n2 and measure != "par":  # the same problem with the groups swapped
        other = find_kappa(adjusted, Binomials(space.n2, space.n1), measure, tail, regions)
        return FoundKappa(other.kappa, other.met, miss_high=other.miss_low.T, miss_low=other.miss_high.T)
    tried: dict[int, FoundKappa] = {}

    def log_excess(step: int) -> float:
        """Try kappa = step / 1000, and return log(worst mean miss / tail)."""
        kappa = step / _STEPS
        with np.errstate(all="ignore"):
            lower, upper = space.symmetric_limits(measure, lambda rows: adjusted(rows, measure, tail, kappa=kappa))
        high = space.mean_miss(measure, lower, True, regions)
        if measure == "rr":
            low = space.mean_miss(measure, upper, False, regions)
        else:  # swapping the outcomes mirrors the measure, the interval and the regions of the risks
            risk_axes = (0, 1)[: high.ndim]
            low = np.flip(high, risk_axes)
        worst = max(high.max(), low.max())
        tried[step] = FoundKappa(kappa, bool(worst <= tail), high, low)
        advance(1)
        return float(np.log(max(worst, 1e-300) / tail))

    passed = 0
    failed = _STEPS // 2 + 1
    step = _STEPS // 4
    last_step = 0
    last_value = 0.0
    with track(7, "calibrating") as advance:
        while failed - passed > 1:
            value = log_excess(step)
            if value <= 0:
                passed = step
            else:
                failed = step
            slope = (value - last_value) / (step - last_step) if last_step else 1 / _STEPS
            can_use_secant = slope > 0 and len(tried) < 9
            guess = step - value / slope if can_use_secant else (passed + failed) / 2
            last_step = step
            last_value = value
            step = int(min(max(guess, passed + 1), failed - 1))
    return tried[max(passed, 1)]


def calibrated_limits(
    adjusted: Adjusted,
    rows: Floats,
    sizes: Floats,
    space_of: Callable[..., Binomials],
    measure: str,
    tail: float,
    regions: int,
) -> Limits:
    """Return each row's adjusted limits at the kappa calibrated to its `sizes`, or NaN if one of the sizes is 0.

    `space_of` makes the sample space from one row of `sizes`.
    """
    distinct, which = np.unique(sizes, axis=0, return_inverse=True)
    spaces = {k: space_of(*map(int, own)) for k, own in enumerate(distinct) if own.all()}
    for space in spaces.values():
        _check_size(space, measure)
    lower, upper = np.full((2, len(rows)), np.nan)
    unmet = np.zeros(len(rows), bool)
    for k, space in spaces.items():
        these = which.ravel() == k
        found = find_kappa(adjusted, space, measure, tail, regions)
        lower[these], upper[these], _ = adjusted(rows[these], measure, tail, kappa=found.kappa)
        unmet[these] = not found.met
    note = "No kappa meets the calibration criterion at these sizes, so the smallest, 0.001, was used."
    return Limits(lower, upper, {note: unmet})


def kappas_used(
    adjusted: Adjusted, sizes: Floats, space_of: Callable[..., Binomials], measure: str, tail: float, regions: int
) -> dict[str, list[float]]:
    """List the distinct kappas that `calibrated_limits` uses for these sizes."""
    spaces = [space_of(*map(int, own)) for own in np.unique(sizes, axis=0) if own.all()]
    return {"kappa": sorted({find_kappa(adjusted, space, measure, tail, regions).kappa for space in spaces})}
