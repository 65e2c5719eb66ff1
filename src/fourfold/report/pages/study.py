"""Assemble the report on a coverage study."""

from __future__ import annotations

import json

import polars as pl

from ...kinds.tables.designs import TwoGroups
from ...studies.spec import Spec, parse
from ...studies.study import EXPORT, RESULTS, Study, scan
from ..document import Block, Code, Heading, Report, Text
from ..methods_paragraph import methods_section
from ..papers import paper_of
from ..views.coverage import COVERAGE_METHOD, use_of
from ..views.study import summary
from .general import pictures, provenance, report
from .surface import surface_blocks


def _surface(study: Study, spec: Spec) -> list[Block]:
    """Draw the coverage surface for the middle design of the first section that has two groups."""
    for section in spec.sections:
        design = section.designs[len(section.designs) // 2]
        first = section.entries[0]
        if isinstance(design, TwoGroups):
            level = min(section.levels, key=lambda level: abs(level - 0.95))
            scorers = {e.label: section.scorer(design, e, level) for e in section.entries if e.measure == first.measure}
            rows = scan(study).filter(pl.col("label") == section.label)
            top = rows.select(pl.max_horizontal(pl.max("p1"), pl.max("p2"))).collect(engine="streaming").item()
            return surface_blocks(scorers, top if 0 < top < 0.3 else 1.0)
    return []


@report.register
def _study(study: Study, command: str) -> Report:
    spec = parse(study.manifest["spec"])
    paper = paper_of(study)
    notes = []
    if paper and spec.title.endswith("quick look"):
        notes.append("This is a quick look at part of the study, so its figures can differ from the full run's.")
    against_paper = []
    figures = []
    if paper:
        against_paper = paper.compare(study.to_polars())
    else:
        figures = [Heading("Figures"), *pictures(study, ("box", "coverage", "misses", "width"))]
    scorers = [s.scorer(s.designs[0], entry, level) for s in spec.sections for entry in s.entries for level in s.levels]
    blocks: list[Block] = [
        Text(notes),
        *against_paper,
        Heading("Summary"),
        *summary(study),
        Text([f"Every row is in {RESULTS} and {EXPORT}, beside this report."]),
        *figures,
        *_surface(study, spec),
        *methods_section([*map(use_of, scorers), COVERAGE_METHOD]),
        *provenance(study.manifest["command"], study.manifest["version"]),
        Code("\n".join(f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in spec.source.items())),
    ]
    return Report(spec.title, blocks)
