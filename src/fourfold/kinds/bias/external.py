"""This module corrects an odds ratio by the matrix method, with error rates that are known or from another study.

In each arm, the apparent prevalence w gives the true prevalence p = (w + sp - 1) / (se + sp - 1) (Barron 1977). The log
odds ratio is logit p in cases less logit p in controls. Its variance is by the delta method, with a binomial variance
for each of w, se and sp (Greenland 1988).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.kinds import Kind, Observed
from ...core.methods import Estimator, Limits
from ...core.registry import register, register_kind
from ..common.normal import critical, normal_limits, too_narrow, wald_tails, wilson_lower
from ..common.references import cite
from ..tables.measures import MEASURES, value_of
from ..tables.wald import centre_and_error
from .internal import ARMS, NAIVE, PARAMETERS
from .mechanisms import check_rates, true_counts

# A row has the four counts, five numbers for the sensitivity, and five for the specificity. The five are the value and
# the size in cases, the value and the size in controls, and 1 if the arms share the rate.
_COUNTS = slice(0, 4)
_SENSITIVITY = slice(4, 9)
_SPECIFICITY = slice(9, 14)
_VALUE_COLUMNS = [4, 6, 9, 11]
_SIZE_COLUMNS = [5, 7, 10, 12]
_SHARED_COLUMNS = [8, 13]

_PREVALENCE = PARAMETERS.index("prevalence")


@dataclass(frozen=True, eq=False)
class ErrorRate:
    """An error rate is a sensitivity or a specificity, with the size of the study that measured it."""

    value: float
    size: int = 0
    """The rate was measured in this many subjects. A size of 0 means that it is taken as known."""

    @property
    def variance(self) -> float:
        """Return p (1 - p) / size. A rate of 0 or 1 is moved half a subject inside, so as not to claim certainty."""
        if not self.size:
            return 0.0
        p = min(max(self.value, 0.5 / self.size), 1 - 0.5 / self.size)
        return p * (1 - p) / self.size


def _rate(name: str, value: Any) -> ErrorRate:
    """Read a rate from a number, from text such as "45/50", or from a pair of counts (correct, total)."""
    if isinstance(value, str):
        try:
            value = [float(part) for part in value.split("/")] if "/" in value else float(value)
        except ValueError:
            raise FourfoldError(
                f"{name} must be a number such as 0.9 or counts such as 45/50, not '{value}'."
            ) from None
    if np.ndim(value) == 0:
        return ErrorRate(float(checks.probabilities(name, value)))
    pair = checks.numbers(name, value)
    if pair.shape != (2,) or (pair != np.floor(pair)).any() or not 0 <= pair[0] <= pair[1] > 0:
        raise FourfoldError(
            f"{name} as counts is (correct, total), such as 45/50. For a value in each group, "
            "give it twice; or in Python, give {'cases': ..., 'controls': ...}."
        )
    return ErrorRate(pair[0] / pair[1], checks.whole(name, pair[1], 1, checks.MAX_CELL))


def parse_rates(name: str, value: Any) -> tuple[ErrorRate, ErrorRate]:
    """Read the rate in cases and the rate in controls, which are the same object if the arms share it."""
    if not isinstance(value, Mapping):
        shared = _rate(name, value)
        return shared, shared
    if set(value) != set(ARMS):
        raise FourfoldError(f"{name} by group needs exactly the keys 'cases' and 'controls'.")
    return _rate(name, value["cases"]), _rate(name, value["controls"])


@dataclass(frozen=True, eq=False)
class ExternallyValidated:
    """A study whose error rates come from outside has fourteen numbers along the last axis.

    First come X+ and X- of the cases and of the controls. Then the sensitivity, and after it the specificity, has its
    value and its size in each arm, and a flag for whether the arms share it.
    """

    numbers: Floats

    @classmethod
    def of(
        cls, counts: Floats, sensitivity: tuple[ErrorRate, ErrorRate], specificity: tuple[ErrorRate, ErrorRate]
    ) -> ExternallyValidated:
        """Check that the rates can have given the counts, and pack them all into one row."""
        for arm, (x, rest), se, sp in zip(ARMS, counts, sensitivity, specificity):
            check_rates(arm, "exposed", x, rest, se.value, sp.value)
        rates = [[x.value, x.size, y.value, y.size, x is y] for x, y in (sensitivity, specificity)]
        return cls(np.concatenate([counts.ravel(), *rates]))


def parts_of_row(row: Floats) -> tuple[Floats, tuple[ErrorRate, ErrorRate], tuple[ErrorRate, ErrorRate]]:
    """Unpack a row into the counts by arm, the two sensitivities and the two specificities."""

    def pair(numbers: Floats) -> tuple[ErrorRate, ErrorRate]:
        value1, size1, value2, size2, is_shared = numbers
        in_cases = ErrorRate(value1, int(size1))
        if is_shared:
            return in_cases, in_cases
        return in_cases, ErrorRate(value2, int(size2))

    return row[_COUNTS].reshape(2, 2), pair(row[_SENSITIVITY]), pair(row[_SPECIFICITY])


class MatrixCorrection(NamedTuple):
    """The matrix method gives a log odds ratio, its standard error, and each arm's `PARAMETERS`."""

    log_odds_ratio: float
    error: float
    parameters: Floats
    """The axes are [arm, parameter, (estimate, lower, upper)]."""


