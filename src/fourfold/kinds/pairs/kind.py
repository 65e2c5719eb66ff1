"""What the engine knows of matched pairs. A row is (a, b, c, d): both, first only, second only, neither."""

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
    """McNemar's (1947) three tests, the recommended one first. They go with mid-p, clopper-pearson and wilson."""
    _, b, c, _ = row.tolist()

    def binomial(added: tuple[int, ...]) -> float:
        return 1.0 if b == c else min(2 * float(np.min(mirrored_tails(np.array([[b, c]]), added, 0.0))), 1.0)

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
