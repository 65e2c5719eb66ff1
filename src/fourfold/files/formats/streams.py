"""This module opens a path, a pipe or a packed file. A file's content, not its name, says what kind it is."""

from __future__ import annotations

import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ...core.errors import FourfoldError
from ..sheet import MAX_LINE, MAX_UNPACKED, damaged

Source = Path | bytes
"""A source is the path of a file that can be read again, or all the bytes of one that cannot."""
CHUNK = 1 << 19  # below MAX_LINE, so a line past the limit always spans chunks
_START = 600  # bytes that show the kind

_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"\x1f\x8b": "gzip",
}
_OTHERS = {
    b"%PDF": "a PDF",
    b"<!doctype html": "a web page",
    b"<html": "a web page",
    b"<?xml": "XML",
    b'[{"': "JSON",
}


def open_bytes(source: Source) -> BinaryIO:
    return source.open("rb") if isinstance(source, Path) else io.BytesIO(source)


def all_bytes(source: Source) -> bytes:
    return source.read_bytes() if isinstance(source, Path) else source


def size_of(source: Source) -> int:
    return source.stat().st_size if isinstance(source, Path) else len(source)


def _check_lines(chunk: bytes, run: int) -> int:
    """Refuse a line that passes the limit, and return the length of the unfinished line that ends a chunk.

    `run` is the length of the unfinished line before the chunk.
    """
    first = re.search(rb"[\r\n]", chunk)
    if run + (first.start() if first else len(chunk)) > MAX_LINE:
        raise FourfoldError(f"A line is longer than the limit of {MAX_LINE:,} bytes. Is this a table of data?")
    if not first:
        return run + len(chunk)
    last = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
    return len(chunk) - 1 - last


def checked_chunks(stream: BinaryIO | io.BufferedIOBase) -> Iterator[bytes]:
    """Yield a stream in pieces, and refuse it as soon as a line passes the limit."""
    run = 0
    while chunk := stream.read(CHUNK):
        run = _check_lines(chunk, run)
        yield chunk


def _kind(start: bytes) -> str:
    """Tell a file's kind from its first bytes, and refuse a kind that holds no table of data."""
    for signature, what in _OTHERS.items():
        if start.lstrip().lower().startswith(signature.lower()):
            raise FourfoldError(f"The file is {what}, not a table of data. Export the data as CSV or xlsx.")
    if start.translate(None, b"\r\n")[456:464] == b"SPSSPORT":
        return "por"
    if len(start) > 3 and 104 <= start[0] <= 115 and start[1] in (1, 2) and start[2] == 1:
        return "dta"  # before Stata 13
    return next((kind for signature, kind in _SIGNATURES.items() if start.startswith(signature)), "text")


def _unpack(data: bytes) -> bytes:
    """Unpack a gzip file, and refuse one that would pass the limit on size."""
    packed = io.BytesIO(data)
    out = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            text = _kind(stream.peek(_START)) == "text"
            for chunk in checked_chunks(stream) if text else iter(lambda: stream.read(1 << 20), b""):
                out.write(chunk)
                # A fair sample's rate of packing foretells the whole, so that a refusal is quick.
                foretold = out.tell() * len(data) / packed.tell() if out.tell() > MAX_UNPACKED // 20 else 0
                if max(out.tell(), foretold / 1.2) > MAX_UNPACKED:
                    raise FourfoldError(
                        f"The file unpacks to more than the limit of {MAX_UNPACKED:,} bytes. Unpack it first."
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise damaged("gzip file", error) from None
    return out.getvalue()


def _drain(stream: Any) -> bytes:
    """Read all of a pipe or an open file, within limits, since it can be read only once and may never end."""
    out = io.BytesIO()
    is_text = None
    unfinished = 0
    while chunk := stream.read(min(CHUNK, MAX_UNPACKED + 1)):
        if isinstance(chunk, str):
            chunk = chunk.encode()
        if is_text is None:
            is_text = _kind(chunk[:_START]) == "text"
        if is_text:
            unfinished = _check_lines(chunk, unfinished)
        out.write(chunk)
        if out.tell() > MAX_UNPACKED:
            raise FourfoldError(f"A stream is limited to {MAX_UNPACKED:,} bytes. Give the data as a file.")
    return out.getvalue()


@contextmanager
def opened(data: Any) -> Iterator[tuple[str, Source]]:
    """Yield a file's kind and its source, which is its path or, for a stream or a packed file, its bytes."""
    if not isinstance(data, str | os.PathLike) and not hasattr(data, "read"):
        raise FourfoldError(f"Expected a file's path or a pandas or polars data frame, not {type(data).__name__}.")
    try:
        source: Source
        if hasattr(data, "read"):
            source = _drain(data)
        elif data == "-":
            source = _drain(sys.stdin.buffer)
        elif (source := Path(data).expanduser()).is_file():
            source = source.resolve()
        else:
            with source.open("rb") as pipe:
                source = _drain(pipe)
        with open_bytes(source) as stream:
            start = stream.read(_START)
        if not start:
            raise FourfoldError("The file is empty. It needs a header and at least one row of data.")
        if (kind := _kind(start)) == "gzip":
            source = _unpack(all_bytes(source))
            kind = _kind(source[:_START])
        yield kind, source
    except OSError as error:
        raise FourfoldError(f"Cannot read '{data}': {error.strerror}. Check the file's name and folder.") from None
