"""Rates from subjects, from rows of counts, and from typed tables."""

import numpy as np
import pandas as pd
import pytest
from support import DOCTORS, ROOT, as_csv

import fourfold as ff

NAMED = "--exposure smoker --outcome died --time years"
SUBJECTS = [("yes", 1, 1.5), ("yes", 1, 0.25), ("yes", 0, 1200.5), ("no", 0, 3), ("no", 1, 2.125), ("no", 0, 4)]


def numbers(outcome):
    return [float(outcome.rows[0][name]) for name in ("x1", "t1", "x2", "t2")]


def subjects(write, *more):
    return write(as_csv(["smoker", "died", "years"], [*SUBJECTS, *more]))


@pytest.mark.parametrize(
    ("separator", "form"),
    [
        (",", str),
        (";", lambda t: str(t).replace(".", ",")),
        ("\t", lambda t: f"{t:,}"),
        (";", lambda t: f"{t:_}".replace(".", ",").replace("_", ".")),
        (";", lambda t: f"{t:_}".replace(".", ",").replace("_", "\u00a0")),
        (",", lambda t: f'"{t}"'.replace(".", ",")),
        (",", lambda t: f" {t:e} "),
    ],
)
def test_times_however_written(run, write, separator, form):
    text = as_csv(["smoker", "died", "years"], [(x, y, form(t)) for x, y, t in SUBJECTS], separator)
    assert numbers(run("rates", write(text), NAMED, "--format csv")) == [2, 1202.25, 1, 9.125]


@pytest.mark.parametrize(
    "text",
    [
        "group,cases,person_years\nexposed,45,90.5\nunexposed,20,160\n",
        "Table 2\n\n;Person-years;Deaths;Rate\nUnexposed;160;20;0,125\nExposed;90,5;45;0,497\nTotal;250,5;65;0,259\n",
        ",Exposed,Unexposed,Total\nCases,45,20,65\nPerson-time,90.5,160,250.5\n",
        "arm,N,events,PY\nplacebo,70,20,160\nvaccine,80,45,90.5\n",
        "age,group,cases,pyears\nyoung,exposed,5,50\n,unexposed,1,100\nold,exposed,40,40.5\n,unexposed,19,60\n",
        ",Exposed,,Unexposed,\nAge,Cases,Years,Cases,Years\nyoung,5,50,1,100\nold,40,40.5,19,60\nAll,45,90.5,20,160\n",
    ],
)
def test_typed_tables(run, write, text):
    assert numbers(run("rates", write(text), "--format csv")) == [45, 90.5, 20, 160]


def test_rows_of_counts(run, write):
    path, named = ROOT / "examples" / "doctors.csv", {"exposure": "smoker", "outcome": "deaths", "time": "years"}
    assert ff.tabulate(path, **named, by="age") == ff.tabulate(pd.read_csv(path), **named, by="age") == DOCTORS
    assert ff.tabulate(path, time="years") == DOCTORS
    margins = write(path.read_text() + "All ages,yes,630,142247\nAll ages,no,101,39220\nTotal,,731,181467\n")
    assert ff.tabulate(margins, **named, by="age") == DOCTORS
    assert ff.tabulate(margins, **named) == ff.Rates(630, 142247, 101, 39220)
    assert ff.analyze(margins, outcome="deaths", time="years").get("rate").estimate == 731 / 181467
    wide = write(as_csv(["age", "x1", "t1", "x2", "t2"], zip("abcde", DOCTORS.x1, DOCTORS.t1, DOCTORS.x2, DOCTORS.t2)))
    assert ff.tabulate(wide, rates="x1,t1,x2,t2") == DOCTORS
    assert numbers(run("rates", wide, "--rates x1,t1,x2,t2 --format csv")) == [630, 142247, 101, 39220]
    each = run("batch", wide, "--rates x1,t1,x2,t2 --per 1000 --format csv").rows
    assert [float(row["rd_lower"]) for row in each] == pytest.approx(1000 * ff.interval(DOCTORS, "rd").lower)


def test_expected_counts_give_a_standardized_ratio(run, write):
    path = write("site,observed,expected\nlung,5,1.8\nskin,7,9.25\nTotal,12,11.05\n")
    for flags in ("", "--outcome observed --time expected --by site"):
        assert "12 observed against 11.05 expected: standardized ratio 1.09" in run("rates", path, flags).out


