"""The two-level model of attributable risk: groups that borrow strength from each other."""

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
_VAGUE_SPREAD, _HEAVY_POOLING = 0.8, 0.25  # see benchmarks/shrinkage.py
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
    """One measure at every level of the model."""

    groups: Interval
    unpooled: Interval
    """Each group on its own, under the uniform prior."""
    overall: Interval
    spread: Interval
    """The standard deviation between these groups; of the logs, for a ratio."""
    prediction: Interval
    """The value in a new group."""


@dataclass(frozen=True, eq=False)
class Hierarchical(Result):
    """What `hierarchical` returns. Estimates are posterior medians.

    `groups`, `unpooled`, `overall`, `mean`, `spread` and `prediction` are for the first measure asked for,
    PAR by default; `effects` and `means` have the same for every measure.
    """

    names: tuple[str, ...]
    table: Table
    measures: tuple[str, ...]
    effects: Mapping[str, Effects] = field(repr=False)
    means: Mapping[str, Interval] = field(repr=False)
    """For every measure, its mean over all the groups that the model could give; for a ratio, the geometric mean. Here
    each group counts alike, whereas `overall` is an average over these groups' subjects."""
    diagnostics: Diagnostics
    _trace: Any = field(repr=False)
    _cautions: tuple[str, ...] = field(repr=False)
    _prior_rows: Floats = field(repr=False)
    """For each of `LOGITS`: the centre and the standard deviation of its mean, and the scale of its spread."""

    groups = property(lambda self: self.effects[self.measures[0]].groups)
    unpooled = property(lambda self: self.effects[self.measures[0]].unpooled)
    overall = property(lambda self: self.effects[self.measures[0]].overall)
    spread = property(lambda self: self.effects[self.measures[0]].spread)
    prediction = property(lambda self: self.effects[self.measures[0]].prediction)
    mean = property(lambda self: self.means[self.measures[0]])

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the sampler, and about a spread that the data leave open."""
        return (*self.diagnostics.warnings, *self._cautions)

    def to_arviz(self) -> Any:
        """The draws in ArviZ's container, with each group's measures beside the model's parameters."""
        return self._trace

    def _columns(self) -> Columns:
        rows, on_data = [], notes_for_rows(self.table.source)
        for measure in self.measures:
            for quantity, result in (fields_of(self.effects[measure]) | {"mean": self.means[measure]}).items():
                for name, row in zip(self.names if np.ndim(result.lower) else [""], result.to_dicts()):
                    on_model = self.notes if quantity != "unpooled" else ()
                    row["notes"] = " ".join([row["notes"], *on_model, *on_data]).strip()
                    rows.append({"quantity": quantity, "group": name, **row, **vars(self.diagnostics)})
        return columns_of(rows)


def _priors(given: Mapping[str, Any] | None) -> Floats:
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


def _measures(exposure: Floats, baseline: Floats, log_or: Floats) -> dict[str, Floats]:
    e, p1, p2 = (np.exp(-np.logaddexp(0, -logit)) for logit in (exposure, baseline + log_or, baseline))
    par = e * (p1 - p2)
    return {"rd": p1 - p2, "rr": p1 / p2, "or": np.exp(log_or), "par": par, "paf": par / (p2 + par), "p2": p2}


def _population_means(mean: Floats, sd: Floats) -> dict[str, Floats]:
    """For each draw of the logits' means and standard deviations, by Gauss-Hermite nodes on the working scales."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    sums = {name: np.zeros(len(mean)) for name in TABLE_MEASURES}
    for places in map(list, itertools.product(range(len(nodes)), repeat=len(LOGITS))):
        values = _measures(*(mean + sd * nodes[places]).T)
        for name, total in sums.items():
            total += np.prod(weights[places] / weights.sum()) * to_working(name, values[name])
    return {name: to_natural(name, total) for name, total in sums.items()}


def _summary(draws: Floats, measure: str, level: float, null: float | None, inputs: Columns) -> Interval:
    tail, shape = checks.tail(level), draws.shape[1:]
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
    """From draws of the log odds ratio's standard deviation between groups.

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
    cells, prior_rows = cells_of(tables), _priors(priors)
    shown = tuple(dict.fromkeys(measure_of(STRATA, name).name for name in as_names(measure) or ["par"]))
    checks.tail(level)
    if len(tables.shape) != 1 or len(cells) < 2 or not cells.any():
        raise FourfoldError("The hierarchical model needs at least two groups, as a one-dimensional array of tables.")
    draws, chains = checks.whole("draws", draws, 10), checks.whole("chains", chains, 2, 64)
    if len(cells) > MAX_GROUPS or len(cells) * draws * chains > _MAX_VALUES:
        raise TooLargeError(f"The limits are {MAX_GROUPS:,} groups, and {_MAX_VALUES:,} for groups x draws x chains.")
    w = cells.sum(axis=1) if weights is None else checks.numbers("weights", weights)
    if w.shape != (len(cells),) or not np.isfinite(w).all() or w.min() < 0 or not w.any():
        raise FourfoldError(f"weights needs {len(cells)} numbers, one for each group, none negative and not all 0.")
    w = w / w.sum()
    names = (tables.source or Source()).groups or tuple(str(i + 1) for i in range(len(cells)))
    seed, target_accept = checks.whole("seed", seed), checks.number("target_accept", target_accept, 0.5, 0.9999)
    trace, diagnostics = sample(cells, list(names), prior_rows, draws, chains, seed, target_accept)

    def flat(name: str) -> Floats:
        return trace.posterior[name].values.reshape(chains * draws, -1)

    each = _measures(*map(flat, LOGITS))
    new = _measures(*(flat("mean") + flat("sd") * np.random.default_rng(seed).standard_normal((chains * draws, 3))).T)
    rd, par, p2 = each["rd"] @ w, each["par"] @ w, each["p2"] @ w
    overall = {"rd": rd, "rr": 1 + rd / p2, "or": np.exp(flat("log_or") @ w), "par": par, "paf": par / (p2 + par)}
    counts = {name: getattr(tables, name) for name in "abcd"}
    effects = {}
    for name in TABLE_MEASURES:
        null = MEASURES[name].null
        spread = (np.log(each[name]) if MEASURES[name].is_ratio else each[name]).std(axis=1, ddof=1)
        effects[name] = Effects(
            groups=_summary(each[name], name, level, null, counts),
            unpooled=interval(tables, name, "bayes-uniform", level=level),
            overall=_summary(overall[name], name, level, null, {cell: int(x.sum()) for cell, x in counts.items()}),
            spread=_summary(spread, name, level, None, {}),
            prediction=_summary(new[name], name, level, null, {}),
        )
        add_draws(trace, name, each[name].reshape(chains, draws, -1))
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
