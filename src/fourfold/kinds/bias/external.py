"""The matrix correction (Barron 1977), with Greenland's (1988) delta variance, for known or external error rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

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
from .internal import ARMS, NAIVE
from .mechanisms import check_rates, true_counts


@dataclass(frozen=True, eq=False)
class ErrorRate:
    value: float
    size: int = 0
    """The subjects behind it; 0 if it is taken as known."""

    @property
    def variance(self) -> float:
        """A rate of 0 or 1 has its variance taken half a subject inside, since 0 would claim certainty."""
        p = min(max(self.value, 0.5 / self.size), 1 - 0.5 / self.size) if self.size else 0.0
        return p * (1 - p) / max(self.size, 1)


def _rate(name: str, value: Any) -> ErrorRate:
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
    """The rate in cases and in controls: one and the same object if they share it."""
    if not isinstance(value, Mapping):
        shared = _rate(name, value)
        return shared, shared
    if set(value) != set(ARMS):
        raise FourfoldError(f"{name} by group needs exactly the keys 'cases' and 'controls'.")
    return _rate(name, value["cases"]), _rate(name, value["controls"])


@dataclass(frozen=True, eq=False)
class ExternallyValidated:
    """Studies whose error rates come from outside. On the last axis are X+ and X- of the cases and of the controls;
    then for sensitivity and for specificity, its value and its size in each arm and whether the arms share it."""

    numbers: Floats

    @classmethod
    def of(
        cls, counts: Floats, sensitivity: tuple[ErrorRate, ErrorRate], specificity: tuple[ErrorRate, ErrorRate]
    ) -> ExternallyValidated:
        for arm, (x, rest), se, sp in zip(ARMS, counts, sensitivity, specificity):
            check_rates(arm, "exposed", x, rest, se.value, sp.value)
        rates = [[x.value, x.size, y.value, y.size, x is y] for x, y in (sensitivity, specificity)]
        return cls(np.concatenate([counts.ravel(), *rates]))


def parts_of_row(row: Floats) -> tuple[Floats, tuple[ErrorRate, ErrorRate], tuple[ErrorRate, ErrorRate]]:
    """The counts by arm, the sensitivities and the specificities."""

    def pair(numbers: Floats) -> tuple[ErrorRate, ErrorRate]:
        first = ErrorRate(numbers[0], int(numbers[1]))
        return first, first if numbers[4] else ErrorRate(numbers[2], int(numbers[3]))

    return row[:4].reshape(2, 2), pair(row[4:9]), pair(row[9:])


def correct(row: Floats, tail: float = 0.025) -> tuple[float, float, Floats]:
    """The log odds ratio, its standard error, and [arm, parameter, (estimate, lower, upper)].

    The limits of the parameters are by the delta method on the logit scale.
    """
    counts, sensitivity, specificity = parts_of_row(row)
    apparent = [ErrorRate(x / (x + rest), int(x + rest)) for x, rest in counts]

    def logits(rates: Mapping[ErrorRate, complex]) -> Any:
        w, se, sp = (np.array([rates[rate] for rate in pair]) for pair in (apparent, sensitivity, specificity))
        exposed, rest = true_counts(w, 1 - w, se, sp)
        odds = [w / (1 - w), exposed / rest, se / (1 - se), sp / (1 - sp)]
        odds += [se * exposed / ((1 - sp) * rest), sp * rest / ((1 - se) * exposed)]
        return np.log(odds).T

    sources = {rate: rate.value for rate in (*apparent, *sensitivity, *specificity)}
    with np.errstate(all="ignore"):
        centre = logits(sources)
        # Complex steps give exact derivatives, and a shared rate moves both arms at once.
        moves = np.array(
            [logits({**sources, rate: rate.value + 1e-30j}).imag * 1e30 * rate.variance**0.5 for rate in sources]
        )
        half = critical(tail) * np.sqrt((moves**2).sum(axis=0))
        table = 1 / (1 + np.exp(-np.stack([centre, centre - half, centre + half], axis=-1)))
        table[~np.isfinite(centre), 1:] = 0, 1
        for column, rates in ((0, apparent), (2, sensitivity), (3, specificity)):
            table[:, column] = [_wilson(rate, tail) for rate in rates]
        return centre[0, 1] - centre[1, 1], np.sqrt(((moves[:, 0, 1] - moves[:, 1, 1]) ** 2).sum()), table


def _wilson(rate: ErrorRate, tail: float) -> tuple[float, float, float]:
    if not rate.size:
        return rate.value, rate.value, rate.value
    x, rest, z = np.array(rate.value * rate.size), np.array((1 - rate.value) * rate.size), critical(tail)
    return rate.value, float(wilson_lower(x, rest, z)), float(1 - wilson_lower(rest, x, z))


def _corrected(rows: Floats, measure: str) -> tuple[Floats, Floats]:
    centre, error = np.array([correct(row)[:2] for row in rows]).reshape(-1, 2).T
    return centre, error


def _uncorrected(rows: Floats, measure: str) -> tuple[Floats, Floats]:
    return centre_and_error(rows[:, :4], measure)


def _apparent_odds_ratio(rows: Floats, measure: str) -> Floats:
    return value_of(measure, *rows[:, :4].T)


def _corrected_odds_ratio(rows: Floats, measure: str) -> Floats:
    return np.exp(_corrected(rows, measure)[0])


def _with_usable_rates(counts: Floats) -> Floats:
    """A sensitivity and a specificity of 1, each from a study of the size given, which no counts contradict."""
    rows = counts + np.array([0, 1, 0, 1, *[0] * 10])
    rows[:, [4, 6, 8, 9, 11, 13]] = 1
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
    few = too_narrow(rows[:, :4], "it only as a rough guide")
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
    known = "A rate given as a number is taken as known, so its uncertainty is not in the interval."
    notes = {known: rows[:, [5, 7, 10, 12]].min(axis=1) == 0, **too_narrow(rows[:, :4], "it only as a rough guide")}
    return normal_limits(measure, *_corrected(rows, measure), tail).noting(notes)
