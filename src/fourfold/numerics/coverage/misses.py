"""How often a table of limits misses the truth, for paired and for Poisson counts.

The two results are the sums of Pr(outcome) over the outcomes whose lower limit is above the truth, and over those
whose upper limit is below it. The last axis of `limits` holds the lower and the upper limit. An outcome beyond the
table is taken to have no probability.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.binomial import pmf, relative_pmf

_CUT = 1e-8  # terms under this share of the largest are skipped

_LOWER, _UPPER = range(2)  # the last axis of `limits`
_ABOVE, _BELOW = range(2)  # the columns of `out`: where the interval lies, beside the truth
_QA, _QB, _QC, _QD, _PAIRED_TRUTH = range(5)  # the columns of a row for pairs
_MEAN1, _MEAN2, _POISSON_TRUTH = range(3)  # the columns of a row for Poisson counts
_M_TERMS, _B_TERMS, _A_TERMS = range(3)  # the rows of the workspace for pairs


@entry
def paired_misses(rows: Floats, out: Floats, pairs: int, limits: Floats) -> None:
    """Write the probabilities of the two misses, for rows of cell probabilities and a truth (qa, qb, qc, qd, truth).

    The multinomial is factored. The number m of discordant pairs is Binomial(pairs, qb + qc). Given m, the cell b is
    Binomial(m, qb / (qb + qc)), and the cell a is independently Binomial(pairs - m, qa / (qa + qd)).
    `limits` is indexed by m, b and a. If the limits do not depend on a, that axis has length 1.
    """
    work = np.empty((3, pairs + 1))
    most_m = limits.shape[0] - 1
    most_b = limits.shape[1] - 1
    most_a = limits.shape[2] - 1
    for r in range(len(rows)):
        discordant = rows[r, _QB] + rows[r, _QC]
        b_share = rows[r, _QB] / (discordant + 1e-300)
        a_share = rows[r, _QA] / (rows[r, _QA] + rows[r, _QD] + 1e-300)
        truth = rows[r, _PAIRED_TRUTH]
        first_m, last_m, total_m = relative_pmf(pairs, discordant, _CUT, work, _M_TERMS)
        all_above = all_below = 0.0
        for m in range(first_m, min(last_m, most_m) + 1):
            chance = work[_M_TERMS, m] / total_m
            cut = min(_CUT / work[_M_TERMS, m], 1e-3)  # an unlikely m needs fewer terms
            first_b, last_b, total_b = relative_pmf(m, b_share, cut, work, _B_TERMS)
            if most_a > 0:
                first_a, last_a, total_a = relative_pmf(pairs - m, a_share, cut, work, _A_TERMS)
            else:
                first_a = last_a = 0
                work[_A_TERMS, 0] = total_a = 1.0
            for b in range(first_b, min(last_b, most_b) + 1):
                above = below = 0.0
                for a in range(first_a, min(last_a, most_a) + 1):
                    above += work[_A_TERMS, a] * (limits[m, b, a, _LOWER] > truth)
                    below += work[_A_TERMS, a] * (limits[m, b, a, _UPPER] < truth)
                weight = chance * work[_B_TERMS, b] / (total_b * total_a)
                all_above += weight * above
                all_below += weight * below
        out[r, _ABOVE] = all_above
        out[r, _BELOW] = all_below


@kernel
def _poisson_terms(mean: float, start: float, out: Floats) -> tuple[int, int]:
    """Write the Poisson probability of each likely count start + i to `out[i]`. Return the first and last i."""
    mode = min(max(int(mean - start), 0), len(out) - 1)
    out[mode] = peak = pmf(start + mode, math.inf, mean)
    first = last = mode
    while last < len(out) - 1 and out[last] > _CUT * peak:
        last += 1
        out[last] = out[last - 1] * mean / (start + last)
    while first > 0 and out[first] > _CUT * peak:
        first -= 1
        out[first] = out[first + 1] * (start + first + 1.0) / mean
    return first, last


@entry
def poisson_misses(rows: Floats, out: Floats, corner: Floats, limits: Floats) -> None:
    """Write the probabilities of the two misses, for rows (first mean, second mean, truth).

    `limits[i, j]` belongs to the counts corner[0] + i and corner[1] + j.
    """
    terms1 = np.empty(limits.shape[0])
    terms2 = np.empty(limits.shape[1])
    for r in range(len(rows)):
        first1, last1 = _poisson_terms(rows[r, _MEAN1], corner[0], terms1)
        first2, last2 = _poisson_terms(rows[r, _MEAN2], corner[1], terms2)
        truth = rows[r, _POISSON_TRUTH]
        out[r, _ABOVE] = out[r, _BELOW] = 0.0
        for i in range(first1, last1 + 1):
            above = below = 0.0
            for j in range(first2, last2 + 1):
                above += terms2[j] * (limits[i, j, _LOWER] > truth)
                below += terms2[j] * (limits[i, j, _UPPER] < truth)
            out[r, _ABOVE] += terms1[i] * above
            out[r, _BELOW] += terms1[i] * below
