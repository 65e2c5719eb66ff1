"""This module holds a table that was typed into a sheet, with its labels, and reads its counts."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ...core.checks import Ints
from ...core.errors import FourfoldError, listing
from ...settings.files import LINES, MISSING
from .. import words
from ..numerals import NOT_A_NUMBER, parse_counts
from ..request import Reading
from ..sheet import Fault, Origin, filled, key
from . import entries
from .entries import NOT_REPORTED

_OF_STUDIES = re.compile(r"(?:first )?(?:study|studies|trials?|authors?)(?:,? (?:id|name|year|or subgroup|and year))?")


@dataclass
class TypedTable:
    """A typed table is a block of cells with a label for each row (axis 0) and each column (axis 1).

    A label has one *part* for each column of labels, or for each row of the header. The last part, next to the counts,
    is the *inner* one, and the others are *outer*. Code that serves both axes calls a row or a column a *line*, and its
    index a *place*.
    """

    labels: tuple[list[tuple[str, ...]], list[tuple[str, ...]]]
    """The labels of the rows come first, and those of the columns second."""
    cells: list[list[str]]
    lines: list[int]
    """Each row has its line number in the file."""
    origin: Origin
    titles: tuple[list[str], list[str]] = field(default_factory=lambda: ([], []))
    """The titles are texts that surely name the rows (the first list) or the columns (the second)."""
    corner: str = ""
    """The corner is the text above the rows' labels, if it could name either the rows or the columns."""
    headings: Sequence[str] = ()
    """Each column of labels has a heading, which is its text in the header's last row."""
    caption: str = ""
    """The caption joins all the text above the counts, including the header."""
    header_end: int = 0
    """The header ends on this line of the file."""
    breaks: Mapping[int, str] = field(default_factory=dict)
    """A break is a row below the header that holds only a heading or a note. Its line number maps to its text."""

    def inner_labels(self, axis: int) -> list[str]:
        """List the inner part of the label of each row, or of each column."""
        return [label[-1] for label in self.labels[axis]]

    def along(self, axis: int) -> list[Sequence[str]]:
        """List the cells of each row, or of each column."""
        return list(zip(*self.cells)) if axis else list(self.cells)

    def keeping(self, axis: int, places: Sequence[int]) -> TypedTable:
        """Copy the table with only some of its rows, or some of its columns."""
        rows, columns = (places if axis == k else range(len(self.labels[k])) for k in (0, 1))
        return replace(
            self,
            labels=([self.labels[0][i] for i in rows], [self.labels[1][j] for j in columns]),
            cells=[[self.cells[i][j] for j in columns] for i in rows],
            lines=[self.lines[i] for i in rows],
        )

    def label(self, axis: int, place: int) -> str:
        """Join the parts of a row's or a column's label."""
        return " ".join(filter(None, self.labels[axis][place]))

    def name(self, axis: int, place: int) -> str:
        """Name a row or a column in words that can begin a sentence."""
        label = self.label(axis, place)
        if axis == 0:
            return self.origin.place(self.lines[place]) + (f" ('{label}')" if label else "")
        return f"The column '{label}'" if label else "A column without a heading"

    def set_aside(self, axis: int, places: Collection[int], what: str) -> TypedTable:
        """Copy the table without some rows or columns, and note that they were left out as `what`."""
        if places:
            names = [self.name(axis, place) for place in sorted(places)]
            shown = dict.fromkeys(name[0].lower() + name[1:] for name in names)
            self.origin.notes.append(f"Left out as {what}: {listing(shown, 12)}.")
        return self.keeping(axis, [i for i in range(len(self.labels[axis])) if i not in places])

    @property
    def has_fractions(self) -> bool:
        return any(entries.fraction(cell) for line in self.cells for cell in line)

    @property
    def has_crossed_columns(self) -> bool:
        """Say whether the header classifies the counts in two ways, so that each row can be a whole table."""
        return sum(len(set(part) - {""}) > 1 for part in zip(*self.labels[1])) > 1

    @property
    def study_part(self) -> int | None:
        """Find the column of labels that is headed as the studies' names, if there is one."""
        return next((i for i, text in enumerate(self.headings) if _OF_STUDIES.fullmatch(words.phrase(key(text)))), None)


