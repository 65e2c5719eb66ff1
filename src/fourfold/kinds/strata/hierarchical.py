"""This module fits the two-level model of attributable risk, in which groups borrow strength (Saari 2024).

A group has the share exposed e, the risk p1 in the exposed and the risk p2 in the unexposed. Its counts are

    a + b ~ Binomial(n, e),    a ~ Binomial(a + b, p1),    c ~ Binomial(c + d, p2).

Across groups, logit e, logit p2 and the log odds ratio are independent and normal. Each has its own mean, with a
normal prior, and its own standard deviation, with a half-normal prior. `sampler.py` draws from the posterior, and this
module turns the draws into measures.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.errors import FourfoldError, TooLargeError, unknown
from ...core.methods import Method, Wording
from ...core.registry import measure_of
from ...core.results import Columns, Interval, Result, columns_of, fields_of, shaped
from ...core.rules import interval
from ...core.selection import as_names
from ...settings.common import MEASURE
from ..common.references import cite
from ..common.scales import to_natural, to_working
from ..tables.case_control import warned_of_sampling
from ..tables.measures import MEASURES, TABLE_MEASURES
from ..tables.table import Source, Table, cells_of, notes_for_rows
from .kind import STRATA
from .sampler import LOGITS, Diagnostics, add_draws, sample

MAX_GROUPS = 2000
_MAX_VALUES = 5 * 10**7
_DEFAULT_PRIOR = (0.0, 2.5, 1.0)
# The thresholds of the warning on the spread were chosen by simulation: see benchmarks/shrinkage.py.
_VAGUE_SPREAD = 0.8
_HEAVY_POOLING = 0.25
METHOD = Method(
    name="hierarchical",
    measures=TABLE_MEASURES,
    description="Posterior quantiles of a two-level model in which the logits of the share exposed and of the "
    "unexposed risk, and the log odds ratio, are normal across groups, sampled by NUTS",
    citation="Saari 2024; Hoffman and Gelman 2014",
    kind="credible",
    references=cite("Saari 2024", "Hoffman and Gelman 2014"),
    wording=Wording(
        dict.fromkeys(
            TABLE_MEASURES,
            "from a two-level model [Saari 2024] in which the logits of the share exposed and of the unexposed risk, "
            "and the log odds ratio, are normal across groups, by the No-U-Turn sampler [Hoffman and Gelman 2014]",
        )
    ),
)


class Effects(NamedTuple):
    """A measure has an interval at every level of the model."""

    groups: Interval
    unpooled: Interval
    """The unpooled intervals take each group on its own, under the uniform prior."""
    overall: Interval
    spread: Interval
    """The spread is the standard deviation between these groups, on the log scale for a ratio."""
    prediction: Interval
    """The prediction is for the value in a new group."""


@dataclass(frozen=True, eq=False)
class Hierarchical(Result):
    """`hierarchical` returns this result. Estimates are posterior medians.

    `groups`, `unpooled`, `overall`, `mean`, `spread` and `prediction` are for the first measure asked for,
    PAR by default; `effects` and `means` have the same for every measure.
    """

    names: tuple[str, ...]
    table: Table
    measures: tuple[str, ...]
    effects: Mapping[str, Effects] = field(repr=False)
    means: Mapping[str, Interval] = field(repr=False)
    """Each measure has its mean over all the groups that the model could give, which for a ratio is geometric. Here
    each group counts alike, whereas `overall` is an average over these groups' subjects.
    """
    diagnostics: Diagnostics
    _trace: Any = field(repr=False)
    _cautions: tuple[str, ...] = field(repr=False)
    _prior_rows: Floats = field(repr=False)
    """Each of `LOGITS` has a row: the centre and standard deviation of its mean, and the scale of its spread."""

    groups = property(lambda self: self.effects[self.measures[0]].groups)
    unpooled = property(lambda self: self.effects[self.measures[0]].unpooled)
    overall = property(lambda self: self.effects[self.measures[0]].overall)
    spread = property(lambda self: self.effects[self.measures[0]].spread)
    prediction = property(lambda self: self.effects[self.measures[0]].prediction)
    mean = property(lambda self: self.means[self.measures[0]])

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the warnings about the sampler, and about a spread that the data leave open."""
        return (*self.diagnostics.warnings, *self._cautions)

    def to_arviz(self) -> Any:
        """Return the draws in ArviZ's container, with each group's measures beside the model's parameters."""
        return self._trace

    def _columns(self) -> Columns:
        rows = []
        data_notes = notes_for_rows(self.table.source)
        for measure in self.measures:
            quantities = fields_of(self.effects[measure]) | {"mean": self.means[measure]}
            for quantity, result in quantities.items():
                names = self.names if np.ndim(result.lower) else [""]
                model_notes = self.notes if quantity != "unpooled" else ()
                for name, row in zip(names, result.to_dicts()):
                    row["notes"] = " ".join([row["notes"], *model_notes, *data_notes]).strip()
                    rows.append({"quantity": quantity, "group": name, **row, **vars(self.diagnostics)})
        return columns_of(rows)


