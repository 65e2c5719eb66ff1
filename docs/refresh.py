"""Rewrite what the docs take from the product: `python docs/refresh.py`. A test checks that they are current.

That is the output of every `console` block, the tables of methods, the Python reference and the bibliography.
"""

import contextlib
import io
import json
import re
import runpy
import shlex
import shutil
import tempfile
from pathlib import Path

from fourfold.cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@contextlib.contextmanager
def scratch():
    """A working folder with the example files."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        yield


def output_of(line: str) -> tuple[int, str]:
    """Run a `fourfold` command, which may end in `| head -N` or `| tail -N`."""
    command, _, pipe = line.partition(" | ")
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(shlex.split(command, comments=True)[1:])
    lines = (err if status else out).getvalue().splitlines(keepends=True)
    if pipe:
        count = int(pipe.split("-")[1])
        lines = lines[:count] if pipe.startswith("head") else lines[-count:]
    return status, "".join(lines)


def _console(block: re.Match) -> str:
    commands = re.findall(r"^\$ (.*)$", block[1], re.MULTILINE)
    return "```console\n" + "".join(f"$ {command}\n{output_of(command)[1]}" for command in commands) + "```"


def _methods(block: re.Match) -> str:
    arguments = block[1] if block[1].startswith("--") else block[1].replace(" ", ",")
    lines = ["| method | measures | kind | what it is | options | source |", "|---" * 6 + "|"]
    for row in json.loads(output_of(f"fourfold methods {arguments} --format json")[1]):
        name = f"`{row['method']}`" + (f" (default for {row['default_for']})" if row["default_for"] else "")
        name += f"; also {row['aliases']}" if row["aliases"] else ""
        row["description"] += f". Only to match {row['only_to_match']}" if row["only_to_match"] else ""
        cells = name, *(row[key] for key in ("measures", "kind", "description", "options", "citation"))
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([f"<!-- methods: {block[1]} -->", "", *lines, "", "<!-- end -->"])


def _reference(block: re.Match) -> str:
    return f"<!-- {block[1]} -->\n\n{runpy.run_path(ROOT / 'docs' / 'reference.py')[block[1]]()}\n<!-- end -->"


def refreshed(page: Path) -> str:
    with scratch():
        text = re.sub(r"```console\n(.*?)```", _console, page.read_text(), flags=re.DOTALL)
    text = re.sub(r"<!-- (python|bibliography) -->.*?<!-- end -->", _reference, text, flags=re.DOTALL)
    return re.sub(r"<!-- methods: ([-a-z ]+) -->.*?<!-- end -->", _methods, text, flags=re.DOTALL)


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(refreshed(each))
