"""The values in columns of subjects and of rates: what is read, what is asked, and that the advice works."""

import re
import shlex
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import as_csv

import fourfold as ff

RATES = "--exposure smoker --outcome died --time years"
DATED = "--exposure smoker --outcome died --entry start --exit end"
# Twenty smokers with 8 deaths in 50 years, and twenty others with 4 in 70.
COHORT = [("yes", int(i < 8), 1.5 + 2 * (i % 2)) for i in range(20)]
COHORT += [("no", int(i < 4), 2.5 + 2 * (i % 2)) for i in range(20)]
SUMS = [8, 50, 4, 70]


def said(outcome):
    return " ".join((outcome.out + outcome.err).split())


def numbers(outcome, names="x1 t1 x2 t2"):
    return [float(outcome.rows[0][name]) for name in names.split()]


def advice(outcome, start):
    """The run of flags that begins with `start` in a refusal or a note, as a shell would pass them."""
    value = r"(?:'[^']*'|[^\s;'-][^\s;]*)"
    flags = re.match(rf"--[a-z-]+(?: {value})?(?: --[a-z-]+ {value})*", said(outcome)[said(outcome).index(start) :])
    return [*map(Path, shlex.split(flags[0]))] if "--decimal" not in start else [" ".join(shlex.split(flags[0]))]


@pytest.fixture
def cohort(write):
    def call(rows=COHORT, header="smoker died years", separator=","):
        return write(as_csv(header.split(), rows, separator))

    return call


def test_blank_events(run, cohort):
    path = cohort([(x, 2 * y or "", t) for x, y, t in COHORT])
    flags = "--exposure smoker --events died --time years --format csv"
    asked = run("rates", path, flags)
    assert asked.refused("28 blanks and no 0")
    for answer in (advice(asked, "--blank died=no"), ["--blank no"]):
        assert numbers(run("rates", path, flags, *answer)) == [16, 50, 8, 70]
    assert numbers(run("rates", path, flags, *advice(asked, "--blank died=missing"))) == [16, 20, 8, 14]
    beside_zeros = run("rates", cohort([*COHORT, ("no", "", 5)]), flags)
    assert numbers(beside_zeros) == SUMS and "1 blank" in said(beside_zeros)


@pytest.mark.parametrize("code", ["99", "NR", "-9"])
def test_codes_among_events(run, cohort, code):
    path, flags = cohort([*COHORT, ("no", code, 5)]), "--exposure smoker --events died --time years --format csv"
    asked = run("rates", path, flags)
    assert asked.refused("Line 42")
    assert numbers(run("rates", path, flags, *advice(asked, "--missing"))) == SUMS


@pytest.mark.parametrize(
    "codes", [["999"], ["999", "9999"], ["888", "999", "999"], ["999.0", "998"], ["99.9"], ["-9", "-8"], ["NR"], ["NA"]]
)
def test_codes_among_times(run, cohort, codes):
    path = cohort([*COHORT, *(("no", 1, code) for code in codes)])
    asked = run("rates", path, RATES)
    assert asked.refused("Line 42", "'years'")
    answered = run("rates", path, RATES, *advice(asked, "--missing"), "--format csv")
    assert numbers(answered) == SUMS and "Taken as missing in years" in said(answered)


def test_a_code_may_be_a_real_time(run, cohort):
    path = cohort([*COHORT, ("no", 0, 999), ("no", 0, 888)])
    answer = advice(run("rates", path, RATES), "--not-missing")
    assert numbers(run("rates", path, RATES, *answer, "--format csv")) == [8, 50, 4, 70 + 999 + 888]
    assert run("rates", cohort([*COHORT[:3], *COHORT[-3:], ("no", 0, 999)]), RATES).refused("--missing years=999")


