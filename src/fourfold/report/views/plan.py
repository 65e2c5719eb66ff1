"""Lay out a plan: the sentence for a protocol, and the figures behind it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core import checks
from ...evaluation.planning.plan import Plan
from ...evaluation.planning.search import horizon
from ...evaluation.planning.targets import MOST_DEGENERATE
from .. import rounding
from ..document import Block, Caution, Finding, Grid, Small, Text, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import level_text, number
from .interval import method_text
from .tables.findings import capitalized


class _UsualFormula(NamedTuple):
    title: str
    source: str = ""


_FORMULAS = {
    "fleiss": _UsualFormula("Fleiss's formula", "Fleiss, Tytun and Ury 1980"),
    "fleiss-corrected": _UsualFormula("Fleiss's, corrected for continuity", "Fleiss, Tytun and Ury 1980"),
    "farrington-manning": _UsualFormula("Farrington and Manning's formula", "Farrington and Manning 1990"),
    "connor": _UsualFormula("Connor's formula", "Connor 1987"),
    "log-odds": _UsualFormula("The normal formula for log odds"),
    "normal": _UsualFormula("The normal formula"),
    "expected-counts": _UsualFormula("The width at the expected counts"),
}


_WIDTH_RULE = (
    "Unbounded intervals are left out of the mean width, so a size reaches the target only if at most "
    f"{MOST_DEGENERATE:.0%} of its intervals are unbounded or have no width."
)


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _power_text(power: float) -> str:
    """Write a power rounded down, so that one just short of its target does not seem to reach it."""
    return f"{math.floor(1000 * power + 1e-6) / 10:.1f}%"


def _value(plan: Plan, value: float) -> str:
    measure = plan._sums.measure
    text = "∞"
    if math.isfinite(value):
        text = rounding.given(measure, float(f"{value:.4g}"))
    if measure.unit == "points":
        return f"{text} points"
    return text + measure.unit


def _sizes(plan: Plan, n1: int, n2: int | None = None) -> str:
    is_case_control = plan._is_case_control
    unit = plan._sums.sizing.unit
    if n2 is None and is_case_control:
        return f"{n1:,} case-control {unit}"
    if n2 is None:
        return f"{n1:,} {unit}"
    if is_case_control:
        return f"{n1:,} cases and {n2:,} controls"
    if n1 == n2:
        return f"{n1:,} {unit} in each group"
    return f"{n1:,} {unit} in group 1 and {n2:,} in group 2"


def _assumed(plan: Plan) -> str:
    """Word the true values that a plan assumes, as a clause that follows "if"."""
    truth = plan.parameters
    sums = plan._sums
    is_case_control = plan._is_case_control
    within = ""
    if "phi" in truth:
        within = f", with a correlation of {truth['phi']:g} within a pair"
    if is_case_control:
        return (
            f"{_percent(truth['p2'])} of controls are exposed and the odds ratio is {_value(plan, plan.effect)}{within}"
        )
    if len(truth) == 1:
        return f"the true {sums.measure.title} is {_value(plan, plan.effect)}"
    if "rate1" in truth:
        return f"the true rates are {truth['rate1']:.4g} in group 1 and {truth['rate2']:.4g} in group 2"
    if "phi" in truth:
        first = _percent(truth["p1"])
        second = _percent(truth["p2"])
        return f"the true proportions are {first} for the first member and {second} for the second{within}"
    return f"the true risks are {_percent(truth['p1'])} in group 1 and {_percent(truth['p2'])} in group 2"


def _width_text(plan: Plan, width: float) -> str:
    if plan._sums.measure.is_ratio:
        return (
            f"{number(width)} on the log scale (an upper limit {number(math.exp(min(width, 700)), 3)} times the lower)"
        )
    return _value(plan, width).replace("%", " points")


def _unbounded_note(plan: Plan) -> list[str]:
    """Say what share of intervals the mean width leaves out as unbounded, unless that share is negligible."""
    if not plan.unbounded or plan.unbounded < 5e-5:
        return []
    return [f"That mean leaves out the {100 * plan.unbounded:.3g}% of intervals that are unbounded."]


def sentence(plan: Plan) -> str:
    """Write the sentence for a protocol: the assumptions, the sizes, and the power or width that they give."""
    sums = plan._sums
    found_effect = plan._found_effect
    sides = "two-sided" if plan.alternative == "two-sided" else "one-sided"
    interval = f"{sides} {level_text(plan.level)} {method_text(plan)} interval"
    start = f"If {_assumed(plan)}, {_sizes(plan, plan.n1, plan.n2)} give"
    if plan.power is None:
        assert plan.width is not None
        text = f"{start} the {interval} for the {sums.measure.title} a mean width of {_width_text(plan, plan.width)}."
        text = " ".join([text, *_unbounded_note(plan)])
    else:
        claim = f"the {sums.measure.title} is {'above' if sums.side > 0 else 'below'} {_value(plan, sums.null)}"
        test = f"a one-sided test at {_percent(checks.tail(plan.level, plan.alternative))}"
        text = f"{start} {_power_text(plan.power)} power to show that {claim}, by the {interval} ({test})."
    if found_effect and plan.target:
        least = f"nearest the null that has {_percent(plan.target)} power is {_value(plan, plan.effect)}"
        text = f"The {sums.measure.title} {least}. {text}"
    if plan.dropout:
        enrolled = _sizes(plan, *plan.enrolled)
        text += f" To allow for a loss of {_percent(plan.dropout)}, the study will start with {enrolled}."
    return text


def _grid(plan: Plan) -> Grid:
    sizing = plan._sums.sizing
    named = {"Stable size, which is advised": plan.n1, "First size to reach the target": plan.first or plan.n1}
    named |= {_FORMULAS[name].title: max(math.ceil(round(size, 6)), 1) for name, size in plan.formulas.items()}
    rows = []
    for name, size in named.items():
        second = int(sizing.second(np.array(size)))
        row = [name, f"{size:,}"]
        if plan.n2:
            row += [f"{second:,}", f"{size + second:,}"]
        rows.append(row)
    if not plan.n2:
        header = ["", capitalized(sizing.unit)]
    elif plan._is_case_control:
        header = ["", "Cases", "Controls", "Total"]
    else:
        header = ["", "Group 1", "Group 2", "Total"]
    return Grid(header, rows, "lr")


def _facts(plan: Plan) -> list[str]:
    lines = []
    sums = plan._sums
    if plan.type_one_error is not None:
        tail = _percent(checks.tail(plan.level, plan.alternative))
        line = f"The true type I error at this size is {100 * plan.type_one_error:.2f}% against a nominal {tail}"
        if len(plan.parameters) > 1:
            line += ", with group 2 as planned"
        lines.append(f"{line}.")
    if plan.width is not None and plan.power is not None:
        if math.isfinite(plan.width):
            lines += [f"The interval's mean width is {_width_text(plan, plan.width)}.", *_unbounded_note(plan)]
        else:
            lines.append("The interval is always unbounded, so it has no mean width.")
    if "rate1" in plan.parameters:
        events = sums.sizing.expected(plan.n1)[::2].sum()  # the row alternates events and person-time
        lines.append(f"The study expects {number(events, 3)} events in all.")
    return lines


def _search_note(plan: Plan) -> str:
    """Say which sizes the search tried, and so how far its answer can be trusted."""
    tried = plan.scanned
    what = "Width" if plan.power is None else "Power"
    if not len(tried):
        return "Power is an exact sum over the possible samples."
    text = f"{what} is an exact sum over the possible samples, and can get worse as the size rises. "
    if len(tried) == tried[-1]:
        last = min(horizon(plan.n1), tried[-1])
        return (
            text
            + f"Every size to {tried[-1]:,.0f} was tried, and all from {plan.n1:,} to {last:,.0f} reach the target."
        )
    # Consecutive sizes have the same difference between size and position, which picks out the run around n1.
    run = tried[tried - np.arange(len(tried)) == plan.n1 - np.searchsorted(tried, plan.n1)]
    return text + (
        f"Of the sizes to {tried[-1]:,.0f}, {len(tried):,} were tried: all from {run[0]:,.0f} to {run[-1]:,.0f}, and a "
        "grid of the others. One that was skipped could still reach the target, or miss it."
    )


@layout.register
def _plan(plan: Plan) -> list[Block]:
    blocks: list[Block] = [Finding([sentence(plan)]), Caution(plan.notes)]
    if plan.first:
        blocks.append(_grid(plan))
    notes = [_search_note(plan)]
    if plan.power is None:
        notes.insert(0, _WIDTH_RULE)
    return [*blocks, Text(_facts(plan)), Small(notes)]


@methods_used.register
def _used(plan: Plan) -> list[Use | str]:
    sums = plan._sums
    used: list[Use | str] = [Use(sums.procedure.method, sums.measure, plan.level, plan.alternative, plan.options)]
    by_test = ""
    if sums.procedure.tails and plan.power is not None:
        by_test = ", from the test that the interval inverts"
    used.append(
        f"{'Mean width' if plan.power is None else 'Power'} was found by summing over the possible samples{by_test}."
    )
    if plan.first:
        used.append(
            "As it is a sawtooth in the size [Chernick and Liu 2002], the size chosen is the least from which the next "
            "25 sizes, or the next quarter if that is more, also reach the target."
        )
    if plan.power is None:
        used.append(_WIDTH_RULE)
    sources = dict.fromkeys(_FORMULAS[name].source for name in plan.formulas)
    return used + [f"The usual formula [{source}] is given for comparison." for source in sources if source]


@title_of.register
def _title(plan: Plan) -> str:
    return f"{'Sample size' if plan.first else 'Power'} for the {plan._sums.measure.title}"
