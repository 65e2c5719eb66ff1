"""A case-control study gives a population attributable fraction if the odds ratio stands for the risk ratio.

The fraction is 1 - [c / (a + c)] / [d / (b + d)]: one less a ratio of two independent proportions, the shares unexposed
among the cases and among the controls. So every interval for a risk ratio serves.
"""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.methods import Method
from ...core.results import Interval
from ...core.rules import Settings, solve
from ...core.selection import Step
from ...settings.common import DESIGN
from ...settings.spelling import Note, Try, is_available
from .kind import TABLES
from .measures import MEASURES
from .table import Source, Table

_THE_DESIGN = DESIGN("case-control")
_RISKS = "the risks here mean nothing, and only the odds ratio holds"
_MIRRORED = {"two-sided": "two-sided", "greater": "less", "less": "greater"}


def _last_word(level: str) -> str:
    """Return a level's last word in the singular. The code of a value label, as in `cases (1)`, is not a word."""
    words = re.findall(r"[^\W\d_][\w-]*", level.casefold())
    return words[-1].removesuffix("s") if words else ""


def warned_of_sampling(table: Table, advice: Try = _THE_DESIGN, invalid: str = _RISKS) -> Table:
    """Put a warning first among the table's notes if the outcome's levels are named as cases and controls.

    `invalid` says what such sampling spoils, and `advice` is the settings to suggest. The advice is left out if it is
    empty, or if the analysis lacks those settings.
    """
    source = table.source or Source()
    if {_last_word(source.case), _last_word(source.noncase)} != {"case", "control"}:
        return table
    warning = (
        "WARNING: The outcome's levels are case and control. If the numbers of cases and controls were chosen, as in "
        f"a case-control study, {invalid}."
    )
    can_follow = advice and all(is_available(setting) for setting, _ in advice.values)
    notes = (Note(warning, f"For such a study, add {advice}" if can_follow else ""), *source.notes)
    return Table(table.a, table.b, table.c, table.d, source=replace(source, notes=notes))


def _complement(ratio: Interval, name: str) -> Floats:
    """Return 1 less a figure of the ratio that is computed on demand, such as its posterior median."""
    return 1 - ratio._deferred[name]()


def _for_paf(method: Method) -> Method:
    """Relabel a method for the risk ratio as one for the attributable fraction."""
    aliases = {alias: ("paf",) for alias, measures in method.aliases.items() if "rr" in measures}
    wording = replace(method.wording, phrases={"paf": method.wording.phrases["rr"]})
    return replace(method, measures=("paf",), aliases=aliases, wording=wording)


def population_fraction(table: Table, step: Step, settings: Settings) -> Interval:
    """Estimate a case-control study's attributable fraction, by the method for the risk ratio that `step` names."""
    null = 0.0 if settings.null is None else settings.null
    if not null < 1:
        raise FourfoldError("null must be below 1 for paf.")
    unexposed = Table(table.c, table.a, table.d, table.b)
    ratio = solve(unexposed, step, Settings(settings.level, _MIRRORED.get(settings.alternative, ""), 1 - null))
    deferred = {
        name: own if name == "p_value" else partial(_complement, ratio, name) for name, own in ratio._deferred.items()
    }
    rows, _, inputs = TABLES.observed(table)
    return replace(
        ratio,
        estimate=1 - ratio.estimate,
        lower=1 - ratio.upper,
        upper=1 - ratio.lower,
        measure="paf",
        alternative=settings.alternative,
        null=null,
        _measure=MEASURES["paf"],
        _method=_for_paf(ratio._method),
        _rows=rows,
        _inputs=inputs,
        _deferred=deferred,
    )
