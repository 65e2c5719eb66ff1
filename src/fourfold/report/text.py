"""Blocks as terminal text or Markdown. Users' text stays text in both."""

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
    """A long word, broken after a dot or the like if it has any."""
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
    """By the width on the screen, where some characters take two places."""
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
    """With the percentages of counts under each other."""
    width = max((len(cell.percent) for cell in cells if isinstance(cell, Count)), default=0)
    return [f"{c.fraction} {c.percent:>{width}}" if isinstance(c, Count) else printable(c) for c in cells]


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _fitted(header: Sequence[str], columns: Sequence[Sequence[str]]) -> list[int]:
    """Each column's width. To fit the screen the headings are wrapped first, and then the rows' names."""
    bodies = [min(max(map(cell_len, column), default=0), WIDTH // 2 + 10) for column in columns]
    widths = [max(body, cell_len(title), 1) for body, title in zip(bodies, header)]
    least = [max(body, 1, *(min(cell_len(word), 24) for word in _words(title))) for body, title in zip(bodies, header)]
    for i in sorted(range(len(widths)), key=lambda i: least[i] - widths[i]):
        if _total(widths) > WIDTH:
            widths[i] = max(least[i], widths[i] - (_total(widths) - WIDTH))
    room = widths[0] - (_total(widths) - WIDTH)
    widths[0] = min(widths[0], room if room >= _NARROWEST else 2 * _NARROWEST)
    return widths


def _parts(widths: Sequence[int]) -> Iterator[list[int]]:
    """The columns of each part of a table that is still too wide. Every part has the first."""
    part = [0]
    for i in range(1, len(widths)):
        if len(part) > 1 and _total([widths[k] for k in (*part, i)]) > WIDTH:
            yield part
            part = [0]
        part.append(i)
    yield part


def _grid(grid: Grid) -> str:
    header = [printable(title) for title in grid.header]
    if not header:
        return ""
    columns = [_column([row[i] for row in grid.rows]) for i in range(len(header))]
    widths = _fitted(header, columns)

    def padded(text: str, i: int) -> str:
        gap = " " * (widths[i] - cell_len(text))
        return text + gap if grid.side(i) == "l" else gap + text

    def lines(row: Sequence[str], part: Sequence[int], is_header: bool = False) -> list[str]:
        order = -1 if is_header else 1  # headings stand on the table, and cells hang from their first line
        cells = [wrapped(row[i], widths[i], " " if not i and widths[i] > 4 else "")[::order] for i in part]
        return [(" " * _GAP).join(map(padded, line, part)).rstrip() for line in zip_longest(*cells, fillvalue="")][
            ::order
        ]

    return "\n\n".join(
        "\n".join([*lines(header, part, True), *(line for row in zip(*columns) for line in lines(row, part))])
        for part in _parts(widths)
    )


def terminal(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            lines = wrapped(printable(block.text), WIDTH)
            parts.append("\n".join([*lines, "-" * max(map(cell_len, lines))]))
        elif isinstance(block, Grid):
            parts.append(_grid(block))
        elif isinstance(block, Text) and block.lines:
            lines = [f"WARNING: {line}" if isinstance(block, Caution) else line for line in block.lines]
            indent = "" if isinstance(block, Finding) or len(lines) == 1 else "  "
            parts.append("\n".join(piece for line in lines for piece in wrapped(printable(line), WIDTH, indent)))
    return "\n\n".join(parts)


def _escaped(cell: Cell) -> str:
    marked = re.sub(r"([\\`*_\[\]|#~$!])", r"\\\1", printable(str(cell)))
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"## {_escaped(block.text)}")
        elif isinstance(block, Grid):
            rule = ["---" if block.side(i) == "l" else "--:" for i in range(len(block.header))]
            rows = [map(_escaped, block.header), rule, *(map(_escaped, row) for row in block.rows)]
            parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        elif isinstance(block, Text):
            parts += [("**Warning:** " if isinstance(block, Caution) else "") + _escaped(line) for line in block.lines]
    return "\n\n".join(parts)
