"""`plan` infers the measure and the design from the arguments that are given, and calls `sample_size`."""

from __future__ import annotations

from typing import Any

from ...core import checks
from ...core.errors import FourfoldError
from ...core.selection import which_measure
from ...settings.common import MEASURE
from ...settings.designs import EFFECT, SHARE_EXPOSED
from .plan import Plan
from .sample_size import sample_size


def _usual_measure(truth: dict[str, float | None]) -> str:
    """Choose the measure that the given parameters of the truth suggest."""
    given = {name for name, value in truth.items() if value is not None}
    if "exposure" in given:
        return "or"
    if "effect" in given:
        raise FourfoldError(f"Say what {EFFECT} is a value of, with {MEASURE}.", about="measure")
    if given & {"rate1", "rate2"}:
        return "rr" if "rate2" in given else "rate"
    return "proportion" if given & {"p1", "p2"} == {"p1"} else "rd"


def plan(
    measure: str | None = None,
    method: str | None = None,
    *,
    p1: float | None = None,
    p2: float | None = None,
    effect: float | None = None,
    share_exposed: float | None = None,
    phi: float | None = None,
    rate1: float | None = None,
    rate2: float | None = None,
    design: str | None = None,
    power: float | None = None,
    width: float | None = None,
    null: float | None = None,
    alternative: str = "two-sided",
    level: float = 0.95,
    ratio: float | None = None,
    n1: int | None = None,
    n2: int | None = None,
    dropout: float = 0.0,
    **options: Any,
) -> Plan:
    """Find the size of a study, by the exact power or width of the interval that it will report.

    This is `sample_size`, which explains the method and the other arguments, with the command's conveniences.
    `measure` may be left out: it is then `rd`, or what the truth suggests. `share_exposed` is the share of controls
    exposed in a case-control study; with `design="case-control"`, `p2` may stand for it.

    >>> plan(p1=0.6, p2=0.3, power=0.8).n1
    44
    """
    if share_exposed is None:
        share_exposed = options.pop("exposure", None)  # its name in `sample_size`
    is_case_control = design is not None and checks.choice("design", design, ("cohort", "case-control")) != "cohort"
    if is_case_control and share_exposed is None:
        if p2 is None:
            raise FourfoldError(f"Give the controls' share exposed as {SHARE_EXPOSED}, and the odds ratio as {EFFECT}.")
        share_exposed = p2
        p2 = None
    truth = {
        "p1": p1,
        "p2": p2,
        "effect": effect,
        "exposure": share_exposed,
        "phi": phi,
        "rate1": rate1,
        "rate2": rate2,
    }
    if measure is None:
        measure = _usual_measure(truth)
        if null is not None and measure in ("rd", "rr"):
            raise which_measure()
    target: dict[str, Any] = {"power": power, "width": width, "null": null, "alternative": alternative, "level": level}
    sizes: dict[str, Any] = {"ratio": ratio, "n1": n1, "n2": n2, "dropout": dropout}
    return sample_size(measure, method, **target, **sizes, **{**truth, **options})
