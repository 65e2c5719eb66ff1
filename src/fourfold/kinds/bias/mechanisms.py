"""Each of three biases has its correction and its random error here (Fox, MacLehose and Lash 2021).

`cells` are the observed a, b, c and d, and `values` hold an array for each bias parameter. The corrections use only
arithmetic, so they take complex cells too, which gives their derivatives exactly.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...core.checks import Floats, Mask
from ...core.errors import FourfoldError
from ..tables.measures import value_of
from ..tables.wald import centre_and_error

Values = Mapping[str, Any]
Cells = Sequence[Any] | Floats
_SLACK = 1e-12


def on_working_scale(measure: str, cells: Cells) -> Any:
    """Return the table's risk difference, or the log of its ratio. The cells may be complex."""
    value = value_of(measure, *cells)
    return value if measure == "rd" else np.log(value)


def true_counts(x: Any, rest: Any, se: Any, sp: Any) -> tuple[Any, Any]:
    """Return the truly positive and negative counts, when x are classed positive and `rest` negative (Barron 1977).

    With n = x + rest, the truly positive are (x - (1 - sp) n) / (se + sp - 1), and the others are truly negative. The
    numerators are written as x sp - rest (1 - sp) and rest se - x (1 - se), so that neither count is found by
    subtracting the other from n. A numerator that is 0 but for rounding is made exactly 0.
    """

    def without_rounding(numerator: Any) -> Any:
        numerator = np.asarray(numerator)
        is_zero = abs(numerator.real) < _SLACK * abs(x + rest)
        return numerator - np.where(is_zero, numerator.real, 0)  # keeps an imaginary part, which is a derivative

    positive = without_rounding(x * sp - rest * (1 - sp))
    negative = without_rounding(rest * se - x * (1 - se))
    return positive / (se + sp - 1), negative / (se + sp - 1)


def check_rates(group: str, state: str, x: float, rest: float, se: float, sp: float) -> None:
    """Refuse rates unless se + sp > 1 and the apparent share x / (x + rest) lies from 1 - sp to se.

    The message names the `group`, and says that its x subjects "appear" followed by `state`.
    """
    if se + sp <= 1 + _SLACK:
        raise FourfoldError(
            f"In {group}, sensitivity + specificity is {se + sp:.4g}. It must exceed 1: "
            "otherwise the measurement is no better than chance. Check the rates."
        )
    if not 1 - sp - _SLACK <= (share := x / (x + rest)) <= se + _SLACK:
        raise FourfoldError(
            f"The data contradict these rates: {share:.3%} of {group} appear {state}, but with sensitivity "
            f"{se:.4g} and specificity {sp:.4g} the share must lie between {1 - sp:.3%} and "
            f"{se:.3%}. The {'sensitivity' if share > se else 'specificity'} must be higher."
        )


