"""Two independent groups: the 2x2 table. One family of methods a file."""

from . import (  # noqa: F401
    attributable,
    bootstrap,
    combined,
    conditional,
    corrected,
    credible,
    likelihood,
    score,
    unconditional,
    wald,
    whole_design,
)
