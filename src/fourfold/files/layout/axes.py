"""What the labels of a typed table stand for: totals, denominators, the outcome, the exposure and strata."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import polars as pl

from ...core.checks import Ints
from ...core.errors import FourfoldError, listing
from ...core.spelling import flag
from .. import words
from ..request import Columns, Reading, as_list
from ..sheet import Grid, Sheet, key
from . import typed
from .sums import NOT_THE_SUM, ONLY_THE_SUM, Label, Sums, find_sums
from .typed import Block

_SEVERAL_EXPOSURES = re.compile(
    r"(?:foods?|items?|exposures?|risk factors?|factors?|variables?|dish(?:es)?)(?: items?)?"
)
_COUNT_NOUNS = re.compile(r"(?:(?:no|number|n) (?:of )?)?(?:events?|deaths|responders|successes|infections|n|x|r)")


@dataclass
class Factor:
    """One way in which the counts are classified: a column of labels, or a row of the header."""

    axis: int
    levels: list[str]
    """For each row, or for each column."""
    titles: list[str]
    has_denominators: bool = False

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

    def says(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(words.phrase(key(text))) for text in (*self.levels, *self.titles))


def _is_size(label: str, others: Sequence[str], named: str | None) -> bool:
    """Whether a label is that of the groups' sizes, given the labels beside it and any that the user named as such."""
    if named is not None:
        return label == named or (key(label) == key(named) and named not in others)
    if key(label) == "n":
        beside_yes = any(key(other) in ("yes", "ja", "oui") for other in others) and "no" not in map(key, others)
        beside_a_letter = any(len(other) == 1 and key(other) not in ("n", "x", "r") for other in others)
        return not (beside_yes or (beside_a_letter and len(set(others)) == 2) or (label == "n" and "N" in others))
    is_sum = words.DENOMINATOR.fullmatch(words.phrase(key(label))) or words.is_total(key(label))
    return bool(is_sum) and "partial" not in map(key, others)


def _refuse_person_time(block: Block) -> Block:
    """Time beside counts of subjects is left out; time in their place needs rates."""
    for axis in (1, 0):
        inner = [label[-1] for label in block.labels[axis]]
        times = [i for i, label in enumerate(inner) if words.PERSON_TIME.fullmatch(words.phrase(key(label)))]
        rest = [i for i in range(len(inner)) if i not in times]
        if times and len({key(inner[i]) for i in rest}) < 2:
            raise FourfoldError(
                f"'{inner[times[0]]}' is time at risk, not a count of subjects, so this table gives rates and not "
                "risks. Use fourfold rates on it; or in Python, time= with that label."
            )
        if times:
            block.origin.notes.append(f"'{inner[times[0]]}' was not used; fourfold rates compares rates.")
            block = block.keeping(axis, rest)
    return block


def _strengths(labels: Sequence[Sequence[str]], named: str | None) -> list[Label]:
    """How much each label suggests a total. Beside a single count, a total is a denominator and so is data."""
    inner = [label[-1] for label in labels]
    is_pair = len(set(inner) - {""}) == 2
    strengths = []
    for *outer, own in labels:
        found = [Label.of(key(part)) for part in outer if part]
        if own and _is_size(own, inner, named):
            found.append(Label.PLAIN if is_pair or named else Label.TOTAL)
        elif own:
            found.append(Label.PLAIN if is_pair else Label.of(key(own)))
        strengths.append(max(found, default=Label.BLANK))
    return strengths


def _sums_along(lines: Ints, labels: Sequence[Sequence[str]], named: str | None) -> Sums:
    """Under an outer label such as Total, each inner one is the sum of its like; so those are compared first."""
    strengths, nested, found = _strengths(labels, named), len(labels[0]) > 1, Sums()

    def search(places: Sequence[int], unlabelled: bool) -> Sums:
        own = find_sums(lines[places], [strengths[i] for i in places], unlabelled)
        return Sums([places[i] for i in own.totals], {places[i]: why for i, why in own.doubts.items()})

    for word in dict.fromkeys(key(label[-1]) for label in labels if nested and label[-1]):
        like = [i for i, label in enumerate(labels) if key(label[-1]) == word]
        if min(strengths[i] for i in like) < Label.TOTAL:
            found.add(search(like, unlabelled=True))
    by_chance = {labels[i][:-1] for i in range(len(labels)) if i not in found.totals and i not in found.doubts}
    found.doubts = {i: why for i, why in found.doubts.items() if why == NOT_THE_SUM or labels[i][:-1] not in by_chance}
    found.add(search([i for i in range(len(labels)) if i not in found.totals and i not in found.doubts], not nested))
    real = {labels[i][:-1] for i in range(len(labels)) if i not in found.totals and i not in found.doubts}
    for i in list(found.totals):  # one row of All Saints is a sum by chance, if its other row is none
        if (
            nested
            and strengths[i] == Label.HINT
            and labels[i][:-1] in real
            and Label.of(key(labels[i][-1])) == Label.PLAIN
        ):
            found.totals.remove(i)
            found.doubts[i] = ONLY_THE_SUM
    return found


