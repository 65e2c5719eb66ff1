"""One effect from many tables: the strata of a trial, or the studies of a meta-analysis."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import FourfoldError, TooLargeError, listing
from ..core.kinds import Kind
from ..core.registry import kind_of, measure_of, procedure_named
from ..core.results import Interval, with_digits
from ..core.rules import Settings, solve
from ..core.selection import Step, are_several, as_names, plan, which_measure, with_options
from ..evaluation.pooled import check_pooled
from ..kinds.rates.rates import Rates
from ..kinds.rates.strata import RATE_STRATA, StratifiedRates
from ..kinds.strata.kind import STRATA, Stratified
from ..kinds.strata.mantel_haenszel import are_tiny
from ..kinds.tables.case_control import warned_of_sampling
from ..kinds.tables.measures import CONTRASTS
from ..kinds.tables.table import Table
from ..settings.common import MEASURE, METHOD, PER
from ..settings.files import BY, STUDY, WHERE
from .adjusted import default_method, has_rare_events, leading_method, without_suffix
from .counts import accepting_counts
from .inputs import given, refuse_unused, tables_of, take_settings
from .pooled import Pooled, Pooling, Studies
from .rates import solve_per

MAX_STRATA = 100_000


def _are_bare_counts(data: Any) -> bool:
    """Say whether the data are rows of plain numbers, which do not tell cells from events and totals."""
    if not isinstance(data, list | tuple | np.ndarray) or not len(data):
        return False
    first = data[0]
    is_numeric = isinstance(first, list | tuple | np.ndarray) and np.asarray(first).dtype.kind in "iuf"
    return is_numeric and np.shape(first) in ((4,), (2, 2))


def as_strata(data: Any, settings: Mapping[str, Any]) -> Table | Rates:
    """Read the studies as one array of tables or of rates, and refuse more than MAX_STRATA."""
    if _are_bare_counts(data):
        raise FourfoldError(
            "Give the tables as Table(a, b, c, d) or Table.from_groups(x1, n1, x2, n2), with an array for each."
        )
    found = tables_of(data, settings)
    if not isinstance(first := found[0], Table | Rates):
        raise FourfoldError(f"pool takes an array Table or array Rates, not {type(first).__name__}.")
    if len(found) > 1 and any(each.shape for each in found):
        raise FourfoldError("pool takes one comparison. Name one exposure, and its two sides.")
    if (count := len(found) * math.prod(first.shape)) > MAX_STRATA:
        raise TooLargeError(
            f"There are {count:,} strata, past the limit of {MAX_STRATA:,}. Merge those that are alike."
        )
    if first.source and (merged := first.source._merged_strata):
        raise FourfoldError(
            f"Several rows have the same {first.source.by} ({listing(merged, 4)}), and adding studies together can "
            f"reverse their effect. Leave out {BY}, or repeat it with a column that tells them apart. For a subgroup, "
            f"use {WHERE}."
        )
    if not count:
        raise FourfoldError("There are no tables to pool.")
    if len(found) == 1 and len(first.shape) == 1:
        return first
    if len(found) > 1 and first.source and first.source.exposed:
        raise FourfoldError("These are several exposures of the same subjects, which cannot be pooled. Name one.")
    rows = np.vstack([kind_of(each).observed(each).rows for each in found])
    return type(first)(*rows.T, source=first.source if len(found) == 1 else None)


def _kind(studies: Studies) -> Kind:
    return RATE_STRATA if isinstance(studies.data, Rates) else STRATA


def _rows(studies: Studies) -> Floats:
    return kind_of(studies.data).observed(studies.data).rows


def _measure(studies: Studies, name: Any) -> str:
    return measure_of(_kind(studies), name, CONTRASTS).name


def _warned(studies: Studies, measures: Sequence[str]) -> Studies:
    """Warn if risks are pooled from what may be case-control studies."""
    if isinstance(studies.data, Rates) or set(measures) == {"or"}:
        return studies
    return replace(studies, data=warned_of_sampling(studies.data, MEASURE("or")))


def _solve(studies: Studies, data: Any, step: Step, settings: Settings) -> Interval:
    if isinstance(studies.data, Rates):
        return solve_per(studies.per, data, step, settings)
    if studies.per != 1:
        raise FourfoldError(f"{PER} is for rates, and these data have no time. Leave it out.")
    return solve(data, step, settings)


def _pooled(studies: Studies, step: Step, settings: Settings, runs: int | None) -> Pooled:
    data = StratifiedRates(studies.data) if isinstance(studies.data, Rates) else Stratified(studies.data)
    result = _solve(studies, data, step, settings)
    check = None
    if studies.seed is not None:
        check = check_pooled(_kind(studies), result._rows, step.procedure, result, runs, studies.seed)
    own = {each.name: getattr(result, each.name) for each in fields(result)}
    return Pooled(**own, check=check, _studies=studies, _procedure=step.procedure)


def with_each(results: Sequence[Pooled]) -> Pooling:
    """Add each study's own interval, by the default method for one table."""
    studies = results[0]._studies
    first = results[0]
    steps = [
        Step(name, procedure_named(kind_of(studies.data), None, name), {})
        for name in dict.fromkeys(r.measure for r in results)
    ]
    return Pooling(
        results, [_solve(studies, studies.data, step, Settings(first.level, first.alternative)) for step in steps]
    )


