"""The largest kappa of an adjusted credible interval that keeps both misses nominal in every region."""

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

MAX_GROUP, MAX_ONE_GROUP, MAX_CROSS_SECTION, MAX_FOR_PAR = 400, 100_000, 100, 60
ABOUT = "bayes-adjusted with kappa calibrated to the sample sizes, so that both misses are nominal in each region"
ADJUSTED = "from the posterior, each limit under a prior that is tilted outwards by kappa"
CALIBRATED = f"{ADJUSTED} [Shi 2020; Lyles, Weiss and Waller 2020], chosen to keep both mean misses nominal"
SOURCES = cite("Shi 2020", "Lyles, Weiss and Waller 2020")
_STEPS = 1000  # kappa is found to 0.001, rounding down

Adjusted = Callable[..., Limits]
"""The limits of `bayes-adjusted`."""


class FoundKappa(NamedTuple):
    kappa: float
    met: bool
    """If no kappa meets the criterion, this is False and `kappa` is the smallest tried."""
    miss_high: Floats
    miss_low: Floats


def _check_size(space: Binomials, measure: str) -> None:
    if space.n2 is None:
        most, what = MAX_FOR_PAR if measure == "par" else MAX_CROSS_SECTION, f"in a cross-section for {measure}"
    else:
        most, what = (MAX_GROUP, "a group") if space.n2 else (MAX_ONE_GROUP, "for a proportion")
    if max(space.n1, space.n2 or 0) > most:
        raise TooLargeError(
            f"Calibration is limited to {most:,} subjects {what}. Use 'bayes-adjusted', whose kappa of 0.25 is "
            "cautious."
        )


@lru_cache(maxsize=4096)
def find_kappa(adjusted: Adjusted, space: Binomials, measure: str, tail: float, regions: int) -> FoundKappa:
    _check_size(space, measure)
    if space.n2 and space.n1 > space.n2 and measure != "par":  # the same problem with the groups swapped
        other = find_kappa(adjusted, Binomials(space.n2, space.n1), measure, tail, regions)
        return FoundKappa(other.kappa, other.met, miss_high=other.miss_low.T, miss_low=other.miss_high.T)
    tried: dict[int, FoundKappa] = {}

    def excess(step: int) -> float:
        with np.errstate(all="ignore"):
            lower, upper = space.symmetric_limits(
                measure, lambda rows: adjusted(rows, measure, tail, kappa=step / _STEPS)
            )
        high = space.mean_miss(measure, lower, True, regions)
        # Except for rr, swapping the outcomes mirrors the measure, the interval and the regions of the risks.
        low = space.mean_miss(measure, upper, False, regions) if measure == "rr" else np.flip(high, (0, 1)[: high.ndim])
        worst = max(high.max(), low.max())
        tried[step] = FoundKappa(step / _STEPS, bool(worst <= tail), high, low)
        advance(1)
        return float(np.log(max(worst, 1e-300) / tail))

    # The misses rise smoothly with kappa, so secant steps through the last two points close in quickly.
    with track(7, "calibrating") as advance:
        good, bad, step, before = 0, _STEPS // 2 + 1, _STEPS // 4, None
        while bad - good > 1:
            value = excess(step)
            good, bad = (step, bad) if value <= 0 else (good, step)
            slope = (value - before[1]) / (step - before[0]) if before else 1 / _STEPS
            guess = step - value / slope if slope > 0 and len(tried) < 9 else (good + bad) / 2
            before, step = (step, value), int(min(max(guess, good + 1), bad - 1))
    return tried[max(good, 1)]


def calibrated_limits(
    adjusted: Adjusted,
    rows: Floats,
    sizes: Floats,
    space_of: Callable[..., Binomials],
    measure: str,
    tail: float,
    regions: int,
) -> Limits:
    """Each row with the kappa of the space of its `sizes`; undefined if one of those is 0."""
    distinct, which = np.unique(sizes, axis=0, return_inverse=True)
    spaces = {k: space_of(*map(int, own)) for k, own in enumerate(distinct) if own.all()}
    for space in spaces.values():
        _check_size(space, measure)
    lower, upper = np.full((2, len(rows)), np.nan)
    unmet = np.zeros(len(rows), bool)
    for k, space in spaces.items():
        these, found = which.ravel() == k, find_kappa(adjusted, space, measure, tail, regions)
        lower[these], upper[these], _ = adjusted(rows[these], measure, tail, kappa=found.kappa)
        unmet[these] = not found.met
    note = "No kappa meets the calibration criterion at these sizes, so the smallest, 0.001, was used."
    return Limits(lower, upper, {note: unmet})


def kappas_used(
    adjusted: Adjusted, sizes: Floats, space_of: Callable[..., Binomials], measure: str, tail: float, regions: int
) -> dict[str, list[float]]:
    """Those that `calibrated_limits` took."""
    spaces = [space_of(*map(int, own)) for own in np.unique(sizes, axis=0) if own.all()]
    return {"kappa": sorted({find_kappa(adjusted, space, measure, tail, regions).kappa for space in spaces})}
