"""These intervals hold jointly for the shares of k categories. A row counts one category and all the others."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.checks import Floats, Ints
from ...core.kinds import Kind
from ...core.methods import Limits
from ...core.registry import register, register_kind
from ..common.normal import critical, wilson_limits
from ..common.references import cite
from .kind import ONE, PROPORTION, observed, share


@dataclass(frozen=True, eq=False)
class Categories:
    """This record holds the count `x` of each category."""

    x: Ints

    @property
    def n(self) -> Ints:
        return np.full(len(self.x), self.x.sum())


CATEGORIES = register_kind(
    Kind(
        name="categories",
        data=Categories,
        columns=("category", "others"),
        observed=observed,
        from_rows=lambda rows: Categories(rows[:, 0].astype(np.int64)),
        measures=(PROPORTION,),
        estimate=share,
        defaults={"proportion": "goodman"},
        joint=True,
    )
)


@register(
    CATEGORIES,
    "goodman",
    ONE,
    "Simultaneous over categories: Wilson with Bonferroni's quantile",
    cite("Goodman 1965"),
    wording="jointly for all categories, by the score method with Bonferroni's correction",
)
def goodman(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Wilson's limits at the normal quantile that has tail / k above it (Goodman 1965).

    For a two-sided interval `tail` is alpha / 2, so z^2 is the upper alpha / k quantile of chi-square(1).
    """
    return wilson_limits(rows[:, 0], rows[:, 1], critical(tail / len(rows)))


@register(
    CATEGORIES,
    "quesenberry-hurst",
    ONE,
    "Simultaneous over categories: Wilson with a chi-square quantile",
    cite("Quesenberry and Hurst 1964"),
    wording="jointly for all categories, by inverting the chi-square test",
    one_sided_form="goodman",
)
def quesenberry_hurst(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Wilson's limits with z^2 the upper alpha quantile of chi-square(k - 1) (Quesenberry and Hurst 1964)."""
    from scipy.special import chdtri

    return wilson_limits(rows[:, 0], rows[:, 1], math.sqrt(chdtri(len(rows) - 1, 2 * tail)))
