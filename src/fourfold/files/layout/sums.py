"""Totals among rows of counts.

A row is a total only if its arithmetic and its whole label both say so. If only one of them does, the row is a doubt
for the user to settle. A sum that chance could well have produced is not evidence, and leaves the row as data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ...core.checks import Floats, Ints, Mask
from ...core.errors import FourfoldError, listing
from ...settings.files import TOTALS
from .. import words

NOT_THE_SUM = "is called a total but is not the sum of the others"
ONLY_THE_SUM = "equals the sum of other rows"

# The two limits on chance were chosen so that under 0.2% of clean files are questioned: see tests/clean_files.py.
_CHANCE_OF_ALL = 0.02
"""The most chance at which the sum of just two other rows, and no more, is evidence."""
_CHANCE_OF_A_RUN = 0.003
"""The most chance, over a whole file, at which the sum of some neighbouring rows is evidence."""
_LONGEST_RUN = 60
_MOST_SEARCHED = 2 * 10**6  # rows times labelled rows


class Label(IntEnum):
    """How much a row's label suggests a total."""

    PLAIN = 0
    BLANK = 1
    HINT = 2
    """Part of the label does, as in `North total` or `All Saints`."""
    WHOLE = 3
    """The whole label does, but is also a name in its own right, as `Both` or `ALL` is."""
    TOTAL = 4

    @classmethod
    def of(cls, word: str, heading: str = "") -> Label:
        """Classify a label's key. Under the heading `site`, the label `all sites` is as good as `all`."""
        if words.is_only_total(word):
            return cls.TOTAL
        if words.names_the_whole(word, heading):
            return cls.WHOLE
        if words.hints_at_total(word):
            return cls.HINT
        return cls.PLAIN if word else cls.BLANK


@dataclass
class FoundTotals:
    """The rows that are surely totals, and those that may be, each with the reason for doubt."""

    totals: list[int] = field(default_factory=list)
    doubts: dict[int, str] = field(default_factory=dict)

    def add(self, other: FoundTotals) -> None:
        self.totals = sorted({*self.totals, *other.totals})
        self.doubts = {row: why for row, why in (self.doubts | other.doubts).items() if row not in self.totals}

    def at(self, places: Sequence[int] | Ints) -> FoundTotals:
        """Renumber the rows, which were some of a longer list."""
        return FoundTotals(
            [int(places[row]) for row in self.totals], {int(places[r]): w for r, w in self.doubts.items()}
        )

    def settled(self, answer: bool | None, names: Sequence[str] | dict[int, str]) -> list[int]:
        """List the totals, given the user's answer. It is about the doubtful rows or, if there are none, about all."""
        if not self.doubts:
            return [] if answer is False else self.totals
        if answer is not None:
            return sorted([*self.totals, *(self.doubts if answer else ())])
        first, *others = sorted(self.doubts)
        problem = f"{names[first]} {self.doubts[first]}."
        if not others:
            raise FourfoldError(f"{problem} Add {TOTALS(True)} if it is a total, or {TOTALS(False)} if it is data.")
        also = listing((names[row][0].lower() + names[row][1:] for row in others), 12)
        raise FourfoldError(
            f"{problem} The same doubt applies to {also}. Add {TOTALS(True)} if they are all totals, or "
            f"{TOTALS(False)} if they are all data. If only some are totals, remove those from the file."
        )


