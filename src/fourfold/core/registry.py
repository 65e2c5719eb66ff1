"""The library, the commands, the coverage engine and the docs all use this one registry of kinds and methods."""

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
"""Each kind is mapped to its procedures. The first kind is the one meant when none is named."""


def register_kind(kind: Kind) -> Kind:
    """Add a kind to the registry, with no methods yet, and return it."""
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
        kind: The method is for this kind of data.
        name: The method's name is in lower case, with hyphens.
        measures: The method gives intervals for these measures.
        description: This line appears in the list of methods.
        references: These are the method's sources.
        wording: This text ends the sentence "Intervals were calculated" in a methods paragraph, and may be given for
            each measure. All the sources are cited after it, unless it cites some itself, as in `[Wilson 1927]`.
        use: For one of the few recommended methods, this text says when to choose it.
        matches: For a method that exists only to match other tools, this text names them.
        aliases: Users also know the method by these names. Each may be mapped to the measures for which it holds.
        options: There is one option for each of the function's keyword arguments.
        exact: The method's coverage is never below the level.
        max_group: The method takes no group larger than this.
        levels: The method takes the levels from the first of these to the second.
        tails: This function gives the one-sided p-values of the test that the method inverts.
        posterior: For a credible interval, these functions summarize the posterior.
        estimator: The method reports this estimate in place of the sample's.
        cost: A row takes about this many microseconds. The cost decides between enumeration and simulation, so it is
            stated and not timed.
        one_sided_form: If the method does not hold each tail to its share, this one is advised for a single limit.
        has_gaps: The method's confidence set need not be an interval.
        symmetric: Swapping the groups mirrors the method's limits.
        fixes_groups: The method's limits for an odds ratio depend on which margin the design fixed.
        needs: Without this option the method is left out of `all`, and with it the method becomes the default.
        solves_design: The method searches a whole sample space, so it runs only when named.
        resamples: The method draws resamples for each row, so it is too slow to run on a whole sample space.
        chosen_options: This function has the method's arguments, and gives the options that the method chose itself.
        ordered_by: This function has the arguments of `tails`, and gives a statistic that orders the p-values at
            given sizes, or None.
        parts: For a method that pools the rows, this function of `(rows, measure)` gives each row's part.
        spread: For random effects, this function has the method's arguments, and says how much the effects differ.
    """
    citation = "; ".join(reference.short for reference in references)
    phrases = {}
    for measure in measures:
        phrase = wording[measure] if isinstance(wording, Mapping) else wording or f"by the method '{name}'"
        if "[" not in phrase:
            phrase = f"{phrase} [{citation}]"
        phrases[measure] = phrase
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
    """Find a kind by its name."""
    return next(kind for kind in REGISTRY if kind.name == name)


def kind_of(data: Any) -> Kind:
    """Find the kind of some data, or of their class."""
    given = data if isinstance(data, type) else type(data)
    for kind in REGISTRY:
        if issubclass(given, kind.data):
            return kind
    usual = next(iter(REGISTRY))
    raise FourfoldError(f"Expected a {usual.data.__name__}, not {given.__name__}. {usual.how_to_make}")


def kind_with(measure: Any) -> Kind:
    """Find the first kind that has a measure, or the first of all kinds if `measure` is None."""
    every = {each.name: each for kind in REGISTRY for each in kind.measures}
    name = None if measure is None else measure_named(measure, list(every.values())).name
    return next(kind for kind in REGISTRY if name is None or name in kind.defaults)


def samplings() -> dict[str, type[Sampling]]:
    """Return the sampling class of every design, by the design's name."""
    return {sampling.name: sampling for kind in REGISTRY for sampling in kind.designs}


def sampling_of(design: Design) -> tuple[Kind, Sampling]:
    """Return the kind of data that a design gives, and the design's sampling."""
    for kind in REGISTRY:
        for sampling in kind.designs:
            if isinstance(design, sampling.record):
                return kind, sampling(design)
    raise FourfoldError(f"Expected a design such as TwoGroups(20, 20) or CrossSection(40), not {design!r:.60}.")


