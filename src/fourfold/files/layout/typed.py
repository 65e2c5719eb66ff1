"""A table typed into a sheet: find its counts and the labels around them, and take away totals and percentages."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice

import numpy as np
import polars as pl

from ...core.checks import Ints
from ...core.errors import FourfoldError, listing
from .. import words
from ..numerals import parse_counts
from ..request import Reading
from ..sheet import Grid, Origin, Row, Sheet, filled, key

_MOST_ROWS = 2000
_NUMBER = r"\d[\d.,'’ ]*"
_WITH_SHARE = re.compile(rf"({_NUMBER})[*†‡]* ?[(\[] ?(\d+(?:[.,]\d+)?) ?%? ?[)\]]")
_FRACTION = re.compile(rf"({_NUMBER})(?:/|of|out of) ?({_NUMBER})(?:[(\[].*[)\]])?")
_FIGURE = re.compile(rf"(?:[<>≤≥]=? ?|[-+])?{_NUMBER}[*†‡%]*")
_SIZE = re.compile(rf"[ ,(\[]+n ?= ?({_NUMBER})[)\]]?$", re.IGNORECASE)
_N_PERCENT = re.compile(r"[ ,]*\b(?:n|no\.?|count) ?\(%\)$", re.IGNORECASE)


@dataclass
class Block:
    """Counts with their labels. A label has a part for each column of labels, or for each row of the header."""

    labels: tuple[list[tuple[str, ...]], list[tuple[str, ...]]]
    """Of the rows, then of the columns."""
    cells: list[list[str]]
    lines: list[int]
    origin: Origin
    titles: tuple[list[str], list[str]] = field(default_factory=lambda: ([], []))
    """Text that surely names the rows, and the columns."""
    corner: str = ""
    """Text above the labels of the rows, which may name either."""
    headings: Sequence[str] = ()
    """That text, for each column of labels."""

    def keeping(self, axis: int, places: Sequence[int]) -> Block:
        rows, columns = (places if axis == k else range(len(self.labels[k])) for k in (0, 1))
        return replace(
            self,
            labels=([self.labels[0][i] for i in rows], [self.labels[1][j] for j in columns]),
            cells=[[self.cells[i][j] for j in columns] for i in rows],
            lines=[self.lines[i] for i in rows],
        )

    def name(self, axis: int, place: int) -> str:
        label = " ".join(filter(None, self.labels[axis][place]))
        if axis == 0:
            return self.origin.place(self.lines[place]) + (f" ('{label}')" if label else "")
        return f"The column '{label}'" if label else "A column without a heading"


class NotATable(FourfoldError):
    columns = ""
    """The sentence that lists the file's columns."""


def not_a_table(rows: Sequence[Sequence[str]], why: str = "This is not a 2x2 table with labels") -> NotATable:
    header = max(rows[:20], key=filled, default=[])
    columns = f" Its columns are: {listing(cell.strip() for cell in header if cell.strip())}." if header else ""
    error = NotATable(
        f"{why}, so name its columns: --exposure and --outcome for subjects, or --cells or --groups for one table "
        f"a row.{columns}"
    )
    error.columns = columns
    return error


def _is_figure(cell: str) -> bool:
    word = key(cell)
    return any(pattern.fullmatch(word) for pattern in (_FIGURE, _WITH_SHARE, _FRACTION)) or words.is_cell_error(word)


def _figures(cells: Sequence[str], left: int) -> int:
    """How many a row has beyond the first column, which is one of labels."""
    return sum(map(_is_figure, cells[left + 1 :]))


def _is_remark(cells: Sequence[str]) -> bool:
    """A note, or a statistic such as `p, 0.03`."""
    first = next(cell for cell in cells if cell)
    return words.begins_a_note(first) or (filled(cells) > 1 and is_derived(first))


def is_derived(label: str) -> bool:
    return bool(words.DERIVED.fullmatch(words.phrase(key(label))))


