"""`fourfold batch`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ..core.errors import FourfoldError
from .common import (
    FILES,
    OUTPUT,
    Alternative,
    Digits,
    Files,
    Inputs,
    Names,
    Output,
    refuse_flags,
    refuse_unused,
    rounded_to,
)
from .options import flags_for

if TYPE_CHECKING:
    from ..core.results import Result

Options: Any = flags_for("tables", "pairs")
OPTIONS = Options()


def run(
    *inputs: Inputs,
    cells: str | None = None,
    groups: str | None = None,
    pairs: str | None = None,
    rates: str | None = None,
    per: float | None = None,
    measure: Names = None,
    method: Names = None,
    keep_going: bool = False,
    alternative: Alternative = "two-sided",
    null: float | None = None,
    files: Files = FILES,
    options: Options = OPTIONS,
    digits: Digits = None,
    out: Output = OUTPUT,
) -> None:
    """Add intervals to a file with one table in each row.

    The cells a b c d are: exposed cases, exposed non-cases, unexposed cases, unexposed non-cases.

    ```
    fourfold batch examples/admissions.csv --measure or --output each.csv \\
        --cells men_admitted,men_rejected,women_admitted,women_rejected
    ```

    Parameters
    ----------
    inputs
        The file, or - for standard input.
    cells
        The columns A,B,C,D.
    groups
        In place of --cells, the columns of events and totals X1,N1,X2,N2.
    pairs
        For matched pairs, the columns of their counts BOTH,FIRST,SECOND,NEITHER.
    rates
        For person-time, the columns of events and times X1,T1,X2,T2.
    per
        With --rates, give their difference and its --null per this much time.
    measure
        rd, rr, or, par or paf; by default the first three. Repeats.
    method
        A name from `fourfold methods`, or all. Repeats.
    keep_going
        Go on past bad rows, which get the reason in the column `error`.
    alternative
        greater gives lower limits only, less upper limits only.
    null
        The value to test for one measure.
    """
    refuse_flags(inputs)
    if len(inputs) != 1:
        raise FourfoldError("Give one file, with --cells A,B,C,D or --groups X1,N1,X2,N2.")

    def compute() -> Result:
        from ..analyses.batch import batch
        from ..core.progress import say
        from ..core.rules import Settings
        from ..files.counts.rows import CELLS, GROUPS, PAIRED, TIMED, chosen_form, read_rows
        from ..kinds.pairs.kind import PAIRS
        from ..kinds.rates.kind import RATES
        from ..kinds.tables.kind import TABLES

        form, names = chosen_form({CELLS: cells, GROUPS: groups, PAIRED: pairs, TIMED: rates})
        kinds = {CELLS: TABLES, GROUPS: TABLES, PAIRED: PAIRS, TIMED: RATES}
        refuse_unused("goes with --rates", per=None if rates else per)
        read = partial(read_rows, inputs[0], files.reading(), form, names, related=False)
        settings = Settings(out.level, alternative, null)
        result = batch(kinds[form], read, measure, method, keep_going, settings, options.given(), per)
        for note in result.notes if out.output or out.format in ("csv", "json") else ():
            say(note)
        if result.failed:
            say(f"{result.failed:,} bad row(s) have no intervals; the column 'error' says why.")
        return result

    with rounded_to(digits):
        out.deliver(compute, inputs[0])
