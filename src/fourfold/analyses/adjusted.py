"""The choice of the adjusted interval, which `analyze`, `rates` and `pool` share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.checks import Floats
from ..core.errors import FourfoldError
from ..core.kinds import Kind
from ..core.methods import Parts
from ..core.registry import kind_of, procedure_named, procedures
from ..core.results import Interval
from ..core.selection import Choices, Step
from ..kinds.common.normal import FEW
from ..kinds.rates.strata import RATE_STRATA
from ..kinds.strata.conditional import is_within_limit
from ..kinds.strata.mantel_haenszel import inflate_odds_ratio
from ..kinds.strata.summary import Strata
from ..settings.files import BY
from ..settings.options import ADJUST


def has_rare_events(kind: Kind, rows: Floats, measure: str) -> bool:
    """Say whether the measure has a conditional likelihood, and most strata have a count under 5."""
    if kind is RATE_STRATA:
        return measure == "rr" and np.mean(rows[:, ::2].min(axis=1) < FEW) > 0.5
    return measure == "or" and np.mean(rows.min(axis=1) < FEW) > 0.5 and is_within_limit(rows)


def default_method(kind: Kind, rows: Floats, measure: str) -> str:
    """Name the stratified score method, or mid-p where small strata bias the score method's odds ratio."""
    if measure == "or" and inflate_odds_ratio(rows) and is_within_limit(rows):
        return "mid-p"
    return kind.defaults[measure]


def leading_method(kind: Kind, rows: Floats, measure: str) -> str:
    """Name the method of the headline and the verdict: mid-p for a ratio of rare events, and otherwise the default.

    Each of these has an interval when a group has no events, and a p-value that agrees with its limits.
    """
    return "mid-p" if has_rare_events(kind, rows, measure) else default_method(kind, rows, measure)


def without_suffix(name: str, options: dict[str, Any]) -> str:
    """Read a name such as `reml-hk` as the method `reml`, and put its adjustment among the options."""
    if not (match := re.fullmatch(r"(.+?)-(hk|hk-floor)", name)):
        return name
    if options.setdefault("adjust", match[2]) != match[2]:
        raise FourfoldError(f"'{name}' contradicts the adjustment '{options['adjust']}'. Give one, with {ADJUST}.")
    return match[1]


def is_among(kind: Kind, name: str) -> bool:
    """Say whether a kind of data has a method of this name, for any measure."""
    return any(each.method.measures_called(name) for each in procedures(kind))


def named_forms(kind: Kind, measures: Sequence[str], names: Sequence[str]) -> Choices:
    """List the methods that answer to any of the names, each with the measure for which it does."""
    return [
        (measure, each)
        for measure in measures
        for each in procedures(kind, measure)
        if any(each.method.answers_to(name, measure) for name in names)
    ]


def crude_names(crude: Kind, pooled: Kind, measures: Sequence[str], names: Sequence[str], by: bool) -> list[str]:
    """Leave out the methods that only pool strata, and refuse any of them that cannot run.

    `by` says whether there are strata.
    """
    only_pooled = [name for name in names if is_among(pooled, name) and not is_among(crude, name)]
    for name in only_pooled:
        if not by:
            raise FourfoldError(f"'{name}' pools strata. Name their column with {BY}, or give an array of tables.")
        if not named_forms(pooled, measures, [name]):
            procedure_named(pooled, name, measures[0])  # raises the error that names the method's measures
    return [name for name in names if name not in only_pooled]


def with_leading(
    kind: Kind, rows: Floats, steps: Sequence[Step], measures: Sequence[str], names: Sequence[str]
) -> tuple[list[Step], dict[str, str]]:
    """Add each measure's leading method to the steps, and say which method leads for each measure.

    The first method that the user named leads, if it has a stratified form.
    """
    steps = list(steps)
    leading: dict[str, str] = {}
    for measure in measures:
        leading[measure] = leading_method(kind, rows, measure)
        if not any((step.measure, step.procedure.name) == (measure, leading[measure]) for step in steps):
            steps.append(Step(measure, procedure_named(kind, leading[measure], measure), {}))
    return steps, leading | first_named(steps, names)


def first_named(steps: Sequence[Step], names: Sequence[str]) -> dict[str, str]:
    """Find, for each measure, the first of the named methods that is among the steps."""
    found: dict[str, str] = {}
    for name in names:
        for step in steps:
            if step.procedure.method.answers_to(name, step.measure):
                found.setdefault(step.measure, step.procedure.name)
    return found


def parts_in(strata: Strata, result: Interval) -> Parts | None:
    """Find the strata's weights in one pooled result. A standardized result has none."""
    procedure = procedure_named(kind_of(strata._together), result.method, result.measure)
    if not procedure.parts:
        return None
    with np.errstate(all="ignore"):
        return procedure.parts(result._rows, result.measure, **result.options)
