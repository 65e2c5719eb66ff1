"""`fourfold plan`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import Group, Parameter

from ..core.errors import FourfoldError
from .common import PLOTTED, Alternative, MaybeWhole, Plotted
from .options import flags_for

if TYPE_CHECKING:
    from ..core.results import Result

Options: Any = flags_for("tables", "proportions", "pairs")
OPTIONS = Options()


@Parameter(name="*", group=Group("The truth to plan for", sort_key=0))
@dataclass(frozen=True, kw_only=True)
class Truth:
    p1: float | None = None
    """The risk in group 1, the treated or exposed; or the one proportion."""
    p2: float | None = None
    """The risk in group 2."""
    effect: float | None = None
    """The true value of the measure, in place of one risk or rate."""
    exposure: float | None = None
    """For a case-control study, the share of controls exposed. Give the odds ratio as --effect."""
    phi: float | None = None
    """For matched pairs, the correlation within a pair."""
    rate1: float | None = None
    """For person-time, the rate in group 1; or the one rate."""
    rate2: float | None = None
    """The rate in group 2."""

    def usual_measure(self) -> str:
        if self.exposure is not None:
            return "or"
        if self.effect is not None:
            raise FourfoldError("Say what --effect is a value of, with --measure.")
        if self.rate1 is not None or self.rate2 is not None:
            return "rate" if self.rate2 is None else "rr"
        return "proportion" if self.p2 is None and self.p1 is not None else "rd"


TRUTH = Truth()


def run(
    *,
    truth: Truth = TRUTH,
    measure: str | None = None,
    method: str | None = None,
    design: Literal["cohort", "case-control"] | None = None,
    power: float | None = None,
    width: float | None = None,
    null: float | None = None,
    alternative: Alternative = "two-sided",
    ratio: float | None = None,
    n1: MaybeWhole = None,
    n2: MaybeWhole = None,
    dropout: float = 0.0,
    options: Options = OPTIONS,
    out: Plotted = PLOTTED,
) -> None:
    """The size of a study, by the exact power or width of the interval that it will report.

    ```
    fourfold plan --p1 0.6 --p2 0.3 --power 0.8 --dropout 0.1
    fourfold plan --p1 0.9 --p2 0.9 --measure rd --null -0.15
    fourfold plan --p1 0.2 --width 0.1
    fourfold plan --exposure 0.2 --effect 2.5 --ratio 2
    fourfold plan --p2 0.3 --n1 50 --power 0.9
    ```

    Parameters
    ----------
    measure
        rd, rr, or, proportion or rate. Unless given it is rd, or what the truth that is given suggests.
    method
        The one that will be reported, from `fourfold methods`.
    design
        case-control makes the groups cases and controls, with --exposure or --p2 as the controls' share exposed.
    power
        The power to reach, 0.8 unless given.
    width
        In place of a power, the mean width from limit to limit; on the log scale for a ratio.
        At most 5% of the intervals may be unbounded or have no width.
    null
        The value to exclude, such as a non-inferiority margin: -0.1 for 10 points.
    alternative
        greater or less, if --level is one-sided.
    ratio
        The size of group 2 over that of group 1.
    n1
        A size, to get its power; or without group 1's truth, the least effect that has --power.
    n2
        With --n1, the size of group 2.
    dropout
        The share expected to be lost, such as 0.1.
    """

    def compute() -> Result:
        from ..evaluation.planning.sample_size import sample_size

        given = truth
        if design == "case-control" and truth.exposure is None:
            given = Truth(**asdict(truth) | {"exposure": truth.p2, "p2": None})
            if given.exposure is None:
                raise FourfoldError("Give the controls' share exposed as --exposure, and the odds ratio as --effect.")
        if null is not None and measure is None and given.usual_measure() in ("rd", "rr"):
            raise FourfoldError("A margin or null is a value of one measure. Say which with --measure.")
        settings: dict[str, Any] = {"power": power, "width": width, "null": null, "alternative": alternative}
        settings |= {"level": out.level, "ratio": ratio, "n1": n1, "n2": n2, "dropout": dropout}
        return sample_size(measure or given.usual_measure(), method, **asdict(given), **settings, **options.given())

    out.deliver(compute)
