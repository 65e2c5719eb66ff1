"""These credible intervals leave equal tails of the posterior that `posterior.py` defines."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.methods import Limits, Posterior
from ...core.options import Option
from ...core.registry import register
from ...settings import options as declared
from ..common import kappa as calibration
from ..common.binomials import Binomials
from ..common.normal import critical
from ..common.priors import KAPPA, PRIOR, REGIONS
from ..common.references import cite
from . import posterior
from .kind import TABLES
from .measures import CONTRASTS, TABLE_MEASURES

UNIFORM = (1.0,) * 4
JEFFREYS = (0.5,) * 4
_REGIONS = 5
FLOOR = Option(
    declared.FLOOR,
    lambda value, _: checks.number("floor", value, 0),
    wording="with posterior counts under {} raised to that",
)


def _median(default: Sequence[float], cells: Floats, measure: str, null: float, **options: Any) -> Floats:
    with np.errstate(all="ignore"):
        return posterior.quantiles(cells, measure, options.get("prior", default), [0.0], options.get("floor", 0))[0]


def _above(default: Sequence[float], cells: Floats, measure: str, null: float, **options: Any) -> Floats:
    return posterior.above(cells, measure, options.get("prior", default), null, options.get("floor", 0))


def _cost(measure: str, size: float, options: Mapping[str, Any]) -> float:
    if options.get("floor"):
        return 800
    return 25 if measure in CONTRASTS else 90


def _posterior(default: Sequence[float]) -> Posterior:
    """Describe the posterior's median and its mass above the null, under `default` unless a prior is given."""
    return Posterior(partial(_median, default), partial(_above, default))


def _with_notes(lower: Floats, upper: Floats, cells: Floats, measure: str, floor: float) -> Limits:
    """Attach notes to the limits of the tables in which the prior or the floor has much influence."""
    a, b, c, d = cells.T
    notes = {"A group is empty, so its risk comes from the prior alone.": (a + b == 0) | (c + d == 0)}
    if measure in ("rr", "or"):
        empty = (a == 0) | (c == 0) | ((measure == "or") & ((b == 0) | (d == 0)))
        notes["With an empty cell, the prior largely sets the limit on that side."] = empty
    if floor:
        raised = f"Posterior counts below {floor:g} were raised to it, which lowers coverage of large effects."
        notes[raised] = np.ones(len(cells), bool)
    return Limits(lower, upper, notes)


@register(
    TABLES,
    "bayes",
    TABLE_MEASURES,
    "Equal-tailed, with your Dirichlet prior on the cells a, b, c, d",
    cite("Agresti and Min 2005"),
    wording="from equal tails of the posterior under a Dirichlet prior on the four cells",
    options=[PRIOR, FLOOR],
    posterior=_posterior(UNIFORM),
    cost=_cost,
    needs=PRIOR,
)
def bayes(cells: Floats, measure: str, tail: float, *, prior: Sequence[float] = UNIFORM, floor: float = 0.0) -> Limits:
    """Return the `tail` and 1 - `tail` quantiles of the measure under Dirichlet(cells + prior)."""
    lower, upper = posterior.quantiles(cells, measure, prior, [-critical(tail), critical(tail)], floor)
    return _with_notes(np.minimum(lower, upper), upper, cells, measure, floor)


@register(
    TABLES,
    "bayes-uniform",
    TABLE_MEASURES,
    "Equal-tailed, with a Dirichlet prior of 1 in each cell",
    cite("Park, Kim and Lee 2012", "Pirikahu et al. 2016"),
    wording="from equal tails of the posterior under a uniform Dirichlet prior, of 1 in each cell",
    options=[FLOOR],
    posterior=_posterior(UNIFORM),
    cost=_cost,
)
def bayes_uniform(cells: Floats, measure: str, tail: float, *, floor: float = 0.0) -> Limits:
    """Return equal-tailed limits under the prior Dirichlet(1, 1, 1, 1) (Park, Kim and Lee 2012)."""
    return bayes(cells, measure, tail, prior=UNIFORM, floor=floor)


@register(
    TABLES,
    "bayes-jeffreys",
    TABLE_MEASURES,
    "Equal-tailed, with a Dirichlet prior of 0.5 in each cell",
    cite("Agresti and Min 2005"),
    wording="from equal tails of the posterior under Jeffreys' prior, of 0.5 in each cell",
    aliases=["jeffreys"],
    options=[FLOOR],
    posterior=_posterior(JEFFREYS),
    cost=_cost,
    use="For a credible interval, without a prior of your own.",
)
def bayes_jeffreys(cells: Floats, measure: str, tail: float, *, floor: float = 0.0) -> Limits:
    """Return equal-tailed limits under the prior Dirichlet(0.5, 0.5, 0.5, 0.5) (Agresti and Min 2005)."""
    return bayes(cells, measure, tail, prior=JEFFREYS, floor=floor)


@register(
    TABLES,
    "bayes-adjusted",
    TABLE_MEASURES,
    "Each limit under a prior tilted outwards by kappa; median and probability under Jeffreys' prior",
    calibration.SOURCES,
    wording=calibration.ADJUSTED,
    options=[KAPPA, FLOOR],
    posterior=_posterior(JEFFREYS),
    cost=_cost,
)
def bayes_adjusted(cells: Floats, measure: str, tail: float, *, kappa: float = 0.25, floor: float = 0.0) -> Limits:
    """Return Shi's (2020) limits, each of which has its own Dirichlet prior.

    With k for `kappa`, the lower limit is the `tail` quantile under the prior (k, 1 - k, 1 - k, k). The upper is the
    1 - `tail` quantile under (1 - k, k, k, 1 - k).
    """
    downward = [kappa, 1 - kappa, 1 - kappa, kappa]
    upward = [1 - kappa, kappa, kappa, 1 - kappa]
    (lower,) = posterior.quantiles(cells, measure, downward, [-critical(tail)], floor)
    (upper,) = posterior.quantiles(cells, measure, upward, [critical(tail)], floor)
    return _with_notes(np.minimum(lower, upper), upper, cells, measure, floor)


def _spaces(cells: Floats, measure: str) -> tuple[Floats, Callable[..., Binomials]]:
    """Return each table's sizes, and a maker of their sample space: a cross-section for par, otherwise two groups."""
    if measure == "par":
        return cells.sum(axis=1, keepdims=True), partial(Binomials, n2=None)
    a, b, c, d = cells.T
    return np.column_stack([a + b, c + d]), Binomials


def _kappas(cells: Floats, measure: str, tail: float, regions: int = _REGIONS) -> dict[str, list[float]]:
    return calibration.kappas_used(bayes_adjusted, *_spaces(cells, measure), measure, tail, regions)


@register(
    TABLES,
    "bayes-calibrated",
    [*CONTRASTS, "par"],
    calibration.ABOUT,
    calibration.SOURCES,
    wording=calibration.CALIBRATED,
    chosen_options=_kappas,
    options=[REGIONS],
    posterior=_posterior(JEFFREYS),
    cost=lambda measure, size, options: 1500 if measure == "par" else 300,
    max_group=calibration.MAX_GROUP,
    fixes_groups=True,
    solves_design=True,
)
def bayes_calibrated(cells: Floats, measure: str, tail: float, *, regions: int = _REGIONS) -> Limits:
    """Return the limits of `bayes_adjusted` at the kappa that `common/kappa.py` finds for each table's sizes."""
    return calibration.calibrated_limits(bayes_adjusted, cells, *_spaces(cells, measure), measure, tail, regions)
