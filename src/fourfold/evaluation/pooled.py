"""The coverage of a pooled interval, by simulation at the sizes and the fitted risks of the strata in hand."""

from __future__ import annotations

import math

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import TooLargeError
from ..core.kinds import Kind
from ..core.methods import Procedure
from ..core.progress import track
from ..core.results import Interval, figures_at, workings
from ..core.rules import limits
from .observed import Check

_RUNS, _LEAST_RUNS, _USUAL_DRAWS, _MOST_DRAWS = 2000, 200, 2 * 10**6, 10**9


def check_pooled(
    kind: Kind, rows: Floats, procedure: Procedure, result: Interval, runs: int | None = None, seed: int = 0
) -> Check | None:
    """The truth is the estimate; under random effects, each row's effect is drawn about it with the fitted variance.

    None if the estimate is at an end of its range. Unless `runs` is given, there are fewer for very many rows.
    """
    usual = min(max(_USUAL_DRAWS // len(rows), _LEAST_RUNS), _RUNS)
    runs, rng = (
        usual if runs is None else checks.whole("runs", runs, 10),
        np.random.default_rng(checks.whole("seed", seed)),
    )
    if runs * len(rows) > _MOST_DRAWS:
        raise TooLargeError(f"The limit is {_MOST_DRAWS:,} for runs times strata. Ask for fewer --runs.")
    measure, truth = workings(result).measure, figures_at(result)[0]
    if not kind.redrawn or not measure.low < truth < measure.high:
        return None
    covered = 0
    with np.errstate(all="ignore"), track(runs, "simulating") as advance:
        spread = procedure.spread and procedure.spread(rows, measure.name, 0.025, **result.options)
        centre, sd = math.log(truth) if measure.is_ratio else truth, math.sqrt(spread.tau2[0]) if spread else 0.0
        for _ in range(runs):
            drawn = kind.redrawn(rows, measure.name, rng.normal(centre, sd, len(rows)), rng)
            lower, upper, _notes = limits(
                kind, drawn, measure, procedure, result.level, result.alternative, result.options
            )
            covered += bool(lower[0] <= truth <= upper[0])
            advance(1)
    share = covered / runs
    error = math.sqrt(max(share * (1 - share), 1 / runs) / runs)
    return Check(coverage=share, coverage_exact=False, coverage_error=error, coverage_least_nearby=None)
