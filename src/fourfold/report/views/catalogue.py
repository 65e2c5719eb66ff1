"""List the methods in the registry."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.kinds import Kind
from ...core.methods import Method, Procedure
from ...core.registry import measure_of, procedures
from ...core.results import Columns, Result, columns_of, options_text
from ..document import Block, Heading, Text, layout


def _alias_text(method: Method, alias: str) -> str:
    measures = method.aliases[alias]
    if measures == method.measures:
        return alias
    return f"{alias} for {' and '.join(measures)}"


def _row(kind: Kind, procedure: Procedure) -> dict[str, str]:
    method = procedure.method
    has_defaults = kind.redrawn or not kind.joint
    return {
        "method": method.name,
        "measures": ", ".join(method.measures),
        "kind": "exact" if method.exact else method.kind,
        "default_for": ", ".join(
            measure for measure in method.measures if kind.defaults[measure] == method.name and has_defaults
        ),
        "options": options_text(method.options),
        "description": method.description,
        "citation": method.citation,
        "aliases": ", ".join(_alias_text(method, alias) for alias in method.aliases),
        "use": procedure.use,
        "only_to_match": procedure.matches,
    }


@dataclass(frozen=True)
class Catalogue(Result):
    """A catalogue lists methods, each with the kind of data that it serves."""

    entries: Sequence[tuple[Kind, Procedure]]

    @classmethod
    def of(cls, kinds: Sequence[Kind], measures: Sequence[str] = ()) -> Catalogue:
        """List the methods that the kinds have for the named measures, or for every measure if none is named."""
        named: list[str | None] = [
            measure_of(next((kind for kind in kinds if name in kind.defaults), kinds[0]), name).name
            for name in measures
        ]
        found = [(kind, each) for measure in named or [None] for kind in kinds for each in procedures(kind, measure)]
        return cls(list(dict.fromkeys(found)))

    def _columns(self) -> Columns:
        return columns_of([_row(*entry) for entry in self.entries])


def _in_brief(row: Mapping[str, str]) -> str:
    line = f"{row['method']} ({row['measures']}): "
    if row["default_for"]:
        line += f"Default for {row['default_for']}. "
    return line + (row["use"] or f"{row['description']}.")


def _in_full(row: Mapping[str, str]) -> str:
    line = f"{row['method']} ({row['measures']}): {row['description']} ({row['citation']})."
    for label, column in (("As in", "only_to_match"), ("Options:", "options"), ("Also called", "aliases")):
        if row[column]:
            line += f" {label} {row[column]}."
    return line


@layout.register
def _catalogue(result: Catalogue) -> list[Block]:
    rows = result.to_dicts()
    recommended = [row for row in rows if row["use"] or row["default_for"]]
    recommended.sort(
        key=lambda row: (row["measures"] == "proportion", not row["default_for"], row["kind"] == "credible")
    )
    sections = {
        "The few to choose from": [_in_brief(row) for row in recommended],
        "In full": [_in_full(row) for row in rows if not row["only_to_match"]],
        "Only to match other tools": [_in_full(row) for row in rows if row["only_to_match"]],
    }
    return [block for title, lines in sections.items() if lines for block in (Heading(title), Text(lines))]
