"""Text files, however they were saved."""

import csv
import gzip
import io
import random
import sys

import pytest
from support import as_csv, line_list

import fourfold as ff
from fourfold.files.formats import delimited, streams

EXPECTED = ff.Table(14, 7, 12, 27)
HEADER = ["id", "Müde", "ill", "note"]
ROWS = [(i, x, y, "é") for i, (x, y) in enumerate(line_list(14, 7, 12, 27, "yes", "no"))]
CLEAN = as_csv(HEADER, ROWS)


def count(path, **settings):
    return ff.tabulate(path, **{"exposure": "Müde", "outcome": "ill"} | settings)


@pytest.fixture(params=["small", "large"])
def either_reader(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE", 0)


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman")
    },
    **{f"separator {mark!r}": as_csv(HEADER, ROWS, mark) for mark in (";", "\t", "|", ", ", " ")},
    **{f"line end {end!r}": as_csv(HEADER, ROWS, end=end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n")},
    "stray byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "sep line": "sep=;\n" + as_csv(HEADER, ROWS, ";"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": as_csv(HEADER, [(0.5, x, y, "1,5") for x, y in line_list(14, 7, 12, 27, "1,0", "0,0")], ";"),
    "title": "Outbreak, 2024\n\n" + CLEAN,
    "padded title": "Who was ill,,,\n,,,\n" + CLEAN,
    "empty rows and columns": as_csv(["", *HEADER], [("", *row) for row in ROWS] + [("",) * 5] * 3),
    "spaces and case": CLEAN.replace("Müde", " MÜDE ").replace("yes", " Yes\u00a0", 9).replace("no,", "NO ,", 9),
    "mixed spellings": CLEAN.replace("yes", "1.0", 9).replace("yes", "Y", 9),
    "quoted": as_csv([f'"{name}"' for name in HEADER], [[f'"{cell}"' for cell in row] for row in ROWS]),
    "line break in a cell": CLEAN.replace("é", '"two,\nlines"', 3),
    "inch marks": CLEAN.replace("é", "5'11\"", 3),
    "row names": as_csv(HEADER[1:], ROWS),
    "totals row": CLEAN + "Total,21,26,\n",
    "footnote": CLEAN + "\nSource: the survey\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, either_reader, form):
    table = count(write(FORMS[form]))
    assert (table, table.source.rows_missing) == (EXPECTED, 0)


@pytest.mark.parametrize("missing", ["", "NA", "n/a", "#N/A", ".", "NaN", "null", "?", "-", "unknown", " "])
def test_missing(write, either_reader, missing):
    table = count(write(CLEAN + f"99,{missing},yes,\n"))
    assert (table, table.source.rows_missing) == (EXPECTED, 1)


def test_cyrillic_code_page(write):
    text = as_csv(["курит", "болен"], line_list(14, 7, 12, 27, "да", "нет"))
    assert ff.tabulate(write(text.encode("cp1251")), exposure="курит", outcome="болен") == EXPECTED


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    assert run("analyze - --exposure müde --outcome ill --format csv").rows[0]["d"] == "27"


def frequencies(*counts, separator=",", extra=()):
    return as_csv(["Müde", "ill", "n"], [*zip("1100", "1010", counts), *extra], separator)


@pytest.mark.parametrize(
    ("big", "separator"),
    [
        ('"12,345"', ","),
        ("12.345", ";"),
        ("12 345", ";"),
        ("12\u202f345", ";"),
        ("12'345", ","),
        ("12345,00", ";"),
        ("1.2345e4", ","),
    ],
)
def test_thousands(write, big, separator):
    assert count(write(frequencies(big, 7, 12, 27, separator=separator)), count="n") == ff.Table(12345, 7, 12, 27)


def test_ambiguous_counts(write):
    path = write(frequencies(14, "7.000", 12, 27))
    with pytest.raises(ff.FourfoldError, match="Line 3, column 'n': '7.000' could be 7000.*decimal="):
        count(path, count="n")
    assert (count(path, count="n", decimal=".").b, count(path, count="n", decimal=",").b) == (7, 7000)


@pytest.mark.parametrize(
    ("bad", "message"),
    [("-1", "negative"), ("2.5", "whole number"), ("<5", "not a number"), ("", "missing"), ("1e13", "limit")],
)
def test_bad_counts(write, bad, message):
    with pytest.raises(ff.FourfoldError, match=f"Line 4, column 'n': .*{message}"):
        count(write(frequencies(14, 7, bad, 27)), count="n")


def test_totals_among_counts(write):
    margins = [(1, "Sum", 21), (0, "Sum", 39), ("Sum", 1, 26), ("Sum", 0, 34), ("Sum", "Sum", 60)]
    for extra in ([("Total", "", 60)], [("", "", 60)], margins):
        table = count(write(frequencies(14, 7, 12, 27, extra=extra)), count="n")
        assert (table, table.source.rows_missing) == (EXPECTED, 0)


def test_total_can_be_a_real_level(write):
    rows = [("Total" if x == "1" else "Partial", y) for x, y in line_list(14, 7, 12, 27)[::-1]]
    assert count(write(as_csv(["Müde", "ill"], rows)), exposed="total") == EXPECTED


def test_total_as_one_of_two_equal_arms(write):
    rows = [("Total", 1, 4), ("Total", 0, 46), ("Partial", 1, 9), ("Partial", 0, 41)]
    assert count(write(as_csv(["Müde", "ill", "n"], rows)), count="n", exposed="Partial") == ff.Table(9, 41, 4, 46)


def test_a_total_that_does_not_add_up(write):
    path = write(as_csv("sabcd", [("Total", 1, 2, 3, 4), ("Partial", 5, 6, 7, 8), ("None", 1, 1, 1, 1)]))
    with pytest.raises(ff.FourfoldError, match="Line 2 is called a total.*totals=False"):
        ff.tabulate(path, cells="a,b,c,d")
    assert [ff.tabulate(path, cells="a,b,c,d", totals=answer).a[0] for answer in (True, False)] == [5, 1]


def test_totals_among_strata(write):
    rows = [("A", 1, 2, 3, 4), ("B", 5, 6, 7, 8)]
    for label in ("Total", "", "Overall", "Gesamt"):
        assert ff.tabulate(write(as_csv("sabcd", [*rows, (label, 6, 8, 10, 12)])), cells="a,b,c,d").shape == (2,)
    path = write(as_csv("sabcd", [*rows, ("Z", 6, 8, 10, 12)]))
    with pytest.raises(ff.FourfoldError, match="totals=True"):
        ff.tabulate(path, cells="a,b,c,d")
    assert [ff.tabulate(path, cells="a,b,c,d", totals=answer).shape for answer in (True, False)] == [(2,), (3,)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        (as_csv(HEADER, []), "no rows"),
        (CLEAN[:-8], "cut short"),
        (CLEAN + '1,"yes,no,\n2,no,no,\n', "quotation mark on line 62"),
        (CLEAN + "1,Smith, J,yes,no\n", "Line 62 has 5 fields"),
        (CLEAN + "1,Smith, J,yes,no\n2,no,no\n", "Line 62 has 5 fields"),
        (CLEAN.replace("ill", "illness"), "Did you mean 'illness'"),
        (CLEAN.replace("note", "ILL").replace("ill", "Ill"), "all called"),
        (FORMS["gzip"][:-20], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"%PDF-1.7 ...", "a PDF"),
        (b"<html><table>", "web page"),
        (b"\x89PNG\r\n\x1a\n" + bytes(100), "binary"),
        (b"PK\x03\x04" + bytes(100), "damaged"),
        ("x" * 1_100_000, "longer than the limit"),
        (gzip.compress(b"x" * 3_000_000), "longer than the limit"),
        ("Müde,ill" + ",x" * 20_000 + "\n1,1", "limit of 20,000"),
    ],
    ids=range(18),
)
def test_refusals(write, either_reader, content, message):
    with pytest.raises(ff.FourfoldError, match=message):
        count(write(content))


def test_unpacked_size_limit(write, monkeypatch):
    monkeypatch.setattr(streams, "MAX_UNPACKED", 500)
    with pytest.raises(ff.FourfoldError, match="unpacks to more"):
        count(write(FORMS["gzip"]))


def random_file(rng):
    cells = [rng.randint(1, 12) for _ in range(4)]
    yes, no = rng.choice([("1", "0"), ("1.0", "0.0"), ("Ja", "Nein"), ("sí", "no"), ("TRUE", "FALSE"), ("+", "-")])
    pairs = line_list(*cells, yes, no) + [(rng.choice(["", "NA"]), yes)] * rng.randint(0, 3)
    rng.shuffle(pairs)
    names = ["Müde", "ill", "text", "weight"]
    rng.shuffle(names)
    out, separator = io.StringIO(), rng.choice(",;\t|")
    writer = csv.writer(
        out, delimiter=separator, quoting=rng.choice([0, 1]), lineterminator=rng.choice(["\n", "\r\n", "\r"])
    )
    writer.writerows([["A title"], []] * rng.randint(0, 1) + [names])
    for x, y in pairs:
        text = "".join(rng.choices('ab ,;"|é', k=rng.randint(0, 5)))
        row = {
            "Müde": rng.choice([x, x.upper(), f" {x} "]),
            "ill": y,
            "text": text,
            "weight": rng.choice(["1,5", "2.5"]),
        }
        writer.writerows([[row[name] for name in names]] + [[]] * (rng.random() < 0.05))
    content = out.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.2 else content, ff.Table(*cells)


def test_random_dialects(write, either_reader):
    for seed in range(150):
        content, expected = random_file(random.Random(seed))
        assert count(write(content)) == expected, seed


def test_mutated_files_give_a_result_or_a_clear_error(write, either_reader, mutate):
    outcomes = set()
    for seed in range(250):
        rng = random.Random(seed)
        try:
            outcomes.add(type(count(write(mutate(random_file(rng)[0], rng)))))
        except ff.FourfoldError:
            outcomes.add(ff.FourfoldError)
    assert outcomes == {ff.Table, ff.FourfoldError}
