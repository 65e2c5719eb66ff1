"""What a release promises: its names stay, and what it stored still opens. Add to the record; never take from it."""

import contextlib
import inspect
import io
import json
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import fourfold as ff
from fourfold.cli import COMMANDS, flags_of, main
from fourfold.core.registry import kind_with, procedures
from fourfold.kinds.pairs.kind import PAIRS
from fourfold.kinds.rates.kind import ONE_RATE, RATES
from fourfold.kinds.rates.strata import RATE_STRATA
from fourfold.kinds.strata.kind import STRATA

RECORD = ROOT / "tests" / "fixtures" / "interface.json"
STUDY = ROOT / "tests" / "fixtures" / "study-format-1"
RESULTS = {
    "core.results": ["Interval", "Test"],
    "kinds.tables.table": ["Table", "Source"],
    "analyses.analysis": ["Analysis", "Comparison"],
    "analyses.pooled": ["Pooled"],
    "analyses.levels": ["LevelsAnalysis"],
    "kinds.strata.trend": ["Trend"],
    "evaluation.planning.plan": ["Plan"],
    "kinds.bias.result": ["Bias"],
    "kinds.bias.e_value": ["EValue"],
    "analyses.diagnostic": ["Diagnostic"],
    "kinds.bias.correction": ["Misclassification"],
    "kinds.strata.summary": ["Strata"],
    "kinds.strata.hierarchical": ["Hierarchical", "Effects"],
    "evaluation.coverage": ["Coverage"],
    "evaluation.recommendation": ["Recommendation", "Standing"],
    "evaluation.calibration": ["Calibration"],
    "studies.study": ["Study"],
}
TIDY = [
    "analyze 3/80 1/50 --check",
    "analyze examples/picnic.csv --exposure cake --outcome ill --by salad",
    "analyze examples/picnic.csv --exposure cake --exposure coffee --outcome ill",
    "analyze examples/snoring.csv",
    "analyze 45 30 25 70 --design case-control",
    "batch examples/admissions.csv --cells men_admitted,men_rejected,women_admitted,women_rejected",
    "proportion 7/34",
    "pairs 1 1 7 12",
    "rates 41/28010 15/19017",
    "rates 5/1.8",
    "pool examples/admissions.csv --cells men_admitted,men_rejected,women_admitted,women_rejected",
    "diagnostic 45 30 25 70",
    "bias 45 30 25 70 --selection 0.9,0.6,0.8,0.3",
    "misclassification --cases 122,442,26,9,5,47 --controls 101,479,21,12,16,168",
    "plan --p1 0.6 --p2 0.3 --power 0.8",
    "coverage --n1 5 --n2 5 --measure rd --method wald --p1 0.3 --p2 0.1",
    "recommend --n 8 --measure proportion",
    "calibrate --n1 5 --n2 5 --measure rd",
    "methods",
]


def tidy_columns(line):
    with contextlib.chdir(ROOT), contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*line.split(), "--format", "csv"]) == 0, line
    return out.getvalue().partition("\n")[0].split(",")


def interface():
    found = {}
    for name in set(ff.__all__) - {"FourfoldError"} - {name for names in RESULTS.values() for name in names} | {
        "Table"
    }:
        parameters = enumerate(inspect.signature(getattr(ff, name)).parameters.values())
        found[name] = [
            f"{i}:" * (p.kind is p.POSITIONAL_OR_KEYWORD) + p.name + ("" if p.default is p.empty else f"={p.default!r}")
            for i, p in parameters
        ]
    found["__all__"] = list(ff.__all__)
    for module, names in RESULTS.items():
        for name in names:
            kind = getattr(__import__(f"fourfold.{module}", fromlist=[name]), name)
            members = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())} - {"count", "index"}
            found[f"{name} attributes"] = sorted(member for member in members if not member.startswith("_"))
    for measure in ("rd", "rr", "or", "par", "paf", "proportion"):
        found[f"methods of {measure}"] = [
            f"{m.name} {x}".strip()
            for m in procedures(kind_with(measure), measure)
            for x in ["", *m.options_for(measure)]
        ]
    for kind in (PAIRS, RATES, ONE_RATE, STRATA, RATE_STRATA):
        found[f"methods for {kind.name}"] = [
            f"{measure} {m.name} {x}".strip()
            for measure in kind.defaults
            for m in procedures(kind, measure)
            for x in ["", *m.options_for(measure)]
        ]
    for command in COMMANDS:
        found[f"fourfold {command}"] = flags_of(command)
    return found | {f"columns of {line}": tidy_columns(line) for line in TIDY}


def test_nothing_public_disappears_and_nothing_new_goes_unrecorded():
    now, recorded = interface(), json.loads(RECORD.read_text())
    kept = {key: {*items, *(item.partition("=")[0] for item in items)} for key, items in now.items()}
    lost = {f"{key}: {item}" for key, items in recorded.items() for item in items if item not in kept.get(key, ())}
    assert lost == set(), "An argument that was required may gain a default, but nothing may go."
    assert {
        f"{key}: {item}" for key, items in now.items() for item in items if item not in recorded.get(key, ())
    } == set()


def test_a_study_of_format_1_opens_and_its_spec_runs(tmp_path):
    folder = shutil.copytree(STUDY, tmp_path / "old")
    stored = ff.read_study(folder)
    assert stored.manifest["format"] == 1
    assert ff.run_study(folder / "spec.toml", folder).to_polars().equals(stored.to_polars())
    again = ff.run_study(folder / "spec.toml", tmp_path / "new").to_dicts()
    assert len(again) == len(stored.to_dicts()) == 20
    for old, new in zip(stored.to_dicts(), again):
        drawn = old["label"] == "drawn" or not old["exact"]  # NumPy may change its streams between versions
        same = ["design", "measure", "method", "level", "exact"] if drawn else list(old)
        assert {k: new[k] for k in same} == pytest.approx({k: old[k] for k in same}, abs=1e-5, nan_ok=True)


def test_a_newer_format_is_refused(tmp_path):
    manifest = shutil.copytree(STUDY, tmp_path / "study") / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format": 1', '"format": 99', 1))
    with pytest.raises(ff.FourfoldError, match="Upgrade"):
        ff.read_study(tmp_path / "study")


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from fourfold.cli import COMMANDS, main; [main([*c, '--help']) for c in [[], *zip(COMMANDS)]];"
        "sys.exit(str({'numpy', 'scipy', 'numba', 'polars', 'matplotlib'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == "set()\n"
