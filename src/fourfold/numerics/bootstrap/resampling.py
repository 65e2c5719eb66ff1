"""The percentile bootstrap (Efron 1979) of the population attributable risk, with infinitely many resamples.

The statistic is T = (a + c) / n - c / (c + d), and a resample draws n subjects from the table's four cells. Its first
group has the size n1 ~ Binomial(n, (a + b) / n), and its second n2 = n - n1. Given n1, the events are independent
x1 ~ Binomial(n1, a / (a + b)) and x2 ~ Binomial(n2, c / (c + d)), and

    n T = x1 - (n1 / n2) x2.

So T's distribution can be summed rather than drawn. The sum runs over n1 and over the binomial that moves T less, the
narrow one, against the distribution function of the other, the wide one. It is complete for small counts. For large
ones it takes every few terms, at a stride that the wide binomial smooths out.

With larger counts still, T's possible values, its atoms, lie so close that its distribution is in effect smooth. Its
quantiles then come from an expansion in its exact cumulants (`tools/expansion.py`), which corrects the normal quantile
for skewness, kurtosis and so on. The expansion is used only if both its own error and the effect of the atoms are
estimated to be a negligible share of the interval's width.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.binomial import pmf, relative_pmf
from ..tools.expansion import ORDER, WORKSPACE, bernoulli_cumulants, expanded_quantile, moments_from, standardize
from ..tools.restricted import Four
from ..tools.special import probit, squared

_EXPANSION_ERROR = 2e-3  # the share of the width that is allowed to the expansion, and to the atoms that it ignores
_NEGLIGIBLE = 0.025  # a move of this many standard deviations does not matter
_LEAST_GROUP = 12.0  # a resample then has an empty group with a chance under 1e-5

# A node is one term of the sum: a value of n1 and of the narrow binomial. Given those, T takes evenly spaced values.
_MASS = 0  # the node's probability, up to a common factor
_LEAST = 1  # the least value of T
_PER_UNIT = 2  # 1 / the spacing of the values
_START = 3  # the index in the array `cdfs` at which the values' distribution function starts
_LAST = 4  # the number of values, minus 1
_NODE_COLUMNS = 5

_SIZE_TERMS, _X1_TERMS, _X2_TERMS = range(3)  # the rows of the workspace of the sum
_CUMULANTS, _MOMENTS, _MEAN_MOMENTS, _BERNOULLI1, _BERNOULLI2 = range(5)  # the rows of the expansion's workspace


class ResampleSpreads(NamedTuple):
    """The standard deviations of the parts of a resample."""

    first: float  # that of x1
    second: float  # that of (n1 / n2) x2, at the observed sizes
    size: float  # that of n1
    total: float  # that of n T, by the delta method


@kernel
def _spreads(cells: Four) -> ResampleSpreads:
    """Compute the standard deviations of the parts of a table's resamples."""
    a, b, c, d = cells
    n1 = a + b
    n2 = c + d
    first = math.sqrt(a * b / max(n1, 1.0))
    second = math.sqrt(c * d / n2) * n1 / n2
    size = math.sqrt(n1 * n2 / (n1 + n2))
    difference = a / max(n1, 1.0) - c / n2
    return ResampleSpreads(first, second, size, math.hypot(math.hypot(first, second), size * difference))


@kernel
def _drifts(cells: Four) -> tuple[float, float]:
    """Bound from below how far each binomial's lattice of atoms shifts, in its own spacings, when n1 gains 1.

    A shift by a whole spacing changes nothing. The bounds allow for a count three standard deviations from its mean.
    """
    a, b, c, d = cells
    n = a + b + c + d
    fewer = min(c, d)
    deviation = 3.0 * math.sqrt(fewer)
    first = max(fewer - deviation, 0.0) * n / squared(c + d)
    mean_second = ((c + d) * a / (a + b) - n * c / (c + d)) / (a + b)
    second = abs(mean_second - np.rint(mean_second)) - deviation * n / ((a + b) * (c + d))
    return first, max(second, 0.0)


@kernel
def _lattice_error(spacing: float, drift: float, size_sd: float, other_spacing: float, other_sd: float) -> float:
    """Estimate how far one binomial's lattice can move a quantile of n T.

    Alone, a lattice moves a quantile by up to half its spacing. The variation of n1 and of the other count damps that
    by their characteristic functions at the lattice's frequency. A count with the standard deviation s, each unit of
    which shifts the lattice by f spacings, is given the factor exp(-s^2 (1 - cos(2 pi f)) / 2).
    """
    damping = squared(size_sd) * (1.0 - math.cos(2.0 * math.pi * min(drift, 0.25)))
    if other_spacing < spacing:
        damping += squared(other_sd) * (1.0 - math.cos(2.0 * math.pi * other_spacing / spacing))
    return 0.5 * spacing * math.exp(-0.5 * damping)