class NotATable(FourfoldError):
    """The sheet holds no typed table. The message gives no advice, since that depends on the command."""

    columns = ""
    """This sentence lists the file's columns, for the end of a fuller message."""


def lines_along(counts: Ints, axis: int) -> Ints:
    """View the counts with one row for each line along an axis. A second call undoes the first."""
    return counts.T if axis else counts


def not_a_table(rows: Sequence[Sequence[str]]) -> NotATable:
    """Make the error for a sheet that holds no typed table, taking its fullest early row as the header."""
    header = max(rows[:20], key=filled, default=[])
    error = NotATable("This is not a table with labels.")
    error.columns = f" Its columns are: {listing(cell.strip() for cell in header if cell.strip())}." if header else ""
    return error


def _fault_at(block: TypedTable, row: int, column: int, fault: Fault) -> FourfoldError:
    """Make the error for a cell that cannot be read, with advice that suits what the cell holds."""
    cell = block.cells[row][column]
    where = f"{block.name(0, row)}, under '{block.label(1, column)}'"
    if entries.is_date(cell):
        return FourfoldError(
            f"{where}: '{cell}' is a date, as a spreadsheet makes of a fraction such as 5/41. Format the cell as "
            "text, and type its counts again; or if the column holds no counts, remove it."
        )
    if entries.has_digit(cell) and fault.problem == NOT_A_NUMBER and not fault.edit:
        return FourfoldError(f"{fault.at(where)} Type the count alone, without any footnote or remark.")
    if entries.has_digit(cell) or words.is_cell_error(key(cell)):
        return FourfoldError(fault.at(where))
    return FourfoldError(
        f"{where}: '{cell}' is not a number. Type the count; or if it was not reported, add {MISSING(cell)}"
    )


def unit_of_time(block: TypedTable) -> str:
    """Find a time that the caption gives as a denominator, as in `events/person-years`, or give an empty text."""
    for text in re.findall(r"[^\W\d][\w.)]* ?/ ?(?:no\.? of |total )?([^\W\d][\w -]*)", block.caption, re.IGNORECASE):
        if words.PERSON_TIME.fullmatch(words.phrase(key(text))):
            return str(text.strip())
    return ""


def with_fractions_split(block: TypedTable, whole: str, named: Collection[str] = ()) -> TypedTable:
    """Split each cell such as `12/50` in two: the events, and a denominator that gets the label `whole`.

    A heading loses a unit such as `(events/person-years)`, unless its key is among those that the user `named`.
    """

    def halves(row: int, column: int) -> list[str]:
        cell = block.cells[row][column]
        if match := entries.fraction(cell):
            return [half.strip() for half in match.groups()]
        if cell in ("", NOT_REPORTED) or not any(map(str.isalnum, cell)):
            return [NOT_REPORTED, NOT_REPORTED]
        fault = Fault("is not a fraction like the others. Type it as in 12/50", subject=f"'{cell}'")
        raise _fault_at(block, row, column, fault)

    def without_unit(text: str) -> str:
        unit = rf"[ ,]*(?:\([^()]*/ ?{re.escape(whole)}\)|\w+ ?/ ?{re.escape(whole)})$"
        if key(text) in named:
            return text
        return re.sub(unit, "", entries.SIZE.sub("", text))

    rows, columns = block.labels
    cells = [[half for j in range(len(columns)) for half in halves(i, j)] for i in range(len(rows))]
    columns = [tuple(map(without_unit, label)) for label in columns]
    events = columns[0][-1] if len(columns) == 1 else ""
    if len(rows) == 1 and len(columns) > 1 and block.study_part is None and not entries.has_digit(rows[0][-1]):
        events = rows[0][-1]  # a lone row says what was counted, which may be the survivors or the negative tests
    if not events or words.DENOMINATOR.fullmatch(key(events)) or words.hints_at_total(key(events)):
        events = "Events"
    return replace(block, cells=cells, labels=(rows, [(*label, part) for label in columns for part in (events, whole)]))


