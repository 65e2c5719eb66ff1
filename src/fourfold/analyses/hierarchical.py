"""Groups that borrow strength from each other, from counts or from a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..core.errors import FourfoldError, listing
from ..core.results import with_digits
from ..core.values import numbers_in
from ..kinds.strata.hierarchical import Hierarchical, fit
from ..kinds.tables.table import Source, Table
from ..settings.estimation import GROUP_WEIGHTS, PRIORS
from ..settings.files import BY, CELLS, EXPOSED, GROUPS, REFERENCE
from .inputs import are_counted, only_reading, tables_of


def _weights_of(table: Table, given: Any) -> Any:
    """Put the weights in the groups' order, from a dictionary or from text such as `equal`, `2,1` or `A=2,B=1`."""
    names = (table.source or Source()).groups
    if isinstance(given, str) and given == "equal":
        return [1.0] * (table.shape[0] if table.shape else 1)
    if isinstance(given, str) and "=" in given:
        parts = (part.rpartition("=") for part in given.split(","))
        given = {name.strip(): numbers_in(GROUP_WEIGHTS, value)[0] for name, _, value in parts}
    if isinstance(given, Mapping):
        if given.keys() != set(names):
            raise FourfoldError(f"{GROUP_WEIGHTS} must name each group once: {listing(names)}.")
        return [given[name] for name in names]
    return numbers_in(GROUP_WEIGHTS, given) if isinstance(given, str) else given


def _priors_of(given: Any) -> Any:
    """Read a list of texts such as `log_or=0,1,0.5` as a dictionary."""
    given = [given] if isinstance(given, str) else given
    if not (isinstance(given, list) and all(isinstance(each, str) for each in given)):
        return given
    return {name: numbers_in(PRIORS, value or name) for name, _, value in (each.partition("=") for each in given)}


def hierarchical(
    tables: Any,
    measure: Any = "par",
    *,
    level: float = 0.95,
    weights: Any = None,
    priors: Any = None,
    draws: int = 2000,
    chains: int = 4,
    seed: int = 0,
    target_accept: float = 0.95,
    group_weights: Any = None,
    digits: int | None = None,
    exposure: str | Sequence[str] | None = None,
    outcome: str | None = None,
    by: str | Sequence[str] | None = None,
    count: str | None = None,
    exposed: Any = None,
    reference: Any = None,
    case: Any = None,
    noncase: Any = None,
    where: Any = None,
    cells: str | Sequence[str] | None = None,
    groups: str | Sequence[str] | None = None,
    **reading: Any,
) -> Hierarchical:
    """Fit the two-level model. Needs the extra `hierarchical`.

    In each group, the logit of the share exposed, the logit of the unexposed risk and the log odds ratio are
    each normal, with a mean ~ Normal(0, 2.5^2) and a standard deviation ~ HalfNormal(1).

    Args:
        tables: An array `Table` with one entry for each group; or a file or a data frame, with its columns named.
        measure: The measure or measures to show. All five are in `effects`.
        level: The credibility.
        weights: The earlier name of `group_weights`.
        priors: For `exposure`, `baseline` or `log_or`: (mean's centre, mean's standard deviation, half-normal scale).
        draws: Draws in each chain, after tuning.
        chains: The number of chains.
        seed: The seed.
        target_accept: NUTS's target acceptance rate. Raise it if transitions diverge.
        group_weights: The groups' weights in the overall values: numbers in their order, a dictionary, or `"equal"`.
            The default is their sample sizes.
        digits: The decimals of a ratio in views, 2 by default.
        exposure: The column of the exposure.
        outcome: The column of the outcome.
        by: The columns that define strata.
        count: The column that says how many subjects a row stands for.
        exposed: The value that means exposed, if that is not evident.
        reference: The value that means unexposed.
        case: The value that means a case.
        noncase: The value that means not a case.
        where: Conditions on the rows to use, such as `"age>=65"`.
        cells: For one table a row, the columns of a, b, c and d.
        groups: For one table a row, the columns of events and totals.
        **reading: The other arguments of `tabulate`.
    """
    reading = dict(
        exposure=exposure,
        outcome=outcome,
        by=by,
        count=count,
        exposed=exposed,
        reference=reference,
        case=case,
        noncase=noncase,
        where=where,
        cells=cells,
        groups=groups,
        **reading,
    )
    if not are_counted(tables) and by is None and cells is None and groups is None:
        raise FourfoldError(f"Give one file, with {BY} for subjects, or {CELLS} or {GROUPS} for one group a row.")
    table, *others = tables_of(tables, only_reading(reading, "hierarchical"))
    if others:
        raise FourfoldError(f"The model takes one exposure with two levels. Name them with {EXPOSED} and {REFERENCE}.")
    weights = _weights_of(table, weights if group_weights is None else group_weights)
    result = fit(table, measure, level, weights, _priors_of(priors), draws, chains, seed, target_accept)
    return with_digits(result, digits)
