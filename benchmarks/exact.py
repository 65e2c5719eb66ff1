"""Exact intervals."""

from scipy import stats

import fourfold as ff

from .common import Row, each, mixed_tables, seconds


def barnard(n: int, rounds: int = 1) -> float:
    """The mean time of SciPy's `barnard_exact` with groups of n."""
    tables = [[[a, c], [n - a, n - c]] for a, c in ((n // 3, n // 5), (n // 2, n // 3), (n // 10, n // 4))]
    return seconds(lambda: [stats.barnard_exact(table) for table in tables * rounds]) / (len(tables) * rounds)


def run() -> list[Row]:
    many, few = mixed_tables(5000), each(mixed_tables(30))
    ours = seconds(lambda: ff.interval(many, "or", "cornfield")) / 5000
    theirs = seconds(lambda: [stats.contingency.odds_ratio([t[:2], t[2:]]).confidence_interval() for t in few], 1) / 30
    tables = [ff.Table.from_groups(a, 100, c, 100) for a, c in ((33, 20), (50, 33), (10, 25), (54, 20), (2, 0))]
    slowest = max(seconds(lambda table=table: ff.interval(table, "rd", "chan-zhang")) for table in tables)
    return [
        Row("`cornfield`, a table", ours, "SciPy", theirs, least=200),
        Row("`chan-zhang` rd, 100 a group (slowest of 5)", slowest, "one `barnard_exact`", barnard(100), most=20),
    ]
