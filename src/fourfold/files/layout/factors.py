"""The ways in which a typed table's counts are classified, and which of them are the exposure and the outcome."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

from ...core.errors import FourfoldError, listing
from ...settings.files import CASE, DISEASED, EXPOSED, POSITIVE, TRANSPOSE
from ...settings.spelling import Note
from .. import words
from ..request import Columns, as_list
from ..sheet import key
from .entries import is_figure
from .typed import TypedTable

_MOST_PARTS = 4  # of a label, that it can take to tell lines apart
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
    """One way in which the counts are classified: a column of labels, or a row of the header."""

    axis: int
    levels: list[str]
    """For each row, or for each column."""
    titles: list[str]
    heading: str = ""
    """The text above a column of labels."""
    has_denominators: bool = False
    names_studies: bool = False

    @property
    def distinct(self) -> list[str]:
        return list({key(level): level for level in self.levels}.values())

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(map(key, self.levels)))

    @property
    def is_plain(self) -> bool:
        """Just yes and no."""
        return len(self.keys) == 2 and all(map(words.is_plain, self.keys))

    @property
    def is_contrast(self) -> bool:
        """Whether it has two levels, of which one is evidently a yes and the other a no."""
        return len(self.keys) == 2 and {words.meaning(word, self.keys) for word in self.keys} == {True, False}

    @property
    def is_cases_and_controls(self) -> bool:
        return sorted(word.rpartition(" ")[2].removesuffix("s") for word in self.keys) == ["case", "control"]

    def says(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(words.phrase(key(text))) for text in (*self.levels, *self.titles))

    def says_throughout(self, pattern: re.Pattern[str]) -> bool:
        """Say whether the levels match together, as a drug and its placebo do and the names of studies do not."""
        said = [bool(pattern.search(words.phrase(word))) for word in self.keys]
        return self.says(pattern) if self.is_contrast else len(said) == 2 and all(said)


def _telling_parts(parts: Sequence[Sequence[str]], studies: int | None) -> list[int] | None:
    """The fewest parts of the labels that tell the lines apart, innermost first; None if there are none.

    The part that names the `studies` is always among them, if it varies.
    """
    size = len(parts[0])
    usable = [i for i, part in enumerate(parts) if "" not in part and len(set(part)) > 1]

    def cost(chosen: Sequence[int]) -> tuple[int, int, int]:
        """The most fully crossed come first, then words before numbers, then a study's name before its details."""
        cells = math.prod(len(set(parts[i])) for i in chosen)
        numbers = sum(all(map(is_figure, parts[i])) for i in chosen)
        return cells, numbers, sum(chosen) if size > 2 else -sum(chosen)

    if size == 1:
        return []
    for count in range(1, _MOST_PARTS + 1):
        telling = [each for each in combinations(usable, count) if len(set(zip(*(parts[i] for i in each)))) == size]
        if telling := [each for each in telling if studies in each or studies not in usable]:
            return list(min(telling, key=cost))[::-1]
    return None


def factors_along(block: TypedTable, axis: int) -> list[Factor] | None:
    """The parts of an axis's labels that tell its lines apart, innermost first; None if they do not.

    A part that is the same throughout is a title of the next factor within it, or else of the innermost.
    """
    parts = list(zip(*block.labels[axis]))
    if (chosen := _telling_parts(parts, None if axis else block.study_part)) is None:
        return None
    headings = dict(enumerate(block.headings if axis == 0 else ()))
    factors = {i: Factor(axis, list(parts[i]), [], headings.get(i, "")) for i in chosen}
    if axis == 0 and block.study_part in factors:
        factors[block.study_part].names_studies = True
    for i, part in reversed(list(enumerate(parts))):
        if chosen and len(titles := set(part) - {""}) == 1:
            factors[min((j for j in chosen if j > i), default=chosen[0])].titles.extend(titles)
    for i in chosen[:1]:
        factors[i].titles += block.titles[axis]
    sizes = [2 if set(factor.levels) == {"n", "N"} else len(factor.keys) for factor in factors.values()]
    is_crossed = math.prod(sizes) == len(parts[0])
    return list(factors.values()) if axis == 0 or len(factors) < 2 or is_crossed else None


def named_levels(*given: object) -> set[str]:
    """The keys of the levels that some of the user's settings name."""
    return {key(part) for each in given for item in as_list(each) for part in [item, *str(item).split(",")]}


