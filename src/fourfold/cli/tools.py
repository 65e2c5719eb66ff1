"""The commands that are not analyses. Each takes its inputs, its settings' values and the line that was typed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core.errors import FourfoldError
from ..settings.common import OUTPUT
from ..settings.tools import METHODS
from .delivery import deliver
from .process import write


def _only(inputs: Sequence[str], what: str) -> str:
    if len(inputs) != 1:
        raise FourfoldError(f"Give {what} after the command.")
    return inputs[0]


def _run_study(spec: dict[str, Any], values: dict[str, Any], line: str, reproduces: str | None = None) -> None:
    from ..presenting import render
    from ..studies import runner

    if "level" in values:
        spec["levels"] = [values["level"]]
        for table in spec["designs"] if isinstance(spec.get("designs"), list) else [spec.get("designs")]:
            if isinstance(table, dict):
                table.pop("levels", None)
    found = runner.run(spec, values["output"], values.get("scheduler"), line, reproduces)
    write(render(found, values.get("format", "table")))


def study(inputs: Sequence[str], values: dict[str, Any], line: str) -> None:
    from ..studies.spec import load

    _run_study(load(_only(inputs, "one spec file")), values, line)


def reproduce(inputs: Sequence[str], values: dict[str, Any], line: str) -> None:
    from ..published.specs import published, spec_path, study_named

    name = _only(inputs, "the name of one published study")
    path = spec_path(name)
    if values.get("show_spec"):
        return write(path.read_text("utf-8"))
    if "output" not in values:
        raise FourfoldError(f"Name a folder for the results with {OUTPUT}.")
    _run_study(published(name, "quick" in values), values, line, None if "level" in values else study_named(name))


def methods(inputs: Sequence[str], values: dict[str, Any], line: str) -> None:
    from ..core.selection import as_names
    from ..kinds import pairs, proportions, rates, strata, tables
    from ..report.views.catalogue import Catalogue

    families = {
        "tables": [tables.kind.TABLES, proportions.kind.PROPORTIONS, proportions.categories.CATEGORIES],
        "pairs": [pairs.kind.PAIRS],
        "rates": [rates.kind.RATES, rates.kind.ONE_RATE],
        "strata": [strata.kind.STRATA],
        "strata-of-rates": [rates.strata.RATE_STRATA],
    }
    measures = as_names([*inputs, *values.get("measure", [])])
    kinds = families[values.get("data", "rates" if "rate" in measures else "tables")]
    deliver(METHODS, (), values, line, lambda _: Catalogue.of(kinds, measures))


def serve(inputs: Sequence[str], values: dict[str, Any], line: str) -> None:
    from ..web.command import run

    run(write, **values)
