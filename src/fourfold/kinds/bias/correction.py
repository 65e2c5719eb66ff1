"""This module reports an odds ratio corrected for misclassification, with the other methods and the rates."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.registry import procedure_named
from ...core.results import Columns, Interval, Test, cells_of_test, columns_of, fields_of, noted
from ...core.rules import Settings, interval
from ...core.selection import default_for
from ..tables.table import Source, notes_for_rows
from ..tables.wald import centre_and_error
from . import external, internal
from .internal import ARMS
from .nondifferential import fit_nondifferential


class AtAnEnd(str):
    """A note of this type says that a fitted rate is 0 or 1."""


class Estimate(NamedTuple):
    """A parameter's estimate is held with its two limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Misclassification(Interval):
    """The result is the odds ratio by the chosen method, with the other methods and the error rates beside it."""

    standard_error: float | None = None
    """The standard error is that of the log odds ratio, and is None for a credible interval."""
    comparison: Mapping[str, Interval] = field(default_factory=dict, repr=False)
    """Each method that applies maps to its result, with `naive` first."""
    differential_test: Test | None = field(default=None, repr=False)
    """The likelihood-ratio test asks whether cases and controls have the same error rates."""
    source: Source | None = field(default=None, repr=False)
    _find_rates: Callable[[], Floats] = field(repr=False)
    _rates_method: str = field(repr=False)

    @cached_property
    def _rates(self) -> list[dict[str, Estimate]]:
        return [
            {name: Estimate(*row) for name, row in zip(internal.PARAMETERS, arm)} for arm in self._find_rates().tolist()
        ]

    @property
    def cases(self) -> dict[str, Estimate]:
        """Return `apparent_prevalence`, `prevalence`, `sensitivity`, `specificity`, `ppv` and `npv` among cases."""
        return dict(self._rates[0])

    @property
    def controls(self) -> dict[str, Estimate]:
        """Return `apparent_prevalence`, `prevalence`, `sensitivity`, `specificity`, `ppv` and `npv` among controls."""
        return dict(self._rates[1])

    def _columns(self) -> Columns:
        rows = []
        for name, result in self.comparison.items():
            (row,) = result.to_dicts()
            row["notes"] = " ".join([row["notes"], *notes_for_rows(self.source)]).strip()
            test = self.differential_test if name == "nondifferential" else None
            rows.append({"group": "", **row, **cells_of_test("differential", test)})
        for group, rates in zip(ARMS, self._rates):
            for name, value in rates.items():
                rows.append(
                    {
                        "group": group,
                        "measure": name,
                        "method": self._rates_method,
                        "level": self.level,
                        **fields_of(value),
                    }
                )
        return columns_of(rows)


def counts_by_arm(result: Misclassification) -> Floats:
    """Return a row of counts for each arm: six with internal validation, and otherwise two."""
    (row,) = result._rows
    if len(row) == 12:
        return row.reshape(2, 6)
    counts, _, _ = external.parts_of_row(row)
    return counts


def _at_ends(names: Sequence[str], rates: Floats, subjects: float) -> list[str]:
    """Describe the fitted rates that are 0 or 1.

    A search only tends to those values, so a thousandth of a subject counts as none.
    """
    return [f"{name} is {rate:.0f}" for name, rate in zip(names, rates) if min(rate, 1 - rate) * subjects < 1e-3]


def _warned_of_ends(result: Interval, at_ends: Sequence[str]) -> Interval:
    """Add a note to the result if any fitted rate is 0 or 1."""
    if not at_ends:
        return result
    note = f"The fitted {'; '.join(at_ends)}. The validation sample may be too small to show the error, so the "
    if result.kind == "credible":
        return noted(result, AtAnEnd(note + "estimate may be left uncorrected; the interval allows for that."))
    return noted(result, AtAnEnd(note + "result may be left uncorrected and its interval too narrow."))