def test_an_event_without_a_time(run, cohort):
    path = cohort([*COHORT, ("no", 1, "")])
    answer = advice(run("rates", path, RATES), "--blank")
    assert numbers(run("rates", path, RATES, *answer, "--format csv")) == SUMS
    assert "--where" not in said(run("rates", cohort([*COHORT, ("no", 1, 0)]), RATES))


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
@pytest.mark.parametrize("mark", ".,")
def test_a_thousands_mark_in_a_time(run, cohort, separator, mark):
    path = cohort([("yes", 32, f'"52{mark}407"'), ("no", 12, 790)], "smoker deaths years", separator)
    flags = "--exposure smoker --outcome deaths --time years --format csv"
    asked = run("rates", path, flags)
    assert asked.refused("'years'", "separates thousands")
    assert numbers(run("rates", path, flags, *advice(asked, "--decimal"))) == [32, 52407, 12, 790]
    assert numbers(run("rates", path, flags, f"--decimal {mark}")) == [32, 52.407, 12, 790]


@pytest.mark.parametrize(("separator", "mark"), [",.", ";,"])
def test_a_mark_that_only_the_separator_settles(run, cohort, separator, mark):
    rows = [("yes", 32, f"52{mark}407"), ("no", 12, f"18{mark}790")]
    path, flags = cohort(rows, "smoker deaths years", separator), "--exposure smoker --outcome deaths --time years"
    noted = run("rates", path, flags, "--format csv")
    assert numbers(noted) == [32, 52.407, 12, 18.79] and "was read as a decimal" in said(noted)
    answer = advice(run("rates", path, flags), "--decimal")
    assert numbers(run("rates", path, flags, *answer, "--format csv")) == [32, 52407, 12, 18790]
    settled = cohort([rows[0], ("no", 12, f"18{mark}79")], "smoker deaths years", separator)
    assert "as a decimal" not in said(run("rates", settled, flags))


@pytest.mark.parametrize("form", ["{} years", "{}y", "{} Jahre", "{} person-years"])
def test_a_time_with_one_unit(run, cohort, form):
    rows = [(x, y, form.format(t)) for x, y, t in COHORT]
    assert numbers(run("rates", cohort([*rows, ("no", 0, "")]), RATES, "--format csv")) == SUMS
    assert run("rates", cohort([*rows, ("no", 0, 999)]), RATES).refused("--missing years=999")
    for other in ("3 months", "3", "1:30"):
        mixed = run("rates", cohort([*rows, ("no", 0, other)]), RATES)
        assert mixed.refused("in one unit") and "--missing" not in mixed.err


@pytest.mark.parametrize("name", ["CNSR", "censored", "is_censored", "os.cens"])
@pytest.mark.parametrize("named", ["rates --time years --outcome", "rates --time years --events", "analyze --outcome"])
def test_a_censoring_flag(run, cohort, name, named):
    command, flags = named.split(" ", 1)
    given = command, cohort([(x, 1 - y, t) for x, y, t in COHORT], f"smoker {name} years"), flags, name
    asked = run(*given, "--exposure smoker")
    assert asked.refused("censoring", "--case 1")
    answered = run(*given, "--exposure smoker --format csv", *advice(asked, "--case"))
    assert numbers(answered, "x1 x2" if command == "rates" else "a c") == [8, 4]


def test_a_censoring_flag_that_is_blank_for_the_event(run, cohort):
    path = cohort([(x, "" if y else "Y", t) for x, y, t in COHORT], "smoker censored years")
    flags = "--exposure smoker --outcome censored --time years --blank no --format csv"
    assert numbers(run("rates", path, flags, *advice(run("rates", path, flags), "--noncase"))) == SUMS


def test_codes_1_and_2_under_a_name_for_counts(run, cohort):
    path = cohort([(x, 2 - y, t) for x, y, t in COHORT], "smoker fractures years")
    flags = "--exposure smoker --outcome fractures --time years --format csv"
    asked = run("rates", path, flags)
    assert asked.refused("--case 1 or --case 2")
    assert numbers(run("rates", path, flags, *advice(asked, "--case"))) == SUMS
    assert numbers(run("rates", path, flags, *advice(asked, "--events"))) == [32, 50, 36, 70]


