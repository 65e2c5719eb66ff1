import numpy as np
import pytest
from scipy import optimize, special, stats
from support import as_csv, limits

import fourfold as ff

# The SIDS study of Kraus et al. 1989, as given by Lu 2024.
SIDS = {"cases": [122, 442, 29, 22, 17, 143], "controls": [101, 479, 21, 12, 16, 168]}
LU = {"p1": 0.209, "p2": 0.179, "sensitivity1": 0.61, "specificity1": 0.88, "sensitivity2": 0.6, "specificity2": 0.93}


def test_sids():
    wald, naive, bayes = (ff.misclassification(**SIDS, method=m) for m in ("wald", "naive", "bayes-jeffreys"))
    found = np.log(wald.estimate), wald.standard_error, *np.log(limits(wald))
    assert found == pytest.approx((0.192747, 0.221199, -0.240796, 0.626290), abs=1e-6)
    assert (np.log(naive.estimate), naive.standard_error) == pytest.approx((0.35197, 0.12811), abs=1e-5)
    assert np.log(limits(bayes)) == pytest.approx([-0.2358, 0.6277], abs=0.002 * 0.8635)
    assert list(limits(bayes)) == list(limits(ff.misclassification(**SIDS)))
    assert [bayes.cases[name].estimate for name in ("apparent_prevalence", "prevalence")] == pytest.approx(
        [0.223, 0.209], abs=5e-4
    )
    assert bayes.controls["ppv"][1:] == pytest.approx(stats.beta.interval(0.95, 21.5, 12.5), abs=2e-4)
    assert all(x.lower < x.estimate < x.upper for x in (*bayes.cases.values(), *bayes.controls.values()))


def test_sids_from_a_subject_file(run, write):
    kinds = [("yes", ""), ("no", ""), ("yes", "yes"), ("yes", "no"), ("no", "yes"), ("no", "no")]
    rows = [(arm[:-1], *kind) for arm, counts in SIDS.items() for kind, n in zip(kinds, counts) for _ in range(n)]
    path = write(as_csv(["sids", "reported", "record"], rows))
    from_file = run("misclassification", path, "--outcome sids --exposure reported --gold record --format csv").rows
    counts = "--cases 122,442,29,22,17,143 --controls 101,479,21,12,16,168"
    from_counts = run("misclassification", counts, "--format csv").rows
    assert [row | {"notes": ""} for row in from_file] == [row | {"notes": ""} for row in from_counts]
    assert "The event is sids = case." in from_file[0]["notes"]
    assert [row["method"] for row in from_file[:4]] == ["naive", "wald", "nondifferential", "bayes-jeffreys"]
    assert max(map(len, run("misclassification", counts).out.splitlines())) <= 80


def maximise(counts, shared):
    """By brute force, in prevalence, sensitivity and specificity."""

    def loss(logits):
        p1, p0, se1, sp1, se0, sp0 = special.expit([*logits, *logits[2:]] if shared else logits)
        total = 0
        for n, p, se, sp in ((counts[0], p1, se1, sp1), (counts[1], p0, se0, sp0)):
            joint = np.array([p * se, (1 - p) * (1 - sp), p * (1 - se), (1 - p) * sp])
            total -= special.xlogy(n, [joint[:2].sum(), joint[2:].sum(), *joint]).sum()
        return total

    return optimize.minimize(loss, [0, 0, 1, 1, 1, 1][: 4 if shared else 6], jac="3-point", options={"gtol": 1e-7})


