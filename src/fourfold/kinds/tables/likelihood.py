"""The profile-likelihood interval inverts the likelihood-ratio test."""

from __future__ import annotations

from ...core.checks import Floats
from ...core.methods import Limits
from ...core.registry import register
from ...numerics.compiling.threads import map_rows
from ...numerics.score.likelihood import likelihood_limits, likelihood_statistics
from ..common.normal import critical, normal_tails, too_narrow
from ..common.references import cite
from ..common.scales import CONTRAST_OF, to_natural, to_working
from .kind import TABLES
from .measures import CONTRASTS


def _tails(cells: Floats, measure: str, null: float) -> tuple[Floats, Floats]:
    """Refer the signed root of the deviance at `null` to the normal distribution."""
    t = float(to_working(measure, null))
    return normal_tails(map_rows(likelihood_statistics, cells, 1, CONTRAST_OF[measure], t)[0])


@register(
    TABLES,
    "profile-likelihood",
    CONTRASTS,
    "The values whose deviance is under the chi-square quantile, as from a binomial regression",
    cite("Miettinen and Nurminen 1985", "Newcombe 1998"),
    wording="by inverting the likelihood-ratio test",
    tails=_tails,
    cost=2,
)
def profile_likelihood(cells: Floats, measure: str, tail: float) -> Limits:
    """Return the two values t at which the deviance 2 sum O log(O / E) equals z^2 (Miettinen and Nurminen 1985).

    O are the four observed cells, and E those expected at the likeliest risks whose measure is t.
    """
    lower, upper = to_natural(measure, map_rows(likelihood_limits, cells, 2, CONTRAST_OF[measure], critical(tail)))
    return Limits(lower, upper, too_narrow(cells, "miettinen-nurminen"))
