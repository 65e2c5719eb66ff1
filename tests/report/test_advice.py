"""Reports leave out advice on settings, and leave a user's own words alone, however much those look like settings."""

import html
import pickle
import re
import zipfile

import pytest
from support import as_csv

import fourfold as ff
from fourfold.report.document import Footnotes, Hint, Small, to_send
from fourfold.report.text import terminal
from fourfold.settings.spelling import Note

ENDINGS = ["txt", "md", "html", "docx", "xlsx"]
LIKE_SETTINGS = ["dose= high", "--x", "--dose high", "arm='b'"]


def subjects(level):
    return [[level, "yes"]] * 12 + [[level, "no"]] * 8 + [["other", "yes"]] * 5 + [["other", "no"]] * 15


def words_in(path):
    """The text of a report, without its markup."""
    if path.suffix in (".docx", ".xlsx"):
        with zipfile.ZipFile(path) as archive:
            text = " ".join(archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml"))
    else:
        text = path.read_text("utf-8")
    if path.suffix != ".txt":
        text = html.unescape(re.sub(r"<[^>]*>", " ", text))
    return " ".join(text.split())


def report_on(level, ending, run, write):
    data = write(as_csv(["arm", "ill"], subjects(level)))
    path = data.with_name(f"report.{ending}")
    outcome = run("analyze", data, "--exposure arm --outcome ill --reference other --output", path)
    assert outcome.status == 0, outcome.err
    return words_in(path)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("level", LIKE_SETTINGS)
def test_a_level_like_a_setting_keeps_its_headline(level, ending, run, write):
    plain = report_on("a=b", ending, run, write)
    headline = re.search(r"[^.]*a=b[^.]*risk ratio|risk ratio[^.]*2\.40", plain)
    assert headline, plain
    text = report_on(level, ending, run, write)
    assert headline[0].replace("a=b", level)[-80:] in text
    assert text.count(level) >= plain.count("a=b") > 1


@pytest.mark.parametrize("level", LIKE_SETTINGS)
def test_python_leaves_a_level_like_a_setting_alone(level):
    arm, ill = map(list, zip(*subjects(level)))
    data = {"arm": arm, "ill": ill}
    result = ff.analyze(ff.tabulate(data, exposure="arm", outcome="ill", reference="other"))
    assert level in " ".join(str(result).split())
    with pytest.raises(ff.FourfoldError) as caught:
        ff.tabulate(data, exposure="arm", outcome="ill", exposed="neither")
    assert f"'{level}'" in str(caught.value) and "exposed=" in str(caught.value)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_report_keeps_the_fact_of_a_note_without_its_hint(ending, run, write):
    rows = [[*row, site] for site in ("north", "south", "NA") for row in subjects("drug")]
    data = write(as_csv(["arm", "ill", "site"], rows))
    path = data.with_name(f"report.{ending}")
    arguments = "analyze", data, "--exposure arm --outcome ill --reference other --by site"
    assert "missing. --not-missing site=NA keeps it." in " ".join(run(*arguments).out.split())
    assert run(*arguments, "--output", path).status == 0
    assert "was left out as missing." in words_in(path)
    assert ending == "xlsx" or "keeps it" not in words_in(path)  # a workbook also has the tidy rows, with whole notes


def test_a_footnote_keeps_its_hint_apart():
    footnotes = Footnotes()
    footnotes.marked("2.4", [pickle.loads(pickle.dumps(Note("It is imprecise.", "Draw more."))), "It is --x; a= b."])
    blocks = [Small(footnotes.lines()), Hint(["Try --x 'A'"])]
    assert terminal(blocks) == "[1] It is imprecise. Draw more.\n[2] It is --x; a= b.\n\nTry --x 'A'"
    assert to_send(blocks) == [Small(["[1] It is imprecise.", "[2] It is --x; a= b."])]
