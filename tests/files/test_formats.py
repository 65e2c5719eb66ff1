"""Workbooks, statistical packages' files, Parquet and typed tables."""

import random
import struct
import zipfile
from pathlib import Path

import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from support import as_csv, line_list

import fourfold as ff
from fourfold.files import formats, words
from fourfold.files.request import Reading

EXPECTED = ff.Table(14, 7, 12, 27)
FRAME = pd.DataFrame(line_list(14, 7, 12, 27, 1.0, 0.0) + [(None, 1.0)], columns=["x", "y"])


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([FRAME.columns, *FRAME.values]):
        for j, value in enumerate(row):
            if value == value:
                sheet.write(i, j, value)
    book.save(path)


def write_sas7bdat(path):
    """No library writes this format, so here is the least of it: 32-bit, little-endian, one page of two numbers."""
    header, page = bytearray(1024), bytearray(4096)
    header[:32] = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[37], header[39], header[70], header[84:92], header[216:224] = 1, ord("1"), 20, b"SAS FILE", b"9.0401M0"
    struct.pack_into("<III", header, 196, 1024, 4096, 1)
    sizes = bytearray(b"\xf7" * 4 + bytes(476))
    struct.pack_into("<II", sizes, 20, 16, len(FRAME))
    struct.pack_into("<I", sizes, 60, len(FRAME))
    names = b"".join(struct.pack("<HHHH", 0, at, 1, 0) for at in (28, 32))
    attributes = b"".join(struct.pack("<IIHBB", at, 8, 0, 1, 0) for at in (0, 8))
    parts = [
        bytes(sizes),
        b"\xf6" * 4 + struct.pack("<II", 2, 0),
        b"\xfd\xff\xff\xff" + struct.pack("<H", 36) + bytes(26) + b"x   y   " + bytes(8),
        b"\xff" * 4 + struct.pack("<H", 24) + bytes(6) + names + bytes(8),
        b"\xfc\xff\xff\xff" + struct.pack("<H", 32) + bytes(6) + attributes + bytes(8),
        *[b"\xfe\xfb\xff\xff" + bytes(48)] * 2,
    ]
    struct.pack_into("<HHH", page, 16, 0x200, len(parts) + len(FRAME), len(parts))
    end = 4096
    for i, part in enumerate(parts):
        page[end - len(part) : end] = part
        struct.pack_into("<II", page, 24 + 12 * i, end := end - len(part), len(part))
    rows = FRAME.to_numpy().astype("<f8").tobytes(order="C")
    page[112 : 112 + len(rows)] = rows
    path.write_bytes(header + page)


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
    "ods": lambda path: FRAME.to_excel(path, index=False, engine="odf"),
    "xls": write_xls,
    "parquet": lambda path: pl.DataFrame(FRAME.to_dict("list")).write_parquet(path),
    "dta": lambda path: FRAME.to_stata(path, version=118),
    "old.dta": lambda path: FRAME.to_stata(path, version=114),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path, file_format_version=5),
    "sas7bdat": write_sas7bdat,
}


