"""How often a table of limits misses the truth, for paired and for Poisson counts.

`limits[..., 0]` are lower limits and `limits[..., 1]` upper ones. An outcome beyond the table is taken to have no
probability. `out` gets the probabilities that the interval lies above the truth, and below it.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry
from ..tools.binomial import pmf, terms

_CUT = 1e-8  # terms under this share of the largest are skipped


@entry
def paired_misses(rows: Floats, out: Floats, pairs: int, limits: Floats) -> None:
    """For rows (qa, qb, qc, qd, truth). `limits` is by the discordant pairs, then b, then a.

    Given the number of discordant pairs, b and a are independent binomials. If the limits do not depend on a, their
    third axis has length 1.
    """
    work = np.empty((3, pairs + 1))
    most_discordant, most_b, most_a = limits.shape[0] - 1, limits.shape[1] - 1, limits.shape[2] - 1
    for r in range(len(rows)):
        qa, qb, qc, qd, truth = rows[r, 0], rows[r, 1], rows[r, 2], rows[r, 3], rows[r, 4]
        first, last, total = terms(pairs, qb + qc, _CUT, work, 0)
        high = low = 0.0
        for m in range(first, min(last, most_discordant) + 1):
            chance = work[0, m] / total
            cut = min(_CUT / work[0, m], 1e-3)
            first_b, last_b, total_b = terms(m, qb / (qb + qc + 1e-300), cut, work, 1)
            first_a, last_a, total_a, work[2, 0] = 0, 0, 1.0, 1.0
            if most_a:
                first_a, last_a, total_a = terms(pairs - m, qa / (qa + qd + 1e-300), cut, work, 2)
            for b in range(first_b, min(last_b, most_b) + 1):
                above = below = 0.0
                for a in range(first_a, min(last_a, most_a) + 1):
                    above += work[2, a] * (limits[m, b, a, 0] > truth)
                    below += work[2, a] * (limits[m, b, a, 1] < truth)
                weight = chance * work[1, b] / (total_b * total_a)
                high, low = high + weight * above, low + weight * below
        out[r, 0], out[r, 1] = high, low


@entry
def poisson_misses(rows: Floats, out: Floats, corner: Floats, limits: Floats) -> None:
    """For rows (first mean, second mean, truth). `limits` is by the two counts, from those in `corner`."""
    work, ends = np.empty((2, max(limits.shape[0], limits.shape[1]))), np.empty((2, 2), np.int64)
    for r in range(len(rows)):
        for group in range(2):
            mean, start = rows[r, group], corner[group]
            mode = min(max(int(mean - start), 0), limits.shape[group] - 1)
            work[group, mode] = peak = pmf(start + mode, math.inf, mean)
            first = last = mode
            while last < limits.shape[group] - 1 and work[group, last] > _CUT * peak:
                last += 1
                work[group, last] = work[group, last - 1] * mean / (start + last)
            while first > 0 and work[group, first] > _CUT * peak:
                first -= 1
                work[group, first] = work[group, first + 1] * (start + first + 1.0) / mean
            ends[group, 0], ends[group, 1] = first, last
        out[r, 0] = out[r, 1] = 0.0
        for i in range(ends[0, 0], ends[0, 1] + 1):
            above = below = 0.0
            for j in range(ends[1, 0], ends[1, 1] + 1):
                above += work[1, j] * (limits[i, j, 0] > rows[r, 2])
                below += work[1, j] * (limits[i, j, 1] < rows[r, 2])
            out[r, 0] += work[0, i] * above
            out[r, 1] += work[0, i] * below
