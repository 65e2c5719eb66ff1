"""Score intervals for matched pairs and for rates, per table."""

import warnings
from functools import partial

import numpy as np
from statsmodels.stats.rates import confint_poisson_2indep

import fourfold as ff

from .common import Row, mixed_tables, seconds

MANY, FEW = 20_000, 100


def by_statsmodels(rates: ff.Rates, compare: str) -> None:
    with warnings.catch_warnings(action="ignore"):
        for row in zip(rates.x1, rates.t1, rates.x2, rates.t2):
            confint_poisson_2indep(*row, method="score", compare=compare)


def run() -> list[Row]:
    def each(data: object, measure: str, method: str) -> float:
        return seconds(partial(ff.interval, data, measure, method), 5) / MANY

    rng, tables = np.random.default_rng(0), mixed_tables(MANY)
    pairs = ff.Pairs(*rng.multinomial(tables.n1, rng.dirichlet(np.ones(4), MANY)).T)
    rates = ff.Rates(tables.a + 1, tables.n1 * 1.5, tables.c + 1, tables.n2 * 2.5)
    baseline = "`miettinen-nurminen` rd", each(tables, "rd", "miettinen-nurminen")
    rows = [
        Row("`tango`, a table", each(pairs, "rd", "tango"), *baseline, most=3),
        Row("`scas` for a rate difference, a table", each(rates, "rd", "scas"), *baseline, most=10),
    ]
    for measure, compare in (("rd", "diff"), ("rr", "ratio")):
        theirs = seconds(partial(by_statsmodels, rates[:FEW], compare)) / FEW
        rows.append(
            Row(f"`score` for rates, {measure}, a table", each(rates, measure, "score"), "statsmodels", theirs, 100)
        )
    return rows