def _main_run(rows: Sequence[Row], origin: Origin) -> tuple[int, int]:
    """Where the rows of figures start and end. If there are two such runs, there are two tables."""
    wide = [cells for _, cells in rows if filled(cells) > 1]
    left = min((next(i for i, cell in enumerate(cells) if cell) for cells in wide), default=0)
    runs, at = [], 0
    for has_figures, group in groupby(rows, lambda row: filled(row[1]) > 1 and _figures(row[1], left) > 0):
        size = len(list(group))
        if has_figures and not all(_is_remark(cells) for _, cells in rows[at : at + size]):
            runs.append((at, at + size))
        at += size
    if not runs:
        raise not_a_table([cells for _, cells in rows])
    if len(runs) > 1 and runs[0][1] - runs[0][0] == 1:
        above_is_header = runs[0][0] > 0 and filled(rows[runs[0][0] - 1][1]) > 2
        if not above_is_header or _figures(rows[runs[0][0]][1], left) < 2 or not rows[runs[0][0]][1][left]:
            del runs[0]  # a title with a year in it, or a header of numbers
    if len(runs) > 1:
        end, start = rows[runs[0][1] - 1][0], rows[runs[0][1]][0]
        raise FourfoldError(
            f"{origin.place(start)} begins a second table, or a second part of one. Choose one with --lines 1:{end} or "
            f"--lines {start}: or, for strata, put their names in a column to the left of the other labels."
        )
    return runs[0]


def _spanned(labels: Sequence[str], inner: Sequence[str]) -> list[str]:
    """An outer label holds until the next, wherever there is an inner one."""
    out, current = [], next((label for label in labels if label), "")
    for label, within in zip(labels, inner):
        current = label or current
        out.append(current if label or (within and not words.is_total(key(current))) else "")
    return out


def _is_records(rows: Sequence[Sequence[str]]) -> bool:
    """Whether there are many rows under one header, with more columns than a table has or with a column of 0 and 1."""
    at = next((i for i, cells in enumerate(rows) if filled(cells) > 1), 0)
    names, columns = [name for name in rows[at] if name], list(zip(*rows[at + 1 :]))
    if len(rows) - at < 8 or len(set(names)) < len(names) or len(names) < len(rows[at]) - 1:
        return False
    return len(names) > 6 or any({"0", "1"} == set(map(key, column)) - words.MISSING for column in columns[2:])


def locate(source: Grid | Sheet) -> Block:
    if isinstance(source, Sheet):
        raise not_a_table([source.names])
    found = list(islice((row for row in source.rows() if filled(row[1])), _MOST_ROWS + 1))
    width = max((len(cells) for _, cells in found), default=0)
    rows = [(line, [" ".join(cell.split()) for cell in cells] + [""] * (width - len(cells))) for line, cells in found]
    texts = [cells for _, cells in rows]
    if not rows:
        raise FourfoldError("The file is empty. It needs a header and at least one row of data.")
    if len(rows) > _MOST_ROWS:
        raise not_a_table(texts)
    if _is_records(texts):
        raise not_a_table(texts)
    start, stop = _main_run(rows, source.origin)
    used = [j for j in range(width) if any(cells[j] for cells in texts[start:stop])]
    figures = [j for j in used[1:] if 2 * sum(_is_figure(cells[j]) for cells in texts[start:stop]) >= stop - start]

    def over_figures(cells: Sequence[str]) -> int:
        return sum(bool(cells[j]) for j in figures)

    heading = [i for i in range(start) if over_figures(texts[i]) and not words.begins_a_note(texts[i][0])]
    labelled = over_figures(texts[heading[-1]]) if heading else 0
    if labelled < min(2, len(figures)) or (labelled < len(figures) and not texts[start][used[0]]):
        heading, start = [*heading, start], start + 1  # the header's labels are numbers
    if not figures or start >= stop:
        raise not_a_table(texts)
    header = [
        texts[i] for i in heading[-3:] if rows[heading[-1]][0] - rows[i][0] <= len(heading) - 1 - heading.index(i)
    ]
    first = next(j for j in figures if any(cells[j] for cells in header[-2:]))
    if len(header) > 1 and not header[-1][first] and header[-2][first] and first == figures[0] and len(figures) > 2:
        first = (
            figures[1] if not words.is_total(key(header[-2][first])) else first
        )  # a title over labels that are numbers
    side = [j for j in used if j < first and any(cells[j] for cells in texts[start:stop])]
    columns = [
        j for j in used if j >= first and (j in figures or 3 * filled([c[j] for c in texts[start:stop]]) > stop - start)
    ]
    inner = {key(header[-1][j]) for j in columns} - {""}
    if not side or (key(header[-1][side[-1]]) in inner and all(_is_figure(c[side[-1]]) for c in texts[start:stop])):
        raise not_a_table(texts)
    return _block(rows[start:stop], header, texts[heading[-1] + 1 : start], side, columns, figures, source.origin)


