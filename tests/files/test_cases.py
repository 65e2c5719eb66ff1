"""Small made-up files in forms that people really save. `cases/cases.csv` has each one's right result."""

import csv
import shlex
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "cases"
CASES = list(csv.DictReader((FOLDER / "cases.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['arguments']}")
def test_case(run, case):
    arguments = ["analyze", FOLDER / case["file"], *map(Path, shlex.split(case["arguments"]))]
    screen = run(*arguments)
    assert case["says"] in " ".join((screen.out + screen.err).split())
    if screen.status or not case["cells"]:
        assert case["may_ask"] and screen.refused()
        return
    rows = run(*arguments, "--format csv").rows
    assert " ".join(rows[0][cell] for cell in "abcd") == case["cells"]
    assert not case["strata"] or len({row["group"] for row in rows} - {""}) == int(case["strata"])


COMMANDS = list(csv.DictReader((FOLDER / "commands" / "cases.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("case", COMMANDS, ids=lambda case: f"{case['command']} {case['file']}")
def test_case_of_any_command(run, case):
    """`estimate` is the right one; `any` if only the words are checked; or empty if only a question is right."""
    arguments = map(Path, shlex.split(case["arguments"]))
    outcome = run(case["command"], FOLDER / "commands" / case["file"], *arguments, "--format csv")
    text = " ".join((outcome.out + outcome.err).split())
    assert case["says"] in text and not (case["never"] and case["never"] in text)
    if outcome.status or not case["estimate"]:
        assert case["may_ask"] and outcome.refused()
    elif case["estimate"] != "any":
        measure = case["measure"]
        row = next(row for row in outcome.rows if row.get("measure", measure) == measure)
        assert float(row.get(f"{measure}_estimate") or row["estimate"]) == pytest.approx(float(case["estimate"]), 1e-3)
