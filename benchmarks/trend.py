"""The size of the tests for several levels, on seeded random designs: `python -m benchmarks.trend`.

`docs/grouped.md` has the results. The overall test and the test for trend are judged where the levels have equal risks,
and the test of departure where the risks lie on a straight line. A run counts only if its test has no warning.
"""

import sys
from collections import defaultdict

import numpy as np
from scipy.special import expit, logit
from tqdm import tqdm

from fourfold.analyses.levels import totals_for_rates
from fourfold.kinds.strata.linearity import linearity
from fourfold.kinds.strata.trend import one_sided_p, tests_of_no_effect

from .common import Row

DESIGNS, RUNS = 40, 400
RETRIED, MORE_RUNS = 2, 3000
"""The largest of many estimates is too large, so the worst designs of each test are run again with fresh draws."""
ALPHA, MOST = 0.05, 0.08
KINDS = ("risks", "rates", "case-control")


class Design:
    """3 to 6 levels in 1 to 40 strata. Groups are equal, shrink along the levels, or differ at random."""

    def __init__(self, rng: np.random.Generator, kind: str, is_adjusted: bool) -> None:
        self.kind = kind
        strata = rng.choice([2, 4, 10, 40]) if is_adjusted else 1
        levels = rng.choice([3, 4, 6])
        self.scores = np.linspace(0, 1, levels) ** rng.choice([1, 1, 2, 6])
        typical = rng.uniform(np.log(30), np.log(3000)) - np.log(strata)
        shrinking = rng.choice([0, 1.5, 3]) * np.linspace(0, 1, levels)
        scatter = rng.choice([0, 0.8, 1.5]) * rng.normal(size=(strata, levels))
        self.sizes = np.maximum(np.exp(typical - shrinking + scatter).round(), 1)
        self.baseline = expit(logit(rng.choice([0.002, 0.01, 0.05, 0.2, 0.5])) + 0.7 * rng.normal(size=(strata, 1)))
        if kind == "case-control":
            self.line = expit(logit(self.baseline) + np.log(rng.choice([0.2, 1, 3, 10, 30])) * self.scores)
        else:
            by_ratio = self.baseline * rng.choice([0, 0.2, 1, 3, 10, 30])
            by_difference = self.baseline + rng.choice([0.05, 0.3])
            top = np.minimum(by_ratio if rng.random() < 0.7 else by_difference, 0.98)
            self.line = self.baseline + (top - self.baseline) * self.scores

    def draw(self, rng: np.random.Generator, risks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.kind == "rates":
            x = rng.poisson(self.sizes * risks).astype(float)
            return x, totals_for_rates(x, self.sizes)
        return rng.binomial(self.sizes.astype(int), risks).astype(float), self.sizes

    def p_values(self, rng: np.random.Generator, of_departure: bool) -> dict[str, float]:
        """Those of one run that are shown without a warning."""
        if of_departure:
            test = linearity(*self.draw(rng, self.line), self.scores, in_log_odds=self.kind == "case-control")
            return {"departure": test.p_value} if test else {}
        x, n = self.draw(rng, self.baseline)
        found = {}
        for alternative in ("two-sided", "greater", "less"):
            tests, z, notes = tests_of_no_effect(x, n, self.scores, alternative)
            overall, rising = tests["pearson"], tests["cochran-armitage"]
            if len(x) > 1:
                overall, rising = tests["cmh-general"], tests["mantel-extension-z"]
                z = rising.statistic
            if overall.statistic is not None and not any("overall" in note for note in notes):
                found["overall"] = overall.p_value
            if rising.statistic is not None and not any("trend" in note for note in notes):
                p = rising.p_value if alternative == "two-sided" else one_sided_p(z, alternative)
                found[f"trend, {alternative}"] = p
        return found

    def sizes_of_tests(self, rng: np.random.Generator, of_departure: bool, runs: int) -> dict[str, float]:
        """Of the tests that are shown in at least a quarter of the runs."""
        rejected = defaultdict(list)
        for _ in range(runs):
            for name, p in self.p_values(rng, of_departure).items():
                rejected[name].append(p < ALPHA)
        return {name: float(np.mean(own)) for name, own in rejected.items() if len(own) >= runs / 4}


def sizes(kind: str, is_adjusted: bool, of_departure: bool) -> dict[str, tuple[int, float, float]]:
    """For each test: the number of designs in which it is shown, its mean size, and its largest."""
    rng = np.random.default_rng([KINDS.index(kind), is_adjusted, of_departure])
    designs = [Design(rng, kind, is_adjusted) for _ in range(DESIGNS)]
    first = {design: design.sizes_of_tests(rng, of_departure, RUNS) for design in designs}
    again: dict[Design, dict[str, float]] = {}
    found = {}
    for name in sorted({name for own in first.values() for name in own}):
        shown = {design: own[name] for design, own in first.items() if name in own}
        worst = sorted(shown, key=shown.__getitem__)[-RETRIED:]
        again |= {
            design: design.sizes_of_tests(rng, of_departure, MORE_RUNS) for design in worst if design not in again
        }
        largest = max(own.get(name, 0.0) for own in again.values())
        found[name] = len(shown), float(np.mean(list(shown.values()))), largest
    return found


def run(kinds: tuple[str, ...] = KINDS) -> list[Row]:
    """A case-control study has the same overall test and test for trend as risks do."""
    settings = [
        (kind, is_adjusted, of_departure)
        for kind in kinds
        for is_adjusted in (False, True)
        for of_departure in (False, True)
        if of_departure or kind != "case-control"
    ]
    rows = []
    for kind, is_adjusted, of_departure in tqdm(settings, mininterval=30):
        for name, (shown, mean, largest) in sizes(kind, is_adjusted, of_departure).items():
            what = f"Largest size of the test of levels: {name}; {'adjusted' if is_adjusted else 'crude'} {kind}"
            what += f" ({shown} designs, mean {100 * mean:.1f} %)"
            rows.append(Row(what, 100 * largest, "nominal", 100 * ALPHA, most=MOST / ALPHA, unit="%"))
    return rows


if __name__ == "__main__":
    for row in run(tuple(sys.argv[1:]) or KINDS):
        print(row)
