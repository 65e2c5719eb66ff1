"""The rules for sparse strata, on random designs: `python -m benchmarks.sparse`. `docs/grouped.md` has the results."""

import numpy as np
from scipy.special import expit, logit
from tqdm import tqdm

from fourfold import Table, interval
from fourfold.kinds.rates import strata as rate_strata
from fourfold.kinds.strata.homogeneity import homogeneity
from fourfold.kinds.strata.kind import Stratified

DESIGNS, RUNS = 300, 2000
STANDARDIZED = [(10, 20, 0.9), (10, 20, 0.7), (10, 20, 0.5), (10, 50, 0.9), (10, 100, 0.9), (100, 2, 0.5)]


def draw(rng: np.random.Generator, n1: np.ndarray, n2: np.ndarray, p1: np.ndarray, p2: np.ndarray) -> np.ndarray:
    a, c = rng.binomial(n1, p1), rng.binomial(n2, p2)
    return np.stack([a, n1 - a, c, n2 - c], axis=-1).astype(float)


def common_effect(rng: np.random.Generator, measure: str) -> np.ndarray:
    """[run, stratum, cell], for 2 to 200 strata of 2 to 500 subjects with risks from 0.01 to 0.5."""
    count = rng.choice([2, 2, 3, 4, 6, 10, 20, 50, 200])
    typical = rng.uniform(np.log(2), np.log(500))
    sizes = np.maximum(np.exp(typical + rng.choice([0, 0.8]) * rng.normal(size=count)).round(), 2).astype(int)
    n1 = np.clip((sizes * rng.choice([0.1, 0.2, 0.5, 0.8])).round().astype(int), 1, sizes - 1)
    p2 = expit(logit(rng.choice([0.01, 0.03, 0.1, 0.3, 0.5])) + rng.choice([0, 0.7]) * rng.normal(size=count))
    if measure == "rd":
        p2 = np.minimum(p2, 0.65)
        p1 = p2 + rng.choice([0, 0.02, 0.1, 0.3])
    elif measure == "rr":
        ratio = rng.choice([0.3, 1, 1.5, 3])
        p2 = np.minimum(p2, 0.95 / ratio)
        p1 = ratio * p2
    else:
        p1 = expit(logit(p2) + np.log(rng.choice([0.3, 1, 2, 5, 20])))
    return draw(rng, np.tile(n1, (RUNS, 1)), np.tile(sizes - n1, (RUNS, 1)), p1, p2)


def common_rates(rng: np.random.Generator, measure: str) -> np.ndarray:
    """[run, stratum, column], for 2 to 200 strata that expect 0.5 to 200 unexposed events; times are up to 50:1."""
    count = rng.choice([2, 2, 3, 4, 6, 10, 20, 50, 200])
    t2 = np.exp(rng.uniform(np.log(0.5), np.log(200)) + rng.choice([0, 0.8]) * rng.normal(size=count))
    t1, rate2 = t2 * rng.choice([1, 1, 2, 4, 10, 50]), np.exp(rng.choice([0, 0.7]) * rng.normal(size=count))
    rate1 = rate2 + rng.choice([0, 0.5, 3]) if measure == "rd" else rate2 * rng.choice([0.3, 1, 1.5, 3, 10])
    x1, x2 = (rng.poisson(mean, (RUNS, count)) for mean in (rate1 * t1, rate2 * t2))
    return np.stack(np.broadcast_arrays(x1, t1, x2, t2), axis=-1)


def homogeneity_sizes() -> None:
    print("| measure | designs with a test in 500 runs or more | mean size | largest size (SE) |\n|---|--:|--:|--:|")
    rng = np.random.default_rng(1)
    of_tables = [(measure, measure, common_effect, homogeneity) for measure in ("rd", "rr", "or")]
    of_rates = [(f"rates, {measure}", measure, common_rates, rate_strata.homogeneity) for measure in ("rd", "rr")]
    for name, measure, design, test_of in of_tables + of_rates:
        sizes = []
        for _ in tqdm(range(DESIGNS), mininterval=30):
            tests = [test_of(cells, measure) for cells in design(rng, measure)]
            if (
                len(rejected := [(test.instead or test).p_value < 0.05 for test in tests if not isinstance(test, str)])
                >= 500
            ):
                sizes.append((np.mean(rejected), np.std(rejected) / len(rejected) ** 0.5))
        worst, error = max(sizes)
        print(f"| {name} | {len(sizes)} of {DESIGNS} | {np.mean(sizes, axis=0)[0]:.3f} | {worst:.3f} ({error:.3f}) |")


def standardized_coverage() -> None:
    print("| strata | exposed | coverage | warned | misses without a warning |\n|---|--:|--:|--:|--:|")
    rng = np.random.default_rng(0)
    for count, size, exposed in STANDARDIZED:
        n1, truth, runs = rng.binomial(size, exposed, (RUNS, count)), exposed * 0.2, []
        for cells in draw(rng, n1, size - n1, np.array(0.4), np.array(0.2)):
            result = interval(Stratified(Table(*cells.T)), "par", "standardized-wald")
            runs.append((result.lower <= truth <= result.upper, bool(result.notes)))
        covered, warned = np.array(runs).T
        silent = np.mean(~covered & ~warned)
        print(f"| {count} of {size} | {exposed:.0%} | {covered.mean():.3f} | {warned.mean():.3f} | {silent:.3f} |")


if __name__ == "__main__":
    homogeneity_sizes()
    print()
    standardized_coverage()
