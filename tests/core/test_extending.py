"""A kind and a method with a new option, added from outside the package: the waiting time to the r-th event."""

from dataclasses import dataclass

import numpy as np
import pytest
from contract import CHECKS, cases_of
from scipy import stats

import fourfold as ff
from fourfold.core import checks
from fourfold.core.designs import Design, Sampling
from fourfold.core.kinds import Kind, Observed
from fourfold.core.measures import Measure
from fourfold.core.methods import Limits, Reference
from fourfold.core.options import Option
from fourfold.core.registry import REGISTRY, register, register_kind
from fourfold.settings.spelling import Setting


@dataclass
class Waits:
    events: object
    failures: object


@dataclass(frozen=True)
class UntilEvents(Design):
    events: int


class InverseSampling(Sampling):
    record, name, parameters = UntilEvents, "until-events", ("chance",)

    def truth(self, measure, scenarios):
        return scenarios["chance"]

    def draw(self, scenario, runs, rng):
        events = np.full(runs, self.design.events)
        return np.column_stack([events, rng.negative_binomial(events, scenario["chance"])])


def observed(waits):
    rows = np.column_stack([np.ravel(waits.events), np.ravel(waits.failures)]).astype(float)
    return Observed(rows, np.shape(waits.events), vars(waits))


def beta_limits(rows, measure, tail, *, padding=0.0):
    events, failures = rows.T + padding
    upper = np.where(failures == 0, 1.0, stats.beta.isf(tail, events, failures))
    return Limits(stats.beta.ppf(tail, events, failures + 1), upper)


@pytest.fixture
def waits():
    kind = Kind(
        name="waits",
        data=Waits,
        columns=("events", "failures"),
        observed=observed,
        from_rows=lambda rows: Waits(*rows.T),
        measures=(Measure("chance", "chance of an event", low=0.0, high=1.0, null=0.5),),
        estimate=lambda rows, measure: rows[:, 0] / rows.sum(axis=1),
        defaults={"chance": "beta"},
        designs=(InverseSampling,),
    )
    padding = Option(
        Setting("padding", "number", "Added to each count."), lambda value, _: checks.number("padding", value, 0, 1)
    )
    source = Reference("Haldane 1945", "Haldane JBS", 1945, "On a method of estimating frequencies", "Biometrika 33")
    register_kind(kind)
    register(kind, "beta", ["chance"], "Exact", [source], aliases=["exact"], options=[padding])(beta_limits)
    yield kind
    del REGISTRY[kind]


def test_it_gets_intervals(waits):
    result = ff.interval(Waits(3, 20), "chance")
    assert stats.nbinom.cdf(20, 3, result.lower) == pytest.approx(0.025)
    assert stats.nbinom.sf(19, 3, result.upper) == pytest.approx(0.025)
    assert ff.interval(Waits(3, 20), "chance", "exact", padding=1).lower == ff.interval(Waits(4, 21), "chance").lower
    assert result.to_dicts()[0]["failures"] == 20
    assert "Chance of an event 0.130 (95% CI" in str(result)
    assert [(m.name, m.options) for m in ff.methods(data=Waits)] == [("beta", {"padding": 0.0})]
    with pytest.raises(ff.FourfoldError, match="padding"):
        ff.interval(Waits(3, 20), "chance", padding=2)


def test_it_gets_coverage_and_studies(waits, tmp_path):
    failures = np.arange(400)
    each = ff.interval(Waits(np.full(400, 3), failures), "chance", padding=0.5)
    exact = stats.nbinom.pmf(failures, 3, 0.2) @ ((each.lower <= 0.2) & (each.upper >= 0.2))
    found = ff.coverage(UntilEvents(3), "chance", "beta", chance=0.2, padding=0.5)
    assert abs(found.coverage - exact) < 4 * found.error
    spec = {
        "methods": [{"name": "beta", "padding": 0.5}],
        "designs": [{"type": "until-events", "events": 3, "chance": 0.2}],
    }
    (row,) = ff.run_study(spec, tmp_path / "study").to_dicts()
    assert abs(row["coverage"] - exact) < 4 * row["error"]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_it_gets_the_contract(waits, check):
    (case,) = cases_of(waits)
    check(case)
