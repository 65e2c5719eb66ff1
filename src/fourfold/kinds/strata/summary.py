"""A table for each stratum: the strata's own results, the pooled ones, and what each stratum contributed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.errors import listing
from ...core.methods import Notes
from ...core.results import Interval, Test


@dataclass(frozen=True, eq=False)
class Strata:
    names: tuple[str, ...]
    table: Any
    """An array `Table`, or array `Rates`."""
    intervals: tuple[Interval, ...]
    """Arrays, with one entry for each stratum."""
    pooled: tuple[Interval, ...]
    homogeneity: Mapping[str, Test | None]
    association: Test | None
    contributions: Notes
    """What the strata that lack something contributed."""
    untested: Mapping[str, str]
    """For a measure whose homogeneity has no test, why not."""
    leading: Mapping[str, str] = field(default_factory=dict)
    """For a measure, the method of the pooled result that answers the question, if that is not its first."""
    gets_conditional: bool = False
    """Whether `Analysis.get` returns the conditional odds ratio as the adjusted one, and not Mantel and Haenszel's."""
    checks: tuple[Any, ...] = ()
    """If asked for, the simulated coverage of each of `pooled`."""

    def notes(self) -> list[str]:
        names = np.array(self.names, object)
        return [
            f"{note} {mask.sum():,} of {len(names):,} strata: {listing(names[mask], 40)}."
            for note, mask in self.contributions.items()
        ]


def contributions(cells: Floats, standardizing: bool) -> Notes:
    a, b, c, d = cells.T
    exposed, unexposed = a + b > 0, c + d > 0
    both = exposed & unexposed
    no_exposed = "No exposed subjects, so no information on RD, RR or OR"
    no_unexposed = "No unexposed subjects, so no information on RD, RR or OR"
    if standardizing:
        no_exposed += "; they count in the standardized population"
        no_unexposed += "; they are left out of the standardized PAR and PAF"
    notes = {
        "No subjects, so no information.": ~exposed & ~unexposed,
        f"{no_exposed}.": ~exposed & unexposed,
        f"{no_unexposed}.": exposed & ~unexposed,
        "No cases, so no information on RR or OR; they count towards RD.": both & (a + c == 0),
        "Only cases, so no information on OR; they count towards RD and RR.": both & (b + d == 0),
    }
    return {note: mask for note, mask in notes.items() if mask.any()}
