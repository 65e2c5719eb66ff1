"""Restricted maximum-likelihood estimates of two binomial probabilities (Miettinen and Nurminen 1985).

For the cells (a, b, c, d), and with q = 1 - p, each function maximizes the log likelihood

    a log p1 + b log q1 + c log p2 + d log q2

while a contrast t is held fixed. The contrast is p1 - p2, log(p1 / p2) or logit p1 - logit p2.

Each function returns (p1, q1, p2, q2), all four to full relative precision. The paper's closed forms lose those digits
when events are rare, so each equation is rearranged until no nearly equal numbers are subtracted.
"""

from __future__ import annotations

import math

from ...core.checks import Floats
from ..compiling.jit import kernel

# These codes name the contrasts.
DIFFERENCE = 0
LOG_RATIO = 1
LOG_ODDS = 2

MAX_LOG = 600.0  # a log ratio beyond this counts as infinite

Four = tuple[float, float, float, float]


@kernel
def fit_difference(cells: Four, t: float, one_minus_t: float) -> Four:
    """Maximize the likelihood subject to p1 - p2 = t, for t >= 0.

    With y = p2, so that p1 = t + y, q1 = 1 - t - y and q2 = 1 - y, the likelihood equation is

        U(y) = a / p1 - b / q1 + c / y - d / q2 = 0,    0 <= y <= 1 - t.

    Miettinen and Nurminen (1985) clear its fractions and solve the cubic. Here Newton's method is applied to
    g(y) = y U(y), which is concave, so that the steps descend to the root from any point above it. The step is

        y - g / g' = [c + y^2 (b / q1^2 + d / q2^2) + a (y / p1)^2] / -g',
               -g' = b (1 - t) / q1^2 + d / q2^2 - a t / p1^2,

    whose numerator has only positive terms. If the root is in the upper half of its range, the table is reversed to
    (d, c, b, a). That keeps t and makes y = q1, so y is always the least of the four probabilities.
    """
    a, b, c, d = cells
    middle = 0.5 * one_minus_t
    if middle <= 0.0:
        return 1.0, 0.0, 0.0, 1.0
    is_reversed = (a - d) / (t + middle) + (c - b) / middle > 0.0  # U(middle) > 0
    if is_reversed:
        a, b, c, d = d, c, b, a

    # The start is above the root, because g(y) <= a + c - y [b / (1 - t) + d].
    y = min(middle, (a + c) / (b / one_minus_t + d))
    if a + c == 0.0 or (c == 0.0 and a <= t * (b / one_minus_t + d)):  # U(0) <= 0, so the maximum is at y = 0
        y = 0.0
    for _ in range(200):
        if y <= 0.0:
            break
        u = 1.0 / (t + y)  # 1 / p1
        v = 1.0 / (one_minus_t - y)  # 1 / q1
        w = 1.0 / (1.0 - y)  # 1 / q2
        minus_slope = b * one_minus_t * v * v + d * w * w - a * (t * u) * u
        next_y = (c + y * y * (b * v * v + d * w * w) + a * (y * u) * (y * u)) / minus_slope
        if not 0.0 < next_y < y:
            break
        has_converged = y - next_y < 1e-9 * y
        y = next_y
        if has_converged:
            break

    if is_reversed:
        return 1.0 - y, y, one_minus_t - y, t + y
    return t + y, one_minus_t - y, y, 1.0 - y


@kernel
def fit_ratio(cells: Four, r: float, one_minus_r: float) -> Four:
    """Maximize the likelihood subject to p2 = r p1, for r <= 1 (Koopman 1984; Miettinen and Nurminen 1985).

    With m = a + c events among N subjects, p1 is the smaller root of

        N r p1^2 - B p1 + m = 0,    B = m (1 + r) + b + r d.

    Put g = B - 2 m = b + r d - m (1 - r) and h = m (1 - r) + b - r d. Then the discriminant is a sum,
    D = h^2 + 4 r b d, and

        p1 = 2 m / (B + sqrt D),    q1 = (g + sqrt D) / (B + sqrt D),    q2 = (1 - r) + r q1.

    Where g is negative, g + sqrt D would cancel, and is replaced by its equal 4 m b (1 - r) / (sqrt D - g).
    """
    a, b, c, d = cells
    m = a + c
    h = m * one_minus_r + b - r * d
    root = math.sqrt(h * h + 4.0 * r * b * d)
    g = b + r * d - m * one_minus_r
    denominator = 2.0 * m + g + root
    p1 = 2.0 * m / denominator
    g_plus_root = g + root if g >= 0.0 else 4.0 * m * b * one_minus_r / (root - g)
    q1 = g_plus_root / denominator
    return p1, q1, r * p1, one_minus_r + r * q1


