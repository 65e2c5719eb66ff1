"""A study is divided into independent parts. Each depends only on the spec, so any machine gives the same rows."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from ..core.designs import Scenarios, count_of
from ..core.errors import FourfoldError
from ..core.progress import track
from ..core.registry import sampling_of
from ..core.results import frame_of, tidy_columns
from ..evaluation.coverage import FIGURES, check_draws, checked_scenarios, choose, evaluate_as_chosen
from .axes import CHUNK
from .spec import Spec, at_key

MAX_DRAWS = 10**11
"""In one study, simulated scenarios times runs may not exceed this limit."""
_SIMULATED_COST = 1e7  # nominal microseconds in one simulated part
_OVERHEAD = 3e3  # nominal microseconds for each level of a part, besides its tables
_TEXT = ("label", "design", "measure", "method", "options", "alternative")


class Part(NamedTuple):
    """A part is some scenarios of one design, for one method at every level.

    The first four fields are indices. The scenarios run from `start` to `stop` within the chunk, and `cost` is in
    nominal microseconds.
    """

    section: int
    design: int
    entry: int
    chunk: int
    start: int
    stop: int
    exact: bool
    cost: float

    @property
    def name(self) -> str:
        """Return the name with which the part's file begins."""
        return f"{self.section}-{self.design}-{self.entry}-{self.chunk}-{self.start}"


def _scenarios(spec: Spec, section: int, design: int, chunk: int, measure: str) -> Scenarios:
    """Make and check the scenarios of one chunk."""
    table = spec.sections[section]
    _, sampling = sampling_of(table.designs[design])
    given = table.axes.chunk(chunk, [spec.seed, section, design])
    scenarios, _ = checked_scenarios(sampling, measure, given, table.skip_impossible)
    return scenarios


def plan(spec: Spec) -> list[Part]:
    """List every part in the order of the results, and refuse any scenario that cannot be run."""
    whole: list[Part] = []
    draws = 0
    with track(sum(len(section.designs) for section in spec.sections), "planning") as advance:
        for s, section in enumerate(spec.sections):
            before = len(whole)
            with at_key(section.key):
                for d in range(len(section.designs)):
                    chunks = list(_chunks(spec, s, d))
                    simulated_by_chunk = {part.chunk: part.stop for part in chunks if not part.exact}
                    draws += section.runs * sum(simulated_by_chunk.values())
                    check_draws(draws, MAX_DRAWS)
                    whole += chunks
                    advance(1)
                if len(whole) == before:
                    raise FourfoldError("none of its scenarios is possible.")
    return [piece for part in whole for piece in _pieces(part, len(spec.sections[part.section].levels))]


def _chunks(spec: Spec, s: int, d: int) -> Iterator[Part]:
    """Yield a part for each method and chunk of design `d` in section `s`, with its cost at one level."""
    section = spec.sections[s]
    chosen: dict[tuple[str, int, float], tuple[bool, float, int]] = {}
    for e, entry in enumerate(section.entries):
        scorer = section.scorer(section.designs[d], entry, section.levels[0])
        for chunk in range(math.ceil(section.axes.count / CHUNK)):
            if (key := (entry.measure, chunk, scorer.cost())) not in chosen:
                scenarios = _scenarios(spec, s, d, chunk, entry.measure)
                if count := count_of(scenarios):
                    workload = choose(scorer, scenarios, section.exact, section.runs)
                    chosen[key] = workload.exact, workload.cost, count
                else:
                    chosen[key] = True, 0, 0
            exact, cost, count = chosen[key]
            if count:
                yield Part(s, d, e, chunk, 0, count, exact, cost)


def _pieces(whole: Part, levels: int) -> Iterator[Part]:
    """Cut a simulated chunk into parts of some seconds each. An enumerated one shares its tables, so it stays whole."""
    count = whole.stop
    step = max(count if whole.exact else int(count * _SIMULATED_COST / whole.cost), 1)
    for start in range(0, count, step):
        stop = min(start + step, count)
        cost = (whole.cost * (stop - start) / count + _OVERHEAD) * levels
        yield whole._replace(start=start, stop=stop, cost=cost)


def schema(spec: Spec) -> dict[str, type[pl.DataType]]:
    """Return the names and the types of the columns of the results."""
    designs = [sampling_of(section.designs[0])[1] for section in spec.sections]
    sizes = {k: pl.Int64 if isinstance(v, int) else pl.Float64 for design in designs for k, v in design.sizes.items()}
    parameters = [name for design in designs for name in design.parameters]
    null = ["null"] if any(section.null is not None for section in spec.sections) else []
    names = (
        "label",
        "design",
        *sizes,
        *parameters,
        "measure",
        "method",
        "options",
        "level",
        "alternative",
        *null,
        "truth",
    )
    types = dict.fromkeys(_TEXT, pl.String) | sizes | {"exact": pl.Boolean, "runs": pl.Int64}
    return {name: types.get(name, pl.Float64) for name in (*names, *FIGURES, "exact", "runs")}


def run_part(spec: Spec, part: Part) -> bytes:
    """Compute a part's rows, and return them as the bytes of a Parquet file."""
    section = spec.sections[part.section]
    entry = section.entries[part.entry]
    scenarios = _scenarios(spec, part.section, part.design, part.chunk, entry.measure)
    scenarios = {name: np.ascontiguousarray(values[part.start : part.stop]) for name, values in scenarios.items()}
    frames = []
    for level in section.levels:
        scorer = section.scorer(section.designs[part.design], entry, level)
        shape = (part.stop - part.start,)
        tables = part.cost / scorer.cost()
        result = evaluate_as_chosen(scorer, scenarios, shape, part.exact, section.runs, spec.seed, tables)
        frames.append(frame_of(tidy_columns(result)))
    frame = pl.concat(frames).with_columns(label=pl.lit(section.label), method=pl.lit(entry.label))
    columns = [(pl.col(k) if k in frame else pl.lit(None)).cast(kind).alias(k) for k, kind in schema(spec).items()]
    out = io.BytesIO()
    frame.select(columns).write_parquet(out)
    return out.getvalue()
