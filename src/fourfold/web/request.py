"""A filled-in form becomes a call. Only the command's own settings get there, and no text is taken as a path."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from ..calls.call import Call
from ..core.values import value_of
from ..settings.common import Command
from .fields import Field, Form

Values = Mapping[str, Sequence[str]]
"""Each field's texts. `answer` holds the answers to the reader's questions, each as `flag=value` or a bare flag."""
_BESIDE_EVENTS = {"groups": "total", "cells": "nonevents", "rates": "time"}
_REPLACES = {"events": "outcome", "out_of": "count", "groups": "cells", "entry": "time"}
STUDIES_FILE = "studies.csv"


class Unanswerable(Exception):
    """A field is wrong; or it is empty, and the message is only a prompt."""

    def __init__(self, field: str, message: str, is_prompt: bool = False) -> None:
        self.field = field
        self.message = message
        self.is_prompt = is_prompt


def shown_fields(form: Form, values: Values) -> list[Field]:
    """List the fields on show. A hidden field counts as empty, also for those that depend on it."""
    shown: list[Field] = []
    chosen = {"source": "file" if form.takes_file and values.get("source") == ["file"] else "typed"}
    for each in form.fields():
        if all(chosen.get(name, "") in allowed for name, allowed in each.when.items()):
            shown.append(each)
            chosen[each.name] = next(iter(_texts(each, values)), "")
    return shown


def _texts(each: Field, values: Values) -> list[str]:
    is_from_file = each.type in ("column", "columns", "levels")
    texts = [text if is_from_file else text.strip() for text in values.get(each.name, []) if text.strip()]
    return texts or [choice.value for choice in each.choices[:1] if choice.value]


def _number(each: Field, text: str) -> Decimal:
    text = text.replace("−", "-").removesuffix("%" if each.type in ("percent", "margin") else "").strip()
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text) or not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e-?\d\d?)?", text):
        raise Unanswerable(each.name, "Write one number, such as 2.5, without a separator of thousands.")
    return Decimal(text.replace(",", "."))


def _value(each: Field, text: str, in_points: bool) -> str:
    """Write a field's text as the command takes it. `in_points` is whether the measure is shown in percent."""
    if each.type == "count" and not re.fullmatch(r"[0-9]+", text):
        raise Unanswerable(each.name, "Write a whole number, such as 12, without a sign, decimals or separators.")
    if each.type == "time" and not re.fullmatch(r"[.,]?[0-9][0-9.,]*(e-?[0-9]+)?", text):
        raise Unanswerable(each.name, "Write a positive number, such as 1250 or 1.8.")
    if each.type == "choice" and text not in [choice.value for choice in each.choices]:
        raise Unanswerable(each.name, "Choose one from the list.")
    if each.type not in ("number", "percent", "margin"):
        return text
    number = _number(each, text)
    if each.type == "percent" or (each.type == "margin" and in_points):
        least = 0 if each.type == "percent" else -100
        if not least <= number <= 100:
            raise Unanswerable(each.name, f"Write a percentage from {least} to 100.")
        if each.name in ("level", "power") and not 1 < number < 100:
            raise Unanswerable(each.name, f"Write a percentage above 1 and under 100, such as {each.placeholder}.")
        number /= 100
    return f"{number.normalize():f}"


def _separator(line: str) -> str:
    """Find a line's separator. A comma separates only where all four numbers have one between them."""
    if "\t" in line:
        return "\t"
    return "," if re.search(r"(^|,)\s*\d+(\s*,\s*[\d.]+){3}\s*$", line) else r"[;/\s]+"


def _studies(each: Field, text: str, has_times: bool) -> list[list[str]]:
    """Read each line's name and its last four cells. A first line without any number is a header."""
    studies: list[list[str]] = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = [cell.strip() for cell in re.split(_separator(line), line.strip())]
        if not line.strip() or (number == 1 and not any(re.fullmatch(r"[\d.,]+", cell) for cell in cells[-2:])):
            continue
        shapes = [r"[0-9]+", r"[0-9]+\.?[0-9]*" if has_times else r"[0-9]+"] * 2
        if len(cells) < 4 or not all(re.fullmatch(shape, cell) for shape, cell in zip(shapes, cells[-4:])):
            raise Unanswerable(each.name, f"Line {number} must end in four numbers, without separators of thousands.")
        name = " ".join(cells[:-4])
        if len(cells) > 5 and all(re.fullmatch(r"[\d.]+", cell) for cell in cells[-6:-4]):
            raise Unanswerable(each.name, f"Line {number} may have over four numbers. Give a name, then just four.")
        studies.append([name or f"Study {len(studies) + 1}", *cells[-4:]])
    if not studies:
        raise Unanswerable(each.name, "Add a line for each study.", is_prompt=True)
    return studies


