"""The three biases, each with its correction and its random error (Fox, MacLehose and Lash 2021).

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
    value = value_of(measure, *cells)
    return value if measure == "rd" else np.log(value)


def true_counts(x: Any, rest: Any, se: Any, sp: Any) -> tuple[Any, Any]:
    """Of x classed positive and `rest` negative, the truly positive and negative (Barron 1977). A 0 stays exact."""
    parts = x * sp - rest * (1 - sp), rest * se - x * (1 - se)
    positive, negative = (
        part - np.where(abs(part.real) < _SLACK * abs(x + rest), part.real, 0) for part in map(np.asarray, parts)
    )
    return positive / (se + sp - 1), negative / (se + sp - 1)


def check_rates(group: str, state: str, x: float, rest: float, se: float, sp: float) -> None:
    """`state` completes "x of the group appear"."""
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
    measure: str

    name: ClassVar[str]
    pairs: ClassVar[tuple[tuple[str, str], ...]] = ()
    """The parameters whose draws may be correlated."""

    @property
    def titles(self) -> dict[str, str]:
        """Of its parameters."""
        raise NotImplementedError

    def shared_title(self, name: str) -> str:
        """Name a parameter without its group, for when both groups have one value."""
        return self.titles[name]

    def table(self, cells: Cells, values: Values) -> Cells | None:
        """The corrected cells, if it gives any."""
        return None

    def corrected(self, cells: Cells, values: Values) -> Any:
        """The measure, on the log scale if it is a ratio."""
        table = self.table(cells, values)
        assert table is not None
        return on_working_scale(self.measure, table)

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        raise NotImplementedError

    def where_possible(self, cells: Cells, values: Values) -> Floats:
        """The corrected measure of each draw that gives a possible table and a finite value."""
        corrected = self.corrected(cells, values)
        return corrected[self.is_possible(cells, values) & np.isfinite(corrected)]

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        """Raise if the data contradict these parameters."""

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """By the algorithm of Fox, MacLehose and Lash (2021, 2023): the corrected measure of each draw that is kept,
        and the same with random error.
        """
        raise NotImplementedError


def _kept(values: Values, mask: Mask) -> Values:
    return {name: own[mask] for name, own in values.items()}


@dataclass(frozen=True)
class Misclassifying(Mechanism):
    variable: str
    """`exposure` or `outcome`."""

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
        return {"se": "Sensitivity", "sp": "Specificity"}[name[:2]]

    def _turned(self, cells: Cells) -> Cells:
        """Between the table's order and that of positive and negative in group 1, then in group 2."""
        a, b, c, d = cells
        return (a, c, b, d) if self.variable == "exposure" else (a, b, c, d)

    def _by_group(self, cells: Cells, values: Values) -> list[tuple[Any, Any, Any, Any]]:
        x1, rest1, x2, rest2 = self._turned(cells)
        return [(x1, rest1, values["se1"], values["sp1"]), (x2, rest2, values["se2"], values["sp2"])]

    def table(self, cells: Cells, values: Values) -> Cells:
        return self._turned([count for group in self._by_group(cells, values) for count in true_counts(*group)])

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        """Where both corrected counts of both groups are positive, which also needs se + sp > 1."""
        first, second = (
            (1 - sp < x / (x + rest)) & (x / (x + rest) < se) & (se <= 1) & (sp <= 1)
            for x, rest, se, sp in self._by_group(cells, values)
        )
        return first & second

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        for name, group in zip(self.groups, self._by_group(cells, values)):
            check_rates(name, "exposed" if self.variable == "exposure" else "to have the outcome", *group)

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Each group's true prevalence is drawn, and then its subjects are classed again by their predictive values."""
        expected, drawn = [], []
        for x, rest, se, sp in self._by_group(cells, _kept(values, self.is_possible(cells, values))):
            positive = (x * sp - rest * (1 - sp)) / (se + sp - 1)
            expected += [positive, x + rest - positive]
            prevalence = rng.beta(*np.maximum(expected[-2:], 1e-300))
            found, false = se * prevalence, (1 - sp) * (1 - prevalence)
            missed, cleared = prevalence - found, 1 - prevalence - false
            shares = np.nan_to_num(found / (found + false)), np.nan_to_num(missed / (missed + cleared))
            truly = (rng.binomial(int(x), shares[0]) + rng.binomial(int(rest), shares[1])).astype(float)
            drawn += [truly, x + rest - truly]
        centre, error = centre_and_error(np.array(self._turned(drawn)).T, self.measure)
        total, is_full = centre + error * rng.standard_normal(len(centre)), np.min(drawn, axis=0) > 0
        return on_working_scale(self.measure, self._turned(expected))[is_full], total[is_full]