def without_totals(block: Block, counts: Ints, axis: int, how: Reading, named: str | None) -> tuple[Block, Ints]:
    lines = counts.T if axis else counts
    lines = lines[:, (lines >= 0).all(axis=0)]
    found = _sums_along(lines, block.labels[axis], named)
    for place, why in found.doubts.items():
        if why == NOT_THE_SUM and how.totals is None and len(lines) - len(found.totals) == 3:
            sums = np.delete(lines, [*found.totals, place], axis=0).sum(axis=0)
            at = int(np.argmax(sums != lines[place]))
            raise FourfoldError(
                f"{block.name(axis, place)} has {lines[place, at]:,} where the other cells add up to {sums[at]:,}. "
                "Mend it; or add --totals if it is a total that includes unknowns, or --no-totals if it is data."
            )
    dropped = found.settled(how.totals, {place: block.name(axis, place) for place in found.doubts})
    kept = [i for i in range(len(lines)) if i not in dropped]
    return block.keeping(axis, kept), np.take(counts, kept, axis)


def factors_along(block: Block, axis: int) -> list[Factor] | None:
    """The parts of an axis's labels that tell its lines apart, innermost first; None if they do not.

    The other parts are titles.
    """
    labels, titles = block.labels[axis], list(block.titles[axis])
    factors: list[Factor] = []

    def told_apart() -> bool:
        return len(set(zip(*(factor.levels for factor in factors)))) == len(labels) or len(labels) == 1

    for part in reversed(list(zip(*labels))):
        if len(set(part) - {""}) > 1 and not told_apart():
            factors.append(Factor(axis, list(part), []))
        else:
            (factors[-1].titles if factors else titles).extend(dict.fromkeys(filter(None, part)))
    for factor in factors[:1]:
        factor.titles += titles
    crossed = axis == 0 or len(factors) < 2 or math.prod(len(factor.keys) for factor in factors) == len(labels)
    return factors if told_apart() and crossed and not any("" in factor.levels for factor in factors) else None


def _events_and_sizes(block: Block, counts: Ints, factors: Sequence[Factor], request: Columns) -> Ints:
    """Where a factor is the events and the groups' sizes, turn the sizes into those without the event."""
    named = None if request.count is None else str(request.count)
    for factor in sorted(factors, key=lambda factor: -factor.axis):
        levels = list(dict.fromkeys(factor.levels))
        sizes = [level for level in levels if _is_size(level, levels, named)]
        if len(levels) != 2 or len(sizes) != 1 or key(sizes[0]) in map(key, as_list(request.noncase)):
            continue
        (events,), lines = set(levels) - set(sizes), (counts.T if factor.axis else counts).copy()
        have, whole = ([i for i, level in enumerate(factor.levels) if level == each] for each in (events, sizes[0]))
        if len(have) != len(whole):
            continue
        if (over := lines[have] > lines[whole]).any():
            raise FourfoldError(
                f"The table has {lines[have][over][0]:,} under '{events}' but only {lines[whole][over][0]:,} under "
                f"'{sizes[0]}'. Mend it; or if '{sizes[0]}' counts those without the outcome, add "
                f"{flag('--case', events)} {flag('--noncase', sizes[0])}"
            )
        lines[whole] -= lines[have]
        name = "events" if key(events) == "n" else events
        factor.levels = [name if level == events else f"not {name}" for level in factor.levels]
        factor.has_denominators = True
        block.origin.notes.append(f"'{sizes[0]}' was read as the size of each group, and '{events}' as part of it.")
        return lines.T if factor.axis else lines
    if named is not None:
        raise FourfoldError(f"--count {named} must be the label of the groups' sizes, beside one of events.")
    return counts


