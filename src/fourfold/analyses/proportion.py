"""One proportion, or the shares of several categories at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..core import checks
from ..core.errors import FourfoldError
from ..core.registry import procedure_named, procedures
from ..core.results import Interval, Intervals, with_digits
from ..core.rules import Settings, interval
from ..core.selection import are_several, as_names, plan
from ..kinds.proportions.categories import CATEGORIES, Categories
from ..kinds.proportions.kind import PROPORTIONS, Counts
from ..settings.common import METHOD


def proportion(
    x: ArrayLike,
    n: ArrayLike | None = None,
    method: str | Sequence[str] | None = None,
    *,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    digits: int | None = None,
    **options: Any,
) -> Any:
    """Find an interval for `x` events among `n`; both may be arrays.

    With the method `goodman` or `quesenberry-hurst`, `x` lists the counts of all categories, `n` may be left
    out, and the intervals hold jointly. The other arguments are those of `interval`; `null` is 0.5 by default.

    The result is an `Interval`. For a list of methods, or `all`, it shows them together and has them as its `results`.

    >>> r = proportion(7, 34, "wilson")
    >>> round(r.lower, 4), round(r.upper, 4)
    (0.1035, 0.368)
    """
    if isinstance(n, str) and method is None:
        n, method = None, n
    settings = Settings(level, alternative, null)
    if method is not None and not (isinstance(method, str) and not are_several(method)):
        return with_digits(_by_several(x, n, as_names(method), settings, options), digits)
    return with_digits(_by_one(x, n, method, settings, options), digits)


def _by_several(x: Any, n: Any, names: Sequence[str], settings: Settings, options: Mapping[str, Any]) -> Intervals:
    joint = {each.name for each in procedures(CATEGORIES)}
    if names and joint.issuperset(names):
        return Intervals([_by_one(x, n, name, settings, options) for name in names])
    if n is None or joint.intersection(names):
        raise FourfoldError(f"Give events and a total; or the categories' counts with {METHOD('goodman')}")
    selection = plan(PROPORTIONS, ["proportion"], names, options, settings.alternative)
    results, _ = selection.run(lambda step: _by_one(x, n, step.procedure.name, settings, step.options))
    return Intervals(results)


def _by_one(x: Any, n: Any, method: str | None, settings: Settings, options: Mapping[str, Any]) -> Interval:
    joint = procedures(CATEGORIES)
    chosen = procedure_named(PROPORTIONS, method or None, "proportion", also=joint)
    events = checks.counts("x", x)
    data: Categories | Counts
    if chosen in joint:
        if events.ndim != 1 or len(events) < 2 or (n is not None and (checks.numbers("n", n) != events.sum()).any()):
            raise FourfoldError(f"'{chosen.name}' needs the counts of all categories, two or more, which add up to n.")
        data = Categories(events)
    elif n is None:
        raise FourfoldError("Give the total n. For the shares of several categories, use the method 'goodman'.")
    else:
        events, total = checks.broadcast(x=events, n=checks.counts("n", n, 2 * checks.MAX_CELL))
        checks.refuse("x", events.astype(float), events > total, "more events than the total n; give events first")
        data = Counts(events, total)
    return interval(data, "proportion", chosen.name, **settings._asdict(), **options)
