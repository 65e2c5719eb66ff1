"""The one registry of kinds and their methods. The library, the commands, the coverage engine and the docs use it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from ..settings.common import instead_of
from .checks import Floats
from .designs import Design, Sampling
from .errors import FourfoldError, listing, suggestion
from .kinds import Kind
from .measures import Measure, measure_named
from .methods import Cost, Estimator, Limits, Method, Parts, Posterior, Procedure, Reference, Spread, Tails, Wording
from .options import Option

F = TypeVar("F", bound=Callable[..., Limits])

REGISTRY: dict[Kind, list[Procedure]] = {}
"""The first kind is the one meant when none is named."""


def register_kind(kind: Kind) -> Kind:
    REGISTRY[kind] = []
    return kind


def register(
    kind: Kind,
    name: str,
    measures: Sequence[str],
    description: str,
    references: Sequence[Reference],
    *,
    wording: str | Mapping[str, str] = "",
    use: str = "",
    matches: str = "",
    aliases: Mapping[str, Sequence[str]] | Sequence[str] = (),
    options: Sequence[Option] = (),
    exact: bool = False,
    max_group: int | None = None,
    levels: tuple[float, float] = (0.0, 1.0),
    tails: Tails | None = None,
    posterior: Posterior | None = None,
    estimator: Estimator | None = None,
    cost: Cost | float = 1.0,
    one_sided_form: str = "",
    has_gaps: bool = False,
    symmetric: bool = True,
    fixes_groups: bool = False,
    needs: Option | None = None,
    solves_design: bool = False,
    resamples: bool = False,
    chosen_options: Callable[..., Mapping[str, Any]] | None = None,
    ordered_by: Callable[..., Floats | None] | None = None,
    parts: Callable[..., Parts] | None = None,
    spread: Callable[..., Spread | None] | None = None,
) -> Callable[[F], F]:
    """Register `function(rows, measure, tail, *, option=default, ...) -> Limits`.

    `tail` is the probability to leave beyond each limit.

    Args:
        kind: The kind of data.
        name: In lower case, with hyphens.
        measures: Those that it has.
        description: A line for the list of methods.
        references: Its sources.
        wording: For a methods paragraph, the end of the sentence "Intervals were calculated"; or one for each measure.
            All its sources are cited, unless it cites some itself, as in `[Wilson 1927]`.
        use: If it is one of the few to choose from, when to choose it.
        matches: If it is there only to match other tools, which.
        aliases: Other names by which users know it; or each of those with the measures for which it holds.
        options: One for each of the function's keyword arguments.
        exact: Its coverage is never below the level.
        max_group: The largest group that it takes.
        levels: The lowest and the highest level that it takes.
        tails: The p-values of the test that it inverts.
        posterior: For a credible interval, its summaries.
        estimator: Its own estimate, if not the sample's.
        cost: Rough microseconds a row. It decides between enumeration and simulation, so it is stated, not measured.
        one_sided_form: If it does not hold each tail to its share, the method to use for a single limit.
        has_gaps: Its confidence set need not be an interval.
        symmetric: Swapping the groups mirrors its limits.
        fixes_groups: Its odds ratio limits depend on which margin the design fixed.
        needs: An option without which it is left out of `all`, and with which it becomes the default.
        solves_design: It searches a whole sample space, so it runs only when named.
        resamples: It draws for each row, so it is too slow to run on a whole sample space.
        chosen_options: From the arguments of the function, the further options that it chose for itself.
        ordered_by: From the arguments of `tails`, a statistic with which its p-values fall at given sizes, if any.
        parts: If it pools the rows: from `(rows, measure)`, what it made of each.
        spread: If it lets their effects differ: from the arguments of the function, by how much.
    """
    citation = "; ".join(reference.short for reference in references)
    phrases = {}
    for measure in measures:
        phrase = wording[measure] if isinstance(wording, Mapping) else wording or f"by the method '{name}'"
        phrases[measure] = phrase if "[" in phrase else f"{phrase} [{citation}]"
    other_names = aliases if isinstance(aliases, Mapping) else dict.fromkeys(aliases, measures)

    def add(function: F) -> F:
        parameters = inspect.signature(function).parameters
        method = Method(
            name=name,
            measures=tuple(measures),
            description=description,
            citation=citation,
            kind="credible" if posterior else "confidence",
            options={option.name: parameters[option.name].default for option in options},
            exact=exact,
            max_group=max_group,
            aliases={alias: tuple(own) for alias, own in other_names.items()},
            wording=Wording(phrases, {option.name: option.wording for option in options if option.wording}),
            references=tuple(references),
        )
        procedure = Procedure(
            method=method,
            limits=function,
            options=tuple(options),
            tails=tails,
            posterior=posterior,
            estimator=estimator,
            cost=cost,
            use=use,
            matches=matches,
            levels=levels,
            one_sided_form=one_sided_form,
            has_gaps=has_gaps,
            symmetric=symmetric,
            fixes_groups=fixes_groups,
            needs=needs,
            solves_design=solves_design,
            resamples=resamples,
            chosen_options=chosen_options,
            ordered_by=ordered_by,
            parts=parts,
            spread=spread,
        )
        REGISTRY[kind].append(procedure)
        return function

    return add


def kind_named(name: str) -> Kind:
    return next(kind for kind in REGISTRY if kind.name == name)


def kind_of(data: Any) -> Kind:
    """From data, or from their class."""
    given = data if isinstance(data, type) else type(data)
    for kind in REGISTRY:
        if issubclass(given, kind.data):
            return kind
    usual = next(iter(REGISTRY))
    raise FourfoldError(f"Expected a {usual.data.__name__}, not {given.__name__}. {usual.how_to_make}")


def kind_with(measure: Any) -> Kind:
    """The first that has a measure; for None, the first of all."""
    every = {each.name: each for kind in REGISTRY for each in kind.measures}
    name = None if measure is None else measure_named(measure, list(every.values())).name
    return next(kind for kind in REGISTRY if name is None or name in kind.defaults)


def samplings() -> dict[str, type[Sampling]]:
    """Every design, by its name."""
    return {sampling.name: sampling for kind in REGISTRY for sampling in kind.designs}


def sampling_of(design: Design) -> tuple[Kind, Sampling]:
    for kind in REGISTRY:
        for sampling in kind.designs:
            if isinstance(design, sampling.record):
                return kind, sampling(design)
    raise FourfoldError(f"Expected a design such as TwoGroups(20, 20) or CrossSection(40), not {design!r:.60}.")


def measure_of(kind: Kind, name: Any, among: Sequence[str] | None = None) -> Measure:
    """One of a kind's measures, or of those `among` them."""
    everywhere = [measure.name for other in REGISTRY for measure in other.measures]
    return measure_named(name, [m for m in kind.measures if among is None or m.name in among], everywhere)


