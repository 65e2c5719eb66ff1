"""Run a method, and apply the rules that hold for all of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .checks import Floats, Mask
from .errors import FourfoldError, TooLargeError
from .kinds import Kind
from .measures import Measure
from .methods import Estimator, Limits, Procedure, Tails
from .registry import checked_options, kind_of, measure_of, procedure_named, procedures
from .results import Interval, fields_of, shaped
from .selection import Step

UNDEFINED = "The method is undefined here, so the interval is the whole range."
CLIPPED = "A limit fell outside the possible range and was clipped to it."
ZERO_WIDTH = "Zero width understates the uncertainty; use another method."
OUTSIDE = "The estimate lies outside its own interval."
NO_ESTIMATE = "The estimate is 0/0, which is undefined."
LOPSIDED = "This method's tails are unequal, so one of its limits cannot settle a one-sided claim. For a margin use {}."
GAP = "The test rejects the null value although it is inside the interval: the confidence set has a gap there."


def interval(
    table: Any,
    measure: str,
    method: str | None = None,
    *,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    **options: Any,
) -> Interval:
    """Compute a confidence or credible interval for each table.

    Args:
        table: The data are a `Table`, `Pairs` or `Rates`, which may hold one table or an array of them.
        measure: The measure is `rd`, `rr` or `or`; a `Table` also has `par` and `paf`. `Rates` have no `or`.
        method: A name from `methods(measure, data=...)`. For a `Table` the default is `miettinen-nurminen`, or
            `bayes-uniform` for `par` and `paf`; for `Pairs`, `tango`, `tang` and `wilson`; for `Rates`, `scas`.
        level: The confidence or credibility, between 0 and 1.
        alternative: `greater` gives a lower limit only, `less` an upper limit only.
        null: The value for `p_value` and `prob_above_null`, such as a non-inferiority margin.
            The default is no effect.
        **options: The method's own options, such as `prior`, `kappa`, `floor` or `gamma`.

    >>> from fourfold import Table
    >>> r = interval(Table.from_groups(7, 34, 1, 34), "rd")
    >>> round(r.lower, 5), round(r.upper, 5)
    (0.02704, 0.34529)
    """
    kind = kind_of(table)
    measure = measure_of(kind, measure).name
    step = Step(measure, procedure_named(kind, method, measure), options)
    return solve(table, step, Settings(level, alternative, null))


class Settings(NamedTuple):
    """These settings are common to every method."""

    level: float = 0.95
    alternative: str = "two-sided"
    null: float | None = None


def checked_null(measure: Measure, given: Any) -> float:
    """Check that a null lies inside the measure's range. The default is the value under no effect."""
    null = measure.null if given is None else checks.number("null", given)
    if not measure.low < null < measure.high:
        message = f"null must be between {measure.low:g} and {measure.high:g} for {measure.name}."
        raise FourfoldError(message, about="null")
    return null


def solve(data: Any, step: Step, settings: Settings) -> Interval:
    """Run one method on the data, and return its result with the labels and notes."""
    kind = kind_of(data)
    procedure = step.procedure
    measure = measure_of(kind, step.measure)
    rows, shape, inputs = kind.observed(data)
    alternative = checks.choice("alternative", settings.alternative, checks.ALTERNATIVES)
    options = checked_options(kind, procedure, measure.name, step.options)
    null = checked_null(measure, settings.null)
    lower, upper, limit_notes = limits(kind, rows, measure, procedure, settings.level, alternative, options)
    tail = checks.tail(settings.level, alternative)
    estimator = procedure.estimator or Estimator("sample", kind.estimate)
    estimator_options = options if estimator.takes_options else {}
    with np.errstate(all="ignore"):
        estimate = estimator.compute(rows, measure.name, **estimator_options)
    notes = {**limit_notes, NO_ESTIMATE: np.isnan(estimate), OUTSIDE: (estimate < lower) | (estimate > upper)}
    if procedure.one_sided_form and null != measure.null:
        notes[LOPSIDED.format(one_sided_form(kind, procedure, measure.name))] = np.ones(len(rows), bool)
    deferred: dict[str, Callable[[], Floats]] = {}
    if procedure.posterior:
        for name, summary in fields_of(procedure.posterior).items():
            deferred[name] = partial(summary, rows, measure.name, null, **options)
    if procedure.tails:
        deferred["p_value"] = partial(p_values, procedure.tails, rows, measure.name, null, alternative, options)
        if procedure.has_gaps:
            p_value = deferred["p_value"]()
            deferred["p_value"] = p_value.copy
            notes[GAP] = (lower <= null) & (null <= upper) & (p_value < (1 - settings.level) * (1 - 1e-6))
    chosen_options: Callable[[], Mapping[str, Any]] = dict
    if procedure.chosen_options:
        chosen_options = partial(procedure.chosen_options, rows, measure.name, tail, **options)
    return Interval(
        estimate=shaped(estimate, shape),
        lower=shaped(lower, shape),
        upper=shaped(upper, shape),
        measure=measure.name,
        method=procedure.name,
        level=float(settings.level),
        alternative=alternative,
        kind=procedure.method.kind,
        estimator=estimator.name,
        null=null,
        options=options,
        _measure=measure,
        _method=procedure.method,
        _rows=rows,
        _inputs=inputs,
        _notes={text: mask for text, mask in notes.items() if mask.any()},
        _deferred=deferred,
        _chosen_options=chosen_options,
    )


