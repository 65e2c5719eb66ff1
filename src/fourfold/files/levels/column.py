"""A `Column` finds which of a column's values are one level, which are missing, and what their order is."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ...core.errors import FourfoldError, counted, listing
from ...settings.files import ENCODING, MISSING, NOT_MISSING
from ...settings.spelling import Note, Try
from .. import words
from ..numerals import measurements
from ..request import Codes, Reading, qualified
from ..sheet import Sheet, key, spelling

_UNREMARKABLE = ("", "na", "nan", "null")
_BAND = re.compile(
    r"(?P<below><=?|≤|under |less than |up to )?(?P<above>>=?|≥|over |more than )? ?(?P<start>-?\d+(?:[.,]\d+)?)"
)
_BEYOND_A_LIMIT = re.compile(r"(?P<sign>[<>]=?|[≤≥]|) ?(?P<number>.*)")


@dataclass(eq=False)
class Level:
    """A level is the texts of a column that are taken as one value. `line` is where it first occurs."""

    shown: str
    label: str
    """The label is the key of the level's value label, or of its own text if it has none."""
    code: str
    """The code is the key of the level's text."""
    line: int
    rows: int = 0
    texts: set[str | None] = field(default_factory=set)
    """The texts are all the forms that the level has in the file."""
    spellings: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    """A user can name the level by any of these keys."""
    meaning: bool | None = None
    """The meaning is True for an evident yes, False for an evident no, and otherwise None."""
    span: tuple[float, float] | None = None
    """A band has a span, which is the least and the greatest of its values."""

    def absorb(self, other: Level) -> None:
        """Take in the rows, texts and names of another level."""
        self.rows += other.rows
        self.texts |= other.texts
        self.names |= other.names


class NearlyYesNo(FourfoldError):
    """`NearlyYesNo` asks about a column that one setting would make yes/no. `what` and `fix` are its short form."""

    def __init__(self, message: str, what: str = "", fix: str = "") -> None:
        super().__init__(message)
        self.what = what
        self.fix = fix


def parts_of(given: Sequence[str]) -> list[str]:
    """List each item whole, and then its parts between commas."""
    return [part.strip() for item in given for part in (item, *item.split(","))]


def own_codes(sheet: Sheet, position: int, given: Codes | None, alone: bool = False) -> set[str]:
    """Return the keys of the user's codes that apply to a column. With `alone`, a code must name the column."""
    texts = [text for at, text in qualified(sheet, given) if at == position or (at is None and not alone)]
    return {key(part) for part in parts_of(texts)}


def _span(sign: str, number: float) -> tuple[float, float]:
    """Return the least and the greatest value that a result such as `<0.5` may stand for."""
    if sign == "<":
        return -math.inf, math.nextafter(number, -math.inf)
    if sign == ">":
        return math.nextafter(number, math.inf), math.inf
    if sign in ("<=", "≤"):
        return -math.inf, number
    if sign:
        return number, math.inf
    return number, number


def _first_six(groups: Sequence[str]) -> str:
    """Join up to six groups of merged values for a note, and count the others."""
    shown = "; ".join(groups[:6])
    if len(groups) > 6:
        return f"{shown}; and {len(groups) - 6:,} more"
    return shown


