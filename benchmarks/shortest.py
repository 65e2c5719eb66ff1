"""Solving a whole design. `python -m benchmarks.shortest` prints the widths and coverage of `docs/choosing.md`."""

import numpy as np

import fourfold as ff
from fourfold.numerics.shortest.design import shortest_limits
from fourfold.numerics.tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO
from fourfold.numerics.unconditional.wang import wang_limits
from tests.oracles import least_coverage

from .common import Row, seconds
from .exact import barnard

DESIGNS = [
    (5, 5),
    (10, 10),
    (20, 20),
    (30, 10),
    (30, 30),
    (40, 25),
    (50, 10),
    (50, 49),
    (50, 50),
    (100, 30),
    (100, 100),
]
RIVALS = {"rd": ["agresti-min", "chan-zhang"], "rr": ["chan-zhang"], "or": ["baptista-pike", "cornfield"]}


def run() -> list[Row]:
    baseline = "one `barnard_exact`", barnard(100)

    def slowest(n1: int, n2: int, repeats: int) -> float:
        kinds = DIFFERENCE, LOG_RATIO, LOG_ODDS
        return max(seconds(lambda kind=kind: shortest_limits(kind, n1, n2, 0.05), repeats) for kind in kinds)

    return [
        Row("`shortest`, solving 30 a group (slowest measure)", slowest(30, 30, 2), *baseline, most=1000),
        Row("The same for 100 a group", slowest(100, 100, 1), *baseline),
        Row("`wang`, solving 20 against 15", seconds(lambda: wang_limits(False, 20, 15, 0.025)), *baseline, most=50),
    ]


def cell(measure: str, n1: int, n2: int) -> str:
    x, y = np.indices((n1 + 1, n2 + 1))

    def limits(method: str) -> np.ndarray:
        return np.array([*ff.interval(ff.Table.from_groups(x, n1, y, n2), measure, method)])

    def width(method: str) -> float:
        return np.diff(limits(method) if measure == "rd" else 1 - 1 / (1 + limits(method)), axis=0).mean()

    exact, least = min(map(width, RIVALS[measure])), least_coverage(measure, limits("shortest"))
    assert least >= 0.95
    return f"{width('shortest') / exact:.3f} ({width('miettinen-nurminen') / exact:.3f}) | {least:.6f}"


if __name__ == "__main__":
    print("| groups | rd: width | least coverage | rr: width | least coverage | or: width | least coverage |")
    print("|---" * 7 + "|")
    for sizes in DESIGNS:
        print(f"| {sizes[0]} + {sizes[1]} | {' | '.join(cell(of, *sizes) for of in RIVALS)} |", flush=True)
