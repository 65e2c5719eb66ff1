"""This module decodes bytes as text, and guesses the encoding if it must."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from ...core.errors import FourfoldError
from ...settings.files import ENCODING

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY = "UTF-8 with a few stray bytes"
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp850",
    "mac_roman",
    "cp932",
    "gb18030",
    "cp949",
)


def encoding_of(data: bytes, wanted: Sequence[str] = ()) -> tuple[str, bool]:
    """Name the encoding of some bytes, and say whether it is a guessed code page."""
    name = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _guess(data, wanted)
    return name, not name.startswith("utf")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode bytes as text, and refuse them if they are binary or are not valid in the encoding."""
    encoding = encoding or encoding_of(data)[0]
    try:
        text = data.decode("utf-8", "replace") if encoding == _STRAY else data.decode(encoding)
        text = text.lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise FourfoldError(
            f"Unknown encoding '{encoding}'. Try {ENCODING('utf-8')} or another, such as utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FourfoldError(
            f"Line {line} is not valid {encoding}: the file is cut short, or needs another {ENCODING}."
        ) from None
    if "\0" in text:
        raise FourfoldError("The file holds binary data, not text or a known format. Save it again as CSV or xlsx.")
    return text


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _guess(data: bytes, wanted: Sequence[str]) -> str:
    """Guess the encoding of bytes that have no byte-order mark.

    We try in turn: UTF-16, which has zeros at alternate bytes; UTF-8, perhaps with a few stray bytes; a code page in
    which the wanted names appear; Windows-1252, if the text looks Western; and the choice of charset_normalizer.
    """
    head = data[:4000]
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > max(len(head) // 16, 8 * min(even_zeros, odd_zeros)):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if b"\0" in head:
        return "latin-1"  # which never fails, so the binary data is reported as such
    if _decodes(data, "utf-8"):
        return "utf-8"
    read = data[:1_000_000].decode("utf-8", "replace")
    if 2 * read.count("\ufffd") < len(re.findall("[^\0-\x7f]", read)) and not re.search("\ufffd[^\0-\x7f]", read):
        return _STRAY
    accented = [name.casefold() for name in wanted if not name.isascii()]
    if accented:
        for page in _CODE_PAGES:
            start = data[:100_000].decode(page, "replace").casefold()
            if all(name in start for name in accented) and _decodes(data, page):
                return page
    # Western text has its accents among plain letters; whole words of them are another alphabet.
    if _decodes(data, "cp1252") and not re.search(
        rb"[\xc0-\xff]{3}|[\xa1-\xff]{4}|(?:[\x81-\x9f].){3}", data[:1_000_000]
    ):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data[:1_000_000], cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "latin-1"