class Column:
    """A column holds the `levels` of one of a sheet's columns, the values that are `missing`, and `notes` on both.

    `named` holds what the user called the levels of each side, so that those are not merged or dropped. `declared`
    holds the keys that the user says are missing, and `kept` those that the user says are real.
    """

    def __init__(self, sheet: Sheet, position: int, how: Reading, named: Sequence[Sequence[str]] = ()) -> None:
        self.sheet = sheet
        self.position = position
        self.how = how
        self.title = sheet.title(position)
        self.notes: list[str] = []
        if position in sheet.durations:
            self.notes.append(f"The durations in {self.title} were compared as numbers of days.")
        self.named = [parts_of(side) for side in named]
        everything = self._read()
        self.declared = self._codes_in(how.missing, everything)
        self.kept = self._codes_in(how.not_missing, everything)
        self.declared -= own_codes(sheet, position, how.not_missing, alone=True)
        self.kept |= {key(name) for side in self.named for name in side if name}
        self.missing = [v for v in everything if v.names & (self.declared | (words.MISSING - self.kept))]
        self.levels = self._in_order([level for level in everything if level not in self.missing])
        self._refuse_cell_errors()
        merged = [listing(map(repr, level.spellings), 6) for level in self.levels if len(level.spellings) > 1]
        if merged:
            self.notes.append(f"In {self.title}, these spellings were taken as one level: {_first_six(merged)}.")
        self._notes_on_zeros = self._merged_numbers()
        self.notes += self._notes_on_zeros

    def _merged_numbers(self) -> list[str]:
        """Write a note if codes such as 250, 250.0 and 250.00, which may be three diagnoses, are one level."""
        merged = []
        for level in self.levels:
            forms = {text.strip() for text in level.texts if text and re.fullmatch(r"\s*-?\d+(?:[.,]0+)?\s*", text)}
            if len(forms) > 1:
                merged.append(listing(map(repr, sorted(forms)), 6))
        if not merged:
            return []
        return [
            f"In {self.title}, these forms of one number were taken as one level: {_first_six(merged)}. "
            "If they are different codes, put a letter before each in the file."
        ]

    def _refuse_cell_errors(self) -> None:
        level = next((level for level in self.levels if words.is_cell_error(level.code)), None)
        if level is None:
            return
        fault = f"'{level.shown}' is not a value; {words.cell_error_advice(level.code)}"
        message = self.sheet.fault_at(level.line, self.position, fault)
        if level.shown != words.UNCALCULATED:
            message += f" If it means missing, add {self.as_missing([level])}"
        raise FourfoldError(message)

    def _read(self) -> list[Level]:
        """Group the column's distinct texts into levels, including those that will be taken as missing."""
        values = [(spelling(value.text or ""), value) for value in self.sheet.values(self.position)]
        labels = self.sheet.labels.get(self.position, {})
        case_sensitive = self._case_sensitive_keys({text for text, _ in values})
        levels: dict[str, Level] = {}
        for text, value in values:
            code = text.casefold()
            identity = text if code in case_sensitive else code
            if identity not in levels:
                label = labels.get(code, text)
                shown = f"{label} ({text})" if key(label) != code else text
                levels[identity] = Level(shown, key(label), code, value.line, names={code, key(label)})
            level = levels[identity]
            level.rows += value.rows
            level.texts.add(value.text)
            if text not in level.spellings:
                level.spellings.append(text)
        return list(levels.values())

    def _case_sensitive_keys(self, spellings: Collection[str]) -> set[str]:
        """Find the keys whose case matters, as it does when the user compares `A` with `a`.

        Case matters if the two sides name different spellings of one key, or if a side names the column's only key.
        """
        sides = [{spelling(name) for name in side}.intersection(spellings) for side in self.named]
        keys = {text.casefold() for text in spellings} - words.MISSING
        if len(keys) == 1 and any(sides):
            return keys
        if len(sides) != 2:
            return set()
        pairs = itertools.product(*sides)
        return {yes.casefold() for yes, no in pairs if yes != no and yes.casefold() == no.casefold()}

    def _codes_in(self, given: Codes | None, levels: Sequence[Level]) -> set[str]:
        """Return the keys of a setting's codes for this column. A code is split at commas unless it names a level."""
        known = {name for level in levels for name in level.names}
        texts = [text for position, text in qualified(self.sheet, given) if position in (None, self.position)]
        codes: set[str] = set()
        for text in texts:
            if not text or key(text) in known:
                codes.add(key(text))
            else:
                codes.update(key(part) for part in parts_of([text]) if part)
        return codes

    def _in_order(self, levels: list[Level]) -> list[Level]:
        """Sort ordered categories as declared, and numbers and bands by value. Other levels keep the file's order."""
        if declared := self.sheet.orders.get(self.position):
            return sorted(levels, key=lambda v: declared.index(v.code) if v.code in declared else len(declared))
        starts = {level: _BAND.match(level.code) for level in levels}
        if 2 * sum(map(bool, starts.values())) <= len(levels):
            return levels

        def place(level: Level) -> tuple[float, int, str]:
            if not (match := starts[level]):
                return math.inf, 0, ""
            start = float(match["start"].replace(",", "."))
            tie_break = -1 if match["below"] else int(bool(match["above"]))  # so that <5, 5 and >5 are in order
            padded = re.sub(r"\d+", lambda digits: digits[0].zfill(12), level.code)
            return start, tie_break, padded

        return sorted(levels, key=place)

    @property
    def is_numeric(self) -> bool:
        """Say whether most levels are numbers or bands, and so are in the order of their values."""
        return 2 * sum(bool(level.span or _BAND.match(level.code)) for level in self.levels) > len(self.levels)

    def listed(self, levels: Sequence[Level]) -> str:
        """List some levels for a message, in the order of the file and with their numbers of rows."""
        shown = [(f"'{v.shown[:40]}'", counted(v.rows, "row")) for v in sorted(levels, key=lambda v: v.line)]
        if self.sheet.typed:
            return listing((name for name, _ in shown), 8)
        return listing((f"{name} ({rows})" for name, rows in shown), 8)

    def described(self, levels: Sequence[Level]) -> str:
        """List some levels in a question, with advice if their names depend on a guessed encoding."""
        text = self.listed(levels)
        guessed = self.sheet.origin.guessed
        if guessed and not text.isascii():
            return f"{text} (read as {guessed}; {ENCODING} changes that)"
        return text

    def first_seen(self, level: Level) -> str:
        """Write the clause that says where a level first occurs. A typed table has no such place."""
        return "" if self.sheet.typed else f", first on {self.sheet.origin.unit} {level.line}"

    @property
    def subject(self) -> str:
        """Name the column at the start of a message."""
        return self.title.capitalize() if self.sheet.typed else f"Column '{self.title}'"

    def as_missing(self, levels: Sequence[Level]) -> Try:
        """Suggest the setting that takes some levels as missing."""
        return MISSING(*(f"{self.title}={level.spellings[0]}" for level in levels))

    def drop(self, levels: Sequence[Level]) -> None:
        """Take some levels as missing."""
        self.missing = [*self.missing, *levels]
        self.levels = [level for level in self.levels if level not in levels]

    def spans(self, purpose: str) -> dict[Level, tuple[float, float]]:
        """Return each level's least and greatest value, and refuse a level that is not a number.

        `purpose` names what needs the numbers, for the error message.
        """
        written = {level: _BEYOND_A_LIMIT.findall(level.code)[0] for level in self.levels}
        decimal = "." if self.position in self.sheet.durations else self.how.decimal
        values = measurements([number for _, number in written.values()], self.sheet.origin.delimiter, decimal)
        wordy = [level for level, (_, number) in written.items() if number not in values]
        unknown = [level for level in wordy if level.label in words.UNKNOWN]
        if wordy:
            level = (unknown or wordy)[0]
            fault = self.sheet.fault_at(level.line, self.position, f"{purpose} needs numbers, not '{level.shown}'")
            if unknown:
                raise FourfoldError(f"{fault} If it means missing, add {self.as_missing(unknown)}")
            raise FourfoldError(f"{fault} Correct it, or name the levels instead, joined by commas.")
        self._ask_about_codes({level: values[number] for level, (_, number) in written.items()})
        # As measurements, 250 and 250.0 are equal, so merging them needs no note.
        self.notes = [note for note in self.notes if note not in self._notes_on_zeros]
        return {level: _span(sign, values[number]) for level, (sign, number) in written.items()}

    def _ask_about_codes(self, values: dict[Level, float]) -> None:
        """Ask about a value such as an age of 999 or -1, which would silently fall on one side of a cut-point.

        A likely code for missing is queried if it is further from the other values than their range and than 1, if it
        is negative and they are all positive, or if its label means unknown.
        """
        suspects = [
            v for v in values if (words.is_sentinel(v.code) or v.label in words.UNKNOWN) and not v.names & self.kept
        ]
        others = [value for level, value in values.items() if level not in suspects]
        low = min(others, default=-math.inf)
        high = max(others, default=math.inf)
        for level in suspects:
            far = max(values[level] - high, low - values[level]) > max(high - low, 1)
            if far or values[level] < 0 < low or level.label in words.UNKNOWN:
                raise self.ask_if_missing([level], f"apart from its other values, {low:g} to {high:g}")

    def ask_if_missing(self, levels: Sequence[Level], why: str) -> FourfoldError:
        """Make the error that asks whether some levels mean missing."""
        real = NOT_MISSING(*(f"{self.title}={level.spellings[0]}" for level in levels))
        return FourfoldError(
            f"{self.subject} has {self.described(levels)}, {why}{self.first_seen(levels[0])}. "
            f"If that means missing, add {self.as_missing(levels)}; if it is a real value, add {real}"
        )

    def remarks(self, as_strata: bool = False) -> list[str]:
        """Write notes on which values were merged and which were dropped as missing.

        For strata, every dropped value but the blank gets a note. Otherwise only unusual codes for missing are listed.
        """
        if not as_strata:
            dropped = [f"'{v.shown}' ({v.rows:,})" for v in self.missing if v.code not in _UNREMARKABLE]
            if dropped:
                return [*self.notes, f"Taken as missing in {self.title}: {listing(dropped)}."]
            return list(self.notes)
        notes = list(self.notes)
        alike = defaultdict(list)
        for level in self.levels:
            alike[re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", level.label))].append(level)
        for letters, levels in alike.items():
            if len(levels) > 1 and letters.isalpha() and not any(level.label[-1] in "+-" for level in levels):
                notes.append(f"In {self.title}, {self.listed(levels)} are nearly alike, but were kept apart.")
        for level in (level for level in self.missing if level.code):
            keep = f"{NOT_MISSING(f'{self.title}={level.spellings[0]}')} keeps it."
            if level.names & own_codes(self.sheet, self.position, self.how.missing, alone=True) or self.sheet.typed:
                keep = ""
            notes.append(
                Note(f"The whole stratum {self.title} = {self.listed([level])} was left out as missing.", keep)
            )
        return notes
