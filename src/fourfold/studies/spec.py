"""A study's spec is read, and checked whole, before any work starts. `docs/coverage.md` gives the format."""

from __future__ import annotations

import itertools
import json
import math
import os
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core import checks
from ..core.designs import Design, Sampling
from ..core.errors import FourfoldError, listing, unknown
from ..core.kinds import Kind
from ..core.registry import measure_of, option_names, procedures, sampling_of, samplings
from ..core.rules import checked_null
from ..evaluation.coverage import MAX_RUNS, RUNS, make_scorer
from ..evaluation.scoring import Conventions, Scorer
from ..files.formats.encoding import decode
from .axes import Axes, RandomAxis, parse_axis

FORMAT = 1
MAX_ROWS = 10**8
MAX_DESIGNS = 10**5
_MAX_BYTES = 10**7
_CONVENTIONS = tuple(field.name for field in fields(Conventions))
_SHARED = ("measures", "methods", "levels", "alternative", "null", "exact", "runs", "skip_impossible", *_CONVENTIONS)


@dataclass(frozen=True)
class MethodEntry:
    """An entry is one method for one measure, with its label, options and conventions."""

    measure: str
    method: str
    label: str
    options: Mapping[str, Any]
    conventions: Conventions


@dataclass(frozen=True)
class SpecSection:
    """A section holds what one `[[designs]]` table asks for."""

    key: str
    label: str
    designs: tuple[Design, ...]
    axes: Axes
    entries: tuple[MethodEntry, ...]
    levels: tuple[float, ...]
    alternative: str
    null: float | None
    exact: bool | None
    runs: int
    skip_impossible: bool

    def scorer(self, design: Design, entry: MethodEntry, level: float) -> Scorer:
        """Make the scorer for one of the section's designs, methods and levels."""
        return make_scorer(
            design, entry.measure, entry.method, level, self.alternative, entry.options, entry.conventions, self.null
        )


@dataclass(frozen=True)
class Spec:
    """A spec is the checked description of a study. `source` is the plain data from which it was parsed."""

    source: dict[str, Any]
    title: str
    seed: int
    sections: tuple[SpecSection, ...]


class SpecError(FourfoldError):
    """This error already names its key in the spec."""


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Name the key in any error."""
    try:
        yield
    except SpecError:
        raise
    except FourfoldError as error:
        raise SpecError(f"In the spec, {key}: {error}") from None


def load(spec: str | os.PathLike[str] | Mapping[str, Any]) -> dict[str, Any]:
    """Read a spec from a TOML file or a mapping, as plain data that JSON can hold."""
    if not isinstance(spec, Mapping):
        try:
            with Path(spec).expanduser().open("rb") as file:
                content = file.read(_MAX_BYTES + 1)
        except (OSError, TypeError) as error:
            raise FourfoldError(f"Cannot read the spec '{spec}': {getattr(error, 'strerror', error)}.") from None
        if len(content) > _MAX_BYTES:
            raise FourfoldError(f"A spec is limited to {_MAX_BYTES:,} bytes. Use ranges in place of long lists.")
        spec = _parse_toml("\n".join(decode(content).replace("\r\n", "\n").split("\r")))

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic | range):
            return np.asarray(value).tolist()
        raise FourfoldError(f"A spec holds numbers, text, lists and tables only, not {value!r:.60}.")

    return json.loads(
        json.dumps(dict(spec), default=plain), parse_constant=lambda word: word.lower().replace("infinity", "inf")
    )


def _parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML. If that fails, try again without the curly quotes and hard spaces that word processors put in."""
    straightened = text.translate(
        {0x201C: '"', 0x201D: '"', 0x2018: "'", 0x2019: "'", 0xA0: " ", 0x2212: "-", 0x200B: ""}
    )
    for attempt in (text, straightened):
        try:
            return tomllib.loads(attempt)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            problem = error
    raise FourfoldError(f"The spec is not valid TOML: {problem}. Text needs quotes, and decimals a point.")


def _check_keys(table: Any, allowed: Iterable[str], prefix: str) -> None:
    """Refuse a value that is not a table, or that has a key which is not allowed."""
    if not isinstance(table, Mapping):
        raise FourfoldError(f"In the spec, {prefix.rstrip('.')}: it must be a table of keys and values.")
    for key in table:
        if key not in allowed:
            raise FourfoldError(f"In the spec, {prefix}{key}: {unknown('key', key, allowed)}")


def _listed(value: Any) -> list[Any]:
    """Return a value or a list as a list, and refuse an empty one."""
    items = value if isinstance(value, list) else [value]
    if not items or items == [None]:
        raise FourfoldError("at least one is needed.")
    return items


