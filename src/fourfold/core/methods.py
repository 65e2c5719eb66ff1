"""A `Method` is what users see of an interval method, and its `Procedure` is what the engine runs.

A procedure's functions all begin `(rows, measure, ...)` and end with its options as keywords. `rows` is an array of
floats with one row for each set of counts and the kind's columns, and `measure` is a measure's name.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from .checks import Floats, Mask
from .options import Option

Notes = Mapping[str, Mask]
"""Each note is mapped to a mask of the rows to which it applies."""


class Limits(NamedTuple):
    """A method returns these limits. NaN means that its formula is undefined for that row."""

    lower: Floats
    upper: Floats
    notes: Notes = {}

    def noting(self, notes: Notes) -> Limits:
        """Return the same limits with further notes."""
        return Limits(self.lower, self.upper, {**self.notes, **notes})


@dataclass(frozen=True)
class Reference:
    """A reference is a published source."""

    short: str
    """Text cites the source in this form, such as `Miettinen and Nurminen 1985`."""
    authors: str
    year: int
    title: str
    source: str

    @property
    def date(self) -> str:
        """Return the year, with any letter that tells two papers of one year apart, as in `1998b`."""
        return f"{self.year}{self.short.rpartition(str(self.year))[2]}"

    def __str__(self) -> str:
        return f"{self.authors} ({self.date}). {self.title}. {self.source}."


@dataclass(frozen=True)
class Wording:
    """The wording describes a method as a paper would, and cites its sources as `[Wilson 1927]`."""

    phrases: Mapping[str, str] = field(default_factory=dict)
    """Each measure is mapped to the end of the sentence "Intervals were calculated"."""
    clauses: Mapping[str, str] = field(default_factory=dict)
    """Each option is mapped to the clause to add when it is set."""

    def of(self, measure: str, options: Mapping[str, Any], chosen: Mapping[str, Any] | None = None) -> str:
        """Describe the method for one measure, with the user's `options` and those it chose itself (`chosen`)."""

        def text(value: Any) -> str:
            parts = value if isinstance(value, list | tuple) else [value]
            shown = [f"{x:,.10g}" if isinstance(x, int | float) else str(x) for x in parts]
            return shown[0] if len(set(shown)) == 1 else ", ".join(shown)

        used = [name for name in self.clauses if options.get(name) or (name == "seed" and name in options)]
        clauses = [self.clauses[name].format(text(options[name])) for name in used]
        clauses += [f"which gave {name} = {text(value)}" for name, value in (chosen or {}).items() if value]
        return ", ".join([self.phrases[measure], *clauses])


@dataclass(frozen=True)
class Method:
    """This record describes an interval method, as `methods()` lists it."""

    name: str
    measures: tuple[str, ...]
    description: str
    citation: str
    kind: str = "confidence"
    """The kind of interval is `confidence` or `credible`."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Each option that the method takes is mapped to its default."""
    exact: bool = False
    """An exact method's coverage is never below the level."""
    max_group: int | None = None
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    """Each other name of the method is mapped to the measures for which it has that name."""
    references: tuple[Reference, ...] = field(default=(), repr=False)
    wording: Wording = field(default_factory=Wording, repr=False)

    def measures_called(self, name: str) -> tuple[str, ...]:
        """List the measures for which `name` means this method."""
        return self.measures if name == self.name else self.aliases.get(name, ())

    def answers_to(self, name: str, measure: str) -> bool:
        return measure in self.measures_called(name)


Tails = Callable[..., tuple[Floats, Floats] | Floats]
"""A function of `(rows, measure, null)` gives the one-sided p-values for the alternatives greater and less."""
Cost = Callable[[str, float, Mapping[str, Any]], float]
"""A function of the measure, the largest group's size and the options gives the nominal microseconds a row."""


class Posterior(NamedTuple):
    """Each summary of a posterior is a function of `(rows, measure, null)`."""

    median: Callable[..., Floats]
    prob_above_null: Callable[..., Floats]


class Estimator(NamedTuple):
    """An estimator gives an estimate other than the sample's. `compute` takes `(rows, measure)`."""

    name: str
    compute: Callable[..., Floats]
    takes_options: bool = False


class Parts(NamedTuple):
    """A method that pools its rows reports the part that each row played."""

    weights: Floats
    """Each row's weight is its share of the estimate, or of the information if the estimate is no weighted mean."""
    remarks: Notes
    """The remarks say which rows were left out, and which had something added to their cells."""


class Spread(NamedTuple):
    """The spread says how much the rows' true effects differ."""

    tau2: Floats
    """The variance tau^2 of the true effects, on the working scale, is followed by its two limits."""
    i2: Floats
    """I^2 = tau^2 / (tau^2 + the typical variance within a row) is followed by its two limits."""
    prediction: Floats
    """The prediction interval has two limits for the true effect of a new row."""
    prediction_notes: tuple[str, ...] = ()


def _on_columns(order: Sequence[int], function: Callable[..., Any], rows: Floats, *more: Any, **options: Any) -> Any:
    """Call a procedure's function with the columns of the rows in another order."""
    return function(rows[:, order], *more, **options)


@dataclass(frozen=True, eq=False)
class Procedure:
    """A procedure is a method with all that is needed to run it. `register` describes the fields."""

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
        """Return the options that the method takes for a measure, by name."""
        return {option.name: option for option in self.options if measure in (option.measures or self.method.measures)}

    def cost_of(self, measure: str, size: float, options: Mapping[str, Any]) -> float:
        """Return the nominal microseconds for one row whose largest group has this size."""
        return self.cost(measure, size, options) if callable(self.cost) else self.cost

    def reordered(self, order: Sequence[int]) -> Procedure:
        """Return a procedure that runs on the columns in another order. The method must check its own size limit."""
        return replace(
            self,
            method=replace(self.method, max_group=None),
            limits=partial(_on_columns, order, self.limits),
            tails=self.tails and partial(_on_columns, order, self.tails),
            chosen_options=self.chosen_options and partial(_on_columns, order, self.chosen_options),
        )
