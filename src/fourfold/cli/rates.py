"""`fourfold rates`."""

from __future__ import annotations

import re
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import Parameter

from ..core.errors import FourfoldError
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
    refuse_unused,
)
from .tables import ABOUT_COLUMNS, Levels, counts_from, file_among, read

if TYPE_CHECKING:
    from ..core.results import Result


def _time_from(text: str, decimal: str | None) -> float:
    """1.8 or 1,8. But 28,010 and 28.010 may have thousands."""
    if decimal not in (None, ".", ","):
        raise FourfoldError(f"--decimal must be '.' or ',', not {decimal!r}.")
    if decimal is None and re.fullmatch(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)", text):
        whole = re.sub(r"\D", "", text)
        raise FourfoldError(f"The time '{text}' may be {whole}; if so, write that. If not, add --decimal '{text[-4]}'")
    mark = decimal or ("," if text.count(",") == 1 and "." not in text else ".")
    thousands = "." if mark == "," else ","
    if re.fullmatch(rf"\d{{1,3}}([{thousands}]\d{{3}})+([{mark}]\d*)?", text):
        text = text.replace(thousands, "")
    if not re.fullmatch(rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?", text):
        raise FourfoldError(f"'{text}' is not a time. Write a number, as in 5/1.8.")
    return float(text.replace(",", "."))


@Parameter(name="*", group=ABOUT_COLUMNS)
@dataclass(frozen=True, kw_only=True)
class Timed(Levels):
    exposure: Names = None
    """The column of the exposure; several as A,B,C or FIRST:LAST; or all that are yes/no. Without it, one rate."""
    time: str | None = None
    """The column of the time at risk, or of the expected count."""
    entry: str | None = None
    """With --exit, in place of --time, the column of the date on which follow-up starts."""
    exit: str | None = None
    """The column of the date on which follow-up ends."""
    time_unit: Literal["years", "days"] | None = None
    """The unit of the time between those dates. It is years of 365.25 days unless given."""
    inclusive: bool | None = None
    """Count both the day of entry and the day of exit."""
    dates: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first, where a date such as 03/04/2015 is ambiguous."""
    events: str | None = None
    """In place of --outcome, a column that counts each row's events."""
    by: Names = None
    """A column that defines strata. Repeats."""
    rates: str | None = None
    """For one stratum a row, the columns of events and times X1,T1,X2,T2."""
    count: str | None = None
    """The column that says how many subjects a row stands for, each with its outcome and its time."""

    def data(self, inputs: tuple[str, ...], files: Files) -> Any:
        from ..kinds.rates.rates import Rate, Rates
        from ..kinds.tables.table import Source

        if path := file_among(inputs):
            return read(path, asdict(self if self.rates else replace(self, time=self.time or "")), files)
        if [token.count("/") for token in inputs] not in ([1], [1, 1]):
            raise FourfoldError("Give events/time for two groups (41/28010 15/19017) or for one (5/1.8), or one file.")
        refuse_unused("is for a file, not for counts", **asdict(self), **asdict(replace(files, decimal=None)))
        values: list[float] = []
        for events, time in (token.split("/") for token in inputs):
            values += [*counts_from(events), _time_from(time, files.decimal)]
        return (Rates if len(inputs) == 2 else Rate)(*values, source=Source(_is_typed=True))


TIMED = Timed()


def run(
    *inputs: Inputs,
    per: float | None = None,
    smr: bool = False,
    measure: Names = None,
    method: Names = None,
    alternative: Alternative = "two-sided",
    null: float | None = None,
    good: bool = False,
    scores: Level = None,
    check: bool = False,
    columns: Timed = TIMED,
    files: Files = FILES,
    digits: Digits = None,
    out: Plotted = PLOTTED,
) -> None:
    """Events in person-time: two rates compared, one rate, or an SMR.

    ```
    fourfold rates 41/28010 15/19017 --per 1000
    fourfold rates 5/1.8 --smr
    fourfold rates examples/doctors.csv --exposure smoker --outcome deaths \\
        --time years --by age --per 1000
    ```

    Parameters
    ----------
    inputs
        Events/time of the exposed and the unexposed, or of one group; or a file (- for standard input).
    per
        Give rates, their difference and --null per this much time, such as 1000.
    smr
        The one denominator is an expected count, so the result is a standardized ratio.
    measure
        rr or rd. The first one leads the answer. Repeats.
    method
        A name from `fourfold methods --data rates`, or all. Repeats.
    alternative
        greater gives lower limits only, less upper limits only.
    null
        The value to test for one measure, such as a ratio of 0.7 for a vaccine efficacy of 30%.
    good
        The event is wanted, as a recovery is.
    scores
        For a trend over several levels: 0,5,10 in their order, or LEVEL=NUMBER for each. 0,1,2 unless given.
    check
        Add each interval's exact coverage at your person-time.
    """
    refuse_flags(inputs)

    def compute() -> Result:
        from ..analyses.analyze import analyze

        settings: dict[str, Any] = {"level": out.level, "alternative": alternative, "null": null, "check": check}
        return analyze(
            columns.data(inputs, files),
            measure,
            method,
            **settings,
            good=good,
            digits=digits,
            per=per,
            smr=smr,
            scores=scores,
        )

    out.deliver(compute, inputs[0] if inputs else None)
