"""Prepare users' text for figures, so that it is never read as mathematics and no two labels become alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.textpath import text_to_path
from rich.cells import cell_len

from ...core.errors import printable
from ..text import wrapped

_USUAL = "DejaVu Sans"
_MOST_LINES = 3


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")


def plain(text: str) -> str:
    """Prepare a text for one line. A long text loses its middle, because labels often differ at the end."""
    text = printable(text)
    if len(text) > 48:
        text = f"{text[:30]}…{text[-17:]}"
    return _escaped(text)


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    if ord(character) in _characters(font_manager.findfont(_USUAL)):
        return _USUAL
    fonts = (font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name)
    return next((font.name for font in fonts if ord(character) in _characters(font.fname)), None)


def families_for(texts: Sequence[str]) -> list[str]:
    """List the installed fonts that together can draw the texts."""
    needed = (_family_with(character) for text in texts for character in text if not character.isascii())
    return [*dict.fromkeys([_USUAL, *filter(None, needed)]), "sans-serif"]


def can_draw(text: str) -> bool:
    """Say whether the installed fonts can draw a text. An SVG always can, since it uses the viewer's fonts."""
    return matplotlib.rcParams["svg.fonttype"] == "none" or all(c.isascii() or _family_with(c) for c in text)


def folded(label: str, width: int) -> list[str]:
    """Wrap a label to at most three lines of `width` characters, keeping its end if it must be cut."""
    lines = wrapped(printable(label), width)
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 1], f"…{printable(label)[1 - width :]}"]


def row_labels(labels: Sequence[str], width: int) -> list[str]:
    """Wrap the labels of rows, and number any that no font can draw or that was cut to look like another."""
    texts = ["\n".join(folded(label, width)) for label in labels]
    sharing = Counter(text for _, text in set(zip(labels, texts)))
    numbered = []
    for row, text in enumerate(texts, 1):
        if not can_draw(text):
            text = f"Row {row} " + "".join(c for c in text if can_draw(c)).strip(" ")
        elif sharing[text] > 1:
            text = f"{row}. {text}"
        numbered.append(_escaped(text.strip(" ")))
    return numbered


def width_of(texts: Sequence[str], size: float) -> float:
    """Measure the widest line of the texts, in points."""
    font = font_manager.FontProperties(family=_USUAL, size=size)
    lines = sorted({line for text in texts for line in text.split("\n")}, key=cell_len)[-6:]

    def width(line: str) -> float:
        known = "".join(c for c in line if c.isascii() or _family_with(c) == _USUAL)
        total = size * (len(line) - len(known))  # a character from another font is taken to be square
        if known:
            known_width, _, _ = text_to_path.get_text_width_height_descent(known, font, ismath=False)
            total += known_width
        return total

    return max(map(width, lines), default=0.0)
