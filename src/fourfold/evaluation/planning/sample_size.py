"""`sample_size`: from a question to a plan."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import checks
from ...core.errors import FourfoldError, TooLargeError
from ...core.registry import checked_options, measure_of, procedure_named, sampling_of
from ...core.rules import check_size, checked_null
from ...core.sizing import Sizing
from ...kinds.pairs.sizing import PairSizing
from ...kinds.proportions.sizing import OneGroupSizing
from ...kinds.rates.sizing import OneRateSizing, PersonTimeSizing
from ...kinds.tables.measures import CONTRASTS
from ...kinds.tables.sizing import TwoGroupSizing
from ...settings.common import LEVEL, MEASURE, NULL
from ...settings.designs import EFFECT, N1, N2, RATIO, WIDTH
from ..coverage import checked_scenarios
from .plan import Plan, with_effect
from .search import horizon, search
from .sums import EXACT, OutcomeSums
from .targets import MOST_DEGENERATE, Power, Width

_MOST_COST = 3e7  # nominal microseconds for one size
_USUAL_POWER = 0.8


def _sizing_class(measure: str, given: Mapping[str, float]) -> type[Sizing]:
    if measure == "proportion":
        return OneGroupSizing
    if measure == "rate":
        return OneRateSizing
    if given.keys() & {"rate1", "rate2"}:
        return PersonTimeSizing
    return PairSizing if "phi" in given else TwoGroupSizing


def _side(alternative: str, effect: float, null: float, name: str) -> int:
    side = 0 if math.isclose(effect, null, rel_tol=1e-9, abs_tol=1e-15) else int(math.copysign(1, effect - null))
    if not side:
        raise FourfoldError(
            f"The true {name}, {effect:.4g}, is the null, so no size has more power than the type I error. Give the "
            f"effect that is to be detected; or for non-inferiority, the margin as {NULL}."
        )
    if alternative == ("less" if side > 0 else "greater"):
        raise FourfoldError(
            f"The true {name}, {effect:.4g}, is {'above' if side > 0 else 'below'} the null of {null:g}, so no size "
            f"can show that it is {alternative}. Check which group is first, and the margin's sign."
        )
    return side


def _check_cost(sums: OutcomeSums, size: float, of_width: bool, about: str) -> None:
    if sums.cost(size, EXACT, of_width) > _MOST_COST:
        raise TooLargeError(
            f"{about}, too many to sum for '{sums.procedure.name}'. Use a quicker method, or the formula."
        )


def _start_for_width(aim: Width, guess: float, largest: float) -> float:
    """Raise the formula's size, which knows nothing of degenerate intervals, until few intervals are so."""
    size = guess
    while aim.is_degenerate(math.ceil(size)):
        if size >= largest:
            raise FourfoldError(
                f"At every size tried, up to {largest:,.0f}, over {MOST_DEGENERATE:.0%} of the intervals of "
                f"'{aim.sums.procedure.name}' are unbounded or have no width, so their mean width is no guide. "
                "Use another method or measure."
            )
        size = min(1.25 * math.ceil(size), largest)
        _check_cost(aim.sums, size, True, f"A size of about {size:,.0f} or more is needed")
    return size


def _degenerate_notes(aim: Width, stable: int) -> list[str]:
    """Say so if it is the limit on degenerate intervals, and not the width, that rules out the size below."""
    if stable == 1:
        return []
    width, unbounded, zero_width = aim.sums.width(np.array([stable - 1], float))[:, 0]
    if width > aim.target:
        return []
    fault = "be unbounded" if unbounded >= zero_width else "have no width"
    return [
        f"The size is larger than the mean width alone needs. In a smaller study, over {MOST_DEGENERATE:.0%} of the "
        f"intervals would {fault}, so their mean width would mislead."
    ]


def _search(aim: Power | Width) -> dict[str, Any]:
    sums, formulas = aim.sums, aim.formulas()
    method, guess, ratio = sums.procedure.method, max(next(iter(formulas.values())), 1.0), max(sums.sizing.ratio, 1)
    largest, about = (method.max_group or checks.MAX_CELL) // ratio, f"The usual formula gives a size of {guess:,.0f}"
    if sums.procedure.solves_design:
        raise FourfoldError(
            f"'{method.name}' is solved afresh at each size. Plan with another method, then give that size as {N1}."
        )
    if not guess * ratio <= checks.MAX_CELL:
        raise TooLargeError(f"No size up to {checks.MAX_CELL:,} reaches that target with this truth. Ask for less.")
    too_large = TooLargeError(
        f"{about}, and '{method.name}' is limited to {largest * ratio:,.0f} a group. Use the default method."
    )
    if guess > largest:
        raise too_large
    _check_cost(sums, guess, isinstance(aim, Width), about)
    if isinstance(aim, Width):
        guess = _start_for_width(aim, guess, largest)
    if not (found := search(aim.reaches, guess, aim.cost(guess), min(largest, 20 * guess + 1e4))):
        raise (
            too_large
            if method.max_group
            else FourfoldError(f"'{method.name}' reaches that target at no size near the formula's.")
        )
    notes = []
    if found.first < 0.6 * found.stable - 3:
        notes.append(
            f"A size of {found.first:,} reaches the target only as the method fails in small samples. Do not use it."
        )
    if isinstance(aim, Width):
        notes += _degenerate_notes(aim, found.stable)
    if horizon(found.stable) > largest:
        notes.append(f"Sizes past the method's limit, {largest:,.0f}, could not be tried.")
    if "time" in sums.sizing.unit and found.stable < 30:
        notes.append("Time is in whole units, which are coarse here. Give the rates for a shorter unit of time.")
    return {
        "n1": found.stable,
        "first": found.first,
        "scanned": found.tried,
        "formulas": formulas,
        "_notes": tuple(notes),
    }


