"""The likely outcomes of many pairs of independent counts, with their probabilities.

A count is binomial, or Poisson if it has infinitely many trials. An outcome is kept if its probability is at least
`cut` times the mode's. For counts that are about normal, the outcomes skipped then have a total of about `cut`.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.binomial import pmf


@kernel
def _margin(n: float, p: float, cut: float) -> tuple[float, Floats, int]:
    """The first count kept, the probabilities from there, and the mode's place among them."""
    is_poisson = n == math.inf
    mode = math.floor(p) + 0.0 if is_poisson else min(math.floor((n + 1.0) * p) + 0.0, n)
    reach = int(9.0 * math.sqrt(p if is_poisson else n * p * (1.0 - p))) + 40
    terms = np.empty(2 * reach + 1)
    terms[reach] = top = pmf(mode, n, p)
    low = high = reach
    for k in range(1, reach + 1):
        x = mode + k
        terms[reach + k] = terms[high] * (p / x if is_poisson else p * (n - x + 1.0) / ((1.0 - p) * x))
        if x > n or not terms[reach + k] >= cut * top:
            break
        high += 1
    for k in range(1, reach + 1):
        x = mode - k + 1.0
        terms[reach - k] = terms[low] * (x / p if is_poisson else (1.0 - p) * x / (p * (n - x + 1.0)))
        if x < 1.0 or not terms[reach - k] >= cut * top:
            break
        low -= 1
    return mode - (reach - low), terms[low : high + 1], reach - low


@entry
def list_outcomes(blocks: Floats, out: Floats, found: Floats) -> None:
    """For rows (n1, n2, p1, p2, cut, step 1, step 2), as many columns (row, x1, x2, probability) as `out` holds.

    `found` gets the number that there are. With a step above 1, each outcome stands for those around it.
    """
    size = 0
    for i in range(len(blocks)):
        first1, terms1, mode1 = _margin(blocks[i, 0], blocks[i, 2], blocks[i, 4])
        first2, terms2, mode2 = _margin(blocks[i, 1], blocks[i, 3], blocks[i, 4])
        least, step1, step2 = blocks[i, 4] * terms1[mode1] * terms2[mode2], int(blocks[i, 5]), int(blocks[i, 6])
        for j in range(mode1 % step1, len(terms1), step1):
            for k in range(mode2 % step2, len(terms2), step2):
                if terms1[j] * terms2[k] >= least:
                    if size < out.shape[1]:
                        out[0, size], out[1, size], out[2, size] = i, first1 + j, first2 + k
                        out[3, size] = terms1[j] * terms2[k] * step1 * step2
                    size += 1
    found[0] = size


def variance_of(n: Floats, p: Floats) -> Floats:
    """Of each count."""
    return np.where(np.isinf(n), p, np.minimum(n, 1e300) * p * (1 - p))


def likely_outcomes(blocks: Floats) -> Floats:
    """The columns of `list_outcomes`."""
    sd = np.sqrt(variance_of(blocks[:, :2], blocks[:, 2:4]))
    spans = 2 * np.sqrt(-2 * np.log(blocks[:, 4:5])) * sd / blocks[:, 5:] + 2
    found = np.array([spans.prod(axis=1).sum()])
    while True:
        list_outcomes(blocks, out := np.empty((4, int(found[0]))), found)
        if found[0] <= out.shape[1]:
            return out[:, : int(found[0])]
