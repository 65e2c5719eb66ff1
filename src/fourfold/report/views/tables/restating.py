"""Find columns that look like part of the outcome, as a symptom is, and not like a cause of it.

Counts alone cannot tell a symptom from a cause that is nearly necessary and sufficient. So the rules on counts ask for
far more than a vehicle usually shows. At Oswego, 80% of those who ate the ice cream fell ill, and 93% of cases ate it.
"""

from __future__ import annotations

import re

from ....analyses.analysis import Analysis, Comparison
from ....analyses.rates import RateAnalysis
from ....kinds.rates.rates import Rates

_CLOSE = 0.95  # the agreement with the outcome that sets a column apart in a cohort
_NEARLY_ALL = 0.98
_LEAST_AGREEING = 20  # subjects in each of the two cells where the column and the outcome agree
_LEAST_CASES = 30
_MOST_RISK_WITHOUT = 0.8  # if the unexposed are nearly all cases too, the column tells nothing
_MOST_TIME = 0.25  # the exposed share of person-time

# The whole name must be a symptom, since "contact with vomit" and "bloody mary" are exposures.
_SYMPTOM = re.compile(
    r"(?:(?:had|has|any|bloody|watery|sym|symptom|sx) ?)?"
    r"(?:(?:gi|gastro\w*|respiratory)? ?symptom(?:s|atic)?|diarrh?o?ea|vomit(?:ing|ed)?|nausea|fever|chills|headache|"
    r"(?:(?:abdo\w*|stomach|joint|muscle) ?)?(?:pains?|cramps?|aches?)|abdo|bloody(?: ?stools?)?|myalgia|jaundice|rash)"
)

_AGREES = "the same as the outcome in nearly everyone"
_OPPOSES = "the opposite of the outcome in nearly everyone"
_ONLY_WITH = "almost never found without the outcome"
_HAS_THE_EVENTS = "found with nearly every event"
_NAMED = "named like a symptom"


def _agree(a: int, b: int, c: int, d: int, least_share: float) -> bool:
    """Say whether a column's sensitivity, specificity and predictive values for the outcome all reach a share.

    The four are a / (a + c), d / (b + d), a / (a + b) and d / (c + d). The least of them is min(a, d) / (min(a, d) +
    max(b, c)), which is compared here without dividing.
    """
    fewer = min(a, d)
    return fewer >= _LEAST_AGREEING and fewer >= least_share * (fewer + max(b, c))


def _reason_for_rates(rates: Rates, is_symptom: bool) -> str:
    events = rates.x1 + rates.x2
    if is_symptom and rates.x1 > rates.x2 and rates.x1 * rates.t2 > rates.x2 * rates.t1:
        return _NAMED
    has_the_events = events >= _LEAST_CASES and rates.x1 >= _NEARLY_ALL * events
    if has_the_events and rates.t1 <= _MOST_TIME * (rates.t1 + rates.t2):
        return _HAS_THE_EVENTS
    return ""


def why_set_apart(analysis: Analysis, comparison: Comparison) -> str:
    """Give the reason to think that a column restates the outcome, or "" if there is none."""
    is_symptom = bool(_SYMPTOM.fullmatch(re.sub(r"[\W_]+", " ", comparison.source.exposure.casefold()).strip()))
    is_good = analysis._is_outcome_good
    if isinstance(analysis, RateAnalysis):
        if is_good:
            return ""
        return _reason_for_rates(comparison.table, is_symptom)
    a, b, c, d = (getattr(comparison.table, cell) for cell in "abcd")
    # Controls are a sample, so even a true vehicle may have none of them exposed.
    has_controls = analysis.design == "case-control"
    least_share = _NEARLY_ALL if has_controls else _CLOSE
    if _agree(a, b, c, d, least_share):
        return _AGREES
    if _agree(b, a, d, c, least_share):
        return _OPPOSES
    if is_good:  # a treatment that cures everyone is no symptom
        if is_symptom and b > a:
            return _NAMED
        return ""
    if is_symptom and a > b:
        return _NAMED
    nearly_all_are_cases = a >= _LEAST_CASES and a >= _NEARLY_ALL * (a + b)
    if nearly_all_are_cases and not has_controls and c < _MOST_RISK_WITHOUT * (c + d):
        return _ONLY_WITH
    return ""
