"""The list of methods, made from the registry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.kinds import Kind
from ...core.methods import Method
from ...core.registry import measure_of, procedures
from ...core.results import Columns, Result, columns_of, options_text
from ..document import Block, Text, layout


def _alias_text(method: Method, alias: str) -> str:
    own = method.aliases[alias]
    return alias if own == method.measures else f"{alias} for {' and '.join(own)}"


@dataclass(frozen=True)
class Catalogue(Result):
    entries: Sequence[tuple[Kind, Method]]

    @classmethod
    def of(cls, kinds: Sequence[Kind], measures: Sequence[str] = ()) -> Catalogue:
        """The kinds' methods for some measures, or for all."""
        named: list[str | None] = [
            measure_of(next((kind for kind in kinds if name in kind.defaults), kinds[0]), name).name
            for name in measures
        ]
        found = [(kind, each) for measure in named or [None] for kind in kinds for each in procedures(kind, measure)]
        return cls([(kind, each.method) for kind, each in dict.fromkeys(found)])

    def _columns(self) -> Columns:
        return columns_of(
            [
                {
                    "method": method.name,
                    "measures": ", ".join(method.measures),
                    "kind": "exact" if method.exact else method.kind,
                    "default_for": ", ".join(
                        m
                        for m in method.measures
                        if kind.defaults[m] == method.name and (kind.redrawn or not kind.joint)
                    ),
                    "options": options_text(method.options),
                    "description": method.description,
                    "citation": method.citation,
                    "aliases": ", ".join(_alias_text(method, alias) for alias in method.aliases),
                }
                for kind, method in self.entries
            ]
        )


@layout.register
def _catalogue(result: Catalogue) -> list[Block]:
    lines = []
    for row in result.to_dicts():
        default = f" Default for {row['default_for']}." if row["default_for"] else ""
        options = f" Options: {row['options']}." if row["options"] else ""
        options += f" Also called {row['aliases']}." if row["aliases"] else ""
        lines.append(
            f"{row['method']} ({row['measures']}): {row['description']} ({row['citation']}).{default}{options}"
        )
    return [Text(lines)]
