"""What holds for every method of every kind. Each check takes a `Case`, and knows no kind by name."""

import itertools
import pickle
from typing import NamedTuple

import numpy as np
import pytest
from support import limits

import fourfold as ff
from fourfold.core.kinds import Kind
from fourfold.core.measures import Measure
from fourfold.core.methods import Procedure
from fourfold.core.registry import measure_of, procedures
from fourfold.core.rules import one_sided_form

CHECKS = []


def check(function):
    CHECKS.append(function)
    return function


class Case(NamedTuple):
    kind: Kind
    procedure: Procedure
    measure: Measure

    def __str__(self):
        return f"{self.kind.name}-{self.procedure.name}-{self.measure.name}"

    def run(self, rows, **settings):
        if "draws" in self.procedure.method.options:
            settings["draws"] = 2000
        return ff.interval(self.kind.from_rows(rows), self.measure.name, self.procedure.name, **settings)

    def random_rows(self, size, digits, empty=0.2):
        """Counts spread over `digits` orders of magnitude, with a share of them empty."""
        rng, shape = np.random.default_rng(1), (len(self.kind.columns), size)
        return self.kind.from_counts((np.floor(10 ** rng.uniform(0, digits, shape)) * (rng.random(shape) > empty)).T)

    def small_rows(self):
        """Every sample of up to six subjects; or, where that would be too many, some small ones."""
        if len(self.kind.columns) > 4:
            return self.random_rows(60, 1)
        counts = [row for row in itertools.product(range(7), repeat=len(self.kind.columns)) if sum(row) <= 6]
        return self.kind.from_counts(np.array(counts, float))

    def ordinary_rows(self):
        return self.kind.from_counts(np.resize([4.0, 3, 2, 6, 5], (1, len(self.kind.columns))))

    def assert_sound(self, result):
        assert np.all((self.measure.low <= result.lower) & (result.lower <= result.upper))
        assert np.all(result.upper <= self.measure.high)


def cases_of(kind):
    return [Case(kind, each, measure_of(kind, of)) for each in procedures(kind) for of in each.method.measures]


@check
def whole_sample_space(case):
    for level in np.clip([0.3, 0.95, 0.999], *case.procedure.levels):
        case.assert_sound(case.run(case.small_rows(), level=level))


@check
def extreme_levels(case):
    sparse = [[1, 9, 1, 9], [0, 10, 2, 8], [5, 0, 0, 10], [0, 10, 0, 10], [10, 0, 10, 0], [3, 7, 0, 10]]
    if case.procedure.solves_design:
        sparse = [[1, 1, 1, 1], [0, 2, 1, 1]]
    rows = case.kind.from_counts(np.array([np.resize(row, len(case.kind.columns)) for row in sparse], float))
    usual = case.run(rows)
    for level in (1e-9, 0.9999, 1 - 1e-9, 1 - 2e-16):
        if "draws" in case.procedure.method.options and level > 0.5:
            with pytest.raises(ff.FourfoldError, match="cannot reach this level"):
                case.run(rows, level=level)
            continue
        if not case.procedure.levels[0] <= level <= case.procedure.levels[1]:
            with pytest.raises(ff.FourfoldError, match="limited to levels"):
                case.run(rows, level=level)
            continue
        case.assert_sound(result := case.run(rows, level=level))
        inner, outer = (usual, result) if level > 0.95 else (result, usual)
        assert np.all((outer.lower <= inner.lower + 1e-9) & (inner.upper <= outer.upper + 1e-9))


@check
def extreme_counts(case):
    method, digits = case.procedure.method, 12
    if case.procedure.solves_design:
        digits = 0.6
    elif method.max_group:
        digits = 1.6
    elif method.kind == "confidence" and case.procedure.estimator:
        digits = 7
    case.assert_sound(case.run(case.random_rows(40, digits)))


@check
def arrays_agree_with_single_rows(case):
    rows = case.small_rows()
    many = case.run(rows)
    if case.kind.joint:  # the order of the parts does not matter
        tolerance = 0.02 if case.procedure.resamples else 1e-9
        lower, upper = case.run(rows[::-1])
        assert np.array([np.flip(lower), np.flip(upper)]) == pytest.approx(limits(many), abs=tolerance)
        return
    tidy = many.to_dicts()
    for i in range(0, len(rows), 23):
        one = case.run(rows[i : i + 1])
        np.testing.assert_equal([one.estimate[0], *limits(one)[:, 0]], [many.estimate[i], *limits(many)[:, i]])
        assert " ".join(one.notes) == tidy[i]["notes"]


@check
def swapping_the_groups(case):
    is_difference = case.measure.name == "rd"
    if case.kind.swapped is None or not case.procedure.symmetric or not (is_difference or case.measure.is_ratio):
        return
    rows = case.small_rows()
    swapped = limits(case.run(rows[:, case.kind.swapped]))[::-1]
    with np.errstate(divide="ignore", over="ignore"):
        mirrored = -swapped if is_difference else 1 / swapped
    np.testing.assert_allclose(limits(case.run(rows)), mirrored, rtol=1e-5, atol=1e-7)


@check
def one_sided_limits(case):
    rows = case.ordinary_rows()
    if case.procedure.one_sided_form:
        with pytest.raises(ff.FourfoldError, match=one_sided_form(case.kind, case.procedure, case.measure.name)):
            case.run(rows, alternative="less")
        return
    lower, upper = limits(case.run(rows, level=0.9)).ravel()
    assert limits(case.run(rows, alternative="greater")).ravel() == pytest.approx([lower, case.measure.high])
    assert limits(case.run(rows, alternative="less")).ravel() == pytest.approx([case.measure.low, upper])


@check
def no_rows_and_pickling(case):
    rows = case.ordinary_rows()
    if not case.kind.joint:
        assert case.run(rows[:0]).lower.shape == (0,)
    result = case.run(rows)
    assert pickle.loads(pickle.dumps(result)).to_polars().equals(result.to_polars())


@check
def described_and_cited(case):
    method = case.procedure.method
    assert method.description and method.references
    assert all(str(reference.year) in reference.short for reference in method.references)
    assert all(option.setting.help.endswith(".") for option in case.procedure.options)
    for name in (name for name in (method.name, *method.aliases) if method.answers_to(name, case.measure.name)):
        assert [p for p in procedures(case.kind) if p.method.answers_to(name, case.measure.name)] == [case.procedure]
