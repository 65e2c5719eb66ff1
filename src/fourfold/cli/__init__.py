"""The command. It parses by the declarations in `settings/`, and loads the library only when an analysis runs."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, UnknownOptionError

from .. import __version__
from ..core.errors import FourfoldError, suggestion
from ..settings.commands import COMMANDS, TOOLS, flags_in
from ..settings.common import instead_of
from ..settings.shells import Flags, command_line, users_shell
from ..settings.spelling import spelled_by
from . import process, tools
from .delivery import deliver
from .parsing import Parsed, StrayFlag, app_of, names_of


def flags_of(command: str) -> list[str]:
    return sorted(name for setting in flags_in(COMMANDS[command]) for name in names_of(setting))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if arguments is None:  # the process is ours; collecting among the libraries' many objects is a third of a short run
        gc.set_threshold(300_000)
        atexit.register(gc.freeze)
        process.stop_promptly_on_interrupt()
    process.prepare_streams()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    command = COMMANDS.get(arguments[0]) if arguments else None
    names = {each.name for each in flags_in(command) if not each.hidden} if command else set()
    with spelled_by(Flags(names, users_shell())):
        return _run(arguments)


def parse(arguments: Sequence[str]) -> Parsed | None:
    """Read the arguments. If they ask for help or the version, print that and return None."""
    app = App(
        name="fourfold",
        help="Confidence and credible intervals for 2x2 tables, and their exact coverage.",
        version=__version__,
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    wanted = [name for name in COMMANDS if name in arguments[:1]] or COMMANDS
    for order, name in enumerate(wanted):
        app.command(app_of(COMMANDS[name]))
        app[name].sort_key = order
    return app(list(arguments), exit_on_error=False, print_error=False)


def _unknown_flag(name: str, command: str) -> str:
    ours = flags_of(command) if command in COMMANDS else []
    return f"Unknown option '{name}'. {instead_of(name) or suggestion(name, ours).strip()}".strip()


def _run(arguments: Sequence[str]) -> int:
    try:
        if parsed := parse(arguments):
            name = arguments[0]
            line = command_line(["fourfold", *arguments])
            if name in TOOLS:
                getattr(tools, name)(*parsed, line)
            else:
                deliver(COMMANDS[name], *parsed, line)
        process.write("")
    except UnknownOptionError as error:
        process.complain(_unknown_flag(str(error.token.keyword or error.token.value).partition("=")[0], arguments[0]))
        return 2
    except StrayFlag as flag:
        process.complain(_unknown_flag(str(flag), arguments[0]))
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