def with_sizes_spelled_out(block: TypedTable) -> TypedTable:
    """Move sizes such as `(N = 50)` out of the labels.

    Beside a single row or column of counts they become a second one, labelled N. Otherwise they are only checked.
    """
    row_sizes = _stated_sizes(block, 0)
    column_sizes = _stated_sizes(block, 1)
    rows = [_without_size(label) for label in block.labels[0]]
    columns = [_without_size(label) for label in block.labels[1]]
    cells = block.cells
    lines = block.lines
    if len(rows) == 1 and column_sizes is not None:
        rows.append((*rows[0][:-1], "N"))
        lines = lines * 2
        cells = [*cells, column_sizes]
    elif len(columns) == 1 and row_sizes is not None:
        columns.append((*columns[0][:-1], "N"))
        cells = [[*line, size] for line, size in zip(cells, row_sizes)]
    elif column_sizes is not None:
        _check_sizes(block, 1, column_sizes)
    elif row_sizes is not None and not block.has_crossed_columns:
        _check_sizes(block, 0, row_sizes)
    return replace(block, cells=cells, lines=lines, labels=(rows, columns))


def _stated_sizes(block: TypedTable, axis: int) -> list[str] | None:
    """List the size that ends each label along an axis, or give None unless every label has one."""
    matches = [entries.SIZE.search(label) for label in block.inner_labels(axis)]
    if not all(matches):
        return None
    return [match[1] for match in matches if match]


def _without_size(label: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(entries.SIZE.sub("", part) for part in label)


def _check_sizes(block: TypedTable, axis: int, sizes: Sequence[str]) -> None:
    """Refuse counts that add up neither to the stated sizes nor, as they would with a total, to twice those."""
    counts = read_counts(block, Reading())
    (stated,), _ = parse_counts([pl.Series(sizes)], "", None)
    sums = counts.clip(0).sum(axis=1 - axis)
    if not ((sums == stated).all() or (sums == 2 * stated).all()):
        place = int(np.argmax(sums != stated))
        raise FourfoldError(
            f"{block.name(axis, place)} has counts that add up to {sums[place]:,}, so they do not divide its subjects "
            "into those with and without one outcome. If each line is an outcome, choose one, as in "
            f"{LINES(f'1:{block.lines[0]}')}"
        )


def read_counts(block: TypedTable, how: Reading) -> Ints:
    """Read the cells as counts, with -1 for a cell that is empty or whose count was not reported."""
    texts = [match[1] if (match := entries.with_share(cell)) else cell for line in block.cells for cell in line]
    is_known = np.array([text not in ("", NOT_REPORTED) for text in texts])
    counts = np.full(len(texts), -1)
    if is_known.any():
        (values,), faults = parse_counts([pl.Series(texts, dtype=pl.String).filter(is_known)], "", how.decimal)
        if faults:
            place = min(faults)
            _, fault = faults[place]
            row, column = divmod(int(np.flatnonzero(is_known)[place]), len(block.labels[1]))
            raise _fault_at(block, row, column, fault)
        counts[is_known] = values
    return counts.reshape(len(block.cells), -1)


def check_shares(block: TypedTable, counts: Ints, bases: Sequence[int]) -> None:
    """Refuse a percentage that is a share of none of the `bases`, since the table then lacks some subjects.

    A percentage may be off by one in its last digit, so that it can have been rounded or cut short.
    """
    for line, cells, row in zip(block.lines, block.cells, counts):
        for cell, count in zip(cells, row):
            if (match := entries.with_share(cell)) and row.min() >= 0:
                share = match[2].replace(",", ".")
                decimals = len(share.partition(".")[2])
                tolerance = 1.001 * 10.0**-decimals
                if not any(base and abs(100 * count / base - float(share)) <= tolerance for base in bases):
                    raise FourfoldError(
                        f"{block.origin.place(line)} has '{cell}', a share of some total that the table does not add "
                        "up to. Give both those with the outcome and those without it, or each group's size."
                    )
