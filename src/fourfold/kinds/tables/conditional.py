"""These exact and mid-p intervals for the odds ratio condition on both margins.

Given the margins, the first cell X has the noncentral hypergeometric distribution at the odds ratio psi:

    P(X = x) is proportional to C(n1, x) C(n2, a + c - x) psi^x.

Let w be `observed_weight`, which is 1 for an exact test and 1/2 for a mid-p test (Lancaster 1961).

- Cornfield's (1956) lower limit solves P(X > a) + w P(X = a) = tail, and his upper one P(X < a) + w P(X = a) = tail.
- Baptista and Pike (1977) order the tables `by_probability`. The p-value is the sum of P(X = x) over the x that are no
  likelier than a, less (1 - w) P(X = a). The interval spans the psi that it does not reject at alpha = 2 tail.

The estimate is the psi at which E(X) = a, which maximises the conditional likelihood.
"""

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


def _limits(observed_weight: float, by_probability: bool, cells: Floats, measure: str, tail: float) -> Limits:
    return Limits(*np.exp(map_rows(conditional_limits, cells, 2, tail, observed_weight, by_probability)))


def _tails(observed_weight: float, by_probability: bool, cells: Floats, measure: str, null: float) -> Floats:
    return map_rows(conditional_tails, cells, 2, math.log(null), observed_weight, by_probability)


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
    observed_weight: float,
    one_sided_form: str = "",
    aliases: Sequence[str] = (),
    use: str = "",
) -> None:
    """Register a method that inverts the `test` named. Only those ordered by probability need a `one_sided_form`."""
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
        exact=observed_weight == 1,
        tails=partial(_tails, observed_weight, by_probability),
        estimator=Estimator("conditional", _estimate),
        one_sided_form=one_sided_form,
        has_gaps=by_probability,
        cost=_cost,
    )(partial(_limits, observed_weight, by_probability))


_register(
    "cornfield",
    "Exact conditional, with half of alpha in each tail",
    "Cornfield 1956",
    test="two one-sided exact tests",
    observed_weight=1.0,
    aliases=["exact", "fisher"],
    use="For a guarantee on each side, with a p-value.",
)
_register(
    "mid-p",
    "Conditional, counting half of the observed table's probability",
    "Lancaster 1961",
    test="two one-sided mid-p tests",
    observed_weight=0.5,
)
_register(
    "baptista-pike",
    "Exact conditional, summing the tables no likelier than the observed, as Fisher's two-sided test does",
    "Baptista and Pike 1977",
    test="the two-sided exact test",
    observed_weight=1.0,
    one_sided_form="cornfield",
)
_register(
    "baptista-pike-mid-p",
    "Baptista-Pike, less half of the observed table's probability",
    "Fagerland, Lydersen and Laake 2015",
    test="the two-sided mid-p test",
    observed_weight=0.5,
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
    """Invert Blaker's (2000) test, which `common/blaker.py` defines, on the distribution of a given the margins."""
    limits = np.exp(blaker.log_limits(cells, False, tail))
    return Limits(*np.where(np.isnan(value_of(measure, *cells.T)), np.nan, limits))
