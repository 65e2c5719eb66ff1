"""How messages refer to settings, so that each interface can spell them in its own way.

A message never writes out a flag. It puts the setting in an f-string, at the moment when the message is made:

    f"Name the column with {EXPOSURE}."       --exposure            exposure=            “Exposure”
    f"Add {EXPOSED('>=65')}"                  --exposed '>=65'      exposed='>=65'       a button
    f"Add {TOTALS(False)}"                    --no-totals           totals=False         a button
    f"Add {CASE('ill') + NONCASE('N')}"       --case ill --noncase N                     one button
    f"Use {analysis('rates')}."               fourfold rates        ff.rates             the form “Rates”

A note on a result keeps its advice apart, as `Note(fact, hint)`, so that a report can leave the advice out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Type = Literal["text", "choice", "number", "whole", "numbers", "switch"]
"""A `choice` is one of its `choices` exactly. `numbers` are joined by commas."""
Widget = Literal["", "column", "columns", "levels", "cuts", "cut-points", "percent", "margin"]


@dataclass(frozen=True, eq=False)
class Setting:
    """One thing that a user can set: a keyword argument, a flag and a field."""

    name: str
    """The keyword argument. The flag has hyphens for its underscores."""
    type: Type
    help: str
    label: str = ""
    """The name of its field on the page."""
    widget: Widget = ""
    """The control for its field, if the type does not decide that."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """Each value with its label. For a switch, the labels of `yes` and `no`."""
    repeats: bool = False
    off: str = ""
    """The name of the flag that turns a switch off, if it has one."""
    formerly: str = ""
    """A released name that still works, and that has another meaning in another command."""
    group: str = ""
    """Its heading in the help."""
    needs: Setting | None = None
    """A setting without which it would be ignored."""
    required: bool = False
    hidden: bool = False
    """Whether it is accepted only because a release had it, and so is not listed."""

    def but(self, help: str = "", **changes: Any) -> Setting:
        """Return the same setting as one command has it, with that command's help or choices."""
        return replace(self, help=help or self.help, **changes)

    def __call__(self, *values: object) -> Try:
        """Suggest a value, or several for a setting that repeats. A switch is on unless it is given False."""
        return Try(tuple((self, value) for value in values or (True,)))

    def __str__(self) -> str:
        return _CURRENT.get().setting(self)


@dataclass(frozen=True)
class Try:
    """Values that a message suggests, to be given together."""

    values: tuple[tuple[Setting, Any], ...] = ()

    def __add__(self, other: Try) -> Try:
        return Try(self.values + other.values)

    def __bool__(self) -> bool:
        return bool(self.values)

    def __str__(self) -> str:
        return _CURRENT.get().suggestion(self)


class Spelling:
    """Python's spelling, which holds unless a command or the page is running."""

    def setting(self, setting: Setting) -> str:
        return f"{setting.name}="

    def suggestion(self, suggestion: Try) -> str:
        grouped: dict[str, list[Any]] = {}
        for setting, value in suggestion.values:
            grouped.setdefault(setting.name, []).append(value)
        return ", ".join(f"{name}={(own if len(own) > 1 else own[0])!r}" for name, own in grouped.items())

    def analysis(self, name: str) -> str:
        return f"ff.{name}"

    def has(self, setting: Setting) -> bool:
        """Say whether the running analysis has a setting."""
        return True


_CURRENT: ContextVar[Spelling] = ContextVar("spelling", default=Spelling())  # noqa: B039 (it has no state)


@contextmanager
def spelled_by(spelling: Spelling) -> Iterator[None]:
    token = _CURRENT.set(spelling)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def setting_named(name: str) -> Setting:
    """Make a setting that serves only to be spelled, for a message about a keyword argument."""
    return Setting(name, "text", "")


def analysis(name: str) -> str:
    """Name another analysis, as this user would call it."""
    return _CURRENT.get().analysis(name)


def is_available(setting: Setting) -> bool:
    """Say whether the running analysis has a setting, so that advice may name it."""
    return _CURRENT.get().has(setting)


class Note(str):
    """A note on a result, with advice on settings that only the person at the keyboard can follow."""

    fact: str
    hint: str

    def __new__(cls, fact: str, hint: str = "") -> Note:
        note = super().__new__(cls, f"{fact} {hint}".strip())
        note.fact = fact
        note.hint = hint
        return note

    def __reduce__(self) -> tuple[type[Note], tuple[str, str]]:
        return Note, (self.fact, self.hint)


def without_hint(note: str) -> str:
    return note.fact if isinstance(note, Note) else note


def prefixed(prefix: str, note: str) -> str:
    """Put some text before a note, and keep its advice apart."""
    return Note(prefix + note.fact, note.hint) if isinstance(note, Note) else prefix + note
