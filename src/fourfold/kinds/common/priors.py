"""Several kinds share these options, which set the prior of a credible interval or the seed of random draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...core import checks
from ...core.errors import FourfoldError
from ...core.options import Option
from ...settings import options as declared


def _prior(value: Any, default: Sequence[float]) -> tuple[float, ...]:
    """Check a prior, and return one shape for each cell. A single number serves for all the cells."""
    shapes = checks.numbers("prior", value).ravel()
    size = len(default)
    if len(shapes) not in (1, size) or not ((shapes > 0) & (shapes <= checks.MAX_CELL)).all():
        raise FourfoldError(
            f"prior must be {size} positive numbers up to 10^12, one for each cell, or one for all; not {value!r:.60}."
        )
    return tuple(shapes.tolist()) * (size // len(shapes))


def _kappa(value: Any, default: float) -> float:
    if not 0 < (kappa := checks.number("kappa", value)) <= 0.5:
        raise FourfoldError(f"kappa must be above 0 and at most 0.5, not {kappa:g}.")
    return kappa


SEED = Option(
    declared.SEED,
    lambda value, _: checks.whole("seed", value),
    wording="from the seed {}",
)
PRIOR = Option(
    declared.PRIOR,
    _prior,
    wording="with prior counts of {}",
)
KAPPA = Option(
    declared.KAPPA,
    _kappa,
    wording="with kappa = {}",
)
REGIONS = Option(
    declared.REGIONS,
    lambda value, _: checks.whole("regions", value, 1, 20),
    wording="in each of {} regions of a true probability",
)
