"""A stratified analysis reports each stratum's own result, the pooled results, and what each contributed."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import Floats, Mask
from ...core.errors import listing
from ...core.kinds import Stratification
from ...core.methods import Notes
from ...core.results import Interval, Test
from ..tables.kind import TABLES
from ..tables.measures import CONTRASTS
from .homogeneity import homogeneity
from .kind import STRATA
from .mantel_haenszel import are_tiny, association


@dataclass(frozen=True, eq=False)
class Strata:
    """A stratified result holds each stratum's own intervals, the pooled intervals, and the tests across strata."""

    names: tuple[str, ...]
    table: Any
    """The counts are an array `Table` or array `Rates`, with one entry for each stratum."""
    intervals: tuple[Interval, ...]
    """Each interval is an array, with one entry for each stratum."""
    pooled: tuple[Interval, ...] = ()
    homogeneity: Mapping[str, Test | None] = field(default_factory=dict)
    association: Test | None = None
    contributions: Notes = field(default_factory=dict)
    """These notes say what the strata that lack subjects, cases or non-cases contributed."""
    untested: Mapping[str, str] = field(default_factory=dict)
    """A measure whose homogeneity has no test maps to the reason."""
    leading: Mapping[str, str] = field(default_factory=dict)
    """A measure maps to the method of its main pooled result, if that result is not its first."""
    gets_conditional: bool = False
    """If true, `Analysis.get` returns the conditional odds ratio as the adjusted one, not Mantel and Haenszel's."""
    checks: tuple[Any, ...] = ()
    """The checks give the simulated coverage of each of `pooled`, if the user asked for it."""
    _together: Any = field(default=None, repr=False)
    """The pooled methods were given this instance of the joint kind's data, if anything was pooled."""

    def notes(self) -> list[str]:
        """Write each of `contributions` as a sentence that names its strata."""
        names = np.array(self.names, object)
        return [
            f"{note} {mask.sum():,} of {len(names):,} strata: {listing(names[mask], 40)}."
            for note, mask in self.contributions.items()
        ]


class Lack(NamedTuple):
    """The strata in `mask` lack something, which has a consequence for the pooled results."""

    what: str
    consequence: str
    mask: Mask


def lacks(cells: Floats, measures: Collection[str]) -> list[Lack]:
    """List what any of the strata lack, with what follows when these measures are pooled."""
    a, b, c, d = cells.T
    exposed = a + b > 0
    unexposed = c + d > 0
    both = exposed & unexposed
    without_exposed = without_unexposed = "no information on RD, RR or OR"
    if any(measure not in CONTRASTS for measure in measures):
        without_exposed += "; they count in the standardized population"
        without_unexposed += "; they are left out of the standardized PAR and PAF"
    possible = [
        Lack("No subjects", "no information", ~exposed & ~unexposed),
        Lack("No exposed subjects", without_exposed, ~exposed & unexposed),
        Lack("No unexposed subjects", without_unexposed, exposed & ~unexposed),
        Lack("No cases", "no information on RR or OR; they count towards RD", both & (a + c == 0)),
        Lack("Only cases", "no information on OR; they count towards RD and RR", both & (b + d == 0)),
    ]
    return [lack for lack in possible if lack.mask.any()]


def contributions(cells: Floats, measures: Sequence[str]) -> Notes:
    """Say what the strata that lack something contribute to the measures."""
    return {f"{lack.what}, so {lack.consequence}.": lack.mask for lack in lacks(cells, measures)}


def _unsuited(cells: Floats) -> list[tuple[str, str]]:
    """List the measures and methods to avoid. In matched sets the score method's odds ratio is badly biased."""
    return [("or", "miettinen-nurminen")] if are_tiny(cells) else []


TABLES_IN_STRATA = Stratification(
    each=TABLES,
    pooled=STRATA,
    usual_methods=[("mantel-haenszel", "standardized-wald", "standardized"), ("miettinen-nurminen",)],
    homogeneity=homogeneity,
    association=association,
    contributions=contributions,
    are_matched_sets=are_tiny,
    unsuited=_unsuited,
)
