"""This module reports a table's measure corrected for one bias, whose parameters are fixed or drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.methods import Limits, Method, Wording
from ...core.results import Columns, Interval, columns_of, noted
from ...core.rules import p_values, tidy
from ...settings.common import METHOD
from ...settings.options import DRAWS
from ..common.normal import FEW, critical, normal_limits, wald_tails
from ..common.references import cite
from ..common.scales import to_natural, to_working
from ..tables.measures import CONTRASTS
from ..tables.table import Table, notes_for_rows
from .assumptions import Assumptions
from .e_value import EValue
from .mechanisms import Confounding, Mechanism, corrected_and_error, on_working_scale
from .simulation import Summary, by_fox, by_jeffreys, simulate

_MUCH_DISCARDED = 0.1
_HARDLY_ANY_KEPT = 0.01
_LEAST_BEYOND = 10
"""At least this many draws must lie beyond each limit."""

_FOX_IS_NARROW = (
    "The algorithm of Fox, MacLehose and Lash understates random error, so this interval can be much too narrow and "
    "can exclude the null when it should not. Use it only to match other software, and report the default method."
)
_FEW_OBSERVED = f"An observed cell is under {FEW}, so this simulation interval can be too narrow."
_FROM_THE_PRIOR = (
    "An empty cell makes the observed ratio 0 or infinite. The median, and the limit on that side, depend on the half "
    "a subject that Jeffreys' prior adds to each cell, so report only the other limit."
)
_WIDENED = (
    "The {side} limit is that of {interval}, which reaches the null. The draws alone exclude the null, "
    "but doubt about a bias is not allowed to make a result significant."
)
_NO_DELTA = (
    "An observed or corrected cell is empty, so the delta method gives no interval. "
    "To get one by simulation, give a distribution for at least one parameter."
)


def _method(name: str, kind: str, how: str, *sources: str) -> Method:
    wording = Wording(dict.fromkeys(CONTRASTS, f"{how} [{'; '.join(sources)}]"))
    return Method(name, CONTRASTS, how, "; ".join(sources), kind, references=cite(*sources), wording=wording)


FIXED = _method(
    "fixed",
    "confidence",
    "by the delta method, with the bias parameters taken as known",
    "Fox, MacLehose and Lash 2021",
)
_FOX_SOURCES = ("Fox, MacLehose and Lash 2021", "Fox, MacLehose and Lash 2023")
SYSTEMATIC = _method("systematic", "simulation", "by probabilistic bias analysis of the table", *_FOX_SOURCES)
FOX = _method("total", "simulation", "by the summary-level algorithm for probabilistic bias analysis", *_FOX_SOURCES)
TOTAL = _method(
    "total",
    "simulation",
    "by probabilistic bias analysis, in which each draw of the bias parameters was used to correct a draw of the "
    "table's cell probabilities from their posterior under Jeffreys' prior",
    "Brown, Cai and DasGupta 2001",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Bias(Interval):
    """`bias` returns this corrected interval. With distributions, it is the total one, which has random error."""

    uncorrected: Interval
    """The uncorrected interval is by `wald`, which equals a correction with perfect parameters. If a cell is empty, it
    is by the default method.
    """
    systematic: Interval | None = None
    """The systematic interval has only the uncertainty of the parameters' distributions. It is None without them, or
    if the observed counts allow too few draws, as when an empty cell makes the ratio infinite.
    """
    kept: float | None = None
    """The data allow this share of the draws."""
    draws: int | None = None
    seed: int | None = None
    e_value: EValue | None = field(default=None, repr=False)
    """The E-value is for the uncorrected risk ratio or, in a case-control study given `rare`, the odds ratio."""
    table: Table = field(repr=False)
    design: str = field(repr=False)
    _assumed: Assumptions = field(repr=False)
    """The assumptions hold the mechanism of the bias, and the law of each of its parameters."""
    _summaries: Mapping[str, Summary] = field(default_factory=dict, repr=False)
    """The `total` and the `systematic` draws each have a summary here, if they gave an interval."""
    _cautions: tuple[str, ...] = field(default=(), repr=False)
    """These notes change what the result means, and so stand above it."""
    _on_limits: tuple[str, ...] = field(default=(), repr=False)
    """These notes concern a limit that is not from the draws, and the methods paragraph repeats them."""

    @property
    def assumptions(self) -> Mapping[str, str]:
        """Map each parameter's title to the text of its value or distribution."""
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
            own["notes"] = " ".join([own["notes"], *notes_for_rows(self.table.source)]).strip()
            errors = zip(("estimate_error", "lower_error", "upper_error"), result._errors or ())
            rows.append({name: np.asarray(value).item() for name, value in own.items()} | about | dict(errors))
        uncorrected = self.uncorrected.to_dicts()[0] | {"bias": "uncorrected"}
        if self.e_value:
            uncorrected |= {"e_value": self.e_value.estimate, "e_value_limit": self.e_value.limit}
        return columns_of([*rows, uncorrected])