def procedures(kind: Kind, measure: str | None = None) -> list[Procedure]:
    """The confidence methods by name, then the credible ones."""
    found = [each for each in REGISTRY[kind] if measure is None or measure in each.method.measures]
    return sorted(found, key=lambda each: (each.method.kind, "" if kind.lists_as_registered else each.name))


def procedure_named(kind: Kind, name: Any, measure: str, also: Sequence[Procedure] = ()) -> Procedure:
    """By its name or an alias; for None, the measure's default. `also` are further ones to choose from."""
    key = kind.defaults[measure] if name is None else str(name).strip().lower().replace("_", "-")
    available = [*procedures(kind, measure), *also]
    for each in available:
        if each.method.answers_to(key, measure):
            return each
    names = [each.name for each in available]
    for others in (REGISTRY[kind], [each for other in REGISTRY.values() for each in other]):
        elsewhere = dict.fromkeys(of for each in others for of in each.method.measures_called(key))
        if elsewhere and measure not in elsewhere:
            raise FourfoldError(
                f"The method '{key}' is for {listing(elsewhere)}, not {measure}. Choose from: {listing(names)}.",
                about="method",
            )
    for other in (other for other in REGISTRY if other.title and kind.title):
        if any(each.method.answers_to(key, measure) for each in REGISTRY[other]):
            raise FourfoldError(
                f"The method '{key}' is for {other.title}, and these are {kind.title}. Choose from: {listing(names)}.",
                about="method",
            )
    aliases = [alias for each in available for alias, own in each.method.aliases.items() if measure in own]
    raise FourfoldError(
        f"Unknown method '{name}'.{suggestion(name, [*names, *aliases])} Choose from: {listing(names)}.", about="method"
    )


def checked_options(kind: Kind, procedure: Procedure, measure: str, given: Mapping[str, Any]) -> dict[str, Any]:
    allowed, defaults = procedure.options_for(measure), procedure.method.options
    for name in given.keys() - allowed.keys():
        has = f"Its options are: {listing(allowed)}." if allowed else "It takes no options."
        others = [each.name for each in procedures(kind, measure) if name in each.options_for(measure)]
        if not others and (advice := instead_of(name)):
            raise FourfoldError(f"There is no argument '{name}'. {advice}")
        hint = f" Methods with '{name}': {listing(others)}." if others else ""
        raise FourfoldError(f"The method '{procedure.name}' has no option '{name}' for {measure}. {has}{hint}")
    return {name: allowed[name].check(value, defaults[name]) for name, value in given.items() if value is not None}


def option_names() -> list[str]:
    return list(dict.fromkeys(option.name for own in REGISTRY.values() for each in own for option in each.options))


def methods(measure: str | None = None, *, data: Any = None) -> list[Method]:
    """The methods for a measure, or for every measure.

    Args:
        measure: The measure.
        data: The class of the data. By default it is `Table`, or for another measure the class that has it.

    >>> "newcombe" in [method.name for method in methods("rd")]
    True
    """
    kind = kind_with(measure) if data is None else kind_of(data)
    return [each.method for each in procedures(kind, None if measure is None else measure_of(kind, measure).name)]
