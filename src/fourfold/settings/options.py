"""The options of methods. Each method's own file says how its option is checked and reported."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

from .spelling import Setting

_option = partial(Setting, group="Options of methods")

SEED = _option("seed", "whole", "The seed of the bootstrap and of standardized intervals.", "Seed")
PRIOR = _option(
    "prior", "numbers", "Prior counts for the method bayes: one for each cell, as 1,1,1,1, or one for all.", "Prior"
)
KAPPA = _option("kappa", "number", "The tilt of bayes-adjusted, 0.25 unless given.", "Kappa")
REGIONS = _option(
    "regions", "whole", "The regions of bayes-calibrated: 5, or 10 for a proportion, unless given.", "Regions"
)
ZERO_ADD = _option("zero_add", "number", "A count, such as 0.5, to use in place of no events.", "In place of 0")
ZERO_UNBOUNDED = _option(
    "zero_unbounded",
    "switch",
    "Let agresti give the whole range when a cell is empty.",
    "Give the whole range when a cell is empty",
)
DRAWS = _option(
    "draws", "number", "The bootstrap's resamples, 10000 unless given. For par, inf sums over all of them.", "Resamples"
)
FLOOR = _option("floor", "number", "Raise any smaller posterior count to this.", "Least posterior count")
GAMMA = _option("gamma", "number", "Berger and Boos's restriction for santner-snell, such as 0.001.", "Gamma")
ADJUST = _option(
    "adjust",
    "text",
    "The adjustment for random effects. hk is Hartung and Knapp's, and hk-floor is never narrower than none.",
    "Adjustment",
    choices={"none": "None", "hk": "Hartung-Knapp", "hk-floor": "Modified Hartung-Knapp"},
)
WEIGHTS = _option(
    "weights",
    "text",
    "The strata's weights in a score interval for rd, mantel-haenszel unless given.",
    "Weights of the strata",
    choices={"mantel-haenszel": "Mantel-Haenszel", "size": "By size"},
)

OPTIONS = {
    "tables": [SEED, PRIOR, KAPPA, REGIONS, ZERO_ADD, ZERO_UNBOUNDED, DRAWS, FLOOR, GAMMA],
    "strata": [SEED, PRIOR, ADJUST, WEIGHTS],
    "pairs": [PRIOR],
    "proportions": [PRIOR, KAPPA, REGIONS],
}
"""The options that the methods of each kind of data take. A test holds this to the registry."""


def options_of(*kinds: str, without: Collection[Setting] = ()) -> list[Setting]:
    return [option for option in dict.fromkeys(x for kind in kinds for x in OPTIONS[kind]) if option not in without]
