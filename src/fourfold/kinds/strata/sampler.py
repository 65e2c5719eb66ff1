"""This module draws from the two-level model by nutpie's No-U-Turn sampler (Hoffman and Gelman 2014).

The sampler's position holds the means of the three `LOGITS`, the logs of their standard deviations, and then one
coordinate for each logit and group. The density is in `numerics/random_effects/multilevel.py`.
"""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.errors import FourfoldError
from ...core.progress import track
from ...numerics.random_effects.multilevel import log_density, with_guesses
from ...settings.estimation import TARGET_ACCEPT
from ...settings.options import DRAWS
from ...settings.spelling import Note

LOGITS = ("exposure", "baseline", "log_or")
_WARM_UP_DRAWS = 600

# These are the places in a position that come before the groups' own coordinates.
_MEANS = slice(0, 3)
_LOG_SDS = slice(3, 6)
_HYPERPARAMETERS = 6


@dataclass(frozen=True)
class Diagnostics:
    """The diagnostics are any parameter's worst R-hat and effective sample size, and the count of divergences."""

    r_hat: float
    ess: float
    divergences: int

    @property
    def warnings(self) -> tuple[str, ...]:
        """Warn if R-hat is over 1.01, if the effective sample size is under 400, or if any transition diverged."""
        found = []
        if not self.r_hat <= 1.01:
            found.append(
                Note(
                    f"The chains disagree (R-hat {self.r_hat:.3f}, above 1.01). Do not report these results.",
                    f"Run again with more {DRAWS}.",
                )
            )
        if not self.ess >= 400:
            found.append(
                Note(
                    f"The effective sample size is only {self.ess:.0f}, so the limits are imprecise.",
                    f"Run again with more {DRAWS}.",
                )
            )
        if self.divergences:
            found.append(
                Note(
                    f"{self.divergences} transitions diverged, so the results may be biased.",
                    f"Run again with {TARGET_ACCEPT(0.99)} or tighter priors.",
                )
            )
        return tuple(found)


def evaluate(position: Floats, data: Floats, priors: Floats) -> tuple[float, Floats, Floats]:
    """Return the log density at a position, its gradient, and the groups' logits."""
    size = len(position)
    out = np.empty(2 * size - _HYPERPARAMETERS + 1)  # the gradient, the logits, and last the log density
    log_density(np.array(position), data, priors, out)
    return out[-1], out[:size], out[size:-1]


def add_draws(trace: Any, name: str, values: Floats) -> None:
    """Put [chain, draw] or [chain, draw, group] values beside the model's parameters."""
    from xarray import DataArray

    trace.posterior[name] = DataArray(values, dims=("chain", "draw", "group")[: values.ndim])


def _diagnose(arviz: Any, trace: Any) -> Diagnostics:
    """Find the largest R-hat and the smallest bulk or tail effective sample size, and count the divergences."""
    posterior = trace.posterior
    if hasattr(posterior, "to_dataset"):
        posterior = posterior.to_dataset()

    def worst(figures: Any, pick: Any) -> float:
        return float(pick([pick(figures[name].values) for name in ("mean", "sd", *LOGITS)]))

    ess = min(worst(arviz.ess(posterior, method=kind), np.min) for kind in ("bulk", "tail"))
    r_hat = worst(arviz.rhat(posterior), np.max)
    return Diagnostics(r_hat, ess, int(trace.sample_stats["diverging"].sum()))


def sample(
    cells: Floats, names: list[str], priors: Floats, draws: int, chains: int, seed: int, target_accept: float
) -> tuple[Any, Diagnostics]:
    """Run the chains, and return the trace in ArviZ's container with its diagnostics."""
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            import arviz
            import nutpie
            from nutpie.compiled_pyfunc import from_pyfunc
    except ImportError:
        raise FourfoldError(
            'The hierarchical model needs the extra "hierarchical". In the checkout, run: pip install ".[hierarchical]"'
        ) from None
    groups = len(cells)
    size = _HYPERPARAMETERS + 3 * groups
    data = with_guesses(cells)
    tune = _WARM_UP_DRAWS
    drawn = 0
    evaluate(np.zeros(size), data, priors)  # compile before the chains start

    def density(position: Floats) -> tuple[float, Floats]:
        return evaluate(position, data, priors)[:2]

    def expand(position: Floats) -> dict[str, Floats]:
        """Name the parameters of one draw. nutpie calls this once a draw, so it also counts the progress."""
        nonlocal drawn
        drawn += 1
        logits = evaluate(position, data, priors)[2].reshape(3, groups)
        return {"mean": position[_MEANS].copy(), "sd": np.exp(position[_LOG_SDS]), **dict(zip(LOGITS, logits))}

    def start(seed: int) -> Floats:
        """Start a chain at random, near the centre of the priors."""
        mean_centres, _, sd_scales = priors.T
        centre = np.zeros(size)
        centre[_MEANS] = mean_centres
        centre[_LOG_SDS] = np.log(sd_scales) - 1
        return np.random.default_rng(seed).uniform(-1, 1, size) + centre

    model = from_pyfunc(
        size,
        lambda: density,
        lambda *_: expand,
        [np.dtype(float)] * 5,
        [(3,), (3,)] + [(groups,)] * 3,
        ["mean", "sd", *LOGITS],
        coords={"logit": list(LOGITS), "group": names},
        dims={"mean": ("logit",), "sd": ("logit",)} | dict.fromkeys(LOGITS, ("group",)),
        make_initial_point_fn=start,
    )
    settings = {"draws": draws, "tune": tune, "chains": chains, "seed": seed, "target_accept": target_accept}
    # The density calls back into Python, so a second core would only wait for the interpreter.
    sampler = nutpie.sample(model, **settings, cores=1, save_warmup=False, progress_bar=False, blocking=False)
    with track(chains * (tune + draws), "sampling") as advance:
        trace = None
        shown = 0
        try:
            while trace is None:
                with suppress(TimeoutError):
                    trace = sampler.wait(timeout=0.2)
                new = drawn - shown
                shown += new
                advance(new)
        except KeyboardInterrupt:
            sampler.cancel()
            raise
    return trace, _diagnose(arviz, trace)
