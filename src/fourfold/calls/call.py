"""A call of an analysis: it can be run, and written as a command or as Python."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..core.errors import FourfoldError
from ..settings.common import MEASURE, METHOD, Command
from ..settings.shells import Shell, command_line, words_for
from ..settings.spelling import Setting

if TYPE_CHECKING:
    from ..core.results import Result

_LINE = 72


def check_needs(settings: Sequence[Setting], values: Mapping[str, Any]) -> None:
    """Refuse a setting that would be ignored without another."""
    for setting in settings:
        if setting.name in values and setting.needs and setting.needs.name not in values:
            raise FourfoldError(f"{setting} goes with {setting.needs}.", about=setting.name)


def _literal(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("inf", "float('inf')")
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, Mapping):
        return "{" + "".join(f"\n        {name!r}: {_literal(own)}," for name, own in value.items()) + "\n    }"
    return repr(value) if isinstance(value, str | int) else f"ff.{value!r}"


@dataclass(frozen=True)
class Call:
    command: Command
    inputs: Sequence[str]
    """Typed counts, or the name of a file."""
    values: Mapping[str, Any]
    """The value of each setting that was given. For one that repeats, it is a list."""
    columns: Mapping[str, list[Any]] | None = None
    """Data that were typed as rows, which the file that `inputs` names would hold."""
    path: str = ""
    """Where that file is, if the user knows it by another name."""

    def _arguments(self) -> tuple[list[Any], dict[str, Any]]:
        from . import typed

        values = {each.name: self.values[each.name] for each in self.command.settings if each.name in self.values}
        for setting in self.command.settings:  # a list of one measure or method still asks for the command's form
            is_single = setting.repeats and len(values.get(setting.name, ())) == 1
            if is_single and setting.name not in (MEASURE.name, METHOD.name):
                values[setting.name] = values[setting.name][0]
        counts = self.command.counts
        if self.columns:
            return [self.columns], values
        if counts == "proportion" or (counts and not self.path and not typed.is_file(self.inputs)):
            return typed.READERS[counts](self.inputs, values), values
        if self.command.inputs and len(self.inputs) != 1:
            raise FourfoldError("Give one file, or - for standard input.")
        return list(self.inputs), values

    def run(self) -> Result:
        check_needs(self.command.settings, self.values)
        positional, named = self._arguments()
        function = getattr(importlib.import_module("fourfold"), self.command.name)
        return function(*([self.path] if self.path else positional), **named)

    def words(self) -> list[str]:
        """List the command's arguments, before they are quoted."""
        settings = {setting.name: setting for setting in self.command.settings}
        words = [self.command.name, *self.inputs]
        for name, value in self.values.items():
            for each in value if settings[name].repeats else [value]:
                words += words_for(settings[name], each)
        return words

    def as_command(self, shell: Shell | None = None) -> str:
        return command_line(["fourfold", *self.words()], shell)

    def as_python(self) -> str:
        positional, named = self._arguments()
        parts = [*map(_literal, positional), *(f"{name}={_literal(value)}" for name, value in named.items())]
        arguments = ", ".join(parts)
        if len(arguments) > _LINE - len(self.command.name) - 14 or "\n" in arguments:
            arguments = "".join(f"\n    {part}," for part in parts) + "\n"
        return f"import fourfold as ff\n\nresult = ff.{self.command.name}({arguments})\nprint(result)"
