"""The flags that describe a design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cyclopts import Group, Parameter

from ..core.errors import FourfoldError
from .common import MaybeWhole

if TYPE_CHECKING:
    from ..core.designs import Design


@Parameter(name="*", group=Group("Design", sort_key=0))
@dataclass(frozen=True, kw_only=True)
class Sizes:
    n1: MaybeWhole = None
    """The size of the exposed group, with --n2."""
    n2: MaybeWhole = None
    """The size of the unexposed group."""
    n: MaybeWhole = None
    """The size of a cross-sectional sample, or of one group with --measure proportion."""
    pairs: MaybeWhole = None
    """The number of matched pairs."""
    t1: float | None = None
    """The person-time of the exposed, with --t2; or alone, of one group with --measure rate."""
    t2: float | None = None
    """The person-time of the unexposed."""

    def design(self, measures: list[str], validated: float | None = None) -> Design:
        from ..kinds.bias.design import Misclassified
        from ..kinds.pairs.design import MatchedPairs
        from ..kinds.proportions.kind import OneGroup
        from ..kinds.rates.designs import OneRate, PersonTime
        from ..kinds.tables.designs import CrossSection, TwoGroups

        given = {name: size for name, size in (vars(self) | {"validated": validated}).items() if size is not None}
        designs = {
            "n1 n2": TwoGroups,
            "n1 n2 validated": Misclassified,
            "n": OneGroup if measures == ["proportion"] else CrossSection,
            "pairs": MatchedPairs,
            "t1 t2": PersonTime,
            "t1": OneRate,
        }
        if (design := designs.get(" ".join(given))) is None or (design is OneRate and measures not in ([], ["rate"])):
            raise FourfoldError(
                "Give the design as --n1 and --n2 for two groups, --n for one sample, --pairs for matched pairs, or "
                "--t1 and --t2 for person-time."
            )
        return design(*given.values())


SIZES = Sizes()
