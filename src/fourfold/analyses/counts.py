"""Counts given as separate arguments, as in `analyze(22, 25, 82, 251)`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from itertools import takewhile
from numbers import Real
from typing import Any, TypeVar, cast

from ..core.errors import FourfoldError
from ..kinds.pairs.pairs import Pairs
from ..kinds.rates.rates import Rate, Rates
from ..kinds.tables.table import Source, Table

Function = TypeVar("Function", bound=Callable[..., Any])
TYPED = Source(_is_typed=True)


def as_table(*cells: float) -> Table:
    if len(cells) != 4:
        raise FourfoldError(f"A 2x2 table has four counts, and {len(cells)} were given.")
    return Table(*cells, source=TYPED)


def as_pairs(*cells: float) -> Pairs:
    if len(cells) != 4:
        raise FourfoldError("Give four counts of pairs: both, the first only, the second only, and neither.")
    return Pairs(*cells, source=TYPED)


def as_rates(*figures: float) -> Rates | Rate:
    if len(figures) not in (2, 4):
        raise FourfoldError("Give the events and the time of one group, or of the exposed and then the unexposed.")
    return (Rate if len(figures) == 2 else Rates)(*figures, source=TYPED)


def accepting_counts(make: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let a function take leading numbers in place of its first argument, which `make` builds from them."""

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def call(*arguments: Any, **named: Any) -> Any:
            counts = list(takewhile(lambda each: isinstance(each, Real), arguments))
            if len(counts) > 1:
                arguments = (make(*counts), *arguments[len(counts) :])
            return function(*arguments, **named)

        return cast(Function, call)

    return decorate
