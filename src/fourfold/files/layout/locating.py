"""This module finds a typed table in its sheet: its header, its columns of labels and its counts.

The columns that mostly hold numbers are found first. The header is then up to three rows of text above those numbers,
and the labels are the columns to their left. Every row between the header and the last row of counts belongs to the
table. What lies outside it is named in a note.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ...core.errors import FourfoldError, listing
from ...settings.files import LINES, MISSING
from .. import words
from ..request import Reading
from ..sheet import Origin, RawRows, Sheet, filled, key
from . import entries
from .derived import may_be_derived
from .entries import NOT_REPORTED, has_digit, is_figure
from .grid import is_note, table_rows
from .typed import TypedTable, not_a_table

_SERIAL_DATE = re.compile(r"[1-4]\d{4}")
_OF_YEARS = re.compile(r"\b(?:year|yr|published|jahr|année|año|ano)\b")


def _text(cells: Sequence[str]) -> str:
    """Join the filled cells of a row."""
    return " ".join(filter(None, cells))


def _spanned(parts: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """Assemble the label of each row or column, as if its outer parts were merged cells.

    An outer part holds until the next one, wherever there is an inner part and no new part further out.
    """
    labels = []
    current = [next(filter(None, part), "") for part in parts[:-1]]
    for *outer, inner in zip(*parts):
        for depth, text in enumerate(outer):
            if text and text != current[depth]:
                current[depth:] = [text, *[""] * (len(outer) - depth - 1)]
        inherited = [text if inner and not words.is_total(key(text)) else "" for text in current]
        labels.append((*(own or text for own, text in zip(outer, inherited)), inner))
    return labels


@dataclass
class _Finder:
    """A finder locates the parts of a table in a grid of `texts`, in which it knows rows and columns by index."""

    texts: list[list[str]]
    lines: list[int]
    origin: Origin
    codes: Collection[str]
    """The codes are the keys that mean a count was not reported."""

    def __post_init__(self) -> None:
        wide = [cells for cells in self.texts if filled(cells) > 1]
        self.left = min((next(j for j, cell in enumerate(cells) if cell) for cells in wide), default=0)
        """The leftmost column in use has this index."""
        self.counted = [
            i
            for i, cells in enumerate(self.texts)
            if filled(cells) > 1 and any(map(is_figure, cells[self.left + 1 :])) and not is_note(cells)
        ]
        """A counted row has a number to the right of the leftmost column, and is not a note."""
        self.figures = [j for j in range(self.left + 1, len(self.texts[0])) if self._holds_figures(j)]
        """A column of figures holds numbers in at least half of its reported cells."""
        if not self.figures:
            raise not_a_table(self.texts)

    def reported(self, column: int, rows: Sequence[int]) -> list[str]:
        """List a column's cells in some rows, leaving out blanks, dashes and codes for an unknown count."""
        cells = (self.texts[i][column] for i in rows)
        return [cell for cell in cells if any(map(str.isalnum, cell)) and not entries.is_unreported(cell, self.codes)]

    def _holds_figures(self, column: int) -> bool:
        cells = self.reported(column, self.counted)
        return 0 < len(cells) <= 2 * sum(map(is_figure, cells))

    def over_figures(self, row: int) -> list[str]:
        """List the filled cells that a row has in the columns of numbers."""
        return [self.texts[row][j] for j in self.figures if self.texts[row][j]]

    def seems_counts(self, row: int) -> bool:
        """Say whether a row has a digit where the counts belong, or says there that they were not reported."""
        cells = [entries.SIZE.sub("", entries.UNIT.sub("", cell)) for cell in self.over_figures(row)]
        return any(has_digit(cell) or is_figure(cell) or entries.is_unreported(cell, self.codes) for cell in cells)

    def _headings_above(self, row: int) -> list[int]:
        """List the rows above a row that have text in the columns of numbers, and are not notes."""
        return [i for i in range(row) if self.over_figures(i) and not words.begins_a_note(self.texts[i][0])]

    def _is_full(self, row: int) -> bool:
        """Say whether a row fills at least two of the columns of numbers, or the only one."""
        return len(self.over_figures(row)) >= min(2, len(self.figures))

    def _is_first_row(self, row: int, above: Sequence[int]) -> bool:
        """Say whether a row without one good count is still data, because the header `above` it is complete."""
        label = self.texts[row][self.left]
        corner = self.texts[above[-1]][self.left]
        names = _spanned([[self.texts[i][j] for j in self.figures] for i in above[-3:]])
        if not label or len(set(names)) < len(names) or len(self.over_figures(above[-1])) < len(names):
            return False
        said = {entries.SIZE.sub("", entries.UNIT.sub("", cell)) for cell in self.over_figures(row)} - {""}
        return self.seems_counts(row) or (len(said) == 1 and (has_digit(label) or corner not in ("", label)))

    def header(self) -> list[int]:
        """List the rows of the header, which are on at most three consecutive lines."""
        start, *later = self.counted
        is_under_header = any(map(self._is_full, self._headings_above(start)))
        if later and not is_under_header and any(self._is_full(i) for i in range(start + 1, later[0])):
            start = later[0]  # the first was a title with a year in it, or the upper row of a header
        heading = self._headings_above(start)
        while len(heading) > 1 and self._is_first_row(heading[-1], heading[:-1]):
            start = heading.pop()
        labelled = len(self.over_figures(heading[-1])) if heading else 0
        if labelled < min(2, len(self.figures)) or (labelled < len(self.figures) and not self.texts[start][self.left]):
            if any(map(entries.fraction, self.over_figures(start))):
                raise FourfoldError(
                    f"{self.origin.place(self.lines[start])} has counts with no headings above them. Add a row that "
                    "names each column, such as Study, Treatment and Control."
                )
            heading.append(start)  # the header's labels are numbers
        last = self.lines[heading[-1]]
        adjoining = [i for back, i in enumerate(reversed(heading[-3:])) if last - self.lines[i] <= back]
        return list(reversed(adjoining))

    def body(self, header: Sequence[int]) -> range:
        """Give the rows below the header, down to the last that seems to have counts."""
        below = range(header[-1] + 1, len(self.texts))
        rows = [i for i in below if filled(self.texts[i]) > 1 and self.seems_counts(i) and not is_note(self.texts[i])]
        if not rows:
            raise not_a_table(self.texts)
        return range(below.start, rows[-1] + 1)

    def refuse_words(self, rows: Sequence[int]) -> None:
        """Refuse a row with only words where the counts belong, since it may be the header of another table."""
        for before, row in zip([0, *rows], rows):
            if (said := [cell for cell in self.over_figures(row) if cell[0].isalpha()]) and not self.seems_counts(row):
                advice = f"If that means they were not reported, add {MISSING(said[0])}"
                if before:
                    advice += (
                        f"; if it begins a second table, choose one with {LINES(f'1:{self.lines[before]}')} or "
                        f"{LINES(f'{self.lines[row]}:')}"
                    )
                raise FourfoldError(
                    f"{self.origin.place(self.lines[row])} has '{said[0]}' where the counts belong. {advice}"
                )

    def refuse_serial_dates(self, header: Sequence[int], rows: Sequence[int]) -> None:
        """Refuse a column of fractions that a spreadsheet seems to have turned into dates, stored as day numbers."""
        fractions = self._columns_with(entries.fraction, rows)
        for j in self.figures:
            title = self.texts[header[-1]][j]
            cells = self.reported(j, rows)
            if cells and all(map(_SERIAL_DATE.fullmatch, cells)) and (len(fractions) == 1 or "n/n" in key(title)):
                raise FourfoldError(
                    f"The column '{title}' has numbers such as {cells[0]}, as a spreadsheet makes of a fraction that "
                    "it takes for a date. If so, format its cells as text and type their counts again, as in 5/41; "
                    "if it holds no counts, remove that column."
                )

    def _columns_with(self, test: Callable[[str], object], rows: Sequence[int]) -> set[int]:
        """Find the columns of numbers in which some reported cell passes a test."""
        return {j for j in self.figures if any(map(test, self.reported(j, rows)))}

    def _outside_repeats(self, inner: Sequence[str]) -> set[int] | None:
        """Find the columns of numbers outside the span of repeated headings, such as Events and Total for each arm.

        Give None unless at least two of the `inner` headings repeat.
        """
        uses = Counter(key(inner[j]) for j in self.figures)
        repeated = [j for j in self.figures if inner[j] and uses[key(inner[j])] > 1]
        if len({key(inner[j]) for j in repeated}) < 2:
            return None
        return {j for j in self.figures if j < repeated[0] or (j > repeated[-1] and uses[key(inner[j])] == 1)}

    def _describing(self, header: Sequence[int], rows: Sequence[int]) -> set[int]:
        """Find the columns of numbers that describe each study, as its year does, and are not its counts."""
        inner = self.texts[header[-1]]
        if fractions := self._columns_with(entries.fraction, rows):
            dated = self._columns_with(entries.is_date, rows)  # these may be fractions that a spreadsheet converted
            return {j for j in self.figures if j not in fractions | dated or key(inner[j]) in ("year", "date")}
        if len(header) > 1 and (outside := self._outside_repeats(inner)) is not None:
            return outside
        titled = [j for j in self.figures if _OF_YEARS.search(key(inner[j])) and "person" not in key(inner[j])]
        return {j for j in titled if all(map(entries.YEAR.fullmatch, self.reported(j, rows)))}

    def _first_count(self, header: Sequence[int], figures: Sequence[int]) -> int:
        """Find the leftmost column of counts among some columns of numbers."""
        inner = self.texts[header[-1]]
        upper = self.texts[header[-2]] if len(header) > 1 else inner
        first = next((j for j in figures if upper[j] or inner[j]), None)
        if first is None:
            raise not_a_table(self.texts)
        if not inner[first] and first == figures[0] and len(figures) > 2 and not words.is_total(key(upper[first])):
            return figures[1]  # the text above the first is a title, over labels that are numbers
        return first

    def _is_like_counts(self, column: int, counts: Sequence[int], inner: Sequence[str], rows: Sequence[int]) -> bool:
        """Say whether a column holds only numbers, under the same `inner` heading as one of the `counts`."""
        if not inner[column] or key(inner[column]) not in (key(inner[j]) for j in counts):
            return False
        return all(is_figure(self.texts[i][column]) for i in rows)

    def columns(self, header: Sequence[int], rows: Sequence[int]) -> tuple[list[int], list[int]]:
        """List the columns of labels and the columns of counts."""
        inner = self.texts[header[-1]]
        used = [j for j in range(len(inner)) if any(self.texts[i][j] for i in rows)]
        describing = self._describing(header, rows)
        figures = [j for j in self.figures if j in used and j not in describing]
        first = self._first_count(header, figures)
        labels = [j for j in used if j < first]
        counts = [j for j in figures if j >= first]
        if not labels or self._is_like_counts(labels[-1], counts, inner, rows):
            raise not_a_table(self.texts)
        others = [j for j in used if j > first and j not in counts]
        self._refuse_words_among_counts(others, counts, inner, rows)
        self._note_unused_columns(others, header, rows)
        return labels, counts

    def _refuse_words_among_counts(
        self, others: Sequence[int], counts: Sequence[int], inner: Sequence[str], rows: Sequence[int]
    ) -> None:
        """Refuse any of the `others` that is a column of words between columns of counts."""
        last = max((j for j in counts if not may_be_derived(inner[j])), default=0)
        among = [j for j in others if j < last and j not in self.figures and not may_be_derived(inner[j])]
        worded = [j for j in among if 3 * len(self.reported(j, rows)) > len(rows)]
        if not worded:
            return
        headings = [inner[j] for j in (*worded, *counts)]
        if all(inner[j] for j in worded) and len(set(headings)) == len(headings):
            raise not_a_table([inner])  # each column has its own heading, as in a file of records
        raise FourfoldError(
            f"{self.origin.place(self.lines[rows[0]])} has words among its counts, as two tables side by side "
            "would. Put each table in a sheet or a file of its own."
        )

    def _note_unused_columns(self, others: Sequence[int], header: Sequence[int], rows: Sequence[int]) -> None:
        """Name in a note those of the `others` that have digits, since the user may have meant them as counts."""
        if unused := [j for j in others if any(has_digit(self.texts[i][j]) for i in rows)]:
            titles = [_text([self.texts[i][j] for i in header]) or f"column {j + 1}" for j in unused]
            self.origin.notes.append(f"Left out as columns that are not the counts: {listing(titles, 12)}.")

    def entries_of(self, row: int, columns: Sequence[int]) -> list[str]:
        """List a row's cells in some columns, without footnote marks and with NOT_REPORTED for each unknown."""
        cells = [self.texts[row][j] for j in columns]
        if not any(cells):
            return [NOT_REPORTED] * len(cells)
        return [NOT_REPORTED if entries.is_unreported(cell, self.codes) else entries.unmarked(cell) for cell in cells]

    def note(self, rows: Sequence[int], what: str) -> None:
        """Note that some rows were left out as `what`."""
        if rows:
            names = [f"{self.origin.unit} {self.lines[i]} ('{_text(self.texts[i])[:40]}')" for i in rows]
            self.origin.notes.append(f"Left out as {what}: {listing(names, 12)}.")

    def note_the_rest(self, header: Sequence[int], body: range) -> None:
        """Name the rows outside the table that could be data: those below it, and those above it with a digit."""
        above = [i for i in range(body.start) if i not in header and has_digit(_text(self.texts[i]))]
        outside = [*above, *range(body.stop, len(self.texts))]
        unsure = [i for i in outside if not is_note(self.texts[i]) or self.seems_counts(i)]
        self.note(unsure, "notes, titles or rows without counts")

    def note_superscripts(self, rows: Sequence[int], columns: Sequence[int]) -> None:
        """Note the counts whose superscript was read as a footnote mark."""
        cells = [self.texts[i][j] for i in rows for j in columns]
        if marked := [f"'{cell}'" for cell in cells if re.search(f"[{entries.RAISED}]", cell)]:
            self.origin.notes.append(f"A superscript was read as a footnote mark, in {listing(marked, 6)}.")


