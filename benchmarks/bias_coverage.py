"""How often the simulation intervals of `bias` miss, when the true parameters come from the stated distributions.

Each study draws its own bias parameters, then its table, and is analysed by `ff.bias`. A row gives the share of misses
among the studies whose result has no warning. The data are generated here from the definitions of the biases, with no
use of the package's corrections.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fourfold as ff
from fourfold.core.checks import Floats

from .common import Row

STUDIES = 1500
DRAWS = 2000
MOST_MISSES = 8.0  # percent
_NOT_WARNINGS = ("Monte Carlo error", "not allowed to make a result significant", "understates random error")
"""Notes that excuse no miss. The last is on every result by `fox`, whose coverage is measured for comparison."""

Range = tuple[float, float]


class Studies(NamedTuple):
    tables: Floats
    """A row of observed cells for each study."""
    truth: Floats
    assumed: dict[str, Any]


def _text(span: Range) -> str:
    return f"uniform({span[0]}, {span[1]})"


def _value(measure: str, risk1: Any, risk2: Any) -> Floats:
    if measure == "rd":
        return risk1 - risk2 + np.zeros(STUDIES)
    if measure == "rr":
        return risk1 / risk2 + np.zeros(STUDIES)
    return risk1 * (1 - risk2) / (risk2 * (1 - risk1)) + np.zeros(STUDIES)


def _two_groups(rng: np.random.Generator, sizes: tuple[int, int], shares: Any) -> Floats:
    x1, x2 = (rng.binomial(n, share, STUDIES) for n, share in zip(sizes, shares))
    return np.column_stack([x1, sizes[0] - x1, x2, sizes[1] - x2])


def misclassified(
    variable: str, shares: Range, se: Range, sp: Range, is_differential: bool, rng: Any, sizes: Any, measure: str
) -> Studies:
    """The groups are cases and controls for the exposure, and the exposed and the unexposed for the outcome."""
    shape = (2 if is_differential else 1, STUDIES)
    true = np.array(shares)[:, None]
    apparent = rng.uniform(*se, shape) * true + (1 - rng.uniform(*sp, shape)) * (1 - true)
    tables = _two_groups(rng, sizes, apparent)
    assumed: dict[str, Any] = {"misclassified": variable, "sensitivity": _text(se), "specificity": _text(sp)}
    if is_differential:
        assumed |= {"sensitivity": [_text(se)] * 2, "specificity": [_text(sp)] * 2, "correlation": 0}
    if variable == "exposure":
        tables = tables[:, [0, 2, 1, 3]]
    return Studies(tables, _value(measure, *shares), assumed)


def misclassified_cohort(risks: Range, se: Range, sp: Range, rng: Any, sizes: Any, measure: str) -> Studies:
    """One sample, in which the truly exposed and unexposed are expected in the proportions of `sizes`."""
    exposed = sizes[0] / sum(sizes) * np.array([risks[0], 1 - risks[0]])
    unexposed = sizes[1] / sum(sizes) * np.array([risks[1], 1 - risks[1]])
    seem_exposed = rng.uniform(*se, (STUDIES, 1)) * exposed + (1 - rng.uniform(*sp, (STUDIES, 1))) * unexposed
    tables = rng.multinomial(sum(sizes), np.hstack([seem_exposed, exposed + unexposed - seem_exposed]))
    assumed = {"misclassified": "exposure", "sensitivity": _text(se), "specificity": _text(sp)}
    return Studies(tables, _value(measure, *risks), assumed)


def selected(risks: Range, chances: list[Range], rng: Any, sizes: Any, measure: str) -> Studies:
    sa, sb, sc, sd = (rng.uniform(*span, STUDIES) for span in chances)
    seen1 = sa * risks[0] / (sa * risks[0] + sb * (1 - risks[0]))
    seen2 = sc * risks[1] / (sc * risks[1] + sd * (1 - risks[1]))
    tables = _two_groups(rng, sizes, (seen1, seen2))
    return Studies(tables, _value(measure, *risks), {"selection": list(map(_text, chances))})


def confounded(risks: Range, rng: Any, sizes: Any, measure: str) -> Studies:
    """`risks` are those of subjects without the confounder."""
    spans = [(0.5, 0.7), (0.2, 0.4), (0.05, 0.15) if measure == "rd" else (1.5, 2.5)]
    q1, q2, effect = (rng.uniform(*span, STUDIES) for span in spans)
    crude = []
    for risk, q in zip(risks, (q1, q2)):
        if measure == "rd":
            crude.append(risk + q * effect)
        elif measure == "rr":
            crude.append(risk * (1 - q + q * effect))
        else:  # q is the prevalence among non-cases
            odds = risk / (1 - risk) * (1 - q + q * effect)
            crude.append(odds / (1 + odds))
    return Studies(_two_groups(rng, sizes, crude), _value(measure, *risks), {"confounder": list(map(_text, spans))})


POOR = (0.65, 0.75), (0.75, 0.85)
GOOD = (0.8, 0.95), (0.95, 0.99)
CHANCES = [(0.8, 0.9), (0.15, 0.2), (0.7, 0.8), (0.2, 0.25)]
FEW_CASES_ENTER = [(0.15, 0.2), (0.8, 0.9), (0.2, 0.25), (0.8, 0.9)]
BIASES: dict[str, tuple[Callable[..., Studies], list[str]]] = {
    "exposure, poorly measured": (partial(misclassified, "exposure", (0.55, 0.4), *POOR, False), ["or"]),
    "exposure, differential": (partial(misclassified, "exposure", (0.4, 0.25), *GOOD, True), ["or"]),
    "exposure in a cohort": (partial(misclassified_cohort, (0.5, 0.2), *GOOD), ["rd", "rr"]),
    "outcome": (partial(misclassified, "outcome", (0.4, 0.2), *GOOD, False), ["rd", "rr"]),
    "selection, mostly of cases": (partial(selected, (0.2, 0.1), CHANCES), ["rr", "or"]),
    "selection, mostly of non-cases": (partial(selected, (0.7, 0.5), FEW_CASES_ENTER), ["rd"]),
    "confounder": (partial(confounded, (0.3, 0.2)), ["rd", "rr", "or"]),
}
SIZES = [(30, 30), (40, 400), (400, 400)]


def _outcomes(studies: Studies, measure: str, method: str) -> Iterator[tuple[bool, bool]]:
    """For each study that is not refused, whether its interval misses and whether it has a warning."""
    for seed, (cells, truth) in enumerate(zip(studies.tables, studies.truth)):
        try:
            found = ff.bias(ff.Table(*cells), measure, method=method, draws=DRAWS, seed=seed, **studies.assumed)
        except ff.FourfoldError:
            continue
        warnings = [note for note in found.notes if not any(words in note for words in _NOT_WARNINGS)]
        yield not found.lower <= truth <= found.upper, bool(warnings)


def _row(name: str, sizes: tuple[int, int], measure: str, method: str) -> Row:
    studies = BIASES[name][0](np.random.default_rng(0), sizes, measure)
    missed, warned = np.array(list(_outcomes(studies, measure, method))).T
    what = (
        f"`bias` by `{method}`, {name}, {measure}, {sizes[0]} and {sizes[1]}: misses in the {(~warned).sum():,} "
        f"studies with no warning ({missed.mean():.1%} in all {len(missed):,})"
    )
    most = 1 if method == "total" else None
    return Row(what, 100 * missed[~warned].mean(), "the aim", MOST_MISSES, most=most, unit="%")


def run() -> list[Row]:
    rows = [
        _row(name, sizes, measure, "total")
        for name, (_, measures) in BIASES.items()
        for measure in measures
        for sizes in SIZES
    ]
    compared = [("exposure, poorly measured", "or"), ("selection, mostly of non-cases", "rd")]
    return rows + [_row(name, SIZES[-1], measure, "fox") for name, measure in compared]