@pytest.mark.parametrize("form", ["table", "csv"])
@pytest.mark.parametrize(
    "arguments",
    [
        "rates --time t --outcome status --case gone",
        "rates --time t --exposure x --outcome status --case gone",
        "pairs --match pair --exposure x --outcome status --case gone",
        "pool --exposure x --outcome status --case gone --by g",
        "diagnostic --test x --gold status --diseased gone",
        "bias --exposure x --outcome status --case gone",
    ],
)
def test_the_event_is_named(run, cohort, arguments, form):
    rows = [(i // 2, "ab"[i // 20], int(i % 3 == 0), ("gone", "here")[i % 2], 2) for i in range(40)]
    command, flags = arguments.split(" ", 1)
    assert re.search(
        "status ?[=,] ?gone", said(run(command, cohort(rows, "pair g x status t"), flags, "--format", form))
    )


def test_a_code_for_missing_that_names_a_set(run, cohort):
    rows = [(i, case, int(case and i != 3)) for i in range(1, 11) for case in (1, 0)]
    flags = "--match set --exposure x --outcome case --format csv --missing"
    kept = run("pairs", path := cohort(rows, "set case x"), flags, "9")
    assert numbers(kept, "first") == [9] and "the set '9' (2 rows) was kept" in said(kept)
    assert numbers(run("pairs", path, flags, "set=9"), "first") == [8]
    path = cohort([*rows, (99, 1, 1), (99, 0, 0)], "set case x")
    dropped = run("pairs", path, flags, "99")
    assert numbers(dropped, "first") == [9] and "the set '99' (2 rows) was left out" in said(dropped)
    assert numbers(run("pairs", path, flags, "99", *advice(dropped, "--not-missing")), "first") == [10]


def test_a_code_for_missing_that_names_a_stratum(run, cohort):
    path = cohort([(ward, x, y) for ward in (8, 9) for x in (0, 1, 9) for y in (0, 1)], "ward x y")
    flags = "--exposure x --outcome y --by ward --missing 9"
    answer = advice(run("analyze", path, flags), "--not-missing")
    assert numbers(run("analyze", path, flags, *answer, "--format csv"), "a b c d") == [2, 2, 2, 2]


RESULTS = [("<0.5", 0), ("< 0.5", 1), ("0.7", 0), ("3", 0), ("8", 1), ("250", 1), (">200", 1), ("≥200", 0)]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--positive >=4", [3, 1, 1, 3]),
        ("--cut 4", [3, 1, 1, 3]),
        ("--positive >=0.5", [3, 3, 1, 1]),
        ("--positive >=0.3", "0.5' could lie on either side of 0.3"),
        ("--cut 4,220", "could lie on either side of 220"),
        ("--positive >200", "'≥200' could lie on either side of 200"),
    ],
)
def test_results_beyond_a_limit(run, cohort, flags, expected):
    outcome = run("diagnostic", cohort(RESULTS, "test gold"), "--test test --gold gold --format csv", flags)
    if isinstance(expected, str):
        assert outcome.refused(expected) and "--missing" not in outcome.err
    else:
        assert numbers(outcome, "tp fp fn tn") == expected


@pytest.mark.parametrize("joint", [", ", ",", ";", "; "])
def test_ticked_answers(joint):
    meals = ["Rice", "Rice+Trifle", "Trifle", "Fried rice+Trifle", "Trifle+Rice+Soup", "Soup", ""]
    data = {"ate": [meal.replace("+", joint) for meal in meals], "ill": [1, 1, 0, 0, 0, 1, 0]}

    def count(**settings):
        return ff.tabulate(data, exposure="ate", outcome="ill", **settings)

    assert count(exposed="Rice") == count(exposed="rice", reference="rest") == ff.Table(2, 1, 1, 2)
    assert "all who ticked it" in count(exposed="Rice").source.notes[0]
    assert count(exposed="Rice", blank="ate=no") == ff.Table(2, 1, 1, 3)
    assert count(exposed="Fried rice") == ff.Table(0, 1, 3, 2)
    assert count(exposed=["Rice", "Soup"]) == ff.Table(3, 1, 0, 2)
    assert [table.source.exposed for table in count(reference="rest")] == ["Rice", "Trifle", "Fried rice", "Soup"]
    with pytest.raises(ff.FourfoldError, match="Its answers are"):
        count(exposed="Fried")


