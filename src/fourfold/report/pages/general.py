"""Assemble the parts of every report: the results, a figure, a methods paragraph, and how it was made."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import singledispatch

from ... import __version__
from ...core.errors import FourfoldError
from ...core.results import Result
from ..document import Block, Code, Heading, MethodsLine, Picture, Report, Small, layout, title_of, to_send
from ..figures import figures_of
from ..figures.style import suited_figure
from ..methods_paragraph import methods_section, methods_used


def pictures(result: Result, kinds: Sequence[str]) -> list[Block]:
    """Make the figures of the named kinds, leaving out any that cannot be drawn for this result."""
    blocks: list[Block] = []
    for name, make in figures_of(result).items():
        if name in kinds:
            with suppress(FourfoldError):
                blocks.append(Picture(make(result)))
    return blocks


def provenance(command: str, version: str = __version__) -> list[Block]:
    return [Heading("How this was made"), Small([f"With fourfold {version}:"]), Code(command)]


def usual_report(result: Result, figures: Sequence[Block], command: str) -> Report:
    blocks = [*to_send(layout(result)), *figures]
    if used := methods_used(result):
        blocks = [*(block for block in blocks if not isinstance(block, MethodsLine)), *methods_section(used)]
    return Report(title_of(result), [*blocks, *provenance(command)])


@singledispatch
def report(result: Result, command: str) -> Report:
    """Assemble a result's report, which ends with the `command` that made it."""
    return usual_report(result, pictures(result, [suited_figure(result)]), command)