def _without_units(cells: Sequence[str]) -> list[str]:
    """Strip `n (%)` or `n/N` from a row of the header. Beside other labels, a bare `n (%)` is still the label `n`."""
    bare = [entries.UNIT.sub("", cell) for cell in cells]
    if not any(bare):
        return bare
    return ["n" if cell and not own else own for own, cell in zip(bare, cells)]


def _add_titles(block: TypedTable, beneath: Sequence[str]) -> None:
    """Assign the text in the corner to the rows, the columns or both, if it is evident which it names.

    `beneath` is a row of titles that pandas writes below the header.
    """
    row_titles, column_titles = block.titles
    corner = _text(block.headings)
    if halves := re.fullmatch(r"(.+?) ?[\\|] ?(.+)|(.{2,}?) / (.+)", corner):
        row_titles.append(halves[1] or halves[3])
        column_titles.append(halves[2] or halves[4])
    elif beneath:
        row_titles.extend(beneath)
        if corner:
            column_titles.append(corner)
    elif len(block.labels[1][0]) > 1 and corner:
        row_titles.append(corner)
    else:
        block.corner = corner


def _titles_beneath(found: _Finder, header: Sequence[int], body: range) -> list[str]:
    """List the titles of the rows, if they stand alone under a header of one row, as in a pandas crosstab."""
    bare = [i for i in body if not found.over_figures(i)]
    has_fractions = any(entries.fraction(cell) for i in body for cell in found.texts[i])
    if bare != [body.start] or len(header) > 1 or has_fractions or has_digit(_text(found.texts[body.start])):
        return []
    return list(filter(None, found.texts[body.start]))


