"""Each published study has a folder, with its `spec.toml` and a `comparison.py` that sets it beside the paper."""

import importlib
from functools import partial

from ..report.papers import PAPERS
from .specs import NAMES

PAPERS.update(
    {name: partial(importlib.import_module, f".{name.replace('-', '_')}.comparison", __name__) for name in NAMES}
)
