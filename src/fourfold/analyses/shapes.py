"""`pairs` and `rates`: `analyze` for data of one known shape."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core import checks
from ..core.errors import FourfoldError
from ..kinds.pairs.pairs import Pairs
from ..kinds.rates.rates import Rate, Rates
from ..settings.files import EXPOSURE, FIRST, MATCH, OUTCOME, SECOND
from .analysis import Analysis
from .analyze import analyze
from .counts import accepting_counts, as_pairs, as_rates
from .inputs import are_counted, given


@accepting_counts(as_pairs)
def pairs(
    data: Any,
    measure: str | Sequence[str] | None = None,
    method: str | Sequence[str] | None = None,
    *,
    design: str | None = None,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    check: bool = False,
    good: bool = False,
    digits: int | None = None,
    first: str | None = None,
    second: str | None = None,
    match: str | None = None,
    exposure: str | None = None,
    outcome: str | None = None,
    count: str | None = None,
    exposed: Any = None,
    reference: Any = None,
    case: Any = None,
    noncase: Any = None,
    where: Any = None,
    **options: Any,
) -> Analysis:
    """Compare matched pairs: before and after, two tests on the same people, or cases with their controls.

    Args:
        data: `Pairs` or its four counts; or a file or a data frame, with its columns named.
        measure: `rd`, `rr` or `or`; by default all that the design can estimate.
        method: The methods, or `all`.
        design: `case-control` if each pair is a case and its control, which is the default with `match`; or `cohort`.
        level: The confidence or credibility.
        alternative: `greater` gives lower limits only, `less` upper limits only.
        null: The value to test, such as a non-inferiority margin, for a single measure.
        check: Add the coverage of each interval at this sample size.
        good: The outcome is wanted, as a cure is. This changes the words and no number.
        digits: The decimals of a ratio in views, 2 by default.
        first: For one pair a row, the column of its first member.
        second: The column of the second member.
        match: For one subject a row, the column that names its pair or set.
        exposure: The column of the exposure.
        outcome: The column of the outcome.
        count: The column that says how many subjects a row stands for.
        exposed: The value that means exposed, if that is not evident.
        reference: The value that means unexposed.
        case: The value that means a case.
        noncase: The value that means not a case.
        where: Conditions on the rows to use, such as `"age>=65"`.
        **options: The other arguments of `tabulate`, and the methods' options.

    >>> round(pairs(1, 1, 7, 12).get("rd").estimate, 3)
    -0.286
    """
    if not isinstance(data, Pairs) and first is None and second is None and match is None:
        raise FourfoldError(
            f"Name the columns: {FIRST} and {SECOND} for one pair a row, or {MATCH}, {EXPOSURE} and {OUTCOME} for "
            "one subject a row. For a table of pairs, give its four counts."
        )
    if design is not None:
        options["design"] = checks.choice("matched design", design, ("case-control", "cohort"))
    options = given(
        first=first,
        second=second,
        match=match,
        exposure=exposure,
        outcome=outcome,
        count=count,
        exposed=exposed,
        reference=reference,
        case=case,
        noncase=noncase,
        where=where,
        **options,
    )
    return analyze(
        data, measure, method, level=level, alternative=alternative, null=null, check=check, good=good, digits=digits,
        **options,
    )  # fmt: skip


@accepting_counts(as_rates)
def rates(
    data: Any,
    measure: str | Sequence[str] | None = None,
    method: str | Sequence[str] | None = None,
    *,
    per: float | None = None,
    smr: bool = False,
    scores: Any = None,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    check: bool = False,
    good: bool = False,
    digits: int | None = None,
    exposure: str | Sequence[str] | None = None,
    outcome: str | None = None,
    events: str | None = None,
    time: str | None = None,
    by: str | Sequence[str] | None = None,
    count: str | None = None,
    exposed: Any = None,
    reference: Any = None,
    case: Any = None,
    noncase: Any = None,
    where: Any = None,
    rates: str | Sequence[str] | None = None,
    **options: Any,
) -> Analysis:
    """Compare two rates of events in person-time, or estimate one rate or a standardized ratio.

    Args:
        data: `Rates`; the events and the time of one group or of two; or a file or a data frame. A file needs its
            columns named, unless it is a table with labels.
        measure: `rr` or `rd`; by default both.
        method: The methods, or `all`.
        per: The person-time for which rates, their difference and its `null` are given, such as 1000.
        smr: For one rate, its time is an expected count, so that it is a standardized ratio.
        scores: For an exposure with several levels, those of the test for trend: in order, or by level.
        level: The confidence or credibility.
        alternative: `greater` gives lower limits only, `less` upper limits only.
        null: The value to test, such as a non-inferiority margin, for a single measure.
        check: Add the coverage of each interval at this sample size.
        good: The outcome is wanted, as a cure is. This changes the words and no number.
        digits: The decimals of a ratio in views, 2 by default.
        exposure: The column of the exposure.
        outcome: The column of the outcome.
        events: The column that counts each row's events.
        time: The column of the time at risk.
        by: The columns that define strata.
        count: The column that says how many subjects a row stands for.
        exposed: The value that means exposed, if that is not evident.
        reference: The value that means unexposed.
        case: The value that means a case.
        noncase: The value that means not a case.
        where: Conditions on the rows to use, such as `"age>=65"`.
        rates: For one table a row, the columns of events and times.
        **options: The other arguments of `tabulate`, such as `entry` and `exit`.

    >>> round(rates(41, 28010, 15, 19017).get("rr").estimate, 2)
    1.86
    """
    options = given(
        exposure=exposure,
        outcome=outcome,
        events=events,
        time=time,
        by=by,
        count=count,
        exposed=exposed,
        reference=reference,
        case=case,
        noncase=noncase,
        where=where,
        rates=rates,
        **options,
    )
    if not are_counted(data):
        options.setdefault("time", None if rates else "")  # an empty name asks the reader to find the time
    elif not isinstance(data[0] if isinstance(data, list | tuple) else data, Rates | Rate):
        raise FourfoldError("These counts have no person-time. Give Rates(x1, t1, x2, t2), or a file with its columns.")
    return analyze(
        data, measure, method, per=per, smr=smr, scores=scores, level=level, alternative=alternative, null=null,
        check=check, good=good, digits=digits, **options,
    )  # fmt: skip
