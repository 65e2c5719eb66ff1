"""Credible and score intervals, per table."""

import contextlib
import tracemalloc
import warnings
from functools import partial

import numpy as np
from statsmodels.stats.proportion import confint_proportions_2indep

import fourfold as ff

from .common import Row, each, mixed_tables, seconds


def by_drawing(tables: ff.Table, measure: str, prior: float) -> None:
    rng = np.random.default_rng(0)
    for a, b, c, d in each(tables):
        p1, p2 = rng.beta(a + prior, b + prior, 10_000), rng.beta(c + prior, d + prior, 10_000)
        if measure == "par":
            values = rng.beta(a + b + 2 * prior, c + d + 2 * prior, 10_000) * (p1 - p2)
        else:
            values = p1 - p2 if measure == "rd" else p1 / p2 if measure == "rr" else p1 * (1 - p2) / (p2 * (1 - p1))
        np.quantile(values, [0.025, 0.975])


def by_statsmodels(tables: ff.Table) -> None:
    with warnings.catch_warnings(action="ignore"):
        for a, b, c, d in each(tables):
            with contextlib.suppress(ValueError, RuntimeError, ZeroDivisionError):
                confint_proportions_2indep(a, a + b, c, c + d, method="score", compare="odds-ratio")


def peak_megabytes(tables: ff.Table) -> float:
    tracemalloc.start()
    ff.interval(tables, "or", "bayes-jeffreys")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def run() -> list[Row]:
    many, few, rows = mixed_tables(20_000), mixed_tables(300), []
    for measure, method, prior, target in [(m, "bayes-jeffreys", 0.5, 30) for m in ("rd", "rr", "or")] + [
        ("par", "bayes-uniform", 1, 50)
    ]:
        ours = seconds(partial(ff.interval, many, measure, method)) / 20_000
        theirs = seconds(partial(by_drawing, few, measure, prior)) / 300
        rows.append(Row(f"`{method}` {measure}, a table", ours, "NumPy, 10,000 draws", theirs, least=target))
    ours, theirs = (
        seconds(partial(ff.interval, many, "or")) / 20_000,
        seconds(partial(by_statsmodels, few)) / 300,
    )
    rows.append(Row("`miettinen-nurminen` or, a table", ours, "statsmodels", theirs, least=500))

    small, large = mixed_tables(10**5), mixed_tables(10**6)
    one, two = (seconds(partial(ff.interval, small, "or", "bayes-jeffreys"), threads=n) for n in (1, 2))
    million = seconds(partial(ff.interval, large, "or", "bayes-jeffreys"))
    # Ten calls last as long as the large one. The best of a few short runs would escape noise that a long run can't.
    tenth = seconds(lambda: [ff.interval(small, "or", "bayes-jeffreys") for _ in range(10)]) / 10
    return [
        *rows,
        Row("10^5 credible intervals, two threads", two, "one thread", one, least=1),
        Row("10^6 credible intervals, time", million, "10^5", tenth, most=12),
        Row(
            "10^6 credible intervals, memory",
            peak_megabytes(large),
            "10^5",
            peak_megabytes(small),
            most=12,
            unit="MB",
        ),
    ]
