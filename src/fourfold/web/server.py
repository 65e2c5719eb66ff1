"""The routes, and the guards that keep other sites away from them."""

from __future__ import annotations

import json
import re
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager
from pathlib import Path
from typing import Any

import jinja2
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .. import __version__
from .forms import FORMS
from .uploads import MAX_BYTES, Uploads, check_size
from .workers import Workers

HOST = "127.0.0.1"
DOWNLOADS = {
    "html": "Report",
    "docx": "Word",
    "xlsx": "Excel",
    "csv": "CSV",
    "png": "Figure (PNG)",
    "svg": "Figure (SVG)",
}
_MAX_REQUEST = 1_000_000
_HERE = Path(__file__).parent
_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


def _guarded(app: ASGIApp, port: int) -> ASGIApp:
    """Refuse another Host or Origin, by which a web site could read from this local server or post to it."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *((k.encode(), v.encode()) for k, v in _HEADERS.items())]
            await send(message)

        if scope["type"] == "lifespan":
            return await app(scope, receive, send)
        headers = Headers(scope=scope)
        chosen = app
        own = f"http://{headers.get('host')}"
        is_foreign = headers.get("origin", own) != own or headers.get("sec-fetch-site", "same-origin") != "same-origin"
        if headers.get("host") not in hosts:
            chosen = PlainTextResponse(f"This server answers only at http://{HOST}:{port}/", 400)
        elif scope.get("method") not in ("GET", "HEAD") and is_foreign:
            chosen = PlainTextResponse("This server takes requests only from its own page.", 403)
        await chosen(scope, receive, send_with_headers)

    return guard


def _files() -> dict[str, tuple[str, str]]:
    """Give the content and the media type of each path that can be fetched."""
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(_HERE), autoescape=True, trim_blocks=True)
    page = templates.get_template("page.html").render(
        forms=FORMS.values(), downloads=DOWNLOADS, version=__version__, max_bytes=MAX_BYTES
    )
    styles = [_HERE.parent / "report" / "page.css", _HERE / "static" / "page.css"]
    scripts = {f"/{path.name}": (path.read_text("utf-8"), "text/javascript") for path in _HERE.glob("static/*.js")}
    return {
        "/": (page, "text/html"),
        "/page.css": ("".join(p.read_text("utf-8") for p in styles), "text/css"),
        **scripts,
    }


def _job(body: bytes, uploads: Uploads) -> list[Any]:
    """Check a request's body, and return the fields of `answers.Job`."""
    try:
        request = json.loads(body)
        form = request["form"]
        values = request["values"]
        download = request.get("download", "")
        is_text = all(isinstance(own, list) and all(isinstance(text, str) for text in own) for own in values.values())
        if not is_text or form not in FORMS or download not in ("", *DOWNLOADS):
            raise ValueError
        path = uploads.path_of(request.get("upload", "")) if values.get("source") == ["file"] else ""
        name = re.split(r"[/\\]", request.get("name", ""))[-1] or "data.csv"
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise HTTPException(400, "This is not a request that the page makes. Load the page again.") from None
    return [form, values, path, name if path else "", download, bool(request.get("narrow"))]


def application(port: int, folder: Path, when_ready: Callable[[], object]) -> ASGIApp:
    """Make the web application. `folder` is for the uploads and the workers' own files."""
    files = _files()
    uploads = Uploads(folder)
    workers = Workers(folder)

    async def fetch(request: Request) -> Response:
        content, kind = files[request.url.path]
        return Response(content, media_type=kind)

    async def upload(request: Request) -> Response:
        check_size(int(request.headers.get("content-length", 0)))
        return JSONResponse({"upload": await uploads.add(request.stream())})

    async def answer(request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MAX_REQUEST:
                raise HTTPException(413, "That is too much to type in. Give the data as a file.")
        job = _job(body, uploads)

        async def lines() -> AsyncIterator[bytes]:
            async with aclosing(workers.messages(job)) as messages:
                async for line in messages:
                    if await request.is_disconnected():
                        break
                    yield line

        return StreamingResponse(lines(), media_type="application/x-ndjson")

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        await workers.start()
        when_ready()
        try:
            yield
        finally:
            await workers.close()

    routes = [Route(path, fetch) for path in files]
    routes += [Route("/upload", upload, methods=["POST"]), Route("/answer", answer, methods=["POST"])]
    left = {ClientDisconnect: lambda request, error: Response(status_code=400)}
    return _guarded(Starlette(routes=routes, lifespan=lifespan, exception_handlers=left), port)
