"""How wrong a table's result could be."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ..core import checks
from ..core.errors import FourfoldError, TooLargeError
from ..core.registry import measure_of
from ..core.rules import interval
from ..kinds.bias.assumptions import assumptions_of
from ..kinds.bias.e_value import EValue, e_value
from ..kinds.bias.result import Bias, with_draws, with_fixed
from ..kinds.bias.simulation import DRAWS, MAX_DRAWS
from ..kinds.tables.case_control import warned_of_sampling
from ..kinds.tables.kind import TABLES
from ..kinds.tables.measures import CONTRASTS
from ..kinds.tables.table import Table
from .inputs import one_table
from .tables import DESIGNS


def e_value_of(table: Table, design: str, rare: bool | None, **settings: Any) -> EValue | None:
    """From a cohort's risk ratio, with its default interval, which is defined even if a cell is empty.

    None for a case-control study unless `rare` is given, or without a ratio.
    """
    is_case_control = design == "case-control"
    if rare is not None and not is_case_control:
        raise FourfoldError("--rare is for a case-control study. Other designs have a risk ratio, so leave it out.")
    null = settings.pop("null", None)
    ratio = interval(table, "or" if is_case_control else "rr", **settings)
    if (is_case_control and rare is None) or math.isnan(float(ratio.estimate)):
        return None
    source = (warned_of_sampling(table) if design == "cross-sectional" else table).source
    return replace(e_value(ratio, rare=rare, null=1 if null is None else null), source=source)


def bias(
    table: Any,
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
    **reading: Any,
) -> Bias:
    """A measure corrected for one bias, under your assumptions (Fox, MacLehose and Lash 2021). None has a default.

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
        specificity: Likewise.
        selection: The chances that a subject of the cells a, b, c and d entered the study; or for `or`, their
            odds ratio.
        confounder: Its prevalence q1 in the exposed and q2 in the unexposed, and its effect g on the outcome, on the
            scale of the measure. For `or` the prevalences are among non-cases.
        correlation: Between the two groups' draws, on the normal scale. A pair of error rates needs it.
        method: With distributions, `total` unless given. `fox` is the algorithm of Fox, MacLehose and Lash (2021,
            2023), to match other software; for misclassification and selection its interval can be much too narrow.
        design: `cross-sectional`, `cohort` or `case-control`.
        level: Of the intervals.
        alternative: `greater` gives lower limits only, `less` upper limits only.
        null: The value to compare with. The default is no effect.
        draws: A million unless given.
        seed: 0 unless given.
        rare: In a case-control study, whether the outcome is rare, for the E-value.

    >>> b = bias(Table(215, 668, 1449, 4296), "or", misclassified="exposure", sensitivity=0.78, specificity=0.99)
    >>> round(b.estimate, 3), round(b.lower, 3), round(b.uncorrected.estimate, 3)
    (0.949, 0.79, 0.954)
    """
    design, found = checks.choice("design", design, DESIGNS), one_table(table, reading, "bias")
    of = measure_of(TABLES, measure or ("or" if design == "case-control" else "rr"), CONTRASTS).name
    method = checks.choice("method", "total" if method is None else method, ("total", "fox"))
    assumed = assumptions_of(of, misclassified, sensitivity, specificity, selection, confounder, correlation)
    if design == "case-control" and of != "or":
        raise FourfoldError(f"A case-control study fixes the number of cases, so it cannot estimate {of}. Use 'or'.")
    if design == "case-control" and getattr(assumed.mechanism, "variable", "") == "outcome":
        raise FourfoldError(
            "A case-control study's outcome cannot be corrected without the shares of each that were sampled."
        )
    if not (found.n1 and found.n2 and found.a + found.c and found.b + found.d):
        raise FourfoldError("A row or a column of the table is empty, so there is no effect to correct.")
    settings: dict[str, Any] = {"level": level, "alternative": alternative}
    has_empty_cell = not (found.a and found.b and found.c and found.d)
    plain = interval(found, of, None if has_empty_cell else "wald", null=null, **settings)
    needed = e_value_of(
        found, design, rare, null=null if of == ("or" if rare is not None else "rr") else None, **settings
    )
    if assumed.are_fixed:
        fields = with_fixed(plain, assumed)
    else:
        if (count := checks.whole("draws", DRAWS if draws is None else draws, 1)) > MAX_DRAWS:
            raise TooLargeError(
                f"draws is {count:,}, past the limit of {MAX_DRAWS:,}. A million usually gives three digits."
            )
        fields = with_draws(plain, assumed, method, count, checks.whole("seed", seed or 0))
    if design == "cross-sectional" and of != "or":
        found = warned_of_sampling(found)
    return Bias(**fields, uncorrected=plain, e_value=needed, table=found, design=design, _assumed=assumed)
