"""This module finds the factors that classify a typed table's counts, and picks the exposure and the outcome.

Each factor gets one score as the exposure and one as the outcome, by adding the weights below. Every ordered pair of
factors is then scored by the first's score as the exposure plus the second's as the outcome. The best pair wins, and
any other factors are strata. If pairs tie, the layout may decide; otherwise the user is asked. The weights are our own
and are not probabilities: they only say which evidence outranks which.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import NamedTuple

from ...core.errors import FourfoldError, listing
from ...settings.files import CASE, DISEASED, EXPOSED, POSITIVE, TRANSPOSE
from ...settings.spelling import Note
from .. import words
from ..request import ColumnRequest, as_list
from ..sheet import key
from .entries import is_figure
from .typed import TypedTable

_NAMED_BY_USER = 8.0
"""A setting names one of the factor's levels. This outranks all other evidence, which gives a pair at most 6.8."""
_CASE_CONTROL = 2.0
"""Cases and controls are the outcome in a table with group sizes, and what is counted in each group is an exposure.

This outranks a _KEYWORD and _HAS_DENOMINATORS together, which would make the thing counted the outcome.
"""
_KEYWORD = 1.0
"""A level or a title has a word for the role, such as Exposed or Died. This is the unit of the scale."""
_HAS_CONTROL = 1.0
"""Among strata, a contrast with a baseline such as Placebo marks the exposure as strongly as a keyword does."""
_HAS_DENOMINATORS = 0.9
"""Events out of group sizes are usually the outcome. The weight is just under 1, so that a keyword wins."""
_IS_CONTRAST = 0.3
"""Strata are seldom a yes and a no, so such a factor is likelier in either role. This outranks both weights of 0.1."""
_HAS_TWO_LEVELS = 0.1
"""Strata often have more than two levels, so having just two breaks a tie for either role."""
_STRAY_KEYWORD = 0.1
"""Among strata, a word for an outcome in any one level or title breaks a tie for the outcome."""
_NAMES_STUDIES = -2.0
"""The studies' names get this score in both roles, in place of any that their words earn, so that they stay strata."""

_MOST_PARTS = 4
"""At most this many parts of the labels are combined to tell rows or columns apart."""
_RESULT = re.compile(
    r"[+-]$|\b(?:positive|negative|pos|neg|present|absent|yes|no|not|non|with|without|result|status)\b"
)
_STANDARD = re.compile(
    r".*\b(?:(?:gold|reference) (?:standard|test|method))\b.*|gold|reference|truth|actual|d|"
    r"(?:true |target )?(?:diseased?|condition)|cases?|ill|sick|healthy"
)
_INDEX_TEST = re.compile(r".*\bindex test\b.*|(?:new |screening )?test|t|predicted")


@dataclass
class Factor:
    """A factor is one way in which the counts are classified: a column of labels, or a row of the header."""

    axis: int
    """The axis is 0 if the factor classifies the rows, and 1 if it classifies the columns."""
    levels: list[str]
    """There is one level for each row or column along the axis, so levels may repeat."""
    titles: list[str]
    """The titles are any texts that name the factor as a whole."""
    heading: str = ""
    """The heading is the text above the factor's column of labels."""
    has_denominators: bool = False
    """A factor has denominators if its levels were typed as events and group sizes."""
    names_studies: bool = False
    """A factor names studies if its column has a heading such as Study or Author."""

    @property
    def title(self) -> str:
        """Give the factor's heading, or else its first title, or else an empty text."""
        return self.heading or next(iter(self.titles), "")

    @property
    def distinct(self) -> list[str]:
        """List each level once, as it was typed."""
        return list({key(level): level for level in self.levels}.values())

    @property
    def keys(self) -> list[str]:
        """List the key of each level once."""
        return list(dict.fromkeys(map(key, self.levels)))

    @property
    def is_plain(self) -> bool:
        """Say whether the levels are a bare yes and no, which do not tell what they are about."""
        return len(self.keys) == 2 and all(map(words.is_plain, self.keys))

    @property
    def is_contrast(self) -> bool:
        """Say whether there are two levels, of which one is evidently a yes and the other a no."""
        return len(self.keys) == 2 and {words.meaning(word, self.keys) for word in self.keys} == {True, False}

    @property
    def is_cases_and_controls(self) -> bool:
        return sorted(word.rpartition(" ")[2].removesuffix("s") for word in self.keys) == ["case", "control"]

    def says(self, pattern: re.Pattern[str]) -> bool:
        """Say whether any level or title matches a pattern."""
        return any(pattern.search(words.phrase(key(text))) for text in (*self.levels, *self.titles))

    def says_throughout(self, pattern: re.Pattern[str]) -> bool:
        """Say whether the levels match together, as a drug and its placebo do and the names of studies do not."""
        if self.is_contrast:
            return self.says(pattern)
        return len(self.keys) == 2 and all(pattern.search(words.phrase(word)) for word in self.keys)