@kernel
def _error_from_atoms(cells: Four) -> float:
    """Estimate how far the atoms can put a quantile of n T from that of a smooth distribution."""
    a, b, c, d = cells
    spreads = _spreads(cells)
    ratio = (a + b) / (c + d)  # x1 moves n T in steps of 1, and x2 in steps of this
    drift1, drift2 = _drifts(cells)
    first = _lattice_error(1.0, drift1, spreads.size, ratio, spreads.second / ratio)
    second = _lattice_error(ratio, drift2, spreads.size, 1.0, spreads.first)
    return first + second


@kernel
def _cumulants(cells: Four, work: Floats) -> float:
    """Return the standard deviation of n T, and write its standardized cumulants to `work[_CUMULANTS]`.

    Given n1, cumulants add over the subjects. With K1 and K2 for the k-th cumulants of one subject of each group, that
    of n T is n1 K1 + n2 K2 (-n1 / n2)^k. The moments that these give, about the observed n T, are averaged over n1.
    """
    a, b, c, d = cells
    n = a + b + c + d
    p1 = a / (a + b)
    p2 = c / (c + d)
    cumulants = work[_CUMULANTS]
    moments = work[_MOMENTS]
    mean_moments = work[_MEAN_MOMENTS]
    bernoulli1 = work[_BERNOULLI1]
    bernoulli2 = work[_BERNOULLI2]
    bernoulli_cumulants(p1, bernoulli1)
    bernoulli_cumulants(p2, bernoulli2)
    size_sd = _spreads(cells).size
    stride = max(math.floor(size_sd), 1.0)
    steps = int(8.0 * size_sd / stride) + 2
    for k in range(ORDER + 1):
        mean_moments[k] = 0.0
    for step in range(-steps, steps + 1):
        n1 = a + b + step * stride
        if 0.0 <= n1 < n:
            n2 = n - n1
            cumulants[1] = step * stride * (p1 - p2)
            power = -n1 / n2
            for k in range(2, ORDER + 1):
                power *= -n1 / n2
                cumulants[k] = n1 * bernoulli1[k] + n2 * bernoulli2[k] * power
            moments_from(cumulants, moments)
            weight = stride * pmf(n1, n, (a + b) / n)
            for k in range(ORDER + 1):
                mean_moments[k] += weight * moments[k]
    return standardize(mean_moments, cumulants)


@kernel
def _strides(cells: Four) -> tuple[int, int]:
    """Choose the strides of the sums over n1 and over the narrow binomial. Each is at most 0.4 of its deviation."""
    a, b, c, d = cells
    first, second, size_sd, total_sd = _spreads(cells)
    ratio = (a + b) / (c + d)
    if first >= second:  # these deviations are in counts, and the spacing is what one narrow count adds to n T
        narrow_sd = second / max(ratio, 1e-30)
        wide_sd = first
        spacing = ratio
    else:
        narrow_sd = first
        wide_sd = second / ratio
        spacing = 1.0
    difference = a / max(a + b, 1.0) - c / (c + d)  # what one more subject in the first group adds to the mean of n T
    outer = min(size_sd / 2.5, 0.5 * math.hypot(first, second) / (abs(difference) + 1e-9))
    inner = narrow_sd / 2.5
    if narrow_sd == 0.0 or wide_sd < 4.0:  # too few atoms to smooth a coarse sum, so its steps must be negligible
        drift = (c + 3.0 * math.sqrt(c)) * (1.0 + ratio) / (c + d)  # the most that an atom moves when n1 gains 1
        if a > b:
            drift += 1.0
        outer = min(outer, _NEGLIGIBLE * total_sd / (drift + 1e-30))
        inner = min(inner, _NEGLIGIBLE * total_sd / (spacing + 1e-30))
    return max(int(outer), 1), max(int(inner), 1)


