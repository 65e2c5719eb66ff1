"""From counts or a file, with the flags that describe it, to tables.

Annotations are not postponed here: cyclopts would look for those of `Levels` in the module of each subclass.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from ..core.errors import FourfoldError
from .common import Files, Names, Values, numbers, refuse_unused

if TYPE_CHECKING:
    from ..kinds.tables.table import Table

ABOUT_COLUMNS = Group("Columns and levels", sort_key=0)
_NUMBERS = re.compile(r"[-+\d.,/ ]+|[\d.]+/[\d.]+[eE][-+]?\d+")


def counts_from(token: str) -> list[float]:
    """A count, or events/total."""
    if re.search(r"\d[.,]\d{3}(\D|$)", token):
        raise FourfoldError(f"Write '{token}' as a whole number, without a thousands separator or decimals.")
    try:
        return numbers("", token, "/")
    except FourfoldError:
        raise FourfoldError(f"'{token}' is not a count. Write whole numbers, as in 3/80.") from None


def _table_from(inputs: tuple[str, ...]) -> "Table":
    from ..kinds.tables.table import Source, Table

    if len(inputs) == 1 and inputs[0].count(",") == 3:
        inputs = tuple(inputs[0].split(","))
    slashes = [token.count("/") for token in inputs]
    if slashes not in ([1, 1], [0, 0, 0, 0]):
        raise FourfoldError(
            "Give two groups as events/total (3/80 1/50), the four cells a b c d (22 25 82 251), or one file."
        )
    values = [value for token in inputs for value in counts_from(token)]
    table = Table.from_groups(*values) if slashes[0] else Table(*values)
    return Table(table.a, table.b, table.c, table.d, source=Source(_is_typed=True, _has_totals=bool(slashes[0])))


def file_among(inputs: tuple[str, ...]) -> str | None:
    """The one input, if it is a file and not counts."""
    if len(inputs) == 1 and (inputs[0] == "-" or os.path.exists(inputs[0]) or not _NUMBERS.fullmatch(inputs[0])):
        return inputs[0]
    return None


def read(path: str, named: Mapping[str, Any], files: Files) -> list[Any]:
    from ..files import request
    from ..files.tabulate import tables_from

    return tables_from(path, request.Columns(**named), files.reading())


@dataclass(frozen=True, kw_only=True)
class Levels:
    outcome: str | None = None
    """The column of the outcome."""
    exposed: Values = None
    """What means exposed, if not evident: a level, levels joined by commas, a comparison such as '>=65', rest, or
    COLUMN= any of these."""
    reference: Values = None
    """Likewise, what means unexposed. Alone, each other level is compared with it."""
    case: Values = None
    """Likewise, what means a case."""
    noncase: Values = None
    """Likewise, what does not."""
    cut: Names = None
    """COLUMN=45,65 makes the bands under 45, 45 to under 65, and 65 and over. Repeats."""


@Parameter(name="*", group=ABOUT_COLUMNS)
@dataclass(frozen=True, kw_only=True)
class Columns(Levels):
    exposure: Names = None
    """The column of the exposure; several as A,B,C or FIRST:LAST; or all that are yes/no. Repeats."""
    count: str | None = None
    """The column that says how many subjects a row stands for. In a typed table, the label of the sizes."""
    by: Names = None
    """A column that defines strata. Repeats."""
    cells: str | None = None
    """For one stratum a row, the columns A,B,C,D."""
    groups: str | None = None
    """For one stratum a row, the columns of events and totals X1,N1,X2,N2."""
    events: str | None = None
    """In place of --outcome, a column that counts each row's events."""
    out_of: str | None = None
    """For one arm a row, the column of its size. --exposure names the arms, and --by the studies."""
    transpose: Annotated[bool | None, Parameter(negative="--no-transpose")] = None
    """For a 2x2 table typed into a sheet: its columns are the exposure."""

    def tables(self, inputs: tuple[str, ...], files: Files) -> "list[Table]":
        if path := file_among(inputs):
            return read(path, asdict(self), files)
        table = _table_from(inputs)
        refuse_unused("is for a file, not for counts", **asdict(self), **asdict(files))
        return [table]


COLUMNS = Columns()
