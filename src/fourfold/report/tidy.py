"""Write tidy rows as CSV, JSON and Parquet. No text from a user can become a formula."""

from __future__ import annotations

import io
import itertools
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.results import Columns, frame_of, rows_of

if TYPE_CHECKING:
    import polars

_FORMULA = r"^(?:[\t\r]|\s*[=+\-@][\s\S])"
_NUMBER = r"^\s*[+\-](?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+\-]?\d+)?\s*$"
_CONTROL = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]"


def _inert_text() -> polars.Expr:
    """Replace the control characters of every text column, and put an apostrophe before any spreadsheet formula."""
    import polars as pl

    text = pl.col(pl.String).str.replace_all(_CONTROL, "\ufffd")
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return pl.when(is_formula).then(text.str.replace("^", "'")).when(text != "").then(text).name.keep()


def csv_text(names: Sequence[str], frames: Iterable[polars.DataFrame]) -> Iterator[str]:
    """Yield CSV text: the header, then each frame's rows at full precision. All CSV output passes through here."""
    import polars as pl

    header = pl.DataFrame([list(names)], orient="row")
    for frame in itertools.chain([header], frames):
        yield frame.with_columns(_inert_text()).write_csv(include_header=False)


def csv_pieces(columns: Columns) -> Iterator[str]:
    frame = frame_of({str(i): values for i, values in enumerate(columns.values())})
    return csv_text(list(columns), frame.iter_slices(50_000))


def write_csv(pieces: Iterable[str], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(pieces)


def without_nonfinite(value: Any) -> Any:
    """Replace NaN by None and an infinity by its name, for formats that cannot hold them."""
    if not isinstance(value, float) or math.isfinite(value):
        return value
    if math.isnan(value):
        return None
    return "Infinity" if value > 0 else "-Infinity"


def as_json(columns: Columns) -> str:
    """Write the rows as a JSON list. An infinity becomes the string "Infinity", and an undefined number null."""
    rows = (json.dumps({k: without_nonfinite(v) for k, v in row.items()}, allow_nan=False) for row in rows_of(columns))
    return "[\n" + ",\n".join(rows) + "\n]\n"


def write_parquet(columns: Columns, path: Path) -> None:
    content = io.BytesIO()  # polars would report a full disk as an error of its own
    frame_of(columns).write_parquet(content)
    path.write_bytes(content.getvalue())
