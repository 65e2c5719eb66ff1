"""The rows and columns of a typed table that hold totals, or the sizes of its groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.checks import Ints
from ...core.errors import FourfoldError
from .. import words
from ..request import Reading
from ..sheet import key
from .sums import NOT_THE_SUM, ONLY_THE_SUM, Label, Sums, find_sums
from .typed import Block

Labels = Sequence[Sequence[str]]


def is_size(label: str, others: Sequence[str], named: str | None) -> bool:
    """Whether a label is that of the groups' sizes, given the labels beside it and any that the user named as such."""
    if named is not None:
        return label == named or (key(label) == key(named) and named not in others)
    if key(label) == "n":
        beside_yes = any(key(other) in ("yes", "ja", "oui") for other in others) and "no" not in map(key, others)
        beside_a_letter = any(len(other) == 1 and key(other) not in ("n", "x", "r") for other in others)
        return not (beside_yes or (beside_a_letter and len(set(others)) == 2) or (label == "n" and "N" in others))
    is_sum = words.DENOMINATOR.fullmatch(words.phrase(key(label))) or words.is_total(key(label))
    return bool(is_sum) and "partial" not in map(key, others)


def _may_hold_sizes(block: Block, axis: int, lines: Ints, named: str | None) -> bool:
    """The columns always may. The rows may not if the columns do, or if each row is a whole table."""
    inner = list(dict.fromkeys(label[-1] for label in block.labels[1]))
    if axis == 1:
        return True
    if len(inner) == 2 and any(is_size(text, inner, named) for text in inner):
        return False
    is_pair = len({label[-1] for label in block.labels[0]}) == 2 and (lines[0] != lines[1]).any()
    return bool(is_pair) or not block.has_crossed_columns


def _strengths(labels: Labels, named: str | None, may_hold_sizes: bool) -> list[Label]:
    """How much each label suggests a total. Beside a single count, a total is a denominator and so is data."""
    inner = [label[-1] for label in labels]
    is_pair = may_hold_sizes and len(set(inner) - {""}) == 2
    strengths = []
    for *outer, own in labels:
        found = [Label.of(key(part)) for part in outer if part]
        if own and may_hold_sizes and is_size(own, inner, named):
            found.append(Label.PLAIN if is_pair or named else Label.TOTAL)
        elif own:
            found.append(Label.PLAIN if is_pair else Label.of(key(own)))
        strengths.append(max(found, default=Label.BLANK))
    return strengths


def _sums_along(lines: Ints, labels: Labels, strengths: Sequence[Label]) -> Sums:
    """Under an outer label such as Total, each inner one is the sum of its like; so those are compared first."""
    found = Sums()
    is_nested = all(len(set(part)) < len(part) for part in zip(*labels)) and len(labels[0]) > 1

    def search(places: Sequence[int], unlabelled: bool) -> Sums:
        own = find_sums(lines[places], [strengths[i] for i in places], unlabelled)
        return Sums([places[i] for i in own.totals], {places[i]: why for i, why in own.doubts.items()})

    def data() -> list[int]:
        return [i for i in range(len(labels)) if i not in found.totals and i not in found.doubts]

    for word in dict.fromkeys(key(label[-1]) for label in labels if is_nested and label[-1]):
        like = [i for i, label in enumerate(labels) if key(label[-1]) == word]
        if min(strengths[i] for i in like) < Label.TOTAL:
            found.add(search(like, unlabelled=True))
    by_chance = {labels[i][:-1] for i in data()}
    found.doubts = {i: why for i, why in found.doubts.items() if why == NOT_THE_SUM or labels[i][:-1] not in by_chance}
    found.add(search(data(), not is_nested))
    if is_nested:
        _doubt_halves(found, labels, strengths, {labels[i][:-1] for i in data()})
    return found


def _doubt_halves(found: Sums, labels: Labels, strengths: Sequence[Label], real: set[Sequence[str]]) -> None:
    """One row of All Saints may be a sum by chance, if its other row is none. `real` are the outer labels of data."""
    for i in list(found.totals):
        if strengths[i] == Label.HINT and labels[i][:-1] in real and Label.of(key(labels[i][-1])) == Label.PLAIN:
            found.totals.remove(i)
            found.doubts[i] = ONLY_THE_SUM


def _partial_totals(block: Block, strengths: Sequence[Label]) -> list[int]:
    """Rows such as `Total (95% CI)` and `Total events`, which each fill some columns under a list of studies."""
    if not block.has_crossed_columns:
        return []
    return [i for i, cells in enumerate(block.cells) if strengths[i] >= Label.HINT and "" in cells]


def without_totals(block: Block, counts: Ints, axis: int, how: Reading, named: str | None) -> tuple[Block, Ints]:
    """Less the totals along an axis. A note names each one, unless it is called a total and adds up as one."""
    lines = counts.T if axis else counts
    strengths = _strengths(block.labels[axis], named, _may_hold_sizes(block, axis, lines, named))
    if axis == 0 and 0 < len(partial := _partial_totals(block, strengths)) < len(lines):
        rest = np.delete(counts, partial, axis)
        return without_totals(block.set_aside(axis, partial, "totals"), rest, axis, how, named)
    complete = (lines >= 0).all(axis=0)
    lines = lines[:, complete] if complete.any() else lines.clip(0)
    found = _sums_along(lines, block.labels[axis], strengths)
    for place, why in found.doubts.items():
        if why == NOT_THE_SUM and how.totals is None and len(lines) - len(found.totals) == 3:
            sums = np.delete(lines, [*found.totals, place], axis=0).sum(axis=0)
            at = int(np.argmax(sums != lines[place]))
            raise FourfoldError(
                f"{block.name(axis, place)} has {lines[place, at]:,} where the other cells add up to {sums[at]:,}. "
                "Mend it; or add --totals if it is a total that includes unknowns, or --no-totals if it is data."
            )
    dropped = found.settled(how.totals, {place: block.name(axis, place) for place in found.doubts})
    block.set_aside(axis, [i for i in dropped if strengths[i] < Label.TOTAL or i in found.doubts], "totals")
    kept = [i for i in range(len(lines)) if i not in dropped]
    return block.keeping(axis, kept), np.take(counts, kept, axis)
