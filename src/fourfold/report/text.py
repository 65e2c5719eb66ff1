"""Write blocks as terminal text or Markdown. Users' text is never read as markup."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from ..core.errors import printable
from .document import Block, Caution, Cell, Count, Finding, Grid, Heading, Text

WIDTH = 80
_GAP = 2
_NARROWEST = 13  # to which a column of names is wrapped, before the table is split


def _pieces(word: str, width: int) -> list[str]:
    """Break a long word into pieces that fit the width, after a dot, dash, slash or underscore if possible."""
    pieces = [""]
    for part in (piece for run in re.split(r"(?<=[._/-])", word) for piece in chop_cells(run, width)):
        if cell_len(pieces[-1] + part) > width:
            pieces.append("")
        pieces[-1] += part
    return pieces


def _words(text: str) -> list[str]:
    """Split text where a line may break, keeping a comparison such as `p = 0.03` whole."""
    return re.split(r"(?<! [=<>]) +(?![=<>] )", text.strip())


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """Wrap text by its width on the screen, where some characters take two places."""
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in _words(text):
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += " " + word
        else:
            for piece in _pieces(word, width - len(indent)):
                lines.append(indent + piece if lines else piece)
    return lines or [""]


def _column(cells: Sequence[Cell]) -> list[str]:
    """Write a column's cells, padded so that the percentages of counts line up."""
    width = max((len(cell.percent) for cell in cells if isinstance(cell, Count)), default=0)
    return [f"{c.fraction} {c.percent:>{width}}" if isinstance(c, Count) else printable(c) for c in cells]


def _table_width(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _fitted_widths(header: Sequence[str], columns: Sequence[Sequence[str]]) -> list[int]:
    """Choose each column's width. To fit the screen, the headings are wrapped first, and then the rows' names."""
    bodies = [min(max(map(cell_len, column), default=0), WIDTH // 2 + 10) for column in columns]
    widths = [max(body, cell_len(title), 1) for body, title in zip(bodies, header)]
    least = [max(body, 1, *(min(cell_len(word), 24) for word in _words(title))) for body, title in zip(bodies, header)]
    for i in sorted(range(len(widths)), key=lambda i: least[i] - widths[i]):
        if _table_width(widths) > WIDTH:
            widths[i] = max(least[i], widths[i] - (_table_width(widths) - WIDTH))
    left_for_names = widths[0] - (_table_width(widths) - WIDTH)
    if left_for_names >= _NARROWEST:
        widths[0] = min(widths[0], left_for_names)
    else:  # the table will be split anyway
        widths[0] = min(widths[0], 2 * _NARROWEST)
    return widths


def _column_groups(widths: Sequence[int]) -> Iterator[list[int]]:
    """Split a table's columns into groups that fit the screen. Every group repeats the first column."""
    part = [0]
    for i in range(1, len(widths)):
        if len(part) > 1 and _table_width([widths[k] for k in (*part, i)]) > WIDTH:
            yield part
            part = [0]
        part.append(i)
    yield part


def _grid(grid: Grid) -> str:
    header = [printable(title) for title in grid.header]
    if not header:
        return ""
    columns = [_column([row[i] for row in grid.rows]) for i in range(len(header))]
    widths = _fitted_widths(header, columns)

    def padded(text: str, i: int) -> str:
        gap = " " * (widths[i] - cell_len(text))
        if grid.side(i) == "l":
            return text + gap
        return gap + text

    def cell_lines(text: str, i: int) -> list[str]:
        if i == 0 and widths[i] > 4:
            return wrapped(text, widths[i], indent=" ")
        return wrapped(text, widths[i])

    def side_by_side(cells: Sequence[Sequence[str]], group: Sequence[int]) -> list[str]:
        return [(" " * _GAP).join(map(padded, line, group)).rstrip() for line in zip_longest(*cells, fillvalue="")]

    tables = []
    for group in _column_groups(widths):
        # Wrapped headings are aligned at their last line, so they are joined from the bottom up.
        lines = side_by_side([cell_lines(header[i], i)[::-1] for i in group], group)
        lines.reverse()
        for row in zip(*columns):
            lines += side_by_side([cell_lines(row[i], i) for i in group], group)
        tables.append("\n".join(lines))
    return "\n\n".join(tables)


def terminal(blocks: Sequence[Block]) -> str:
    """Write blocks as plain text that is at most WIDTH characters wide."""
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            lines = wrapped(printable(block.text), WIDTH)
            parts.append("\n".join([*lines, "-" * max(map(cell_len, lines))]))
        elif isinstance(block, Grid):
            parts.append(_grid(block))
        elif isinstance(block, Text) and block.lines:
            lines = list(block.lines)
            if isinstance(block, Caution):
                lines = [f"WARNING: {line}" for line in lines]
            indent = "" if isinstance(block, Finding) or len(lines) == 1 else "  "
            parts.append("\n".join(piece for line in lines for piece in wrapped(printable(line), WIDTH, indent)))
    return "\n\n".join(parts)


def _escaped(cell: Cell) -> str:
    marked = re.sub(r"([\\`*_\[\]|#~$!])", r"\\\1", printable(str(cell)))
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(blocks: Sequence[Block]) -> str:
    """Write blocks as Markdown."""
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"## {_escaped(block.text)}")
        elif isinstance(block, Grid):
            rule = ["---" if block.side(i) == "l" else "--:" for i in range(len(block.header))]
            rows = [map(_escaped, block.header), rule, *(map(_escaped, row) for row in block.rows)]
            parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        elif isinstance(block, Caution):
            parts += [f"**Warning:** {_escaped(line)}" for line in block.lines]
        elif isinstance(block, Text):
            parts += map(_escaped, block.lines)
    return "\n\n".join(parts)
