"""Inverse-variance pooling starts from each study's own Wald estimate and variance, which are found here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Mask
from ...core.methods import Notes
from ...core.results import Test
from ...numerics.random_effects.between_studies import q_root
from ..common.normal import FEW, chi_square_tail
from ..tables.wald import centre_and_error
from .parts import left_out, remembered, without_remarks

HALF_ADDED = "0.5 was added to each count, as one is 0"


class Arms(NamedTuple):
    """Each field describes the groups' estimates on the working scale, with the axes [study, group]."""

    variance: Floats
    slope: Floats
    """The slope is the derivative of the variance with respect to the estimate."""
    bias: Floats
    """The bias of the estimate is given to first order."""


class StudyEffects(NamedTuple):
    """The k studies that are used have the estimates y on the working scale, and the variances v."""

    y: Floats
    v: Floats
    used: Mask
    remarks: Notes
    is_sparse: Mask
    """A study that is used is sparse if it has a count under 5."""
    arms: Arms

    def q(self, tau2: float = 0.0) -> float:
        """Return Q(tau^2) = sum w (y - mu)^2, where w = 1 / (v + tau^2) and mu = sum w y / sum w."""
        w = 1 / (self.v + tau2)
        mu = w @ self.y / w.sum()
        return float(w @ (self.y - mu) ** 2)

    @property
    def typical_variance(self) -> float:
        """Return the typical variance within a study, (k - 1) / C (Higgins and Thompson 2002).

        With w = 1 / v and W = sum w, C = W - sum w^2 / W = sum w (W - w) / W. For the heaviest study, W - w is found
        by adding up the other weights, because the subtraction could lose all its digits.
        """
        w = np.sort(1 / self.v)
        lighter = w[:-1]
        rest = np.append(w.sum() - lighter, lighter.sum())
        return float((len(w) - 1) * w.sum() / (w @ rest))

    def where_q_is(self, target: float) -> float:
        """Solve Q(tau^2) = target for tau^2. The answer is 0 if Q(0) is already below the target."""
        out = np.empty(1)
        q_root(self.y, self.v, out, target)
        return float(out[0])

    def cochran(self) -> Test | None:
        """Return Cochran's (1954) test of homogeneity, Q(0) on k - 1 degrees of freedom, or None if k < 2."""
        df = len(self.y) - 1
        if df < 1:
            return None
        return Test("Cochran's Q", self.q(), df, chi_square_tail(self.q(), df))

    def bias_of_mean(self, tau2: float) -> float:
        """Approximate the bias of the weighted mean, which arises because a study's variance moves with its estimate.

        With weights w = 1 / (v + tau^2) and W = sum w, the delta method gives
        sum [w bias(y) - w^2 (1 - w / W) cov(v, y)] / W. Each group adds slope x variance to that covariance, with the
        sign that it has in y. The variance between studies is put in whichever group gives the larger bias.
        """
        w = 1 / (self.v + tau2)
        signs = np.array([1.0, -1.0])
        influence = w * w * (1 - w / w.sum())
        within = (w @ self.arms.bias - influence @ (self.arms.slope * self.arms.variance)) @ signs
        between = -tau2 * (influence @ self.arms.slope) * signs
        return float(np.abs(within + between).max() / w.sum())


def _arms(cells: Floats, measure: str) -> Arms:
    """Describe each group's risk, log risk or log odds."""
    events = cells[:, ::2]
    non_events = cells[:, 1::2]
    n = events + non_events
    p = events / n
    q = non_events / n
    if measure == "rd":
        return Arms(variance=p * q / n, slope=(q - p) / n, bias=np.zeros_like(p))
    if measure == "rr":
        return Arms(variance=q / events, slope=-1 / events, bias=-q / events / 2)
    variance = 1 / (n * p * q)
    return Arms(variance, slope=(p - q) * variance, bias=(p - q) * variance / 2)


@remembered
def table_effects(cells: Floats, measure: str) -> StudyEffects:
    """Return each table's Wald estimate and variance.

    For a ratio, tables with no events or only events are left out first. Then each table that has an empty cell has
    0.5 added to all four cells.
    """
    is_ratio = measure != "rd"
    remarks = left_out(cells, no_events=is_ratio, all_events=is_ratio)
    used = without_remarks(remarks)
    padded = used & (cells.min(axis=1) == 0)
    kept = (cells + 0.5 * padded[:, None])[used]
    y, error = centre_and_error(kept, measure)
    is_sparse = cells[used].min(axis=1) < FEW
    return StudyEffects(y, error**2, used, {**remarks, HALF_ADDED: padded}, is_sparse, _arms(kept, measure))