@dataclass(frozen=True)
class RowFigures:
    """The figures of some rows: their counts, which must add up exactly, and then any times, which may be rounded."""

    values: Floats
    counts: int
    """How many of the columns are counts."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Mask | slice) -> RowFigures:
        return RowFigures(self.values[rows], self.counts)

    def equal(self, own: Floats, sums: Floats) -> Mask:
        """Compare rows of figures with rows of sums."""
        rounding = np.minimum(0.01 * own, 0.002 * own + 1)  # by which a total of times may differ from their sum
        slack = rounding * (np.arange(own.shape[-1]) >= self.counts)
        return np.logical_and((np.abs(own - sums) <= slack).all(axis=-1), own.any(axis=-1))

    def running(self) -> Floats:
        """Add up the first 0, 1, 2 and so on of the rows."""
        return np.vstack([np.zeros((1, self.values.shape[1])), np.cumsum(self.values, axis=0)])

    def chance(self) -> Floats:
        """Estimate how often each row would equal a given sum of other rows by chance.

        The smaller half of a row's figures are taken as events. Two Poisson counts with the mean x are equal with
        probability about 1 / sqrt(1 + 4 pi x). The larger half are sizes or times, which agree often if they are
        round numbers, and otherwise about once in as many tries as they are large.
        """
        ordered = np.sort(self.values, axis=1)
        events, sizes = np.hsplit(ordered, [(ordered.shape[1] + 1) // 2])
        of_events = np.prod(1 / np.sqrt(1 + 4 * np.pi * events), axis=1)
        if not sizes.size:
            return of_events
        are_round = (sizes % 5 == 0).all(axis=1) | (ordered.sum(axis=1) % 10 == 0)
        return of_events * np.where(are_round, 0.1, np.minimum(2 / (2 + sizes[:, -1]), 0.02))


def _parts_of(figures: RowFigures, row: int, data: Mask) -> int:
    """Count the most consecutive `data` rows, anywhere in the file, whose sum is this row. Give 0 if none is."""
    others = data.copy()
    others[row] = False
    running, own, place = figures[others].running(), figures.values[row], int(others[:row].sum())
    starts = range(len(running)) if len(running) ** 2 <= _MOST_SEARCHED // 20 else (0, place, len(running) - 1)
    longest = 0
    for start in starts:
        lengths = np.abs(np.flatnonzero(figures.equal(own, np.abs(running - running[start]))) - start)
        longest = max([longest, *(length for length in lengths.tolist() if length > 1 or start == place)])
    return longest


def _nearly_the_sum(figures: RowFigures, row: int, data: Mask) -> bool:
    """Say whether a row is just above the sum of all the other data, as a total that includes unknowns is."""
    others = data.copy()
    others[row] = False
    own, total = figures.values[row], figures.values[others].sum(axis=0)
    return others.sum() > 1 and bool(((total <= own) & (own <= 1.05 * total + 1)).all())


def _is_evidence(figures: RowFigures, row: int, parts: int, others: int) -> bool:
    """Say whether a row's being the sum of some `parts` among the `others` could hardly be chance."""
    chance = figures[row : row + 1].chance().item()
    if parts == others > 1:
        return parts > 2 or chance < _CHANCE_OF_ALL
    return parts > 1 and chance * len(figures) < _CHANCE_OF_A_RUN