@kernel
def _off_diagonal_cell(cells: Four, r: float, one_minus_r: float) -> float:
    """Return x, the smaller of the expected cells B and C that `fit_odds` defines.

    With n = a + min(b, c) and m = d + min(b, c), the equation B C = r A D is x (x + |c - b|) = r (n - x)(m - x), or

        (1 - r) x^2 + [|c - b| + r (n + m)] x - r n m = 0.
    """
    a, b, c, d = cells
    n = min(b, c) + a
    m = min(b, c) + d
    linear = abs(c - b) + r * (n + m)
    discriminant = linear * linear + 4.0 * one_minus_r * r * n * m
    return 2.0 * r * n * m / (linear + math.sqrt(discriminant))


@kernel
def _diagonal_cell(cells: Four, r: float) -> float:
    """Return y, the smaller of the expected cells A and D that `fit_odds` defines.

    With n = b + min(a, d) and m = c + min(a, d), the equation B C = r A D is (n - y)(m - y) = r y (y + |d - a|), or

        (1 - r) y^2 - (n + m + h) y + n m = 0,    h = r |d - a|.

    Its discriminant is written as the sum (c - b)^2 + h [2 (n + m) + h] + 4 r n m.
    """
    a, b, c, d = cells
    n = min(a, d) + b
    m = min(a, d) + c
    h = r * abs(d - a)
    gap = abs(c - b)
    discriminant = gap * gap + h * (2.0 * (n + m) + h) + 4.0 * r * n * m
    return 2.0 * n * m / (n + m + h + math.sqrt(discriminant))


@kernel
def fit_odds(cells: Four, r: float, one_minus_r: float) -> Four:
    """Maximize the likelihood subject to p2 / q2 = r p1 / q1, for r <= 1 (Cornfield 1956).

    The expected cells (A, B, C, D) have the observed margins and satisfy B C = r A D. The margins fix A - D = a - d
    and B - C = b - c, so each diagonal follows from its smaller cell by an addition. Each of those two cells has its
    own quadratic, because subtracting it from a margin would lose its digits.
    """
    a, b, c, d = cells
    x = _off_diagonal_cell(cells, r, one_minus_r)
    y = _diagonal_cell(cells, r)
    n1 = a + b
    n2 = c + d
    p1 = (y + max(a - d, 0.0)) / n1
    q1 = (x + max(b - c, 0.0)) / n1
    p2 = (x + max(c - b, 0.0)) / n2
    q2 = (y + max(d - a, 0.0)) / n2
    return p1, q1, p2, q2


@kernel
def swap(cells: Four) -> Four:
    """Exchange the two groups, which negates every contrast."""
    a, b, c, d = cells
    return c, d, a, b


@kernel
def cells_at(rows: Floats, i: int) -> Four:
    """Return the first four numbers of row i."""
    return rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]


@kernel
def with_complement(contrast: int, t: float) -> tuple[float, float]:
    """Express a contrast t >= 0 as the fits take it: (t, 1 - t) for a difference, else (r, 1 - r) with r = exp(-t)."""
    if contrast == DIFFERENCE:
        return t, 1.0 - t
    return math.exp(-t), -math.expm1(-t)


@kernel
def fit_at(contrast: int, cells: Four, value: float, complement: float) -> Four:
    """Return the restricted estimates at a contrast of 0 or more, given as the pair that `with_complement` returns."""
    if contrast == DIFFERENCE:
        return fit_difference(cells, value, complement)
    if contrast == LOG_RATIO:
        return fit_ratio(cells, value, complement)
    return fit_odds(cells, value, complement)


@kernel
def fit(contrast: int, cells: Four, t: float) -> Four:
    """Return the restricted estimates (p1, q1, p2, q2) at any t. A negative t is solved with the groups exchanged."""
    value, complement = with_complement(contrast, abs(t))
    fitted = fit_at(contrast, cells if t >= 0.0 else swap(cells), value, complement)
    return fitted if t >= 0.0 else swap(fitted)