@dataclass(frozen=True)
class Mechanism:
    """A mechanism says how one kind of bias distorts a measure, and how to undo it."""

    measure: str

    name: ClassVar[str]
    pairs: ClassVar[tuple[tuple[str, str], ...]] = ()
    """The two parameters of each pair may have correlated draws."""

    @property
    def titles(self) -> dict[str, str]:
        """Map each parameter's name to the title that users see."""
        raise NotImplementedError

    def shared_title(self, name: str) -> str:
        """Name a parameter without its group, for when both groups have one value."""
        return self.titles[name]

    def table(self, cells: Cells, values: Values) -> Cells | None:
        """Return the corrected cells, or None if the correction gives only a measure."""
        return None

    def corrected(self, cells: Cells, values: Values) -> Any:
        """Return the corrected measure, on the log scale if it is a ratio."""
        table = self.table(cells, values)
        assert table is not None
        return on_working_scale(self.measure, table)

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        """Say which draws of the parameters could have given the observed cells."""
        raise NotImplementedError

    def where_possible(self, cells: Cells, values: Values) -> Floats:
        """Return the corrected measure of each draw that gives a possible table and a finite value."""
        corrected = self.corrected(cells, values)
        return corrected[self.is_possible(cells, values) & np.isfinite(corrected)]

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        """Raise if the data contradict these parameters."""

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Run the algorithm of Fox, MacLehose and Lash (2021, 2023).

        Return the corrected measure of each draw that is kept, first without random error and then with it.
        """
        raise NotImplementedError


def _kept(values: Values, mask: Mask) -> Values:
    """Keep the draws in `mask`, for every parameter."""
    return {name: own[mask] for name, own in values.items()}


@dataclass(frozen=True)
class Misclassifying(Mechanism):
    """One variable is measured with a sensitivity and a specificity in each of the other's two groups."""

    variable: str
    """The misclassified variable is `exposure` or `outcome`."""

    name = "misclassification"
    pairs = (("se1", "se2"), ("sp1", "sp2"))

    @property
    def groups(self) -> tuple[str, str]:
        return ("cases", "non-cases") if self.variable == "exposure" else ("the exposed", "the unexposed")

    @property
    def titles(self) -> dict[str, str]:
        return {
            f"{key}{i}": f"{self.shared_title(key)} in {group}"
            for key in ("se", "sp")
            for i, group in enumerate(self.groups, 1)
        }

    def shared_title(self, name: str) -> str:
        return "Sensitivity" if name.startswith("se") else "Specificity"

    def _reordered(self, cells: Cells) -> Cells:
        """Reorder (a, b, c, d) as positive and negative in group 1 and then in group 2, or the other way round."""
        a, b, c, d = cells
        if self.variable == "exposure":
            return a, c, b, d
        return a, b, c, d

    def _by_group(self, cells: Cells, values: Values) -> list[tuple[Any, Any, Any, Any]]:
        """List each group's count classed positive, count classed negative, sensitivity and specificity."""
        x1, rest1, x2, rest2 = self._reordered(cells)
        return [(x1, rest1, values["se1"], values["sp1"]), (x2, rest2, values["se2"], values["sp2"])]

    def table(self, cells: Cells, values: Values) -> Cells:
        """Correct each group's counts by `true_counts`."""
        return self._reordered([count for group in self._by_group(cells, values) for count in true_counts(*group)])

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        """Say where 1 - sp < x / n < se in both groups, which makes every corrected count positive."""
        first, second = (
            (1 - sp < x / (x + rest)) & (x / (x + rest) < se) & (se <= 1) & (sp <= 1)
            for x, rest, se, sp in self._by_group(cells, values)
        )
        return first & second

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        for name, group in zip(self.groups, self._by_group(cells, values)):
            check_rates(name, "exposed" if self.variable == "exposure" else "to have the outcome", *group)

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw each group's true prevalence, and class its subjects again by their predictive values.

        A group with x of n classed positive has the corrected count X, which gives the systematic value. Then

            P ~ Beta(X, n - X),
            PPV = se P / (se P + (1 - sp) (1 - P)),    1 - NPV = (1 - se) P / ((1 - se) P + sp (1 - P)),
            X' ~ Binomial(x, PPV) + Binomial(n - x, 1 - NPV).

        The total value is the measure of the table of X', plus a standard normal times that table's Wald standard
        error. A draw that leaves a cell empty is discarded (Fox, MacLehose and Lash 2021, 2023).
        """
        values = _kept(values, self.is_possible(cells, values))
        expected = []
        drawn = []
        for x, rest, se, sp in self._by_group(cells, values):
            positive = (x * sp - rest * (1 - sp)) / (se + sp - 1)
            negative = x + rest - positive
            expected += [positive, negative]
            prevalence = rng.beta(np.maximum(positive, 1e-300), np.maximum(negative, 1e-300))
            true_positive = se * prevalence
            false_positive = (1 - sp) * (1 - prevalence)
            false_negative = prevalence - true_positive
            true_negative = 1 - prevalence - false_positive
            ppv = np.nan_to_num(true_positive / (true_positive + false_positive))
            one_less_npv = np.nan_to_num(false_negative / (false_negative + true_negative))
            reclassified = (rng.binomial(int(x), ppv) + rng.binomial(int(rest), one_less_npv)).astype(float)
            drawn += [reclassified, x + rest - reclassified]
        centre, error = centre_and_error(np.array(self._reordered(drawn)).T, self.measure)
        total = centre + error * rng.standard_normal(len(centre))
        systematic = on_working_scale(self.measure, self._reordered(expected))
        is_full = np.min(drawn, axis=0) > 0
        return systematic[is_full], total[is_full]


class Selecting(Mechanism):
    """The subjects of the four cells enter the study with the chances sa, sb, sc and sd."""

    name = "selection"

    @property
    def titles(self) -> dict[str, str]:
        subjects = ("exposed cases", "exposed non-cases", "unexposed cases", "unexposed non-cases")
        return {f"s{cell}": f"Chance of selection for {who}" for cell, who in zip("abcd", subjects)}

    def table(self, cells: Cells, values: Values) -> Cells | None:
        """Divide each cell by its chance of selection."""
        return [count / values[name] for count, name in zip(cells, self.titles)]

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        return np.logical_and.reduce(np.broadcast_arrays(*((own > 0) & (own <= 1) for own in values.values())))

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        if not self.is_possible(cells, values):
            raise FourfoldError("A chance of selection must be above 0.")

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Add to each corrected value a standard normal times the observed table's Wald standard error."""
        systematic = self.corrected(cells, _kept(values, self.is_possible(cells, values)))
        _, error = centre_and_error(np.array([cells]), self.measure)
        return systematic, systematic + error * rng.standard_normal(len(systematic))


