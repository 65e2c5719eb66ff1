"""The speed of pooling. `python -m benchmarks.pooling` gives its coverage, which `docs/pooling.md` quotes."""

import itertools
from functools import partial

import numpy as np
from scipy.special import expit, logit
from scipy.stats import barnard_exact
from statsmodels.stats.meta_analysis import combine_effects, effectsize_2proportions
from tqdm import tqdm

import fourfold as ff

from .common import Row, mixed_tables, seconds

RUNS = 1000
METHODS = (
    "miettinen-nurminen mantel-haenszel mid-p peto inverse-variance reml reml-hk-floor hypergeometric-normal".split()
)
SETTINGS = {  # studies, subjects an arm, the control risk, the odds ratio, tau
    "4 strata of 100 an arm": (4, 100, 0.3, 2, 0),
    "100 strata of 2 an arm": (100, 2, 0.3, 3, 0),
    "20 rare-event trials": (20, 200, 0.005, 2, 0),
    "the same, effects differ": (20, 200, 0.005, 2, 0.7),
    "5 trials, effects differ": (5, 200, 0.2, 2, 0.5),
    "15 trials, effects differ": (15, 200, 0.2, 2, 0.5),
}


def matched_sets(count: int) -> ff.Table:
    """A case and 1 to 4 controls in each."""
    rng = np.random.default_rng(0)
    controls, case = rng.integers(1, 5, count), rng.binomial(1, 0.5, count)
    exposed = rng.binomial(controls, 0.3)
    return ff.Table(case, exposed, 1 - case, controls - exposed)


def timed(tables: ff.Table, method: str, repeats: int = 5) -> float:
    """Each run has the tables in another order, since a fit is remembered."""
    orders = itertools.cycle([tables[np.roll(np.arange(len(tables.a)), shift)] for shift in range(repeats)])
    return seconds(lambda: ff.pool(next(orders), "or", method), repeats)


def run() -> list[Row]:
    rows = []
    for method in ("scas", "reml", "mid-p"):
        few, many = (
            timed((matched_sets if method == "mid-p" else mixed_tables)(count), method) for count in (1000, 10_000)
        )
        rows.append(Row(f"`pool` by `{method}`, 10,000 strata", many, "1,000", few, most=12))
    tables = mixed_tables(18)
    effects = effectsize_2proportions(tables.a, tables.n1, tables.c, tables.n2, "odds-ratio", zero_correction=0.5)
    theirs = seconds(partial(combine_effects, *effects, method_re="pm"), 500)
    barnard = seconds(partial(barnard_exact, [[30, 45], [70, 55]]))
    rare = ff.Table.from_groups(tables.a // 20, tables.n1, tables.c // 20, tables.n2)
    return [
        *rows,
        Row("`paule-mandel`, 18 tables", timed(tables, "paule-mandel", 500), "statsmodels", theirs, least=1),
        Row(
            "`hypergeometric-normal`, 18 tables",
            timed(rare, "hypergeometric-normal"),
            "one `barnard_exact`",
            barnard,
            most=20,
        ),
    ]


def coverage() -> None:
    print(f"| method | {' | '.join(SETTINGS)} |\n|---{'|--:' * len(SETTINGS)}|")
    for method in tqdm(METHODS, mininterval=30):
        cells = []
        for count, size, risk, ratio, tau in SETTINGS.values():
            rng, runs = np.random.default_rng(0), []
            for _ in range(RUNS):
                n = np.maximum(np.round(size * np.exp(0.5 * rng.normal(size=count) * (size > 2))), 1).astype(int)
                base, effect = rng.normal(logit(risk), 0.3, count), rng.normal(np.log(ratio), tau, count)
                x1, x2 = rng.binomial(n, expit(base + effect)), rng.binomial(n, expit(base))
                result = ff.pool(ff.Table.from_groups(x1, n, x2, n), "or", method)
                runs.append((result.lower <= ratio <= result.upper, bool(result._notes)))
            covered, warned = np.mean(runs, axis=0)
            cells.append(f"{covered:.2f}{'*' if warned > 0.5 else ''}")
        print(f"| `{method}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    coverage()