def evidence_for(factor: Factor, request: Columns) -> tuple[float, float]:
    """How strongly a factor is marked as the exposure, and as the outcome."""

    def named(*given: object) -> bool:
        tokens = {key(part) for each in given for item in as_list(each) for part in [item, *str(item).split(",")]}
        return not tokens.isdisjoint(factor.keys)

    exposure = factor.says(words.OF_EXPOSURES) or (
        len(factor.keys) > 2 and not words.BASELINES.isdisjoint(factor.keys) and "none" not in factor.keys
    )
    outcome = factor.says(words.OF_OUTCOMES)
    return (
        exposure + 4.0 * named(request.exposed, request.reference),
        outcome + 4.0 * named(request.case, request.noncase) + 0.9 * factor.has_denominators,
    )


def _roles(block: Block, factors: Sequence[Factor], request: Columns) -> tuple[Factor, Factor]:
    """The exposure and the outcome. Any other factors are strata."""
    evidence = {id(factor): evidence_for(factor, request) for factor in factors}

    def merit(exposure: Factor, outcome: Factor) -> float:
        score = evidence[id(exposure)][0] + evidence[id(outcome)][1]
        if len(factors) > 2:  # strata are seldom yes and no, and an outcome has two levels
            pairs = [
                len(f.keys) == 2 and all(words.meaning(word, f.keys) is not None for word in f.keys)
                for f in (exposure, outcome)
            ]
            score += 0.3 * sum(pairs) + 0.1 * (len(exposure.keys) == 2) + 0.1 * (len(outcome.keys) == 2)
        return round(score, 3)

    options = list(permutations(factors, 2))
    if request.transpose is not None and len({factor.axis for factor in factors}) == 2:
        options = [(x, y) for x, y in options if x.axis == request.transpose]
    best = [option for option in options if merit(*option) == max(merit(*each) for each in options)]
    if len(best) == 1:
        return best[0]
    if len(factors) == 2 and factors[0].axis != factors[1].axis:
        rows, columns = factors
        corner = words.phrase(key(block.corner))
        conflict = any(any(each) for each in evidence.values()) or words.OF_OUTCOMES.search(corner)
        if not conflict and (
            columns.is_plain or words.OF_EXPOSURES.search(corner) or len(rows.keys) > len(columns.keys)
        ):
            if not words.OF_EXPOSURES.search(corner) or columns.is_plain:
                block.origin.notes.append(
                    "The rows were taken as the exposure and the columns as the outcome; --transpose swaps that."
                )
            return rows, columns
        raise FourfoldError(
            f"The rows are {listing(rows.distinct, 4)} and the columns {listing(columns.distinct, 4)}, and it is not "
            "evident which is the exposure. Add --no-transpose if the rows are, or --transpose if the columns are; "
            "or name a level with --exposed or --case."
        )
    described = "; ".join(listing(factor.distinct, 4) for factor in factors)
    raise FourfoldError(
        f"The table is classified by {described}; and it is not evident which is the exposure and which the outcome. "
        "Name a level of each, with --exposed and --case."
    )


def _ask_about_sizes(counts: Ints, outcome: Factor, request: Columns) -> None:
    """Beside a count of events, a larger one with an unknown label may be the rest or the whole."""
    if outcome.has_denominators or len(outcome.keys) != 2 or request.noncase is not None:
        return
    lines = counts.T if outcome.axis else counts
    for events, other in permutations(outcome.distinct):
        unknown = words.meaning(key(other), outcome.keys) is None and not words.OF_OUTCOMES.search(
            words.phrase(key(other))
        )
        if unknown and (
            _COUNT_NOUNS.fullmatch(words.phrase(key(events)))
            or words.meaning(key(events), ())
            or words.OF_OUTCOMES.search(key(events))
        ):
            have, whole = (
                [i for i, level in enumerate(outcome.levels) if key(level) == key(each)] for each in (events, other)
            )
            if len(have) == len(whole) and (lines[have] <= lines[whole]).all():
                raise FourfoldError(
                    f"'{other}' may count all in each group, or only those not under '{events}'. Add "
                    f"{flag('--count', other)} for the first, or {flag('--case', events)} {flag('--noncase', other)} "
                    "for the second."
                )