def parse(source: dict[str, Any]) -> Spec:
    """Check a spec that was loaded as plain data."""
    with at_key("format"):
        if checks.whole("format", source.get("format", FORMAT), 1) > FORMAT:
            raise FourfoldError(f"this version reads format {FORMAT}. Upgrade fourfold.")
    _check_keys(source, ("format", "title", "seed", "designs", *_SHARED), "")
    with at_key("seed"):
        seed = checks.whole("seed", source.get("seed", 0))
    with at_key("designs"):
        tables = _listed(source.get("designs"))
    sections = tuple(_section(source, table, f"designs[{i}]") for i, table in enumerate(tables, 1))
    rows = sum(len(s.designs) * s.axes.count * len(s.entries) * len(s.levels) for s in sections)
    if rows > MAX_ROWS:
        raise FourfoldError(f"The study would have {rows:,} rows, past the limit of {MAX_ROWS:,}. Use coarser grids.")
    return Spec(source, str(source.get("title", "Coverage study")), seed, sections)


def _section(top: Mapping[str, Any], table: Any, key: str) -> SpecSection:
    """Check one `[[designs]]` table. A setting that it lacks is taken from the top of the spec."""
    _check_keys(table, table if isinstance(table, Mapping) else (), f"{key}.")  # Any keys pass until the type is known.
    with at_key(f"{key}.type"):
        sampling_class = samplings()[checks.choice("design", table.get("type", ""), samplings())]
    designs = _designs(sampling_class, table, key)
    kind, sampling = sampling_of(designs[0])
    truth = sampling.accepts()
    design_keys = ["type", "label", "sizes", "points"]
    if "p2" in truth:
        design_keys.append("risks")
    _check_keys(table, (*design_keys, *sampling.sizes, *truth, *_SHARED), f"{key}.")

    def setting(name: str, default: Any, check: Callable[[Any], Any]) -> Any:
        with at_key(f"{key}.{name}" if name in table else name):
            return check(table.get(name, top.get(name, default)))

    alternative = setting("alternative", "two-sided", lambda v: checks.choice("alternative", v, checks.ALTERNATIVES))
    levels = setting("levels", 0.95, lambda value: _levels(value, alternative))
    only_measure = kind.measures[0].name if len(kind.measures) == 1 else None
    measures = setting("measures", only_measure, lambda value: _measures(value, kind))
    if "effect" in table and len(measures) > 1:
        raise FourfoldError(f"In the spec, {key}.effect: with several measures, name the one it is, as in rr = 2.")
    conventions = {name: setting(name, getattr(Conventions, name), partial(_convention, name)) for name in _CONVENTIONS}

    methods_key = f"{key}.methods" if "methods" in table else "methods"
    entries: list[MethodEntry] = []
    for i, item in enumerate(setting("methods", None, _listed), 1):
        item_key = f"{methods_key}[{i}]"
        with at_key(item_key):
            entries += _entries(item, item_key, designs, measures, conventions, levels, alternative)
            if len({(entry.measure, entry.label) for entry in entries}) < len(entries):
                raise FourfoldError(f"'{entries[-1].label}' is listed twice. Remove one, or give it its own label.")
    if without_method := set(measures) - {entry.measure for entry in entries}:
        raise FourfoldError(f"In the spec, methods: none of them is for the measure {next(iter(without_method))}.")
    return SpecSection(
        key=key,
        label=str(table.get("label", "")),
        designs=designs,
        axes=_axes(table, sampling, key),
        entries=tuple(sorted(entries, key=lambda entry: measures.index(entry.measure))),
        levels=levels,
        alternative=alternative,
        null=setting("null", None, lambda value: _null(value, kind, measures)),
        exact=setting("exact", None, lambda value: None if value is None else checks.flag("exact", value)),
        runs=setting("runs", RUNS, lambda value: checks.whole("runs", value, 1, MAX_RUNS)),
        skip_impossible=setting("skip_impossible", False, lambda value: checks.flag("skip_impossible", value)),
    )


def _levels(value: Any, alternative: str) -> tuple[float, ...]:
    """Check the levels, and drop any repeats."""
    levels = _listed(value)
    for level in levels:
        checks.tail(level, alternative)
    return tuple(dict.fromkeys(map(float, levels)))


def _measures(value: Any, kind: Kind) -> list[str]:
    """Check the names of the measures, and drop any repeats."""
    return list(dict.fromkeys(measure_of(kind, name).name for name in _listed(value)))


def _convention(name: str, value: Any) -> Any:
    """Check one field of `Conventions`, and return its clean value."""
    return getattr(Conventions(**{name: value}), name)


