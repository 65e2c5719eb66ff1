"""`fourfold analyze`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from .common import (
    FILES,
    PLOTTED,
    Alternative,
    Digits,
    Files,
    Inputs,
    Level,
    Names,
    Plotted,
    refuse_flags,
)
from .options import flags_for
from .tables import COLUMNS, Columns

if TYPE_CHECKING:
    from ..core.results import Result

Options: Any = flags_for("tables", "strata", without=["adjust"])
OPTIONS = Options()


def run(
    *inputs: Inputs,
    design: Literal["cross-sectional", "cohort", "case-control"] | None = None,
    measure: Names = None,
    method: Names = None,
    alternative: Alternative = "two-sided",
    null: float | None = None,
    good: bool = False,
    scores: Level = None,
    tests: Names = None,
    check: bool = False,
    columns: Columns = COLUMNS,
    files: Files = FILES,
    options: Options = OPTIONS,
    digits: Digits = None,
    out: Plotted = PLOTTED,
) -> None:
    """Intervals for a 2x2 table, from counts or a file.

    The cells a b c d are: exposed cases, exposed non-cases, unexposed cases, unexposed non-cases.
    Stata's csi and cci take a c b d.

    ```
    fourfold analyze 43/54 3/21
    fourfold analyze 45 30 25 70 --design case-control
    fourfold analyze examples/picnic.csv --outcome ill --exposure all
    fourfold analyze examples/picnic.csv --outcome ill --exposure coffee \\
        --by cake --output report.docx
    fourfold analyze 120/150 125/150 --measure rd --null -0.1 \\
        --alternative greater --level 0.975 --good
    ```

    Parameters
    ----------
    inputs
        Events/total of the exposed and the unexposed (3/80 1/50), the cells a b c d, or a file (- for standard input).
    design
        How subjects were sampled, which limits what can be estimated; cross-sectional unless given.
    measure
        rd, rr, or, par or paf. The first one leads the answer. Repeats.
    method
        A name from `fourfold methods`, or all. Repeats.
    alternative
        greater gives lower limits only, less upper limits only.
    null
        The value to test for one measure, such as a non-inferiority margin: -0.1 for 10 points.
    good
        The outcome is wanted, as a cure is.
    scores
        For a trend over several levels: 0,5,10 in their order, or LEVEL=NUMBER for each. 0,1,2 unless given.
    tests
        Add the exact unconditional tests barnard or boschloo. Repeats.
    check
        Add each interval's exact coverage at your sample sizes.
    """
    refuse_flags(inputs)

    def compute() -> Result:
        from ..analyses.analyze import analyze

        settings: dict[str, Any] = {"level": out.level, "alternative": alternative, "null": null, "check": check}
        settings |= {"good": good, "digits": digits, "scores": scores, "tests": tests}
        settings |= {"design": design} if design else {}
        return analyze(columns.tables(inputs, files), measure, method, **settings, **options.given())

    out.deliver(compute, inputs[0] if inputs else None)
