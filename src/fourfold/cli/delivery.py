"""Run an analysis, and write its result and its figure where the user asked."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Any

from ..calls.call import Call, check_needs
from ..core.errors import FourfoldError
from ..core.progress import say
from ..settings.common import FORMAT, OUTPUT, PLOT, PLOT_KIND, Command
from .process import write


def check_destination(path: str, inputs: Sequence[str]) -> None:
    """Refuse a path in a missing folder, or that of the input file."""
    path = os.path.expanduser(path)
    if not os.path.isdir(os.path.dirname(os.path.abspath(path))):
        raise FourfoldError(f"Cannot write '{path}': its folder does not exist. Create the folder first.")
    source = inputs[0] if inputs else ""
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(os.path.expanduser(source))
        same = os.path.samestat(read, os.stat(path))
    except (OSError, ValueError):
        return
    if same:
        raise FourfoldError(f"'{path}' is the input file, which would be lost. Write to another name.")


def deliver(
    command: Command, inputs: Sequence[str], values: dict[str, Any], line: str, compute: Any = Call.run
) -> None:
    """Check the destinations, compute, and then write. `line` is what the user typed, for reports."""
    from ..report import output

    check_needs([PLOT_KIND], values)
    form, path, picture, kind = (values.pop(each.name, None) for each in (FORMAT, OUTPUT, PLOT, PLOT_KIND))
    to_screen = path in (None, "-")
    if not to_screen:
        form = output.format_for(path, form)
        check_destination(path, inputs)
    if picture is not None:
        from ..report import figures

        figures.check_ending(picture)
        check_destination(picture, inputs)
    result = compute(Call(command, inputs, values))
    if picture is not None:
        figures.save_chart(figures.chart_of(result, kind), picture)
    if not to_screen or form in ("csv", "json"):
        for note in output.notes_beside_rows(result):
            say(note)
    if to_screen:
        write(output.render(result, form or "table"))
    else:
        output.save(result, path, form, line)
