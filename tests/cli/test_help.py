"""Help, and the advice that goes with a slip."""

import re
import runpy
import shlex
import subprocess
import sys

import pytest
from support import ROOT

from fourfold.cli import COMMANDS, parse

REFRESH = runpy.run_path(ROOT / "docs" / "refresh.py")
RUN_ELSEWHERE = ("hierarchical", "study", "reproduce", "serve")


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_examples_that_run(command):
    assert COMMANDS[command].examples
    with REFRESH["scratch"]():
        for arguments in COMMANDS[command].examples:
            if command in RUN_ELSEWHERE:
                assert parse([command, *shlex.split(arguments)]) is not None
            else:
                assert REFRESH["output_of"](f"fourfold {command} {arguments}")[0] == 0, arguments


def test_suggestions(run, write):
    path = write("vanilla.ice.cream,milk,ill\n1,1,1\n0,0,0\n")
    assert run("analyze", path, "--exposure vanilla --outcome ill").refused("Did you mean 'vanilla.ice.cream'?")
    assert "Did you mean" not in run("analyze", path, "--exposure smoking --outcome ill").err
    assert run("analyze 3/80 1/50 --alpha 0.05").refused("Use --level")
    assert run("calibrate --n 9 --measure par --alpha=0.05").refused("Use --level")
    assert run("analyze 3/80 1/50 --margin 0.1").refused("Use --null")
    assert run("analyze 3/80 1/50 --measure or --method wolf").refused("Did you mean 'woolf'?")


@pytest.mark.parametrize(
    ("released", "plain"),
    [
        ("plan --effect 2.5 --n1 30 --exposure 0.2", "plan --effect 2.5 --n1 30 --share-exposed 0.2"),
        ("recommend --measure rd --pairs 5", "recommend --measure rd --n-pairs 5"),
        ("batch f.csv --pairs a,b,c,d", "batch f.csv --pair-cells a,b,c,d"),
        (
            "hierarchical f --weights equal --prior log_or=0,1,1",
            "hierarchical f --group-weights equal --priors log_or=0,1,1",
        ),
    ],
)
def test_a_flag_with_two_meanings_has_a_plain_name(released, plain):
    assert parse(released.split()) == parse(plain.split())


def test_help_lists_only_the_choices_that_the_command_accepts(run):
    def choices(command, flag):
        text = " ".join(run(command, "--help").out.replace("│", " ").split())
        return re.search(rf"{flag} TEXT\S* [^|]*?Choices: (.*?)\.", text)[1].split(", ")

    assert choices("pool", "--plot-kind") == ["forest"]
    assert choices("rates", "--measure") == ["rr", "rd"]
    assert choices("pairs", "--design") == ["case-control", "cohort"]
    assert "--cells" not in run("bias --help").out


def test_a_new_process_lists_each_command_with_its_summary():
    shown = subprocess.run([sys.executable, "-m", "fourfold", "--help"], capture_output=True, text=True).stdout
    assert all(re.search(rf"{each} +{re.escape(COMMANDS[each].help[:20])}", shown) for each in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_the_examples(run, command):
    assert f"fourfold {command} " in run(command, "--help").out.partition("\n")[2]
