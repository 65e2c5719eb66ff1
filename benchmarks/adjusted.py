"""Whether adjusted and pooled results hold where they give no warning: `python -m benchmarks.adjusted`.

Designs are drawn at random, with unequal groups among them. `docs/pooling.md` has the results. A design counts if at
least half of its runs have no warning, and its figure is taken over those runs.
"""

import sys
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit
from tqdm import tqdm

import fourfold as ff
from fourfold.analyses.adjusted import leading_method
from fourfold.kinds.rates.strata import RATE_STRATA
from fourfold.kinds.strata.kind import STRATA

from . import common  # noqa: F401  (it compiles the kernels at once)

DESIGNS, SCREENING_RUNS, RUNS = 40, 400, 4000
MEASURES = [(STRATA, "rd"), (STRATA, "rr"), (STRATA, "or"), (RATE_STRATA, "rd"), (RATE_STRATA, "rr")]


class Design(NamedTuple):
    kind: object
    measure: str
    n1: np.ndarray
    n2: np.ndarray
    baseline: np.ndarray
    effect: float
    """On the working scale."""
    tau: float = 0.0

    def __str__(self):
        sizes = f"{len(self.n1)} strata of {np.median(self.n1):g} and {np.median(self.n2):g}, at most {self.n1.max()}"
        return f"{sizes}; risk {self.baseline.mean():.3f}; {self.measure} {self.effect:.2f}; tau {self.tau:.2g}"

    def natural(self, effect):
        return effect if self.measure == "rd" else np.exp(effect)

    def draw(self, rng):
        effects = rng.normal(self.effect, self.tau, len(self.n1))
        if self.measure == "or":
            treated = expit(logit(self.baseline) + effects)
        else:
            treated = self.baseline + effects if self.measure == "rd" else self.baseline * np.exp(effects)
        treated = np.clip(treated, 0, 1)
        if self.kind is RATE_STRATA:
            x1, x2 = rng.poisson(self.n1 * treated), rng.poisson(self.n2 * self.baseline)
            return np.column_stack([x1, self.n1, x2, self.n2]).astype(float)
        x1, x2 = rng.binomial(self.n1, treated), rng.binomial(self.n2, self.baseline)
        return np.column_stack([x1, self.n1 - x1, x2, self.n2 - x2]).astype(float)

    def data(self, rows):
        return (ff.Rates if self.kind is RATE_STRATA else ff.Table)(*rows.T)


def fixed(measure, n1, n2, risk, effect, tau=0.0):
    n1, n2 = np.array(n1), np.array(n2)
    return Design(STRATA, measure, n1, n2, np.full(len(n1), risk), effect, tau)


def random_design(rng, kind, measure, counts, sizes, risks):
    count, typical = rng.choice(counts), rng.uniform(*np.log(sizes))
    total = np.maximum(np.exp(typical + rng.choice([0, 0.8]) * rng.normal(size=count)).round(), 2).astype(int)
    n1 = np.clip((total * rng.choice([0.1, 0.2, 0.5, 0.5, 0.8])).round().astype(int), 1, total - 1)
    baseline = expit(logit(rng.choice(risks)) + rng.choice([0, 0.5]) * rng.normal(size=count))
    if measure == "rd":
        return Design(kind, measure, n1, total - n1, np.minimum(baseline, 0.6), rng.choice([0, 0.02, 0.1, 0.2]))
    ratio = rng.choice([0.3, 0.6, 1, 1.5, 4])
    baseline = np.minimum(baseline, 0.6 / ratio) if measure == "rr" else baseline
    return Design(kind, measure, n1, total - n1, baseline, np.log(ratio))


def covers(result, truth):
    """Say whether an interval covers the truth; None if it has a warning."""
    is_warned = any(mask.any() for mask in result._notes.values())
    return None if is_warned else bool(result.lower <= truth <= result.upper)


def common_effect(design, rng):
    rows = design.draw(rng)
    result = ff.pool(design.data(rows), design.measure, leading_method(design.kind, rows, design.measure))
    test = result.heterogeneity
    p = (test.instead or test).p_value if test else np.nan
    return {
        "headline interval": covers(result, design.natural(design.effect)),
        "test of homogeneity": None if np.isnan(p) else p >= 0.05,
    }


