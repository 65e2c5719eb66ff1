"""A table's measure corrected for one bias, with fixed parameters or with distributions for them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.methods import Limits, Method, Wording
from ...core.results import Columns, Interval, Workings, columns_of, workings
from ...core.rules import p_values, tidy
from ..common.normal import FEW, normal_limits, wald_tails
from ..common.references import cite
from ..common.scales import to_natural, to_working
from ..tables.measures import CONTRASTS
from ..tables.table import Table
from .assumptions import Assumptions
from .e_value import EValue
from .mechanisms import with_error
from .simulation import Summary, simulate

_MUCH_DISCARDED, _LEAST_BEYOND = 0.1, 10


def _method(name: str, kind: str, how: str, *sources: str) -> Method:
    wording = Wording(dict.fromkeys(CONTRASTS, f"{how} [{'; '.join(sources)}]"))
    return Method(name, CONTRASTS, how, "; ".join(sources), kind, references=cite(*sources), wording=wording)


FIXED = _method(
    "fixed",
    "confidence",
    "by the delta method, with the bias parameters taken as known",
    "Fox, MacLehose and Lash 2021",
)
_DRAWN = "by probabilistic bias analysis of the table", "Fox, MacLehose and Lash 2021", "Fox, MacLehose and Lash 2023"
TOTAL, SYSTEMATIC = (_method(name, "simulation", *_DRAWN) for name in ("total", "systematic"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Bias(Interval):
    """What `bias` returns: the corrected interval. With distributions it is the total one, with random error."""

    uncorrected: Interval
    """By `wald`, which a correction with perfect parameters equals."""
    systematic: Interval | None = None
    """With distributions, the interval from the parameters' uncertainty alone."""
    kept: float | None = None
    """The share of the draws that the data allow."""
    draws: int | None = None
    seed: int | None = None
    e_value: EValue | None = field(default=None, repr=False)
    """Of the uncorrected risk ratio; or in a case-control study, of the odds ratio, if `rare` was given."""
    table: Table = field(repr=False)
    design: str = field(repr=False)
    _assumed: Assumptions = field(repr=False)
    _summaries: tuple[Summary, ...] = field(default=(), repr=False)

    @property
    def assumptions(self) -> Mapping[str, str]:
        """Each parameter, with its value or distribution."""
        return self._assumed.named()

    def _columns(self) -> Columns:
        about: dict[str, Any] = {
            "bias": self._assumed.mechanism.name,
            "draws": self.draws,
            "seed": self.seed,
            "kept": self.kept,
        }
        about["assumptions"] = "; ".join(f"{name}: {text}" for name, text in self.assumptions.items())
        rows = []
        for result in filter(None, (self, self.systematic)):
            own = {name: values[0] for name, values in Interval._columns(result).items()}
            errors = zip(("estimate_error", "lower_error", "upper_error"), workings(result).errors or ())
            rows.append({name: np.asarray(value).item() for name, value in own.items()} | about | dict(errors))
        needed = {"e_value": self.e_value.estimate, "e_value_limit": self.e_value.limit} if self.e_value else {}
        return columns_of([*rows, self.uncorrected.to_dicts()[0] | {"bias": "uncorrected"} | needed])


def behind(result: Bias) -> tuple[Assumptions, tuple[Summary, ...]]:
    """With the systematic and the total draws' summaries, if there were draws."""
    return result._assumed, result._summaries


def _like(plain: Interval, method: Method, estimate: float, found: Limits, **more: Any) -> Interval:
    """The uncorrected result's labels, with other figures."""
    measure = workings(plain).measure
    (lower,), (upper,), notes = tidy(found, measure, plain.alternative)
    own = Workings(
        measure=measure, method=method, rows=workings(plain).rows, inputs=workings(plain).inputs, notes=notes, **more
    )
    estimator = "corrected" if method is FIXED else "median"
    figures = {"estimate": float(estimate), "lower": float(lower), "upper": float(upper)}
    return replace(plain, **figures, method=method.name, kind=method.kind, estimator=estimator, _workings=own)  # type: ignore[arg-type]


def with_fixed(plain: Interval, assumed: Assumptions) -> dict[str, Any]:
    """The fields of the result."""
    (cells,), mechanism, values = workings(plain).rows, assumed.mechanism, assumed.medians
    mechanism.check(list(cells), values)
    centre, error = (np.array([figure], float) for figure in with_error(mechanism, cells, values))
    counts = [*cells, *(mechanism.table(list(cells), values) or ())]
    note = f"An observed or corrected cell is under {FEW}, so this normal approximation is only a rough guide."
    found = normal_limits(plain.measure, centre, error, checks.tail(plain.level, plain.alternative))
    assert plain.null is not None
    p = p_values(
        lambda *given: wald_tails(lambda *_: (centre, error), *given),
        cells,
        plain.measure,
        plain.null,
        plain.alternative,
        {},
    )
    found = found.noting({note: np.array([min(counts) < FEW])})
    return vars(_like(plain, FIXED, to_natural(plain.measure, centre)[0], found, deferred={"p_value": p.copy}))


def _of_draws(plain: Interval, method: Method, summary: Summary, notes: list[str]) -> Interval:
    estimate, lower, upper = figures = to_natural(plain.measure, summary.quantiles)
    assert plain.null is not None
    if (np.abs(summary.quantiles[1:] - to_working(plain.measure, plain.null)) < 2 * summary.errors[1:]).any():
        notes = [*notes, "A limit is within its Monte Carlo error of the null, so it could lie on either side."]
    errors: Floats = summary.errors * (1 if plain.measure == "rd" else figures)
    found = Limits(np.array([lower]), np.array([upper]), dict.fromkeys(notes, np.array([True])))
    deferred = {"prob_above_null": np.array([summary.above]).copy}
    return _like(plain, method, estimate, found, deferred=deferred, errors=tuple(errors.tolist()))


def with_draws(plain: Interval, assumed: Assumptions, draws: int, seed: int) -> dict[str, Any]:
    """The fields of the result."""
    (cells,), tail = workings(plain).rows, checks.tail(plain.level, plain.alternative)
    assert plain.null is not None
    kept, summaries = simulate(cells, assumed, draws, seed, tail, float(to_working(plain.measure, plain.null)))
    if kept * tail < _LEAST_BEYOND:
        if kept < draws / 2:
            assumed.mechanism.check(list(cells), assumed.medians)
        why = "Ask for more --draws." if kept else "Each left a cell empty, so the table is too sparse for simulation."
        raise FourfoldError(f"{kept:,} of the {draws:,} draws were kept, too few for an interval at this level. {why}")
    notes = []
    if 1 - kept / draws > _MUCH_DISCARDED:
        notes.append(
            f"{1 - kept / draws:.0%} of the draws were discarded, as impossible or as leaving a cell empty. So the "
            "result rests on other distributions than those given: narrow them to what the data allow."
        )
    systematic, total = (_of_draws(plain, *each, notes) for each in zip((SYSTEMATIC, TOTAL), summaries))
    return vars(total) | {
        "systematic": systematic,
        "kept": kept / draws,
        "draws": draws,
        "seed": seed,
        "_summaries": tuple(summaries),
    }
