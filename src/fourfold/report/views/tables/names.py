"""Find the data's own words for the groups and the outcome, and say how the data were read."""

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
    """Drop the codes from two levels such as `case (1)` and `control (0)`, if both have one and stay distinct."""
    yes, no = (re.sub(r"(?<=\S) \(-?\d+\)(?=,|$)", "", level) for level in (first, second))
    if yes != no and yes != first and no != second:
        return (yes, no)
    return (first, second)


def _names_in_columns(columns: tuple[str, ...]) -> tuple[str, str, str]:
    """Guess the names of the two groups and of the outcome from the names of four columns of counts.

    In `treat.deaths, treat.n, placebo.deaths, placebo.n`, a group's name is the words that only its two columns share,
    and the outcome's is those that the two columns of events share. All are empty if either group has no name.
    """
    a, b, c, d = (re.split(r"[\W_]+", name) for name in columns)
    first = [w for w in a if w in b and w not in c]
    second = [w for w in c if w in d and w not in a]
    outcome = [w for w in a if w in c and w not in b and len(w) > 2]
    if first and second:
        return (" ".join(first), " ".join(second), " ".join(outcome))
    return ("", "", "")


@dataclass(frozen=True)
class Names:
    """Names holds the data's words for the exposure, the outcome and their levels. A name not given is empty."""

    exposure: str
    exposed: str
    unexposed: str
    outcome: str
    case: str
    noncase: str

    @classmethod
    def from_source(cls, source: Source) -> Names:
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
        """Say whether the data have no better word for the first group than "exposed"."""
        return self.exposed.casefold() in ("", "exposed") or (self._is_yes_no and self.exposure.casefold() == "exposed")

    @property
    def levels(self) -> tuple[str, str]:
        """Name the two levels of the exposure, for use under a heading that names the exposure."""
        return self.exposed or "Exposed", self.unexposed or "Unexposed"

    @property
    def groups(self) -> tuple[str, str]:
        """Name the two groups so that each name can stand alone, as `smoker = yes` can and `yes` cannot."""
        if self._is_yes_no or not any(map(str.isalpha, self.exposed)):
            return with_level(self.exposure, self.levels[0]), with_level(self.exposure, self.levels[1])
        return self.levels

    @property
    def in_groups(self) -> tuple[str, str]:
        """Word the two groups as phrases that follow a number of subjects, such as "in the placebo group"."""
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
        """Word the exposure as a phrase that follows a number of cases or controls, such as "were exposed"."""
        if self.is_just_exposed:
            return "were exposed"
        if self.exposure:
            return f"had {with_level(self.exposure, self.exposed)}"
        return f"were in the {self.exposed} group"

    @property
    def contrast(self) -> str:
        """Name the comparison, as a row in a table of several exposures."""
        if self._is_yes_no or not self.exposed:
            return self.exposure
        return ": ".join(filter(None, [self.exposure, f"{self.exposed} v {self.unexposed}"]))

    @property
    def outcomes(self) -> tuple[str, str]:
        """Give the headings of the cases and of the non-cases."""
        if not self.case:
            if self.outcome:
                return (self.outcome, "Others")
            return ("Cases", "Non-cases")
        if _are_yes_and_no(self.case, self.noncase) or not any(map(str.isalpha, self.case)):
            return with_level(self.outcome, self.case), with_level(self.outcome, self.noncase)
        return self.case, self.noncase

    @property
    def event(self) -> str:
        """Name the outcome in a word or two."""
        if not self.case or _are_yes_and_no(self.case, self.noncase):
            return self.outcome
        return self.outcomes[0]

    @property
    def had_outcome(self) -> str:
        """Word the outcome as a phrase that follows a number of subjects, such as "were ill" or "died"."""
        word = self.event.casefold()
        if word in ("case", "cases"):
            return "were cases"
        if word in _NOT_AFTER_WERE:
            return word
        if _STATES.fullmatch(word):
            return f"were {word}"
        if not word:
            return "had the outcome"
        if self.case:
            return f"had {with_level(self.outcome, self.case)}"
        return f"had {self.outcome}"


def names_of(comparison: Comparison) -> Names:
    return Names.from_source(comparison.source)


def row_name(comparison: Comparison) -> str:
    return names_of(comparison).contrast or comparison.name


