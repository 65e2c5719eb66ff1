"""From what was filled in to a command line. Only a form's own flags get there, and no text is taken as a path."""

from __future__ import annotations

import csv
import io
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from .fields import Field, Form

Values = Mapping[str, Sequence[str]]
"""Each field's texts. `answer` holds the answers to the reader's questions, each as `flag=value` or a bare flag."""
ANSWERS = {
    *("exposed", "reference", "case", "noncase", "positive", "negative", "diseased", "healthy"),
    *("missing", "not-missing", "blank", "where", "lines", "sheet", "decimal", "count", "events", "design"),
}
SWITCHES = {"totals", "no-totals", "transpose", "no-transpose", "good", "rare", "no-rare"}
_REPEATING = {"exposed", "reference", "case", "noncase", "missing", "not-missing", "blank", "where"}
_BESIDE_EVENTS = {"groups": "total", "cells": "nonevents", "rates": "time"}


class Unanswerable(Exception):
    """A field is wrong; or it is empty, and the message is only a prompt."""

    def __init__(self, field: str, message: str, is_prompt: bool = False) -> None:
        self.field, self.message, self.is_prompt = field, message, is_prompt


@dataclass
class Call:
    command: str
    inputs: list[str] = field(default_factory=list)
    """Counts; or nothing, if there is a `file` or there are `studies`."""
    flags: dict[str, list[str]] = field(default_factory=dict)
    """A switch has no values."""
    file: str = ""
    """The name by which the user knows it."""
    studies: list[list[str]] = field(default_factory=list)
    """With their header."""

    def arguments(self, path: str = "") -> list[str]:
        """To run. Each value is joined to its flag, so that none can pass for another flag."""
        data = [path] if self.file else self.inputs or ["-"] * min(len(self.studies), 1)
        flags = [
            f"--{name}={value}" if value else f"--{name}" for name, own in self.flags.items() for value in own or [""]
        ]
        return [self.command, *data, *flags]

    def standard_input(self) -> str:
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(self.studies)
        return out.getvalue()

    def __str__(self) -> str:
        """As a user would type it."""
        words = ["fourfold"]
        for word in self.arguments(f"./{self.file}" if self.file.startswith("-") else self.file):
            name, _, value = word.partition("=")
            is_parted = word.startswith("--") and value and not re.match(r"-\D", value)
            words += [name, value] if is_parted else [word]
        return shlex.join(words) + (f" <<'END'\n{self.standard_input()}END" if self.studies else "")


def shown_fields(form: Form, values: Values) -> list[Field]:
    """A field that is hidden counts as empty, also for those that depend on it."""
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
    """As the command takes it. `in_points` is whether the measure is shown in percent."""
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
        if each.flag_name in ("level", "power") and not 1 < number < 100:
            raise Unanswerable(each.name, f"Write a percentage above 1 and under 100, such as {each.placeholder}.")
        number /= 100
    return f"{number.normalize():f}"


def _separator(line: str) -> str:
    """A comma separates only where all four numbers have one between them."""
    if "\t" in line:
        return "\t"
    return "," if re.search(r"(^|,)\s*\d+(\s*,\s*[\d.]+){3}\s*$", line) else r"[;/\s]+"


def _studies(each: Field, text: str, has_times: bool) -> list[list[str]]:
    """Each line's name and its last four cells. A first line without any number is a header."""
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
    if form.command != "rates":
        return list(cells.values())
    if ("c" in cells) != ("d" in cells):
        raise Unanswerable("d" if "c" in cells else "c", "Fill in the rest of the second row.", is_prompt=True)
    return [f"{cells[events]}/{cells[time]}" for events, time in ("ab", "cd") if events in cells]


def _flags(fields: Sequence[Field], given: Values) -> dict[str, list[str]]:
    flags: dict[str, list[str]] = {}
    for name in dict.fromkeys(each.flag_name for each in fields if each.flag_name and given[each.name]):
        first, *more = parts = [each for each in fields if each.flag_name == name]
        texts = given[first.name]
        if more:
            flags[name] = [",".join(next(iter(given[each.name]), each.placeholder) for each in parts)]
        elif first.type == "switch" or name == "rare":
            flags["no-rare" if texts == ["no"] else name] = []
        elif first.type in ("levels", "cut-points") and not any("," in text for text in texts):
            flags[name] = [",".join(texts)]
        else:
            flags[name] = list(texts if first.type in ("columns", "levels", "cuts") else texts[:1])
    return flags


def _add_answers(flags: dict[str, list[str]], answers: Sequence[str]) -> None:
    for name, _, value in (answer.partition("=") for answer in answers):
        if name in SWITCHES:
            flags[name] = []
        elif name in ANSWERS and value:
            flags[name] = [*flags.get(name, []), value] if name in _REPEATING else [value]
        else:
            raise Unanswerable("", f"'{name}' is no answer to a question about a file.")
    if "events" in flags:
        flags.pop("outcome", None)


def _complete(call: Call, given: Values) -> None:
    """Add what the user's choices imply."""
    flags = call.flags
    if call.command == "analyze" and "outcome" in flags:
        flags.setdefault("exposure", ["all"])
    if call.command == "pool" and (call.studies or "groups" in flags):
        layout = next(iter(given["beside"]), "groups")
        if call.studies:
            header = [f"{name}{group}" for group in (1, 2) for name in ("events", _BESIDE_EVENTS[layout])]
            call.studies.insert(0, ["study", *header])
            flags["groups"] = [",".join(header)]
        flags[layout] = flags.pop("groups")
    if given.get("bias") in (["exposure"], ["outcome"]):
        call.flags = {"misclassified": list(given["bias"]), **flags}
    if call.command == "recommend" and given["study"] == ["one"]:
        flags["measure"] = ["proportion"]


def call_of(form: Form, values: Values, file: str = "") -> Call:
    """`file` is the name of the upload, if there is one."""
    fields, given = shown_fields(form, values), {}
    chosen = {each.name: _texts(each, values) for each in fields}
    in_points = chosen.get("measure") in (["rd"], ["par"], ["paf"]) or chosen.get("study") == ["one"]
    for each in fields:
        texts = chosen[each.name]
        if not texts and each.flag_name == "risks" and (chosen["least"] or chosen["most"]):
            texts = [each.placeholder]
        given[each.name] = [_value(each, text, in_points) for text in texts]
    for each in (each for each in fields if each.required and not given[each.name]):
        raise Unanswerable(each.name, f"Next: {each.label}.", is_prompt=True)
    call = Call(form.command, flags=_flags(fields, given))
    if form.takes_file and values.get("source") == ["file"]:
        if not file:
            raise Unanswerable("file", "Choose the file again: it is no longer here.")
        call.file = file
    elif "studies" in given:
        lines = next(each for each in fields if each.name == "studies")
        call.studies = _studies(lines, given["studies"][0], given["beside"] == ["rates"])
    elif form.takes_file:
        call.inputs = _inputs(form, {name: given[name][0] for name in "abcd" if given[name]})
    _add_answers(call.flags, values.get("answer", []))
    _complete(call, given)
    return call
