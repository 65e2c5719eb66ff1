"""Each form's answer is the command's and the library's; and its messages are in the page's words."""

import contextlib
import csv
import html
import io
import json
import re
import shlex
from pathlib import Path
from urllib.parse import parse_qs

import pytest
from support import ROOT

from fourfold.report.document import Grid, layout
from fourfold.report.output import render
from fourfold.web import answers

TABLE = "a=43&b=11&c=3&d=18"
STUDIES = "studies=Name+x+n+y+m%0ATrial+1+4+123+11+139%0AB,6,306,29,303%0AC%093%09231%0911%09220"
ASKED = [
    ("table", "a=120&b=30&c=125&d=25&measure=rd&null=-10&level=97,5&alternative=greater&good=yes&method=scas", ""),
    ("table", "outcome=ill&exposure=coffee&by=cake&design=cohort", "picnic.csv"),
    ("table", "outcome=biopsy&exposure=marker&cut=marker=4,6&reference=<4", "marker.csv"),
    ("pairs", "a=1&b=1&c=7&d=12&design=case-control", ""),
    ("pairs", "first=after&second=before", "airways.csv"),
    ("pairs", "row=subject&match=pair&exposure=drank&outcome=case", "matched.csv"),
    ("rates", "a=41&b=28,010&c=15&d=19017&per=1000&answer=decimal=.", ""),
    ("rates", "a=5&b=1800&per=1000", ""),
    ("rates", "a=5&b=1,8&smr=yes", ""),
    ("rates", "exposure=smoker&outcome=deaths&time=years&by=age&per=1000", "doctors.csv"),
    ("pool", f"{STUDIES}&measure=or&level=90", ""),
    ("pool", f"{STUDIES}&beside=cells&method=reml", ""),
    ("pool", f"{STUDIES}&beside=rates&measure=rd&per=100", ""),
    ("pool", "row=subject&exposure=arm&outcome=cured&count=patients&by=region&measure=rd&null=-10", "trial.csv"),
    (
        "pool",
        "beside=rates&number1=warfarin_strokes&number2=warfarin_years&number3=control_strokes&number4=control_years",
        "warfarin.csv",
    ),
    ("bias", TABLE, ""),
    ("bias", f"{TABLE}&bias=outcome&sensitivity=uniform(0.9,1)&specificity=0.95&method=fox", ""),
    ("bias", f"{TABLE}&design=case-control&rare=no", ""),
    ("bias", f"{TABLE}&bias=outcome&sensitivity=0.9&specificity=0.95", ""),
    ("bias", f"{TABLE}&bias=selection" + "".join(f"&selection-selection-{i}=0.{i + 4}" for i in range(1, 5)), ""),
    (
        "bias",
        "outcome=ill&exposure=cake&bias=confounder" + "".join(f"&confounder-confounder-{i}=0.{i}" for i in (1, 2, 3)),
        "picnic.csv",
    ),
    ("diagnostic", "test=marker&gold=biopsy&cut=4&cut=6&prevalence=10", "marker.csv"),
    ("plan", "study=case-control&exposure=20&effect=2.5&ratio=2&dropout=10", ""),
    ("plan", "study=one&share=20&width=10", ""),
    ("plan", "study=pairs&p1=60&p2=30&phi=0.2&power=90", ""),
    ("plan", "study=rates&rate1=0.02&rate2=0.06", ""),
    ("plan", "p1=90&p2=90&null=-15&n1=80", ""),
    ("trust", "study=one&n=12&most=30&standard=strict", ""),
    ("trust", "study=rates&t1=10&t2=20&events=3", ""),
]


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr(answers, "_charts", lambda result: [])


def answer(form, query, path=""):
    values = parse_qs(query) | {"source": ["file" if path else "typed"]}
    job = answers.Job(form, values, str(path), path and path.name)
    return {name: value for message in answers.answer(job) for name, value in message.items()}


