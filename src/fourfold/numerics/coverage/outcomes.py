"""The likely outcomes of many pairs of independent counts, with their probabilities.

A count is Binomial(n, p), or Poisson with the mean p if n is infinite. A block describes one pair of counts, as the row
(n1, n2, p1, p2, cut, step 1, step 2). An outcome is kept if its probability is at least `cut` times the mode's. For
counts that are about normal, the outcomes skipped then have a total of about `cut`. With a step above 1, only every so
many counts are listed, and each takes the probability of those around it.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.binomial import pmf

_N1, _N2, _P1, _P2, _CUT, _STEP1, _STEP2 = range(7)  # the columns of a block
_BLOCK, _X1, _X2, _PROBABILITY = range(4)  # the rows of the result


@kernel
def _ratio_to_previous(x: float, n: float, p: float) -> tuple[float, float]:
    """Give the numerator and the denominator of Pr(x) / Pr(x - 1)."""
    if n == math.inf:
        return p, x
    return p * (n - x + 1.0), (1.0 - p) * x


@kernel
def _likely_terms(n: float, p: float, cut: float) -> tuple[float, Floats, int]:
    """List one count's likely values. Return the first, the probabilities from there, and the mode's index in those."""
    if n == math.inf:
        mode = math.floor(p) + 0.0
        variance = p
    else:
        mode = min(math.floor((n + 1.0) * p) + 0.0, n)
        variance = n * p * (1.0 - p)
    middle = int(9.0 * math.sqrt(variance)) + 40
    terms = np.empty(2 * middle + 1)
    terms[middle] = top = pmf(mode, n, p)
    low = high = middle
    for k in range(1, middle + 1):
        x = mode + k
        numerator, denominator = _ratio_to_previous(x, n, p)
        terms[middle + k] = terms[high] * (numerator / denominator)
        if x > n or not terms[middle + k] >= cut * top:
            break
        high += 1
    for k in range(1, middle + 1):
        x = mode - k + 1.0
        numerator, denominator = _ratio_to_previous(x, n, p)
        terms[middle - k] = terms[low] * (denominator / numerator)
        if x < 1.0 or not terms[middle - k] >= cut * top:
            break
        low -= 1
    return mode - (middle - low), terms[low : high + 1], middle - low


@entry
def list_outcomes(blocks: Floats, out: Floats, found: Floats) -> None:
    """Write as many of the blocks' likely outcomes as `out` has columns for, and their full number to `found[0]`."""
    size = 0
    for i in range(len(blocks)):
        cut = blocks[i, _CUT]
        first1, terms1, mode1 = _likely_terms(blocks[i, _N1], blocks[i, _P1], cut)
        first2, terms2, mode2 = _likely_terms(blocks[i, _N2], blocks[i, _P2], cut)
        least = cut * terms1[mode1] * terms2[mode2]
        step1 = int(blocks[i, _STEP1])
        step2 = int(blocks[i, _STEP2])
        for j in range(mode1 % step1, len(terms1), step1):
            for k in range(mode2 % step2, len(terms2), step2):
                probability = terms1[j] * terms2[k]
                if probability >= least:
                    if size < out.shape[1]:
                        out[_BLOCK, size] = i
                        out[_X1, size] = first1 + j
                        out[_X2, size] = first2 + k
                        out[_PROBABILITY, size] = probability * step1 * step2
                    size += 1
    found[0] = size


def count_variance(n: Floats, p: Floats) -> Floats:
    """Compute the variance of each count: n p (1 - p), or p for a Poisson count."""
    return np.where(np.isinf(n), p, np.minimum(n, 1e300) * p * (1 - p))


def likely_outcomes(blocks: Floats) -> Floats:
    """List the blocks' likely outcomes, as four rows: the block's number, x1, x2 and the probability."""
    sizes = blocks[:, _N1 : _N2 + 1]
    risks = blocks[:, _P1 : _P2 + 1]
    steps = blocks[:, _STEP1 : _STEP2 + 1]
    z = np.sqrt(-2 * np.log(blocks[:, _CUT, None]))  # a normal density falls to `cut` times its peak at this score
    spans = 2 * z * np.sqrt(count_variance(sizes, risks)) / steps + 2
    found = np.array([spans.prod(axis=1).sum()])
    while True:  # if that estimate of their number is too small, the second round knows it
        out = np.empty((4, int(found[0])))
        list_outcomes(blocks, out, found)
        if found[0] <= out.shape[1]:
            return out[:, : int(found[0])]
