"""`Result` is the base of every result, and `Interval` is the result of an interval method."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import checks
from .checks import Floats
from .errors import FourfoldError
from .measures import Measure
from .methods import Method, Notes
from .presenter import presenter

if TYPE_CHECKING:
    import polars

Columns = dict[str, Any]
"""Tidy rows are stored as one list or array for each column."""
Figure = float | Floats
"""A figure is a float for one table or scenario, and an array for many."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A result prints as a table, shows in a notebook, and converts to tidy rows.

    A field with a leading underscore is private to the package, whose views read it directly.
    """

    _digits: int | None = field(default=None, repr=False, kw_only=True)
    """A ratio has this many decimals in text, files and figures, if the user chose a number."""

    def _columns(self) -> Columns:
        """Return the tidy rows as columns. Each subclass defines this, and other code calls `tidy_columns`."""
        raise NotImplementedError

    def to_dicts(self) -> list[dict[str, Any]]:
        """Return the tidy rows as dictionaries."""
        return rows_of(self._columns())

    def to_polars(self) -> polars.DataFrame:
        """Return the tidy rows as a polars data frame."""
        return frame_of(_with_limits_in_view(self._columns()))

    def to_pandas(self) -> Any:
        """Return the tidy rows as a pandas data frame."""
        try:
            import pandas
        except ImportError:
            raise FourfoldError("pandas is not installed. Run: pip install pandas, or use to_polars().") from None
        return pandas.DataFrame(_with_limits_in_view(self._columns()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, in the format that its ending names: csv, json, md, txt, html, docx, xlsx or parquet."""
        presenter().save(self, path)

    def plot(self, ax: Any = None, *, kind: str | None = None, **choices: Any) -> Any:
        """Draw a figure on `ax`, or on a new matplotlib figure, and return the (first) axes.

        Args:
            kind: For estimates, `forest`, `risks`, `rates` or `posterior`. For a bias, `distribution` or `map`, whose
                `x` and `y` name its parameters. For coverage and studies, `coverage`,
                `misses`, `width`, `box` or `heatmap`. The first is the default.
            ax: The matplotlib axes to draw on.
            **choices: `measure` picks one panel. For coverage, so does any other column, such as `method` or
                `level`, and `x` names the parameter on the horizontal axis.
        """
        if isinstance(ax, str):  # plot("heatmap")
            kind = ax
            ax = None
        return presenter().plot(self, kind, ax, **choices)

    def __str__(self) -> str:
        return presenter().render(self, "table")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return presenter().render(self, "fragment")


_AnyResult = TypeVar("_AnyResult", bound=Result)


def with_digits(result: _AnyResult, digits: int | None) -> _AnyResult:
    """Return the same result, to be shown with this many decimals in a ratio. None gives the usual rounding."""
    if digits is not None:
        digits = checks.whole("digits", digits, 1, 12)
    return result if digits == result._digits else replace(result, _digits=digits)


def tidy_columns(result: Result) -> Columns:
    """Return a result's tidy rows as columns."""
    return result._columns()


def fields_of(record: Any, prefix: str = "") -> dict[str, Any]:
    """Turn a named tuple into the cells of a tidy row."""
    return {prefix + name: value for name, value in record._asdict().items()}


def options_text(options: Mapping[str, Any]) -> str:
    """Write options as `name=value`, separated by commas."""
    return ", ".join(f"{name}={value}" for name, value in options.items())


def rows_of(columns: Columns) -> list[dict[str, Any]]:
    """Turn columns into rows of Python values."""
    lists = [values.tolist() if isinstance(values, np.ndarray) else list(values) for values in columns.values()]
    return [dict(zip(columns, row)) for row in zip(*lists)]


def columns_of(rows: list[dict[str, Any]]) -> Columns:
    """Turn rows into columns, with None where a row lacks a cell."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


_IN_VIEW = 10
"""In a frame that is too wide, pandas shows this many columns at each end."""
_LEADING = ("quantity", "exposure", "group", "measure", "method", "level", "estimate", "lower", "upper")


def _with_limits_in_view(columns: Columns) -> Columns:
    """Move the estimate, its limits and their labels to the front, if a notebook would otherwise hide them."""
    hidden = list(columns)[_IN_VIEW:-_IN_VIEW]
    if not {"estimate", "lower", "upper"}.intersection(hidden):
        return columns
    return {name: columns[name] for name in _LEADING if name in columns} | columns


def frame_of(columns: Columns) -> polars.DataFrame:
    """Turn columns into a polars data frame."""
    import polars

    def series(name: str, values: Any) -> polars.Series:
        if isinstance(values, polars.Series):
            return values.alias(name)
        mixed = isinstance(values, np.ndarray) and values.dtype == object
        return polars.Series(name, values.tolist() if mixed else values, strict=False)

    return polars.DataFrame([series(name, values) for name, values in columns.items()])


def shaped(values: Any, shape: tuple[int, ...]) -> Any:
    """Return a Python number for one table, or an array of the tables' shape for many."""
    array = np.reshape(values, shape)
    return array if shape else array.item()


