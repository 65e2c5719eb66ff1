"""Probabilistic bias analysis."""

import numpy as np

import fourfold as ff

from .common import Row, process, seconds

LAW = "trapezoidal(0.75, 0.85, 0.95, 1)"
CALL = f"ff.bias(ff.Table(45, 257, 94, 945), 'or', misclassified='exposure', sensitivity='{LAW}', specificity='{LAW}'"


def run() -> list[Row]:
    rng, size = np.random.default_rng(0), 10**6
    se, sp = 0.85 + 0.1 * rng.random((2, size))
    groups = []
    for x, n in ((45, 139), (257, 1202)):
        true = (x - (1 - sp) * n) / (se + sp - 1)
        groups.append((x, n - x, true, n - true, se * true / x, (1 - se) * true / (n - x)))

    def draws_alone() -> None:
        rng.random((2, size)), rng.standard_normal(size)
        for x, rest, true, others, ppv, missed in groups:
            rng.beta(true, others), rng.binomial(x, ppv), rng.binomial(rest, missed)

    def gammas_alone() -> None:
        rng.random((2, size))
        for count in (45, 257, 94, 945):
            rng.standard_gamma(count + 0.5, size)

    table, assumed = ff.Table(45, 257, 94, 945), {"misclassified": "exposure", "sensitivity": LAW, "specificity": LAW}
    ours = seconds(lambda: ff.bias(table, "or", **assumed), 5)
    by_fox = seconds(lambda: ff.bias(table, "or", method="fox", **assumed), 5)
    peak = process(f"import fourfold as ff; {CALL}, draws=10**7)")[1]
    return [
        Row("`bias`, a million draws", ours, "NumPy's random numbers alone", seconds(gammas_alone, 5)),
        Row("The same by `fox`", by_fox, "NumPy's random numbers alone", seconds(draws_alone, 5), most=1.5),
        Row("`bias`, memory at ten million draws", peak, "the aim", 500, most=1, unit="MB"),
    ]
