"""The results within strata and across them, for any kind of data that has a `Stratification`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..core.checks import Floats
from ..core.kinds import Kind, Stratification
from ..core.methods import Procedure
from ..core.results import Interval, Test
from ..core.selection import Choices, Selection, Step
from ..evaluation.observed import Check
from ..evaluation.pooled import check_pooled
from ..kinds.strata.summary import Strata
from ..kinds.tables.measures import CONTRASTS
from .adjusted import first_named, named_forms, with_leading

Solver = Callable[[Any, Step], Interval]
"""Computes one interval, for the strata one by one or for all of them together."""


def pooling_choices(stratification: Stratification, measures: Sequence[str], named: Sequence[str]) -> Choices:
    """List what every stratified analysis of this kind has, then the stratified form of any named method."""
    choices: list[tuple[str, Procedure]] = []
    for names in (*stratification.usual_methods, named):
        choices += named_forms(stratification.pooled, measures, names)
    return list(dict.fromkeys(choices))


def each_stratum(
    kind: Kind, rows: Floats, names: Sequence[str], selection: Selection, solve: Solver
) -> tuple[Strata, list[str]]:
    """Give each stratum's own results, with nothing pooled, and notes on the methods that were skipped."""
    data = kind.from_rows(rows)
    intervals, skipped = selection.run(partial(solve, data))
    numbers = (str(place + 1) for place in range(len(rows)))
    return Strata(names=tuple(names or numbers), table=data, intervals=tuple(intervals)), skipped


def stratify(
    stratification: Stratification,
    rows: Floats,
    names: Sequence[str],
    *,
    selection: Selection,
    pooling: Sequence[Step],
    named: Sequence[str],
    solve: Solver,
    check: bool,
    sampled_order: Sequence[int] | None = None,
) -> tuple[Strata, list[str]]:
    """Give each stratum's results, the pooled ones and the tests, and notes on the methods that were skipped.

    Args:
        stratification: What is particular to the kind of data.
        rows: One for each stratum.
        names: The strata's names. Without them the strata are numbered.
        selection: The methods for each stratum on its own.
        pooling: The pooled methods, to which each measure's leading method is added.
        named: The methods that the user named. The first that can pool leads.
        solve: Computes each interval.
        check: Whether to simulate the coverage of the pooled contrasts.
        sampled_order: The order of the columns that puts the sampled groups first and second, if they are not so.
    """
    kind = stratification.pooled
    strata, skipped = each_stratum(stratification.each, rows, names, selection, solve)
    measures = list(dict.fromkeys(step.measure for step in pooling))
    contrasts = [measure for measure in measures if measure in CONTRASTS]

    unsuited = stratification.unsuited(rows)
    steps = [step for step in pooling if (step.measure, step.procedure.name) not in unsuited]
    steps, leading = with_leading(kind, rows, steps, contrasts, named)
    together = kind.from_rows(rows)
    pooled = tuple(solve(together, step) for step in steps)

    def checked(step: Step, result: Interval) -> Check | None:
        if step.measure not in CONTRASTS:
            return None
        sampled = result._rows if sampled_order is None else result._rows[:, sampled_order]
        return check_pooled(kind, sampled, step.procedure, result)

    tested = {measure: stratification.homogeneity(rows, measure) for measure in contrasts}
    named_for_odds = first_named(steps, named).get("or")
    strata = replace(
        strata,
        pooled=pooled,
        leading=leading,
        gets_conditional=named_for_odds == "mid-p" if named_for_odds else stratification.are_matched_sets(rows),
        checks=tuple(map(checked, steps, pooled)) if check else (),
        homogeneity={measure: found if isinstance(found, Test) else None for measure, found in tested.items()},
        untested={measure: found for measure, found in tested.items() if isinstance(found, str)},
        association=stratification.association(rows),
        contributions=stratification.contributions(rows, measures),
        _together=together,
    )
    return strata, skipped
