"""Write blocks as an HTML fragment or as a self-contained page. Users' text is escaped."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from rich.cells import cell_len

from .document import Block, Grid, Text

_PHONE = 44  # characters across


def _is_wide(grid: Grid) -> bool:
    """Say whether a grid is too wide for a phone, which then shows each row as a list."""
    columns = zip(*([str(cell) for cell in row] for row in grid.rows))
    widths = [max(map(cell_len, [*column, *title.split()])) + 2 for column, title in zip(columns, grid.header)]
    return len(widths) > 2 and sum(widths) > _PHONE


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    return jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")


def as_html(blocks: Sequence[Block], title: str | None = None, own_styles: bool = False) -> str:
    """Write the blocks as a whole page if there is a title, and otherwise as a fragment.

    A fragment with `own_styles` aligns its cells inline, and so needs no style sheet.
    """

    @cache
    def palette() -> Any:
        from .figures.style import Palette

        return Palette()

    def image(chart: Any) -> str:
        from .figures.style import drawn

        content, _ = drawn(chart, "svg", palette())
        return "data:image/svg+xml;base64," + base64.b64encode(content).decode()

    helpers = {"image": image, "is_wide": _is_wide, "is_text": lambda block: isinstance(block, Text)}
    page = _template().render(blocks=blocks, title=title, own_styles=own_styles, **helpers)
    return page.encode(errors="replace").decode()  # lone surrogates cannot be written as UTF-8
