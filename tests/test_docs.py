"""The examples in the README, the docs and the docstrings are run."""

import doctest
import re
import runpy
import subprocess
import sys

import matplotlib
import pytest
from support import ROOT

import fourfold as ff
from fourfold.core.registry import REGISTRY
from fourfold.kinds.tables.kind import TABLES

matplotlib.use("agg")
REFRESH = runpy.run_path(ROOT / "docs" / "refresh.py")
every_page = pytest.mark.parametrize("page", REFRESH["PAGES"], ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@every_page
def test_shown_output_is_current(page):
    assert REFRESH["refreshed"](page) == page.read_text(), "run: python docs/refresh.py"


@every_page
def test_examples_run(page, monkeypatch):
    monkeypatch.setitem(REGISTRY, TABLES, list(REGISTRY[TABLES]))  # one example registers a method
    with REFRESH["scratch"]():
        for line in "".join(blocks(page, "sh")).splitlines():
            assert not line.startswith("fourfold ") or REFRESH["output_of"](line)[0] == 0, line
        test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {"ff": ff}, page.name, None, 0)
        assert doctest.DocTestRunner().run(test).failed == 0
    assert all(block in (ROOT / "examples" / "study.toml").read_text() for block in blocks(page, "toml"))


@every_page
def test_links(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("name", ff.__all__)
def test_docstrings(name):
    thing = getattr(ff, name)
    assert thing.__doc__
    for test in doctest.DocTestFinder().find(thing, globs=vars(sys.modules[thing.__module__]) | {"Table": ff.Table}):
        assert doctest.DocTestRunner().run(test).failed == 0


def test_the_site_builds_with_every_page_listed_and_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(f'id="{name.lower()}' in (tmp_path / "python.html").read_text() for name in ff.__all__)
