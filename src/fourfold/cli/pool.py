"""`fourfold pool`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

from ..core.errors import FourfoldError
from .common import (
    FILES,
    PLOTTED,
    Alternative,
    Digits,
    Files,
    Inputs,
    MaybeWhole,
    Names,
    Plotted,
    refuse_flags,
    refuse_unused,
)
from .options import flags_for
from .tables import ABOUT_COLUMNS, Columns, read

if TYPE_CHECKING:
    from ..core.results import Result

Options: Any = flags_for("strata", without=["prior", "seed"])
OPTIONS = Options()


@Parameter(name="*", group=ABOUT_COLUMNS)
@dataclass(frozen=True, kw_only=True)
class Parts(Columns):
    rates: str | None = None
    """For one study a row, the columns of events and times X1,T1,X2,T2."""
    time: str | None = None
    """For rates from subjects or from rows of counts, the column of the time at risk."""


PARTS = Parts()


def run(
    *inputs: Inputs,
    measure: Names = None,
    method: Names = None,
    alternative: Alternative = "two-sided",
    null: float | None = None,
    good: bool = False,
    per: float = 1.0,
    check: bool = False,
    runs: MaybeWhole = None,
    seed: MaybeWhole = None,
    columns: Parts = PARTS,
    files: Files = FILES,
    options: Options = OPTIONS,
    digits: Digits = None,
    out: Plotted = PLOTTED,
) -> None:
    """Pool the strata of a trial, or the studies of a meta-analysis.

    Unless methods are named, it gives a common effect by the stratified score method, and random effects by REML.

    ```
    fourfold pool examples/warfarin.csv --plot forest.png \\
        --rates warfarin_strokes,warfarin_years,control_strokes,control_years
    fourfold pool examples/trial.csv --exposure arm --outcome cured \\
        --count patients --by region --measure rd --method miettinen-nurminen
    ```

    Parameters
    ----------
    inputs
        The file, or - for standard input.
    measure
        rr unless given; or rd, or or. Repeats.
    method
        A name from `fourfold methods --data strata`, or all. Repeats.
    alternative
        greater gives lower limits only, less upper limits only.
    null
        The value to test for one measure, such as a non-inferiority margin: -0.1 for 10 points.
    good
        The outcome is wanted, as a cure is.
    per
        For rates, give their difference and its --null per this much time.
    check
        Simulate each interval's coverage at these sizes and fitted risks.
    runs
        With --check, the samples to draw: 2000 unless given, or fewer for over 1000 strata.
    seed
        With --check, the seed.
    """
    refuse_flags(inputs)
    if len(inputs) != 1:
        raise FourfoldError("Give one file, with --cells, --groups or --rates; or with --exposure, --outcome and --by.")
    if not check:
        refuse_unused("goes with --check", runs=runs, seed=seed)

    def compute() -> Result:
        from ..analyses.pool import as_strata, pool_several
        from ..analyses.pooled import Studies
        from ..core.results import with_digits
        from ..core.rules import Settings

        data = as_strata(read(inputs[0], asdict(columns), files), {})
        studies = Studies(data, per, good, seed=(seed or 0) if check else None)
        pooling = pool_several(studies, measure, method, Settings(out.level, alternative, null), runs, options.given())
        return with_digits(pooling, digits)

    out.deliver(compute, inputs[0])