def limits(
    kind: Kind,
    rows: Floats,
    measure: Measure,
    procedure: Procedure,
    level: float,
    alternative: str,
    options: Mapping[str, Any],
) -> Limits:
    """Check that a method takes this level, side and size, and return its tidied limits. `options` are checked ones."""
    tail = checks.tail(level, alternative)
    if alternative != "two-sided" and procedure.one_sided_form:
        raise FourfoldError(
            f"'{procedure.name}' does not hold each tail to its share, so it has no one-sided limit. "
            f"Use '{one_sided_form(kind, procedure, measure.name)}'.",
            about="method",
        )
    lowest, highest = procedure.levels
    if not lowest <= level <= highest:
        raise TooLargeError(
            f"'{procedure.name}' is limited to levels from {lowest:g} to {highest:g}. "
            f"Use '{procedure_named(kind, 'exact', measure.name).name}'."
        )
    if procedure.method.max_group:
        check_size(kind, procedure, measure.name, kind.group_size(rows).max(initial=0))
    with np.errstate(all="ignore"):
        return tidy(procedure.limits(rows, measure.name, tail, **options), measure, alternative)


def one_sided_form(kind: Kind, procedure: Procedure, measure: str) -> str:
    """Name the method to use for a single limit, in place of one whose tails are unequal."""
    return procedure_named(kind, procedure.one_sided_form, measure).name


def check_size(kind: Kind, procedure: Procedure, measure: str, group: float) -> None:
    """Refuse a group that is past the method's size limit, and advise another method."""
    method = procedure.method
    if not method.max_group or group <= method.max_group:
        return
    advice = f"At that size the default, '{kind.defaults[measure]}', is accurate unless events are very few."
    for other in procedures(kind, measure):
        if method.exact and other.method.answers_to("exact", measure) and group <= (other.method.max_group or group):
            advice = f"For guaranteed coverage at that size, use '{other.name}'."
    raise TooLargeError(
        f"'{method.name}' is limited to {method.max_group:,} {kind.group_unit}, and this sample has {group:,.0f}. "
        + advice
    )


def tidy(raw: Limits, measure: Measure, alternative: str = "two-sided") -> Limits:
    """Give undefined intervals the whole range, clip the rest, and note both."""
    undefined = np.isnan(raw.lower) | np.isnan(raw.upper)
    lower = np.where(undefined | (alternative == "less"), measure.low, raw.lower)
    upper = np.where(undefined | (alternative == "greater"), measure.high, raw.upper)
    clipped = (lower < measure.low - 1e-14) | (upper > measure.high + 1e-14)
    lower = np.clip(lower, measure.low, measure.high) + 0.0  # Adding 0 turns -0.0 into 0.0.
    upper = np.clip(upper, measure.low, measure.high) + 0.0
    notes: dict[str, Mask] = {text: mask & ~undefined for text, mask in raw.notes.items()}
    return Limits(lower, upper, notes | {UNDEFINED: undefined, CLIPPED: clipped, ZERO_WIDTH: lower == upper})


def p_values(
    tails: Tails, rows: Floats, measure: str, null: float, alternative: str, options: Mapping[str, Any]
) -> Floats:
    """Return the p-values for an alternative. A two-sided p-value is twice the smaller one-sided one, up to 1."""
    with np.errstate(all="ignore"):
        greater, less = tails(rows, measure, null, **options)
    if alternative == "two-sided":
        p = 2 * np.minimum(greater, less)
    elif alternative == "less":
        p = less
    else:
        p = greater
    return np.where(np.isnan(p), 1.0, np.clip(p, 0.0, 1.0))  # an undefined test rejects nothing


def rejects(
    kind: Kind, rows: Floats, measure: str, procedure: Procedure, null: float, tail: float, options: Mapping[str, Any]
) -> tuple[Mask, Mask]:
    """Say where a method's test rejects the null in favour of an effect above it, and of an effect below it."""
    assert procedure.tails
    with np.errstate(all="ignore"):
        greater, less = procedure.tails(rows, measure, null, **options)
        if not procedure.one_sided_form:
            return greater < tail, less < tail
        estimate = kind.estimate(rows, measure)  # a two-sided test has no side of its own
        return (greater < tail) & (estimate > null), (less < tail) & (estimate < null)
