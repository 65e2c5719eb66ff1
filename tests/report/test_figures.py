import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import ADMISSIONS

import fourfold as ff
from fourfold.kinds.tables.table import Source
from fourfold.report.figures import chart_of
from fourfold.report.figures.labels import can_draw
from fourfold.report.figures.style import Palette, drawn

matplotlib.use("agg")
GRID = np.linspace(0.1, 0.9, 9)


def axes():
    return Figure().add_subplot()


def test_forest_has_a_log_axis_and_arrows_for_unbounded_limits():
    ax = axes()
    assert ff.analyze(ff.Table(5, 19, 0, 22), "or", ["wald", "gart", "miettinen-nurminen"]).plot(ax) is ax
    assert ax.get_xscale() == "log"
    assert [label.get_text() for label in ax.get_yticklabels()] == ["wald", "gart", "miettinen-nurminen"]
    assert [line.get_marker() for line in ax.lines if line.get_gid() == "unbounded"] == ["<", ">", ">"]


def test_forest_of_strata():
    ax = ff.analyze(ADMISSIONS, "rd", null=-0.1).plot(axes())
    assert [label.get_text() for label in ax.get_yticklabels()] == [*"ABCDEF", "All, crude", "Adjusted"]
    assert {"512/825", "89/108", "-1.8 (-4.7 to 1.1)", "Weight", "Margin -10"} <= {text.get_text() for text in ax.texts}
    (diamond,) = ax.patches
    judged = ff.pool(ADMISSIONS, "rd", "miettinen-nurminen")  # the interval that is held against the margin
    assert sorted(set(diamond.get_xy()[:, 0])) == pytest.approx([judged.lower, -0.01843, judged.upper], abs=1e-5)
    assert [line.get_xdata()[0] for line in ax.lines if line.get_gid() == "margin"] == [-0.1]
    with pytest.raises(ff.FourfoldError, match="measure="):
        ff.analyze(ADMISSIONS, ["rd", "or"]).plot(axes())


def test_long_and_foreign_labels_stay_distinct():
    long = "The university hospital of the northern district, {} wing, second floor, and its outpatient clinics too"
    names = ("東京", "大阪", "Αθήνα", *(("x" * 50 + long).format(side) for side in ("east", "west")), "$1$")
    table = ff.Table(ADMISSIONS.a, ADMISSIONS.b, ADMISSIONS.c, ADMISSIONS.d, source=Source(groups=names))
    labels = [label.get_text() for label in ff.analyze(table, "or").plot(axes()).get_yticklabels()]
    assert len(set(labels)) == len(labels) and all(map(can_draw, labels)) and "Αθήνα" in labels
    assert "東京" in drawn(chart_of(ff.analyze(table, "or"), None), "svg", Palette())[0].decode()


def test_a_method_keeps_its_colour_across_panels():
    figure = chart_of(ff.analyze(ff.Table(7, 9, 3, 14), ["rd", "or"], ["newcombe", "wald"]), None).draw(
        Figure(), Palette()
    )
    (newcombe, wald), (wald_again,) = (
        [x.get_color() for x in ax.lines if x.get_linewidth() == 1.5][::2] for ax in figure.axes
    )
    assert wald == wald_again != newcombe


@pytest.mark.parametrize("measure", ["rd", "or", "paf"])
def test_densities_integrate_to_one(measure):
    x, y = (
        ff.interval(ff.Table(7, 9, 3, 14), measure, "bayes-jeffreys").plot(axes(), kind="posterior").lines[0].get_data()
    )
    assert np.trapezoid(y, np.log(x) if measure == "or" else x) == pytest.approx(0.995, abs=0.001)


def test_coverage_figures_show_the_results():
    result = ff.coverage(ff.TwoGroups(10, 10), "rd", "wald", p1=GRID, p2=0.3)
    curve, nominal = result.plot(axes()).lines
    assert (curve.get_ydata(), nominal.get_ydata()[0]) == (pytest.approx(result.coverage), 0.95)
    high, low = result.plot(axes(), kind="misses").lines[:2]
    assert (high.get_ydata(), low.get_ydata()) == (pytest.approx(result.miss_high), pytest.approx(-result.miss_low))
    assert result.plot(axes(), kind="width", x="truth").lines[0].get_xdata() == pytest.approx(GRID - 0.3)
    assert result.plot(axes(), kind="box").get_yticklabels()[0].get_text() == "wald"
    with pytest.raises(ff.FourfoldError, match="both p1 and p2"):
        result.plot("heatmap")
    surface = ff.coverage(ff.TwoGroups(10, 4), "rd", "wald", p1=GRID, p2=GRID[:5, None])
    assert np.asarray(surface.plot(axes(), kind="heatmap").collections[0].get_array()) == pytest.approx(
        surface.coverage
    )


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_files(run, tmp_path, ending, start):
    assert "Risk ratio" in run("analyze 3/80 1/50 --plot", path := tmp_path / f"forest.{ending}").out
    assert path.read_bytes().startswith(start)


def test_bad_requests_leave_nothing(run, tmp_path):
    assert run("analyze 3/80 1/50 --plot", tmp_path / "x.jpg").refused(".png")
    assert run("analyze 3/80 1/50 --plot-kind heatmap --plot", tmp_path / "x.png").refused("forest")
    assert not list(tmp_path.iterdir())


def test_notebooks_get_escaped_html():
    table = ff.tabulate({"<i>": [1, 0, 1], "y": [1, 0, 0]}, exposure="<i>", outcome="y")
    assert "&lt;i&gt;" in ff.analyze(table)._repr_html_()


def test_a_narrow_ratio_axis_has_a_tick_at_no_effect():
    assert pytest.approx(1) in list(ff.interval(ff.Table(60, 140, 45, 155), "or").plot(axes()).get_xticks())
