"""The command, the page and Python give the same tidy rows, for settings drawn from each declaration."""

import base64
import contextlib
import csv
import io
import random
import shlex
from pathlib import Path
from urllib.parse import parse_qs

import pytest
from support import ROOT

from fourfold.calls.call import Call
from fourfold.core.values import value_of
from fourfold.report.output import render
from fourfold.settings.commands import ANALYSES
from fourfold.web import answers
from fourfold.web.forms import FORMS
from fourfold.web.request import shown_fields

DRAWS = 8
TEXTS = {
    **{"level": "0.9", "null": "0.5", "per": "1000", "digits": "3", "seed": "7", "runs": "200", "prevalence": "0.1"},
    **{
        "prior": "1",
        "kappa": "0.3",
        "regions": "2",
        "zero_add": "0.5",
        "draws": "2000",
        "floor": "0.1",
        "gamma": "0.01",
    },
    **{"power": "0.7", "ratio": "2", "dropout": "0.1", "risks": "0,0.5", "chains": "2", "target_accept": "0.9"},
    **{"missing": "-1", "not_missing": "NA", "lines": "1:900", "encoding": "utf-8", "delimiter": ","},
    **{"group_weights": "equal", "priors": "log_or=0,1,1", "scores": "0,1,2"},
}
"""A plausible value of each setting that has no choices, and that names no column."""
PERCENTS = {"level": "90", "prevalence": "10", "power": "70", "dropout": "10", "least": "5", "most": "60"}
QUICK_METHODS = ["wald", "score", "scas", "bayes-jeffreys", "wilson", "reml", "mantel-haenszel", "agresti", "fox"]
ADMISSIONS = ["admissions.csv"], {"cells": "men_admitted,men_rejected,women_admitted,women_rejected"}
WITHOUT_A_FORM = {
    "batch": ADMISSIONS,
    "hierarchical": (ADMISSIONS[0], ADMISSIONS[1] | {"draws": 100, "chains": 2}),
    "proportion": (["7/34"], {}),
    "misclassification": ([], {"cases": [122, 442, 29, 22, 17, 143], "controls": [101, 479, 21, 12, 16, 168]}),
    "coverage": ([], {"n1": 8, "n2": 6, "p1": ["0.1:0.5:3"], "p2": ["0.2,0.4"], "measure": ["rd"]}),
    "calibrate": ([], {"n1": 4, "n2": 4, "measure": "rd"}),
}
STARTS = [
    ("table", "a=13&b=11&c=3&d=18", ""),
    ("table", "outcome=ill&exposure=coffee&by=cake", "picnic.csv"),
    ("pairs", "a=1&b=2&c=7&d=12", ""),
    ("pairs", "row=subject&match=pair&exposure=drank&outcome=case", "matched.csv"),
    ("rates", "a=41&b=28010&c=15&d=19017", ""),
    ("rates", "a=5&b=1,8", ""),
    ("rates", "exposure=smoker&outcome=deaths&time=years&by=age", "doctors.csv"),
    ("pool", "studies=A+4+123+11+139%0AB+6+306+29+303%0AC+9+231+11+220%0AD+7+90+9+88", ""),
    ("pool", "row=subject&exposure=arm&outcome=cured&count=patients&by=region", "trial.csv"),
    ("bias", "a=43&b=11&c=3&d=18", ""),
    ("bias", "a=43&b=21&c=23&d=38&bias=outcome&sensitivity=uniform(0.9,1)&specificity=0.95&draws=5000", ""),
    ("diagnostic", "test=marker&gold=biopsy&cut=4&cut=6", "marker.csv"),
    ("plan", "p1=80&p2=20", ""),
    ("trust", "study=one&n=9", ""),
]


@pytest.fixture(autouse=True)
def among_the_examples(monkeypatch, tmp_path):
    monkeypatch.setattr(answers, "_charts", lambda result: [])
    for path in (ROOT / "examples").glob("*.csv"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(tmp_path)


def rows_in(text, with_notes):
    """Advice in the notes is spelled for each interface, so notes are compared only where there is none."""
    return [{k: v for k, v in row.items() if with_notes or k != "notes"} for row in csv.DictReader(io.StringIO(text))]


def check_same(run, command, python, *others):
    by_command = run(*map(Path, shlex.split(command)[1:]), "--format csv")
    assert by_command.status == 0, by_command.err
    names = {}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(python, names)
    with_notes = "--" not in by_command.out
    for text in (render(names["result"], "csv"), *others):
        assert rows_in(text, with_notes) == rows_in(by_command.out, with_notes), command


def test_every_analysis_is_drawn_from():
    assert {FORMS[name].command.name for name, _, _ in STARTS} | WITHOUT_A_FORM.keys() == ANALYSES.keys()


def drawn_for(field, rng):
    if field.type == "switch":
        return "yes"
    if field.setting.name == "method":
        return rng.choice([each.value for each in field.choices if each.value in QUICK_METHODS] or [""])
    if field.choices:
        return rng.choice(field.choices).value
    return PERCENTS.get(field.name) or TEXTS.get(field.setting.name, "")


@pytest.mark.parametrize(("name", "query", "file"), STARTS)
def test_the_page_its_command_and_its_python_agree(run, name, query, file):
    rng, answered = random.Random(query), 0
    for _ in range(DRAWS):
        values = parse_qs(query) | {"source": ["file" if file else "typed"]}
        for _ in range(3):  # one at a time, since a choice can show further fields
            free = [each for each in shown_fields(FORMS[name], values) if each.setting and each.name not in values]
            field = rng.choice([each for each in free if drawn_for(each, rng)])
            values[field.name] = [drawn_for(field, rng)]
        job = answers.Job(name, values, file, file)
        shown = {key: value for message in answers.answer(job) for key, value in message.items()}
        assert "--" not in shown.get("html", shown.get("error", ""))
        if "html" in shown:
            Path("studies.csv").write_text(shown["data"])
            (download,) = answers.answer(job._replace(download="csv"))
            check_same(
                run, shown["command"], shown["python"], base64.b64decode(download["download"]).decode("utf-8-sig")
            )
            answered += 1
    assert answered


@pytest.mark.parametrize("name", WITHOUT_A_FORM)
def test_the_command_and_python_agree(run, name):
    rng, answered, command = random.Random(name), 0, ANALYSES[name]
    inputs, start = WITHOUT_A_FORM[name]
    free = [each for each in command.settings if each.name not in start]
    free = [each for each in free if each.choices or each.type == "switch" or each.name in (*TEXTS, "method")]
    for _ in range(5 * DRAWS):  # many draws are refused, as an option is that the method lacks
        values = dict(start)
        for setting in rng.sample(free, 2):
            if setting.type == "switch":
                values[setting.name] = not setting.off or rng.random() < 0.5
            else:
                text = TEXTS.get(setting.name) or rng.choice(list(setting.choices) or ["wald", "bayes-jeffreys"])
                values[setting.name] = [value_of(setting, text)] if setting.repeats else value_of(setting, text)
        call = Call(command, inputs, values)
        if run(*map(Path, call.words())).status == 0:
            check_same(run, call.as_command("posix"), call.as_python())
            answered += 1
        if answered == (1 if name == "hierarchical" else DRAWS // 2):
            break
    assert answered
