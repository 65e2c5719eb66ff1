"""Quantiles of (a + c) / n - c / (c + d) over all multinomial resamples, by summation instead of drawing.

Given the size of the first group the statistic is linear in two independent binomials. The sum runs over
that size and the narrower binomial, against the wider one's distribution function. It is complete for
small counts; for large ones it takes every few terms, at a spacing that the wider binomial smooths out.
Where the atoms are finer still, an expansion in the exact moments takes the place of the sum.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.binomial import pmf, terms
from ..tools.expansion import ORDER, WORKSPACE, bernoulli_cumulants, expanded_quantile, moments_from, standardize
from ..tools.restricted import Four
from ..tools.special import probit, squared

_SMOOTH = 2e-3  # of the width: the error allowed to the expansion, and to the atoms that it ignores
_NEGLIGIBLE = 0.025  # of the standard deviation
_LEAST_GROUP = 12.0  # a resample then has an empty group with a chance under 1e-5


@kernel
def _below(t: float, nodes: Floats, count: int, table: Floats) -> tuple[float, float]:
    """The mass at or below t, and the largest value there.

    A node is (mass, least value, 1 / spacing of the values, its start in `table`, its last index).
    """
    total, largest = 0.0, -math.inf
    for i in range(count):
        k = min(np.floor((t - nodes[i, 1]) * nodes[i, 2]), nodes[i, 4])
        if k >= 0.0:
            total += nodes[i, 0] * table[int(nodes[i, 3] + k)]
            largest = max(largest, nodes[i, 1] + k / nodes[i, 2])
    return total, largest


@kernel
def _spreads(cells: Four) -> Four:
    """In units of 1 / n, the standard deviations that the first binomial gives the statistic, and the second; that of
    the first group's size; and the statistic's own."""
    a, b, c, d = cells
    n1, n2 = a + b, c + d
    first, second = math.sqrt(a * b / max(n1, 1.0)), math.sqrt(c * d / n2) * n1 / n2
    size = math.sqrt(n1 * n2 / (n1 + n2))
    return first, second, size, math.hypot(math.hypot(first, second), size * (a / max(n1, 1.0) - c / n2))


@kernel
def _drifts(cells: Four) -> tuple[float, float]:
    """At the least, how far each binomial's lattice shifts, in its spacings, if the first group gains a subject."""
    a, b, c, d = cells
    n, fewer = a + b + c + d, min(c, d)
    reach = 3.0 * math.sqrt(fewer)
    second = ((c + d) * a / (a + b) - n * c / (c + d)) / (a + b)
    beside_whole = abs(second - np.rint(second)) - reach * n / ((a + b) * (c + d))
    return max(fewer - reach, 0.0) * n / squared(c + d), max(beside_whole, 0.0)


@kernel
def _graininess(cells: Four) -> float:
    """About how far the statistic's atoms can put a quantile from that of a smooth law, in units of 1 / n.

    Each binomial lies on a lattice, which moves a quantile by up to half its spacing. That is damped by the
    characteristic function of the rest, at the lattice's frequency.
    """
    first, second, size, _ = _spreads(cells)
    a, b, c, d = cells
    ratio, drifts, total = (a + b) / (c + d), _drifts(cells), 0.0
    lattices = (1.0, drifts[0], ratio, second / ratio), (ratio, drifts[1], 1.0, first)
    for spacing, drift, other_spacing, other_count in lattices:
        damping = squared(size) * (1.0 - math.cos(2.0 * math.pi * min(drift, 0.25)))
        if other_spacing < spacing:
            damping += squared(other_count) * (1.0 - math.cos(2.0 * math.pi * other_spacing / spacing))
        total += 0.5 * spacing * math.exp(-0.5 * damping)
    return total


@kernel
def _cumulants(cells: Four, work: Floats) -> float:
    """The standard deviation of n times the statistic. Its standardized cumulants are left in `work[0]`.

    Given the first group's size, cumulants add over the subjects. The moments that they give are averaged over sizes.
    """
    a, b, c, d = cells
    n, p1, p2 = a + b + c + d, a / (a + b), c / (c + d)
    given, moments, mixed, first, second = work[0], work[1], work[2], work[3], work[4]
    bernoulli_cumulants(p1, first)
    bernoulli_cumulants(p2, second)
    size = _spreads(cells)[2]
    stride = max(math.floor(size), 1.0)
    reach = int(8.0 * size / stride) + 2
    for k in range(ORDER + 1):
        mixed[k] = 0.0
    for step in range(-reach, reach + 1):
        n1 = a + b + step * stride
        if 0.0 <= n1 < n:
            given[1], power = step * stride * (p1 - p2), -n1 / (n - n1)
            for k in range(2, ORDER + 1):
                power *= -n1 / (n - n1)
                given[k] = n1 * first[k] + (n - n1) * second[k] * power
            moments_from(given, moments)
            weight = stride * pmf(n1, n, (a + b) / n)
            for k in range(ORDER + 1):
                mixed[k] += weight * moments[k]
    return standardize(mixed, given)


