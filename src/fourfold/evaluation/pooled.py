"""The coverage of a pooled interval is simulated at the sizes and the fitted risks of the observed strata."""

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

_DEFAULT_RUNS = 2000
_MIN_DEFAULT_RUNS = 200
_DEFAULT_DRAWS = 2 * 10**6  # runs times strata
_MAX_DRAWS = 10**9


def check_pooled(
    kind: Kind, rows: Floats, procedure: Procedure, result: Interval, runs: int | None = None, seed: int = 0
) -> Check | None:
    """Simulate the coverage with the estimate as the truth, or return None if that is at an end of its range.

    Under random effects, each stratum's effect is drawn from Normal(estimate, tau^2), on the log scale for a ratio.
    The fitted tau^2 is poorly known, so the least coverage over other plausible values of it is given too. Unless
    `runs` is given, very many strata get fewer runs.
    """
    if runs is None:
        runs = min(max(_DEFAULT_DRAWS // len(rows), _MIN_DEFAULT_RUNS), _DEFAULT_RUNS)
    else:
        runs = checks.whole("runs", runs, 10)
    rng = np.random.default_rng(checks.whole("seed", seed))
    if runs * len(rows) > _MAX_DRAWS:
        raise TooLargeError(f"The limit is {_MAX_DRAWS:,} for runs times strata. Ask for fewer {RUNS}.")
    measure = result._measure
    truth, _, _ = figures_at(result)
    if not (redrawn := kind.redrawn) or not measure.low < truth < measure.high:
        return None
    centre = math.log(truth) if measure.is_ratio else truth
    fitted_tau2 = 0.0
    others: list[float] = []
    if procedure.spread:
        with np.errstate(all="ignore"):
            spread = procedure.spread(rows, measure.name, 0.025, **result.options)
        if spread:
            fitted_tau2, _, _ = spread.tau2
            others = _plausible_tau2(spread)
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
        least = None
        if others:
            least = min(share, *(coverage(tau2, other_runs) for tau2 in others))
    error = math.sqrt(max(share * (1 - share), 1 / runs) / runs)
    return Check(coverage=share, coverage_exact=False, coverage_error=error, coverage_least_nearby=least)


def _plausible_tau2(spread: Spread) -> list[float]:
    """List the variances between studies at which I^2 is 25%, 50% and 75%, each moved to within its interval.

    I^2 = tau^2 / (tau^2 + s^2), where s^2 is the typical variance within a study (Higgins and Thompson 2002). So the
    upper limits give s^2 = tau^2 (1 - I^2) / I^2, and the three variances are s^2 / 3, s^2 and 3 s^2.
    """
    _, lower, upper = spread.tau2
    _, _, upper_i2 = spread.i2
    if not upper > 0:
        return []
    typical_variance = upper * (1 - upper_i2) / upper_i2
    return np.unique(np.clip(typical_variance * np.array([1 / 3, 1, 3]), lower, upper)).tolist()