def _check_strata(block: Block, counts: Ints, strata: Sequence[Factor], outcome: Factor) -> None:
    """An attack-rate table has the same shape as strata, but each of its rows holds the same people."""
    if len(strata) != 1 or strata[0].axis != 0 or outcome.axis != 1:
        return
    rows, cases = strata[0], [key(level) == outcome.keys[0] for level in outcome.levels]
    parts = [counts[[key(level) == word for level in rows.levels]] for word in rows.keys]
    same_people = len(parts) > 2 and len({(part.sum(), part[:, cases].sum()) for part in parts}) == 1
    titles = [words.phrase(key(title)) for title in (block.corner, *rows.titles)]
    if same_people or any(map(_SEVERAL_EXPOSURES.fullmatch, titles)):
        raise FourfoldError(
            f"The rows {listing(rows.distinct, 4)} seem to be several exposures of the same people, which cannot be "
            f"pooled as strata. Choose one with --lines 1:{block.lines[len(parts[0]) - 1]} or give the table one row "
            "of headings and use fourfold batch."
        )


def _check_percentages(block: Block, counts: Ints) -> None:
    said = any("%" in text or "percent" in key(text) for text in (block.corner, *block.titles[0], *block.titles[1]))
    sums = counts.sum(axis=0), counts.sum(axis=1), counts.sum(keepdims=True)
    if said and "n (%)" not in key(block.corner) and any((abs(each - 100) <= 1).all() for each in sums):
        raise FourfoldError("The table holds percentages. An interval needs the counts behind them.")


def _bases(counts: Ints, factors: Sequence[Factor]) -> list[int]:
    """Every sum of the counts over some of the factors."""
    frame = _long(counts, factors)
    subsets = [[str(i) for i in range(len(factors)) if mask >> i & 1] for mask in range(1, 2 ** len(factors))]
    return [
        int(counts.sum()),
        *(int(x) for by in subsets for x in frame.group_by(by).agg(pl.sum("subjects"))["subjects"]),
    ]


def _long(counts: Ints, factors: Sequence[Factor]) -> pl.DataFrame:
    places = np.indices(counts.shape).reshape(2, -1)
    columns = {str(i): [factor.levels[k] for k in places[factor.axis]] for i, factor in enumerate(factors)}
    return pl.DataFrame(columns | {"subjects": counts.ravel().astype(float)}).with_row_index("line", 1)


def as_records(source: Grid | Sheet, request: Columns, how: Reading) -> Sheet:
    """A sheet of counts whose columns are the exposure, the outcome and any strata."""
    block = typed.with_sizes_spelled_out(typed.without_derived(typed.locate(source)))
    block = _refuse_person_time(block)
    header = [block.corner, *(label[-1] for label in block.labels[1])]
    if len(block.cells) > 3 and all(key(cell) in ("0", "1", "") for line in block.cells for cell in line):
        raise typed.not_a_table([header])  # a line list
    counts = typed.read_counts(block, how)
    named = None if request.count is None else str(request.count)
    for axis in (0, 1):
        block, counts = without_totals(block, counts, axis, how, named)
    for row, column in np.argwhere(counts < 0):
        raise FourfoldError(
            f"{block.name(0, row)} has no count under '{block.labels[1][column][-1]}'. Write 0 for none."
        )
    _check_percentages(block, counts)
    down, across = factors_along(block, 0), factors_along(block, 1)
    if down is None or across is None or len(factors := [*down, *across]) < 2:
        raise typed.not_a_table([header])
    given, counts = counts, _events_and_sizes(block, counts, factors, request)
    typed.check_shares(block, given, _bases(counts, factors))
    if min(len(factor.keys) for factor in factors) > 2 and not any(
        map(any, (evidence_for(f, request) for f in factors))
    ):
        raise typed.not_a_table([header])
    exposure, outcome = _roles(block, factors, request)
    strata = [factor for factor in factors if factor is not exposure and factor is not outcome][::-1]
    if (
        len(outcome.keys) > 2
        and request.case is None
        and request.noncase is None
        and not outcome.says(words.OF_OUTCOMES)
        and not evidence_for(exposure, request)[0]
    ):
        raise typed.not_a_table([header])
    _ask_about_sizes(counts, outcome, request)
    _check_strata(block, counts, strata, outcome)
    names = [
        "the exposure",
        "the outcome",
        *(next(iter(f.titles), "") or (block.corner if f.axis == 0 else "") for f in strata),
    ]
    frame = _long(counts, [exposure, outcome, *strata]).with_columns(pl.col("line").cast(pl.Int64))
    sheet = Sheet(names, frame.lazy(), block.origin, len(frame))
    sheet.typed = True
    if exposure.axis == 0 and block.headings and not words.OF_OUTCOMES.search(key(block.headings[-1])):
        sheet.heading = block.corner and block.headings[-1] if exposure is down[0] else ""
    return sheet
