import csv
import itertools
from pathlib import Path

import numpy as np

import fourfold as ff
from fourfold.kinds.tables.table import Source

ROOT = Path(__file__).parent.parent


def reference(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def limits(result):
    return np.array([result.lower, result.upper])


def two_groups(n1, n2):
    x1, x2 = np.meshgrid(np.arange(n1 + 1), np.arange(n2 + 1), indexing="ij")
    return ff.Table.from_groups(x1.ravel(), n1, x2.ravel(), n2)


def all_tables(most):
    """Every table with at most `most` subjects."""
    return ff.Table(*np.array([t for t in itertools.product(range(most + 1), repeat=4) if sum(t) <= most]).T)


def random_tables(seed, size, digits):
    """Cells spread over `digits` orders of magnitude, a fifth of them empty."""
    rng = np.random.default_rng(seed)
    return ff.Table(*np.floor(10 ** rng.uniform(0, digits, (4, size))) * (rng.random((4, size)) > 0.2))


def line_list(a, b, c, d, yes="1", no="0"):
    return [(yes, yes)] * a + [(yes, no)] * b + [(no, yes)] * c + [(no, no)] * d


def as_csv(header, rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in [header, *rows])


# Men admitted and rejected, then women, in six departments at Berkeley (Bickel et al. 1975).
ADMISSIONS = ff.Table(
    [512, 353, 120, 138, 53, 22],
    [313, 207, 205, 279, 138, 351],
    [89, 17, 202, 131, 94, 24],
    [19, 8, 391, 244, 299, 317],
    source=Source(groups=tuple("ABCDEF")),
)

# Coronary deaths and years of smokers, then of non-smokers, in five age bands (Doll and Hill 1966).
DOCTORS = ff.Rates(
    [32, 104, 206, 186, 102], [52407, 43248, 28612, 12663, 5317], [2, 12, 28, 28, 31], [18790, 10673, 5710, 2585, 1462]
)
# Strokes and years on warfarin, then on control, in six trials (Hart et al. 1999).
WARFARIN = ff.Rates(
    [9, 8, 3, 6, 7, 20], [413, 263, 487, 237, 489, 507], [19, 19, 13, 9, 23, 50], [398, 245, 435, 241, 483, 405]
)


def assert_meets(result, row):
    """A reference row's limits, within its absolute tolerance; on the log scale for a ratio."""
    found, expected = limits(result), np.array([float(row["lower"]), float(row["upper"])])
    with np.errstate(all="ignore"):
        errors = np.log(found / expected) if row["measure"] in ("rr", "or") else found - expected
    assert (np.abs(np.where(found == expected, 0, errors)) <= float(row["tolerance"])).all(), (row, found)
