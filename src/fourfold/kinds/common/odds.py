"""These limits and tests are for the odds of a binomial proportion. A row of `counts` is (events, non-events).

They serve one proportion, the discordant pairs of a matched study, and the split of events between two groups.

For X ~ Binomial(n, p) and x events, P(X >= x) is the distribution function of Beta(x, n - x + 1) at p, and P(X > x)
is that of Beta(x + 1, n - x). So the exact, the mid-p and the credible lower limits are all quantiles of

    Beta(x + k1, n - x + k2) / 2 + Beta(x + k3, n - x + k4) / 2,

which is called the beta mixture here. The argument `added` is (k1, k2, k3, k4). A beta prior is given twice.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.checks import Floats
from ...numerics.compiling.threads import map_rows
from ...numerics.credible.quantiles import logit_quantiles, logit_tails
from .normal import critical, normal_tails

EXACT = (0, 1, 0, 1)
"""The beta mixture with these additions gives P(X >= x), as in Clopper and Pearson (1934)."""
MID_P = (0, 1, 1, 0)
"""The beta mixture with these additions gives P(X > x) + P(X = x) / 2, as in Lancaster (1961)."""


def _shapes(counts: Floats, added: Sequence[float] | Floats) -> Floats:
    """Return the four shapes of the beta mixture. A shape of 0, which is a point mass, is raised to a tiny number."""
    return np.maximum(np.tile(counts, 2) + added, 1e-100)


def logit_quantile(counts: Floats, added: Sequence[float] | Floats, z: float) -> Floats:
    """Return the logit of the beta mixture's quantile at the probability Phi(z). `added` may differ by row."""
    if np.ndim(added) > 1:
        return map_rows(logit_quantiles, _shapes(counts, added), 1, z)[0]
    # Many tables share a group, so each distinct row is solved once. Rows sort quickly as complex numbers.
    distinct, which = np.unique(counts[:, 0] + 1j * counts[:, 1], return_inverse=True)
    shapes = _shapes(np.column_stack([distinct.real, distinct.imag]), added)
    (quantiles,) = map_rows(logit_quantiles, shapes, 1, z)
    return quantiles[which]


def tails_at(counts: Floats, added: Sequence[float] | Floats, logit: Floats | float) -> Floats:
    """Return the beta mixture's probabilities below and above the proportion that has this `logit`."""
    return map_rows(logit_tails, np.column_stack([_shapes(counts, added), np.broadcast_to(logit, len(counts))]), 2)


def mirrored_logits(counts: Floats, added: Sequence[float], tail: float) -> tuple[Floats, Floats]:
    """Return limits for the log odds: the beta mixture's `tail` quantile, and minus the same for the non-events.

    The lower limit is minus infinity if there are no events, and the upper is infinity if there are no non-events.
    """
    lower = logit_quantile(counts, added, -critical(tail))
    upper = -logit_quantile(counts[:, ::-1], added, -critical(tail))
    return np.where(counts[:, 0] > 0, lower, -np.inf), np.where(counts[:, 1] > 0, upper, np.inf)


def mirrored_tails(counts: Floats, added: Sequence[float], logit: Floats | float) -> tuple[Floats, Floats]:
    """Return the p-values for log odds greater and less than `logit`, by the tests that `mirrored_logits` inverts."""
    return tails_at(counts, added, logit)[0], tails_at(counts[:, ::-1], added, -logit)[0]


def exact_odds(counts: Floats, added: Sequence[float], tail: float) -> Floats:
    """Return the limits of `mirrored_logits` as odds, or NaN if there are no trials."""
    return np.where(counts.any(axis=1), np.exp(mirrored_logits(counts, added, tail)), np.nan)


def score_odds(counts: Floats, tail: float, skewed: bool, factor: Floats | float = 1.0) -> Floats:
    """Return Wilson's (1927) limits as odds or, if `skewed`, Laud's (2017) limits corrected for skewness.

    With x events in n trials, q = 1 - p, and F the `factor` on the variance, the lower limit p solves

        (x - n p) - j (q - p) = z sqrt(F n p q),   where j = (z^2 - 1) / (6 F), or 0 for Wilson's.

    Put u = x - j, v = n - x - j and w = z^2 F n. Dividing by q and squaring gives (u - v o)^2 = w o in the odds
    o = p / q. Its smaller root is taken as 2 u^2 / (2 u v + w + sqrt(w^2 + 4 w u v)), in which nothing cancels.
    The upper limit is the reciprocal of the lower limit of the non-events.
    """
    z = critical(tail)
    j = (z * z - 1) / (6 * factor) if skewed else 0.0

    def lower(x: Floats, rest: Floats) -> Floats:
        u = x - j
        v = rest - j
        w = z * z * factor * (x + rest)
        odds = 2 * u * u / (2 * u * v + w + np.sqrt(w * w + 4 * w * u * v))
        return np.where((x == 0) | (u <= 0), 0.0, odds)

    x, rest = counts.T
    return np.where((x + rest > 0) & np.isfinite(factor), [lower(x, rest), 1 / lower(rest, x)], np.nan)


def score_tails(
    counts: Floats, odds: Floats | float, skewed: bool, factor: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Return the p-values for odds greater and less than `odds`, by the test that `score_odds` inverts.

    The score is T = (x - n p) / sd, with sd = sqrt(F n p q) and x - n p = x q - (n - x) p. If `skewed`, the normal
    deviate z solves z + (z^2 - 1) g / 6 = T, with the skewness g = (q - p) / (F sd) (Laud 2017). With s = T + g / 6,
    the root is taken as 2 s / (1 + sqrt(1 + 2 g s / 3)), which holds at g = 0 too. If there is no root, z is infinite.
    """
    x, rest = counts.T
    p = odds / (1 + odds)
    q = 1 / (1 + odds)
    sd = np.sqrt(factor * (x + rest) * p * q)
    score = np.where(np.isfinite(factor), (x * q - rest * p) / sd, np.nan)
    if not skewed:
        return normal_tails(score)
    skewness = (q - p) / (factor * sd)
    s = score + skewness / 6
    discriminant = 1 + 2 * skewness * s / 3
    z = np.where(discriminant < 0, score * np.inf, 2 * s / (1 + np.sqrt(discriminant)))
    greater, less = normal_tails(z)
    return np.where(x == 0, 1.0, greater), np.where(rest == 0, 1.0, less)  # a count of 0 rejects nothing on its side
