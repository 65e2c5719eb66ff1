"""Choose a format, and deliver a result in it."""

from __future__ import annotations

import os
from pathlib import Path

from ..analyses.analysis import Analysis
from ..analyses.batch_result import Batch
from ..core.atomic import writing
from ..core.errors import FourfoldError, listing
from ..core.results import Result, tidy_columns
from ..kinds.strata.hierarchical import Hierarchical
from ..settings.common import FORMAT
from . import text, tidy, views  # noqa: F401
from .document import Report, layout, title_of, to_send
from .rounding import rounded_to

ENDINGS = {
    ".csv": "csv",
    ".json": "json",
    ".md": "markdown",
    ".txt": "table",
    ".html": "html",
    ".docx": "docx",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
}
_NOT_TEXT = ".pdf .doc .rtf .odt .xls .xlsm .ods .ppt .pptx .png .svg .jpg .jpeg .tif .tiff .zip .gz .dta .sav .rds"
_IN_PYTHON = "save() in Python"


def format_for(path: str | os.PathLike[str], requested: str | None = None) -> str:
    """Choose a file's format from its ending or the requested format, and refuse a contradiction between the two."""
    ending = Path(path).suffix.lower()
    named = ENDINGS.get(ending)
    if ending in _NOT_TEXT.split():
        message = f"Results cannot be written as {ending}. Use {listing(ENDINGS)}."
        if ending == ".pdf":
            message += " For a PDF, write .html or .docx and print that."
        raise FourfoldError(message)
    if requested and named not in (None, requested) and ending != ".txt":
        raise FourfoldError(f"The format {requested} contradicts the ending of '{path}'. Leave out {FORMAT}.")
    if chosen := requested or named:
        return chosen
    raise FourfoldError(f"The ending of '{path}' names no format. Use {listing(ENDINGS)}.")


def notes_beside_rows(result: Result) -> list[str]:
    """List what a user who writes tidy rows or a file must also be told."""
    if isinstance(result, Hierarchical):
        return [f"warning: {note}" for note in result.notes]
    if not isinstance(result, Batch):
        return []
    notes = list(result.notes)
    if result.failed:
        notes.append(f"{result.failed:,} bad row(s) have no intervals; the column 'error' says why.")
    return notes


def render(result: Result, form: str, command: str = _IN_PYTHON, on_screen: bool = True) -> str:
    """Write a result as text in the format `form`. Only a table that is `on_screen` keeps its hints."""
    if form == "csv":
        return "".join(tidy.csv_pieces(tidy_columns(result)))
    if form == "json":
        return tidy.as_json(tidy_columns(result))
    with rounded_to(result._digits):
        if form == "table":
            blocks = layout(result)
            if not on_screen:
                blocks = to_send(blocks)
            return text.terminal(blocks)
        if form == "markdown":
            return text.markdown(to_send(layout(result)))
        from .html import as_html

        if form == "fragment":
            return as_html(to_send(layout(result)), own_styles=True)
        from .pages import report

        page = report(result, command)
        return as_html(page.blocks, page.title)


def _save_workbook(result: Result, path: Path) -> None:
    """Save the tidy rows as a workbook, with a summary sheet for an analysis.

    The tidy rows come first, where programs look for them, unless the summary compares several exposures.
    """
    from .workbook import write_xlsx

    if not isinstance(result, Analysis):
        return write_xlsx(tidy_columns(result), path)
    summary = Report(title_of(result), to_send(layout(result)))
    write_xlsx(tidy_columns(result), path, summary, summary_first=len(result.comparisons) > 1)


def save(result: Result, path: str | os.PathLike[str], form: str | None = None, command: str = _IN_PYTHON) -> None:
    """Save a result to a file, which is replaced only once the new content is complete."""
    form = format_for(path, form)
    with writing(path) as temporary, rounded_to(result._digits):
        if form == "xlsx":
            _save_workbook(result, temporary)
        elif form == "docx":
            from .pages import report
            from .word import write_docx

            write_docx(report(result, command), temporary)
        elif form == "parquet":
            tidy.write_parquet(tidy_columns(result), temporary)
        elif form == "csv":
            tidy.write_csv(tidy.csv_pieces(tidy_columns(result)), temporary)
        else:
            content = render(result, form, command, on_screen=False)
            if not content.endswith("\n"):
                content += "\n"
            temporary.write_text(content, "utf-8", newline="")