def test_a_level_that_may_be_a_list(run, write):
    path = write('x,ill\nYes,1\n"Yes, daily",1\nNo,0\nNever,1\n')
    flags = "--exposure x --outcome ill --exposed Yes --reference rest --format csv"
    answer = advice(run("analyze", path, flags), "--exposed")
    assert numbers(run("analyze", path, flags, *answer), "a b c d") == [2, 0, 1, 1]


@pytest.mark.parametrize("flags", ["analyze", "rates --time years"])
def test_an_unusable_column_among_all(run, cohort, flags):
    rows = [*((*row, "") for row in COHORT), ("no", "", 2.5, "yes"), ("no", "", 2.5, "no")]
    command, _, time = flags.partition(" ")
    outcome = run(command, cohort(rows, "smoker died years retest"), time, "--exposure all --outcome died")
    assert outcome.status == 0 and re.search("Left out[^.]*retest", said(outcome))


def test_codes_that_differ_in_their_zeros(run, cohort):
    path = cohort([(code, x, y) for code in ("250", "250.0", "250.00", "401") for x in "01" for y in "01"], "icd x y")
    for flags in ("--exposure x --by icd", "--exposure icd --exposed 250", "--exposure x --where icd=250"):
        assert "'250', '250.0', '250.00'" in said(run("analyze", path, "--outcome y", flags))
    assert "forms of one number" not in said(run("analyze", path, "--outcome y --exposure icd --exposed >300"))


def test_two_filters_have_one_count(run, cohort):
    rows = [(site, year, x, y) for site in "ns" for year in (1, 2, "") for x in "01" for y in "01"]
    outcome = run("analyze", cohort(rows, "site year x y"), "--exposure x --outcome y --where site=n --where year=2")
    assert "Only rows with site = n and year = 2 were used: 4 of 16, and not the 8 in which" in said(outcome)
    assert said(outcome).count("were used") == 1


def dated(form):
    """Each subject of the cohort, with 100 days for each year."""
    starts = [date(2015, 1 + i % 12, 13) for i in range(len(COHORT))]
    ends = [start + timedelta(100 * t) for start, (_, _, t) in zip(starts, COHORT)]
    return [(x, y, start.strftime(form), end.strftime(form)) for (x, y, _), start, end in zip(COHORT, starts, ends)]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y-%m-%d 00:00:00"]
)
def test_time_from_dates(run, cohort, form):
    path = cohort(dated(form), "smoker died start end", ";")
    asked = run("rates", path, "--exposure smoker --outcome died --time end")
    assert asked.refused("--entry start --exit end") and "--missing" not in asked.err
    in_years = run("rates", path, "--exposure smoker --outcome died --time end --format csv", *advice(asked, "--entry"))
    assert numbers(in_years) == pytest.approx([8, 5000 / 365.25, 4, 7000 / 365.25])
    assert numbers(run("rates", path, DATED, "--time-unit days --inclusive --format csv")) == [8, 5020, 4, 7020]


def test_stored_dates():
    data = {"died": [1, 0], "start": [date(2019, 1, 1), date(2020, 2, 1)], "end": [date(2020, 1, 1), date(2020, 3, 1)]}
    named = {"outcome": "died", "entry": "start", "exit": "end"}
    assert ff.tabulate(data, **named, time_unit="days") == ff.tabulate(data, **named, time_unit="days", inclusive=False)
    assert ff.analyze(data, **named).get("rate").estimate == pytest.approx(365.25 / (365 + 29))


def test_the_order_of_a_date_is_asked(run, write):
    path = write("smoker,died,start,end\nyes,1,01/02/2015,01/04/2015\nno,1,01/01/2015,02/02/2015\n")
    asked, flags = run("rates", path, DATED), f"{DATED} --time-unit days --format csv"
    assert numbers(run("rates", path, flags, *advice(asked, "--dates dmy"))) == [1, 59, 1, 32]
    assert numbers(run("rates", path, flags, *advice(asked, "--dates mdy"))) == [1, 2, 1, 32]


