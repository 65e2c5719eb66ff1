"""What a worker does: run a form's command, and show or save its result."""

from __future__ import annotations

import base64
import csv
import io
import tempfile
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from .. import presenting  # noqa: F401
from ..calls.call import Call
from ..core.errors import FourfoldError
from ..core.results import Result
from ..report import output
from ..report.document import Finding, layout
from ..report.html import as_html
from ..report.rounding import rounded_to
from ..settings.spelling import Setting, Try, spelled_by
from .forms import FORMS
from .request import Unanswerable, Values, call_of, shown_fields
from .words import Words

Message = dict[str, Any]
_KEPT = 4  # results, so that a download need not compute again
_results: OrderedDict[tuple[str, ...], tuple[Result, dict[str, Setting | Try]]] = OrderedDict()


class Job(NamedTuple):
    form: str
    values: Values
    path: str = ""
    """The path of the upload, which the server chose."""
    file: str = ""
    """The user's name for the upload."""
    download: str = ""
    narrow: bool = False


def _result(call: Call, words: Words) -> Result:
    key = (call.path, repr(call.columns), *call.words())
    if key not in _results:
        _results[key] = call.run(), words.written
        if len(_results) > _KEPT:
            _results.popitem(last=False)
    result, written = _results[key]
    words.written |= written
    return result


def _as_csv(columns: Mapping[str, list[Any]] | None) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([list(columns), *zip(*columns.values())] if columns else [])
    return out.getvalue()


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
            output.save(result, path := Path(folder, f"result.{job.download}"), command=call.as_command())
            content = path.read_bytes()
    return {"download": base64.b64encode(content).decode(), "name": f"fourfold-{job.form}.{job.download}"}


def _shown(job: Job, call: Call, result: Result, words: Words) -> Iterator[Message]:
    """Send the result. The numbers go first, since a figure takes longer."""
    blocks = layout(result)
    findings = [line for block in blocks if isinstance(block, Finding) for line in block.lines]
    yield {
        "html": as_html(words.blocks(blocks)),
        "finding": " ".join(findings) or "The result is ready.",
        "data": _as_csv(call.columns),
        "command": call.as_command(),
        "python": call.as_python(),
    }
    for chart in _charts(result):
        image = _drawn(chart.narrow if job.narrow and chart.narrow else chart, "svg")
        yield {"figure": base64.b64encode(image).decode(), "caption": chart.caption}


def _refusal(error: FourfoldError, job: Job, words: Words) -> Message:
    """Show an error beside its field. If it only asks for columns that are not chosen yet, prompt for the next."""
    fields = words.fields_at_fault(error)
    columns = [each for each in fields if each.type in ("column", "columns")]
    empty = [each for each in columns if each.type == "column" and not any(job.values.get(each.name, []))]
    if empty and len(columns) > 1:
        return {"prompt": words.line(f"Next, choose a column for “{empty[0].label}”."), "field": empty[0].name}
    return {"error": words.line(str(error)), "field": fields[0].name if fields else ""}


def answer(job: Job) -> Iterator[Message]:
    form = FORMS[job.form]
    words = Words(form, shown_fields(form, job.values))
    with spelled_by(words):
        try:
            if job.path and not job.download:
                yield from _previews(job)
            call = call_of(form, job.values, job.file, job.path)
            result = _result(call, words)
            if job.download:
                yield _download(job, call, result)
            else:
                with rounded_to(result._digits):
                    yield from _shown(job, call, result, words)
        except Unanswerable as stop:
            yield {"prompt" if stop.is_prompt else "error": words.line(stop.message), "field": stop.field}
        except FourfoldError as error:
            yield _refusal(error, job, words)
