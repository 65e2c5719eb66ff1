"""What we show can be pasted into the user's shell."""

import json
import shlex
import shutil
import subprocess
import sys

import pytest

from fourfold.settings import shells
from fourfold.settings.files import EXPOSED, WHERE

WORDS = [
    ">=65",
    "a,b",
    "it's",
    "two words",
    "$5",
    "`x`",
    "50%",
    "%PATH%",
    "a&b|c",
    "(x)",
    "é;@",
    "C:\\a b\\",
    'say "no"',
]
ECHO = [sys.executable, "-c", "import sys, json; print(json.dumps(sys.argv[1:]))"]


def test_posix():
    assert shlex.split(shells.command_line(WORDS, "posix")) == WORDS


@pytest.mark.skipif(not shutil.which("pwsh"), reason="needs PowerShell")
def test_powershell():
    line = "& " + shells.command_line([*ECHO, *WORDS], "powershell")
    shown = subprocess.run(["pwsh", "-NoProfile", "-Command", line], capture_output=True, text=True).stdout
    assert json.loads(shown) == WORDS


@pytest.mark.parametrize(
    ("word", "in_cmd"),
    [
        ("rd", "rd"),
        (">=65", '">=65"'),
        ("a,b", '"a,b"'),
        ("it's", '"it\'s"'),
        ('say "no"', '"say ""no"""'),
        ("C:\\a b\\", '"C:\\a b\\\\"'),
        ("%PATH%", '""^%"PATH"^%""'),
    ],
)
def test_cmd_gets_double_quotes(word, in_cmd):
    assert shells.quoted(word, "cmd") == in_cmd


def test_a_value_that_looks_like_a_flag_is_joined_to_its_own():
    flags = shells.Flags({"exposed", "where"}, "cmd")
    assert flags.suggestion(EXPOSED("--x") + WHERE("age>=65")) == '--exposed=--x --where "age>=65"'
