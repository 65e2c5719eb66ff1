"""`sample_size` checks its arguments, solves for the size or the effect, and makes a `Plan`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import checks
from ...core.errors import FourfoldError
from ...core.kinds import Kind
from ...core.measures import Measure
from ...core.registry import checked_options, measure_of, procedure_named, sampling_of
from ...core.rules import check_size, checked_null
from ...kinds.tables.measures import CONTRASTS
from ...settings.common import NULL
from ...settings.designs import WIDTH
from ..coverage import checked_scenarios
from .arguments import checked_sizing, checked_target, checked_truth, is_effect_sought, side_of_null
from .plan import Plan, with_effect
from .solving import check_cost, solve_for_effect, solve_for_size
from .sums import EXACT, OutcomeSums
from .targets import Power, Width

_QUICK_WIDTH = 2e6  # nominal microseconds that a mean width may take when it is not the target


def _check_goal(
    kind: Kind,
    measure: Measure,
    power: float | None,
    width: float | None,
    null: float | None,
    alternative: str,
    size: int | None,
) -> None:
    """Refuse a width that comes with the arguments of a test, and a test of one group that has no null."""
    if width is not None and (power is not None or null is not None or alternative != "two-sided" or size):
        raise FourfoldError(
            f"{WIDTH} finds the size for a two-sided interval. Leave out any power, null, alternative or size."
        )
    if width is None and null is None and len(kind.measures) == 1:
        raise FourfoldError(f"For one {measure.name}, give the value to exclude as {NULL}, or a {WIDTH}.")


def _prepared(sums: OutcomeSums, given: Mapping[str, float], has_margin: bool) -> OutcomeSums:
    """Fit the design to the method. Refuse settings that do not suit the method, and a margin that is impossible."""
    sums.limits(np.empty((0, len(sums.kind.columns))))  # Even with no rows, the method checks its level and options.
    sums = replace(sums, sizing=sums.sizing.for_method(sums.limits))
    if has_margin and "phi" not in given and not with_effect(sums, sums.null):
        raise FourfoldError(
            f"With group 2 as given, the {sums.measure.title} cannot be {sums.null:g}. "
            "Check the margin's sign and size."
        )
    return sums


def _figures(sums: OutcomeSums, n1: int, *, for_width: bool, is_size_given: bool) -> dict[str, Any]:
    """Compute the fields of `Plan` that follow from the size. A given size also gets its width, if that is quick."""
    sizes = np.array([n1], float)
    figures: dict[str, Any] = dict.fromkeys(("n2", "power", "width", "unbounded", "null"))
    if for_width or (is_size_given and sums.alternative == "two-sided" and sums.cost(n1, EXACT, True) < _QUICK_WIDTH):
        figures["width"], figures["unbounded"], _ = sums.width(sizes)[:, 0].tolist()
    if sums.sizing.has_two_groups:
        figures["n2"] = int(sums.sizing.second(sizes)[0])
    if not for_width:
        figures["power"] = sums.power_at(n1)
        figures["null"] = sums.null
    return figures


def sample_size(
    measure: str,
    method: str | None = None,
    *,
    p1: float | None = None,
    p2: float | None = None,
    effect: float | None = None,
    exposure: float | None = None,
    phi: float | None = None,
    rate1: float | None = None,
    rate2: float | None = None,
    power: float | None = None,
    width: float | None = None,
    null: float | None = None,
    alternative: str = "two-sided",
    level: float = 0.95,
    ratio: float | None = None,
    n1: int | None = None,
    n2: int | None = None,
    dropout: float = 0.0,
    **options: Any,
) -> Plan:
    """Find the size at which a method has a power or a mean width, by summing over the possible samples.

    Power is the probability that the interval lies wholly beyond `null` on the side of the truth, so a two-sided 95%
    interval is a one-sided test at 2.5%. It is a sawtooth in the size (Chernick and Liu 2002). So besides the `first`
    size that reaches the target, the result has the stable `n1`: the first from which the next 25 sizes, or the next
    quarter if that is more, all reach it.

    A mean width leaves out the intervals that are unbounded. So a size reaches a `width` only if at most 5% of its
    intervals are unbounded or have no width.

    Args:
        measure: The measure is `rd`, `rr` or `or`; for one group it is `proportion` or `rate`.
        method: The method that the study will report. The default is the same as for `interval`.
        p1: The true risk in group 1.
        p2: The true risk in group 2.
        effect: The true value of the measure, in place of either group's risk or rate.
        exposure: For a case-control study, the share exposed among the controls, who are group 2. Give the odds
            ratio as `effect`.
        phi: For matched pairs, the correlation within a pair.
        rate1: For person-time, the true rate in group 1. Sizes are then whole units of time.
        rate2: For person-time, the true rate in group 2.
        power: The power to reach; 0.8 unless this or `width` is given.
        width: The mean width to reach, from limit to limit; for a ratio, the log of the upper over the lower.
        null: The value to exclude, such as a non-inferiority margin. The default is no effect.
        alternative: `greater` or `less` if the level is one-sided.
        level: The confidence or credibility.
        ratio: The size of group 2 over that of group 1; 1 unless given.
        n1: A size, to get its power and mean width. Without group 1's truth, the effect that has the `power` is
            found instead: below the null if `alternative` is `less`, and otherwise above it.
        n2: The size of group 2, which may be given with `n1` in place of `ratio`.
        dropout: The share expected to be lost, for the result's `enrolled`.
        **options: The method's own options.

    >>> n = sample_size("rd", "miettinen-nurminen", p1=0.6, p2=0.3, power=0.8)
    >>> n.first, n.n1, round(n.power, 4)
    (41, 44, 0.805)
    """
    parameters = {"p1": p1, "p2": p2, "effect": effect, "phi": phi, "rate1": rate1, "rate2": rate2}
    given = checked_truth(measure, parameters, exposure)
    sizing, size = checked_sizing(measure, given, n1, n2, ratio)
    kind, sampling = sampling_of(sizing.design(1))
    estimand = measure_of(kind, measure, [*CONTRASTS, "proportion", "rate"])
    tail = checks.tail(level, alternative)
    alternative = checks.choice("alternative", alternative, checks.ALTERNATIVES)
    null_value = checked_null(estimand, null)
    _check_goal(kind, estimand, power, width, null, alternative, size)
    target = checked_target(power, width, level, tail)
    for_width = width is not None

    seeks_effect = is_effect_sought(sampling, given, size, power)
    if seeks_effect:  # The search for the effect starts from the null.
        given["effect" if len(kind.measures) > 1 else sampling.parameters[0]] = null_value
    scenarios, _ = checked_scenarios(sampling, estimand.name, given)
    true_effect = float(sampling.truth(estimand.name, scenarios)[0])
    procedure = procedure_named(kind, method, estimand.name)
    options = checked_options(kind, procedure, estimand.name, options)
    if seeks_effect or for_width:
        side = -1 if alternative == "less" else 1
    else:
        side = side_of_null(alternative, true_effect, null_value, estimand.title)
    sums = OutcomeSums(
        kind=kind,
        sizing=replace(sizing, truth={name: float(values[0]) for name, values in scenarios.items()}),
        measure=estimand,
        procedure=procedure,
        options=options,
        level=float(level),
        alternative=alternative,
        null=null_value,
        side=side,
    )
    sums = _prepared(sums, given, has_margin=null is not None)
    dropout = checks.number("dropout", dropout, 0, 0.95)

    if size:
        check_size(kind, procedure, estimand.name, size * max(sizing.ratio, 1))
        check_cost(sums, size, f"The size is {size:,}", for_width=False)
        if seeks_effect:
            sums, true_effect = solve_for_effect(sums, size, target)
        found: dict[str, Any] = {"n1": size, "first": None}
    elif for_width:
        found = solve_for_size(Width(sums, target))
    else:
        found = solve_for_size(Power(sums, target))
    return Plan(
        **found,
        **_figures(sums, found["n1"], for_width=for_width, is_size_given=bool(size)),
        effect=true_effect,
        parameters=sums.sizing.truth,
        target=None if size and not seeks_effect else target,
        dropout=dropout,
        design=sizing.design(found["n1"]),
        measure=estimand.name,
        method=procedure.name,
        level=sums.level,
        alternative=alternative,
        options=options,
        _sums=sums,
        _is_case_control=exposure is not None,
        _found_effect=seeks_effect,
    )