def correct(row: Floats, tail: float = 0.025) -> MatrixCorrection:
    """Apply the matrix correction to one row, with the delta method's variance (Barron 1977; Greenland 1988).

    A function f of the independent rates r has the variance sum (df / dr)^2 Var r. The derivative is found by a complex
    step, as Im f(r + i h) / h for a tiny h, which is exact to rounding. A rate that the arms share is one r, and so
    moves both arms at once. The three rates that were observed get Wilson's limits, and the other parameters get
    delta-method limits on the logit scale.
    """
    counts, sensitivity, specificity = parts_of_row(row)
    apparent = [ErrorRate(x / (x + rest), int(x + rest)) for x, rest in counts]

    def logits(rates: Mapping[ErrorRate, complex]) -> Any:
        """Return the logits of `PARAMETERS` as [arm, parameter], for the given value of each rate."""
        w, se, sp = (np.array([rates[rate] for rate in pair]) for pair in (apparent, sensitivity, specificity))
        p, q = true_counts(w, 1 - w, se, sp)
        ppv_odds = se * p / ((1 - sp) * q)
        npv_odds = sp * q / ((1 - se) * p)
        return np.log([w / (1 - w), p / q, se / (1 - se), sp / (1 - sp), ppv_odds, npv_odds]).T

    values = {rate: rate.value for rate in (*apparent, *sensitivity, *specificity)}
    with np.errstate(all="ignore"):
        centre = logits(values)
        # Each change is a derivative times the rate's standard error. The axes are [rate, arm, parameter].
        changes = np.array(
            [logits({**values, rate: rate.value + 1e-30j}).imag * 1e30 * rate.variance**0.5 for rate in values]
        )
        half = critical(tail) * np.sqrt((changes**2).sum(axis=0))
        parameters = 1 / (1 + np.exp(-np.stack([centre, centre - half, centre + half], axis=-1)))
        parameters[~np.isfinite(centre), 1:] = 0, 1
        observed = {"apparent_prevalence": apparent, "sensitivity": sensitivity, "specificity": specificity}
        for name, rates in observed.items():
            parameters[:, PARAMETERS.index(name)] = [_wilson(rate, tail) for rate in rates]

        logit_in_cases, logit_in_controls = centre[:, _PREVALENCE]
        change_in_cases, change_in_controls = changes[..., _PREVALENCE].T
        error = np.sqrt(((change_in_cases - change_in_controls) ** 2).sum())
        return MatrixCorrection(logit_in_cases - logit_in_controls, error, parameters)


def _wilson(rate: ErrorRate, tail: float) -> tuple[float, float, float]:
    """Return a rate with its Wilson (1927) limits. A rate that is taken as known is its own limits."""
    if not rate.size:
        return rate.value, rate.value, rate.value
    x = np.array(rate.value * rate.size)
    rest = np.array((1 - rate.value) * rate.size)
    z = critical(tail)
    return rate.value, float(wilson_lower(x, rest, z)), float(1 - wilson_lower(rest, x, z))


def _corrected(rows: Floats, measure: str) -> tuple[Floats, Floats]:
    """Return each row's corrected log odds ratio and its standard error."""
    corrections = [correct(row) for row in rows]
    return np.array([each.log_odds_ratio for each in corrections]), np.array([each.error for each in corrections])


def _uncorrected(rows: Floats, measure: str) -> tuple[Floats, Floats]:
    return centre_and_error(rows[:, _COUNTS], measure)


def _apparent_odds_ratio(rows: Floats, measure: str) -> Floats:
    return value_of(measure, *rows[:, _COUNTS].T)


def _corrected_odds_ratio(rows: Floats, measure: str) -> Floats:
    return np.exp(_corrected(rows, measure)[0])


def _with_usable_rates(counts: Floats) -> Floats:
    """Make valid rows from arbitrary counts, by setting each rate to 1, which no counts can contradict."""
    rows = counts + np.array([0, 1, 0, 1, *[0] * 10])
    rows[:, _VALUE_COLUMNS + _SHARED_COLUMNS] = 1
    return rows


EXTERNAL = register_kind(
    Kind(
        name="external validation",
        data=ExternallyValidated,
        columns=(
            *(f"{arm} {cell}" for arm in ARMS for cell in ("X+", "X-")),
            *(
                f"{rate} {part}"
                for rate in ("sensitivity", "specificity")
                for part in ("1", "size 1", "2", "size 2", "shared")
            ),
        ),
        observed=lambda data: Observed(data.numbers.reshape(-1, 14), data.numbers.shape[:-1], {}),
        from_rows=ExternallyValidated,
        measures=(MEASURES["or"],),
        estimate=_apparent_odds_ratio,
        defaults={"or": "matrix"},
        from_counts=_with_usable_rates,
    )
)


@register(
    EXTERNAL,
    "naive",
    ["or"],
    NAIVE,
    cite("Woolf 1955"),
    wording="without any correction, by the normal approximation to the log",
    tails=partial(wald_tails, _uncorrected),
)
def naive(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Woolf's (1955) limits for the error-prone exposure, without any correction."""
    few = too_narrow(rows[:, _COUNTS], "it only as a rough guide")
    return normal_limits(measure, *_uncorrected(rows, measure), tail).noting(few)


@register(
    EXTERNAL,
    "matrix",
    ["or"],
    "The matrix correction with its delta variance",
    cite("Barron 1977", "Greenland 1988"),
    wording="after the matrix correction [Barron 1977], by the delta method [Greenland 1988]",
    tails=partial(wald_tails, _corrected),
    estimator=Estimator("matrix correction", _corrected_odds_ratio),
)
def matrix(rows: Floats, measure: str, tail: float) -> Limits:
    """Return Wald limits about the log odds ratio of `correct`."""
    known = "A rate given as a number is taken as known, so its uncertainty is not in the interval."
    has_known_rate = rows[:, _SIZE_COLUMNS].min(axis=1) == 0
    notes = {known: has_known_rate, **too_narrow(rows[:, _COUNTS], "it only as a rough guide")}
    return normal_limits(measure, *_corrected(rows, measure), tail).noting(notes)
