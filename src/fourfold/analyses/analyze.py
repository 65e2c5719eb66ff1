"""`analyze`: from data of any kind to the analysis that suits them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core import checks
from ..core.errors import FourfoldError
from ..core.rules import Settings
from ..core.selection import as_names
from ..kinds.pairs.pairs import Pairs
from ..kinds.rates.rates import Rate, Rates
from ..kinds.tables.table import Source, Table
from ..kinds.tables.tests import ON_REQUEST
from ..settings.common import PER, SCORES
from ..settings.estimation import SMR, TESTS
from ..settings.files import REFERENCE
from .analysis import Analysis
from .counts import accepting_counts, as_table
from .inputs import COUNTED, given, is_column, tables_of, take_settings
from .levels import are_levels, with_levels
from .matched import analyze_pairs, analyze_sets
from .question import Question
from .rates import analyze_rates
from .tables import DESIGNS, analyze_tables


class _Assumed(str):
    """This marks a default, so that it can be told from the same word given by the user."""


_CROSS_SECTIONAL = _Assumed("cross-sectional")


@accepting_counts(as_table)
def analyze(
    table: Any,
    measure: Any = None,
    method: str | Sequence[str] | None = None,
    *,
    design: str = _CROSS_SECTIONAL,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    check: bool = False,
    good: bool = False,
    digits: int | None = None,
    scores: Any = None,
    per: float | None = None,
    smr: bool = False,
    tests: str | Sequence[str] | None = None,
    exposure: str | Sequence[str] | None = None,
    outcome: str | None = None,
    by: str | Sequence[str] | None = None,
    count: str | None = None,
    exposed: Any = None,
    reference: Any = None,
    case: Any = None,
    noncase: Any = None,
    where: Any = None,
    cells: str | Sequence[str] | None = None,
    groups: str | Sequence[str] | None = None,
    **options: Any,
) -> Analysis:
    """Estimate each measure, with a confidence interval and a credible interval.

    Args:
        table: A `Table`, its four cells or `[[a, b], [c, d]]`; an array `Table`, which is strata;
            a list of tables, for several exposures;
            `Pairs`; `Rates`, an array or a list of them; a pandas cross-tabulation; the exposure's and
            the outcome's columns; or a data frame or a path, with the arguments of `tabulate`.
        measure: The measures; by default all that the design can estimate. The first one leads the view.
        method: The methods, or `all`. Each is used for the measures that it has.
        design: `cross-sectional`, `cohort` or `case-control`. With `match`, the default is `case-control`.
        level: The confidence or credibility.
        alternative: `greater` gives lower limits only, `less` upper limits only.
        null: The value to test, such as a non-inferiority margin, for a single measure.
        check: Add the coverage of each crude interval at these sample sizes.
        good: The outcome is wanted, as a cure is. This changes the words and no number.
        digits: The decimals of a ratio in views, 2 by default. Percentages get one fewer, and p-values one more.
        scores: For an exposure with several levels, those of the test for trend: in order, or by level.
        per: For rates, the person-time for which they, their difference and its `null` are given, such as 1000.
        smr: For one rate, its time is an expected count, so that it is a standardized ratio.
        tests: For one 2x2 table, the exact unconditional tests to add: `barnard`, `boschloo` or both.
        exposure: The column of the exposure.
        outcome: The column of the outcome.
        by: The columns that define strata.
        count: The column that says how many subjects a row stands for.
        exposed: The value that means exposed, if that is not evident.
        reference: The value that means unexposed.
        case: The value that means a case.
        noncase: The value that means not a case.
        where: Conditions on the rows to use, such as `"age>=65"`.
        cells: For one table a row, the columns of a, b, c and d.
        groups: For one table a row, the columns of events and totals.
        **options: The other arguments of `tabulate`, and options for those of the methods that take them.

    >>> round(analyze([[22, 25], [82, 251]]).get("par").estimate, 5)
    0.02744
    """
    if is_column(table) and is_column(measure) and not any(isinstance(each, COUNTED) for each in table):
        table = (table, measure)  # the exposure and the outcome
        measure = None
    options = given(
        exposure=exposure,
        outcome=outcome,
        by=by,
        count=count,
        exposed=exposed,
        reference=reference,
        case=case,
        noncase=noncase,
        where=where,
        cells=cells,
        groups=groups,
        **options,
    )
    stated = None if isinstance(design, _Assumed) else checks.choice("design", str(design), DESIGNS)
    reading = take_settings(options)
    data = tables_of(table, reading | ({"design": stated} if stated and "match" in reading else {}))
    checks.tail(level, alternative)
    question = Question(
        measures=as_names(measure),
        methods=as_names(method),
        design=stated,
        settings=Settings(float(level), alternative, null),
        check=check,
        good=checks.flag("good", good),
        digits=None if digits is None else checks.whole("digits", digits, 1, 12),
        options=options,
        tests=[checks.choice("test", name, ON_REQUEST) for name in as_names(tests)],
    )
    _check_tests(data, question)
    if checks.flag("smr", smr) and not isinstance(data[0], Rate):
        raise FourfoldError(f"{SMR} is for one count with the number expected. Leave it out.")
    if scores is not None and not are_levels(data):
        raise FourfoldError(f"{SCORES} is for several levels of one exposure, each against a {REFERENCE}.")
    analysis = _by_kind(data, question, per, smr)
    if are_levels(data):
        return with_levels(analysis, data, scores)
    return analysis


def _check_tests(data: Sequence[Any], question: Question) -> None:
    """Refuse a test that is named as a method, or that is asked of data for which it is not defined."""
    if named := [name for name in question.methods if name in ON_REQUEST]:
        raise FourfoldError(f"'{named[0]}' is a test, and has no interval. Ask for it with {TESTS(named[0])}")
    is_one_table = len(data) == 1 and isinstance(data[0], Table) and not data[0].shape
    if question.tests and not (is_one_table and question.settings.null is None):
        raise FourfoldError(
            f"{TESTS} is for no difference in one 2x2 table, without strata or a margin. The method 'exact' has a "
            "p-value at any margin."
        )


def _by_kind(data: Sequence[Any], question: Question, per: float | None, smr: bool) -> Analysis:
    """Run the analysis that suits the kind of data: rates, independent groups, pairs or matched sets."""
    first = data[0]
    if isinstance(first, Rates | Rate):
        return analyze_rates(data, question, per, smr)
    if per is not None:
        raise FourfoldError(f"{PER} is for rates, and these data have no time. Leave it out.")
    is_matched = isinstance(first, Pairs) or (first.source or Source())._matching
    if are_levels(data) or not is_matched:
        return analyze_tables(data, question)
    if len(data) > 1:
        raise FourfoldError("Matched data are analysed for one exposure at a time. Give one.")
    if isinstance(first, Pairs):
        return analyze_pairs(first, question)
    return analyze_sets(first, question)
