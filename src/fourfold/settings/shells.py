"""Flags and command lines, quoted for the user's shell."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from .spelling import Setting, Spelling, Try

Shell = Literal["posix", "cmd", "powershell"]
_PLAIN_ON_WINDOWS = re.compile(r"[\w./:=+\\-]+")


def users_shell() -> Shell:
    """Tell the shell from its environment: only cmd sets PROMPT, and Git Bash sets MSYSTEM."""
    if os.name != "nt" or "MSYSTEM" in os.environ:
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def quoted(word: str, shell: Shell) -> str:
    """Write one argument so that the shell passes it on unchanged."""
    if shell == "posix":
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if shell == "powershell" and re.search(r'[$`"“”„]', word):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    if shell == "powershell":
        return f'"{word}"'  # which suits cmd too, if the guess was wrong
    parts = word.split("%") if word.count("%") > 1 else [word]  # cmd expands %NAME% even in quotes
    return "^%".join(map(_in_double_quotes, parts))


def _in_double_quotes(text: str) -> str:
    """Quote by the C runtime's rules, under which backslashes are doubled only before a quotation mark."""
    doubled = re.sub(r'\\+(?="|$)', r"\g<0>\g<0>", text)
    return '"' + doubled.replace('"', '""') + '"'


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def words_for(setting: Setting, value: Any) -> list[str]:
    """Write one value of a setting as a command's arguments."""
    if setting.type == "switch":
        return [flag_of(setting.name if value else setting.off)]
    text = ",".join(map(_text, value)) if isinstance(value, list | tuple) else _text(value)
    if re.match(r"-(?![\d.])", text):  # alone it would pass for another flag
        return [f"{flag_of(setting.name)}={text}"]
    return [flag_of(setting.name), text]


def _text(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def command_line(words: Iterable[str], shell: Shell | None = None) -> str:
    return " ".join(quoted(word, shell or users_shell()) for word in words)


@dataclass(frozen=True)
class Flags(Spelling):
    """The spelling of a command, which has the settings with these `names`."""

    names: Collection[str]
    shell: Shell

    def setting(self, setting: Setting) -> str:
        return flag_of(setting.name)

    def suggestion(self, suggestion: Try) -> str:
        return command_line((word for each in suggestion.values for word in words_for(*each)), self.shell)

    def analysis(self, name: str) -> str:
        return f"fourfold {name}"

    def has(self, setting: Setting) -> bool:
        return setting.name in self.names