@pytest.mark.parametrize(
    ("row", "fragments"),
    [
        (("no", 0, -2), ["Line 8, column 'years'", "'-2' is negative"]),
        (("no", 0, 0), ["Line 8", "a time at risk of 0", "--where 'years>0'"]),
        (("no", 1, 0), ["Line 8", "1 event but a time at risk of 0"]),
        (("no", 1, ""), ["Line 8", "1 event but no time at risk"]),
        (("no", 1, "2 weeks"), ["Line 8", "'2 weeks' is not a number"]),
        (("no", 1, "inf"), ["Line 8", "not a number"]),
        (("no", 0, -99), ["Line 8", "--missing years=-99"]),
    ],
)
def test_bad_times(run, write, row, fragments):
    assert run("rates", subjects(write, row), NAMED).refused(*fragments)


def test_rows_without_a_time_can_be_left_out(run, write):
    for row, flags in [(("no", 0, ""), ""), (("no", 1, 0), "--where years>0"), (("no", 1, -99), "--missing years=-99")]:
        assert numbers(run("rates", subjects(write, row), NAMED, flags, "--format csv")) == [2, 1202.25, 1, 9.125]
    assert "1 row with a missing value left out" in run("rates", subjects(write, ("no", 0, "")), NAMED).out
    coded = write(
        as_csv(["smoker", "died", "years"], [(i % 2, i % 3 // 2, 999 if i == 5 else i) for i in range(1, 20)])
    )
    assert run("rates", coded, NAMED).refused("Line 6", "--missing years=999")


def test_codes_are_not_taken_for_counts(run, write):
    path = write(as_csv(["smoker", "died", "years"], [(x, y + 1, t) for x, y, t in SUBJECTS]))
    assert run("rates", path, NAMED).refused("--events died", "--case 2")
    assert numbers(run("rates", path, NAMED, "--case 2 --format csv"))[::2] == [2, 1]
    assert numbers(run("rates", path, NAMED.replace("outcome", "events"), "--format csv"))[::2] == [5, 4]


def test_clustered_events_get_a_warning():
    rng = np.random.default_rng(0)
    time, arm = rng.uniform(1, 3, 300), np.arange(300) % 2

    def notes(frailty):
        data = {"arm": arm, "falls": rng.poisson(time * frailty * (1 + arm)), "years": time}
        return " ".join(ff.tabulate(data, exposure="arm", events="falls", time="years").source.notes)

    assert "events cluster" in notes(rng.exponential(size=300))
    assert not any(notes(1) for _ in range(20))


def test_counts_after_the_command(run):
    assert numbers(run("rates 4/1,5 2/1,234,567.5 --format csv")) == [4, 1.5, 2, 1234567.5]
    assert run("rates 41/28,010 15/19017").refused("may be 28010")
    assert run("rates 4/0 2/5").refused("t1 is 0")
    assert run("rates 4/3 2/-5").refused("t2 is -5")
    assert run("rates 4.5/3").refused("whole number")
    assert run("rates 4/3 2/5 --smr").refused("--smr is for one count")
    assert run("rates 4/3 2/5 --measure or").refused("does not apply")


def test_subjects_with_a_count(run, write):
    path = write("smoker,died,years,n\nyes,yes,2,10\nyes,no,5,90\nno,yes,2,30\nno,no,5,70\n")
    assert "'n' looks like a count" in " ".join(run("rates", path, NAMED).out.split())
    assert numbers(run("rates", path, NAMED, "--count n --format csv")) == [10, 470, 30, 410]


def test_a_trend_in_rates(run, write, tmp_path):
    path = write("Dose,Deaths,Person-years\nNone,10,5000\nLow,15,4000\nMedium,20,3000\nHigh,25,2000\n")
    events, time, score = np.array([10, 15, 20, 25]), np.array([5000, 4000, 3000, 2000]), np.arange(4)
    centred = score - time @ score / time.sum()
    z = events @ centred / np.sqrt(events.sum() * time @ centred**2 / time.sum())
    assert ff.analyze(path, time="Person-years").trend.z == pytest.approx(z)
    assert "The rate rises" in run("rates", path, "--per 1000").out
    assert run("rates", path, "--output", tmp_path / "report.html").status == 0