def _with_figures(
    uncorrected: Interval,
    method: Method,
    estimate: float,
    found: Limits,
    deferred: Mapping[str, Callable[[], Floats]],
    errors: Sequence[float] = (),
) -> Interval:
    """Copy the uncorrected result, keeping its labels and replacing its figures and its method."""
    (lower,), (upper,), notes = tidy(found, uncorrected._measure, uncorrected.alternative)
    return replace(
        uncorrected,
        estimate=float(estimate),
        lower=float(lower),
        upper=float(upper),
        method=method.name,
        kind=method.kind,
        estimator="corrected" if method is FIXED else "median",
        _method=method,
        _notes=notes,
        _deferred=deferred,
        _chosen_options=dict,
        _errors=errors,
    )


def with_fixed(plain: Interval, assumed: Assumptions) -> dict[str, Any]:
    """Correct the uncorrected result `plain` with fixed parameters, and return the fields for a `Bias`.

    The limits are Wald's on the working scale, with the standard error of `corrected_and_error`.
    """
    (cells,) = plain._rows
    mechanism = assumed.mechanism
    values = assumed.medians
    mechanism.check(list(cells), values)
    centre, error = (np.array([figure], float) for figure in corrected_and_error(mechanism, cells, values))
    counts = [*cells, *(mechanism.table(list(cells), values) or ())]
    note = f"An observed or corrected cell is under {FEW}, so this normal approximation is only a rough guide."
    found = normal_limits(plain.measure, centre, error, checks.tail(plain.level, plain.alternative))
    found = found.noting({note: np.array([min(counts) < FEW])})

    def fit(rows: Floats, measure: str) -> tuple[Floats, Floats]:
        return centre, error

    assert plain.null is not None
    p = p_values(partial(wald_tails, fit), cells, plain.measure, plain.null, plain.alternative, {})
    (estimate,) = to_natural(plain.measure, centre)
    result = _with_figures(plain, FIXED, estimate, found, deferred={"p_value": p.copy})
    if np.isnan(found.lower).any():
        result = noted(result, _NO_DELTA)
    return vars(result)


def _limits_without_draws(plain: Interval, assumed: Assumptions) -> dict[str, Floats]:
    """Find the intervals that need no distributions, on the working scale, each under the words that describe it."""
    (cells,) = plain._rows
    mechanism = assumed.mechanism
    medians = assumed.medians
    uncorrected = to_working(plain.measure, np.array([plain.lower, plain.upper]))
    found = {}
    with suppress(FourfoldError):  # the data may contradict the medians
        mechanism.check(list(cells), medians)
        centre, error = corrected_and_error(mechanism, cells, medians)
        half = critical(checks.tail(plain.level, plain.alternative)) * error
        if np.isfinite(centre + half):
            found["the interval with each parameter fixed at its median"] = np.array([centre - half, centre + half])
    if cells.min() == 0:
        # The delta method fails here, so the score interval stands in. The added halves keep the correction finite.
        padded = list(cells + 0.5)
        shift = mechanism.corrected(padded, medians) - on_working_scale(plain.measure, padded)
        found["the uncorrected interval, moved by the correction at the parameters' medians"] = uncorrected + shift
    if assumed.are_nondifferential and plain.null == plain._measure.null:
        # Equal true shares give equal apparent shares, so the test of no effect is the uncorrected one.
        found["the uncorrected interval"] = uncorrected
    return found


def _with_no_new_significance(total: Summary, plain: Interval, assumed: Assumptions) -> tuple[Summary, list[str]]:
    """Take a limit from an interval without distributions, if that interval reaches the null and the draws do not.

    Skewed distributions, discarded draws and small counts can each move a quantile across the null.
    """
    assert plain.null is not None
    null = float(to_working(plain.measure, plain.null))
    median, lower, upper = total.quantiles
    with np.errstate(all="ignore"):
        others = _limits_without_draws(plain, assumed)
    for description, (other_lower, other_upper) in others.items():
        if plain.alternative != "less" and other_lower <= null < lower:
            widened = total._replace(quantiles=np.array([median, other_lower, upper]))
            return widened, [_WIDENED.format(side="lower", interval=description)]
        if plain.alternative != "greater" and upper < null <= other_upper:
            widened = total._replace(quantiles=np.array([median, lower, other_upper]))
            return widened, [_WIDENED.format(side="upper", interval=description)]
    return total, []