def _block(
    body: Sequence[Row],
    header: Sequence[Sequence[str]],
    between: Sequence[Sequence[str]],
    side: Sequence[int],
    columns: Sequence[int],
    figures: Sequence[int],
    origin: Origin,
) -> Block:
    """`between` are the rows of text that stand between the header and the body."""
    worded = [j for j in columns if j not in figures and not is_derived(header[-1][j])]
    if any(j > min(worded, default=len(header[-1])) and not is_derived(header[-1][j]) for j in figures):
        if all(header[-1][j] for j in worded) and len({header[-1][j] for j in columns}) == len(columns):
            raise not_a_table(header)
        raise FourfoldError(
            f"{origin.place(body[0][0])} has words among its counts, as two tables side by side would. Put each "
            "table in a sheet or a file of its own."
        )
    columns = [j for j in columns if j in figures]
    down = [[cells[j] for _, cells in body] for j in side]
    across = [[_N_PERCENT.sub("", cells[j]) for j in columns] for cells in header]
    down, across = ([*(_spanned(part, parts[-1]) for part in parts[:-1]), parts[-1]] for parts in (down, across))
    block = Block(
        labels=(list(zip(*down)), list(zip(*across))),
        cells=[[cells[j] for j in columns] for _, cells in body],
        lines=[line for line, _ in body],
        origin=origin,
        headings=[header[-1][j] for j in side],
    )
    corner = " ".join(header[-1][j] for j in side).strip()
    if halves := re.fullmatch(r"(.+?) ?[\\|] ?(.+)|(.{2,}?) / (.+)", corner):
        block.titles[0].append(halves[1] or halves[3])
        block.titles[1].append(halves[2] or halves[4])
    elif beneath := [cells[j] for cells in between for j in side if cells[j]]:  # as pandas writes a crosstab
        block.titles[0].extend(beneath)
        block.titles[1].extend([corner] if corner else [])
    elif len(header) > 1 and corner:
        block.titles[0].append(corner)
    else:
        block.corner = corner
    return block


def without_derived(block: Block) -> Block:
    """Less the rows and columns of percentages, rates and other statistics."""
    for axis in (1, 0):
        lines = list(zip(*block.cells)) if axis else block.cells
        derived = [
            i
            for i, (label, cells) in enumerate(zip(block.labels[axis], lines))
            if all(cell.endswith("%") for cell in cells if cell)
            or (any(map(is_derived, label[-2:])) and not any(_WITH_SHARE.fullmatch(cell) for cell in cells))
        ]
        if len(derived) == len(lines):
            raise FourfoldError("The table holds percentages or rates. An interval needs the counts behind them.")
        if derived:
            names = listing(dict.fromkeys(f"'{block.labels[axis][i][-1]}'" for i in derived), 6)
            block.origin.notes.append(f"Left out as figures that are not counts: {names}.")
            block = block.keeping(axis, [i for i in range(len(lines)) if i not in derived])
            if len({label[-1] for label in block.labels[axis]}) == 1 and len(block.labels[axis][0]) > 1:
                block.labels[axis][:] = [label[:-1] for label in block.labels[axis]]  # the "n" that went with "%"
    return block


