"""Where a typed table is in its sheet: its header, its columns of labels and its counts.

Every row between the header and the last row of counts belongs to the table. What lies outside it is named in a note.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from ...core.errors import FourfoldError, listing
from ...settings.files import LINES, MISSING
from .. import words
from ..request import Reading
from ..sheet import Origin, RawRows, Row, Sheet, filled, key
from . import entries
from .derived import may_be_derived
from .entries import NOT_REPORTED, has_digit, is_figure
from .typed import TypedTable, not_a_table

_MOST_ROWS = 2000
_RULE = re.compile(r"[-=_+:]{3,}")
_SERIAL_DATE = re.compile(r"[1-4]\d{4}")
_OF_YEARS = re.compile(r"\b(?:year|yr|published|jahr|année|año|ano)\b")


def _is_records(rows: Sequence[Sequence[str]]) -> bool:
    """Whether there are many rows under one header, with more columns than a table has or with a column of 0 and 1."""
    at = next((i for i, cells in enumerate(rows) if filled(cells) > 1), 0)
    names, columns = [name for name in rows[at] if name], list(zip(*rows[at + 1 :]))
    if len(rows) - at < 8 or len(set(names)) < len(names) or len(names) < len(rows[at]) - 1:
        return False
    if any(3 * sum(1 for cell in column if entries.fraction(cell)) > len(column) for column in columns):
        return False
    return len(names) > 6 or any({"0", "1"} == set(map(key, column)) - words.MISSING for column in columns[2:])


def _cut(line: str, gap: str) -> list[str]:
    return re.split(gap, line.strip())


def _aligned(lines: Sequence[str]) -> list[list[str]] | None:
    """The cells of a table that is laid out with spaces, as R and pandas print one; None unless they are evident.

    Each row of counts is a label and some numbers. The header is matched to them from the right.
    """
    for gap in (r"\s{2,}", r"\s+"):
        rows = [_cut(line, gap) for line in lines]
        counted = [i for i, cells in enumerate(rows) if i and len(cells) > 2 and all(map(is_figure, cells[1:]))]
        if not counted or any(re.search(r"\d \d", cell) for i in counted for cell in rows[i][1:]):
            continue
        width = len(rows[counted[-1]])
        wide = [i for i, line in enumerate(lines) if len(line.split()) >= width - 1 and not words.begins_a_note(line)]
        top = wide[0] if wide else 0
        body = [cells for cells in rows[top + 1 :] if has_digit("".join(cells)) and not _is_note(cells)]
        if len(rows[top]) not in (width - 1, width) or {len(cells) for cells in body} != {width}:
            continue
        has_title = top == 1 and len(lines[0].split()) == 1 and len(rows[top]) == width
        is_evident = rows[top] == _cut(lines[top], r"\s{2,}") or all(words.is_plain(key(c)) for c in rows[top][1:])
        if is_evident or has_title or len(rows[top]) < width:
            rows = [cells if len(cells) == width and i > top else [lines[i]] for i, cells in enumerate(rows)]
            rows[top] = ["", *_cut(lines[top], gap)][-width:]
            return [["", lines[0]], *rows[1:]] if has_title else rows
    return None


def _rows_of(source: RawRows | Sheet) -> list[Row]:
    """The rows that hold anything, trimmed and all of one width."""
    if isinstance(source, Sheet):
        raise not_a_table([source.names])
    written = (row for row in source.rows() if filled(row[1]) and not _RULE.fullmatch("".join(row[1]).replace(" ", "")))
    found = list(islice(written, _MOST_ROWS + 1))
    if not found:
        raise FourfoldError("The file is empty. It needs a header and at least one row of data.")
    if all(len(cells) == 1 for _, cells in found) and (aligned := _aligned([cells[0] for _, cells in found])):
        found = [(line, cells) for (line, _), cells in zip(found, aligned)]
    width = max(len(cells) for _, cells in found)
    rows = [
        (line, [entries.as_label(" ".join(cell.split())) for cell in cells] + [""] * (width - len(cells)))
        for line, cells in found
    ]
    texts = [cells for _, cells in rows]
    if len(rows) > _MOST_ROWS or _is_records(texts):
        raise not_a_table(texts)
    return rows


def _text(cells: Sequence[str]) -> str:
    return " ".join(filter(None, cells))


def _is_note(cells: Sequence[str]) -> bool:
    """Whether a row begins as a note does, and has no more than one number after that."""
    first, *rest = filter(None, cells)
    return words.begins_a_note(first) and sum(map(is_figure, rest)) < 2 and not any(map(entries.fraction, rest))


def _spanned(parts: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """Each line's label. An outer part holds until the next, wherever there is an inner one and no new part above."""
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
    """Finds the parts of the table. Rows are known by their place in `texts`."""

    texts: list[list[str]]
    lines: list[int]
    origin: Origin
    codes: Collection[str]
    """The keys that mean a count was not reported."""

    def __post_init__(self) -> None:
        wide = [cells for cells in self.texts if filled(cells) > 1]
        self.left = min((next(j for j, cell in enumerate(cells) if cell) for cells in wide), default=0)
        self.counted = [
            i
            for i, cells in enumerate(self.texts)
            if filled(cells) > 1 and any(map(is_figure, cells[self.left + 1 :])) and not _is_note(cells)
        ]
        self.figures = [j for j in range(self.left + 1, len(self.texts[0])) if self._holds_figures(j)]
        if not self.figures:
            raise not_a_table(self.texts)

    def reported(self, column: int, rows: Sequence[int]) -> list[str]:
        cells = (self.texts[i][column] for i in rows)
        return [cell for cell in cells if any(map(str.isalnum, cell)) and not entries.is_unreported(cell, self.codes)]

    def _holds_figures(self, column: int) -> bool:
        cells = self.reported(column, self.counted)
        return 0 < len(cells) <= 2 * sum(map(is_figure, cells))

    def over_figures(self, row: int) -> list[str]:
        return [self.texts[row][j] for j in self.figures if self.texts[row][j]]

    def tries_counts(self, row: int) -> bool:
        """Whether a row has a digit where the counts belong, or says there that they were not reported."""
        cells = [entries.SIZE.sub("", entries.UNIT.sub("", cell)) for cell in self.over_figures(row)]
        return any(has_digit(cell) or is_figure(cell) or entries.is_unreported(cell, self.codes) for cell in cells)

    def _headings_above(self, row: int) -> list[int]:
        return [i for i in range(row) if self.over_figures(i) and not words.begins_a_note(self.texts[i][0])]

    def _is_full(self, row: int) -> bool:
        return len(self.over_figures(row)) >= min(2, len(self.figures))

    def _is_first_row(self, row: int, above: Sequence[int]) -> bool:
        """Whether a row without one good count is still data, because the header is complete without it."""
        label, corner = self.texts[row][self.left], self.texts[above[-1]][self.left]
        names = _spanned([[self.texts[i][j] for j in self.figures] for i in above[-3:]])
        if not label or len(set(names)) < len(names) or len(self.over_figures(above[-1])) < len(names):
            return False
        said = {entries.SIZE.sub("", entries.UNIT.sub("", cell)) for cell in self.over_figures(row)} - {""}
        return self.tries_counts(row) or (len(said) == 1 and (has_digit(label) or corner not in ("", label)))

    def header(self) -> list[int]:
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
        return [i for back, i in enumerate(reversed(heading[-3:])) if last - self.lines[i] <= back][::-1]

    def body(self, header: Sequence[int]) -> range:
        """From the header to the last row that has counts, or tries to."""
        below = range(header[-1] + 1, len(self.texts))
        rows = [i for i in below if filled(self.texts[i]) > 1 and self.tries_counts(i) and not _is_note(self.texts[i])]
        if not rows:
            raise not_a_table(self.texts)
        return range(below.start, rows[-1] + 1)

    def refuse_words(self, rows: Sequence[int]) -> None:
        """A row with only words where the counts belong may be the header of another table."""
        for before, row in zip([0, *rows], rows):
            if (said := [cell for cell in self.over_figures(row) if cell[0].isalpha()]) and not self.tries_counts(row):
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
        """A whole column of fractions may have been turned into dates, and those into numbers of days."""
        of_fractions = sum(any(map(entries.fraction, self.reported(j, rows))) for j in self.figures)
        for j in self.figures:
            title, cells = self.texts[header[-1]][j], self.reported(j, rows)
            if cells and all(map(_SERIAL_DATE.fullmatch, cells)) and (of_fractions == 1 or "n/n" in key(title)):
                raise FourfoldError(
                    f"The column '{title}' has numbers such as {cells[0]}, as a spreadsheet makes of a fraction that "
                    "it takes for a date. If so, format its cells as text and type their counts again, as in 5/41; "
                    "if it holds no counts, remove that column."
                )

    def _describing(self, header: Sequence[int], rows: Sequence[int]) -> set[int]:
        """The columns of numbers that describe each study, as its year does, and are not its counts."""
        inner = self.texts[header[-1]]
        if fractions := {j for j in self.figures if any(map(entries.fraction, self.reported(j, rows)))}:
            dated = {j for j in self.figures if any(map(entries.is_date, self.reported(j, rows)))}
            return {j for j in self.figures if j not in fractions | dated or key(inner[j]) in ("year", "date")}
        uses = Counter(key(inner[j]) for j in self.figures)
        repeated = [j for j in self.figures if inner[j] and uses[key(inner[j])] > 1]
        if len(header) > 1 and len({key(inner[j]) for j in repeated}) > 1:
            return {j for j in self.figures if j < repeated[0] or (j > repeated[-1] and uses[key(inner[j])] == 1)}
        titled = [j for j in self.figures if _OF_YEARS.search(key(inner[j])) and "person" not in key(inner[j])]
        return {j for j in titled if all(map(entries.YEAR.fullmatch, self.reported(j, rows)))}

    def columns(self, header: Sequence[int], rows: Sequence[int]) -> tuple[list[int], list[int]]:
        """Those of the labels, and those of the counts."""
        upper, inner = self.texts[header[-2:][0]], self.texts[header[-1]]
        used = [j for j in range(len(inner)) if any(self.texts[i][j] for i in rows)]
        figures = [j for j in self.figures if j in used and j not in self._describing(header, rows)]
        headed = [j for j in figures if upper[j] or inner[j]]
        if not headed:
            raise not_a_table(self.texts)
        first = headed[0]
        if not inner[first] and first == figures[0] and len(figures) > 2 and not words.is_total(key(upper[first])):
            first = figures[1]  # a title over labels that are numbers
        side = [j for j in used if j < first]
        counts = [j for j in figures if j >= first]
        is_a_count = side and inner[side[-1]] and key(inner[side[-1]]) in (key(inner[j]) for j in counts)
        if not side or (is_a_count and all(is_figure(self.texts[i][side[-1]]) for i in rows)):
            raise not_a_table(self.texts)
        self._account_for([j for j in used if j > first and j not in counts], counts, header, rows)
        return side, counts

    def _account_for(
        self, others: Sequence[int], counts: Sequence[int], header: Sequence[int], rows: Sequence[int]
    ) -> None:
        """Refuse columns of words among the counts, and name any other column that has digits and is not used."""
        inner = self.texts[header[-1]]
        last = max((j for j in counts if not may_be_derived(inner[j])), default=0)
        among = [j for j in others if j < last and j not in self.figures and not may_be_derived(inner[j])]
        if worded := [j for j in among if 3 * len(self.reported(j, rows)) > len(rows)]:
            if all(inner[j] for j in worded) and len({inner[j] for j in [*worded, *counts]}) == len([*worded, *counts]):
                raise not_a_table([inner])
            raise FourfoldError(
                f"{self.origin.place(self.lines[rows[0]])} has words among its counts, as two tables side by side "
                "would. Put each table in a sheet or a file of its own."
            )
        if unused := [j for j in others if any(has_digit(self.texts[i][j]) for i in rows)]:
            titles = [_text([self.texts[i][j] for i in header]) or f"column {j + 1}" for j in unused]
            self.origin.notes.append(f"Left out as columns that are not the counts: {listing(titles, 12)}.")

    def entries_of(self, row: int, columns: Sequence[int]) -> list[str]:
        cells = [self.texts[row][j] for j in columns]
        if not any(cells):
            return [NOT_REPORTED] * len(cells)
        return [NOT_REPORTED if entries.is_unreported(cell, self.codes) else entries.unmarked(cell) for cell in cells]

    def note(self, rows: Sequence[int], what: str) -> None:
        if rows:
            names = [f"{self.origin.unit} {self.lines[i]} ('{_text(self.texts[i])[:40]}')" for i in rows]
            self.origin.notes.append(f"Left out as {what}: {listing(names, 12)}.")

    def note_the_rest(self, header: Sequence[int], body: range) -> None:
        """Name the rows outside the table that could be data: those below it, and those above it with a digit."""
        above = [i for i in range(body.start) if i not in header and has_digit(_text(self.texts[i]))]
        outside = [*above, *range(body.stop, len(self.texts))]
        unsure = [i for i in outside if not _is_note(self.texts[i]) or self.tries_counts(i)]
        self.note(unsure, "notes, titles or rows without counts")

    def note_superscripts(self, rows: Sequence[int], columns: Sequence[int]) -> None:
        cells = [self.texts[i][j] for i in rows for j in columns]
        if marked := [f"'{cell}'" for cell in cells if re.search(f"[{entries.RAISED}]", cell)]:
            self.origin.notes.append(f"A superscript was read as a footnote mark, in {listing(marked, 6)}.")


