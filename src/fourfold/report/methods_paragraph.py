"""Write a methods paragraph that could go into a paper, with its references."""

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
    """A use records that one method gave an interval for one measure."""

    method: Method
    measure: Measure
    level: float
    alternative: str
    options: Mapping[str, Any]
    subject: str = ""
    """The subject names what was estimated, where the measure's title is not enough."""
    chosen_options: Mapping[str, Any] | None = None
    """The chosen options are the values that the method picked for itself."""

    @classmethod
    def from_interval(cls, result: Interval, subject: str = "") -> Use:
        """Record the method, measure and options behind an interval."""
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
    """List the intervals that a result's view shows, and give a sentence on each other method.

    A sentence cites its sources in square brackets, as in `[Wilson 1927]`.
    """
    return []


def _sentences(used: Iterable[Use | str]) -> list[str]:
    """Write one sentence for each group of uses with the same wording, and keep each ready-made sentence once."""
    grouped: dict[tuple[str, str], list[Use]] = {}
    for use in used:
        if isinstance(use, str):
            grouped.setdefault(("", use), [])
        else:
            options = {**use.method.options, **use.options}
            how = use.method.wording.of(use.measure.name, options, use.chosen_options)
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
    """Write the methods paragraph, and list the references that it cites."""
    known = {**SOURCES, **{r.short: r for use in used if isinstance(use, Use) for r in use.method.references}}
    cited: set[Reference] = set()

    def citation(match: re.Match[str]) -> str:
        if not set(keys := match[1].split("; ")) <= known.keys():
            return match[0]
        cited.update(known[key] for key in keys)
        return f"({match[1]})"

    paragraph = " ".join([*_sentences(used), f"The calculations were made with fourfold {__version__}."])
    blocks: list[Block] = [Heading("Methods"), Text([re.sub(r"\[([^]]+)\]", citation, paragraph)])]
    if cited:
        blocks += [Heading("References"), Small(sorted(map(str, cited)))]
    return blocks
