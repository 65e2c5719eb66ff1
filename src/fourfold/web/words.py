"""The library's messages in the page's words: a flag becomes its field's label, and a suggested setting a button."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import replace

from markupsafe import Markup, escape

from ..core.spelling import without_hints
from ..report.document import Block, Hint, Text
from .fields import Field
from .request import ANSWERS, SWITCHES

_LABELS = {
    "totals": "Leave it out as a total",
    "no-totals": "Keep it as data",
    "transpose": "The columns are the exposure",
    "no-transpose": "The rows are the exposure",
    "rare": "The outcome is rare",
    "no-rare": "The outcome is common",
    "not-missing": "Keep as a level",
    "events": "Counts of events",
    "decimal": "Decimal mark",
}
_FLAG = r"(?<![\w'\"=-])--([a-z][a-z0-9-]*[a-z0-9])"
_FIXED = [
    r"--lines \d*:\d*(?:,\d+:\d*)*",
    r"--decimal '[.,]'",
    r"--count none",
    r"--noncase rest",
    r"--design (?:cohort|case-control)",
    *(rf"--{name}(?![\w-])" for name in sorted(SWITCHES)),
]


class Words:
    """For the `fields` on show. `offered` are the settings that the library has suggested, as it wrote them."""

    def __init__(self, fields: Sequence[Field], offered: Iterable[str]) -> None:
        self.fields = fields
        self.labels = _LABELS | {each.flag_name: each.label for each in reversed(fields) if each.flag_name != "rare"}
        self.labels.setdefault("cells", self.labels.get("groups", ""))
        known = [text for text in offered if text[2:].partition(" ")[0] in ANSWERS]
        self.setting = "|".join([*map(re.escape, sorted(known, key=len, reverse=True)), *_FIXED])

    def _button(self, settings: str) -> Markup:
        answers, labels = [], []
        for name, *value in (shlex.split(each) for each in re.findall(self.setting, settings)):
            answers.append("=".join([name[2:], *value]))
            labels.append(": ".join([self.labels.get(name[2:]) or name[2:].capitalize(), *value]))
        button = Markup('<button type="button" class="choice" data-answers="{}">{}</button>')
        return button.format(json.dumps(answers), "; ".join(labels))

    def _labelled(self, text: str) -> Markup:
        return escape(re.sub(_FLAG, lambda m: f"“{label}”" if (label := self.labels.get(m[1])) else m[0], text))

    def line(self, text: str) -> Markup:
        """Settings that stand side by side are one choice."""
        parts = re.split(rf"(?<![\w'\"=-])((?:{self.setting})(?: (?:{self.setting}))*)", text)
        return Markup("").join(self._button(part) if i % 2 else self._labelled(part) for i, part in enumerate(parts))

    def _can_be_followed(self, text: str) -> bool:
        return all(self.labels.get(name) for name in re.findall(_FLAG, text))

    def blocks(self, blocks: Iterable[Block]) -> list[Block]:
        """Without the advice that only a user of the command could follow."""
        kept: list[Block] = []
        for block in blocks:
            if isinstance(block, Text):
                lines = [line if self._can_be_followed(line) else without_hints(line) for line in block.lines]
                lines = [line for line in lines if re.search(_FLAG if isinstance(block, Hint) else ".", line)]
                block = replace(block, lines=list(map(self.line, lines)))
            kept.append(block)
        return kept

    def field_at_fault(self, message: str) -> str:
        """The one that a message begins with, or failing that asks for; "" if it is about the data."""
        by_flag = {each.flag_name: each.name for each in reversed(self.fields) if each.flag_name}
        opening = re.findall(r"[a-z0-9]+", message.lower())[:3]
        if message.startswith("'") or "one-sided level" in message:
            opening = ["method" if message.startswith("'") else "level"]
        asked = re.findall(_FLAG, re.sub(self.setting, "", message)) if not re.search(self.setting, message) else []
        return next((by_flag[name] for name in [*opening, *asked] if name in by_flag), "")
