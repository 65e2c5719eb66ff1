"""A plan has one unknown: the size that reaches a target, or the effect that has a power at a given size."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import checks
from ...core.errors import FourfoldError, TooLargeError
from ...settings.designs import N1
from .plan import with_effect
from .search import FoundSize, horizon, search
from .sums import EXACT, OutcomeSums
from .targets import MOST_DEGENERATE, Power, Width

_MAX_COST = 3e7  # nominal microseconds for one size
_BISECTIONS = 26


def check_cost(sums: OutcomeSums, size: float, preamble: str, *, for_width: bool) -> None:
    """Refuse a size whose sum would take too long. The message begins with `preamble`."""
    if sums.cost(size, EXACT, for_width) > _MAX_COST:
        raise TooLargeError(
            f"{preamble}, too many to sum for '{sums.procedure.name}'. Use a quicker method, or the formula."
        )


def _start_for_width(goal: Width, guess: float, largest: float) -> float:
    """Raise the formula's size, which takes no account of degenerate intervals, until few intervals are degenerate."""
    size = guess
    while goal.is_degenerate(math.ceil(size)):
        if size >= largest:
            raise FourfoldError(
                f"At every size tried, up to {largest:,.0f}, over {MOST_DEGENERATE:.0%} of the intervals of "
                f"'{goal.sums.procedure.name}' are unbounded or have no width, so their mean width is no guide. "
                "Use another method or measure."
            )
        size = min(1.25 * math.ceil(size), largest)
        check_cost(goal.sums, size, f"A size of about {size:,.0f} or more is needed", for_width=True)
    return size


def _degenerate_notes(goal: Width, stable: int) -> list[str]:
    """Write a note if the size just below `stable` is narrow enough but has too many degenerate intervals."""
    if stable == 1:
        return []
    width, unbounded, zero_width = goal.sums.width(np.array([stable - 1], float))[:, 0]
    if width > goal.target:
        return []
    fault = "be unbounded" if unbounded >= zero_width else "have no width"
    return [
        f"The size is larger than the mean width alone needs. In a smaller study, over {MOST_DEGENERATE:.0%} of the "
        f"intervals would {fault}, so their mean width would mislead."
    ]


def _notes(goal: Power | Width, found: FoundSize, largest: float) -> tuple[str, ...]:
    """List the warnings about the sizes that the search found."""
    notes = []
    if found.first < 0.6 * found.stable - 3:
        notes.append(
            f"A size of {found.first:,} reaches the target only as the method fails in small samples. Do not use it."
        )
    if isinstance(goal, Width):
        notes += _degenerate_notes(goal, found.stable)
    if horizon(found.stable) > largest:
        notes.append(f"Sizes past the method's limit, {largest:,.0f}, could not be tried.")
    if "time" in goal.sums.sizing.unit and found.stable < 30:
        notes.append("Time is in whole units, which are coarse here. Give the rates for a shorter unit of time.")
    return tuple(notes)


def solve_for_size(goal: Power | Width) -> dict[str, Any]:
    """Search for the size, starting from the usual formula's, and return the fields of `Plan` that describe it."""
    sums = goal.sums
    method = sums.procedure.method
    formulas = goal.formulas()
    guess = max(next(iter(formulas.values())), 1.0)
    ratio = max(sums.sizing.ratio, 1)  # the larger group's size over n1
    largest = (method.max_group or checks.MAX_CELL) // ratio
    preamble = f"The usual formula gives a size of {guess:,.0f}"
    if sums.procedure.solves_design:
        raise FourfoldError(
            f"'{method.name}' is solved afresh at each size. Plan with another method, then give that size as {N1}."
        )
    if not guess * ratio <= checks.MAX_CELL:
        raise TooLargeError(f"No size up to {checks.MAX_CELL:,} reaches that target with this truth. Ask for less.")
    too_large = TooLargeError(
        f"{preamble}, and '{method.name}' is limited to {largest * ratio:,.0f} a group. Use the default method."
    )
    if guess > largest:
        raise too_large
    check_cost(sums, guess, preamble, for_width=isinstance(goal, Width))
    if isinstance(goal, Width):
        guess = _start_for_width(goal, guess, largest)
    found = search(goal.reaches, guess, goal.cost(guess), min(largest, 20 * guess + 1e4))
    if found is None:
        if method.max_group:
            raise too_large
        raise FourfoldError(f"'{method.name}' reaches that target at no size near the formula's.")
    return {
        "n1": found.stable,
        "first": found.first,
        "scanned": found.tried,
        "formulas": formulas,
        "_notes": _notes(goal, found, largest),
    }


def solve_for_effect(sums: OutcomeSums, size: int, power: float) -> tuple[OutcomeSums, float]:
    """Find the effect nearest the null that has the power, and return the sums at that effect with the effect.

    The effect at a distance t is null exp(side t) for a ratio, and otherwise null + side t se, where se is the standard
    error under the null. The distance grows by 30% a step until the power is reached, and bisection then narrows the
    last step.
    """
    measure = sums.measure
    if measure.is_ratio:
        se = 1.0
        max_distance = 30.0
    else:
        se = math.sqrt(max(sums.sizing.normal(measure.name, sums.null).null_variance, 1e-4) / size)
        max_distance = 1e6

    def effect_at(distance: float) -> float:
        if measure.is_ratio:
            return sums.null * math.exp(sums.side * distance)
        return sums.null + sums.side * distance * se

    def sums_at(distance: float) -> OutcomeSums | None:
        effect = effect_at(distance)
        if measure.low <= effect <= measure.high:
            return with_effect(sums, effect)
        return None

    def falls_short(distance: float) -> bool:
        """Say whether the power is too low. An impossible effect counts as enough, so the search stays below it."""
        moved = sums_at(distance)
        return moved is not None and moved.power_at(size) < power

    low = 0.0
    high = 0.05
    while falls_short(high) and high < max_distance:
        low = high
        high = 1.3 * high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if falls_short(middle):
            low = middle
        else:
            high = middle
    moved = sums_at(high)
    if moved is None or falls_short(high):
        side = "above" if sums.side > 0 else "below"
        raise FourfoldError(
            f"No possible effect {side} the null has a power of {power:g} at this size. Give a larger one."
        )
    return moved, effect_at(high)
