"""Slow, plain SciPy versions of what the kernels compute. They share no code with the package."""

import numpy as np
from scipy import special


def logit_cdf(a, b, u):
    """P(logit X <= u) for X ~ Beta(a, b)."""
    u = np.clip(u, -700, 700)
    low = special.betainc(a, b, special.expit(np.minimum(u, 0)))
    return np.where(u < 0, low, special.betaincc(b, a, special.expit(-np.maximum(u, 0))))


def logit_grid(a, b, points):
    """Logits that cover a beta closely, far into both tails."""
    scale = min(np.sqrt(1 / a + 1 / b), 1.0)
    low, high = (np.arcsinh((9 * scale + 30 / s * (s < 400)) / scale / 2) for s in (a, b))
    return np.log(a / b) + 2 * scale * np.sinh(np.linspace(-low, high, points))


def partner(measure, u, t):
    """The logit of x whose contrast with y = expit(u) is t."""
    if measure == "or":
        return u + t
    y, rest = special.expit(u), special.expit(-u)
    with np.errstate(divide="ignore", over="ignore"):
        if measure == "rd":
            x = np.where(u < 0, y + t, (1 + t) - rest)
            x_rest = np.where(u < 0, (1 - t) - y, rest - t)
        else:
            x = y * np.exp(t)
            x_rest = np.where(u < 0, 1 - x, rest - y * np.expm1(t))
        return np.log(np.maximum(x, 0)) - np.log(np.maximum(x_rest, 0))


def contrast_cdf(measure, shapes, t, points=4001):
    """P(rd, log rr or log or <= t): a Stieltjes sum on both betas' grids, with Richardson's step."""
    a, b, c, d = shapes
    u = np.concatenate([logit_grid(c, d, points), partner(measure, logit_grid(a, b, points), -t)])
    kinks = partner(measure, np.array([-700.0, 700.0]), -t)
    nudges = np.outer([-1, 1], 2.0 ** -np.arange(4, 50)).ravel()
    u = np.unique(np.clip(np.concatenate([u, np.add.outer(kinks, nudges).ravel()]), -700, 700))
    fine = np.sort(np.concatenate([u, (u[1:] + u[:-1]) / 2]))
    fx, fy = logit_cdf(a, b, partner(measure, fine, t)), logit_cdf(c, d, fine)
    sums = [np.trapezoid(fx[::k], fy[::k]) + fx[0] * fy[0] + fx[-1] * (1 - fy[-1]) for k in (1, 2)]
    return (4 * sums[0] - sums[1]) / 3


def attributable_cdf(measure, shapes, t, contrast_cdf, contrast_grid, points=2001):
    """P(par or paf <= t), as a Stieltjes sum over the share exposed.

    `contrast_cdf` is the distribution function of rd or log rr, and `contrast_grid` covers it closely.
    """
    a, b, c, d = shapes
    product = t if measure == "par" else t / (1 - t)
    with np.errstate(all="ignore"):
        steps = special.logit(product / (contrast_grid if measure == "par" else np.expm1(contrast_grid)))
        u = np.concatenate([logit_grid(a + b, c + d, points), steps[np.isfinite(steps)]])
        u = np.unique(np.clip(u, -700, 700))
        u = np.sort(np.concatenate([u, (u[1:] + u[:-1]) / 2]))
        factor = product / special.expit(u)
        at = np.clip(factor, -1, 1) if measure == "par" else np.log1p(np.maximum(factor, -1))
    inner, fe = contrast_cdf(np.clip(at, -700, 700)), logit_cdf(a + b, c + d, u)
    return np.trapezoid(inner, fe) + inner[0] * fe[0] + inner[-1] * (1 - fe[-1])


def least_coverage(measure, limits, points=301):
    """Of limits[lower or upper, a, c], by plain sums just beside every limit and at 400 other truths.

    Each truth's line gets `points` values of each risk, evenly spaced in the arcsine.
    """
    lower, upper = limits
    ends = np.unique(limits[np.isfinite(limits)])
    if measure == "rd":
        truths = np.r_[ends - 1e-10, ends + 1e-10, np.linspace(-1, 1, 400)].clip(-1, 1)
    else:
        truths = np.r_[ends[ends > 0] * (1 - 1e-10), ends[ends > 0] * (1 + 1e-10), np.geomspace(1e-9, 1e9, 400)]
    share, least = np.sin(np.linspace(0, np.pi / 2, points)) ** 2, 1.0

    def terms(size, risks):
        x, risks = np.arange(size), risks.clip(0, 1)[:, None]
        return special.comb(size - 1, x) * risks**x * (1 - risks) ** x[::-1]

    for t in truths:
        if measure == "rd":
            p2 = max(-t, 0) + (1 - abs(t)) * share
            p1 = p2 + t
        elif measure == "rr":
            p1, p2 = min(t, 1) * share, min(1 / t, 1) * share
        else:
            p1, p2 = np.r_[share, t * share / (1 - share + t * share)], np.r_[share / (share + t * (1 - share)), share]
        covers = (lower <= t) & (t <= upper)
        least = min(least, ((terms(len(covers), p1) @ covers) * terms(covers.shape[1], p2)).sum(axis=1).min())
    return least
