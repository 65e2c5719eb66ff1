"""A Poisson count is a binomial one among very many trials, and a gamma is a beta with a very large second shape.

With 10^30 trials, the two agree to 1e-18 for every count allowed, so the kernels for betas serve gammas too.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ..common.odds import logit_quantile

TRIALS = 1e30
JEFFREYS = (0.5,) * 4


def among_trials(events: Floats) -> Floats:
    """Make rows of events and non-events, whose odds are the Poisson mean over `TRIALS`."""
    return np.column_stack([events, np.full(len(events), TRIALS)])


def jeffreys_quantile(events: Floats, z: float) -> Floats:
    """Return the quantile of Gamma(events + 1/2) at the normal score z, solving each distinct count once."""
    distinct, which = np.unique(events, return_inverse=True)
    return TRIALS * np.exp(logit_quantile(among_trials(distinct), JEFFREYS, z))[which]
