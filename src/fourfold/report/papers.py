"""Keep the register of studies whose reports set a paper's figures beside ours."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..studies.study import Study

PAPERS: dict[str, Callable[[], Any]] = {}
"""PAPERS maps a study's name to a function that loads its comparison with the paper.

The comparison has `compare(results)`, which returns blocks. It may have `EXPORTS`, which maps the names of further CSV
files to functions of the results.
"""


def paper_of(study: Study) -> Any:
    """Load the comparison with the paper that a study reproduces, or return None if there is no such paper."""
    load = PAPERS.get(study.manifest.get("reproduces") or "")
    if load:
        return load()
    return None
