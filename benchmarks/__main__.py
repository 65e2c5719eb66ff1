import importlib
import os
import sys

# Ratios are for one thread unless a row says otherwise.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", FOURFOLD_QUIET="1")

ALL = (
    "intervals",
    "pairs_and_rates",
    "coverage",
    "misclassification",
    "bias",
    "bias_coverage",
    "diagnostic_coverage",
    "hierarchical",
    "strata",
    "pooling",
    "trend",
    "planning",
    "exact",
    "shortest",
    "files",
    "advice",
    "startup",
    "page",
    "published",
)

rows = []
for name in sys.argv[1:] or ALL:
    print(f"running {name}", file=sys.stderr)
    rows += importlib.import_module(f"benchmarks.{name}").run()
print("| what | fourfold | baseline | ratio | target | met |\n|---|--:|---|--:|--:|---|")
for row in rows:
    print(row)
