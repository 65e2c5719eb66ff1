"""The declarations agree with the public functions and the registry, and are the only source of flags."""

import ast
import inspect
import re

import pytest
from support import ROOT

import fourfold as ff
from fourfold.core.registry import REGISTRY, option_names
from fourfold.settings import files
from fourfold.settings.commands import ANALYSES, COMMANDS
from fourfold.settings.options import OPTIONS
from fourfold.settings.spelling import Setting
from fourfold.web.forms import FORMS

PACKAGE = ROOT / "src" / "fourfold"
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
COMMON = {"exposure", "outcome", "exposed", "reference", "case", "noncase", "count", "by", "where", "cells", "groups"}
OF_THE_TRUTH = {"phi", "rate1", "rate2", "sensitivity", "specificity"}


@pytest.mark.parametrize("name", ANALYSES)
def test_each_setting_is_an_argument_of_the_function_of_the_same_name(name):
    parameters = inspect.signature(getattr(ff, name)).parameters
    others = set()
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        others = {*inspect.signature(ff.tabulate).parameters, *option_names(), *OF_THE_TRUTH} - COMMON
    assert {each.name for each in ANALYSES[name].settings if not each.hidden} <= parameters.keys() | others


@pytest.mark.parametrize("kind", [kind for kind in REGISTRY if kind.name in OPTIONS], ids=lambda kind: kind.name)
def test_the_declared_options_are_those_that_the_methods_take(kind):
    assert {option.setting for each in REGISTRY[kind] for option in each.options} == set(OPTIONS[kind.name])


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_each_name_once(name):
    names = [own for each in COMMANDS[name].settings for own in (each.name, each.formerly, each.off) if own]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_setting_reaches_the_page_with_a_label(form):
    placed = {each.setting.name for each in form.fields() if each.setting} | {each.name for each in form.without}
    assert placed >= {each.name for each in form.command.settings if not each.hidden}
    assert all(each.label for each in form.fields())


def without_docstrings(tree):
    documentation = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    return [node for node in ast.walk(tree) if id(node) not in documentation]


def test_no_message_spells_a_flag():
    """Only the declarations do, in their examples, and a command for another program."""
    found = [
        f"{path}:{node.lineno}"
        for path, tree in TREES.items()
        if path.parts[0] != "settings"
        for node in without_docstrings(tree)
        if isinstance(node, ast.Constant)
        and isinstance(node.value, str)
        and re.search(r"(?<![\w-])--[a-z]", node.value)
    ]
    assert found == []


def test_no_message_is_spelled_when_its_module_is_imported():
    """It would keep the spelling of whichever interface came first."""
    settings = {each.name.upper() for command in COMMANDS.values() for each in command.settings}
    found = []
    for path, tree in TREES.items():
        constants = [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]
        for part in (node for each in constants for node in ast.walk(each) if isinstance(node, ast.FormattedValue)):
            named = part.value.func if isinstance(part.value, ast.Call) else part.value
            found += [f"{path}:{part.lineno}"] if ast.unparse(named).rpartition(".")[2] in settings else []
    assert found == []


@pytest.mark.parametrize(
    ("advice", "written"),
    [
        (files.TOTALS(False), "totals=False"),
        (files.EXPOSURE, "exposure="),
        (files.NOT_MISSING("a=NA", "a=."), "not_missing=['a=NA', 'a=.']"),
        (files.CASE("ill") + files.NONCASE("--x"), "case='ill', noncase='--x'"),
        (Setting("n1", "whole", "")(3), "n1=3"),
    ],
)
def test_python_is_told_of_arguments(advice, written):
    assert f"{advice}" == written


def test_an_error_in_python_names_no_flag():
    with pytest.raises(ff.FourfoldError, match="Give n1= of at least 1"):
        ff.plan(p1=0.6, p2=0.3, n1=0)


@pytest.mark.parametrize(
    ("function", "data"),
    [
        (ff.analyze, ff.Table),
        (ff.diagnostic, ff.Table),
        (ff.bias, ff.Table),
        (ff.pairs, ff.Pairs),
        (ff.rates, ff.Rates),
    ],
)
def test_four_counts_may_be_four_arguments(function, data):
    assert function(22, 25, 82, 251).to_polars().equals(function(data(22, 25, 82, 251)).to_polars())
    with pytest.raises(ff.FourfoldError, match="four counts|events and the time"):
        function(22, 25, 82)


def test_four_counts_elsewhere_get_a_message_or_a_result():
    assert ff.interval(22, 25, 82, 251, "rd").lower == ff.interval(ff.Table(22, 25, 82, 251), "rd").lower
    with pytest.raises(ff.FourfoldError, match="from_groups"):
        ff.pool(22, 25, 82, 251)
