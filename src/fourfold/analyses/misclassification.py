"""Correct a case-control odds ratio for exposure misclassification, from counts or from a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import FourfoldError
from ..core.results import with_digits
from ..core.rules import Settings
from ..core.selection import are_several, as_names
from ..kinds.bias.correction import Misclassification, with_external_rates, with_validation
from ..kinds.bias.internal import ARMS
from ..kinds.tables.table import Source
from ..settings.estimation import SENSITIVITY, SPECIFICITY
from ..settings.files import GOLD
from ..settings.spelling import Setting
from .inputs import given, refuse_unused


def misclassification(
    data: Any = None,
    *,
    cases: Sequence[int] | None = None,
    controls: Sequence[int] | None = None,
    method: str | Sequence[str] | None = None,
    level: float = 0.95,
    alternative: str = "two-sided",
    prior: Any = None,
    sensitivity: Any = None,
    specificity: Any = None,
    exposure: str | None = None,
    outcome: str | None = None,
    gold: str | None = None,
    exposed: Any = None,
    case: Any = None,
    gold_exposed: Any = None,
    count: str | None = None,
    where: Any = None,
    digits: int | None = None,
    **reading: Any,
) -> Misclassification:
    """Correct the odds ratio of a case-control study for error in the measured exposure.

    Args:
        data: A file or data frame with one row a subject, in place of `cases` and `controls`.
        cases: With internal validation, six counts. With X the error-prone exposure and E the true one: X+ and
            X- among the unvalidated, then X+E+, X+E-, X-E+ and X-E-. Without it, only X+ and X-.
        controls: The controls' counts, in the same order.
        method: `bayes-jeffreys` (the default), `bayes`, `wald`, `nondifferential` or `naive`; without
            internal validation, `matrix` (the default) or `naive`. With a list, only those are shown beside `naive`.
        level: The confidence or credibility.
        alternative: `greater` or `less` for a one-sided interval.
        prior: Dirichlet prior counts for a group's six cells, or one number for all.
        sensitivity: Without internal validation: a number, external counts `(correct, total)`, or a
            dictionary with one of those for `cases` and for `controls`.
        specificity: The specificity, in the same forms.
        exposure: The column of the error-prone exposure.
        outcome: The column of case status.
        gold: The column of the true exposure, blank outside the validation subset.
        exposed: The level of `exposure` that means exposed, if it is not evident.
        case: The level that means a case.
        gold_exposed: The level of `gold` that means exposed.
        count: The column that says how many subjects a row stands for.
        where: Conditions on the rows to use, such as `"age>=65"`.
        digits: The decimals of a ratio in views, 2 by default.
        **reading: `missing`, `sheet` and the other settings of `tabulate` for reading a file.

    >>> r = misclassification(cases=[122, 442, 29, 22, 17, 143], controls=[101, 479, 21, 12, 16, 168], method="wald")
    >>> round(r.estimate, 4), round(r.standard_error, 4)
    (1.2126, 0.2212)
    """
    reading = given(where=where, **reading)
    sensitivity = _by_group(SENSITIVITY, sensitivity)
    specificity = _by_group(SPECIFICITY, specificity)
    is_external = sensitivity is not None or specificity is not None
    if is_external and (sensitivity is None or specificity is None or gold is not None or prior is not None):
        raise FourfoldError("The matrix correction needs both sensitivity and specificity, and takes no gold or prior.")
    columns = {"exposure": exposure, "outcome": outcome, "exposed": exposed, "case": case, "count": count}
    if data is None:
        refuse_unused("is for a file of subjects, and none was given", {**columns, "gold": gold, **reading})
        counts = _counts(cases, controls, 2 if is_external else 6)
        source = None
    elif cases is not None or controls is not None:
        raise FourfoldError("Give either a file or the counts of cases and controls, not both.")
    elif gold is None and not is_external:
        raise FourfoldError(f"Name the gold-standard column with {GOLD}, or give {SENSITIVITY} and {SPECIFICITY}.")
    else:
        counts, source = _counted_from(data, columns, gold, gold_exposed, reading)
    if empty := [arm for arm, size in zip(ARMS, counts.sum(axis=1)) if not size]:
        raise FourfoldError(f"There are no {empty[0]}, so there is no odds ratio to correct.")
    settings = Settings(level, alternative)
    leading, shown = _methods_among(method)
    if is_external:
        result = with_external_rates(counts[:, :2], sensitivity, specificity, leading, settings, source)
    else:
        result = with_validation(counts, prior, leading, settings, source)
    return with_digits(_showing_only(result, shown), digits)


def _counted_from(
    data: Any, columns: Mapping[str, Any], gold: str | None, gold_exposed: Any, reading: Mapping[str, Any]
) -> tuple[Floats, Source | None]:
    from ..files import request
    from ..files.counts.gold_standard import validation_counts

    return validation_counts(data, request.Reading.of(reading), request.ColumnRequest(**columns), gold, gold_exposed)


def _methods_among(method: Any) -> tuple[str | None, list[str]]:
    """Return the method that leads, if it is not the default, and the methods to show, if they are not all."""
    if not are_several(method):
        return method, []
    shown = [name for name in as_names(method) if name != "all"]
    return next((name for name in shown if name.startswith("bayes")), None), shown


def _showing_only(result: Misclassification, shown: Sequence[str]) -> Misclassification:
    if not shown:
        return result
    names = ["naive", *(checks.choice("method", name, result.comparison) for name in shown)]
    return replace(result, comparison={name: result.comparison[name] for name in names})


def _by_group(setting: Setting, value: Any) -> Any:
    """Read a list of texts, such as `["45/50", "0.9"]`, as one for both groups or as the cases' and the controls'."""
    value = [value] if isinstance(value, str) else value
    if not (isinstance(value, list) and value and all(isinstance(each, str) for each in value)):
        return value
    parts = [part for each in value for part in each.split(",")]
    if len(parts) > 2:
        raise FourfoldError(f"Give {setting} once for both groups, or twice: for cases, then controls.")
    return dict(zip(ARMS, parts)) if len(parts) == 2 else parts[0]


def _counts(cases: Any, controls: Any, size: int) -> Floats:
    counts = np.zeros((2, 6))
    for row, name, own in zip(counts, ARMS, (cases, controls)):
        if own is None or checks.numbers(name, own).shape != (size,):
            raise FourfoldError(
                f"{name} needs six counts with internal validation (X+, X-, X+E+, X+E-, X-E+, X-E-), "
                "or two (X+, X-) with sensitivity and specificity."
            )
        row[:size] = checks.counts(name, own)
    return counts
