import csv
import io
import re
import shlex
import shutil
from dataclasses import dataclass

import pytest

from fourfold.cli import main, parse
from fourfold.numerics.compiling import jit
from fourfold.settings.commands import COMMANDS, flags_in
from fourfold.settings.shells import Flags, words_for
from fourfold.settings.spelling import Try

jit.Entry.all_compile_at_once = True  # so that no route depends on the clock; test_routes.py covers the other one


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    def refused(self, *fragments):
        """Whether the command ended with one message that holds every fragment, and no result."""
        assert (self.status, self.out) == (2, ""), self
        assert len(self.err.strip().splitlines()) == 1, self.err
        return all(fragment in self.err for fragment in fragments)


@pytest.fixture(autouse=True)
def quiet(monkeypatch):
    monkeypatch.setenv("FOURFOLD_QUIET", "1")


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command. Text arguments are split at spaces; others, such as paths, are taken whole.

    Any setting that its output advises must be one that the command has, with a value that it accepts.
    """
    advised = {}

    def remembering(spell):
        def method(self, advice):
            advised[text := spell(self, advice)] = advice
            return text

        return method

    for name in ("setting", "suggestion"):
        monkeypatch.setattr(Flags, name, remembering(getattr(Flags, name)))

    def call(*arguments):
        words = [w for part in arguments for w in (part.split() if isinstance(part, str) else [str(part)])]
        advised.clear()
        outcome = Outcome(main(words), *capsys.readouterr())
        shown = " ".join((outcome.out + outcome.err).split())
        for text, advice in list(advised.items()):
            if re.search(rf"{re.escape(text)}(?![\w-])", shown):
                check_advice(words[0], text, advice)
        return outcome

    return call


def check_advice(command, text, advice):
    declared = {each.name: each for each in flags_in(COMMANDS[command])}
    if not isinstance(advice, Try):
        assert advice.name in declared, f"{command} advises {text}, which it lacks"
        return
    assert all(setting.name in declared for setting, _ in advice.values), f"{command} advises {text}, which it lacks"
    required = [word for each in declared.values() if each.required for word in words_for(each, "x")]
    inputs, values = parse([command, *required, *shlex.split(text)])
    assert not inputs and all(setting.name in values for setting, _ in advice.values), text


@pytest.fixture
def write(tmp_path):
    def call(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return call


CHROMIUM_FLAGS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    *("--no-first-run", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Debian's package chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
