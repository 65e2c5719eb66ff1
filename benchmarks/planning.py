"""The search for a sample size."""

from functools import partial

import numpy as np
from scipy.stats import barnard_exact, binom

import fourfold as ff

from .common import Row, seconds

CASE = {"p1": 0.9, "p2": 0.9, "null": -0.15, "power": 0.8}


def power_by_numpy(n: int, p1: float, p2: float, null: float) -> float:
    """Of the Miettinen-Nurminen test, on every table at once, with the cubic's closed form."""
    counts = np.arange(n + 1)
    x, y = counts[:, None] / n, counts / n
    b, c, d = -(2 + x + y + 3 * null) / 2, (null**2 + 2 * null * (x + 1) + x + y) / 2, -x * null * (1 + null) / 2
    v = b**3 / 27 - b * c / 6 + d / 2
    u = np.where(v < 0, -1, 1) * np.sqrt(b * b / 9 - c / 3)
    q1 = 2 * u * np.cos((np.pi + np.arccos(np.clip(v / u**3, -1, 1))) / 3) - b / 3
    variance = (q1 * (1 - q1) + (q1 - null) * (1 - q1 + null)) * 2 / (2 * n - 1)
    return binom.pmf(counts, n, p1) @ (x - y - null > 1.959963984540054 * np.sqrt(variance)) @ binom.pmf(counts, n, p2)


def run() -> list[Row]:
    search = partial(ff.sample_size, "rd", "miettinen-nurminen", **CASE)
    plan = search()
    assert abs(power_by_numpy(plan.n1, 0.9, 0.9, -0.15) - plan.power) < 1e-8
    scan = seconds(lambda: [power_by_numpy(int(n), 0.9, 0.9, -0.15) for n in plan.scanned], 9)
    barnard = "one `barnard_exact`", seconds(partial(barnard_exact, [[30, 45], [70, 55]]), 5)
    exact = seconds(partial(ff.sample_size, "rd", "chan-zhang", **CASE))
    vaccine = seconds(partial(ff.sample_size, "rr", p1=0.0003, p2=0.001, power=0.9))
    return [
        Row(
            "`sample_size`, 0.9 against 0.9 with a margin", seconds(search, 9), "NumPy, the same sizes", scan, least=10
        ),
        Row("The same by `chan-zhang`", exact, *barnard, most=200),
        Row("`sample_size`, risks of 0.0003 and 0.001", vaccine, *barnard, most=200),
    ]