class SelectingOdds(Selecting):
    """Selection multiplies an odds ratio by the factor sa sd / (sb sc), so that one number can correct it."""

    @property
    def titles(self) -> dict[str, str]:
        return {"factor": "Odds ratio of selection"}

    def table(self, cells: Cells, values: Values) -> None:
        return None

    def corrected(self, cells: Cells, values: Values) -> Any:
        return on_working_scale("or", cells) - np.log(values["factor"])

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        return np.asarray(values["factor"]) > 0


def _greenland_robins_variance(strata: Floats) -> Floats:
    """Return the variance of the Mantel-Haenszel log risk ratio, for counts with the axes [cell, stratum, draw].

    It is sum [(n1 n2 (a + c) - a c n) / n^2] / (sum (a n2 / n) sum (c n1 / n)) (Greenland and Robins 1985). The
    numerator is computed as n1 a d + n2 b c, which is equal and has no subtraction.
    """
    a, b, c, d = strata
    n1 = a + b
    n2 = c + d
    n = a + b + c + d
    r = (a * n2 / n).sum(axis=0)
    s = (c * n1 / n).sum(axis=0)
    return ((n1 * a * d + n2 * b * c) / n**2).sum(axis=0) / (r * s)


class Confounding(Mechanism):
    """A yes/no confounder has the prevalences q1 and q2 in the two groups, and the same effect g in both."""

    name = "confounder"
    pairs = (("q1", "q2"),)

    @property
    def titles(self) -> dict[str, str]:
        among = " non-cases" if self.measure == "or" else ""
        effects = {"rd": "risk difference", "rr": "risk ratio", "or": "odds ratio"}
        return {
            "q1": f"Confounder's prevalence in the exposed{among}",
            "q2": f"Confounder's prevalence in the unexposed{among}",
            "effect": f"Confounder's {effects[self.measure]}",
        }

    def shared_title(self, name: str) -> str:
        return self.titles[name] if name == "effect" else "Confounder's prevalence"

    def corrected(self, cells: Cells, values: Values) -> Any:
        """Return RD - g (q1 - q2), or the log of the ratio over (1 + q1 (g - 1)) / (1 + q2 (g - 1))."""
        g = values["effect"]
        q1 = values["q1"]
        q2 = values["q2"]
        observed = on_working_scale(self.measure, cells)
        if self.measure == "rd":
            return observed - g * (q1 - q2)
        return observed - np.log((1 + q1 * (g - 1)) / (1 + q2 * (g - 1)))

    def _risks(self, cells: Cells, values: Values) -> list[tuple[Any, Any]]:
        """List each group's risks without and with the confounder, which average to its observed risk p.

        The list is empty for an odds ratio, whose correction implies no risks and so is always possible.
        """
        if self.measure == "or":
            return []
        a, b, c, d = cells
        g = values["effect"]
        groups = [(a / (a + b), values["q1"]), (c / (c + d), values["q2"])]
        if self.measure == "rd":
            return [(p - g * q, p + g * (1 - q)) for p, q in groups]
        return [(p / (1 + q * (g - 1)), g * p / (1 + q * (g - 1))) for p, q in groups]

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        """Say where the prevalences and the implied risks all lie from 0 to 1, and a ratio g is positive."""
        shares = [values["q1"], values["q2"]]
        for risks in self._risks(cells, values):
            shares.extend(risks)
        within = np.logical_and.reduce(np.broadcast_arrays(*((x >= -_SLACK) & (x <= 1 + _SLACK) for x in shares)))
        return within & ((values["effect"] > 0) | (self.measure == "rd"))

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        if self.measure != "rd" and values["effect"] <= 0:
            raise FourfoldError("The confounder's effect is a ratio, so it must be above 0.")
        for group, risks in zip(("exposed", "unexposed"), self._risks(cells, values)):
            for which, risk in zip(("without", "with"), risks):
                if not -_SLACK <= risk <= 1 + _SLACK:
                    raise FourfoldError(
                        f"The data contradict this confounder: the {group} {which} it would have a risk of {risk:.3g}. "
                        "Assume a weaker effect, or another prevalence."
                    )

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Split the cells at random by the confounder, and add the two strata's random error to the log risk ratio.

        A group of n subjects expects n q r cases and n q (1 - r) non-cases with the confounder, where r is their risk.
        Each cell is split binomially with that expectation. A draw is discarded if an expectation is not inside its
        cell, or if a stratum has an empty cell (Fox, MacLehose and Lash 2021, 2023). The measure must be rr.
        """
        values = _kept(values, self.is_possible(cells, values))
        a, b, c, d = cells
        expected = []
        for (_, risk), q, n in zip(self._risks(cells, values), (values["q1"], values["q2"]), (a + b, c + d)):
            expected += [n * q * risk, n * q * (1 - risk)]
        observed = np.array(cells)[:, None]
        shares = np.array(expected) / observed
        inside = ((shares > 0) & (shares < 1)).all(axis=0)
        with_confounder = rng.binomial(observed.astype(np.int64), shares[:, inside])
        strata = np.stack([with_confounder, observed - with_confounder], axis=1)  # [cell, stratum, draw]
        variance = _greenland_robins_variance(strata)
        systematic = self.corrected(cells, values)[inside]
        total = systematic + np.sqrt(variance) * rng.standard_normal(len(variance))
        is_full = strata.min(axis=(0, 1)) > 0
        return systematic[is_full], total[is_full]


def corrected_and_error(mechanism: Mechanism, cells: Floats, values: Values) -> tuple[Floats, Floats]:
    """Return the corrected measure f and its delta-method standard error, with the parameters taken as known.

    The variance is sum count (df / dcount)^2 over the four observed cells. Each derivative is found by a complex step,
    as Im f(count + i h) / h for a tiny h, which is exact to rounding.
    """
    with np.errstate(all="ignore"):
        slopes = [mechanism.corrected(cells + 1e-30j * step, values).imag * 1e30 for step in np.eye(4)]
        variance = sum(count * slope**2 for count, slope in zip(cells, slopes))
        return mechanism.corrected(cells, values), np.sqrt(variance)