def _without_units(cells: Sequence[str]) -> list[str]:
    """A row of the header without `n (%)` or `n/N`. Beside other labels, a bare `n (%)` is still the label `n`."""
    bare = [entries.UNIT.sub("", cell) for cell in cells]
    return [own or ("n" if cell and any(bare) else "") for own, cell in zip(bare, cells)]


def _add_titles(block: TypedTable, beneath: Sequence[str]) -> None:
    """Say what the text in the corner names. `beneath` is a row of titles that pandas writes below the header."""
    corner = _text(block.headings)
    if halves := re.fullmatch(r"(.+?) ?[\\|] ?(.+)|(.{2,}?) / (.+)", corner):
        block.titles[0].append(halves[1] or halves[3])
        block.titles[1].append(halves[2] or halves[4])
    elif beneath:
        block.titles[0].extend(beneath)
        block.titles[1].extend([corner] if corner else [])
    elif len(block.labels[1][0]) > 1 and corner:
        block.titles[0].append(corner)
    else:
        block.corner = corner


def _titles_beneath(found: _Finder, header: Sequence[int], body: range) -> list[str]:
    """The titles of the rows, if they stand alone under a header of one row, as pandas writes a crosstab."""
    bare = [i for i in body if not found.over_figures(i)]
    has_fractions = any(entries.fraction(cell) for i in body for cell in found.texts[i])
    if bare != [body.start] or len(header) > 1 or has_fractions or has_digit(_text(found.texts[body.start])):
        return []
    return list(filter(None, found.texts[body.start]))


