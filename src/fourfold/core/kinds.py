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
    """Data as the engine takes them."""

    rows: Floats
    """Floats hold every count exactly, and cannot overflow in products."""
    shape: tuple[int, ...]
    """Of the results; () for one."""
    inputs: Columns
    """The counts, as the tidy rows show them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Kind:
    """Pass one to `register_kind`, then `register` its methods."""

    name: str
    title: str = ""
    """What its data are, for the error when a method of another kind is asked for."""
    data: type
    """The class of its data."""
    columns: tuple[str, ...]
    """The meaning of each number in a row."""
    observed: Callable[[Any], Observed]
    """From an instance of `data`."""
    from_rows: Callable[[Floats], Any]
    """The instance of `data` that holds an array of rows."""
    measures: tuple[Measure, ...]
    estimate: Callable[[Floats, str], Floats]
    """Each row's sample value of a measure; NaN for 0/0."""
    defaults: Mapping[str, str]
    """The default method of each measure."""
    usual: tuple[str, ...] = ()
    """The measures to give for many rows when none is asked for, if not all."""
    tests: Callable[[Floats], dict[str, Test]] = field(default=lambda row: {})
    """The customary tests of no effect, for one row."""
    designs: Sequence[type[Sampling]] = ()
    fitted: Callable[[Floats, str], Fitted | None] = field(default=lambda row, measure: None)
    """From one row and a measure, the design and the truth at which to check an interval's coverage."""
    group_size: Callable[[Floats], Floats] = field(default=lambda rows: rows.sum(axis=1))
    """For each row, the number that a method's `max_group` limits."""
    group_unit: str = "subjects a group"
    swapped: Sequence[int] | None = None
    """The order of the columns that exchanges the two groups, and so mirrors a difference or a ratio."""
    joint: bool = False
    """Whether the rows are parts of one sample, so that a result depends on them all."""
    redrawn: Callable[..., Floats] | None = None
    """For such parts: from `(rows, measure, effects, generator)`, a new sample of the same sizes, in which each row has
    its effect on the working scale, and is otherwise as likely as can be."""
    from_counts: Callable[[Floats], Floats] = field(default=lambda counts: counts)
    """Valid rows from any whole numbers, one for each column. The contract tests make their examples so."""
    for_functions: Callable[[Floats], Any] | None = None
    """What a user's own interval function is given, if not `from_rows`."""
    lists_as_registered: bool = False
    """Whether its methods are listed in the order of their registration, and not by name."""
    how_to_make: str = ""
    """For the error when something else is given as data."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Stratification:
    """What a kind supplies for an analysis within strata. Each function gets a row for each stratum."""

    each: Kind
    """The kind of one stratum's data."""
    pooled: Kind
    """The joint kind, whose methods pool the strata."""
    usual_methods: Sequence[Sequence[str]]
    """The pooled methods that every analysis has. Each group is run for all the measures before the next."""
    homogeneity: Callable[[Floats, str], Test | str]
    """The test that a measure is the same in all strata, or the reason why there is none."""
    association: Callable[[Floats], Test | None]
    """The test of no effect in any stratum."""
    contributions: Callable[[Floats, Sequence[str]], Notes]
    """What the strata that lack something contribute, when these measures are pooled."""
    are_matched_sets: Callable[[Floats], bool] = field(default=lambda rows: False)
    """Whether the strata are so small that the adjusted odds ratio should be the conditional one."""
    unsuited: Callable[[Floats], Collection[tuple[str, str]]] = field(default=lambda rows: ())
    """The measures and pooled methods to leave out for these strata."""