@pytest.mark.parametrize("seed", range(12))
def test_closed_form_and_nondifferential_fit_against_numerical_maximisation(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers([20, 20, 10, 1, 1, 10], [300, 300, 60, 15, 15, 90], (2, 6))
    free, shared = maximise(counts, False), maximise(counts, True)
    result = ff.misclassification(cases=counts[0], controls=counts[1], method="wald")
    assert np.log(result.estimate) == pytest.approx(free.x[0] - free.x[1], abs=1e-5)
    assert result.cases["sensitivity"].estimate == pytest.approx(special.expit(free.x[2]), abs=1e-5)
    assert np.log(result.comparison["nondifferential"].estimate) == pytest.approx(shared.x[0] - shared.x[1], abs=1e-5)
    assert result.differential_test.p_value == pytest.approx(stats.chi2.sf(2 * (shared.fun - free.fun), 2), rel=1e-5)


def test_nondifferential_fit_on_the_boundary():
    counts = np.array([[60, 90, 20, 4, 0, 30], [40, 110, 12, 5, 0, 41]])  # no false negatives
    result, shared = (
        ff.misclassification(cases=counts[0], controls=counts[1], method="nondifferential"),
        maximise(counts, True),
    )
    assert np.log(result.estimate) == pytest.approx(shared.x[0] - shared.x[1], abs=1e-4)
    assert 0.1 < result.standard_error < 0.5


@pytest.mark.parametrize(
    ("cases", "controls", "prior", "level"),
    [
        ([16, 60, 3, 2, 2, 17], [12, 63, 2, 0, 1, 22], 0.5, 0.95),
        ([16, 60, 0, 0, 0, 24], [1200, 6300, 200, 70, 100, 2200], 0.5, 0.9),
        ([5, 9, 3, 0, 0, 4], [10**9, 10**10, 10**8, 10**7, 10**7, 10**9], 1, 0.99),
        ([50, 90, 0, 3, 1, 9], [30, 70, 2, 0, 0, 12], 0.2, 0.95),
    ],
)
def test_credible_limits_to_a_fifth_of_a_percent(cases, controls, prior, level):
    rng, logits = np.random.default_rng(0), []
    for counts in (cases, controls):
        n = rng.gamma(np.add(counts, prior)[:, None], size=(6, 4_000_000))
        positive, negative = (n[0] + n[2] + n[3]) / (n[2] + n[3]), (n[1] + n[4] + n[5]) / (n[4] + n[5])
        logits.append(np.log((positive * n[2] + negative * n[4]) / (positive * n[3] + negative * n[5])))
    draws = logits[0] - logits[1]
    expected = np.quantile(draws, [0.5 - level / 2, 0.5 + level / 2, 0.5])
    result = ff.misclassification(cases=cases, controls=controls, prior=prior, level=level)
    assert np.log([*limits(result), result.median]) == pytest.approx(expected, abs=0.002 * np.ptp(expected))
    assert result.prob_above_null == pytest.approx(np.mean(draws > 0), abs=1e-3)


@pytest.mark.parametrize(
    ("cases", "why"),
    [([20, 60, 0, 0, 2, 9], "0/0"), ([20, 60, 0, 3, 0, 9], "infinite"), ([20, 60, 3, 0, 2, 9], "cell is empty")],
)
def test_empty_validation_cells(cases, why):
    result = ff.misclassification(cases=cases, controls=SIDS["controls"])
    assert 0 < result.lower < result.upper < np.inf
    wald = result.comparison["wald"]
    assert why in " ".join(result.notes)
    assert why in " ".join(wald.notes) and f"{result.upper:.4g}" in " ".join(wald.notes)
    assert (wald.upper == np.inf) == (why != "cell is empty")


def test_random_sparse_counts_never_give_nan_limits():
    rng = np.random.default_rng(1)
    for counts in rng.integers(0, 5, (25, 2, 6)) * (rng.random((25, 2, 6)) > 0.4) + [1, 0, 0, 0, 0, 0]:
        result = ff.misclassification(cases=counts[0], controls=counts[1])
        assert all(0 <= r.lower <= r.upper for r in result.comparison.values())


def test_matrix_correction_against_simulation():
    def log_odds(w, se, sp):
        return np.log((w + sp - 1) / (se - w))

    rng, study = np.random.default_rng(0), {"cases": [4000, 6000], "controls": [3000, 7000]}
    w1, w0 = rng.binomial(10_000, [[0.4], [0.3]], (2, 200_000)) / 10_000
    se, sp = rng.binomial(2000, [[0.8], [0.9]], (2, 200_000)) / 2000
    known = ff.misclassification(**study, sensitivity=0.8, specificity=0.9)
    external = ff.misclassification(**study, sensitivity=(1600, 2000), specificity="1800/2000")
    assert (known.estimate, external.estimate) == pytest.approx((1.875, 1.875))
    assert known.cases["prevalence"].estimate == pytest.approx(3 / 7)
    assert known.standard_error == pytest.approx(np.std(log_odds(w1, 0.8, 0.9) - log_odds(w0, 0.8, 0.9)), rel=0.01)
    assert external.standard_error == pytest.approx(np.std(log_odds(w1, se, sp) - log_odds(w0, se, sp)), rel=0.01)
    assert external.standard_error > 1.03 * known.standard_error
    perfect = ff.misclassification(**study, sensitivity=1, specificity={"cases": 1, "controls": 1})
    assert limits(perfect) == pytest.approx(limits(perfect.comparison["naive"]))
    assert ff.misclassification(**study, sensitivity="50/50", specificity=1).standard_error > perfect.standard_error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("4 146 30 120 --sensitivity 0.9 --specificity 0.9", "The data contradict these rates"),
        ("149 1 30 120 --sensitivity 0.9 --specificity 0.9", "sensitivity must be higher"),
        ("40 110 30 120 --sensitivity 0.5 --specificity 0.5", "must exceed 1"),
        ("40 110 30 120 --sensitivity 90 --specificity 0.9", "probability"),
        ("40 110 30 120 --sensitivity 51/50 --specificity 0.9", "(correct, total)"),
        ("40 110 30 120 --sensitivity 0.9", "both"),
        ("40 110 30 120", "six counts"),
        ("1 2 3 4 5 6 1 2 3 4 5 -6", "negative"),
        ("1 2 3 4 5 6 1 2 3 4 5 6 --method wlad", "Did you mean 'wald'"),
    ],
)
def test_bad_input(run, arguments, message):
    assert run("misclassification", arguments).refused(message)


