"""The answer in a sentence: the effect, or the verdict on a margin."""

from __future__ import annotations

import math

from ....analyses.analysis import Analysis, Comparison, asked_of
from ....core.results import Interval, figures_at, workings
from ....kinds.strata.summary import Strata
from ... import rounding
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
    if workings(result).method.exact or not is_sparse(part, least):
        return []
    fisher = p_clause(part.tests["fisher"].p_value)
    return [
        f"An expected count is under {least}, so p is only a rough guide. For no difference, Fisher's exact {fisher}."
    ]


def adjusted_p(strata: Strata, result: Interval) -> float | None:
    """That of the interval; or, where an estimate of 0 or infinity leaves it none, the test of association's."""
    usual = result.alternative == "two-sided" and result.null == workings(result).measure.null
    if own_p(result) is None and usual and result.kind == "confidence" and strata.association:
        return strata.association.p_value
    return own_p(result)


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
    return f"{workings(result).measure.title} {stated(result, p if asked_of(analysis).margin is None else None)}"


def claim_tested(result: Interval, good: bool) -> tuple[str, bool | None]:
    """The name of what would be shown, if it has one, and whether that takes a value above the margin."""
    margin, no_effect = result.null, workings(result).measure.null
    assert margin is not None
    if result.measure == "rate":  # one group is no trial
        return "", None if result.alternative == "two-sided" else result.alternative == "greater"
    allows_a_loss = margin < no_effect if good else margin > no_effect
    if result.alternative == "two-sided":
        return ("Non-inferiority", good) if allows_a_loss else ("", None)
    above = result.alternative == "greater"
    if above != good:
        return "", above
    if allows_a_loss:
        return "Non-inferiority", above
    return "Superiority" if margin == no_effect else "Superiority by the margin", above


def verdict(result: Interval, good: bool) -> str:
    """On the margin, from the limits. It starts in lower case."""
    measure, margin = workings(result).measure, result.null
    assert margin is not None
    if not is_estimable(result):
        return f"nothing can be said of the margin, since the {measure.title} is not estimable."
    (claim, above), (_, lower, upper), shown = claim_tested(result, good), figures_at(result), rounded(result)
    value, evidence = rounding.given(measure, margin), ""
    if (p := own_p(result)) is not None:
        evidence = f" ({p_clause(p, 'two-sided p' if result.alternative == 'two-sided' else p_name(result))})"
    elif result.prob_above_null is not None:
        evidence = f" ({p_clause(float(result.prob_above_null), 'probability above the margin')})"
    slip = ""
    if good and not claim and margin > measure.null:
        slip = " This is not non-inferiority: for a wanted outcome, that margin lies below no effect."
    if above is None:
        holds = "includes" if lower <= margin <= upper else "excludes"
        return f"the interval {holds} the margin of {value}{unit_of(result)}{evidence}.{slip}"
    side, limit, text = ("lower", lower, shown.lower) if above else ("upper", upper, shown.upper)
    is_shown = limit > margin if above else limit < margin
    where = "above" if limit > margin else "below"
    reason = f"the {side} limit, {text}{unit_of(result)}, is {'at' if math.isclose(limit, margin) else where} "
    reason += f"the margin of {value}"
    if upper < margin if above else lower > margin:
        reason += ", as is the whole interval"
    name = claim.lower() or f"a value {'above' if above else 'below'} the margin"
    sentence = f"{name} is {'shown' if is_shown else 'not shown'}: {reason}{evidence}.{slip}"
    if not claim and not good and (if_wanted := claim_tested(result, good=True)[0]):
        sentence += f" If the outcome is wanted, {if_wanted.lower()} is {'shown' if is_shown else 'not shown'}."
    return sentence


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]
