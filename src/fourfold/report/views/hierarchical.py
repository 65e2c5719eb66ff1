"""Lay out the fit of the hierarchical model."""

from __future__ import annotations

from ...kinds.strata.hierarchical import Hierarchical
from ...kinds.tables.measures import MEASURES
from ...kinds.tables.table import Source
from ..document import MOST_ROWS, Block, Caution, Grid, Heading, Text, first_rows_only, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import level_text
from .interval import interval_text, with_unit
from .tables.names import describe_source

_LOGITS = ("the logit of the share exposed", "the logit of the unexposed risk", "the log odds ratio")


@layout.register
def _hierarchical(result: Hierarchical) -> list[Block]:
    source = result.table.source or Source()
    check = result.diagnostics
    blocks: list[Block] = [Caution(result.notes), Text([*describe_source(source), *source.notes])]
    for measure in (MEASURES[name] for name in result.measures):
        effects = result.effects[measure.name]
        rows = [
            [name, interval_text(effects.groups, i), interval_text(effects.unpooled, i)]
            for i, name in enumerate(result.names[:MOST_ROWS])
        ]
        spread = "SD of logs" if measure.is_ratio else "SD of groups"
        for title, summary in (
            ("Overall", effects.overall),
            ("Mean effect", result.means[measure.name]),
            ("New group", effects.prediction),
            (spread, effects.spread),
        ):
            rows.append([title, interval_text(summary), ""])
        interval = f"({level_text(effects.groups.level)} credible)"
        header = [source.by or "Group", f"Pooled {interval}", f"Unpooled {interval}"]
        blocks += [Heading(with_unit(measure.title.capitalize(), measure)), Grid(header, rows, "l", summaries=4)]
    lines = [
        "Pooled values are posterior medians of the two-level model. Unpooled ones are each group's sample value, "
        "with its bayes-uniform interval.",
        "Overall is an average over these groups' subjects, so large groups count most. The mean effect is over all "
        "groups like these, each counting alike, as in a random-effects meta-analysis.",
        f"R-hat at most {check.r_hat:.3f}; effective sample size at least {check.ess:,.0f}; "
        f"{check.divergences} divergences.",
    ]
    lines += first_rows_only(len(result.names), "groups")
    return [*blocks, Text(lines)]


@methods_used.register
def _used(result: Hierarchical) -> list[Use | str]:
    priors = [
        f"for {name}, Normal({centre:g}, SD {sd:g}) and HalfNormal({scale:g})"
        for name, (centre, sd, scale) in zip(_LOGITS, result._prior_rows.tolist())
    ]
    effects = [result.effects[name] for name in result.measures]
    return [
        *(Use.from_interval(each.groups) for each in effects),
        f"The priors of the means and of the standard deviations were: {'; '.join(priors)}.",
        *(Use.from_interval(each.unpooled, f"unpooled {MEASURES[each.unpooled.measure].title}") for each in effects),
    ]


@title_of.register
def _title(result: Hierarchical) -> str:
    return "Hierarchical model"
