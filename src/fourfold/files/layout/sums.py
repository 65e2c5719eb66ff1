"""This module finds the totals among rows of counts.

There are two kinds of evidence: a row's label, and its being the sum of other rows. A row is a total if both say so. If
only one does, the row is a *doubt*, and the user is asked about it.

A sum can be a coincidence: among small trials, 3 events of 40 may well follow 1 of 20 and 2 of 20. So a sum counts as
evidence only if it is unlikely to be one. `RowFigures.chance` gives a rough probability p that a row of real data would
equal one given sum of other rows. It is small if the row's numbers are many, large and not round. The model is our own
rule of thumb, and never enters an estimate or an interval. It is used in four ways:

- The sum of all the other rows is only one comparison. It is evidence if it has three or more parts, or if it has
  two and p < _CHANCE_OF_ALL.
- The sum of only some rows could have turned up at any of the file's k rows. It is evidence if k p < _CHANCE_OF_A_RUN.
- Several subtotals are taken as independent coincidences, so the product of their p is judged.
- Two equal rows, of which one is called a total, are judged by p alone, in `totals.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Ints, Mask
from ...core.errors import FourfoldError, listing
from ...settings.files import TOTALS
from .. import words

NOT_THE_SUM = "is called a total but is not the sum of the others"
ONLY_THE_SUM = "equals the sum of other rows"

# The two thresholds for chance were chosen so that under 0.2% of clean files are questioned: see tests/clean_files.py.
_CHANCE_OF_ALL = 0.02
"""In a file of three rows, a row that is the sum of the other two is evidence if its chance is below this."""
_CHANCE_OF_A_RUN = 0.003
"""The sum of some consecutive rows is evidence if its chance, over the whole file, is below this."""
_CHANCE_OF_ROUND_SIZES = 0.1
"""Round group sizes, such as 20 + 20 = 40, are taken to add up by coincidence this often."""
_MOST_CHANCE_OF_OTHER_SIZES = 0.02
"""Group sizes that are not round are taken to add up by coincidence at most this often."""
_LONGEST_RUN = 60
"""An unlabelled subtotal is looked for only over runs of fewer rows than this."""
_MOST_SEARCHED = 2 * 10**6
"""The search is narrowed if the number of rows times the number of labelled rows is above this."""


class Label(IntEnum):
    """A grade says how strongly a row's label suggests a total, from not at all (PLAIN) to surely (TOTAL)."""

    PLAIN = 0
    BLANK = 1
    HINT = 2
    """Part of the label suggests a total, as in `North total` or `All Saints`."""
    WHOLE = 3
    """The whole label suggests a total, but is also a name in its own right, as `Both` or `ALL` is."""
    TOTAL = 4

    @classmethod
    def classify(cls, word: str, heading: str = "") -> Label:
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
    """A search finds rows that are surely `totals`, and `doubts`: rows that may be, each with its reason."""

    totals: list[int] = field(default_factory=list)
    doubts: dict[int, str] = field(default_factory=dict)

    def add(self, other: FoundTotals) -> None:
        """Merge in the findings of another search. A row that either found to be a total is no longer in doubt."""
        self.totals = sorted({*self.totals, *other.totals})
        self.doubts = {row: why for row, why in (self.doubts | other.doubts).items() if row not in self.totals}

    def renumbered(self, places: Sequence[int]) -> FoundTotals:
        """Number the rows as in a longer list, of which only the rows at `places` were searched."""
        totals = [places[row] for row in self.totals]
        doubts = {places[row]: why for row, why in self.doubts.items()}
        return FoundTotals(totals, doubts)

    def resolve(self, answer: bool | None, names: Sequence[str] | dict[int, str]) -> list[int]:
        """List the rows to leave out as totals, and ask about any doubts that the user has not answered.

        `answer` is the setting `totals`. It applies to the doubtful rows or, if there are none, to the sure totals.
        """
        if not self.doubts:
            return [] if answer is False else self.totals
        if answer:
            return sorted([*self.totals, *self.doubts])
        if answer is not None:
            return sorted(self.totals)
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
    """A row's figures are its counts, which must add up exactly, and then any times, which may be rounded."""

    values: Floats
    counts: int
    """The first `counts` columns of `values` are counts, and the rest are times."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Mask | slice) -> RowFigures:
        return RowFigures(self.values[rows], self.counts)

    def equal(self, own: Floats, sums: Floats) -> Mask:
        """Say which rows of figures equal their rows of sums. A row of zeros equals nothing.

        Counts must match exactly. A time t may be off by min(0.01 t, 0.002 t + 1), since its parts were rounded.
        """
        rounding = np.minimum(0.01 * own, 0.002 * own + 1)
        is_time = np.arange(own.shape[-1]) >= self.counts
        tolerance = rounding * is_time
        return np.logical_and((np.abs(own - sums) <= tolerance).all(axis=-1), own.any(axis=-1))

    def running(self) -> Floats:
        """Give the cumulative sums, from zero, so that rows i to j - 1 add up to running[j] - running[i]."""
        return np.vstack([np.zeros((1, self.values.shape[1])), np.cumsum(self.values, axis=0)])

    def chance(self) -> Floats:
        """Estimate for each row the probability p that it would equal one given sum of other rows by coincidence.

        The columns' meanings are not known here. So the smaller half of a row's figures (with the middle one, if their
        number is odd) are taken as counts of events x, and the larger half as group sizes or times. Then

            p = s * product over the events of 1 / sqrt(1 + 4 pi x).

        Events: take the figure and the sum as independent Poisson counts, each with mean x. Their difference is
        roughly normal with variance 2x, and so is 0 with probability about 1 / sqrt(2 pi 2x). The added 1 makes the
        probability 1 at x = 0.

        Sizes: these are planned, and tend to agree all together or not at all, so one factor s serves for them all.
        It is 0.1 if they are round: each is a multiple of 5, or the row adds up to a multiple of 10. Otherwise it is
        2 / (2 + N), but at most 0.02, where N is the largest; that is one among 1 + N / 2 equally likely values.

        For example, the row 3, 40, 5, 40 has p = 0.1 * 0.161 * 0.125 = 0.002.
        """
        ordered = np.sort(self.values, axis=1)
        events, sizes = np.hsplit(ordered, [(ordered.shape[1] + 1) // 2])
        events_agree = np.prod(1 / np.sqrt(1 + 4 * np.pi * events), axis=1)
        if not sizes.size:
            return events_agree
        are_round = (sizes % 5 == 0).all(axis=1) | (ordered.sum(axis=1) % 10 == 0)
        largest = sizes[:, -1]
        other_sizes_agree = np.minimum(2 / (2 + largest), _MOST_CHANCE_OF_OTHER_SIZES)
        sizes_agree = np.where(are_round, _CHANCE_OF_ROUND_SIZES, other_sizes_agree)
        return events_agree * sizes_agree

    def chance_of(self, row: int) -> float:
        """Estimate the probability of a coincidence for one row."""
        return self[row : row + 1].chance().item()


def _parts_of(figures: RowFigures, row: int, data: Mask) -> int:
    """Count the rows in the longest run of `data` rows whose sum is this row, or give 0 if there is no such run.

    A run of one row counts only if it is next to this row. In a long file, a run must touch this row or an end.
    """
    others = data.copy()
    others[row] = False
    running = figures[others].running()
    own = figures.values[row]
    place = int(others[:row].sum())
    starts: Sequence[int] = range(len(running))
    if len(running) ** 2 > _MOST_SEARCHED // 20:
        starts = (0, place, len(running) - 1)
    longest = 0
    for start in starts:
        ends = np.flatnonzero(figures.equal(own, np.abs(running - running[start])))
        lengths = np.abs(ends - start)
        longest = max([longest, *(length for length in lengths.tolist() if length > 1 or start == place)])
    return longest


def _nearly_the_sum(figures: RowFigures, row: int, data: Mask) -> bool:
    """Say whether a row is from 0 to 5% + 1 above the sum of the other data, as a total with unknowns is."""
    others = data.copy()
    others[row] = False
    own = figures.values[row]
    total = figures.values[others].sum(axis=0)
    return others.sum() > 1 and bool(((total <= own) & (own <= 1.05 * total + 1)).all())


def _is_evidence(figures: RowFigures, row: int, parts: int, others: int) -> bool:
    """Say whether it could hardly be chance that a row is the sum of `parts` rows, out of `others` in all."""
    chance = figures.chance_of(row)
    if parts == others > 1:
        return parts > 2 or chance < _CHANCE_OF_ALL
    return parts > 1 and chance * len(figures) < _CHANCE_OF_A_RUN


class _LabelledSums(NamedTuple):
    """Arithmetic shows which of the rows whose labels suggest a total are sums."""

    is_evidence: dict[int, bool]
    """Each row that is a sum has an entry, which says whether the sum is beyond chance."""
    subtotals: list[int]
    """A possible subtotal has a hint in its label, and is the sum of two or more rows."""
    data: Mask
    """The mask marks the rows that were taken as data in the last pass."""


def _labelled_sums(figures: RowFigures, labels: Ints, candidates: Sequence[int]) -> _LabelledSums:
    """Find which of the `candidates` are sums of rows of data.

    Subtotals are no part of a total, but it is not yet known which rows they are. So the first pass takes only the
    plain rows as data, the second adds the unlabelled ones, and the third all that are not plainly called a total.
    Each pass leaves out the rows that an earlier one showed to be totals.
    """
    sums: dict[int, bool] = {}
    subtotals: list[int] = []
    for strongest in (Label.PLAIN, Label.BLANK, Label.WHOLE):
        data = labels <= strongest
        data[[row for row, is_evidence in sums.items() if is_evidence or labels[row] > Label.HINT]] = False
        for row in candidates:
            if sums.get(row):
                continue
            parts = _parts_of(figures, row, data)
            if parts > 1 or (parts and labels[row] in (Label.HINT, Label.TOTAL)):
                others = int(data.sum() - data[row])
                is_named_grand_total = parts == others and labels[row] == Label.WHOLE
                if parts > 1 and labels[row] == Label.HINT and row not in subtotals:
                    subtotals.append(row)
                sums[row] = is_named_grand_total or _is_evidence(figures, row, parts, others)
    return _LabelledSums(sums, subtotals, data)


def _labelled(figures: RowFigures, labels: Ints) -> FoundTotals:
    """Judge the rows whose labels suggest a total.

    A row called Total need only be a sum. A blank label, or one such as Both, needs a sum that is evidence. A hint
    such as `North total` needs other such rows beside it, whose sums could hardly all be chance.
    """
    candidates = np.flatnonzero(labels > Label.PLAIN).tolist()
    if len(candidates) * len(figures) > _MOST_SEARCHED:
        candidates = np.flatnonzero(labels > Label.HINT)[: _MOST_SEARCHED // len(figures) + 1].tolist()
    sums = _labelled_sums(figures, labels, candidates)
    chance = figures[np.array(sums.subtotals, int)].chance().prod() * len(figures)
    are_subtotals = sum(labels[row] == Label.HINT for row in sums.is_evidence) > 1 and chance < _CHANCE_OF_A_RUN
    found = FoundTotals()
    for row in candidates:
        is_sum = row in sums.is_evidence
        is_evidence = sums.is_evidence.get(row, False)
        if labels[row] == Label.HINT:
            is_total = is_sum and are_subtotals
        else:
            is_total = is_evidence or (is_sum and labels[row] == Label.TOTAL)
        if is_total:
            found.totals.append(row)
        elif is_evidence or (is_sum and labels[row] == Label.WHOLE):
            found.doubts[row] = ONLY_THE_SUM
        elif _may_be_a_faulty_total(figures, row, Label(labels[row]), sums.data):
            found.doubts[row] = NOT_THE_SUM
    return found


def _may_be_a_faulty_total(figures: RowFigures, row: int, label: Label, data: Mask) -> bool:
    """Say whether to ask about a labelled row that is not a sum."""
    if label == Label.WHOLE:  # a total is never smaller than one of its parts
        return data.sum() > 2 and bool((figures.values[row] >= figures.values[data]).all())
    if label == Label.HINT:
        is_beyond_chance = figures.chance_of(row) * len(figures) < _CHANCE_OF_A_RUN
        return is_beyond_chance and _nearly_the_sum(figures, row, data)
    return label == Label.TOTAL


def _closing_rows(figures: RowFigures) -> list[int]:
    """List the last row of each block, if the rows fall wholly into blocks that each end in their own sum."""
    running = figures.running()
    ends = []
    start = 0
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
    size = len(figures)
    if below := _closing_rows(figures):
        return below
    if above := _closing_rows(figures[::-1]):
        return [size - 1 - row for row in above]
    # Gathered subtotals cut the file into two parts with equal sums, and are the shorter part. Only that one equality
    # is checked, and not each subtotal, so the threshold for chance is squared.
    running = figures.running()
    for half in np.flatnonzero(figures.equal(running, running[-1] - running)).tolist():
        fewer = np.arange(half) if 2 * half < size else np.arange(half, size)
        is_evidence = figures[fewer].chance().prod() < _CHANCE_OF_A_RUN**2
        if 1 < len(fewer) <= size / 3 and is_evidence:
            return fewer.tolist()
    return []


def sum_of_all(figures: RowFigures) -> list[int]:
    """Find the row that is the sum of all the others, if there is one and it could hardly be chance."""
    values = figures.values
    others = int(values.any(axis=1).sum()) - 1
    rows = np.flatnonzero(figures.equal(values, values.sum(axis=0) - values)).tolist()
    return [row for row in rows[-1:] if _is_evidence(figures, row, others, others)]


def _sums_of_runs(figures: RowFigures) -> list[int]:
    """Find the rows that are the sum of some rows just above or below them, beyond chance."""
    running = figures.running()
    size = len(figures)
    rows = np.flatnonzero(figures.chance() * size < _CHANCE_OF_A_RUN)
    own = figures.values[rows]
    is_sum = np.zeros(len(rows), bool)
    for length in range(2, min(size, _LONGEST_RUN)):
        first = rows - length
        last = rows + length
        sum_above = running[rows] - running[np.maximum(first, 0)]
        sum_below = running[np.minimum(last + 1, size)] - running[rows + 1]
        is_sum |= (first >= 0) & figures.equal(own, sum_above)
        is_sum |= (last < size) & figures.equal(own, sum_below)
    return rows[is_sum].tolist()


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
    if found and len(rest) > 2:  # with these sums out of the way, others may show
        return [*found, *rest[_unlabelled(figures[rest])].tolist()]
    return found


def find_sums(figures: RowFigures, labels: Sequence[Label] | Ints, unlabelled: bool = True) -> FoundTotals:
    """Find the totals among rows. Without `unlabelled`, a row with a plain label is data whatever its sum."""
    if len(figures) < 2:
        return FoundTotals()
    found = _labelled(figures, np.asarray(labels, int))
    rest = np.delete(np.arange(len(figures)), [*found.totals, *found.doubts])
    if unlabelled and len(rest) > 2 and figures.values.shape[1] > 1:
        found.doubts |= dict.fromkeys(rest[_unlabelled(figures[rest])].tolist(), ONLY_THE_SUM)
    return found
