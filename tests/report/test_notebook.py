"""What a notebook shows of the data and of the tidy frames."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import fourfold as ff
from fourfold.kinds.rates.rates import Rate
from fourfold.kinds.tables.table import Source

STRATA = ff.Table([4, 6, 3], [119, 300, 228], [11, 29, 11], [128, 274, 209])
RATES = ff.Rates([41, 9], [28010, 900.5], [15, 4], [19017, 1200])


def grid(data):
    rows = re.findall(r"<tr.*?</tr>", data._repr_html_())
    return [[html.unescape(cell) for cell in re.findall(r">([^<>]*)</t[hd]>", row)] for row in rows]


def test_a_table_has_labels_and_totals():
    assert grid(ff.Table(22, 25, 82, 1251)) == [
        ["", "Cases", "Non-cases", "Total"],
        ["Exposed", "22", "25", "47"],
        ["Unexposed", "82", "1,251", "1,333"],
        ["Total", "104", "1,276", "1,380"],
    ]


def test_pairs_have_the_first_member_in_the_rows():
    assert grid(ff.Pairs(1, 2, 7, 12))[:3] == [
        ["Pairs", "Second: positive", "Second: negative", "Total"],
        ["First: positive", "1", "2", "3"],
        ["First: negative", "7", "12", "19"],
    ]


def test_rates_keep_their_times():
    assert grid(RATES[1]) == [["", "Events", "Person-time"], ["Exposed", "9", "900.5"], ["Unexposed", "4", "1,200"]]
    assert grid(RATES)[1] == ["[0]", "41", "28,010", "15", "19,017"]
    assert grid(Rate(5, 1.8))[1] == ["All", "5", "1.8"]


@pytest.mark.parametrize("kind", [ff.Table, ff.Pairs, ff.Rates])
def test_the_source_gives_the_names_and_they_are_escaped(kind):
    names = {"exposure": "arm", "exposed": '<b>"drug"', "unexposed": "placebo", "case": "cured", "noncase": "ill"}
    one = kind(1, 2, 3, 4, source=Source(**names))
    many = kind([1, 5], 2, 3, 4, source=Source(**names, groups=("<i>north", "south"), by="site"))
    assert '<b>"drug"' in grid(one)[1][0]
    assert [row[0] for row in grid(many)] == ["site", "<i>north", "south"]
    for data in (one, many):
        assert not re.search('<b>|<i>|"drug"', data._repr_html_())
        assert repr(data).startswith(f"{kind.__name__}(")


@pytest.mark.parametrize("kind", [ff.Table, ff.Pairs, ff.Rates])
def test_long_arrays_are_cut_short(kind):
    data = kind(np.arange(3000).reshape(1000, 3), 2, 3, 4)
    assert grid(data)[-1] == ["[3, 0]", "9", "2", "3", "4"]
    assert "The first 10 of 3,000 are shown." in data._repr_html_()
    assert len(grid(kind([], [], [], []))) == 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: ff.analyze(STRATA[0]),
        lambda: ff.analyze(STRATA),
        lambda: ff.analyze(RATES),
        lambda: ff.analyze(ff.Pairs(1, 2, 7, 12)),
        lambda: ff.pool(STRATA, "or", "reml"),
        lambda: ff.pool(RATES, "rr", "reml"),
        lambda: ff.diagnostic(STRATA[1]),
    ],
)
def test_frames_show_the_estimate_and_its_limits(make):
    result = make()
    with pd.option_context("display.max_columns", 20):  # as in a notebook
        pages = result.to_pandas()._repr_html_(), result.to_polars()._repr_html_()
    for name in ("measure", "estimate", "lower", "upper"):
        assert all(f"<th>{name}</th>" in page for page in pages)
    assert list(result.to_pandas().columns) == result.to_polars().columns
    assert sorted(result.to_polars().columns) == sorted(result.to_dicts()[0])


def test_tidy_rows_keep_their_order():
    assert list(ff.analyze(STRATA).to_dicts()[0])[:7] == ["exposure", "group", "a", "b", "c", "d", "measure"]
