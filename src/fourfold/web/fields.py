"""What a form is made of. The page is drawn from these records, and a request is read by them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

When = Mapping[str, Sequence[str]]
"""The values that other fields must have. The field `source` is `typed` or `file`."""
TYPED: When = {"source": ["typed"]}
FILE: When = {"source": ["file"]}

Type = Literal[
    "count", "time", "number", "percent", "margin", "text", "lines",  # typed in
    "choice", "switch",
    "column", "columns", "levels", "cuts", "cut-points",  # picked from the file
]  # fmt: skip


class Choice(NamedTuple):
    value: str
    label: str
    group: str = ""
    measures: Sequence[str] = ()
    """If it suits only some."""


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    type: Type = "number"
    help: str = ""
    choices: Sequence[Choice] = ()
    """The first is the default."""
    flag: str | None = None
    """The command's flag, if that is not the name; "" for none. Fields with one flag are joined by commas."""
    when: When = field(default_factory=dict)
    required: bool = False
    placeholder: str = ""
    of: Sequence[str] = ()
    """For a list of levels or cut-points, the fields that name the columns."""

    @property
    def flag_name(self) -> str:
        return self.name if self.flag is None else self.flag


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
class Form:
    name: str
    command: str
    tab: str
    about: str
    sections: Sequence[Section]
    takes_file: bool = True
    button: str = ""
    """If its work is slow, what starts it. Other forms answer as they are filled in."""

    def fields(self) -> Iterator[Field]:
        for section in self.sections:
            yield from (replace(each, when={**section.when, **each.when}) for each in section.fields)


def choices(*items: str) -> list[Choice]:
    """Each as `value: label`."""
    return [Choice(*item.split(": ", 1)) for item in items]


def only(when: When, *fields: Field) -> list[Field]:
    return [replace(each, when={**each.when, **when}) for each in fields]


def grid(title: str, columns: Sequence[str], rows: Sequence[str], help: str = "", second: Type = "count") -> Section:
    """Four cells, `a` to `d`. With a time as the `second` of each row, the second row may be left empty."""
    fields, names = [], iter("abcd")
    for row in rows:
        is_needed = second == "count" or row == rows[0]
        fields.append(Field(next(names), f"{row}, {columns[0].lower()}", "count", flag="", required=is_needed))
        fields.append(Field(next(names), f"{row}, {columns[1].lower()}", second, flag="", required=is_needed))
    return Section(title, fields, TYPED, columns=columns, rows=rows, help=help)