def with_sizes_spelled_out(block: Block) -> Block:
    """`12/50` in a cell, or `(N = 50)` in the labels beside a single line of counts, as events and a total."""
    rows, columns = block.labels
    fractions = [[_FRACTION.fullmatch(key(cell)) for cell in line] for line in block.cells]
    if all(all(line) for line in fractions):
        events = columns[0][-1] if len(columns) == 1 else "Events"
        cells = [[part.strip() for match in line if match for part in match.groups()] for line in fractions]
        return replace(
            block, cells=cells, labels=(rows, [(*label, part) for label in columns for part in (events, "N")])
        )
    sizes = [[_SIZE.search(label[-1]) for label in labels] for labels in block.labels]
    rows, columns = ([(*label[:-1], _SIZE.sub("", label[-1])) for label in labels] for labels in block.labels)
    cells, lines = block.cells, block.lines
    if len(rows) == 1 and all(sizes[1]):
        rows, lines = [*rows, (*rows[0][:-1], "N")], lines * 2
        cells = [*cells, [size[1] for size in sizes[1] if size]]
    elif len(columns) == 1 and all(sizes[0]):
        columns = [*columns, (*columns[0][:-1], "N")]
        cells = [[*line, size[1]] for line, size in zip(cells, sizes[0]) if size]
    elif any(all(found) for found in sizes):
        axis = 0 if all(sizes[0]) else 1
        _check_sizes(block, axis, [size[1] for size in sizes[axis] if size])
    return replace(block, cells=cells, lines=lines, labels=(rows, columns))


def _check_sizes(block: Block, axis: int, sizes: Sequence[str]) -> None:
    counts = read_counts(block, Reading())
    (stated,), _ = parse_counts([pl.Series(sizes)], "", None)
    sums = counts.sum(axis=1 - axis)
    if not ((sums == stated).all() or (sums == 2 * stated).all()):
        place = int(np.argmax(sums != stated))
        raise FourfoldError(
            f"{block.name(axis, place)} has counts that add up to {sums[place]:,}, so they do not divide its subjects "
            "into those with and without one outcome. Keep the header and one outcome's line, with --lines."
        )


def read_counts(block: Block, how: Reading) -> Ints:
    """An empty cell is -1; it is allowed only among totals."""
    texts = [match[1] if (match := _WITH_SHARE.fullmatch(key(cell))) else cell for line in block.cells for cell in line]
    (values,), faults = parse_counts([pl.Series(texts, dtype=pl.String)], "", how.decimal)
    for place, (_, fault) in sorted(faults.items()):
        if texts[place]:
            row, column = divmod(place, len(block.labels[1]))
            raise FourfoldError(f"{block.name(0, row)}, under '{block.labels[1][column][-1]}': {fault}.")
        values[place] = -1
    return values.reshape(len(block.cells), -1)


def check_shares(block: Block, counts: Ints, bases: Sequence[int]) -> None:
    """A percentage beside a count must be of a sum that the table has, or the table does not hold all the subjects."""
    for line, cells, row in zip(block.lines, block.cells, counts):
        for cell, count in zip(cells, row):
            if match := _WITH_SHARE.fullmatch(key(cell)):
                share = match[2].replace(",", ".")
                slack = 1.001 * 10.0 ** -len(share.partition(".")[2])
                if not any(base and abs(100 * count / base - float(share)) <= slack for base in bases):
                    raise FourfoldError(
                        f"{block.origin.place(line)} has '{cell}', a share of some total that the table does not add "
                        "up to. Give both those with the outcome and those without it, or each group's size."
                    )