def counts_of(table: Table, design: str) -> tuple[Count, Count]:
    """Count the cases in each group or, in a case-control study, the exposed among cases and among controls."""
    a, b, c, d = map(int, (table.a, table.b, table.c, table.d))
    if design == "case-control":
        return (Count(a, a + c), Count(b, b + d))
    return (Count(a, a + b), Count(c, c + d))


def count_titles(design: str, names: Names | None = None) -> tuple[str, str]:
    if design == "case-control":
        return "Cases exposed", "Controls exposed"
    if names:
        return names.groups
    return ("Exposed", "Unexposed")


def adjusted_for(comparison: Comparison) -> str:
    return comparison.source.by or "the strata"


def rows_line(source: Source) -> list[str]:
    if not source.rows_missing:
        return []
    return [f"{counted(source.rows_missing, 'row')} with a missing value left out; {source.rows_used:,} used."]


def describe_source(source: Source) -> list[str]:
    """Say which levels were taken as exposed and as cases, for views that do not use the data's own words."""
    lines = []
    if source.exposed:
        exposed = with_level(source.exposure, source.exposed)
        case = with_level(source.outcome, source.case)
        lines.append(f"Exposed: {exposed} (against {source.unexposed}). Cases: {case} (against {source.noncase}).")
    return lines + rows_line(source)


def _how_counts_were_read(comparison: Comparison, design: str) -> list[Block]:
    other = "control" if design == "case-control" else "non-case"
    if comparison.source._count_columns:
        w, x, y, z = comparison.source._count_columns
        if comparison.source._has_totals:
            return [Text([f"Cases are {w} out of {x}, compared with {y} out of {z}."])]
        return [Text([f"Cases and {other}s are {w} and {x}, compared with {y} and {z}."])]
    if not comparison.source._is_typed:
        return []
    a, b, c, d = (getattr(comparison.table, cell) for cell in "abcd")
    if not comparison.source._has_totals:
        read = f"Read as {counted(a, 'case')} and {counted(b, other)} exposed, then {c:,} and {d:,} unexposed."
        if b != c:
            read += f" If they are in the order of Stata's csi or cci, type {a} {c} {b} {d}."
        return [Hint([read])]
    read = f"Read as {counted(a, 'case')} among {a + b:,} exposed, and {c:,} among {c + d:,} unexposed."
    if design == "case-control":
        read += f" If you meant {a} exposed among {a + b} cases and {c} among {c + d} controls, type {a} {c} {b} {d}."
    return [Hint([read])]


def preamble(analysis: Analysis, lines: list[str]) -> list[Block]:
    """Lay out the notes that affect what the numbers mean, with any further `lines`, to stand above the finding."""
    first = analysis.comparisons[0]
    cautions = []
    if {"case", "control"} == {
        text.casefold().partition(" ")[0] for text in (first.source.exposed, first.source.case) if " " in text
    }:
        cautions.append(
            Note(
                "This looks like a table of matched pairs.",
                f"If so, give its four counts to {spelling.analysis('pairs')}.",
            )
        )
    notes = dict.fromkeys(note for comparison in analysis.comparisons for note in comparison.notes)
    return [
        Caution(cautions),
        Text([*notes, *lines]),
        *_how_counts_were_read(first, analysis.design),
    ]


def analysis_title(analysis: Analysis) -> str:
    first = analysis.comparisons[0]
    several = len(analysis.comparisons) > 1
    names = names_of(first)
    measure = lead_result(analysis, first)._measure
    exposure = names.exposure
    if not exposure and names.exposed:
        exposure = f"{names.exposed} against {names.unexposed}"
    if several and analysis.design == "case-control":
        heading = f"Case-control study of {len(analysis.comparisons)} exposures"
    elif several:
        heading = f"Attack rates by {len(analysis.comparisons)} exposures"
        if names.event:
            heading += f" (outcome: {names.event})"
    elif analysis.design == "case-control":
        heading = "Case-control study"
        if exposure:
            heading = f"Case-control study of {exposure}"
    elif names.exposure:
        heading = f"{measure.title.capitalize()}: {names.event or 'outcome'} by {exposure}"
    elif exposure:
        heading = f"{measure.title.capitalize()}: {names.event or 'outcome'}, {exposure}"
    else:
        heading = f"{measure.title.capitalize()} of the exposed against the unexposed"
    if first.strata:
        return f"{heading}, adjusted for {adjusted_for(first)}"
    return heading
