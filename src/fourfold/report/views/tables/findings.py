"""Word the answer to an analysis: the effect, or the verdict on a margin."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ....analyses.analysis import Analysis, Comparison
from ....core.results import Interval, figures_at
from ....core.rules import UNDEFINED
from ....kinds.tables.measures import CONTRASTS
from ... import rounding
from ...document import joined
from ...rounding import p_clause, share
from ..interval import estimate_clause, interval_p, is_estimable, p_name, rounded, unit_of
from .names import counts_of, names_of

# The score test and Pearson's test reject at most 8% of the time, at a nominal 5%, once every expected count is at
# least this large. tests/report/test_views.py checks both figures.
FOR_SCORE = 1
FOR_PEARSON = 5


def is_sparse(comparison: Comparison, least: int) -> bool:
    """Say whether the smallest expected count is above 0 and under `least`.

    Under independence, a cell's expected count is (row total)(column total) / N. The smallest is in the smaller row and
    the smaller column. Both sides are multiplied by N, so that an empty table needs no division.
    """
    a, b, c, d = (getattr(comparison.table, cell) for cell in "abcd")
    return 0 < min(a + b, c + d) * min(a + c, b + d) < least * (a + b + c + d)


def sparse_p_warning(comparison: Comparison, result: Interval) -> list[str]:
    """Warn if the table is too sparse for the p-value that is shown, which is Pearson's if the interval has no test."""
    least = FOR_PEARSON if result.p_value is None else FOR_SCORE
    if result._method.exact or not is_sparse(comparison, least):
        return []
    fisher = p_clause(comparison.tests["fisher"].p_value)
    return [
        f"An expected count is under {least}, so p is only a rough guide. For no difference, Fisher's exact {fisher}."
    ]


def _count_text(count: int, total: int, group: str) -> str:
    text = f"{count:,} of {total:,} {group}"
    if total:
        text += f" ({share(count / total, finer=True)})"
    return text


def counts_clause(analysis: Analysis, comparison: Comparison) -> str:
    names = names_of(comparison)
    (first, second) = counts_of(comparison.table, analysis.design)
    if analysis.design == "case-control":
        groups = ("cases", "controls")
        what = names.was_exposed
    else:
        groups = names.in_groups
        what = names.had_outcome
    first_text = _count_text(first.count, first.total, groups[0])
    second_text = _count_text(second.count, second.total, groups[1])
    return f"{first_text} {what}, against {second_text}"


def effect_clause(analysis: Analysis, result: Interval, p: float | None) -> str:
    """Name the measure and state its value. If there is a margin, the p-value is left to the verdict."""
    if analysis._margin is not None:
        p = None
    return f"{result._measure.title} {estimate_clause(result, p)}"


class MarginClaim(NamedTuple):
    """A claim is what a comparison with a margin sets out to show."""

    name: str
    """The name is that of a trial's claim, such as "Non-inferiority", or is empty."""
    above: bool | None
    """The claim needs a value above the margin if True, below it if False, and on either side if None."""


def claim_tested(result: Interval, good: bool, is_trial: bool = True) -> MarginClaim:
    """Work out the claim from the margin, the alternative, and whether the outcome is `good`.

    Non-inferiority has a margin on the worse side of no effect, and superiority has one at no effect or on the better
    side. Both apply only to a contrast between groups that could be the arms of a trial.
    """
    margin = result.null
    no_effect = result._measure.null
    assert margin is not None
    above = None if result.alternative == "two-sided" else result.alternative == "greater"
    if not is_trial or result.measure not in CONTRASTS:
        return MarginClaim("", above)
    allows_a_loss = margin < no_effect if good else margin > no_effect
    if above is None and allows_a_loss:
        return MarginClaim("Non-inferiority", good)
    if above is None or above != good:
        return MarginClaim("", above)
    if allows_a_loss:
        return MarginClaim("Non-inferiority", above)
    if margin == no_effect:
        return MarginClaim("Superiority", above)
    return MarginClaim("Superiority by the margin", above)


def could_be_trial(analysis: Analysis) -> bool:
    return analysis.design != "case-control"


def _margin_text(result: Interval) -> str:
    assert result.null is not None
    return rounding.given(result._measure, result.null)


def _side_of_margin(result: Interval) -> str:
    """Return `above` or `below` if the whole interval lies on that side of the margin, and otherwise ""."""
    _, lower, upper = figures_at(result)
    assert result.null is not None
    if lower > result.null:
        return "above"
    if upper < result.null:
        return "below"
    return ""