def locate(source: RawRows | Sheet, how: Reading) -> TypedTable:
    """Find the table that a sheet holds, with `NOT_REPORTED` for each unknown count and without footnote marks."""
    lines, texts = zip(*table_rows(source))
    found = _Finder(list(texts), list(lines), source.origin, entries.codes_for_unknown(how))
    header = found.header()
    body = found.body(header)
    beneath = _titles_beneath(found, header, body)
    below = body[1:] if beneath else body
    breaks = [i for i in below if is_note(texts[i]) or (filled(texts[i]) == 1 and not found.seems_counts(i))]
    rows = [i for i in below if i not in breaks]
    found.refuse_words(rows)
    found.refuse_serial_dates(header, rows)
    label_columns, columns = found.columns(header, rows)
    found.note(breaks, "headings or rows without counts")
    found.note_the_rest(header, body)
    found.note_superscripts(rows, columns)
    block = TypedTable(
        labels=(
            _spanned([[texts[i][j] for i in rows] for j in label_columns]),
            _spanned([_without_units([texts[i][j] for j in columns]) for i in header]),
        ),
        cells=[found.entries_of(i, columns) for i in rows],
        lines=[lines[i] for i in rows],
        origin=source.origin,
        headings=[texts[header[-1]][j] for j in label_columns],
        caption="; ".join(cell for cells in texts[: body.start] for cell in cells if cell),
        header_end=lines[header[-1]],
        breaks={lines[i]: _text(texts[i]) for i in breaks},
    )
    _add_titles(block, beneath)
    return block
