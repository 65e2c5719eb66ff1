"""Some methods and options add to the cells. Each function here returns the new cells and a note of what it added."""

from __future__ import annotations

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.methods import Notes
from ...core.options import Option
from ...settings import options as declared

Adjusted = tuple[Floats, Notes]

ZERO_ADD = Option(
    declared.ZERO_ADD,
    lambda value, _: checks.number("zero_add", value, 0, 1),
    wording="with a count of no events taken as {}",
)
ZERO_UNBOUNDED = Option(
    declared.ZERO_UNBOUNDED,
    lambda value, _: checks.flag("zero_unbounded", value),
    wording="with the whole range if a cell is empty",
)


def replace_no_events(cells: Floats, zero_add: float = 0.0) -> Adjusted:
    """Give a group without events `zero_add` of them, and keep its size (Park, Kim and Lee 2012)."""
    if not zero_add:
        return cells, {}
    events = cells[:, ::2]
    non_events = cells[:, 1::2]
    empty = (events == 0) & (non_events > 0)
    shift = np.repeat(empty, 2, axis=1) * (zero_add * np.array([1, -1, 1, -1]))
    return cells + shift, {f"A count of no events was replaced by {zero_add:g} for the interval.": empty.any(axis=1)}


def add_to_all(cells: Floats, amount: float) -> Adjusted:
    """Add `amount` to every cell."""
    return cells + amount, {f"{amount:g} was added to every cell for the interval.": np.ones(len(cells), bool)}


def add_to_zeros(cells: Floats) -> Adjusted:
    """Add 0.5 to each empty cell."""
    empty = cells == 0
    return cells + 0.5 * empty, {"0.5 was added to each empty cell for the interval.": empty.any(axis=1)}


def smooth_to_independence(cells: Floats, zero_unbounded: bool = False) -> Adjusted:
    """Add 2 x row total x column total / N^2 to each cell (Agresti 1999).

    With `zero_unbounded`, a table that has an empty cell is left undefined.
    """
    a, b, c, d = cells.T
    margins = np.stack([(a + b) * (a + c), (a + b) * (b + d), (c + d) * (a + c), (c + d) * (b + d)], axis=1)
    adjusted = cells + 2 * margins / cells.sum(axis=1, keepdims=True) ** 2
    if zero_unbounded:
        adjusted[(cells == 0).any(axis=1)] = np.nan
    note = "2 x row total x column total / N^2 was added to each cell for the interval."
    return adjusted, {note: np.ones(len(cells), bool)}
