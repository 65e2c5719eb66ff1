"""`fourfold recommend`."""

from __future__ import annotations

from typing import Literal

from .common import OUTPUT, MaybeWhole, Output, numbers
from .designs import SIZES, Sizes


def run(
    *,
    sizes: Sizes = SIZES,
    measure: str,
    standard: Literal["strict", "regional", "average"] = "regional",
    risks: str = "0,1",
    expected: str | None = None,
    exposure: float | None = None,
    regions: MaybeWhole = None,
    out: Output = OUTPUT,
) -> None:
    """Rank the methods for your design, and name the narrowest that meets a standard.

    ```
    fourfold recommend --n1 10 --n2 10 --measure or
    fourfold recommend --n 25 --measure proportion --standard strict
    ```

    Parameters
    ----------
    measure
        rd, rr, or, par, paf, proportion or rate.
    standard
        Never below nominal; both tail misses nominal in every region (the default); or nominal on average.
    risks
        The lowest and highest plausible risk, such as 0,0.1 for rare events.
    expected
        For rates, the fewest and the most events that a group may expect: 0,20 unless given.
    exposure
        For a cross-section, the expected share exposed, 0.5 unless given.
    regions
        Equal parts of each risk's range: 5, or 10 for a proportion, unless given.
    """
    from ..evaluation.recommendation import recommend

    design, span = sizes.design([measure]), numbers("--risks", risks.replace(":", ","))
    counts = None if expected is None else numbers("--expected", expected.replace(":", ","))
    out.deliver(
        lambda: recommend(
            design,
            measure,
            standard=standard,
            risks=span,
            expected=counts,
            exposure=exposure,
            level=out.level,
            regions=regions,
        )
    )
