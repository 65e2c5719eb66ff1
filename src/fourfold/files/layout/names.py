"""This module names the rows of a file with one table a row, and finds the studies that it lists more than once."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from ...core.errors import listing
from ...settings.files import WHERE
from ...settings.spelling import Note
from .. import words
from ..sheet import Sheet, key, spelling, text_of

_STUDY = re.compile(r"(?:first )?(?:study|studies|trial|authors?)(?: ?(?:id|name|label|year|or subgroup))?|studlab")
_WITH_A_YEAR = r"\p{L}.*\b(?:19|20)\d\d[a-z]?\b"
_MOST_COLUMNS = 200


def _texts(sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int]) -> dict[int, pl.Series]:
    """Take the trimmed cells of each column that does not hold the counts."""
    others = [i for i in range(min(len(sheet.names), _MOST_COLUMNS)) if i not in counts]
    return dict(zip(others, frame.select(map(text_of, others))))


def _has_words(texts: pl.Series) -> bool:
    return bool(texts.str.contains(r"\p{L}").any())


def worded_columns(sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int]) -> list[int]:
    """List the columns that have words in them, and the first if it is not one of counts."""
    return [i for i, texts in _texts(sheet, frame, counts).items() if i == 0 or _has_words(texts)]


def study_column(sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int]) -> int | None:
    """Find the column that is headed as one of studies, or whose cells are names with years."""
    texts = _texts(sheet, frame, counts)
    headed = [i for i in texts if _STUDY.fullmatch(words.phrase(key(sheet.names[i])))]
    dated = [i for i, own in texts.items() if len(own) and own.str.contains(_WITH_A_YEAR).mean() > 0.75]  # type: ignore[operator]
    worded = [i for i in headed if _has_words(texts[i])]
    numbered = [i for i in headed if not key(sheet.names[i]).endswith("year")]
    return next(iter([*worded, *numbered, *dated]), None)


def name_column(sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int]) -> int | None:
    """Find the column of studies; or else the first that has a value of its own for most rows."""
    if (position := study_column(sheet, frame, counts)) is not None:
        return position
    distinct = {i: frame[str(i)].n_unique() for i in worded_columns(sheet, frame, counts)}
    position = max(distinct, key=distinct.__getitem__, default=None)
    return position if position is not None and 2 * distinct[position] > len(frame) else None


def _shown(sheet: Sheet, position: int, texts: pl.Series) -> list[str]:
    """Spell a column's cells for display, using their value labels if they have any."""
    return [sheet.labels.get(position, {}).get(key(text), spelling(text)) for text in texts]


def _identifying_column(texts: dict[int, pl.Series], distinct: Sequence[int], study: int | None) -> int | None:
    """Choose among columns of `distinct` values: the studies' names, or any other words, or the file's first column."""
    worded = [i for i in distinct if texts[i].cast(pl.Float64, strict=False).is_null().any()]
    if study in worded:
        return study
    if worded:
        return worded[0]
    return 0 if 0 in distinct else None


def row_names(sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int]) -> tuple[list[str], str]:
    """Name each row, and give the heading of those names. Rows that nothing tells apart are named by their lines."""
    texts = _texts(sheet, frame, counts)
    study = study_column(sheet, frame, counts)
    lines = [f"{sheet.origin.unit} {line}" for line in frame["line"]]
    distinct = [i for i, own in texts.items() if own.n_unique() == len(frame) and (own != "").all()]
    if study is not None and study not in distinct and _repeated(sheet, frame, study):
        names = _shown(sheet, study, texts[study])
        copies = Counter(names)
        return [f"{name}, {line}" if copies[name] > 1 else name for name, line in zip(names, lines)], sheet.title(study)
    if (chosen := _identifying_column(texts, distinct, study)) is not None:
        return _shown(sheet, chosen, texts[chosen]), sheet.title(chosen)
    for i, j in pairwise(list(texts)[:3]):  # two columns may name a row together, as an author and a year do
        both = [f"{spelling(x)} {spelling(y)}" for x, y in zip(texts[i], texts[j])]
        if len(set(both)) == len(frame) and texts[i].str.contains(r"\p{L}").all():
            return both, f"{sheet.title(i)}, {sheet.title(j)}"
    return lines, ""


def _repeated(sheet: Sheet, frame: pl.DataFrame, study: int) -> dict[str, list[int]]:
    """Give the rows of each study that has several. One author's studies of different years are different."""
    years = [i for i, name in enumerate(sheet.names) if key(name) == "year"][:1]
    rows: dict[tuple[str, ...], list[int]] = {}
    cells = frame.select(map(text_of, dict.fromkeys([study, *years]))).rows()
    for row, own in enumerate(cells):
        rows.setdefault(tuple(map(key, own)), []).append(row)
    return {cells[own[0]][0]: own for identity, own in rows.items() if identity[0] and len(own) > 1}


def repeated_studies(sheet: Sheet, frame: pl.DataFrame, counts: Sequence[int]) -> list[str]:
    """Warn if a study has several rows, which may count the same people more than once."""
    study = study_column(sheet, frame, counts)
    if study is None or not (repeated := _repeated(sheet, frame, study)):
        return []
    texts = _texts(sheet, frame, counts)
    separating = [
        i
        for i, own in texts.items()
        if sheet.title(i) and all(own.gather(rows).n_unique() == len(rows) for rows in repeated.values())
    ]
    example = ""
    if separating:
        position = min(separating, key=lambda i: texts[i].n_unique())
        value = next(filter(None, texts[position]))
        example = f", as in {WHERE(f'{sheet.title(position)}={value}')}"
    return [
        Note(
            f"WARNING: column '{sheet.title(study)}' repeats a study: {listing(repeated, 6)}. Each row was counted as "
            "a separate study, so if rows share subjects, the intervals are too narrow.",
            f"Choose one row for each study with {WHERE}{example or '.'}",
        )
    ]
