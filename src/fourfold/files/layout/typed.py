"""The counts of a table typed into a sheet, with their labels, and how those counts are read."""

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
    caption: str = ""
    """All the text above the counts, with that of the header."""
    header_end: int = 0
    """The last line of the header."""
    breaks: Mapping[int, str] = field(default_factory=dict)
    """The lines below the header that hold only a heading, each with its text."""

    def along(self, axis: int) -> list[Sequence[str]]:
        """The cells of each row, or of each column."""
        return list(zip(*self.cells)) if axis else list(self.cells)

    def keeping(self, axis: int, places: Sequence[int]) -> TypedTable:
        rows, columns = (places if axis == k else range(len(self.labels[k])) for k in (0, 1))
        return replace(
            self,
            labels=([self.labels[0][i] for i in rows], [self.labels[1][j] for j in columns]),
            cells=[[self.cells[i][j] for j in columns] for i in rows],
            lines=[self.lines[i] for i in rows],
        )

    def label(self, axis: int, place: int) -> str:
        return " ".join(filter(None, self.labels[axis][place]))

    def name(self, axis: int, place: int) -> str:
        """A row or a column, to begin a sentence."""
        label = self.label(axis, place)
        if axis == 0:
            return self.origin.place(self.lines[place]) + (f" ('{label}')" if label else "")
        return f"The column '{label}'" if label else "A column without a heading"

    def set_aside(self, axis: int, places: Collection[int], what: str) -> TypedTable:
        """Take out some rows or columns, and say what they are."""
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
        """Whether the header classifies the counts in two ways, so that each row can be a whole table."""
        return sum(len(set(part) - {""}) > 1 for part in zip(*self.labels[1])) > 1

    @property
    def study_part(self) -> int | None:
        """The column of labels that is headed as the studies' names, if there is one."""
        return next((i for i, text in enumerate(self.headings) if _OF_STUDIES.fullmatch(words.phrase(key(text)))), None)


class NotATable(FourfoldError):
    """Its message gives no advice, since that depends on the command."""

    columns = ""
    """The sentence that lists the file's columns."""


def not_a_table(rows: Sequence[Sequence[str]]) -> NotATable:
    header = max(rows[:20], key=filled, default=[])
    error = NotATable("This is not a table with labels.")
    error.columns = f" Its columns are: {listing(cell.strip() for cell in header if cell.strip())}." if header else ""
    return error


def _fault_at(block: TypedTable, row: int, column: int, fault: Fault) -> FourfoldError:
    """The question about a cell that cannot be read, with advice that suits what the cell holds."""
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
    """The denominator that the text above the counts names, as in `events/person-years`, if it is a time."""
    for text in re.findall(r"[^\W\d][\w.)]* ?/ ?(?:no\.? of |total )?([^\W\d][\w -]*)", block.caption, re.IGNORECASE):
        if words.PERSON_TIME.fullmatch(words.phrase(key(text))):
            return str(text.strip())
    return ""


def with_fractions_split(block: TypedTable, whole: str, named: Collection[str] = ()) -> TypedTable:
    """Each cell such as `12/50` as two: the events, and a denominator that gets the label `whole`.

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
        return text if key(text) in named else re.sub(unit, "", entries.SIZE.sub("", text))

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
    """`(N = 50)` in the labels beside a single line of counts, as a second line that holds the groups' sizes."""
    sizes = [[entries.SIZE.search(label[-1]) for label in labels] for labels in block.labels]
    rows, columns = ([_without_size(label) for label in labels] for labels in block.labels)
    cells, lines = block.cells, block.lines
    if len(rows) == 1 and all(sizes[1]):
        rows, lines = [*rows, (*rows[0][:-1], "N")], lines * 2
        cells = [*cells, [size[1] for size in sizes[1] if size]]
    elif len(columns) == 1 and all(sizes[0]):
        columns = [*columns, (*columns[0][:-1], "N")]
        cells = [[*line, size[1]] for line, size in zip(cells, sizes[0]) if size]
    elif all(sizes[1]) or (all(sizes[0]) and not block.has_crossed_columns):
        axis = 1 if all(sizes[1]) else 0
        _check_sizes(block, axis, [size[1] for size in sizes[axis] if size])
    return replace(block, cells=cells, lines=lines, labels=(rows, columns))


def _without_size(label: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(entries.SIZE.sub("", part) for part in label)


def _check_sizes(block: TypedTable, axis: int, sizes: Sequence[str]) -> None:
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
    """A cell that is empty, or whose count was not reported, is -1."""
    texts = [match[1] if (match := entries.with_share(cell)) else cell for line in block.cells for cell in line]
    is_known = np.array([text not in ("", NOT_REPORTED) for text in texts])
    counts = np.full(len(texts), -1)
    if is_known.any():
        (values,), faults = parse_counts([pl.Series(texts, dtype=pl.String).filter(is_known)], "", how.decimal)
        for place, (_, fault) in sorted(faults.items()):
            row, column = divmod(int(np.flatnonzero(is_known)[place]), len(block.labels[1]))
            raise _fault_at(block, row, column, fault)
        counts[is_known] = values
    return counts.reshape(len(block.cells), -1)


def check_shares(block: TypedTable, counts: Ints, bases: Sequence[int]) -> None:
    """A percentage beside a count must be of a sum that the table has, or the table does not hold all the subjects."""
    for line, cells, row in zip(block.lines, block.cells, counts):
        for cell, count in zip(cells, row):
            if (match := entries.with_share(cell)) and row.min() >= 0:
                share = match[2].replace(",", ".")
                slack = 1.001 * 10.0 ** -len(share.partition(".")[2])
                if not any(base and abs(100 * count / base - float(share)) <= slack for base in bases):
                    raise FourfoldError(
                        f"{block.origin.place(line)} has '{cell}', a share of some total that the table does not add "
                        "up to. Give both those with the outcome and those without it, or each group's size."
                    )
