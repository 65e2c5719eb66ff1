"""How often the intervals of `diagnostic` miss near 100%, and how often they miss with no warning.

The numbers diseased and healthy are fixed, and the sensitivity and the specificity each run from 70% to 99.8%. The
misses are exact sums over the likely tables, so there is no random error. Each table is analysed by `ff.diagnostic`.
"""

import itertools
from collections import defaultdict

import numpy as np
from scipy.stats import binom

import fourfold as ff

from .common import Row

SIZES = [(20, 20), (15, 150), (150, 15), (100, 100)]
ERROR_RATES = np.geomspace(0.002, 0.3, 60)
PREVALENCE = 0.1
MOST_MISSES = 8.0  # percent
_SKIPPED = 1e-5


def _truths(diseased: int, healthy: int, se: float, sp: float) -> dict[str, float]:
    tp, fn, fp, tn = diseased * se, diseased * (1 - se), healthy * (1 - sp), healthy * sp
    return {
        "sensitivity": se,
        "specificity": sp,
        "ppv": tp / (tp + fp),
        "npv": tn / (tn + fn),
        "accuracy": (tp + tn) / (diseased + healthy),
        "lr-positive": se / (1 - sp),
        "lr-negative": (1 - se) / sp,
        "dor": tp * tn / (fp * fn),
        "youden": se + sp - 1,
        "ppv at a prevalence": PREVALENCE * se / (PREVALENCE * se + (1 - PREVALENCE) * (1 - sp)),
        "npv at a prevalence": (1 - PREVALENCE) * sp / ((1 - PREVALENCE) * sp + PREVALENCE * (1 - se)),
    }


def _misses(diseased: int, healthy: int) -> dict[str, list[tuple[float, float, float]]]:
    """For each quantity and scenario, the probabilities of a miss, of a miss with no warning, and of no warning."""
    fn, fp = (np.arange(binom.isf(_SKIPPED, n, ERROR_RATES[-1]) + 1) for n in (diseased, healthy))
    found = defaultdict(list)
    for missed, false in itertools.product(fn, fp):
        table = ff.Table(diseased - missed, false, missed, healthy - false)
        (accuracy,) = ff.diagnostic(table, prevalence=PREVALENCE).cut_points
        moved = {f"{name} at a prevalence": result for name, result in accuracy.at_prevalence.items()}
        for name, result in {**accuracy.own, **moved}.items():
            found[name].append((result.lower, result.upper, not result.notes))
    intervals = {name: np.array(rows).T for name, rows in found.items()}

    sums = defaultdict(list)
    for miss_rate, false_rate in itertools.product(ERROR_RATES, repeat=2):
        chances = np.outer(binom.pmf(fn, diseased, miss_rate), binom.pmf(fp, healthy, false_rate)).ravel()
        for name, truth in _truths(diseased, healthy, 1 - miss_rate, 1 - false_rate).items():
            lower, upper, unwarned = intervals[name]
            misses = chances * ((truth < lower) | (truth > upper))
            sums[name].append((misses.sum(), misses @ unwarned, chances @ unwarned))
    return sums


def run() -> list[Row]:
    by_size = [_misses(*sizes) for sizes in SIZES]
    rows = []
    for name in by_size[0]:
        misses, silent, unwarned = np.vstack([sums[name] for sums in by_size]).T
        rarely_warned = unwarned >= 0.9
        figures = {
            f"worst chance of a miss with no warning ({misses.max():.1%} with or without)": silent.max(),
            "worst misses among results with no warning, where 90% have none": np.max(
                silent[rarely_warned] / unwarned[rarely_warned]
            ),
            "misses among all results with no warning": silent.sum() / unwarned.sum(),
        }
        for what, share in figures.items():
            rows.append(Row(f"`diagnostic`, {name}: {what}", 100 * share, "the aim", MOST_MISSES, most=1, unit="%"))
    return rows