class Selecting(Mechanism):
    name = "selection"

    @property
    def titles(self) -> dict[str, str]:
        subjects = ("exposed cases", "exposed non-cases", "unexposed cases", "unexposed non-cases")
        return {f"s{cell}": f"Chance of selection for {who}" for cell, who in zip("abcd", subjects)}

    def table(self, cells: Cells, values: Values) -> Cells | None:
        return [count / values[name] for count, name in zip(cells, self.titles)]

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        return np.logical_and.reduce(np.broadcast_arrays(*((own > 0) & (own <= 1) for own in values.values())))

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        if not self.is_possible(cells, values):
            raise FourfoldError("A chance of selection must be above 0.")

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        systematic = self.corrected(cells, _kept(values, self.is_possible(cells, values)))
        _, error = centre_and_error(np.array([cells]), self.measure)
        return systematic, systematic + error * rng.standard_normal(len(systematic))


class SelectingOdds(Selecting):
    """For an odds ratio, the four chances matter only through their own."""

    @property
    def titles(self) -> dict[str, str]:
        return {"factor": "Odds ratio of selection"}

    def table(self, cells: Cells, values: Values) -> None:
        return None

    def corrected(self, cells: Cells, values: Values) -> Any:
        return on_working_scale("or", cells) - np.log(values["factor"])

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        return np.asarray(values["factor"]) > 0


class Confounding(Mechanism):
    """By one yes/no variable that has the same effect in both groups."""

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
        g, q1, q2 = values["effect"], values["q1"], values["q2"]
        shift = g * (q1 - q2) if self.measure == "rd" else np.log((1 + q1 * (g - 1)) / (1 + q2 * (g - 1)))
        return on_working_scale(self.measure, cells) - shift

    def _risks(self, cells: Cells, values: Values) -> list[tuple[Any, Any]]:
        """Each group's, without and with the confounder."""
        (a, b, c, d), g = cells, values["effect"]
        groups = (a / (a + b), values["q1"]), (c / (c + d), values["q2"])
        if self.measure == "rd":
            return [(p - g * q, p + g * (1 - q)) for p, q in groups]
        return [(p / (1 + q * (g - 1)), g * p / (1 + q * (g - 1))) for p, q in groups]

    def is_possible(self, cells: Cells, values: Values) -> Mask:
        shares = [values["q1"], values["q2"], *(() if self.measure == "or" else sum(self._risks(cells, values), ()))]
        within = np.logical_and.reduce(np.broadcast_arrays(*((x >= -_SLACK) & (x <= 1 + _SLACK) for x in shares)))
        return within & ((values["effect"] > 0) | (self.measure == "rd"))

    def check(self, cells: Cells, values: Mapping[str, float]) -> None:
        if self.measure != "rd" and values["effect"] <= 0:
            raise FourfoldError("The confounder's effect is a ratio, so it must be above 0.")
        for group, risks in zip(("exposed", "unexposed"), self._risks(cells, values) if self.measure != "or" else ()):
            for which, risk in zip(("without", "with"), risks):
                if not -_SLACK <= risk <= 1 + _SLACK:
                    raise FourfoldError(
                        f"The data contradict this confounder: the {group} {which} it would have a risk of {risk:.3g}. "
                        "Assume a weaker effect, or another prevalence."
                    )

    def fox_draws(self, cells: Cells, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """For rr. The cells are split by the confounder, for the two strata's error (Greenland and Robins 1985)."""
        values, expected = _kept(values, self.is_possible(cells, values)), []
        for (_, risk), q, size in zip(self._risks(cells, values), ("q1", "q2"), (sum(cells[:2]), sum(cells[2:]))):
            expected += [size * values[q] * risk, size * values[q] * (1 - risk)]
        observed = np.array(cells)[:, None]
        shares = np.array(expected) / observed
        inside = ((shares > 0) & (shares < 1)).all(axis=0)
        having = rng.binomial(observed.astype(np.int64), shares[:, inside])
        a, b, c, d = strata = np.stack([having, observed - having], axis=1)
        n1, n2, n = a + b, c + d, a + b + c + d
        variance = ((n1 * a * d + n2 * b * c) / n**2).sum(axis=0) / (
            (a * n2 / n).sum(axis=0) * (c * n1 / n).sum(axis=0)
        )
        systematic, is_full = self.corrected(cells, values)[inside], strata.min(axis=(0, 1)) > 0
        return systematic[is_full], (systematic + np.sqrt(variance) * rng.standard_normal(len(variance)))[is_full]


def with_error(mechanism: Mechanism, cells: Floats, values: Values) -> tuple[Floats, Floats]:
    """The corrected measure and its delta-method standard error, with the parameters taken as known."""
    with np.errstate(all="ignore"):
        slopes = [mechanism.corrected(cells + 1e-30j * step, values).imag * 1e30 for step in np.eye(4)]
        return mechanism.corrected(cells, values), np.sqrt(sum(count * slope**2 for count, slope in zip(cells, slopes)))