def _conclusion(result: Interval, good: bool, is_trial: bool) -> str:
    """Word the verdict on the margin, without its reason."""
    title = result._measure.title
    side = _side_of_margin(result)
    if not is_estimable(result):
        return f"nothing can be said of the margin, since the {title} is not estimable"
    if UNDEFINED in result.notes:
        return "this method cannot judge the margin, since it has no interval for these counts"
    claim, above = claim_tested(result, good, is_trial)
    if above is None:
        if side:
            return f"the {title} is {side} the margin"
        return f"the {title} is not shown to differ from the margin"
    wanted = "above" if above else "below"
    is_shown = side == wanted
    if claim and is_shown:
        return f"{claim.lower()} is shown"
    if claim:
        return f"{claim.lower()} is not shown"
    if is_shown:
        return f"the {title} is {wanted} the margin"
    return f"the {title} is not shown to be {wanted} the margin"


def _remarks(result: Interval, good: bool, is_trial: bool) -> list[str]:
    """Say which side a trial's claim takes to be the better, or why the margin makes no such claim."""
    assert result.null is not None
    if claim_tested(result, good, is_trial).name:
        if good:
            return ["The outcome is taken as wanted, so higher is better."]
        return ["The outcome is taken as unwanted, so lower is better."]
    if good and is_trial and result.measure in CONTRASTS and result.null > result._measure.null:
        return ["This is not non-inferiority: for a wanted outcome, that margin lies below no effect."]
    return []


def _evidence(result: Interval) -> str:
    if (p := interval_p(result)) is not None:
        if result.alternative == "two-sided":
            return f" ({p_clause(p, 'two-sided p')})"
        return f" ({p_clause(p, p_name(result))})"
    if result.prob_above_null is not None:
        return f" ({p_clause(float(result.prob_above_null), 'probability above the margin')})"
    return ""


def _reason(result: Interval, above: bool) -> str:
    """Say where the deciding limit lies: the lower limit for a claim `above` the margin, and otherwise the upper."""
    (_, lower, upper) = figures_at(result)
    shown = rounded(result)
    assert result.null is not None
    if above:
        name = "lower"
        limit = lower
        text = shown.lower
    else:
        name = "upper"
        limit = upper
        text = shown.upper
    if math.isclose(limit, result.null):
        where = "at"
    elif limit > result.null:
        where = "above"
    else:
        where = "below"
    reason = f"the {name} limit, {text}{unit_of(result)}, is {where} the margin of {_margin_text(result)}"
    if _side_of_margin(result) == ("below" if above else "above"):
        reason += ", as is the whole interval"
    return reason


def verdict(result: Interval, good: bool, is_trial: bool = True) -> str:
    """Word the verdict on the margin and its reason, judged from the limits. The text starts in lower case."""
    if not is_estimable(result) or UNDEFINED in result.notes:
        return f"{_conclusion(result, good, is_trial)}."
    claim, above = claim_tested(result, good, is_trial)
    side = _side_of_margin(result)
    margin = f"the margin of {_margin_text(result)}{unit_of(result)}"
    if above is not None:
        sentence = f"{_conclusion(result, good, is_trial)}: {_reason(result, above)}"
    elif side:
        sentence = f"the interval excludes {margin}, and lies {side} it"
    else:
        sentence = f"the interval includes {margin}"
    sentences = [f"{sentence}{_evidence(result)}.", *_remarks(result, good, is_trial)]
    if above is not None and not claim and not good and claim_tested(result, True, is_trial).name:
        sentences.append(f"If the outcome is wanted, {_conclusion(result, True, is_trial)}.")
    return " ".join(sentences)


def verdicts(results: Sequence[tuple[str, Interval]], good: bool, is_trial: bool) -> list[str]:
    """Word the verdicts on named results that share a margin, with one sentence for each distinct conclusion."""
    names = defaultdict(list)
    for name, result in results:
        names[_conclusion(result, good, is_trial)].append(name)
    lines = [f"For {joined(subjects)}, {conclusion}." for conclusion, subjects in names.items()]
    _, first = results[0]
    return [*lines, *_remarks(first, good, is_trial)]


def what_is_tested(result: Interval, has_margin: bool, is_adjusted: bool) -> list[str]:
    """Say what a table's p-values test, unless they are the usual two-sided ones for no effect."""
    if result.null is None or (not has_margin and result.alternative == "two-sided"):
        return []
    measure = result._measure
    value = _margin_text(result) + unit_of(result)
    subject = f"Each {'adjusted ' if is_adjusted else ''}{measure.title} is tested against"
    against = "no effect"
    if has_margin:
        against = f"a margin of {value}"
    if result.null != measure.null:
        against += ", not against no effect"
    if result.alternative == "two-sided":
        return [f"{subject} {against}. The tests are two-sided."]
    side = "above" if result.alternative == "greater" else "below"
    return [f"{subject} {against}. The tests are one-sided, for a value {side} {value}."]


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]
