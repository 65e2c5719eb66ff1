"""Expectations are simulated as means over drawn tables.

Small samples give the same tables again and again, so the draws of several scenarios are put in one batch, and each
distinct table is scored once. A scenario's draws depend only on the seed and on that scenario, not on its batch.
"""

from __future__ import annotations

import numpy as np

from ..core.checks import Floats, Ints
from ..core.designs import Scenarios
from ..core.progress import track
from .scoring import SUMS, Scored, Scorer, truth_bounds

_BATCH = 1_000_000  # Tables that repeat within this many draws are scored once.
_PIECE = 100_000  # Each piece of this many runs has its own random stream.


def _distinct(rows: Ints) -> tuple[Floats, Ints]:
    """Return the distinct rows, and each row's index among them. A row's key is one integer if that fits."""
    low = rows.min(axis=0)
    spans = rows.max(axis=0) - low + 1
    if np.prod(spans.astype(float)) < 2**62:
        keys = np.ravel_multi_index(tuple((rows - low).T), tuple(spans))
    else:
        keys = np.ascontiguousarray(rows).view(f"V{8 * rows.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first].astype(float), which


def _draw_piece(scorer: Scorer, scenarios: Scenarios, index: int, start: int, runs: int, seed: int) -> Ints:
    """Draw a scenario's runs from `start` on, from a stream that is seeded by the bits of its sizes and parameters."""
    sizes = np.array(list(scorer.sampling.sizes.values()), float)
    scenario = {name: float(values[index]) for name, values in scenarios.items()}
    identity = np.concatenate([sizes, list(scenario.values())]).view(np.uint32).tolist()
    rng = np.random.default_rng([seed, start, *identity])
    return scorer.sampling.draw(scenario, min(_PIECE, runs - start), rng)


def _score(scorer: Scorer, counts: Floats, label: str) -> Scored:
    """Score the drawn tables in steps of about two nominal seconds, and show the progress under `label`."""
    step = int(np.clip(2e6 / scorer.cost(), 16, _PIECE))
    parts = []
    with track(len(counts), label) as advance:
        for start in range(0, len(counts), step):
            parts.append(scorer(scorer.sampling.drawn_rows(counts[start : start + step])))
            advance(len(parts[-1].lower))
    return Scored(*(np.concatenate(column) for column in zip(*parts)))


def simulate_sums(scorer: Scorer, scenarios: Scenarios, truth: Floats, runs: int, seed: int) -> Floats:
    """Return one row of `SUMS` for each scenario, as means over its runs."""
    sums = np.zeros((len(truth), len(SUMS)))
    top, bottom = truth_bounds(truth)
    pieces = [(index, start) for index in range(len(truth)) for start in range(0, runs, _PIECE)]
    per_batch = max(_BATCH // min(runs, _PIECE), 1)
    batches = [pieces[at : at + per_batch] for at in range(0, len(pieces), per_batch)]
    for number, batch in enumerate(batches, 1):
        drawn = [_draw_piece(scorer, scenarios, index, start, runs, seed) for index, start in batch]
        counts, which = _distinct(np.vstack(drawn))
        lower, upper, values = _score(scorer, counts, f"tables, batch {number} of {len(batches)}")
        tables_by_piece = np.split(which, np.cumsum([len(piece) for piece in drawn]))
        for (index, _), tables in zip(batch, tables_by_piece):
            misses_high = (lower[tables] > top[index]).sum()
            misses_low = (upper[tables] < bottom[index]).sum()
            sums[index] += [*values[tables].sum(axis=0), misses_high, misses_low]
    return sums / runs
