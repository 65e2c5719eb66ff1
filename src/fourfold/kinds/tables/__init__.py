"""This kind is the 2x2 table of two independent groups. Each family of methods has its own file.

The exposed group has a events and b non-events, and the unexposed group has c and d. Throughout the folder n1 = a + b,
n2 = c + d, N = n1 + n2, p1 and p2 are the two risks, and e is the share exposed. A method takes `cells`, with a row
(a, b, c, d) for each table, and the probability `tail` to leave beyond each limit; z is the matching normal quantile.
A function whose name ends in `tails` returns the one-sided p-values for a measure greater and less than `null`.
"""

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