@pytest.mark.parametrize(
    ("start", "end", "fragment"),
    [
        ("14/03/2015", "13/03/2015", "Line 42: end '13/03/2015' is before"),
        ("14/03/2015", "14/03/2015", "add --inclusive"),
        ("14/03/2015", "03/15/2015", "has its month first"),
        ("14/03/2015", "15/03/16", "a year of two digits"),
        ("14/03/2015", "2016-03", "not a whole date"),
        ("14/03/2015", "31/02/2016", "not in the calendar"),
        ("14/03/2015", "9999-12-31", "not in the years"),
        ("14/03/2015", "", "1 event but no time at risk"),
    ],
)
def test_bad_dates(run, cohort, start, end, fragment):
    outcome = run("rates", cohort([*dated("%d/%m/%Y"), ("no", 1, start, end)], "smoker died start end"), DATED)
    assert outcome.refused(fragment) and "--missing" not in outcome.err


def test_a_missing_date_is_a_missing_time(run, cohort):
    path = cohort([*dated("%Y-%m-%d"), ("no", 0, "2015-01-01", "")], "smoker died start end")
    assert "1 row with a missing value left out" in said(run("rates", path, DATED))
    assert "stays in its stated band of smoker" in said(run("rates", path, DATED.replace("--exposure", "--by")))


# The cohort with 100.125 days for each year, and one more subject whose time is not known.
LASTED = {
    "smoker": [x for x, _, _ in COHORT] + ["no"],
    "died": [y for _, y, _ in COHORT] + [0],
    "followed": [timedelta(100.125 * t) for _, _, t in COHORT] + [None],
}
HOLDERS = {
    "dictionary": lambda: LASTED,
    "numpy": lambda: LASTED | {"followed": np.array(LASTED["followed"], "timedelta64[s]")},
    "series": lambda: dict(pd.DataFrame(LASTED).items()),
    "pandas": lambda: pd.DataFrame(LASTED),
    "objects": lambda: pd.DataFrame(LASTED, dtype=object),
    "arrow": lambda: pd.DataFrame(LASTED).convert_dtypes(dtype_backend="pyarrow"),
    "polars": lambda: pl.DataFrame(LASTED),
    "milliseconds": lambda: pl.LazyFrame(LASTED).cast({"followed": pl.Duration("ms")}),
    "nanoseconds": lambda: pl.DataFrame(LASTED).cast({"followed": pl.Duration("ns")}),
}


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize(("unit", "days", "named"), [(None, 365.25, "years of 365.25 days"), ("days", 1, "days")])
def test_stored_durations(holder, unit, days, named):
    rates = ff.tabulate(HOLDERS[holder](), exposure="smoker", outcome="died", time="followed", time_unit=unit)
    assert [rates.x1, rates.t1, rates.x2, rates.t2] == pytest.approx([8, 5006.25 / days, 4, 7008.75 / days])
    assert rates.source.notes == (f"Time at risk is the duration in followed, in {named}.",)
    assert rates.source.rows_missing == 1


def test_durations_in_parquet(run, tmp_path):
    pl.DataFrame(LASTED).fill_null(timedelta(0)).write_parquet(path := tmp_path / "d.parquet")
    flags = "--exposure smoker --outcome died --time followed --time-unit days --decimal , --format csv"
    answered = run("rates", path, flags, *advice(run("rates", path, flags), "--where"))
    assert numbers(answered) == [8, 5006.25, 4, 7008.75] and "compared as numbers of days" in said(answered)


def test_only_durations_take_a_unit(run, cohort):
    assert run("rates", cohort(), RATES, "--time-unit days").refused("'years' has plain numbers")
    with pytest.raises(ff.FourfoldError, match="Row 1, column 'followed'.* in one unit"):
        ff.tabulate({"died": [1, 0], "followed": [timedelta(3), 2]}, outcome="died", time="followed")
