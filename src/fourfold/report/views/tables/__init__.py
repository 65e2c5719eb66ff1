"""Lay out the results of `analyze`: one table, strata, or several exposures."""

from __future__ import annotations

from ....analyses.analysis import Analysis
from ...document import Block, layout, title_of
from ...methods_paragraph import Use, methods_used
from . import levels  # noqa: F401
from .checks import coverage_checks
from .exposures import several_exposures
from .methods import methods_of
from .names import analysis_title
from .single import one_table
from .strata import stratified


@layout.register
def _layout(result: Analysis) -> list[Block]:
    first, *others = result.comparisons
    if others:
        blocks = several_exposures(result)
    elif first.strata:
        blocks = stratified(result, first, first.strata)
    else:
        blocks = one_table(result, first)
    if first.checks:
        blocks += coverage_checks(result)
    return blocks


@methods_used.register
def _used(result: Analysis) -> list[Use | str]:
    return methods_of(result)


@title_of.register
def _title(result: Analysis) -> str:
    return analysis_title(result)
