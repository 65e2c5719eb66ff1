"""The flags that commands share, and the delivery of results."""

from __future__ import annotations

import os
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter, Token

from ..core.errors import FourfoldError
from .process import write

if TYPE_CHECKING:
    from ..core.results import Result
    from ..files.request import Reading

ARGUMENTS: list[str] = []
"""What the user typed, for reports."""
KEPT: ContextVar[list[Result] | None] = ContextVar("kept", default=None)
"""If it is a list, a result is put there and is not written."""


def _whole(_: type, tokens: Sequence[Token]) -> int:
    """Left to itself, cyclopts would round 10.6."""
    text = tokens[0].value
    with suppress(InvalidOperation):
        if (value := Decimal(text)).is_finite() and abs(value) < 10**30 and value == int(value):
            if not re.fullmatch(r"[1-9]\d{0,2}\.000", text):  # which may be thousands
                return int(value)
    raise FourfoldError(f"{tokens[0].keyword} must be a whole number, without separators or decimals, not '{text}'.")


WHOLE = Parameter(converter=_whole)
Whole = Annotated[int, WHOLE]
MaybeWhole = Annotated[int | None, WHOLE]
Names = list[str] | None
Alternative = Literal["two-sided", "less", "greater"]
Level = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
Values = Annotated[Names, Parameter(allow_leading_hyphen=True)]
_OUTPUT = Group("Output", sort_key=3)
Inputs = Annotated[str, Parameter(allow_leading_hyphen=True)]


@Parameter(name="*", group=_OUTPUT)
@dataclass(frozen=True, kw_only=True)
class Output:
    level: float = 0.95
    """The confidence or credibility, 0.95 unless given."""
    format: Literal["table", "csv", "json", "markdown"] | None = None
    """How to write the results."""
    output: str | None = None
    """Write to this file: .csv, .json, .md, .txt, .html, .docx, .xlsx or .parquet."""

    def deliver(self, compute: Callable[[], Result], source: str | None = None) -> None:
        """Check the destination, compute, then write. `source` is an input file that must survive."""
        from ..core.checks import tail
        from ..report import output

        tail(self.level)
        if (kept := KEPT.get()) is not None:
            kept.append(compute())
            return
        if self.output in (None, "-"):
            write(output.render(compute(), self.format or "table"))
            return
        assert self.output is not None
        form = output.format_for(self.output, self.format)
        check_destination(self.output, source)
        output.save(compute(), self.output, form, command_line())


Digits = Annotated[
    int | None,
    WHOLE,
    Parameter(group=_OUTPUT, help="The decimals of a ratio, 2 unless given. Percentages get one fewer, p one more."),
]


def rounded_to(digits: int | None) -> AbstractContextManager[None]:
    from ..report import rounding

    return rounding.rounded_to(digits)


@Parameter(name="*", group=_OUTPUT)
@dataclass(frozen=True, kw_only=True)
class Plotted(Output):
    plot: str | None = None
    """Draw a figure to this file: .png, .svg or .pdf."""
    plot_kind: str | None = None
    """forest, risks, rates or posterior for estimates; distribution or map for a bias; coverage, misses, width, box or
    heatmap for coverage."""

    def deliver(self, compute: Callable[[], Result], source: str | None = None) -> None:
        if (path := self.plot) is None:
            refuse_unused("goes with --plot FILE", plot_kind=self.plot_kind)
            return super().deliver(compute, source)
        from ..report import figures

        def drawn() -> Result:
            figures.save_chart(figures.chart_of(result := compute(), self.plot_kind), path)
            return result

        figures.check_ending(path)
        check_destination(path, source)
        super().deliver(drawn, source)


def command_line() -> str:
    return shlex.join(["fourfold", *ARGUMENTS])


def check_destination(path: str, source: str | None) -> None:
    path = os.path.expanduser(path)
    if not os.path.isdir(os.path.dirname(os.path.abspath(path))):
        raise FourfoldError(f"Cannot write '{path}': its folder does not exist. Create the folder first.")
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(os.path.expanduser(source or ""))
        same = os.path.samestat(read, os.stat(path))
    except (OSError, ValueError):
        return
    if same:
        raise FourfoldError(f"'{path}' is the input file, which would be lost. Write to another name.")


@Parameter(name="*", group=Group("Reading files", sort_key=1))
@dataclass(frozen=True, kw_only=True)
class Files:
    missing: Annotated[list[str], Parameter(allow_leading_hyphen=True)] = field(default_factory=list)
    """A further code for missing, such as 9, or COLUMN=9 for one column. Repeats."""
    not_missing: Values = None
    """A usual code for missing, such as NA, that is a real level here; or COLUMN=NA. Repeats."""
    blank: Names = None
    """What an empty cell means: no, missing, or above for the label above it; or COLUMN=no. Repeats."""
    where: Names = None
    """Use only the rows with COLUMN=LEVEL, or that meet a comparison such as 'age>=65'. Repeats."""
    lines: str | None = None
    """Read only these lines, with the header: 1:20, or 1:3,8: for several runs."""
    sheet: str | None = None
    """The workbook's sheet or the xpt file's member, by name or by number from 1."""
    encoding: str | None = None
    """The text encoding, such as cp1250, if it is guessed wrongly."""
    delimiter: str | None = None
    """The separator, if it is guessed wrongly."""
    decimal: str | None = None
    """The decimal mark, where a count such as 1.234 is ambiguous."""
    totals: Annotated[bool | None, Parameter(negative="--no-totals")] = None
    """Whether a doubtful row, by default the last, holds totals."""

    def reading(self) -> Reading:
        from ..files.request import Reading

        return Reading(**asdict(self))


OUTPUT, PLOTTED, FILES = Output(), Plotted(), Files()


def numbers(what: str, text: str, separator: str = ",") -> list[float]:
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise FourfoldError(f"{what} needs numbers separated by '{separator}', not '{text}'.") from None


class StrayFlag(Exception):
    """An unknown flag among the inputs. The caller of the command knows which flags it has."""


def refuse_flags(inputs: tuple[str, ...]) -> None:
    """Inputs may start with a hyphen, so that a negative count gets its own message; flags may not hide there."""
    for token in inputs:
        if token.startswith("--") or (token[:1] == "-" and token[1:2].isalpha()):
            raise StrayFlag(token.partition("=")[0])


def refuse_unused(reason: str, **flags: Any) -> None:
    """A flag that would be ignored is an error."""
    for name, value in flags.items():
        if value is not None and value is not False and value != []:
            raise FourfoldError(f"--{name.replace('_', '-')} {reason}.")
