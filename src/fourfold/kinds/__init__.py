"""The kinds of data, one a folder. Importing this registers them all, with their methods and designs."""

from ..core.registry import methods
from ..core.rules import interval

# isort: off
from . import tables, proportions, strata, bias, pairs, rates  # the first kind is the default

__all__ = ["bias", "interval", "methods", "pairs", "proportions", "rates", "strata", "tables"]
