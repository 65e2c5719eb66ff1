"""The page in a real browser."""

import contextlib
import shlex
import zipfile
from pathlib import Path

import pytest
from support import ROOT, as_csv, line_list

import fourfold as ff

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(browser, server):
    """It must raise no error and ask nothing of another address."""
    page, problems = browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
    page.on("pageerror", problems.append)
    page.on("dialog", lambda dialog: (problems.append(dialog), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith((server.address, "data:", "blob:")) or problems.append(r.url))
    page.goto(server.address)
    yield page
    page.close()
    assert problems == []


def form(page):
    return page.locator("form:visible")


def field(page, label):
    return form(page).get_by_label(label, exact=True).locator("visible=true")


def fill(page, values):
    for label, value in values.items():
        if field(page, label).evaluate("control => control.tagName") == "SELECT":
            field(page, label).select_option(label=value)
        else:
            field(page, label).fill(value)


def result(page):
    page.locator("#answer[aria-busy=false]").wait_for()
    return page.inner_text("#result")


def assert_shows(page, run, expected):
    """Every number of the library's tables is on the page; and the command shown gives the same tidy rows."""
    result(page)
    cells = page.locator("#result td").all_text_contents()
    assert cells and all(cell in str(expected) for cell in cells if cell[:1].isdigit() and "(" not in cell)
    rows = run(*map(Path, shlex.split(page.inner_text("#command"))[1:]), "--format csv").rows
    for row, own in zip(rows, expected.to_dicts(), strict=True):
        assert all(float(row[name]) == pytest.approx(x, nan_ok=True) for name, x in own.items() if isinstance(x, float))


def paste(page, text):
    form(page).locator(".cells input").first.evaluate(
        """(cell, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
        }""",
        text,
    )


def test_a_table_by_keyboard_and_its_bookmark(page, run):
    for key in [*"43", "Tab", *"11", "Tab", "3", "Tab", *"18"]:
        page.keyboard.press(key)
    assert "risk ratio 5.57 (95% CI 2.26 to 16.2" in result(page)
    assert_shows(page, run, ff.analyze([[43, 11], [3, 18]]))
    assert page.wait_for_selector("#figures img").evaluate("image => image.decode().then(() => image.naturalWidth)")
    for key in ("Tab", "Enter", "Tab", "End"):
        page.keyboard.press(key)
    assert_shows(page, run, ff.analyze([[43, 11], [3, 18]], design="case-control"))
    shown, address = result(page), page.url
    page.goto("about:blank")
    page.goto(address)
    assert result(page) == shown and field(page, "Design").input_value() == "case-control"


def test_pasting(page):
    paste(page, "43\t11\r\n3\t18\r\n")
    assert "5.57" in result(page)
    paste(page, "1\t2\t3\n4\t5\t9")
    assert "four counts" in form(page).locator(".error:visible").inner_text()
    paste(page, "\tNot ill\tIll\tTotal\nUnexposed\t18\t3\t21\nExposed\t11\t43\t54\n")
    assert "5.57" in result(page) and "pasted" in page.inner_text("#command")


def test_an_error_stands_by_its_field_and_nothing_typed_is_lost(page):
    paste(page, "43 11 3 18")
    result(page)
    form(page).get_by_text("Design, level, method and margin").click()
    fill(page, {"Confidence level, %": "950"})
    assert "0 to 100" in page.locator("#table-level-error:visible").inner_text()
    assert field(page, "Confidence level, %").get_attribute("aria-invalid") and page.is_hidden("#answer")
    page.get_by_role("link", name="Rates").click()
    page.get_by_role("link", name="2×2 table").click()
    fill(page, {"Confidence level, %": "90"})
    assert "5.57 (90% CI" in result(page)


def test_an_outbreak_takes_one_upload_and_one_choice(page, run):
    form(page).locator("[type=file]").set_input_files(ROOT / "examples" / "picnic.csv")
    fill(page, {"Outcome": "ill"})
    assert "guest" in page.inner_text("#preview")
    with contextlib.chdir(ROOT / "examples"):
        assert_shows(page, run, ff.analyze("picnic.csv", outcome="ill", exposure="all"))


def test_a_question_its_answer_and_the_downloads(page, run, write, tmp_path):
    rows = [(HOSTILE if x == "1" else "plain", y) for x, y in line_list(20, 10, 8, 22)]
    path = write(as_csv([HOSTILE, "ill"], rows), "a <b>.csv")
    form(page).locator("[type=file]").set_input_files(path)
    form(page).get_by_role("group", name="Exposures").get_by_label(HOSTILE).check()
    fill(page, {"Outcome": "ill"})
    page.get_by_role("button", name=f"Exposed is: {HOSTILE}").click()
    assert HOSTILE in result(page) and not page.locator("img[src=x]").count()
    with contextlib.chdir(tmp_path):
        assert_shows(page, run, ff.analyze(path, exposure=HOSTILE, outcome="ill", exposed=HOSTILE))
    saved = {}
    for label in ("Report", "Word", "Excel", "Figure (PNG)"):
        with page.expect_download() as download:
            page.get_by_role("button", name=label).click()
        saved[label] = download.value.path()
    assert "2.50" in saved["Report"].read_text() and HOSTILE not in saved["Report"].read_text()
    assert b"2.50" in zipfile.ZipFile(saved["Word"]).read("word/document.xml")
    assert "xl/workbook.xml" in zipfile.ZipFile(saved["Excel"]).namelist()
    assert saved["Figure (PNG)"].read_bytes().startswith(b"\x89PNG")
    page.get_by_role("button", name="Take back").click()
    assert page.get_by_role("button", name="Exposed is: plain").inner_text()


def test_cut_points_and_levels_come_from_lists(page, run):
    form(page).locator("[type=file]").set_input_files(ROOT / "examples" / "marker.csv")
    fill(page, {"Outcome": "biopsy"})
    form(page).get_by_role("group", name="Exposures").get_by_label("marker").check()
    form(page).get_by_text("Levels and cut-points").click()
    form(page).get_by_role("group", name="Cut-points of marker").get_by_label("6", exact=True).check()
    with contextlib.chdir(ROOT / "examples"):
        assert_shows(page, run, ff.analyze("marker.csv", exposure="marker", outcome="biopsy", cut="marker=6"))


@pytest.mark.parametrize(
    ("tab", "cells", "values", "expected"),
    [
        ("Pairs", "1 1 7 12", {}, lambda: ff.analyze(ff.Pairs(1, 1, 7, 12))),
        (
            "Rates",
            "41 28010 15 19017",
            {"Rates per": "1000"},
            lambda: ff.analyze(ff.Rates(41, 28010, 15, 19017), per=1000),
        ),
        (
            "Bias",
            "43 11 3 18",
            {"Bias": "The outcome is misclassified", "Sensitivity": "0.9", "Specificity": "0.95"},
            lambda: ff.bias([[43, 11], [3, 18]], misclassified="outcome", sensitivity=0.9, specificity=0.95),
        ),
        (
            "Diagnostic test",
            "67 20 7 64",
            {"Prevalence, %": "10"},
            lambda: ff.diagnostic([[67, 20], [7, 64]], prevalence=0.1),
        ),
        (
            "Study size",
            "",
            {"Risk in group 1, the treated or exposed, %": "60", "Risk in group 2, %": "30"},
            lambda: ff.sample_size("rd", p1=0.6, p2=0.3),
        ),
        ("Which interval?", "", {"Study": "One proportion", "Size": "12"}, lambda: ff.recommend(ff.OneGroup(12))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_form_on_a_phone(page, run, tab, cells, values, expected):
    page.set_viewport_size({"width": 360, "height": 700})
    page.get_by_role("link", name=tab).click()
    page.get_by_role("form", name=tab).wait_for()
    fill(page, values)
    if cells:
        paste(page, cells)
    else:
        form(page).locator("button.main").click()
    assert_shows(page, run, expected())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_pooling(page):
    page.get_by_role("link", name="Pooling").click()
    fill(page, {"One study a line": "A 4 123 11 139\nB 6 306 29 303\nC 3 231 11 220"})
    pooled = ff.pool(ff.Table.from_groups([4, 6, 3], [123, 306, 231], [11, 29, 11], [139, 303, 220]), "rr")
    assert f"{pooled.estimate:.2f} (95% CI {pooled.lower:.2f} to {pooled.upper:.2f}" in result(page)


def test_long_work_can_be_cancelled(page, server):
    page.goto(server.address + "#trust?n1=480&n2=470")
    page.locator("progress[value]").wait_for()
    page.get_by_role("button", name="Cancel").click()
    assert page.inner_text("#prompt") == "Cancelled." and field(page, "Size of group 1").input_value() == "480"


def test_every_control_has_a_name(page):
    unnamed = "c => c.type != 'hidden' && !c.labels.length && !c.ariaLabel"
    assert page.evaluate(f"[...document.querySelectorAll('input, select, textarea')].filter({unnamed}).length") == 0
