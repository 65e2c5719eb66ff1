"""`fourfold pairs`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import Parameter

from ..core.errors import FourfoldError
from .common import FILES, PLOTTED, Alternative, Digits, Files, Inputs, Names, Plotted, refuse_flags, refuse_unused
from .options import flags_for
from .tables import ABOUT_COLUMNS, Levels, counts_from, file_among, read

if TYPE_CHECKING:
    from ..core.results import Result

Options: Any = flags_for("pairs")
OPTIONS = Options()


@Parameter(name="*", group=ABOUT_COLUMNS)
@dataclass(frozen=True, kw_only=True)
class Members(Levels):
    first: str | None = None
    """For one pair a row, the column of its first member. --case says what is positive."""
    second: str | None = None
    """The column of the second member, with which the first is compared."""
    count: str | None = None
    """The column that says how many pairs a row stands for."""
    match: str | None = None
    """For one subject a row, the column that names its pair or set."""
    exposure: str | None = None
    """With --match, the column of the exposure."""

    def data(self, inputs: tuple[str, ...], files: Files, design: str | None) -> Any:
        from ..kinds.pairs.pairs import Pairs
        from ..kinds.tables.table import Source

        if path := file_among(inputs):
            if self.first is None and self.second is None and self.match is None:
                raise FourfoldError(
                    "Name the columns: --first and --second for one pair a row, or --match, --exposure and --outcome "
                    "for one subject a row. For a table of pairs, type its four counts: fourfold pairs 30 12 4 54"
                )
            return read(path, asdict(self) | {"design": design if self.match else None}, files)
        tokens = inputs[0].split(",") if len(inputs) == 1 else inputs
        if len(tokens) != 4 or any("/" in token for token in tokens):
            raise FourfoldError(
                "Give four counts of pairs (both, first only, second only, neither: 1 1 7 12), or one file. "
                "The two members' totals are not enough."
            )
        refuse_unused("is for a file, not for counts", **asdict(self), **asdict(files))
        return Pairs(*(counts_from(token)[0] for token in tokens), source=Source(_is_typed=True))


MEMBERS = Members()


def run(
    *inputs: Inputs,
    design: Literal["case-control", "cohort"] | None = None,
    measure: Names = None,
    method: Names = None,
    alternative: Alternative = "two-sided",
    null: float | None = None,
    good: bool = False,
    check: bool = False,
    columns: Members = MEMBERS,
    files: Files = FILES,
    options: Options = OPTIONS,
    digits: Digits = None,
    out: Plotted = PLOTTED,
) -> None:
    """Matched pairs: before and after, two tests on the same people, or cases with their controls.

    The four counts are of pairs that are positive on both members, the first only, the second only, and neither.

    ```
    fourfold pairs 1 1 7 12
    fourfold pairs examples/airways.csv --first after --second before
    fourfold pairs examples/matched.csv --match pair --exposure drank \\
        --outcome case
    ```

    Parameters
    ----------
    inputs
        The four counts, or a file (- for standard input).
    design
        case-control if each pair is a case and its control, as is the default with --match; cohort if one is exposed.
    measure
        rd, rr or or. The first one leads the answer. Repeats.
    method
        A name from `fourfold methods --data pairs`, or all. Repeats.
    alternative
        greater gives lower limits only, less upper limits only.
    null
        The value to test for one measure, such as a non-inferiority margin: -0.1 for 10 points.
    good
        Being positive is wanted, as a cure is.
    check
        Add each interval's exact coverage at your number of pairs.
    """
    refuse_flags(inputs)

    def compute() -> Result:
        from ..analyses.analyze import analyze

        settings: dict[str, Any] = {"level": out.level, "alternative": alternative, "null": null, "check": check}
        settings |= {"good": good, "digits": digits} | ({"design": design} if design else {})
        return analyze(columns.data(inputs, files, design), measure, method, **settings, **options.given())

    out.deliver(compute, inputs[0] if inputs else None)
