"""These kernels give the log posterior density of a two-level binomial model (Saari 2024), and its gradient.

Each group has cells (a, b, c, d) and three parameters on the logit scale:

    share       a + b ~ Binomial(a + b + c + d, logistic(share))
    baseline    c ~ Binomial(c + d, logistic(baseline))
    effect      a ~ Binomial(a + b, logistic(baseline + effect))

Across groups, each parameter is Normal(mu, sigma^2). Each mu has a normal prior, and each sigma a half-normal one.

The sampler does not move a group's parameter theta itself, because the posterior would then have a funnel where groups
are small. If the group's data alone give the guess y with the information I, theta is roughly normal with the mean
mu + sigma^2 I (y - mu) / k and the variance sigma^2 / k, where k = 1 + sigma^2 I. The sampler moves theta's standard
score z in that approximation, which is nearly standard normal for large and small groups alike. So

    theta = mu + sigma r,    r = sigma I (y - mu) / k + z / sqrt(k),

and, with the Jacobian, theta adds -r^2 / 2 - log(k) / 2 to the log density.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import compiled_entry, kernel
from ..tools.restricted import cells_at

# The three parameters always come in this order.
_SHARE = 0
_BASELINE = 1
_EFFECT = 2

# A position holds each mu, then each log sigma, then each parameter's z for every group. The blocks start here.
_LOG_SIGMA = 3
_Z = 6

# A row of `data` holds the four cells, then blocks of three that start here.
_LOGITS = 4
_INFORMATIONS = 7

# A row of `priors` describes one parameter, in these columns.
_MU_CENTRE = 0
_MU_SCALE = 1
_SIGMA_SCALE = 2


def with_guesses(cells: Floats) -> Floats:
    """Extend each row (a, b, c, d) by three empirical logits, and then by the information in each.

    The logits are those of (a + b) / N, a / (a + b) and c / (c + d).
    """
    a, b, c, d = cells.T
    successes = np.array([a + b, a, c])
    failures = np.array([c + d, b, d])
    logits = np.log((successes + 0.5) / (failures + 0.5))
    informations = (successes + 0.25) * (failures + 0.25) / (successes + failures + 0.5)
    return np.ascontiguousarray(np.column_stack([cells, *logits, *informations]))


@kernel
def _three_at(data: Floats, row: int, start: int) -> tuple[float, float, float]:
    """Return a block of three numbers from one row."""
    return data[row, start], data[row, start + 1], data[row, start + 2]


@kernel
def _standard_score(mu: float, sigma: float, z: float, guess: float, information: float) -> float:
    """Return r = (theta - mu) / sigma for the sampler's coordinate z."""
    k = 1.0 + sigma * sigma * information
    return sigma * information * (guess - mu) / k + z / math.sqrt(k)


@kernel
def _binomial(successes: float, failures: float, logit: float) -> tuple[float, float]:
    """Return the log likelihood x log p + (n - x) log(1 - p), and its derivative x - n p in the logit.

    Both are written in the odds of the less likely outcome, exp(-|logit|), which cannot overflow.
    """
    odds = math.exp(-abs(logit))
    if logit > 0.0:
        likely = successes
        unlikely = failures
        sign = 1.0
    else:
        likely = failures
        unlikely = successes
        sign = -1.0
    log_likelihood = -(successes + failures) * math.log1p(odds) - unlikely * abs(logit)
    return log_likelihood, sign * (likely * odds - unlikely) / (1.0 + odds)


@compiled_entry
def log_density(position: Floats, data: Floats, priors: Floats, out: Floats) -> None:
    """Write the gradient at a position, then each theta in the order of the z, and last the log density.

    `data` comes from `with_guesses`. A name such as `d_r` holds the derivative of the log density in r.
    """
    groups = len(data)
    size = len(position)
    mu = position[_SHARE], position[_BASELINE], position[_EFFECT]
    sigma = (
        math.exp(position[_LOG_SIGMA + _SHARE]),
        math.exp(position[_LOG_SIGMA + _BASELINE]),
        math.exp(position[_LOG_SIGMA + _EFFECT]),
    )

    # The priors come first. The term log sigma is the Jacobian of sampling sigma on the log scale.
    total = 0.0
    for j in range(3):
        u = (mu[j] - priors[j, _MU_CENTRE]) / priors[j, _MU_SCALE]
        v = sigma[j] / priors[j, _SIGMA_SCALE]
        total += position[_LOG_SIGMA + j] - 0.5 * (u * u + v * v)
        out[j] = -u / priors[j, _MU_SCALE]
        out[_LOG_SIGMA + j] = 1.0 - v * v

    for g in range(groups):
        a, b, c, d = cells_at(data, g)
        share_logit, logit1, logit2 = _three_at(data, g, _LOGITS)
        share_information, information1, information2 = _three_at(data, g, _INFORMATIONS)
        z = position[_Z + g], position[_Z + groups + g], position[_Z + 2 * groups + g]

        # The effect is found first. Given it, both rows inform the baseline, and are weighted by their information.
        weight1 = information1 / (information1 + information2)
        information = share_information, information1 + information2, weight1 * information2
        r_effect = _standard_score(mu[_EFFECT], sigma[_EFFECT], z[_EFFECT], logit1 - logit2, information[_EFFECT])
        effect = mu[_EFFECT] + sigma[_EFFECT] * r_effect
        guess = share_logit, logit2 + weight1 * (logit1 - effect - logit2), logit1 - logit2
        r_share = _standard_score(mu[_SHARE], sigma[_SHARE], z[_SHARE], guess[_SHARE], information[_SHARE])
        share = mu[_SHARE] + sigma[_SHARE] * r_share
        r_baseline = _standard_score(
            mu[_BASELINE], sigma[_BASELINE], z[_BASELINE], guess[_BASELINE], information[_BASELINE]
        )
        baseline = mu[_BASELINE] + sigma[_BASELINE] * r_baseline
        r = r_share, r_baseline, r_effect
        theta = share, baseline, effect

        share_likelihood, share_slope = _binomial(a + b, c + d, share)
        likelihood1, slope1 = _binomial(a, b, baseline + effect)
        likelihood2, slope2 = _binomial(c, d, baseline)
        total += share_likelihood + likelihood1 + likelihood2
        slopes = share_slope, slope1 + slope2, slope1

        # The chain rule carries each slope in theta back to mu, log sigma and z.
        d_guess = 0.0
        product_of_k = 1.0
        for j in range(3):
            d_theta = slopes[j]
            if j == _EFFECT:  # the effect also moves the baseline's guess, whose derivative the last pass left
                d_theta -= weight1 * d_guess
            k = 1.0 + sigma[j] * sigma[j] * information[j]
            r_per_guess = sigma[j] * information[j] / k
            r_per_log_sigma = r_per_guess * (guess[j] - mu[j]) * (2.0 - k) / k - z[j] * (k - 1.0) / (k * math.sqrt(k))
            d_r = d_theta * sigma[j] - r[j]
            d_guess = d_r * r_per_guess
            total -= 0.5 * r[j] * r[j]
            product_of_k *= k
            out[j] += d_theta - d_guess
            out[_LOG_SIGMA + j] += d_theta * sigma[j] * r[j] + d_r * r_per_log_sigma - (k - 1.0) / k
            out[_Z + j * groups + g] = d_r / math.sqrt(k)
            out[size + j * groups + g] = theta[j]
        total -= 0.5 * math.log(product_of_k)
    out[-1] = total
