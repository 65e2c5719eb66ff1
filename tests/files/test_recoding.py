import pandas as pd
import polars as pl
import pytest
from support import as_csv

import fourfold as ff

DATA = {
    "age": [20, 44, 45, 50, 64.5, 65, 70, 90],
    "sex": ["m", "male", "f", "F", "m", "f", "x", "m"],
    "arm": ["low", "high", "placebo", "low", "high", "placebo", "low, slow", "rest"],
    "ham": [1, 1, 1, 1, 0, 0, 0, 0],
    "egg": ["yes", "no"] * 4,
    "flan": [1, 0, 9, 1, 0, 1, 0, 1],
    "ill": [1, 0, 1, 1, 0, 0, 1, 0],
}


def count(data=DATA, **settings):
    return ff.tabulate(data, **{"outcome": "ill"} | settings)


@pytest.mark.parametrize(
    ("settings", "expected", "said"),
    [
        (
            {"exposure": "sex", "exposed": "m,male", "reference": "rest"},
            (1, 3, 3, 1),
            "m, male as exposed, and f, x as not",
        ),
        ({"exposure": "sex", "exposed": ["m", "male"], "reference": "f"}, (1, 3, 2, 1), "other levels of sex: 'x'"),
        ({"exposure": "sex", "exposed": "rest", "reference": "sex=f"}, (2, 3, 2, 1), "'f', 'F'"),
        ({"exposure": "age", "exposed": ">=65"}, (1, 2, 3, 2), "65, 70, 90 as exposed"),
        ({"exposure": "age", "exposed": "age>=65"}, (1, 2, 3, 2), "20, 44, 45, 50, 64.5 as not"),
        ({"exposure": "age", "reference": {"age": "<65"}}, (1, 2, 3, 2), "was recoded"),
        ({"exposure": "age", "exposed": ">65", "reference": "<45"}, (1, 1, 1, 1), "other levels of age"),
        ({"exposure": "age", "cut": {"age": 65}}, (1, 2, 3, 2), "under 65 (5 rows); 65 and over (3 rows)"),
        ({"exposure": "arm", "exposed": "low, slow,low", "reference": "placebo"}, (3, 0, 1, 1), "was recoded"),
        ({"exposure": "arm", "exposed": "low", "reference": "rest"}, (2, 0, 0, 1), "other levels of arm"),
        ({"exposure": "ham", "outcome": "age", "case": "<=45"}, (3, 1, 0, 4), "20, 44, 45 as a case"),
        ({"exposure": "ham", "where": ["age>=45", "sex!=x"]}, (2, 0, 0, 3), "sex not x were used: 5 of 8"),
        ({"exposure": "ham", "where": {"egg": "y"}}, (2, 0, 1, 1), "egg = yes"),
    ],
)
def test_recoding(settings, expected, said):
    table = count(**settings)
    assert table == ff.Table(*expected)
    assert said in " ".join(table.source.notes)


def test_bands():
    strata = count(exposure="ham", by="age", cut="age=45,65")
    assert strata.source.groups == ("under 45", "45 to under 65", "65 and over")
    assert (strata.n1 + strata.n2).tolist() == [2, 3, 3]
    middle, top = count(exposure="age", cut={"age": [45, 65]})
    assert (middle, top, top.source.unexposed) == (ff.Table(2, 1, 1, 1), ff.Table(1, 2, 1, 1), "under 45")


def test_each_level_against_the_rest():
    tables = count(exposure="sex", reference="rest")
    assert [(table.source.exposed, table.n1, table.n2) for table in tables] == [
        ("m", 3, 5),
        ("male", 1, 7),
        ("f", 3, 5),
        ("x", 1, 7),
    ]