class RoleScores(NamedTuple):
    """The scores say how strongly a factor is marked as the exposure (or test) and as the outcome (or standard)."""

    exposure: float
    outcome: float


def _identifying_parts(parts: Sequence[Sequence[str]], studies: int | None) -> list[int] | None:
    """Choose the fewest parts of the labels that tell the rows or columns apart, innermost first, or give None.

    The part that names the `studies` is always among them, if it varies.
    """
    size = len(parts[0])
    usable = [i for i, part in enumerate(parts) if "" not in part and len(set(part)) > 1]

    def cost(chosen: Sequence[int]) -> tuple[int, int, int]:
        """Rank the most fully crossed parts first, then words before numbers, then a name before its details."""
        cells = math.prod(len(set(parts[i])) for i in chosen)
        numbers = sum(all(map(is_figure, parts[i])) for i in chosen)
        depth = sum(chosen)
        if size <= 2:  # two lines are more likely levels than studies, and levels are the innermost labels
            depth = -depth
        return cells, numbers, depth

    if size == 1:
        return []
    for count in range(1, _MOST_PARTS + 1):
        unique = [each for each in combinations(usable, count) if len(set(zip(*(parts[i] for i in each)))) == size]
        if allowed := [each for each in unique if studies in each or studies not in usable]:
            return list(reversed(min(allowed, key=cost)))
    return None


def factors_along(block: TypedTable, axis: int) -> list[Factor] | None:
    """Find the factors of the rows or of the columns, innermost first. Give None if the labels do not tell them apart.

    A part of the labels that is the same throughout is a title of the next factor within it, or else of the innermost.
    Several factors of the columns must be fully crossed.
    """
    parts = list(zip(*block.labels[axis]))
    studies = None
    headings = {}
    if axis == 0:
        studies = block.study_part
        headings = dict(enumerate(block.headings))
    if (chosen := _identifying_parts(parts, studies)) is None:
        return None
    if not chosen:
        return []
    factors = {i: Factor(axis, list(parts[i]), [], headings.get(i, ""), names_studies=i == studies) for i in chosen}
    innermost = chosen[0]
    for i, part in reversed(list(enumerate(parts))):
        if len(titles := set(part) - {""}) == 1:
            next_within = min((j for j in chosen if j > i), default=innermost)
            factors[next_within].titles.extend(titles)
    factors[innermost].titles += block.titles[axis]
    # The levels n and N have one key, but are two levels.
    sizes = [2 if set(factor.levels) == {"n", "N"} else len(factor.keys) for factor in factors.values()]
    is_crossed = math.prod(sizes) == len(parts[0])
    if axis == 1 and len(factors) > 1 and not is_crossed:
        return None
    return list(factors.values())


def named_levels(*given: object) -> set[str]:
    """Collect the keys of the levels that some of the user's settings name."""
    return {key(part) for each in given for item in as_list(each) for part in [item, *str(item).split(",")]}


def _scores_from_settings(factor: Factor, request: ColumnRequest) -> RoleScores:
    """Score a factor for each role in which the user has named one of its levels."""
    is_exposure = not named_levels(request.exposed, request.reference).isdisjoint(factor.keys)
    is_outcome = not named_levels(request.case, request.noncase).isdisjoint(factor.keys)
    return RoleScores(_NAMED_BY_USER * is_exposure, _NAMED_BY_USER * is_outcome)


def evidence_for(factor: Factor, request: ColumnRequest, among_strata: bool = False) -> RoleScores:
    """Score a factor as the exposure and as the outcome.

    `among_strata` says that some factor may be the names of studies, which can hold any word. A keyword then counts
    in full only if the levels match together, and the shape of the factor counts too.
    """
    says = factor.says_throughout if among_strata else factor.says
    has_baseline = not words.BASELINES.isdisjoint(factor.keys)
    is_several_arms = has_baseline and len(factor.keys) > 2 and "none" not in factor.keys
    exposure = _KEYWORD * (says(words.OF_EXPOSURES) or is_several_arms)
    outcome = _KEYWORD * says(words.OF_OUTCOMES) + _HAS_DENOMINATORS * factor.has_denominators
    if among_strata and factor.names_studies:
        exposure = outcome = _NAMES_STUDIES
    elif among_strata:
        shape = _HAS_TWO_LEVELS * (len(factor.keys) == 2) + _IS_CONTRAST * factor.is_contrast
        has_control = factor.is_contrast and has_baseline and not factor.is_cases_and_controls
        exposure += shape + _HAS_CONTROL * has_control
        outcome += shape + _STRAY_KEYWORD * factor.says(words.OF_OUTCOMES)
    named = _scores_from_settings(factor, request)
    return RoleScores(exposure + named.exposure, outcome + named.outcome)


