"""What each outcome contributes to the results, whether it is enumerated or simulated."""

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
"""The expectations from which every result follows. Only the last two depend on the truth."""


@dataclass(frozen=True)
class Conventions:
    """How awkward tables count. Published studies differ in this."""

    undefined: str = "keep"
    zero_cells: str = "keep"
    natural_width: bool = False

    def __post_init__(self) -> None:
        for name in ("undefined", "zero_cells"):
            object.__setattr__(self, name, checks.choice(name, getattr(self, name), TREATMENTS))
        checks.flag("natural_width", self.natural_width)


class Scored(NamedTuple):
    lower: Floats
    upper: Floats
    values: Floats


@dataclass(frozen=True)
class Scorer:
    """One method, ready to be judged."""

    kind: Kind
    sampling: Sampling
    measure: Measure
    procedure: Procedure
    level: float = 0.95
    alternative: str = "two-sided"
    options: Mapping[str, Any] = field(default_factory=dict)
    conventions: Conventions = Conventions()
    null: float | None = None
    """For the power, if it was given."""

    def _excludes_null(self, rows: Floats, lower: Floats, upper: Floats) -> Mask:
        """With a null given, a test that can reject inside its own interval has the last word, as in planning."""
        null = self.measure.null if self.null is None else self.null
        if self.null is None or not (self.procedure.has_gaps and self.procedure.tails):
            return (lower > null) | (upper < null)
        tail = checks.tail(self.level, self.alternative)
        above, below = rejects(self.kind, rows, self.measure.name, self.procedure, null, tail, self.options)
        return (above & (self.alternative != "less")) | (below & (self.alternative != "greater"))

    def cost(self) -> float:
        """Rough microseconds a table. It decides between enumeration and simulation, so it is not measured."""
        return self.procedure.cost_of(self.measure.name, self.sampling.largest, self.options)

    def __call__(self, rows: Floats) -> Scored:
        lower, upper, notes = limits(
            self.kind, rows, self.measure, self.procedure, self.level, self.alternative, self.options
        )
        rules, undefined = self.conventions, notes[UNDEFINED]
        empty = (rows == 0).any(axis=1)

        def treated(how: str) -> Any:
            return (undefined & (rules.undefined == how)) | (empty & (rules.zero_cells == how))

        kept = ~treated("drop")
        forfeited = kept & treated("miss")
        counted = kept & ~forfeited
        with np.errstate(all="ignore"):
            own = self.procedure.estimator if self.sampling.own_estimates else None
            estimate = (own.compute if own else self.kind.estimate)(rows, self.measure.name)
            estimate = np.log(estimate) if self.measure.is_ratio else estimate
            logs = self.measure.is_ratio and not rules.natural_width
            width = np.where(lower == upper, 0.0, np.log(upper) - np.log(lower) if logs else upper - lower)
        unbounded = counted & ~np.isfinite(width)
        width = np.where(counted & ~unbounded, width, 0.0)
        estimated = kept & np.isfinite(estimate)
        estimate = np.where(estimated, estimate, 0.0)
        values = np.empty((len(rows), len(SUMS) - 2))
        for k, column in enumerate(
            (1.0, kept, forfeited, undefined, unbounded, counted & (lower == upper))
            + (counted & self._excludes_null(rows, lower, upper), width, np.minimum(width, 1e150) ** 2)
            + (estimated, estimate, estimate**2)
        ):
            values[:, k] = column
        return Scored(np.where(counted, lower, -np.inf), np.where(counted, upper, np.inf), values)


def margins(truth: Floats) -> tuple[Floats, Floats]:
    """A limit that equals the truth covers it, however the two were rounded."""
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
