"""Coverage, tail misses, width and power of a method."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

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

RUNS, MAX_RUNS = 10_000, 10**9
MAX_DRAWS = 10**10
"""Scenarios times runs, in one call."""
_AFFORDABLE = 3e7  # microseconds of nominal cost that enumeration may take even where simulation is cheaper
_TERM = 0.005
FIGURES = (
    *("coverage", "miss_high", "miss_low", "mean_width", "unbounded", "undefined", "zero_width", "power"),
    *("mean_estimate", "sd_estimate", "error", "width_error"),
)


@dataclass(frozen=True, eq=False)
class Coverage(Result):
    """What `coverage` returns: floats for one scenario, arrays for many.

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
    """The design, the measure and the method that were scored."""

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
    """Several methods over the same scenarios."""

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
    kind, sampling = sampling_of(design)
    what = measure_of(kind, measure)
    checks.tail(level, alternative)
    if callable(method):
        procedure, options = users_procedure(kind, method, what.name, level, options), {}
    else:
        procedure = procedure_named(kind, method, what.name)
        check_size(kind, procedure, what.name, sampling.largest)
        options = checked_options(kind, procedure, what.name, options)
    return Scorer(
        kind=kind,
        sampling=sampling,
        measure=what,
        procedure=procedure,
        level=float(level),
        alternative=checks.choice("alternative", alternative, checks.ALTERNATIVES),
        options=options,
        conventions=conventions or Conventions(),
        null=None if null is None else checked_null(what, null),
    )


def checked_scenarios(
    sampling: Sampling, measure: str, given: Mapping[str, Any], skip_impossible: bool = False
) -> tuple[Scenarios, tuple[int, ...]]:
    """The scenarios and their shape."""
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


def choose(scorer: Scorer, scenarios: Scenarios, exact: bool | None, runs: int) -> tuple[bool, float, float]:
    """Whether to enumerate, then about how many tables and how many microseconds that choice takes."""
    draws = count_of(scenarios) * runs
    simulating = draws * (scorer.cost() + 0.3)
    affordable = min(draws, MAX_DRAWS) * (scorer.cost() + 0.3)
    if exact is not None:
        checks.flag("exact", exact)
    if exact and not scorer.sampling.enumerable:
        raise FourfoldError(f"The {scorer.sampling.name} design has too many outcomes to enumerate. Leave out exact.")
    if exact is False or not scorer.sampling.enumerable:
        return False, draws, simulating
    budget = max(_AFFORDABLE, affordable)
    most = enumeration.MAX_TABLES if exact else min(budget / scorer.cost(), enumeration.MAX_TABLES)
    tables, terms = enumeration.size(scorer.sampling, scenarios, most)
    if exact and tables == np.inf:
        raise TooLargeError(f"Enumeration is limited to {enumeration.MAX_TABLES:,} tables. Let it simulate instead.")
    enumerating = tables * scorer.cost() + terms * _TERM
    return (True, tables, enumerating) if exact or enumerating <= budget else (False, draws, simulating)


def check_draws(draws: int, most: int) -> None:
    if draws > most:
        raise TooLargeError(
            f"Scenarios times runs is {draws:,}, past the limit of {most:,}. Ask for fewer runs or scenarios; "
            "10,000 runs give coverage to about 0.002."
        )


def evaluate(
    scorer: Scorer, scenarios: Scenarios, shape: tuple[int, ...], exact: bool | None, runs: int, seed: int
) -> Coverage:
    runs, seed = checks.whole("runs", runs, 1, MAX_RUNS), checks.whole("seed", seed)
    exact, tables, _ = choose(scorer, scenarios, exact, runs)
    return evaluate_as_chosen(scorer, scenarios, shape, exact, runs, seed, tables)


def evaluate_as_chosen(
    scorer: Scorer, scenarios: Scenarios, shape: tuple[int, ...], exact: bool, runs: int, seed: int, tables: float
) -> Coverage:
    """About that many `tables` will be scored."""
    truth = scorer.sampling.truth(scorer.measure.name, scenarios)
    if exact:
        sums = enumeration.enumerate_sums(scorer, scenarios, truth, tables)
    else:
        check_draws(len(truth) * runs, MAX_DRAWS)
        sums = simulate_sums(scorer, scenarios, truth, runs, seed)
    figures = _figures(dict(zip(SUMS, sums.T)), None if exact else runs)
    return Coverage(
        **{name: shaped(values, shape) for name, values in figures.items()},
        exact=exact,
        runs=None if exact else runs,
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
            return out | {"error": np.maximum(1 - sums["all"], 0), "width_error": np.zeros_like(kept)}
        used = kept * runs
        share = np.clip(out["coverage"], 0.5 / used, 1 - 0.5 / used)  # no miss in the runs is not proof of none
        spread = np.maximum(sums["width2"] / bounded - out["mean_width"] ** 2, 0)
        return out | {"error": np.sqrt(share * (1 - share) / used), "width_error": np.sqrt(spread / (bounded * runs))}
