"""The reports in a real browser."""

import re

import pytest
from support import ROOT, as_csv, line_list

import fourfold as ff

HOSTILE = "<script>alert(1)</script>"


def visit(browser, path, surface=False):
    """The page's text, once it has loaded without an error or a request and has drawn its figures."""
    page, problems = browser.new_page(), []
    page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
    page.on("pageerror", problems.append)
    page.on("dialog", lambda dialog: (problems.append(dialog), dialog.dismiss()))
    page.on(
        "request", lambda r: None if r.url.startswith(("data:", "blob:", path.as_uri())) else problems.append(r.url)
    )
    page.goto(path.as_uri(), timeout=120_000)
    widths = page.evaluate("[...document.querySelectorAll('figure > picture > img')].map(image => image.naturalWidth)")
    assert widths and min(widths) > 300
    if surface:
        page.wait_for_selector("#surface .gl-container canvas", timeout=120_000)
        assert not page.locator(".no-webgl").count()
    text = page.inner_text("body")
    page.close()
    assert problems == []
    assert f"fourfold {ff.__version__}" in text
    return text


def test_analysis_with_a_column_named_script(browser, run, write, tmp_path):
    rows = [(*row, f"<b>${i % 2}$") for i, row in enumerate(line_list(14, 7, 12, 27))]
    path = write(as_csv(["<script>", HOSTILE, "site"], rows))
    assert (
        run("analyze", path, f"--exposure <script> --outcome {HOSTILE} --by site --output", tmp_path / "r.html").status
        == 0
    )
    text = visit(browser, tmp_path / "r.html")
    for fragment in ("<script> = 1", HOSTILE, "<b>$0$", "Miettinen and Nurminen 1985", "fourfold analyze"):
        assert fragment in text


def test_a_report_reads_on_a_phone_and_prints_on_two_pages(browser, run, tmp_path):
    for exposure in ("cake", "all"):
        run(
            "analyze",
            ROOT / "examples" / "picnic.csv",
            "--outcome ill --exposure",
            exposure,
            "--output",
            path := tmp_path / "r.html",
        )
        page = browser.new_page(viewport={"width": 375, "height": 700})
        page.goto(path.as_uri())
        overflow = "[...document.querySelectorAll('html, .grid')].map(e => e.scrollWidth - e.clientWidth)"
        assert set(page.evaluate(overflow)) == {0} and page.locator("figure").count() == 1
        assert page.evaluate("document.querySelector('img').naturalWidth") < 420
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in (1, 2)
        page.close()


def test_coverage_and_misclassification(browser, run, tmp_path):
    run("coverage --n1 9 --n2 7 --measure or --p1 0.1:0.9:20 --p2 0.3 --output", tmp_path / "c.html")
    assert "Drag to rotate" in visit(browser, tmp_path / "c.html", surface=True)
    run("misclassification 122 442 29 22 17 143 101 479 21 12 16 168 --output", tmp_path / "m.html")
    assert "Lu 2024" in visit(browser, tmp_path / "m.html")


def test_study_with_hostile_labels(browser, tmp_path):
    design = {"type": "two-groups", "label": HOSTILE, "n1": 5, "n2": 6, "p1": [0.2, 0.6], "p2": 0.4}
    methods = [{"name": "wald", "label": f"</script>{HOSTILE}<img src=x>"}]
    ff.run_study({"title": HOSTILE, "measures": "rd", "methods": methods, "designs": design}, tmp_path)
    assert visit(browser, tmp_path / "report.html", surface=True).startswith(HOSTILE)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("small-samples", "Shi's Figure 4"),
        ("rare-events", "Tables 5.1 and 5.2"),
        ("welch-odds-ratio", "Gart's interval fails in"),
        ("misclassification", "Tables 5 and 6"),
        ("attributable-risk", "saari.csv"),
    ],
)
def test_published_studies(browser, run, tmp_path, name, expected):
    assert run("reproduce", name, "--quick --output", tmp_path).status == 0
    assert expected in visit(browser, tmp_path / "report.html", surface=name in ("rare-events", "welch-odds-ratio"))
    if name == "attributable-risk":
        assert (
            (tmp_path / "saari.csv")
            .read_text()
            .startswith("p,q,e,n,p_11,p_10,p_01,p_00,actual_par,bayes_ci_mean_length")
        )
