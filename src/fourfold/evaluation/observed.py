"""An interval's coverage is checked at the sample sizes, and near the risks, of the observed table."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.checks import Floats
from ..core.errors import TooLargeError
from ..core.kinds import Kind
from ..core.methods import Procedure
from ..core.results import Interval
from .coverage import RUNS, evaluate, make_scorer

_AFFORDABLE = 1e7  # nominal microseconds for the search nearby
_SWEEP = 0.6  # That search takes this many nominal microseconds a table, times the root of the number of tables.


class Check(NamedTuple):
    """A check gives the coverage that a method would have in samples like the observed one."""

    coverage: float
    """The coverage is taken at the observed risks. A risk of 0 or 1 is moved half a subject inwards."""
    coverage_exact: bool
    coverage_error: float
    coverage_least_nearby: float | None
    """The least coverage nearby is taken over both risks' 95% Wilson intervals. It is None if slow to find."""


def check(kind: Kind, row: Floats, procedure: Procedure, result: Interval) -> Check | None:
    """Check one table's interval. Return None if a group is empty, or if the method cannot run on similar samples."""
    if not (fitted := kind.fitted(row, result.measure)):
        return None
    scenarios = {name: np.array([value]) for name, value in fitted.truth.items()}
    nearby = fitted.nearby
    least = None
    try:
        scorer = make_scorer(
            fitted.design, result.measure, result.method, result.level, result.alternative, result.options
        )
        scorer = replace(scorer, procedure=procedure)
        here = evaluate(scorer, scenarios, shape=(), exact=None, runs=RUNS, seed=0)
        if here.exact and nearby and nearby.size * (scorer.cost() + _SWEEP * nearby.size**0.5) <= _AFFORDABLE:
            lower, upper, _ = scorer(nearby.rows)
            least = 1 - nearby.extremes(result.measure, lower, upper).miss
    except TooLargeError:
        return None
    return Check(
        coverage=float(here.coverage),
        coverage_exact=here.exact,
        coverage_error=float(here.error),
        coverage_least_nearby=least,
    )
