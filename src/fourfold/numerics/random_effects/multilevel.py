"""The log density of a two-level binomial model, and its gradient.

Three logits in each group are each normal about a mean of their own. A position holds the three means,
the three log standard deviations, then one innovation for each logit and group. A logit is its normal
approximation given the group's data plus the innovation times that approximation's spread, so that the
posterior has no funnel whether groups are large (where centring suits) or small (where it does not).

`data` is from `with_guesses`. The logits are those of (a + b) / n, of c / (c + d), and the
difference between that of a / (a + b) and the latter. A row of `priors` is the centre and scale of the
normal prior of a mean, and the scale of the half-normal prior of a standard deviation.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import compiled_entry, kernel


def with_guesses(cells: Floats) -> Floats:
    """Rows (a, b, c, d) followed by a rough value of each binomial's logit, then by each one's information."""
    a, b, c, d = cells.T
    x, rest = np.array([a + b, a, c]), np.array([c + d, b, d])
    return np.vstack(
        [cells.T, np.log((x + 0.5) / (rest + 0.5)), (x + 0.25) * (rest + 0.25) / (x + rest + 0.5)]
    ).T.copy()


@kernel
def _standard(mean: float, sd: float, z: float, guess: float, information: float) -> float:
    """(logit - mean) / sd for the innovation z."""
    k = 1.0 + sd * sd * information
    return sd * information * (guess - mean) / k + z / math.sqrt(k)


@kernel
def _binomial(x: float, rest: float, logit: float) -> tuple[float, float]:
    """The log likelihood and its slope."""
    small = math.exp(-abs(logit))
    likely, unlikely, sign = (x, rest, 1.0) if logit > 0.0 else (rest, x, -1.0)
    return -(x + rest) * math.log1p(small) - unlikely * abs(logit), sign * (likely * small - unlikely) / (1.0 + small)


@compiled_entry
def log_density(position: Floats, data: Floats, priors: Floats, out: Floats) -> None:
    """Write the gradient, then the logits in the order of the innovations, and last the log density."""
    groups, size, total = len(data), len(position), 0.0
    sds = math.exp(position[3]), math.exp(position[4]), math.exp(position[5])
    for j in range(3):
        u, v = (position[j] - priors[j, 0]) / priors[j, 1], sds[j] / priors[j, 2]
        total += position[3 + j] - 0.5 * (u * u + v * v)
        out[j], out[3 + j] = -u / priors[j, 1], 1.0 - v * v
    for g in range(groups):
        a, b, c, d = data[g, 0], data[g, 1], data[g, 2], data[g, 3]
        z = position[6 + g], position[6 + groups + g], position[6 + 2 * groups + g]
        y0, y1, y2, i0, i1, i2 = data[g, 4], data[g, 5], data[g, 6], data[g, 7], data[g, 8], data[g, 9]
        share = i1 / (i1 + i2)
        r2 = _standard(position[2], sds[2], z[2], y1 - y2, share * i2)
        difference = position[2] + sds[2] * r2
        guesses, informations = (y0, y2 + share * (y1 - difference - y2), y1 - y2), (i0, i1 + i2, share * i2)
        r0 = _standard(position[0], sds[0], z[0], y0, i0)
        r1 = _standard(position[1], sds[1], z[1], guesses[1], informations[1])
        r, logits = (r0, r1, r2), (position[0] + sds[0] * r0, position[1] + sds[1] * r1, difference)
        l0, g0 = _binomial(a + b, c + d, logits[0])
        l1, g1 = _binomial(a, b, logits[1] + difference)
        l2, g2 = _binomial(c, d, logits[1])
        total += l0 + l1 + l2
        through_guess, stretch = 0.0, 1.0
        slopes = g0, g1 + g2, g1
        for j in range(3):
            slope = slopes[j]
            if j == 2:  # the log odds ratio also moves the baseline's guess
                slope -= share * through_guess
            sd, k = sds[j], 1.0 + sds[j] * sds[j] * informations[j]
            pull, by_r = sd * informations[j] / k, slope * sd - r[j]
            through_guess = by_r * pull
            total, stretch = total - 0.5 * r[j] * r[j], stretch * k
            out[j] += slope - through_guess
            by_sd = pull * (guesses[j] - position[j]) * (2.0 - k) / k - z[j] * (k - 1.0) / (k * math.sqrt(k))
            out[3 + j] += slope * sd * r[j] + by_r * by_sd - (k - 1.0) / k
            out[6 + j * groups + g], out[size + j * groups + g] = by_r / math.sqrt(k), logits[j]
        total -= 0.5 * math.log(stretch)
    out[-1] = total
