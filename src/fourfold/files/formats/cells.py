"""The readers of workbooks share this record of a sheet's cells, and these limits on their number."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ...core.errors import FourfoldError
from ..sheet import Row

_MAX_CELLS = 10**8
_SPARSE_AREA = 10**6  # a rectangle of more cells than this may have its empty rows and columns squeezed out


@dataclass
class SheetCells:
    """`SheetCells` holds the rows of one sheet of a workbook, with its merged ranges and hidden rows."""

    rows: list[Row]
    merged: Iterable[tuple[int, int, int]] = ()
    """Each merged range is given by its first row, its last row and its first column."""
    hidden_rows: set[int] = field(default_factory=set)


Sheets = dict[str, tuple[bool, Callable[[], SheetCells]]]
"""Each sheet's name is mapped to whether it is visible, and to a function that reads it."""


def as_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_sparse(area: int, filled: int) -> bool:
    """Say whether a sheet's rectangle is so empty that only its used rows and columns should be kept."""
    return area > max(_SPARSE_AREA, 4 * filled)


def check_area(rows: int, columns: int) -> None:
    if rows * columns > _MAX_CELLS:
        raise FourfoldError(
            f"A sheet uses {rows:,} rows by {columns:,} columns, past the limit of {_MAX_CELLS:,} cells. "
            "Keep those you need, or save as CSV."
        )


def protected() -> FourfoldError:
    """Make the error for a workbook that needs a password."""
    return FourfoldError("The workbook is protected by a password. Save a copy without one.")
