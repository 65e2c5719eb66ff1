"""A command's flags and help, made from its declaration."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from cyclopts import App, Group, Parameter

from ..core.values import value_of
from ..settings.commands import flags_in
from ..settings.common import Command
from ..settings.shells import flag_of, users_shell
from ..settings.spelling import Setting

Parsed = tuple[tuple[str, ...], dict[str, Any]]
"""The inputs, and the value of each setting that was given."""
_EXAMPLE_WIDTH = 72
_CONTINUATIONS = {"posix": "\\", "cmd": "^", "powershell": "`"}
_PLACEHOLDERS = {"number": "X", "whole": "N", "numbers": "X,Y", "column": "COL", "columns": "COL"}


class StrayFlag(Exception):
    """An unknown flag among the inputs."""


def names_of(setting: Setting) -> list[str]:
    return [flag_of(name) for name in (setting.name, setting.formerly, setting.off) if name]


def _help_of(setting: Setting) -> str:
    parts = [setting.help]
    if setting.choices and setting.type != "switch":
        parts.append(f"Choices: {', '.join(f'`{choice}`' for choice in setting.choices)}.")
    if setting.repeats:
        parts.append("Repeats.")
    if setting.formerly:
        parts.append(f"{flag_of(setting.formerly)} is its earlier name.")
    return " ".join(parts)


def _parameter(setting: Setting, group: Group) -> inspect.Parameter:
    """Describe a flag to cyclopts, which only gathers the texts. `value_of` converts them."""
    about = Parameter(
        name=[flag_of(name) for name in (setting.name, setting.formerly) if name],
        negative=flag_of(setting.off) if setting.off else (),
        help=_help_of(setting),
        group=group,
        metavar=_PLACEHOLDERS.get(setting.widget) or _PLACEHOLDERS.get(setting.type, "TEXT"),
        show=not setting.hidden,
        show_default=False,
        allow_leading_hyphen=setting.type != "switch",
    )
    kind: Any = list[str] if setting.repeats else str
    if setting.type == "switch":
        kind = bool
    default = inspect.Parameter.empty if setting.required else None
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, about]
    )


def _example(command: Command, arguments: str) -> str:
    """Wrap an example between its flags, with the shell's own mark of continuation."""
    words = re.findall(r'(?:--\S+ )?(?:"[^"]*"|(?!--)\S+)|\S+', arguments)
    line = " ".join(word.replace(" ", "\0") for word in ["fourfold", command.name, *words])
    lines = textwrap.wrap(
        line, _EXAMPLE_WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return f" {_CONTINUATIONS[users_shell()]}\n".join(lines).replace("\0", " ")


def _collector(command: Command) -> Callable[..., Parsed]:
    """Make a function that has the command's flags as its signature, and that returns what it is given."""
    settings = {setting.name: setting for setting in flags_in(command)}

    def converted(setting: Setting, given: Any) -> Any:
        if setting.type == "switch":
            return given
        return [value_of(setting, text) for text in given] if setting.repeats else value_of(setting, given)

    def collect(*inputs: str, **given: Any) -> Parsed:
        for token in inputs:  # which may start with a hyphen, so that a negative count gets its own message
            if token.startswith("--") or (token[:1] == "-" and token[1:2].isalpha()):
                raise StrayFlag(token.partition("=")[0])
        return inputs, {name: converted(settings[name], own) for name, own in given.items() if own is not None}

    titles = dict.fromkeys(setting.group for setting in settings.values())
    groups = {title: Group(title or "Settings", sort_key=(title == "Output", i)) for i, title in enumerate(titles)}
    parameters = [_parameter(setting, groups[setting.group]) for setting in settings.values()]
    if command.inputs:
        about = Parameter(help=command.inputs, allow_leading_hyphen=True, group=Group("Data", sort_key=(False, -1)))
        parameters.insert(
            0, inspect.Parameter("inputs", inspect.Parameter.VAR_POSITIONAL, annotation=Annotated[str, about])
        )
    collect.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    collect.__annotations__ = {each.name: each.annotation for each in parameters}
    return collect


@cache
def app_of(command: Command) -> App:
    examples = "\n".join(_example(command, each) for each in command.examples)
    app = App(name=command.name, help=f"{command.help}\n\n```\n{examples}\n```")
    app.default(_collector(command))
    return app
