"""Help, and the advice that goes with a slip."""

import re
import runpy
import subprocess
import sys

import pytest
from support import ROOT

from fourfold.cli import COMMANDS, app
from fourfold.core.spelling import spelled, without_hints

REFRESH = runpy.run_path(ROOT / "docs" / "refresh.py")
RUN_ELSEWHERE = ("hierarchical", "study", "reproduce", "serve")


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_examples_that_run(command):
    text = re.sub(r"\\\n +", "", app[command].default_command.__doc__)
    examples = re.findall(rf"^ *(fourfold {command} .*)$", text, re.MULTILINE)
    assert examples
    with REFRESH["scratch"]():
        for line in examples:
            if command in RUN_ELSEWHERE:
                assert app.parse_args(line.split()[1:], exit_on_error=False)[0] is app[command].default_command
            else:
                assert REFRESH["output_of"](line)[0] == 0, line


def test_suggestions(run, write):
    path = write("vanilla.ice.cream,milk,ill\n1,1,1\n0,0,0\n")
    assert run("analyze", path, "--exposure vanilla --outcome ill").refused("Did you mean 'vanilla.ice.cream'?")
    assert "Did you mean" not in run("analyze", path, "--exposure smoking --outcome ill").err
    assert run("analyze 3/80 1/50 --alpha 0.05").refused("Use --level")
    assert run("calibrate --n 9 --measure par --alpha=0.05").refused("Use --level")
    assert run("analyze 3/80 1/50 --margin 0.1").refused("Use --null")
    assert run("analyze 3/80 1/50 --measure or --method wolf").refused("Did you mean 'woolf'?")


@pytest.mark.parametrize(
    ("text", "in_python"),
    [
        ("Add --totals if it is, or --no-totals if not.", "Add totals=True if it is, or totals=False if not."),
        ("Read one part with --lines 1:5 or --lines 6:", "Read one part with lines='1:5' or lines='6:'"),
        ("Name both --exposure and --outcome.", "Name both exposure= and outcome=."),
        ("Add not_missing='a=NA' not_missing='a=.'", "Add not_missing=['a=NA', 'a=.']"),
        ("Add case='ill' noncase='N'", "Add case='ill', noncase='N'"),
        ("The level '--x' and -- are text.", "The level '--x' and -- are text."),
    ],
)
def test_python_is_told_of_arguments(text, in_python):
    assert spelled(text) == in_python


def test_hints_are_taken_out_and_the_facts_stay():
    assert without_hints("Rows were the exposure; --transpose swaps that.") == "Rows were the exposure."
    assert without_hints("Rows are hidden. where= selects rows.") == "Rows are hidden."
    assert without_hints("Taken as missing in age=old: '--' (3).") == "Taken as missing in age=old: '--' (3)."


def test_a_new_process_lists_each_command_with_its_summary():
    shown = subprocess.run([sys.executable, "-m", "fourfold", "--help"], capture_output=True, text=True).stdout
    assert all(re.search(rf"{each} +{re.escape(app[each].default_command.__doc__[:20])}", shown) for each in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_the_examples(run, command):
    assert f"fourfold {command} " in run(command, "--help").out.partition("\n")[2]
