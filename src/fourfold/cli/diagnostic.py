"""`fourfold diagnostic`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from ..core.errors import FourfoldError
from .common import (
    FILES,
    PLOTTED,
    Digits,
    Files,
    Inputs,
    Level,
    Names,
    Plotted,
    Values,
    refuse_flags,
    refuse_unused,
    rounded_to,
)
from .tables import ABOUT_COLUMNS, counts_from, file_among

if TYPE_CHECKING:
    from ..core.results import Result


@Parameter(name="*", group=ABOUT_COLUMNS)
@dataclass(frozen=True, kw_only=True)
class Tested:
    test: str | None = None
    """The column of the test's result."""
    gold: str | None = None
    """The column of the reference standard."""
    positive: Values = None
    """What means a positive test, if not evident: a level, levels joined by commas, or a comparison such as '>=7'."""
    negative: Values = None
    """Likewise, a negative test."""
    diseased: Values = None
    """Likewise, the disease by the reference standard."""
    healthy: Values = None
    """Likewise, its absence."""
    cut: Level = None
    """Cut-points of a numeric test, such as 5,7,9. It is positive from each upwards."""
    count: str | None = None
    """The column that says how many subjects a row stands for."""
    transpose: Annotated[bool | None, Parameter(negative="--no-transpose")] = None
    """For a 2x2 table typed into a sheet: its columns are the test."""


TESTED = Tested()


def run(
    *inputs: Inputs,
    prevalence: float | None = None,
    design: Literal["cross-sectional", "cohort", "case-control"] = "cross-sectional",
    method: Names = None,
    columns: Tested = TESTED,
    files: Files = FILES,
    digits: Digits = None,
    out: Plotted = PLOTTED,
) -> None:
    """The accuracy of a test: sensitivity, specificity, predictive values and likelihood ratios.

    The four counts are the true positives, false positives, false negatives and true negatives.

    ```
    fourfold diagnostic 670 202 74 640 --prevalence 0.1
    fourfold diagnostic examples/marker.csv --test marker --gold biopsy \\
        --cut 4,6,8
    ```

    Parameters
    ----------
    inputs
        The four counts, or a file (- for standard input).
    prevalence
        The share diseased at which to give the predictive values.
    design
        case-control if the numbers diseased and healthy were chosen.
    method
        Each quantity takes the first of these that it has, as in clopper-pearson,wald. Repeats.
    """
    refuse_flags(inputs)

    def compute() -> Result:
        from ..analyses.diagnostic import diagnostic
        from ..kinds.tables.table import Table

        settings: dict[str, Any] = {"prevalence": prevalence, "design": design, "level": out.level}
        if path := file_among(inputs):
            return diagnostic(path, method, **settings, **asdict(columns), **asdict(files))
        tokens = inputs[0].split(",") if len(inputs) == 1 else inputs
        if len(tokens) != 4 or any("/" in token for token in tokens):
            raise FourfoldError(
                "Give four counts (true positives, false positives, false negatives, true negatives), or one file."
            )
        refuse_unused("is for a file, not for counts", **asdict(columns), **asdict(files))
        return diagnostic(Table(*(counts_from(token)[0] for token in tokens)), method, **settings)

    with rounded_to(digits):
        out.deliver(compute, inputs[0] if inputs else None)
