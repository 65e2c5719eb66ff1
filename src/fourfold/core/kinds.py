"""A kind is a shape of data. It declares all that the engine needs to know about it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .checks import Floats
from .designs import Fitted, Sampling
from .measures import Measure
from .methods import Notes
from .results import Columns, Test


class Observed(NamedTuple):
    """The engine takes data in this form."""

    rows: Floats
    """The counts are floats, which hold every count exactly and cannot overflow in products."""
    shape: tuple[int, ...]
    """The results have this shape, which is () for a single table."""
    inputs: Columns
    """These columns show the counts in the tidy rows."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Kind:
    """A kind declares one shape of data. Pass it to `register_kind`, and then `register` its methods."""

    name: str
    title: str = ""
    """The title says what the data are, in the error for a method of another kind."""
    data: type
    """The kind's data are instances of this class."""
    columns: tuple[str, ...]
    """The columns name the numbers in a row."""
    observed: Callable[[Any], Observed]
    """`observed(data)` turns an instance of the data class into rows."""
    from_rows: Callable[[Floats], Any]
    """`from_rows(rows)` turns an array of rows into an instance of the data class."""
    measures: tuple[Measure, ...]
    estimate: Callable[[Floats, str], Floats]
    """`estimate(rows, measure)` gives each row's sample value, or NaN for 0/0."""
    defaults: Mapping[str, str]
    """Each measure is mapped to its default method."""
    usual: tuple[str, ...] = ()
    """Many rows get these measures when none is named. If this is empty, they get all the measures."""
    tests: Callable[[Floats], dict[str, Test]] = field(default=lambda row: {})
    """`tests(row)` gives the customary tests of no effect for one row."""
    designs: Sequence[type[Sampling]] = ()
    fitted: Callable[[Floats, str], Fitted | None] = field(default=lambda row, measure: None)
    """`fitted(row, measure)` gives the design and the truth at which to check an interval's coverage."""
    group_size: Callable[[Floats], Floats] = field(default=lambda rows: rows.sum(axis=1))
    """`group_size(rows)` gives, for each row, the number that a method's `max_group` limits."""
    group_unit: str = "subjects a group"
    swapped: Sequence[int] | None = None
    """This order of the columns exchanges the two groups, and so mirrors a difference or a ratio."""
    joint: bool = False
    """If this is true, the rows are parts of one sample, so a result depends on them all."""
    redrawn: Callable[..., Floats] | None = None
    """For a joint kind, this function of `(rows, measure, effects, generator)` draws a sample of the same sizes.
    Each row has its effect on the working scale, and its other parameters are the likeliest given that effect.
    """
    from_counts: Callable[[Floats], Floats] = field(default=lambda counts: counts)
    """`from_counts(counts)` makes valid rows from any whole numbers, one for each column, for the contract tests."""
    for_functions: Callable[[Floats], Any] | None = None
    """`for_functions(rows)` makes the argument of a user's own interval function. By default `from_rows` does."""
    lists_as_registered: bool = False
    """If this is true, the methods are listed in the order of their registration, and not by name."""
    how_to_make: str = ""
    """This advice ends the error that is raised when something else is given as data."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Stratification:
    """A kind supplies these for an analysis within strata. Each function gets a row for each stratum."""

    each: Kind
    """One stratum's data are of this kind."""
    pooled: Kind
    """The methods of this joint kind pool the strata."""
    usual_methods: Sequence[Sequence[str]]
    """Every analysis has these pooled methods. Each group is run for all the measures before the next."""
    homogeneity: Callable[[Floats, str], Test | str]
    """`homogeneity(rows, measure)` tests that the measure is the same in all strata, or says why it cannot."""
    association: Callable[[Floats], Test | None]
    """`association(rows)` tests that there is no effect in any stratum."""
    contributions: Callable[[Floats, Sequence[str]], Notes]
    """`contributions(rows, measures)` notes what the strata with empty cells or margins add to the pooling."""
    are_matched_sets: Callable[[Floats], bool] = field(default=lambda rows: False)
    """`are_matched_sets(rows)` says whether the strata are so small that the odds ratio should be conditional."""
    unsuited: Callable[[Floats], Collection[tuple[str, str]]] = field(default=lambda rows: ())
    """`unsuited(rows)` lists the pairs of a measure and a pooled method to leave out for these strata."""
