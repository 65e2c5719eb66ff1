"""`bias` says how wrong a table's result could be."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ..core import checks
from ..core.errors import FourfoldError, TooLargeError
from ..core.registry import measure_of
from ..core.results import with_digits
from ..core.rules import Settings, interval
from ..kinds.bias.assumptions import Assumptions, assumptions_of
from ..kinds.bias.e_value import EValue, e_value
from ..kinds.bias.result import Bias, with_draws, with_fixed
from ..kinds.bias.simulation import DRAWS, MAX_DRAWS
from ..kinds.tables.case_control import warned_of_sampling
from ..kinds.tables.kind import TABLES
from ..kinds.tables.measures import CONTRASTS
from ..kinds.tables.table import Table, cells_of
from ..settings.common import MEASURE
from ..settings.estimation import CONFOUNDER, ESTIMATE, MISCLASSIFIED, RARE, SELECTION
from .counts import accepting_counts, as_table
from .inputs import given, one_table, refuse_unused
from .tables import DESIGNS


def e_value_of(table: Table, design: str, rare: bool | None, **settings: Any) -> EValue | None:
    """Find the E-value of a table's ratio and of its default interval, which is defined even if a cell is empty.

    Return None if the ratio is undefined, or for a case-control study unless `rare` is given.
    """
    is_case_control = design == "case-control"
    if rare is not None and not is_case_control:
        raise FourfoldError(f"{RARE} is for a case-control study. Other designs have a risk ratio, so leave it out.")
    null = settings.pop("null", None)
    ratio = interval(table, "or" if is_case_control else "rr", **settings)
    if (is_case_control and rare is None) or math.isnan(float(ratio.estimate)):
        return None
    source = (warned_of_sampling(table) if design == "cross-sectional" else table).source
    return replace(e_value(ratio, rare=rare, null=1 if null is None else null), source=source)


def _only_e_value(table: Table, measure: str | None, design: str, rare: bool | None, settings: Settings) -> EValue:
    if measure is not None:
        raise FourfoldError(
            f"Give one bias to correct for: {MISCLASSIFIED} with its rates, {SELECTION} or {CONFOUNDER}. For the "
            f"E-value alone, which is that of the design's own ratio, leave out {MEASURE}."
        )
    if found := e_value_of(table, design, rare, **settings._asdict()):
        return found
    raise FourfoldError(f"An E-value needs some cases; and in a case-control study, {RARE(True)} or {RARE(False)}.")


@accepting_counts(as_table)
def bias(
    table: Any = None,
    measure: str | None = None,
    *,
    misclassified: str | None = None,
    sensitivity: Any = None,
    specificity: Any = None,
    selection: Any = None,
    confounder: Any = None,
    correlation: float | None = None,
    method: str | None = None,
    design: str = "cross-sectional",
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
    rare: bool | None = None,
    estimate: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    digits: int | None = None,
    exposure: str | None = None,
    outcome: str | None = None,
    count: str | None = None,
    exposed: Any = None,
    reference: Any = None,
    case: Any = None,
    noncase: Any = None,
    where: Any = None,
    **reading: Any,
) -> Any:
    """Correct a measure for one bias, under assumptions that you must state (Fox, MacLehose and Lash 2021).

    The result is a `Bias`. If no bias is named, it is the `EValue` of the table, or of a given `estimate`.

    If x of n are classed positive, the corrected count is (x - (1 - sp) n) / (se + sp - 1). Selection divides each
    cell by its chance of entering the study. A confounder divides a ratio by (1 + q1 (g - 1)) / (1 + q2 (g - 1)).

    Each parameter is a number; text such as `"beta(25, 3)"`, `"uniform(0.8, 1)"`, `"triangular(0.5, 0.6, 0.8)"` or
    `"trapezoidal(0.75, 0.85, 0.95, 1)"`; or a SciPy distribution. With a distribution the result is by simulation:
    each draw of the parameters corrects a draw of the table's probabilities from Jeffreys' posterior.

    Args:
        table: One table in any form that `analyze` takes, with the arguments of `tabulate` for a file.
        measure: `rd`, `rr` or `or`; by default `rr`, or `or` for a case-control study.
        misclassified: `exposure` or `outcome`.
        sensitivity: One value for both groups, or a pair: cases and non-cases if the exposure is misclassified,
            exposed and unexposed if the outcome is.
        specificity: One value or a pair, in the same order as the sensitivity.
        selection: The chances that a subject of the cells a, b, c and d entered the study; or for `or`, their
            odds ratio.
        confounder: Its prevalence q1 in the exposed and q2 in the unexposed, and its effect g on the outcome, on the
            scale of the measure. For `or` the prevalences are among non-cases.
        correlation: The correlation between the two groups' draws, on the normal scale. A pair of error rates needs it.
        method: With distributions, `total` unless given. `fox` is the algorithm of Fox, MacLehose and Lash (2021,
            2023), to match other software; for misclassification and selection its interval can be much too narrow.
        design: `cross-sectional`, `cohort` or `case-control`.
        level: The level of the intervals.
        alternative: `greater` gives lower limits only, `less` upper limits only.
        null: The value to compare with. The default is no effect.
        draws: The number of draws, a million unless given.
        seed: The seed of the draws, 0 unless given.
        rare: In a case-control study, whether the outcome is rare, for the E-value.
        estimate: In place of a table, a ratio whose E-value is wanted.
        lower: The lower limit of that ratio.
        upper: The upper limit of that ratio.
        digits: The decimals of a ratio in views, 2 by default.
        exposure: The column of the exposure.
        outcome: The column of the outcome.
        count: The column that says how many subjects a row stands for.
        exposed: The value that means exposed, if that is not evident.
        reference: The value that means unexposed.
        case: The value that means a case.
        noncase: The value that means not a case.
        where: Conditions on the rows to use, such as `"age>=65"`.
        **reading: The other arguments of `tabulate`.

    >>> b = bias(Table(215, 668, 1449, 4296), "or", misclassified="exposure", sensitivity=0.78, specificity=0.99)
    >>> round(b.estimate, 3), round(b.lower, 3), round(b.uncorrected.estimate, 3)
    (0.949, 0.79, 0.954)
    """
    reading = given(
        exposure=exposure,
        outcome=outcome,
        count=count,
        exposed=exposed,
        reference=reference,
        case=case,
        noncase=noncase,
        where=where,
        **reading,
    )
    named = given(
        misclassified=misclassified, sensitivity=sensitivity, specificity=specificity, selection=selection,
        confounder=confounder, correlation=correlation, method=method, draws=draws, seed=seed,
    )  # fmt: skip
    if estimate is not None:
        refuse_unused(f"needs a table, not {ESTIMATE}", named | reading)
        if table is not None:
            raise FourfoldError(f"Give either a table or {ESTIMATE}, not both.")
        alone = e_value(estimate, lower, upper, measure=measure, null=1 if null is None else null, rare=rare)
        return with_digits(alone, digits)
    refuse_unused(f"goes with {ESTIMATE}", {"lower": lower, "upper": upper})
    if table is None:
        raise FourfoldError(f"Give a table, as counts or a file; or for the E-value of a known ratio, its {ESTIMATE}.")
    design = checks.choice("design", design, DESIGNS)
    found = one_table(table, reading, "bias")
    settings = Settings(level, alternative, null)
    if not named:
        return with_digits(_only_e_value(found, measure, design, rare, settings), digits)
    usual = "or" if design == "case-control" else "rr"
    name = measure_of(TABLES, measure or usual, CONTRASTS).name
    method = checks.choice("method", "total" if method is None else method, ("total", "fox"))
    assumed = assumptions_of(name, misclassified, sensitivity, specificity, selection, confounder, correlation)
    _check_correctable(found, name, design, assumed)
    return with_digits(_corrected(found, name, design, assumed, settings, rare, method, draws, seed), digits)


def _check_correctable(table: Table, measure: str, design: str, assumed: Assumptions) -> None:
    if design == "case-control" and measure != "or":
        raise FourfoldError(
            f"A case-control study fixes the number of cases, so it cannot estimate {measure}. Use 'or'."
        )
    if design == "case-control" and getattr(assumed.mechanism, "variable", "") == "outcome":
        raise FourfoldError(
            "A case-control study's outcome cannot be corrected without the shares of each that were sampled."
        )
    if not (table.n1 and table.n2 and table.a + table.c and table.b + table.d):
        raise FourfoldError("A row or a column of the table is empty, so there is no effect to correct.")


def _corrected(
    table: Table,
    measure: str,
    design: str,
    assumed: Assumptions,
    settings: Settings,
    rare: bool | None,
    method: str,
    draws: int | None,
    seed: int | None,
) -> Bias:
    """Correct the measure: directly if the parameters are fixed, and otherwise by simulation."""
    has_empty_cell = not cells_of(table).all()
    uncorrected = interval(table, measure, None if has_empty_cell else "wald", **settings._asdict())
    ratio_of_e_value = "rr" if rare is None else "or"
    of_e_value = settings if measure == ratio_of_e_value else settings._replace(null=None)
    needed = e_value_of(table, design, rare, **of_e_value._asdict())
    if assumed.are_fixed:
        fields = with_fixed(uncorrected, assumed)
    else:
        count = checks.whole("draws", DRAWS if draws is None else draws, 1)
        if count > MAX_DRAWS:
            raise TooLargeError(
                f"draws is {count:,}, past the limit of {MAX_DRAWS:,}. A million usually gives three digits."
            )
        fields = with_draws(uncorrected, assumed, method, count, checks.whole("seed", seed or 0))
    if design == "cross-sectional" and measure != "or":
        table = warned_of_sampling(table)
    return Bias(**fields, uncorrected=uncorrected, e_value=needed, table=table, design=design, _assumed=assumed)
