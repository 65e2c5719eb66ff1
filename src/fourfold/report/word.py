"""Write a report as a Word document, with tables ruled as in a journal."""

from __future__ import annotations

import io
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor
from rich.cells import cell_len

from ..core.errors import printable
from .document import Caution, Code, Finding, Grid, Heading, Picture, Report, Small, Text
from .figures.style import Palette, drawn

# All four lengths are in inches. The text area fits both A4 and Letter.
_TEXT_WIDTH = 6.6
_TEXT_HEIGHT = 7.6
_CHARACTER = 0.066
_PADDING = 0.17


def _element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def _column_widths(rows: list[list[str]]) -> list[float]:
    """Choose the columns' widths in inches. Headings may wrap, and the first column shrinks if the page is full."""
    widths = [
        _PADDING + _CHARACTER * max(*map(cell_len, [*title.split(), *cells]), min(cell_len(title), 24), 1)
        for title, *cells in zip(*rows)
    ]
    widths[0] = min(widths[0], max(_TEXT_WIDTH - sum(widths[1:]), 1.2))
    return [width * min(_TEXT_WIDTH / sum(widths), 1.25) for width in widths]


def _table(document: Any, grid: Grid) -> None:
    rows = [[" ".join(printable(str(cell)).split()) for cell in row] for row in (grid.header, *grid.rows)]
    table = document.add_table(len(rows), len(grid.header))
    widths = _column_widths(rows)
    table.autofit = False
    for column, width in zip(table.columns, widths):
        column.width = Inches(width)
    ruled_below = {0, len(grid.rows) - grid.summaries, len(grid.rows)}
    for i, (row, texts) in enumerate(zip(table.rows, rows)):
        properties = row._tr.get_or_add_trPr()
        properties.append(_element("cantSplit"))
        if i == 0:
            properties.append(_element("tblHeader"))
        for j, (cell, text) in enumerate(zip(row.cells, texts)):
            cell.width = Inches(widths[j])
            paragraph = cell.paragraphs[0]
            paragraph.style = document.styles["Table Text"]
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if grid.side(j) == "l" else WD_ALIGN_PARAGRAPH.RIGHT
            paragraph.paragraph_format.keep_with_next = len(rows) < 12 and i < len(grid.rows)
            paragraph.add_run(text).bold = not i or None
            rules = _element("tcBorders")
            sides = [side for side, wanted in (("top", not i), ("bottom", i in ruled_below)) if wanted]
            rules.extend([_element(side, val="single", sz=6, color="000000") for side in sides])
            cell._tc.get_or_add_tcPr().append(rules)
    document.add_paragraph(style="Table Text")


def _picture(document: Any, chart: Any, palette: Palette) -> None:
    content, (width, height) = drawn(chart, "png", palette)
    scale = min(1, _TEXT_WIDTH / width, _TEXT_HEIGHT / height)
    document.add_picture(io.BytesIO(content), width=Inches(width * scale))
    document.paragraphs[-1].paragraph_format.keep_with_next = True
    document.add_paragraph(printable(chart.caption), "Small")


def _blank_document(title: str) -> Any:
    document = docx.Document()
    about = document.core_properties
    page = document.sections[0]
    styles = document.styles
    about.title = title[:255]
    about.author = ""
    about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width = Mm(210)
    page.page_height = Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(21)
    styles["Normal"].font.name = "Arial"
    styles["Normal"].font.size = Pt(10)
    styles["Normal"].paragraph_format.space_after = Pt(6)
    styles["Normal"].paragraph_format.line_spacing = 1.05
    for name, size in (("Heading 1", 16), ("Heading 2", 12)):
        styles[name].font.size = Pt(size)
        styles[name].font.color.rgb = RGBColor(0, 0, 0)
        styles[name].paragraph_format.space_after = Pt(6)
    for name, before, after in (("Small", 0, 3), ("Table Text", 1, 1)):
        style = styles.add_style(name, styles["Normal"].type)
        style.base_style = styles["Normal"]
        style.font.size = Pt(9)
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
    return document


def write_docx(report: Report, path: Path) -> None:
    document = _blank_document(printable(report.title))
    palette = Palette()
    document.add_heading(printable(report.title), 1)
    for block in report.blocks:
        if isinstance(block, Heading):
            document.add_heading(printable(block.text), 2)
        elif isinstance(block, Grid) and block.header:
            _table(document, block)
        elif isinstance(block, Picture):
            _picture(document, block.chart, palette)
        elif isinstance(block, Code):
            for line in block.text.splitlines():
                document.add_paragraph(style="Small").add_run(printable(line)).font.name = "Courier New"
        elif isinstance(block, Text):
            for line in block.lines:
                paragraph = document.add_paragraph(style="Small" if isinstance(block, Small) else "Normal")
                if isinstance(block, Caution):
                    paragraph.add_run("Warning: ").bold = True
                paragraph.add_run(printable(line)).bold = isinstance(block, Finding) or None
    document.save(str(path))
