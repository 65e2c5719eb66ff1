"""Draws from the two-level model, by nutpie's NUTS."""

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


@dataclass(frozen=True)
class Diagnostics:
    """The worst R-hat and effective sample size over the model's parameters, and the divergent transitions."""

    r_hat: float
    ess: float
    divergences: int

    @property
    def warnings(self) -> tuple[str, ...]:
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
    """The log density, its gradient and the groups' logits."""
    size = len(position)
    out = np.empty(2 * size - 5)
    log_density(np.array(position), data, priors, out)
    return out[-1], out[:size], out[size:-1]


def add_draws(trace: Any, name: str, values: Floats) -> None:
    """Put [chain, draw] or [chain, draw, group] values beside the model's parameters."""
    from xarray import DataArray

    trace.posterior[name] = DataArray(values, dims=("chain", "draw", "group")[: values.ndim])


def sample(
    cells: Floats, names: list[str], priors: Floats, draws: int, chains: int, seed: int, target_accept: float
) -> tuple[Any, Diagnostics]:
    """The trace, as ArviZ holds it, and its diagnostics."""
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            import arviz
            import nutpie
            from nutpie.compiled_pyfunc import from_pyfunc
    except ImportError:
        raise FourfoldError(
            'The hierarchical model needs the extra "hierarchical". In the checkout, run: pip install ".[hierarchical]"'
        ) from None
    groups, tune, drawn = len(cells), 600, 0
    size, data = 6 + 3 * groups, with_guesses(cells)
    evaluate(np.zeros(size), data, priors)  # compile before the chains start

    def density(position: Floats) -> tuple[float, Floats]:
        return evaluate(position, data, priors)[:2]

    def expand(position: Floats) -> dict[str, Floats]:
        nonlocal drawn
        drawn += 1
        logits = evaluate(position, data, priors)[2].reshape(3, groups)
        return {"mean": position[:3].copy(), "sd": np.exp(position[3:6]), **dict(zip(LOGITS, logits))}

    def start(seed: int) -> Floats:
        return np.random.default_rng(seed).uniform(-1, 1, size) + np.pad(
            np.r_[priors[:, 0], np.log(priors[:, 2]) - 1], (0, size - 6)
        )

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
        trace, shown = None, 0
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
    posterior = trace.posterior if not hasattr(trace.posterior, "to_dataset") else trace.posterior.to_dataset()

    def worst(figures: Any, pick: Any) -> float:
        return float(pick([pick(figures[name].values) for name in ("mean", "sd", *LOGITS)]))

    ess = min(worst(arviz.ess(posterior, method=kind), np.min) for kind in ("bulk", "tail"))
    return trace, Diagnostics(worst(arviz.rhat(posterior), np.max), ess, int(trace.sample_stats["diverging"].sum()))
