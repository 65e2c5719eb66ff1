"""A methods paragraph that could go into a paper, with its references."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

from .. import __version__
from ..core.measures import Measure
from ..core.methods import Method, Reference
from ..core.results import Interval, Result
from ..kinds.common.references import SOURCES
from .document import Block, Heading, Small, Text, joined
from .rounding import level_text


class Use(NamedTuple):
    """One use of a method."""

    method: Method
    measure: Measure
    level: float
    alternative: str
    options: Mapping[str, Any]
    subject: str = ""
    """What was estimated, if the measure's title does not say."""
    settled: Mapping[str, Any] | None = None

    @classmethod
    def of(cls, result: Interval, subject: str = "") -> Use:
        return cls(
            result._method,
            result._measure,
            result.level,
            result.alternative,
            result.options,
            subject,
            result._chosen_options(),
        )


@singledispatch
def methods_used(result: Result) -> Sequence[Use | str]:
    """The intervals that a result's view shows, and sentences on all else. These cite as `[Wilson 1927]`."""
    return []


def _sentences(used: Iterable[Use | str]) -> list[str]:
    """One for all the uses that are worded alike."""
    grouped: dict[tuple[str, str], list[Use]] = {}
    for use in used:
        if isinstance(use, str):
            grouped.setdefault(("", use), [])
        else:
            how = use.method.wording.of(use.measure.name, {**use.method.options, **use.options}, use.settled)
            grouped.setdefault((use.method.kind, how), []).append(use)
    sentences = []
    for (kind, text), uses in grouped.items():
        if uses:
            subjects = joined(dict.fromkeys(use.subject or use.measure.title for use in uses))
            sides = ["" if use.alternative == "two-sided" else "one-sided " for use in uses]
            levels = joined(dict.fromkeys(side + level_text(use.level) for side, use in zip(sides, uses)))
            text = f"For the {subjects}, {levels} {kind} intervals were calculated {text}."
        sentences.append(text)
    return sentences


def methods_section(used: Sequence[Use | str]) -> list[Block]:
    known = {**SOURCES, **{r.short: r for use in used if isinstance(use, Use) for r in use.method.references}}
    cited: set[Reference] = set()

    def citation(match: re.Match[str]) -> str:
        if not set(keys := match[1].split("; ")) <= known.keys():
            return match[0]
        cited.update(known[key] for key in keys)
        return f"({match[1]})"

    paragraph = " ".join([*_sentences(used), f"The calculations were made with fourfold {__version__}."])
    blocks: list[Block] = [Heading("Methods"), Text([re.sub(r"\[([^]]+)\]", citation, paragraph)])]
    return [*blocks, Heading("References"), Small(sorted(map(str, cited)))] if cited else blocks