def evidence_for(factor: Factor, request: Columns, among_strata: bool = False) -> tuple[float, float]:
    """How strongly a factor is marked as the exposure, and as the outcome.

    `among_strata` says that another factor may be the names of studies, which can hold any word.
    """
    says = factor.says_throughout if among_strata else factor.says
    has_baseline = len(factor.keys) > 2 and not words.BASELINES.isdisjoint(factor.keys)
    exposure = float(says(words.OF_EXPOSURES) or (has_baseline and "none" not in factor.keys))
    outcome = says(words.OF_OUTCOMES) + 0.9 * factor.has_denominators
    if among_strata:  # strata are seldom yes and no, and an outcome has two levels
        pair = 0.1 * (len(factor.keys) == 2) + 0.3 * factor.is_contrast
        has_control = factor.is_contrast and not words.BASELINES.isdisjoint(factor.keys)
        exposure += pair + (has_control and not factor.is_cases_and_controls)
        outcome += pair + 0.1 * factor.says(words.OF_OUTCOMES)
    if among_strata and factor.names_studies:
        exposure = outcome = -2
    if not named_levels(request.exposed, request.reference).isdisjoint(factor.keys):
        exposure += 8
    if not named_levels(request.case, request.noncase).isdisjoint(factor.keys):
        outcome += 8
    return exposure, outcome


def _evidence_of_a_test(factor: Factor, request: Columns) -> tuple[float, float]:
    """How strongly a factor is marked as the test, and as the reference standard. A disease's name marks neither."""
    names = [" ".join(_RESULT.sub("", words.phrase(key(text))).split()) for text in (*factor.levels, *factor.titles)]
    is_test = any(map(_INDEX_TEST.fullmatch, names))
    is_standard = any(map(_STANDARD.fullmatch, names))
    named_test = not named_levels(request.exposed, request.reference).isdisjoint(factor.keys)
    named_standard = not named_levels(request.case, request.noncase).isdisjoint(factor.keys)
    return is_test + 8.0 * named_test, is_standard + 8.0 * named_standard


def _by_position(block: TypedTable, rows: Factor, columns: Factor) -> bool:
    """Whether the rows can be taken as the exposure when no label says which is; if it takes a note, that is added."""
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


def _ask_which(factors: Sequence[Factor], request: Columns) -> FourfoldError:
    if len(factors) == 2 and factors[0].axis != factors[1].axis:
        rows, columns = (listing(factor.distinct, 4) for factor in factors)
        if request.of_a_test:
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
    roles, settings = "the exposure and which the outcome", f"{EXPOSED} and {CASE}"
    if request.of_a_test:
        roles, settings = "the test and which the reference standard", f"{POSITIVE} and {DISEASED}"
    return FourfoldError(
        f"The table is classified by {described}; and it is not evident which is {roles}. Name a level of each, with "
        f"{settings}."
    )


def roles_of(block: TypedTable, factors: Sequence[Factor], request: Columns) -> tuple[Factor, Factor]:
    """The exposure and the outcome, or the test and its reference standard. Any other factors are strata."""
    if request.of_a_test:
        evidence = [_evidence_of_a_test(factor, request) for factor in factors]
    else:
        evidence = [evidence_for(factor, request, len(factors) > 2) for factor in factors]
    has_sizes = any(factor.has_denominators for factor in factors)

    def merit(option: tuple[int, int]) -> float:
        exposure, outcome = option
        sampled = has_sizes and factors[outcome].is_cases_and_controls  # so what is counted in each is an exposure
        return round(evidence[exposure][0] + evidence[outcome][1] + 2 * sampled, 3)

    options = list(permutations(range(len(factors)), 2))
    is_two_way = len({factor.axis for factor in factors}) == 2
    if request.transpose is not None and is_two_way:
        options = [(x, y) for x, y in options if factors[x].axis == request.transpose]
    best = [option for option in options if merit(option) == max(map(merit, options))]
    if len(best) == 1:
        return factors[best[0][0]], factors[best[0][1]]
    is_open = len(factors) == 2 and is_two_way and not request.of_a_test and not any(map(any, evidence))
    if is_open and _by_position(block, *factors):
        return factors[0], factors[1]
    raise _ask_which(factors, request)
