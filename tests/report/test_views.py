"""What each question gets for an answer."""

import itertools
import re

import docx
import numpy as np
import openpyxl
import pytest
from rich.cells import cell_len
from scipy.stats import binom
from support import ADMISSIONS, ROOT, as_csv, line_list, two_groups

import fourfold as ff
from fourfold.core.registry import REGISTRY
from fourfold.kinds.common.references import SOURCES
from fourfold.kinds.tables.table import Source
from fourfold.report.methods_paragraph import methods_section, methods_used
from fourfold.report.output import render
from fourfold.report.views.tables.findings import FOR_PEARSON, FOR_SCORE

PICNIC = ROOT / "examples" / "picnic.csv"
TRIAL = "analyze 120/150 125/150 --measure rd"


def flat(text):
    return " ".join(str(text).split())


def paragraph(result):
    return flat(re.sub("<[^>]+>", " ", render(result, "html").split("<h2>Methods")[1])).replace("&#39;", "'")


def test_an_outbreak_is_one_table_in_order_of_evidence(run, tmp_path):
    arguments = "analyze", PICNIC, "--outcome ill --exposure salad,coffee,cake --missing salad=9"
    out = run(*arguments).out
    rows = [line.split() for line in out.splitlines() if re.search(r"\d/\d", line)]
    assert [row[0] for row in rows] == ["cake", "coffee", "salad"]
    assert rows[0][1:] == "47/84 56% 7/56 13% 4.48 (2.29 to 9.26) <0.001 87%".split()
    assert "54 of 140 were ill. The evidence is strongest for cake" in flat(out)
    cells = ["cake", "47/84 (56%)", "7/56 (13%)", "4.48 (2.29 to 9.26)", "<0.001", "87%"]
    for ending in ("xlsx", "docx", "md"):
        assert run(*arguments, "--output", tmp_path / f"out.{ending}").status == 0
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["summary", "results"] and tuple(cells) in book["summary"].values
    document = docx.Document(tmp_path / "out.docx")
    assert [cell.text for cell in document.tables[0].rows[1].cells] == cells and len(document.inline_shapes) == 1
    assert "| cake | 47/84 (56%) | 7/56 (13%) |" in (tmp_path / "out.md").read_text()


def test_crude_and_adjusted_stand_side_by_side(run):
    out = run("analyze", PICNIC, "--outcome ill --exposure coffee,salad --missing salad=9 --by cake").out
    assert "Adjusted for cake" in out
    assert "coffee 1.63 (1.03 to 2.67) 0.84 (0.56 to 1.41) -48%" in flat(out)


def test_one_table_keeps_its_tidy_rows_on_the_first_sheet(run, tmp_path):
    run("analyze 3/80 1/50 --output", tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames == ["results", "summary"]


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [
        (
            "--null -0.1 --alternative greater --level 0.975 --good",
            "Non-inferiority is not shown: the lower limit, -12.2 points, is below the margin of -10 "
            "(one-sided p = 0.069).",
        ),
        ("--null -0.15 --alternative greater --level 0.975 --good", "Non-inferiority is shown: the lower limit"),
        ("--null -0.15 --good", "Non-inferiority is shown: the lower limit, -12.2 points, is above"),
        ("--null 0.1 --alternative less", "Non-inferiority is shown: the upper limit"),
        ("--null 0.05", "Non-inferiority is not shown: the upper limit"),
        ("--null 0 --alternative greater --good", "Superiority is not shown"),
        ("--null -0.15 --alternative greater", "If the outcome is wanted, non-inferiority is shown."),
        ("--null 0.1 --alternative less --good", "The risk difference is below the margin: the upper limit"),
        ("--null 0.1 --alternative less --good", "This is not non-inferiority"),
        ("--null -0.15", "The interval excludes the margin of -15 points"),
    ],
)
def test_a_margin_gets_a_verdict_and_no_test_of_no_difference(run, flags, verdict):
    out = flat(run(TRIAL, flags).out)
    assert verdict in out and "Pearson" not in out


