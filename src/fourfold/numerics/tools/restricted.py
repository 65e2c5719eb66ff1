"""The maximum of x^a (1-x)^b y^c (1-y)^d when a contrast of x and y is fixed.

The contrast t is x - y, log(x / y) or logit x - logit y. Each function returns (x, 1 - x, y, 1 - y),
all four to full relative precision, which the textbook cubic and quadratics do not give for rare events.
"""

from __future__ import annotations

import math

from ..compiling.jit import kernel

DIFFERENCE, LOG_RATIO, LOG_ODDS = 0, 1, 2
MAX_LOG = 600.0

Four = tuple[float, float, float, float]


@kernel
def fit_difference(cells: Four, t: float, room: float) -> Four:
    """For t >= 0, with `room` = 1 - t."""
    a, b, c, d = cells
    half = 0.5 * room
    if half <= 0.0:
        return 1.0, 0.0, 0.0, 1.0
    mirror = (a - d) / (t + half) + (c - b) / half > 0.0
    if mirror:
        a, b, c, d = d, c, b, a
    # y times the score is concave in y, so Newton's method descends to the root from any point above it.
    y = min(half, (a + c) / (b / room + d))
    if a + c == 0.0 or (c == 0.0 and a <= t * (b / room + d)):
        y = 0.0
    for _ in range(200):
        if y <= 0.0:
            break
        u, v, w = 1.0 / (t + y), 1.0 / (room - y), 1.0 / (1.0 - y)
        fall = b * room * v * v + d * w * w - a * (t * u) * u
        lower = (c + y * y * (b * v * v + d * w * w) + a * (y * u) * (y * u)) / fall
        if not 0.0 < lower < y:
            break
        y, settled = lower, y - lower < 1e-9 * y
        if settled:
            break
    return (1.0 - y, y, room - y, t + y) if mirror else (t + y, room - y, y, 1.0 - y)


@kernel
def fit_ratio(cells: Four, ratio: float, rest: float) -> Four:
    """For y = `ratio` x, with `rest` = 1 - ratio >= 0."""
    a, b, c, d = cells
    m = a + c
    lean = m * rest + b - ratio * d
    root = math.sqrt(lean * lean + 4.0 * ratio * b * d)
    g = b + ratio * d - m * rest
    total = 2.0 * m + g + root
    x = 2.0 * m / total
    x_rest = (g + root if g >= 0.0 else 4.0 * m * b * rest / (root - g)) / total
    return x, x_rest, ratio * x, rest + ratio * x_rest


@kernel
def fit_odds(cells: Four, ratio: float, rest: float) -> Four:
    """For odds(y) = `ratio` odds(x), with `rest` = 1 - ratio >= 0."""
    a, b, c, d = cells
    n, m, gap = min(b, c) + a, min(b, c) + d, abs(c - b)
    linear = gap + ratio * (n + m)
    off = 2.0 * ratio * n * m / (linear + math.sqrt(linear * linear + 4.0 * rest * ratio * n * m))
    n, m, lean = min(a, d) + b, min(a, d) + c, ratio * abs(d - a)
    root = math.sqrt(gap * gap + lean * (2.0 * (n + m) + lean) + 4.0 * ratio * n * m)
    on = 2.0 * n * m / (n + m + lean + root)
    n1, n2 = a + b, c + d
    return (
        (on + max(a - d, 0.0)) / n1,
        (off + max(b - c, 0.0)) / n1,
        (off + max(c - b, 0.0)) / n2,
        (on + max(d - a, 0.0)) / n2,
    )


@kernel
def swap(cells: Four) -> Four:
    """The two groups exchanged."""
    return cells[2], cells[3], cells[0], cells[1]


@kernel
def ends(kind: int, t: float) -> tuple[float, float]:
    """For t >= 0, the pair (t, 1 - t) or (exp(-t), 1 - exp(-t)) that the fits take."""
    return (t, 1.0 - t) if kind == DIFFERENCE else (math.exp(-t), -math.expm1(-t))


@kernel
def fit_at(kind: int, cells: Four, part: float, rest: float) -> Four:
    """The fit at a contrast of 0 or more, given as `ends` gives it."""
    if kind == DIFFERENCE:
        return fit_difference(cells, part, rest)
    return fit_ratio(cells, part, rest) if kind == LOG_RATIO else fit_odds(cells, part, rest)


@kernel
def fit(kind: int, cells: Four, t: float) -> Four:
    """The fit at any contrast. One below 0 is solved with the groups swapped."""
    part, rest = ends(kind, abs(t))
    fitted = fit_at(kind, cells if t >= 0.0 else swap(cells), part, rest)
    return fitted if t >= 0.0 else swap(fitted)