@pytest.mark.parametrize("ending", WRITERS)
def test_formats_by_content_whole_and_damaged(tmp_path, write, mutate, ending):
    WRITERS[ending](path := tmp_path / f"data.{ending}")
    content = path.read_bytes()
    table = ff.tabulate(write(content, "mislabelled.csv"), exposure="x", outcome="y")
    assert (table, table.source.rows_missing) == (EXPECTED, 1)
    with pytest.raises(ff.FourfoldError, match="cut short"):
        ff.tabulate(write(content[: len(content) * 2 // 3 + 1]), exposure="x", outcome="y")
    for seed in range(30 if ending in ("xlsx", "ods", "xls", "parquet") else 3):
        try:
            assert ff.tabulate(write(mutate(content, random.Random(seed))), exposure="x", outcome="y").n1 >= 0
        except ff.FourfoldError as error:
            assert str(error)


def test_value_labels_and_declared_missing(tmp_path):
    frame = pd.DataFrame(line_list(14, 7, 12, 27, 2, 1) + [(9, 1)], columns=["x", "y"])
    labels = {"x": {1: "town", 2: "rural area", 9: "refused"}, "y": {1: "No", 2: "Yes"}}
    pyreadstat.write_sav(frame, path := tmp_path / "d.sav", variable_value_labels=labels, missing_ranges={"x": [9]})
    for name in (2, "2", "Rural area", "rural"):
        table = ff.tabulate(path, exposure="x", outcome="y", exposed=name)
        assert (table, table.source.exposed, table.source.rows_missing) == (EXPECTED, "rural area (2)", 1)


def test_labels_outrank_codes(tmp_path):
    frame = pd.DataFrame(line_list(14, 7, 12, 27, 0, 1), columns=["x", "y"])
    pyreadstat.write_dta(
        frame,
        path := tmp_path / "d.dta",
        variable_value_labels={"x": {0: "yes", 1: "no"}, "y": {0: "CHD", 1: "no CHD"}},
    )
    assert ff.tabulate(path, exposure="x", outcome="y") == EXPECTED


def test_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        FRAME[:5].to_excel(book, sheet_name="pilot")
        FRAME.to_excel(book, sheet_name="Main")
    with pytest.raises(ff.FourfoldError, match="pilot, Main. Choose one, as in sheet='pilot' or sheet='Main'"):
        ff.tabulate(path, exposure="x", outcome="y")
    assert (
        ff.tabulate(path, exposure="x", outcome="y", sheet="main")
        == ff.tabulate(path, exposure="x", outcome="y", sheet=2)
        == EXPECTED
    )


def test_a_stray_cell_far_away_is_a_note(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([("x", "y"), *line_list(14, 7, 12, 27)]):
            sheet.write_row(i, 0, row)
        sheet.write("XFD1048576", 1)
    table = ff.tabulate(path, exposure="x", outcome="y")
    assert (table, table.source.notes) == (EXPECTED, ("Left out as notes or titles: row 1048576.",))


@pytest.mark.parametrize(
    "text",
    [
        ",Case,Control\nExposed,14,7\nUnexposed,12,27\n",
        "Table 1\n\n;Ill;Well;Total\nyes;14;7;21\nno;12;27;39\nTotal;26;34;60\n\nSource: us\n",
        ",Unexposed,Exposed\nControls,27,7\nCases,12,14\n",
        ",,Disease,\n,,Yes,No\nExposure,Yes,14,7\n,No,12,27\n",
        "y,0,1,All\nx,,,\n0,27,12,39\n1,7,14,21\nAll,34,26,60\n",
        ",D+,D-,\nE+,14,7,21\nE-,12,27,39\n,26,34,60\n",
        ",yes,no\nyes,14,7\nno,12,27\nTotal,26,34\n",
    ],
)
def test_typed_tables(write, text):
    assert ff.tabulate(write(text)) == EXPECTED


def test_typed_tables_that_need_help(run, write, tmp_path):
    path = write(",Urban,Rural\nDead,12,14\nAlive,27,7\n")
    assert run("analyze", path).refused("--exposed")
    assert ff.tabulate(path, exposed="rural", case="dead") == EXPECTED
    assert "--transpose" in run("analyze", path := write(",yes,no\nyes,14,12\nno,7,27\n")).out
    assert ff.tabulate(path, transpose=True) == EXPECTED
    assert run("analyze", write(",yes,no,Total\nyes,14,7,22\nno,12,27,39\n")).refused("22", "21")
    assert run("analyze", write(",yes,no\nyes,14,7\nno,12,27\nmaybe,1,1\n")).refused("not a 2x2")
    assert run("analyze", write(as_csv("xyz", [(1, 0, 1)] * 4))).refused("--exposure", "x, y, z")
    pd.DataFrame([[14, 7], [12, 27]], ["Exposed", "Unexposed"], ["Cases", "Controls"]).to_excel(
        path := tmp_path / "t.xlsx"
    )
    assert ff.tabulate(path) == EXPECTED


def test_portable_files_and_their_weights(tmp_path):
    frame = pd.DataFrame({"X": [1, 1, 0, 0], "Y": [1, 0, 1, 0], "W": [14, 7, 12, 27]})
    pyreadstat.write_por(frame, path := tmp_path / "d.por")
    assert ff.tabulate(path, exposure="x", outcome="y", count="w") == EXPECTED
    text = path.read_bytes().replace(b"\r\n", b"").replace(b"70/1/X", b"61/W70/1/X")
    path.write_bytes(b"".join(text[at : at + 80].ljust(80, b"Z") + b"\r\n" for at in range(0, len(text), 80)))
    assert ff.tabulate(path, exposure="x", outcome="y") == EXPECTED


def test_the_weight_of_an_spss_file(tmp_path):
    frame = pd.DataFrame({"name": ["twenty characters..."] * 4, "x": [1, 1, 0, 0], "y": [1, 0, 1, 0]})
    frame = frame.assign(number_of_people=[14, 7, 12, 27], share=0.25)
    pyreadstat.write_sav(frame, path := tmp_path / "d.sav", column_labels={"x": "Exposed?"}, missing_ranges={"y": [9]})
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 76, 6)  # the name takes three records
    path.write_bytes(content)
    table = ff.tabulate(path, exposure="x", outcome="y")
    assert table == EXPECTED and "weighted by 'number_of_people'" in table.source.notes[0]
    assert ff.tabulate(path, exposure="x", outcome="y", count="none") == ff.Table(1, 1, 1, 1)
    struct.pack_into("<i", content, 76, 7)
    path.write_bytes(content)
    with pytest.raises(ff.FourfoldError, match="not a whole number.*count='none'"):
        ff.tabulate(path, exposure="x", outcome="y")


def test_a_member_of_a_transport_file():
    path = Path(__file__).parent / "cases" / "two-members.xpt"
    for member in ("A", 2):
        assert ff.tabulate(path, exposure="e", outcome="o", sheet=member) == ff.Table(20, 10, 5, 25)


def test_filtered_rows_formulas_and_a_sheet_of_notes(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "d.xlsx") as book:
        book.add_worksheet("about").write_row(0, 0, ["Made", "today"])
        sheet = book.add_worksheet("data & more")
        sheet.write_row(0, 0, ["x", "y", "unused"])
        for i, (x, y) in enumerate(line_list(14, 7, 12, 27, 1, 0), 1):
            sheet.write(i, 0, x)
            sheet.write_formula(i, 1, f"={y}", None, y)
            sheet.write_formula(i, 2, "=1/0", None, "#DIV/0!")
            sheet.set_row(i, options={"hidden": i < 6})
    table = ff.tabulate(path, exposure="x", outcome="y")
    assert table == EXPECTED
    assert "'data & more' was read" in table.source.notes[0] and "5 rows are hidden" in table.source.notes[1]
    with pytest.raises(ff.FourfoldError, match="Row 2, column 'unused': '#DIV/0!'"):
        ff.tabulate(path, exposure="x", outcome="unused")


def test_xls_errors_and_merged_cells(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([("y", "n", "z"), (1, 14, 1), (0, 7, 1), (1, 12, 0), (0, 27, None)]):
        for j, value in enumerate(row, 1):
            sheet.row(i).set_cell_error(j, "#REF!") if value is None else sheet.write(i, j, value)
    sheet.write(0, 0, "x")
    sheet.write_merge(1, 2, 0, 0, 1)
    sheet.write_merge(3, 4, 0, 0, 0)
    book.save(path := tmp_path / "d.xls")
    assert ff.tabulate(path, exposure="x", outcome="y", count="n") == EXPECTED
    with pytest.raises(ff.FourfoldError, match="Row 5, column 'z': '#REF!'"):
        ff.tabulate(path, exposure="z", outcome="y")


def test_ods_errors(tmp_path):
    FRAME.replace({"x": {0.0: "#REF!"}}).to_excel(path := tmp_path / "d.ods", index=False, engine="odf")
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    as_libreoffice_does = b'office:string-value="" calcext:value-type="error"'
    assert b'office:string-value="#REF!"' in files["content.xml"]
    files["content.xml"] = files["content.xml"].replace(b'office:string-value="#REF!"', as_libreoffice_does)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    with pytest.raises(ff.FourfoldError, match="column 'x': '#REF!'"):
        ff.tabulate(path, exposure="x", outcome="y")


def ods_cell(value=None, repeats=1, more=""):
    if isinstance(value, int | float):
        more += f' office:value-type="float" office:value="{value}"'
    shown = "" if value is None else f"<text:p>{value}</text:p>"
    return f'<table:table-cell table:number-columns-repeated="{repeats}" {more}>{shown}</table:table-cell>'


def ods_row(cells, repeats=1, more=""):
    inside = "".join(cell if str(cell).startswith("<table:") else ods_cell(cell) for cell in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}" {more}>{inside}</table:table-row>'


ODS_ROWS = [ods_row("xy"), ods_row([ods_cell(1, 2)], 14), ods_row([1, 0], 7), ods_row([0, 1], 12), ods_row([0, 0], 27)]
ODS_GAP = ods_row([ods_cell(None, 16_384)], 1_000_000)
ODS_FAR_CELL = ods_row([ods_cell(None, 16_383), 1])


@pytest.fixture
def ods(tmp_path):
    def call(*rows, hidden=()):
        style = '<style:style style:name="h"><style:table-properties table:display="false"/></style:style>'
        tables = f'<table:table table:name="data">{"".join(rows)}</table:table>'
        if hidden:
            tables += f'<table:table table:name="old" table:style-name="h">{"".join(hidden)}</table:table>'
        with zipfile.ZipFile(path := tmp_path / "made.ods", "w") as archive:
            archive.writestr("content.xml", f"<office:document-content>{style}{tables}</office:document-content>")
        return path

    return call


def test_empty_space_in_ods_is_not_filled(ods):
    path = ods(*ODS_ROWS, ODS_GAP, ODS_FAR_CELL, ods_row([ods_cell(None, 10**9)], 10**9))
    assert [len(cells) for _, cells in formats.read(path, [], Reading()).rows()] == [3] * 62
    table = ff.tabulate(path, exposure="x", outcome="y")
    assert (table, table.source.notes) == (EXPECTED, ("Left out as notes or titles: row 1000062.",))


@pytest.mark.parametrize("gap", [2, 500_000])
def test_ods_merged_and_error_cells_keep_their_places(ods, gap):
    margin, tall = ods_cell(None, 9), 'table:number-rows-spanned="2"'
    error = ods_cell("#REF!", more='office:value-type="string" office:string-value="" calcext:value-type="error"')
    rows = [
        ["x", "y", "n", "z"],
        [ods_cell(1, more=tall), 1, 14, 1],
        ["<table:covered-table-cell/>", 0, 7, 1],
        [ods_cell(0, more=tall), 1, 12, 0],
        ["<table:covered-table-cell/>", 0, 27, error],
    ]
    path = ods(ods_row([None], gap), *(ods_row([margin, *row]) for row in rows))
    assert ff.tabulate(path, exposure="x", outcome="y", count="n") == EXPECTED
    with pytest.raises(ff.FourfoldError, match=f"Row {gap + 5}, column 'z': '#REF!'"):
        ff.tabulate(path, exposure="z", outcome="y")


@pytest.mark.parametrize(
    ("row", "fragment"),
    [
        (ods_row([ods_cell(1, 16_384)], 1_000_000), "past the limit of 100,000,000 cells"),
        (ods_row([ods_cell(1, 10**9)]), "past the limit of 20,000"),
        (ods_row([1], 10**7), "past the limit of 1,048,576"),
        (ods_row(["long" * 1000], 10**6), "unpacks to more than the limit"),
        (ods_row([1], -1), "damaged"),
    ],
    ids=["cells", "columns", "rows", "text", "negative"],
)
def test_ods_runs_past_the_limits(ods, row, fragment):
    with pytest.raises(ff.FourfoldError, match=fragment):
        ff.tabulate(ods(*ODS_ROWS, row), exposure="x", outcome="y")


def test_what_is_hidden_in_ods(ods):
    rows = [*ODS_ROWS[:-1], ods_row([0, 0], 27, 'table:visibility="filter"')]
    table = ff.tabulate(ods(*rows, hidden=[*ODS_ROWS, ods_row([1], 10**9)]), exposure="x", outcome="y")
    assert table == EXPECTED
    assert "Hidden, and not read: old" in table.source.notes[0] and "27 rows are hidden" in table.source.notes[1]


def test_the_values_of_ods_cells(ods):
    comment = "<office:annotation><text:p>Check this.</text:p></office:annotation>"
    cells = {
        ods_cell("12%", more='office:value-type="percentage" office:value="0.123"'): "0.123",
        ods_cell("3/4/15", more='office:value-type="date" office:date-value="2015-04-03T00:00:00"'): "2015-04-03",
        ods_cell("12:30", more='office:value-type="time" office:time-value="PT36H30M00S"'): "36:30:00",
        ods_cell("WAHR", more='office:value-type="boolean" office:boolean-value="true"'): "True",
        ods_cell('a<text:s text:c="2"/><text:span>&amp; b</text:span></text:p><text:p>c'): "a  & b\nc",
        f"<table:table-cell>{comment}<text:p>yes</text:p></table:table-cell>": "yes",
        f"<table:table-cell>{comment}</table:table-cell>": "",
        ods_cell("", more='table:formula="of:=[.A9]"'): "",
        ods_cell(more='table:formula="of:=1+1"'): words.UNCALCULATED,
    }
    assert list(formats.read(ods(ods_row(cells)), [], Reading()).rows()) == [(1, list(cells.values()))]