def _inputs(form: Form, cells: Mapping[str, str]) -> list[str]:
    if form.command.counts != "rates":
        return list(cells.values())
    if ("c" in cells) != ("d" in cells):
        raise Unanswerable("d" if "c" in cells else "c", "Fill in the rest of the second row.", is_prompt=True)
    return [f"{cells[events]}/{cells[time]}" for events, time in ("ab", "cd") if events in cells]


def _settings(fields: Sequence[Field], given: Values) -> dict[str, Any]:
    """Convert the fields' texts to the values of their settings."""
    values: dict[str, Any] = {}
    for setting in dict.fromkeys(each.setting for each in fields if each.setting and given[each.name]):
        first, *more = parts = [each for each in fields if each.setting is setting]
        texts = list(given[first.name])
        if more:
            texts = [
                ",".join(next(iter(given[each.name]), None) or _value(each, each.placeholder, False) for each in parts)
            ]
        elif first.type in ("levels", "cut-points") and not any("," in text for text in texts):
            texts = [",".join(texts)]
        if setting.type == "switch":
            values[setting.name] = texts != ["no"] or not setting.off
        else:
            converted = [value_of(setting, text) for text in texts]
            values[setting.name] = converted if setting.repeats else converted[0]
    return values


def _add_answers(values: dict[str, Any], command: Command, answers: Sequence[str]) -> None:
    settings = {name: each for each in command.settings for name in (each.name, each.off) if name}
    for answer in answers:
        name, _, text = answer.partition("=")
        setting = settings.get(name.replace("-", "_"))
        if setting is None or not (text or setting.type == "switch"):
            raise Unanswerable("", f"'{name}' is no answer to a question about a file.")
        if setting.type == "switch":
            values[setting.name] = name.replace("-", "_") == setting.name
        elif setting.repeats:
            values[setting.name] = [*values.get(setting.name, []), value_of(setting, text)]
        else:
            values[setting.name] = value_of(setting, text)
        values.pop(_REPLACES.get(setting.name, ""), None)


def _add_implied(values: dict[str, Any], form: Form, given: Values) -> None:
    """Add the settings that the user's choices imply."""
    if form.name == "table" and "outcome" in values:
        values.setdefault("exposure", ["all"])
    if form.name == "pool" and "groups" in values:
        values[next(iter(given["beside"]), "groups")] = values.pop("groups")
    if given.get("bias") in (["exposure"], ["outcome"]):
        values["misclassified"] = given["bias"][0]
    if form.name == "trust" and given["study"] == ["one"]:
        values["measure"] = "proportion"


def _columns_of_studies(field: Field, given: Values) -> dict[str, list[Any]]:
    layout = next(iter(given["beside"]), "groups")
    header = ["study", *(f"{name}{group}" for group in (1, 2) for name in ("events", _BESIDE_EVENTS[layout]))]
    names, *figures = zip(*_studies(field, given[field.name][0], has_times=layout == "rates"))
    numbers = [[int(text) if text.isdecimal() else float(text) for text in column] for column in figures]
    return dict(zip(header, [list(names), *numbers]))


def call_of(form: Form, values: Values, file: str = "", path: str = "") -> Call:
    """Read a request. `file` is the user's name for the upload, if there is one, and `path` is where it is."""
    fields = shown_fields(form, values)
    chosen = {each.name: _texts(each, values) for each in fields}
    in_points = chosen.get("measure") in (["rd"], ["par"], ["paf"]) or chosen.get("study") == ["one"]
    given = {each.name: [_value(each, text, in_points) for text in chosen[each.name]] for each in fields}
    if empty := [each for each in fields if each.required and not given[each.name]]:
        raise Unanswerable(empty[0].name, f"Next: {empty[0].label}.", is_prompt=True)
    settings = _settings(fields, given)
    columns = None
    inputs: list[str] = []
    if form.takes_file and values.get("source") == ["file"]:
        if not file:
            raise Unanswerable("file", "Choose the file again: it is no longer here.")
        inputs = [f"./{file}" if file.startswith("-") else file]
    elif "studies" in given:
        columns = _columns_of_studies(next(each for each in fields if each.name == "studies"), given)
        inputs = [STUDIES_FILE]
        settings["groups"] = ",".join(list(columns)[1:])
    elif form.takes_file:
        inputs = _inputs(form, {name: given[name][0] for name in "abcd" if given[name]})
    _add_implied(settings, form, given)
    _add_answers(settings, form.command, values.get("answer", []))
    return Call(form.command, inputs, settings, columns, path)