def _priors(given: Mapping[str, Any] | None) -> Floats:
    """Check the user's priors, and return a row for each of `LOGITS`, with the default where none is given."""
    if not isinstance(given, Mapping | None):
        raise FourfoldError("priors must be a dictionary, such as {'log_or': (0, 1, 0.5)}.")
    priors = np.tile(_DEFAULT_PRIOR, (3, 1))
    for name, value in (given or {}).items():
        if name not in LOGITS:
            raise unknown("prior", name, LOGITS)
        row = checks.numbers(name, value)
        if row.shape != (3,) or not np.isfinite(row).all() or row[1:].min() <= 0:
            raise FourfoldError(
                f"The prior of {name} is three numbers: its mean's centre, its mean's standard deviation, and the "
                "scale of the half-normal prior of its spread. The last two are positive; the default is 0, 2.5, 1."
            )
        priors[LOGITS.index(name)] = row
    return priors


def _expit(logit: Floats) -> Floats:
    """Return 1 / (1 + exp(-logit)), in a form that cannot overflow."""
    return np.exp(-np.logaddexp(0, -logit))


def _measures(exposure: Floats, baseline: Floats, log_or: Floats) -> dict[str, Floats]:
    """Turn the model's three logits into every measure, and into the unexposed risk p2.

    PAR = e (p1 - p2). The overall risk is p2 + PAR, so PAF = PAR / (p2 + PAR).
    """
    e = _expit(exposure)
    p1 = _expit(baseline + log_or)
    p2 = _expit(baseline)
    par = e * (p1 - p2)
    return {"rd": p1 - p2, "rr": p1 / p2, "or": np.exp(log_or), "par": par, "paf": par / (p2 + par), "p2": p2}


def _overall_measures(by_group: Mapping[str, Floats], log_or: Floats, w: Floats) -> dict[str, Floats]:
    """Average over the groups with the weights w. RR and PAF are ratios of averages, and OR is a geometric mean."""
    rd = by_group["rd"] @ w
    par = by_group["par"] @ w
    p2 = by_group["p2"] @ w
    return {"rd": rd, "rr": 1 + rd / p2, "or": np.exp(log_or @ w), "par": par, "paf": par / (p2 + par)}


