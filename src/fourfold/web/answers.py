"""What a worker does: run a form's command, and show or save its result."""

from __future__ import annotations

import base64
import io
import sys
import tempfile
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from .. import presenting  # noqa: F401
from ..cli import result_of
from ..core.errors import FourfoldError
from ..core.results import Result
from ..core.spelling import on_command_line
from ..report import output
from ..report.document import Block, Finding, layout
from ..report.html import as_html
from .forms import FORMS
from .python import python_for
from .request import Call, Unanswerable, Values, call_of, shown_fields
from .words import Words

Message = dict[str, Any]
_KEPT = 4  # results, so that a download need not compute again
_results: OrderedDict[tuple[str, ...], tuple[Result, list[str]]] = OrderedDict()


class Job(NamedTuple):
    form: str
    values: Values
    path: str = ""
    """Of the upload, which the server chose."""
    file: str = ""
    """Its name on the user's side."""
    download: str = ""
    narrow: bool = False


def _result(call: Call, path: str, offered: list[str]) -> Result:
    key = (*call.arguments(path), call.standard_input())
    if key not in _results:
        sys.stdin = io.TextIOWrapper(io.BytesIO(key[-1].encode(errors="replace")))
        _results[key] = result_of(key[:-1]), list(offered)
        if len(_results) > _KEPT:
            _results.popitem(last=False)
    result, suggested = _results[key]
    offered += suggested
    return result


@lru_cache(maxsize=_KEPT)
def _preview(path: str, *settings: tuple[str, str]) -> Message:
    from ..files.preview import preview
    from ..files.request import Reading

    return asdict(preview(path, Reading.of(dict(settings))))


def _previews(job: Job) -> Iterator[Message]:
    names = [
        name for name in ("sheet", "lines", "delimiter", "encoding") if any(map(str.strip, job.values.get(name, [])))
    ]
    yield {"preview": _preview(job.path, *((name, job.values[name][0].strip()) for name in names))}


def _charts(result: Result) -> list[Any]:
    from ..report.document import Picture
    from ..report.pages import report

    return [block.chart for block in report(result, "").blocks if isinstance(block, Picture)]


def _drawn(chart: Any, ending: str) -> bytes:
    from ..report.figures.style import Palette, drawn

    return drawn(chart, ending, Palette())[0]


def _download(job: Job, call: Call, result: Result) -> Message:
    if job.download in ("png", "svg"):
        if not (charts := _charts(result)):
            raise FourfoldError("This result has no figure.")
        content = _drawn(charts[0], job.download)
    else:
        with tempfile.TemporaryDirectory(dir=".") as folder:
            output.save(result, path := Path(folder, f"result.{job.download}"), command=str(call))
            content = path.read_bytes()
    return {"download": base64.b64encode(content).decode(), "name": f"fourfold-{job.form}.{job.download}"}


def _shown(job: Job, call: Call, result: Result, blocks: list[Block], words: Words) -> Iterator[Message]:
    """The numbers go first, since a figure takes longer."""
    findings = [line for block in blocks if isinstance(block, Finding) for line in block.lines]
    yield {
        "html": as_html(words.blocks(blocks)),
        "finding": " ".join(findings) or "The result is ready.",
        "command": str(call),
        "python": python_for(call, result),
    }
    for chart in _charts(result):
        image = _drawn(chart.narrow if job.narrow and chart.narrow else chart, "svg")
        yield {"figure": base64.b64encode(image).decode(), "caption": chart.caption}


def answer(job: Job) -> Iterator[Message]:
    form = FORMS[job.form]
    fields = shown_fields(form, job.values)
    with on_command_line() as offered:
        try:
            if job.path and not job.download:
                yield from _previews(job)
            call = call_of(form, job.values, job.file)
            result = _result(call, job.path, offered)
            if job.download:
                yield _download(job, call, result)
            else:
                blocks = layout(result)
                yield from _shown(job, call, result, blocks, Words(fields, offered))
        except Unanswerable as stop:
            yield {"prompt" if stop.is_prompt else "error": Words(fields, []).line(stop.message), "field": stop.field}
        except FourfoldError as error:
            words, message = Words(fields, offered), str(error)
            columns = [each for each in fields if each.type == "column" and each.name != "count"]
            empty = [each for each in columns if not any(job.values.get(each.name, []))]
            if empty and ("name its columns" in message or message.startswith(("Name the", "Name both"))):
                yield {"prompt": words.line(f"Next, choose a column for “{empty[0].label}”."), "field": empty[0].name}
            else:
                yield {"error": words.line(message), "field": words.field_at_fault(message)}
