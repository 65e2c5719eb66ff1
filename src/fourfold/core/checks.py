"""Each check on a user's argument returns the clean value or raises `FourfoldError`."""

from __future__ import annotations

import math
from collections.abc import Collection
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import FourfoldError, unknown

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

MAX_CELL = 10**12
ALTERNATIVES = ("two-sided", "less", "greater")


def numbers(name: str, value: Any) -> Floats:
    """Convert a value to an array of floats, in which what is missing or masked becomes NaN."""
    try:
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(float), np.nan)
        raw = np.asarray(value)
        if raw.dtype.kind in "iuf":
            return raw.astype(float)
        if raw.dtype.kind == "O" and not any(isinstance(v, str | bytes | bool) for v in raw.flat):
            cleaned = [float(v) if isinstance(v, Real | Decimal) else math.nan for v in raw.flat]
            return np.array(cleaned).reshape(raw.shape)
    except OverflowError:
        raise FourfoldError(f"{name} is too large.", about=name) from None
    except (TypeError, ValueError):
        pass
    raise FourfoldError(f"{name} must be a number or an array of numbers, not {value!r:.60}.", about=name)


def refuse(name: str, values: Floats, bad: Mask, problem: str) -> None:
    """Raise an error that names the first of `values` that is `bad`, if there is one."""
    if bad.any():
        at = tuple(np.argwhere(bad)[0])
        place = f"[{', '.join(map(str, at))}]" if at else ""
        shown = "missing" if np.isnan(values[at]) else f"{values[at]:.15g}"
        raise FourfoldError(f"{name}{place} is {shown}: {problem}.", about=name)


def counts(name: str, value: Any, most: int = MAX_CELL) -> Ints:
    """Check that the values are whole numbers from 0 to `most`."""
    x = numbers(name, value)
    refuse(name, x, np.isnan(x), "every count is needed; write 0 for an empty cell")
    refuse(name, x, x < 0, "a count cannot be negative")
    refuse(name, x, x > most, f"the limit is {MAX_CELL:,} a cell")
    refuse(name, x, x != np.floor(x), "a count is a whole number of subjects, not a share or a weight")
    return x.astype(np.int64)


def probabilities(name: str, value: Any) -> Floats:
    """Check that the values are numbers from 0 to 1."""
    x = numbers(name, value)
    refuse(name, x, ~((x >= 0) & (x <= 1)), "it must be a probability from 0 to 1 (write 0.2 for 20%)")
    return x


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Check that the value is one finite number from `low` to `high`."""
    x = numbers(name, value)
    if x.ndim or not np.isfinite(x) or not low <= x <= high:
        if high < math.inf:
            span = f" from {low:g} to {high:g}"
        elif low > -math.inf:
            span = f" of at least {low:g}"
        else:
            span = ""
        raise FourfoldError(f"{name} must be one number{span}, not {value!r:.60}.", about=name)
    return float(x)


def whole(name: str, value: Any, low: int = 0, high: int = 2**53) -> int:
    """Check that the value is one whole number from `low` to `high`."""
    x = numbers(name, value)
    if x.ndim or not low <= x <= high or x != np.floor(x):
        span = f"from {low:,} to {high:,}" if high < 2**53 else f"of at least {low:,}"
        raise FourfoldError(f"{name} must be a whole number {span}, not {value!r:.60}.", about=name)
    return int(x)


def flag(name: str, value: Any) -> bool:
    """Check that the value is true or false."""
    if not isinstance(value, bool | np.bool_):
        raise FourfoldError(f"{name} must be true or false, not {value!r:.60}.", about=name)
    return bool(value)


def choice(kind: str, value: Any, choices: Collection[str]) -> str:
    """Return the one of `choices` that the value names, ignoring case and reading `_` as `-`."""
    key = value.strip().lower().replace("_", "-") if isinstance(value, str) else None
    if key is None or key not in choices:
        raise unknown(kind, value, choices)
    return key


def tail(level: Any, alternative: str = "two-sided") -> float:
    """Return the probability beyond each limit: (1 - level) / 2 if two-sided, and 1 - level if one-sided."""
    x = number("level", level)
    if 1 < x < 100:
        raise FourfoldError(
            f"level is {x:g}, but it must be between 0 and 1. For {x:g}% write {x / 100:g}.", about="level"
        )
    if not 0 < x < 1:
        raise FourfoldError(f"level is {x:g}, but it must be between 0 and 1, such as 0.95.", about="level")
    if choice("alternative", alternative, ALTERNATIVES) == "two-sided":
        return (1 - x) / 2
    if x <= 0.5:
        raise FourfoldError(f"A one-sided level must be above 0.5, not {x:g}. Did you mean {1 - x:g}?", about="level")
    return 1 - x


def broadcast(**arrays: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Broadcast the arrays to one shape, and name them in the error if that fails."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise FourfoldError(f"The arrays have different shapes: {shapes}. Give them one length.") from None


def freeze(record: object, arrays: dict[str, NDArray[Any]]) -> None:
    """Set the fields of a frozen record to read-only arrays of one shape, or to Python's numbers if that is ()."""
    for name, array in zip(arrays, broadcast(**arrays)):
        array.flags.writeable = False
        object.__setattr__(record, name, array if array.ndim else array.item())
