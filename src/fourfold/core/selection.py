"""A selection says which methods run for which measures, when a user names several of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from ..settings.common import MEASURE
from .errors import FourfoldError, TooLargeError
from .kinds import Kind
from .methods import Procedure
from .registry import checked_options, procedure_named, procedures

T = TypeVar("T")
Choices = Sequence[tuple[str, Procedure]]
"""Each choice is a measure's name with a procedure for it."""


def as_names(value: str | Sequence[str] | None) -> list[str]:
    """List, in normal spelling and without repeats, names given singly, as a list or separated by commas."""
    if value is None:
        return []
    items = value if isinstance(value, list | tuple) else [value]
    names = (part.strip().lower().replace("_", "-") for item in items for part in str(item).split(","))
    return list(dict.fromkeys(names))


def which_measure() -> FourfoldError:
    """Make the error for a margin that was given without its measure."""
    return FourfoldError(f"A margin or null is a value of one measure. Say which with {MEASURE}.")


def are_several(value: Any) -> bool:
    """Say whether names were given as a list, joined by commas or as `all`, and so ask for a result of several."""
    return isinstance(value, list | tuple) or (isinstance(value, str) and ("," in value or as_names(value) == ["all"]))


class Step(NamedTuple):
    """A step runs one procedure for one measure, with its options."""

    measure: str
    procedure: Procedure
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Selection:
    """A selection holds the steps to run, and notes on the methods that were passed over."""

    steps: Sequence[Step]
    optional: frozenset[str] = frozenset()
    """These methods came with `all`, and so are skipped if the sample is too large for them."""
    notes: Sequence[str] = ()

    def run(self, compute: Callable[[Step], T]) -> tuple[list[T], list[str]]:
        """Return the result of each step, and notes on the steps that were skipped."""
        results = []
        notes = list(self.notes)
        for step in self.steps:
            try:
                results.append(compute(step))
            except TooLargeError:
                method = step.procedure.method
                if method.name not in self.optional or not method.max_group:
                    raise
                notes.append(f"'{method.name}' was skipped: it is limited to {method.max_group:,} a group.")
        return results, list(dict.fromkeys(notes))


def with_options(choices: Choices, options: Mapping[str, Any]) -> list[Step]:
    """Make a step of each choice, with those of the options that its procedure takes."""
    steps = []
    for measure, procedure in choices:
        taken = {name: value for name, value in options.items() if name in procedure.options_for(measure)}
        steps.append(Step(measure, procedure, taken))
    return steps


def share_options(kind: Kind, choices: Choices, options: Mapping[str, Any], besides: Choices = ()) -> list[Step]:
    """Make a step of each choice with its options. Refuse an option that no choice takes, nor any of `besides`."""
    taken = {name for step in with_options([*choices, *besides], options) for name in step.options}
    for name in options.keys() - taken:
        measure, procedure = choices[0]
        checked_options(kind, procedure, measure, {name: options[name]})  # This call raises the usual error.
    return with_options(choices, options)


def default_for(kind: Kind, measure: str, options: Mapping[str, Any], usual: str | None = None) -> Procedure:
    """Choose the method that one of the options calls for, or else the `usual` one, or else the kind's default."""
    called_for = (each for each in procedures(kind, measure) if each.needs and each.needs.name in options)
    return next(called_for, None) or procedure_named(kind, usual, measure)


def _all(
    available: Sequence[Procedure], options: Mapping[str, Any], one_sided: bool
) -> tuple[list[Procedure], dict[str, str]]:
    """List the procedures that `all` stands for, with a note on each that it skips."""
    chosen = []
    skipped = {}
    for each in available:
        if each.one_sided_form and one_sided:
            skipped[each.name] = f"'{each.name}' was skipped: it has no one-sided form."
        elif each.solves_design:
            skipped[each.name] = f"'{each.name}' is slow, so it runs only when named."
        elif not each.needs or each.needs.name in options:
            chosen.append(each)
    return chosen, skipped


def _has(among: Sequence[Procedure], name: str, measures: Sequence[str]) -> bool:
    """Say whether `name` means any of the procedures for any of the measures."""
    return any(each.method.answers_to(name, measure) for each in among for measure in measures)


def plan(
    kind: Kind,
    measures: Sequence[str],
    names: Sequence[str],
    options: Mapping[str, Any],
    alternative: str,
    strict: bool = True,
    besides: Choices = (),
) -> Selection:
    """Pair each measure with those of the named methods that it has. With `strict`, each measure must have one."""
    choices = []
    notes = []
    known = [each for measure in measures for each in procedures(kind, measure)]
    for measure in measures:
        available = procedures(kind, measure)
        chosen = [] if names else [default_for(kind, measure, options)]
        for name in names:
            if name == "all":
                every, skipped = _all(available, options, alternative != "two-sided")
                chosen += every
                notes += [note for method, note in skipped.items() if method not in names]
            elif _has(available, name, [measure]) or not _has(known, name, measures):
                chosen.append(procedure_named(kind, name, measure))
        if not chosen and strict:
            procedure_named(kind, names[0], measure)  # This call raises the usual error.
        choices += [(measure, each) for each in dict.fromkeys(chosen)]
    optional = [each.name for each in known if "all" in names and not any(map(each.method.measures_called, names))]
    return Selection(share_options(kind, choices, options, besides), frozenset(optional), notes)
