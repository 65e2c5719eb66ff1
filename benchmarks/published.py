"""The two slow published studies at full size, on all cores, beside an earlier release. This takes half an hour.

`python -m benchmarks.published FOLDER` runs all five studies instead, and keeps their results there.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from .common import Row, command, process, seconds

EARLIER = "852ccf6"  # the last release before 0.2.0
NAMES = ("small-samples", "rare-events", "welch-odds-ratio", "misclassification", "attributable-risk")
RISKS = (0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5)
SIZES = (16, 32, 64, 128, 256, 512, 1024, 4096, 16384, 65536)


def thesis_procedure(tables: int) -> None:
    """Saari's two intervals, for a random sample of her 10^7 tables."""
    rng = np.random.default_rng(0)
    for n in np.resize(SIZES, tables):
        (p, q), e = rng.choice(RISKS, 2), rng.choice([0.01, *np.arange(1, 10) / 10])
        cells = rng.multinomial(n, [p * e, (1 - p) * e, q * (1 - e), (1 - q) * (1 - e)])
        for a, b, c, d in (rng.dirichlet(cells + 1, 10_000).T, rng.multinomial(n, cells / n, 10_000).T):
            np.quantile(
                np.where(c + d > 0, (a + c) / (a + b + c + d) - c / np.maximum(c + d, 1e-300), 0), [0.025, 0.975]
            )


def reproduce(name: str, folder: Path, source: Path | None = None) -> float:
    prefix = f"import sys; sys.path.insert(0, {str(source)!r}); " if source else ""
    took, peak = process(prefix + command("reproduce", name, "--output", folder / name))
    print(f"{name}, {source or 'now'}: {took:.0f} s, {peak:.0f} MB", file=sys.stderr)
    return took


def run() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(["git", "archive", EARLIER, "src"], capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for study in ("small-samples", "attributable-risk"):
            ours, earlier = reproduce(study, folder / "now"), reproduce(study, folder / "earlier", folder / "src")
            rows.append(Row(f"`reproduce {study}`, two cores", ours, f"commit {EARLIER}", earlier, least=3))
    theirs = seconds(lambda: thesis_procedure(2000), 1) * 10**7 / 2000
    return [*rows, Row("The latter", ours, "NumPy on one core (2,000 tables, scaled)", theirs, least=20)]


if __name__ == "__main__":
    for each in NAMES:
        reproduce(each, Path(sys.argv[1]))
