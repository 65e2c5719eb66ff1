"""The values that a study gives its parameters: grids, and seeded random draws."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import FourfoldError, unknown

CHUNK = 20_000  # scenarios that share one pass over the tables
_LAWS = ("uniform", "log_uniform", "beta")


@dataclass(frozen=True)
class RandomAxis:
    """A distribution to draw from."""

    name: str
    first: float
    second: float

    @property
    def span(self) -> tuple[float, float]:
        return (0.0, 1.0) if self.name == "beta" else (self.first, self.second)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.name == "beta":
            return rng.beta(self.first, self.second, size)
        if self.name == "log_uniform":
            return np.exp(rng.uniform(math.log(self.first), math.log(self.second), size))
        return rng.uniform(self.first, self.second, size)


def parse_axis(value: Any) -> Floats | RandomAxis:
    """A number, a list, `{from, to, steps, log}`, or one of the laws with its two numbers."""
    if not isinstance(value, Mapping):
        values = checks.numbers("it", value).ravel()
        if not len(values) or np.isnan(values).any():
            raise FourfoldError("it needs at least one number, and no nan.")
        return values
    for key in value.keys() - {"from", "to", "steps", "log", *_LAWS}:
        raise unknown("key", key, ("from", "to", "steps", "log", *_LAWS))
    if len(value) == 1 and (name := next(iter(value))) in _LAWS:
        pair = checks.numbers(name, value[name])
        if pair.shape != (2,) or not np.isfinite(pair).all() or (name != "beta" and pair[0] >= pair[1]):
            raise FourfoldError(f"{name} needs two numbers, as in {name} = [0.1, 0.5].")
        if name != "uniform" and pair.min() <= 0:
            raise FourfoldError(f"{name} needs positive numbers.")
        return RandomAxis(name, *pair.tolist())
    if value.keys() - {"log"} != {"from", "to", "steps"}:
        raise FourfoldError("a range needs from, to and steps, as in { from = 0.1, to = 0.9, steps = 9 }.")
    start, stop = checks.number("from", value["from"]), checks.number("to", value["to"])
    steps = checks.whole("steps", value["steps"], 2, 10**6)
    if (log := checks.flag("log", value.get("log", False))) and min(start, stop) <= 0:
        raise FourfoldError("a log range needs positive ends.")
    return np.array([float(f"{x:.14g}") for x in (np.geomspace if log else np.linspace)(start, stop, steps)])


@dataclass(frozen=True)
class Axes:
    """Every combination of the grids, each with `points` draws of the rest."""

    grids: Mapping[str, Floats]
    laws: Mapping[str, RandomAxis]
    points: int
    newcombe: float | None = None
    """The top risk, if p1 and p2 are drawn as by Newcombe (1998)."""

    @property
    def count(self) -> int:
        return math.prod(map(len, self.grids.values())) * self.points

    def chunk(self, index: int, seed: Sequence[int]) -> dict[str, Floats]:
        at = np.arange(index * CHUNK, min((index + 1) * CHUNK, self.count))
        places = np.unravel_index(at, (*map(len, self.grids.values()), self.points))
        values = {name: grid[place] for (name, grid), place in zip(self.grids.items(), places)}

        def stream(name: str) -> np.random.Generator:
            return np.random.default_rng([*seed, index, zlib.crc32(name.encode())])

        values |= {name: law.draw(stream(name), len(at)) for name, law in self.laws.items()}
        if self.newcombe:
            mean, share = stream("newcombe").random((2, len(at)))
            half = share * np.minimum(mean, 1 - mean)
            values |= {"p1": self.newcombe * (mean + half), "p2": self.newcombe * (mean - half)}
        return values
