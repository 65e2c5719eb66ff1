"""The data's own words for the groups and the outcome, and what to say of how the data were read."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ....analyses.analysis import Analysis, Comparison, lead_result
from ....core.errors import counted
from ....files import words
from ....kinds.tables.table import Source, Table, with_level
from ....settings import spelling
from ....settings.spelling import Note
from ...document import Block, Caution, Count, Hint, Text

_STATES = re.compile(r"(?:ill|sick|well|dead|alive|positive|\w{2,}[^e]ed)")
_NOT_AFTER_WERE = ("died", "survived", "recovered", "responded", "relapsed", "improved", "vomited", "failed")


def _are_yes_and_no(yes: str, no: str) -> bool:
    pair = [yes.casefold(), no.casefold()]
    return all(words.is_plain(word) for word in pair) and [words.meaning(word, pair) for word in pair] == [True, False]


def _without_codes(first: str, second: str) -> tuple[str, str]:
    """A statistical file's levels, such as `control (0)`, by their labels alone."""
    yes, no = (re.sub(r"(?<=\S) \(-?\d+\)(?=,|$)", "", level) for level in (first, second))
    return (yes, no) if yes != no and yes != first and no != second else (first, second)


def _names_in_columns(columns: tuple[str, ...]) -> tuple[str, str, str]:
    """The groups and the outcome, if they are evident: `treat.deaths, treat.n, placebo.deaths, placebo.n`."""
    a, b, c, d = (re.split(r"[\W_]+", name) for name in columns)
    first, second = [w for w in a if w in b and w not in c], [w for w in c if w in d and w not in a]
    outcome = [w for w in a if w in c and w not in b and len(w) > 2]
    return (" ".join(first), " ".join(second), " ".join(outcome)) if first and second else ("", "", "")


@dataclass(frozen=True)
class Names:
    """An empty name is one that the data do not give."""

    exposure: str
    exposed: str
    unexposed: str
    outcome: str
    case: str
    noncase: str

    @classmethod
    def of(cls, source: Source) -> Names:
        if columns := source._count_columns:
            first, second, outcome = _names_in_columns(columns)
            return cls("", first, second, outcome, "", "")
        exposed, unexposed = _without_codes(source.exposed, source.unexposed)
        return cls(source.exposure, exposed, unexposed, source.outcome, *_without_codes(source.case, source.noncase))

    @property
    def _is_yes_no(self) -> bool:
        return bool(self.exposure) and _are_yes_and_no(self.exposed, self.unexposed)

    @property
    def is_just_exposed(self) -> bool:
        """Whether the data have no better word."""
        return self.exposed.casefold() in ("", "exposed") or (self._is_yes_no and self.exposure.casefold() == "exposed")

    @property
    def levels(self) -> tuple[str, str]:
        """Of the exposure, under a heading that names it."""
        return self.exposed or "Exposed", self.unexposed or "Unexposed"

    @property
    def groups(self) -> tuple[str, str]:
        """Likewise, to stand alone."""
        if self._is_yes_no or not any(map(str.isalpha, self.exposed)):
            return with_level(self.exposure, self.levels[0]), with_level(self.exposure, self.levels[1])
        return self.levels

    @property
    def in_groups(self) -> tuple[str, str]:
        """To follow a number of subjects."""
        if self._is_yes_no:
            return f"with {self.exposure}", "without"
        if self.exposure and not re.fullmatch(r"[^\W\d][\w -]*", self.exposed):
            return (
                f"with {with_level(self.exposure, self.exposed)}",
                f"with {with_level(self.exposure, self.unexposed)}",
            )
        if not self.exposed or self.exposed.casefold() == "exposed":
            return "exposed", "unexposed"
        return f"in the {self.exposed} group", f"in the {self.unexposed.removeprefix('the ')} group"

    @property
    def was_exposed(self) -> str:
        """To follow a number of cases or controls."""
        if self.is_just_exposed:
            return "were exposed"
        return (
            f"had {with_level(self.exposure, self.exposed)}" if self.exposure else f"were in the {self.exposed} group"
        )

    @property
    def contrast(self) -> str:
        """A row's name among several exposures."""
        if self._is_yes_no or not self.exposed:
            return self.exposure
        return ": ".join(filter(None, [self.exposure, f"{self.exposed} v {self.unexposed}"]))

    @property
    def outcomes(self) -> tuple[str, str]:
        """The headings of the cases and of the others."""
        if not self.case:
            return (self.outcome, "Others") if self.outcome else ("Cases", "Non-cases")
        if _are_yes_and_no(self.case, self.noncase) or not any(map(str.isalpha, self.case)):
            return with_level(self.outcome, self.case), with_level(self.outcome, self.noncase)
        return self.case, self.noncase

    @property
    def event(self) -> str:
        """The outcome in a word or two."""
        return self.outcome if not self.case or _are_yes_and_no(self.case, self.noncase) else self.outcomes[0]

    @property
    def had_outcome(self) -> str:
        """To follow a number of subjects."""
        word = self.event.casefold()
        if word in ("case", "cases"):
            return "were cases"
        if word in _NOT_AFTER_WERE:
            return word
        if _STATES.fullmatch(word):
            return f"were {word}"
        if not word:
            return "had the outcome"
        return f"had {with_level(self.outcome, self.case) if self.case else self.outcome}"