@accepting_counts(lambda *counts: [counts])  # which as_strata refuses, with advice
def pool(
    tables: Any,
    measure: str | Sequence[str] | None = None,
    method: str | Sequence[str] | None = None,
    *,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    per: float = 1.0,
    check: bool = False,
    runs: int | None = None,
    seed: int = 0,
    good: bool = False,
    digits: int | None = None,
    study: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    groups: str | Sequence[str] | None = None,
    cells: str | Sequence[str] | None = None,
    rates: str | Sequence[str] | None = None,
    exposure: str | Sequence[str] | None = None,
    outcome: str | None = None,
    count: str | None = None,
    events: str | None = None,
    out_of: str | None = None,
    time: str | None = None,
    exposed: Any = None,
    reference: Any = None,
    case: Any = None,
    noncase: Any = None,
    where: Any = None,
    **options: Any,
) -> Any:
    """Pool the strata of a trial, or the studies of a meta-analysis.

    With one measure, and one method or none, the result is one `Pooled` interval. For random effects it also has
    `tau2`, `i2` and `prediction`. With no measure, or with a list of measures or of methods, the result is all that
    the command shows. Its `results` are then the `Pooled` intervals: by default a common effect and REML.

    The default is the stratified score interval (Miettinen and Nurminen 1985), whose limits solve
    sum w S / sqrt(sum w^2 V) = +-z for the strata's scores S, their variances V, and Mantel-Haenszel weights w. For
    the odds ratio of many small strata it is `mid-p`, and for rates `scas`.

    Args:
        tables: An array `Table` or array `Rates`; a list of single ones; or a file or a data frame, with the
            arguments of `tabulate`.
        measure: `rd`, `rr` or `or`, or a list of them. It is `rr` unless given.
        method: A name from `fourfold methods --data strata`, such as `mantel-haenszel`, `mid-p` or `reml`; a
            list of them; or `all`.
        level: The confidence.
        alternative: `greater` gives a lower limit only, `less` an upper limit only.
        null: The value for `p_value`, such as a non-inferiority margin.
        per: For rates, the person-time for which their difference and its `null` are given.
        check: Simulate the coverage at these sizes and fitted risks, as the result's `check`.
        runs: The samples of that simulation: 2,000, or fewer for over 1,000 strata, unless given.
        seed: The seed of that simulation.
        good: The outcome is wanted, as a cure is. This changes the words and no number.
        digits: The decimals of a ratio in views, 2 by default.
        study: The columns that name the studies.
        by: The columns that define strata.
        groups: For one table a row, the columns of events and totals.
        cells: For one table a row, the columns of a, b, c and d.
        rates: For one table a row, the columns of events and times.
        exposure: The column of the exposure.
        outcome: The column of the outcome.
        count: The column that says how many subjects a row stands for.
        events: The column that counts each row's events.
        out_of: For one arm a row, the column of the arm's size.
        time: The column of the time at risk.
        exposed: The value that means exposed, if that is not evident.
        reference: The value that means unexposed.
        case: The value that means a case.
        noncase: The value that means not a case.
        where: Conditions on the rows to use, such as `"age>=65"`.
        **options: The other arguments of `tabulate`.
            `adjust` for random effects: `none`, `hk` or `hk-floor`. `weights="size"` for a score interval of rd.

    >>> trials = Table([4, 6, 3, 62], [119, 300, 228, 13536], [11, 29, 11, 248], [128, 274, 209, 12619])
    >>> r = pool(trials, "or", "reml", adjust="hk-floor")
    >>> round(r.estimate, 2), round(r.upper, 2), r.tau2.estimate
    (0.24, 0.36, 0.0)
    """
    if study is not None and by is not None:
        raise FourfoldError(f"{STUDY} and {BY} both say which rows belong together. Give one of them.")
    by = by if study is None else study
    options = given(
        by=by,
        groups=groups,
        cells=cells,
        rates=rates,
        exposure=exposure,
        outcome=outcome,
        count=count,
        events=events,
        out_of=out_of,
        time=time,
        exposed=exposed,
        reference=reference,
        case=case,
        noncase=noncase,
        where=where,
        **options,
    )
    data = as_strata(tables, take_settings(options))
    seed_of_check = seed if checks.flag("check", check) else None
    studies = Studies(data, per, checks.flag("good", good), has_margin=null is not None, seed=seed_of_check)
    settings = Settings(level, alternative, null)
    if measure is None or are_several(measure) or are_several(method):
        return with_digits(_pool_several(studies, measure, method, settings, runs, options), digits)
    measure = _measure(studies, measure)
    if method is None:
        name = default_method(_kind(studies), _rows(studies), measure)
    else:
        name = without_suffix(str(method).strip().lower(), options)
    step = Step(measure, procedure_named(_kind(studies), name, measure), options)
    return with_digits(_pooled(_warned(studies, [measure]), step, settings, runs), digits)


