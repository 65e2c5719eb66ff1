"""This module has the error that is raised on purpose, and helpers that word messages."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class FourfoldError(ValueError):
    """The input is bad, or a request is past a stated limit. The message names the cause and the fix."""

    def __init__(self, *args: object, about: str = "") -> None:
        """Make the error. `about` is the name of the argument at fault, if there is just one."""
        super().__init__(*args)
        self.about = about


class TooLargeError(FourfoldError):
    """A method was asked for a sample or a level past its stated limit."""


def listing(names: Iterable[object], most: int = 30) -> str:
    """Join names with commas, cut short after `most`."""
    items = [str(name) for name in names]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def nearest(name: object, choices: Iterable[str]) -> list[str]:
    """List the choices that `name` may have meant.

    A choice with the same letters, in any order, comes alone. Otherwise up to three choices that contain the name are
    listed, or failing that the one that is spelled most like it.
    """

    def letters(text: object) -> str:
        return re.sub(r"[\W_]", "", str(text).casefold())

    wanted = letters(name)
    by_letters = {letters(choice): choice for choice in choices}
    close = difflib.get_close_matches(wanted, by_letters, n=1, cutoff=0.6)
    if close and (close[0] == wanted or sorted(close[0]) == sorted(wanted)):
        return [by_letters[close[0]]]
    holding = sorted((each for each in by_letters if len(wanted) > 2 and wanted in each), key=len)
    return [by_letters[each] for each in holding[:3] or close]


def suggestion(name: object, choices: Iterable[str]) -> str:
    """Write " Did you mean ...?" with the nearest choices, or nothing if none is near."""
    near = [f"'{choice}'" for choice in nearest(name, choices)]
    return f" Did you mean {' or '.join(near)}?" if near else ""


def unknown(kind: str, name: object, choices: Iterable[str]) -> FourfoldError:
    """Make the error for a name that is not among `choices`, and suggest the nearest ones."""
    choices = list(dict.fromkeys(choices))
    message = f"Unknown {kind} '{name}'.{suggestion(name, choices)} Choose from: {listing(choices)}."
    return FourfoldError(message, about=kind)


def printable(text: str) -> str:
    """Spell out escape codes and other control characters, and turn line breaks and tabs into spaces."""
    return _CONTROL.sub(lambda match: " " if match[0] in "\n\r\t" else ascii(match[0])[1:-1], text)


def counted(count: int, one: str, several: str = "") -> str:
    """Write a count with its noun, as in `1 row` or `2,000 rows`."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"
