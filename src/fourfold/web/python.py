"""The Python that gives the numbers of a call."""

from __future__ import annotations

import re
from typing import Any

from ..analyses.pooled import Pooling
from ..core.results import Result
from .request import Call

_NUMBERS = {"level", "null", "per", "prevalence", "correlation", "power", "width", "ratio", "dropout", "n1"}
_NUMBERS |= {"p1", "p2", "phi", "effect", "rate1", "rate2"}
_LINE = 72


def _number(text: str) -> float:
    return int(text) if text.isdecimal() else float(text)


def _arguments(call: Call) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for flag, values in call.flags.items():
        name = flag.replace("-", "_")
        if not values:
            found[name.removeprefix("no_")] = not name.startswith("no_")
        elif name in _NUMBERS or (name == "exposure" and call.command == "plan"):
            found[name] = _number(values[0])
        else:
            found[name] = values[0] if len(values) == 1 else values
    return found


def _written(function: str, *positional: str, **named: Any) -> str:
    parts = [*positional, *(f"{name}={value!r}" for name, value in named.items())]
    line = f"ff.{function}({', '.join(parts)})"
    return line if len(line) <= _LINE else "\n    ".join([f"ff.{function}(", *(f"{part}," for part in parts)]) + "\n)"


def _only(arguments: dict[str, Any], names: str) -> dict[str, Any]:
    """Take some out, and return them."""
    return {name: arguments.pop(name) for name in names.split() if name in arguments}


def _data(call: Call, result: Any) -> str:
    if call.file:
        return repr(call.file)
    if call.command == "rates":  # the result has the times as they were read
        table = result.comparisons[0].table
        return f"ff.Rates({table.x1}, {table.t1:.15g}, {table.x2}, {table.t2:.15g})"
    return f"ff.{'Pairs' if call.command == 'pairs' else 'Table'}({', '.join(str(int(x)) for x in call.inputs)})"


def _one_rate(result: Any, arguments: dict[str, Any]) -> list[str]:
    rate, settings = result.comparisons[0].table, _only(arguments, "method level alternative null")
    time = rate.t / arguments.get("per", 1)
    return ["result = " + _written("rate", str(rate.x), f"{time:.15g}", **settings)]


def _pool(call: Call, result: Pooling, arguments: dict[str, Any]) -> list[str]:
    settings = _only(arguments, "level alternative null per check")
    _only(arguments, "measure method good")
    if call.file:
        data = _written("tabulate", repr(call.file), **arguments)
    else:
        makers = {"groups": "Table.from_groups", "cells": "Table", "rates": "Rates"}
        columns = [str([_number(text) for text in column]) for column in list(zip(*call.studies[1:]))[1:]]
        data = _written(next(makers[name] for name in makers if name in arguments), *columns)
    pooled = [
        _written("pool", "studies", repr(r.measure), repr(r.method), **r.options, **settings) for r in result.results
    ]
    listed = "".join("    " + re.sub("\n", "\n    ", each) + ",\n" for each in pooled)
    return [f"studies = {data}", f"results = [\n{listed}]", 'print(*results, sep="\\n\\n")']


def _e_value(call: Call, result: Result, arguments: dict[str, Any]) -> list[str]:
    measure = "or" if arguments.pop("design", "") == "case-control" else "rr"
    settings, rare = _only(arguments, "level"), _only(arguments, "rare")
    table = _written("tabulate", repr(call.file), **arguments) if call.file else _data(call, result)
    ratio = _written("interval", "table", repr(measure), **settings)
    return [f"table = {table}", f"result = {_written('e_value', ratio, **rare)}"]


def _statements(call: Call, result: Any) -> list[str]:
    arguments = _arguments(call)
    if call.command == "pool":
        return _pool(call, result, arguments)
    if call.command == "rates" and len(call.inputs) == 1:
        return _one_rate(result, arguments)
    if call.command == "bias" and not arguments.keys() & {"misclassified", "selection", "confounder"}:
        return _e_value(call, result, arguments)
    if call.command == "plan":
        _only(arguments, "measure")
        made = _written("sample_size", repr(result.measure), **arguments)
    elif call.command == "recommend":
        spans = {
            name: tuple(map(_number, text.split(","))) for name, text in _only(arguments, "risks expected").items()
        }
        made = _written("recommend", f"ff.{result.design!r}", **_only(arguments, "measure standard level"), **spans)
    else:
        if call.command == "rates" and call.file:
            arguments.setdefault("time", "")
        elif call.command == "rates":
            _only(arguments, "decimal")
        function = call.command if call.command in ("bias", "diagnostic") else "analyze"
        made = _written(function, _data(call, result), **arguments)
    return [f"result = {made}"]


def python_for(call: Call, result: Result) -> str:
    statements = _statements(call, result)
    return "\n".join(["import fourfold as ff", "", *statements, *([] if call.command == "pool" else ["print(result)"])])
