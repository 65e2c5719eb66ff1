"""`fourfold bias`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Group, Parameter

from ..core.errors import FourfoldError
from .common import (
    FILES,
    PLOTTED,
    Alternative,
    Digits,
    Files,
    Inputs,
    Level,
    MaybeWhole,
    Names,
    Plotted,
    refuse_flags,
    refuse_unused,
    rounded_to,
)
from .tables import COLUMNS, Columns

if TYPE_CHECKING:
    from ..core.results import Result


@Parameter(name="*", group=Group("The bias: numbers, or distributions such as 'beta(25, 3)'", sort_key=-1))
@dataclass(frozen=True, kw_only=True)
class Assumed:
    misclassified: Literal["exposure", "outcome"] | None = None
    """What is measured with error."""
    sensitivity: Names = None
    """One for both groups, or two: cases,non-cases for the exposure; exposed,unexposed for the outcome."""
    specificity: Names = None
    """Likewise."""
    selection: str | None = None
    """The chances of entering the study for the cells A,B,C,D; or for the odds ratio, their one odds ratio."""
    confounder: Level = None
    """Its prevalence in the exposed, that in the unexposed, and its effect on the outcome: Q1,Q2,EFFECT."""
    correlation: float | None = None
    """Between the draws of two groups' own distributions."""
    method: Literal["total", "fox"] | None = None
    """With distributions, total unless given. fox matches other software, but its interval can be much too narrow."""
    draws: MaybeWhole = None
    """With distributions, a million unless given."""
    seed: MaybeWhole = None
    """With distributions, 0 unless given."""


ASSUMED = Assumed()


def run(
    *inputs: Inputs,
    assumed: Assumed = ASSUMED,
    measure: str | None = None,
    design: Literal["cross-sectional", "cohort", "case-control"] = "cross-sectional",
    alternative: Alternative = "two-sided",
    null: float | None = None,
    rare: Annotated[bool | None, Parameter(negative="--no-rare")] = None,
    estimate: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    columns: Columns = COLUMNS,
    files: Files = FILES,
    digits: Digits = None,
    out: Plotted = PLOTTED,
) -> None:
    """How wrong could it be? Correct for misclassification, selection or a confounder, or give the E-value.

    The distributions are uniform(low, high), beta(alpha, beta), triangular(low, mode, high) and
    trapezoidal(low, mode, mode, high). With no bias named, it gives the E-value alone.

    ```
    fourfold bias 215 668 1449 4296 --design case-control \\
        --misclassified exposure --sensitivity 0.78 --specificity 0.99
    fourfold bias 105/632 85/178 --confounder '0.8,0.05,uniform(0.5, 0.8)'
    fourfold bias --estimate 3.9 --lower 1.8 --upper 8.7
    ```

    Parameters
    ----------
    inputs
        Events/total of the exposed and the unexposed, the cells a b c d, or a file (- for standard input).
    measure
        rd, rr or or; rr unless given, or for a case-control study or.
    design
        How subjects were sampled, which limits what can be estimated.
    alternative
        greater gives lower limits only, less upper limits only.
    null
        The value to compare with.
    rare
        For the E-value of an odds ratio, whether the outcome is rare.
    estimate
        In place of a table, a ratio whose E-value is wanted.
    lower
        Its lower limit.
    upper
        Its upper limit.
    """
    refuse_flags(inputs)

    def compute() -> Result:
        from ..analyses.bias import bias, e_value_of
        from ..analyses.inputs import one_table
        from ..kinds.bias.e_value import e_value

        if estimate is not None:
            refuse_unused("needs a table, not --estimate", **asdict(assumed), **asdict(columns))
            if inputs:
                raise FourfoldError("Give either a table or --estimate, not both.")
            return e_value(estimate, lower, upper, measure=measure, null=1 if null is None else null, rare=rare)
        refuse_unused("goes with --estimate", lower=lower, upper=upper)
        table = one_table(columns.tables(inputs, files), {}, "bias")
        if assumed != ASSUMED:
            return bias(
                table,
                measure,
                **asdict(assumed),
                design=design,
                level=out.level,
                alternative=alternative,
                null=null,
                rare=rare,
            )
        refuse_unused(
            "goes with a bias to correct for; a table's E-value is that of its design's ratio", measure=measure
        )
        if not (found := e_value_of(table, design, rare, level=out.level, alternative=alternative, null=null)):
            raise FourfoldError("An E-value needs some cases; and in a case-control study, --rare or --no-rare.")
        return found

    with rounded_to(digits):
        out.deliver(compute, inputs[0] if inputs else None)
