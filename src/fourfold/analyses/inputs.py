"""All that `analyze` takes as data, turned into tables."""

from __future__ import annotations

import inspect
import io
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.errors import FourfoldError
from ..core.registry import option_names
from ..files import words
from ..kinds.pairs.pairs import Pairs
from ..kinds.rates.rates import Rate, Rates
from ..kinds.tables.table import HOW_TO_MAKE, Table
from ..settings.common import instead_of
from ..settings.files import EXPOSURE, LINES, OUTCOME, WHERE
from ..settings.spelling import setting_named

COUNTED = (Table, Pairs, Rates, Rate)
_NAMING = {"cells", "groups", "rates", "first", "second", "time", "events", "out_of", "entry", "exit"}
_COUNT = "count of the cross-tabulation"


def given(**arguments: Any) -> dict[str, Any]:
    """Leave out the arguments that are None."""
    return {name: value for name, value in arguments.items() if value is not None}


def refuse_unused(reason: str, arguments: Mapping[str, Any]) -> None:
    """Refuse any of these arguments that was given, since it would be ignored."""
    if names := list(given(**arguments)):
        raise FourfoldError(f"{setting_named(names[0])} {reason}.", about=names[0])


def _tabulate(data: Any, settings: Mapping[str, Any]) -> list[Table]:
    from ..files.tabulate import tabulate

    found = tabulate(data, **settings)
    return found if isinstance(found, list) else [found]