def measure_of(kind: Kind, name: Any, among: Sequence[str] | None = None) -> Measure:
    """Find one of a kind's measures by its name. If `among` is given, only those measures are allowed."""
    everywhere = [measure.name for other in REGISTRY for measure in other.measures]
    return measure_named(name, [m for m in kind.measures if among is None or m.name in among], everywhere)


def procedures(kind: Kind, measure: str | None = None) -> list[Procedure]:
    """List a kind's procedures, or those for one measure, with the confidence methods before the credible ones."""
    found = [each for each in REGISTRY[kind] if measure is None or measure in each.method.measures]
    return sorted(found, key=lambda each: (each.method.kind, "" if kind.lists_as_registered else each.name))


def procedure_named(kind: Kind, name: Any, measure: str, also: Sequence[Procedure] = ()) -> Procedure:
    """Find a procedure by its name or an alias, or the default for None. `also` has further ones to choose from."""
    key = kind.defaults[measure] if name is None else str(name).strip().lower().replace("_", "-")
    available = [*procedures(kind, measure), *also]
    for each in available:
        if each.method.answers_to(key, measure):
            return each
    names = [each.name for each in available]
    problem = _misapplied(kind, key, measure)
    if not problem:
        aliases = [alias for each in available for alias, own in each.method.aliases.items() if measure in own]
        problem = f"Unknown method '{name}'.{suggestion(name, [*names, *aliases])}"
    raise FourfoldError(f"{problem} Choose from: {listing(names)}.", about="method")


def _misapplied(kind: Kind, name: str, measure: str) -> str:
    """Explain that a method is for other measures or for another kind of data, or return "" if it is neither."""
    of_all_kinds = [each for registered in REGISTRY.values() for each in registered]
    for candidates in (REGISTRY[kind], of_all_kinds):
        its_measures = dict.fromkeys(other for each in candidates for other in each.method.measures_called(name))
        if its_measures and measure not in its_measures:
            return f"The method '{name}' is for {listing(its_measures)}, not {measure}."
    for other_kind, registered in REGISTRY.items():
        if kind.title and other_kind.title and any(each.method.answers_to(name, measure) for each in registered):
            return f"The method '{name}' is for {other_kind.title}, and these are {kind.title}."
    return ""


def checked_options(kind: Kind, procedure: Procedure, measure: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check the options given to a method, and leave out those that are None."""
    allowed = procedure.options_for(measure)
    defaults = procedure.method.options
    if unknown := given.keys() - allowed.keys():
        name = next(iter(unknown))
        has = f"Its options are: {listing(allowed)}." if allowed else "It takes no options."
        others = [each.name for each in procedures(kind, measure) if name in each.options_for(measure)]
        if not others and (advice := instead_of(name)):
            raise FourfoldError(f"There is no argument '{name}'. {advice}")
        hint = f" Methods with '{name}': {listing(others)}." if others else ""
        raise FourfoldError(f"The method '{procedure.name}' has no option '{name}' for {measure}. {has}{hint}")
    return {name: allowed[name].check(value, defaults[name]) for name, value in given.items() if value is not None}


def option_names() -> list[str]:
    """List the names of the options of all methods."""
    return list(dict.fromkeys(option.name for own in REGISTRY.values() for each in own for option in each.options))


def methods(measure: str | None = None, *, data: Any = None) -> list[Method]:
    """List the methods for a measure, or for every measure.

    Args:
        measure: The measure.
        data: The class of the data. By default it is `Table`, or for another measure the class that has it.

    >>> "newcombe" in [method.name for method in methods("rd")]
    True
    """
    kind = kind_with(measure) if data is None else kind_of(data)
    if measure is not None:
        measure = measure_of(kind, measure).name
    return [each.method for each in procedures(kind, measure)]
