"""This module registers 2x2 tables as a kind of data, with their measures, defaults, tests and designs."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...core.kinds import Kind, Observed
from ...core.registry import register_kind
from ...core.results import Test
from ...numerics.compiling.threads import map_rows
from ...numerics.conditional.hypergeometric import conditional_tails
from ..common.normal import chi_square_tail
from ..common.scales import SWAPPED
from .designs import CrossSectionSampling, TwoGroupSampling, fitted
from .measures import CONTRASTS, MEASURES, value_of
from .table import HOW_TO_MAKE, Table, cells_of

TRANSPOSED = [0, 2, 1, 3]
"""Taking the cells in this order makes the cases and the non-cases the groups."""


def _tests(row: Floats) -> dict[str, Test]:
    """Run Pearson's (1900) and Fisher's (1935) two-sided tests, or neither if a margin is empty.

    Pearson's statistic is N (ad - bc)^2 / (n1 n2 (a + c)(b + d)), with no continuity correction. Fisher's p-value
    sums the hypergeometric probabilities of the tables that are no likelier than the observed one.
    """
    a, b, c, d = map(int, row)  # Python's integers, which cannot overflow
    if not (margins := (a + b) * (c + d) * (a + c) * (b + d)):
        return {}
    statistic = (a + b + c + d) * (a * d - b * c) ** 2 / margins
    half_of_fisher = float(map_rows(conditional_tails, row[None], 2, 0.0, 1.0, True)[0, 0])
    return {
        "chi_square": Test(
            name="Pearson's chi-square", statistic=statistic, df=1, p_value=chi_square_tail(statistic, 1)
        ),
        "fisher": Test(name="Fisher's exact", statistic=None, df=None, p_value=min(2 * half_of_fisher, 1.0)),
    }


TABLES = register_kind(
    Kind(
        name="tables",
        title="independent groups",
        data=Table,
        columns=("a", "b", "c", "d"),
        observed=lambda table: Observed(cells_of(table), table.shape, {cell: getattr(table, cell) for cell in "abcd"}),
        from_rows=lambda rows: Table(*rows.T),
        measures=tuple(MEASURES.values()),
        estimate=lambda rows, measure: value_of(measure, *rows.T),
        defaults=dict.fromkeys(CONTRASTS, "miettinen-nurminen") | dict.fromkeys(("par", "paf"), "bayes-uniform"),
        usual=CONTRASTS,
        tests=_tests,
        designs=(TwoGroupSampling, CrossSectionSampling),
        fitted=fitted,
        group_size=lambda rows: np.maximum(rows[:, 0] + rows[:, 1], rows[:, 2] + rows[:, 3]),
        swapped=SWAPPED,
        how_to_make=HOW_TO_MAKE,
    )
)
