"""This module finds the rows and columns of a typed table that hold totals, or the sizes of its groups."""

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
from .typed import TypedTable, lines_along

Labels = Sequence[Sequence[str]]
_PLAIN_TIME = re.compile(r"[0-9]+(?:\.[0-9]{1,2})?")


def is_size(label: str, others: Sequence[str], named: str | None) -> bool:
    """Say whether a label marks the group sizes, given the `others` beside it and any that the user `named`.

    The label N may also mean No, or be one of two lettered groups; and n beside N is the events.
    """
    if named is not None:
        return label == named or (key(label) == key(named) and named not in others)
    if key(label) == "n":
        beside_yes = any(key(other) in ("yes", "ja", "oui") for other in others) and "no" not in map(key, others)
        beside_a_letter = any(len(other) == 1 and key(other) not in ("n", "x", "r") for other in others)
        return not (beside_yes or (beside_a_letter and len(set(others)) == 2) or (label == "n" and "N" in others))
    is_sum = words.DENOMINATOR.fullmatch(words.phrase(key(label))) or words.is_total(key(label))
    return bool(is_sum) and "partial" not in map(key, others)


def _may_hold_sizes(block: TypedTable, axis: int, lines: Ints, named: str | None) -> bool:
    """Say whether the group sizes may be among the lines along an axis.

    The columns always may hold them. The rows may not if the columns do, or if each row is a whole table.
    """
    if axis == 1:
        return True
    inner = list(dict.fromkeys(block.inner_labels(1)))
    if len(inner) == 2 and any(is_size(text, inner, named) for text in inner):
        return False
    is_pair = len(set(block.inner_labels(0))) == 2 and (lines[0] != lines[1]).any()
    return bool(is_pair) or not block.has_crossed_columns


def _strengths(labels: Labels, named: str | None, may_hold_sizes: bool, heading: str) -> list[Label]:
    """Grade how strongly each label suggests a total. Beside a single count, a total is a denominator: data."""
    inner = [label[-1] for label in labels]
    is_pair = may_hold_sizes and len(set(inner) - {""}) == 2
    strengths = []
    titles = set.intersection(*(set(label[:-1]) for label in labels))  # what is over every line marks none
    for *outer, own in labels:
        found = [Label.classify(key(part), heading) for part in outer if part and part not in titles]
        if own and may_hold_sizes and is_size(own, inner, named):
            found.append(Label.PLAIN if is_pair or named else Label.TOTAL)
        elif own:
            found.append(Label.PLAIN if is_pair else Label.classify(key(own), heading))
        strengths.append(max(found, default=Label.BLANK))
    return strengths


def _search(lines: RowFigures, places: Sequence[int], strengths: Sequence[Label], unlabelled: bool) -> FoundTotals:
    """Find the totals among only the lines at some places."""
    found = find_sums(lines[np.array(places, int)], [strengths[i] for i in places], unlabelled)
    return found.renumbered(places)


def _data_places(found: FoundTotals, size: int) -> list[int]:
    """List the lines that are neither totals nor in doubt."""
    return [i for i in range(size) if i not in found.totals and i not in found.doubts]


def _sums_of_like_lines(lines: RowFigures, labels: Labels, strengths: Sequence[Label]) -> FoundTotals:
    """Find the totals among lines with the same inner label, as Total Ill is the sum of Men Ill and Women Ill."""
    found = FoundTotals()
    for word in dict.fromkeys(key(label[-1]) for label in labels if label[-1]):
        like = [i for i, label in enumerate(labels) if key(label[-1]) == word]
        if min(strengths[i] for i in like) < Label.TOTAL:
            found.add(_search(lines, like, strengths, unlabelled=True))
    # If another line under the same outer label is data, a sum is taken as chance, unless it is called a total.
    with_data = {labels[i][:-1] for i in _data_places(found, len(labels))}
    found.doubts = {
        i: why for i, why in found.doubts.items() if strengths[i] == Label.TOTAL or labels[i][:-1] not in with_data
    }
    return found


def _sums_along(lines: RowFigures, labels: Labels, strengths: Sequence[Label]) -> FoundTotals:
    """Find the totals among the rows or among the columns.

    If the labels are nested, lines with the same inner label are compared first, and then all that are left.
    """
    is_nested = all(len(set(part)) < len(part) for part in zip(*labels)) and len(labels[0]) > 1
    found = FoundTotals()
    remaining = list(strengths)
    if is_nested:
        found = _sums_of_like_lines(lines, labels, strengths)
        # An outer label that only suggests a total has now been tested, so only the inner label still counts.
        for i, label in enumerate(labels):
            if all(label) and strengths[i] < Label.TOTAL:
                remaining[i] = min(Label.classify(key(label[-1])), strengths[i])
    found.add(_search(lines, _data_places(found, len(labels)), remaining, unlabelled=not is_nested))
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
        is_half = labels[i][:-1] in unsure and Label.classify(key(labels[i][-1])) == Label.PLAIN
        says_total = any(map(words.is_only_total, key(" ".join(labels[i])).split()))
        if (strengths[i] == Label.HINT and not says_total) or (is_half and Label.HINT <= strengths[i] < Label.TOTAL):
            found.totals.remove(i)
            found.doubts[i] = ONLY_THE_SUM


def _partial_totals(block: TypedTable, strengths: Sequence[Label]) -> list[int]:
    """Find rows such as `Total (95% CI)` and `Total events`, which fill only some columns below the studies."""
    if not block.has_crossed_columns:
        return []
    names = [key(block.label(0, i)).rstrip(":") for i in range(len(strengths))]
    called = [i for i, name in enumerate(names) if strengths[i] == Label.TOTAL or name == "total events"]
    return [i for i in called if "" in block.cells[i]]


def _times_along(block: TypedTable, axis: int) -> Floats:
    """Read the times of each line, in just those places where every line has a plain number."""
    lines = block.along(axis)
    plain = [j for j in range(len(lines[0])) if all(_PLAIN_TIME.fullmatch(line[j]) for line in lines)]
    return np.array([[float(line[j]) for j in plain] for line in lines])


def without_totals(
    block: TypedTable, counts: Ints, axis: int, how: Reading, named: str | None, timed: bool = False
) -> tuple[TypedTable, Ints]:
    """Drop the totals along an axis. A note names each one, unless it is called a total and adds up as one.

    `named` is any label that the user gave for the group sizes. If the table is `timed`, the block's cells are the
    times that go with the counts, and must add up as well.
    """
    lines = lines_along(counts, axis)
    heading = ""
    if axis == 0 and block.headings:
        heading = key(block.headings[0])
    may_hold_sizes = not timed and _may_hold_sizes(block, axis, lines, named)
    strengths = _strengths(block.labels[axis], named, may_hold_sizes, heading)
    if axis == 0 and 0 < len(partial := _partial_totals(block, strengths)) < len(lines):
        rest = np.delete(counts, partial, axis)
        return without_totals(block.set_aside(axis, partial, "totals"), rest, axis, how, named, timed)
    complete = (lines >= 0).all(axis=0)
    lines = lines[:, complete] if complete.any() else lines.clip(0)  # an unknown count is -1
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
    dropped = found.resolve(how.totals, {place: block.name(axis, place) for place in found.doubts})
    block.set_aside(axis, [i for i in dropped if strengths[i] < Label.TOTAL or i in found.doubts], "totals")
    kept = [i for i in range(len(lines)) if i not in dropped]
    return block.keeping(axis, kept), np.take(counts, kept, axis)
