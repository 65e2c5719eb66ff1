"""A design can be made from its sizes, for users who give them as separate arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core.designs import Design
from ..core.errors import FourfoldError
from ..kinds.bias.design import Misclassified
from ..kinds.pairs.design import MatchedPairs
from ..kinds.proportions.kind import OneGroup
from ..kinds.rates.designs import OneRate, PersonTime
from ..kinds.tables.designs import CrossSection, TwoGroups
from ..settings.designs import N1, N2, N_PAIRS, T1, T2, N


def design_of(design: Design | None, measures: Sequence[str], **sizes: Any) -> Design:
    """Return the design if it was given, or else make it from the sizes that are not None."""
    given = {name: size for name, size in sizes.items() if size is not None}
    if design is not None and given:
        raise FourfoldError("Give either a design or its sizes, not both.")
    if design is not None:
        return design
    designs = {
        ("n1", "n2"): TwoGroups,
        ("n1", "n2", "validated"): Misclassified,
        ("n",): OneGroup if list(measures) == ["proportion"] else CrossSection,
        ("n_pairs",): MatchedPairs,
        ("t1", "t2"): PersonTime,
        ("t1",): OneRate if list(measures) in ([], ["rate"]) else None,
    }
    if (chosen := designs.get(tuple(given))) is None:
        raise FourfoldError(
            f"Give the design as {N1} and {N2} for two groups, {N} for one sample, {N_PAIRS} for matched pairs, or "
            f"{T1} and {T2} for person-time."
        )
    return chosen(*given.values())
