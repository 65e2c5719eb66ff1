"""What the readers of workbooks share: one sheet's cells, and the limits on their number."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ...core.errors import FourfoldError
from ..sheet import Row

_MAX_CELLS = 10**8
_ROOMY = 10**6  # cells of a rectangle past which its empty rows and columns are squeezed out


@dataclass
class SheetCells:
    """One sheet."""

    rows: list[Row]
    merged: Iterable[tuple[int, int, int]] = ()
    """The first and last row of each merged range, and its first column."""
    hidden_rows: set[int] = field(default_factory=set)


Sheets = dict[str, tuple[bool, Callable[[], SheetCells]]]
"""Whether each sheet is visible, and how to read it."""


def as_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_sparse(area: int, filled: int) -> bool:
    """Whether the rectangle up to the furthest cell is so empty that only its used rows and columns should be kept."""
    return area > max(_ROOMY, 4 * filled)


def check_area(rows: int, columns: int) -> None:
    if rows * columns > _MAX_CELLS:
        raise FourfoldError(
            f"A sheet uses {rows:,} rows by {columns:,} columns, past the limit of {_MAX_CELLS:,} cells. "
            "Keep those you need, or save as CSV."
        )


def protected() -> FourfoldError:
    return FourfoldError("The workbook is protected by a password. Save a copy without one.")
