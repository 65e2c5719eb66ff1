"""The rows and columns of a typed table that hold totals, or the sizes of its groups."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.checks import Floats, Ints
from ...core.errors import FourfoldError
from ...settings.files import TOTALS
from .. import words
from ..request import Reading
from ..sheet import key
from .sums import NOT_THE_SUM, ONLY_THE_SUM, FoundTotals, Label, RowFigures, find_sums
from .typed import TypedTable

Labels = Sequence[Sequence[str]]
_PLAIN_TIME = re.compile(r"[0-9]+(?:\.[0-9]{1,2})?")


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


def _may_hold_sizes(block: TypedTable, axis: int, lines: Ints, named: str | None) -> bool:
    """The columns always may. The rows may not if the columns do, or if each row is a whole table."""
    inner = list(dict.fromkeys(label[-1] for label in block.labels[1]))
    if axis == 1:
        return True
    if len(inner) == 2 and any(is_size(text, inner, named) for text in inner):
        return False
    is_pair = len({label[-1] for label in block.labels[0]}) == 2 and (lines[0] != lines[1]).any()
    return bool(is_pair) or not block.has_crossed_columns


def _strengths(labels: Labels, named: str | None, may_hold_sizes: bool, heading: str) -> list[Label]:
    """How much each label suggests a total. Beside a single count, a total is a denominator and so is data."""
    inner = [label[-1] for label in labels]
    is_pair = may_hold_sizes and len(set(inner) - {""}) == 2
    strengths = []
    titles = set.intersection(*(set(label[:-1]) for label in labels))  # what is over every line marks none
    for *outer, own in labels:
        found = [Label.of(key(part), heading) for part in outer if part and part not in titles]
        if own and may_hold_sizes and is_size(own, inner, named):
            found.append(Label.PLAIN if is_pair or named else Label.TOTAL)
        elif own:
            found.append(Label.PLAIN if is_pair else Label.of(key(own), heading))
        strengths.append(max(found, default=Label.BLANK))
    return strengths


def _sums_along(lines: RowFigures, labels: Labels, strengths: Sequence[Label]) -> FoundTotals:
    """Under an outer label such as Total, each inner one is the sum of its like; so those are compared first."""
    found = FoundTotals()
    is_nested = all(len(set(part)) < len(part) for part in zip(*labels)) and len(labels[0]) > 1

    def search(places: Sequence[int], strengths: Sequence[Label], unlabelled: bool) -> FoundTotals:
        own = find_sums(lines[np.array(places, int)], [strengths[i] for i in places], unlabelled)
        return FoundTotals([places[i] for i in own.totals], {places[i]: why for i, why in own.doubts.items()})

    def data() -> list[int]:
        return [i for i in range(len(labels)) if i not in found.totals and i not in found.doubts]

    for word in dict.fromkeys(key(label[-1]) for label in labels if is_nested and label[-1]):
        like = [i for i, label in enumerate(labels) if key(label[-1]) == word]
        if min(strengths[i] for i in like) < Label.TOTAL:
            found.add(search(like, strengths, unlabelled=True))
    by_chance = {labels[i][:-1] for i in data()}
    found.doubts = {
        i: why for i, why in found.doubts.items() if strengths[i] == Label.TOTAL or labels[i][:-1] not in by_chance
    }
    # A line whose outer label only suggests a total has been compared with its like, and that settles it.
    inner = [
        Label.of(key(label[-1])) if is_nested and all(label) and strength < Label.TOTAL else strength
        for label, strength in zip(labels, strengths)
    ]
    found.add(search(data(), list(map(min, inner, strengths)), not is_nested))
    unsure = {label[:-1] for i, label in enumerate(labels) if is_nested and i not in found.totals}
    _doubt_names(found, labels, strengths, unsure)
    if len(lines) == 2 and max(strengths) == Label.WHOLE and (lines.values[0] == lines.values[1]).all():
        found.doubts.setdefault(strengths.index(Label.WHOLE), ONLY_THE_SUM)  # one study, and then Overall
    return found


def _doubt_names(found: FoundTotals, labels: Labels, strengths: Sequence[Label], unsure: set[Sequence[str]]) -> None:
    """Ask about a sum whose label may be a name: Overall Health, or one row of ALL if its other row is no sum.

    `unsure` are the outer labels of the lines that are not evidently totals.
    """
    for i in list(found.totals):
        is_half = labels[i][:-1] in unsure and Label.of(key(labels[i][-1])) == Label.PLAIN
        says_total = any(map(words.is_only_total, key(" ".join(labels[i])).split()))
        if (strengths[i] == Label.HINT and not says_total) or (is_half and Label.HINT <= strengths[i] < Label.TOTAL):
            found.totals.remove(i)
            found.doubts[i] = ONLY_THE_SUM


def _partial_totals(block: TypedTable, strengths: Sequence[Label]) -> list[int]:
    """Rows such as `Total (95% CI)` and `Total events`, which each fill some columns under a list of studies."""
    if not block.has_crossed_columns:
        return []
    names = [key(block.label(0, i)).rstrip(":") for i in range(len(strengths))]
    called = [i for i, name in enumerate(names) if strengths[i] == Label.TOTAL or name == "total events"]
    return [i for i in called if "" in block.cells[i]]


def _times_along(block: TypedTable, axis: int) -> Floats:
    """The times of each line, in just those places where every line has a plain number."""
    lines = block.along(axis)
    plain = [j for j in range(len(lines[0])) if all(_PLAIN_TIME.fullmatch(line[j]) for line in lines)]
    return np.array([[float(line[j]) for j in plain] for line in lines])


def without_totals(
    block: TypedTable, counts: Ints, axis: int, how: Reading, named: str | None, timed: bool = False
) -> tuple[TypedTable, Ints]:
    """Less the totals along an axis. A note names each one, unless it is called a total and adds up as one.

    If the table is `timed`, the block's cells are the times that go with the counts, and must add up as well.
    """
    lines = counts.T if axis else counts
    heading = "" if axis or not block.headings else key(block.headings[0])
    strengths = _strengths(block.labels[axis], named, not timed and _may_hold_sizes(block, axis, lines, named), heading)
    if axis == 0 and 0 < len(partial := _partial_totals(block, strengths)) < len(lines):
        rest = np.delete(counts, partial, axis)
        return without_totals(block.set_aside(axis, partial, "totals"), rest, axis, how, named, timed)
    complete = (lines >= 0).all(axis=0)
    lines = lines[:, complete] if complete.any() else lines.clip(0)
    values = np.hstack([lines, _times_along(block, axis)]) if timed else lines.astype(float)
    found = _sums_along(RowFigures(values, lines.shape[1]), block.labels[axis], strengths)
    for place, why in found.doubts.items():
        if why == NOT_THE_SUM and how.totals is None and len(lines) - len(found.totals) == 3 and not timed:
            sums = np.delete(lines, [*found.totals, place], axis=0).sum(axis=0)
            at = int(np.argmax(sums != lines[place]))
            raise FourfoldError(
                f"{block.name(axis, place)} has {lines[place, at]:,} where the other cells add up to {sums[at]:,}. "
                f"Mend it; or add {TOTALS(True)} if it is a total that includes unknowns, or {TOTALS(False)} if it is "
                "data."
            )
    dropped = found.settled(how.totals, {place: block.name(axis, place) for place in found.doubts})
    block.set_aside(axis, [i for i in dropped if strengths[i] < Label.TOTAL or i in found.doubts], "totals")
    kept = [i for i in range(len(lines)) if i not in dropped]
    return block.keeping(axis, kept), np.take(counts, kept, axis)
