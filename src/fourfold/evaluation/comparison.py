"""`coverage` evaluates one method or several, over scenarios that broadcast or that form a grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core import checks
from ..core.designs import Design
from ..core.errors import FourfoldError
from ..core.registry import measure_of, sampling_of
from ..core.selection import are_several, as_names, plan, which_measure
from ..core.values import numbers_in
from ..settings.designs import EFFECT, P1, P2
from ..settings.spelling import Setting, setting_named
from .coverage import RUNS, Coverage, Coverages, checked_scenarios, evaluate, make_scorer
from .sizes import design_of

_MAX_SCENARIOS = 10**6
_FURTHER_PARAMETERS = ("phi", "rate1", "rate2", "sensitivity", "specificity")


def _values(setting: Setting, given: Any) -> list[float]:
    """Read numbers, or texts that each hold a list such as `0.1,0.2` or a range FROM:TO:STEPS."""
    if isinstance(given, list | tuple):
        return [value for each in given for value in _values(setting, each)]
    if not isinstance(given, str):
        return checks.numbers(setting.name, given).ravel().tolist()
    if ":" not in given:
        return numbers_in(setting, given)
    if len(parts := numbers_in(setting, given, ":")) != 3:
        raise FourfoldError(f"A range for {setting} is FROM:TO:STEPS, as in 0.1:0.9:9.")
    start, end, steps = parts
    return np.linspace(start, end, checks.whole("steps", steps, 2, _MAX_SCENARIOS)).round(14).tolist()


def _grid(truth: Mapping[str, Any]) -> dict[str, Any]:
    """Form every combination of the parameters' values. Two texts for an error rate are one for each group."""
    axes = {}
    for name, given in truth.items():
        setting = setting_named("share_exposed" if name == "exposure" else name)
        is_by_group = name in ("sensitivity", "specificity") and isinstance(given, list) and len(given) > 1
        if not (is_by_group and isinstance(given[0], str)):
            axes[name] = _values(setting, given)
        elif len(given) == 2:
            axes |= {f"{name}{group}": _values(setting, own) for group, own in enumerate(given, 1)}
        else:
            raise FourfoldError(f"Give {setting} once for both groups, or once for each.")
    if math.prod(map(len, axes.values())) > _MAX_SCENARIOS:
        raise FourfoldError(f"The limit is {_MAX_SCENARIOS:,} scenarios. For more, write a study.")
    return {name: grid.squeeze() for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"))}


def coverage(
    design: Design | None = None,
    measure: str | Sequence[str] | None = None,
    method: str | Sequence[str] | Callable[..., Any] | None = None,
    *,
    p1: Any = None,
    p2: Any = None,
    effect: Any = None,
    exposure: Any = None,
    level: float = 0.95,
    alternative: str = "two-sided",
    null: float | None = None,
    exact: bool | None = None,
    runs: int = RUNS,
    seed: int = 0,
    share_exposed: Any = None,
    n1: int | None = None,
    n2: int | None = None,
    n: int | None = None,
    n_pairs: int | None = None,
    t1: float | None = None,
    t2: float | None = None,
    validated: float | None = None,
    **options: Any,
) -> Any:
    """Compute how often a method's interval holds the truth, and how wide it is.

    With a `design`, the parameters of the truth broadcast, and one method gives one `Coverage`. With its sizes in
    place of a design, as the command takes them, every combination of the parameters' values is a scenario, and a
    parameter may be text such as `"0.1:0.9:9"`. With sizes, or with a list of measures or of methods, the result shows
    several coverages together and has them as its `results`.

    Args:
        design: How the sample is drawn, such as `TwoGroups(20, 20)`, `MatchedPairs(30)` or `PersonTime(100, 250)`.
        measure: The measure.
        method: A method's name, or your own function from an array `Table` to `(lower, upper)`.
        p1: The risk in the exposed. Further scenarios cost almost nothing.
        p2: The risk in the unexposed.
        effect: The true value of the measure, in place of `p1` or `p2`.
        exposure: The earlier name of `share_exposed`.
        level: The nominal level.
        alternative: Give `greater` or `less` for one-sided intervals.
        null: The value whose exclusion counts as `power`, such as a margin. The default is no effect.
        exact: True enumerates the tables and False simulates. By default they are enumerated unless that is too slow.
        runs: The number of samples for each scenario, when simulating.
        seed: The seed, when simulating.
        share_exposed: The share exposed, for a cross-section.
        n1: In place of a design, the size of group 1.
        n2: The size of group 2.
        n: The size of a cross-section, or of the one group for a proportion.
        n_pairs: The number of matched pairs.
        t1: The person-time of group 1, or of the one group for a rate.
        t2: The person-time of group 2.
        validated: The share validated, for `n1` cases and `n2` controls with a misclassified exposure.
        **options: The method's options, and any further parameters of the design: `phi` for pairs, and `rate1` and
            `rate2` for person-time.

    >>> from fourfold import TwoGroups
    >>> round(coverage(TwoGroups(10, 10), "or", "gart", p1=0.31, p2=0.12).coverage, 6)
    0.978875
    """
    has_sizes = design is None
    sizes = {"n1": n1, "n2": n2, "n": n, "n_pairs": n_pairs, "t1": t1, "t2": t2, "validated": validated}
    chosen = design_of(design, as_names(measure), **sizes)
    kind, sampling = sampling_of(chosen)
    truth = {"p1": p1, "p2": p2, "effect": effect, "exposure": exposure if share_exposed is None else share_exposed}
    truth |= {name: options.pop(name) for name in (*_FURTHER_PARAMETERS, *sampling.accepts()) if name in options}
    truth = {name: value for name, value in truth.items() if value is not None}
    if has_sizes:
        truth = _grid(truth)

    def one_coverage(one_measure: Any, one_method: Any, method_options: Mapping[str, Any]) -> Coverage:
        scorer = make_scorer(chosen, one_measure, one_method, level, alternative, method_options, null=null)
        scenarios, shape = checked_scenarios(sampling, scorer.measure.name, truth)
        return evaluate(scorer, scenarios, shape, exact, runs, seed)

    if callable(method) or not (has_sizes or are_several(measure) or are_several(method)):
        return one_coverage(measure, method, options)
    measures = [measure_of(kind, name).name for name in as_names(measure) or (None,)]
    if effect is not None and len(measures) > 1:
        raise FourfoldError(f"{EFFECT} is the value of one measure. Give one measure, or {P1} with {P2}.")
    if null is not None and len(measures) > 1:
        raise which_measure()
    selection = plan(kind, measures, as_names(method), options, alternative)
    return Coverages(*selection.run(lambda step: one_coverage(step.measure, step.procedure.name, step.options)))
