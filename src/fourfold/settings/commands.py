"""Every command, in the order in which the help lists them."""

from __future__ import annotations

from . import designs, estimation, tools
from .common import FORMAT, OUTPUT, PLOT, PLOT_KIND, Command
from .spelling import Setting

ANALYSES = {
    each.name: each for module in (estimation, designs) for each in vars(module).values() if isinstance(each, Command)
}
TOOLS = {each.name: each for each in (tools.SERVE, tools.STUDY, tools.REPRODUCE, tools.METHODS)}
COMMANDS = {"analyze": estimation.ANALYZE, "serve": tools.SERVE} | ANALYSES | TOOLS


def flags_in(command: Command) -> list[Setting]:
    """List a command's settings, with those that say where an analysis writes its result and its figure."""
    if command.name in TOOLS:
        return list(command.settings)
    drawing = [PLOT, PLOT_KIND.but(choices=dict.fromkeys(command.figures, ""))] if command.figures else []
    return [*command.settings, FORMAT, OUTPUT, *drawing]