def test_lus_table_6(tmp_path):
    """Expected figures are from an independent simulation of 3,000 runs, given to two decimals."""
    methods = ["naive", {"name": "wald", "undefined": "drop"}, "bayes-jeffreys"]
    design = {"type": "misclassified", "n1": 100, "n2": 100, "validated": 0.25, **LU}
    rows = ff.run_study({"runs": 5000, "methods": methods, "designs": [design]}, tmp_path).to_dicts()
    for row, (width, covered) in zip(rows, [(1.44, 0.92), (2.66, 0.95), (2.62, 0.95)]):
        both = np.sqrt(1 + 5000 / 3000)
        assert abs(row["mean_width"] - width) < 3 * both * row["width_error"] + 0.005
        assert abs(row["coverage"] - covered) < 3 * both * row["error"] + 0.005
    assert 0.015 < rows[1]["undefined"] < 0.04
    direct = ff.coverage(ff.Misclassified(100, 100, 0.25), "or", "naive", **LU, runs=5000)
    assert (direct.exact, direct.coverage) == (False, rows[0]["coverage"])


def test_coverage_command(run):
    truth = "--p1 0.3 --p2 0.2 --sensitivity 0.6 --sensitivity 0.9 --specificity 0.9 --runs 200"
    rows = run("coverage --n1 50 --n2 50 --validated 0.3 --method all --format csv", truth).rows
    assert [(row["sensitivity2"], row["specificity2"]) for row in rows] == [("0.9", "0.9")] * 4


def test_a_fitted_rate_of_1_is_warned_of(run):
    arguments = "misclassification --cases 60,120,8,0,0,12 --controls 30,150,4,0,0,16"
    rows = {row["method"]: row for row in run(arguments, "--format csv").rows if row["measure"] == "or"}
    assert float(rows["nondifferential"]["lower"]) == pytest.approx(float(rows["naive"]["lower"]))
    assert all("The fitted sensitivity" in rows[name]["notes"] for name in rows.keys() - {"naive"})
    assert run(arguments).out.startswith("WARNING") and "are corrected" not in run(arguments).out
    external = ff.misclassification(cases=[40, 110], controls=[30, 120], sensitivity=(50, 50), specificity=(95, 100))
    assert "sensitivity is 1" in external.notes[0]