@pytest.mark.parametrize(("form", "query", "file"), ASKED)
def test_the_command_and_the_python_give_the_numbers_shown(run, tmp_path, form, query, file):
    found = answer(form, query, file and ROOT / "examples" / file)
    assert "html" in found, found.get("error") or found["prompt"]
    (tmp_path / "studies.csv").write_text(found["data"])
    names = {}
    with contextlib.chdir(ROOT / "examples" if file else tmp_path):
        by_command = run(*map(Path, shlex.split(found["command"])[1:]), "--format csv").rows
        exec(found["python"], names)
    result = names["result"]
    cells = [str(cell) for block in layout(result) if isinstance(block, Grid) for row in block.rows for cell in row]
    assert cells == [html.unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", found["html"])]
    by_python = list(csv.DictReader(io.StringIO(render(result, "csv"))))
    assert [row | {"notes": ""} for row in by_python] == [row | {"notes": ""} for row in by_command]
    assert by_python and "--" not in found["html"]


def test_an_option_shows_with_its_method():
    asked = f"{TABLE}&measure=rd&method-kappa=0.1"
    assert "--kappa 0.1" in answer("table", f"{asked}&method=bayes-adjusted")["command"]
    assert "--kappa" not in answer("table", f"{asked}&method=wald")["command"]


def test_one_arm_a_row(write):
    path = write("study,arm,deaths,size\nA,drug,4,50\nA,placebo,9,50\nB,drug,7,80\nB,placebo,12,81\n")
    found = answer("pool", "row=arm&events=deaths&out-of=size&exposure=arm&by=study", path)
    assert "--events deaths --out-of size" in found["command"] and "<td" in found["html"]


def test_percentages_become_shares():
    assert "--level 0.975 --method scas --null -0.1 " in answer(*ASKED[0])["command"]
    assert "--null 0.8" in answer("table", f"{TABLE}&measure=rr&null=0,8")["command"]


@pytest.mark.parametrize(
    ("form", "query", "field", "fragment"),
    [
        ("table", "a=43&b=1,100&c=3&d=18", "b", "whole number"),
        ("table", f"{TABLE}&level=0.95", "level", "such as 95"),
        ("table", f"{TABLE}&null=-10", "measure", "Say which with “Measure”"),
        ("table", f"{TABLE}&measure=rr&null=-10", "null", "between 0 and inf"),
        ("table", f"{TABLE}&method=shortest&alternative=less", "method", "no one-sided limit"),
        ("pool", "studies=A+4+123+11+139%0AB+6+306+29", "studies", "Line 2"),
        ("pool", "studies=A+4+1,123+11+139", "studies", "thousands"),
        ("pool", "studies=A+4+119+123+11+128+139", "studies", "over four"),
        ("bias", f"{TABLE}&bias=outcome&sensitivity=85&specificity=1", "sensitivity", "sensitivity"),
        ("plan", "p1=160&p2=30", "p1", "0 to 100"),
    ],
)
def test_an_error_goes_to_its_field(form, query, field, fragment):
    found = answer(form, query)
    assert found["field"] == field and fragment in found["error"]


def choices_in(message):
    return [json.loads(html.unescape(each)) for each in re.findall(r'data-answers="(.*?)"', message)]


@pytest.mark.parametrize(
    ("content", "query", "choices"),
    [
        ("x,ill\nit's or,1\n<b>,0\n", "exposure=x&outcome=ill", [["exposed=<b>"], ["exposed=it's or"]]),
        ("x,ill\nyes,1\nno,0\nyes,9\n", "exposure=x&outcome=ill", [["missing=ill=9"]]),
        ("x,ill\nyes,1\n,0\nyes,0\n,1\n", "exposure=x&outcome=ill", [["blank=no"], ["blank=missing"]]),
        (",red,blue\nup,3,4\ndown,5,9\n", "", [["no-transpose"], ["transpose"]]),
    ],
)
def test_a_question_is_a_choice(write, content, query, choices):
    found = answer("table", query, write(content))
    offered = choices_in(found["error"])
    assert sorted(offered) == sorted(choices) and "--" not in found["error"] and "<b>" not in found["error"]
    again = answer("table", f"{query}&answer={offered[0][0]}", write(content))
    assert again.get("error") != found["error"]


def test_the_preview_offers_levels_and_cut_points(write):
    out = io.StringIO()
    csv.writer(out).writerows(
        [["A title"], ["age", "sex"], *([age, "FM"[age % 2]] for age in range(3, 90)), ["NA", ""]]
    )
    preview = answer("table", "", write(out.getvalue()))["preview"]
    assert (preview["header"], preview["rows"][0]) == (["age", "sex"], ["3", "M"])
    age, sex = preview["columns"]
    assert (age["cuts"], sex["levels"]) == ([str(x) for x in range(10, 90, 10)], [("F", "F"), ("M", "M")])
