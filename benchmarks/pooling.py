"""The speed of pooling. `python -m benchmarks.pooling` gives its coverage, which `docs/pooling.md` quotes."""

import itertools
from functools import partial

import numpy as np
from scipy.special import expit, logit
from scipy.stats import barnard_exact
from statsmodels.stats.meta_analysis import combine_effects, effectsize_2proportions
from tqdm import tqdm

import fourfold as ff
from fourfold.analyses.pooled import remarks_on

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
                runs.append((result.lower <= ratio <= result.upper, len(result.notes) > len(remarks_on(result))))
            covered, warned = np.mean(runs, axis=0)
            cells.append(f"{covered:.2f}{'*' if warned > 0.5 else ''}")
        print(f"| `{method}` | {' | '.join(cells)} |")


def sizes() -> None:
    """Of the tests for levels that have no note, and of Cochran's Q where it has a p-value, on random designs."""
    rng, found = np.random.default_rng(1), {"overall": [], "trend": [], "Q": []}
    for _ in tqdm(range(150), mininterval=30):
        strata, levels = rng.choice([1, 1, 4, 20]), rng.choice([3, 4, 6])
        n = np.maximum(np.exp(rng.uniform(0.5, 5) - rng.choice([0, 0.7]) * np.arange(levels)).round(), 1).astype(int)
        risk, scores = rng.choice([0.01, 0.05, 0.2, 0.5]), np.arange(levels) ** rng.choice([1, 2])
        names = ("pearson", "cochran-armitage") if strata == 1 else ("cmh-general", "mantel-extension-z")
        tests = [ff.trend(x, n, scores) for x in rng.binomial(n, risk, (RUNS, strata, levels))]
        rejected = {
            key: [t.tests[name].p_value < 0.05 for t in tests if not any(key in note for note in t.notes)]
            for key, name in zip(found, names)
        }
        measure, sizes = rng.choice(["rd", "rr", "or"]), rng.choice([20, 50, 200], rng.choice([2, 5, 20]))
        draws = (ff.Table.from_groups(x, sizes, y, sizes) for x, y in rng.binomial(sizes, risk, (RUNS, 2, len(sizes))))
        qs = (ff.pool(tables, measure, "iv").heterogeneity for tables in draws)
        rejected["Q"] = [q.p_value < 0.05 for q in qs if q and q.p_value >= 0]
        for key, own in rejected.items():
            found[key] += [np.mean(own)] if len(own) >= RUNS / 2 else []
    for key, own in found.items():
        print(f"{key}: shown in {len(own)} of 150 designs; mean size {np.mean(own):.3f}, largest {max(own):.3f}")


if __name__ == "__main__":
    coverage()
    sizes()
