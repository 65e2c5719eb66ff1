import csv
import io
import shutil
from dataclasses import dataclass

import pytest

from fourfold.cli import main
from fourfold.numerics import jit

jit._SECONDS_TO_COMPILE = 0.5  # the tests will need nearly every kernel compiled in the end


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
def run(capsys):
    """Run the command. Text arguments are split at spaces; others, such as paths, are taken whole."""

    def call(*arguments):
        words = [w for part in arguments for w in (part.split() if isinstance(part, str) else [str(part)])]
        return Outcome(main(words), *capsys.readouterr())

    return call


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
