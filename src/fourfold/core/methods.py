"""A method as users see it (`Method`), and as the engine runs it (`Procedure`).

Its functions all begin `(rows, measure, ...)` and end with its options as keywords. `rows` is an array of floats with
one row for each set of counts and the kind's columns, and `measure` is a measure's name.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from .checks import Floats, Mask
from .options import Option

Notes = Mapping[str, Mask]
"""Each note, with the rows to which it applies."""


class Limits(NamedTuple):
    """What a method returns. NaN means that its formula is undefined for that row."""

    lower: Floats
    upper: Floats
    notes: Notes = {}

    def noting(self, notes: Notes) -> Limits:
        return Limits(self.lower, self.upper, {**self.notes, **notes})


@dataclass(frozen=True)
class Reference:
    """A published source."""

    short: str
    """As it is cited in text: `Miettinen and Nurminen 1985`."""
    authors: str
    year: int
    title: str
    source: str

    @property
    def date(self) -> str:
        """The year, with the letter that tells two papers of one year apart, as in `1998b`."""
        return f"{self.year}{self.short.rpartition(str(self.year))[2]}"

    def __str__(self) -> str:
        return f"{self.authors} ({self.date}). {self.title}. {self.source}."


@dataclass(frozen=True)
class Wording:
    """How a paper would describe a method. It cites its sources as `[Wilson 1927]`."""

    phrases: Mapping[str, str] = field(default_factory=dict)
    """For each measure, the end of the sentence "Intervals were calculated"."""
    clauses: Mapping[str, str] = field(default_factory=dict)
    """For each option, what to add when it is set."""

    def of(self, measure: str, options: Mapping[str, Any], settled: Mapping[str, Any] | None = None) -> str:
        """`settled` are the options that the method chose for itself."""

        def text(value: Any) -> str:
            parts = value if isinstance(value, list | tuple) else [value]
            shown = [f"{x:,.10g}" if isinstance(x, int | float) else str(x) for x in parts]
            return shown[0] if len(set(shown)) == 1 else ", ".join(shown)

        used = [name for name in self.clauses if options.get(name) or (name == "seed" and name in options)]
        clauses = [self.clauses[name].format(text(options[name])) for name in used]
        clauses += [f"which gave {name} = {text(value)}" for name, value in (settled or {}).items() if value]
        return ", ".join([self.phrases[measure], *clauses])


@dataclass(frozen=True)
class Method:
    """An interval method, as `methods()` lists it."""

    name: str
    measures: tuple[str, ...]
    description: str
    citation: str
    kind: str = "confidence"
    """`confidence` or `credible`."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The options that it takes, with their defaults."""
    exact: bool = False
    """Whether its coverage is never below the level."""
    max_group: int | None = None
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    """Its other names, each with the measures for which it has that name."""
    references: tuple[Reference, ...] = field(default=(), repr=False)
    wording: Wording = field(default_factory=Wording, repr=False)

    def measures_called(self, name: str) -> tuple[str, ...]:
        """Those for which `name` means this method."""
        return self.measures if name == self.name else self.aliases.get(name, ())

    def answers_to(self, name: str, measure: str) -> bool:
        return measure in self.measures_called(name)


Tails = Callable[..., tuple[Floats, Floats] | Floats]
"""`(rows, measure, null)` to the p-values against an effect above the null, and against one below it."""
Cost = Callable[[str, float, Mapping[str, Any]], float]
"""Rough microseconds a row, from the measure, the largest group's size and the options."""


class Posterior(NamedTuple):
    """Each takes `(rows, measure, null)`."""

    median: Callable[..., Floats]
    prob_above_null: Callable[..., Floats]


class Estimator(NamedTuple):
    """An estimate other than the sample's. `compute` takes `(rows, measure)`."""

    name: str
    compute: Callable[..., Floats]
    takes_options: bool = False


class Parts(NamedTuple):
    """What a method that pools its rows made of each."""

    weights: Floats
    """Shares of the estimate; or of the information, if the estimate is no weighted mean."""
    remarks: Notes
    """The rows that were left out or added to."""


class Spread(NamedTuple):
    """How the rows' true effects differ."""

    tau2: Floats
    """The variance on the working scale, then its two limits."""
    i2: Floats
    """Likewise, its share of an estimate's typical variance."""
    prediction: Floats
    """Two limits for the true effect of a new row."""
    prediction_notes: tuple[str, ...] = ()


def _on_columns(order: Sequence[int], function: Callable[..., Any], rows: Floats, *more: Any, **options: Any) -> Any:
    return function(rows[:, order], *more, **options)


@dataclass(frozen=True, eq=False)
class Procedure:
    """A method with all that is needed to run it. `register` describes the fields."""

    method: Method
    limits: Callable[..., Limits]
    options: tuple[Option, ...] = ()
    tails: Tails | None = None
    posterior: Posterior | None = None
    estimator: Estimator | None = None
    cost: Cost | float = 1.0
    use: str = ""
    matches: str = ""
    levels: tuple[float, float] = (0.0, 1.0)
    one_sided_form: str = ""
    has_gaps: bool = False
    symmetric: bool = True
    fixes_groups: bool = False
    needs: Option | None = None
    solves_design: bool = False
    resamples: bool = False
    chosen_options: Callable[..., Mapping[str, Any]] | None = None
    ordered_by: Callable[..., Floats | None] | None = None
    parts: Callable[..., Parts] | None = None
    spread: Callable[..., Spread | None] | None = None

    @property
    def name(self) -> str:
        return self.method.name

    def options_for(self, measure: str) -> dict[str, Option]:
        return {option.name: option for option in self.options if measure in (option.measures or self.method.measures)}

    def cost_of(self, measure: str, size: float, options: Mapping[str, Any]) -> float:
        return self.cost(measure, size, options) if callable(self.cost) else self.cost

    def reordered(self, order: Sequence[int]) -> Procedure:
        """The procedure, run on the columns of each row in another order. It checks any size limit for itself."""
        return replace(
            self,
            method=replace(self.method, max_group=None),
            limits=partial(_on_columns, order, self.limits),
            tails=self.tails and partial(_on_columns, order, self.tails),
            chosen_options=self.chosen_options and partial(_on_columns, order, self.chosen_options),
        )
