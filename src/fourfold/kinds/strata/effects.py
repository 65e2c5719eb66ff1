"""The studies' own Wald estimates and variances, from which inverse-variance pooling starts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Mask
from ...core.methods import Notes
from ...core.results import Test
from ...numerics.random_effects.between_studies import q_root
from ..common.normal import FEW, chi_square_tail
from ..tables.wald import centre_and_error
from .parts import left_out, others, remembered

HALF_ADDED = "0.5 was added to each count, as one is 0"


class Arms(NamedTuple):
    """The two groups' own estimates on the working scale. Each field has a row for a study and a column for a group."""

    variance: Floats
    slope: Floats
    """The derivative of that variance with respect to the estimate."""
    bias: Floats
    """The estimate's bias, to first order."""


class StudyEffects(NamedTuple):
    """The studies' own estimates y on the working scale, with their variances v."""

    y: Floats
    v: Floats
    used: Mask
    remarks: Notes
    is_sparse: Mask
    """Which of the studies that are used have a count under 5."""
    arms: Arms

    def q(self, tau2: float = 0.0) -> float:
        w = 1 / (self.v + tau2)
        return float(w @ (self.y - w @ self.y / w.sum()) ** 2)

    @property
    def typical_variance(self) -> float:
        """(k - 1) / C, where C = W - sum w^2 / W. The heaviest study's term is summed apart, so nothing cancels."""
        w = np.sort(1 / self.v)
        rest = np.append(w.sum() - w[:-1], w[:-1].sum())
        return float((len(w) - 1) * w.sum() / (w @ rest))

    def where_q_is(self, target: float) -> float:
        q_root(self.y, self.v, out := np.empty(1), target)
        return float(out[0])

    def cochran(self) -> Test | None:
        df = len(self.y) - 1
        return Test("Cochran's Q", self.q(), df, chi_square_tail(self.q(), df)) if df > 0 else None

    def bias_of_mean(self, tau2: float) -> float:
        """Approximate the bias of the weighted mean, which arises because a study's variance moves with its estimate.

        With weights w = 1 / (v + tau^2) and W = sum w, the delta method gives
        sum [w bias(y) - w^2 (1 - w / W) cov(v, y)] / W. Each group adds slope x variance to that covariance, with the
        sign that it has in y. The variance between studies is put in whichever group gives the larger bias.
        """
        w, signs = 1 / (self.v + tau2), np.array([1.0, -1.0])
        influence = w * w * (1 - w / w.sum())
        within = (w @ self.arms.bias - influence @ (self.arms.slope * self.arms.variance)) @ signs
        between = -tau2 * (influence @ self.arms.slope) * signs
        return float(np.abs(within + between).max() / w.sum())


def _arms(cells: Floats, measure: str) -> Arms:
    """Describe each group's risk, log risk or log odds."""
    events, non_events = cells[:, ::2], cells[:, 1::2]
    n = events + non_events
    p, q = events / n, non_events / n
    if measure == "rd":
        return Arms(variance=p * q / n, slope=(q - p) / n, bias=np.zeros_like(p))
    if measure == "rr":
        return Arms(variance=q / events, slope=-1 / events, bias=-q / events / 2)
    variance = 1 / (n * p * q)
    return Arms(variance, slope=(p - q) * variance, bias=(p - q) * variance / 2)


@remembered
def table_effects(cells: Floats, measure: str) -> StudyEffects:
    """Tables that say nothing of a ratio are left out. Then each with an empty cell has 0.5 added to all four."""
    remarks = left_out(cells, measure != "rd", measure != "rd")
    used = others(remarks)
    padded = used & (cells.min(axis=1) == 0)
    kept = (cells + 0.5 * padded[:, None])[used]
    y, error = centre_and_error(kept, measure)
    is_sparse = cells[used].min(axis=1) < FEW
    return StudyEffects(y, error**2, used, {**remarks, HALF_ADDED: padded}, is_sparse, _arms(kept, measure))