def names_of(part: Comparison) -> Names:
    return Names.of(part.source)


def row_name(part: Comparison) -> str:
    return names_of(part).contrast or part.name


def counts_of(table: Table, design: str) -> tuple[Count, Count]:
    """The two groups' cases; or, in a case-control study, the exposed among the cases and among the controls."""
    a, b, c, d = table.a, table.b, table.c, table.d
    return (Count(a, a + c), Count(b, b + d)) if design == "case-control" else (Count(a, a + b), Count(c, c + d))


def count_titles(design: str, names: Names | None = None) -> tuple[str, str]:
    if design == "case-control":
        return "Cases exposed", "Controls exposed"
    return names.groups if names else ("Exposed", "Unexposed")


def adjusted_for(part: Comparison) -> str:
    return part.source.by or "the strata"


def rows_line(source: Source) -> list[str]:
    if not source.rows_missing:
        return []
    return [f"{counted(source.rows_missing, 'row')} with a missing value left out; {source.rows_used:,} used."]


def describe_source(source: Source) -> list[str]:
    """For the views that do not use the data's own words."""
    lines = []
    if source.exposed:
        exposed, case = with_level(source.exposure, source.exposed), with_level(source.outcome, source.case)
        lines.append(f"Exposed: {exposed} (against {source.unexposed}). Cases: {case} (against {source.noncase}).")
    return lines + rows_line(source)


def _how_counts_were_read(part: Comparison, design: str) -> list[Block]:
    other = "control" if design == "case-control" else "non-case"
    if part.source._count_columns:
        w, x, y, z = part.source._count_columns
        if part.source._has_totals:
            return [Text([f"Cases are {w} out of {x}, compared with {y} out of {z}."])]
        return [Text([f"Cases and {other}s are {w} and {x}, compared with {y} and {z}."])]
    if not part.source._is_typed:
        return []
    a, b, c, d = (getattr(part.table, cell) for cell in "abcd")
    if not part.source._has_totals:
        read = f"Read as {counted(a, 'case')} and {counted(b, other)} exposed, then {c:,} and {d:,} unexposed."
        stata = f" If they are in the order of Stata's csi or cci, type {a} {c} {b} {d}." if b != c else ""
        return [Hint([read + stata])]
    read = f"Read as {counted(a, 'case')} among {a + b:,} exposed, and {c:,} among {c + d:,} unexposed."
    if design == "case-control":
        read += f" If you meant {a} exposed among {a + b} cases and {c} among {c + d} controls, type {a} {c} {b} {d}."
    return [Hint([read])]


def preamble(analysis: Analysis, lines: list[str]) -> list[Block]:
    """All that changes what the numbers mean, with further `lines` of that kind."""
    first, cautions = analysis.comparisons[0], []
    if {"case", "control"} == {
        text.casefold().partition(" ")[0] for text in (first.source.exposed, first.source.case) if " " in text
    }:
        cautions.append(
            Note(
                "This looks like a table of matched pairs.",
                f"If so, give its four counts to {spelling.analysis('pairs')}.",
            )
        )
    notes = dict.fromkeys(note for part in analysis.comparisons for note in part.notes)
    return [
        Caution(cautions),
        Text([*notes, *lines]),
        *_how_counts_were_read(first, analysis.design),
    ]


def title(analysis: Analysis) -> str:
    first, several = analysis.comparisons[0], len(analysis.comparisons) > 1
    names, measure = names_of(first), lead_result(analysis, first)._measure
    exposure = names.exposure or (f"{names.exposed} against {names.unexposed}" if names.exposed else "")
    if several:
        subject = f"{len(analysis.comparisons)} exposures"
        heading = (
            f"Case-control study of {subject}" if analysis.design == "case-control" else f"Attack rates by {subject}"
        )
        heading += f" (outcome: {names.event})" if names.event and analysis.design != "case-control" else ""
    elif analysis.design == "case-control":
        heading = f"Case-control study of {exposure}" if exposure else "Case-control study"
    elif exposure:
        heading = (
            f"{measure.title.capitalize()}: {names.event or 'outcome'}{' by' if names.exposure else ','} {exposure}"
        )
    else:
        heading = f"{measure.title.capitalize()} of the exposed against the unexposed"
    return f"{heading}, adjusted for {adjusted_for(first)}" if first.strata else heading
