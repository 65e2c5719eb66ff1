"""These checks of the arguments of `sample_size` give the design, the truth and the target of a plan."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...core import checks
from ...core.designs import Sampling
from ...core.errors import FourfoldError
from ...core.sizing import Sizing
from ...kinds.pairs.sizing import PairSizing
from ...kinds.proportions.sizing import OneGroupSizing
from ...kinds.rates.sizing import OneRateSizing, PersonTimeSizing
from ...kinds.tables.sizing import TwoGroupSizing
from ...settings.common import LEVEL, MEASURE, NULL
from ...settings.designs import EFFECT, N1, N2, RATIO

_DEFAULT_POWER = 0.8


def checked_truth(measure: str, parameters: Mapping[str, float | None], exposure: float | None) -> dict[str, float]:
    """Return the true parameters that were given. In a case-control study, the controls' `exposure` serves as p2."""
    if exposure is not None:
        if parameters["p1"] is not None or parameters["p2"] is not None or str(measure).lower() != "or":
            raise FourfoldError(
                f"For a case-control study, give the share of controls exposed with the odds ratio as {EFFECT}, and "
                f"{MEASURE('or')} as the measure."
            )
        parameters = {**parameters, "p2": exposure}
    return {name: checks.number(name, value) for name, value in parameters.items() if value is not None}


def _sizing_class(measure: str, truth: Mapping[str, float]) -> type[Sizing]:
    """Infer the design from the measure and from the parameters that were given."""
    if measure == "proportion":
        return OneGroupSizing
    if measure == "rate":
        return OneRateSizing
    if truth.keys() & {"rate1", "rate2"}:
        return PersonTimeSizing
    if "phi" in truth:
        return PairSizing
    return TwoGroupSizing


def checked_sizing(
    measure: str, truth: Mapping[str, float], n1: int | None, n2: int | None, ratio: float | None
) -> tuple[Sizing, int | None]:
    """Return the design with its ratio of sizes but no truth yet, and the size of group 1 if that was given."""
    sizing_class = _sizing_class(str(measure).strip().lower(), truth)
    size = n1 and checks.whole("n1", n1, 1, checks.MAX_CELL)
    if (n2 is not None or ratio is not None) and not sizing_class.has_two_groups:
        if "phi" in truth:
            raise FourfoldError(
                f"This design has one size: only 1:1 matching can be planned. Leave out {RATIO} and {N2}."
            )
        raise FourfoldError(f"One group has one size. Leave out {RATIO} and {N2}.")
    if n1 == 0 or (n2 is not None and (size is None or ratio is not None)):
        raise FourfoldError(f"Give {N1} of at least 1, with either {N2} or {RATIO}.")
    if n2 is not None and size:
        ratio = checks.whole("n2", n2, 1, checks.MAX_CELL) / size
    if ratio is None:
        ratio = 1.0
    return sizing_class({}, checks.number("ratio", ratio, 1e-4, 1e4)), size


def checked_target(power: float | None, width: float | None, level: float, tail: float) -> float:
    """Return the width to reach if one was given, and otherwise the power to reach."""
    if width is not None:
        target = checks.number("width", width, 1e-300)
    elif power is not None:
        target = checks.number("power", power)
    else:
        target = _DEFAULT_POWER
    if level <= 0.5:
        raise FourfoldError(
            f"level is {level:g}, which looks like an alpha. For that alpha, give {LEVEL(round(1 - level, 6))}"
        )
    if width is None and not tail < target <= 0.9999:
        raise FourfoldError(f"power must be above {tail:.4g} and at most 0.9999, such as 0.8 for 80%; not {target:g}.")
    return target


def is_effect_sought(sampling: Sampling, truth: Mapping[str, float], size: int | None, power: float | None) -> bool:
    """Say whether the plan is to find the effect, which it does when given a size and all the truth but group 1's."""
    if not size:
        return False
    lacks_one = len(truth) == len(sampling.parameters) - 1
    if lacks_one and not truth.keys() & {"effect", "p1", "rate1"}:
        return True
    if power is not None:
        raise FourfoldError(
            "With a size and a power, leave out group 1's truth to find the effect; or leave out one of them."
        )
    return False


def side_of_null(alternative: str, effect: float, null: float, title: str) -> int:
    """Return 1 if the true effect is above the null and -1 if it is below. Refuse an effect that cannot be shown."""
    if math.isclose(effect, null, rel_tol=1e-9, abs_tol=1e-15):
        raise FourfoldError(
            f"The true {title}, {effect:.4g}, is the null, so no size has more power than the type I error. Give the "
            f"effect that is to be detected; or for non-inferiority, the margin as {NULL}."
        )
    side = int(math.copysign(1, effect - null))
    if (alternative, side) in (("less", 1), ("greater", -1)):
        raise FourfoldError(
            f"The true {title}, {effect:.4g}, is {'above' if side > 0 else 'below'} the null of {null:g}, so no size "
            f"can show that it is {alternative}. Check which group is first, and the margin's sign."
        )
    return side
