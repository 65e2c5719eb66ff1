"""This module registers matched pairs as a kind of data. A row is (a, b, c, d): both, first, second, neither."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.kinds import Kind, Observed
from ...core.registry import register_kind
from ...core.results import Test
from ..common.normal import chi_square_tail
from ..common.odds import EXACT, MID_P, mirrored_tails
from .design import PairSampling, fitted
from .pairs import CELLS, EXCHANGED, MEASURES, Pairs, rows_of_pairs, value_of


def mcnemar(row: Floats) -> dict[str, Test]:
    """Run McNemar's (1947) test in three forms, with the recommended one first (Fagerland, Lydersen and Laake 2013).

    With X ~ Binomial(b + c, 1/2), the exact p-value is 2 P(X <= min(b, c)), and the mid-p value is that less P(X = b).
    The asymptotic test refers (b - c)^2 / (b + c) to chi-square on 1 degree of freedom. All are 1 if b = c. They agree
    with the odds ratio's intervals `clopper-pearson`, `mid-p` and `wilson`, in that order.
    """
    _, b, c, _ = row.tolist()

    def binomial(added: tuple[int, ...]) -> float:
        if b == c:
            return 1.0
        one_sided = mirrored_tails(np.array([[b, c]]), added, 0.0)
        return min(2 * float(np.min(one_sided)), 1.0)

    statistic = (b - c) ** 2 / max(b + c, 1)
    return {
        "mid-p": Test(name="mid-p", statistic=None, df=None, p_value=binomial(MID_P)),
        "exact": Test(name="exact", statistic=None, df=None, p_value=binomial(EXACT)),
        "asymptotic": Test(name="chi-square", statistic=statistic, df=1, p_value=chi_square_tail(statistic, 1)),
    }


def _observed(pairs: Pairs) -> Observed:
    return Observed(rows_of_pairs(pairs), pairs.shape, {name: getattr(pairs, name) for name in CELLS})


PAIRS = register_kind(
    Kind(
        name="pairs",
        title="matched pairs",
        data=Pairs,
        columns=CELLS,
        observed=_observed,
        from_rows=lambda rows: Pairs(*rows.T),
        measures=MEASURES,
        estimate=value_of,
        defaults={"rd": "tango", "rr": "tang", "or": "wilson"},
        tests=mcnemar,
        designs=(PairSampling,),
        fitted=fitted,
        group_unit="pairs",
        swapped=EXCHANGED,
    )
)
