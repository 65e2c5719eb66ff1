"""The command. Each module parses, calls the library and renders; none loads the library until it runs."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cyclopts import App, CycloptsError, Parameter, UnknownOptionError

from .. import __version__
from ..core.errors import FourfoldError, suggestion
from ..core.spelling import instead_of, on_command_line
from . import process
from .common import ARGUMENTS, KEPT, StrayFlag

if TYPE_CHECKING:
    from ..core.results import Result

COMMANDS = (
    "analyze",
    "serve",
    "pairs",
    "rates",
    "pool",
    "batch",
    "proportion",
    "diagnostic",
    "bias",
    "misclassification",
    "hierarchical",
    "plan",
    "coverage",
    "recommend",
    "calibrate",
    "study",
    "reproduce",
    "methods",
)

app = App(
    name="fourfold",
    help="Confidence and credible intervals for 2x2 tables, and their exact coverage.",
    version=__version__,
    default_parameter=Parameter(negative=(), show_default=False),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
for order, command in enumerate(COMMANDS):  # each is imported when it is used
    module = "fourfold.web.command" if command == "serve" else f"{__name__}.{command}"
    app.command(f"{module}:run", name=command, sort_key=order)


def flags_of(command: str) -> list[str]:
    arguments = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    return sorted({name for argument in arguments for name in argument.names if name.startswith("--")})


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if arguments is None:  # the process is ours; collecting among the libraries' many objects is a third of a short run
        gc.set_threshold(300_000)
        atexit.register(gc.freeze)
        process.stop_promptly_on_interrupt()
    process.prepare_streams()
    with on_command_line():
        return _run(sys.argv[1:] if arguments is None else arguments)


def result_of(arguments: Sequence[str]) -> Result:
    """That which the command would write."""
    kept: list[Result] = []
    token = KEPT.set(kept)
    try:
        app(list(arguments), exit_on_error=False, print_error=False)
    except CycloptsError as error:
        raise FourfoldError(str(error)) from None
    finally:
        KEPT.reset(token)
    return kept[0]


def _unknown_flag(name: str) -> str:
    ours = flags_of(ARGUMENTS[0]) if ARGUMENTS[0] in COMMANDS else []
    advice = instead_of(name)
    if any(f"{flag} " in advice.replace(",", " ") for flag in ours):
        return f"Unknown option '{name}'. {advice}"
    return f"Unknown option '{name}'.{suggestion(name, ours)}"


def _run(arguments: Sequence[str]) -> int:
    try:
        ARGUMENTS[:] = arguments
        if not arguments or arguments[0] not in COMMANDS:
            for command in COMMANDS:  # importing each gives the list of commands its summary
                app[command]
        app(ARGUMENTS, exit_on_error=False, print_error=False)
        process.write("")
    except UnknownOptionError as error:
        process.complain(_unknown_flag(str(error.token.keyword or error.token.value).partition("=")[0]))
        return 2
    except StrayFlag as flag:
        process.complain(_unknown_flag(str(flag)))
        return 2
    except (FourfoldError, CycloptsError) as error:
        process.complain(str(error))
        return 2
    except KeyboardInterrupt:
        process.report_interruption()
        return process.INTERRUPTED
    except OSError as error:  # as when help goes to a full disk
        process.complain(f"{error.strerror or error}. Mend that and run the command again.")
        process.drop_output()
        return 2
    return 0
