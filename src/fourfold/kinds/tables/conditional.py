"""Exact and mid-p intervals for the odds ratio, given both margins."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.methods import Estimator, Limits
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.conditional.hypergeometric import conditional_estimates, conditional_limits, conditional_tails
from ..common import blaker
from ..common.references import cite
from .kind import TABLES
from .measures import value_of


def _limits(share: float, by_probability: bool, cells: Floats, measure: str, tail: float) -> Limits:
    return Limits(*np.exp(map_rows(conditional_limits, cells, 2, tail, share, by_probability)))


def _tails(share: float, by_probability: bool, cells: Floats, measure: str, null: float) -> Floats:
    return map_rows(conditional_tails, cells, 2, math.log(null), share, by_probability)


def _estimate(cells: Floats, measure: str) -> Floats:
    return np.exp(map_rows(conditional_estimates, cells, 1)[0])


def _cost(measure: str, size: float, options: Mapping[str, Any]) -> float:
    return 3 + min(math.sqrt(size), 300)


def _register(
    name: str,
    description: str,
    source: str,
    *,
    test: str,
    share: float,
    one_sided_form: str = "",
    aliases: Sequence[str] = (),
    use: str = "",
) -> None:
    """`test` is what it inverts, and `share` how much of the observed table's probability the p-value counts."""
    by_probability = bool(one_sided_form)
    register(
        TABLES,
        name,
        ("or",),
        description,
        cite(source),
        wording=f"about the conditional maximum-likelihood estimate, by inverting {test}",
        aliases=aliases,
        use=use,
        exact=share == 1,
        tails=partial(_tails, share, by_probability),
        estimator=Estimator("conditional", _estimate),
        one_sided_form=one_sided_form,
        has_gaps=by_probability,
        cost=_cost,
    )(partial(_limits, share, by_probability))


_register(
    "cornfield",
    "Exact conditional, with half of alpha in each tail",
    "Cornfield 1956",
    test="two one-sided exact tests",
    share=1.0,
    aliases=["exact", "fisher"],
    use="For a guarantee on each side, with a p-value.",
)
_register(
    "mid-p",
    "Conditional, counting half of the observed table's probability",
    "Lancaster 1961",
    test="two one-sided mid-p tests",
    share=0.5,
)
_register(
    "baptista-pike",
    "Exact conditional, summing the tables no likelier than the observed, as Fisher's two-sided test does",
    "Baptista and Pike 1977",
    test="the two-sided exact test",
    share=1.0,
    one_sided_form="cornfield",
)
_register(
    "baptista-pike-mid-p",
    "Baptista-Pike, less half of the observed table's probability",
    "Fagerland, Lydersen and Laake 2015",
    test="the two-sided mid-p test",
    share=0.5,
    one_sided_form="mid-p",
)


def _blaker_tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    return blaker.half_p(cells, False, math.log(null))


@register(
    TABLES,
    "blaker",
    ["or"],
    blaker.ABOUT,
    blaker.SOURCES,
    wording=f"about the conditional maximum-likelihood estimate, {blaker.WORDING}",
    exact=True,
    tails=_blaker_tails,
    estimator=Estimator("conditional", _estimate),
    one_sided_form="cornfield",
    has_gaps=True,
    cost=lambda measure, size, options: 10 * _cost(measure, size, options),
)
def conditional_blaker(cells: Floats, measure: str, tail: float) -> Limits:
    limits = np.exp(blaker.log_limits(cells, False, tail))
    return Limits(*np.where(np.isnan(value_of(measure, *cells.T)), np.nan, limits))