def locate(source: RawRows | Sheet, how: Reading) -> TypedTable:
    """The table that a sheet holds, with `NOT_REPORTED` for each unknown count and without footnote marks."""
    lines, texts = zip(*_rows_of(source))
    found = _Finder(list(texts), list(lines), source.origin, entries.codes_for_unknown(how))
    header = found.header()
    body = found.body(header)
    beneath = _titles_beneath(found, header, body)
    below = body[1:] if beneath else body
    breaks = [i for i in below if _is_note(texts[i]) or (filled(texts[i]) == 1 and not found.tries_counts(i))]
    rows = [i for i in below if i not in breaks]
    found.refuse_words(rows)
    found.refuse_serial_dates(header, rows)
    side, columns = found.columns(header, rows)
    found.note(breaks, "headings or rows without counts")
    found.note_the_rest(header, body)
    found.note_superscripts(rows, columns)
    block = TypedTable(
        labels=(
            _spanned([[texts[i][j] for i in rows] for j in side]),
            _spanned([_without_units([texts[i][j] for j in columns]) for i in header]),
        ),
        cells=[found.entries_of(i, columns) for i in rows],
        lines=[lines[i] for i in rows],
        origin=source.origin,
        headings=[texts[header[-1]][j] for j in side],
        caption="; ".join(cell for cells in texts[: body.start] for cell in cells if cell),
        header_end=lines[header[-1]],
        breaks={lines[i]: _text(texts[i]) for i in breaks},
    )
    _add_titles(block, beneath)
    return block
