"""This module registers one proportion as a kind of data. A row is (events, non-events)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.checks import Floats, Ints, Mask
from ...core.designs import Design, OutcomeBlock, Sampling, Scenarios, one_block
from ...core.errors import FourfoldError
from ...core.kinds import Kind, Observed
from ...core.measures import Measure
from ...core.registry import register_kind
from ..common.binomials import Binomials
from ..tables.table import Table

PROPORTION = Measure("proportion", "proportion", low=0.0, high=1.0, null=0.5, unit="%")
ONE = (PROPORTION.name,)


@dataclass(frozen=True, eq=False)
class Counts:
    """This record holds `x` events among `n` trials, as arrays of one shape that have already been checked."""

    x: Ints
    n: Ints


def observed(counts: Any) -> Observed:
    """Turn `Counts` or `Categories` into rows (events, non-events)."""
    rows = np.column_stack([counts.x.ravel(), (counts.n - counts.x).ravel()]).astype(float)
    return Observed(rows, counts.x.shape, {"x": counts.x, "n": counts.n})


def share(rows: Floats, measure: str) -> Floats:
    """Estimate each row's proportion as x / n, which is NaN if there are no trials."""
    with np.errstate(invalid="ignore"):
        return rows[:, 0] / rows.sum(axis=1)


@dataclass(frozen=True)
class OneGroup(Design):
    """This design has one group of `n`, with risk `p1` (or `p`). Its measure is `proportion`."""

    n: int


class OneGroupSampling(Sampling):
    record = OneGroup
    name = "one-group"
    parameters = ("p1",)
    enumerable = True

    def accepts(self) -> tuple[str, ...]:
        return "p1", "p"

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        if {"p", "p1"} <= given.keys() or not given:
            raise FourfoldError("Give the true proportion once, as p1.")
        return super().complete({"p1" if name == "p" else name: value for name, value in given.items()}, measure)

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        return scenarios["p1"]

    def space(self, span: tuple[float, float] = (0.0, 1.0), exposure: float | None = None) -> Binomials:
        return Binomials(self.design.n, 0, span)

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        return one_block(self.design.n, 0, scenarios["p1"], scenarios["p1"])

    def outcomes(self, block: OutcomeBlock, x1: Floats, x2: Floats) -> Floats:
        return np.column_stack([x1, block.n1 - x1])

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        x = rng.binomial(self.design.n, scenario["p1"], runs)
        return np.column_stack([x, self.design.n - x])


PROPORTIONS = register_kind(
    Kind(
        name="proportions",
        data=Counts,
        columns=("events", "non-events"),
        observed=observed,
        from_rows=lambda rows: Counts(rows[:, 0].astype(np.int64), rows.sum(axis=1).astype(np.int64)),
        measures=(PROPORTION,),
        estimate=share,
        defaults={"proportion": "wilson"},
        designs=(OneGroupSampling,),
        for_functions=lambda rows: Table(rows[:, 0], rows[:, 1], 0, 0),  # as `coverage` promises
    )
)
