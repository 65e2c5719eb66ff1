"""Calibrate the adjusted credible interval to a design."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.designs import Design, Space
from ..core.errors import FourfoldError
from ..core.registry import measure_of, procedure_named, procedures, sampling_of
from ..core.results import Columns, Result
from ..core.selection import as_names
from ..kinds.common.binomials import Binomials
from ..kinds.common.kappa import find_kappa
from ..kinds.common.priors import REGIONS
from .sizes import design_of


@dataclass(frozen=True, eq=False)
class Calibration(Result):
    """`calibrate` returns this result. The axes of the misses are the regions of p1, p2 and the share exposed."""

    kappa: float
    """Kappa is rounded down to 0.001. If none meets the criterion it is NaN, and the misses are those at 0.001."""
    design: Design
    measure: str
    level: float
    regions: int
    miss_high: Floats = field(repr=False)
    miss_low: Floats = field(repr=False)

    def _columns(self) -> Columns:
        size = self.miss_high.size
        places = np.indices(self.miss_high.shape).reshape(self.miss_high.ndim, -1)
        _, sampling = sampling_of(self.design)
        fixed = {**sampling.sizes, "measure": self.measure, "level": self.level, "kappa": self.kappa}
        columns: Columns = {name: [value] * size for name, value in fixed.items()}
        for name, place in zip(sampling.parameters, places):
            columns |= {f"{name}_from": place / self.regions, f"{name}_to": (place + 1) / self.regions}
        return columns | {"miss_high": self.miss_high.ravel(), "miss_low": self.miss_low.ravel()}


def checked_regions(space: Space, regions: int | None) -> int:
    """Return the number of equal parts of each parameter's range, which has a default for each design."""
    if regions is None:
        return space.default_regions
    return int(REGIONS.check(regions, None))


def calibrate(
    design: Design | None = None,
    measure: str | None = None,
    *,
    level: float = 0.95,
    regions: int | None = None,
    n1: int | None = None,
    n2: int | None = None,
    n: int | None = None,
    n_pairs: int | None = None,
    t1: float | None = None,
    t2: float | None = None,
) -> Calibration:
    """Find the largest kappa of `bayes-adjusted` for which each region's two mean misses are at most alpha/2.

    The adjusted interval (Shi 2020) takes its lower limit under the prior (kappa, 1 - kappa, 1 - kappa, kappa), and
    its upper limit under (1 - kappa, kappa, kappa, 1 - kappa). Kappa is sought in (0, 0.5].

    Args:
        design: The design is a `TwoGroups`, a `CrossSection` or a `OneGroup`.
        measure: The measure is `rd`, `rr`, `or` or `par`; for one group it is `proportion`.
        level: The nominal level.
        regions: The number of equal parts of each parameter's range: 5, or 10 for a proportion, by default.
        n1: In place of a design, the size of group 1.
        n2: The size of group 2.
        n: The size of a cross-section, or of the one group for a proportion.
        n_pairs: The number of matched pairs.
        t1: The person-time of group 1, or of the one group for a rate.
        t2: The person-time of group 2.

    >>> from fourfold import OneGroup
    >>> round(calibrate(OneGroup(20)).kappa, 2)
    0.41
    """
    design = design_of(design, as_names(measure), n1=n1, n2=n2, n=n, n_pairs=n_pairs, t1=t1, t2=t2)
    kind, sampling = sampling_of(design)
    calibrated = [name for each in procedures(kind) if each.name == "bayes-calibrated" for name in each.method.measures]
    if not isinstance(space := sampling.space(), Binomials):
        raise FourfoldError(f"The {sampling.name} design has no adjusted credible interval to calibrate.")
    name = measure_of(kind, measure, calibrated).name
    regions = checked_regions(space, regions)
    found = find_kappa(procedure_named(kind, "bayes-adjusted", name).limits, space, name, checks.tail(level), regions)
    return Calibration(
        kappa=found.kappa if found.met else math.nan,
        design=design,
        measure=name,
        level=float(level),
        regions=regions,
        miss_high=found.miss_high.copy(),
        miss_low=found.miss_low.copy(),
    )