def _null(value: Any, kind: Kind, measures: list[str]) -> float | None:
    """Check the null, which can be given only with a single measure."""
    if value is None:
        return None
    if len(measures) > 1:
        raise FourfoldError("it is a value of one measure. Give each measure its own [[designs]] table.")
    return checked_null(measure_of(kind, measures[0]), value)


def _designs(sampling: type[Sampling], table: Mapping[str, Any], key: str) -> tuple[Design, ...]:
    """Make a design from each item of `sizes`, or else from every combination of the separate sizes."""
    record: Any = sampling.record
    names = [size.name for size in fields(record)]
    if "sizes" in table:
        with at_key(f"{key}.sizes"):
            rows = [_listed(row) for row in _listed(table["sizes"])]
            if any(len(row) != len(names) for row in rows) or table.keys() & set(names):
                raise FourfoldError(f"it replaces {listing(names)}, and each item lists them in that order.")
            return tuple(record(*row) for row in rows)
    axes = []
    for name in names:
        with at_key(f"{key}.{name}"):
            if name not in table:
                raise FourfoldError(f"it is missing; the {sampling.name} design needs {listing(names)}.")
            if isinstance(axis := parse_axis(table[name]), RandomAxis):
                raise FourfoldError("sizes are listed, not drawn.")
            axes.append([int(x) if x.is_integer() else x for x in axis.tolist()])
    if math.prod(map(len, axes)) > MAX_DESIGNS:
        raise FourfoldError(f"In the spec, {key}: the limit is {MAX_DESIGNS:,} combinations of sizes.")
    with at_key(key):
        return tuple(record(*row) for row in itertools.product(*axes))


def _axes(table: Mapping[str, Any], sampling: Sampling, key: str) -> Axes:
    """Read the grids and the distributions of the parameters of the truth."""
    grids = {}
    distributions = {}
    newcombe = None
    for name in (name for name in sampling.accepts() if name in table):
        with at_key(f"{key}.{name}"):
            axis = parse_axis(table[name])
            sampling.check(name, axis.span if isinstance(axis, RandomAxis) else axis)
        if isinstance(axis, RandomAxis):
            distributions[name] = axis
        else:
            grids[name] = axis
    if "risks" in table:
        _check_keys(table["risks"], ("newcombe",), f"{key}.risks.")
        with at_key(f"{key}.risks"):
            if table.keys() & {"p1", "p2"}:
                raise FourfoldError("it draws both p1 and p2, so leave those out.")
            newcombe = checks.number("newcombe", table["risks"].get("newcombe"), 1e-12, 1)
    with at_key(f"{key}.points"):
        if bool(distributions or newcombe) != ("points" in table):
            raise FourfoldError("it is the number of random draws, and is needed exactly when a parameter is drawn.")
        return Axes(grids, distributions, checks.whole("points", table.get("points", 1), 1, MAX_ROWS), newcombe)


def _entries(
    item: Any,
    key: str,
    designs: tuple[Design, ...],
    measures: list[str],
    conventions: Mapping[str, Any],
    levels: tuple[float, ...],
    alternative: str,
) -> list[MethodEntry]:
    """Make an entry for each measure of one item of `methods`, and check that it can run on the largest design."""
    table = {"name": item} if isinstance(item, str) else item
    _check_keys(table, ("name", "label", "measures", *_CONVENTIONS, *option_names()), f"{key}.")
    largest = max(designs, key=lambda design: sampling_of(design)[1].largest)
    kind, _ = sampling_of(largest)
    name = str(table.get("name", "")).strip().lower().replace("_", "-")
    if "measures" in table:
        named = _measures(table["measures"], kind)
        its_measures = [measure for measure in measures if measure in named]
    else:
        methods = [each.method for each in procedures(kind)]
        its_measures = [measure for measure in measures if any(method.answers_to(name, measure) for method in methods)]
        its_measures = its_measures or measures[:1]  # If it has none, `make_scorer` raises the usual error below.
    options = {k: v for k, v in table.items() if k in option_names()}
    overrides = {k: v for k, v in table.items() if k in _CONVENTIONS}
    default_label = " ".join([name, *(f"{k}={v}" for k, v in (options | overrides).items())])
    label = str(table.get("label", default_label))
    for measure, level in itertools.product(its_measures, levels):
        scorer = make_scorer(largest, measure, name, level, alternative, options)
        scorer(np.empty((0, len(kind.columns))))  # An option that does not suit the level is refused here.
    return [
        MethodEntry(measure, name, label, options, Conventions(**{**conventions, **overrides}))
        for measure in its_measures
    ]
