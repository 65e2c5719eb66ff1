"""Each folder here defines one kind of data. Importing this package registers their methods and designs."""

from ..core.registry import methods
from ..core.rules import interval

# isort: off
from . import tables, proportions, strata, bias, pairs, rates  # the first kind is the default

__all__ = ["bias", "interval", "methods", "pairs", "proportions", "rates", "strata", "tables"]
