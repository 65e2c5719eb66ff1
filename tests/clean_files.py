"""Random files of studies, counts and rates that hold no totals, with round sizes and rare events among them.

`python tests/clean_files.py 5000 FIRST_SEED` reads that many, and counts the right results, the questions and the wrong
results.
"""

import csv
import io
import random
import sys
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

import fourfold as ff

NAMES = "Adams Baker Chen Diaz Evans Fox Gupta Hill Ito Jones Kim Lopez Meyer Novak Okoro Patel".split()
NEAR_MISSES = [
    *("ALL", "All-cause", "All Saints", "Total hip", "TOTAL-AF 2019", "Sumner", "Both 2009", "Both", "Overall-Smith"),
    *("Combined therapy", "Pooled plasma", "Whole blood", "RATE-AF", "<40%", "Risk", "Note 2004", "Source", "Table"),
    *("Crude oil", "Summa 2011", "Mean", "N", "Hip, total", "*Starred", "Events", "Study"),
]
ANY_WORDS = [*NEAR_MISSES, "Total", "total", "all", "both", "Overall", "Sum", "NR", "yes", "12", "", "", "Subtotal"]


@dataclass(frozen=True)
class File:
    header: list
    rows: list
    """The first cell of each row names its study or stratum."""
    settings: dict
    truth: list
    """The four figures of each study or stratum."""

    def read(self):
        text = io.StringIO()
        csv.writer(text).writerows([self.header, *self.rows])
        found = ff.tabulate(io.BytesIO(text.getvalue().encode()), **self.settings)
        parts = ("x1", "t1", "x2", "t2") if isinstance(found, ff.Rates) else "abcd"
        return np.column_stack([np.ravel(getattr(found, part)) for part in parts]).tolist()

    def verdict(self):
        try:
            return "right" if sorted(self.read()) == sorted(self.truth) else "wrong"
        except ff.FourfoldError:
            return "question"


def trials(rng):
    """Draw the events and sizes of 1 to 12 trials."""
    draw, found = np.random.default_rng(rng.getrandbits(32)), []
    risk, are_round = rng.choice([0.005, 0.02, 0.1, 0.3, 0.6]), rng.random() < 0.4
    most = rng.choice([30, 100, 1000])
    for _ in range(rng.randint(1, 12)):
        n1 = rng.choice([10, 20, 25, 30, 40, 50, 60, 100, 150, 200]) if are_round else rng.randint(8, most)
        n2 = n1 if are_round else max(n1 + rng.randint(-4, 4), 5)
        found.append([int(draw.binomial(n1, 0.8 * risk)), n1, int(draw.binomial(n2, risk)), n2])
    return found


def made(seed):
    rng = random.Random(seed)
    groups = trials(rng)
    cells = [[x1, n1 - x1, x2, n2 - x2] for x1, n1, x2, n2 in groups]
    names = rng.sample(NAMES, len(groups))
    arms = [[name, *arm] for name, g in zip(names, groups) for arm in (["yes", *g[:2]], ["no", *g[2:]])]
    answers = [("yes", "yes"), ("yes", "no"), ("no", "yes"), ("no", "no")]
    counts = [[name, *pair, n] for name, own in zip(names, cells) for pair, n in zip(answers, own)]
    wide, long = ["study", "w", "x", "y", "z"], {"exposure": "treated", "by": "site"}
    return rng.choice(
        [
            File(wide, [[name, *own] for name, own in zip(names, groups)], {"groups": "w,x,y,z"}, cells),
            File(wide, [[name, *own] for name, own in zip(names, cells)], {"cells": "w,x,y,z"}, cells),
            File(wide, [[name, *own] for name, own in zip(names, groups)], {"rates": "w,x,y,z"}, groups),
            File(["site", "treated", "ill", "n"], counts, long | {"outcome": "ill", "count": "n"}, cells),
            File(["site", "treated", "deaths", "n"], arms, long | {"events": "deaths", "out_of": "n"}, cells),
            File(["site", "treated", "deaths", "years"], arms, long | {"events": "deaths", "time": "years"}, groups),
        ]
    )


def with_a_column_of_words(file, rng):
    place, words = rng.randint(0, len(file.header)), rng.sample(ANY_WORDS, rng.randint(1, 6))
    heading = rng.choice(["comment", "sex", "outcome", "surgery"])
    rows = [[*row[:place], rng.choice(words), *row[place:]] for row in file.rows]
    return replace(file, header=[*file.header[:place], heading, *file.header[place:]], rows=rows)


def renamed(file, rng):
    names = list(dict.fromkeys(row[0] for row in file.rows))
    chosen = rng.sample(names, rng.randint(1, min(len(names), 3)))
    new = dict(zip(chosen, rng.sample(NEAR_MISSES, len(chosen))))
    return replace(file, rows=[[new.get(row[0], row[0]), *row[1:]] for row in file.rows])


def reordered(file, rng):
    return replace(file, rows=rng.sample(file.rows, len(file.rows)))


CHANGES = {"as made": lambda file, _: file} | {f.__name__: f for f in (with_a_column_of_words, renamed, reordered)}

if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2])
    for label, change in CHANGES.items():
        verdicts = {seed: change(made(seed), random.Random(seed)).verdict() for seed in range(first, first + count)}
        print(label, dict(Counter(verdicts.values())), {s: v for s, v in verdicts.items() if v != "right"}, flush=True)
