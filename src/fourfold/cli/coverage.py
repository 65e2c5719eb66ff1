"""`fourfold coverage`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from ..core.errors import FourfoldError
from .common import PLOTTED, Alternative, Names, Plotted, Values, Whole, numbers
from .designs import SIZES, Sizes
from .options import flags_for

if TYPE_CHECKING:
    from ..core.results import Result

Options: Any = flags_for("tables", "proportions", "bias", "pairs", without=["seed"])
OPTIONS = Options()

_MAX_SCENARIOS = 10**6


def _grid(given: dict[str, list[str] | None]) -> dict[str, Any]:
    """Every combination of the flags' values."""
    import math

    import numpy as np

    from ..core.checks import whole

    axes: dict[str, list[float]] = {}
    for name, texts in given.items():
        for text in texts or ():
            if ":" not in text:
                values = numbers(f"--{name}", text)
            elif len(ends := numbers(f"--{name}", text, ":")) == 3:
                values = np.linspace(ends[0], ends[1], whole("steps", ends[2], 2, _MAX_SCENARIOS)).round(14).tolist()
            else:
                raise FourfoldError(f"A range for --{name} is FROM:TO:STEPS, as in 0.1:0.9:9.")
            axes.setdefault(name, []).extend(values)
    if math.prod(map(len, axes.values())) > _MAX_SCENARIOS:
        raise FourfoldError(f"The limit is {_MAX_SCENARIOS:,} scenarios. For more, write a study.")
    return {name: grid.squeeze() for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"))}


def run(
    *,
    sizes: Sizes = SIZES,
    measure: Names = None,
    method: Names = None,
    p1: Values = None,
    p2: Values = None,
    effect: Values = None,
    exposure: Values = None,
    phi: Values = None,
    rate1: Values = None,
    rate2: Values = None,
    validated: float | None = None,
    sensitivity: Names = None,
    specificity: Names = None,
    alternative: Alternative = "two-sided",
    null: float | None = None,
    exact: Annotated[bool | None, Parameter(negative="--simulate")] = None,
    runs: Whole = 10_000,
    seed: Whole = 0,
    options: Options = OPTIONS,
    out: Plotted = PLOTTED,
) -> None:
    """How often a method's interval holds the truth at your sample size.

    Group 1 is the exposed, and group 2 the unexposed.

    ```
    fourfold coverage --n1 20 --n2 20 --measure rd --method wald,newcombe \\
        --p1 0.05:0.95:19 --p2 0.1
    fourfold coverage --n 30 --measure proportion --p1 0.1
    fourfold coverage --pairs 30 --measure rd --p1 0.4 --p2 0.3 --phi 0.25
    fourfold coverage --t1 100 --t2 250 --measure rr --rate1 0.08 --rate2 0.03
    ```

    Parameters
    ----------
    measure
        The measure. Repeats.
    method
        A name from `fourfold methods`, or all. Repeats.
    p1
        The risk in the exposed: a value, a list 0.1,0.2 or a range FROM:TO:STEPS. Lists form a grid.
    p2
        The risk in the unexposed, likewise.
    effect
        The true value of the measure, in place of --p1 or --p2.
    exposure
        The share exposed, for a cross-section.
    phi
        With --pairs, the correlation within a pair.
    rate1
        With --t1, the rate in the exposed.
    rate2
        With --t2, the rate in the unexposed.
    validated
        The share validated, for --n1 cases and --n2 controls with a misclassified exposure.
    sensitivity
        With --validated: once for both groups, or twice for cases, then controls.
    specificity
        Likewise.
    alternative
        greater or less for one-sided intervals.
    null
        The value whose exclusion counts as power, such as a margin.
    exact
        Force enumeration, or simulation. The default enumerates unless that is too large.
    runs
        Samples a scenario when simulating, 10000 unless given.
    seed
        The seed when simulating.
    """

    def compute() -> Result:
        from ..core.registry import measure_of, sampling_of
        from ..core.selection import as_names, plan
        from ..evaluation.coverage import Coverages, coverage

        design = sizes.design(as_names(measure), validated)
        kind, _ = sampling_of(design)
        measures = [measure_of(kind, name).name for name in as_names(measure) or (None,)]
        if effect and len(measures) > 1:
            raise FourfoldError("--effect is the value of one measure. Give one --measure, or --p1 with --p2.")
        if null is not None and len(measures) > 1:
            raise FourfoldError("A margin or null is a value of one measure. Give one --measure.")
        given = {"p1": p1, "p2": p2, "effect": effect, "exposure": exposure, "phi": phi, "rate1": rate1, "rate2": rate2}
        for rate, values in (("sensitivity", sensitivity or []), ("specificity", specificity or [])):
            if len(values) > 2 or (values and validated is None):
                raise FourfoldError(f"--{rate} goes with --validated: once for both groups, or once for each.")
            given |= {f"{rate}1": values[:1], f"{rate}2": values[1:]} if len(values) == 2 else {rate: values}
        truth = _grid(given)
        settings: dict[str, Any] = {"level": out.level, "alternative": alternative, "exact": exact, "runs": runs}
        selection = plan(kind, measures, as_names(method), options.given(), alternative)
        results = selection.run(
            lambda step: coverage(
                design, step.measure, step.procedure.name, **truth, **settings, seed=seed, null=null, **step.options
            )
        )
        return Coverages(*results)

    out.deliver(compute)
