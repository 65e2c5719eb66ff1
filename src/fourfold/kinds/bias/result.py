"""A table's measure corrected for one bias, with fixed parameters or with distributions for them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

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
from .mechanisms import Confounding, on_working_scale, with_error
from .simulation import Summary, by_fox, by_jeffreys, simulate

_MUCH_DISCARDED = 0.1
_HARDLY_ANY_KEPT = 0.01
_LEAST_BEYOND = 10
"""The fewest draws that must lie beyond each limit."""

_FOX_IS_NARROW = (
    "The algorithm of Fox, MacLehose and Lash understates random error, so this interval can be much too narrow and "
    "can exclude the null when it should not. Use it only to match other software, and report the default method."
)
_FEW_OBSERVED = f"An observed cell is under {FEW}, so this simulation interval can be too narrow."
_FROM_THE_PRIOR = (
    "An empty cell makes the observed ratio 0 or infinite. The median, and the limit on that side, depend on the half "
    "a subject that Jeffreys' prior adds to each cell, so report only the other limit."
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
_DRAWN = "by probabilistic bias analysis of the table", "Fox, MacLehose and Lash 2021", "Fox, MacLehose and Lash 2023"
SYSTEMATIC = _method("systematic", "simulation", *_DRAWN)
FOX = _method("total", "simulation", "by the summary-level algorithm for probabilistic bias analysis", *_DRAWN[1:])
TOTAL = _method(
    "total",
    "simulation",
    "by probabilistic bias analysis, in which each draw of the bias parameters was used to correct a draw of the "
    "table's cell probabilities from their posterior under Jeffreys' prior",
    "Brown, Cai and DasGupta 2001",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Bias(Interval):
    """What `bias` returns: the corrected interval. With distributions it is the total one, with random error."""

    uncorrected: Interval
    """By `wald`, which a correction with perfect parameters equals; with an empty cell, by the default method."""
    systematic: Interval | None = None
    """With distributions, the interval from the parameters' uncertainty alone. None if the observed counts allow
    too few draws, as when an empty cell makes the ratio infinite."""
    kept: float | None = None
    """The share of the draws that the data allow."""
    draws: int | None = None
    seed: int | None = None
    e_value: EValue | None = field(default=None, repr=False)
    """Of the uncorrected risk ratio; or in a case-control study, of the odds ratio, if `rare` was given."""
    table: Table = field(repr=False)
    design: str = field(repr=False)
    _assumed: Assumptions = field(repr=False)
    """The mechanism of the bias, with the law of each of its parameters."""
    _summaries: Mapping[str, Summary] = field(default_factory=dict, repr=False)
    """The summaries of the `total` and the `systematic` draws, for those of the two that it has."""
    _cautions: tuple[str, ...] = field(default=(), repr=False)
    """The notes that change what the result means, and so stand above it."""
    _on_limits: tuple[str, ...] = field(default=(), repr=False)
    """The notes on a limit that is not from the draws, which the methods paragraph repeats."""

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
            own["notes"] = " ".join([own["notes"], *notes_for_rows(self.table.source)]).strip()
            errors = zip(("estimate_error", "lower_error", "upper_error"), result._errors or ())
            rows.append({name: np.asarray(value).item() for name, value in own.items()} | about | dict(errors))
        needed = {"e_value": self.e_value.estimate, "e_value_limit": self.e_value.limit} if self.e_value else {}
        return columns_of([*rows, self.uncorrected.to_dicts()[0] | {"bias": "uncorrected"} | needed])


def _like(
    plain: Interval,
    method: Method,
    estimate: float,
    found: Limits,
    deferred: Mapping[str, Callable[[], Floats]],
    errors: Sequence[float] = (),
) -> Interval:
    """The uncorrected result's labels, with other figures."""
    (lower,), (upper,), notes = tidy(found, plain._measure, plain.alternative)
    return replace(
        plain,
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
    """The fields of the result."""
    (cells,), mechanism, values = plain._rows, assumed.mechanism, assumed.medians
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
    result = _like(plain, FIXED, to_natural(plain.measure, centre)[0], found, deferred={"p_value": p.copy})
    return vars(noted(result, _NO_DELTA) if np.isnan(found.lower).any() else result)


def _without_doubt(plain: Interval, assumed: Assumptions) -> dict[str, Floats]:
    """The limits to be had without distributions, on the working scale, each under the words that describe it."""
    (cells,) = plain._rows
    mechanism = assumed.mechanism
    medians = assumed.medians
    uncorrected = to_working(plain.measure, np.array([plain.lower, plain.upper]))
    found = {}
    with suppress(FourfoldError):  # the data may contradict the medians
        mechanism.check(list(cells), medians)
        centre, error = with_error(mechanism, cells, medians)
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
    """If the draws exclude the null and an interval without distributions does not, take that interval's limit.

    Skewed distributions, discarded draws and small counts can each move a quantile across the null.
    """
    assert plain.null is not None
    null = float(to_working(plain.measure, plain.null))
    _, lower, upper = total.quantiles
    with np.errstate(all="ignore"):
        others = _without_doubt(plain, assumed)
    for description, (other_lower, other_upper) in others.items():
        if plain.alternative != "less" and other_lower <= null < lower:
            side, place, limit = "lower", 1, other_lower
        elif plain.alternative != "greater" and upper < null <= other_upper:
            side, place, limit = "upper", 2, other_upper
        else:
            continue
        quantiles = total.quantiles.copy()
        quantiles[place] = limit
        note = (
            f"The {side} limit is that of {description}, which reaches the null. The draws alone exclude the null, "
            "but doubt about a bias is not allowed to make a result significant."
        )
        return total._replace(quantiles=quantiles), [note]
    return total, []


def _of_draws(plain: Interval, method: Method, summary: Summary, notes: list[str]) -> Interval:
    estimate, lower, upper = figures = to_natural(plain.measure, summary.quantiles)
    assert plain.null is not None
    if (np.abs(summary.quantiles[1:] - to_working(plain.measure, plain.null)) < 2 * summary.errors[1:]).any():
        notes = [*notes, "A limit is within its Monte Carlo error of the null, so it could lie on either side."]
    errors: Floats = summary.errors * (1 if plain.measure == "rd" else figures)
    found = Limits(np.array([lower]), np.array([upper]), dict.fromkeys(notes, np.array([True])))
    deferred = {"prob_above_null": np.array([summary.above]).copy}
    return _like(plain, method, estimate, found, deferred=deferred, errors=tuple(errors.tolist()))


def _discard_notes(share_kept: float, is_fox: bool) -> list[str]:
    if 1 - share_kept <= _MUCH_DISCARDED:
        return []
    why = "as impossible or as leaving a cell empty" if is_fox else "as giving an impossible corrected table"
    return [
        f"{1 - share_kept:.0%} of the draws were discarded, {why}. So the "
        "result rests on other distributions than those given: narrow them to what the data allow."
    ]


def with_draws(plain: Interval, assumed: Assumptions, method: str, draws: int, seed: int) -> dict[str, Any]:
    """The fields of the result, for the `method` that was asked for: `total` or `fox`."""
    (cells,) = plain._rows
    mechanism = assumed.mechanism
    tail = checks.tail(plain.level, plain.alternative)
    assert plain.null is not None
    null = float(to_working(plain.measure, plain.null))

    is_confounded = isinstance(mechanism, Confounding)
    if method == "fox" and is_confounded and plain.measure != "rr":
        raise FourfoldError(
            f"The method fox corrects for a confounder only for rr. For {plain.measure}, leave out {METHOD}."
        )
    # For a confounder's risk ratio Fox's algorithm covers well, but it needs two subjects in a cell to split it.
    is_fox = method == "fox" or (is_confounded and plain.measure == "rr" and cells.min() >= 2)
    systematic, total = simulate(by_fox if is_fox else by_jeffreys, cells, assumed, draws, seed, tail, null)

    kept = total.kept if total else 0
    if total is None or kept * tail < _LEAST_BEYOND:
        if kept < draws / 2:
            mechanism.check(list(cells), assumed.medians)
        why = f"Ask for more {DRAWS}." if kept else "Each left a cell empty, so the table is too sparse for simulation."
        raise FourfoldError(f"{kept:,} of the {draws:,} draws were kept, too few for an interval at this level. {why}")
    if systematic is None and kept < _HARDLY_ANY_KEPT * draws:
        mechanism.check(list(cells), assumed.medians)

    notes = _discard_notes(kept / draws, is_fox)
    if method == "fox" and not is_confounded:
        notes.append(_FOX_IS_NARROW)
    cautions = tuple(notes)
    if cells.min() < FEW:
        notes.append(_FEW_OBSERVED)
    if not is_fox and plain.measure != "rd" and plain.estimate in (0, np.inf):
        notes.append(_FROM_THE_PRIOR)
    widened: list[str] = []
    if method != "fox":
        total, widened = _with_no_new_significance(total, plain, assumed)
        notes += widened
    options = {"method": "fox"} if method == "fox" else {}
    fields = vars(replace(_of_draws(plain, FOX if is_fox else TOTAL, total, notes), options=options))
    fields |= {"_cautions": cautions, "_on_limits": tuple(widened)}
    summaries = {"total": total}
    if systematic and systematic.kept * tail >= _LEAST_BEYOND:
        discarded = _discard_notes(systematic.kept / draws, is_fox)
        fields["systematic"] = replace(_of_draws(plain, SYSTEMATIC, systematic, discarded), options=options)
        summaries["systematic"] = systematic
    return fields | {"kept": kept / draws, "draws": draws, "seed": seed, "_summaries": summaries}
