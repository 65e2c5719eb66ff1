"""The coverage, tail misses, width and power of a method are found here, by enumeration or by simulation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.designs import Design, Sampling, Scenarios, count_of
from ..core.errors import FourfoldError, TooLargeError
from ..core.registry import checked_options, measure_of, procedure_named, sampling_of
from ..core.results import Columns, Figure, Result, options_text, shaped, tidy_columns
from ..core.rules import check_size, checked_null
from . import enumeration
from .scoring import SUMS, Conventions, Scorer, users_procedure
from .simulation import simulate_sums

RUNS = 10_000
MAX_RUNS = 10**9
MAX_DRAWS = 10**10
"""In one call, scenarios times runs may not exceed this limit."""
_AFFORDABLE = 3e7  # microseconds of nominal cost that enumeration may take even where simulation is cheaper
_TERM_COST = 0.005  # nominal microseconds to weigh one table in one scenario
_DRAW_COST = 0.3  # nominal microseconds to draw one table
FIGURES = (
    *("coverage", "miss_high", "miss_low", "mean_width", "unbounded", "undefined", "zero_width", "power"),
    *("mean_estimate", "sd_estimate", "error", "width_error"),
)


@dataclass(frozen=True, eq=False)
class Coverage(Result):
    """`coverage` returns this result, whose figures are floats for one scenario and arrays for many.

    `coverage`, `miss_high` (the whole interval is above the truth) and `miss_low` sum to 1. `mean_width`,
    `mean_estimate` and `sd_estimate` average over finite values, on the log scale for rr and or. `unbounded`,
    `undefined`, `zero_width` and `power` (the null is excluded) are probabilities. If `exact`, `error` is the
    probability of the tables skipped; otherwise it is the Monte Carlo standard error of `coverage` after
    `runs` samples, and `width_error` is that of `mean_width`.
    """

    coverage: Figure
    miss_high: Figure
    miss_low: Figure
    mean_width: Figure
    unbounded: Figure
    undefined: Figure
    zero_width: Figure
    power: Figure
    mean_estimate: Figure = field(repr=False)
    sd_estimate: Figure = field(repr=False)
    error: Figure
    width_error: Figure = field(repr=False)
    exact: bool
    runs: int | None
    design: Design
    measure: str
    method: str
    level: float
    alternative: str = field(repr=False)
    options: Mapping[str, Any] = field(repr=False)
    truth: Figure = field(repr=False)
    parameters: Mapping[str, Figure] = field(repr=False)
    _scorer: Scorer = field(repr=False)
    """The scorer holds the design, the measure and the method that were evaluated."""

    def _columns(self) -> Columns:
        size = np.size(self.truth)
        about = {"measure": self.measure, "method": self.method, "options": options_text(self.options)}
        return {
            "design": [self._scorer.sampling.name] * size,
            **{name: np.full(size, value) for name, value in self._scorer.sampling.sizes.items()},
            **{name: np.ravel(values) for name, values in self.parameters.items()},
            **{name: [value] * size for name, value in about.items()},
            "level": np.full(size, self.level),
            "alternative": [self.alternative] * size,
            **({} if self._scorer.null is None else {"null": np.full(size, self._scorer.null)}),
            **{name: np.ravel(getattr(self, name)) for name in ("truth", *FIGURES)},
            "exact": np.full(size, self.exact),
            "runs": [self.runs] * size,
        }


@dataclass(frozen=True, eq=False)
class Coverages(Result):
    """This result holds the coverages of several methods over the same scenarios."""

    results: Sequence[Coverage]
    notes: Sequence[str] = ()

    def _columns(self) -> Columns:
        parts = [tidy_columns(result) for result in self.results]
        return {name: [v for part in parts for v in np.asarray(part[name], object).tolist()] for name in parts[0]}


def make_scorer(
    design: Design,
    measure: str,
    method: str | Callable[..., Any] | None,
    level: float,
    alternative: str,
    options: Mapping[str, Any],
    conventions: Conventions | None = None,
    null: float | None = None,
) -> Scorer:
    """Check a user's choices, and make the scorer for a named method or for the user's own function."""
    kind, sampling = sampling_of(design)
    estimand = measure_of(kind, measure)
    checks.tail(level, alternative)
    if callable(method):
        procedure = users_procedure(kind, method, estimand.name, level, options)
        options = {}
    else:
        procedure = procedure_named(kind, method, estimand.name)
        check_size(kind, procedure, estimand.name, sampling.largest)
        options = checked_options(kind, procedure, estimand.name, options)
    return Scorer(
        kind=kind,
        sampling=sampling,
        measure=estimand,
        procedure=procedure,
        level=float(level),
        alternative=checks.choice("alternative", alternative, checks.ALTERNATIVES),
        options=options,
        conventions=conventions or Conventions(),
        null=None if null is None else checked_null(estimand, null),
    )


def checked_scenarios(
    sampling: Sampling, measure: str, given: Mapping[str, Any], skip_impossible: bool = False
) -> tuple[Scenarios, tuple[int, ...]]:
    """Return the complete scenarios and their shape. Refuse or skip any that is impossible or has a truth of 0/0."""
    scenarios, shape, possible = sampling.complete(given, measure)
    good = possible & ~np.isnan(sampling.truth(measure, scenarios))
    if skip_impossible:
        return {name: values[good] for name, values in scenarios.items()}, (int(good.sum()),)
    if not good.size:
        raise FourfoldError("There are no scenarios: a parameter is an empty list.")
    if not good.all():
        at = int(np.argmin(good))
        values = ", ".join(f"{k} = {np.broadcast_to(v, shape).flat[at]:g}" for k, v in given.items())
        scenario = {name: float(own[at]) for name, own in scenarios.items()}
        problem = f"the true {measure} is 0/0" if possible[at] else sampling.why_impossible(scenario)
        raise FourfoldError(f"With {values}, {problem}. Change or leave out that scenario.")
    return scenarios, shape


class Workload(NamedTuple):
    """A workload says whether to enumerate, and about how many tables and nominal microseconds that choice takes."""

    exact: bool
    tables: float
    cost: float


def choose(scorer: Scorer, scenarios: Scenarios, exact: bool | None, runs: int) -> Workload:
    """Choose between enumeration and simulation. If `exact` is None, enumerate when that is quick or the cheaper."""
    draws = count_of(scenarios) * runs
    table_cost = scorer.cost()
    simulation = Workload(exact=False, tables=draws, cost=draws * (table_cost + _DRAW_COST))
    if exact is not None:
        checks.flag("exact", exact)
    if exact and not scorer.sampling.enumerable:
        raise FourfoldError(f"The {scorer.sampling.name} design has too many outcomes to enumerate. Leave out exact.")
    if exact is False or not scorer.sampling.enumerable:
        return simulation
    budget = max(_AFFORDABLE, min(draws, MAX_DRAWS) * (table_cost + _DRAW_COST))
    max_tables: float = enumeration.MAX_TABLES
    if not exact:
        max_tables = min(budget / table_cost, max_tables)
    tables, terms = enumeration.size(scorer.sampling, scenarios, max_tables)
    if exact and tables == np.inf:
        raise TooLargeError(f"Enumeration is limited to {enumeration.MAX_TABLES:,} tables. Let it simulate instead.")
    cost = tables * table_cost + terms * _TERM_COST
    if exact or cost <= budget:
        return Workload(exact=True, tables=tables, cost=cost)
    return simulation


def check_draws(draws: int, most: int) -> None:
    """Refuse a simulation whose scenarios times runs are more than `most`."""
    if draws > most:
        raise TooLargeError(
            f"Scenarios times runs is {draws:,}, past the limit of {most:,}. Ask for fewer runs or scenarios; "
            "10,000 runs give coverage to about 0.002."
        )


def evaluate(
    scorer: Scorer, scenarios: Scenarios, shape: tuple[int, ...], exact: bool | None, runs: int, seed: int
) -> Coverage:
    """Choose between enumeration and simulation, and compute the coverage in each scenario."""
    runs = checks.whole("runs", runs, 1, MAX_RUNS)
    seed = checks.whole("seed", seed)
    exact, tables, _ = choose(scorer, scenarios, exact, runs)
    return evaluate_as_chosen(scorer, scenarios, shape, exact, runs, seed, tables)


def evaluate_as_chosen(
    scorer: Scorer, scenarios: Scenarios, shape: tuple[int, ...], exact: bool, runs: int, seed: int, tables: float
) -> Coverage:
    """Enumerate or simulate, as `exact` says. `tables` is about how many will be scored, for the progress bar."""
    truth = scorer.sampling.truth(scorer.measure.name, scenarios)
    if exact:
        sums = enumeration.enumerate_sums(scorer, scenarios, truth, tables)
    else:
        check_draws(len(truth) * runs, MAX_DRAWS)
        sums = simulate_sums(scorer, scenarios, truth, runs, seed)
    simulated_runs = None if exact else runs
    figures = _figures(dict(zip(SUMS, sums.T)), simulated_runs)
    return Coverage(
        **{name: shaped(values, shape) for name, values in figures.items()},
        exact=exact,
        runs=simulated_runs,
        _scorer=scorer,
        design=scorer.sampling.design,
        measure=scorer.measure.name,
        method=scorer.procedure.name,
        level=scorer.level,
        alternative=scorer.alternative,
        options=scorer.options,
        truth=shaped(truth, shape),
        parameters={name: shaped(values, shape) for name, values in scenarios.items()},
    )


def _figures(sums: Mapping[str, Floats], runs: int | None) -> dict[str, Floats]:
    """Turn the expectations that `SUMS` names into the figures of a `Coverage`. `runs` is None after enumeration.

    Probabilities are conditional on a table's being kept, except that of an undefined interval. So

        coverage = 1 - (miss_high + miss_low + forfeited) / kept,    mean width = width / (kept - unbounded).

    After a simulation, the coverage c has the standard error sqrt(c (1 - c) / m), where m runs were kept. The mean
    width has sqrt(variance of the widths / number of bounded intervals).
    """
    with np.errstate(all="ignore"):
        kept = sums["kept"]
        out = {name: sums[name] / kept for name in ("miss_high", "miss_low", "unbounded", "zero_width", "power")}
        out["coverage"] = np.clip(1 - out["miss_high"] - out["miss_low"] - sums["forfeited"] / kept, 0, 1)
        out["undefined"] = sums["undefined"] / sums["all"]
        bounded = np.where(kept - sums["unbounded"] > 1e-13, kept - sums["unbounded"], np.nan)
        out["mean_width"] = sums["width"] / bounded
        out["mean_estimate"] = sums["estimate"] / sums["estimated"]
        out["sd_estimate"] = np.sqrt(np.maximum(sums["estimate2"] / sums["estimated"] - out["mean_estimate"] ** 2, 0))
        if runs is None:
            out["error"] = np.maximum(1 - sums["all"], 0)
            out["width_error"] = np.zeros_like(kept)
            return out
        m = kept * runs
        c = np.clip(out["coverage"], 0.5 / m, 1 - 0.5 / m)  # Runs without a miss must not give an error of 0.
        width_variance = np.maximum(sums["width2"] / bounded - out["mean_width"] ** 2, 0)
        out["error"] = np.sqrt(c * (1 - c) / m)
        out["width_error"] = np.sqrt(width_variance / (bounded * runs))
        return out