@kernel
def _strides(cells: Four) -> tuple[int, int]:
    """Those of the sums over the first group's size, and over the narrower binomial."""
    a, b, c, d = cells
    first, second, size, spread = _spreads(cells)
    ratio = (a + b) / (c + d)
    narrow, spacing, wide = (
        (second / max(ratio, 1e-30), ratio, first) if first >= second else (first, 1.0, second / ratio)
    )
    outer = min(size / 2.5, 0.5 * math.hypot(first, second) / (abs(a / max(a + b, 1.0) - c / (c + d)) + 1e-9))
    inner = narrow / 2.5
    if narrow == 0.0 or wide < 4.0:  # too few atoms to smooth a coarse sum, so its steps must be negligible
        drift = (c + 3.0 * math.sqrt(c)) * (1.0 + ratio) / (c + d) + (1.0 if a > b else 0.0)  # of an atom, at most
        outer = min(outer, _NEGLIGIBLE * spread / (drift + 1e-30))
        inner = min(inner, _NEGLIGIBLE * spread / (spacing + 1e-30))
    return max(int(outer), 1), max(int(inner), 1)


@kernel
def _list_nodes(cells: Four, cut: float, nodes: Floats, table: Floats) -> tuple[Floats, int, Floats, float]:
    """The nodes and the table for `_below`, enlarged if need be, with the nodes' number and their total mass."""
    a, b, c, d = cells
    n = a + b + c + d
    e, p1, p2 = (a + b) / n, a / max(a + b, 1.0), c / (c + d)
    work, (outer, inner), spreads = np.empty((3, int(n) + 1)), _strides(cells), _spreads(cells)
    first_wider = spreads[0] >= spreads[1]
    low, high, _ = terms(int(n), e, cut, work, 0)
    count = used = 0
    total = 0.0
    for n1 in range(low, high + 1, outer):
        n2 = int(n) - n1
        first = terms(n1, p1 if n2 else 0.0, cut, work, 1)
        second = terms(n2, p2, cut, work, 2)
        unit = n1 / max(n2, 1) / n
        wide, narrow = (first, second) if first_wider else (second, first)
        size = wide[1] - wide[0] + 1
        if used + size > len(table):
            table = np.concatenate((table, np.empty(len(table) + size)))
        if count + narrow[1] - narrow[0] >= len(nodes):
            nodes = np.concatenate((nodes, np.empty((len(nodes) + narrow[1] - narrow[0], 5))))
        running = 0.0
        for k in range(size):
            running += work[1, wide[0] + k] if first_wider else work[2, wide[1] - k]
            table[used + k] = running / wide[2]
        stride, taken = inner if narrow[1] - narrow[0] > inner else 1, 0.0
        for x in range(narrow[0] + n1 // outer % stride, narrow[1] + 1, stride):
            taken += work[2 if first_wider else 1, x]
        for x in range(narrow[0] + n1 // outer % stride, narrow[1] + 1, stride):
            nodes[count, 0] = work[0, n1] * work[2 if first_wider else 1, x] / taken
            nodes[count, 1] = wide[0] / n - x * unit if first_wider else x / n - wide[1] * unit
            nodes[count, 2] = n if first_wider else 1.0 / max(unit, 1e-30)
            nodes[count, 3], nodes[count, 4] = used, size - 1
            total += nodes[count, 0]
            count += 1
        used += size
    return nodes, count, table, total


@kernel
def _summed_quantile(target: float, guess: float, spread: float, nodes: Floats, count: int, table: Floats) -> float:
    """The least value with the `target` mass at or below it, by bisection."""
    resolution = spread * (1e-8 if count < 200 else 2e-3)
    left, right, t, step, found = -1.001, 1.001, guess, 0.25 * spread, 1.0
    for _ in range(200):
        if not right - left > resolution:
            break
        mass, largest = _below(t, nodes, count, table)
        if mass >= target:
            right, found = min(t, largest + 0.1 * resolution), largest
        else:
            left = t
        step *= 2.0
        t = min(max(0.5 * (left + right), t - step), t + step)
    return 0.0 if abs(found) < 1e-15 else found


@entry
def resampled_quantiles(rows: Floats, out: Floats, tail: float) -> None:
    """Both limits for rows (a, b, c, d) with c + d > 0. A resample with c + d = 0 counts as 0."""
    nodes, table, z = np.empty((1024, 5)), np.empty(4096), -probit(tail, 1.0 - tail)
    cumulants, work = np.empty((5, ORDER + 1)), np.empty(WORKSPACE)
    for i in range(len(rows)):
        a, b, c, d = cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        n, spread = a + b + c + d, _spreads(cells)[3]
        centre, allowed = (a + c) / n - c / (c + d), _SMOOTH * 2.0 * z
        if min(a + b, c + d) >= _LEAST_GROUP and min(a, b, c, d) > 0.0 and _graininess(cells) < allowed * spread:
            sd = _cumulants(cells, cumulants)
            low, low_error = expanded_quantile(cumulants[0], -z, work)
            high, high_error = expanded_quantile(cumulants[0], z, work)
            if max(low_error, high_error) < allowed:
                out[i, 0], out[i, 1] = centre + sd * low / n, centre + sd * high / n
                continue
        cut = 1e-10 if c == 0.0 else 4e-3 * tail  # with c = 0 the atoms are few and far apart, so near-ties matter
        nodes, count, table, total = _list_nodes(cells, cut, nodes, table)
        spread = (spread + 0.1) / n
        out[i, 0] = _summed_quantile(total * tail, centre - 2.0 * spread, spread, nodes, count, table)
        out[i, 1] = _summed_quantile(total * (1.0 - tail), centre + 2.0 * spread, spread, nodes, count, table)
