"""This module divides a column's levels into two *sides*: exposed and unexposed, or cases and non-cases."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import FourfoldError, listing
from ...settings import files as settings
from ...settings.spelling import Setting, Try
from .. import words
from ..numerals import is_numeral
from ..sheet import key
from .answers import interpret, interpret_blanks
from .column import Column, Level, NearlyYesNo
from .recoding import Chosen, choose, is_comparison, is_rest, joined, ticked
from .ticks import Ticks

_MOST_COMPARISONS = 100
_CENSORING = re.compile(r"cnsr|[cz]ens(?:or|ur|ier)|\bcens\d*\b")


class Role(NamedTuple):
    """A role is the part that a column plays in an analysis, with the settings that name its two sides."""

    yes: Setting
    no: Setting | None
    """The setting for the negative side is None if the analysis has no such setting."""
    meaning: str
    """Messages use these words for the positive side, as in `which means exposed`."""
    several: bool = False
    """An exposure or a test may give several comparisons, one for each level; other roles give one."""


EXPOSURE = Role(settings.EXPOSED, settings.REFERENCE, "exposed", several=True)
OUTCOME = Role(settings.CASE, settings.NONCASE, "a case")
TEST = Role(settings.POSITIVE, settings.NEGATIVE, "positive", several=True)
DISEASE = Role(settings.DISEASED, settings.HEALTHY, "diseased")
GOLD = Role(settings.GOLD_EXPOSED, None, "truly exposed")


class Split(NamedTuple):
    """A split is one comparison: the levels on the positive side, and those on the negative side."""

    yes: Chosen
    no: Chosen


def flags_censoring(title: str) -> bool:
    """Say whether a column is named for censoring. Some programs then write 1 for the event, and others 0."""
    return bool(_CENSORING.search(words.phrase(key(title))))


class Sides:
    """`Sides` divides one column. With `qualify`, advice names the column, since others have the same role."""

    def __init__(self, column: Column, role: Role, qualify: bool = False) -> None:
        self.column = column
        self.role = role
        self.prefix = f"{column.title}=" if qualify else ""

    def splits(self, yes: Sequence[str], no: Sequence[str], others_have_blanks: bool | None = None) -> list[Split]:
        """Return each comparison that follows from the user's words for the two sides, `yes` and `no`.

        If the user named neither side, the levels must be an evident yes and no. `others_have_blanks` says whether
        advice on blanks must name this column; if it is None, blanks are always missing.
        """
        column = self.column
        if not is_comparison(column, [*yes, *no]):
            interpret(column)
        blanks = None
        if others_have_blanks is not None:
            blanks = interpret_blanks(column, others_have_blanks)
        if not column.levels and not blanks:
            raise FourfoldError(f"Column '{column.title}' has only missing values.")
        if blanks and len(column.levels) == 1 and column.levels[0].meaning is None:
            _, blanks_mean_yes = blanks
            column.levels[0].meaning = not blanks_mean_yes
        if yes or no:
            found = self._named(yes, no)
        else:
            if self.role.yes is OUTCOME.yes:
                self._ask_about_censoring()
            found = [self._evident()]
        if len(found) == 1:
            self._note_recoding(found[0])
        if blanks:
            return [self._with_blanks(split, *blanks) for split in found]
        return found

    def _ask_about_censoring(self) -> None:
        """Ask which level is the event, if a yes/no outcome is named for censoring."""
        column = self.column
        plain = {level.meaning: level.spellings[0] for level in column.levels if words.is_plain(level.code)}
        if not flags_censoring(column.title) or True not in plain or len(plain) < len(column.levels):
            return
        if False in plain:
            opposite = f"add {self._try(self.role.yes, plain[False])}"
        elif self.role.no:
            opposite = f"add {self._try(self.role.no, plain[True]) + settings.BLANK(f'{column.title}=yes')}"
        else:
            opposite = "write another value in the file for the event"
        raise FourfoldError(
            f"{column.subject} is named for censoring, so it is not evident which level is the event. If "
            f"{plain[True]} means censored, {opposite}; if it means the event, add "
            f"{self._try(self.role.yes, plain[True])}"
        )

    def _with_blanks(self, split: Split, blank: Level, answer: bool) -> Split:
        """Add the blanks to the side that they stand for."""

        def extended(side: Chosen) -> Chosen:
            shown = f"{side.shown}/{blank.shown}" if side.levels else blank.shown
            return Chosen([*side.levels, blank], shown)

        if blank not in self.column.levels:
            self.column.levels.append(blank)
        if answer:
            return Split(extended(split.yes), split.no)
        return Split(split.yes, extended(split.no))

    def _rest(self, chosen: Chosen) -> Chosen:
        """Gather the levels that were not chosen, and ask about any of them that may mean missing."""
        column = self.column
        levels = [level for level in column.levels if level not in chosen.levels]
        if len(levels) > 1 and not chosen.opposite:
            answers = sum(v.meaning is not None for v in column.levels) > 1
            unsure = [
                v
                for v in levels
                if v.label in words.UNKNOWN or (answers and words.is_sentinel(v.code) and len(column.levels) < 5)
            ]
            if unsure := [level for level in unsure if not level.names & column.kept]:
                raise column.ask_if_missing(unsure, "which would go with the rest")
        if chosen.is_ticked:
            return Chosen(levels, f"not {chosen.shown}")
        if chosen.opposite:
            return Chosen(levels, chosen.opposite)
        if len(levels) <= 3:
            return Chosen(levels, joined(levels))
        return Chosen(levels, "the rest")

    def _ask_about_lists(self, chosen: Chosen, own_side: Setting) -> None:
        """Ask before a list such as `Rice, Trifle` goes with the rest when `Rice` was chosen."""
        ticks = Ticks(self.column.levels)
        holding = [level for own in chosen.levels for level in ticks.holding(own.label) if level not in chosen.levels]
        if holding and len(self.column.levels) > len(chosen.levels) + 1:
            more = own_side(*(self.prefix + level.spellings[0] for level in dict.fromkeys(holding)))
            raise FourfoldError(
                f"{self.column.subject} has {self.column.described(holding)}, which would go with the rest and not "
                f"with '{chosen.shown}'. If it belongs with '{chosen.shown}', add {more}; if not, name the other "
                "side's levels in place of rest."
            )

    def _each_against_the_rest(self) -> list[Split]:
        """Compare each level, or each ticked answer, with all the others."""
        column = self.column
        ticks = Ticks(column.levels)
        if ticks.are_evident and self.role.several and len(ticks.shown) <= _MOST_COMPARISONS:
            singles = [ticked(column, ticks, [answer]) for answer in ticks.shown]
        else:
            singles = [Chosen([level], level.shown) for level in self._each(column.levels)]
        return [Split(single, self._rest(single)) for single in singles]

    def _against_the_rest(self, chosen: Chosen, said_rest: bool) -> Split:
        """Compare the chosen levels with the others. Named levels face several others only if the user said `rest`."""
        may_pool = said_rest or chosen.opposite or chosen.is_ticked
        if len(self.column.levels) - len(chosen.levels) > 1 and not may_pool:
            raise self._too_many(chosen)
        self._ask_about_lists(chosen, self.role.yes)
        return Split(chosen, self._rest(chosen))

    def _against(self, base: Chosen, setting: Setting, as_one: bool) -> list[Split]:
        """Compare the other levels, `as_one` or each on its own, with a reference that `setting` named."""
        others = [level for level in self.column.levels if level not in base.levels]
        if as_one or len(others) < 2 or base.is_ticked or (base.opposite and not others[0].span):
            self._ask_about_lists(base, setting)
            return [Split(self._rest(base), base)]
        if not base.levels:
            raise FourfoldError(
                f"{self.column.subject} has no level that is {base.shown}. Give {setting} one of its levels: "
                f"{self.column.described(others)}."
            )
        return [Split(Chosen([level], level.shown), base) for level in self._each(others)]

    def _named(self, yes: Sequence[str], no: Sequence[str]) -> list[Split]:
        """Make the comparisons when the user named one side or both."""
        column = self.column
        role = self.role
        yes_rest = is_rest(column, yes)
        no_rest = is_rest(column, no)
        chosen = base = None
        if yes and not yes_rest:
            chosen = choose(column, yes, role.yes)
        if role.no and no and not no_rest:
            base = choose(column, no, role.no)
        if chosen and base:
            if both := [level for level in chosen.levels if level in base.levels]:
                raise FourfoldError(
                    f"{role.yes} and {role.no} both take the level '{both[0].shown}'. Name other levels for "
                    "one of them, or write rest in their place."
                )
            return [Split(chosen, base)]
        if chosen:
            return [self._against_the_rest(chosen, no_rest)]
        if base and role.no:
            return self._against(base, role.no, yes_rest)
        if yes_rest and not role.no:
            raise FourfoldError(f"{role.yes} takes a level here, and not rest. Name the level.")
        if yes_rest:
            raise FourfoldError(f"With rest as {role.yes}, name the levels of the other side with {role.no}.")
        if len(column.levels) <= 2:
            return [self._evident()]
        return self._each_against_the_rest()

    def _each(self, levels: list[Level]) -> list[Level]:
        """Check that each of some levels may have a comparison of its own, and return them."""
        if not self.role.several or len(levels) > _MOST_COMPARISONS:
            raise self._too_many(None)
        return levels

    def _evident(self) -> Split:
        """Split a column whose levels are an evident yes and no. The higher of two bands is the yes."""
        levels = self.column.levels
        if len(levels) > 2:
            raise self._too_many(None)
        if len(levels) == 2 and all(level.span for level in levels):
            levels[0].meaning = False
            levels[1].meaning = True
        meanings = [level.meaning for level in levels]
        if None in meanings or len(set(meanings)) < len(meanings):
            choices = " or ".join(str(self._try(self.role.yes, level.spellings[0])) for level in levels)
            raise FourfoldError(
                f"{self.column.subject} has the levels {self.column.described(levels)}, and it is not evident "
                f"which means {self.role.meaning}. Name it with {choices}"
            )
        yes = [level for level in levels if level.meaning is True]
        no = [level for level in levels if level.meaning is False]
        return Split(Chosen(yes, joined(yes)), Chosen(no, joined(no)))

    def _note_recoding(self, split: Split) -> None:
        """Note how the column was recoded, unless each side is just one of its two levels."""
        column = self.column
        yes, no = split
        left_out = [level for level in column.levels if level not in yes.levels and level not in no.levels]

        def members(side: Chosen) -> str:
            names = [level.shown for level in side.levels]
            if len(names) > 6 and (yes.opposite or no.opposite):
                return f"{names[0]} to {names[-1]}"
            if any("," in name for name in names):
                names = [f"'{name}'" for name in names]
            return listing(names, 12) or "no value"

        is_recoded = max(len(yes.levels), len(no.levels)) > 1 or yes.opposite or no.opposite
        if is_recoded and not (yes.is_ticked or no.is_ticked):
            column.notes.append(
                f"{column.title} was recoded: {members(yes)} as {self.role.meaning}, and {members(no)} as not."
            )
        if left_out:
            column.notes.append(f"Left out, with other levels of {column.title}: {column.listed(left_out)}.")

    def _try(self, setting: Setting, value: str) -> Try:
        """Suggest a value for a setting, with the column's name if that is needed."""
        return setting(self.prefix + value)

    def _too_many(self, chosen: Chosen | None) -> FourfoldError:
        """Make the error for a column with more than two levels.

        Its advice keeps every real value: only a level that looks like a code for missing is offered as one.
        """
        column = self.column
        levels = column.levels
        signed = any(level.label == "+" for level in levels)
        strays = [v for v in levels if v.label in words.UNKNOWN or words.is_sentinel(v.code)]
        strays = [level for level in strays if not (signed and level.label == "-")]
        real = [level for level in levels if level not in strays]
        if len(real) == 2:
            besides = f"besides {real[0].shown} and {real[1].shown}"
            fix = f"If that means missing, add {column.as_missing(strays)}"
            sides = " and ".join(str(side) for side in (self.role.yes, self.role.no) if side)
            message = (
                f"{column.subject} has {column.described(strays)} {besides}{column.first_seen(strays[0])}. {fix}; "
                f"otherwise correct the data, or name each side's levels with {sides}."
            )
            return NearlyYesNo(message, f"{column.listed(strays)} {besides}", fix)
        problem = f"{column.subject} has {len(levels):,} levels where two are needed: {column.described(levels)}"
        if column.sheet.typed:
            return FourfoldError(f"This is not a 2x2 table. {problem}. To go on, {self._pooling(chosen)}")
        rarest = min(levels, key=lambda level: level.rows)
        return FourfoldError(
            f"{problem}. The rarest is '{rarest.shown[:40]}'{column.first_seen(rarest)}. Correct any slip, or "
            f"{self._pooling(chosen)}"
        )

    def _pooling(self, chosen: Chosen | None) -> str:
        """Advise how to reduce the column's levels to two sides."""
        role = self.role
        levels = self.column.levels
        if not role.no:
            return "recode the column to two levels."
        rest = self._try(role.no, "rest")
        if chosen:
            other = next((level for level in levels if level not in chosen.levels), levels[0])
            return f"say what to compare with, as in {rest} or {self._try(role.no, other.spellings[0])}"
        if (ticks := Ticks(levels)).are_evident:
            return f"name one ticked answer, as in {self._try(role.yes, next(iter(ticks.shown.values())))}"
        numbers = [level for level in levels if is_numeral(level.code)]
        if len(numbers) > 1 and all(is_numeral(level.code.lstrip("<>=≤≥ ")) for level in levels):
            bound = numbers[1 if len(numbers) <= 6 else len(numbers) // 2]
            ways = [f"give a cut-point, as in {self._try(role.yes, f'>={bound.spellings[0]}')}"]
        else:
            likely = max(levels, key=lambda level: (level.meaning is True, level.meaning is None))
            one_side = self._try(role.yes, likely.spellings[0])
            ways = [f"name one side's levels, joined by commas, as in {one_side + rest}"]
        if role is EXPOSURE and len(levels) <= 10:
            base = max(levels, key=lambda level: level.meaning is False or level.label in words.BASELINES)
            ways.append(f"compare each level with one, as in {self._try(role.no, base.spellings[0])}")
        return "; or ".join(ways)