def _population_means(mean: Floats, sd: Floats) -> dict[str, Floats]:
    """Average each measure over the population of groups, for each draw of the logits' means and standard deviations.

    The average is on the measure's working scale, by a grid of seven Gauss-Hermite nodes for each logit.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    sums = {name: np.zeros(len(mean)) for name in TABLE_MEASURES}
    for places in map(list, itertools.product(range(len(nodes)), repeat=len(LOGITS))):
        logits = mean + sd * nodes[places]
        values = _measures(*logits.T)
        for name, total in sums.items():
            total += np.prod(weights[places] / weights.sum()) * to_working(name, values[name])
    return {name: to_natural(name, total) for name, total in sums.items()}


def _summary(draws: Floats, measure: str, level: float, null: float | None, inputs: Columns) -> Interval:
    """Summarize the draws along the first axis by their median and their equal-tailed limits."""
    tail = checks.tail(level)
    shape = draws.shape[1:]
    median, lower, upper = np.quantile(draws, [0.5, tail, 1 - tail], axis=0)
    deferred = {"median": np.array(median).copy}
    if null is not None:
        deferred["prob_above_null"] = np.array((draws > null).mean(axis=0)).copy
    return Interval(
        estimate=shaped(median, shape),
        lower=shaped(lower, shape),
        upper=shaped(upper, shape),
        measure=measure,
        method=METHOD.name,
        level=float(level),
        kind="credible",
        estimator="posterior median",
        null=null,
        _measure=MEASURES[measure],
        _method=METHOD,
        _inputs=inputs,
        _deferred=deferred,
    )


def _spread_warnings(spread: Floats, cells: Floats) -> tuple[str, ...]:
    """Warn if the draws leave the log odds ratio's standard deviation between groups poorly known.

    A poorly known spread matters when the groups are small enough for it to decide how far they are pooled.
    """
    low, median, high = np.quantile(spread, [0.025, 0.5, 0.975])
    own_variance = np.median((1 / (cells + 0.5)).sum(axis=1))
    pooling = own_variance / (own_variance + median**2)
    if high - low < _VAGUE_SPREAD or pooling < _HEAVY_POOLING:
        return ()
    return (
        f"These groups say little about how much their effects differ: the SD of the log odds ratio may be anywhere "
        f"from {low:.2f} to {high:.2f}. If it is large, the groups are pooled too far and their intervals are too "
        "narrow, even under a wider prior. Report the unpooled intervals too.",
    )


def _group_weights(weights: Any, cells: Floats) -> Floats:
    """Check the user's weights, or else take the groups' sizes, and scale them to sum to 1."""
    w = cells.sum(axis=1) if weights is None else checks.numbers("weights", weights)
    if w.shape != (len(cells),) or not np.isfinite(w).all() or w.min() < 0 or not w.any():
        raise FourfoldError(f"weights needs {len(cells)} numbers, one for each group, none negative and not all 0.")
    return w / w.sum()


def _effects(tables: Table, measure: str, level: float, by_group: Floats, overall: Floats, new: Floats) -> Effects:
    """Summarize one measure from its draws in each group, overall, and in a new group."""
    null = MEASURES[measure].null
    counts = {cell: getattr(tables, cell) for cell in "abcd"}
    totals = {cell: int(count.sum()) for cell, count in counts.items()}
    scaled = np.log(by_group) if MEASURES[measure].is_ratio else by_group
    return Effects(
        groups=_summary(by_group, measure, level, null, counts),
        unpooled=interval(tables, measure, "bayes-uniform", level=level),
        overall=_summary(overall, measure, level, null, totals),
        spread=_summary(scaled.std(axis=1, ddof=1), measure, level, None, {}),
        prediction=_summary(new, measure, level, null, {}),
    )


def fit(
    tables: Table,
    measure: Any,
    level: float,
    weights: Any,
    priors: Mapping[str, Any] | None,
    draws: int,
    chains: int,
    seed: int,
    target_accept: float,
) -> Hierarchical:
    """Sample the two-level model, and summarise each measure. The arguments are those of `hierarchical`."""
    cells = cells_of(tables)
    prior_rows = _priors(priors)
    shown = tuple(dict.fromkeys(measure_of(STRATA, name).name for name in as_names(measure) or ["par"]))
    checks.tail(level)
    if len(tables.shape) != 1 or len(cells) < 2 or not cells.any():
        raise FourfoldError("The hierarchical model needs at least two groups, as a one-dimensional array of tables.")
    draws = checks.whole("draws", draws, 10)
    chains = checks.whole("chains", chains, 2, 64)
    if len(cells) > MAX_GROUPS or len(cells) * draws * chains > _MAX_VALUES:
        raise TooLargeError(f"The limits are {MAX_GROUPS:,} groups, and {_MAX_VALUES:,} for groups x draws x chains.")
    w = _group_weights(weights, cells)
    names = (tables.source or Source()).groups or tuple(str(i + 1) for i in range(len(cells)))
    seed = checks.whole("seed", seed)
    target_accept = checks.number("target_accept", target_accept, 0.5, 0.9999)
    trace, diagnostics = sample(cells, list(names), prior_rows, draws, chains, seed, target_accept)

    def flat(name: str) -> Floats:
        return trace.posterior[name].values.reshape(chains * draws, -1)

    by_group = _measures(*map(flat, LOGITS))
    overall = _overall_measures(by_group, flat("log_or"), w)
    new_logits = flat("mean") + flat("sd") * np.random.default_rng(seed).standard_normal((chains * draws, 3))
    new = _measures(*new_logits.T)
    effects = {}
    for name in TABLE_MEASURES:
        effects[name] = _effects(tables, name, level, by_group[name], overall[name], new[name])
        add_draws(trace, name, by_group[name].reshape(chains, draws, -1))
        add_draws(trace, f"overall_{name}", overall[name].reshape(chains, draws))
    means = _population_means(flat("mean"), flat("sd"))
    cautions = _spread_warnings(flat("sd")[:, LOGITS.index("log_or")], cells)
    if shown != ("or",):
        tables = warned_of_sampling(tables, MEASURE("or"))
    return Hierarchical(
        names=names,
        table=tables,
        measures=shown,
        effects=effects,
        means={name: _summary(own, name, level, MEASURES[name].null, {}) for name, own in means.items()},
        diagnostics=diagnostics,
        _trace=trace,
        _cautions=cautions,
        _prior_rows=prior_rows,
    )
