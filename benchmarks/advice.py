"""`recommend`, exact methods included."""

import fourfold as ff
from fourfold.kinds.common.kappa import find_kappa

from .common import Row, seconds
from .exact import barnard


def recommend(n: int) -> None:
    find_kappa.cache_clear()
    ff.recommend(ff.TwoGroups(n, n), "rd")


def run() -> list[Row]:
    # The baseline runs about as long as our own work, so that neither escapes the noise of the machine.
    small, usual = seconds(lambda: recommend(30)), seconds(lambda: recommend(100))
    return [
        Row("`recommend` rd, 30 a group", small, "one `barnard_exact`", barnard(30, 50), most=500),
        Row("`recommend` rd, 100 a group", usual, "one `barnard_exact`", barnard(100, 150), most=500),
        Row("`recommend` rd, 300 a group", seconds(lambda: recommend(300), 1), "100 a group", usual),
    ]
