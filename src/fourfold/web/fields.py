"""What a form is made of. The page is drawn from these records, and a request is read by them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .. import kinds  # noqa: F401 (which registers the methods)
from ..core.registry import kind_named, procedures
from ..settings.common import METHOD, Command
from ..settings.files import EXPOSURE, WHERE
from ..settings.spelling import Setting

When = Mapping[str, Sequence[str]]
"""The values that other fields must have. The field `source` is `typed` or `file`."""
TYPED: When = {"source": ["typed"]}
FILE: When = {"source": ["file"]}
_CONTROLS = {"whole": "count", "numbers": "text"}
_GROUPS = _MAIN, _OTHERS, _TO_MATCH = "Main methods", "Others", "Only to match other tools"


class Choice(NamedTuple):
    value: str
    label: str
    group: str = ""
    measures: Sequence[str] = ()
    """The measures that it suits, if it does not suit all."""


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    type: str
    """A setting's widget; or `count`, `time`, `number`, `text`, `lines`, `choice` or `switch`."""
    setting: Setting | None = None
    """The setting that it fills, if any. Fields with one setting are joined by commas."""
    help: str = ""
    choices: Sequence[Choice] = ()
    """The first is the default."""
    when: When = field(default_factory=dict)
    required: bool = False
    placeholder: str = ""
    of: Sequence[str] = ()
    """For a list of levels or cut-points, the fields that name the columns."""


@dataclass(frozen=True)
class Section:
    title: str
    fields: Sequence[Field]
    when: When = field(default_factory=dict)
    folded: bool = False
    columns: Sequence[str] = ()
    """With `rows`, the headings that make it a grid, whose fields are the command's inputs."""
    rows: Sequence[str] = ()
    help: str = ""


@dataclass(frozen=True)
class Fields:
    """Makes the fields of one command's settings."""

    command: Command

    def __call__(self, setting: Setting, usual: str | None = "Not said", **changes: Any) -> Field:
        """`usual` labels the choice of nothing. If it is empty, the first choice is that; if None, one must be made."""
        own = next(each for each in self.command.settings if each.name == setting.name)
        listed = [Choice(*item) for item in own.choices.items()]
        if listed and usual is not None:
            listed = [Choice("", usual), *listed] if usual else [Choice("", listed[0].label), *listed[1:]]
        control = own.widget or ("choice" if listed else _CONTROLS.get(own.type, own.type))
        return replace(Field(own.name.replace("_", "-"), own.label, control, own, choices=listed), **changes)

    def method(self, kind_name: str, name: str = "method") -> list[Field]:
        """Make the list of a kind's methods, and a field for each option that shows when its method is chosen."""
        kind = kind_named(kind_name)
        listed = []
        takers: dict[Setting, list[str]] = {}
        for each in procedures(kind):
            is_default = each.name in kind.defaults.values()
            group = _TO_MATCH if each.matches else _OTHERS
            listed.append(
                Choice(each.name, each.name, _MAIN if each.use or is_default else group, each.method.measures)
            )
            for option in each.options:
                takers.setdefault(option.setting, []).extend([each.name, ""] if is_default else [each.name])
        listed.sort(key=lambda choice: _GROUPS.index(choice.group))
        options = [
            self(option, "The usual one", name=f"{name}-{option.name}", help=option.help, when={name: methods})
            for option, methods in takers.items()
            if option in self.command.settings
        ]
        return [self(METHOD, name=name, type="choice", choices=[Choice("", "The usual one"), *listed]), *options]


@dataclass
class Form:
    name: str
    command: Command
    tab: str
    about: str
    sections: list[Section]
    without: Collection[Setting] = ()
    """The settings that other fields imply, or that have no use here. Any other gets a field by itself."""
    button: str = ""
    """If its work is slow, what starts it. Other forms answer as they are filled in."""

    def __post_init__(self) -> None:
        placed = {each.setting.name for each in self.fields() if each.setting} | {each.name for each in self.without}
        rest = [each for each in self.command.settings if each.name not in placed and not each.hidden]
        for title, groups, when in (
            ("Other columns", [EXPOSURE.group], FILE),
            ("How the file is read", [WHERE.group], FILE),
            ("More settings", {each.group for each in rest} - {EXPOSURE.group, WHERE.group}, {}),
        ):
            fields = [
                Fields(self.command)(each, help=each.help, when={each.needs.name: ["yes"]} if each.needs else {})
                for each in rest
                if each.group in groups
            ]
            self.sections += [Section(title, fields, when, folded=True)] if fields else []

    @property
    def takes_file(self) -> bool:
        return bool(self.command.inputs)

    def fields(self) -> Iterator[Field]:
        for section in self.sections:
            yield from (replace(each, when={**section.when, **each.when}) for each in section.fields)


def selector(name: str, label: str, *items: str, when: When | None = None) -> Field:
    """Make a list that only decides which fields show. Each item is `value: label`."""
    return Field(name, label, "choice", choices=[Choice(*item.split(": ", 1)) for item in items], when=when or {})


def only(when: When, *fields: Field) -> list[Field]:
    return [replace(each, when={**when, **each.when}) for each in fields]


def grid(title: str, columns: Sequence[str], rows: Sequence[str], help: str = "", second: str = "count") -> Section:
    """Make four cells, `a` to `d`. With a time as the `second` of each row, the second row may be left empty."""
    fields = []
    names = iter("abcd")
    for row in rows:
        is_needed = second == "count" or row == rows[0]
        fields.append(Field(next(names), f"{row}, {columns[0].lower()}", "count", required=is_needed))
        fields.append(Field(next(names), f"{row}, {columns[1].lower()}", second, required=is_needed))
    return Section(title, fields, TYPED, columns=columns, rows=rows, help=help)
