"""Settings in messages. They are written as the command's flags, and shown to Python's users as arguments."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ON_COMMAND_LINE: ContextVar[list[str] | None] = ContextVar("on the command line", default=None)
_LITERAL = r"'[^']*'|none\b|[^\s;]*[A-Z\d][^\s;]*?(?=[.,;]?(?:\s|$))"  # prose after a flag has no capital or digit
_FLAG = re.compile(rf"(?<![\w'\"=-])--([a-z][a-z-]*[a-z])(?: ({_LITERAL}))?")
_SETTING = re.compile(r"(?<![\w'\"=-])(?:--[a-z]{2}|[a-z_]+=(?:[\"'\[ ]|True|False))")
_REPEATED = re.compile(r"\b([a-z_]+)=('[^']*')((?: \1='[^']*')+)")
_SWITCHES = ("totals", "transpose", "good", "check", "smr", "rare", "inclusive")

OUR_NAME_FOR = {
    **dict.fromkeys(("alpha", "ci", "conf_level", "confidence", "confidence_level"), "level"),
    **dict.fromkeys(("adjust", "strata", "stratify"), "by"),
    **dict.fromkeys(("weight", "freq", "fweight"), "count"),
    "margin": "null",
    "decimals": "digits",
}
"""What other tools call our settings."""


@contextmanager
def on_command_line() -> Iterator[list[str]]:
    """Yields a list that gets each setting that `flag` writes."""
    written: list[str] = []
    token = _ON_COMMAND_LINE.set(written)
    try:
        yield written
    finally:
        _ON_COMMAND_LINE.reset(token)


def flag(name: str, value: str) -> str:
    """A setting with its value, quoted so that it can be pasted."""
    if (written := _ON_COMMAND_LINE.get()) is None:
        return f"{name[2:].replace('-', '_')}={value!r}"
    written.append(text := f"{name} {shlex.quote(value)}")
    return text


def _as_argument(match: re.Match[str]) -> str:
    name, value = match[1], match[2] or ""
    if name.removeprefix("no-") in _SWITCHES:
        return f"{name.removeprefix('no-')}={name in _SWITCHES} {value}".strip()
    if value and not re.fullmatch(r"'.*'|0\.\d+|10+", value):
        value = repr(value)
    return f"{name.replace('-', '_')}={value}"


def spelled(text: str) -> str:
    """With the settings as this user would write them."""
    if _ON_COMMAND_LINE.get() is not None:
        return text
    text = _REPEATED.sub(lambda m: f"{m[1]}=[{m[2]}{m[3].replace(f' {m[1]}=', ', ')}]", _FLAG.sub(_as_argument, text))
    return re.sub(r"(?<=') (?=[a-z_]+=')", ", ", text)


def without_hints(text: str) -> str:
    """Less the sentences and clauses that advise a setting, which mean nothing to the reader of a report."""
    if not _SETTING.search(text):
        return text
    kept = []
    for sentence in re.split(r"(?<=[.!?]) (?=[A-Z-]|[a-z_]+=)", text):
        clauses = sentence.split("; ")
        first_hint = next((i for i, clause in enumerate(clauses) if _SETTING.search(clause)), None)
        if first_hint is None:
            kept.append(sentence)
        elif first_hint:
            kept.append("; ".join(clauses[:first_hint]) + ".")
    return " ".join(kept)


def instead_of(name: str) -> str:
    """Advice for another tool's name of a setting, if it is one."""
    ours = OUR_NAME_FOR.get(name.lstrip("-").replace("-", "_"))
    if ours == "level":
        return "Use --level, which is 1 less alpha: --level 0.95 for an alpha of 0.05."
    return f"Use --{ours} for that." if ours else ""