def take_settings(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the arguments of `tabulate` from the options, and return them."""
    if options.keys() <= set(option_names()):  # so that counts need no reader of files
        return {}
    from ..files.tabulate import tabulate

    return {name: options.pop(name) for name in inspect.signature(tabulate).parameters if name in options}


def is_column(value: Any) -> bool:
    return not isinstance(value, (str, Mapping, *COUNTED)) and hasattr(value, "__len__") and len(_shape(value)) == 1


def _with_roles(exposure: str, outcome: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Take the first variable as the exposure, unless the user says otherwise. Ask if the names suggest not."""
    if settings.get("exposure") == outcome or settings.get("outcome") == exposure:
        exposure, outcome = outcome, exposure
    elif not settings.keys() & {"exposure", "outcome"}:
        first, second = (words.OF_OUTCOMES.search(words.phrase(name.casefold())) for name in (exposure, outcome))
        if first and not second:
            raise FourfoldError(
                f"'{exposure}' comes first, as an exposure does, but sounds like an outcome. "
                f"Say which it is, with {OUTCOME(exposure)} or {EXPOSURE(exposure)}."
            )
    return {"exposure": exposure, "outcome": outcome, **settings}


def _two_columns(first: Any, second: Any, settings: Mapping[str, Any]) -> list[Table]:
    if len(first) != len(second):
        raise FourfoldError(
            f"The exposure has {len(first):,} values and the outcome {len(second):,}. Give one a subject."
        )
    if hasattr(first, "iloc") and hasattr(second, "iloc") and not first.index.equals(second.index):
        raise FourfoldError("The two columns have different indexes. Put them in one data frame, and give that.")
    names = [str(getattr(column, "name", None) or role) for column, role in ((first, "exposure"), (second, "outcome"))]
    names = names if names[0] != names[1] else ["exposure", "outcome"]
    return _tabulate(dict(zip(names, (first, second))), _with_roles(names[0], names[1], settings))


def _crosstab(frame: Any, settings: Mapping[str, Any]) -> list[Table]:
    """Read a cross-tabulation by its labels, since pandas sorts no before yes. Outer levels of rows are strata."""
    *strata, down = (str(name) for name in frame.index.names)
    across = str(frame.columns.name)
    records = []
    for labels, counts in zip(frame.index, frame.to_numpy().tolist()):
        labels = labels if isinstance(labels, tuple) else (labels,)
        records += [(*labels, column, count) for column, count in zip(frame.columns, counts)]
    if frame.columns[-1] == (frame.index[-1][0] if strata else frame.index[-1]) and len(frame.columns) > 2:
        margin = frame.columns[-1]
        if np.array_equal(frame.iloc[:, :-1].sum(axis=1), frame.iloc[:, -1]):
            records = [record for record in records if margin not in (record[0], record[-2])]
    columns = dict(zip([*strata, down, across, _COUNT], zip(*records)))
    return _tabulate(columns, {"by": strata, "count": _COUNT, **_with_roles(down, across, settings)})


def _frame(frame: Any, settings: Mapping[str, Any]) -> list[Table]:
    is_pandas = hasattr(frame, "iloc")
    names = list(frame.columns)
    if is_pandas and frame.columns.name is not None and None not in frame.index.names:
        return _crosstab(frame, settings)
    if settings.keys() & _NAMING or settings.keys() >= {"exposure", "outcome"}:
        return _tabulate(frame, settings)
    if is_pandas and names == [0, 1] and list(frame.index) == [0, 1]:
        return _counts(frame.to_numpy(), settings)
    if is_pandas and len(frame) <= 3 and all(isinstance(label, str) for label in frame.index):
        return _tabulate(io.BytesIO(frame.to_csv().encode()), settings)  # a table with labels, as if typed into a sheet
    if len(names) == 2:
        return _tabulate(frame, _with_roles(str(names[0]), str(names[1]), settings))
    raise FourfoldError(f"Name the columns to use with both {EXPOSURE} and {OUTCOME}.")


def _counts(cells: Any, settings: Mapping[str, Any]) -> list[Table]:
    refuse_unused("is for a file or a data frame, not for counts", settings)
    return [Table(*(cell for row in cells for cell in row))]


def _shape(data: Any) -> tuple[int, ...]:
    try:
        return np.shape(data)
    except ValueError:  # its parts differ in length
        return (len(data), -1)


def are_counted(data: Any) -> bool:
    """Say whether the data are already counts of one kind, singly or in a list."""
    parts = data if isinstance(data, list | tuple) and data else [data]
    return any(all(isinstance(part, kind) for part in parts) for kind in COUNTED)


def tables_of(data: Any, settings: Mapping[str, Any]) -> list[Any]:
    """Give a `Table`, `Pairs` or `Rates` for each exposure. `settings` are arguments of `tabulate`."""
    parts = list(data) if isinstance(data, list | tuple) and data else [data]
    if are_counted(data):
        refuse_unused("is for a file or a data frame, not for counts", settings)
        return parts
    if isinstance(data, str | os.PathLike | Mapping) or hasattr(data, "read") or hasattr(data, "collect_schema"):
        is_pair = hasattr(data, "width") and data.width == 2
        return _frame(data, settings) if is_pair else _tabulate(data, settings)
    if hasattr(data, "columns"):
        return _frame(data, settings)
    shape = _shape(data)
    if shape == (2, 2) and not any(hasattr(part, "name") for part in parts):
        return _counts(data, settings)
    if len(parts) == 2 and all(map(is_column, parts)) and max(map(len, parts)) > 3:
        return _two_columns(parts[0], parts[1], settings)
    found = f"an array of shape {shape}" if shape else type(data).__name__
    raise FourfoldError(
        f"Expected a Table, Pairs, Rates, [[a, b], [c, d]], a cross-tabulation, two columns, a data frame or a path; "
        f"not {found}. {HOW_TO_MAKE}"
    )


def only_reading(settings: Mapping[str, Any], asker: str) -> dict[str, Any]:
    """Return the arguments of `tabulate` that were given, and refuse any other."""
    others = given(**settings)
    reading = take_settings(others)
    if others:
        name = next(iter(others))
        raise FourfoldError(f"{asker} has no argument '{name}'. {instead_of(name)}".strip())
    return reading


def one_table(data: Any, settings: Mapping[str, Any], asker: str) -> Table:
    """Give the one 2x2 table that the data hold. `settings` must be arguments of `tabulate`."""
    first, *more = tables_of(data, only_reading(settings, asker))
    if more or not isinstance(first, Table) or first.shape:
        raise FourfoldError(
            f"{asker} takes one 2x2 table of independent groups, and these data hold several. Name both sides of one "
            f"comparison, and choose one stratum or study with {WHERE} or {LINES}."
        )
    return first