@kernel
def _list_nodes(cells: Four, cut: float, nodes: Floats, cdfs: Floats) -> tuple[Floats, int, Floats, float]:
    """List the terms of the sum. Return the nodes, their number, the distribution functions and the total mass.

    The arrays `nodes` and `cdfs` are reused, and are replaced by larger ones if need be.
    """
    a, b, c, d = cells
    n = a + b + c + d
    p1 = a / max(a + b, 1.0)
    p2 = c / (c + d)
    work = np.empty((3, int(n) + 1))
    outer, inner = _strides(cells)
    spreads = _spreads(cells)
    is_x1_wide = spreads.first >= spreads.second
    narrow_row = _X2_TERMS if is_x1_wide else _X1_TERMS
    least_n1, most_n1, _ = relative_pmf(int(n), (a + b) / n, cut, work, _SIZE_TERMS)
    count = used = 0
    total = 0.0
    for n1 in range(least_n1, most_n1 + 1, outer):
        n2 = int(n) - n1
        wide = relative_pmf(n1, p1 if n2 > 0 else 0.0, cut, work, _X1_TERMS)  # with no second group, T counts as 0
        narrow = relative_pmf(n2, p2, cut, work, _X2_TERMS)
        if not is_x1_wide:
            wide, narrow = narrow, wide
        wide_low, wide_high, wide_total = wide
        narrow_low, narrow_high, _ = narrow
        per_x2 = n1 / max(n2, 1) / n  # T = x1 / n - x2 per_x2
        size = wide_high - wide_low + 1
        span = narrow_high - narrow_low
        if used + size > len(cdfs):
            cdfs = np.concatenate((cdfs, np.empty(len(cdfs) + size)))
        if count + span >= len(nodes):
            nodes = np.concatenate((nodes, np.empty((len(nodes) + span, _NODE_COLUMNS))))

        running = 0.0
        for k in range(size):  # T rises with x1, and falls with x2
            if is_x1_wide:
                running += work[_X1_TERMS, wide_low + k]
            else:
                running += work[_X2_TERMS, wide_high - k]
            cdfs[used + k] = running / wide_total

        stride = inner if span > inner else 1
        first_x = narrow_low + n1 // outer % stride  # staggered, so that successive sizes take different counts
        taken = 0.0
        for x in range(first_x, narrow_high + 1, stride):
            taken += work[narrow_row, x]
        for x in range(first_x, narrow_high + 1, stride):
            nodes[count, _MASS] = work[_SIZE_TERMS, n1] * work[narrow_row, x] / taken
            if is_x1_wide:
                nodes[count, _LEAST] = wide_low / n - x * per_x2
                nodes[count, _PER_UNIT] = n
            else:
                nodes[count, _LEAST] = x / n - wide_high * per_x2
                nodes[count, _PER_UNIT] = 1.0 / max(per_x2, 1e-30)
            nodes[count, _START] = used
            nodes[count, _LAST] = size - 1
            total += nodes[count, _MASS]
            count += 1
        used += size
    return nodes, count, cdfs, total


@kernel
def _mass_up_to(t: float, nodes: Floats, count: int, cdfs: Floats) -> tuple[float, float]:
    """Sum the mass at or below t over the first `count` nodes, and find the largest atom there."""
    total = 0.0
    largest = -math.inf
    for i in range(count):
        k = min(np.floor((t - nodes[i, _LEAST]) * nodes[i, _PER_UNIT]), nodes[i, _LAST])
        if k >= 0.0:
            total += nodes[i, _MASS] * cdfs[int(nodes[i, _START] + k)]
            largest = max(largest, nodes[i, _LEAST] + k / nodes[i, _PER_UNIT])
    return total, largest


@kernel
def _summed_quantile(target: float, guess: float, sd: float, nodes: Floats, count: int, cdfs: Floats) -> float:
    """Find the least atom with the `target` mass at or below it, by growing steps from a guess and then bisection."""
    resolution = sd * (1e-8 if count < 200 else 2e-3)
    left = -1.001
    right = 1.001
    t = guess
    step = 0.25 * sd
    found = 1.0
    for _ in range(200):
        if not right - left > resolution:
            break
        mass, largest = _mass_up_to(t, nodes, count, cdfs)
        if mass >= target:
            right = min(t, largest + 0.1 * resolution)
            found = largest
        else:
            left = t
        step *= 2.0
        t = min(max(0.5 * (left + right), t - step), t + step)
    if abs(found) < 1e-15:  # the atom at 0, but for rounding
        return 0.0
    return found


@entry
def resampled_quantiles(rows: Floats, out: Floats, tail: float) -> None:
    """Write T's quantiles at `tail` and 1 - `tail`, for rows (a, b, c, d) with c + d > 0.

    A resample with c + d = 0 counts as T = 0.
    """
    nodes = np.empty((1024, _NODE_COLUMNS))
    cdfs = np.empty(4096)
    moments = np.empty((5, ORDER + 1))
    work = np.empty(WORKSPACE)
    z = -probit(tail, 1.0 - tail)
    allowed = _EXPANSION_ERROR * 2.0 * z  # in standard deviations
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        a, b, c, d = cells
        n = a + b + c + d
        estimate = (a + c) / n - c / (c + d)
        total_sd = _spreads(cells).total
        is_regular = min(a + b, c + d) >= _LEAST_GROUP and min(a, b, c, d) > 0.0
        if is_regular and _error_from_atoms(cells) < allowed * total_sd:
            exact_sd = _cumulants(cells, moments)
            low, low_error = expanded_quantile(moments[_CUMULANTS], -z, work)
            high, high_error = expanded_quantile(moments[_CUMULANTS], z, work)
            if max(low_error, high_error) < allowed:
                out[i, 0] = estimate + exact_sd * low / n
                out[i, 1] = estimate + exact_sd * high / n
                continue
        cut = 1e-10 if c == 0.0 else 4e-3 * tail  # with c = 0 the atoms are few and far apart, so near-ties matter
        nodes, count, cdfs, total = _list_nodes(cells, cut, nodes, cdfs)
        sd = (total_sd + 0.1) / n
        out[i, 0] = _summed_quantile(total * tail, estimate - 2.0 * sd, sd, nodes, count, cdfs)
        out[i, 1] = _summed_quantile(total * (1.0 - tail), estimate + 2.0 * sd, sd, nodes, count, cdfs)
