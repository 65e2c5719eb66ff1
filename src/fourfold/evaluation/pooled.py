"""The coverage of a pooled interval, by simulation at the sizes and the fitted risks of the strata in hand."""

from __future__ import annotations

import math

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import TooLargeError
from ..core.kinds import Kind
from ..core.methods import Procedure, Spread
from ..core.progress import track
from ..core.results import Interval, figures_at
from ..core.rules import limits
from ..settings.common import RUNS
from .observed import Check

_RUNS, _LEAST_RUNS, _USUAL_DRAWS, _MOST_DRAWS = 2000, 200, 2 * 10**6, 10**9


def check_pooled(
    kind: Kind, rows: Floats, procedure: Procedure, result: Interval, runs: int | None = None, seed: int = 0
) -> Check | None:
    """The truth is the estimate; under random effects, each row's effect is drawn about it with the fitted variance.

    That variance is poorly known, so the least coverage over other plausible values of it is given too.
    None if the estimate is at an end of its range. Unless `runs` is given, there are fewer for very many rows.
    """
    usual = min(max(_USUAL_DRAWS // len(rows), _LEAST_RUNS), _RUNS)
    runs, rng = (
        usual if runs is None else checks.whole("runs", runs, 10),
        np.random.default_rng(checks.whole("seed", seed)),
    )
    if runs * len(rows) > _MOST_DRAWS:
        raise TooLargeError(f"The limit is {_MOST_DRAWS:,} for runs times strata. Ask for fewer {RUNS}.")
    measure, truth = result._measure, figures_at(result)[0]
    if not (redrawn := kind.redrawn) or not measure.low < truth < measure.high:
        return None
    centre = math.log(truth) if measure.is_ratio else truth
    with np.errstate(all="ignore"):
        spread = procedure.spread(rows, measure.name, 0.025, **result.options) if procedure.spread else None
    fitted_tau2, others = (spread.tau2[0], _plausible_tau2(spread)) if spread else (0.0, [])
    other_runs = max(runs // 2, 10)

    with np.errstate(all="ignore"), track(runs + other_runs * len(others), "simulating") as advance:

        def coverage(tau2: float, count: int) -> float:
            covered = 0
            for _ in range(count):
                drawn = redrawn(rows, measure.name, rng.normal(centre, math.sqrt(tau2), len(rows)), rng)
                found = limits(kind, drawn, measure, procedure, result.level, result.alternative, result.options)
                covered += bool(found.lower[0] <= truth <= found.upper[0])
                advance(1)
            return covered / count

        share = coverage(fitted_tau2, runs)
        least = min(share, *(coverage(tau2, other_runs) for tau2 in others)) if others else None
    error = math.sqrt(max(share * (1 - share), 1 / runs) / runs)
    return Check(coverage=share, coverage_exact=False, coverage_error=error, coverage_least_nearby=least)


def _plausible_tau2(spread: Spread) -> list[float]:
    """List the variances between studies at which I^2 is 25%, 50% and 75%, each moved to within its interval."""
    (_, lower, upper), upper_i2 = spread.tau2, spread.i2[2]
    if not upper > 0:
        return []
    typical_variance = upper * (1 - upper_i2) / upper_i2
    return np.unique(np.clip(typical_variance * np.array([1 / 3, 1, 3]), lower, upper)).tolist()
