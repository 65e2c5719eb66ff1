"""This module reads the files of Stata, SPSS and SAS. Declared missing codes arrive as missing."""

from __future__ import annotations

import pickle
import re
import struct
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from ...core.errors import FourfoldError
from ...settings.files import ENCODING
from ..request import Reading
from ..sheet import Sheet, damaged, key
from .frames import from_mapping
from .parts import only_part, part_named

# The C library behind pyreadstat can crash or spin on a damaged file, so it runs in a process of its own. That is
# limited in processor time, which unlike the clock does not depend on what else the machine is doing.
# One odd byte or far date, perhaps in a column that is not used, fails the whole read: so it tries without each.
_READER = """
import io, pickle, sys
kind, given, seconds = sys.argv[1:]
if sys.platform != "win32":
    import resource
    hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
    resource.setrlimit(resource.RLIMIT_CPU, (int(seconds) if hard < 0 else min(int(seconds), hard), hard))
import pyreadstat
data, read, errors = sys.stdin.buffer.read(), getattr(pyreadstat, "read_" + kind), []
for encoding in [given] if given or kind == "por" else ["", "WINDOWS-1252", "ISO-8859-1"]:
    for raw_dates in (False, True):
        try:
            options = {"output_format": "dict", "disable_datetime_conversion": raw_dates}
            options |= {"encoding": encoding} if encoding and kind != "por" else {}
            columns, meta = read(io.BytesIO(data), **options)
        except Exception as error:
            errors.append(str(error))
        else:
            columns = {name: list(values) for name, values in columns.items()}
            sys.stdout.buffer.write(pickle.dumps((columns, meta.variable_value_labels, encoding)))
            sys.exit()
sys.exit(errors[0])
"""
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER |V8 ) HEADER RECORD!{7}")
_ICONV = {"LATIN-1": "ISO-8859-1", "UTF8": "UTF-8", "MAC-ROMAN": "MACINTOSH"}


def _iconv_name(encoding: str) -> str:
    """Translate an encoding's name to iconv's, since pyreadstat knows no others."""
    name = encoding.upper().replace("_", "-")
    name = re.sub(r"^CP-?(125\d)$", r"WINDOWS-\1", name)
    return _ICONV.get(name, name)


def _read(data: bytes, kind: str, encoding: str | None) -> Sheet:
    """Read a file with pyreadstat in a process of its own, and keep its value labels."""
    seconds = 20 + len(data) // 100_000
    command = [sys.executable, "-P", "-c", _READER, kind, _iconv_name(encoding or ""), str(seconds)]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode:
        reason = done.stderr.decode(errors="replace") or "the reader stopped"
        if encoding and re.search("encod|character set|convert|codec", reason, re.IGNORECASE):
            raise FourfoldError(f"The file cannot be read as {encoding}. Leave out {ENCODING}, or name another.")
        raise damaged(f"{kind} file", ValueError(reason))
    columns, labels, used = pickle.loads(done.stdout)
    sheet = from_mapping(columns)
    sheet.origin.guessed = "" if encoding else used.lower()
    for i, name in enumerate(sheet.names):
        sheet.labels[i] = {key(code): str(label) for code, label in labels.get(name, {}).items()}
    return sheet


def _members(data: bytes) -> dict[str, bytes]:
    """Split a transport file into one file for each data set, as pyreadstat would read them all as one."""
    if len(data) % 80:
        raise damaged("xport file", ValueError("its last record is incomplete"))
    starts = [match.start() for match in _MEMBER.finditer(data) if match.start() % 80 == 0]
    members: dict[str, bytes] = {}
    for start, end in zip(starts, [*starts[1:], len(data)]):
        length = 32 if b"MEMBV8" in data[start : start + 80] else 8
        name = data[start + 168 : start + 168 + length].decode("latin-1").strip(" \0")
        if name in members:
            name = f"{name} ({len(members) + 1})"
        members[name] = data[: starts[0]] + data[start:end]  # the file's header, then this member
    return members or {"": data}


def _sav_weight(data: bytes) -> str | None:
    """Find the name of the variable by which an SPSS sav file is weighted, if there is one.

    The integer at byte 76 of the header is the weight's place, from 1, among the variable records that start at byte
    176. Each record has 32 bytes, then any label padded to a multiple of 4 bytes, then 8 bytes for each missing code.
    It holds a short name, for which a later record may give a long one.
    """
    order = "<" if struct.unpack_from("<i", data, 64)[0] in (2, 3) else ">"
    if not (place := struct.unpack_from(f"{order}i", data, 76)[0]):
        return None
    at = 176
    name = b""
    for _ in range(place):
        _, _, has_label, missing_codes, _, _, name = struct.unpack_from(f"{order}6i8s", data, at)
        at += 32
        if has_label:
            (label_length,) = struct.unpack_from(f"{order}i", data, at)
            at += 4 + (label_length + 3) // 4 * 4
        at += 8 * abs(missing_codes)
    long_name = re.search(rb"[\t\0]" + re.escape(name.strip()) + rb"=([^\t\0-\x1f]+?)(?=[\0-\x1f]|\xe7\x03)", data[at:])
    return (long_name[1] if long_name else name.strip()).decode(errors="replace")


def _por_weight(data: bytes) -> str | None:
    """Find the name of the variable by which an SPSS portable file is weighted, if there is one.

    The weight's record, tagged 6, follows those for the number of variables and the precision. Numbers are in base 30.
    """
    text = data[:4000].translate(None, b"\r\n").decode("latin-1")[464:]
    match = re.search(r"4[0-9A-T]+/(?:5[0-9A-T]+/)?(?:6([0-9A-T]+)/|7[0-9A-T]+/)", text)
    if not match or not match[1]:
        return None
    length = int(match[1], 30)
    return text[match.end() : match.end() + length]


def read_statistical(data: bytes, kind: str, how: Reading, wanted: Sequence[str]) -> Sheet:
    """Read a `dta`, `sav`, `por`, `sas7bdat` or `xport` file."""
    if kind == "xport":
        members = _members(data)
        if how.sheet is not None:
            return _read(members[part_named(list(members), how.sheet, "member")], kind, how.encoding)
        sheets = {name: _read(member, kind, how.encoding) for name, member in members.items()}
        name, notes = only_part({name: [sheet.names] for name, sheet in sheets.items()}, wanted, "member")
        sheets[name].notes.extend(notes)
        return sheets[name]
    sheet = _read(data, kind, how.encoding)
    if kind in ("sav", "por"):
        with suppress(struct.error):
            sheet.origin.weight = _sav_weight(data) if kind == "sav" else _por_weight(data)
    return sheet