def with_external_rates(
    counts: Floats, sensitivity: Any, specificity: Any, method: str | None, settings: Settings, source: Source | None
) -> Misclassification:
    """Correct the odds ratio with error rates that are known, or that come from another study."""
    rates = {"sensitivity": external.parse_rates("sensitivity", sensitivity)}
    rates["specificity"] = external.parse_rates("specificity", specificity)
    data = external.ExternallyValidated.of(counts, **rates)
    results = {name: interval(data, "or", name, **fields_of(settings)) for name in ("naive", "matrix")}
    at_ends = [
        f"{name} is {rate.value:g}"
        for name, pair in rates.items()
        for rate in pair
        if rate.size and rate.value in (0, 1)
    ]
    results["matrix"] = _warned_of_ends(results["matrix"], list(dict.fromkeys(at_ends)))
    name = checks.choice("method", method or "matrix", results)
    correction = external.correct(data.numbers, checks.tail(settings.level))
    if name == "matrix":
        error = correction.error
    else:
        with np.errstate(all="ignore"):
            _, (error,) = centre_and_error(counts.reshape(1, 4), "or")
    return Misclassification(
        **vars(results[name]),
        standard_error=float(error),
        comparison=results,
        source=source,
        _find_rates=correction.parameters.copy,
        _rates_method="delta",
    )


def _warned_of_the_fit(results: dict[str, Interval], counts: Floats, bayes: str, fitted: Floats) -> dict[str, Interval]:
    """Add notes on fitted rates of 0 or 1, and on a measurement that is no better than chance.

    `fitted` holds the two prevalences, the sensitivity and the specificity of the nondifferential fit.
    """
    results = dict(results)
    shared = ("prevalence in cases", "prevalence in controls", "sensitivity", "specificity")
    results["nondifferential"] = _warned_of_ends(results["nondifferential"], _at_ends(shared, fitted, counts.sum()))
    checked = slice(1, 4)  # the prevalence, the sensitivity and the specificity
    names = [f"{rate} in {arm}" for arm in ARMS for rate in internal.PARAMETERS[checked]]
    at_ends = _at_ends(names, internal.fitted_parameters(counts)[:, checked].ravel(), counts.sum())
    results |= {name: _warned_of_ends(results[name], at_ends) for name in ("wald", bayes)}
    _, _, sensitivity, specificity = fitted
    if sensitivity + specificity <= 1:
        chance = "Sensitivity + specificity is at most 1: the measurement is no better than chance, or is miscoded."
        results |= {name: noted(result, chance) for name, result in results.items() if name != "naive"}
    return results


def with_validation(
    counts: Floats, prior: Any, method: str | None, settings: Settings, source: Source | None
) -> Misclassification:
    """Correct the odds ratio by every method for internal validation, and report the chosen one first."""
    options = {} if prior is None else {"prior": prior}
    if method:
        name = procedure_named(internal.VALIDATED, method, "or").name
    else:
        name = default_for(internal.VALIDATED, "or", options).name
    if options and name == "bayes-jeffreys":
        raise FourfoldError("'bayes-jeffreys' has its own prior. For another, use the method 'bayes'.")
    bayes = "bayes" if name == "bayes" or options else "bayes-jeffreys"
    data = internal.Validated(counts.ravel())
    row = counts.reshape(1, 12)
    results = {each: interval(data, "or", each, **fields_of(settings)) for each in internal.FITS}
    results[bayes] = interval(data, "or", bayes, **fields_of(settings), **options)
    if why := [note for note, applies in internal.wald_notes(row).items() if applies.any()]:
        results |= {each: noted(results[each], *why, first=True) for each in ("wald", bayes)}
        answer = f"The Bayesian interval is ({results[bayes].lower:.4g}, {results[bayes].upper:.4g})."
        results["wald"] = noted(results["wald"], answer)
    fit = fit_nondifferential(row)
    validated = counts[:, 2:].sum(axis=1)
    if validated.any():
        results = _warned_of_the_fit(results, counts, bayes, fit.probabilities[0])
    test = None
    if validated.all():
        about = "likelihood-ratio test of differential error"
        statistic = fit.statistic.item()
        p_value = math.exp(-statistic / 2)  # the chi-square tail on 2 degrees of freedom
        test = Test(name=about, statistic=statistic, df=2, p_value=p_value)
    error = None
    if name in internal.FITS:
        with np.errstate(all="ignore"):
            _, errors = internal.FITS[name](row)
        error = errors.item()
    prior_used = results[bayes].options.get("prior")
    return Misclassification(
        **vars(results[name]),
        standard_error=error,
        comparison=results,
        differential_test=test,
        source=source,
        _find_rates=partial(
            internal.arm_parameters, counts.ravel(), prior_used or internal.JEFFREYS, (1 - settings.level) / 2
        ),
        _rates_method="bayes" if prior_used else "bayes-jeffreys",
    )
