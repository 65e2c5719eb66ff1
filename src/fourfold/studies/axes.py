"""A study gives its parameters their values from grids, and from seeded random draws."""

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
_DISTRIBUTIONS = ("uniform", "log_uniform", "beta")
_KEYS = ("from", "to", "steps", "log", *_DISTRIBUTIONS)


@dataclass(frozen=True)
class RandomAxis:
    """A random axis draws from a distribution. Its two numbers are a beta's shapes, or else the ends of its range."""

    name: str
    first: float
    second: float

    @property
    def span(self) -> tuple[float, float]:
        """Return the lowest and the highest value that can be drawn."""
        if self.name == "beta":
            return 0.0, 1.0
        return self.first, self.second

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.name == "beta":
            return rng.beta(self.first, self.second, size)
        if self.name == "log_uniform":
            return np.exp(rng.uniform(math.log(self.first), math.log(self.second), size))
        return rng.uniform(self.first, self.second, size)


def parse_axis(value: Any) -> Floats | RandomAxis:
    """Read a number, a list, a range `{from, to, steps, log}`, or a distribution with its two numbers."""
    if not isinstance(value, Mapping):
        values = checks.numbers("it", value).ravel()
        if not len(values) or np.isnan(values).any():
            raise FourfoldError("it needs at least one number, and no nan.")
        return values
    if unknown_keys := value.keys() - set(_KEYS):
        raise unknown("key", next(iter(unknown_keys)), _KEYS)
    if len(value) == 1 and (name := next(iter(value))) in _DISTRIBUTIONS:
        return _parse_distribution(name, value[name])
    return _parse_range(value)


def _parse_distribution(name: str, value: Any) -> RandomAxis:
    """Check a distribution's two numbers."""
    pair = checks.numbers(name, value)
    if pair.shape != (2,) or not np.isfinite(pair).all() or (name != "beta" and pair[0] >= pair[1]):
        raise FourfoldError(f"{name} needs two numbers, as in {name} = [0.1, 0.5].")
    if name != "uniform" and pair.min() <= 0:
        raise FourfoldError(f"{name} needs positive numbers.")
    return RandomAxis(name, *pair.tolist())


def _parse_range(value: Mapping[str, Any]) -> Floats:
    """List a range's values. They are rounded to 14 digits, so that 0.3 is not 0.30000000000000004."""
    if value.keys() - {"log"} != {"from", "to", "steps"}:
        raise FourfoldError("a range needs from, to and steps, as in { from = 0.1, to = 0.9, steps = 9 }.")
    start = checks.number("from", value["from"])
    stop = checks.number("to", value["to"])
    steps = checks.whole("steps", value["steps"], 2, 10**6)
    if checks.flag("log", value.get("log", False)):
        if min(start, stop) <= 0:
            raise FourfoldError("a log range needs positive ends.")
        values = np.geomspace(start, stop, steps)
    else:
        values = np.linspace(start, stop, steps)
    return np.array([float(f"{x:.14g}") for x in values])


@dataclass(frozen=True)
class Axes:
    """The scenarios are every combination of the grids, each with `points` draws of the other parameters."""

    grids: Mapping[str, Floats]
    distributions: Mapping[str, RandomAxis]
    points: int
    newcombe: float | None = None
    """If p1 and p2 are drawn as by Newcombe (1998), `newcombe` is the largest risk."""

    @property
    def count(self) -> int:
        """Count the scenarios."""
        return math.prod(map(len, self.grids.values())) * self.points

    def chunk(self, index: int, seed: Sequence[int]) -> dict[str, Floats]:
        """Return the parameters of one chunk of scenarios. Each chunk and parameter has its own random stream.

        Newcombe (1998) draws the mean risk psi and a share lambda from Uniform(0, 1), and sets the difference to
        theta = lambda (1 - |2 psi - 1|). So theta / 2 = lambda min(psi, 1 - psi), and the risks are psi +- theta / 2.
        Both are then multiplied by the largest risk, as in Park, Kim and Lee (2012).
        """
        at = np.arange(index * CHUNK, min((index + 1) * CHUNK, self.count))
        places = np.unravel_index(at, (*map(len, self.grids.values()), self.points))
        values = {name: grid[place] for (name, grid), place in zip(self.grids.items(), places)}

        def stream(name: str) -> np.random.Generator:
            return np.random.default_rng([*seed, index, zlib.crc32(name.encode())])

        values |= {name: axis.draw(stream(name), len(at)) for name, axis in self.distributions.items()}
        if self.newcombe:
            psi, lambda_ = stream("newcombe").random((2, len(at)))
            half_theta = lambda_ * np.minimum(psi, 1 - psi)
            values["p1"] = self.newcombe * (psi + half_theta)
            values["p2"] = self.newcombe * (psi - half_theta)
        return values