def random_effects(design, rng):
    result = ff.pool(design.data(design.draw(rng)), design.measure, "reml-hk-floor")
    new_study = design.natural(rng.normal(design.effect, design.tau))
    return {
        "random-effects mean": covers(result, design.natural(design.effect)),
        "prediction interval": covers(result.prediction, new_study) if result.prediction else None,
    }


def rates_of(trial, design, runs, rng):
    """Give each result's share right among the runs without a warning, and the number of those runs."""
    outcomes = defaultdict(list)
    for _ in range(runs):
        for name, is_right in trial(design, rng).items():
            outcomes[name] += [] if is_right is None else [is_right]
    return {name: (np.mean(own), len(own)) for name, own in outcomes.items() if len(own) >= runs / 2}


def designs(rng, kind, measure):
    for _ in range(DESIGNS):
        counts, risks = [2, 3, 4, 6, 10, 20, 50, 200], [0.01, 0.03, 0.1, 0.3, 0.5]
        yield common_effect, random_design(rng, kind, measure, counts, (2, 1000), risks)
    for _ in range(DESIGNS):
        design = random_design(rng, kind, measure, [3, 5, 6, 8, 12, 20, 40, 60], (80, 3000), [0.05, 0.2, 0.35])
        scale = 0.1 * design.baseline.mean() ** 0.5 if measure == "rd" else 1
        yield random_effects, design._replace(tau=scale * rng.choice([0, 0.1, 0.2, 0.4]))
    for _ in range(DESIGNS // 2):  # a prediction interval goes without a warning only among many large studies
        design = random_design(rng, kind, measure, [10, 12, 15, 20, 40], (1000, 10_000), [0.2, 0.35])
        yield random_effects, design._replace(tau=(0.1 if measure == "rd" else 1) * rng.choice([0.1, 0.2, 0.4]))
    if kind is STRATA and measure == "or":
        yield common_effect, fixed("or", [25] * 200, [25] * 200, 0.3, np.log(4))
        yield common_effect, fixed("or", [8] * 300, [8] * 300, 0.3, np.log(4))
        yield random_effects, fixed("or", [60, 140] * 20, [60, 140] * 20, 0.2, np.log(0.6), 0.4)
        yield random_effects, fixed("or", [5000, *[80] * 5], [5000, *[80] * 5], 0.25, np.log(0.8), 0.2)
    if kind is STRATA and measure == "rr":
        yield common_effect, fixed("rr", [400] * 40, [40] * 40, 0.88, 0.0)
        yield common_effect, fixed("rr", [200] * 30, [30] * 30, 0.48, 0.0)
        yield random_effects, fixed("rr", [60] * 60, [60] * 60, 0.35, np.log(0.6), 0.3)
    if kind is STRATA and measure == "rd":
        yield common_effect, fixed("rd", [100] * 30, [20] * 30, 0.25, 0.03)


def main(seed):
    """Screen every design, then run those that look poor again at length, on fresh samples."""
    rng = np.random.default_rng(seed)
    print("| result | measure | designs | mean | worst (SE) |\n|---|---|--:|--:|--:|")
    for kind, measure in tqdm(MEASURES, mininterval=30):
        found = defaultdict(list)
        for trial, design in designs(rng, kind, measure):
            rates = rates_of(trial, design, SCREENING_RUNS, rng)
            if any(rate < 0.93 for rate, _ in rates.values()):
                rates = rates_of(trial, design, RUNS, rng)
            for name, (rate, runs) in rates.items():
                found[name].append((rate, np.sqrt(rate * (1 - rate) / runs)))
                if rate < 0.925:
                    print(f"{name}: {rate:.3f} in {runs} runs of {design}", file=sys.stderr)
        for name, own in sorted(found.items()):
            (worst, error), mean = min(own), np.mean(own, axis=0)[0]
            worst, mean = (1 - worst, 1 - mean) if name.startswith("test") else (worst, mean)
            label = f"rates, {measure}" if kind is RATE_STRATA else measure
            print(f"| {name} | {label} | {len(own)} | {mean:.3f} | {worst:.3f} ({error:.3f}) |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
