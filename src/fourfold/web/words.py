"""The page's spelling of settings: a setting is its field's label, and a suggested value is a button."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from markupsafe import Markup, escape

from ..core.errors import FourfoldError
from ..report.document import Block, Hint, Text
from ..settings.shells import words_for
from ..settings.spelling import Setting, Spelling, Try
from .fields import Field, Form
from .forms import FORMS


class Words(Spelling):
    """Spells settings for the fields on show, and remembers what it wrote."""

    def __init__(self, form: Form, fields: Sequence[Field]) -> None:
        self.declared = {each.name: each for each in form.command.settings if not each.hidden}
        self.fields = {each.setting.name: each for each in reversed(fields) if each.setting}
        self.written: dict[str, Setting | Try] = {}

    def _label(self, setting: Setting) -> str:
        own = self.fields.get(setting.name) or self.declared.get(setting.name) or setting
        return own.label or setting.name.replace("_", " ")

    def _caption(self, suggestion: Try) -> str:
        parts = []
        for setting, value in suggestion.values:
            if setting.type == "switch":
                choices = self.declared.get(setting.name, setting).choices
                parts.append(choices.get("yes" if value else "no", self._label(setting)))
            else:
                shown = f"{100 * value:g}" if setting.widget == "percent" else value
                parts.append(f"{self._label(setting)}: {shown}")
        return "; ".join(parts)

    def setting(self, setting: Setting) -> str:
        self.written[text := f"“{self._label(setting)}”"] = setting
        return text

    def suggestion(self, suggestion: Try) -> str:
        self.written[text := f"«{self._caption(suggestion)}»"] = suggestion
        return text

    def analysis(self, name: str) -> str:
        tabs = [form.tab for form in FORMS.values() if form.command.name == name]
        return f"the tab “{tabs[0]}”" if tabs else f"the command fourfold {name}"

    def has(self, setting: Setting) -> bool:
        return setting.name in self.declared

    def _button(self, suggestion: Try) -> Markup:
        answers = ["=".join(words_for(*each)).removeprefix("--") for each in suggestion.values]
        button = Markup('<button type="button" class="choice" data-answers="{}">{}</button>')
        return button.format(json.dumps(answers), self._caption(suggestion))

    def line(self, text: str) -> Markup:
        """Escape a line, and put a button wherever this spelling wrote a suggestion."""
        buttons = {own: self._button(each) for own, each in self.written.items() if isinstance(each, Try)}
        parts = re.split(f"({'|'.join(map(re.escape, buttons))})", text) if buttons else [text]
        return Markup("").join(buttons.get(part) or escape(part) for part in parts)

    def blocks(self, blocks: Iterable[Block]) -> list[Block]:
        """Add the buttons, and leave out any hint that is only about what to type after the command."""
        kept: list[Block] = []
        for block in blocks:
            if isinstance(block, Text):
                lines = [line for line in block.lines if not isinstance(block, Hint) or self._advice_in(line)]
                block = replace(block, lines=[self.line(line) for line in lines if line])
            kept.append(block)
        return kept

    def _advice_in(self, text: str) -> list[Setting | Try]:
        return [advice for own, advice in self.written.items() if own in text]

    def fields_at_fault(self, error: FourfoldError) -> list[Field]:
        """List the field that an error is about, or else those that it asks for. A question with buttons has none."""
        advice = self._advice_in(str(error))
        names = [each.name for each in advice if isinstance(each, Setting)]
        if error.about in self.fields or len(names) < len(advice):
            names = [error.about]
        return [self.fields[name] for name in names if name in self.fields]