def _usual_steps(studies: Studies, measure: str, options: Mapping[str, Any]) -> list[Step]:
    """Choose a common effect and REML. For a ratio of rare events, add the hypergeometric-normal model."""
    kind = _kind(studies)
    rows = _rows(studies)
    names = [leading_method(kind, rows, measure)]
    if len(rows) > 1 and (kind is RATE_STRATA or not are_tiny(rows)):
        names.append("reml")
        if has_rare_events(kind, rows, measure):
            names.append("hypergeometric-normal")
    return with_options(
        [(measure, procedure_named(kind, name, measure)) for name in names], {"adjust": "hk-floor", **options}
    )


def _pool_several(
    studies: Studies, measure: Any, method: Any, settings: Settings, runs: int | None, options: Mapping[str, Any]
) -> Pooling:
    """Pool each measure, by the named methods or else by the usual ones."""
    measures = [_measure(studies, name) for name in as_names(measure) or ["rr"]]
    options = dict(options)
    if settings.null is not None and not (measure and len(measures) == 1):
        raise which_measure()
    if names := [without_suffix(name, options) for name in as_names(method)]:
        steps = plan(_kind(studies), measures, names, options, settings.alternative).steps
        usual = [_kind(studies).defaults[name] for name in measures] + ["reml"] if "all" in names else []
        steps = sorted(steps, key=lambda step: (bool(step.procedure.spread), step.procedure.name not in usual))
    else:
        steps = [step for name in measures for step in _usual_steps(studies, name, options)]
        unused = {name: options[name] for name in options if not any(name in step.options for step in steps)}
        refuse_unused(f"applies to none of the methods used here. Leave it out, or name a {METHOD}", unused)
    studies = _warned(studies, measures)
    return with_each([_pooled(studies, step, settings, runs) for step in steps])