def _evidence_of_a_test(factor: Factor, request: ColumnRequest) -> RoleScores:
    """Score a factor as the test and as the reference standard. The name of a disease marks neither."""
    names = [" ".join(_RESULT.sub("", words.phrase(key(text))).split()) for text in (*factor.levels, *factor.titles)]
    is_test = any(map(_INDEX_TEST.fullmatch, names))
    is_standard = any(map(_STANDARD.fullmatch, names))
    named = _scores_from_settings(factor, request)
    return RoleScores(_KEYWORD * is_test + named.exposure, _KEYWORD * is_standard + named.outcome)


def _by_position(block: TypedTable, rows: Factor, columns: Factor) -> bool:
    """Say whether the rows can be taken as the exposure when no label says so, and add a note if it is a guess."""
    corner = words.phrase(key(block.corner))
    corner_says = bool(words.OF_EXPOSURES.search(corner))
    if words.OF_OUTCOMES.search(corner) or not (columns.is_plain or corner_says or len(rows.keys) > len(columns.keys)):
        return False
    if not corner_says or columns.is_plain:
        block.origin.notes.append(
            Note(
                "The rows were taken as the exposure and the columns as the outcome.", f"{TRANSPOSE(True)} swaps that."
            )
        )
    return True


def _ask_which(factors: Sequence[Factor], request: ColumnRequest) -> FourfoldError:
    """Make the error that asks which factor has which role."""
    if len(factors) == 2 and factors[0].axis != factors[1].axis:
        rows, columns = (listing(factor.distinct, 4) for factor in factors)
        if request.is_diagnostic:
            return FourfoldError(
                f"The rows are {rows} and the columns {columns}, and no label says which is the reference standard. "
                f"Add {TRANSPOSE(False)} if the columns are the reference standard, or {TRANSPOSE(True)} if the rows "
                "are."
            )
        return FourfoldError(
            f"The rows are {rows} and the columns {columns}, and it is not evident which is the exposure. "
            f"Add {TRANSPOSE(False)} if the rows are, or {TRANSPOSE(True)} if the columns are."
        )
    described = "; ".join(listing(factor.distinct, 4) for factor in factors)
    if request.is_diagnostic:
        roles = "the test and which the reference standard"
        settings = f"{POSITIVE} and {DISEASED}"
    else:
        roles = "the exposure and which the outcome"
        settings = f"{EXPOSED} and {CASE}"
    return FourfoldError(
        f"The table is classified by {described}; and it is not evident which is {roles}. Name a level of each, with "
        f"{settings}."
    )


def roles_of(block: TypedTable, factors: Sequence[Factor], request: ColumnRequest) -> tuple[Factor, Factor]:
    """Pick the exposure and the outcome, or the test and its reference standard. Any other factors are strata."""
    if request.is_diagnostic:
        evidence = [_evidence_of_a_test(factor, request) for factor in factors]
    else:
        evidence = [evidence_for(factor, request, len(factors) > 2) for factor in factors]
    has_sizes = any(factor.has_denominators for factor in factors)

    def score(option: tuple[int, int]) -> float:
        exposure, outcome = option
        is_case_control = has_sizes and factors[outcome].is_cases_and_controls
        total = evidence[exposure].exposure + evidence[outcome].outcome + _CASE_CONTROL * is_case_control
        return round(total, 3)  # so that rounding error breaks no tie

    options = list(permutations(range(len(factors)), 2))
    is_two_way = len({factor.axis for factor in factors}) == 2
    if request.transpose is not None and is_two_way:
        options = [(x, y) for x, y in options if factors[x].axis == request.transpose]
    best = [option for option in options if score(option) == max(map(score, options))]
    if len(best) == 1:
        exposure, outcome = best[0]
        return factors[exposure], factors[outcome]
    is_unmarked = len(factors) == 2 and is_two_way and not request.is_diagnostic and not any(map(any, evidence))
    if is_unmarked and _by_position(block, *factors):
        return factors[0], factors[1]
    raise _ask_which(factors, request)
