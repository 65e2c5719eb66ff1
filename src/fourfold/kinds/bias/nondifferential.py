"""This module fits one sensitivity and one specificity to both cases and controls (Morrissey and Spiegelman 1999).

In an arm with the true prevalence p, a validated subject is X+E+, X+E-, X-E+ or X-E- with the probabilities

    p se,    (1 - p) (1 - sp),    p (1 - se),    (1 - p) sp.

An unvalidated subject is X+ with the sum of the first two, and X- with the sum of the last two. The fit maximizes
sum n log(probability) over the logits of the two arms' p, of se and of sp. The log odds ratio is the difference between
the first two logits. The counts n have the axes [row, arm, cell], with the six cells as in `internal.py`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.checks import Floats

# The rows are p, se and sp, and the columns are the cells X+E+, X+E-, X-E+ and X-E-. An entry of _FOR is the power of
# the parameter in the cell's probability, and an entry of _AGAINST is the power of its complement.
_FOR = np.array([[1, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]], float)
_AGAINST = np.array([[0, 1, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]], float)
_LARGEST_LOGIT = 40.0

# The four logits are the prevalence in cases, the prevalence in controls, and then these two.
_SENSITIVITY = 2
_SPECIFICITY = 3


class NondifferentialFit(NamedTuple):
    """Each field of the fit has one entry for each row of counts."""

    log_odds_ratio: Floats
    error: Floats
    statistic: Floats
    """The likelihood-ratio statistic for differential error has 2 degrees of freedom."""
    probabilities: Floats
    """The columns are the fitted prevalences in cases and in controls, the sensitivity and the specificity."""


def _model(logits: Floats) -> tuple[Floats, Floats]:
    """Return the six cells' probabilities as [row, arm, cell], and the gradients of their logs on a further axis.

    A parameter p that enters a cell as p^yes q^no adds yes q - no p to the derivative of its log by logit p.
    """
    p = 1 / (1 + np.exp(-logits))
    q = 1 / (1 + np.exp(logits))
    joint = np.ones((len(p), 2, 4))
    gradient = np.zeros((len(p), 2, 4, 4))
    for arm in range(2):
        for j, yes, no in zip((arm, _SENSITIVITY, _SPECIFICITY), _FOR, _AGAINST):
            joint[:, arm] *= p[:, j, None] ** yes * q[:, j, None] ** no
            gradient[:, arm, :, j] = yes * q[:, j, None] - no * p[:, j, None]
    margin = joint[..., ::2] + joint[..., 1::2]  # X+ and X-
    weighted = gradient * joint[..., None]
    margin_gradient = (weighted[:, :, ::2] + weighted[:, :, 1::2]) / margin[..., None]
    return np.concatenate([margin, joint], axis=2), np.concatenate([margin_gradient, gradient], axis=2)


def _log_likelihood(n: Floats, probability: Floats) -> Floats:
    """Return sum n log(probability) for each row, to which an empty cell adds nothing."""
    return np.where(n > 0, n * np.log(probability), 0).sum(axis=(1, 2))


def _score_and_information(n: Floats, logits: Floats) -> tuple[Floats, Floats]:
    """Return the score sum n g and the expected information sum E(n) g g', with g the gradient of a log probability.

    The expected counts E(n) are conditional on how many subjects of each arm were validated.
    """
    probability, gradient = _model(logits)
    unvalidated = n[..., :2].sum(axis=-1)
    validated = n[..., 2:].sum(axis=-1)
    sizes = np.repeat(np.stack([unvalidated, validated], axis=-1), [2, 4], axis=-1)
    information = np.einsum("rac,raci,racj->rij", sizes * probability, gradient, gradient)
    diagonal = np.einsum("rii->ri", information)
    diagonal += 1e-13 * diagonal + 1e-200  # keeps a parameter that the data do not identify solvable
    return np.einsum("rac,raci->ri", n, gradient), information


def _maximize(n: Floats, logits: Floats) -> tuple[Floats, Floats]:
    """Maximize every row's likelihood at once by Fisher scoring, and return the logits and the log likelihoods.

    Each row's step is halved until it raises that row's likelihood. A row drops out when it no longer gains. A logit
    that has reached `_LARGEST_LOGIT`, and would go further, is held there while the others move.
    """
    best = _log_likelihood(n, _model(logits)[0])
    active = np.arange(len(n))
    for _ in range(300):
        score, information = _score_and_information(n[active], logits[active])
        held = (np.abs(logits[active]) >= _LARGEST_LOGIT) & (score * logits[active] > 0)
        information = np.where(held[:, :, None] | held[:, None, :], np.eye(4), information)
        step = np.linalg.solve(information, np.where(held, 0, score)[..., None])[..., 0]
        gain = np.zeros(len(active))
        trying = np.arange(len(active))  # places in `active`
        for halving in range(40):
            rows = active[trying]
            move = np.clip(step[trying] / 2**halving, -2, 2)
            trial = np.clip(logits[rows] + move, -_LARGEST_LOGIT, _LARGEST_LOGIT)
            value = _log_likelihood(n[rows], _model(trial)[0])
            better = value > best[rows]
            gain[trying[better]] = (value - best[rows])[better]
            logits[rows[better]] = trial[better]
            best[rows[better]] = value[better]
            trying = trying[~better]
            if not len(trying):
                break
        active = active[gain > 1e-13]
        if not len(active):
            break
    return logits, best


def _highest_maximum(n: Floats) -> tuple[Floats, Floats]:
    """Maximize from three starts and keep the best, because the likelihood can have more than one peak.

    The starts take the error rates of the validated cases, those of the validated controls, and their mean.
    """
    padded = n[..., 2:] + 0.5
    observed = np.log((padded @ _FOR.T) / (padded @ _AGAINST.T))  # [row, arm, logit of p, se or sp]
    prevalences = observed[:, :, 0]
    rates = observed[:, :, 1:]
    starts = [np.column_stack([prevalences, start]) for start in (rates[:, 0], rates[:, 1], rates.mean(axis=1))]
    logits, values = _maximize(np.tile(n, (3, 1, 1)), np.vstack(starts))
    best_start = values.reshape(3, -1).argmax(axis=0)
    which = best_start * len(n) + np.arange(len(n))
    return logits[which], values[which]


def _differential_log_likelihood(n: Floats) -> Floats:
    """Return the greatest log likelihood when each arm has its own error rates.

    That maximum has a closed form: P(X) is the share among all the subjects, and P(E | X) that among the validated.
    """
    apparent = n[..., :2] + n[..., 2::2] + n[..., 3::2]
    validated = n[..., 2::2] + n[..., 3::2]
    margin = apparent / apparent.sum(axis=-1, keepdims=True)
    joint = np.repeat(margin / validated, 2, axis=-1) * n[..., 2:]
    return _log_likelihood(n, np.concatenate([margin, joint], axis=-1))


def fit_nondifferential(rows: Floats) -> NondifferentialFit:
    """Fit the model to each row of twelve counts, and test it against error rates that differ between the arms.

    With c = (1, -1, 0, 0) and the expected information I, the log odds ratio has the variance c' I^-1 c. The estimate
    is NaN where nobody was validated, or where that variance shows that the data do not identify it.
    """
    n = rows.reshape(-1, 2, 6)
    with np.errstate(all="ignore"):
        logits, log_likelihood = _highest_maximum(n)
        contrast = np.array([1.0, -1, 0, 0])
        _, information = _score_and_information(n, logits)
        variance = np.linalg.solve(information, contrast) @ contrast
        has_validation = n[..., 2:].sum(axis=(1, 2)) > 0
        is_identified = has_validation & (variance > 0) & (variance < 1e4)
        return NondifferentialFit(
            log_odds_ratio=np.where(is_identified, logits @ contrast, np.nan),
            error=np.sqrt(variance),
            statistic=np.maximum(2 * (_differential_log_likelihood(n) - log_likelihood), 0),
            probabilities=1 / (1 + np.exp(-logits)),
        )
