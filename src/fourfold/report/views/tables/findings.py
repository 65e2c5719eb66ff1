"""The answer in a sentence: the effect, or the verdict on a margin."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from ....analyses.analysis import Analysis, Comparison
from ....core.results import Interval, figures_at
from ....core.rules import UNDEFINED
from ....kinds.tables.measures import CONTRASTS
from ... import rounding
from ...document import joined
from ...rounding import p_clause, share
from ..interval import is_estimable, own_p, p_name, rounded, stated, unit_of
from .names import counts_of, names_of

FOR_SCORE, FOR_PEARSON = 1, 5
"""The expected counts from which those tests reject at most 8% of the time at 5%: see tests/report/test_views.py."""


def is_sparse(part: Comparison, least: int) -> bool:
    """Whether an expected count is under `least`."""
    a, b, c, d = (getattr(part.table, cell) for cell in "abcd")
    return 0 < min(a + b, c + d) * min(a + c, b + d) < least * (a + b + c + d)


def rough_p(part: Comparison, result: Interval) -> list[str]:
    """The warning on the p-value beside a crude interval, which is Pearson's if the interval has no test."""
    least = FOR_PEARSON if result.p_value is None else FOR_SCORE
    if result._method.exact or not is_sparse(part, least):
        return []
    fisher = p_clause(part.tests["fisher"].p_value)
    return [
        f"An expected count is under {least}, so p is only a rough guide. For no difference, Fisher's exact {fisher}."
    ]


def _of(count: int, total: int, group: str) -> str:
    return f"{count:,} of {total:,} {group}" + (f" ({share(count / total, finer=True)})" if total else "")


def counts_clause(analysis: Analysis, part: Comparison) -> str:
    names, (first, second) = names_of(part), counts_of(part.table, analysis.design)
    if analysis.design == "case-control":
        groups, what = ("cases", "controls"), names.was_exposed
    else:
        groups, what = names.in_groups, names.had_outcome
    return f"{_of(first.count, first.total, groups[0])} {what}, against {_of(second.count, second.total, groups[1])}"


def effect_clause(analysis: Analysis, result: Interval, p: float | None) -> str:
    """With a margin, p is left to the verdict."""
    return f"{result._measure.title} {stated(result, p if analysis._margin is None else None)}"


def claim_tested(result: Interval, good: bool, is_trial: bool = True) -> tuple[str, bool | None]:
    """The name of what would be shown, if it has one, and whether that takes a value above the margin.

    Only a contrast between groups that could be the arms of a trial has non-inferiority and superiority.
    """
    margin, no_effect = result.null, result._measure.null
    assert margin is not None
    above = None if result.alternative == "two-sided" else result.alternative == "greater"
    if not is_trial or result.measure not in CONTRASTS:
        return "", above
    allows_a_loss = margin < no_effect if good else margin > no_effect
    if above is None:
        return ("Non-inferiority", good) if allows_a_loss else ("", None)
    if above != good:
        return "", above
    if allows_a_loss:
        return "Non-inferiority", above
    return "Superiority" if margin == no_effect else "Superiority by the margin", above


def could_be_trial(analysis: Analysis) -> bool:
    return analysis.design != "case-control"


def _margin_text(result: Interval) -> str:
    assert result.null is not None
    return rounding.given(result._measure, result.null)


def _side_of_margin(result: Interval) -> str:
    """`above` or `below` if the whole interval lies there; otherwise empty."""
    _, lower, upper = figures_at(result)
    assert result.null is not None
    if lower > result.null:
        return "above"
    return "below" if upper < result.null else ""


def _conclusion(result: Interval, good: bool, is_trial: bool) -> str:
    """The verdict without its reason."""
    title, side = result._measure.title, _side_of_margin(result)
    if not is_estimable(result):
        return f"nothing can be said of the margin, since the {title} is not estimable"
    if UNDEFINED in result.notes:
        return "this method cannot judge the margin, since it has no interval for these counts"
    claim, above = claim_tested(result, good, is_trial)
    if above is None:
        return f"the {title} is {side} the margin" if side else f"the {title} is not shown to differ from the margin"
    wanted = "above" if above else "below"
    if claim:
        return f"{claim.lower()} is {'shown' if side == wanted else 'not shown'}"
    return f"the {title} is {'' if side == wanted else 'not shown to be '}{wanted} the margin"


def _remarks(result: Interval, good: bool, is_trial: bool) -> list[str]:
    """Which side a trial's claim takes to be the better, or why the margin makes no such claim."""
    assert result.null is not None
    if claim_tested(result, good, is_trial)[0]:
        wanted, better = ("wanted", "higher") if good else ("unwanted", "lower")
        return [f"The outcome is taken as {wanted}, so {better} is better."]
    if good and is_trial and result.measure in CONTRASTS and result.null > result._measure.null:
        return ["This is not non-inferiority: for a wanted outcome, that margin lies below no effect."]
    return []


def _evidence(result: Interval) -> str:
    if (p := own_p(result)) is not None:
        return f" ({p_clause(p, 'two-sided p' if result.alternative == 'two-sided' else p_name(result))})"
    if result.prob_above_null is not None:
        return f" ({p_clause(float(result.prob_above_null), 'probability above the margin')})"
    return ""


def _reason(result: Interval, above: bool) -> str:
    """Where the limit that decides lies."""
    (_, lower, upper), shown = figures_at(result), rounded(result)
    assert result.null is not None
    name, limit, text = ("lower", lower, shown.lower) if above else ("upper", upper, shown.upper)
    where = "above" if limit > result.null else "below"
    if math.isclose(limit, result.null):
        where = "at"
    reason = f"the {name} limit, {text}{unit_of(result)}, is {where} the margin of {_margin_text(result)}"
    if _side_of_margin(result) == ("below" if above else "above"):
        reason += ", as is the whole interval"
    return reason


def verdict(result: Interval, good: bool, is_trial: bool = True) -> str:
    """On the margin, from the limits, with the side that it is about. It starts in lower case."""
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
    if above is not None and not claim and not good and claim_tested(result, True, is_trial)[0]:
        sentences.append(f"If the outcome is wanted, {_conclusion(result, True, is_trial)}.")
    return " ".join(sentences)


def verdicts(results: Sequence[tuple[str, Interval]], good: bool, is_trial: bool) -> list[str]:
    """For named results that share a margin: a sentence for each conclusion, with those of which it is true."""
    names = defaultdict(list)
    for name, result in results:
        names[_conclusion(result, good, is_trial)].append(name)
    lines = [f"For {joined(own)}, {conclusion}." for conclusion, own in names.items()]
    return [*lines, *_remarks(results[0][1], good, is_trial)]


def what_is_tested(result: Interval, has_margin: bool, is_adjusted: bool) -> list[str]:
    """What to say above a table whose p-values are not the usual two-sided ones for no effect."""
    if result.null is None or (not has_margin and result.alternative == "two-sided"):
        return []
    measure = result._measure
    value = _margin_text(result) + unit_of(result)
    subject = f"Each {'adjusted ' if is_adjusted else ''}{measure.title} is tested against"
    against = f"a margin of {value}" if has_margin else "no effect"
    if result.null != measure.null:
        against += ", not against no effect"
    if result.alternative == "two-sided":
        return [f"{subject} {against}. The tests are two-sided."]
    side = "above" if result.alternative == "greater" else "below"
    return [f"{subject} {against}. The tests are one-sided, for a value {side} {value}."]


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]
