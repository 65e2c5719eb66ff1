"""Scoring finds what each outcome contributes to the results, whether it is enumerated or simulated."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.checks import Floats, Mask
from ..core.designs import Sampling
from ..core.errors import FourfoldError
from ..core.kinds import Kind
from ..core.measures import Measure
from ..core.methods import Limits, Method, Procedure
from ..core.rules import UNDEFINED, limits, rejects

TREATMENTS = ("keep", "miss", "drop")
SUMS = (
    *("all", "kept", "forfeited", "undefined", "unbounded", "zero_width", "power"),
    *("width", "width2", "estimated", "estimate", "estimate2", "miss_high", "miss_low"),
)
"""Every result follows from these expectations. Only the last two depend on the truth.

`all` is the total probability summed. `kept` leaves out the tables that a convention drops, and `forfeited` has those
that a convention counts as misses. `estimated` has the kept tables with a finite estimate. A final 2 means a square.
"""


@dataclass(frozen=True)
class Conventions:
    """Published studies differ in how they count undefined intervals and tables with a zero cell.

    Such a table can be kept as it is, counted as a miss of no width, or dropped. With `natural_width`, the width of a
    ratio is not on the log scale.
    """

    undefined: str = "keep"
    zero_cells: str = "keep"
    natural_width: bool = False

    def __post_init__(self) -> None:
        for name in ("undefined", "zero_cells"):
            object.__setattr__(self, name, checks.choice(name, getattr(self, name), TREATMENTS))
        checks.flag("natural_width", self.natural_width)


class Scored(NamedTuple):
    """Each table's score is its limits, and a row of `values` with its terms of all but the last two `SUMS`."""

    lower: Floats
    upper: Floats
    values: Floats


@dataclass(frozen=True)
class Scorer:
    """A scorer runs one method on tables of one design, and gives what each adds to the sums."""

    kind: Kind
    sampling: Sampling
    measure: Measure
    procedure: Procedure
    level: float = 0.95
    alternative: str = "two-sided"
    options: Mapping[str, Any] = field(default_factory=dict)
    conventions: Conventions = Conventions()
    null: float | None = None
    """The power refers to this null, or to no effect if it is None."""

    def _excludes_null(self, rows: Floats, lower: Floats, upper: Floats) -> Mask:
        """Say which tables reject the null. If it was given and the method has gaps, its test decides."""
        null = self.measure.null if self.null is None else self.null
        if self.null is None or not (self.procedure.has_gaps and self.procedure.tails):
            return (lower > null) | (upper < null)
        tail = checks.tail(self.level, self.alternative)
        above, below = rejects(self.kind, rows, self.measure.name, self.procedure, null, tail, self.options)
        return (above & (self.alternative != "less")) | (below & (self.alternative != "greater"))

    def cost(self) -> float:
        """Return the nominal microseconds for one table. They are not timed, so every machine chooses alike."""
        return self.procedure.cost_of(self.measure.name, self.sampling.largest, self.options)

    def _estimates(self, rows: Floats) -> Floats:
        """Return each table's estimate, on the log scale for a ratio."""
        if self.sampling.own_estimates and self.procedure.estimator:
            estimate = self.procedure.estimator.compute(rows, self.measure.name)
        else:
            estimate = self.kind.estimate(rows, self.measure.name)
        return np.log(estimate) if self.measure.is_ratio else estimate

    def _widths(self, lower: Floats, upper: Floats) -> Floats:
        """Return each interval's width. Equal limits have no width, even if both are 0 or infinite."""
        if self.measure.is_ratio and not self.conventions.natural_width:
            width = np.log(upper) - np.log(lower)
        else:
            width = upper - lower
        return np.where(lower == upper, 0.0, width)

    def __call__(self, rows: Floats) -> Scored:
        """Score the tables. A dropped or forfeited table gets infinite limits, so that it misses on neither side."""
        lower, upper, notes = limits(
            self.kind, rows, self.measure, self.procedure, self.level, self.alternative, self.options
        )
        undefined = notes[UNDEFINED]
        has_zero_cell = (rows == 0).any(axis=1)

        def treated(how: str) -> Any:
            conventions = self.conventions
            return (undefined & (conventions.undefined == how)) | (has_zero_cell & (conventions.zero_cells == how))

        kept = ~treated("drop")
        forfeited = kept & treated("miss")
        counted = kept & ~forfeited
        with np.errstate(all="ignore"):
            estimate = self._estimates(rows)
            width = self._widths(lower, upper)
        unbounded = counted & ~np.isfinite(width)
        width = np.where(counted & ~unbounded, width, 0.0)
        estimated = kept & np.isfinite(estimate)
        estimate = np.where(estimated, estimate, 0.0)
        terms = {
            "all": 1.0,
            "kept": kept,
            "forfeited": forfeited,
            "undefined": undefined,
            "unbounded": unbounded,
            "zero_width": counted & (lower == upper),
            "power": counted & self._excludes_null(rows, lower, upper),
            "width": width,
            "width2": np.minimum(width, 1e150) ** 2,  # The cap keeps the square finite.
            "estimated": estimated,
            "estimate": estimate,
            "estimate2": estimate**2,
        }
        values = np.empty((len(rows), len(terms)))
        for name, term in terms.items():
            values[:, SUMS.index(name)] = term
        return Scored(np.where(counted, lower, -np.inf), np.where(counted, upper, np.inf), values)


def truth_bounds(truth: Floats) -> tuple[Floats, Floats]:
    """Return values just above and just below the truth, so that a limit equal to it but for rounding covers it."""
    return truth * (1 + 1e-12 * np.sign(truth)), truth * (1 - 1e-12 * np.sign(truth))


def users_procedure(
    kind: Kind, function: Callable[..., Any], measure: str, level: float, options: Mapping[str, Any]
) -> Procedure:
    """Wrap a function from an array of the kind's data to (lower, upper). It gets `level` if it has that argument."""
    name = getattr(function, "__name__", type(function).__name__)
    try:
        signature = inspect.signature(function)
        extra = {"level": level} if "level" in signature.parameters else {}
        signature.bind(None, **extra, **options)
    except (TypeError, ValueError) as error:
        raise FourfoldError(f"'{name}' must take a Table as its one positional argument ({error}).") from None

    def run(cells: Floats, measure: str, tail: float) -> Limits:
        found = function((kind.for_functions or kind.from_rows)(cells), **extra, **options)
        try:
            pair = (found.lower, found.upper) if hasattr(found, "upper") else found
            lower, upper = (np.broadcast_to(np.asarray(limit, float), len(cells)) for limit in pair)
        except (TypeError, ValueError):
            raise FourfoldError(f"'{name}' must return (lower, upper), each with one value for each table.") from None
        if len(wrong := np.flatnonzero(lower > upper)):
            raise FourfoldError(
                f"'{name}' gave a lower limit above the upper for the counts {cells[wrong[0]].tolist()}."
            )
        return Limits(lower, upper)

    return Procedure(Method(name=name, measures=(measure,), description="A user's function", citation=""), run)