def test_a_small_p_value_on_the_wrong_side_shows_nothing(run):
    out = flat(run("analyze 60/150 125/150 --measure rd --null -0.1 --good").out)
    assert "Non-inferiority is not shown" in out and "as is the whole interval" in out


def test_strata_get_an_adjusted_verdict():
    path = ROOT / "tests" / "files" / "cases" / "stratified-trial.csv"
    settings = {"null": -0.1, "alternative": "greater", "level": 0.975, "good": True}
    analysis = ff.analyze(path, "rd", exposure="arm", outcome="cured", count="n", by="region", **settings)
    assert flat(analysis).startswith("Adjusted for region, non-inferiority is not shown: the lower limit, -17.3 points")
    assert "Unadjusted, non-inferiority is not shown" in flat(analysis)


def test_a_cure_is_a_benefit(run):
    assert "Number needed to treat: 4.00 (" in run("analyze 75/100 50/100 --good").out
    assert "Number needed to harm" in run("analyze 75/100 50/100").out
    assert "from 1 in 11 harmed to 1 in 14 helped" in flat(run("analyze 3/80 1/50").out)


def test_cases_and_controls_without_a_design_get_a_warning(run, write):
    rows = [(x, "case" if y == "1" else "control") for x, y in line_list(66, 104, 8, 54)]
    arguments = "analyze", write(as_csv(["rural", "status"], rows)), "--exposure rural --outcome status"
    assert run(*arguments).out.startswith("WARNING: The outcome's levels are case and control.")
    assert "WARNING" not in run(*arguments, "--design cross-sectional").out
    out = flat(run(*arguments, "--design case-control").out)
    assert "fraction in the exposed, % 76.7" in out and "fraction in the population, % 68.4" in out


def test_typed_counts_say_how_they_were_read(run):
    assert "Stata's csi or cci, type 43 11 3 18" in flat(run("analyze 43 3 11 18").out)
    out = flat(run("analyze 66/74 104/158 --design case-control").out)
    assert "Read as 66 cases among 74 exposed" in out and "type 66 104 8 54" in out


def test_a_report_has_no_hint_about_flags(run, tmp_path):
    arguments = "analyze", PICNIC, "--outcome ill --exposure all"
    assert "--missing salad=9" in flat(run(*arguments).out)
    for ending in ("md", "txt", "html"):
        run(*arguments, "--output", path := tmp_path / f"out.{ending}")
        text = path.read_text().split("</head>")[-1].split("How this was made")[0]
        assert "Left out: salad" in text and not re.search(r"--[a-z]", text)


def test_a_pdf_is_refused(run, tmp_path):
    assert run("analyze 3/80 1/50 --format table --output", tmp_path / "x.pdf").refused("print that")
    assert not list(tmp_path.iterdir())


NAMES = ("東京大学医学部附属病院" * 3, "a_very_long_name_of_a_column_" * 3, "x")
TABLES = [
    *(ff.Table(*cells) for cells in itertools.product((0, 3), repeat=4)),
    ff.Table(10**12, 10**12, 5, 10**12),
    ff.Table([0, 3, 0, 2], [5, 0, 0, 4], [0, 1, 2, 0], [4, 2, 2, 0]),
    ff.Table([2, 3], [5, 1], [0, 0], [4, 2], source=Source(groups=NAMES[:2], by=NAMES[1])),
    [ff.Table(i, 4, 0, 9, source=Source(name, "ill", "1", "0", "1", "0")) for i, name in enumerate(NAMES)],
    [ff.Table([i, 2], 4, [0, i], 9, source=Source(name, "ill", "1", "0", by="site")) for i, name in enumerate(NAMES)],
]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"design": "case-control"},
        {"measure": "rr", "null": 1.5, "alternative": "less"},
        {"measure": ["paf", "rd"], "good": True},
        {"measure": ["rd", "or"], "method": ["newcombe", "wald", "jeffreys"]},
    ],
    ids=str,
)
def test_any_table_fits_the_screen_and_every_footnote_has_its_mark(settings):
    for table in TABLES:
        text = str(analysis := ff.analyze(table, **settings))
        assert max(map(cell_len, text.splitlines())) <= 80, text
        assert "nan" not in text.split() and "None" not in text
        marks = {
            n
            for group in re.findall(r"(?<=\S) +\[([\d,]+)\]|^\[([\d,]+)\]$", text, re.M)
            for n in ",".join(group).split(",")
        }
        assert set(re.findall(r"^\[(\d+)\] [A-Z\d]", text, re.M)) == marks - {""}, text
        assert "[" not in methods_section(methods_used(analysis))[1].lines[0]