def test_several_exposures():
    def names(**settings):
        return [table.source.exposure for table in count(**settings)]

    assert names(exposure="all") == names(exposure="ham:flan") == names(exposure="ham, egg") == ["ham", "egg"]
    assert names(exposure="all", missing="flan=9", exposed="age=>=65") == ["age", "ham", "egg", "flan"]
    assert names(exposure="all", by="egg") == names(exposure=["ham"]) == ["ham"]
    notes = " ".join(count(exposure="all")[0].source.notes)
    assert "add missing='flan=9'" in notes and "not yes/no: age, sex, arm." in notes
    assert count({"all": DATA["ham"], "ill": DATA["ill"]}, exposure="all") == count(exposure="ham")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exposure": "sex", "exposed": "m,f", "reference": "f"}, "both take the level 'f'"),
        ({"exposure": "sex", "exposed": ">=3"}, "needs numbers, not 'm'"),
        ({"exposure": "sex", "exposed": "arm=low"}, "not used in that role"),
        ({"exposure": "ham", "cut": "age=45"}, "cut but not used"),
        ({"exposure": "age", "cut": "age=65,45"}, "rising numbers"),
        ({"exposure": "ham", "where": "agee>3"}, "Did you mean 'age'"),
        ({"exposure": "ham", "where": "age>100"}, "No row meets"),
        ({"exposure": "ham", "blank": "zero"}, "no, missing or above"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(ff.FourfoldError, match=message):
        count(**settings)


@pytest.mark.parametrize(
    ("column", "order"),
    [
        (["10", "9", "-1.5", "100"], ("-1.5", "9", "10", "100")),
        (["65+", "5-14", "<5", "15-64"], ("<5", "5-14", "15-64", "65+")),
        (["west", "east", "north", "bay"], ("west", "east", "north", "bay")),
        (pd.Categorical(["high", "low", "mid", "low"], ["low", "mid", "high"], ordered=True), ("low", "mid", "high")),
        (pl.Series(["high", "low", "mid", "low"], dtype=pl.Enum(["low", "mid", "high"])), ("low", "mid", "high")),
    ],
)
def test_natural_order(column, order):
    frame = (pl if isinstance(column, pl.Series) else pd).DataFrame(
        {"g": column, "x": [1, 1, 0, 0], "ill": [1, 0, 1, 0]}
    )
    assert count(frame, exposure="x", by="g").source.groups == order
    assert order[0] != "low" or count(frame, exposure="g", exposed=">=mid") == ff.Table(2, 0, 0, 2)


@pytest.mark.parametrize(
    ("levels", "named"),
    [
        (["A", "a"], {"exposed": "A"}),
        (["A", "a", "b"], {"exposed": "A", "reference": "a"}),
        (["yes", "true", "no"], {"exposed": "yes", "reference": "true"}),
        (["treatment", "intervention"], {"exposed": "treatment"}),
        (["healthy", "unhealthy"], {"exposed": "healthy"}),
    ],
)
def test_levels_that_the_user_told_apart_stay_apart(levels, named):
    data = {"x": [levels[0], *levels, levels[1]], "ill": [0, *[1] * len(levels), 0]}
    assert count(data, exposure="x", **named) == ff.Table(1, 1, 1, 1)


def test_merged_levels_and_dropped_strata_are_said_above_the_results(run, write):
    rows = [(g, x, y) for g in ("8", "9", "NA") for x, y in [("yes", 1), ("Y", 0), ("no", 1), ("no", 0)]]
    out = run("analyze", write(as_csv("gxy", rows)), "--exposure x --outcome y --by g --missing 9").out
    above = " ".join(out.partition("Crude")[0].split())
    assert "'yes', 'Y' were taken as one level" in above
    assert "whole stratum g = '9' (4 rows)" in above and "--not-missing g=NA keeps it" in above


def test_blank_no_leaves_a_missing_arm_missing():
    data = {"arm": ["treatment", "treatment", "placebo", "placebo", None], "ill": ["Y", None, "Y", None, "Y"]}
    table = count(data, exposure="arm", blank="no")
    assert (table, table.source.rows_missing) == (ff.Table(1, 1, 1, 1), 1)


def test_a_guessed_code_page_is_said_only_when_its_text_shows(write):
    path = write(as_csv(["x", "ill", "town"], [(1, 1, "Köln"), (0, 0, "Köln")]).encode("cp1252"))
    assert count(path, exposure="x").source.notes == ()
    assert "read as cp1252" in count(path, exposure="x", by="town").source.notes[0]


def test_a_side_that_takes_no_band_is_refused():
    data = {"e": [1, 0, 1, 0], "y": [10, 20, 30, 40]}
    with pytest.raises(ff.FourfoldError, match="no level that is >100"):
        ff.tabulate(data, exposure="e", outcome="y", cut="y=25", noncase=">100")