def _labelled(figures: RowFigures, labels: Ints) -> FoundTotals:
    """Judge the rows whose labels suggest a total."""
    candidates = np.flatnonzero(labels > Label.PLAIN).tolist()
    if len(candidates) * len(figures) > _MOST_SEARCHED:
        candidates = np.flatnonzero(labels > Label.HINT)[: _MOST_SEARCHED // len(figures) + 1].tolist()

    # Subtotals are no part of a total, so the data are first the plain rows, and then those that proved to be data.
    sums: dict[int, bool] = {}  # each row that is a sum, and whether that is more than chance
    of_several: list[int] = []  # the rows with a hint in their label that are the sum of two or more
    for most in (Label.PLAIN, Label.BLANK, Label.WHOLE):
        data = labels <= most
        data[[row for row, is_evidence in sums.items() if is_evidence or labels[row] > Label.HINT]] = False
        for row in (row for row in candidates if not sums.get(row)):
            parts = _parts_of(figures, row, data)
            if parts > 1 or (parts and labels[row] in (Label.HINT, Label.TOTAL)):
                others = int(data.sum() - data[row])
                is_named_grand_total = parts == others and labels[row] == Label.WHOLE
                of_several += [row] if parts > 1 and labels[row] == Label.HINT and row not in of_several else []
                sums[row] = is_named_grand_total or _is_evidence(figures, row, parts, others)

    chance = figures[np.array(of_several, int)].chance().prod() * len(figures)
    are_subtotals = sum(labels[row] == Label.HINT for row in sums) > 1 and chance < _CHANCE_OF_A_RUN
    found = FoundTotals()
    for row in candidates:
        if labels[row] == Label.HINT:
            is_total = row in sums and are_subtotals
        else:
            is_total = sums.get(row, False) or (row in sums and labels[row] == Label.TOTAL)
        if is_total:
            found.totals.append(row)
        elif sums.get(row) or (row in sums and labels[row] == Label.WHOLE):
            found.doubts[row] = ONLY_THE_SUM
        elif _may_be_a_faulty_total(figures, row, Label(labels[row]), data):
            found.doubts[row] = NOT_THE_SUM
    return found


def _may_be_a_faulty_total(figures: RowFigures, row: int, label: Label, data: Mask) -> bool:
    """Say whether to ask about a labelled row that is not a sum."""
    if label == Label.WHOLE:  # a total is never smaller than one of its parts
        return data.sum() > 2 and bool((figures.values[row] >= figures.values[data]).all())
    if label == Label.HINT:
        is_telling = figures[row : row + 1].chance().item() * len(figures) < _CHANCE_OF_A_RUN
        return is_telling and _nearly_the_sum(figures, row, data)
    return label == Label.TOTAL


def _closing_rows(figures: RowFigures) -> list[int]:
    """If the rows fall wholly into blocks that each end in their own sum, list those last rows."""
    running, ends, start = figures.running(), [], 0
    while start < len(figures):
        block = slice(start + 1, min(start + _LONGEST_RUN, len(figures)))
        closing = np.flatnonzero(figures.equal(figures.values[block], running[block] - running[start]))
        if not len(closing):
            return []
        ends.append(block.start + int(closing[0]))
        start = ends[-1] + 1
    is_evidence = figures[np.array(ends)].chance().prod() < _CHANCE_OF_A_RUN
    return ends if 1 < len(ends) < len(figures) / 2 and is_evidence else []


def _subtotals(figures: RowFigures) -> list[int]:
    """Find a subtotal for every block of rows: below each, above each, or gathered at either end."""
    size, running = len(figures), figures.running()
    if found := _closing_rows(figures) or [size - 1 - row for row in _closing_rows(figures[::-1])]:
        return found
    for half in np.flatnonzero(figures.equal(running, running[-1] - running)).tolist():
        fewer = np.arange(half) if 2 * half < size else np.arange(half, size)
        is_evidence = figures[fewer].chance().prod() < _CHANCE_OF_A_RUN**2
        if 1 < len(fewer) <= size / 3 and is_evidence:
            return fewer.tolist()
    return []


def sum_of_all(figures: RowFigures) -> list[int]:
    """Find the row that is the sum of all the others, if there is one and it could hardly be chance."""
    values, others = figures.values, int(figures.values.any(axis=1).sum()) - 1
    rows = np.flatnonzero(figures.equal(values, values.sum(axis=0) - values)).tolist()
    return [row for row in rows[-1:] if _is_evidence(figures, row, others, others)]


def _sums_of_runs(figures: RowFigures) -> list[int]:
    """Find the rows that are the sum of some rows just above or below them, beyond chance."""
    running, size = figures.running(), len(figures)
    telling = np.flatnonzero(figures.chance() * size < _CHANCE_OF_A_RUN)
    own, is_sum = figures.values[telling], np.zeros(len(telling), bool)
    for length in range(2, min(size, _LONGEST_RUN)):
        first, last = telling - length, telling + length
        is_sum |= (first >= 0) & figures.equal(own, running[telling] - running[np.maximum(first, 0)])
        is_sum |= (last < size) & figures.equal(own, running[np.minimum(last + 1, size)] - running[telling + 1])
    return telling[is_sum].tolist()


def _unlabelled(figures: RowFigures) -> list[int]:
    """Find the rows that are sums of others, whatever their labels."""
    rows = np.arange(len(figures))
    for end in (0, len(rows) - 1):  # a grand total beside subtotals is half of the sum of the others
        rest = np.delete(rows, end)
        if figures.equal(2 * figures.values[end], figures.values[rest].sum(axis=0)):
            if found := _subtotals(figures[rest]):
                return [end, *rest[found].tolist()]
    found = sum_of_all(figures) or _subtotals(figures) or _sums_of_runs(figures)
    rest = np.delete(rows, found)
    return [*found, *rest[_unlabelled(figures[rest])].tolist()] if found and len(rest) > 2 else found


def find_sums(counts: Ints | RowFigures, labels: Sequence[Label] | Ints, unlabelled: bool = True) -> FoundTotals:
    """Find the totals among rows. Without `unlabelled`, a row with a plain label is data whatever its sum."""
    figures = counts if isinstance(counts, RowFigures) else RowFigures(np.asarray(counts, float), counts.shape[1])
    if len(figures) < 2:
        return FoundTotals()
    found = _labelled(figures, np.asarray(labels, int))
    rest = np.delete(np.arange(len(figures)), [*found.totals, *found.doubts])
    if unlabelled and len(rest) > 2 and figures.values.shape[1] > 1:
        found.doubts |= dict.fromkeys(rest[_unlabelled(figures[rest])].tolist(), ONLY_THE_SUM)
    return found
