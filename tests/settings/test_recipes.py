"""The recipes of CONTRIBUTING.md, applied to a copy of the package."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

SETTING, ANALYSIS = re.findall(r"```diff\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.DOTALL)
EACH_WAY_IN = """
import fourfold as ff
from fourfold.cli import main
from fourfold.web.answers import Job, answer
main({command!r}.split())
print({python})
print(next(answer(Job({form!r}, {values!r})))["html"])
"""


def apply(recipe, package):
    """Each hunk has one line of context, before or after which its new lines go. Return the number of files."""
    files = re.split(r"^--- (.*)\n", recipe, flags=re.MULTILINE)[1:]
    for name, hunks in zip(files[::2], files[1::2]):
        path = package / name
        text = path.read_text() if path.exists() else ""
        for hunk in (hunk.splitlines(keepends=True) for hunk in hunks.split("@@\n")):
            context = "".join(line[1:] for line in hunk if line[0] == " ")
            assert text.count(context) == 1, context
            text = text.replace(context, "".join(line[1:] for line in hunk))
        path.write_text(text)
    return len(files) // 2


CELLS = {"a": ["7"], "b": ["1"], "c": ["1"], "d": ["17"], "plus": ["1"]}


@pytest.mark.parametrize(
    ("recipe", "files", "command", "python", "form", "values", "answer"),
    [
        (
            SETTING,
            2,
            "diagnostic 7 1 1 17 --plus 1",
            "ff.diagnostic(7, 1, 1, 17, plus=1)",
            "diagnostic",
            CELLS,
            "is 80.0%",
        ),
        (ANALYSIS, 5, "odds --risk 0.2", "ff.odds(risk=0.2)", "odds", {"risk": ["20"]}, "The odds are 0.25."),
    ],
    ids=["a setting", "an analysis"],
)
def test_a_recipe_reaches_the_command_python_and_the_page(
    tmp_path, recipe, files, command, python, form, values, answer
):
    assert apply(recipe, shutil.copytree(ROOT / "src" / "fourfold", tmp_path / "fourfold")) == files
    code = EACH_WAY_IN.format(command=command, python=python, form=form, values=values)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout.count(answer) == 3, done.stdout + done.stderr