def _least_effect(sums: OutcomeSums, size: int, power: float) -> tuple[OutcomeSums, float]:
    """Outwards from the null in growing steps, then by bisection. The steps are on the log scale for a ratio."""
    sizes, is_ratio = np.array([size], float), sums.measure.is_ratio
    scale = (
        1.0 if is_ratio else math.sqrt(max(sums.sizing.normal(sums.measure.name, sums.null).null_variance, 1e-4) / size)
    )

    def at(distance: float) -> tuple[OutcomeSums | None, float]:
        effect = sums.null * math.exp(sums.side * distance) if is_ratio else sums.null + sums.side * distance * scale
        return (with_effect(sums, effect) if sums.measure.low <= effect <= sums.measure.high else None), effect

    def falls_short(distance: float) -> bool:
        """An impossible effect does not, so that the search closes in on the last that is possible."""
        return (moved := at(distance)[0]) is not None and moved.power(sizes)[0, 0] < power

    low, high = 0.0, 0.05
    while falls_short(high) and high < (30 if is_ratio else 1e6):
        low, high = high, 1.3 * high
    for _ in range(26):
        low, high = ((low + high) / 2, high) if falls_short((low + high) / 2) else (low, (low + high) / 2)
    moved, effect = at(high)
    if moved is None or falls_short(high):
        side = "above" if sums.side > 0 else "below"
        raise FourfoldError(
            f"No possible effect {side} the null has a power of {power:g} at this size. Give a larger one."
        )
    return moved, effect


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
    """The size at which a method has a power or a mean width, by summing over the possible samples.

    Power is the probability that the interval lies wholly beyond `null` on the side of the truth, so a two-sided 95%
    interval is a one-sided test at 2.5%. It is a sawtooth in the size (Chernick and Liu 2002). So besides the `first`
    size that reaches the target, the result has the stable `n1`: the first from which the next 25 sizes, or the next
    quarter if that is more, all reach it.

    A mean width leaves out the intervals that are unbounded. So a size reaches a `width` only if at most 5% of its
    intervals are unbounded or have no width.

    Args:
        measure: `rd`, `rr` or `or`; or for one group, `proportion` or `rate`.
        method: The one that the study will report; by default, that of `interval`.
        p1: The true risk in group 1.
        p2: That in group 2.
        effect: The true value of the measure, in place of either.
        exposure: For a case-control study, the share exposed among the controls, who are group 2. Give the odds
            ratio as `effect`.
        phi: For matched pairs, the correlation within a pair.
        rate1: For person-time, the true rate in group 1. Sizes are then whole units of time.
        rate2: That in group 2.
        power: The power to reach; 0.8 unless this or `width` is given.
        width: The mean width to reach, from limit to limit; for a ratio, the log of the upper over the lower.
        null: The value to exclude, such as a non-inferiority margin. The default is no effect.
        alternative: `greater` or `less` if the level is one-sided.
        level: The confidence or credibility.
        ratio: The size of group 2 over that of group 1; 1 unless given.
        n1: A size, to get its power and mean width. Without group 1's truth, the effect that has the `power` is
            found instead: below the null if `alternative` is `less`, and otherwise above it.
        n2: With `n1`, in place of `ratio`.
        dropout: The share expected to be lost, for the result's `enrolled`.
        **options: The method's own.

    >>> n = sample_size("rd", "miettinen-nurminen", p1=0.6, p2=0.3, power=0.8)
    >>> n.first, n.n1, round(n.power, 4)
    (41, 44, 0.805)
    """
    if exposure is not None and (p1 is not None or p2 is not None or str(measure).lower() != "or"):
        raise FourfoldError(
            f"For a case-control study, give the share of controls exposed with the odds ratio as {EFFECT}, and "
            f"{MEASURE('or')} as the measure."
        )
    named = {
        "p1": p1,
        "p2": p2 if exposure is None else exposure,
        "effect": effect,
        "phi": phi,
        "rate1": rate1,
        "rate2": rate2,
    }
    given = {name: checks.number(name, value) for name, value in named.items() if value is not None}
    sizing_class, size = (
        _sizing_class(str(measure).strip().lower(), given),
        n1 and checks.whole("n1", n1, 1, checks.MAX_CELL),
    )
    if (n2 is not None or ratio is not None) and not sizing_class.has_two_groups:
        raise FourfoldError(
            f"This design has one size: only 1:1 matching can be planned. Leave out {RATIO} and {N2}."
            if "phi" in given
            else f"One group has one size. Leave out {RATIO} and {N2}."
        )
    if n1 == 0 or (n2 is not None and (size is None or ratio is not None)):
        raise FourfoldError(f"Give {N1} of at least 1, with either {N2} or {RATIO}.")
    share = checks.whole("n2", n2, 1, checks.MAX_CELL) / size if n2 is not None and size else ratio
    sizing = sizing_class({}, checks.number("ratio", 1.0 if share is None else share, 1e-4, 1e4))
    kind, sampling = sampling_of(sizing.design(1))
    what, tail = measure_of(kind, measure, [*CONTRASTS, "proportion", "rate"]), checks.tail(level, alternative)
    alternative, margin = checks.choice("alternative", alternative, checks.ALTERNATIVES), checked_null(what, null)
    if width is not None and (power is not None or null is not None or alternative != "two-sided" or size):
        raise FourfoldError(
            f"{WIDTH} finds the size for a two-sided interval. Leave out any power, null, alternative or size."
        )
    if width is None and null is None and len(kind.measures) == 1:
        raise FourfoldError(f"For one {what.name}, give the value to exclude as {NULL}, or a {WIDTH}.")
    target = (
        checks.number("width", width, 1e-300)
        if width is not None
        else checks.number("power", _USUAL_POWER if power is None else power)
    )
    if level <= 0.5:
        raise FourfoldError(
            f"level is {level:g}, which looks like an alpha. For that alpha, give {LEVEL(round(1 - level, 6))}"
        )
    if width is None and not tail < target <= 0.9999:
        raise FourfoldError(f"power must be above {tail:.4g} and at most 0.9999, such as 0.8 for 80%; not {target:g}.")

    seeks_effect = (
        bool(size) and len(given) == len(sampling.parameters) - 1 and not given.keys() & {"effect", "p1", "rate1"}
    )
    if size and power is not None and not seeks_effect:
        raise FourfoldError(
            "With a size and a power, leave out group 1's truth to find the effect; or leave out one of them."
        )
    given |= {"effect" if len(kind.measures) > 1 else sampling.parameters[0]: margin} if seeks_effect else {}
    scenarios, _ = checked_scenarios(sampling, what.name, given)
    truth, procedure = float(sampling.truth(what.name, scenarios)[0]), procedure_named(kind, method, what.name)
    side = -1 if alternative == "less" else 1
    sums = OutcomeSums(
        kind=kind,
        sizing=replace(sizing, truth={name: float(values[0]) for name, values in scenarios.items()}),
        measure=what,
        procedure=procedure,
        options=checked_options(kind, procedure, what.name, options),
        level=float(level),
        alternative=alternative,
        null=margin,
        side=side if seeks_effect or width is not None else _side(alternative, truth, margin, what.title),
    )
    sums.limits(np.empty((0, len(kind.columns))))  # which refuses what does not suit the method
    sums = replace(sums, sizing=sums.sizing.for_method(sums.limits))
    if null is not None and "phi" not in given and not with_effect(sums, margin):
        raise FourfoldError(
            f"With group 2 as given, the {what.title} cannot be {margin:g}. Check the margin's sign and size."
        )
    dropout = checks.number("dropout", dropout, 0, 0.95)
    if size:
        check_size(kind, procedure, what.name, size * max(sizing.ratio, 1))
        _check_cost(sums, size, False, f"The size is {size:,}")
        sums, truth = _least_effect(sums, size, target) if seeks_effect else (sums, truth)
        found: dict[str, Any] = {"n1": size, "first": None}
    else:
        found = _search(Power(sums, target) if width is None else Width(sums, target))
    at = np.array([found["n1"]], float)
    has_width = width is not None or (size and alternative == "two-sided" and sums.cost(size, EXACT, True) < 2e6)
    mean_width, unbounded = sums.width(at)[:2, 0].tolist() if has_width else (None, None)
    return Plan(
        **found,
        n2=int(sizing.second(at)[0]) if sizing.has_two_groups else None,
        power=float(sums.power(at)[0, 0]) if width is None else None,
        width=mean_width,
        unbounded=unbounded,
        effect=truth,
        parameters=sums.sizing.truth,
        target=None if size and not seeks_effect else target,
        dropout=dropout,
        design=sizing.design(found["n1"]),
        measure=what.name,
        method=procedure.name,
        level=sums.level,
        alternative=alternative,
        null=margin if width is None else None,
        options=sums.options,
        _sums=sums,
        _is_case_control=exposure is not None,
        _found_effect=seeks_effect,
    )
