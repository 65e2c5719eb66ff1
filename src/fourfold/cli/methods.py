"""`fourfold methods`."""

from __future__ import annotations

from typing import Literal

from .common import OUTPUT, Names, Output


def run(
    measure: Names = None,
    *,
    data: Literal["tables", "pairs", "rates", "strata", "strata-of-rates"] | None = None,
    out: Output = OUTPUT,
) -> None:
    """List the interval methods, with their options and sources.

    ```
    fourfold methods or
    fourfold methods --data pairs
    ```

    Parameters
    ----------
    measure
        Only the methods for rd, rr, or, par, paf, proportion or rate. Repeats.
    data
        The kind of data: independent groups (tables) unless given.
    """
    from ..core.selection import as_names
    from ..kinds.pairs.kind import PAIRS
    from ..kinds.proportions.categories import CATEGORIES
    from ..kinds.proportions.kind import PROPORTIONS
    from ..kinds.rates.kind import ONE_RATE, RATES
    from ..kinds.rates.strata import RATE_STRATA
    from ..kinds.strata.kind import STRATA
    from ..kinds.tables.kind import TABLES
    from ..report.views.catalogue import Catalogue

    measures = as_names(measure)
    families = {"tables": [TABLES, PROPORTIONS, CATEGORIES], "pairs": [PAIRS], "rates": [RATES, ONE_RATE]}
    families |= {"strata": [STRATA], "strata-of-rates": [RATE_STRATA]}
    out.deliver(lambda: Catalogue.of(families[data or ("rates" if "rate" in measures else "tables")], measures))