def note_texts(notes: Notes, size: int) -> Any:
    """Join each table's notes into one string.

    A table's code has one bit for each note, so each distinct set of notes is joined only once.
    """
    codes = np.zeros(size, np.int64)
    for bit, mask in enumerate(notes.values()):
        codes |= np.ravel(mask).astype(np.int64) << bit
    distinct, which = np.unique(codes, return_inverse=True)
    texts = [" ".join(text for bit, text in enumerate(notes) if code >> bit & 1) for code in distinct.tolist()]
    return np.array(texts, object)[which]


@dataclass(frozen=True)
class Test:
    """This record holds the result of a named hypothesis test."""

    name: str
    statistic: float | None
    df: int | None
    p_value: float
    instead: Test | None = field(default=None, repr=False)
    """This sounder form of the test is given for data on which the customary form rejects too readily."""


def cells_of_test(prefix: str, test: Test | None) -> dict[str, Any]:
    """Turn a test into the cells of a tidy row, leaving out the figures that it lacks."""
    if test is None:
        return {}
    values = {"statistic": test.statistic, "df": test.df, "p": test.p_value}
    if test.instead:
        values["p_instead"] = test.instead.p_value
    return {f"{prefix}_{name}": value for name, value in values.items() if value is not None}


@dataclass(frozen=True, eq=False, kw_only=True)
class Interval(Result):
    """An interval is an estimate with its limits, which are floats for one table and arrays for many."""

    estimate: Figure
    lower: Figure
    upper: Figure
    measure: str
    method: str
    level: float
    alternative: str = "two-sided"
    kind: str = field(default="confidence", repr=False)
    """The kind of interval is `confidence` or `credible`."""
    estimator: str = field(default="sample", repr=False)
    """The estimator says what `estimate` is: `sample`, `conditional`, `posterior median` and so on."""
    null: float | None = field(default=None, repr=False)
    """`p_value` and `prob_above_null` refer to this value."""
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    _measure: Measure = field(repr=False)
    """The measure's record gives its title, range and unit."""
    _method: Method = field(repr=False)
    """The method's record gives its wording and sources."""
    _rows: Floats = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    """The method got these data, with a row for each table."""
    _inputs: Columns = field(default_factory=dict, repr=False)
    """These columns show the data at the start of the tidy rows."""
    _notes: Notes = field(default_factory=dict, repr=False)
    """Each warning is mapped to a mask of the tables to which it applies."""
    _deferred: Mapping[str, Callable[[], Floats]] = field(default_factory=dict, repr=False)
    """These functions compute the figures that are not needed until they are read."""
    _chosen_options: Callable[[], Mapping[str, Any]] = field(default=dict, repr=False)
    """This function gives the options that the method chose for itself."""
    _errors: Sequence[float] = field(default=(), repr=False)
    """These Monte Carlo standard errors of the estimate and the limits, if any, bound the digits to show."""

    def __iter__(self) -> Iterator[Figure]:
        """Yield the two limits, so that `lower, upper = result` works."""
        return iter((self.lower, self.upper))

    def _compute(self, name: str) -> Figure | None:
        """Compute a deferred figure, or return None if the method does not have it."""
        if name not in self._deferred:
            return None
        return shaped(self._deferred[name](), np.shape(self.lower))

    @cached_property
    def median(self) -> Figure | None:
        """Return the posterior median, or None for a confidence interval."""
        return self._compute("median")

    @cached_property
    def prob_above_null(self) -> Figure | None:
        """Return the posterior probability that the effect is above `null`, or None for a confidence interval."""
        return self._compute("prob_above_null")

    @cached_property
    def p_value(self) -> Figure | None:
        """Return the p-value at `null` of the test that the interval inverts, or None if it inverts none."""
        return self._compute("p_value")

    @property
    def notes(self) -> tuple[str, ...]:
        """List the warnings in plain words. For an array they may apply to any table; the tidy rows say which."""
        return tuple(text for text, mask in self._notes.items() if np.any(mask))

    def _columns(self) -> Columns:
        size = np.size(self.lower)

        def full(value: Any) -> Any:
            return [value] * size if value is None or isinstance(value, str) else np.resize(value, size)

        return {
            **{name: full(value) for name, value in self._inputs.items()},
            **{name: full(getattr(self, name)) for name in _TIDY},
            "options": full(options_text(self.options)),
            "notes": note_texts(self._notes, size),
        }


_TIDY = (
    "measure method level estimate lower upper alternative kind estimator null p_value median prob_above_null".split()
)


def noted(result: Interval, *notes: str, first: bool = False) -> Interval:
    """Return the same result with more notes on every table. They follow its own notes, unless `first` is true."""
    more = dict.fromkeys(notes, np.ones(np.size(result.lower), bool))
    if first:
        return replace(result, _notes={**more, **result._notes})
    return replace(result, _notes={**result._notes, **more})


def figures_at(result: Interval, place: int = 0) -> tuple[float, float, float]:
    """Return the estimate and the limits of one table."""
    estimate, lower, upper = (float(np.ravel(x)[place]) for x in (result.estimate, result.lower, result.upper))
    return estimate, lower, upper


@dataclass(frozen=True, eq=False)
class Intervals(Result):
    """This result holds the intervals of several methods for the same counts."""

    results: Sequence[Interval]

    def _columns(self) -> Columns:
        return columns_of([row for result in self.results for row in result.to_dicts()])
