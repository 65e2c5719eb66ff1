"""This module registers two rates and one rate as kinds. A row is (x1, t1, x2, t2), or (x, t) for one rate."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.kinds import Kind, Observed
from ...core.registry import register_kind
from ..common.scales import SWAPPED
from .designs import OneRateSampling, PersonTimeSampling, fitted
from .rates import MEASURES, RATE, Rate, Rates, rows_of_rates, value_of

COLUMNS = ("x1", "t1", "x2", "t2")


def _observed(columns: tuple[str, ...], rates: Any) -> Observed:
    return Observed(rows_of_rates(rates), rates.shape, {name: getattr(rates, name) for name in columns})


def with_some_time(counts: Floats) -> Floats:
    """Turn rows of arbitrary counts into valid rows of rates, by adding 0.5 to each time."""
    return counts + np.resize([0.0, 0.5], counts.shape[1])


RATES = register_kind(
    Kind(
        name="rates",
        title="rates in person-time",
        data=Rates,
        columns=COLUMNS,
        observed=partial(_observed, COLUMNS),
        from_rows=lambda rows: Rates(*rows.T),
        measures=MEASURES,
        estimate=value_of,
        defaults={"rd": "scas", "rr": "scas"},
        designs=(PersonTimeSampling,),
        fitted=fitted,
        group_size=lambda rows: rows[:, ::2].max(axis=1, initial=0),
        swapped=SWAPPED,
        from_counts=with_some_time,
    )
)

ONE_RATE = register_kind(
    Kind(
        name="one rate",
        data=Rate,
        columns=("x", "t"),
        observed=partial(_observed, ("x", "t")),
        from_rows=lambda rows: Rate(*rows.T),
        measures=(RATE,),
        estimate=value_of,
        defaults={"rate": "garwood"},
        designs=(OneRateSampling,),
        fitted=fitted,
        group_size=lambda rows: rows[:, 0],
        from_counts=with_some_time,
    )
)