def test_batch_fits_the_screen(run):
    cells = "--cells men_admitted,men_rejected,women_admitted,women_rejected --method wald,score"
    out = run("batch", ROOT / "examples" / "admissions.csv", cells).out
    assert max(map(len, out.splitlines())) <= 80 and "512/825" in out and "0.35 (0.21 to 0.58)" in out


def test_a_p_value_without_a_warning_keeps_its_size():
    """The exact probability that the score test, or Pearson's, rejects at 5% and gets no warning."""
    sizes = []
    for n1, n2 in itertools.combinations_with_replacement((2, 3, 5, 8, 12, 20, 50, 200), 2):
        tables = two_groups(n1, n2)
        a, b, c, d = tables.a, tables.b, tables.c, tables.d
        expected = min(n1, n2) * np.minimum(a + c, b + d) / (n1 + n2)
        pearson = (n1 + n2) * (a * d - b * c) ** 2 > 3.841459 * n1 * n2 * (a + c) * (b + d)
        score = ff.interval(tables, "rr").p_value < 0.05
        rejects = np.column_stack([score & (expected >= FOR_SCORE), pearson & (expected >= FOR_PEARSON), score])
        risks = np.linspace(0.005, 0.5, 100)[:, None]
        sizes.append((binom.pmf(a, n1, risks) * binom.pmf(c, n2, risks) @ rejects).max(axis=0))
    score, pearson, never_warned = np.max(sizes, axis=0)
    print(score, pearson, never_warned)
    assert max(score, pearson) < 0.08 < never_warned
    assert all(f"An expected count is under {k}" in flat(ff.analyze([[1, 2], [1, 60]])) for k in (1, 5))


def test_the_methods_paragraph_has_only_what_was_used():
    table = ff.Table(7, 9, 3, 14)
    odds = paragraph(ff.analyze(table, "or", ["wald", "scas"]))
    assert all(x in odds for x in ("Woolf 1955", "Laud 2018", "Pearson K (1900)", "Fisher 1935", "Wilson EB (1927)"))
    assert "Katz" not in odds and "2018" not in paragraph(ff.interval(table, "rd", "scas"))
    assert "Berger" not in paragraph(ff.interval(table, "rd", "santner-snell"))
    assert "gamma = 0.001 (Berger and Boos 1994)" in paragraph(ff.interval(table, "rd", "santner-snell", gamma=0.001))
    assert "prior counts of 1, 2, 3, 4" in paragraph(ff.interval(table, "rd", "bayes", prior=[1, 2, 3, 4]))
    assert "kappa = 0.25" in paragraph(ff.interval(table, "rd", "bayes-adjusted"))
    kappa = ff.calibrate(ff.OneGroup(12), "proportion").kappa
    assert f"kappa = {kappa:g}" in paragraph(ff.proportion(3, 12, "bayes-calibrated"))
    strata = paragraph(ff.analyze(ADMISSIONS, "or"))
    assert all(x in strata for x in ("Breslow-Day", "Cochran-Mantel-Haenszel", "Robins J")) and "Sato" not in strata
    rates = ff.misclassification(cases=[40, 110], controls=[30, 120], sensitivity=(45, 50), specificity=0.95)
    assert "sensitivity of 0.9 (from 50 subjects)" in paragraph(rates) and "0.95 (taken as known)" in paragraph(rates)


def test_every_method_has_its_own_wording_and_cites_known_sources():
    for method in (procedure.method for own in REGISTRY.values() for procedure in own):
        texts = " ".join([*method.wording.phrases.values(), *method.wording.clauses.values()])
        assert "by the method '" not in texts, method.name
        assert {key for cited in re.findall(r"\[(.+?)\]", texts) for key in cited.split("; ")} <= SOURCES.keys()
