"""Limits and tests for the odds of a binomial share. A row of `counts` is the events and the non-events.

They serve one proportion, the discordant pairs of a matched study, and the split of events between two groups.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.checks import Floats
from ...numerics.compiling.threads import map_rows
from ...numerics.credible.quantiles import logit_quantiles, logit_tails
from .normal import critical, normal_tails

# A lower limit is a quantile of the even mixture of two betas, whose shapes are the counts plus these.
EXACT, MID_P = (0, 1, 0, 1), (0, 1, 1, 0)


def _shapes(counts: Floats, added: Sequence[float] | Floats) -> Floats:
    return np.maximum(np.tile(counts, 2) + added, 1e-100)


def logit_quantile(counts: Floats, added: Sequence[float] | Floats, z: float) -> Floats:
    """Of that mixture, at the normal score z."""
    if np.ndim(added) > 1:
        return map_rows(logit_quantiles, _shapes(counts, added), 1, z)[0]
    distinct, which = np.unique(counts[:, 0] + 1j * counts[:, 1], return_inverse=True)  # many tables share a group
    return map_rows(logit_quantiles, _shapes(np.column_stack([distinct.real, distinct.imag]), added), 1, z)[0][which]


def tails_at(counts: Floats, added: Sequence[float] | Floats, logit: Floats | float) -> Floats:
    """Its probabilities below and above a logit."""
    return map_rows(logit_tails, np.column_stack([_shapes(counts, added), np.broadcast_to(logit, len(counts))]), 2)


def mirrored_logits(counts: Floats, added: Sequence[float], tail: float) -> tuple[Floats, Floats]:
    """The upper limit is the lower one of the non-events. Either is the end of the range when its count is 0."""
    lower = logit_quantile(counts, added, -critical(tail))
    upper = -logit_quantile(counts[:, ::-1], added, -critical(tail))
    return np.where(counts[:, 0] > 0, lower, -np.inf), np.where(counts[:, 1] > 0, upper, np.inf)


def mirrored_tails(counts: Floats, added: Sequence[float], logit: Floats | float) -> tuple[Floats, Floats]:
    """The tests that those limits invert."""
    return tails_at(counts, added, logit)[0], tails_at(counts[:, ::-1], added, -logit)[0]


def exact_odds(counts: Floats, added: Sequence[float], tail: float) -> Floats:
    """Those limits as odds; undefined without any trial."""
    return np.where(counts.any(axis=1), np.exp(mirrored_logits(counts, added, tail)), np.nan)


def score_odds(counts: Floats, tail: float, skewed: bool, factor: Floats | float = 1.0) -> Floats:
    """Wilson's limits as odds; or, if `skewed`, Laud's (2017), with the variance multiplied by `factor`.

    The correction moves `shift` events to the other side. The odds o then solve (u - v o)^2 = w o.
    """
    z = critical(tail)
    shift = (z * z - 1) / (6 * factor) if skewed else 0.0

    def lower(x: Floats, rest: Floats) -> Floats:
        u, v, w = x - shift, rest - shift, z * z * factor * (x + rest)
        odds = 2 * u * u / (2 * u * v + w + np.sqrt(w * w + 4 * w * u * v))
        return np.where((x == 0) | (u <= 0), 0.0, odds)

    x, rest = counts.T
    return np.where((x + rest > 0) & np.isfinite(factor), [lower(x, rest), 1 / lower(rest, x)], np.nan)


def score_tails(
    counts: Floats, odds: Floats | float, skewed: bool, factor: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """The test that those limits invert."""
    (x, rest), p, q = counts.T, odds / (1 + odds), 1 / (1 + odds)
    sd = np.sqrt(factor * (x + rest) * p * q)
    value = np.where(np.isfinite(factor), (x * q - rest * p) / sd, np.nan)
    if not skewed:
        return normal_tails(value)
    skew = (q - p) / (factor * sd)
    shifted = value + skew / 6
    square = 1 + 2 * skew * shifted / 3  # z solves z + (z^2 - 1) skew / 6 = value
    greater, less = normal_tails(np.where(square < 0, value * np.inf, 2 * shifted / (1 + np.sqrt(square))))
    return np.where(x == 0, 1.0, greater), np.where(rest == 0, 1.0, less)  # on those sides there is no limit