def _simulation_interval(plain: Interval, method: Method, summary: Summary, notes: list[str]) -> Interval:
    """Turn a summary of draws into an interval on the natural scale, with its Monte Carlo errors."""
    figures = to_natural(plain.measure, summary.quantiles)
    estimate, lower, upper = figures
    assert plain.null is not None
    _, *is_near_null = np.abs(summary.quantiles - to_working(plain.measure, plain.null)) < 2 * summary.errors
    if any(is_near_null):
        notes = [*notes, "A limit is within its Monte Carlo error of the null, so it could lie on either side."]
    errors = summary.errors
    if plain.measure != "rd":
        errors = errors * figures  # an error on the log scale is a relative error
    found = Limits(np.array([lower]), np.array([upper]), dict.fromkeys(notes, np.array([True])))
    deferred = {"prob_above_null": np.array([summary.above]).copy}
    return _with_figures(plain, method, estimate, found, deferred=deferred, errors=tuple(errors.tolist()))


def _discard_notes(share_kept: float, is_fox: bool) -> list[str]:
    """Warn if so many draws were discarded that the distributions are no longer the ones given."""
    if 1 - share_kept <= _MUCH_DISCARDED:
        return []
    why = "as impossible or as leaving a cell empty" if is_fox else "as giving an impossible corrected table"
    return [
        f"{1 - share_kept:.0%} of the draws were discarded, {why}. So the "
        "result rests on other distributions than those given: narrow them to what the data allow."
    ]


def _uses_fox(method: str, mechanism: Mechanism, cells: Floats) -> bool:
    """Say whether to use the algorithm of Fox, MacLehose and Lash, and refuse it where it does not apply."""
    if not isinstance(mechanism, Confounding):
        return method == "fox"
    if mechanism.measure == "rr":
        # For a confounder's risk ratio Fox's algorithm covers well, but it needs two subjects in a cell to split it.
        return method == "fox" or cells.min() >= 2
    if method == "fox":
        raise FourfoldError(
            f"The method fox corrects for a confounder only for rr. For {mechanism.measure}, leave out {METHOD}."
        )
    return False


def _refuse_too_few(kept: int, draws: int, cells: Floats, assumed: Assumptions) -> NoReturn:
    """Explain why too few draws were kept. If most were discarded, first check the parameters against the data."""
    if kept < draws / 2:
        assumed.mechanism.check(list(cells), assumed.medians)
    why = f"Ask for more {DRAWS}." if kept else "Each left a cell empty, so the table is too sparse for simulation."
    raise FourfoldError(f"{kept:,} of the {draws:,} draws were kept, too few for an interval at this level. {why}")


def _sparse_notes(plain: Interval, is_fox: bool) -> list[str]:
    """Warn of a small observed cell, and of a limit that the prior sets."""
    (cells,) = plain._rows
    notes = []
    if cells.min() < FEW:
        notes.append(_FEW_OBSERVED)
    if not is_fox and plain.measure != "rd" and plain.estimate in (0, np.inf):
        notes.append(_FROM_THE_PRIOR)
    return notes


def with_draws(plain: Interval, assumed: Assumptions, method: str, draws: int, seed: int) -> dict[str, Any]:
    """Correct the uncorrected result `plain` by simulation, and return the fields for a `Bias`.

    The `method` is `total` or `fox`.
    """
    (cells,) = plain._rows
    mechanism = assumed.mechanism
    tail = checks.tail(plain.level, plain.alternative)
    assert plain.null is not None
    null = float(to_working(plain.measure, plain.null))

    is_fox = _uses_fox(method, mechanism, cells)
    algorithm = by_fox if is_fox else by_jeffreys
    systematic, total = simulate(algorithm, cells, assumed, draws, seed, tail, null)

    kept = total.kept if total else 0
    if total is None or kept * tail < _LEAST_BEYOND:
        _refuse_too_few(kept, draws, cells, assumed)
    if systematic is None and kept < _HARDLY_ANY_KEPT * draws:
        mechanism.check(list(cells), assumed.medians)

    cautions = _discard_notes(kept / draws, is_fox)
    on_limits: list[str] = []
    options = {}
    if method == "fox":
        options["method"] = "fox"
        if not isinstance(mechanism, Confounding):
            cautions.append(_FOX_IS_NARROW)
    else:
        total, on_limits = _with_no_new_significance(total, plain, assumed)
    notes = [*cautions, *_sparse_notes(plain, is_fox), *on_limits]
    result = _simulation_interval(plain, FOX if is_fox else TOTAL, total, notes)
    fields = vars(replace(result, options=options))
    fields |= {"_cautions": tuple(cautions), "_on_limits": tuple(on_limits)}

    summaries = {"total": total}
    if systematic and systematic.kept * tail >= _LEAST_BEYOND:
        discarded = _discard_notes(systematic.kept / draws, is_fox)
        fields["systematic"] = replace(_simulation_interval(plain, SYSTEMATIC, systematic, discarded), options=options)
        summaries["systematic"] = systematic
    return fields | {"kept": kept / draws, "draws": draws, "seed": seed, "_summaries": summaries}
