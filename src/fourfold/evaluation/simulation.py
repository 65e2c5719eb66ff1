"""Expectations by simulation. A scenario's draws depend on the seed and on that scenario alone."""

from __future__ import annotations

import numpy as np

from ..core.checks import Floats, Ints
from ..core.designs import Scenarios
from ..core.progress import track
from .scoring import SUMS, Scorer, margins

_BATCH = 1_000_000  # tables that repeat within this many draws are scored once
_PIECE = 100_000


def _distinct(rows: Ints) -> tuple[Floats, Ints]:
    low = rows.min(axis=0)
    spans = rows.max(axis=0) - low + 1
    if np.prod(spans.astype(float)) < 2**62:
        keys = np.ravel_multi_index(tuple((rows - low).T), tuple(spans))
    else:
        keys = np.ascontiguousarray(rows).view(f"V{8 * rows.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first].astype(float), which


def simulate_sums(scorer: Scorer, scenarios: Scenarios, truth: Floats, runs: int, seed: int) -> Floats:
    """One row of `SUMS` for each scenario."""
    sums = np.zeros((len(truth), len(SUMS)))
    top, bottom = margins(truth)
    sizes = np.array(list(scorer.sampling.sizes.values()), float)
    pieces = [(s, start) for s in range(len(truth)) for start in range(0, runs, _PIECE)]
    together = max(_BATCH // min(runs, _PIECE), 1)
    for at in range(0, len(pieces), together):
        drawn = []
        for s, start in pieces[at : at + together]:
            scenario = {name: float(values[s]) for name, values in scenarios.items()}
            identity = np.concatenate([sizes, list(scenario.values())]).view(np.uint32).tolist()
            rng = np.random.default_rng([seed, start, *identity])
            drawn.append(scorer.sampling.draw(scenario, min(_PIECE, runs - start), rng))
        rows, which = _distinct(np.vstack(drawn))
        with track(len(rows), f"tables, batch {at // together + 1} of {-(-len(pieces) // together)}") as advance:
            step, parts = int(np.clip(2e6 / scorer.cost(), 16, _PIECE)), []
            for start in range(0, len(rows), step):
                parts.append(scorer(scorer.sampling.drawn_rows(rows[start : start + step])))
                advance(len(parts[-1].lower))
        lower, upper, values = (np.concatenate(column) for column in zip(*parts))
        for (s, _), mine in zip(pieces[at : at + together], np.split(which, np.cumsum([len(d) for d in drawn]))):
            sums[s] += [*values[mine].sum(axis=0), (lower[mine] > top[s]).sum(), (upper[mine] < bottom[s]).sum()]
    return sums / runs
